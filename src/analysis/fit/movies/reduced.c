/* The reduced chain in its symmetric form. Its functions are orthonormal under the steady law of
 * each level, so u has one entry for a level: the root of its probability, at the constant. */
#include "analysis/fit/movies/chain.h"
#include "base/minmax.h"
#include "numeric/blas.h"
#include "reduced/ladder.h"

enum {
    EVERY_PEAK = 1000 /* up to this N, the steady law of K is sought on all levels */
};

static const double NEGLIGIBLE_LEVEL = 1e-13; /* against the likeliest */

/* A level lies one rung lower for each standard deviation of K, roughly, that parts it from those
 * that were seen. That depends on the data alone, so the likelihood stays smooth. */
static double importance_of(int clusters, level_span seen) {
    const double rung_gain = 100;
    const int distance = larger(seen.first - clusters, clusters - seen.last);
    return pow(rung_gain, -fmax(distance - 1, 0) / fmax(1.5, sqrt(seen.last) / 2));
}

/* Appends one row of a block, whose columns are those of `level`. */
static void append_block(const double *entries, const level_blocks *level, double factor,
                         size_t row, sparse_chain *matrix) {
    for (size_t place = 0; place < level->width; place++) {
        if (level->start + place != row) {
            const size_t entry = matrix->start[row + 1]++;
            matrix->column[entry] = (uint32_t)(level->start + place);
            matrix->rate[entry] = factor * entries[place];
        }
    }
}

static cf_status symmetrise(arena *owner, const level_matrix *blocks, const double *level_logs,
                            movie_chain *chain) {
    sparse_chain *matrix = &chain->matrix;
    size_t entries = 0;
    for (int level = 0; level < blocks->count; level++) {
        const level_span near = {larger(level - 1, 0), smaller(level + 1, blocks->count - 1)};
        entries += blocks->levels[level].width * span_size(blocks, near);
    }
    matrix->column = NEW(owner, uint32_t, entries);
    matrix->rate = NEW(owner, double, entries);
    chain->log_root = NEW(owner, double, blocks->size);
    chain->level_starts = NEW(owner, size_t, chain->clusters.last + 2);
    TRY(owner->status);
    for (int level = 0; level < blocks->count; level++) {
        const level_blocks *own = &blocks->levels[level];
        const double *logs = &level_logs[level];
        chain->level_starts[chain->clusters.first + level + 1] = own->start + own->width;
        for (size_t place = 0, row = own->start; place < own->width; place++, row++) {
            chain->log_root[row] = place == 0 ? *logs / 2 : -HUGE_VAL;
            matrix->exit[row] = own->within[place * own->width + place];
            matrix->start[row + 1] = matrix->start[row];
            if (own->down != NULL) {
                append_block(own->down + place * own[-1].width, own - 1,
                             exp((*logs - logs[-1]) / 2), row, matrix);
            }
            append_block(own->within + place * own->width, own, -1, row, matrix);
            if (own->up != NULL) {
                append_block(own->up + place * own[1].width, own + 1, exp((*logs - logs[1]) / 2),
                             row, matrix);
            }
        }
    }
    return CF_OK;
}

cf_status cf_movie_reduced_chain(arena *owner, const cf_model *model, level_span clusters,
                                 level_span seen, int place, movie_chain *chain) {
    SCRATCH(scratch, owner->context);
    reference_law reference;
    reduced_chain reduced;
    double operations = 0;
    double *importance = NEW(&scratch, double, clusters.last + 1);
    double *logs = NEW(&scratch, double, clusters.last + 1);
    TRY(cf_reference_create(&scratch, model, NULL, &reference));
    for (int level = clusters.first; level <= clusters.last; level++) {
        importance[level] = importance_of(level, seen);
    }
    /* Where K alone is a Markov chain, one function for each level is exact. */
    const reduced_plan plan = {&reference, clusters, reference.markov.holds ? 0 : place,
                               importance, 1e-16,    .operations = &operations};
    TRY(cf_reduced_create(&scratch, &plan, model, false, &reduced));
    cf_reduced_profile(&reduced, HUGE_VAL, logs);
    double total = 0;
    for (int level = 0; level < reduced.matrix.count; level++) {
        total += exp(logs[level]);
    }
    for (int level = 0; level < reduced.matrix.count; level++) {
        logs[level] -= log(total);
    }
    *chain = (movie_chain){.clusters = clusters,
                           .rounding = cf_model_rounding(model),
                           operations / WORK_PER_NANOSECOND};
    TRY(cf_sparse_create(owner, reduced.matrix.size, &chain->matrix));
    return symmetrise(owner, &reduced.matrix, logs, chain);
}

cf_status cf_movie_cover_steady_state(cf_context *context, const cf_model *model,
                                      level_span *clusters) {
    const int particles = model->particles;
    const int fewest = (particles + model->max_size - 1) / model->max_size;
    const int least_reach = 16;
    for (bool covered = false; !covered;) {
        SCRATCH(scratch, context);
        const int reach =
            particles <= EVERY_PEAK ? particles : clusters->last - clusters->first + least_reach;
        const level_span range = {larger(clusters->first - reach, fewest),
                                  smaller(clusters->last + reach, particles)};
        movie_chain chain;
        TRY(cf_movie_reduced_chain(&scratch, model, range, range, 0, &chain));
        for (int level = range.first; level <= range.last; level++) {
            if (2 * chain.log_root[level - range.first] > log(NEGLIGIBLE_LEVEL)) {
                *clusters =
                    (level_span){smaller(clusters->first, level), larger(clusters->last, level)};
            }
        }
        covered = (clusters->first > range.first || range.first == fewest) &&
                  (clusters->last < range.last || range.last == particles);
    }
    return CF_OK;
}
