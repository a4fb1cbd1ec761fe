/* Movies, checked against the model and divided into strata. */
#include "analysis/fit/counts/counts.h"
#include "analysis/fit/movies/movies.h"
#include "base/minmax.h"
#include "base/text.h"
#include "chain/count.h"
#include "numeric/blas.h"
#include "reduced/reduced_chain.h"

#include <stdlib.h>

typedef struct {
    const movie *shot;
    int max_size;
    double states;
    int needed; /* the levels up to this can show each of its frames */
} movie_entry;

typedef struct {
    const model_family *family;
    detection visibility;
    bool sizes;
    data_source stills;
    movie_entry *entries; /* by rising N, and then the longest first */
} movie_source;

static int compare_entries(const void *left, const void *right) {
    const movie *a = ((const movie_entry *)left)->shot;
    const movie *b = ((const movie_entry *)right)->shot;
    return a->particles != b->particles ? a->particles - b->particles
           : a->count != b->count       ? (a->count > b->count ? -1 : 1)
                                        : (a > b) - (a < b);
}

static int compare_numbers(const void *left, const void *right) {
    const double a = *(const double *)left;
    const double b = *(const double *)right;
    return (a > b) - (a < b);
}

/* ---- What the model can show ----------------------------------------------------------------- */

static cf_status check_size(cf_context *context, const movie_source *shared, const cf_model *model,
                            double states) {
    const bool hidden = !detection_is_perfect(shared->visibility);
    if ((hidden || shared->sizes) && states > MOST_MOVIE_STATES) {
        return FAIL(
            context, CF_ERROR_TOO_LARGE,
            "a movie %s needs every configuration, and N = %d has %s, past the limit of %s; "
            "fit the counts of all clusters, or fit the frames as stills, without --time",
            hidden ? "with unseen clusters" : "of sizes", model->particles,
            cf_text_count(states).text, cf_text_count(MOST_MOVIE_STATES).text);
    }
    if (model->particles > MOST_REDUCED_PARTICLES) {
        return FAIL(context, CF_ERROR_TOO_LARGE,
                    "movies are limited to N = %d; fit the frames as stills, without --time",
                    MOST_REDUCED_PARTICLES);
    }
    return CF_OK;
}

/* The fewest clusters that can show this frame; 0 if no configuration can. `chain` is NULL under
 * perfect detection. */
static int fewest_clusters(const cf_model *model, const movie_chain *chain,
                           const movie_frame *frame, double *work) {
    if (chain == NULL) {
        bool possible = frame->clusters <= model->particles &&
                        (double)frame->clusters * model->max_size >= model->particles;
        int mass = 0;
        for (int place = 0; possible && frame->sizes != NULL && place < frame->clusters; place++) {
            possible = frame->sizes[place] <= model->max_size;
            mass += frame->sizes[place];
        }
        return possible && (frame->sizes == NULL || mass == model->particles) ? frame->clusters : 0;
    }
    for (size_t row = 0; row < chain->matrix.size; row++) {
        work[row] = 1;
    }
    cf_movie_observe(chain, frame, 1, work);
    for (int clusters = chain->clusters.first; clusters <= chain->clusters.last; clusters++) {
        const row_range rows = level_rows(chain, clusters);
        for (size_t row = rows.first; row < rows.end; row++) {
            if (work[row] > 0) {
                return clusters;
            }
        }
    }
    return 0;
}

/* Under detailed balance every state leads to every other, in any time. So a step is impossible
 * only if its frame is. These movies have one N. */
static cf_status check_movies(cf_context *context, const movie_source *shared, const char *name,
                              movie_entry *entries, size_t count) {
    SCRATCH(scratch, context);
    const parameter_list parameters = parameters_at(shared->family, 0);
    const bool hidden = !detection_is_perfect(shared->visibility);
    cf_model *model = NULL;
    movie_chain chain = {0};
    double states = 0;
    TRY(cf_fit_model(&scratch, shared->family, entries->shot->particles, &parameters, hidden,
                     &model));
    TRY(cf_count_states(context, model, CF_CHAIN_CONFIGURATION, &states));
    TRY(check_size(context, shared, model, states));
    TRY(hidden ? cf_movie_exact_chain(&scratch, model, model->particles, 1, &chain) : CF_OK);
    TRY(hidden ? cf_movie_detect(&scratch, model, shared->visibility, &chain) : CF_OK);
    double *work = NEW(&scratch, double, chain.matrix.size);
    TRY(scratch.status);
    for (movie_entry *entry = entries; entry < entries + count; entry++) {
        const movie *shot = entry->shot;
        *entry = (movie_entry){shot, model->max_size, states};
        for (const movie_frame *frame = shot->frames; frame < shot->frames + shot->count; frame++) {
            const int fewest = fewest_clusters(model, hidden ? &chain : NULL, frame, work);
            if (fewest == 0) {
                return FAIL(context, CF_ERROR_INPUT,
                            "%s:%zu: the model cannot step to this frame, since no configuration "
                            "of %d particles shows these %d clusters; check %s, or write NA for "
                            "the frame",
                            name, frame->line, model->particles, frame->clusters,
                            hidden ? "-N, -M, --detect and --min-visible" : "-N and -M");
            }
            entry->needed = larger(entry->needed, fewest);
        }
        TRY(cf_context_poll(context));
    }
    return CF_OK;
}

