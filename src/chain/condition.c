#include "chain/condition.h"

#include "base/minmax.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

static const char *const NAMES[MEASURES] = {"clusters", "largest", "count"};

/* Within this of a whole number, relatively, a value is that number: 0.07 * 100 is not above 7. */
static const double ROUNDING = 1e-13;

static partition_box every_state(const cf_model *model, int counted) {
    return (partition_box){
        {(model->particles + model->max_size - 1) / model->max_size, 1, 0},
        {model->particles, model->max_size, counted > 0 ? model->particles / counted : 0},
        counted};
}

/* Monomers fill the room that clusters of another size leave. But the room that monomers leave must
 * be filled by sizes from 2 to the cap. */
static bool count_is_possible(const cf_model *model, int size, int count) {
    const int rest = model->particles - count;
    return size != 1 || rest == 0 ||
           (model->max_size > 2 ? rest > 1 : model->max_size == 2 && rest % 2 == 0);
}

/* The most monomers, or the fewest clusters of another size, that the box allows; or -1. */
static int nearest_count(const cf_model *model, const partition_box *box) {
    const int least = box->least[MEASURE_COUNT];
    int count = box->counted == 1 ? box->most[MEASURE_COUNT] : least;
    while (count >= least && !count_is_possible(model, box->counted, count)) {
        count--;
    }
    return count >= least ? count : -1;
}

static cf_status refuse_form(cf_context *context, const char *text) {
    return FAIL(context, CF_ERROR_INPUT,
                "'%.100s' is not a condition; write one as 'clusters<=3', 'largest>=N/2' or "
                "'count(4)>=2', in quotes",
                text);
}

/* The first of these letters outside the parentheses that the text opens, or else its end. */
static const char *find_outside(const char *text, const char *letters) {
    for (int depth = 0; *text != '\0' && (depth > 0 || strchr(letters, *text) == NULL); text++) {
        depth += (*text == '(') - (*text == ')');
    }
    return text;
}

/* Arithmetic in N, the set names, and the cap M unless that is one of them. */
static cf_status evaluate(cf_context *context, const cf_model *model, const char *first,
                          const char *end, double *value) {
    SCRATCH(scratch, context);
    char *text = NEW(&scratch, char, (size_t)(end - first) + 1);
    TRY(scratch.status);
    memcpy(text, first, (size_t)(end - first));
    parameter_list names = model->family->parameters;
    if (names.count < MOST_PARAMETERS && cf_parameter_find(&names, "M", 1) == names.count) {
        names.of[names.count++] = (cf_parameter){"M", model->max_size};
    }
    expression *formula = NULL;
    TRY(cf_expression_compile(&scratch, (expression_source){"--until", text, .of_target = true},
                              model->particles, &names, &formula));
    const double found = cf_expression_value(formula, 0, 0);
    *value = fabs(found - round(found)) <= ROUNDING * fmax(fabs(found), 1) ? round(found) : found;
    return isnan(found) ? FAIL(context, CF_ERROR_INPUT, "--until: '%.100s' is not a number", text)
                        : CF_OK;
}

/* Reads the "(size)" after "count", and moves `rest` past it. */
static cf_status read_size(cf_context *context, const cf_model *model, const char *text,
                           const char **rest, int *size) {
    const char *open = *rest + strspn(*rest, " ");
    const char *close = *open == '(' ? find_outside(open + 1, ")") : open;
    if (close <= open + 1 || *close != ')') {
        return refuse_form(context, text);
    }
    double value = 0;
    TRY(evaluate(context, model, open + 1, close, &value));
    if (value < 1 || value > model->max_size || value != floor(value)) {
        return FAIL(
            context, CF_ERROR_INPUT,
            "%.100s counts clusters of size %.15g, but the sizes here are the whole numbers "
            "from 1 to %d",
            text, value, model->max_size);
    }
    *size = (int)value;
    *rest = close + 1;
    return CF_OK;
}

