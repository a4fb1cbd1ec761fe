/* cf_experiment: a simulated experiment, as the columns of the tables that `fit` reads. */
#include "analysis/fit/detection.h"
#include "analysis/simulate/experiment.h"

/* A frame in which nothing was seen has one row, of size 0. */
static size_t rows_of(const movie_frame *frame) {
    return frame->sizes != NULL && frame->clusters > 0 ? (size_t)frame->clusters : 1;
}

static cf_status write_movies(const cf_experiment_request *design, const observations *seen,
                              cf_result *result) {
    const size_t frame_count = (size_t)design->frames;
    const size_t all_frames = seen->movie_count * frame_count;
    size_t rows = 0;
    double clusters = 0;
    for (size_t place = 0; place < all_frames; place++) {
        const movie_frame *frame = &seen->movies[place / frame_count].frames[place % frame_count];
        rows += rows_of(frame);
        clusters += frame->clusters;
    }
    cf_result_set_number(result, "mean_clusters", clusters / (double)all_frames);
    double *cells = cf_result_add_vector(result, "movies.cell", rows);
    double *times = frame_count > 1 ? cf_result_add_vector(result, "movies.time", rows) : NULL;
    double *values =
        cf_result_add_vector(result, design->sizes ? "movies.size" : "movies.clusters", rows);
    TRY(result->memory.status);
    for (size_t place = 0, row = 0; place < all_frames; place++) {
        const size_t cell = place / frame_count;
        const movie_frame *frame = &seen->movies[cell].frames[place % frame_count];
        for (size_t own = 0; own < rows_of(frame); own++, row++) {
            cells[row] = (double)cell + 1;
            values[row] =
                design->sizes && frame->clusters > 0 ? frame->sizes[own] : frame->clusters;
            if (times != NULL) {
                times[row] = frame->time;
            }
        }
    }
    return CF_OK;
}

static cf_status write_spells(const observations *seen, cf_result *result) {
    static const char *const sides[2][2] = {{"none", "right"}, {"left", "both"}};
    const size_t rows = seen->spell_count;
    double *cells = cf_result_add_vector(result, "spells.cell", rows);
    const char **states = cf_result_add_texts(result, "spells.state", rows);
    double *durations = cf_result_add_vector(result, "spells.duration", rows);
    const char **censored = cf_result_add_texts(result, "spells.censored", rows);
    uint64_t censored_count = 0;
    TRY(result->memory.status);
    for (size_t row = 0, cell = 0; row < rows; row++) {
        const observed_spell *spell = &seen->spells[row];
        cell += spell->left; /* as only the first of each cell is */
        cells[row] = (double)cell;
        states[row] = spell->together ? "together" : "apart";
        durations[row] = spell->duration;
        censored[row] = sides[spell->left][spell->right];
        censored_count += spell->left || spell->right;
    }
    cf_result_set_integer(result, "spell_count", rows);
    cf_result_set_integer(result, "censored_count", censored_count);
    return CF_OK;
}

static cf_status answer(cf_context *context, const cf_model_spec *spec,
                        const cf_experiment_request *design, cf_result *result) {
    SCRATCH(memory, context);
    model_family family;
    cf_model *model = NULL;
    observations seen;
    TRY(cf_family_create(&memory, spec, &family));
    TRY(cf_detection_declare(context, (detection){design->min_visible, design->detect}, &family));
    TRY(cf_model_at(&memory, &family, &family.parameters, &model));
    cf_model_describe(model, result);
    if (design->frames == 1 && design->interval != 0) {
        return FAIL(context, CF_ERROR_INPUT,
                    "--interval is the time between frames, but each cell has one; give --frames");
    }
    TRY(cf_experiment_simulate(&(analysis){context, model, &memory, result}, design, &seen));
    if (design->warmup > 0 && model_is_balanced(model)) {
        cf_result_note(result, "Each cell starts from an exact draw of the steady state, so "
                               "--warmup has no effect.");
    }
    cf_result_set_integer(result, "seed", design->seed);
    cf_result_set_integer(result, "cells", (uint64_t)design->cells);
    cf_result_set_integer(result, "frames", (uint64_t)design->frames);
    cf_result_set_number(result, "interval", design->frames > 1 ? design->interval : (double)NAN);
    TRY(write_movies(design, &seen, result));
    return design->spells ? write_spells(&seen, result) : CF_OK;
}

cf_status cf_experiment(cf_context *context, const cf_model_spec *model,
                        const cf_experiment_request *request, cf_result **result) {
    const int usual_cells = 100;
    cf_model_spec spec;
    cf_experiment_request design;
    *result = NULL;
    PUBLIC_CALL(context);
    TRY(cf_request_read(context, model, sizeof spec, &spec));
    TRY(cf_request_read(context, request, sizeof design, &design));
    design.cells = design.cells != 0 ? design.cells : usual_cells;
    design.frames = design.frames != 0 ? design.frames : 1;
    TRY(cf_result_create(context, result));
    return cf_result_finish(answer(context, &spec, &design, *result), result);
}
