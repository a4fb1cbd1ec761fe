#include "solve/eigen/descent.h"

#include "markov/vectors.h"
#include "numeric/random.h"

enum {
    MOST_STEPS = 20000,
    CLEANING = 16 /* steps between two projections of the residual */
};

/* A larger residual may rise for long while the quotient falls, so that is no stall. */
static const double EARLY = 1e-3;

/* A descent has stalled if its residual does not fall tenfold in LEAST_PATIENCE + PATIENCE
 * sqrt(d / rate) steps. That is about what it takes if the next rate is 5% away. */
static const double LEAST_PATIENCE = 12;
static const double PATIENCE = 8;

/* A direction whose square loses more than this factor to the modes is made orthogonal again. */
static const double CANCELLATION = 100;

/* The error of a rate is at least about this many roundings of its mode's mean exit rate. */
static const double STIFFNESS_MARGIN = 16;

/* The residual is updated by a recurrence. It is computed afresh when the rate has fallen by the
 * first factor, or when it nears what the errors of the other modes have left in it. */
static const double STALE_FACTOR = 10;
static const double STALE_MARGIN = 30;

/* A random start has a part of about 0.3 along every mode. A guess joins it with this length, so a
 * slower mode must gain only a factor of about 30 to take over. */
static const double GUESS_WEIGHT = 10;

typedef struct {
    const mode_set *set;
    size_t which;
    double *mode;
    mode_estimate now;
    double exit;                       /* the mean exit rate, weighted by the square of the mode */
    double fresh_rate, fresh_residual; /* when the residual was last taken afresh */
    double drift;                      /* of the quotient, by rounding */
    /* <z, r> and <z, the last r>, for the residual r and the preconditioned residual z. */
    double product, before;
    double keep, add, shift; /* for the next pass */
    double others;           /* the largest residual of another mode */
} descent;

typedef struct {
    const double *vector;
    double *const *others;
    size_t count;
} overlap_pass;

static pass_sums find_overlaps(const void *data, size_t first, size_t end) {
    const overlap_pass *work = data;
    pass_sums found = {{0}};
    for (size_t which = 0; which < work->count && which < PASS_SUMS; which++) {
        found.of[which] = partial_dot(work->vector, work->others[which], first, end);
    }
    return found;
}

void cf_modes_overlap(const mode_set *set, const double *vector) {
    for (size_t first = 0; first < set->count; first += PASS_SUMS) {
        const overlap_pass work = {vector, set->modes + first, set->count - first};
        const pass_sums found = run_pass(set->context, set->length, find_overlaps, &work);
        for (size_t which = 0; which < work.count && which < PASS_SUMS; which++) {
            set->overlaps[first + which] = found.of[which];
        }
    }
    allreduce_sum(set->context, set->overlaps, set->count);
}

/* A - shift */
static bipartite_step shifted(double shift) {
    return (bipartite_step){.rates = RATES_SYMMETRIC, .own = -shift, .own_exit = 1, .gather = -1};
}

cf_status cf_modes_residual(const mode_set *set, const double *mode, double rate) {
    return bipartite_apply(set->problem->chain->bipartite, shifted(rate), mode, set->residual);
}

static pass_sums run(const descent *work, vector_pass *pass) {
    return run_shared_pass(work->set->context, work->set->length, pass, work);
}

/* Smaller entries count for nothing, and their squares would be subnormal. */
static inline double floored(double entry) {
    return entry * entry > UNDERFLOW_GUARD ? entry : 0;
}

static pass_sums update_direction(const void *data, size_t first, size_t end) {
    const descent *work = data;
    const mode_set set = *work->set;
    const double keep = work->keep;
    for (size_t place = first; place < end; place++) {
        set.direction[place] =
            keep * set.direction[place] - set.inverse_exit[place] * set.residual[place];
    }
    return (pass_sums){{0}};
}

/* By Polak and Ribiere's rule. `earlier` is the last step's product, or infinite at a start. */
static cf_status choose_direction(descent *work, double earlier) {
    const mode_set *set = work->set;
    work->keep = fmax((work->product - work->before) / earlier, 0);
    (void)run_pass(set->context, set->length, update_direction, work);
    return cf_direction_eliminate(set, work->now.rate, work->keep);
}

static void subtract(double factor, const double *restrict term, double *restrict vector,
                     size_t first, size_t end) {
    for (size_t place = first; place < end; place++) {
        vector[place] -= factor * term[place];
    }
}

