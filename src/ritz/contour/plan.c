/* One evaluation of the majorant P, at POINTS real values of z, gives every bound. Equations are
 * those of docs/methods/bracket.md. */
#include "ritz/contour/plan.h"

enum {
    /* The first points are z = 1 with rising cutoffs, the last of them with none. The others are
     * the radii R of (36). */
    CUTOFFS = POINTS - OUTER_RADII,
    UNCUT = CUTOFFS - 1,
    /* The order of the roots is at most this many times N, and this many more. */
    MOST_WINDINGS = 40,
    MORE_ROOTS = 200,
    /* The roundings in each term lambda_x z^x of a node's exponent. */
    EXPONENT_ROUNDINGS = 24
};

/* The allowed error is divided among (36), (37) and (38). */
static const double ERROR_KINDS = 3;

/* The share of the clusters that each cutoff leaves out, in units of the allowed error. */
static const double CUTOFF_SHARES[UNCUT] = {1e-1, 1e-3, 1e-5};

/* For the rounding of the bounds themselves, and for the products of two errors. */
static const double MARGIN = 1.01;

/* The factor by which the allowed error grows while the work is too much; and a margin on the
 * order. */
static const double AIM_STEP = 3;
static const double ORDER_STEP = 1.03;

typedef struct {
    mean_pair at[POINTS];
} class_majorant;

typedef struct {
    const contour_request *request;
    const class_table *classes;
    contour_plan *plan;
    class_majorant *majorants;        /* s_c P, by class */
    int limits[POINTS];               /* the cutoff at each point */
    double outer_totals[OUTER_RADII]; /* Lambda(R) - Lambda(1) */
    int cutoff;                       /* the point whose cutoff was chosen */
} planner;

/* About how much these errors in a class widen the bracket. */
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

static int find_cutoff(const poisson_law *law, double share) {
    int size = law->largest_size;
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
    at_points *powers = NEW(&scratch, at_points, 2 * law->largest_size + 1);
    TRY(cf_monomials_majorise(&scratch, &majorant.terms));
    for (int point = 0; point < POINTS; point++) {
        const double log_radius = point < CUTOFFS ? 0 : law->outer[point - CUTOFFS];
        work->limits[point] = point < UNCUT
                                  ? find_cutoff(law, CUTOFF_SHARES[point] * work->request->law.aim)
                                  : law->largest_size;
        for (int size = 1; size <= 2 * law->largest_size; size++) {
            powers[size].real[point] = exp(size * log_radius);
        }
        for (int size = 1; point >= CUTOFFS && size <= law->largest_size; size++) {
            work->outer_totals[point - CUTOFFS] += law->means[size] * expm1(size * log_radius);
        }
    }
    work->plan->work = cf_mecke_table_work(&majorant, law->largest_size);
    for (size_t class = 0; class < work->classes->count; class ++) {
        if (work->plan->scales[class] >= NEGLIGIBLE_MEAN) {
            listed[count++] = class;
            work->plan->work += cf_mecke_class_work(&majorant, law->largest_size, class);
        }
    }
    TRY(cf_mecke_create(&scratch, &majorant, law, law->largest_size, listed, count, &tables));
    TRY(cf_mecke_set_points(&tables, powers, work->limits));
    return cf_mecke_evaluate(&tables, listed, count, (double[]){0, 0}, take_majorant, work);
}

/* The factor of s_c P(R) in (36), with `exponent` for n + q. */
static double alias_factor(const planner *work, int circle, int exponent) {
    return exp(work->outer_totals[circle] - exponent * work->plan->law.outer[circle]);
}

/* The least odd order, from N up, whose aliasing widens the bracket by at most `share`. */
static int choose_order(const planner *work, double share) {
    const int particles = work->classes->model->particles;
    const int most = MOST_WINDINGS * particles + MORE_ROOTS;
    double order = most;
    for (int circle = 0; circle < OUTER_RADII; circle++) {
        double sum = 0;
        for (size_t class = 0; class < work->classes->count; class ++) {
            sum += weigh(work, class, work->majorants[class].at[CUTOFFS + circle]) *
                   alias_factor(work, circle, work->classes->of[class].rest);
        }
        order = fmin(order, ORDER_STEP * log(sum / share) / work->plan->law.outer[circle]);
    }
    return (int)fmax(order, particles) | 1;
}

/* Equation (38). */
static mean_pair cutoff_error(const planner *work, size_t class, int cutoff) {
    const mean_pair *at = work->majorants[class].at;
    return (mean_pair){work->plan->rule.weight_tails[0] * fabs(at[UNCUT].value - at[cutoff].value),
                       work->plan->rule.weight_tails[0] *
                           fabs(at[UNCUT].square - at[cutoff].square)};
}

