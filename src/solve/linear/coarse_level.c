#include "solve/linear/coarse_level.h"

#include "markov/vectors.h"

#include <string.h>

enum {
    SAMPLES = 8, /* of each group, on each rank */
    PIECES = 8,
    MOST_CYCLES = 12,
    SWEEPS = 2 /* in a cycle */
};

/* The coarse solution replaces only this share of a residual's mean over each group, since it can
 * be too small on the even states alone. */
static const double REPLACED_SHARE = 0.9;

/* Aggregation stops when it moves the groups' weights by less than this factor, which is the noise
 * of the sampling. */
static const double SETTLED_FACTOR = 4;

/* A state under this still has little more than the floor that it was given. */
static const double UNREACHED = 1e20 * UNDERFLOW_GUARD;

cf_status cf_coarse_level_create(arena *owner, const generator *chain, const double *exit,
                                 bool transposed, coarse_level *level) {
    *level = (coarse_level){chain, exit, transposed};
    TRY(chain->structure->group(chain, &level->groups));
    const size_t count = level->groups.count;
    const size_t band = level->groups.band;
    double *entries = NEW(owner, double, count *(2 * band + 1));
    level->absorption = NEW(owner, double, count);
    level->flows = NEW(owner, double, count);
    level->even_flows = NEW(owner, double, count);
    level->sums = NEW(owner, double, count);
    level->correction = NEW(owner, double, count);
    level->partial_sums = NEW(owner, double, PIECES *count);
    TRY(owner->status);
    level->projection = (banded_matrix){count, band, 2 * band, entries + band};
    return CF_OK;
}

/* Sums a times b, or a alone, over each group's places before `end`, on this rank. */
static void sum_by_group(const coarse_level *level, size_t end, const double *a, const double *b,
                         double *sums) {
    const size_t count = level->groups.count;
    const uint16_t *group_of = level->groups.group_of;
    const size_t pieces = end / PIECES > count ? PIECES : 1;
#pragma omp parallel for num_threads(level->chain->bipartite->threads)
    for (size_t piece = 0; piece < pieces; piece++) {
        double *own = memset(level->partial_sums + piece * count, 0, count * sizeof *own);
        const size_t first = end * piece / pieces;
        const size_t last = end * (piece + 1) / pieces;
        for (size_t place = first; place < last; place++) {
            own[group_of[place]] += b != NULL ? a[place] * b[place] : a[place];
        }
    }
    memcpy(sums, level->partial_sums, count * sizeof *sums);
    for (size_t piece = 1; piece < pieces; piece++) {
        for (size_t group = 0; group < count; group++) {
            sums[group] += level->partial_sums[piece * count + group];
        }
    }
}

static void sum_over_ranks(const coarse_level *level, size_t end, const double *a, const double *b,
                           double *sums) {
    sum_by_group(level, end, a, b, sums);
    allreduce_sum(level->chain->memory->context, sums, level->groups.count);
}

typedef struct {
    size_t count;
    size_t places[SAMPLES];
    double shares[SAMPLES]; /* of the group's flow */
    double left;            /* until the next draw, in draws */
} group_sample;

/* Systematic sampling: a state is drawn as often as its share of its group's flow. */
static void draw(const coarse_level *level, const double *weights, group_sample *samples) {
    double *scale = level->correction;
    for (size_t group = 0; group < level->groups.count; group++) {
        samples[group].left = 0.5;
        scale[group] = level->flows[group] > DBL_MIN * SAMPLES ? SAMPLES / level->flows[group] : 0;
    }
    for (size_t place = 0; place < level->chain->size; place++) {
        const uint16_t group = level->groups.group_of[place];
        group_sample *sample = &samples[group];
        sample->left -= weights[place] * level->exit[place] * scale[group];
        if (sample->left < 0 && sample->count < SAMPLES) {
            const double draws = ceil(-sample->left);
            sample->left += draws;
            sample->places[sample->count] = place;
            sample->shares[sample->count++] = draws / SAMPLES;
        }
    }
}

