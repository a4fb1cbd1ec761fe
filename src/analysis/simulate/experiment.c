#include "analysis/simulate/experiment.h"

#include "analysis/fit/detection.h"
#include "analysis/simulate/runs.h"
#include "chain/chain.h"

#include <stdlib.h>

enum {
    MOST_FRAMES = 10000000, /* in all the cells */
    MOST_SPELLS = 10000000,
    TELLING_EVENTS = 1 << 20, /* of one cell, from which those of all are foreseen */
    PATH_STREAM = 1,
    DETECTION_STREAM = 2
};

static const double MOST_EXPERIMENT_EVENTS = 1e11;

typedef struct {
    const analysis *job;
    const cf_experiment_request *design;
    double length; /* of a movie */
    run_set runs;
    double *chances; /* of being seen, by size */
    random_stream detector;
    size_class *present; /* room to sort the sizes of a frame */
    observations *seen;
    observed_spell *spells;
    int *sizes; /* of all the frames so far, one after another */
    size_t spell_capacity, size_count, size_capacity;
} recorder;

static cf_status check_design(const analysis *job, const cf_experiment_request *design) {
    cf_context *context = job->context;
    const bool filmed = design->frames > 1;
    if (design->cells < 1 || design->frames < 1) {
        return FAIL(context, CF_ERROR_INPUT, "--cells and --frames must each be at least 1");
    }
    if ((double)design->cells * design->frames > MOST_FRAMES) {
        return FAIL(context, CF_ERROR_TOO_LARGE, "--cells times --frames is limited to %d",
                    MOST_FRAMES);
    }
    if (filmed && !(design->interval > 0 && design->interval * design->frames < MOST_TIME)) {
        return FAIL(context, CF_ERROR_INPUT,
                    "a movie needs --interval, the time between frames: above 0, and under %g in "
                    "all",
                    MOST_TIME);
    }
    if (!filmed && design->spells) {
        return FAIL(context, CF_ERROR_INPUT,
                    "spells need a movie; give --frames, 2 or more, and --interval");
    }
    if (design->min_visible < 0 || design->min_visible > job->model->max_size) {
        return FAIL(context, CF_ERROR_INPUT, "--min-visible is %d, but the sizes run from 1 to %d",
                    design->min_visible, job->model->max_size);
    }
    TRY(cf_events_check(context, 0, design->warmup));
    return design->spells ? cf_chain_check(context, job->model, CF_CHAIN_TOGETHER) : CF_OK;
}

static int compare_descending(const void *first, const void *second) {
    return ((const size_class *)second)->size - ((const size_class *)first)->size;
}

static int count_seen(recorder *work, size_class own) {
    const double chance = work->chances[own.size];
    int seen = chance == 1 ? own.count : 0;
    for (int cluster = 0; chance > 0 && chance < 1 && cluster < own.count; cluster++) {
        seen += random_uniform_of(&work->detector) < chance;
    }
    return seen;
}

static cf_status record_sizes(recorder *work, int size, int count) {
    arena *memory = work->job->memory;
    work->sizes = cf_arena_grow(memory, work->sizes, work->size_count + (size_t)count,
                                sizeof *work->sizes, &work->size_capacity);
    TRY(memory->status);
    for (int copy = 0; copy < count; copy++) {
        work->sizes[work->size_count++] = size;
    }
    work->seen->batches->log_factorials += lgamma_r(count + 1, &(int){0});
    return cf_frequency_add(memory, &work->seen->sizes,
                            (frequency){0, work->job->model->particles, size, count});
}

static cf_status record_frame(recorder *work, const gillespie *process, movie_frame *frame) {
    arena *memory = work->job->memory;
    const int particles = work->job->model->particles;
    const size_t classes = (size_t)process->class_count;
    int mass = 0;
    memcpy(work->present, process->classes, classes * sizeof *work->present);
    qsort(work->present, classes, sizeof *work->present, compare_descending);
    for (const size_class *own = work->present; own < work->present + classes; own++) {
        const int seen = count_seen(work, *own);
        frame->clusters += seen;
        mass += seen * own->size;
        TRY(work->design->sizes && seen > 0 ? record_sizes(work, own->size, seen) : CF_OK);
    }
    TRY(work->design->sizes
            ? cf_frequency_add(memory, &work->seen->masses, (frequency){0, particles, mass, 1})
            : CF_OK);
    return cf_frequency_add(memory, &work->seen->clusters,
                            (frequency){0, particles, frame->clusters, 1});
}

static cf_status record_spell(recorder *work, observed_spell spell) {
    arena *memory = work->job->memory;
    observations *seen = work->seen;
    if (!work->design->spells) {
        return CF_OK;
    }
    if (seen->spell_count == MOST_SPELLS) {
        return FAIL(memory->context, CF_ERROR_TOO_LARGE,
                    "an experiment is limited to %d spells; shorten the movies, or check "
                    "--rate-scale",
                    MOST_SPELLS);
    }
    seen->spells = work->spells = cf_arena_grow(memory, work->spells, seen->spell_count + 1,
                                                sizeof *work->spells, &work->spell_capacity);
    TRY(memory->status);
    spell.line = seen->spell_count + 2;
    work->spells[seen->spell_count++] = spell;
    return CF_OK;
}

