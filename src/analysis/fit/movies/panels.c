/* The forward algorithm on whole vectors of the chain, for a panel of movies at once. After each
 * frame a vector x is scaled to u^T x = 1, and that scale is the chance of the frame, given those
 * before it. */
#include "analysis/fit/movies/chebyshev.h"
#include "analysis/fit/movies/movies.h"
#include "base/minmax.h"

#include <omp.h>

static const double USUAL_TAIL = 1e-11;
static const double MOST_FRAME_ERROR = 1e-7; /* past this, the step is taken with a longer series */

typedef struct {
    cf_context *context;
    const movie_chain *chain;
    double rate_scale;
    const movie *const *movies; /* the longest first */
    size_t lanes;
    double *vectors, *next, *work; /* one panel, one, and two */
    double *coefficients;
    double lengths[PANEL];
    double needed_tail; /* by the last step */
    forward_pass pass;
} panel_run;

static bool is_running(const panel_run *run, size_t lane, size_t place) {
    return lane < run->lanes && place < run->movies[lane]->count;
}

/* Before the first frame, the chain has had all the time in the world. */
static double step_time(const panel_run *run, size_t lane, size_t place) {
    const movie_frame *frames = run->movies[lane]->frames;
    return place == 0 ? HUGE_VAL : run->rate_scale * (frames[place].time - frames[place - 1].time);
}

static bool is_independent(const panel_run *run, size_t lane, size_t place) {
    return place == 0 || step_time(run, lane, place) > run->chain->mixing_time;
}

/* next = exp(-t A) vectors. Returns the degree. */
static int propagate(panel_run *run, size_t place, double tail) {
    const movie_chain *chain = run->chain;
    const size_t size = chain->matrix.size;
    double times[PANEL] = {0};
    double longest = 0;
    for (size_t lane = 0; is_running(run, lane, place); lane++) {
        times[lane] = is_independent(run, lane, place) ? 0 : step_time(run, lane, place);
        longest = fmax(longest, times[lane]);
    }
    const int degree = longest > 0 ? cf_chebyshev_degree(chain, longest, tail) : 0;
    for (size_t lane = 0; lane < PANEL; lane++) {
        cf_chebyshev_coefficients(chain, times[lane], degree,
                                  run->coefficients + lane * (size_t)(degree + 1));
    }
    memcpy(run->work, run->vectors, size * PANEL * sizeof *run->work);
    cf_chebyshev_sum(run->context, chain, degree, run->coefficients, run->work, run->next);
    for (size_t lane = 0; is_running(run, lane, place); lane++) {
        for (size_t row = 0; row < size && is_independent(run, lane, place); row++) {
            run->next[row * PANEL + lane] = chain->root[row];
        }
    }
    run->pass.work += (degree + 2) * term_work(chain);
    return degree;
}

/* Applies each movie's frame to `next`, and gives the chances. */
static void observe(const panel_run *run, size_t place, double *chances) {
    for (size_t lane = 0; lane < PANEL; lane++) {
        chances[lane] = 0;
        if (is_running(run, lane, place)) {
            cf_movie_observe(run->chain, &run->movies[lane]->frames[place], PANEL,
                             run->next + lane);
        }
    }
    for (size_t row = 0; row < run->chain->matrix.size; row++) {
        for (size_t lane = 0; lane < PANEL; lane++) {
            chances[lane] += run->chain->root[row] * run->next[row * PANEL + lane];
        }
    }
}

static void rescale(panel_run *run, size_t place, const double *chances) {
    double factors[PANEL];
    double squares[PANEL] = {0};
    for (size_t lane = 0; lane < PANEL; lane++) {
        factors[lane] = is_running(run, lane, place) ? 1 / chances[lane] : 0;
    }
    for (size_t entry = 0; entry < run->chain->matrix.size * PANEL; entry += PANEL) {
        for (size_t lane = 0; lane < PANEL; lane++) {
            const double value = run->vectors[entry + lane] =
                factors[lane] * run->next[entry + lane];
            squares[lane] += value * value;
        }
    }
    for (size_t lane = 0; lane < PANEL; lane++) {
        run->lengths[lane] = sqrt(squares[lane]);
    }
}

