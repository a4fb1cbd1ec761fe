/* The forward algorithm under perfect detection. A frame then puts the chain in a class of rows: a
 * level, or with sizes one state. So a step needs only the block of exp(-t A) between two classes.
 *
 * The same blocks of the T_n, called moments, depend on neither the time nor the rate scale. They
 * are found once for each link, which is a pair of classes that follow each other somewhere. A is
 * symmetric, so one link serves both directions. Its rows are those of the commoner class. */
#include "analysis/fit/movies/chebyshev.h"
#include "analysis/fit/movies/movies.h"
#include "base/minmax.h"
#include "numeric/dense.h"
#include "partition/ranking.h"

#include <omp.h>
#include <stdlib.h>

enum {
    CHUNK = 64 /* steps, whose blocks come from one matrix product */
};

static const double USUAL_TAIL = 1e-20;
static const double TAIL_SHARE = 1e-12; /* of the least block */

typedef struct {
    size_t source, target; /* classes: K, or the rank of a partition */
    size_t first, end;     /* its steps */
} class_link;

struct step_table {
    size_t link_count, step_count;
    class_link *links; /* by source */
    double *times;     /* by step: the distinct times of each link, rising */
    /* By frame, through the movies in their order: its class, and the step that leads to it. */
    size_t *classes, *steps, *link_of_step;
};

/* ---- The steps, which depend on the data alone ----------------------------------------------- */

typedef struct {
    size_t source, target;
    double time;
    size_t frame;
} transition;

static int compare_transitions(const void *left, const void *right) {
    const transition *a = left;
    const transition *b = right;
    return a->source != b->source   ? (a->source < b->source ? -1 : 1)
           : a->target != b->target ? (a->target < b->target ? -1 : 1)
                                    : (a->time > b->time) - (a->time < b->time);
}

static cf_status classify(cf_context *context, const movie_stratum *data, size_t *classes,
                          size_t *visits) {
    SCRATCH(scratch, context);
    ranking ranks;
    TRY(data->sizes ? cf_ranking_create(&scratch, data->particles, data->max_size, &ranks) : CF_OK);
    for (size_t which = 0; which < data->count; which++) {
        const movie *own = data->movies[which];
        for (const movie_frame *frame = own->frames; frame < own->frames + own->count; frame++) {
            *classes = (size_t)frame->clusters;
            if (data->sizes) {
                partition parts;
                TRY(cf_partition_from_list(context, frame->sizes, frame->clusters, data->particles,
                                           data->max_size, &parts));
                *classes = cf_ranking_rank(&ranks, &parts);
            }
            visits[*classes++]++;
        }
    }
    return CF_OK;
}

static void merge_transitions(const transition *sorted, size_t count, step_table *table) {
    for (const transition *next = sorted; next < sorted + count; next++) {
        const bool new_link =
            next == sorted || next->source != next[-1].source || next->target != next[-1].target;
        if (new_link) {
            table->links[table->link_count++] =
                (class_link){next->source, next->target, table->step_count};
        }
        if (new_link || next->time != next[-1].time) {
            table->link_of_step[table->step_count] = table->link_count - 1;
            table->times[table->step_count++] = next->time;
        }
        table->links[table->link_count - 1].end = table->step_count;
        table->steps[next->frame] = table->step_count - 1;
    }
}

cf_status cf_steps_tabulate(arena *owner, movie_stratum *data) {
    SCRATCH(scratch, owner->context);
    const size_t frames = (size_t)data->frames;
    step_table *table = data->steps = NEW(owner, step_table, 1);
    size_t *visits = NEW(&scratch, size_t, data->sizes ? data->states : data->particles + 1);
    transition *all = NEW(&scratch, transition, frames);
    TRY(owner->status);
    TRY(scratch.status);
    *table = (step_table){.links = NEW(owner, class_link, frames),
                          NEW(owner, double, frames),
                          NEW(owner, size_t, frames),
                          NEW(owner, size_t, frames),
                          NEW(owner, size_t, frames)};
    TRY(owner->status);
    TRY(classify(owner->context, data, table->classes, visits));
    size_t count = 0;
    for (size_t which = 0, frame = 1; which < data->count; which++, frame++) {
        const movie *own = data->movies[which];
        for (size_t place = 1; place < own->count; place++, frame++) {
            const size_t from = table->classes[frame - 1];
            const size_t to = table->classes[frame];
            const bool forwards =
                visits[from] != visits[to] ? visits[from] > visits[to] : from < to;
            all[count++] =
                (transition){forwards ? from : to, forwards ? to : from,
                             own->frames[place].time - own->frames[place - 1].time, frame};
        }
    }
    qsort(all, count, sizeof *all, compare_transitions);
    merge_transitions(all, count, table);
    return CF_OK;
}

