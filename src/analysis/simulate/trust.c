/* Whether a run can be trusted. Its standard errors know only the states that it saw, and rare
 * events may lead to others that last long enough to carry any share of the time.
 *
 * Where the steady state costs little beside the run, the estimates are held against it. Elsewhere
 * the run is probed: some events are forced, whatever their rates, and the process is followed from
 * there. If what comes of one such accident would move an estimate by about its standard error,
 * then the run has not shown that it saw enough of them. */
#include "analysis/simulate/simulation.h"
#include "analysis/stationary/stationary_source.h"

enum {
    /* The formulas take N M steps, and may take this many for each event. */
    STEPS_FOR_AN_EVENT = 100,
    FREE_STEPS = 10000000
};

/* The standard errors by which one probe may move an estimate, beyond its own noise. */
static const double MOST_SHIFT = 0.5;
/* A probe's path is seldom the likeliest to its end, so no accident counts as rarer in a run. */
static const double LEAST_EXPECTED = 1e-3;

typedef struct {
    bool known;
    double figures[FIRST_TAGGED_FIGURE];
    double error; /* relative */
} stationary_means;

/* The means stay unknown if they would cost too much, or cannot be had. */
static cf_status find_means(const simulation *run, stationary_means *means) {
    const analysis *job = run->job;
    const cf_model *model = job->model;
    const char *from = run->from != NULL ? run->from : "monomers";
    const double affordable = FREE_STEPS + STEPS_FOR_AN_EVENT * cf_simulation_total(run, EVENTS);
    bool solvable = model_is_balanced(model);
    *means = (stationary_means){0};
    if ((double)model->particles * model->max_size > affordable || !model_is_tabulated(model)) {
        return CF_OK;
    }
    TRY(solvable ? CF_OK : cf_chain_is_small(job, &solvable));
    spell_source source;
    const cf_status status =
        solvable ? cf_spell_source(job, from, CF_SOLVER_AUTO, &source) : CF_ERROR_TOO_LARGE;
    if (status != CF_OK) {
        return status == CF_ERROR_MEMORY || status == CF_CANCELLED ? status : CF_OK;
    }
    wide clusters = cf_wide(0);
    for (int size = 1; size <= model->max_size; size++) {
        clusters = cf_wide_add(clusters, source.mean_counts[size]);
    }
    *means = (stationary_means){true,
                                {cf_wide_value(source.pair.together), cf_spell_mean(&source, true),
                                 cf_spell_mean(&source, false), cf_wide_value(clusters)},
                                2 * source.error + cf_model_rounding(model)};
    return CF_OK;
}

/* An estimate that is undefined claims nothing. */
static bool is_far(estimate found, double truth, double relative_error) {
    const double allowed =
        FAR_ERRORS * found.error + (TOTALS_ROUNDING + relative_error) * found.value;
    return isfinite(found.value) && !(fabs(found.value - truth) <= allowed);
}

/* The note quotes the estimate that is out by the largest factor. */
static bool compare_with_means(const simulation *run, const stationary_means *means) {
    int worst = -1;
    double widest = 0;
    for (int which = 0; which < FIRST_TAGGED_FIGURE; which++) {
        const estimate found = cf_simulation_estimate(run, cf_simulation_figure(which));
        const double gap = fabs(log(found.value / means->figures[which]));
        if (is_far(found, means->figures[which], means->error) && (worst < 0 || gap > widest)) {
            worst = which;
            widest = gap;
        }
    }
    if (worst >= 0) {
        const ratio_figure *figure = cf_simulation_figure(worst);
        const estimate found = cf_simulation_estimate(run, figure);
        cf_result_note(run->job->result,
                       "The run is too short to trust: it gives %s = %.6g, but the steady state "
                       "has %.6g, a gap of %.2g where the standard error is %.2g. It missed states "
                       "that matter; `times` and `stationary` solve this model.",
                       figure->name, found.value, means->figures[worst],
                       fabs(found.value - means->figures[worst]), found.error);
    }
    return worst < 0;
}

/* The standard errors by which a stretch with these totals would move the run's estimates, at most.
 * The pace of events counts too: in a trap they may come so fast that hardly any time passes. */
static double largest_shift(const simulation *run, const double *totals) {
    static const ratio_figure pace = {.above = TIME, .below = EVENTS};
    double largest = 0;
    for (int which = 0; which <= FIRST_TAGGED_FIGURE; which++) {
        const ratio_figure *figure =
            which < FIRST_TAGGED_FIGURE ? cf_simulation_figure(which) : &pace;
        const estimate found = cf_simulation_estimate(run, figure);
        const double shift = (totals[figure->above] - found.value * totals[figure->below]) /
                             cf_simulation_total(run, figure->below);
        largest = fmax(largest, fabs(shift) / (found.error + TOTALS_ROUNDING * found.value));
    }
    return largest;
}

