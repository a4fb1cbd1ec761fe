#include "chain/condition.h"

#include "base/minmax.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

static const char *const NAMES[MEASURES] = {"clusters", "largest"};

static partition_box every_state(const cf_model *model) {
    return (partition_box){{(model->particles + model->max_size - 1) / model->max_size, 1},
                           {model->particles, model->max_size}};
}

static cf_status read_comparison(cf_context *context, const char *text, const char *rest, int which,
                                 partition_box *box) {
    rest += strspn(rest, " ");
    const char sign = *rest;
    const bool inclusive = sign == '=' || (sign != '\0' && rest[1] == '=');
    const char *digits = rest + smaller((int)strspn(rest, "<>="), 2);
    char *end = NULL;
    const long bound = strtol(digits, &end, 10);
    if (digits == rest || (digits == rest + 2 && rest[1] != '=') || end == digits ||
        end[strspn(end, " ")] != '\0') {
        return FAIL(
            context, CF_ERROR_INPUT,
            "'%.100s' is not a condition; write one as 'clusters<=3' or 'largest>=6', in quotes",
            text);
    }
    const int least = box->least[which];
    const int most = box->most[which];
    const int value = (int)fmin(fmax((double)bound, -1), most + 2);
    box->least[which] = sign == '<' ? least : larger(least, value + !inclusive);
    box->most[which] = sign == '>' ? most : smaller(most, value - !inclusive);
    if (box->least[which] > box->most[which]) {
        return FAIL(context, CF_ERROR_INPUT,
                    "no configuration has %.100s; here '%s' runs from %d to %d", text, NAMES[which],
                    least, most);
    }
    return CF_OK;
}

cf_status cf_condition_parse(cf_context *context, const cf_model *model, const char *text,
                             condition *parsed) {
    const char *start = text + strspn(text, " ");
    *parsed = (condition){.box = every_state(model)};
    for (int which = 0; which < MEASURES; which++) {
        if (strncasecmp(start, NAMES[which], strlen(NAMES[which])) == 0) {
            return read_comparison(context, text, start + strlen(NAMES[which]), which,
                                   &parsed->box);
        }
    }
    parsed->exact = true;
    const cf_status status = cf_partition_parse(context, start, model->particles, model->max_size,
                                                &parsed->configuration);
    if (status == CF_ERROR_INPUT && !isdigit((unsigned char)*start)) {
        return FAIL(context, status, "%s; or a condition as 'clusters<=3' or 'largest>=6'",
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
    return box_holds(&target->box, cf_partition_clusters(parts), parts->runs[0].size);
}

/* The number of clusters changes by one, so it cannot jump over the target's range. The largest
 * size can. */
partition_box cf_condition_before(const cf_model *model, const condition *target,
                                  const partition *start) {
    const partition_box all = every_state(model);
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
