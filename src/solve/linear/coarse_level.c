#include "solve/linear/coarse_level.h"

#include "markov/vectors.h"

#include <string.h>

enum {
    SAMPLES = 8, /* of each group, on each rank */
    PIECES = 8,
    MOST_CYCLES = 12,
    SWEEPS = 2 /* in a cycle */
};

/* The projection can understate the response on one side, so some of the plain step is kept. */
static const double REPLACED_SHARE = 0.9;

/* The sampled flows alone move a group's weight by about this factor. */
static const double SETTLED_FACTOR = 4;

cf_status cf_coarse_level_create(arena *owner, const generator *chain, const double *exit,
                                 bool transposed, coarse_level *level) {
    *level = (coarse_level){chain, exit, transposed};
    TRY(chain->services->group(chain, &level->groups));
    const size_t count = level->groups.count;
    const size_t band = level->groups.band;
    level->projection = (banded_chain){count, band, NEW(owner, double, count *(2 * band + 1)),
                                       NEW(owner, double, count), NEW(owner, double, count)};
    level->flows = NEW(owner, double, count);
    level->near_flows = NEW(owner, double, count);
    level->sums = NEW(owner, double, count);
    level->correction = NEW(owner, double, count);
    level->partial_sums = NEW(owner, double, PIECES *count);
    return owner->status;
}

/* Sums a times b, or a alone, over each group's places before `end`, on this rank. */
static void sum_by_group(const coarse_level *level, size_t end, const double *a, const double *b,
                         double *sums) {
    const size_t count = level->groups.count;
    const uint16_t *group_of = level->groups.group_of;
    const size_t pieces = end / PIECES > count ? PIECES : 1;
#pragma omp parallel for num_threads(level->chain->blocks->threads)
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
    const banded_chain *projection = &level->projection;
    const size_t entries = projection->size * (2 * projection->band + 1);
    SCRATCH(scratch, chain->memory->context);
    group_sample *samples = NEW(&scratch, group_sample, projection->size);
    TRY(scratch.status);
    draw(level, weights, samples);
    memset(projection->flows, 0, entries * sizeof *projection->flows);
#pragma omp parallel for num_threads(chain->blocks->threads) schedule(dynamic, 16)
    for (size_t group = 0; group < projection->size; group++) {
        for (size_t which = 0; which < samples[group].count; which++) {
            const size_t place = samples[group].places[which];
            const double flow = samples[group].shares[which] * level->flows[group];
            chain->services->add_moves(chain, place, flow / level->exit[place],
                                       banded_row(projection, group));
        }
    }
    allreduce_sum(scratch.context, projection->flows, entries);
    return cf_context_poll(scratch.context);
}

static size_t heaviest_group(const coarse_level *level) {
    size_t heaviest = 0;
    for (size_t group = 0; group < level->groups.count; group++) {
        heaviest = level->flows[group] > level->flows[heaviest] ? group : heaviest;
    }
    return heaviest;
}

/* A move to a group with no state is absorption, which is counted by itself. */
static void drop_lost_moves(const coarse_level *level) {
    const banded_chain *projection = &level->projection;
    for (size_t group = 0; group < projection->size; group++) {
        const size_t first = group > projection->band ? group - projection->band : 0;
        for (size_t other = first; !(level->flows[group] > 0) &&
                                   other <= group + projection->band && other < projection->size;
             other++) {
            (banded_row(projection, other) + group)[-(ptrdiff_t)other] = 0;
        }
    }
}

cf_status cf_coarse_level_project(coarse_level *level, const double *weights,
                                  const double *absorption) {
    const generator *chain = level->chain;
    const banded_chain *projection = &level->projection;
    const size_t bytes = projection->size * sizeof(double);
    sum_by_group(level, chain->size, weights, level->exit, level->flows);
    TRY(sample_flows(level, weights));
    allreduce_sum(chain->memory->context, level->flows, projection->size);
    sum_over_ranks(level, chain->blocks->size[0], weights, level->exit, level->near_flows);
    drop_lost_moves(level);
    if (absorption != NULL) {
        sum_over_ranks(level, chain->size, weights, absorption, projection->absorption);
    } else {
        /* Taking flow out of one group, and putting it back there, leaves the steady state. */
        memset(projection->absorption, 0, bytes);
        projection->absorption[heaviest_group(level)] = level->flows[heaviest_group(level)];
    }
    memcpy(projection->pivots, level->flows, bytes);
    cf_banded_factorise(projection);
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
    const size_t near = level->chain->blocks->size[0];
    const size_t count = level->groups.count;
    sum_over_ranks(level, near, residual, level->transposed ? level->exit : weights, level->sums);
    memcpy(level->correction, level->sums, count * sizeof *level->sums);
    cf_banded_solve(&level->projection, level->transposed, level->correction);
    for (size_t group = 0; group < count; group++) {
        const double flow = level->near_flows[group];
        level->correction[group] -= flow > 0 ? REPLACED_SHARE * level->sums[group] / flow : 0;
    }
    prolongation work = {level, weights, residual};
    work.into = into;
    (void)run_pass(level->chain->memory->context, near, add_correction, &work);
}

/* Every state keeps some weight, so that its group can be told to grow. */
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

/* Gauss-Seidel, on one side and then the other. */
static cf_status sweep(const generator *chain, const double *b, double *x) {
    const bipartite_step step = {.jump = true,
                                 .rates = RATES_TRANSPOSED,
                                 .gather = 1,
                                 .load = b != NULL,
                                 .other = b,
                                 .live = chain->live};
    return bipartite_apply(chain->blocks, step, x, x);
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

cf_status cf_coarse_level_settle(coarse_level *level, const double *b, const double *absorption,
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
    return CF_OK;
}
