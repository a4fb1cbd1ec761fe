/* Text in a gnuplot script. Whatever a user wrote stays text. */
#include "cli/report/figure_parts.h"

#include <string.h>

/* The bytes of the UTF-8 character that starts here; 0 if it is invalid or a control character. */
static int character_length(const char *text) {
    const unsigned char lead = (unsigned char)text[0];
    const int length = lead < 0x80 ? 1 : lead < 0xC2 ? 0 : lead < 0xE0 ? 2 : lead < 0xF0 ? 3 : 4;
    for (int place = 1; place < length; place++) {
        if (((unsigned char)text[place] & 0xC0) != 0x80) {
            return 0;
        }
    }
    return lead >= ' ' && lead != 0x7F && lead < 0xF5 ? length : 0;
}

/* Between single quotes gnuplot expands nothing. Quotes and line breaks could end them, and a
 * trailing backslash joins lines, so none of those is passed on as it is. */
void figure_write_text(FILE *script, const char *text) {
    fputc('\'', script);
    while (*text != '\0') {
        const int length = *text == '\\' ? 0 : character_length(text);
        if (*text == '\'' || *text == '`') {
            fputs("\xE2\x80\x99", script); /* an apostrophe */
        } else {
            fprintf(script, "%.*s", length > 0 ? length : 1, length > 0 ? text : "?");
        }
        text += length > 0 ? length : 1;
    }
    fputc('\'', script);
}

short_name figure_shorten(const char *name, size_t most) {
    short_name made;
    size_t head = strlen(name) <= most ? strlen(name) : most / 2 - 1;
    size_t tail = strlen(name) <= most ? head : strlen(name) - most / 2;
    while (((unsigned char)name[head] & 0xC0) == 0x80 && head > 0) {
        head--;
    }
    while (((unsigned char)name[tail] & 0xC0) == 0x80) {
        tail++;
    }
    (void)snprintf(made.text, sizeof made.text, "%.*s%s%s", (int)head, name,
                   head < tail ? "\xE2\x80\xA6" : "", name + tail);
    return made;
}

void figure_write_label(FILE *script, char axis, const char *label, const char *time_unit) {
    const char *unit = strstr(label, TIME_UNIT);
    char whole[256];
    (void)snprintf(whole, sizeof whole, "%.*s%.60s%s",
                   unit != NULL ? (int)(unit - label) : (int)strlen(label), label,
                   unit != NULL ? time_unit : "", unit != NULL ? unit + strlen(TIME_UNIT) : "");
    fprintf(script, "set %clabel ", axis);
    figure_write_text(script, whole);
    fputc('\n', script);
}
