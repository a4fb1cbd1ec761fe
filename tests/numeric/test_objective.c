/* A bent and skewed peak whose profiles are known. With u = sinh(k (x - m)) / (k s) and
 * v = (y - b (x - m)^2) / t, L is -(u^2 + v^2) / 2. So x ends where u = +-r, with r^2 = 2 drop; and
 * the figure t v + c u ends at +-r sqrt(t^2 + c^2). */
#include "numeric/objective.h"
#include "support/fixtures.h"

SUITE(objective);

typedef struct {
    double m, k, s, b, t, c;
} bent_peak;

static double across(const bent_peak *shape, const double *x) {
    return sinh(shape->k * (x[0] - shape->m)) / (shape->k * shape->s);
}

static double along(const bent_peak *shape, const double *x) {
    return (x[1] - shape->b * pow(x[0] - shape->m, 2)) / shape->t;
}

static cf_status bent_height(void *data, const double *x, double *value) {
    *value = -100 - (pow(across(data, x), 2) + pow(along(data, x), 2)) / 2;
    return CF_OK;
}

static cf_status bent_figure(void *data, const double *x, double *figures) {
    const bent_peak *shape = data;
    figures[0] = shape->t * along(shape, x) + shape->c * across(shape, x);
    return CF_OK;
}

static const variable_range WIDE = {{-14, 14}, {true, true}};

static profile_end end_of(objective *function, const objective_peak *peak, size_t figure,
                          int direction) {
    profile_end end;
    OK(cf_profile_end(function, peak, (profile_request){figure, direction, 2}, &end));
    return end;
}

Test(objective, each_end_of_a_profile_is_within_its_error) {
    for (uint64_t draw = 0; draw < 300; draw++) {
        uint64_t seed = draw;
        SCRATCH(scratch, context);
        bent_peak shape = {.m = 2 * random_uniform(&seed) - 1};
        shape.k = 0.1 + 2 * random_uniform(&seed);
        shape.s = pow(100, -random_uniform(&seed));
        shape.b = 2 * random_uniform(&seed) - 1;
        shape.t = pow(30, -random_uniform(&seed));
        shape.c = random_uniform(&seed) - 0.5;
        objective function = {&scratch, 2, {WIDE, WIDE}, bent_height, bent_figure, &shape};
        objective_peak peak;
        OK(cf_objective_maximise(&function, (double[]){0, 0.5}, 0.25, &peak));
        TRUE(hypot(across(&shape, peak.x), along(&shape, peak.x)) <= peak.distance);
        TRUE(peak.distance < 3e-3);
        for (int direction = -1; direction <= 1; direction += 2) {
            const double truths[] = {shape.m + direction * asinh(2 * shape.k * shape.s) / shape.k,
                                     direction * 2 * hypot(shape.t, shape.c)};
            for (size_t which = 0; which < 2; which++) {
                const profile_end end = end_of(&function, &peak, 2 * which, direction);
                cr_assert(fabs(end.value - truths[which]) <= end.error && end.error < 3e-3,
                          "draw %d, figure %zu: %.9g +- %.2g, not %.9g", (int)draw, which,
                          end.value, end.error, truths[which]);
            }
        }
    }
}

/* Only the sum of the variables matters. */
static cf_status ridge_height(void *data, const double *x, double *value) {
    (void)data;
    *value = -50 * pow(x[0] + x[1] - 1, 2);
    return CF_OK;
}

static cf_status ridge_figure(void *data, const double *x, double *figures) {
    (void)data;
    figures[0] = x[0] + x[1];
    return CF_OK;
}

Test(objective, a_ridge_leaves_its_variables_open_or_at_the_ends_of_their_ranges) {
    SCRATCH(scratch, context);
    objective function = {
        &scratch, 2, {WIDE, {{0, 14}, {false, true}}}, ridge_height, ridge_figure};
    objective_peak peak;
    OK(cf_objective_maximise(&function, (double[]){0, 2}, 0.25, &peak));
    TRUE(peak.has_level_axis);
    TRUE(end_of(&function, &peak, 0, -1).value == -HUGE_VAL);
    TRUE(end_of(&function, &peak, 1, 1).value == HUGE_VAL);
    CLOSE(end_of(&function, &peak, 0, 1).value, 1.2, 1e-5);
    CLOSE(end_of(&function, &peak, 2, -1).value, 0.8, 1e-5);
    const profile_end closed = end_of(&function, &peak, 1, -1);
    TRUE(closed.at_closed_end && fabs(closed.value) < 1e-6);
}