/* ---- The strata of some batches -------------------------------------------------------------- */

/* Appends the times between its frames to `steps`, and returns their new end. */
static double *add_movie(const movie_entry *entry, movie_stratum *own, double *steps) {
    const movie *shot = entry->shot;
    own->count++;
    own->frames += (double)shot->count;
    own->needed = larger(own->needed, entry->needed);
    for (const movie_frame *frame = shot->frames; frame < shot->frames + shot->count; frame++) {
        own->window = own->seen = (level_span){smaller(own->seen.first, frame->clusters),
                                               larger(own->seen.last, frame->clusters)};
        if (frame > shot->frames) {
            *steps = frame->time - frame[-1].time;
            own->longest_step = fmax(own->longest_step, *steps++);
        }
    }
    return steps;
}

static cf_status select_movies(arena *owner, const data_source *source, const bool *batches,
                               likelihood *made) {
    SCRATCH(scratch, owner->context);
    const movie_source *shared = source->shared;
    const size_t count = source->seen->movie_count;
    likelihood *stills = NEW(owner, likelihood, 1);
    movie_sample *sample = NEW(owner, movie_sample, 1);
    const movie **movies = NEW(owner, const movie *, count);
    TRY(owner->status);
    TRY(shared->stills.select(owner, &shared->stills, batches, stills));
    *made = *stills;
    made->methods = &cf_movie_methods;
    made->sample = sample;
    made->stills = stills;
    *sample = (movie_sample){source->seen->name, shared->visibility};
    double *const steps = NEW(&scratch, double, stills->observations);
    double *steps_end = steps;
    size_t capacity = 0;
    TRY(scratch.status);
    for (const movie_entry *entry = shared->entries; entry < shared->entries + count; entry++) {
        const int particles = entry->shot->particles;
        if (!batches[entry->shot->batch] || entry->shot->count == 0) {
            continue;
        }
        if (sample->count == 0 || sample->strata[sample->count - 1].particles != particles) {
            sample->strata = cf_arena_grow(owner, sample->strata, sample->count + 1,
                                           sizeof *sample->strata, &capacity);
            TRY(owner->status);
            sample->strata[sample->count++] =
                (movie_stratum){particles,
                                entry->max_size,
                                entry->states,
                                shared->sizes,
                                !detection_is_perfect(shared->visibility),
                                .movies = movies,
                                .seen = {particles, 0}};
        }
        *movies++ = entry->shot;
        steps_end = add_movie(entry, &sample->strata[sample->count - 1], steps_end);
    }
    qsort(steps, (size_t)(steps_end - steps), sizeof *steps, compare_numbers);
    sample->usual_step = steps_end > steps ? steps[(steps_end - steps - 1) / 2] : 0;
    made->unevenness = steps_end > steps ? log(steps_end[-1] / steps[0]) : 0;
    for (movie_stratum *own = sample->strata; own < sample->strata + sample->count; own++) {
        own->method = cf_stratum_first_method(owner->context, own);
        TRY(cf_arena_nest(owner, &own->cache));
        TRY(cf_arena_nest(owner, &own->moment_memory));
        TRY(own->hidden ? CF_OK : cf_steps_tabulate(owner, own));
    }
    return CF_OK;
}

cf_status cf_movies_source(arena *owner, const model_family *family, detection visibility,
                           bool sizes, data_source *source) {
    const observations *seen = source->seen;
    movie_source *shared = NEW(owner, movie_source, 1);
    movie_entry *entries = NEW(owner, movie_entry, seen->movie_count);
    TRY(owner->status);
    *shared = (movie_source){family, visibility, sizes, *source, entries};
    for (size_t which = 0; which < seen->movie_count; which++) {
        entries[which].shot = &seen->movies[which];
    }
    qsort(entries, seen->movie_count, sizeof *entries, compare_entries);
    for (size_t first = 0, end = 0; first < seen->movie_count; first = end) {
        bool has_frame = false;
        for (; end < seen->movie_count &&
               entries[end].shot->particles == entries[first].shot->particles;
             end++) {
            has_frame |= entries[end].shot->count > 0;
        }
        TRY(has_frame
                ? check_movies(owner->context, shared, seen->name, entries + first, end - first)
                : CF_OK);
    }
    TRY(cf_blas_prepare(owner->context, 1, 0, "a fit of movies"));
    TRY(cf_stills_source(owner, family, visibility, &shared->stills));
    source->select = select_movies;
    source->shared = shared;
    return CF_OK;
}

cf_status cf_load_movies(arena *owner, const load_request *asked, data_source *source) {
    TRY(cf_observations_load(owner, asked, source));
    return cf_movies_source(owner, asked->family, asked->visibility, asked->request->sizes, source);
}