/* Removes the other modes from the residual. Also gives the mode's mean exit rate. */
static pass_sums clean_residual(const void *data, size_t first, size_t end) {
    const descent *work = data;
    const mode_set *set = work->set;
    const double *inverse_exit = set->inverse_exit;
    double exit = 0;
    for (size_t which = 0; which < set->count; which++) {
        subtract(set->overlaps[which], set->modes[which], set->residual, first, end);
    }
    for (size_t place = first; place < end; place++) {
        exit += inverse_exit[place] > 0
                    ? work->mode[place] * work->mode[place] / inverse_exit[place]
                    : 0;
    }
    return (pass_sums){{exit}};
}

/* Removes every mode from the direction, and updates its image on the odd states. The image of this
 * mode is its residual, and that of another is a multiple of itself. Gives <p, p> and <p, r>, for
 * the direction p. */
static pass_sums remove_overlaps(const void *data, size_t first, size_t end) {
    const descent *work = data;
    const mode_set set = *work->set;
    const size_t odd = bipartite_offset(set.problem->chain->bipartite, 1);
    for (size_t which = 0; which < set.count; which++) {
        const bool own = which == work->which;
        const double distance = own ? 1 : set.estimates[which].rate - work->now.rate;
        subtract(set.overlaps[which], set.modes[which], set.direction, first, end);
        subtract(set.overlaps[which] * distance, own ? set.residual : set.modes[which], set.image,
                 first > odd ? first : odd, end);
    }
    double square = 0;
    double product = 0;
#pragma omp simd simdlen(8) reduction(+ : square, product)
    for (size_t place = first; place < end; place++) {
        const double entry = set.direction[place] = floored(set.direction[place]);
        square += entry * entry;
        product += entry * set.residual[place];
    }
    return (pass_sums){{square, product}};
}

/* mode = keep mode + add direction, and its residual likewise, as the quotient rises by `shift`.
 * Gives <r, r>, <r, mode>, and Jacobi's part of `product` and of `before`. */
static pass_sums rotate_mode(const void *data, size_t first, size_t end) {
    const descent work = *(const descent *)data;
    const mode_set set = *work.set;
    double square = 0;
    double drift = 0;
    double product = 0;
    double before = 0;
#pragma omp simd simdlen(4) reduction(+ : square, drift, product, before)
    for (size_t place = first; place < end; place++) {
        const double old = set.residual[place];
        const double mode = work.mode[place] =
            work.keep * work.mode[place] + work.add * set.direction[place];
        const double residual = set.residual[place] =
            work.keep * old + work.add * set.image[place] - work.shift * mode;
        square += residual * residual;
        drift += residual * mode;
        product += residual * set.inverse_exit[place] * residual;
        before += residual * set.inverse_exit[place] * old;
    }
    return (pass_sums){{square, drift, product, before}};
}

static void move(descent *work, double keep, double add, double shift) {
    work->keep = keep;
    work->add = add;
    work->shift = shift;
    const pass_sums found = run(work, rotate_mode);
    const double rate = work->now.rate + shift;
    work->now = (mode_estimate){rate, sqrt(found.of[0]) / rate};
    work->drift = found.of[1];
    work->product = found.of[2];
    work->before = found.of[3];
}

/* Rotates the mode towards the direction, by the angle that gives the least quotient. The first
 * step takes the direction itself. A direction that is only rounding leaves the mode as it is. */
static cf_status take_step(descent *work, bool first) {
    const mode_set *set = work->set;
    pass_sums direction = {{0}};
    double removed = HUGE_VAL;
    for (int pass = 0; pass < 2 && removed > CANCELLATION * direction.of[0]; pass++) {
        cf_modes_overlap(set, set->direction);
        removed = partial_dot(set->overlaps, set->overlaps, 0, set->count);
        direction = run(work, remove_overlaps);
    }
    if (!(removed <= CANCELLATION * direction.of[0] && direction.of[0] > 0)) {
        return CF_OK;
    }
    /* The odd part of the image is known by now, but only as accurately as the other modes are. */
    TRY((first || work->others > EARLY ? bipartite_apply : bipartite_step_whole)(
        set->problem->chain->bipartite, shifted(work->now.rate), set->direction, set->image));
    const double length = sqrt(direction.of[0]);
    const double coupling = direction.of[1] / length;
    const double gap =
        cf_vector_dot(set->context, set->length, set->direction, set->image) / direction.of[0];
    const double angle = atan2(-2 * coupling, gap) / 2;
    if (first) {
        move(work, 0, 1 / length, gap);
    } else {
        move(work, cos(angle), sin(angle) / length,
             work->drift + sin(angle) * (2 * cos(angle) * coupling + sin(angle) * gap));
    }
    return CF_OK;
}

