#include "model/family.h"

#include "model/expression.h"
#include "model/rate_list.h"

#include <string.h>

size_t cf_parameter_find(const parameter_list *list, const char *name, size_t length) {
    size_t place = 0;
    while (place < list->count && (strlen(list->of[place].name) != length ||
                                   memcmp(list->of[place].name, name, length) != 0)) {
        place++;
    }
    return place;
}

static cf_status add_parameter(arena *owner, cf_parameter given, parameter_list *list) {
    cf_context *context = owner->context;
    const char *name = given.name != NULL ? given.name : "";
    const size_t length = strlen(name);
    if (length == 0 || length > MOST_NAME_LENGTH || cf_name_length(name) != length) {
        return FAIL(context, CF_ERROR_INPUT,
                    "--set: '%.100s' is no name; use up to %d letters, digits and _, and begin "
                    "with a letter",
                    name, MOST_NAME_LENGTH);
    }
    if (length == 1 && strchr("ijaN", name[0]) != NULL) {
        return FAIL(context, CF_ERROR_INPUT, "--set: the name %s is reserved; %s%s", name,
                    name[0] == 'i' || name[0] == 'j' ? "it is a size, so choose another than "
                                                     : "give its value with -",
                    name);
    }
    if (cf_parameter_find(list, name, length) < list->count) {
        return FAIL(context, CF_ERROR_INPUT, "--set gives %s twice; a list is written %s=1,2", name,
                    name);
    }
    list->of[list->count++] = (cf_parameter){cf_arena_copy(owner, name), given.value};
    return owner->status;
}

/* The target is only searched for names here. The question that has it reports its faults. */
static void declare_target(const char *text, model_family *family) {
    while (text != NULL && *text != '\0') {
        const size_t length = cf_name_length(text);
        const size_t place = cf_parameter_find(&family->parameters, text, length);
        if (place < family->parameters.count) {
            family->used_elsewhere[place] = true;
        }
        text += length > 0 ? length : 1;
    }
}

cf_status cf_family_create(arena *owner, const cf_model_spec *spec, model_family *family) {
    *family = (model_family){*spec, {1, {{"a", spec->a}}}};
    if (spec->set_count >= MOST_PARAMETERS) {
        return FAIL(owner->context, CF_ERROR_INPUT, "--set may give at most %d names",
                    MOST_PARAMETERS - 1);
    }
    for (size_t place = 0; place < spec->set_count; place++) {
        TRY(add_parameter(owner, spec->set[place], &family->parameters));
    }
    declare_target(spec->until, family);
    family->spec.until = NULL;
    family->spec.set = NULL;
    family->spec.set_count = 0;
    family->spec.kernel = cf_arena_copy(owner, spec->kernel);
    family->spec.coag = cf_arena_copy(owner, spec->coag);
    family->spec.frag = cf_arena_copy(owner, spec->frag);
    family->spec.weights = cf_arena_copy(owner, spec->weights);
    family->spec.rates = spec->rates != NULL ? cf_rates_copy(owner, spec->rates) : NULL;
    return owner->status;
}
