/* Quantiles of the time to absorption. Each is found as a root, and its error is a bracket: two
 * times at which the distribution is clearly under the level, and clearly over it. */
#include "analysis/survival.h"
#include "numeric/root.h"

/* A level nearer than this to 0 or to 1 needs its tail to a relative error. */
static const double FAR_TAIL = 1e-3;

/* A smaller chance is too near the underflow of its terms. */
static const double LEAST_LEVEL = 1e30 * UNDERFLOW_GUARD;

static const double LEAST_TIME = 1 / MOST_TIME;

typedef struct {
    cf_context *context;
    expm *flow;
    const time_summary *known;
    bool sure; /* absorption is certain */
    double level;
    double unit;    /* the root is sought in log(time / unit) */
    double left;    /* a time that is clearly before the quantile */
    bounded excess; /* of the distribution over the level, at the last time */
    double density;
} quantile_search;

/* Evaluates the distribution F at a time. The root is sought in log(H / H at the level), for the
 * cumulative hazard H = -log(1 - F), since that is nearly straight in log(time) in both tails. */
static cf_status evaluate(quantile_search *search, double time, double *log_ratio) {
    const double level = search->level;
    const bounded begun = search->known->begun;
    const bool upper = search->sure && level > 0.5;
    expm_point point;
    TRY(cf_expm_at(search->flow, time, &point));
    const double absorbed = fmin(begun.value + point.absorbed.value, 1);
    search->excess = upper ? (bounded){(1 - level) - point.survival.value, point.survival.error}
                           : (bounded){absorbed - level, begun.error + point.absorbed.error};
    search->density = point.density.value;
    const double hazard = upper ? -log(point.survival.value) : -log1p(-absorbed);
    const bool found = fabs(search->excess.value) <= search->excess.error / 16;
    *log_ratio = found ? 0 : log(fmin(fmax(hazard, DBL_MIN), -log(DBL_MIN)) / -log1p(-level));
    search->excess.error +=
        ldexp(ROUNDOFF, ilogb(level)); /* the level itself was rounded from decimals */
    if (search->excess.value < -search->excess.error && time > search->left) {
        search->left = time;
        TRY(cf_expm_keep(search->flow));
    }
    return CF_OK;
}

static cf_status log_ratio_at(void *data, double x, double *log_ratio) {
    quantile_search *search = data;
    return evaluate(search, fmax(search->unit * exp(x), search->left), log_ratio);
}

static cf_status fail_to_cross(const quantile_search *search) {
    return FAIL(search->context, CF_ERROR_ACCURACY,
                "the distribution is not clearly over the level %.17g at any time", search->level);
}

/* Walks from the guess, in strides that grow, until it has crossed the level. */
static cf_status find_root(quantile_search *search, double guess, double *time) {
    const double least = log(fmax(search->left, LEAST_TIME)) - log(guess);
    const double most = log(MOST_TIME) - log(guess);
    root_bracket bracket = {{0, 0}, {0, 0}};
    double stride = 0.5;
    double x = 0;
    search->unit = guess;
    TRY(log_ratio_at(search, 0, &bracket.value[1]));
    const bool rising = bracket.value[1] < 0;
    bracket.value[0] = bracket.value[1];
    while (bracket.value[1] != 0 && (bracket.value[1] < 0) == rising) {
        if (rising ? bracket.x[1] >= most : bracket.x[1] <= least) {
            *time = search->left;
            return rising ? fail_to_cross(search) : CF_OK;
        }
        x = rising ? fmin(bracket.x[1] + stride, most) : fmax(bracket.x[1] - stride, least);
        bracket = (root_bracket){{bracket.x[1], x}, {bracket.value[1], 0}};
        TRY(log_ratio_at(search, x, &bracket.value[1]));
        stride *= 1.5;
    }
    TRY(cf_root_find(log_ratio_at, search, &bracket, 4 * ROUNDOFF * (1 + fabs(x)), 0, &x));
    *time = fmax(search->unit * exp(x), search->left);
    return CF_OK;
}

