#include "cli/wrap.h"

#include <string.h>

void print_wrapped(FILE *file, const char *text, int margin) {
    const int line_width = 96;
    for (int column = margin; *text != '\0'; text += strspn(text, " ")) {
        const int word = (int)strcspn(text, " ");
        if (column > margin && column + 1 + word > line_width) {
            fprintf(file, "\n%*s", margin, "");
            column = margin;
        }
        column += fprintf(file, "%s%.*s", column > margin ? " " : "", word, text);
        text += word;
    }
    fputc('\n', file);
}