/* The series misses at most 2 tail |x| of a chance. */
static void take_step(panel_run *run, size_t place) {
    double chances[PANEL];
    double tail = fmin(USUAL_TAIL, run->needed_tail);
    int degree = 0;
    for (;;) {
        degree = propagate(run, place, tail);
        observe(run, place, chances);
        double least = 1;
        for (size_t lane = 0; is_running(run, lane, place); lane++) {
            least = is_independent(run, lane, place)
                        ? least
                        : fmin(least, fabs(chances[lane]) / run->lengths[lane]);
        }
        run->needed_tail = fmax(MOST_FRAME_ERROR * least / 10, LEAST_TAIL);
        if (tail <= 10 * run->needed_tail || cf_context_interrupted(run->context)) {
            break;
        }
        tail = least > 0 ? run->needed_tail : fmax(tail * tail, LEAST_TAIL);
    }
    for (size_t lane = 0; is_running(run, lane, place); lane++) {
        const double missed =
            is_independent(run, lane, place) ? 0 : 2 * tail * run->lengths[lane] / chances[lane];
        const double rounding = (16 * ROUNDOFF + run->chain->rounding) * (degree + 1);
        const bool kept = fabs(chances[lane]) > LEAST_TAIL;
        forward_add(&run->pass,
                    (bounded){kept ? log(fabs(chances[lane])) : -HUGE_VAL,
                              kept && chances[lane] > 0 ? missed + rounding : HUGE_VAL},
                    run->movies[lane]->frames[place].line);
    }
    if (isfinite(run->pass.log_likelihood.value)) {
        rescale(run, place, chances);
    }
}

static void follow_panel(panel_run *run) {
    memset(run->vectors, 0, run->chain->matrix.size * 4 * PANEL * sizeof *run->vectors);
    for (size_t place = 0; is_running(run, 0, place) && isfinite(run->pass.log_likelihood.value) &&
                           !cf_context_interrupted(run->context);
         place++) {
        take_step(run, place);
    }
}

cf_status cf_forward_by_panels(cf_context *context, movie_stratum *data, double rate_scale,
                               forward_pass *pass) {
    SCRATCH(scratch, context);
    const movie_chain *chain = &data->chain;
    double reach = 0;
    TRY(cf_chebyshev_reach(context, &data->chain, rate_scale * data->longest_step, &reach));
    const size_t panels = (data->count + PANEL - 1) / PANEL;
    const size_t length = chain->matrix.size * PANEL;
    const size_t room =
        4 * length + PANEL * (size_t)(cf_chebyshev_degree(chain, reach, LEAST_TAIL) + 2);
    const double work =
        data->frames / PANEL * cf_chebyshev_degree(chain, reach, USUAL_TAIL) * term_work(chain);
    const int threads = smaller(cf_context_threads_for(context, work), (int)panels);
    double *rooms = NEW(&scratch, double, (size_t)threads *room);
    forward_pass *passes = NEW(&scratch, forward_pass, panels);
    TRY(scratch.status);
#pragma omp parallel for schedule(dynamic) num_threads(threads)
    for (size_t panel = 0; panel < panels; panel++) {
        double *own = rooms + (size_t)omp_get_thread_num() * room;
        const size_t left = data->count - panel * PANEL;
        panel_run run = {context,
                         chain,
                         rate_scale,
                         data->movies + panel * PANEL,
                         left < PANEL ? left : PANEL,
                         own,
                         own + length,
                         own + 2 * length,
                         own + 4 * length,
                         .needed_tail = 1};
        follow_panel(&run);
        passes[panel] = run.pass;
    }
    *pass = (forward_pass){0};
    for (const forward_pass *part = passes; part < passes + panels; part++) {
        pass->work += part->work;
        pass->log_likelihood.value += part->log_likelihood.value;
        pass->log_likelihood.error += part->log_likelihood.error;
        if (!(part->worst_error <= pass->worst_error)) {
            pass->worst_error = part->worst_error;
            pass->worst_line = part->worst_line;
        }
    }
    return cf_context_poll(context);
}
