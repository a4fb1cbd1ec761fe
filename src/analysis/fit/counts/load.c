/* Counts or sizes of clusters, from a file, a table in memory or an array. */
#include "analysis/fit/counts/counts.h"
#include "base/minmax.h"

static cf_status copy_array(arena *owner, const cf_model_spec *spec, const cf_fit_request *request,
                            observations *seen) {
    const int particles = spec->particles;
    const size_t most = (size_t)(particles / larger(request->min_visible, 1));
    const int cap = spec->max_size > 0 ? spec->max_size : particles;
    *seen = (observations){
        .group_count = 1, .groups = NEW(owner, cell_group, 1), .layout = "histogram"};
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
        if (request->min_visible <= 1 && (double)clusters * cap < particles) {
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

static cf_status read_observations(arena *owner, const cf_model_spec *spec,
                                   const cf_fit_request *request, table_source *source,
                                   note_list *notes, observations *seen) {
    const count_options options = {request->column,
                                   request->by,
                                   request->histogram,
                                   request->sizes,
                                   spec->particles,
                                   spec->max_size,
                                   larger(request->min_visible, 1)};
    if ((request->path != NULL) + (request->table != NULL) + (request->cells != NULL) != 1) {
        return FAIL(owner->context, CF_ERROR_INPUT,
                    "a fit needs its counts, in one way: a file, a table or an array");
    }
    if ((request->path == NULL && request->sheet != NULL) ||
        (request->cells != NULL && (request->by != NULL || request->sizes))) {
        return FAIL(owner->context, CF_ERROR_INPUT, "--by, --sheet and --sizes need a file");
    }
    if (request->cells != NULL) {
        return copy_array(owner, spec, request, seen);
    }
    TRY(request->path != NULL ? cf_source_read(owner, request->path, request->sheet, source)
                              : cf_source_from_memory(owner, request->table, source));
    return cf_counts_read(owner, source, &options, notes, seen);
}

/* `missing` is what a skipped cell lacks. */
static cf_status load(arena *owner, const model_family *family, const cf_fit_request *request,
                      const char *missing, data_set *data) {
    table_source source = {0};
    observations seen;
    TRY(read_observations(owner, &family->spec, request, &source, &data->notes, &seen));
    if (seen.clusters.count == 0) {
        return FAIL(owner->context, CF_ERROR_INPUT,
                    "the counts hold no cell; there is nothing to fit");
    }
    *data = (data_set){.input = {{"layout", seen.layout},
                                 {"sheet", source.sheet},
                                 {"column", seen.column},
                                 {"count_column", seen.count_column},
                                 {"particles_column", seen.particles_column}},
                       .notes = data->notes};
    TRY(cf_strata_create(owner, family, larger(request->min_visible, 1), &seen, data));
    const double skipped = data->pooled.skipped;
    if (skipped > 0) {
        cf_note(&data->notes, "%.0f %s no %s, and %s skipped.", skipped,
                skipped > 1 ? "cells had" : "cell had", missing, skipped > 1 ? "were" : "was");
    }
    return owner->status;
}

cf_status cf_load_counts(arena *owner, const model_family *family, const cf_fit_request *request,
                         data_set *data) {
    return load(owner, family, request, "count", data);
}

cf_status cf_load_sizes(arena *owner, const model_family *family, const cf_fit_request *request,
                        data_set *data) {
    if (request->histogram || request->min_visible > 1) {
        return FAIL(owner->context, CF_ERROR_INPUT,
                    "--sizes takes every cluster of a cell, one to a row; leave out %s",
                    request->histogram ? "--histogram" : "--min-visible");
    }
    return load(owner, family, request, "size for a cluster", data);
}
