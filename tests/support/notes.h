/* The notes of a result, for the tests. */
#ifndef TESTS_NOTES_H
#define TESTS_NOTES_H

#include "coagfrag.h"

#include <stdbool.h>
#include <string.h>

static inline bool has_note(const cf_result *result, const char *words) {
    const cf_field *notes = cf_result_field(result, "notes");
    for (size_t row = 0; notes != NULL && row < notes->rows; row++) {
        if (strstr(notes->texts[row], words) != NULL) {
            return true;
        }
    }
    return false;
}

#endif
