/* Finds a workbook's files through their relationships (ECMA-376, part 2, 9.3), and chooses the
 * sheet. A workbook that states no relationships has its files in the usual places. */
#include "io/table/workbook/workbook.h"

#include "io/table/workbook/sheet.h"

#include <stdio.h>
#include <string.h>
#include <strings.h>

enum {
    MOST_SHEETS = 10000,
    LISTED_SHEETS = 8
};

typedef struct {
    const char *name, *relationship, *path;
    bool hidden, has_no_cells; /* as a chart has none */
} sheet_entry;

typedef struct {
    arena *memory;
    workbook book;
    const char *path, *strings_path, *styles_path;
    int folder_length; /* of `path`, from which other paths start */
    sheet_entry *sheets;
    size_t sheet_count, capacity;
} workbook_index;

static const char *resolve(const workbook_index *index, const char *target) {
    char path[1024];
    const bool absolute = target[0] == '/';
    (void)snprintf(path, sizeof path, "%.*s%.500s", absolute ? 0 : index->folder_length,
                   index->path, target + absolute);
    return cf_arena_copy(index->memory, path);
}

static cf_status read_relationship(void *data, const char *element, const char **attributes) {
    workbook_index *index = data;
    const char *type = strrchr(cf_xml_attribute(attributes, "Type"), '/');
    if (strcmp(element, "Relationship") != 0 || type == NULL) {
        return CF_OK;
    }
    const char *path = resolve(index, cf_xml_attribute(attributes, "Target"));
    const char *identifier = cf_xml_attribute(attributes, "Id");
    TRY(index->memory->status);
    if (strcmp(type, "/officeDocument") == 0 && index->sheet_count == 0) {
        index->path = path;
    } else if (strcmp(type, "/sharedStrings") == 0) {
        index->strings_path = path;
    } else if (strcmp(type, "/styles") == 0) {
        index->styles_path = path;
    }
    for (size_t place = 0; place < index->sheet_count; place++) {
        sheet_entry *sheet = &index->sheets[place];
        if (strcmp(sheet->relationship, identifier) == 0) {
            sheet->path = path;
            sheet->has_no_cells = strcmp(type, "/worksheet") != 0;
        }
    }
    return cf_context_poll(index->memory->context);
}

static cf_status read_relationships(workbook_index *index, const char *path) {
    const xml_archive *archive = &index->book.archive;
    return cf_archive_has(archive, path)
               ? cf_archive_parse(archive, path, &(xml_reader){read_relationship, NULL, index})
               : CF_OK;
}

static cf_status add_sheet(workbook_index *index, const char **attributes) {
    arena *memory = index->memory;
    char usual_path[64];
    if (index->sheet_count == MOST_SHEETS) {
        return FAIL(memory->context, CF_ERROR_TOO_LARGE, "%.256s is past the limit of %d sheets",
                    index->book.archive.name, MOST_SHEETS);
    }
    index->sheets = cf_arena_grow(memory, index->sheets, index->sheet_count + 1,
                                  sizeof *index->sheets, &index->capacity);
    TRY(memory->status);
    (void)snprintf(usual_path, sizeof usual_path, "worksheets/sheet%zu.xml",
                   index->sheet_count + 1);
    const char *state = cf_xml_attribute(attributes, "state");
    index->sheets[index->sheet_count++] = (sheet_entry){
        cf_arena_copy(memory, cf_xml_attribute(attributes, "name")),
        cf_arena_copy(memory, cf_xml_attribute(attributes, "id")), resolve(index, usual_path),
        state[0] != '\0' && strcmp(state, "visible") != 0};
    return memory->status;
}

static cf_status read_setting(void *data, const char *element, const char **attributes) {
    workbook_index *index = data;
    index->book.dates_from_1904 |=
        strcmp(element, "workbookPr") == 0 && cf_xml_flag(attributes, "date1904");
    index->book.computes_on_load |=
        strcmp(element, "calcPr") == 0 && cf_xml_flag(attributes, "fullCalcOnLoad");
    return strcmp(element, "sheet") == 0 ? add_sheet(index, attributes) : CF_OK;
}

static cf_status read_index(workbook_index *index) {
    workbook *book = &index->book;
    const xml_archive *archive = &book->archive;
    char relationships[1100];
    TRY(read_relationships(index, "_rels/.rels"));
    if (cf_archive_has(archive, "content.xml") || strstr(index->path, ".bin") != NULL) {
        return REFUSE_DAMAGED(archive, "it is an %s file",
                              strstr(index->path, ".bin") != NULL ? ".xlsb" : ".ods");
    }
    const char *slash = strrchr(index->path, '/');
    index->folder_length = slash != NULL ? (int)(slash - index->path) + 1 : 0;
    index->strings_path = resolve(index, "sharedStrings.xml");
    index->styles_path = resolve(index, "styles.xml");
    TRY(index->memory->status);
    TRY(cf_archive_parse(archive, index->path, &(xml_reader){read_setting, NULL, index}));
    if (index->sheet_count == 0) {
        return REFUSE_DAMAGED(archive, "%s", "it has no sheet");
    }
    (void)snprintf(relationships, sizeof relationships, "%.*s_rels/%s.rels", index->folder_length,
                   index->path, index->path + index->folder_length);
    TRY(read_relationships(index, relationships));
    TRY(cf_buffer_add(&book->texts.buffer, "", 0));
    TRY(cf_archive_has(archive, index->strings_path)
            ? cf_shared_strings_read(book, index->strings_path)
            : CF_OK);
    return cf_archive_has(archive, index->styles_path)
               ? cf_styles_read(index->memory, archive, index->styles_path, &book->styles)
               : CF_OK;
}

