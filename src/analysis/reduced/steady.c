/* The steady state of the reduced chain, for `stationary` and for the means of `times`. */
#include "analysis/reduced/reduced.h"
#include "analysis/stationary/stationary_source.h"
#include "base/minmax.h"
#include "numeric/dense.h"

typedef enum {
    P2,
    TOGETHER,
    MEAN_CLUSTERS,
    SEPARATION, /* the means of the two spells */
    RECURRENCE,
    MEANS
} steady_mean;

typedef struct {
    const analysis *job;
    int given, together; /* as in the request; or 0 */
    double *parting;     /* kappa by size, if the spells are wanted */
    double *counts;
    ladder climb;
    const figure_group *means, *variance, *moments, *distribution, *sizes, *rates;
} steady_work;

static bounded rounded(double value) {
    return (bounded){value, 0};
}

/* The rate of splitting and of merging, given each K. They are known only where K is not rare. */
static void record_rates(const steady_work *work, const reduced_chain *chain, const double *law,
                         double least) {
    const size_t particles = (size_t)work->job->model->particles;
    for (size_t entry = 0; entry < 2 * particles; entry++) {
        work->rates->values[entry] = rounded(NAN);
    }
    for (int level = 0; level < chain->matrix.count; level++) {
        const level_blocks *own = &chain->matrix.levels[level];
        const double *blocks[2] = {own->up, own->down};
        for (size_t which = 0; which < 2 && law[own->start] > least; which++) {
            const size_t stride = blocks[which] == NULL ? 0 : (which == 0 ? own[1] : own[-1]).width;
            const double flux = stride > 0 ? cblas_ddot((int)own->width, law + own->start, 1,
                                                        blocks[which], (int)stride)
                                           : 0;
            work->rates->values[which * particles + (size_t)(chain->least_clusters + level - 1)] =
                rounded(flux / law[own->start]);
        }
    }
}

static void condition_on_level(const reduced_chain *chain, int level, double *law) {
    const level_blocks *own = &chain->matrix.levels[level];
    const double chance = law[own->start];
    for (size_t place = 0; place < chain->matrix.size; place++) {
        law[place] =
            place >= own->start && place < own->start + own->width ? law[place] / chance : 0;
    }
}

static void record_means(const steady_work *work, law_summary summary) {
    const cf_model *model = work->job->model;
    const double particles = model->particles;
    double together = 0;
    double flux = 0; /* the rate at which a given pair parts */
    double apart = 0;
    for (int size = 1; size <= model->max_size; size++) {
        double share = work->counts[size];
        for (int chosen = 0; chosen < work->together && share != 0; chosen++) {
            share *= fmax(size - chosen, 0) / (particles - chosen);
        }
        together += share;
        apart += work->counts[size] * size * (particles - size);
        flux += work->parting != NULL ? work->counts[size] * size * (size - 1) * work->parting[size]
                                      : 0;
    }
    bounded *means = work->means->values;
    means[P2] = rounded(summary.p2);
    means[TOGETHER] = rounded(work->together > 0 ? together : (double)NAN);
    means[MEAN_CLUSTERS] = rounded(summary.mean);
    means[SEPARATION] =
        rounded(flux > 0 ? summary.p2 * particles * (particles - 1) / flux : (double)NAN);
    means[RECURRENCE] = rounded(flux > 0 ? apart / flux : (double)NAN);
}

static cf_status solve(void *data, rung *current) {
    const steady_work *work = data;
    const cf_model *model = work->job->model;
    SCRATCH(scratch, work->job->context);
    reduced_chain chain;
    TRY(cf_reduced_create(&scratch, &current->plan, model, true, &chain));
    double *law = NEW(&scratch, double, chain.matrix.size);
    TRY(scratch.status);
    TRY(cf_levels_stationary(work->job->context, &chain.matrix, law));
    cf_rung_weigh_law(current, &chain, law);
    record_rates(work, &chain, law, sqrt(current->tolerance));
    if (work->given > 0) {
        /* The levels around a rare one decide the law within it, so they matter as much. */
        double *weights = NEW(&scratch, double, chain.matrix.count);
        TRY(scratch.status);
        const double chance = law[chain.matrix.levels[work->given - chain.least_clusters].start];
        if (!(chance > DBL_MIN)) {
            return FAIL(work->job->context, CF_ERROR_ACCURACY, "it gives %d clusters no chance",
                        work->given);
        }
        for (int level = 0; level < chain.matrix.count; level++) {
            weights[level] = fmin(fabs(law[chain.matrix.levels[level].start]) / chance, 1);
        }
        cf_rung_weigh(current, &chain, weights);
        condition_on_level(&chain, work->given - chain.least_clusters, law);
    }
    const law_summary summary = cf_reduced_summarise(model, &chain, law, work->counts);
    record_means(work, summary);
    *work->variance->values =
        (bounded){summary.variance, 100 * current->tolerance * fabs(summary.variance)};
    memset(work->moments->values, 0, work->moments->rows * sizeof(bounded));
    for (int clusters = 1; clusters <= model->particles; clusters++) {
        const int level = clusters - chain.least_clusters;
        const double chance =
            level >= 0 && level < chain.matrix.count ? law[chain.matrix.levels[level].start] : 0;
        work->distribution->values[clusters - 1] = rounded(chance);
        work->sizes->values[clusters - 1] =
            rounded(clusters <= model->max_size ? work->counts[clusters] : 0);
        for (size_t order = 0; order < work->moments->rows; order++) {
            const double term = chance * pow(clusters, (double)order + 1);
            const bool at_cut = level == chain.matrix.count - 1 && clusters < model->particles;
            work->moments->values[order].value += term;
            work->moments->values[order].error += at_cut ? fabs(term) * model->particles : 0;
        }
    }
    return CF_OK;
}

