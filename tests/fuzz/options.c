/* Each line of the input is an argument. They are parsed for every command, and the texts among
 * them go on to the library's parsers. Nothing is solved, read or written. */
#include "cli/command.h"
#include "fuzz.h"

#include <string.h>

static void parse_texts(const option_value *of) {
    const cf_model_spec spec = {.size = sizeof spec,
                                .particles = 6,
                                .a = 1,
                                .kernel = of[OPTION_KERNEL].text,
                                .coag = of[OPTION_COAG].text,
                                .frag = of[OPTION_FRAG].text,
                                .weights = of[OPTION_WEIGHTS].text};
    cf_context *context = NULL;
    cf_model *model = NULL;
    cf_index *index = NULL;
    uint64_t rank = 0;
    insist(cf_context_create(&context) == CF_OK && cf_index_create(context, 6, 0, &index) == CF_OK);
    insist(cf_model_create(context, &spec, &model) == CF_OK ||
           cf_context_message(context)[0] != '\0');
    if (of[OPTION_RANK].text != NULL &&
        cf_index_parse(context, index, of[OPTION_RANK].text, &rank) == CF_OK) {
        insist(rank < cf_index_count(index));
    }
    cf_index_destroy(index);
    cf_model_destroy(model);
    cf_context_destroy(context);
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length) {
    char *text = calloc(length + 1, 1);
    char *arguments[33] = {"fuzz"};
    int count = 1;
    insist(text != NULL);
    for (char *rest = memcpy(text, bytes, length); rest != NULL && count < 32;) {
        arguments[count++] = strsep(&rest, "\n");
    }
    for (const command *const *each = COMMANDS; *each != NULL; each++) {
        options parsed;
        complaint problem = {""};
        if (options_parse(count, arguments, (*each)->options, &parsed, &problem)) {
            insist(parsed.of[OPTION_PARTICLES].list.count <= MOST_LIST_VALUES);
            parse_texts(parsed.of);
        } else {
            insist(problem.text[0] != '\0');
        }
        options_release(&parsed);
    }
    free(text);
    return 0;
}
