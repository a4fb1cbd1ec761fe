/* The XML files in a zip archive, through libzip and Expat. */
#ifndef IO_TABLE_WORKBOOK_ARCHIVE_H
#define IO_TABLE_WORKBOOK_ARCHIVE_H

#include "base/arena.h"

typedef struct {
    cf_context *context;
    const char *name; /* for messages */
    struct zip *zip;
} xml_archive;

/* The bytes must outlive the owner's contents. */
cf_status cf_archive_open(arena *owner, const char *name, const char *bytes, size_t length,
                          xml_archive *archive);

bool cf_archive_has(const xml_archive *archive, const char *path);

/* Elements are named without their namespace's prefix. `text` is what lies directly before the
 * closing tag. Either function may be NULL. */
typedef struct {
    cf_status (*open)(void *data, const char *element, const char **attributes);
    cf_status (*close)(void *data, const char *element, const char *text);
    void *data;
} xml_reader;

cf_status cf_archive_parse(const xml_archive *archive, const char *path, const xml_reader *reader);

/* Empty if there is none. */
const char *cf_xml_attribute(const char **attributes, const char *name);

bool cf_xml_flag(const char **attributes, const char *name);

#define REFUSE_DAMAGED(archive, format, ...)                                                       \
    FAIL((archive)->context, CF_ERROR_INPUT,                                                       \
         "%.256s is no .xlsx workbook that can be read: " format "; save it again, or as CSV",     \
         (archive)->name, __VA_ARGS__)

#endif
