/* How well a model explains the spells: the Kaplan-Meier curve beside its survival, and a test that
 * compares the ends seen in each range of durations with those that its hazard predicts (Akritas
 * 1988). */
#include "analysis/fit/spells/spells.h"

enum {
    MOST_ROWS = 101,
    LEAST_ENDS = 10, /* in a range of the test */
    MOST_RANGES = 8
};

static const char *const NAMES[] = {"apart", "together"};
static const double NORMAL_QUANTILE = 1.959963984540054;
static const double TAIL = 0.025;

/* A curve ends where this share of its spells is left, so that an outlier cannot squeeze it. */
static const double SHARE_LEFT = 0.01;

/* ---- The curve, of the spells whose start was seen --------------------------------------------
 */

static size_t count_started(const spell_list *list) {
    size_t started = 0;
    for (size_t which = 0; which < list->count; which++) {
        started += !list->spells[which].left;
    }
    return started;
}

/* The number of rows, at multiples of a round step; 0 if no spell with a start lasted any time. */
static size_t choose_durations(const spell_list *list, double *step) {
    const double passed = floor(SHARE_LEFT * (double)count_started(list));
    double end = 0;
    for (size_t which = list->count, seen = 0; which-- > 0 && (double)seen <= passed;) {
        seen += !list->spells[which].left;
        end = list->spells[which].left ? end : list->spells[which].duration;
    }
    if (!(end > UNDERFLOW_GUARD)) {
        return 0;
    }
    const double least = end / (MOST_ROWS - 1);
    const double power = pow(10, floor(log10(least)));
    *step = power * (least <= power ? 1 : least <= 2 * power ? 2 : least <= 5 * power ? 5 : 10);
    return (size_t)(end / *step) + 1;
}

/* The band is Greenwood's, for log(-log S). Where S is 1 or 0, it is that of a binomial share. */
static void fill_observed(const spell_list *list, comparison *table) {
    const double started = (double)count_started(list);
    double at_risk = started;
    double survival = 1;
    double variance = 0; /* of log S */
    double latest = -1;
    const observed_spell *next = list->spells;
    for (size_t row = 0; row < table->rows; row++) {
        const double time = table->abscissae[row];
        for (; next < list->spells + list->count && next->duration <= time; next++) {
            if (!next->left && !next->right) {
                survival *= 1 - 1 / at_risk;
                variance += at_risk > 1 ? 1 / (at_risk * (at_risk - 1)) : 0;
            }
            at_risk -= !next->left;
            latest = next->left ? latest : next->duration;
        }
        double *ends[] = {&table->low[row], &table->high[row]};
        table->observed[row] = survival;
        if (survival == 0) {
            *ends[1] = row > 0 ? fmax(table->high[row - 1], 1 - pow(TAIL, 1 / started)) : 1;
        } else if (at_risk == 0 && time > latest) {
            table->observed[row] = *ends[0] = *ends[1] = NAN;
        } else if (survival == 1) {
            *ends[0] = time > 0 ? pow(TAIL, 1 / fmax(at_risk, 1)) : 1;
            *ends[1] = 1;
        } else {
            const double spread = exp(NORMAL_QUANTILE * sqrt(variance) / -log(survival));
            *ends[0] = pow(survival, spread);
            *ends[1] = pow(survival, 1 / spread);
        }
    }
}

static cf_status add_curve(arena *owner, const spell_list *list, const spell_law *law, double scale,
                           const comparison *shape, goodness_of_fit *goodness, const char *name) {
    double step = 0;
    const size_t rows = shape != NULL ? shape->rows : choose_durations(list, &step);
    if (rows == 0) {
        return CF_OK;
    }
    comparison *table = cf_comparison_add(owner, goodness, name, "duration", rows);
    TRY(owner->status);
    for (size_t row = 0; row < rows; row++) {
        const double time = shape != NULL ? shape->abscissae[row] : (double)row * step;
        table->abscissae[row] = time;
        table->expected[row] =
            list->count == 0 ? (double)NAN
            : time == 0      ? 1
                        : fmin(exp(cf_mixture_logarithm(&law->survival.best, 0, scale * time)), 1);
    }
    fill_observed(list, table);
    return CF_OK;
}

/* ---- The test, of all spells ------------------------------------------------------------------
 */

/* The integral of the hazard between two durations, over the spells from `first` on. One that was
 * under way at the start has the hazard of the residual time. */
static double expected_ends(const spell_list *list, size_t first, const spell_law *law,
                            double scale, double from, double to) {
    const exponential_mixture *survival = &law->survival.best;
    const double at_start[] = {cf_mixture_logarithm(survival, 0, scale * from),
                               cf_mixture_logarithm(survival, -1, scale * from)};
    double sum = 0;
    for (const observed_spell *spell = list->spells + first; spell < list->spells + list->count;
         spell++) {
        sum += at_start[spell->left] -
               cf_mixture_logarithm(survival, -spell->left, scale * fmin(spell->duration, to));
    }
    return sum;
}

/* The ranges hold equal numbers of ends, and part midway between two durations, since those may be
 * rounded to whole frames. The statistic is the Poisson deviance. */
static void add_test(const spell_list *list, const spell_law *law, double scale,
                     chi_square_test *test) {
    double ends_left = 0;
    for (size_t which = 0; which < list->count; which++) {
        ends_left += !list->spells[which].right;
    }
    const double wanted = fmax(floor(ends_left / MOST_RANGES), LEAST_ENDS);
    double from = 0;
    double ends = 0;
    for (size_t first = 0, which = 0; which < list->count; which++) {
        const observed_spell *spell = &list->spells[which];
        const bool last = which + 1 == list->count;
        ends += !spell->right;
        if (last || (ends >= wanted && ends_left - ends >= wanted &&
                     spell[1].duration > spell->duration && spell->duration > from)) {
            const double to = last ? spell->duration : (spell->duration + spell[1].duration) / 2;
            const double expected = expected_ends(list, first, law, scale, from, to);
            if (expected > 0) {
                test->statistic +=
                    2 * (expected - ends + (ends > 0 ? ends * log(ends / expected) : 0));
                test->freedom++;
            }
            ends_left -= ends;
            ends = 0;
            from = to;
            first = which + 1;
        }
    }
}

cf_status cf_spells_compare(arena *owner, const likelihood *data, const fit_setting *at,
                            const goodness_of_fit *pooled, goodness_of_fit *goodness) {
    const spell_sample *sample = data->sample;
    const spell_law *laws = NULL;
    TRY(cf_spell_laws_at(data, &at->parameters, &laws));
    for (int together = 1; laws != NULL && together >= 0; together--) {
        const spell_list *list = &sample->of[together];
        const comparison *shape = cf_comparison_find(pooled, NAMES[together]);
        TRY(pooled == NULL || shape != NULL
                ? add_curve(owner, list, &laws[together], at->rate_scale, shape, goodness,
                            NAMES[together])
                : CF_OK);
        add_test(list, &laws[together], at->rate_scale, &goodness->test);
    }
    return CF_OK;
}
