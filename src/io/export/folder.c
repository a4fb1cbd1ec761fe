#include "io/export/folder.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>
#include <zlib.h>

size_t cf_folder_packed_bytes(size_t length) {
    return compressBound(length) + 64;
}

/* Raw deflate that ends on a byte, so that the pieces of a file join into one gzip stream. */
bool cf_folder_pack(file_piece *piece) {
    if (piece->packed == NULL) {
        return true;
    }
    z_stream stream = {.next_in = (unsigned char *)piece->text,
                       .avail_in = (unsigned)piece->length,
                       .next_out = piece->packed,
                       .avail_out = (unsigned)cf_folder_packed_bytes(piece->length)};
    if (deflateInit2(&stream, Z_BEST_SPEED, Z_DEFLATED, -MAX_WBITS, 8, Z_DEFAULT_STRATEGY) !=
        Z_OK) {
        return false;
    }
    const bool whole =
        deflate(&stream, Z_SYNC_FLUSH) == Z_OK && stream.avail_in == 0 && stream.avail_out > 0;
    piece->packed_length = stream.total_out;
    piece->checksum = crc32(0, (const unsigned char *)piece->text, (unsigned)piece->length);
    (void)deflateEnd(&stream);
    return whole;
}

path_text cf_folder_path(const char *folder, const char *name) {
    path_text joined;
    if (snprintf(joined.text, sizeof joined.text, "%s/%s", folder, name) >=
        (int)sizeof joined.text) {
        joined.text[0] = '\0'; /* cf_folder_room refuses such a folder */
    }
    return joined;
}

static cf_status refuse(cf_context *context, const char *path) {
    return FAIL(context, CF_ERROR_SYSTEM, "cannot write %.800s: %s", path, strerror(errno));
}

cf_status cf_folder_room(cf_context *context, const char *path, double *bytes) {
    struct stat existing;
    if (strlen(path) > PATH_MAX - 100) {
        return FAIL(context, CF_ERROR_INPUT, "the folder's name is longer than %d bytes",
                    PATH_MAX - 100);
    }
    if (stat(path, &existing) == 0 && !S_ISDIR(existing.st_mode)) {
        return FAIL(context, CF_ERROR_INPUT, "%.800s is a file; -o names a folder", path);
    }
    path_text nearest = cf_folder_path(path, "");
    struct statvfs disk;
    while (statvfs(nearest.text[0] != '\0' ? nearest.text
                   : path[0] == '/'        ? "/"
                                           : ".",
                   &disk) != 0) {
        char *last = strrchr(nearest.text, '/');
        if (errno != ENOENT || nearest.text[0] == '\0') {
            return refuse(context, path);
        }
        *(last != NULL ? last : nearest.text) = '\0';
    }
    *bytes = (double)disk.f_bavail * (double)disk.f_frsize;
    return CF_OK;
}

static path_text staged_path(const staged_folder *folder, const staged_file *file) {
    char name[sizeof file->name + 16];
    (void)snprintf(name, sizeof name, "%.31s.partial", file->name);
    return cf_folder_path(folder->staging.text, name);
}

static void release(void *resource) {
    const staged_folder *folder = resource;
    for (const staged_file *file = folder->files; file < folder->files + folder->count; file++) {
        (void)close(file->descriptor);
        (void)unlink(staged_path(folder, file).text);
    }
    (void)rmdir(folder->staging.text);
    if (folder->created) {
        (void)rmdir(folder->path); /* fails, as it should, once files are published */
    }
}

cf_status cf_folder_open(arena *owner, const char *path, staged_folder **folder) {
    staged_folder *made = *folder = NEW(owner, staged_folder, 1);
    TRY(owner->status);
    *made = (staged_folder){.context = owner->context, .path = path};
    TRY(cf_arena_defer(owner, release, made));
    path_text parents = cf_folder_path(path, "");
    for (char *slash = parents.text; (slash = strchr(slash + 1, '/')) != NULL; *slash = '/') {
        *slash = '\0';
        made->created |= mkdir(parents.text, 0777) == 0;
    }
    made->staging = cf_folder_path(path, ".partial-XXXXXX");
    return mkdtemp(made->staging.text) != NULL ? CF_OK : refuse(owner->context, path);
}

static cf_status write_bytes(const staged_folder *folder, staged_file *file, const void *bytes,
                             size_t length) {
    for (size_t done = 0; done < length;) {
        const ssize_t written = write(file->descriptor, (const char *)bytes + done, length - done);
        if (written < 0 && errno != EINTR) {
            return refuse(folder->context, cf_folder_path(folder->path, file->name).text);
        }
        done += written > 0 ? (size_t)written : 0;
    }
#ifdef SYNC_FILE_RANGE_WRITE
    /* Start the disk on it now, so that the final sync has little left to wait for. */
    const uint64_t stretch = 8 << 20;
    if ((file->bytes + length) / stretch > file->bytes / stretch) {
        (void)sync_file_range(file->descriptor, 0, 0, SYNC_FILE_RANGE_WRITE);
    }
#endif
    file->bytes += length;
    return CF_OK;
}

cf_status cf_folder_add(staged_folder *folder, const char *name, bool gzip, staged_file **file) {
    static const unsigned char gzip_header[] = {0x1f, 0x8b, Z_DEFLATED, 0, 0, 0, 0, 0, 4, 3};
    staged_file *made = *file = &folder->files[folder->count];
    (void)snprintf(made->name, sizeof made->name, "%s%s", name, gzip ? ".gz" : "");
    made->gzip = gzip;
    made->descriptor =
        open(staged_path(folder, made).text, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    if (made->descriptor < 0) {
        return refuse(folder->context, cf_folder_path(folder->path, made->name).text);
    }
    folder->count++;
    return gzip ? write_bytes(folder, made, gzip_header, sizeof gzip_header) : CF_OK;
}

cf_status cf_folder_append(const staged_folder *folder, staged_file *file,
                           const file_piece *piece) {
    if (!file->gzip) {
        return write_bytes(folder, file, piece->text, piece->length);
    }
    file->checksum = crc32_combine(file->checksum, piece->checksum, (z_off_t)piece->length);
    file->plain_bytes += piece->length;
    return write_bytes(folder, file, piece->packed, piece->packed_length);
}

static cf_status finish_file(const staged_folder *folder, staged_file *file) {
    unsigned char trailer[10] = {3, 0}; /* an empty last block, the checksum and the length */
    for (int byte = 0; byte < 4; byte++) {
        trailer[2 + byte] = (unsigned char)(file->checksum >> (8 * byte));
        trailer[6 + byte] = (unsigned char)(file->plain_bytes >> (8 * byte));
    }
    TRY(write_bytes(folder, file, trailer, file->gzip ? sizeof trailer : 0));
    return fsync(file->descriptor) == 0
               ? cf_context_poll(folder->context)
               : refuse(folder->context, cf_folder_path(folder->path, file->name).text);
}

cf_status cf_folder_publish(staged_folder *folder) {
    for (staged_file *file = folder->files; file < folder->files + folder->count; file++) {
        TRY(finish_file(folder, file));
    }
    for (const staged_file *file = folder->files; file < folder->files + folder->count; file++) {
        const path_text target = cf_folder_path(folder->path, file->name);
        if (rename(staged_path(folder, file).text, target.text) != 0) {
            return refuse(folder->context, target.text);
        }
    }
    return CF_OK;
}
