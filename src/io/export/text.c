/* The lines of each exported file. */
#include "io/export/export.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

static const struct {
    const char *key, *name, *meaning;
} FILES[EXPORT_FILES] = {
    {"Q", "Q.mtx", "Q, the generator. Rows sum to 0."},
    {"T", "T.mtx",
     "T, the jump matrix. Rows sum to 1; a state with no exit has 1 on the diagonal."},
    {"tau", "tau.mtx", "tau, the mean holding time in each state; inf where there is no exit."},
    {"S", "S.mtx",
     "S = W^(1/2) A W^(-1/2), where A is -Q without the absorbing state, and W the weights."},
    {"weights", "weights.mtx",
     "The weights: the steady state, given the spell that the chain follows."},
    {"arrival", "arrival.mtx", "The law of arrival: the chance that a spell starts in each state."},
    {"states", "states.csv", NULL},
    {"tra", "model.tra", NULL},
    {"lab", "model.lab", NULL},
    {"srew", "model.srew", NULL},
    {"sbml", "model.xml", NULL},
};

const char *cf_export_key(export_file file) {
    return FILES[file].key;
}

const char *cf_export_name(export_file file) {
    return FILES[file].name;
}

size_t cf_export_row_bytes(const cf_chain *chain) {
    return (cf_events_most(&chain->rates) + 4) * 72 + 2 * (size_t)chain->model->particles +
           4 * (size_t)DECIMAL_WIDTH;
}

static uint64_t entries_of(const export_text *text, export_file file) {
    const export_counts *counts = &text->counts;
    const uint64_t states = text->plan->chain->count;
    switch (file) {
    case FILE_GENERATOR:
        return counts->moves + counts->absorbed + states - counts->stuck;
    case FILE_JUMPS:
    case FILE_TRANSITIONS:
        return counts->moves + counts->absorbed + counts->stuck + export_absorbs(text->plan);
    case FILE_SYMMETRIC:
        return counts->symmetric + states - counts->stuck;
    default:
        return states;
    }
}

static const char *meaning_of(const export_plan *plan, export_file file) {
    if (plan->passage != NULL && file == FILE_WEIGHTS) {
        return "The weights: the steady state, given that it is one of these states.";
    }
    return plan->passage != NULL && file == FILE_ARRIVAL
               ? "The chance that the passage starts in each state."
               : FILES[file].meaning;
}

static int write_banner(const export_text *text, export_file file, char *into) {
    const cf_chain *chain = text->plan->chain;
    const bool whole = file == FILE_GENERATOR || file == FILE_JUMPS;
    const uint64_t rows = chain->count + (whole && export_absorbs(text->plan));
    /* A command that is long or not plain text would break the format's rules. */
    bool plain = strlen(text->command) < 900;
    for (const char *letter = text->command; *letter != '\0'; letter++) {
        plain &= *letter >= ' ' && *letter <= '~';
    }
    return snprintf(into, EXPORT_FRAME_BYTES,
                    "%%%%MatrixMarket matrix coordinate real %s\n"
                    "%% %s\n"
                    "%% The %s chain of a coagulation-fragmentation process with %d particles.\n"
                    "%% Rows are as in states.csv%s.\n"
                    "%% Made by coagfrag %s with: %s\n"
                    "%" PRIu64 " %" PRIu64 " %" PRIu64 "\n",
                    file == FILE_SYMMETRIC ? "symmetric" : "general", meaning_of(text->plan, file),
                    export_subject(text->plan), chain->model->particles,
                    rows > chain->count ? ", and then the absorbing state" : "", cf_version(),
                    plain ? text->command : "the command in model.json", rows,
                    whole || file == FILE_SYMMETRIC ? rows : 1, entries_of(text, file));
}

char *cf_export_header(const export_text *text, export_file file, char *into) {
    switch (file) {
    case FILE_STATES:
        return stpcpy(into, "row,rank,k1,k2,parts\n");
    case FILE_LABELS:
        return stpcpy(into, "0=\"init\" 1=\"deadlock\" 2=\"goal\"\n0: 0\n");
    case FILE_TRANSITIONS:
    case FILE_REWARDS:
        return into + snprintf(into, EXPORT_FRAME_BYTES, "%" PRIu64 " %" PRIu64 "\n",
                               text->plan->chain->count + export_absorbs(text->plan),
                               entries_of(text, file));
    default:
        return into + write_banner(text, file, into);
    }
}

