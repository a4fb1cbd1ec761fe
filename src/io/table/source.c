#include "io/table/source.h"

#include "base/process.h"
#include "io/table/encoding.h"

#include <errno.h>
#include <string.h>

enum {
    MOST_MEBIBYTES = 512
};

typedef struct {
    char *bytes;
    size_t length;
} contents;

static cf_status refuse_unreadable(cf_context *context, const char *name) {
    const int cause = errno;
    return FAIL(context, cause == EIO ? CF_ERROR_SYSTEM : CF_ERROR_INPUT, "cannot read %.256s: %s",
                name, strerror(cause));
}

static cf_status read_stream(arena *owner, const char *name, FILE *file, contents *whole) {
    const size_t piece = 1 << 16;
    size_t capacity = 0;
    *whole = (contents){0};
    do {
        if (whole->length > (size_t)MOST_MEBIBYTES << 20) {
            return FAIL(owner->context, CF_ERROR_TOO_LARGE,
                        "%.256s is past the limit of %d MiB for a table", name, MOST_MEBIBYTES);
        }
        whole->bytes = cf_arena_grow(owner, whole->bytes, whole->length + piece, 1, &capacity);
        TRY(owner->status);
        TRY(cf_context_poll(owner->context));
        whole->length += fread(whole->bytes + whole->length, 1, piece, file);
    } while (!feof(file) && !ferror(file));
    return ferror(file) ? refuse_unreadable(owner->context, name) : CF_OK;
}

static void close_file(void *file) {
    (void)fclose(file);
}

static void close_process(void *child) {
    cf_process_close(child);
}

static cf_status refuse_workbook(cf_context *context, const char *name, const char *sheet,
                                 const process *converter) {
    char said[200];
    cf_process_complaint(converter, said, sizeof said);
    if (sheet != NULL && strncmp(said, "Sheet '", strlen("Sheet '")) == 0) {
        return FAIL(context, CF_ERROR_INPUT,
                    "%.256s has no sheet named '%.100s'; give --sheet the name on its tab", name,
                    sheet);
    }
    return FAIL(context, CF_ERROR_INPUT,
                "%.256s is an archive, but no .xlsx workbook that can be read; save the sheet as "
                "CSV (xlsx2csv said: %s)",
                name, said);
}

/* Replaces a workbook by one sheet as CSV. Left to itself, xlsx2csv would round each number as the
 * sheet shows it. */
static cf_status convert_workbook(arena *owner, const char *name, const char *sheet,
                                  contents *whole) {
    cf_context *context = owner->context;
    char choice[256] = "--sheet=1";
    char *arguments[] = {"xlsx2csv",         "/dev/stdin", choice,       "--dateformat=%Y-%m-%d",
                         "--ignore-formats", "float",      "percentage", NULL};
    if (sheet != NULL) {
        (void)snprintf(choice, sizeof choice, "--sheetname=%.200s", sheet);
    }
    process *converter = NEW(owner, process, 1);
    TRY(owner->status);
    TRY(cf_arena_defer(owner, close_process, converter));
    int status = 0;
    int error = cf_process_open(converter);
    if (error == 0) {
        (void)fwrite(whole->bytes, 1, whole->length, converter->streams[0]);
        error = cf_process_run(converter, arguments, &status);
    }
    TRY(cf_context_poll(context));
    if (error == ENOENT) {
        return FAIL(
            context, CF_ERROR_INPUT,
            "%.256s is a workbook, and xlsx2csv, which reads those, is not installed. Get it "
            "with 'apt-get install xlsx2csv' or 'pip install xlsx2csv', or save the sheet "
            "as CSV",
            name);
    }
    if (error != 0) {
        return FAIL(context, CF_ERROR_SYSTEM, "cannot run xlsx2csv: %s", strerror(error));
    }
    return status != 0 ? refuse_workbook(context, name, sheet, converter)
                       : read_stream(owner, name, converter->streams[1], whole);
}

cf_status cf_source_read(arena *owner, const char *path, const char *sheet, table_source *source) {
    static const char zip[] = "PK\3\4";
    SCRATCH(scratch, owner->context);
    const bool piped = strcmp(path, "-") == 0;
    FILE *file = piped ? stdin : fopen(path, "rbe");
    contents whole;
    source->name = piped ? "standard input" : path;
    if (file == NULL) {
        return refuse_unreadable(owner->context, path);
    }
    TRY(piped ? CF_OK : cf_arena_defer(&scratch, close_file, file));
    TRY(read_stream(&scratch, source->name, file, &whole));
    if (whole.length >= strlen(zip) && memcmp(whole.bytes, zip, strlen(zip)) == 0) {
        TRY(convert_workbook(&scratch, source->name, sheet, &whole));
    } else if (sheet != NULL) {
        return FAIL(owner->context, CF_ERROR_INPUT,
                    "%.256s is no .xlsx workbook, so it has no sheets; leave out --sheet",
                    source->name);
    }
    return cf_text_decode(owner, source->name, whole.bytes, whole.length, &source->text);
}
