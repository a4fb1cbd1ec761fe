/* How much the rates of an own kernel scatter about a smooth function of one parameter.
 *
 * A formula such as (x^b - 1) / b loses digits near b = 0, and a caller's function may work in
 * single precision. Their values then form a staircase, whose slope within one stair is not the
 * kernel's. Over short steps, a difference of high order cancels all that is smooth, and leaves the
 * scatter (More and Wild, "Estimating computational noise"). */
#include "base/minmax.h"
#include "model/model.h"

enum {
    ORDER = 7,
    MOST_SIZE = 64 /* the pairs that are sampled sum to at most this */
};

/* Times the parameter. Equal steps may keep pace with the stairs, so several lengths are tried. */
static const double STEPS[] = {1.0001e-4, 1.4142e-4, 1.7321e-4, 2.2361e-4};

/* Raises `scatter` to the largest relative difference of any rate, over the points x + step,
 * x + 2 step, and so on. It is infinite if one of those has no model. */
static cf_status scatter_on_one_side(cf_context *context, const cf_model *model, size_t place,
                                     double step, double *scatter) {
    SCRATCH(scratch, context);
    model_family family = *model->family;
    parameter_list parameters = model->parameters;
    family.spec.max_size = smaller(model->max_size, MOST_SIZE);
    const size_t pairs = model_pair_place(1, family.spec.max_size);
    rate_pair *sums = NEW(&scratch, rate_pair, pairs);
    TRY(scratch.status);
    double weight = 1; /* the binomial coefficients, with alternating signs */
    for (int point = 0; point <= ORDER; point++) {
        cf_model *moved = NULL;
        parameters.of[place].value = model->parameters.of[place].value + (point + 1) * step;
        const cf_status status = cf_model_at(&scratch, &family, &parameters, &moved);
        if (status != CF_OK) {
            *scatter = HUGE_VAL;
            return status == CF_ERROR_INPUT ? CF_OK : status;
        }
        for (size_t pair = 0; pair < pairs; pair++) {
            sums[pair].coag += weight * moved->table[pair].coag;
            sums[pair].frag += weight * moved->table[pair].frag;
        }
        weight *= (double)(point - ORDER) / (point + 1);
    }
    /* The weights magnify independent errors by the root of the sum of their squares, 59. */
    const double magnification = 59;
    for (size_t pair = 0; pair < pairs; pair++) {
        const rate_pair rates = model->table[pair];
        *scatter =
            fmax(*scatter, rates.coag > 0 ? fabs(sums[pair].coag) / rates.coag / magnification : 0);
        *scatter =
            fmax(*scatter, rates.frag > 0 ? fabs(sums[pair].frag) / rates.frag / magnification : 0);
    }
    return CF_OK;
}

/* A true jump spoils one side at most, so the quieter side counts. */
cf_status cf_model_rate_noise(cf_context *context, const cf_model *model, size_t place,
                              double *noise) {
    const double x = model->parameters.of[place].value;
    double sides[2] = {0, 0};
    for (size_t which = 0; which < sizeof STEPS / sizeof *STEPS && model->table != NULL && x != 0;
         which++) {
        TRY(scatter_on_one_side(context, model, place, STEPS[which] * x, &sides[0]));
        TRY(scatter_on_one_side(context, model, place, -STEPS[which] * x, &sides[1]));
    }
    *noise = isfinite(fmin(sides[0], sides[1])) ? fmin(sides[0], sides[1]) : 0;
    return CF_OK;
}
