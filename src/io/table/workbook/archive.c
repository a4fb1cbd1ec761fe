#include "io/table/workbook/archive.h"

#include "io/table/grid.h"

#include <expat.h>
#include <string.h>
#include <zip.h>

enum {
    MOST_UNPACKED_MEBIBYTES = 1024, /* in one XML file: some 30 million cells */
    MOST_DEPTH = 64,                /* a sheet needs about 10 */
    MOST_GAP_MEBIBYTES = 4          /* from one tag to the next */
};

typedef struct {
    const xml_archive *archive;
    const char *path;
    const xml_reader *reader;
    XML_Parser parser;
    text_buffer text;
    int depth;
    XML_Index last_tag; /* its place in the file */
    cf_status status;
} parse_state;

static const char *without_prefix(const char *name) {
    const char *colon = strchr(name, ':');
    return colon != NULL ? colon + 1 : name;
}

const char *cf_xml_attribute(const char **attributes, const char *name) {
    for (; attributes[0] != NULL; attributes += 2) {
        if (strcmp(without_prefix(attributes[0]), name) == 0 &&
            strncmp(attributes[0], "xmlns", strlen("xmlns")) != 0) {
            return attributes[1];
        }
    }
    return "";
}

bool cf_xml_flag(const char **attributes, const char *name) {
    const char *value = cf_xml_attribute(attributes, name);
    return strcmp(value, "1") == 0 || strcmp(value, "true") == 0;
}

static cf_status refuse_limit(const parse_state *state, int limit, const char *what) {
    return FAIL(state->archive->context, CF_ERROR_TOO_LARGE,
                "%.256s: %.100s is past the limit of %d %s; save the sheet as CSV",
                state->archive->name, state->path, limit, what);
}

static void record_status(parse_state *state, cf_status status) {
    state->status = status;
    if (status != CF_OK) {
        (void)XML_StopParser(state->parser, XML_FALSE);
    }
}

static void pass_tag(parse_state *state, int deeper) {
    state->depth += deeper;
    state->last_tag = XML_GetCurrentByteIndex(state->parser);
    state->text.length = 0;
    state->text.text[0] = '\0';
}

static void open_element(void *data, const char *name, const char **attributes) {
    parse_state *state = data;
    const xml_reader *reader = state->reader;
    pass_tag(state, 1);
    if (state->depth > MOST_DEPTH) {
        record_status(state, refuse_limit(state, MOST_DEPTH, "nested elements"));
    } else if (state->status == CF_OK && reader->open != NULL) {
        record_status(state, reader->open(reader->data, without_prefix(name), attributes));
    }
}

static void close_element(void *data, const char *name) {
    parse_state *state = data;
    const xml_reader *reader = state->reader;
    if (state->status == CF_OK && reader->close != NULL) {
        record_status(state, reader->close(reader->data, without_prefix(name), state->text.text));
    }
    pass_tag(state, -1);
}

static void add_text(void *data, const char *text, int length) {
    parse_state *state = data;
    if (state->status == CF_OK) {
        record_status(state, cf_buffer_add(&state->text, text, (size_t)length));
    }
}

/* A workbook has no DOCTYPE, and the entities of one could expand without limit. */
static void refuse_document_type(void *data, const char *name, const char *system,
                                 const char *public, int internal) {
    parse_state *state = data;
    (void)name, (void)system, (void)public, (void)internal;
    record_status(state, REFUSE_DAMAGED(state->archive, "%.100s has a DOCTYPE", state->path));
}

static cf_status refuse_zip(const xml_archive *archive, zip_error_t *error) {
    return zip_error_code_zip(error) == ZIP_ER_MEMORY
               ? FAIL(archive->context, CF_ERROR_MEMORY, "out of memory")
               : REFUSE_DAMAGED(archive, "%.100s", zip_error_strerror(error));
}

