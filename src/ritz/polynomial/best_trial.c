/* Solves equation (12) of docs/methods/bracket.md for the coefficients of a trial function.
 *
 * The energy sees a class's polynomial only among that class's n particles. The contour integrals
 * evaluate it at every n, and their rounding follows the size of its terms there. The penalty keeps
 * those terms small. */
#include "numeric/symmetric.h"
#include "ritz/polynomial/galerkin.h"

#include <cblas.h>

/* The basis is nearly dependent, so the diagonal is raised by at least this share. */
static const double LEAST_RIDGE = 1e-14;

/* The work of a rate or a mean count, of one term of an inner product, and of a call to BLAS. */
static const double RATE_WORK = 300;
static const double TERM_WORK = 6;
static const double CALL_WORK = 300;

double cf_galerkin_work(const polynomial_trial *trial) {
    const class_table *classes = trial->classes;
    const monomial_set *terms = &trial->terms;
    const double profiles = cf_profiles_count(classes, trial->requested_terms);
    const double order = profiles * terms->count;
    const double products = terms->first[terms->with_products] +
                            pow(terms->first[terms->count] - terms->count, 2) / 2 +
                            3.0 * terms->with_products;
    double work = pow(order, 3) / 3 + classes->model->particles * products *
                                          (CALL_WORK + TERM_WORK * classes->untagged_sizes.most);
    for (size_t place = 0; place < classes->count; place++) {
        const tag_class *class = &classes->of[place];
        const double sizes = fmin(class->rest, classes->untagged_sizes.most);
        const double sheds = class->tagged[0] + class->tagged[1];
        work += TERM_WORK * order;
        work += class->matters
                    ? terms->with_products * (CALL_WORK + TERM_WORK * sizes) +
                          (sizes + sheds) * RATE_WORK / classes->tags +
                          sheds * (3 * order + TERM_WORK * (profiles + terms->count)) +
                          2 * order * order + 5 * TERM_WORK * order * terms->first[terms->count]
                    : 0;
    }
    return work;
}

/* The moments of the statistics with |phi| for phi, under the Poisson law, by (21). */
static void find_magnitudes(const polynomial_trial *trial, const poisson_law *law,
                            double *cumulants, double *moments) {
    const monomial_set *terms = &trial->terms;
    moments[0] = 1;
    for (int term = 1; term < terms->with_products; term++) {
        cumulants[term] =
            terms->of[term].degree == 1 ? fabs(trial->terms.origin[terms->of[term].statistic]) : 0;
        for (int size = 1; size <= law->largest_size; size++) {
            cumulants[term] += law->means[size] * fabs(trial_powers(trial, term)[size]);
        }
        DERIVATIVES_OF(g, terms, term) {
            moments[term] += g->binomial * terms->of[g->divisor].degree / terms->of[term].degree *
                             cumulants[g->divisor] * moments[g->quotient];
        }
    }
}

cf_status cf_galerkin_term_sizes(const polynomial_trial *trial, const poisson_law *law,
                                 const profile_table *profiles, const galerkin_system *system,
                                 double *energy, double *gram) {
    const class_table *classes = trial->classes;
    const size_t width = (size_t)profiles->count;
    SCRATCH(scratch, classes->context);
    double *cumulants = NEW(&scratch, double, trial->terms.with_products);
    double *moments = NEW(&scratch, double, trial->terms.with_products);
    double *squares = NEW(&scratch, double, width);
    double *flows = NEW(&scratch, double, width);
    TRY(scratch.status);
    find_magnitudes(trial, law, cumulants, moments);
    for (size_t class = 0; class < classes->count; class ++) {
        for (size_t which = 0; classes->of[class].matters && which < width; which++) {
            const double profile = profiles->values[class * width + which];
            squares[which] += classes->of[class].weight * profile * profile;
            flows[which] += classes->of[class].weight * profile * profile * system->exits[class];
        }
    }
    for (size_t row = 0; row < system->order; row++) {
        const size_t which = row / (size_t)trial->terms.count;
        const int term = (int)(row % (size_t)trial->terms.count);
        const double moment = moments[monomial_product(&trial->terms, term, term)];
        energy[row] = fabs(system->energy[row * (system->order + 1)]) + flows[which] * moment;
        gram[row] = fabs(system->gram[row * (system->order + 1)]) + squares[which] * moment;
    }
    return CF_OK;
}

/* Adds the penalty of (12) to the energy: `weight` times the mean square of each term's magnitude
 * under the Poisson law. */
static cf_status penalise(const polynomial_trial *trial, const poisson_law *law, double weight,
                          const profile_table *profiles, const galerkin_system *system) {
    const class_table *classes = trial->classes;
    const size_t count = (size_t)trial->terms.count;
    const size_t width = (size_t)profiles->count;
    SCRATCH(scratch, classes->context);
    double *cumulants = NEW(&scratch, double, trial->terms.with_products);
    double *moments = NEW(&scratch, double, trial->terms.with_products);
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
    TRY(cf_profiles_create(&scratch, classes, trial->requested_terms, &profiles));
    TRY(cf_galerkin_project(&scratch, trial, &profiles, false, &system));
    TRY(penalise(trial, law, penalty, &profiles, &system));
    TRY(cf_ridge_solve(classes->context, system.order, system.order, LEAST_RIDGE, system.energy,
                       system.load));
    cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, (int)classes->count, count,
                profiles.count, 1, profiles.values, profiles.count, system.load, count, 0,
                trial->coefficients, count);
    return CF_OK;
}
