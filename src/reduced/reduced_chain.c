#include "reduced/reduced_chain.h"

#include "base/minmax.h"
#include "numeric/blas.h"
#include "numeric/dense.h"

#include <omp.h>

/* A function is left out if rounding would change its mean square by more than this, times 3 for
 * each rung. Each rung also has a slightly different tilt, which alters nothing else but its
 * rounding. So rungs do not agree merely because they share their rounding, or lack the same
 * functions. */
static const double MOST_ROUNDING = 3e-10;
static const double NUDGE = 0.003;

/* A level that matters this many times less lies one rung lower. */
static const double RUNG_GAIN = 100;

const int cf_rung_terms[RUNGS] = {1, 3, 6, 11, 19, 32, 52, 84, 134, MOST_RUNG_TERMS};

typedef struct {
    cf_context *context;
    reduced_chain *chain;
    const reduced_plan *plan;
    function_choice choice;
    level_moments *moments;
    int threads;
    size_t room; /* for each thread */
    double *work;
} builder;

typedef void level_task(const builder *build, int level, double *work);

/* The levels of few clusters come first, and cost the most. */
static cf_status for_each_level(const builder *build, level_task *task) {
#pragma omp parallel for schedule(dynamic) num_threads(build->threads)
    for (int level = 0; level < build->chain->matrix.count; level++) {
        if (!cf_context_interrupted(build->context)) {
            task(build, level, build->work + (size_t)omp_get_thread_num() * build->room);
        }
    }
    return cf_context_poll(build->context);
}

static double importance_of(const reduced_plan *plan, int level) {
    const double least = 1e-10;
    return plan->importance != NULL
               ? fmin(fmax(plan->importance[plan->clusters.first + level], least), 1)
               : 1;
}

static double negligible_on(const reduced_plan *plan, int level) {
    const double most = 1e-5;
    return fmin(plan->negligible / importance_of(plan, level), most);
}

static void tilt_level(const builder *build, int level, double *work) {
    reduced_level *own = &build->chain->levels[level];
    (void)work;
    cf_size_law_tilt(build->plan->reference, build->chain->least_clusters + level,
                     negligible_on(build->plan, level), NUDGE * build->plan->rung, &own->sizes);
    own->sizes.count = own->basis->statistics;
}

static void fill_level(const builder *build, int level, double *work) {
    cf_size_law_fill(&build->choice, work, &build->chain->levels[level].sizes);
}

/* Gram-Schmidt, twice, on the coefficients of the U-statistics. Returns the functions' number. */
static size_t orthonormalise(const level_basis *basis, const level_moments *moments,
                             double most_rounding, double *functions, double *work) {
    const size_t count = (size_t)basis->count;
    double *images = work; /* each function times the Gram matrix */
    double *parts = work + count * count;
    size_t width = 0;
    for (size_t term = 0; term < count; term++) {
        double *next = memset(functions + width * count, 0, count * sizeof *next);
        next[term] = 1;
        for (int pass = 0; pass < 2 && width > 0; pass++) {
            dense_times_column(width, count, images, next, parts);
            dense_row_times(width, count, -1, parts, functions, 1, next);
        }
        cblas_dgemv(CblasRowMajor, CblasNoTrans, (int)count, (int)count, 1, moments->gram,
                    moments->basis->count, next, 1, 0, images + width * count, 1);
        double magnitude = 0; /* of the terms of its mean square */
        for (size_t other = 0; other <= term; other++) {
            magnitude += next[other] * next[other] / basis->terms[other].factorial;
        }
        const double square = dense_dot(count, next, images + width * count);
        if (term == 0 || ROUNDOFF * moments->cancellation * magnitude < most_rounding * square) {
            cblas_dscal((int)count, 1 / sqrt(square), next, 1);
            cblas_dscal((int)count, 1 / sqrt(square), images + width++ * count, 1);
        }
    }
    return width;
}

/* product = block F^T, where F has a level's functions as its rows. */
static void to_functions(const builder *build, int level, size_t rows, const double *block,
                         int stride, double *product) {
    const reduced_level *own = &build->chain->levels[level];
    const int width = (int)build->chain->matrix.levels[level].width;
    cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasTrans, (int)rows, width, own->basis->count, 1,
                block, stride, own->functions, own->basis->count, 0, product, width);
}

static void measure_level(const builder *build, int level, double *work) {
    level_moments *moments = &build->moments[level];
    reduced_level *own = &build->chain->levels[level];
    const size_t count = (size_t)own->basis->count;
    const size_t sizes = (size_t)own->sizes.largest + 1;
    cf_moments_find(build->context->simd, work, moments);
    const size_t width = orthonormalise(
        own->basis, moments, MOST_ROUNDING * pow(3, build->plan->rung), work, work + count * count);
    own->functions = memcpy(moments->gram, work, width * count * sizeof *work);
    own->defect = ROUNDOFF * moments->cancellation * (16 + own->sizes.clusters) + moments->outside;
    /* A level that lags on the lowest rungs has not yet shown in the changes how wrong it is. */
    const ptrdiff_t rung = own->basis - build->chain->bases;
    own->defect += rung < smaller(build->plan->rung, 2);
    build->chain->matrix.levels[level].width = width;
    if (own->counts != NULL) {
        to_functions(build, level, sizes, own->counts, moments->basis->count, work);
        memcpy(own->counts, work, sizes * width * sizeof *work);
    }
    moments->operations += 40.0 * (double)(count * count * count) + 6000.0 * (double)sizes;
}

