/* A table with a row for each spell: its state, its duration, and whether the movie cut it short.
 */
#include "io/counts/count_table.h"
#include "io/table/times.h"

static const char DURATION_NAMES[] = "duration|durations|dwell|dwell time|dwell_time|dwell.time|"
                                     "dwelltime|duration_s|duration_min|lifetime";
static const char STATE_NAMES[] = "state|states";
static const char TOGETHER_NAMES[] =
    "together|joined|merged|bound|paired|clustered|same|associated|"
    "colocalized|colocalised|co-localized|co-localised|coloc";
static const char APART_NAMES[] =
    "apart|separate|separated|split|unbound|unpaired|unclustered|different|dissociated";
static const char YES_NAMES[] = "yes|y|true|t|wahr|vrai|ja";
static const char NO_NAMES[] = "no|n|false|f|falsch|faux|nein";

enum {
    WHOLE = 0,
    LEFT = 1,
    RIGHT = 2,
    BOTH = LEFT | RIGHT
};

/* The columns that can tell of censoring. */
typedef struct {
    const char *names;
    int sides;   /* that it tells of */
    int yes, no; /* what 1 and 0 mean in it */
    const char *codes;
} coding;

static const coding CODINGS[] = {
    {"censored|censoring|censor|cens|is_censored", BOTH, RIGHT, WHOLE,
     "none, left, right or both; or 0 for none and 1 for right"},
    {"status|event", RIGHT, WHOLE, RIGHT,
     "1 for a spell whose end was seen, and 0 for one that was cut short"},
    {"left_censored|left censored|left.censored|left-censored|censored_left", LEFT, LEFT, WHOLE,
     "0 or 1"},
    {"right_censored|right censored|right.censored|right-censored|censored_right", RIGHT, RIGHT,
     WHOLE, "0 or 1"}};

enum {
    CODING_COUNT = sizeof CODINGS / sizeof *CODINGS
};

typedef struct {
    const coding *coding;
    size_t place;
    bool from_one;       /* R's Surv also takes 1 and 2, for 0 and 1 */
    bool blank_is_whole; /* only the censored spells are marked */
} censoring_column;

typedef struct {
    count_table *work;
    size_t state;
    time_column durations;
    size_t column_count;
    censoring_column columns[CODING_COUNT];
} spell_reader;

/* Words mean the same in every column. -1 if the text is none of them. */
static int decode_word(const char *text) {
    static const char *const words[] = {[WHOLE] =
                                            "none|whole|complete|uncensored|observed|not censored",
                                        [LEFT] = "left|left censored|left-censored",
                                        [RIGHT] = "right|censored|right censored|right-censored",
                                        [BOTH] = "both"};
    for (int sides = WHOLE; sides <= BOTH; sides++) {
        if (cell_is_named(text, words[sides])) {
            return sides;
        }
    }
    return -1;
}

static int decode(const censoring_column *column, const char *text) {
    const double value = cf_cell_round_count(cf_cell_value(text)) - column->from_one;
    return value == 1 || cell_is_named(text, YES_NAMES)  ? column->coding->yes
           : value == 0 || cell_is_named(text, NO_NAMES) ? column->coding->no
           : text[0] == '\0' && column->blank_is_whole   ? WHOLE
                                                         : decode_word(text);
}

static void settle_coding(const count_table *work, censoring_column *column) {
    const text_table *table = &work->table;
    const column_survey values = cf_column_survey(table, column->place);
    size_t blanks = 0;
    size_t whole = 0;
    column->from_one = column->coding->yes == WHOLE && values.least >= 1 && values.most == 2;
    for (size_t row = 0; row < table->height; row++) {
        blanks += table_is_empty(table, row, column->place);
        whole += decode(column, table_cell(table, row, column->place)) == WHOLE;
    }
    column->blank_is_whole = column->coding->no == WHOLE && whole == 0 && blanks > 0;
    if (column->blank_is_whole) {
        cf_note(work->notes, "Spells whose '%.60s' is empty were taken as not censored.",
                table->headings[column->place]);
    }
    if (column->from_one) {
        cf_note(work->notes,
                "In '%.60s', 2 was taken as a spell whose end was seen, and 1 as one that was cut "
                "short, as in R's Surv.",
                table->headings[column->place]);
    }
}

static cf_status find_columns(spell_reader *reader) {
    const count_table *work = reader->work;
    TRY(cf_table_find(work->context, &work->table, STATE_NAMES, &reader->state));
    if (reader->state == NO_COLUMN) {
        return REFUSE_HEADER(work, "%s",
                             "spells need a column 'state', which says together or apart");
    }
    for (const coding *kind = CODINGS; kind < CODINGS + CODING_COUNT; kind++) {
        censoring_column *column = &reader->columns[reader->column_count];
        *column = (censoring_column){kind};
        TRY(cf_table_find(work->context, &work->table, kind->names, &column->place));
        if (column->place != NO_COLUMN && !sorts_rows(work, column->place)) {
            settle_coding(work, column);
            reader->column_count++;
        }
    }
    if (reader->column_count == 0) {
        cf_note(work->notes,
                "The spells have no column 'censored', so each was taken as seen from its start to "
                "its end. If the movie cut any short, or those were left out, the times come out "
                "too short: list them all, as none, left, right or both.");
    }
    return CF_OK;
}