static cf_status find_steady_state(steady_work *work, size_t moments) {
    const analysis *job = work->job;
    const size_t particles = (size_t)job->model->particles;
    work->counts = NEW(job->memory, double, particles + 1);
    TRY(job->memory->status);
    ladder *climb = &work->climb;
    *climb = (ladder){.needed = {work->given, work->given}, .solve = solve, .data = work};
    TRY(cf_reduced_begin(job, NULL, true, climb));
    climb->exact = model_is_balanced(job->model);
    work->means = cf_ladder_add(climb, (figure_group){MEANS, 1, JUDGED_ALONE, true});
    work->variance = cf_ladder_add(climb, (figure_group){1, 1, .least = 1});
    work->moments = cf_ladder_add(climb, (figure_group){moments, 1});
    work->distribution = cf_ladder_add(climb, (figure_group){1, particles, JUDGED_BY_ROW});
    work->sizes = cf_ladder_add(climb, (figure_group){1, particles, JUDGED_BY_ROW});
    work->rates = cf_ladder_add(climb, (figure_group){2 * particles, 1});
    return cf_reduced_finish(job, climb);
}

static void write_mean(cf_result *result, const char *name, bounded mean) {
    cf_result_set_bounded(result, name, mean.value, mean.error);
}

static void write_undefined(cf_result *result, const char *name, size_t rows, size_t columns) {
    double *values = columns > 1 ? cf_result_add_matrix(result, name, rows, columns)
                                 : cf_result_add_vector(result, name, rows);
    for (size_t entry = 0; values != NULL && entry < rows * columns; entry++) {
        values[entry] = NAN;
    }
}

cf_status cf_stationary_by_reduction(const analysis *job, const cf_stationary_request *request) {
    if (request->configurations || request->asymptotic) {
        return FAIL(job->context, CF_ERROR_INPUT,
                    "the reduced chain gives no --%s; use --method matrix or formula",
                    request->configurations ? "configurations" : "asymptotic");
    }
    cf_result *result = job->result;
    const size_t particles = (size_t)job->model->particles;
    steady_work work = {job, request->given_clusters, request->together};
    TRY(find_steady_state(&work, (size_t)request->moments));
    cf_result_set_flag(result, "reversible", model_is_balanced(job->model));
    write_mean(result, "p2", work.means->values[P2]);
    if (work.together > 0) {
        write_mean(result, "together", work.means->values[TOGETHER]);
    }
    if (work.given > 0) {
        cf_result_set_integer(result, "given_clusters", (uint64_t)work.given);
    }
    write_mean(result, "clusters.mean", work.means->values[MEAN_CLUSTERS]);
    write_mean(result, "clusters.variance", *work.variance->values);
    cf_reduced_write(result, "clusters.distribution", work.distribution->values, particles);
    cf_reduced_write(result, "clusters.separation_rate", work.rates->values, particles);
    cf_reduced_write(result, "clusters.formation_rate", work.rates->values + particles, particles);
    if (request->moments > 0) {
        cf_reduced_write(result, "clusters.moments", work.moments->values, work.moments->rows);
    }
    cf_reduced_write(result, "sizes.mean", work.sizes->values, particles);
    write_undefined(result, "sizes.variance", particles, 1);
    if (request->covariance) {
        write_undefined(result, "sizes.covariance", particles, particles);
    }
    write_undefined(result, "largest.distribution", particles, 1);
    cf_result_set_number(result, "largest.mean", NAN);
    cf_result_set_number(result, "relative_error", NAN);
    cf_result_note(result, "The reduced chain does not give the largest cluster, the variances of "
                           "the counts, or the rates at a rare K; --method simulate gives the "
                           "first two. Each other figure has an error of its own.");
    return CF_OK;
}

cf_status cf_times_by_reduction(const analysis *job, const cf_times_request *request) {
    if (request->at_count > 0 || request->per_state) {
        return FAIL(job->context, CF_ERROR_INPUT,
                    "--method reduced gives only the means; for %s use --method tagged",
                    request->per_state ? "--per-state" : "--at");
    }
    cf_result *result = job->result;
    steady_work work = {job};
    TRY(cf_reduced_require_irreducible(job));
    TRY(cf_parting_rates(job->memory, job->model, &work.parting));
    TRY(find_steady_state(&work, 0));
    write_mean(result, "p2", work.means->values[P2]);
    for (int which = request->only == CF_SPELLS_RECURRENCE;
         which <= (request->only != CF_SPELLS_SEPARATION); which++) {
        const char *spell = which == 0 ? "separation" : "recurrence";
        write_mean(result, cf_result_name(spell, "mean").text,
                   work.means->values[SEPARATION + which]);
        write_mean(result, cf_result_name(spell, "sd").text, (bounded){NAN, NAN});
        write_mean(result, cf_result_name(spell, "residual").text, (bounded){NAN, NAN});
        cf_result_set_text(result, cf_result_name(spell, "method").text,
                           cf_method_name(CF_METHOD_REDUCED));
        cf_result_set_flag(result, cf_result_name(spell, "approximate").text, false);
        cf_result_set_text(result, cf_result_name(spell, "solver").text, "none");
    }
    cf_result_note(result, "The reduced chain gives only the means. For the sd, the residual and "
                           "the curve use --method tagged or simulate.");
    return CF_OK;
}
