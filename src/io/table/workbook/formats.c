#include "io/table/workbook/formats.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum {
    MOST_FORMATS = 1 << 16,
    MILLISECONDS_IN_A_DAY = 86400000,
    LAST_DAY = 2958465 /* 9999-12-31 */
};

typedef struct {
    arena *owner;
    const xml_archive *archive;
    number_format *by_number;
    bool in_formats, in_styles; /* other lists of the file have elements of the same names */
    style_list *styles;
    size_t capacity;
} style_reader;

/* The formats that a workbook does not spell out: ECMA-376, part 1, 18.8.30. */
static format_kind built_in_kind(int number) {
    if ((number >= 18 && number <= 21) || (number >= 45 && number <= 47) ||
        (number >= 32 && number <= 35)) {
        return FORMAT_TIME;
    }
    const bool date = (number >= 14 && number <= 22) || (number >= 27 && number <= 36) ||
                      (number >= 50 && number <= 58);
    return date ? FORMAT_DATE : FORMAT_NUMBER;
}

static void add_to_unit(number_format *format, const char *text, size_t length) {
    for (size_t place = 0, end = strlen(format->unit); place < length; place++) {
        if (text[place] != ' ' && end + 1 < sizeof format->unit) {
            format->unit[end++] = text[place];
        }
    }
}

/* The letters y and d make a date; h, m and s a time. Those in quotes, after a backslash, or in a
 * colour or a condition such as [Red] or [>5] do not. Only the part before ';' is for positive
 * numbers. */
static number_format read_code(const char *code) {
    number_format format = {FORMAT_NUMBER};
    while (*code != '\0' && *code != ';') {
        size_t length = 1;
        if (*code == '"') {
            length += strcspn(code + 1, "\"");
            add_to_unit(&format, code + 1, length - 1);
            length += code[length] != '\0';
        } else if (strchr("\\_*", *code) != NULL && code[1] != '\0') {
            add_to_unit(&format, code + 1, *code == '\\');
            length = 2;
        } else if (*code == '[' && code[1 + strspn(code + 1, "hHmMsS")] != ']') {
            length = strcspn(code, "]");
        } else if (strchr("yYdD", *code) != NULL) {
            format.kind = FORMAT_DATE;
        } else if (strchr("hHmMsS", *code) != NULL && format.kind == FORMAT_NUMBER) {
            format.kind = FORMAT_TIME;
        }
        code += length;
    }
    return format;
}

static cf_status open_element(void *data, const char *element, const char **attributes) {
    style_reader *work = data;
    style_list *styles = work->styles;
    const unsigned long number = strtoul(cf_xml_attribute(attributes, "numFmtId"), NULL, 10);
    const bool format = work->in_formats && strcmp(element, "numFmt") == 0;
    const bool style = work->in_styles && strcmp(element, "xf") == 0;
    work->in_formats |= strcmp(element, "numFmts") == 0;
    work->in_styles |= strcmp(element, "cellXfs") == 0;
    if ((format || style) && number >= MOST_FORMATS) {
        return REFUSE_DAMAGED(work->archive, "it has a number format %lu", number);
    }
    if (format) {
        work->by_number[number] = read_code(cf_xml_attribute(attributes, "formatCode"));
    } else if (style) {
        styles->of_style = cf_arena_grow(work->owner, styles->of_style, styles->count + 1,
                                         sizeof *styles->of_style, &work->capacity);
        TRY(work->owner->status);
        styles->of_style[styles->count++] = work->by_number[number];
    }
    return CF_OK;
}

static cf_status close_element(void *data, const char *element, const char *text) {
    style_reader *work = data;
    (void)text;
    work->in_formats &= strcmp(element, "numFmts") != 0;
    work->in_styles &= strcmp(element, "cellXfs") != 0;
    return CF_OK;
}

cf_status cf_styles_read(arena *owner, const xml_archive *archive, const char *path,
                         style_list *styles) {
    SCRATCH(scratch, owner->context);
    style_reader work = {owner, archive, NEW(&scratch, number_format, MOST_FORMATS),
                         .styles = styles};
    TRY(scratch.status);
    for (int number = 0; number < 64; number++) {
        work.by_number[number].kind = built_in_kind(number);
    }
    return cf_archive_parse(archive, path, &(xml_reader){open_element, close_element, &work});
}

short_text cf_format_value(format_kind kind, bool dates_from_1904, double value) {
    if (kind == FORMAT_NUMBER || !(value >= 0 && value <= LAST_DAY)) {
        return cf_text_exact(value);
    }
    short_text shown = {""};
    long long rest = llround(value * MILLISECONDS_IN_A_DAY);
    size_t length = 0;
    if (kind == FORMAT_DATE) {
        const int day_of_1970 = dates_from_1904 ? 24107 : 25569;
        const time_t seconds = (time_t)(rest / MILLISECONDS_IN_A_DAY - day_of_1970) * 86400;
        struct tm date;
        rest %= MILLISECONDS_IN_A_DAY;
        length = strftime(shown.text, sizeof shown.text, rest > 0 ? "%F " : "%F",
                          gmtime_r(&seconds, &date));
    }
    if (kind == FORMAT_TIME || rest > 0) {
        length += (size_t)snprintf(shown.text + length, sizeof shown.text - length,
                                   "%02d:%02d:%02d", (int)(rest / 3600000),
                                   (int)(rest / 60000 % 60), (int)(rest / 1000 % 60));
    }
    if (rest % 1000 != 0) {
        (void)snprintf(shown.text + length, sizeof shown.text - length, ".%03d",
                       (int)(rest % 1000));
    }
    return shown;
}
