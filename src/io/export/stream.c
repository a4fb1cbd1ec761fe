#include "io/export/stream.h"

#include "base/forecast.h"

#include <omp.h>

/* One thread's room for a batch. */
typedef struct {
    const export_text *text;
    event_list list;
    chain_row row;
    export_counts counts;
    file_piece pieces[EXPORT_FILES];
} batch;

static uint64_t batch_rows(const cf_chain *chain) {
    const size_t bytes = 4 << 20; /* if every row were the longest; most fill a third of that */
    return bytes / cf_export_row_bytes(chain) + 1;
}

cf_status cf_export_text_create(arena *owner, const export_plan *plan, export_text **text) {
    *text = NEW(owner, export_text, 1);
    TRY(owner->status);
    (*text)->plan = plan;
    cf_decimal_prepare(&(*text)->decimals);
    TRY(plan->network == NULL ? cf_weights_tabulate(owner, plan->chain->model, &(*text)->powers)
                              : CF_OK);
    return cf_manifest_command(owner, plan, &(*text)->command);
}

static cf_status create_batches(arena *owner, const export_text *text, int count, batch **batches) {
    const export_plan *plan = text->plan;
    const uint64_t rows =
        batch_rows(plan->chain) < plan->chain->count ? batch_rows(plan->chain) : plan->chain->count;
    const size_t room = rows * cf_export_row_bytes(plan->chain) + EXPORT_FRAME_BYTES;
    const size_t events = cf_events_most(&plan->chain->rates);
    *batches = NEW(owner, batch, count);
    TRY(owner->status);
    for (batch *work = *batches; work < *batches + count; work++) {
        work->text = text;
        work->list.events = NEW(owner, event, events);
        work->row.entries = NEW(owner, row_entry, events + 2);
        for (int file = 0; file < EXPORT_FILES; file++) {
            work->pieces[file].text = plan->wanted[file] ? NEW(owner, char, room) : NULL;
            if (plan->wanted[file] && plan->request->gzip) {
                work->pieces[file].packed = NEW(owner, unsigned char, cf_folder_packed_bytes(room));
            }
        }
    }
    return owner->status;
}

static void count_row(batch *work, const chain_state *state, event_list *list) {
    const cf_chain *chain = work->text->plan->chain;
    cf_events_list(&chain->rates, chain->kind, state, list);
    work->counts.moves += list->count;
    work->counts.absorbed += list->absorption > 0;
    work->counts.stuck += list->count == 0 && list->absorption == 0;
    /* Under detailed balance every move has a reverse, except from a state of weight 0. */
    const bool weightless =
        chain_is_lumped(chain->kind) && chain_followed_pairs(chain->kind, &state->rest) == 0;
    work->counts.symmetric += weightless ? 0 : list->count;
}

static void format_row(batch *work, uint64_t row, const chain_state *state, event_list *list) {
    const export_plan *plan = work->text->plan;
    cf_events_list(&plan->chain->rates, plan->chain->kind, state, list);
    cf_row_fill(plan->chain, row, state, list, &work->row);
    for (int file = 0; file < EXPORT_FILES; file++) {
        file_piece *piece = &work->pieces[file];
        if (plan->wanted[file]) {
            piece->length = (size_t)(cf_export_row(work->text, (export_file)file, &work->row, list,
                                                   piece->text + piece->length) -
                                     piece->text);
        }
    }
}

/* The first batch starts with the headers, and the last ends with the footers. */
static bool format_batch(batch *work, uint64_t first, uint64_t rows) {
    const export_plan *plan = work->text->plan;
    const uint64_t end = plan->chain->count - first > rows ? first + rows : plan->chain->count;
    bool packed = true;
    for (int file = 0; file < EXPORT_FILES; file++) {
        char *text = work->pieces[file].text;
        work->pieces[file].length =
            text != NULL && first == 0
                ? (size_t)(cf_export_header(work->text, (export_file)file, text) - text)
                : 0;
    }
    for (chain_cursor at = {plan->chain, first, end}; cf_chain_next(&at);) {
        format_row(work, at.row, &at.state, &work->list);
    }
    for (int file = 0; file < EXPORT_FILES; file++) {
        file_piece *piece = &work->pieces[file];
        if (plan->wanted[file] && end == plan->chain->count) {
            piece->length = (size_t)(cf_export_footer(work->text, (export_file)file,
                                                      piece->text + piece->length) -
                                     piece->text);
        }
        packed &= cf_folder_pack(piece);
    }
    return packed;
}

