#include "ritz/contour/plan.h"

typedef struct {
    const class_table *classes;
    const contour_plan *plan;
    const circle_node *nodes; /* of the current group */
    mean_pair *sums;
} integration;

/* Adds the current group of nodes to a class's sum in equation (35) of docs/methods/bracket.md. */
static void add_nodes(void *data, size_t class, const at_points *value, const at_points *square) {
    const integration *work = data;
    mean_pair sum = {0, 0};
    for (int point = 0; point < POINTS; point++) {
        const circle_node *node = &work->nodes[point];
        const double complex factor =
            node->factor *
            conj(circle_power(&work->plan->rule, node, work->classes->of[class].rest));
        sum.value += creal(factor) * value->real[point] - cimag(factor) * value->imaginary[point];
        sum.square +=
            creal(factor) * square->real[point] - cimag(factor) * square->imaginary[point];
    }
    work->sums[class].value += work->plan->scales[class] * sum.value;
    work->sums[class].square += work->plan->scales[class] * sum.square;
}

/* Lists the classes that use this group of nodes, and returns their number. */
static size_t list_classes(const integration *work, int group, size_t *listed) {
    size_t count = 0;
    for (size_t class = 0; class < work->classes->count; class ++) {
        listed[count] = class;
        count += work->plan->groups[class] > group;
    }
    return count;
}

static cf_status integrate(arena *owner, const polynomial_trial *trial, integration *work) {
    const contour_plan *plan = work->plan;
    size_t *listed = NEW(owner, size_t, work->classes->count);
    at_points *powers = NEW(owner, at_points, 2 * plan->law.largest_size + 1);
    TRY(owner->status);
    mecke_tables tables;
    int limits[POINTS];
    double all = 0;
    double progress[2] = {0, 0};
    for (size_t class = 0; class < work->classes->count; class ++) {
        all += plan->groups[class];
    }
    size_t count = list_classes(work, 0, listed);
    TRY(cf_mecke_create(owner, trial, &plan->law, plan->cutoff, listed, count, &tables));
    for (ptrdiff_t group = 0; count > 0; count = list_classes(work, (int)++group, listed)) {
        work->nodes = plan->rule.nodes + group * POINTS;
        for (int point = 0; point < POINTS; point++) {
            limits[point] = plan->cutoff;
            for (int size = 1; size <= 2 * plan->law.largest_size; size++) {
                const double complex power = circle_power(&plan->rule, &work->nodes[point], size);
                powers[size].real[point] = creal(power);
                powers[size].imaginary[point] = cimag(power);
            }
        }
        progress[0] += progress[1];
        progress[1] = (double)count / all;
        TRY(cf_mecke_set_points(&tables, powers, limits));
        TRY(cf_mecke_evaluate(&tables, listed, count, progress, add_nodes, work));
    }
    return CF_OK;
}

cf_status cf_contour_integrate(arena *owner, const contour_request *request,
                               residual_means *means) {
    const class_table *classes = request->trial->classes;
    contour_plan plan;
    double_double value = {0, 0};
    *means = (residual_means){.squares = NEW(owner, double, classes->count)};
    TRY(owner->status);
    SCRATCH(scratch, owner->context);
    integration work = {classes, &plan, .sums = NEW(&scratch, mean_pair, classes->count)};
    TRY(cf_contour_plan(&scratch, request, &plan));
    TRY(integrate(&scratch, request->trial, &work));
    for (size_t class = 0; class < classes->count; class ++) {
        compensated_add(&value, work.sums[class].value);
        means->value_error += plan.errors[class].value;
        means->squares[class] = work.sums[class].square + plan.errors[class].square;
    }
    means->value = to_double(value);
    means->rounding = plan.rounding;
    means->magnification = plan.law.magnification;
    means->abandoned = plan.abandoned;
    means->work = plan.work + plan.node_work;
    return CF_OK;
}

/* One pass for the majorant, and at least one for the nodes. */
double cf_contour_least_work(const polynomial_trial *trial, const trial_refinement *refinement) {
    const int sizes = refinement->law.largest_size;
    double work = cf_mecke_table_work(trial, sizes);
    for (size_t class = 0; class < trial->classes->count; class ++) {
        work += refinement->scales[class] >= NEGLIGIBLE_MEAN
                    ? cf_mecke_class_work(trial, sizes, class)
                    : 0;
    }
    return 2 * work;
}

double cf_contour_bytes(const polynomial_trial *trial, const trial_refinement *refinement) {
    const double each_class = (POINTS + 5) * sizeof(mean_pair);
    return cf_mecke_bytes(trial, refinement->law.largest_size) +
           each_class * (double)trial->classes->count +
           sizeof(double) * (double)trial->terms.stride * trial->terms.with_products;
}
