/* A program that was built against a release still fits the shared library. A name that has gone
 * stops this one from compiling or linking; one that has changed is reported when it runs. */
#include "coagfrag.h"

#include <stdio.h>
#include <stdlib.h>

typedef struct {
    const char *name;
    bool unchanged;
    void (*symbol)(void);
} released_name;

/* NOLINTBEGIN(bugprone-macro-parentheses) */
#define HAS_TYPE(expression, type) __builtin_types_compatible_p(__typeof__(expression), type)

#define FUNCTION(result, name, parameters)                                                         \
    {#name, HAS_TYPE(name, result parameters), (void (*)(void))name},
#define FIELD(owner, offset, type, name)                                                           \
    {#owner "." #name, offsetof(owner, name) == (offset) && HAS_TYPE((owner){0}.name, type)},
#define SIZE(type, bytes) {"the size of " #type, sizeof(type) == (bytes)},
#define TYPE(name, type) {#name, __builtin_types_compatible_p(name, type)},
#define VALUE(name, value) {#name, (name) == (value)},
/* NOLINTEND(bugprone-macro-parentheses) */

/* Volatile, so that the linker must find every symbol. */
static const volatile released_name RELEASED[] = {
#include "library.def"
};

int main(void) {
    const size_t count = sizeof RELEASED / sizeof *RELEASED;
    size_t changed = 0;
    for (size_t which = 0; which < count; which++) {
        if (!RELEASED[which].unchanged) {
            printf("%s is not as it was released\n", RELEASED[which].name);
            changed++;
        }
    }
    printf("released names: %zu passed, %zu failed\n", count - changed, changed);
    return changed == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
