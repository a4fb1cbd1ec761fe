/* cf_fit_rank: several fits to the same data, in the order of Akaike's criterion. With a dispersion
 * phi between replicates, that is QAIC = -2 L / phi + 2 k (Burnham and Anderson 2002). */
#include "analysis/analysis.h"

#include <stdio.h>
#include <string.h>

enum {
    MOST_FITS = 1000
};

/* A model within this much of the best AIC is not ruled out. With equal numbers of parameters, that
 * is a likelihood ratio of 7.4, about that at the end of a 95% interval. */
static const double LEAST_SEPARATION = 4;

/* Relative. Log-likelihoods so close are those of one law. */
static const double SAME_LAW = 1e-9;

typedef struct {
    size_t position;
    const char *kernel;
    double log_likelihood, error, parameters, aic, p_value;
} candidate;

static double number_or(const cf_result *fit, const char *name, double otherwise) {
    const double number = cf_result_number(fit, name);
    return isnan(number) ? otherwise : number;
}

/* With groups, each has its own parameters, and its own test of fit. */
static candidate candidate_of(const cf_result *fit, size_t position) {
    const cf_field *groups = cf_result_field(fit, "groups.log_likelihood");
    candidate made = {position, cf_result_field(fit, "model.kernel")->texts[0],
                      groups != NULL ? 0 : cf_result_number(fit, "log_likelihood"),
                      number_or(fit, "log_likelihood_error", 0),
                      .p_value = groups != NULL ? (double)NAN : cf_result_number(fit, "p_value")};
    for (size_t group = 0; groups != NULL && group < groups->rows; group++) {
        made.log_likelihood += isnan(groups->values[group]) ? 0 : groups->values[group];
    }
    const double aic = cf_result_number(fit, groups != NULL ? "groups.aic" : "aic");
    made.parameters = round(aic / 2 + made.log_likelihood);
    return made;
}

static bool have_same_data(const cf_result *one, const cf_result *other) {
    static const char *const SIZES[] = {"observations", "frames", "spells",
                                        "groups.degrees_of_freedom"};
    bool same = true;
    for (size_t which = 0; which < sizeof SIZES / sizeof *SIZES; which++) {
        same = same && number_or(one, SIZES[which], -1) == number_or(other, SIZES[which], -1);
    }
    return same;
}

static cf_status check_fits(cf_context *context, cf_result *const *fits, size_t count) {
    if (fits == NULL || count == 0 || count > MOST_FITS) {
        return FAIL(context, CF_ERROR_INPUT, "a ranking takes from 1 to %d fits", MOST_FITS);
    }
    for (size_t which = 0; which < count; which++) {
        if (fits[which] == NULL || cf_result_field(fits[which], "aic") == NULL ||
            cf_result_field(fits[which], "model.kernel") == NULL) {
            return FAIL(context, CF_ERROR_INPUT, "result %zu is not that of a fit", which + 1);
        }
        if (!have_same_data(fits[0], fits[which])) {
            return FAIL(context, CF_ERROR_INPUT,
                        "fits 1 and %zu are of different data, so their AIC cannot be compared",
                        which + 1);
        }
    }
    return CF_OK;
}

/* Fits of one law keep the order in which they came, whatever their rounding. */
static bool is_tied(const candidate *one, const candidate *other) {
    return fabs(one->aic - other->aic) <= SAME_LAW * (1 + fabs(one->aic));
}

static void insert(candidate *ranked, size_t count, candidate next) {
    for (; count > 0 && next.aic < ranked[count - 1].aic && !is_tied(&next, &ranked[count - 1]);
         count--) {
        ranked[count] = ranked[count - 1];
    }
    ranked[count] = next;
}

typedef struct {
    char text[MESSAGE_LENGTH / 2];
} name_list;

/* "a, b and c" */
static name_list names_of(const candidate *first, size_t count) {
    name_list names = {""};
    for (size_t which = 0; which < count; which++) {
        const size_t length = strlen(names.text);
        const char *between = which + 1 < count ? ", " : " and ";
        (void)snprintf(names.text + length, sizeof names.text - length, "%s%s",
                       which > 0 ? between : "", first[which].kernel);
    }
    return names;
}

