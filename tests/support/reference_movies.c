#include "reference_movies.h"

#include "analysis/fit/movies/movies.h"
#include "chain/weights.h"

#include <stdio.h>

typedef struct {
    int particles;
    sparse_chain moves;
    int *counts; /* by state and size */
    long double *steady;
} listed_chain;

static int *counts_of(const listed_chain *chain, size_t state) {
    return chain->counts + state * (size_t)(chain->particles + 1);
}

static listed_chain list_dense(arena *owner, const cf_model *model) {
    const dense_chain dense = unmarked_chain(owner, model);
    const size_t size = (size_t)dense.size;
    int classes = 0;
    listed_chain made = {
        model->particles, .counts = NEW(owner, int, size *(size_t)(model->particles + 1)),
        reference_limit(owner, &dense, reference_start(owner, &dense, 0), &classes)};
    OK(cf_sparse_create(owner, size, &made.moves));
    made.moves.column = NEW(owner, uint32_t, size * size);
    made.moves.rate = NEW(owner, double, size *size);
    for (size_t from = 0, entry = 0; from < size; from++) {
        memcpy(counts_of(&made, from), dense.states[from].counts,
               (size_t)(model->particles + 1) * sizeof(int));
        for (size_t to = 0; to < size; to++) {
            if (to != from && dense.rates[from * size + to] > 0) {
                made.moves.column[entry] = (uint32_t)to;
                made.moves.exit[from] += made.moves.rate[entry++] =
                    (double)dense.rates[from * size + to];
            }
        }
        made.moves.start[from + 1] = entry;
    }
    return made;
}

static listed_chain list_chain(arena *owner, cf_model_spec spec) {
    const cf_model *model = make_model(spec);
    if (model->particles <= MOST_REFERENCE_PARTICLES) {
        return list_dense(owner, model);
    }
    cf_chain chain;
    OK(cf_chain_build(owner, model, CF_CHAIN_CONFIGURATION, &chain));
    listed_chain made = {model->particles,
                         .counts = NEW(owner, int, chain.count *(size_t)(model->particles + 1)),
                         NEW(owner, long double, chain.count)};
    double *weights = NEW(owner, double, chain.count);
    OK(cf_chain_assemble(owner, &chain, &made.moves));
    OK(cf_weights_fill(context, &chain, weights));
    for (chain_cursor at = {&chain, 0, chain.count}; cf_chain_next(&at);) {
        made.steady[at.row] = (long double)weights[at.row];
        for (int run = 0; run < at.state.rest.distinct; run++) {
            counts_of(&made, at.row)[at.state.rest.runs[run].size] = at.state.rest.runs[run].count;
        }
    }
    return made;
}

static double chance_to_see(const movie_plan *plan, int size) {
    return size < plan->min_visible ? 0 : 1 - pow(plan->miss, size);
}

/* ---- Simulation ------------------------------------------------------------------------------ */

static size_t run_for(uint64_t *seed, const sparse_chain *moves, size_t state, double time) {
    while ((time += log(1 - random_uniform(seed)) / moves->exit[state]) > 0) {
        double left = random_uniform(seed) * moves->exit[state];
        size_t entry = moves->start[state];
        while (entry + 1 < moves->start[state + 1] && (left -= moves->rate[entry]) > 0) {
            entry++;
        }
        state = moves->column[entry];
    }
    return state;
}

static void take_frame(uint64_t *seed, const movie_plan *plan, const int *counts,
                       movie_frame *frame) {
    int *sizes = plan->sizes ? NEW(&memory, int, plan->spec.particles) : NULL;
    for (int size = plan->spec.particles; size >= 1; size--) {
        for (int copy = 0; copy < counts[size]; copy++) {
            const bool seen = random_uniform(seed) < chance_to_see(plan, size);
            if (seen && sizes != NULL) {
                sizes[frame->clusters] = size;
            }
            frame->clusters += seen;
        }
    }
    frame->sizes = sizes;
}

film simulate_film(uint64_t *seed, movie_plan plan) {
    SCRATCH(scratch, context);
    const listed_chain chain = list_chain(&scratch, plan.spec);
    const film made = {plan, NEW(&memory, movie, plan.movies),
                       NEW(&memory, movie_frame, plan.movies * plan.frames)};
    movie_frame *frame = made.frames;
    for (int which = 0; which < plan.movies; which++) {
        const int frames =
            plan.uneven ? random_between(seed, 1 + plan.frames / 2, plan.frames) : plan.frames;
        made.movies[which] = (movie){"", 0, plan.spec.particles, (size_t)frames, frame};
        size_t state = 0;
        long double left = (long double)random_uniform(seed);
        while (state + 1 < chain.moves.size && (left -= chain.steady[state]) > 0) {
            state++;
        }
        double time = 0;
        for (int place = 0; place < frames; place++, frame++) {
            *frame = (movie_frame){time, .line = (size_t)(frame - made.frames)};
            take_frame(seed, &plan, counts_of(&chain, state), frame);
            const double factor = !plan.uneven                  ? 1
                                  : random_uniform(seed) < 0.05 ? 5
                                                                : 0.2 + 1.8 * random_uniform(seed);
            state = run_for(seed, &chain.moves, state, factor * plan.interval);
            time += factor * plan.interval;
        }
    }
    return made;
}

