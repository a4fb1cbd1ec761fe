#include "solve/linear/refine.h"

#include "markov/vectors.h"

enum {
    MOST_ROUNDS = 24,
    MOST_ROUGH_ROUNDS = 5,
    SUPERSOLUTION_ROUNDS = 3,
    /* Rounds in a row that fail to halve the correction, before giving up. */
    PATIENCE = 4,
    /* The right side is lifted to about 2^LIFT, to keep small entries clear of underflow. */
    LIFT = 300
};

/* A solution that changes by more than this is too rough to scale a supersolution. */
static const double MOST_CHANGE = 1e-3;

/* The residual that is asked of a supersolution; and a margin too small to be worth keeping. */
static const double SUPERSOLUTION_AIM = 0.5;
static const double LEAST_MARGIN = 0.1;

/* The share of the tolerance that a correction aims at. */
static const double AIM = 0.7;

/* A goal of this many roundings can do without the low part, and so without its memory. */
static const double PLAIN_ROUNDINGS = 16;

/* An entry that a correction shrinks by more than this factor has lost the digits it gained. */
static const double MOST_SHRINKING = 30;

typedef struct {
    const refinable_system *system;
    refine_vectors *vectors;
    double *b;
    double *high, *low; /* the solution, in double-double */
    double *r;
    double *slack;     /* at least the true |r|; also holds a correction, and at last the error */
    double *g, margin; /* a supersolution: A g >= margin d x */
    bool keeps_low;    /* whether corrections keep the low part */
    double factor[2];  /* for the next pass */
    correction_request aim;
} refinement;

/* When distributed, the vectors are one rank's share, so each decision is taken over all ranks. */
static pass_sums run(const refinement *work, vector_pass *pass) {
    return run_shared_pass(work->system->context, work->system->size, pass, work);
}

/* Bound (1) with g = x, where A x >= b - slack. The ratio is infinite unless b is positive. */
static pass_sums compare_with_right_side(const void *data, size_t first, size_t end) {
    const refinement work = *(const refinement *)data;
    const double *exit = work.system->exit;
    double ratio = 0;
    for (size_t state = first; state < end; state++) {
        const double slack = work.slack[state] += fabs(work.r[state]);
        const double least = work.b[state] - slack;
        ratio = exit[state] > 0 ? worse(ratio, least > 0 ? slack / least : HUGE_VAL) : ratio;
    }
    return (pass_sums){.most = ratio};
}

static double flow_of(const refinement *work, size_t state) {
    return work->system->exit[state] * at_least(work->high[state], LEAST_SCALE);
}

static pass_sums compare_with_flow(const void *data, size_t first, size_t end) {
    const refinement work = *(const refinement *)data;
    const double *exit = work.system->exit;
    double ratio = 0;
    for (size_t state = first; state < end; state++) {
        ratio = exit[state] > 0 ? worse(ratio, work.slack[state] / flow_of(&work, state)) : ratio;
    }
    return (pass_sums){.most = ratio};
}

/* Bound (1): error = factor g, plus the rounding of x; gives its largest relative size. */
static pass_sums bound_by_supersolution(const void *data, size_t first, size_t end) {
    const refinement work = *(const refinement *)data;
    const double negligible = ldexp(NEGLIGIBLE_SHARE, LIFT);
    double relative = 0;
    for (size_t state = first; state < end; state++) {
        work.slack[state] = work.factor[0] * work.g[state] + 2 * ROUNDOFF * work.high[state];
        relative = worse(relative, work.slack[state] / at_least(work.high[state], negligible));
    }
    return (pass_sums){.most = relative};
}

/* Takes the residual, and leaves the error if that is within the tolerance. */
static cf_status measure(refinement *work, double tolerance, double *reached) {
    const refinable_system *system = work->system;
    TRY(system->residual(system->data, work->b, work->high, work->low, work->r, work->slack));
    *reached = run(work, compare_with_right_side).most + 2 * ROUNDOFF;
    if (*reached <= tolerance) {
        cf_vector_scale(system->context, system->size, *reached, work->high, work->slack);
    } else if (work->g != NULL) {
        work->factor[0] = run(work, compare_with_flow).most / work->margin;
        *reached = fmin(*reached, run(work, bound_by_supersolution).most);
    }
    return cf_context_poll(system->context);
}

