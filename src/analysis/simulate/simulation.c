#include "analysis/simulate/simulation.h"

/* Chance hardly ever makes the error from long batches this many times that from short ones. */
static const double CORRELATED = 1.6;

const ratio_figure *cf_simulation_figure(int which) {
    static const ratio_figure figures[FIGURE_COUNT] = {
        {"p2", "p2_stderr", TOGETHER_TIME, TIME},
        {"separation.mean", "separation.stderr", TOGETHER_TIME, CHANGES},
        {"recurrence.mean", "recurrence.stderr", APART_TIME, CHANGES},
        {"clusters.mean", "clusters.stderr", CLUSTER_TIME, TIME},
        {"tagged.p2", "tagged.p2_stderr", TAGGED + TOGETHER_TIME, TIME},
        {"tagged.separation.mean", "tagged.separation.stderr", TAGGED + TOGETHER_TIME,
         TAGGED + CHANGES},
        {"tagged.recurrence.mean", "tagged.recurrence.stderr", TAGGED + APART_TIME,
         TAGGED + CHANGES},
    };
    return &figures[which];
}

static void tell(const simulation *run, cf_event_kind kind, int i, int j) {
    const gillespie *process = &run->process;
    const cf_event seen = {
        run->time,        kind, i, j, process->clusters, {process->tagged[0], process->tagged[1]},
        process->together};
    HOST_LOCALE(run->job->context);
    run->request->observe(run->request->observer_data, &seen);
}

void cf_simulation_begin(const simulation *run) {
    for (int which = 0; run->request->observe != NULL && which < run->process.class_count;
         which++) {
        tell(run, CF_EVENT_START, run->process.classes[which].size,
             run->process.classes[which].count);
    }
}

cf_status cf_simulation_advance(simulation *run, uint64_t events, bool observed, double *totals) {
    gillespie *process = &run->process;
    const double all_pairs = process->model->particles * (process->model->particles - 1.0);
    for (uint64_t done = 0; done < events; done++) {
        const gillespie before = *process;
        const gillespie_event step = cf_gillespie_step(process);
        if (isinf(step.wait)) {
            return FAIL(run->job->context, CF_ERROR_INPUT,
                        "the process stopped for good at %d clusters, so its spells have no end; "
                        "`passage` and `evolve` follow such a chain",
                        process->clusters);
        }
        TRY(done % 16384 == 0 ? cf_context_poll(run->job->context) : CF_OK);
        if (totals == NULL) {
            continue;
        }
        run->time += observed ? step.wait : 0;
        totals[EVENTS]++;
        totals[TIME] += step.wait;
        totals[CLUSTER_TIME] += step.wait * before.clusters;
        totals[TOGETHER_TIME] += step.wait * (before.pairs / all_pairs);
        totals[APART_TIME] += step.wait * ((all_pairs - before.pairs) / all_pairs);
        totals[CHANGES] += (double)step.i * step.j / all_pairs;
        totals[TAGGED + (before.together ? TOGETHER_TIME : APART_TIME)] += step.wait;
        totals[TAGGED + CHANGES] += before.together != process->together ? 0.5 : 0;
        if (observed && run->request->observe != NULL) {
            tell(run, step.merge ? CF_EVENT_MERGE : CF_EVENT_SPLIT, step.i, step.j);
        }
    }
    return CF_OK;
}

static double sum_of(const simulation *run, int which, int first, int count) {
    double sum = 0;
    for (int batch = first; batch < first + count; batch++) {
        sum += run->totals[batch][which];
    }
    return sum;
}

double cf_simulation_total(const simulation *run, int which) {
    return sum_of(run, which, 0, FINE_BATCHES);
}

/* The standard error of a ratio of totals, from how far each batch is from that ratio. */
static double standard_error(const simulation *run, const ratio_figure *figure, double ratio,
                             int batches) {
    const int length = FINE_BATCHES / batches;
    const double divisor = cf_simulation_total(run, figure->below);
    double square = 0;
    for (int first = 0; first < FINE_BATCHES; first += length) {
        const double above = sum_of(run, figure->above, first, length);
        const double below = sum_of(run, figure->below, first, length);
        square += pow((above - ratio * below) / divisor, 2);
    }
    return sqrt(square * batches / (batches - 1));
}

estimate cf_simulation_estimate(const simulation *run, const ratio_figure *figure) {
    const double ratio =
        cf_simulation_total(run, figure->above) / cf_simulation_total(run, figure->below);
    const double error = standard_error(run, figure, ratio, BATCHES);
    const double fine_error = standard_error(run, figure, ratio, FINE_BATCHES);
    return (estimate){ratio, error, error > CORRELATED * fine_error + TOTALS_ROUNDING * ratio};
}
