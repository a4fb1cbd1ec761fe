#include "ritz/contour/plan.h"

enum {
    /* The majorant's points: z = 1 with fewer and fewer sizes left out, and the outer circles. */
    CUTS = POINTS - OUTER_RADII,
    WHOLE = CUTS - 1,
    /* The order of the roots is at most this many times N, and this many more. */
    MOST_WINDINGS = 40,
    MORE_ROOTS = 200,
    /* In a mean and a root of unity, and so in the exponent, as a share of the total. */
    EXPONENT_ROUNDINGS = 24
};

/* The aim is shared by aliasing, the sizes left out, and the nodes left out. */
static const double ERROR_KINDS = 3;

/* The share of the clusters that each cut leaves out, over the aim. */
static const double CUT_SHARES[WHOLE] = {1e-1, 1e-3, 1e-5};

/* For the rounding of the bounds themselves, and for the products of two errors. */
static const double MARGIN = 1.01;

static const double AIM_STEP = 3;
static const double ORDER_STEP = 1.03;

typedef struct {
    mean_pair at[POINTS];
} class_majorant;

typedef struct {
    const contour_request *request;
    const class_table *classes;
    contour_plan *plan;
    class_majorant *majorants; /* times the scales */
    int limits[POINTS];
    double outer_totals[OUTER_RADII]; /* the sum of the means, less the total */
    int cut;
} planner;

static double weigh(const planner *work, size_t class, mean_pair means) {
    return means.value + work->request->resistances[class] * means.square;
}

static void take_majorant(void *data, size_t class, const at_points *value,
                          const at_points *square) {
    const planner *work = data;
    const double scale = MARGIN * work->plan->scales[class];
    for (int point = 0; point < POINTS; point++) {
        work->majorants[class].at[point] =
            (mean_pair){scale * value->real[point], scale * square->real[point]};
    }
}

static int cut_sizes(const poisson_law *law, double share) {
    int size = law->reach;
    double left_out = law->means[size];
    while (size > 1 && left_out < share * fmin(law->total, 1)) {
        left_out += law->means[--size];
    }
    return size;
}

static cf_status find_majorants(planner *work) {
    const poisson_law *law = &work->plan->law;
    polynomial_trial majorant = *work->request->trial;
    mecke_tables tables;
    size_t count = 0;
    SCRATCH(scratch, work->classes->context);
    size_t *listed = NEW(&scratch, size_t, work->classes->count);
    at_points *powers = NEW(&scratch, at_points, 2 * law->reach + 1);
    TRY(cf_monomials_majorise(&scratch, &majorant.terms));
    for (int point = 0; point < POINTS; point++) {
        const double log_radius = point < CUTS ? 0 : law->outer[point - CUTS];
        work->limits[point] =
            point < WHOLE ? cut_sizes(law, CUT_SHARES[point] * work->request->law.aim) : law->reach;
        for (int size = 1; size <= 2 * law->reach; size++) {
            powers[size].real[point] = exp(size * log_radius);
        }
        for (int size = 1; point >= CUTS && size <= law->reach; size++) {
            work->outer_totals[point - CUTS] += law->means[size] * expm1(size * log_radius);
        }
    }
    work->plan->work = cf_mecke_move_work(&majorant, law->reach);
    for (size_t class = 0; class < work->classes->count; class ++) {
        if (work->plan->scales[class] >= NEGLIGIBLE_MEAN) {
            listed[count++] = class;
            work->plan->work += cf_mecke_class_work(&majorant, law->reach, class);
        }
    }
    TRY(cf_mecke_create(&scratch, &majorant, law, law->reach, listed, count, &tables));
    TRY(cf_mecke_move(&tables, powers, work->limits));
    return cf_mecke_evaluate(&tables, listed, count, (double[]){0, 0}, take_majorant, work);
}

/* By Cauchy's estimate, the coefficients from n + order on sum to at most F(z) / z^(n + order). */
static double alias_factor(const planner *work, int circle, int exponent) {
    return exp(work->outer_totals[circle] - exponent * work->plan->law.outer[circle]);
}

/* The least order whose aliasing is within the share. */
static int choose_order(const planner *work, double share) {
    const int particles = work->classes->model->particles;
    const int most = MOST_WINDINGS * particles + MORE_ROOTS;
    double order = most;
    for (int circle = 0; circle < OUTER_RADII; circle++) {
        double sum = 0;
        for (size_t class = 0; class < work->classes->count; class ++) {
            sum += weigh(work, class, work->majorants[class].at[CUTS + circle]) *
                   alias_factor(work, circle, work->classes->of[class].rest);
        }
        order = fmin(order, ORDER_STEP * log(sum / share) / work->plan->law.outer[circle]);
    }
    return (int)fmax(order, particles) | 1;
}

static mean_pair cut_error(const planner *work, size_t class, int cut) {
    const mean_pair *at = work->majorants[class].at;
    return (mean_pair){work->plan->rule.tails[0] * fabs(at[WHOLE].value - at[cut].value),
                       work->plan->rule.tails[0] * fabs(at[WHOLE].square - at[cut].square)};
}

