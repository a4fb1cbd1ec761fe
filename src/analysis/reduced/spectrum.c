/* The slowest rates of the reduced chain. Under detailed balance they are Ritz values, and so each
 * is at least the true rate. */
#include "analysis/reduced/reduced.h"
#include "solve/tridiagonal/modes.h"

enum {
    MOST_REDUCED_RATES = 30
};

typedef struct {
    const analysis *job;
    size_t wanted;
    const figure_group *rates, *next, *frequencies;
    double gap;        /* at the last rung */
    double earlier[2]; /* the rate past the wanted ones, at the last two */
} spectrum_work;

/* A fast mode reaches far into the tails of the law of K, so the more rates are wanted, the more
 * levels matter. Each rung takes a few more again, so that the changes show what is missing. */
static void weigh_levels(const spectrum_work *work, const reduced_chain *chain, rung *current,
                         double *weights) {
    const double most_ratio = 3; /* in logarithms; so even at a = 0 there are levels enough */
    cf_reduced_profile(chain, most_ratio, weights);
    for (int level = 0; level < chain->matrix.count; level++) {
        weights[level] =
            exp(weights[level] / (0.9 + 0.1 * (double)work->wanted + 0.02 * current->plan.rung));
    }
    cf_rung_weigh(current, chain, weights);
}

static cf_status solve(void *data, rung *current) {
    spectrum_work *work = data;
    const cf_model *model = work->job->model;
    SCRATCH(scratch, work->job->context);
    reduced_chain chain;
    TRY(cf_reduced_create(&scratch, &current->plan, model, false, &chain));
    double *ratios = NEW(&scratch, double, chain.matrix.count);
    eigenvalue *values = NEW(&scratch, eigenvalue, work->wanted + 1);
    TRY(scratch.status);
    weigh_levels(work, &chain, current, ratios);
    const bool balanced = model_is_balanced(model);
    for (int level = 0; level + 1 < chain.matrix.count; level++) {
        const double ratio =
            chain.matrix.levels[level].up[0] / chain.matrix.levels[level + 1].down[0];
        ratios[level] = sqrt(balanced ? ratio : fmin(fmax(ratio, 1e-4), 1e4));
    }
    const mode_problem problem = {&chain.matrix,           ratios,   work->wanted, work->wanted + 1,
                                  10 * current->tolerance, work->gap};
    size_t found = 0;
    TRY(cf_levels_slowest(work->job->context, &problem, values, &found));
    for (size_t place = 0; place <= work->wanted; place++) {
        const eigenvalue mode = place < found ? values[place] : (eigenvalue){NAN, NAN, NAN};
        *(place < work->wanted ? &work->rates->values[place] : work->next->values) =
            (bounded){mode.rate, mode.error};
        if (place < work->wanted) {
            work->frequencies->values[place] = (bounded){fabs(mode.frequency), mode.error};
        }
    }
    work->gap = found > 0 && values[0].rate > 0 ? values[0].rate : 0;
    return CF_OK;
}

/* A faster rate that has not converged may yet fall below a slower one. */
static void widen(void *data) {
    spectrum_work *work = data;
    bounded *rates = work->rates->values;
    const bounded *frequencies = work->frequencies->values;
    /* The rate past the wanted ones converges worst, and need only be kept at a distance. */
    const bounded next = *work->next->values;
    const double moved =
        fmax(fabs(next.value - work->earlier[0]), fabs(work->earlier[0] - work->earlier[1]));
    double least = next.value - fmin(next.error, 10 * moved);
    work->earlier[1] = work->earlier[0];
    work->earlier[0] = next.value;
    for (size_t place = work->wanted; place-- > 0;) {
        rates[place].error += frequencies[place].value > 0 ? frequencies[place].error : 0;
        rates[place].error = fmax(rates[place].error, rates[place].value - least);
        least = fmin(least, rates[place].value - rates[place].error);
    }
}

static cf_status write_rates(const spectrum_work *work) {
    cf_result *result = work->job->result;
    const bounded *rates = work->rates->values;
    const bounded *frequencies = work->frequencies->values;
    size_t count = 0;
    while (count < work->wanted && isfinite(rates[count].value)) {
        count++;
    }
    if (count == 0) {
        return FAIL(work->job->context, CF_ERROR_ACCURACY,
                    "the reduced chain has no rate; use --method matrix");
    }
    cf_result_set_bounded(result, "gap", rates[0].value, rates[0].error);
    cf_result_set_bounded(result, "relaxation_time", 1 / rates[0].value,
                          1 / (rates[0].value - rates[0].error) - 1 / rates[0].value);
    cf_reduced_write(result, "rates", rates, count);
    const bool balanced = model_is_balanced(work->job->model);
    double *more = cf_result_add_vector(result, balanced ? "rates_upper" : "frequencies", count);
    TRY(result->memory.status);
    for (size_t place = 0; place < count; place++) {
        const bool second = !balanced && place > 0 && more[place - 1] > 0;
        more[place] = balanced ? rates[place].value + rates[place].error
                      : second ? -frequencies[place].value
                               : frequencies[place].value;
    }
    if (balanced) {
        cf_result_set_number(result, "gap_upper", more[0]);
    }
    return CF_OK;
}

cf_status cf_spectrum_by_reduction(const analysis *job, size_t count) {
    if (count > MOST_REDUCED_RATES) {
        return FAIL(job->context, CF_ERROR_TOO_LARGE, "the reduced chain gives at most %d rates",
                    MOST_REDUCED_RATES);
    }
    if (job->model->max_size < 2) {
        return FAIL(job->context, CF_ERROR_INPUT,
                    "nothing ever happens in this chain, so it has no rates");
    }
    spectrum_work work = {job, count};
    ladder climb = {.erratic = !model_is_balanced(job->model),
                    .spares_no_level = true,
                    .solve = solve,
                    .widen = widen,
                    .data = &work};
    TRY(cf_reduced_begin(job, NULL, true, &climb));
    work.rates = cf_ladder_add(&climb, (figure_group){count, 1, JUDGED_ALONE, true});
    work.next = cf_ladder_add(&climb, (figure_group){1, 1});
    work.frequencies = cf_ladder_add(&climb, (figure_group){count, 1});
    TRY(cf_reduced_finish(job, &climb));
    return write_rates(&work);
}
