/* model.json: what an export is, and how to make it again. */
#include "base/text.h"
#include "io/export/export.h"

#include <jansson.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void write_quoted(FILE *line, const char *option, const char *text) {
    if (text == NULL) {
        return;
    }
    fprintf(line, " %s '", option);
    for (; *text != '\0'; text++) {
        fputs(*text == '\'' ? "'\\''" : (char[]){*text, '\0'}, line);
    }
    fputc('\'', line);
}

static void write_command(FILE *line, const export_plan *plan) {
    const cf_model *model = plan->chain->model;
    const cf_export_request *request = plan->request;
    fprintf(line, "coagfrag export -N %d", model->particles);
    if (model->kernel != NULL) {
        fprintf(line, " -k %s", model->kernel->name);
    }
    write_quoted(line, "--coag", model->coag_text);
    write_quoted(line, "--frag", model->frag_text);
    write_quoted(line, "--weights", model->weights_text);
    if (export_has_rates(plan)) {
        fputs(" --rates " EXPORT_RATES, line);
    }
    for (size_t place = 0; place < model->parameters.count; place++) {
        const cf_parameter *each = &model->parameters.of[place];
        /* A table has the kernel's parameters multiplied in, but not the target's. */
        if (!export_has_rates(plan) ||
            (place != STRENGTH && model->family->used_elsewhere[place])) {
            fprintf(line, place == STRENGTH ? " -%s %s" : " --set %s=%s", each->name,
                    cf_text_exact(each->value).text);
        }
    }
    if (!export_has_rates(plan) && model->rate_scale != 1) {
        fprintf(line, " --rate-scale %s", cf_text_exact(model->rate_scale).text);
    }
    if (model->max_size < model->particles) {
        fprintf(line, " -M %d", model->max_size);
    }
    if (plan->passage == NULL && plan->network == NULL) {
        fprintf(line, " --chain %s", kind_of(request->chain)->name);
    }
    write_quoted(line, "--until", request->until);
    write_quoted(line, "--from", request->from);
    write_quoted(line, "--only", request->only);
    fprintf(line, "%s%s -o DIR",
            request->to == CF_EXPORT_PRISM  ? " --to prism"
            : request->to == CF_EXPORT_SBML ? " --to sbml"
                                            : "",
            request->gzip ? " --gzip" : "");
}

/* Takes over a text from malloc. */
static cf_status adopt_text(arena *owner, char *text, const char **kept) {
    if (text == NULL) {
        return FAIL(owner->context, CF_ERROR_MEMORY, "out of memory");
    }
    *kept = text;
    return cf_arena_defer(owner, free, text);
}

/* The rates as the chain has them, with a and the rate scale multiplied in. */
static void write_rates(FILE *table, const export_plan *plan) {
    const cf_model *model = plan->chain->model;
    fputs("i,j,coag,frag\n", table);
    for (int sum = 2; sum <= model->max_size; sum++) {
        for (int i = 1; 2 * i <= sum; i++) {
            const rate_pair rates = model_rates(model, i, sum - i);
            fprintf(table, "%d,%d,%s,%s\n", i, sum - i, cf_text_exact(rates.coag).text,
                    cf_text_exact(rates.frag).text);
        }
    }
}

static cf_status compose(arena *owner, void (*write)(FILE *, const export_plan *),
                         const export_plan *plan, const char **composed) {
    char *text = NULL;
    size_t length = 0;
    FILE *stream = open_memstream(&text, &length);
    if (stream != NULL) {
        write(stream, plan);
        if (fclose(stream) != 0) {
            free(text);
            text = NULL;
        }
    }
    return adopt_text(owner, text, composed);
}

cf_status cf_manifest_command(arena *owner, const export_plan *plan, const char **command) {
    return compose(owner, write_command, plan, command);
}

cf_status cf_manifest_rates(arena *owner, const export_plan *plan, const char **table) {
    return compose(owner, write_rates, plan, table);
}

