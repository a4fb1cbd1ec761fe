#include "analysis/sensitivity.h"

#include "numeric/derivative.h"

#include <stdio.h>
#include <string.h>

/* A difference magnifies the errors of the figures, so they are solved this much more finely than
 * the caller asked, where that can be done. */
static const double TOLERANCE_FACTOR = 100;

enum {
    MOST_FAILURES = 6 /* solves that were out of reach, each of which may have been long */
};

cf_status cf_sensitivity_choose(cf_context *context, const cf_model *model, const char *names,
                                parameter_choice *chosen) {
    TRY(cf_model_require_movable(context, model));
    bool named[MOST_PARAMETERS] = {false};
    for (bool more = true; more;) {
        names += strspn(names, " ");
        const size_t length = strcspn(names, ", ");
        const size_t place = cf_parameter_find(&model->parameters, names, length);
        if (place == model->parameters.count) {
            return FAIL(context, CF_ERROR_INPUT,
                        "--sensitivity: '%.*s' is no parameter; name a, or what --set gives, as in "
                        "a,b",
                        length < 100 ? (int)length : 100, names);
        }
        if (!named[place]) {
            named[place] = true;
            chosen->places[chosen->count++] = place;
        }
        names += length + strspn(names + length, " ");
        more = *names != '\0';
        names += *names == ',';
    }
    return CF_OK;
}

/* ---- The figures of a result, as one list of numbers ----------------------------------------- */

typedef struct {
    const question *asked;
    cf_field *fields; /* their names and shapes */
    size_t count;
    size_t entries; /* in all of them */
} figure_list;

static size_t entry_count(const cf_field *field) {
    return field->type == CF_FIELD_NUMBER ? 1 : field->rows * field->columns;
}

static const cf_field *field_beside(const cf_result *result, const cf_field *field,
                                    const char *suffix) {
    return cf_result_field(result, cf_result_suffixed(field->name, suffix).text);
}

static bool is_figure(const question *asked, const cf_result *result, const cf_field *field) {
    const bool real = field->type == CF_FIELD_NUMBER || field->type >= CF_FIELD_VECTOR;
    return real && entry_count(field) > 0 &&
           strncmp(field->name, "model.", strlen("model.")) != 0 &&
           (field_beside(result, field, "error") != NULL ||
            field_beside(result, field, "stderr") != NULL ||
            (asked->implied_error != NULL && !(asked->implied_error(result, field, 0) < 0)));
}

static cf_status list_figures(arena *owner, const question *asked, const cf_result *result,
                              figure_list *figures) {
    *figures = (figure_list){asked, NEW(owner, cf_field, result->count)};
    TRY(owner->status);
    for (size_t place = 0; place < result->count; place++) {
        if (is_figure(asked, result, &result->fields[place])) {
            figures->fields[figures->count++] = result->fields[place];
            figures->entries += entry_count(&result->fields[place]);
        }
    }
    return CF_OK;
}

/* A figure that this result lacks, or has in another shape, is NaN. */
static void read_figures(const figure_list *figures, const cf_result *result, bounded *values) {
    for (size_t which = 0; which < figures->count; which++) {
        const size_t entries = entry_count(&figures->fields[which]);
        const cf_field *field = cf_result_field(result, figures->fields[which].name);
        const bool present = field != NULL && entry_count(field) == entries &&
                             is_figure(figures->asked, result, field);
        const cf_field *errors = present ? field_beside(result, field, "error") : NULL;
        for (size_t entry = 0; entry < entries; entry++, values++) {
            *values = !present
                          ? (bounded){NAN, NAN}
                          : (bounded){field_entry(field, entry),
                                      errors != NULL
                                          ? field_entry(errors, entry)
                                          : figures->asked->implied_error(result, field, entry)};
        }
    }
}

static void write_field(cf_result *answer, const char *name, const cf_field *shape,
                        const bounded *derivatives, bool errors) {
    double number = NAN;
    double *entries = shape->type == CF_FIELD_NUMBER ? &number
                      : shape->type == CF_FIELD_VECTOR
                          ? cf_result_add_vector(answer, name, shape->rows)
                          : cf_result_add_matrix(answer, name, shape->rows, shape->columns);
    for (size_t entry = 0; entries != NULL && entry < entry_count(shape); entry++) {
        entries[entry] = errors ? derivatives[entry].error : derivatives[entry].value;
    }
    if (shape->type == CF_FIELD_NUMBER) {
        cf_result_set_number(answer, name, number);
    }
}

