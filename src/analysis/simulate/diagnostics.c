/* Whether a long run can be trusted. Its standard errors reflect only the states that it saw, and
 * rare events may lead to others that last long enough to take any share of the time.
 *
 * Where the exact steady state is cheap, the estimates are compared with it. Elsewhere the run is
 * probed: a few events are forced, and the process is followed from there. If one such excursion
 * would move an estimate by about its standard error, the run has not seen enough of them. */
#include "analysis/simulate/long_run.h"
#include "analysis/stationary/stationary_source.h"

/* The exact steady state takes N M steps. It may take FREE_STEPS, and so many for each event. */
static const double FREE_STEPS = 1e7;
static const double STEPS_PER_EVENT = 100;

/* The standard errors by which one excursion may move an estimate, beyond its own noise. */
static const double MOST_SHIFT = 0.5;

/* Other routes may reach the same states more often than a probe's. So an excursion is taken to
 * happen at least this many times in a run. */
static const double LEAST_EXPECTED = 1e-3;

typedef struct {
    bool known;
    double ratios[RATIOS]; /* those of all pairs */
    double error;          /* relative */
} exact_ratios;

/* They stay unknown if they would cost too much, or if the solver refuses. */
static cf_status find_exact_ratios(const long_run *run, const char *from, exact_ratios *exact) {
    const cf_model *model = run->job->model;
    const double affordable = FREE_STEPS + STEPS_PER_EVENT * run->totals[EVENTS];
    bool solvable = model_is_balanced(model);
    TRY(solvable ? CF_OK : cf_chain_is_small(run->job, &solvable));
    if (!solvable || !model_is_tabulated(model) ||
        (double)model->particles * model->max_size > affordable) {
        return CF_OK;
    }
    spell_source source;
    const cf_status status =
        cf_spell_source(run->job, from != NULL ? from : "monomers", CF_SOLVER_AUTO, &source);
    if (status != CF_OK) {
        return unless_refused(status);
    }
    wide clusters = cf_wide(0);
    for (int size = 1; size <= model->max_size; size++) {
        clusters = cf_wide_add(clusters, source.mean_counts[size]);
    }
    *exact = (exact_ratios){true,
                            {[RATIO_P2] = cf_wide_value(source.pair.together),
                             [MEAN_SEPARATION] = cf_spell_mean(&source, true),
                             [MEAN_RECURRENCE] = cf_spell_mean(&source, false),
                             [MEAN_CLUSTERS] = cf_wide_value(clusters)},
                            2 * source.error + cf_model_rounding(model)};
    return CF_OK;
}

/* An estimate that is undefined is never far. */
static bool is_far(estimate found, double truth, double relative_error) {
    const double allowed =
        FAR_ERRORS * found.error + (TOTALS_ROUNDING + relative_error) * found.value;
    return isfinite(found.value) && !(fabs(found.value - truth) <= allowed);
}

/* If not, the note quotes the estimate that is out by the largest factor. */
static bool agrees_with(const long_run *run, const exact_ratios *exact) {
    int worst = -1;
    double widest = 0;
    for (int which = RATIO_P2; which <= MEAN_CLUSTERS; which++) {
        const double gap = fabs(log(run->ratios[which].value / exact->ratios[which]));
        if (is_far(run->ratios[which], exact->ratios[which], exact->error) &&
            (worst < 0 || gap > widest)) {
            worst = which;
            widest = gap;
        }
    }
    if (worst >= 0) {
        const estimate found = run->ratios[worst];
        cf_result_note(run->job->result,
                       "The run is too short to trust: it gives %s = %.6g, but the steady state "
                       "has %.6g, a gap of %.2g where the standard error is %.2g. It missed states "
                       "that matter; `times` and `stationary` solve this model.",
                       cf_ratios[worst].name, found.value, exact->ratios[worst],
                       fabs(found.value - exact->ratios[worst]), found.error);
    }
    return worst < 0;
}

/* Advances the path, and finds the most standard errors by which that stretch would move one of the
 * run's ratios. The mean wait is among them, since a set of states may hold the process for many
 * events and hardly any time.
 *
 * In a run of n events, an ordinary stretch of m moves a ratio by about sqrt(m / n) standard
 * errors, and that noise is taken off. A stretch of unusual states needs about sqrt(n) events to
 * move it by one standard error, so m = 2 sqrt(n). */
