#include "analysis/simulate/path.h"

static void report_event(const sample_path *path, cf_event_kind kind, int i, int j) {
    const gillespie *process = &path->process;
    const tagged_pair *pair = process->tagged;
    const cf_event event = {
        path->time,    kind, i, j, process->clusters, {pair->sizes[0], pair->sizes[1]},
        pair->together};
    HOST_LOCALE(path->context);
    path->observer->observe(path->observer->observer_data, &event);
}

void cf_path_report_start(const sample_path *path) {
    for (int which = 0; path->observer != NULL && which < path->process.class_count; which++) {
        const size_class *own = &path->process.classes[which];
        report_event(path, CF_EVENT_START, own->size, own->count);
    }
}

/* A recorder needs the wait before the event. Without one the wait is drawn after it, because the
 * path that a seed gives to `simulate` must not change between releases. */
static inline path_end take_step(sample_path *path, double all_pairs, double *totals) {
    gillespie *process = &path->process;
    const double rate = cf_gillespie_rate(process);
    const double pairs = process->pairs;
    const bool together = process->tagged->together;
    double wait = 0;
    if (rate == 0) {
        return PATH_STOPPED;
    }
    if (path->recorder != NULL) {
        wait = gillespie_wait(process, rate);
        path->recorder->before_event(path, wait);
    }
    const gillespie_event event = cf_gillespie_fire(process, rate);
    wait = path->recorder != NULL ? wait : gillespie_wait(process, rate);
    if (path->time + wait > path->end_time) {
        return PATH_OUT_OF_TIME;
    }
    path->time += wait;
    totals[EVENTS]++;
    totals[TIME] += wait;
    totals[CLUSTER_TIME] += wait * path->clusters;
    totals[TOGETHER_TIME] += wait * (pairs / all_pairs);
    totals[APART_TIME] += wait * ((all_pairs - pairs) / all_pairs);
    totals[SPELLS] += (double)event.i * event.j / all_pairs;
    totals[together ? TAGGED_TOGETHER_TIME : TAGGED_APART_TIME] += wait;
    totals[TAGGED_SPELLS] += together != process->tagged->together ? 0.5 : 0;
    if (path->recorder != NULL) {
        path->recorder->after_event(path, event);
    }
    if (path->observer != NULL) {
        report_event(path, event.merge ? CF_EVENT_MERGE : CF_EVENT_SPLIT, event.i, event.j);
    }
    return PATH_GOES_ON;
}

path_end cf_path_advance(sample_path *path, uint64_t events, double totals[TOTALS]) {
    const gillespie *process = &path->process;
    const double particles = process->rates->model->particles;
    path_end end = PATH_GOES_ON;
    for (uint64_t done = 0; end == PATH_GOES_ON; done++) {
        path->clusters = process->clusters;
        path->largest = process->largest;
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
    return process->rates->faulty[0] == 0 ? end : PATH_BROKEN_OFF;
}

cf_status cf_path_check(const sample_path *path, path_end end) {
    TRY(cf_rate_cache_check(path->context, path->process.rates));
    TRY(cf_context_poll(path->context));
    return end != PATH_STOPPED
               ? CF_OK
               : FAIL(path->context, CF_ERROR_INPUT,
                      "the process stopped for good at %d clusters, so its spells have no end; "
                      "`passage`, `evolve` and `simulate --warmup 0` follow such a chain",
                      path->process.clusters);
}