/* The shift from the process's next events, less their noise: in a run of n events, an ordinary
 * stretch of m moves an estimate by sqrt(m / n) standard errors. A standard error is worth about
 * sqrt(n) events, so a stretch of twice that shows a trap. */
static cf_status follow(simulation *run, double *shift) {
    const double events = cf_simulation_total(run, EVENTS);
    const double length = ceil(2 * sqrt(events));
    double totals[TOTALS] = {0};
    const path_end end = cf_walk(run->path, (uint64_t)length, totals);
    *shift = end == PATH_GOES_ON ? largest_shift(run, totals) - FAR_ERRORS * sqrt(length / events)
                                 : HUGE_VAL;
    return cf_walk_require_motion(run->path, PATH_GOES_ON);
}

/* An accident from which the process recovers counts as often as the run should have had it. One
 * from which it does not may last any time, and so counts however rare it is. */
static cf_status probe(simulation *run, int forced, bool *harmless) {
    double expected = cf_simulation_total(run, EVENTS);
    double shift = 0;
    double later_shift = 0;
    for (int done = 0; done < forced; done++) {
        expected *= cf_gillespie_force(&run->path->process);
    }
    TRY(follow(run, &shift));
    TRY(shift > MOST_SHIFT ? follow(run, &later_shift) : CF_OK);
    *harmless =
        shift * fmin(fmax(expected, LEAST_EXPECTED), 1) <= MOST_SHIFT && later_shift <= MOST_SHIFT;
    return CF_OK;
}

static cf_status judge_by_probes(simulation *run, bool *trusted) {
    bool correlated = false;
    for (int which = 0; which < FIRST_TAGGED_FIGURE; which++) {
        correlated |= cf_simulation_estimate(run, cf_simulation_figure(which)).correlated;
    }
    *trusted = !correlated;
    for (int place = 0; place < PROBES && *trusted; place++) {
        TRY(cf_context_progress(run->job->context, "probing", (double)place / PROBES));
        TRY(probe(run, 1 << place % PROBE_DEPTHS, trusted));
    }
    if (!*trusted) {
        cf_result_note(run->job->result,
                       "The run is too short to trust: %s, so an estimate may be many standard "
                       "errors out. Use more --events, and compare other seeds and starts.",
                       correlated ? "it is slow to forget where it has been"
                                  : "events that it seldom or never saw lead to states that last");
    }
    return CF_OK;
}

/* The tagged pair has the same means as the average one, whose estimates are far better. Among many
 * particles a sound run gives one pair few spells, which has a note of its own. */
static void judge_tagged_pair(const simulation *run, const stationary_means *means) {
    if (cf_simulation_total(run, CHANGES) < FEW_SPELLS &&
        cf_simulation_total(run, EVENTS) >= FEW_EVENTS &&
        cf_simulation_total(run, TAGGED + CHANGES) < FEW_SPELLS) {
        return;
    }
    for (int which = 0; which < FIGURE_CLUSTERS; which++) {
        const estimate average = cf_simulation_estimate(run, cf_simulation_figure(which));
        const estimate tagged =
            cf_simulation_estimate(run, cf_simulation_figure(FIRST_TAGGED_FIGURE + which));
        if (is_far(tagged, means->known ? means->figures[which] : average.value, means->error)) {
            cf_result_note(run->job->result,
                           "The run is too short to trust for the tagged pair alone, whose figures "
                           "are many standard errors from those of all pairs. Use more --events.");
        }
    }
}

static void note_correlation(const simulation *run) {
    bool correlated = cf_simulation_total(run, EVENTS) < FEW_EVENTS;
    for (int which = 0; which < FIRST_TAGGED_FIGURE; which++) {
        correlated |= cf_simulation_estimate(run, cf_simulation_figure(which)).correlated;
    }
    if (correlated) {
        cf_result_note(run->job->result, "The run is short for its correlations, so the standard "
                                         "errors may be too small. Use more --events.");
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

cf_status cf_simulation_judge(simulation *run) {
    stationary_means means;
    bool trusted = false;
    note_correlation(run);
    note_closed_classes(run->job);
    TRY(find_means(run, &means));
    if (means.known) {
        trusted = compare_with_means(run, &means);
    } else {
        TRY(judge_by_probes(run, &trusted));
    }
    if (trusted && run->has_tagged_figures) {
        judge_tagged_pair(run, &means);
    }
    return CF_OK;
}