static void write_derivatives(const figure_list *figures, const char *parameter,
                              const bounded *derivatives, cf_result *answer) {
    const field_name group = cf_result_name("sensitivity", parameter);
    for (size_t which = 0; which < figures->count; which++) {
        const cf_field *shape = &figures->fields[which];
        const field_name name = cf_result_name(group.text, shape->name);
        write_field(answer, name.text, shape, derivatives, false);
        write_field(answer, cf_result_suffixed(name.text, "error").text, shape, derivatives, true);
        derivatives += entry_count(shape);
    }
}

/* ---- The question, asked of nearby models ---------------------------------------------------- */

typedef struct {
    cf_context *context;
    const cf_model *model;
    const question *asked;
    const void *request; /* a copy, to restore what is changed for one model */
    figure_list figures;
    double fine_tolerance;
    size_t place; /* of the parameter that moves */
    double noise; /* the relative error of any figure that follows from that of the rates */
    int failures;
    char obstacle[MESSAGE_LENGTH]; /* why the last model that had no answer had none */
} neighbourhood;

static cf_status answer_finely(neighbourhood *near, const cf_model *model, cf_result **result) {
    cf_context *context = near->context;
    const double tolerance = context->tolerance;
    context->tolerance = near->fine_tolerance;
    const cf_status status = cf_analysis_answer(context, model, near->asked, result);
    context->tolerance = tolerance;
    if (!is_out_of_reach(status) || near->fine_tolerance == tolerance) {
        return status;
    }
    near->fine_tolerance = tolerance;
    return cf_analysis_answer(context, model, near->asked, result);
}

/* A step may break detailed balance, which the method or the solver that was named may need. Any
 * other gives the same figures, unless the method is the lumped chain, whose figures are its own.
 */
static void free_choice_of_method(const question *asked) {
    if (asked->method != NULL && *asked->method != CF_METHOD_LUMPED &&
        *asked->method != CF_METHOD_REDUCED) {
        *asked->method = CF_METHOD_AUTO;
    }
    if (asked->solver != NULL) {
        *asked->solver = CF_SOLVER_AUTO;
    }
}

static void add_noise(const neighbourhood *near, bounded *figures) {
    for (size_t entry = 0; entry < near->figures.entries; entry++) {
        figures[entry].error += near->noise * fabs(figures[entry].value);
    }
}

static cf_status answer_at(neighbourhood *near, double value, bounded *figures) {
    SCRATCH(scratch, near->context);
    const question *asked = near->asked;
    const cf_parameter from = near->model->parameters.of[near->place];
    cf_model *model = NULL;
    cf_result *result = NULL;
    TRY(cf_model_moved(&scratch, near->model, near->place, value, &model));
    memcpy(asked->request, near->request, asked->size);
    TRY(asked->move_models != NULL ? asked->move_models(&scratch, asked->request, from, value)
                                   : CF_OK);
    if (model_is_balanced(near->model) && !model_is_balanced(model)) {
        free_choice_of_method(asked);
    }
    TRY(answer_finely(near, model, &result));
    read_figures(&near->figures, result, figures);
    add_noise(near, figures);
    cf_result_destroy(result);
    return CF_OK;
}

static cf_status evaluate(void *data, double value, bounded *figures, bool *defined) {
    neighbourhood *near = data;
    *defined = false;
    if (near->failures == MOST_FAILURES) {
        return CF_OK;
    }
    const cf_status status = answer_at(near, value, figures);
    *defined = status == CF_OK;
    near->failures += is_out_of_reach(status);
    if (status == CF_ERROR_INPUT || is_out_of_reach(status)) {
        /* A negative a is refused on one side, and says nothing of the other. */
        if (near->obstacle[0] == '\0' || value > 0) {
            memcpy(near->obstacle, near->context->message, sizeof near->obstacle);
        }
        return CF_OK;
    }
    return status;
}

static void note_missing(const neighbourhood *near, const bounded *values,
                         const bounded *derivatives, cf_result *answer) {
    char names[MESSAGE_LENGTH] = "";
    for (size_t which = 0; which < near->figures.count; which++) {
        const cf_field *field = &near->figures.fields[which];
        bool missing = false;
        for (size_t entry = 0; entry < entry_count(field); entry++, values++, derivatives++) {
            missing |= isfinite(values->value + values->error) && isnan(derivatives->value);
        }
        const size_t length = strlen(names);
        if (missing) {
            (void)snprintf(names + length, sizeof names - length, "%s%s%s", length > 0 ? ", " : "",
                           entry_count(field) > 1 ? "entries of " : "", field->name);
        }
    }
    if (names[0] != '\0') {
        cf_result_note(answer,
                       "There is no derivative with respect to %s for %s: each has a jump, a "
                       "corner or an infinite slope here, or has no value nearby.",
                       near->model->parameters.of[near->place].name, names);
    }
}

