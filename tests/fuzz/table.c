/* Any bytes give a table of finite numbers, or a refusal with a message. */
#include "io/table/table.h"

#include "fuzz.h"

#include <math.h>

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length) {
    static const table_form rates[] = {{4, {"i", "j", "coag", "frag"}}, {0}};
    static const table_form counts[] = {{2, {"clusters", "count|counts"}}, {1, {"clusters"}}, {0}};
    static const table_schema schemas[] = {{rates, false, "rates"}, {counts, true, "counts"}};
    cf_context *context = NULL;
    insist(cf_context_create(&context) == CF_OK);
    for (int schema = 0; schema < 2; schema++) {
        SCRATCH(memory, context);
        number_table table;
        if (cf_table_parse(&memory, "input", (const char *)bytes, length, &schemas[schema],
                           &table) != CF_OK) {
            insist(cf_context_message(context)[0] != '\0');
            continue;
        }
        insist(table.rows > 0);
        for (size_t entry = 0; entry < table.rows * (size_t)table.form->count; entry++) {
            const size_t row = entry / (size_t)table.form->count;
            insist(isfinite(table.values[entry]) &&
                   (row == 0 || table.lines[row] > table.lines[row - 1]));
        }
    }
    cf_context_destroy(context);
    return 0;
}
