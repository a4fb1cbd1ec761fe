/* Counts or sizes of clusters, from a file, a table in memory or an array. */
#include "analysis/fit/counts/counts.h"

static cf_status copy_array(arena *owner, const load_request *asked, observations *seen) {
    const cf_model_spec *spec = &asked->family->spec;
    const cf_fit_request *request = asked->request;
    const int particles = spec->particles;
    const size_t most = (size_t)(particles / asked->visibility.min_visible);
    const int cap = spec->max_size > 0 ? spec->max_size : particles;
    *seen =
        (observations){.batch_count = 1, .batches = NEW(owner, batch, 1), .layout = "histogram"};
    TRY(owner->status);
    for (size_t clusters = 0; clusters < request->cell_count; clusters++) {
        if (request->cells[clusters] == 0) {
            continue;
        }
        if (clusters > most) {
            return FAIL(owner->context, CF_ERROR_INPUT,
                        "%zu clusters cannot be seen in this model; the most is %zu", clusters,
                        most);
        }
        if (detection_is_perfect(asked->visibility) && (double)clusters * cap < particles) {
            return FAIL(owner->context, CF_ERROR_INPUT,
                        "this model never shows %zu clusters; check -N, -M and --min-visible",
                        clusters);
        }
        TRY(cf_frequency_add(
            owner, &seen->clusters,
            (frequency){0, particles, (int)clusters, (double)request->cells[clusters]}));
    }
    return CF_OK;
}

static cf_status read_observations(arena *owner, const load_request *asked, table_source *source,
                                   observations *seen) {
    const cf_fit_request *request = asked->request;
    const count_options options = {.column = request->column,
                                   .by = request->by,
                                   .replicate = request->replicate,
                                   .time = request->time,
                                   .cell = request->cell,
                                   .histogram = request->histogram,
                                   .sizes = request->sizes,
                                   .particles = asked->family->spec.particles,
                                   .max_size = asked->family->spec.max_size,
                                   .min_visible = asked->visibility.min_visible,
                                   .some_unseen = !detection_is_perfect(asked->visibility)};
    if (request->histogram && (request->sizes || request->time != NULL)) {
        return FAIL(owner->context, CF_ERROR_INPUT, "%s, one to a row; leave out --histogram",
                    request->sizes ? "--sizes takes every cluster of a cell"
                                   : "--time takes every frame");
    }
    if ((request->path != NULL) + (request->table != NULL) + (request->cells != NULL) != 1) {
        return FAIL(owner->context, CF_ERROR_INPUT,
                    "a fit needs its counts, in one way: a file, a table or an array");
    }
    if ((request->path == NULL && request->sheet != NULL) ||
        (request->cells != NULL && (request->by != NULL || request->sizes ||
                                    request->time != NULL || request->replicate != NULL))) {
        return FAIL(owner->context, CF_ERROR_INPUT,
                    "--by, --replicate, --sheet, --sizes and --time need a file");
    }
    if (request->cells != NULL) {
        return copy_array(owner, asked, seen);
    }
    TRY(request->path != NULL ? cf_source_read(owner, request->path, request->sheet, source)
                              : cf_source_from_memory(owner, request->table, source));
    return cf_counts_read(owner, source, &options, asked->notes, seen);
}

cf_status cf_observations_load(arena *owner, const load_request *asked, data_source *source) {
    table_source table = {0};
    observations *seen = NEW(owner, observations, 1);
    TRY(owner->status);
    TRY(read_observations(owner, asked, &table, seen));
    if (seen->clusters.count == 0) {
        return FAIL(owner->context, CF_ERROR_INPUT,
                    "the counts hold no cell; there is nothing to fit");
    }
    *source = (data_source){seen, .input = {{"layout", seen->layout},
                                            {"sheet", table.sheet},
                                            {"column", seen->column},
                                            {"count_column", seen->count_column},
                                            {"particles_column", seen->particles_column},
                                            {"time_column", seen->time_column},
                                            {"cell_column", seen->cell_column},
                                            {"time_unit", seen->time_unit}}};
    double skipped = 0;
    for (size_t which = 0; which < seen->batch_count; which++) {
        skipped += seen->batches[which].skipped;
    }
    if (skipped > 0) {
        cf_note(asked->notes, "%.0f %s%s had no %s, and %s skipped.", skipped,
                asked->request->time != NULL ? "frame" : "cell", skipped > 1 ? "s" : "",
                asked->request->sizes ? "size for a cluster" : "count",
                skipped > 1 ? "were" : "was");
    }
    return owner->status;
}

cf_status cf_load_stills(arena *owner, const load_request *asked, data_source *source) {
    TRY(cf_observations_load(owner, asked, source));
    return cf_stills_source(owner, asked->family, asked->visibility, source);
}