/* Takes the lowest cutoff and the fewest nodes whose errors are each within `share`. */
static void choose_cutoff_and_nodes(planner *work, double share) {
    const polynomial_trial *trial = work->request->trial;
    contour_plan *plan = work->plan;
    int most_groups = 0;
    for (work->cutoff = 0; work->cutoff < UNCUT; work->cutoff++) {
        double sum = 0;
        for (size_t class = 0; class < work->classes->count; class ++) {
            sum += weigh(work, class, cutoff_error(work, class, work->cutoff));
        }
        if (sum <= share) {
            break;
        }
    }
    plan->cutoff = work->limits[work->cutoff];
    plan->node_work = 0;
    for (size_t class = 0; class < work->classes->count; class ++) {
        const double size = weigh(work, class, work->majorants[class].at[UNCUT]);
        int groups = 0;
        while (size * work->plan->rule.weight_tails[groups] >
               share / (double)work->classes->count) {
            groups++;
        }
        plan->groups[class] = groups;
        plan->node_work += groups * cf_mecke_class_work(trial, plan->cutoff, class);
        most_groups = larger(most_groups, groups);
    }
    plan->node_work += most_groups * cf_mecke_table_work(trial, plan->cutoff);
}

/* Bounds on |f (1 + r)| and r^2 in every state, for what NEGLIGIBLE_MEAN drops. No exit rate is
 * above N^2 times the largest C or F. */
static mean_pair crude_bounds(const polynomial_trial *trial) {
    const class_table *classes = trial->classes;
    const double particles = classes->model->particles;
    double largest_sum = 1;
    double time = 0;
    for (int term = 1; term < trial->terms.count; term++) {
        const monomial *own = &trial->terms.of[term];
        for (int size = 1; own->degree == 1 && size <= classes->cap; size++) {
            largest_sum = worse(largest_sum, fabs(trial->terms.origin[own->statistic]) +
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

/* Equation (36), on the best of the circles. */
static mean_pair alias_error(const planner *work, size_t class) {
    mean_pair least = {HUGE_VAL, HUGE_VAL};
    for (int circle = 0; circle < OUTER_RADII; circle++) {
        const mean_pair outer = work->majorants[class].at[CUTOFFS + circle];
        const double factor =
            alias_factor(work, circle, work->classes->of[class].rest + work->plan->rule.order);
        least = (mean_pair){fmin(least.value, factor * outer.value),
                            fmin(least.square, factor * outer.square)};
    }
    return least;
}

/* Adds up (36) to (39). Equation (38) is a difference of two majorants, so their rounding counts
 * too. The model's mismatch in detailed balance counts once for each of the two rates in a term. */
static void bound_errors(const planner *work) {
    const polynomial_trial *trial = work->request->trial;
    contour_plan *plan = work->plan;
    const double in_majorant = cf_mecke_roundings(trial, &plan->law);
    const double roundings = in_majorant * (work->cutoff < UNCUT ? 3 : 1) +
                             EXPONENT_ROUNDINGS * plan->law.total +
                             (double)plan->rule.order / POINTS;
    const double rounding = work->plan->rule.weight_tails[0] *
                            (roundings * ROUNDOFF + 2 * work->classes->model->balance.mismatch);
    const mean_pair crude = crude_bounds(trial);
    for (size_t class = 0; class < work->classes->count; class ++) {
        const mean_pair whole = work->majorants[class].at[UNCUT];
        const mean_pair cutoff = cutoff_error(work, class, work->cutoff);
        const mean_pair alias = alias_error(work, class);
        const double share = rounding + work->plan->rule.weight_tails[plan->groups[class]];
        const double lost = (1 + plan->scales[class]) * 2 * work->classes->cap * NEGLIGIBLE_MEAN;
        plan->errors[class] =
            (mean_pair){share * whole.value + cutoff.value + alias.value + lost * crude.value,
                        share * whole.square + cutoff.square + alias.square + lost * crude.square};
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
    choose_cutoff_and_nodes(&work, share);
    while (plan->work + plan->node_work > request->most_work && plan->node_work > 0 &&
           isfinite(share)) {
        share = AIM_STEP * share < request->useless ? AIM_STEP * share : HUGE_VAL;
        choose_cutoff_and_nodes(&work, share);
    }
    plan->abandoned = !isfinite(share);
    bound_errors(&work);
    return CF_OK;
}
