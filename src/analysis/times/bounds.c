/* A side of `times` with no chain: the bracket on its residual, and its survival curve. */
#include "analysis/times/spell.h"
#include "base/memory.h"
#include "ritz/bracket/bracket.h"

enum {
    MOST_BOUNDS_SIZE = 10000,
    /* The mean field costs the cube of the largest size: a few seconds here, and a minute there. */
    QUICK_MEAN_FIELD_SIZE = 3000
};

/* The effort on one side, for `auto` and for `bounds`. */
static const double QUICK_SECONDS = 2.5;
static const double PATIENT_SECONDS = 25;

/* Where a blocked pair's upper bound is this many times the lower, its middle would mislead. */
static const double MOST_RATIO = 3;

static const double USUAL_CURVE_ERROR = 1e-4;

/* The ladder takes whatever memory is left. So this much is set aside for the program itself and
 * for the buffers of BLAS, but never the least that a small model needs. */
static const double PROGRAM_BYTES = 13 << 20;
static const double LEAST_BYTES = 1 << 20;

static void reserve_program_memory(arena *owner) {
    cf_arena_charge(owner,
                    fmin(PROGRAM_BYTES, fmax(cf_memory_left(owner->context) - LEAST_BYTES, 0)));
}

static double mean_field_bytes(const cf_model *model) {
    return 40.0 * model->max_size * model->max_size;
}

bool cf_spell_has_bounds(const cf_model *model) {
    return model_is_balanced(model) && model->max_size <= MOST_BOUNDS_SIZE;
}

cf_status cf_spell_require_bounds(const analysis *job, bool curve, const spell *side) {
    if (!cf_spell_has_bounds(job->model)) {
        return FAIL(job->context, CF_ERROR_TOO_LARGE,
                    "--method bounds is limited to clusters of %d, not %d; --method formula gives "
                    "the means",
                    MOST_BOUNDS_SIZE, job->model->max_size);
    }
    const tag_space sizes = {kind_of(side->kind)->tags, job->model->particles,
                             job->model->max_size};
    TRY(curve ? cf_bracket_curve_require(job->context, sizes) : CF_OK);
    SCRATCH(reserve, job->context);
    reserve_program_memory(&reserve);
    return side->hurried ? CF_OK
                         : cf_memory_require(job->context, mean_field_bytes(job->model),
                                             "--method bounds", "--method auto needs less");
}

static bracket_request request_of(const analysis *job, const spell *side) {
    const bool quick = job->model->max_size <= QUICK_MEAN_FIELD_SIZE &&
                       mean_field_bytes(job->model) <= cf_memory_left(job->context);
    return (bracket_request){side->tolerance, side->hurried ? QUICK_SECONDS : PATIENT_SECONDS,
                             quick || !side->hurried};
}

static void keep(const cf_model *model, bracket found, spell *side) {
    const bool blocked = !cf_absorbs_everywhere(model, side->kind);
    side->method = CF_METHOD_BOUNDS;
    side->degree = found.degree;
    side->lower = blocked ? found.lower : (double)NAN;
    if (!blocked || found.upper <= MOST_RATIO * found.lower) {
        side->residual = (found.lower + found.upper) / 2;
        side->error = (found.upper - found.lower) / 2;
    }
}

cf_status cf_spell_bracket(const analysis *job, const spell_source *source, spell *side) {
    SCRATCH(reserve, job->context);
    reserve_program_memory(&reserve);
    coarse_space space = spell_coarse_space(source, side);
    bracket found;
    TRY(cf_bracket_find(job->context, &space, request_of(job, side), &found));
    keep(job->model, found, side);
    if (isnan(side->residual)) {
        cf_result_note(job->result,
                       "The recurrence has only lower bounds on its residual and sd. The pair's "
                       "clusters cannot always merge, and no useful upper bound was found.");
    } else if (side->error > side->tolerance * side->residual) {
        cf_result_note(
            job->result, "The bracket on the %s's residual is wider than --tol%s.", side->name,
            !found.spent    ? ""
            : side->hurried ? ". It was stopped by time or memory; --method bounds allows more time"
                            : ". It was stopped by time or memory");
    }
    return CF_OK;
}

cf_status cf_spell_try_bracket(const analysis *job, const spell_source *source, double seconds,
                               spell *side) {
    SCRATCH(reserve, job->context);
    reserve_program_memory(&reserve);
    coarse_space space = spell_coarse_space(source, side);
    bracket_request request = request_of(job, side);
    bracket found;
    request.seconds = seconds;
    request.all_or_nothing = true;
    TRY(cf_bracket_find(job->context, &space, request, &found));
    if (found.upper - found.lower <= 2 * side->tolerance * found.lower) {
        keep(job->model, found, side);
    }
    return CF_OK;
}

cf_status cf_spell_projected_survival(const analysis *job, const spell_source *source,
                                      number_span times, const spell *side) {
    SCRATCH(reserve, job->context);
    reserve_program_memory(&reserve);
    const coarse_space space = spell_coarse_space(source, side);
    bracket_request request = request_of(job, side);
    survival_arrays arrays;
    double largest = 0;
    TRY(cf_survival_add(job, cf_result_name(side->name, "").text, "error", times.count, &arrays));
    request.seconds = PATIENT_SECONDS;
    request.tolerance =
        side->hurried ? USUAL_CURVE_ERROR / 10 : fmin(request.tolerance, USUAL_CURVE_ERROR);
    TRY(cf_bracket_curve(
        job->context, &space, request,
        &(spell_curve){times.count, times.values,
                       isnan(side->error) ? side->lower : side->residual - side->error,
                       isnan(side->error) ? HUGE_VAL : side->residual + side->error,
                       arrays.survival, arrays.survival_error, arrays.density,
                       arrays.density_error}));
    for (size_t which = 0; which < times.count; which++) {
        largest = worse(largest, arrays.survival_error[which]);
    }
    cf_result_note(job->result, "With no chain, the errors of a survival curve are estimates.");
    if (!(largest <= USUAL_CURVE_ERROR)) {
        cf_result_note(job->result, "The curve of the %s has not settled: its error reaches %.1g.",
                       side->name, largest);
    }
    return CF_OK;
}