/* ---- The moments, which depend on the chain -------------------------------------------------- */

static row_range class_rows(const movie_stratum *data, size_t class) {
    if (!data->sizes) {
        return level_rows(&data->chain, (int)class);
    }
    const size_t row = data->chain.states.row_of_rank[class];
    return (row_range){row, row + 1};
}

static size_t class_width(const movie_stratum *data, size_t class) {
    const row_range rows = class_rows(data, class);
    return rows.end - rows.first;
}

/* A moment has its block, and then an estimate of that block's rounding. */
static size_t moment_length(const movie_stratum *data, const class_link *link) {
    return class_width(data, link->source) * class_width(data, link->target) + 1;
}

/* One row of a class, with the links that have it as their source. */
typedef struct {
    size_t place, first_link, end_link;
} source_row;

static void record_moments(const movie_stratum *data, const source_row *source, size_t degree,
                           const double *vector) {
    for (size_t which = source->first_link; which < source->end_link; which++) {
        const class_link *link = &data->steps->links[which];
        const row_range target = class_rows(data, link->target);
        double *into = data->moments[which] + degree * moment_length(data, link) +
                       source->place * (target.end - target.first);
        for (size_t row = target.first; row < target.end; row++) {
            *into++ = vector[row * PANEL];
        }
    }
}

static void find_panel(cf_context *context, const movie_stratum *data, const source_row *sources,
                       size_t lanes, double *work) {
    const int polled = 64;
    memset(work, 0, data->chain.matrix.size * PANEL * sizeof *work);
    for (size_t lane = 0; lane < lanes; lane++) {
        const size_t class = data->steps->links[sources[lane].first_link].source;
        work[(class_rows(data, class).first + sources[lane].place) * PANEL + lane] = 1;
    }
    for (int degree = 0;
         degree < data->moment_count && !(degree % polled == 0 && cf_context_interrupted(context));
         degree++) {
        const double *term = cf_chebyshev_term(context, &data->chain, degree, work);
        for (size_t lane = 0; lane < lanes; lane++) {
            record_moments(data, &sources[lane], (size_t)degree, term + lane);
        }
    }
}

/* Each step of the recurrence rounds what it has reached, and T_n carries that on up to n-fold. */
static void estimate_rounding(const movie_stratum *data, size_t link) {
    const size_t length = moment_length(data, &data->steps->links[link]);
    double most = 0;
    for (int degree = 0; degree < data->moment_count; degree++) {
        double *moment = data->moments[link] + (size_t)degree * length;
        for (size_t entry = 0; entry + 1 < length; entry++) {
            most = at_least(fabs(moment[entry]), most);
        }
        moment[length - 1] = (16 * ROUNDOFF + data->chain.rounding) * (degree + 1) * most;
    }
}

static size_t list_sources(const movie_stratum *data, source_row *sources) {
    const step_table *table = data->steps;
    size_t count = 0;
    for (size_t first = 0, end = 0; first < table->link_count; first = end) {
        while (end < table->link_count && table->links[end].source == table->links[first].source) {
            end++;
        }
        for (size_t place = 0; place < class_width(data, table->links[first].source); place++) {
            if (sources != NULL) {
                sources[count] = (source_row){place, first, end};
            }
            count++;
        }
    }
    return count;
}

static double moment_work(const movie_stratum *data, int count) {
    return ceil((double)list_sources(data, NULL) / PANEL) * count * term_work(&data->chain);
}