static cf_status differentiate(neighbourhood *near, const cf_result *centre, cf_result *answer) {
    SCRATCH(scratch, near->context);
    const cf_parameter *moving = &near->model->parameters.of[near->place];
    bounded *values = NEW(&scratch, bounded, near->figures.entries);
    bounded *derivatives = NEW(&scratch, bounded, near->figures.entries);
    TRY(scratch.status);
    TRY(cf_model_rate_noise(near->context, near->model, near->place, &near->noise));
    near->noise *= 4 * near->model->particles; /* as in cf_model_rounding */
    read_figures(&near->figures, centre, values);
    add_noise(near, values);
    const derivative_problem problem = {evaluate, near, near->figures.entries, moving->value,
                                        values};
    step_coverage coverage = STEPS_TOO_FEW;
    TRY(cf_differentiate(near->context, &problem, derivatives, &coverage));
    write_derivatives(&near->figures, moving->name, derivatives, answer);
    if (coverage == STEPS_TOO_FEW || near->failures == MOST_FAILURES) {
        cf_result_note(answer,
                       "Derivatives with respect to %s may be missing, since nearby values of "
                       "it have no answer: %s.",
                       moving->name, near->obstacle);
        return CF_OK;
    }
    if (coverage == STEPS_ON_ONE_SIDE && near->place == STRENGTH && moving->value == 0) {
        cf_result_note(answer, "At a = 0, the derivatives are those for rising a.");
    } else if (coverage == STEPS_ON_ONE_SIDE) {
        cf_result_note(answer,
                       "The derivatives with respect to %s are taken from one side, since the "
                       "other has no answer: %s.",
                       moving->name, near->obstacle);
    }
    note_missing(near, values, derivatives, answer);
    return CF_OK;
}

static cf_status decline_simulation(arena *owner, const cf_model *model, const question *asked,
                                    const parameter_choice *chosen, cf_result *answer) {
    figure_list figures;
    TRY(list_figures(owner, asked, answer, &figures));
    bounded *none = NEW(owner, bounded, figures.entries);
    TRY(owner->status);
    for (size_t entry = 0; entry < figures.entries; entry++) {
        none[entry] = (bounded){NAN, NAN};
    }
    for (size_t which = 0; which < chosen->count; which++) {
        write_derivatives(&figures, model->parameters.of[chosen->places[which]].name, none, answer);
    }
    cf_result_note(answer, "A simulated figure has no derivative, since its noise would swamp a "
                           "difference; --sensitivity needs another method.");
    return CF_OK;
}

static void destroy_result(void *result) {
    cf_result_destroy(result);
}

cf_status cf_sensitivity_add(cf_context *context, const cf_model *model, const question *asked,
                             const parameter_choice *chosen, cf_result *answer) {
    SCRATCH(scratch, context);
    if (chosen->count == 0) {
        return CF_OK;
    }
    if (asked->method != NULL && *asked->method == CF_METHOD_SIMULATE) {
        return decline_simulation(&scratch, model, asked, chosen, answer);
    }
    if (asked->curve_points != NULL) {
        *asked->curve_points = 0; /* the times of such a curve would move with the model */
    }
    char *request = NEW(&scratch, char, asked->size);
    TRY(scratch.status);
    const double tolerance = context->tolerance;
    neighbourhood near = {context, model, asked, memcpy(request, asked->request, asked->size),
                          .fine_tolerance = fmax(tolerance / TOLERANCE_FACTOR,
                                                 fmin(tolerance, 10 * cf_model_rounding(model)))};
    cf_result *centre = NULL;
    TRY(answer_finely(&near, model, &centre));
    TRY(cf_arena_defer(&scratch, destroy_result, centre));
    TRY(list_figures(&scratch, asked, centre, &near.figures));
    for (size_t which = 0; which < chosen->count; which++) {
        near.place = chosen->places[which];
        near.failures = 0;
        near.obstacle[0] = '\0';
        TRY(differentiate(&near, centre, answer));
    }
    return CF_OK;
}