typedef struct {
    char text[LISTED_SHEETS * 64];
} sheet_names;

/* "'old' (hidden), 'counts'" */
static sheet_names list_sheets(const workbook_index *index, const sheet_entry *but) {
    sheet_names names = {""};
    size_t listed = 0;
    for (const sheet_entry *sheet = index->sheets; sheet < index->sheets + index->sheet_count;
         sheet++) {
        const size_t length = strlen(names.text);
        if (sheet != but && listed++ < LISTED_SHEETS) {
            (void)snprintf(names.text + length, sizeof names.text - length, "%s'%.40s'%s",
                           length > 0 ? ", " : "", sheet->name, sheet->hidden ? " (hidden)" : "");
        } else if (sheet != but && listed == LISTED_SHEETS + 1) {
            (void)snprintf(names.text + length, sizeof names.text - length, " and more");
        }
    }
    return names;
}

/* A spreadsheet takes no account of case in the names of sheets. */
static cf_status read_chosen(workbook_index *index, const char *name, const sheet_entry **chosen,
                             stored_sheet *stored) {
    const xml_archive *archive = &index->book.archive;
    for (*chosen = index->sheets; *chosen < index->sheets + index->sheet_count; ++*chosen) {
        const sheet_entry *sheet = *chosen;
        if (name != NULL ? strcasecmp(sheet->name, name) != 0 : sheet->hidden) {
            continue;
        }
        TRY(sheet->has_no_cells
                ? CF_OK
                : cf_sheet_read_cells(index->memory, &index->book, sheet->path, stored));
        if (stored->cell_count > 0) {
            return CF_OK;
        }
        if (name != NULL) {
            return FAIL(archive->context, CF_ERROR_INPUT,
                        "%.256s: the sheet '%.100s' is empty, or holds only a chart; its sheets "
                        "are %s",
                        archive->name, name, list_sheets(index, NULL).text);
        }
    }
    if (name != NULL) {
        return FAIL(archive->context, CF_ERROR_INPUT,
                    "%.256s has no sheet named '%.100s'; give --sheet one of %s", archive->name,
                    name, list_sheets(index, NULL).text);
    }
    return FAIL(archive->context, CF_ERROR_INPUT,
                "%.256s is empty: no visible sheet has a cell. Its sheets are %s", archive->name,
                list_sheets(index, NULL).text);
}

static void add_notes(const workbook_index *index, const sheet_entry *chosen,
                      const stored_sheet *stored, note_list *notes) {
    if (index->sheet_count > 1) {
        cf_note(notes, "The %ssheet '%.100s' was read. The workbook also has %s.",
                chosen->hidden ? "hidden " : "", chosen->name, list_sheets(index, chosen).text);
    }
    if (stored->hidden.count > 0) {
        cf_note(notes,
                "Rows that are hidden, as by a filter, were counted like the others: %zu of them, "
                "from row %zu on. To leave them out, copy the visible rows to a new sheet.",
                stored->hidden.count, stored->hidden.first);
    }
    if (stored->summaries.count > 0) {
        cf_note(
            notes,
            "Formulas that sum up their own column were left out: %zu of them, from row %zu on.",
            stored->summaries.count, stored->summaries.first);
    }
}

cf_status cf_workbook_read(arena *owner, const char *bytes, size_t length, const char *sheet,
                           table_source *source) {
    SCRATCH(scratch, owner->context);
    workbook_index index = {&scratch, {.texts = {{&scratch, source->name}}}, "xl/workbook.xml"};
    const sheet_entry *chosen = NULL;
    stored_sheet stored = {0};
    char name[256];
    TRY(cf_archive_open(&scratch, source->name, bytes, length, &index.book.archive));
    TRY(read_index(&index));
    TRY(read_chosen(&index, sheet, &chosen, &stored));
    add_notes(&index, chosen, &stored, &source->notes);
    (void)snprintf(name, sizeof name, "%.150s, sheet '%.60s'", source->name, chosen->name);
    if (index.sheet_count > 1) {
        (void)snprintf(name + strlen(name), sizeof name - strlen(name), " (one of %zu)",
                       index.sheet_count);
    }
    text_buffer grid = {owner, cf_arena_copy(owner, name)};
    source->sheet = cf_arena_copy(owner, chosen->name);
    TRY(owner->status);
    TRY(cf_sheet_lay_out(&index.book, &stored, &grid));
    source->name = grid.name;
    source->text = grid.text;
    source->kind = SOURCE_WORKBOOK;
    return CF_OK;
}