static void project_level(const builder *build, int level, double *work) {
    const reduced_level *own = &build->chain->levels[level];
    const level_blocks *blocks = &build->chain->matrix.levels[level];
    const size_t count = (size_t)own->basis->count;
    const size_t width = blocks->width;
    double *const all[] = {blocks->down, blocks->within, blocks->up, own->product};
    const int steps[] = {-1, 0, 1, 0}; /* to the level of each one's columns */
    for (size_t which = 0; which < sizeof steps / sizeof *steps; which++) {
        if (all[which] != NULL) {
            to_functions(build, level + steps[which], count, all[which],
                         build->moments[level].basis->count, work);
            dense_multiply(width, count, blocks[steps[which]].width, 1, own->functions, work, 0,
                           all[which]);
        }
    }
    for (size_t row = 0; row < width; row++) { /* R conserves probability to the last digit */
        blocks->within[row * width] =
            (blocks->down != NULL ? blocks->down[row * blocks[-1].width] : 0) +
            (blocks->up != NULL ? blocks->up[row * blocks[1].width] : 0);
    }
}

static cf_status find_split_rates(arena *owner, builder *build) {
    int largest = 1;
    for (int level = 0; level < build->chain->matrix.count; level++) {
        largest = larger(largest, build->chain->levels[level].sizes.largest);
    }
    double *rates = NEW(owner, double, largest + 1);
    TRY(owner->status);
    for (int size = 2; size <= largest && build->plan->rung > 0; size++) {
        rates[size] = cf_model_split_rate(build->plan->reference->model, size);
    }
    build->choice.split_rates = rates;
    return CF_OK;
}

/* The means between two levels need the larger of their bases. */
static const level_basis *widest_basis(const reduced_chain *chain, int level) {
    const level_basis *widest = chain->levels[level].basis;
    for (int other = larger(level - 1, 0); other <= smaller(level + 1, chain->matrix.count - 1);
         other++) {
        widest =
            chain->levels[other].basis->count > widest->count ? chain->levels[other].basis : widest;
    }
    return widest;
}

/* Gives each level its arrays out of `storage`, unless that is NULL. Returns their whole length. */
static size_t lay_out(builder *build, const cf_model *model, bool with_counts, bool with_events,
                      double *storage) {
    reduced_chain *chain = build->chain;
    size_t used = 0;
    for (int level = 0; level < chain->matrix.count; level++) {
        reduced_level *own = &chain->levels[level];
        const level_basis *basis = widest_basis(chain, level);
        const size_t count = (size_t)basis->count;
        const size_t sizes = (size_t)own->sizes.largest + 1;
        const bool merges = level > 0;
        const bool splits = level + 1 < chain->matrix.count;
        level_moments *moments = &build->moments[level];
        *moments = (level_moments){model,
                                   basis,
                                   {&own->sizes, with_events && merges ? &own[-1].sizes : NULL,
                                    with_events && splits ? &own[1].sizes : NULL},
                                   build->plan->observed,
                                   negligible_on(build->plan, level)};
        moments->gram = take_doubles(storage, &used, count * count);
        moments->within = take_doubles(storage, &used, count * count);
        moments->down = take_doubles(storage, &used, count * count);
        moments->up = take_doubles(storage, &used, count * count);
        moments->product = own->product =
            moments->observed != NULL ? take_doubles(storage, &used, count * count) : NULL;
        moments->sizes = own->counts =
            with_counts ? take_doubles(storage, &used, sizes * count) : NULL;
        own->sizes.law = take_doubles(storage, &used, sizes);
        own->sizes.functions = take_doubles(storage, &used, sizes * (size_t)(own->sizes.count + 1));
        chain->matrix.levels[level] = (level_blocks){0, 1, merges ? moments->down : NULL,
                                                     moments->within, splits ? moments->up : NULL};
        size_t room = own->sizes.largest > 0 ? cf_moments_room(moments) : 0;
        (void)take_doubles(NULL, &room, (sizes + 3 * count) * count);
        build->room = room > build->room ? room : build->room;
    }
    return used;
}

/* With `with_events` false, the blocks are left to the caller. */
static cf_status build_levels(arena *owner, builder *build, const cf_model *model, bool with_counts,
                              bool with_events) {
    SCRATCH(scratch, owner->context);
    const bool with_sizes = with_counts || with_events || build->plan->observed != NULL;
    build->moments = NEW(&scratch, level_moments, build->chain->matrix.count);
    TRY(scratch.status);
    TRY(with_sizes ? for_each_level(build, tilt_level) : CF_OK);
    TRY(find_split_rates(&scratch, build));
    double *storage = NEW(owner, double, lay_out(build, model, with_counts, with_events, NULL));
    build->work = NEW(&scratch, double, (size_t)build->threads * build->room);
    TRY(owner->status);
    TRY(scratch.status);
    (void)lay_out(build, model, with_counts, with_events, storage);
    if (!with_sizes) {
        return CF_OK;
    }
    TRY(for_each_level(build, fill_level));
    TRY(for_each_level(build, measure_level));
    for (int level = 0; level < build->chain->matrix.count; level++) {
        *build->plan->operations += build->moments[level].operations;
    }
    return for_each_level(build, project_level);
}