/* The solution is not negative, so taking magnitudes brings no entry further from it. */
static pass_sums add_correction(const void *data, size_t first, size_t end) {
    const refinement work = *(const refinement *)data;
    double change = 0;
    for (size_t state = first; state < end; state++) {
        const double_double sum =
            double_double_add((double_double){work.high[state], work.low[state]},
                              (double_double){work.slack[state], 0});
        work.high[state] = fabs(sum.high);
        if (work.keeps_low) {
            work.low[state] = sum.high < 0 ? -sum.low : sum.low;
        }
        change = worse(change, fabs(work.slack[state]) / at_least(work.high[state], LEAST_SCALE));
    }
    return (pass_sums){.most = change};
}

/* Applies one correction, and gives its largest relative size. */
static cf_status correct(refinement *work, double *change) {
    work->aim.scale = work->high;
    work->aim.x = work->slack;
    TRY(work->system->correct(work->system->data, &work->aim));
    *change = run(work, add_correction).most;
    /* No entry has grown by more than this, and the roundings. */
    work->margin *= 1 - *change - 4 * ROUNDOFF;
    work->g = work->margin > LEAST_MARGIN ? work->g : NULL;
    return CF_OK;
}

static pass_sums start_supersolution(const void *data, size_t first, size_t end) {
    const refinement work = *(const refinement *)data;
    for (size_t state = first; state < end; state++) {
        work.g[state] = 0;
        work.r[state] = flow_of(&work, state);
    }
    return (pass_sums){{0}};
}

/* Gives the largest g / x. */
static pass_sums add_to_supersolution(const void *data, size_t first, size_t end) {
    const refinement work = *(const refinement *)data;
    const double negligible = ldexp(NEGLIGIBLE_SHARE, LIFT);
    double jumps = 0;
    for (size_t state = first; state < end; state++) {
        work.g[state] = fabs(work.g[state] + work.slack[state]);
        jumps = worse(jumps, work.g[state] / at_least(work.high[state], negligible));
    }
    return (pass_sums){.most = jumps};
}

/* Completes the residual of g, and gives the largest share by which A g can fall short of d x. */
static pass_sums find_shortfall(const void *data, size_t first, size_t end) {
    const refinement work = *(const refinement *)data;
    double most = 0;
    for (size_t state = first; state < end; state++) {
        const double flow = flow_of(&work, state);
        work.r[state] += flow;
        most = flow > 0 ? worse(most, (work.r[state] + work.slack[state]) / flow) : most;
    }
    return (pass_sums){.most = most};
}

/* Solves A g = d x roughly, and proves its margin. Then g / x is about the mean number of jumps to
 * absorption, which is the factor by which the residual must be smaller than the tolerance. */
static cf_status find_supersolution(refinement *work, double tolerance) {
    const refinable_system *system = work->system;
    refine_vectors *vectors = work->vectors;
    if (vectors->supersolution == NULL) {
        vectors->supersolution = NEW(vectors->memory, double, system->size);
    }
    TRY(vectors->memory->status);
    work->g = vectors->supersolution;
    (void)run(work, start_supersolution);
    for (int round = 0; round < SUPERSOLUTION_ROUNDS; round++) {
        correction_request request = {work->r, work->high, NULL, SUPERSOLUTION_AIM, work->slack};
        TRY(system->correct(system->data, &request));
        const double jumps = run(work, add_to_supersolution).most;
        TRY(system->residual(system->data, NULL, work->g, NULL, work->r, work->slack));
        work->margin = 1 - run(work, find_shortfall).most - 4 * ROUNDOFF;
        if (work->margin > 2 * LEAST_MARGIN) {
            work->aim.enough = NULL;
            work->aim.share = AIM * tolerance * work->margin / jumps;
            return CF_OK;
        }
    }
    work->g = NULL;
    return CF_OK;
}

/* Gives a rough solution its first few digits, for which a plain residual will do. */
static cf_status find_first_digits(refinement *work) {
    const refinable_system *system = work->system;
    const correction_request aim = work->aim;
    double change = HUGE_VAL;
    work->aim = (correction_request){work->r};
    for (int round = 0; round < MOST_ROUGH_ROUNDS && change > MOST_SHRINKING; round++) {
        TRY(system->residual(system->data, work->b, work->high, NULL, work->r, work->slack));
        TRY(correct(work, &change));
    }
    work->aim = aim;
    return CF_OK;
}