static cf_status check_progress(const recorder *work, uint64_t events, double time) {
    cf_context *context = work->job->context;
    const double foreseen = (double)events / time * work->length * work->design->cells;
    if (events >= TELLING_EVENTS && foreseen > MOST_EXPERIMENT_EVENTS) {
        return FAIL(context, CF_ERROR_TOO_LARGE,
                    "these movies would take about %.1g events, past the limit of %g; check that "
                    "--rate-scale and --interval have the same unit of time",
                    foreseen, MOST_EXPERIMENT_EVENTS);
    }
    (void)cf_run_goes_on(&work->runs, work->runs.workers);
    return cf_context_poll(context);
}

static cf_status film_cell(recorder *work, gillespie *process, movie_frame *frames) {
    const cf_experiment_request *design = work->design;
    cf_gillespie_tag(process, work->job->model->particles > 1);
    observed_spell spell = {.together = process->tagged->together, .left = true};
    double time = 0;
    int frame = 0;
    for (uint64_t events = 1;; events++) {
        const double rate = cf_gillespie_rate(process);
        const double wait = gillespie_wait(process, rate);
        for (; frame < design->frames && frame * design->interval < time + wait; frame++) {
            frames[frame].time = frame * design->interval;
            TRY(record_frame(work, process, &frames[frame]));
        }
        if (frame == design->frames) {
            break;
        }
        time += wait;
        spell.duration += wait;
        (void)cf_gillespie_fire(process, rate);
        if (process->tagged->together != spell.together) {
            TRY(record_spell(work, spell));
            spell = (observed_spell){.together = !spell.together};
        }
        TRY(events % POLLED_EVENTS == 0 ? check_progress(work, events, time) : CF_OK);
    }
    spell.right = true;
    spell.duration += work->length - time;
    return record_spell(work, spell);
}

/* The sizes have stopped moving in memory. */
static void finish(const recorder *work, movie_frame *frames, size_t count) {
    const int *sizes = work->sizes;
    for (size_t frame = 0; frame < count; frame++) {
        frames[frame].line = frame + 2;
        frames[frame].sizes = work->design->sizes ? sizes : NULL;
        sizes += work->design->sizes ? frames[frame].clusters : 0;
    }
    cf_frequency_merge(&work->seen->clusters);
    cf_frequency_merge(&work->seen->sizes);
    cf_frequency_merge(&work->seen->masses);
}

cf_status cf_experiment_simulate(const analysis *job, const cf_experiment_request *design,
                                 observations *seen) {
    TRY(check_design(job, design));
    const cf_model *model = job->model;
    const size_t cells = (size_t)design->cells;
    const size_t frame_count = (size_t)design->frames;
    SCRATCH(scratch, job->context);
    const analysis inner = {job->context, model, &scratch, job->result};
    recorder work = {job,
                     design,
                     (design->frames - 1) * design->interval,
                     {&inner, {.seed = design->seed, .runs = 1, .warmup = design->warmup}},
                     .present = NEW(&scratch, size_class, model->max_size),
                     .seen = seen};
    movie *movies = NEW(job->memory, movie, cells);
    movie_frame *frames = NEW(job->memory, movie_frame, cells * frame_count);
    work.sizes = cf_arena_grow(job->memory, NULL, 1, sizeof *work.sizes, &work.size_capacity);
    *seen = (observations){"the simulated experiment",
                           .movie_count = cells,
                           .movies = movies,
                           .batch_count = 1,
                           .batches = NEW(job->memory, batch, 1),
                           .layout = design->sizes ? "sizes" : "rows"};
    TRY(job->memory->status);
    TRY(scratch.status);
    TRY(cf_detection_chances(&scratch, (detection){design->min_visible, design->detect}, model,
                             &work.chances));
    TRY(cf_run_set_create(&work.runs, "equilibrium"));
    worker *own = work.runs.workers;
    work.runs.steps = design->cells;
    cf_random_start(design->seed, PATH_STREAM, &own->process.random);
    cf_random_start(design->seed, DETECTION_STREAM, &work.detector);
    for (size_t cell = 0; cell < cells && cf_run_begin(&work.runs, own); cell++) {
        movies[cell] = (movie){"", 0, model->particles, frame_count, frames + cell * frame_count};
        TRY(film_cell(&work, &own->process, frames + cell * frame_count));
        work.runs.steps_done++;
    }
    TRY(cf_rate_cache_check(job->context, own->rates));
    TRY(cf_context_poll(job->context));
    finish(&work, frames, cells * frame_count);
    return CF_OK;
}