/* K - 1 gaps can close, and N - K bonds can break. */
static void set_markov_rates(const cf_model *model, markov_rates rates, reduced_chain *chain) {
    for (int level = 0; level < chain->matrix.count; level++) {
        level_blocks *blocks = &chain->matrix.levels[level];
        const double clusters = chain->least_clusters + level;
        blocks->within[0] = 0;
        if (blocks->down != NULL) {
            blocks->within[0] += *blocks->down =
                (clusters - 1) * (rates.base * clusters / 2 + rates.slope * model->particles);
        }
        if (blocks->up != NULL) {
            blocks->within[0] += *blocks->up = rates.split * (model->particles - clusters);
        }
    }
}

cf_status cf_reduced_create(arena *owner, const reduced_plan *plan, const cf_model *model,
                            bool with_counts, reduced_chain *chain) {
    cf_context *context = owner->context;
    const int levels = plan->clusters.last - plan->clusters.first + 1;
    *chain =
        (reduced_chain){{levels, NEW(owner, level_blocks, levels), .operations = plan->operations},
                        plan->clusters.first,
                        NEW(owner, level_basis, plan->rung + 1),
                        .levels = NEW(owner, reduced_level, levels)};
    TRY(owner->status);
    for (int rung = 0; rung <= plan->rung; rung++) {
        TRY(cf_level_basis_create(owner, cf_rung_terms[rung], &chain->bases[rung]));
    }
    chain->degree = chain->bases[plan->rung].degree;
    for (int level = 0; level < levels; level++) {
        const int lag = (int)(-log(importance_of(plan, level)) / log(RUNG_GAIN));
        chain->levels[level].basis = &chain->bases[larger(plan->rung - lag, 0)];
    }
    TRY(cf_blas_prepare(context, 1, 0, "the reduced chain"));
    const double work = 200.0 * levels * (pow(cf_rung_terms[plan->rung], 2) + model->max_size);
    builder build = {context,
                     chain,
                     plan,
                     {plan->reference, .first = plan->observed},
                     .threads = cf_context_threads_for(context, work)};
    const markov_rates markov = plan->rung > 0                    ? (markov_rates){false}
                                : model == plan->reference->model ? plan->reference->markov
                                                                  : cf_markov_rates(model);
    TRY(build_levels(owner, &build, model, with_counts, !markov.holds));
    if (markov.holds) {
        set_markov_rates(model, markov, chain);
    }
    for (int level = 0; level < levels; level++) {
        chain->matrix.levels[level].start = chain->matrix.size;
        chain->matrix.size += chain->matrix.levels[level].width;
    }
    return CF_OK;
}

cf_status cf_reduced_start(cf_context *context, const reduced_chain *chain, const partition *start,
                           double *law) {
    SCRATCH(scratch, context);
    const int level = cf_partition_clusters(start) - chain->least_clusters;
    const reduced_level *own = &chain->levels[level];
    const level_blocks *blocks = &chain->matrix.levels[level];
    double *values = NEW(&scratch, double, own->basis->count); /* of the U-statistics */
    TRY(scratch.status);
    memset(law, 0, chain->matrix.size * sizeof *law);
    law[blocks->start] = values[0] = 1;
    if (own->basis->count == 1) {
        return CF_OK;
    }
    for (int run = 0; run < start->distinct; run++) {
        const part_run part = start->runs[run];
        if (part.size > own->sizes.largest) {
            return FAIL(context, CF_ERROR_ACCURACY,
                        "a cluster of %d is too unusual for it among %d clusters", part.size,
                        own->sizes.clusters);
        }
        for (int cluster = 0; cluster < part.count; cluster++) {
            for (int term = own->basis->count - 1; term > 0; term--) {
                const struct basis_term *ways = &own->basis->terms[term];
                for (int way = 1; way < ways->way_count[1]; way++) {
                    values[term] +=
                        level_function(&own->sizes, ways->ways[way].feature)[part.size] *
                        values[ways->ways[way].quotient];
                }
            }
        }
    }
    dense_times_column(blocks->width, (size_t)own->basis->count, own->functions, values,
                       law + blocks->start);
    return CF_OK;
}

void cf_reduced_add_counts(const reduced_chain *chain, const double *law, double *counts) {
    for (int level = 0; level < chain->matrix.count; level++) {
        const level_blocks *blocks = &chain->matrix.levels[level];
        const reduced_level *own = &chain->levels[level];
        if (law[blocks->start] != 0) {
            cblas_dgemv(CblasRowMajor, CblasNoTrans, own->sizes.largest + 1, (int)blocks->width, 1,
                        own->counts, (int)blocks->width, law + blocks->start, 1, 1, counts, 1);
        }
    }
}