static cf_status find_moments(cf_context *context, movie_stratum *data, int count) {
    SCRATCH(scratch, context);
    const step_table *table = data->steps;
    arena *owner = &data->moment_memory;
    const size_t room = data->chain.matrix.size * 2 * PANEL;
    const int threads = cf_context_threads_for(context, moment_work(data, count));
    const size_t rows = list_sources(data, NULL);
    cf_arena_close(owner);
    data->moment_count = 0;
    size_t length = 0;
    for (size_t link = 0; link < table->link_count; link++) {
        length += (size_t)count * moment_length(data, &table->links[link]);
    }
    data->moments = NEW(owner, double *, table->link_count);
    double *storage = NEW(owner, double, length);
    source_row *sources = NEW(&scratch, source_row, rows);
    double *work = NEW(&scratch, double, (size_t)threads *room);
    TRY(owner->status);
    TRY(scratch.status);
    for (size_t link = 0; link < table->link_count; link++) {
        data->moments[link] = storage;
        storage += (size_t)count * moment_length(data, &table->links[link]);
    }
    (void)list_sources(data, sources);
    data->moment_count = count;
#pragma omp parallel for schedule(dynamic) num_threads(threads)
    for (size_t first = 0; first < rows; first += PANEL) {
        find_panel(context, data, sources + first, rows - first < PANEL ? rows - first : PANEL,
                   work + (size_t)omp_get_thread_num() * room);
    }
    for (size_t link = 0; link < table->link_count; link++) {
        estimate_rounding(data, link);
    }
    return cf_context_poll(context);
}

/* ---- The likelihood at one rate scale -------------------------------------------------------- */

typedef struct {
    const movie_stratum *data;
    double rate_scale, tail;
    double **blocks; /* by step, laid out as moments; NULL if its frames are independent */
    double *vectors; /* room for two */
} block_pass;

/* Returns the least of the blocks, each measured by its largest entry. */
static double sum_blocks(const block_pass *run, double *storage, double *coefficients) {
    const movie_stratum *data = run->data;
    const step_table *table = data->steps;
    double least = 1;
    double known_time = 0; /* whose coefficients are in the first row */
    int degree = 0;
    for (size_t which = 0; which < table->link_count; which++) {
        const class_link *link = &table->links[which];
        const size_t length = moment_length(data, link);
        size_t end = link->end;
        while (end > link->first &&
               run->rate_scale * table->times[end - 1] > data->chain.mixing_time) {
            end--;
        }
        for (size_t first = link->first; first < end; first += CHUNK) {
            const size_t count = end - first < CHUNK ? end - first : CHUNK;
            const double *times = table->times + first;
            if (count > 1 || times[0] != known_time) {
                degree = smaller(cf_chebyshev_degree(&data->chain,
                                                     run->rate_scale * times[count - 1], run->tail),
                                 data->moment_count - 1);
                for (size_t step = 0; step < count; step++) {
                    cf_chebyshev_coefficients(&data->chain, run->rate_scale * times[step], degree,
                                              coefficients + step * (size_t)(degree + 1));
                }
                known_time = times[0];
            }
            dense_multiply(count, (size_t)degree + 1, length, 1, coefficients, data->moments[which],
                           0, storage);
            for (size_t step = first; step < first + count; step++, storage += length) {
                run->blocks[step] = storage;
                least = fmin(least, fabs(storage[cblas_idamax((int)length - 1, storage, 1)]));
            }
        }
    }
    return least;
}

/* Sets the vector to u on a class, scaled to length 1. Returns the logarithm of its length. */
static double steady_part(const movie_stratum *data, size_t class, double *vector) {
    const row_range rows = class_rows(data, class);
    const double *logs = data->chain.log_root + rows.first;
    const size_t width = rows.end - rows.first;
    double most = -HUGE_VAL;
    double square = 0;
    for (size_t place = 0; place < width; place++) {
        most = at_least(logs[place], most);
    }
    for (size_t place = 0; place < width; place++) {
        vector[place] = exp(logs[place] - most);
        square += vector[place] * vector[place];
    }
    for (size_t place = 0; place < width; place++) {
        vector[place] /= sqrt(square);
    }
    return most + log(square) / 2;
}

/* The logarithm of u^T x, for a vector x on a class. Only a failure can make u^T x negative. */
static bounded close_movie(const movie_stratum *data, size_t class, const double *vector,
                           double *work) {
    const double length = steady_part(data, class, work);
    const double along = dense_dot(class_width(data, class), vector, work);
    return (bounded){length + log(fabs(along)),
                     along > 0 ? (32 * ROUNDOFF + data->chain.rounding) * (1 - length) : HUGE_VAL};
}