/* Sets the sizes, and the groups of each class. */
static void share_work(planner *work, double share) {
    const polynomial_trial *trial = work->request->trial;
    contour_plan *plan = work->plan;
    int most_groups = 0;
    for (work->cut = 0; work->cut < WHOLE; work->cut++) {
        double sum = 0;
        for (size_t class = 0; class < work->classes->count; class ++) {
            sum += weigh(work, class, cut_error(work, class, work->cut));
        }
        if (sum <= share) {
            break;
        }
    }
    plan->sizes = work->limits[work->cut];
    plan->node_work = 0;
    for (size_t class = 0; class < work->classes->count; class ++) {
        const double size = weigh(work, class, work->majorants[class].at[WHOLE]);
        int groups = 0;
        while (size * work->plan->rule.tails[groups] > share / (double)work->classes->count) {
            groups++;
        }
        plan->groups[class] = groups;
        plan->node_work += groups * cf_mecke_class_work(trial, plan->sizes, class);
        most_groups = larger(most_groups, groups);
    }
    plan->node_work += most_groups * cf_mecke_move_work(trial, plan->sizes);
}

/* Bounds on |f (1 + r)| and r^2 in every state. No state is left faster than N^2 times the fastest
 * rate. */
static mean_pair crude_bounds(const polynomial_trial *trial) {
    const class_table *classes = trial->classes;
    const double particles = classes->model->particles;
    double largest_sum = 1;
    double time = 0;
    for (int term = 1; term < trial->terms.count; term++) {
        const monomial *own = &trial->terms.of[term];
        for (int size = 1; own->degree == 1 && size <= classes->cap; size++) {
            largest_sum = worse(largest_sum, fabs(trial->terms.origin[own->sum]) +
                                                 particles * fabs(trial_powers(trial, term)[size]));
        }
    }
    for (size_t entry = 0; entry < classes->count * (size_t)trial->terms.count; entry++) {
        time = worse(time, fabs(trial->coefficients[entry]));
    }
    time *= trial->terms.count * pow(largest_sum, trial->terms.degree);
    const double residual = 1 + 4 * particles * particles * classes->fastest * time;
    return (mean_pair){time * (1 + residual), residual * residual};
}

static mean_pair alias_error(const planner *work, size_t class) {
    mean_pair least = {HUGE_VAL, HUGE_VAL};
    for (int circle = 0; circle < OUTER_RADII; circle++) {
        const mean_pair outer = work->majorants[class].at[CUTS + circle];
        const double factor =
            alias_factor(work, circle, work->classes->of[class].rest + work->plan->rule.order);
        least = (mean_pair){fmin(least.value, factor * outer.value),
                            fmin(least.square, factor * outer.square)};
    }
    return least;
}

/* A cut's error is a difference of two majorants, so their rounding counts too. A kernel that is
 * not quite in balance is within its mismatch of one that is, in each of two rates. */
static void bound_errors(const planner *work) {
    const polynomial_trial *trial = work->request->trial;
    contour_plan *plan = work->plan;
    const double in_majorant = cf_mecke_roundings(trial, &plan->law);
    const double roundings = in_majorant * (work->cut < WHOLE ? 3 : 1) +
                             EXPONENT_ROUNDINGS * plan->law.total +
                             (double)plan->rule.order / POINTS;
    const double rounding = work->plan->rule.tails[0] *
                            (roundings * ROUNDOFF + 2 * work->classes->model->balance.mismatch);
    const mean_pair crude = crude_bounds(trial);
    for (size_t class = 0; class < work->classes->count; class ++) {
        const mean_pair whole = work->majorants[class].at[WHOLE];
        const mean_pair cut = cut_error(work, class, work->cut);
        const mean_pair alias = alias_error(work, class);
        const double share = rounding + work->plan->rule.tails[plan->groups[class]];
        const double lost = (1 + plan->scales[class]) * 2 * work->classes->cap * NEGLIGIBLE_MEAN;
        plan->errors[class] =
            (mean_pair){share * whole.value + cut.value + alias.value + lost * crude.value,
                        share * whole.square + cut.square + alias.square + lost * crude.square};
        plan->rounding += rounding * weigh(work, class, whole);
    }
}

cf_status cf_contour_plan(arena *owner, const contour_request *request, contour_plan *plan) {
    const class_table *classes = request->trial->classes;
    planner work = {request, classes, plan};
    *plan = (contour_plan){.groups = NEW(owner, int, classes->count),
                           .errors = NEW(owner, mean_pair, classes->count)};
    work.majorants = NEW(owner, class_majorant, classes->count);
    TRY(cf_classes_poisson(owner, classes, request->law, &plan->law, &plan->scales));
    TRY(find_majorants(&work));
    double share = request->law.aim / ERROR_KINDS;
    TRY(cf_circle_create(owner, &plan->law, choose_order(&work, share), &plan->rule));
    share_work(&work, share);
    while (plan->work + plan->node_work > request->most_work && plan->node_work > 0 &&
           isfinite(share)) {
        share = AIM_STEP * share < request->useless ? AIM_STEP * share : HUGE_VAL;
        share_work(&work, share);
    }
    bound_errors(&work);
    return CF_OK;
}