static cf_status sample_flows(const coarse_level *level, const double *weights) {
    const generator *chain = level->chain;
    const banded_matrix *projection = &level->projection;
    const size_t entries = projection->size * (2 * projection->band + 1);
    SCRATCH(scratch, chain->memory->context);
    group_sample *samples = NEW(&scratch, group_sample, projection->size);
    TRY(scratch.status);
    draw(level, weights, samples);
    double *all = memset(projection->entries - projection->band, 0, entries * sizeof *all);
#pragma omp parallel for num_threads(chain->bipartite->threads) schedule(dynamic, 16)
    for (size_t group = 0; group < projection->size; group++) {
        for (size_t which = 0; which < samples[group].count; which++) {
            const size_t place = samples[group].places[which];
            const double flow = samples[group].shares[which] * level->flows[group];
            chain->structure->add_moves(chain, place, -flow / level->exit[place],
                                        banded_row(projection, group) + group);
        }
    }
    allreduce_sum(scratch.context, all, entries);
    return cf_context_poll(scratch.context);
}

static size_t heaviest_group(const coarse_level *level) {
    size_t heaviest = 0;
    for (size_t group = 0; group < level->groups.count; group++) {
        heaviest = level->flows[group] > level->flows[heaviest] ? group : heaviest;
    }
    return heaviest;
}

/* A move to a group that has no live state is absorption, which is summed separately. */
static void drop_lost_moves(const coarse_level *level) {
    const banded_matrix *projection = &level->projection;
    for (size_t group = 0; group < projection->size; group++) {
        const size_t first = group > projection->band ? group - projection->band : 0;
        for (size_t other = first; !(level->flows[group] > 0) &&
                                   other <= group + projection->band && other < projection->size;
             other++) {
            banded_row(projection, other)[group] = 0;
        }
    }
}

cf_status cf_coarse_level_project(coarse_level *level, const double *weights,
                                  const double *absorption) {
    const generator *chain = level->chain;
    const banded_matrix *projection = &level->projection;
    sum_by_group(level, chain->size, weights, level->exit, level->flows);
    TRY(sample_flows(level, weights));
    allreduce_sum(chain->memory->context, level->flows, projection->size);
    sum_over_ranks(level, chain->bipartite->size[0], weights, level->exit, level->even_flows);
    drop_lost_moves(level);
    if (absorption != NULL) {
        sum_over_ranks(level, chain->size, weights, absorption, level->absorption);
    } else {
        /* A closed chain is singular. So flow is taken out of one group here, and put back there as
         * the right side, which leaves the steady state as it is. */
        memset(level->absorption, 0, projection->size * sizeof *level->absorption);
        level->absorption[heaviest_group(level)] = level->flows[heaviest_group(level)];
    }
    cf_banded_factorise(projection, level->absorption);
    /* Sampling may miss every way out of a group, which is then taken to empty in one jump. */
    for (size_t group = 0; group < projection->size; group++) {
        double *pivot = banded_row(projection, group) + group;
        *pivot = *pivot > 0 ? *pivot : level->flows[group];
    }
    return CF_OK;
}

double cf_coarse_level_jumps(const coarse_level *level) {
    double most = 0;
    memcpy(level->sums, level->flows, level->groups.count * sizeof *level->sums);
    cf_banded_solve(&level->projection, false, level->sums);
    for (size_t group = 0; group < level->groups.count; group++) {
        most = worse(most, level->sums[group]);
    }
    return most;
}

typedef struct {
    const coarse_level *level;
    const double *weights, *from;
    double *into;
} prolongation;

static pass_sums add_correction(const void *data, size_t first, size_t end) {
    const prolongation work = *(const prolongation *)data;
    const double *correction = work.level->correction;
    const uint16_t *group_of = work.level->groups.group_of;
    const bool *live = work.level->chain->live;
    for (size_t place = first; work.level->transposed && place < end; place++) {
        work.into[place] = work.from[place] + work.weights[place] * correction[group_of[place]];
    }
    for (size_t place = first; !work.level->transposed && place < end; place++) {
        work.into[place] = work.from[place] + live[place] * correction[group_of[place]];
    }
    return (pass_sums){{0}};
}

void cf_coarse_level_precondition(const coarse_level *level, const double *weights,
                                  const double *residual, double *into) {
    const size_t even = level->chain->bipartite->size[0];
    const size_t count = level->groups.count;
    sum_over_ranks(level, even, residual, level->transposed ? level->exit : weights, level->sums);
    memcpy(level->correction, level->sums, count * sizeof *level->sums);
    cf_banded_solve(&level->projection, level->transposed, level->correction);
    for (size_t group = 0; group < count; group++) {
        const double flow = level->even_flows[group];
        level->correction[group] -= flow > 0 ? REPLACED_SHARE * level->sums[group] / flow : 0;
    }
    prolongation work = {level, weights, residual};
    work.into = into;
    (void)run_pass(level->chain->memory->context, even, add_correction, &work);
}