/* The density suggests how wide the bracket must be, and it is widened until it holds. */
static cf_status find_error(quantile_search *search, double time, double *error) {
    double log_ratio = 0;
    TRY(evaluate(search, time, &log_ratio));
    const double suggested =
        1.25 * (fabs(search->excess.value) + search->excess.error) / search->density;
    const double first =
        fmax(fmin(suggested, time > 0 ? time / 4 : search->unit), 8 * ROUNDOFF * time);
    double reach = first;
    while (time - reach > search->left) {
        TRY(evaluate(search, time - reach, &log_ratio));
        reach *= time - reach > search->left ? 2 : 1;
    }
    *error = time - search->left;
    reach = fmax(first, LEAST_TIME);
    for (bool over = false; !over;) {
        if (time + reach > MOST_TIME) {
            return fail_to_cross(search);
        }
        TRY(evaluate(search, time + reach, &log_ratio));
        over = search->excess.value > search->excess.error;
        *error = fmax(*error, reach);
        reach *= 2;
    }
    return CF_OK;
}

static cf_status find_quantile(const analysis *job, quantile_search *search, bounded *time) {
    const time_summary *known = search->known;
    const double level = search->level;
    if (!search->sure && level >= known->ever.value - 10 * known->ever.error) {
        *time =
            (bounded){level > known->ever.value + known->ever.error ? HUGE_VAL : (double)NAN, NAN};
        cf_result_note(job->result, "A quantile has no value unless its level is clearly under "
                                    "the probability of reaching the target.");
        return CF_OK;
    }
    if (level <= known->begun.value - known->begun.error) {
        *time = (bounded){0, 0};
        return CF_OK;
    }
    if (level < LEAST_LEVEL) {
        return FAIL(job->context, CF_ERROR_TOO_LARGE,
                    "--quantiles: a level is limited to %g or more, not %g", LEAST_LEVEL, level);
    }
    const double exponential = -known->mean * log1p(-level / known->ever.value);
    TRY(find_root(search, fmin(fmax(exponential, fmax(search->left, LEAST_TIME)), MOST_TIME),
                  &time->value));
    TRY(find_error(search, time->value, &time->error));
    if (time->error > job->context->tolerance * time->value) {
        cf_result_note(job->result,
                       "A quantile has fewer digits than the tolerance, since its level is near 1 "
                       "or the distribution is flat there; quantiles_error bounds its error.");
    }
    return CF_OK;
}

double cf_quantiles_least_chance(number_span levels) {
    double tail = 1;
    for (size_t which = 0; which < levels.count; which++) {
        tail = fmin(tail, fmin(levels.values[which], 1 - levels.values[which]));
    }
    return tail < FAR_TAIL ? tail : 1;
}

cf_status cf_quantiles_write(const analysis *job, const expm_problem *problem, number_span levels,
                             const time_summary *known) {
    cf_result_set_vector(job->result, "levels", levels.values, levels.count);
    double *times = cf_result_add_vector(job->result, "quantiles", levels.count);
    double *errors = cf_result_add_vector(job->result, "quantiles_error", levels.count);
    TRY(job->result->memory.status);
    SCRATCH(scratch, job->context);
    size_t *order = NULL;
    TRY(cf_span_order(&scratch, levels, &order));
    expm_problem tailored = *problem;
    tailored.least = cf_quantiles_least_chance(levels);
    quantile_search search = {job->context, NULL, known, problem->drains};
    TRY(cf_expm_create(&scratch, &tailored, &search.flow));
    for (const size_t *next = order; next < order + levels.count; next++) {
        bounded time = {0, 0};
        search.level = levels.values[*next];
        TRY(cf_analysis_explain(job, "a quantile", CF_SOLVER_AUTO,
                                find_quantile(job, &search, &time)));
        times[*next] = time.value;
        errors[*next] = time.error;
    }
    return CF_OK;
}