static cf_status iterate(refinement *work, double tolerance) {
    double change = HUGE_VAL;
    double least_change = HUGE_VAL;
    double reached = HUGE_VAL;
    int setbacks = 0;
    if (work->system->rough_start) {
        TRY(find_first_digits(work));
        TRY(work->aim.enough == NULL ? find_supersolution(work, tolerance) : CF_OK);
    }
    for (int round = 0, idle = 0;
         round < MOST_ROUNDS && idle < PATIENCE && setbacks < PATIENCE && !isnan(change); round++) {
        TRY(measure(work, tolerance, &reached));
        if (!(reached <= tolerance) && work->g == NULL && change < MOST_CHANGE) {
            TRY(find_supersolution(work, tolerance));
            setbacks += work->g != NULL ? 0 : 2;
            TRY(measure(work, tolerance, &reached));
        }
        if (reached <= tolerance) {
            return CF_OK;
        }
        work->keeps_low =
            round > 0 || work->g == NULL || work->aim.share < PLAIN_ROUNDINGS * ROUNDOFF;
        TRY(correct(work, &change));
        idle = change < least_change / 2 ? 0 : idle + 1;
        least_change = fmin(least_change, change);
        setbacks += work->aim.poor;
    }
    cf_context *context = work->system->context;
    return isfinite(reached) ? FAIL(context, CF_ERROR_ACCURACY,
                                    "refinement stalled at a relative error of %.1e", reached)
                             : FAIL(context, CF_ERROR_ACCURACY,
                                    "the chain is too stiff for refinement to converge");
}

/* Counts the states where b is 0, and gives the largest b / d. */
static pass_sums measure_right_side(const void *data, size_t first, size_t end) {
    const refinement work = *(const refinement *)data;
    const double *exit = work.system->exit;
    pass_sums found = {{0}};
    for (size_t state = first; state < end; state++) {
        found.of[0] += exit[state] > 0 && !(work.b[state] > 0);
        found.most =
            exit[state] > 0 ? at_least(work.b[state] / exit[state], found.most) : found.most;
    }
    return found;
}

/* An entry that is already 0 is not written, so that untouched pages take no memory. */
static pass_sums scale_all(const void *data, size_t first, size_t end) {
    const refinement work = *(const refinement *)data;
    for (size_t state = first; state < end; state++) {
        if (work.b[state] != 0) {
            work.b[state] = work.b[state] * work.factor[0] * work.factor[1];
        }
        work.high[state] = fabs(work.high[state]) * work.factor[0] * work.factor[1];
        work.slack[state] = work.slack[state] * work.factor[0] * work.factor[1];
        if (work.low[state] != 0) {
            work.low[state] = 0;
        }
    }
    return (pass_sums){{0}};
}

/* By 2^exponent, which may itself be out of range. */
static void scale(refinement *work, int exponent) {
    work->factor[0] = ldexp(1, exponent / 2);
    work->factor[1] = ldexp(1, exponent - exponent / 2);
    (void)run(work, scale_all);
}

static cf_status start(refinement *work) {
    const refinable_system *system = work->system;
    work->aim.x = work->high;
    vector_copy(system->context, system->size, work->b, work->r);
    TRY(system->correct(system->data, &work->aim));
    scale(work, 0);
    return CF_OK;
}

cf_status cf_refine(const refinable_system *system, refine_vectors *vectors, double *b,
                    bool guessed, double tolerance, double *x, double *error) {
    if (vectors->r == NULL) {
        vectors->low = NEW(vectors->memory, double, system->size);
        vectors->r = NEW(vectors->memory, double, system->size);
    }
    TRY(vectors->memory->status);
    refinement work = {system, vectors, .low = vectors->low, .r = vectors->r};
    work.b = b;
    work.high = x;
    work.slack = error;
    const pass_sums right_side = run(&work, measure_right_side);
    if (right_side.most == 0) {
        vector_zero(system->context, system->size, x);
        vector_zero(system->context, system->size, error);
        return CF_OK;
    }
    work.aim = (correction_request){work.r, .enough = right_side.of[0] == 0 ? b : NULL,
                                    .share = right_side.of[0] == 0 ? AIM * tolerance : 0};
    const int lift = LIFT - ilogb(right_side.most);
    scale(&work, lift);
    cf_status status = guessed ? CF_OK : start(&work);
    status = status == CF_OK ? iterate(&work, tolerance) : status;
    scale(&work, -lift);
    return status;
}