/* ---- The forward algorithm ------------------------------------------------------------------- */

/* Goes through the clusters one at a time. Each is missed, or is the next of those in the frame. */
static long double chance_of_frame(const movie_plan *plan, const int *counts,
                                   const movie_frame *frame) {
    enum {
        MOST_SEEN = 64
    };
    long double ways[MOST_SEEN] = {1};
    for (int size = plan->spec.particles; size >= 1; size--) {
        for (int copy = 0; copy < counts[size]; copy++) {
            const long double chance = (long double)chance_to_see(plan, size);
            for (int seen = frame->clusters; seen >= 0; seen--) {
                const bool fits =
                    seen > 0 && (frame->sizes == NULL || frame->sizes[seen - 1] == size);
                ways[seen] = ways[seen] * (1 - chance) + (fits ? ways[seen - 1] * chance : 0);
            }
        }
    }
    return ways[frame->clusters];
}

/* `law` has room for three. The series goes on until every state has had its turn. */
static void evolve(const listed_chain *chain, long double time, long double *law) {
    const sparse_chain *moves = &chain->moves;
    const size_t size = moves->size;
    long double *term = memcpy(law + size, law, size * sizeof *law);
    long double *next = law + 2 * size;
    long double rate = 1e-9L;
    for (size_t state = 0; state < size; state++) {
        rate = fmaxl(rate, 1.01L * (long double)moves->exit[state]);
        law[state] = 0;
    }
    long double weight = expl(-rate * time);
    for (int n = 1; n <= rate * time + chain->particles || weight > 1e-40L; n++) {
        for (size_t state = 0; state < size; state++) {
            law[state] += weight * term[state];
            next[state] = term[state] * (1 - (long double)moves->exit[state] / rate);
        }
        for (size_t state = 0; state < size; state++) {
            const long double flow = term[state] / rate;
            for (size_t entry = moves->start[state]; entry < moves->start[state + 1]; entry++) {
                next[moves->column[entry]] += flow * (long double)moves->rate[entry];
            }
        }
        memcpy(term, next, size * sizeof *term);
        weight *= rate * time / n;
    }
}

long double film_log_likelihood(const film *shot, double a, double rate_scale) {
    SCRATCH(scratch, context);
    cf_model_spec spec = shot->plan.spec;
    spec.a = a;
    const listed_chain chain = list_chain(&scratch, spec);
    const size_t size = chain.moves.size;
    long double *law = NEW(&scratch, long double, 3 * size);
    long double sum = 0;
    for (const movie *own = shot->movies; own < shot->movies + shot->plan.movies; own++) {
        memcpy(law, chain.steady, size * sizeof *law);
        for (const movie_frame *frame = own->frames; frame < own->frames + own->count; frame++) {
            if (frame > own->frames) {
                evolve(&chain, (long double)(rate_scale * (frame->time - frame[-1].time)), law);
            }
            long double chance = 0;
            for (size_t state = 0; state < size; state++) {
                chance += law[state] *=
                    chance_of_frame(&shot->plan, counts_of(&chain, state), frame);
            }
            for (size_t state = 0; state < size; state++) {
                law[state] /= chance;
            }
            sum += logl(chance);
        }
    }
    return sum;
}

/* ---- The library's --------------------------------------------------------------------------- */

cf_status film_likelihood(const film *shots, size_t count, likelihood *made) {
    const movie_plan *plan = &shots->plan;
    observations *seen = NEW(&memory, observations, 1);
    model_family *family = NEW(&memory, model_family, 1);
    data_source *source = NEW(&memory, data_source, 1);
    movie *movies = NEW(&memory, movie, count * (size_t)plan->movies);
    *seen = (observations){"film", .movies = movies, .batch_count = 1, NEW(&memory, batch, 1)};
    for (const film *shot = shots; shot < shots + count; shot++) {
        for (const movie *own = shot->movies; own < shot->movies + plan->movies; own++) {
            movies[seen->movie_count++] = *own;
            for (size_t place = 0; place < own->count; place++) {
                TRY(cf_frequency_add(
                    &memory, &seen->clusters,
                    (frequency){0, own->particles, own->frames[place].clusters, 1}));
            }
        }
    }
    cf_frequency_merge(&seen->clusters);
    char formula[64];
    (void)snprintf(formula, sizeof formula, "1-%.17g^i", plan->miss);
    const detection visibility = {plan->min_visible > 1 ? plan->min_visible : 1,
                                  plan->miss > 0 ? cf_arena_copy(&memory, formula) : NULL};
    source->seen = seen;
    TRY(cf_family_create(&memory, &plan->spec, family));
    TRY(cf_movies_source(&memory, family, visibility, plan->sizes, source));
    return source->select(&memory, source, (bool[]){true}, made);
}

fit_setting setting_at(const likelihood *data, double a, double rate_scale) {
    fit_setting at = {data->family->parameters, rate_scale};
    at.parameters.of[STRENGTH].value = a;
    return at;
}