static cf_status refuse_xml(const parse_state *state) {
    const enum XML_Error error = XML_GetErrorCode(state->parser);
    if (state->status != CF_OK) {
        return state->status;
    }
    return error == XML_ERROR_NO_MEMORY
               ? FAIL(state->archive->context, CF_ERROR_MEMORY, "out of memory")
               : REFUSE_DAMAGED(state->archive, "in %.100s, %s", state->path,
                                XML_ErrorString(error));
}

/* The size that the archive states is checked first, and then the true one. */
static cf_status feed_parser(parse_state *state, zip_file_t *file, zip_uint64_t stated_size) {
    const zip_uint64_t most = (zip_uint64_t)MOST_UNPACKED_MEBIBYTES << 20;
    char piece[1 << 14];
    for (zip_int64_t total = 0, length = 1; length > 0; total += length) {
        if (stated_size > most || (zip_uint64_t)total > most) {
            return refuse_limit(state, MOST_UNPACKED_MEBIBYTES, "MiB, unpacked");
        }
        if (total - state->last_tag > MOST_GAP_MEBIBYTES << 20) {
            return refuse_limit(state, MOST_GAP_MEBIBYTES, "MiB from one tag to the next");
        }
        TRY(cf_context_poll(state->archive->context));
        length = zip_fread(file, piece, sizeof piece);
        if (length < 0) {
            return refuse_zip(state->archive, zip_file_get_error(file));
        }
        if (XML_Parse(state->parser, piece, (int)length, length == 0) != XML_STATUS_OK) {
            return refuse_xml(state);
        }
    }
    return CF_OK;
}

static void close_file(void *file) {
    (void)zip_fclose(file);
}

static void free_parser(void *parser) {
    XML_ParserFree(parser);
}

cf_status cf_archive_parse(const xml_archive *archive, const char *path, const xml_reader *reader) {
    SCRATCH(scratch, archive->context);
    zip_stat_t entry;
    if (zip_stat(archive->zip, path, ZIP_FL_NOCASE, &entry) != 0) {
        return REFUSE_DAMAGED(archive, "it lacks %.100s", path);
    }
    zip_file_t *file = zip_fopen_index(archive->zip, entry.index, 0);
    if (file == NULL) {
        return refuse_zip(archive, zip_get_error(archive->zip));
    }
    TRY(cf_arena_defer(&scratch, close_file, file));
    parse_state state = {archive, path, reader, XML_ParserCreate(NULL), {&scratch, archive->name}};
    if (state.parser == NULL) {
        return FAIL(archive->context, CF_ERROR_MEMORY, "out of memory");
    }
    TRY(cf_arena_defer(&scratch, free_parser, state.parser));
    TRY(cf_buffer_add(&state.text, "", 0));
    XML_SetUserData(state.parser, &state);
    XML_SetElementHandler(state.parser, open_element, close_element);
    XML_SetCharacterDataHandler(state.parser, add_text);
    XML_SetStartDoctypeDeclHandler(state.parser, refuse_document_type);
    return feed_parser(&state, file, entry.size);
}

bool cf_archive_has(const xml_archive *archive, const char *path) {
    return zip_name_locate(archive->zip, path, ZIP_FL_NOCASE) >= 0;
}

static void discard_archive(void *zip) {
    zip_discard(zip);
}

cf_status cf_archive_open(arena *owner, const char *name, const char *bytes, size_t length,
                          xml_archive *archive) {
    zip_error_t error;
    zip_error_init(&error);
    zip_source_t *source = zip_source_buffer_create(bytes, length, 0, &error);
    *archive = (xml_archive){owner->context, name};
    archive->zip = source != NULL ? zip_open_from_source(source, ZIP_RDONLY, &error) : NULL;
    if (archive->zip == NULL) {
        zip_source_free(source);
    }
    const cf_status status = archive->zip != NULL
                                 ? cf_arena_defer(owner, discard_archive, archive->zip)
                                 : refuse_zip(archive, &error);
    zip_error_fini(&error);
    return status;
}