static bool is_stale(const descent *work) {
    return work->now.rate < work->fresh_rate / STALE_FACTOR ||
           (work->others <= EARLY &&
            work->now.residual < STALE_MARGIN * work->others * work->fresh_residual);
}

/* Recomputes the residual if it is stale. Then removes its parts along the other modes, which come
 * from their errors, and which no step could lower. */
static cf_status refresh_residual(descent *work) {
    const mode_set *set = work->set;
    if (is_stale(work)) {
        work->fresh_rate = work->now.rate;
        work->fresh_residual = work->now.residual;
        TRY(cf_modes_residual(set, work->mode, work->now.rate));
    }
    cf_modes_overlap(set, set->residual);
    set->overlaps[work->which] = 0;
    work->exit = run(work, clean_residual).of[0];
    return CF_OK;
}

static pass_sums draw_start(const void *data, size_t first, size_t end) {
    const mode_set *set = ((const descent *)data)->set;
    const uint64_t rank = (uint64_t)own_rank(set->context);
    uint64_t random = ((first << 10) + set->count + (rank << 48)) * 0x9e3779b97f4a7c15U;
    for (size_t place = first; place < end; place++) {
        set->direction[place] = set->problem->chain->live[place] * (pseudo_random(&random) - 0.5);
    }
    return (pass_sums){{0}};
}

static cf_status start(descent *work, bool random) {
    const mode_set *set = work->set;
    if (work->now.rate > 0) {
        TRY(cf_modes_residual(set, work->mode, work->now.rate));
        move(work, 1, 0, 0);
        return CF_OK;
    }
    const double length = sqrt(cf_vector_dot(set->context, set->length, work->mode, work->mode));
    if (length > 0 && !random) {
        vector_copy(set->context, set->length, work->mode, set->direction);
    } else {
        (void)run_pass(set->context, set->length, draw_start, work);
        cf_vector_add(set->context, set->length, length > 0 ? GUESS_WEIGHT / length : 0, work->mode,
                      set->direction);
    }
    vector_zero(set->context, set->length, work->mode);
    return take_step(work, true);
}

cf_status cf_descend(const mode_set *set, size_t which, descent_aim aim) {
    mode_estimate *estimate = &set->estimates[which];
    descent work = {set, which, set->modes[which], *estimate};
    for (size_t other = 0; other < set->count; other++) {
        work.others =
            other != which ? worse(work.others, set->estimates[other].residual) : work.others;
    }
    TRY(start(&work, aim.above > 0));
    work.fresh_rate = work.now.rate;
    work.fresh_residual = fmin(work.now.residual, 1);
    double earlier = HUGE_VAL;
    double milestone = HUGE_VAL; /* the residual when it last fell by a factor of 10 */
    for (int step = 0, idle = 0; step < MOST_STEPS && !descent_meets(work.now, aim);
         step++, idle++) {
        if (work.now.residual < milestone / 10 || milestone > EARLY) {
            milestone = fmin(milestone, work.now.residual);
            idle = 0;
        }
        if (idle > LEAST_PATIENCE + PATIENCE * sqrt(work.exit / work.now.rate) &&
            work.now.residual < EARLY) {
            break;
        }
        const double done = log(fmin(milestone, 1)) / log(aim.residual);
        TRY(cf_context_progress(set->context, "eigenvalues",
                                aim.progress[0] + aim.progress[1] * done));
        TRY(choose_direction(&work, earlier));
        earlier = work.product;
        /* Near the aim, the errors of the other modes show in the residual. */
        const bool cleans = step % CLEANING == CLEANING - 1 ||
                            work.now.residual < STALE_MARGIN * fmin(work.others, aim.residual);
        TRY(cleans ? refresh_residual(&work) : CF_OK);
        TRY(take_step(&work, false));
        if (STIFFNESS_MARGIN * ROUNDOFF * work.exit > set->problem->tolerance * work.now.rate) {
            return FAIL(set->context, CF_ERROR_ACCURACY,
                        "the rates are too far apart for iteration");
        }
    }
    *estimate = work.now;
    return CF_OK;
}
