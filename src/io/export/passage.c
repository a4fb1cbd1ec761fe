/* The files of a passage, from its stored matrix. Its states have no numbering but the order of a
 * visit, so one thread writes them. */
#include "io/export/sink.h"
#include "io/export/stream.h"

/* The two laws, at the row that is being written. */
typedef struct {
    double weight, start;
} row_laws;

typedef struct {
    cf_context *context;
    export_text *text;
    const export_passage *passage;
    text_sink sinks[EXPORT_FILES];
    wide total_weight;
    row_laws laws;
    chain_row row;
    size_t written;
    cf_status status;
} passage_writer;

static double read_law(const void *law, const chain_state *state, const event_list *list,
                       bool arrival) {
    const row_laws *laws = law;
    (void)state;
    (void)list;
    return arrival ? laws->start : laws->weight;
}

static wide weight_of(const passage_writer *work, const chain_state *state) {
    return cf_weights_of_state(&work->text->powers, CF_CHAIN_CONFIGURATION, state);
}

static bool add_weight(void *data, size_t place, const chain_state *state) {
    passage_writer *work = data;
    if (work->passage->kept[place]) {
        work->total_weight = cf_wide_add(work->total_weight, weight_of(work, state));
    }
    return true;
}

/* Under detailed balance, q(x,y) sqrt(w(x) / w(y)) = sqrt(q(x,y) q(y,x)). */
static void fill_row(const sparse_chain *matrix, size_t own, bool symmetric, chain_row *row) {
    size_t count = 0;
    size_t diagonal = 0;
    for (size_t entry = matrix->start[own]; entry < matrix->start[own + 1]; entry++) {
        const size_t column = matrix->column[entry];
        const double rate = matrix->rate[entry];
        diagonal += column < own;
        row->entries[count++ + (column > own)] = (row_entry){
            column, symmetric ? sqrt(rate) * sqrt(cf_sparse_rate(matrix, column, own)) : rate};
    }
    row->entries[diagonal] = (row_entry){own, -matrix->exit[own]};
    row->entries[count + 1] = (row_entry){matrix->size, matrix->absorption[own]};
    row->row = own;
    row->exit = matrix->exit[own];
    row->count = count + 1 + (matrix->absorption[own] > 0);
}

static bool write_row(void *data, size_t place, const chain_state *state) {
    passage_writer *work = data;
    const export_passage *passage = work->passage;
    const bool *wanted = work->text->plan->wanted;
    if (!passage->kept[place]) {
        return true;
    }
    const size_t own = work->written++;
    work->laws = (row_laws){
        wanted[FILE_WEIGHTS] ? cf_wide_ratio(weight_of(work, state), work->total_weight) : 0,
        passage->start[own]};
    work->row.state = state;
    for (int file = 0; file < EXPORT_FILES && work->status == CF_OK; file++) {
        text_sink *sink = &work->sinks[file];
        if (wanted[file]) {
            fill_row(passage->matrix, own, file == FILE_SYMMETRIC, &work->row);
            cf_sink_advance(
                sink, cf_export_row(work->text, (export_file)file, &work->row, NULL, sink->end));
            work->status = sink->status;
        }
    }
    if (work->status == CF_OK && own % 1024 == 0) {
        work->status = cf_context_progress(work->context, "writing",
                                           (double)own / (double)passage->matrix->size);
    }
    return work->status == CF_OK;
}

static export_counts count_entries(const sparse_chain *matrix) {
    const size_t moves = matrix->start[matrix->size];
    export_counts counts = {.moves = moves, .symmetric = moves / 2};
    for (size_t row = 0; row < matrix->size; row++) {
        counts.absorbed += matrix->absorption[row] > 0;
        counts.stuck += matrix->exit[row] == 0;
    }
    return counts;
}

double cf_passage_export_bytes(const export_plan *plan) {
    const double line_bytes = 40; /* two indices and a number */
    const sparse_chain *matrix = plan->passage->matrix;
    const double rows = (double)matrix->size;
    const double entries = (double)matrix->start[matrix->size] + 2 * rows;
    double bytes =
        plan->wanted[FILE_STATES] ? rows * (line_bytes + 2.0 * plan->chain->model->particles) : 0;
    for (int file = 0; file < FILE_STATES; file++) {
        const bool square = file == FILE_GENERATOR || file == FILE_JUMPS || file == FILE_SYMMETRIC;
        bytes += plan->wanted[file] ? line_bytes * (square ? entries : rows) : 0;
    }
    return plan->request->gzip ? bytes / 2 : bytes;
}

cf_status cf_passage_export_stream(export_text *text, staged_folder *folder) {
    SCRATCH(scratch, folder->context);
    export_plan plan = *text->plan;
    export_text *own = NEW(&scratch, export_text, 1);
    passage_writer work = {folder->context, own, plan.passage, .total_weight = cf_wide(0),
                           .row.entries =
                               NEW(&scratch, row_entry, cf_events_most(&plan.chain->rates) + 2)};
    TRY(scratch.status);
    text->counts = count_entries(plan.passage->matrix);
    *own = *text;
    own->plan = &plan;
    plan.weight = read_law;
    plan.law = &work.laws;
    if (plan.wanted[FILE_WEIGHTS]) {
        cf_region_visit(plan.passage->states, add_weight, &work);
    }
    for (int file = 0; file < EXPORT_FILES; file++) {
        text_sink *sink = &work.sinks[file];
        if (plan.wanted[file]) {
            TRY(cf_sink_open(&scratch, folder, cf_export_name((export_file)file),
                             plan.request->gzip,
                             cf_export_row_bytes(plan.chain) + EXPORT_FRAME_BYTES, sink));
            cf_sink_advance(sink, cf_export_header(own, (export_file)file, sink->end));
        }
    }
    cf_region_visit(plan.passage->states, write_row, &work);
    TRY(work.status);
    for (int file = 0; file < EXPORT_FILES; file++) {
        text_sink *sink = &work.sinks[file];
        if (plan.wanted[file]) {
            cf_sink_advance(sink, cf_export_footer(own, (export_file)file, sink->end));
            TRY(cf_sink_flush(sink));
        }
    }
    return CF_OK;
}