static void explain(const candidate *ranked, size_t count, size_t plausible, bool timed,
                    cf_result *result) {
    const bool top_is_tied = plausible > 1 && is_tied(&ranked[0], &ranked[plausible - 1]);
    if (plausible > 1 && (timed || !top_is_tied)) {
        cf_result_note(
            result, "The data cannot separate the %s kernels: each is within %g of the best AIC.",
            names_of(ranked, plausible).text, LEAST_SEPARATION);
    }
    for (size_t first = 0, end = 1; !timed && first < count; first = end++) {
        while (end < count && is_tied(&ranked[first], &ranked[end])) {
            end++;
        }
        if (end - first > 1) {
            cf_result_note(
                result,
                "Still images cannot separate the %s kernels, which explain them equally "
                "well. Kernels with one steady state differ only in their rates, and "
                "movies (--time) or spells (--spells) show those.",
                names_of(ranked + first, end - first).text);
        }
    }
}

static cf_status write_table(const candidate *ranked, size_t count, double dispersion,
                             cf_result *result, size_t *plausible) {
    static const char *const NAMES[] = {"position", "log_likelihood", "fitted",
                                        "aic",      "difference",     "p_value"};
    for (size_t row = 0; row < count; row++) {
        cf_result_append(result, "kernel", ranked[row].kernel);
    }
    for (size_t column = 0; column < sizeof NAMES / sizeof *NAMES; column++) {
        double *values = cf_result_add_vector(result, NAMES[column], count);
        TRY(result->memory.status);
        for (const candidate *each = ranked; each < ranked + count; each++) {
            const double difference = is_tied(ranked, each) ? 0 : each->aic - ranked->aic;
            const double figures[] = {(double)each->position,
                                      each->log_likelihood,
                                      each->parameters,
                                      each->aic,
                                      difference,
                                      each->p_value};
            values[each - ranked] = figures[column];
            if (difference < LEAST_SEPARATION + 2 * (each->error + ranked->error) / dispersion) {
                *plausible = (size_t)(each - ranked) + 1;
            }
        }
    }
    cf_result_set_integer(result, "plausible", *plausible);
    cf_result_set_number(result, "dispersion", dispersion);
    return CF_OK;
}

static cf_status rank(cf_context *context, cf_result *const *fits, size_t count,
                      cf_result *result) {
    TRY(check_fits(context, fits, count));
    SCRATCH(scratch, context);
    candidate *ranked = NEW(&scratch, candidate, count);
    TRY(scratch.status);
    /* One dispersion must serve all. A poor model can only inflate it, so the least is taken. */
    double dispersion = HUGE_VAL;
    size_t plausible = 1;
    for (size_t which = 0; which < count; which++) {
        dispersion = fmin(dispersion, fmax(number_or(fits[which], "groups.dispersion", 1), 1));
    }
    for (size_t which = 0; which < count; which++) {
        candidate next = candidate_of(fits[which], which);
        next.aic = 2 * next.parameters - 2 * next.log_likelihood / dispersion;
        insert(ranked, which, next);
    }
    TRY(write_table(ranked, count, dispersion, result, &plausible));
    explain(ranked, count, plausible,
            cf_result_field(fits[0], "input.time_column") != NULL ||
                cf_result_field(fits[0], "input.spells") != NULL,
            result);
    if (dispersion > 1) {
        cf_result_note(result,
                       "The replicates vary more than chance allows, so the AIC of the ranking has "
                       "each log-likelihood divided by their dispersion, %.3g.",
                       dispersion);
    }
    return CF_OK;
}

cf_status cf_fit_rank(cf_context *context, cf_result *const *fits, size_t count,
                      cf_result **result) {
    *result = NULL;
    PUBLIC_CALL(context);
    TRY(cf_result_create(context, result));
    return cf_result_finish(rank(context, fits, count, *result), result);
}