/* Moves a vector to the class of this frame, and scales it. Returns the logarithm of that scale. */
static bounded take_step(const block_pass *run, size_t frame, const double *from, double *into) {
    const movie_stratum *data = run->data;
    const step_table *table = data->steps;
    const size_t before = table->classes[frame - 1];
    const double *block = run->blocks[table->steps[frame]];
    if (block == NULL) {
        bounded term = close_movie(data, before, from, into);
        term.value += steady_part(data, table->classes[frame], into);
        return term;
    }
    const size_t rows = class_width(data, before);
    const size_t columns = class_width(data, table->classes[frame]);
    const bool forwards = table->links[table->link_of_step[table->steps[frame]]].source == before;
    const size_t strides[2] = {forwards ? columns : 1, forwards ? 1 : rows};
    double length = 0;
    for (size_t column = 0; column < columns; column++) {
        double sum = 0;
        for (size_t row = 0; row < rows; row++) {
            sum += from[row] * block[row * strides[0] + column * strides[1]];
        }
        into[column] = sum;
        length += fabs(sum);
    }
    for (size_t column = 0; column < columns && length > 0; column++) {
        into[column] /= length;
    }
    return (bounded){log(length), (block[rows * columns] + 2 * run->tail) / length};
}

static void follow_movies(const block_pass *run, forward_pass *pass) {
    const movie_stratum *data = run->data;
    const size_t *classes = data->steps->classes;
    for (size_t which = 0, frame = 0; which < data->count; which++, frame++) {
        const movie *own = data->movies[which];
        double *vectors[2] = {run->vectors, run->vectors + data->chain.matrix.size};
        double_double sum = {steady_part(data, classes[frame], vectors[0]), 0};
        for (size_t place = 1; place < own->count; place++) {
            const bounded term =
                take_step(run, ++frame, vectors[1 - place % 2], vectors[place % 2]);
            forward_add(pass, (bounded){0, term.error}, own->frames[place].line);
            compensated_add(&sum, term.value);
        }
        bounded whole =
            close_movie(data, classes[frame], vectors[1 - own->count % 2], vectors[own->count % 2]);
        whole.value += to_double(sum);
        forward_add(pass, whole, own->frames[own->count - 1].line);
    }
}

cf_status cf_forward_by_blocks(cf_context *context, movie_stratum *data, double rate_scale,
                               forward_pass *pass) {
    SCRATCH(scratch, context);
    const step_table *table = data->steps;
    double reach = 0;
    TRY(cf_chebyshev_reach(context, &data->chain, rate_scale * data->longest_step, &reach));
    double longest = 0;
    size_t length = 0;
    for (size_t step = 0; step < table->step_count; step++) {
        if (rate_scale * table->times[step] <= reach) {
            longest = fmax(longest, rate_scale * table->times[step]);
            length += moment_length(data, &table->links[table->link_of_step[step]]);
        }
    }
    block_pass run = {data, rate_scale, USUAL_TAIL, NEW(&scratch, double *, table->step_count),
                      NEW(&scratch, double, 2 * data->chain.matrix.size)};
    double *storage = NEW(&scratch, double, length);
    TRY(scratch.status);
    *pass = (forward_pass){0};
    /* A rare step needs a longer series, to keep its digits. */
    while (length > 0) {
        const int count = cf_chebyshev_degree(&data->chain, longest, run.tail) + 1;
        TRY(count > data->moment_count ? find_moments(context, data, count + count / 16 + 1)
                                       : CF_OK);
        double *coefficients = NEW(&scratch, double, CHUNK * data->moment_count);
        TRY(scratch.status);
        const double least = sum_blocks(&run, storage, coefficients);
        pass->work += moment_work(data, count) + 0.1 * count * (double)length;
        if (run.tail <= fmax(TAIL_SHARE * least, LEAST_TAIL)) {
            break;
        }
        run.tail = fmax(least > 0 ? TAIL_SHARE * least / 10 : run.tail * run.tail, LEAST_TAIL);
    }
    follow_movies(&run, pass);
    return CF_OK;
}
