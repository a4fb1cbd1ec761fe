/* Files that appear in a folder together, and only once all are whole.
 *
 * They are written under other names in a hidden subfolder, which goes when its arena closes. */
#ifndef IO_EXPORT_FOLDER_H
#define IO_EXPORT_FOLDER_H

#include "base/arena.h"

#include <limits.h>

enum {
    MOST_STAGED_FILES = 16
};

typedef struct {
    char text[PATH_MAX];
} path_text;

typedef struct {
    char name[32];
    int descriptor;
    bool gzip;
    uint64_t bytes;       /* on disk */
    uint64_t plain_bytes; /* before compression */
    unsigned long checksum;
} staged_file;

typedef struct {
    cf_context *context;
    const char *path;
    path_text staging;
    bool created;
    size_t count;
    staged_file files[MOST_STAGED_FILES];
} staged_folder;

/* A piece of a file. Threads can compress pieces side by side, to be appended in order. */
typedef struct {
    char *text;
    size_t length;
    unsigned char *packed; /* room for cf_folder_packed_bytes; NULL without gzip */
    size_t packed_length;
    unsigned long checksum;
} file_piece;

size_t cf_folder_packed_bytes(size_t length);

/* Does nothing without gzip. Returns false if zlib runs out of memory. */
bool cf_folder_pack(file_piece *piece);

path_text cf_folder_path(const char *folder, const char *name);

/* Checks the path, and gives the free bytes on the disk that it is, or would be, on. */
cf_status cf_folder_room(cf_context *context, const char *path, double *bytes);

cf_status cf_folder_open(arena *owner, const char *path, staged_folder **folder);
cf_status cf_folder_add(staged_folder *folder, const char *name, bool gzip, staged_file **file);
cf_status cf_folder_append(const staged_folder *folder, staged_file *file, const file_piece *piece);

/* Syncs every file, and then gives them their names in the order of adding. */
cf_status cf_folder_publish(staged_folder *folder);

#endif
