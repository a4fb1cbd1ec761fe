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

static void tell(const walker *path, cf_event_kind kind, int i, int j) {
    const gillespie *process = &path->process;
    const tagged_pair *pair = process->tagged;
    const cf_event seen = {
        path->time,    kind, i, j, process->clusters, {pair->sizes[0], pair->sizes[1]},
        pair->together};
    HOST_LOCALE(path->context);
    path->observer->observe(path->observer->observer_data, &seen);
}

void cf_walk_begin(const walker *path) {
    for (int which = 0; path->observer != NULL && which < path->process.class_count; which++) {
        tell(path, CF_EVENT_START, path->process.classes[which].size,
             path->process.classes[which].count);
    }
}

/* A recorder must see the wait before the event. Without one the wait is drawn last, so that a seed
 * gives the path that it gave in earlier releases. */
static inline path_end take_step(walker *path, double all_pairs, double *totals) {
    gillespie *process = &path->process;
    const double rate = cf_gillespie_rate(process);
    const int clusters = process->clusters;
    const double pairs = process->pairs;
    const bool together = process->tagged->together;
    double wait = 0;
    if (rate == 0) {
        return PATH_STOPPED;
    }
    if (path->recorder != NULL) {
        wait = gillespie_wait(process, rate);
        path->recorder->hold(path, wait);
    }
    const int largest = process->largest;
    const gillespie_event event = cf_gillespie_fire(process, rate);
    wait = path->recorder != NULL ? wait : gillespie_wait(process, rate);
    if (path->time + wait > path->end_time) {
        path->last = (path_state){clusters, largest};
        return PATH_OUT_OF_TIME;
    }
    path->time += wait;
    totals[EVENTS]++;
    totals[TIME] += wait;
    totals[CLUSTER_TIME] += wait * clusters;
    totals[TOGETHER_TIME] += wait * (pairs / all_pairs);
    totals[APART_TIME] += wait * ((all_pairs - pairs) / all_pairs);
    totals[CHANGES] += (double)event.i * event.j / all_pairs;
    totals[TAGGED + (together ? TOGETHER_TIME : APART_TIME)] += wait;
    totals[TAGGED + CHANGES] += together != process->tagged->together ? 0.5 : 0;
    if (path->recorder != NULL) {
        path->recorder->moved(path, event);
    }
    if (path->observer != NULL) {
        tell(path, event.merge ? CF_EVENT_MERGE : CF_EVENT_SPLIT, event.i, event.j);
    }
    return PATH_GOES_ON;
}

path_end cf_walk(walker *path, uint64_t events, double *totals) {
    gillespie *process = &path->process;
    const double particles = process->rates->model->particles;
    path_end end = PATH_GOES_ON;
    for (uint64_t done = 0; end == PATH_GOES_ON; done++) {
        if (path->target != NULL && cf_gillespie_meets(process, path->target)) {
            end = PATH_ARRIVED;
        } else if (done == events) {
            break;
        } else if (done % POLLED_EVENTS == 0 && cf_context_interrupted(path->context)) {
            end = PATH_BROKEN_OFF;
        } else {
            end = take_step(path, particles * (particles - 1), totals);
        }
    }
    path->last =
        end == PATH_OUT_OF_TIME ? path->last : (path_state){process->clusters, process->largest};
    return process->rates->faulty[0] == 0 ? end : PATH_BROKEN_OFF;
}

cf_status cf_walk_require_motion(const walker *path, path_end end) {
    TRY(cf_rate_cache_check(path->context, path->process.rates));
    TRY(cf_context_poll(path->context));
    return end != PATH_STOPPED
               ? CF_OK
               : FAIL(path->context, CF_ERROR_INPUT,
                      "the process stopped for good at %d clusters, so its spells have no end; "
                      "`passage`, `evolve` and `simulate --warmup 0` follow such a chain",
                      path->process.clusters);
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