/* NULL if no name is set. */
static json_t *describe_parameters(const parameter_list *parameters) {
    json_t *set = parameters->count > 1 ? json_object() : NULL;
    for (size_t place = STRENGTH + 1; place < parameters->count; place++) {
        if (json_object_set_new(set, parameters->of[place].name,
                                json_real(parameters->of[place].value)) != 0) {
            json_decref(set);
            return NULL;
        }
    }
    return set;
}

static json_t *describe_model(const export_plan *plan) {
    const cf_model *model = plan->chain->model;
    return json_pack(
        model->parameters.count > 1 ? "{s:i, s:s, s:f, s:o, s:f, s:s*, s:s*, s:s*, s:s*, s:o}"
                                    : "{s:i, s:s, s:f, s:o, s:f, s:s*, s:s*, s:s*, s:s*}",
        "particles", model->particles, "kernel",
        model->kernel != NULL ? model->kernel->name : "own", "a", model->a, "max_size",
        model->max_size < model->particles ? json_integer(model->max_size) : json_null(),
        "rate_scale", model->rate_scale, "coag", model->coag_text, "frag", model->frag_text,
        "weights", model->weights_text, "rates", export_has_rates(plan) ? EXPORT_RATES : NULL,
        "parameters", describe_parameters(&model->parameters));
}

bool cf_manifest_matches(const export_plan *plan, const char *path) {
    json_t *earlier = json_load_file(path, 0, NULL);
    json_t *model = describe_model(plan);
    const char *chain = json_string_value(json_object_get(earlier, "chain"));
    const bool same =
        json_integer_value(json_object_get(earlier, "format_version")) == EXPORT_FORMAT_VERSION &&
        json_equal(json_object_get(earlier, "model"), model) && chain != NULL &&
        strcmp(chain, export_subject(plan)) == 0 && plan->passage == NULL &&
        model_is_balanced(plan->chain->model) && !export_has_rates(plan);
    json_decref(earlier);
    json_decref(model);
    return same;
}

cf_status cf_manifest_text(arena *owner, const export_text *text, const char *const *files,
                           size_t count, const char **json) {
    const cf_chain *chain = text->plan->chain;
    json_t *names = json_array();
    bool whole = true;
    for (size_t file = 0; file < count; file++) {
        whole &= json_array_append_new(names, json_string(files[file])) == 0;
    }
    const export_plan *plan = text->plan;
    json_t *root =
        plan->network != NULL
            ? json_pack("{s:i, s:s, s:o, s:s, s:i, s:I, s:o, s:s}", "format_version",
                        EXPORT_FORMAT_VERSION, "version", cf_version(), "model",
                        describe_model(plan), "chain", export_subject(plan), "species",
                        chain->model->max_size, "reactions", (json_int_t)plan->network->reactions,
                        "files", names, "command", text->command)
            : json_pack("{s:i, s:s, s:o, s:s, s:s*, s:I, s:I, s:b, s:b, s:o, s:s}",
                        "format_version", EXPORT_FORMAT_VERSION, "version", cf_version(), "model",
                        describe_model(plan), "chain", export_subject(plan), "until",
                        plan->request->until, "states", (json_int_t)chain->count, "transitions",
                        (json_int_t)text->counts.moves + (json_int_t)text->counts.absorbed,
                        "absorbing", export_absorbs(plan), "reversible",
                        model_is_balanced(chain->model), "files", names, "command", text->command);
    char *dumped = whole ? json_dumps(root, JSON_INDENT(2)) : NULL;
    json_decref(root);
    const char *bare = NULL;
    TRY(adopt_text(owner, dumped, &bare));
    char *ended = NEW(owner, char, strlen(bare) + 2);
    TRY(owner->status);
    *stpcpy(ended, bare) = '\n';
    *json = ended;
    return CF_OK;
}