cf_status cf_export_estimate(cf_context *context, const export_text *text, double *bytes) {
    const cf_chain *chain = text->plan->chain;
    const uint64_t samples = 32;
    const uint64_t rows = batch_rows(chain) < 32 ? batch_rows(chain) : 32;
    SCRATCH(scratch, context);
    batch *work = NULL;
    TRY(create_batches(&scratch, text, 1, &work));
    double sampled = 0;
    for (uint64_t sample = 0; sample < samples; sample++) {
        (void)format_batch(work, chain->count / samples * sample + chain->count / (2 * samples),
                           rows);
        for (const file_piece *piece = work->pieces; piece < work->pieces + EXPORT_FILES; piece++) {
            sampled += (double)(piece->packed != NULL ? piece->packed_length : piece->length);
        }
    }
    *bytes = sampled / (double)(samples * rows) * (double)chain->count;
    return CF_OK;
}

static cf_status count_entries(cf_context *context, export_text *text, batch *batches,
                               int threads) {
    const cf_chain *chain = text->plan->chain;
    const uint64_t rows = batch_rows(chain);
#pragma omp parallel for num_threads(threads) schedule(dynamic)
    for (uint64_t first = 0; first < chain->count; first += rows) {
        batch *work = &batches[omp_get_thread_num()];
        if (!context->cancelled &&
            cf_forecast_progress(context, "counting entries",
                                 (double)first / (double)chain->count) == CF_OK) {
            const uint64_t end = chain->count - first > rows ? first + rows : chain->count;
            for (chain_cursor at = {chain, first, end}; cf_chain_next(&at);) {
                count_row(work, &at.state, &work->list);
            }
        }
    }
    for (const batch *work = batches; work < batches + threads; work++) {
        text->counts.moves += work->counts.moves;
        text->counts.absorbed += work->counts.absorbed;
        text->counts.stuck += work->counts.stuck;
        text->counts.symmetric += work->counts.symmetric;
    }
    text->counts.symmetric /= 2;
    return cf_context_poll(context);
}

static cf_status append_batch(const staged_folder *folder, staged_file *const *files,
                              const batch *work, bool packed) {
    if (!packed) {
        return FAIL(folder->context, CF_ERROR_MEMORY, "zlib ran out of memory");
    }
    for (int file = 0; file < EXPORT_FILES; file++) {
        if (files[file] != NULL) {
            TRY(cf_folder_append(folder, files[file], &work->pieces[file]));
        }
    }
    return CF_OK;
}

cf_status cf_export_stream(export_text *text, staged_folder *folder) {
    cf_context *context = folder->context;
    const export_plan *plan = text->plan;
    const uint64_t count = plan->chain->count;
    const uint64_t rows = batch_rows(plan->chain);
    /* More threads than this would only wait for the disk, each with buffers of its own. */
    const int threads = (int)fmin(cf_context_threads_for(context, 1000 * (double)count), 4);
    SCRATCH(scratch, context);
    batch *batches = NULL;
    staged_file *files[EXPORT_FILES] = {NULL};
    TRY(create_batches(&scratch, text, threads, &batches));
    TRY(count_entries(context, text, batches, threads));
    for (int file = 0; file < EXPORT_FILES; file++) {
        if (plan->wanted[file]) {
            TRY(cf_folder_add(folder, cf_export_name((export_file)file), plan->request->gzip,
                              &files[file]));
        }
    }
    atomic_int status = CF_OK;
#pragma omp parallel for ordered num_threads(threads) schedule(dynamic)
    for (uint64_t first = 0; first < count; first += rows) {
        batch *work = &batches[omp_get_thread_num()];
        if (status != CF_OK ||
            cf_forecast_progress(context, "writing", (double)first / (double)count) != CF_OK) {
            continue;
        }
        C_LOCALE(context);
        const bool packed = format_batch(work, first, rows);
#pragma omp ordered
        if (status == CF_OK) {
            status = (int)append_batch(folder, files, work, packed);
        }
    }
    return status != CF_OK ? (cf_status)status : cf_context_poll(context);
}
