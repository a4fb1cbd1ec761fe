/* Solves the projected chain. A class sees a polynomial only where the mass of the rest is its own,
 * but the integrals meet it at every mass, and their rounding follows its size there. So that size
 * is a penalty. */
#include "numeric/symmetric.h"
#include "ritz/polynomial/galerkin.h"

#include <cblas.h>

/* The basis is nearly dependent. A ridge is this share of the diagonal at first, and grows until it
 * outweighs the rounding. */
static const double LEAST_RIDGE = 1e-14;

/* What the steps that are no matrix products cost: for a rate or a count, for one term of an inner
 * product, and for starting one. */
static const double RATE_WORK = 300;
static const double TERM_WORK = 6;
static const double CALL_WORK = 300;

double cf_galerkin_work(const polynomial_trial *trial) {
    const class_table *classes = trial->classes;
    const monomial_set *terms = &trial->terms;
    const double profiles = cf_profiles_count(classes, trial->level);
    const double order = profiles * terms->count;
    const double products = terms->first[terms->doubled] +
                            pow(terms->first[terms->count] - terms->count, 2) / 2 +
                            3.0 * terms->doubled;
    double work = pow(order, 3) / 3 + classes->model->particles * products *
                                          (CALL_WORK + TERM_WORK * classes->free_sizes.most);
    for (size_t place = 0; place < classes->count; place++) {
        const tag_class *class = &classes->of[place];
        const double sizes = fmin(class->rest, classes->free_sizes.most);
        const double sheds = class->tagged[0] + class->tagged[1];
        work += TERM_WORK * order;
        work += class->matters
                    ? terms->doubled * (CALL_WORK + TERM_WORK * sizes) +
                          (sizes + sheds) * RATE_WORK / classes->tags +
                          sheds * (3 * order + TERM_WORK * (profiles + terms->count)) +
                          2 * order * order + 5 * TERM_WORK * order * terms->first[terms->count]
                    : 0;
    }
    return work;
}

/* The moments of the sums of |phi| under the Poisson law, from their cumulants. */
static void find_magnitudes(const polynomial_trial *trial, const poisson_law *law,
                            double *cumulants, double *moments) {
    const monomial_set *terms = &trial->terms;
    moments[0] = 1;
    for (int term = 1; term < terms->doubled; term++) {
        cumulants[term] =
            terms->of[term].degree == 1 ? fabs(trial->terms.origin[terms->of[term].sum]) : 0;
        for (int size = 1; size <= law->reach; size++) {
            cumulants[term] += law->means[size] * fabs(trial_powers(trial, term)[size]);
        }
    }
    for (int term = 1; term < terms->doubled; term++) {
        FACTORINGS_OF(split, terms, term) {
            moments[term] += split->part > 0 ? split->binomial * terms->of[split->part].degree /
                                                   terms->of[term].degree * cumulants[split->part] *
                                                   moments[split->rest]
                                             : 0;
        }
    }
}

cf_status cf_galerkin_penalise(const polynomial_trial *trial, const poisson_law *law, double weight,
                               const profile_table *profiles, const galerkin_system *system) {
    const class_table *classes = trial->classes;
    const size_t count = (size_t)trial->terms.count;
    const size_t width = (size_t)profiles->count;
    SCRATCH(scratch, classes->context);
    double *cumulants = NEW(&scratch, double, trial->terms.doubled);
    double *moments = NEW(&scratch, double, trial->terms.doubled);
    double *gram = NEW(&scratch, double, width *width);
    TRY(scratch.status);
    find_magnitudes(trial, law, cumulants, moments);
    for (size_t class = 0; class < classes->count; class ++) {
        const double *row = profiles->values + class * width;
        if (classes->of[class].matters) {
            cblas_dger(CblasRowMajor, profiles->count, profiles->count, classes->of[class].weight,
                       row, 1, row, 1, gram, profiles->count);
        }
    }
    for (size_t term = 1; term < count; term++) {
        const double penalty =
            weight * moments[monomial_product(&trial->terms, (int)term, (int)term)];
        for (size_t entry = 0; entry < width * width; entry++) {
            system->energy[(entry / width * count + term) * system->order + entry % width * count +
                           term] += penalty * gram[entry];
        }
    }
    return CF_OK;
}

cf_status cf_galerkin_solve(const poisson_law *law, double penalty, polynomial_trial *trial) {
    const class_table *classes = trial->classes;
    const int count = trial->terms.count;
    SCRATCH(scratch, classes->context);
    profile_table profiles;
    galerkin_system system;
    TRY(cf_profiles_create(&scratch, classes, trial->level, &profiles));
    TRY(cf_galerkin_project(&scratch, trial, &profiles, false, &system));
    TRY(cf_galerkin_penalise(trial, law, penalty, &profiles, &system));
    TRY(cf_ridge_solve(classes->context, system.order, system.order, LEAST_RIDGE, system.energy,
                       system.load));
    cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, (int)classes->count, count,
                profiles.count, 1, profiles.values, profiles.count, system.load, count, 0,
                trial->coefficients, count);
    return CF_OK;
}