static cf_status measure_shift(const long_run *run, sample_path *path, double *shift) {
    const double length = ceil(2 * sqrt(run->totals[EVENTS]));
    double totals[TOTALS] = {0};
    double largest = cf_path_advance(path, (uint64_t)length, totals) == PATH_GOES_ON ? 0 : HUGE_VAL;
    for (int which = MEAN_WAIT; which <= MEAN_CLUSTERS; which++) {
        const ratio_definition *ratio = &cf_ratios[which];
        const estimate found = run->ratios[which];
        const double change =
            (totals[ratio->numerator] - found.value * totals[ratio->denominator]) /
            run->totals[ratio->denominator];
        largest = fmax(largest, fabs(change) / (found.error + TOTALS_ROUNDING * found.value));
    }
    *shift = largest - FAR_ERRORS * sqrt(length / run->totals[EVENTS]);
    return cf_path_check(path, PATH_GOES_ON);
}

/* An excursion from which the process returns is weighted by how often the run should have had it.
 * One that is still under way in a second stretch may last any time, so it counts however rare. */
static cf_status probe(const long_run *run, sample_path *path, int forced, bool *harmless) {
    double expected = run->totals[EVENTS];
    double shift = 0;
    double later_shift = 0;
    for (int done = 0; done < forced; done++) {
        expected *= cf_gillespie_force(&path->process);
    }
    TRY(measure_shift(run, path, &shift));
    TRY(shift > MOST_SHIFT ? measure_shift(run, path, &later_shift) : CF_OK);
    *harmless =
        shift * fmin(fmax(expected, LEAST_EXPECTED), 1) <= MOST_SHIFT && later_shift <= MOST_SHIFT;
    return CF_OK;
}

static cf_status check_by_probes(const long_run *run, sample_path *path, bool *trusted) {
    *trusted = !run->correlated;
    for (int which = 0; which < PROBES && *trusted; which++) {
        TRY(cf_context_progress(run->job->context, "probing", (double)which / PROBES));
        TRY(probe(run, path, forced_events(which), trusted));
    }
    if (!*trusted) {
        cf_result_note(run->job->result,
                       "The run is too short to trust: %s, so an estimate may be many standard "
                       "errors out. Use more --events, and compare other seeds and starts.",
                       run->correlated
                           ? "successive parts of it are correlated"
                           : "events that it seldom or never saw lead to long-lived states");
    }
    return CF_OK;
}

/* The tagged pair has the same expectations as the average over all pairs. Among many particles
 * even a sound run gives one pair few spells; `simulate` has its own note for that. */
static void check_tagged_pair(const long_run *run, const exact_ratios *exact) {
    if (run->totals[EVENTS] >= FEW_EVENTS &&
        fmax(run->totals[SPELLS], run->totals[TAGGED_SPELLS]) < FEW_SPELLS) {
        return;
    }
    for (int which = RATIO_P2; which <= MEAN_RECURRENCE; which++) {
        const double truth = exact->known ? exact->ratios[which] : run->ratios[which].value;
        if (is_far(run->ratios[which - RATIO_P2 + TAGGED_P2], truth, exact->error)) {
            cf_result_note(run->job->result,
                           "The run is too short to trust for the tagged pair alone, whose figures "
                           "are many standard errors from those of all pairs. Use more --events.");
        }
    }
}

static void note_closed_classes(const analysis *job) {
    static const char consequence[] =
        "If the chain has several closed classes, these figures are of the one that the run "
        "entered.";
    const balance_report *balance = &job->model->balance;
    if (balance->kind == BALANCE_ONE_WAY) {
        cf_result_note(job->result, "Some events cannot be undone. %s", consequence);
    } else if (balance->kind == BALANCE_INERT) {
        cf_result_note(job->result, "Clusters of size %d neither form by merging nor split. %s",
                       balance->i + balance->j, consequence);
    }
}

cf_status cf_long_run_diagnose(const long_run *run, sample_path *path, const char *from,
                               bool warmed_up, bool reports_tagged_pair) {
    exact_ratios exact = {0};
    if (!warmed_up) {
        cf_result_note(run->job->result, "With no warm-up, the start biases every figure.");
    }
    if (run->correlated || run->totals[EVENTS] < FEW_EVENTS) {
        cf_result_note(run->job->result, "The run is short for its correlations, so the standard "
                                         "errors may be too small. Use more --events.");
    }
    note_closed_classes(run->job);
    TRY(find_exact_ratios(run, from, &exact));
    /* The probes are no part of the run. */
    path->recorder = NULL;
    path->observer = NULL;
    path->end_time = HUGE_VAL;
    bool trusted = exact.known && agrees_with(run, &exact);
    TRY(exact.known ? CF_OK : check_by_probes(run, path, &trusted));
    if (trusted && reports_tagged_pair) {
        check_tagged_pair(run, &exact);
    }
    return CF_OK;
}