/* A column that says only yes or no tells nothing of the left side, unless that is its own. */
static cf_status read_censoring(const spell_reader *reader, size_t row, int *sides) {
    const count_table *work = reader->work;
    const text_table *table = &work->table;
    int settled = 0; /* the sides of which an earlier column has told */
    *sides = WHOLE;
    for (size_t which = 0; which < reader->column_count; which++) {
        const censoring_column *column = &reader->columns[which];
        const char *text = table_cell(table, row, column->place);
        const int own = decode(column, text);
        TRY(cf_table_require_computed(work->context, table, row, column->place));
        if (own < 0) {
            return REFUSE_ROW(work, row, "%.60s is '%.60s'; write %s",
                              table->headings[column->place], text, column->coding->codes);
        }
        const int told =
            own | (column->coding->sides == BOTH && decode_word(text) < 0 ? RIGHT
                                                                          : column->coding->sides);
        if (((own ^ *sides) & told & settled) != 0) {
            return REFUSE_ROW(work, row,
                              "%.60s is '%.60s', which another column of censoring contradicts; "
                              "keep one of them",
                              table->headings[column->place], text);
        }
        *sides |= own;
        settled |= told;
    }
    return CF_OK;
}

static cf_status read_spell(const spell_reader *reader, size_t row, observed_spell *spell) {
    const count_table *work = reader->work;
    const text_table *table = &work->table;
    const char *state = table_cell(table, row, reader->state);
    const double duration = in_time_unit(&reader->durations, reader->durations.values[row]);
    const bool together = cell_is_named(state, TOGETHER_NAMES);
    int sides = WHOLE;
    TRY(cf_table_require_computed(work->context, table, row, reader->state));
    if (!together && !cell_is_named(state, APART_NAMES)) {
        return REFUSE_ROW(work, row, "%.60s is '%.60s'; write together or apart",
                          table->headings[reader->state], state);
    }
    if (duration <= 0) {
        return REFUSE_ROW(work, row, "%.100s is '%.60s', but must be above 0; %s",
                          reader->durations.name, table_cell(table, row, work->chosen[0]),
                          duration < 0 ? "give the end less the start"
                                       : "give a spell of one frame the time between frames, or "
                                         "remove the row");
    }
    TRY(read_censoring(reader, row, &sides));
    *spell = (observed_spell){cf_batch_of(work, 0, row), together, (sides & LEFT) != 0,
                              (sides & RIGHT) != 0,      duration, table->rows[row].line};
    return CF_OK;
}

static cf_status gather(spell_reader *reader, observations *seen) {
    const count_table *work = reader->work;
    const text_table *table = &work->table;
    SCRATCH(scratch, work->context);
    observed_spell *spells = NEW(work->memory, observed_spell, table->height);
    TRY(work->memory->status);
    TRY(cf_durations_read(&scratch, table, work->chosen[0], &reader->durations));
    for (size_t row = 0; row < table->height; row++) {
        if (isnan(reader->durations.values[row])) {
            seen->batches[cf_batch_of(work, 0, row)].skipped++;
        } else if (!table_cell_is_merged(table, row, work->chosen[0])) {
            TRY(read_spell(reader, row, &spells[seen->spell_count++]));
        }
    }
    seen->spells = spells;
    seen->layout = "spells";
    seen->column = reader->durations.name;
    seen->time_unit = time_unit_of(&reader->durations);
    return CF_OK;
}

/* R's Surv calls the duration "time". Beside a duration, that word would be the spell's start. */
static cf_status open_table(const table_source *source, count_table *work) {
    table_schema schema = {{1, {DURATION_NAMES}},
                           HEADER_NAMED,
                           "the columns 'state' and 'duration', and perhaps 'censored'",
                           true};
    const cf_status status = cf_table_parse(work->memory, source, &schema, &work->table);
    if (status != CF_ERROR_INPUT || work->table.width > 0) {
        return status;
    }
    schema.form.names[0] = "time";
    TRY(cf_table_parse(work->memory, source, &schema, &work->table));
    cf_note(work->notes, "The column '%.60s' was taken as the duration of each spell.",
            work->table.headings[work->table.places[0]]);
    return CF_OK;
}

cf_status cf_spells_read(arena *owner, const table_source *source, const count_options *options,
                         note_list *notes, observations *seen) {
    count_table work = {owner,
                        owner->context,
                        options,
                        notes,
                        .layout = LAYOUT_SPELLS,
                        .chosen_count = 1,
                        .time = NO_COLUMN,
                        .identifier = NO_COLUMN};
    spell_reader reader = {&work};
    cf_notes_append(notes, &source->notes);
    TRY(open_table(source, &work));
    work.chosen = work.table.places;
    TRY(cf_counts_find_labels(&work));
    TRY(find_columns(&reader));
    TRY(cf_batches_create(&work, seen));
    TRY(gather(&reader, seen));
    TRY(cf_counts_find_pooled(&work));
    cf_table_add_notes(&work.table, notes);
    cf_counts_note_pooling(&work);
    return owner->status;
}
