/* Chooses the basis of the fitted start. Every factor is a polynomial of chebyshev.h: in a
 * cluster's size, in the tagged sizes, or in the followed pairs. */
#include "base/minmax.h"
#include "ritz/basis/chebyshev.h"
#include "ritz/start/trial_fit.h"

_Static_assert(MOST_PROFILES == PROFILE_DEGREES * (PROFILE_DEGREES + 1) / 2, "pairs of degrees");

/* A statistic that keeps less of its square than this depends on those before it. */
static const double INDEPENDENT = 1e-10;

static cluster_sums multiply(const quadratic_form *matrix, const cluster_sums *u) {
    cluster_sums image = {{0}};
    for (int row = 0; row < STATISTICS; row++) {
        image.of[row] = sums_dot(&matrix->rows[row], u);
    }
    return image;
}

/* The weighted mean of u u^T, from a few hundred of the draws. */
static quadratic_form second_moments(const trial_fit *fit) {
    quadratic_form moments = {0};
    for (size_t which = 0; which < fit->draw_count; which += fit->draw_count / 400 + 1) {
        chain_state state;
        cf_blocks_drawn_state(fit->blocks, &fit->draws[which], &state);
        const cluster_sums u = trial_statistics(&fit->function, &state.rest);
        form_add_square(fit->draws[which].weight, &u, &moments);
    }
    return moments;
}

/* Makes the statistics orthonormal by Gram-Schmidt, and returns how many are independent. */
static int choose_statistics(trial_fit *fit) {
    trial_function *function = &fit->function;
    const int cap = fit->blocks->rates.max_size;
    function->origin.of[0] = 1;
    for (int size = 1; size <= cap; size++) {
        cf_basis_polynomials((size_range){1, cap}, size, STATISTICS - 1,
                             function->of_size[size].of + 1);
    }
    const quadratic_form moments = second_moments(fit);
    const double total = moments.rows[0].of[0];
    quadratic_form change = {0};
    int kept = 0;
    for (int which = 0; which < STATISTICS; which++) {
        cluster_sums next = {{0}};
        next.of[which] = 1;
        for (int earlier = 0; earlier < kept; earlier++) {
            const cluster_sums image = multiply(&moments, &next);
            sums_add(-sums_dot(&image, &change.rows[earlier]) / total, &change.rows[earlier],
                     &next);
        }
        const cluster_sums image = multiply(&moments, &next);
        const double square = sums_dot(&image, &next);
        if (square > INDEPENDENT * moments.rows[which].of[which]) {
            sums_add(sqrt(total / square), &next, &change.rows[kept++]);
        }
    }
    function->origin = multiply(&change, &function->origin);
    for (int size = 1; size <= cap; size++) {
        function->of_size[size] = multiply(&change, &function->of_size[size]);
    }
    return kept;
}

/* The range of levels: every class; or, in a lumped chain, the range that the sample covers. */
static void choose_levels(trial_fit *fit) {
    long least = 0;
    long most = (long)fit->blocks->interface.classes - 1;
    for (size_t which = 0; chain_is_lumped(fit->blocks->kind) && which < fit->draw_count; which++) {
        const long level =
            trial_level_at(fit->blocks, fit->draws[which].head, fit->draws[which].tail);
        least = level > 0 && (least == 0 || level < least) ? level : least;
        most = level > most ? level : most;
    }
    fit->function.first_level = least;
    fit->function.levels = most - least + 1;
}

/* Symmetric products, one factor for each tagged size. */
static void profile_two_tags(int orders, trial_fit *fit, int *degrees) {
    const int cap = fit->blocks->rates.max_size;
    fit->profile_count = orders * (orders + 1) / 2;
    for (int tagged[2] = {0, 0}; tags_next(fit->blocks->sizes, tagged);) {
        double *profiles =
            fit->profiles + (size_t)fit->profile_count * tags_place(fit->blocks->sizes, tagged);
        double factors[2][PROFILE_DEGREES];
        cf_basis_polynomials((size_range){1, cap}, tagged[0], orders, factors[0]);
        cf_basis_polynomials((size_range){1, cap}, tagged[1], orders, factors[1]);
        cf_basis_products(factors[0], factors[1], orders, 2 * orders, profiles, degrees);
    }
}

static void profile_one_level(int orders, trial_fit *fit, int *degrees) {
    const long levels = fit->function.levels;
    const long least = fit->blocks->sizes.tags == 1 ? 2 : fit->function.first_level;
    fit->profile_count = orders;
    for (long place = 0; place < levels; place++) {
        cf_basis_polynomials((size_range){(double)least, (double)(least + levels - 1)},
                             (double)(least + place), orders, fit->profiles + place * orders);
    }
    for (int profile = 0; profile < orders; profile++) {
        degrees[profile] = profile;
    }
}

/* Takes the basis functions of least total degree. */
static void choose_terms(const int *degrees, int statistics, size_t most_terms, trial_fit *fit) {
    for (int degree = 0; degree < 2 * (PROFILE_DEGREES + STATISTICS); degree++) {
        for (int profile = 0; profile < fit->profile_count; profile++) {
            for (int first = 0; first < statistics; first++) {
                const int second = degree - degrees[profile] - first;
                if (second >= 0 && second <= first && fit->term_count < most_terms) {
                    fit->terms[fit->term_count++] = (basis_term){profile, first, second};
                }
            }
        }
    }
}

cf_status cf_trial_choose_basis(arena *owner, size_t most_terms, trial_fit *fit) {
    const int tags = fit->blocks->heads.tags;
    const int cap = fit->blocks->rates.max_size;
    choose_levels(fit);
    fit->function.of_size = NEW(owner, cluster_sums, cap + 1);
    fit->function.forms = NEW(owner, quadratic_form, fit->function.levels);
    fit->profiles =
        NEW(owner, double, fit->function.levels *(tags == 2 ? MOST_PROFILES : PROFILE_DEGREES));
    fit->terms = NEW(owner, basis_term, most_terms);
    TRY(owner->status);
    int degrees[MOST_PROFILES] = {0};
    if (tags == 2) {
        profile_two_tags(smaller(cap, PROFILE_DEGREES), fit, degrees);
    } else {
        profile_one_level(tags == 1 ? smaller(cap - 1, PROFILE_DEGREES) : PROFILE_DEGREES, fit,
                          degrees);
    }
    choose_terms(degrees, choose_statistics(fit), most_terms, fit);
    return CF_OK;
}
