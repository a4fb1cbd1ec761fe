/* A spell with no chain: the bracket on its residual, and its survival curve. */
#include "analysis/times/spell.h"
#include "base/memory.h"
#include "ritz/bracket/bracket.h"

enum {
    MOST_BOUNDS_SIZE = 10000
};

/* If a size cap can keep the pair apart, the upper bound may be far too high. Past this many
 * times the lower, the middle of the bracket would mislead. */
static const double MOST_RATIO = 3;

static const double USUAL_CURVE_ERROR = 1e-4;

/* A bracket takes whatever memory is left. So PROGRAM_BYTES are set aside for the program itself
 * and the buffers of BLAS, as long as that leaves LEAST_BYTES. */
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

cf_status cf_spell_require_bounds(const analysis *job, const spell *self) {
    if (!cf_spell_has_bounds(job->model)) {
        return FAIL(job->context, CF_ERROR_TOO_LARGE,
                    "--method bounds is limited to clusters of %d, not %d; --method formula gives "
                    "the means",
                    MOST_BOUNDS_SIZE, job->model->max_size);
    }
    const tag_space sizes = {kind_of(self->kind)->tags, job->model->particles,
                             job->model->max_size};
    TRY(self->has_curve ? cf_bracket_curve_require(job->context, sizes) : CF_OK);
    SCRATCH(reserve, job->context);
    reserve_program_memory(&reserve);
    return self->automatic ? CF_OK
                           : cf_memory_require(job->context, mean_field_bytes(job->model),
                                               "--method bounds", "--method auto needs less");
}

static bracket_request request_of(const analysis *job, const spell *self) {
    const method_thresholds *effort = &job->context->thresholds;
    const bool quick = job->model->max_size <= effort->quick_mean_field &&
                       mean_field_bytes(job->model) <= cf_memory_left(job->context);
    return (bracket_request){self->tolerance,
                             self->automatic ? effort->quick_bracket : effort->patient_bracket,
                             quick || !self->automatic};
}

static void keep(const cf_model *model, bracket found, spell *self) {
    const bool blocked = !cf_absorbs_everywhere(model, self->kind);
    self->method = CF_METHOD_BOUNDS;
    self->degree = found.degree;
    self->lower = blocked ? found.lower : (double)NAN;
    if (!blocked || found.upper <= MOST_RATIO * found.lower) {
        self->residual = (found.lower + found.upper) / 2;
        self->error = (found.upper - found.lower) / 2;
    }
}

cf_status cf_spell_bracket(const analysis *job, const spell_source *source, spell *self) {
    SCRATCH(reserve, job->context);
    reserve_program_memory(&reserve);
    coarse_space space = spell_coarse_space(source, self);
    bracket found;
    TRY(cf_bracket_find(job->context, &space, request_of(job, self), &found));
    keep(job->model, found, self);
    if (isnan(self->residual)) {
        cf_result_note(job->result,
                       "The recurrence has only lower bounds on its residual and sd. The pair's "
                       "clusters cannot always merge, and no useful upper bound was found.");
    } else if (self->error > self->tolerance * self->residual) {
        cf_result_note(job->result, "The bracket on the %s's residual is wider than --tol%s.",
                       self->name,
                       !found.spent ? ""
                       : self->automatic
                           ? ". It was stopped by time or memory; --method bounds allows more time"
                           : ". It was stopped by time or memory");
    }
    return CF_OK;
}

cf_status cf_spell_try_bracket(const analysis *job, const spell_source *source, spell *self) {
    SCRATCH(reserve, job->context);
    reserve_program_memory(&reserve);
    coarse_space space = spell_coarse_space(source, self);
    bracket_request request = request_of(job, self);
    bracket found;
    request.seconds = self->chain_seconds;
    request.all_or_nothing = true;
    TRY(cf_bracket_find(job->context, &space, request, &found));
    if (!(found.upper - found.lower <= 2 * self->tolerance * found.lower)) {
        return FAIL(job->context, CF_ERROR_ACCURACY, "the bracket is wider than the tolerance");
    }
    keep(job->model, found, self);
    return CF_OK;
}

/* `largest` gets the largest error of the survival. */
static cf_status project_curve(const analysis *job, const spell_source *source, number_span times,
                               const spell *self, curve_request request, double *largest) {
    SCRATCH(reserve, job->context);
    reserve_program_memory(&reserve);
    const coarse_space space = spell_coarse_space(source, self);
    survival_arrays arrays;
    TRY(cf_survival_add(job, cf_result_name(self->name, "").text, times.count, &arrays));
    TRY(cf_bracket_curve(
        job->context, &space, request,
        &(spell_curve){times.count, times.values,
                       isnan(self->error) ? self->lower : self->residual - self->error,
                       isnan(self->error) ? HUGE_VAL : self->residual + self->error,
                       arrays.survival, arrays.survival_error, arrays.density,
                       arrays.density_error}));
    *largest = 0;
    for (size_t which = 0; which < times.count; which++) {
        *largest = worse(*largest, arrays.survival_error[which]);
    }
    return CF_OK;
}

cf_status cf_spell_projected_survival(const analysis *job, const spell_source *source,
                                      number_span times, const spell *self) {
    const method_thresholds *effort = &job->context->thresholds;
    const double patient = effort->patient_bracket;
    const curve_request request = {fmin(self->tolerance, USUAL_CURVE_ERROR), patient,
                                   self->automatic ? effort->quick_bracket : patient,
                                   self->automatic ? effort->quick_curve : patient};
    double largest = 0;
    TRY(project_curve(job, source, times, self, request, &largest));
    cf_result_note(job->result, "With no chain, the errors of a survival curve are estimates.");
    if (!(largest <= USUAL_CURVE_ERROR)) {
        cf_result_note(job->result,
                       "The curve of the %s has not settled: its error reaches %.1g%s.", self->name,
                       largest, self->automatic ? ". --method bounds allows more time" : "");
    }
    return CF_OK;
}

cf_status cf_spell_try_projected_survival(const analysis *job, const spell_source *source,
                                          number_span times, const spell *self) {
    const double seconds = self->projection_seconds;
    double largest = 0;
    TRY(project_curve(job, source, times, self,
                      (curve_request){fmin(self->tolerance, USUAL_CURVE_ERROR), seconds, seconds,
                                      seconds, .all_or_nothing = true},
                      &largest));
    cf_result_note(job->result,
                   "The curve of the %s met --tol sooner with no chain, so its errors are "
                   "estimates. --method tagged takes it from the chain.",
                   self->name);
    return CF_OK;
}