char *cf_export_footer(const export_text *text, export_file file, char *into) {
    const uint64_t last = text->plan->chain->count + (file == FILE_JUMPS);
    if (!export_absorbs(text->plan)) {
        return into;
    }
    if (file == FILE_JUMPS || file == FILE_TRANSITIONS) {
        return into + snprintf(into, EXPORT_FRAME_BYTES, "%" PRIu64 " %" PRIu64 " 1\n", last, last);
    }
    return file == FILE_LABELS ? into + snprintf(into, EXPORT_FRAME_BYTES, "%" PRIu64 ": 2\n", last)
                               : into;
}

static char *write_field(uint64_t value, char separator, char *into) {
    into = cf_decimal_integer(value, into);
    *into = separator;
    return into + 1;
}

static char *write_value(const export_text *text, double value, char *into) {
    into = cf_decimal_real(&text->decimals, value, into);
    *into = '\n';
    return into + 1;
}

/* The header counted the entries without their values, so no value may decide this. */
static bool is_written(const export_text *text, export_file file, const chain_row *row,
                       const row_entry *entry) {
    if (entry->column == row->row) {
        return (row->exit == 0) == (file == FILE_JUMPS || file == FILE_TRANSITIONS);
    }
    /* Nothing enters the monomers while the pair is together, so S has no entry for their moves. */
    const bool weightless = row->row == 0 && chain_is_lumped(text->plan->chain->kind) &&
                            chain_is_together(text->plan->chain->kind);
    return file != FILE_SYMMETRIC ||
           (entry->column > row->row && entry->column < text->plan->chain->count && !weightless);
}

static char *write_matrix_row(const export_text *text, export_file file, const chain_row *row,
                              char *into) {
    const uint64_t base = file != FILE_TRANSITIONS;
    /* The rows of a passage come with their rates made symmetric already. */
    const cf_matrix_form symmetric =
        text->plan->passage != NULL ? CF_MATRIX_SYSTEM : CF_MATRIX_SYMMETRIC;
    char own[DECIMAL_WIDTH] = {0};
    const size_t own_length = (size_t)(write_field(row->row + base, ' ', own) - own);
    for (const row_entry *entry = row->entries; entry < row->entries + row->count; entry++) {
        if (!is_written(text, file, row, entry)) {
            continue;
        }
        const cf_matrix_form form = file == FILE_SYMMETRIC                 ? symmetric
                                    : file == FILE_JUMPS || row->exit == 0 ? CF_MATRIX_JUMP
                                                                           : CF_MATRIX_GENERATOR;
        /* Symmetric storage is the lower triangle, so this row of S goes out as a column. */
        into = file == FILE_SYMMETRIC ? write_field(entry->column + base, ' ', into) : into;
        into = (char *)memcpy(into, own, 24) + own_length; /* a fixed length copies faster */
        into = file != FILE_SYMMETRIC ? write_field(entry->column + base, ' ', into) : into;
        into = write_value(text, cf_row_value(text->plan->chain, &text->powers, form, row, entry),
                           into);
    }
    return into;
}

static char *write_state(const cf_chain *chain, const chain_row *row, char *into) {
    const chain_state *state = row->state;
    into = write_field(row->row + 1, ',', into);
    into = chain->ranks.counts != NULL
               ? write_field(cf_ranking_rank(&chain->ranks, &state->rest), ',', into)
               : stpcpy(into, ",");
    for (int which = 0; which < 2; which++) {
        into = state->tagged[which] > 0 ? cf_decimal_integer((uint64_t)state->tagged[which], into)
                                        : into;
        *into++ = ',';
    }
    for (int run = 0; run < state->rest.distinct; run++) {
        for (int copy = 0; copy < state->rest.runs[run].count; copy++) {
            into = write_field((uint64_t)state->rest.runs[run].size, '+', into);
        }
    }
    into -= state->rest.distinct > 0;
    *into = '\n';
    return into + 1;
}

char *cf_export_row(const export_text *text, export_file file, const chain_row *row,
                    const event_list *list, char *into) {
    const export_plan *plan = text->plan;
    switch (file) {
    case FILE_HOLDING_TIMES:
        return write_value(text, 1 / row->exit, stpcpy(write_field(row->row + 1, ' ', into), "1 "));
    case FILE_WEIGHTS:
    case FILE_ARRIVAL:
        /* An estimate of the size has no weights yet, so any number of full length stands in. */
        return write_value(text,
                           plan->weight != NULL
                               ? plan->weight(plan->law, row->state, list, file == FILE_ARRIVAL)
                               : 1e-20 / (double)(row->row + 3),
                           stpcpy(write_field(row->row + 1, ' ', into), "1 "));
    case FILE_STATES:
        return write_state(plan->chain, row, into);
    case FILE_REWARDS:
        return stpcpy(write_field(row->row, ' ', into), "1\n");
    case FILE_LABELS:
        return into;
    default:
        return write_matrix_row(text, file, row, into);
    }
}
