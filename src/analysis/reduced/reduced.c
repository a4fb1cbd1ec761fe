#include "analysis/reduced/reduced.h"

#include <strings.h>

/* Then every state leads to the single cluster. */
static bool always_merges(const cf_model *model) {
    bool merges = model->max_size == model->particles;
    for (int sum = 2; merges && sum <= model->max_size; sum++) {
        for (int i = 1; 2 * i <= sum; i++) {
            merges &= model_rates(model, i, sum - i).coag > 0;
        }
    }
    return merges;
}

cf_status cf_reduced_begin(const analysis *job, const partition *start, bool steady,
                           ladder *climb) {
    const cf_model *model = job->model;
    if (model->particles > MOST_REDUCED_PARTICLES) {
        return FAIL(job->context, CF_ERROR_TOO_LARGE,
                    "the reduced chain is limited to N = %d; --method simulate takes any N",
                    MOST_REDUCED_PARTICLES);
    }
    TRY(steady && !always_merges(model) ? cf_reduced_require_irreducible(job) : CF_OK);
    cf_backend_consider(job, CF_SOLVER_AUTO, "the reduced chain is not distributed");
    reference_law *reference = NEW(job->memory, reference_law, 1);
    TRY(job->memory->status);
    climb->plan.reference = reference;
    /* Under a cap, whether two clusters can merge is no smooth function of their sizes. */
    climb->erratic |= model->max_size < model->particles;
    climb->steady = start == NULL;
    if (start != NULL) {
        climb->needed = (level_span){cf_partition_clusters(start), cf_partition_clusters(start)};
    }
    return cf_reference_create(job->memory, model, start, reference);
}

cf_status cf_reduced_require_irreducible(const analysis *job) {
    return cf_model_is_plainly_irreducible(job->model)
               ? CF_OK
               : FAIL(job->context, CF_ERROR_INPUT,
                      "some clusters never form or never split, so some states may never be "
                      "reached, which the reduced chain cannot see; use the exact chain, or "
                      "--method simulate");
}

cf_status cf_reduced_read_start(const analysis *job, const char *from, partition *parts,
                                const partition **start) {
    *start = from != NULL && strcasecmp(from, "equilibrium") == 0 ? NULL : parts;
    return *start == NULL ? CF_OK
                          : cf_partition_parse(job->context, from != NULL ? from : "monomers",
                                               job->model->particles, job->model->max_size, parts);
}

cf_status cf_reduced_first_law(const analysis *job, const reduced_chain *chain,
                               const partition *start, double *law) {
    return start != NULL ? cf_reduced_start(job->context, chain, start, law)
                         : cf_levels_stationary(job->context, &chain->matrix, law);
}

cf_status cf_reduced_finish(const analysis *job, ladder *climb) {
    cf_context *context = job->context;
    const cf_status status = cf_ladder_climb(job->memory, climb);
    if (status == CF_ERROR_ACCURACY) {
        return FAIL(context, status, "%s; use --method simulate, or the exact chain at a smaller N",
                    context->message);
    }
    TRY(status);
    cf_result_set_text(job->result, "method", cf_method_name(CF_METHOD_REDUCED));
    cf_result_set_flag(job->result, "estimated", !climb->exact);
    cf_result_set_integer(job->result, "degree", (uint64_t)climb->degree);
    cf_result_set_integer(job->result, "rows", climb->rows);
    if (climb->width > context->tolerance) {
        cf_result_note(job->result,
                       "The reduced chain did not reach --tol: its errors are up to about %.0e, "
                       "relatively.",
                       climb->width);
    }
    if (climb->has_rough_laws) {
        cf_result_note(job->result, "The counts of single sizes, a law or a density have under two "
                                    "digits here; their errors say how few.");
    }
    return CF_OK;
}

void cf_reduced_write(cf_result *result, const char *name, const bounded *figures, size_t count) {
    double *values = cf_result_add_vector(result, name, count);
    double *errors = cf_result_add_vector(result, cf_result_suffixed(name, "error").text, count);
    for (size_t place = 0; errors != NULL && place < count; place++) {
        values[place] = figures[place].value < 0 ? 0 : figures[place].value;
        errors[place] = figures[place].error;
    }
}

law_summary cf_reduced_summarise(const cf_model *model, const reduced_chain *chain,
                                 const double *law, double *counts) {
    const double particles = model->particles;
    law_summary summary = {0};
    memset(counts, 0, (size_t)(model->max_size + 1) * sizeof *counts);
    cf_reduced_add_counts(chain, law, counts);
    for (int size = 2; size <= model->max_size; size++) {
        summary.p2 += counts[size] * size * (size - 1);
    }
    summary.p2 /= particles * (particles - 1);
    for (int level = 0; level < chain->matrix.count; level++) {
        summary.mean += law[chain->matrix.levels[level].start] * (chain->least_clusters + level);
    }
    for (int level = 0; level < chain->matrix.count; level++) {
        summary.variance += law[chain->matrix.levels[level].start] *
                            pow(chain->least_clusters + level - summary.mean, 2);
    }
    return summary;
}