static cf_status read_comparison(cf_context *context, const cf_model *model, const char *text,
                                 const char *rest, int which, partition_box *box) {
    rest += strspn(rest, " ");
    const char sign = *rest;
    const size_t length = strspn(rest, "<>=");
    const char *right = rest + length + strspn(rest + length, " ");
    const char *end = find_outside(right, "<>=!&|");
    if (length == 0 || length > 2 || (length == 2 && rest[1] != '=') || end == right ||
        *end != '\0') {
        return refuse_form(context, text);
    }
    double given = 0;
    TRY(evaluate(context, model, right, end, &given));
    const bool inclusive = sign == '=' || length == 2;
    const int least = box->least[which];
    const int most = box->most[which];
    const double bound = fmin(fmax(given, -1), most + 2);
    const int above = inclusive ? (int)ceil(bound) : (int)floor(bound) + 1;
    const int below = inclusive ? (int)floor(bound) : (int)ceil(bound) - 1;
    box->least[which] = sign == '<' ? least : larger(least, above);
    box->most[which] = sign == '>' ? most : smaller(most, below);
    if (sign == '=' && given != floor(given)) {
        return FAIL(context, CF_ERROR_INPUT,
                    "no configuration has %.100s, since %.15g is not a whole number", text, given);
    }
    if (box->least[which] > box->most[which]) {
        return FAIL(context, CF_ERROR_INPUT,
                    "no configuration has %.100s; here '%s' runs from %d to %d", text, NAMES[which],
                    least, most);
    }
    if (nearest_count(model, box) < 0) {
        return FAIL(context, CF_ERROR_INPUT,
                    "no configuration has %.100s; the other particles, %d of them, cannot all lie "
                    "in clusters of 2 to %d",
                    text, model->particles - box->most[which], model->max_size);
    }
    return CF_OK;
}

cf_status cf_condition_parse(cf_context *context, const cf_model *model, const char *text,
                             condition *parsed) {
    const char *start = text + strspn(text, " ");
    *parsed = (condition){.box = every_state(model, 0)};
    for (int which = 0; which < MEASURES; which++) {
        if (strncasecmp(start, NAMES[which], strlen(NAMES[which])) == 0) {
            const char *rest = start + strlen(NAMES[which]);
            int counted = 0;
            TRY(which == MEASURE_COUNT ? read_size(context, model, text, &rest, &counted) : CF_OK);
            parsed->box = every_state(model, counted);
            return read_comparison(context, model, text, rest, which, &parsed->box);
        }
    }
    parsed->exact = true;
    const cf_status status = cf_partition_parse(context, start, model->particles, model->max_size,
                                                &parsed->configuration);
    if (status == CF_ERROR_INPUT && !isdigit((unsigned char)*start)) {
        return FAIL(context, status,
                    "%s; or a condition as 'clusters<=3', 'largest>=6' or 'count(4)>=2'",
                    context->message);
    }
    return status;
}

bool cf_condition_holds(const condition *target, const partition *parts) {
    if (target->exact) {
        return parts->distinct == target->configuration.distinct &&
               memcmp(parts->runs, target->configuration.runs,
                      (size_t)parts->distinct * sizeof *parts->runs) == 0;
    }
    const partition_box *box = &target->box;
    return box_holds(box, cf_partition_clusters(parts), parts->runs[0].size,
                     box->counted > 0 ? cf_partition_count(parts, box->counted) : 0);
}

static void add_clusters(int size, int count, partition *parts) {
    if (count > 0) {
        cf_partition_change(size, count, parts);
    }
}

/* Shares the particles among the clusters as evenly as can be. */
static void add_evenly(int particles, int clusters, partition *parts) {
    if (clusters > 0) {
        add_clusters(particles / clusters + 1, particles % clusters, parts);
        add_clusters(particles / clusters, clusters - particles % clusters, parts);
    }
}

void cf_condition_example(const cf_model *model, const condition *target, partition *parts) {
    const partition_box *box = &target->box;
    if (target->exact) {
        cf_partition_copy(&target->configuration, parts);
        return;
    }
    cf_partition_first(0, parts);
    if (box->counted == 0 && box->least[MEASURE_LARGEST] == 1) {
        add_evenly(model->particles, box->most[MEASURE_CLUSTERS], parts);
        return;
    }
    const int size = box->counted > 0 ? box->counted : box->least[MEASURE_LARGEST];
    const int count = box->counted > 0 ? nearest_count(model, box) : 1;
    const int rest = model->particles - size * count;
    add_clusters(size, count, parts);
    add_evenly(rest, size == 1 ? rest / 2 : rest, parts);
}

/* The number of clusters changes by one, so it cannot jump over the target's range. The largest
 * size can, and so can a count. */
partition_box cf_condition_before(const cf_model *model, const condition *target,
                                  const partition *start) {
    const partition_box all = every_state(model, target->box.counted);
    partition_box box = all;
    for (int which = 0; which < MEASURES; which++) {
        const int least = target->box.least[which];
        const int most = target->box.most[which];
        const bool stays = start != NULL && which == MEASURE_CLUSTERS;
        if (least > all.least[which] &&
            (most == all.most[which] || (stays && cf_partition_clusters(start) < least))) {
            box.most[which] = least - 1;
        } else if (most < all.most[which] && (least == all.least[which] || stays)) {
            box.least[which] = most + 1;
        }
    }
    return box;
}