/* Multiplies each group by its factor. No state is left at 0, where no factor could raise it. */
static pass_sums rescale(const void *data, size_t first, size_t end) {
    const prolongation work = *(const prolongation *)data;
    const coarse_level *level = work.level;
    for (size_t place = first; place < end; place++) {
        const double value = work.into[place] * level->correction[level->groups.group_of[place]];
        work.into[place] = level->exit[place] > 0 ? at_least(value, UNDERFLOW_GUARD) : 0;
    }
    return (pass_sums){{0}};
}

static void solve_for_factors(const coarse_level *level, const double *b) {
    const size_t count = level->groups.count;
    double *factors = level->correction;
    if (b != NULL) {
        sum_over_ranks(level, level->chain->size, b, NULL, factors);
    } else {
        memset(factors, 0, count * sizeof *factors);
        factors[heaviest_group(level)] = level->flows[heaviest_group(level)];
    }
    cf_banded_solve(&level->projection, true, factors);
    for (size_t group = 0; group < count; group++) {
        const double weight = factors[group] * level->flows[group];
        factors[group] = weight > 0 && isfinite(weight) ? factors[group] : 1;
    }
}

/* Gauss-Seidel on A^T x = b: the even states, and then the odd. */
static cf_status sweep(const generator *chain, const double *b, double *x) {
    const bipartite_step step = {.jump = true,
                                 .rates = RATES_TRANSPOSED,
                                 .gather = 1,
                                 .load = b != NULL,
                                 .other = b,
                                 .live = chain->live};
    return bipartite_apply(chain->bipartite, step, x, x);
}

/* The mean logarithm of the factor by which the groups' flows differ from the earlier ones. */
static double distance_from(const coarse_level *level, const double *earlier) {
    double sum = 0;
    double count = 0;
    for (size_t group = 0; group < level->groups.count; group++) {
        if (level->flows[group] > 0 && earlier[group] > 0) {
            sum += fabs(log(level->flows[group]) - log(earlier[group]));
            count++;
        }
    }
    return sum / fmax(count, 1);
}

static pass_sums count_unreached(const void *data, size_t first, size_t end) {
    const prolongation work = *(const prolongation *)data;
    double count = 0;
    for (size_t place = first; place < end; place++) {
        count += work.level->exit[place] > 0 && work.into[place] < UNREACHED;
    }
    return (pass_sums){{count}};
}

/* The groups can settle while a few states, many moves from any source, have had no flow yet. Their
 * residuals would overflow beside their sizes, so sweeps go on while they reach more states. */
static cf_status reach_all_states(const coarse_level *level, const double *b, double *x) {
    const generator *chain = level->chain;
    prolongation work = {level};
    work.into = x;
    for (double before = HUGE_VAL;;) {
        const double left =
            run_shared_pass(chain->memory->context, chain->size, count_unreached, &work).of[0];
        if (left == 0 || left >= before) {
            return CF_OK;
        }
        before = left;
        TRY(sweep(chain, b, x));
    }
}

cf_status cf_coarse_level_aggregate(coarse_level *level, const double *b, const double *absorption,
                                    double *x) {
    cf_context *context = level->chain->memory->context;
    const prolongation work = {level, .into = x};
    for (size_t group = 0; group < level->groups.count; group++) {
        level->correction[group] = 1;
    }
    (void)run_pass(context, level->chain->size, rescale, &work);
    const size_t size = level->chain->size;
    double moved = HUGE_VAL;
    for (int cycle = 0; cycle < MOST_CYCLES && moved > log(SETTLED_FACTOR); cycle++) {
        TRY(cf_context_progress(context, "aggregating", (double)cycle / MOST_CYCLES));
        TRY(cf_coarse_level_project(level, x, absorption));
        solve_for_factors(level, b);
        (void)run_pass(context, size, rescale, &work);
        for (int done = 0; done < SWEEPS; done++) {
            TRY(sweep(level->chain, b, x));
        }
        if (b == NULL) {
            cf_vector_scale(context, size, 1 / cf_vector_most(context, size, x), x, x);
        }
        sum_over_ranks(level, size, x, level->exit, level->sums);
        moved = distance_from(level, level->sums);
    }
    return b != NULL ? reach_all_states(level, b, x) : CF_OK;
}
