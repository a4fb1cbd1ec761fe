#include "io/table/encoding.h"

#include "io/table/grid.h"

#include <iconv.h>
#include <string.h>

static bool starts_with(const char *bytes, size_t length, const char *mark, size_t mark_length) {
    return length >= mark_length && memcmp(bytes, mark, mark_length) == 0;
}

#define STARTS_WITH(bytes, length, mark) starts_with((bytes), (length), (mark), sizeof(mark) - 1)

static const char *container_of(const char *bytes, size_t length) {
    if (STARTS_WITH(bytes, length, "\xD0\xCF\x11\xE0")) {
        return "an old or an encrypted workbook; save the sheet as CSV or as plain .xlsx";
    }
    return STARTS_WITH(bytes, length, "\x1F\x8B") ? "compressed; unpack it first" : NULL;
}

/* By the byte-order mark; or, since tables are mostly ASCII, by where the zero bytes fall. */
static const char *wide_encoding_of(const char *bytes, size_t length) {
    if (STARTS_WITH(bytes, length, "\xFF\xFE\0\0") || STARTS_WITH(bytes, length, "\0\0\xFE\xFF")) {
        return bytes[0] != 0 ? "UTF-32LE" : "UTF-32BE";
    }
    if (STARTS_WITH(bytes, length, "\xFF\xFE") || STARTS_WITH(bytes, length, "\xFE\xFF")) {
        return bytes[0] == '\xFF' ? "UTF-16LE" : "UTF-16BE";
    }
    size_t zeros[2] = {0, 0};
    for (size_t place = 0; place < length; place++) {
        zeros[place % 2] += bytes[place] == 0;
    }
    return zeros[1] > length / 4 && zeros[0] <= length / 16   ? "UTF-16LE"
           : zeros[0] > length / 4 && zeros[1] <= length / 16 ? "UTF-16BE"
                                                              : NULL;
}

/* Returns false if the bytes are not in that encoding. `lenient` takes a stray byte as '?'. */
static bool convert(const char *encoding, bool lenient, const char *bytes, size_t length,
                    char *text, size_t *text_length) {
    iconv_t converter = iconv_open("UTF-8", encoding);
    if (converter == (iconv_t)-1) { /* NOLINT(performance-no-int-to-ptr) */
        return false;
    }
    char *in = (char *)bytes;
    char *out = text;
    size_t room = 3 * length;
    while (length > 0 && iconv(converter, &in, &length, &out, &room) == (size_t)-1 && lenient) {
        *out++ = '?';
        in++, length--, room--;
    }
    (void)iconv_close(converter);
    *text_length = (size_t)(out - text);
    return length == 0;
}

/* What word processors and spreadsheets put in place of plain characters. */
static const struct {
    const char *from, *to;
} PLAIN_FORMS[] = {
    {"\r\r\n", "\n"},       {"\r\n", "\n"},         {"\r", "\n"},           {"\xC2\x85", "\n"},
    {"\xE2\x80\xA8", "\n"}, {"\f", "\n"},           {"\x1A", ""},           {"\xEF\xBB\xBF", ""},
    {"\xE2\x80\x8B", ""},   {"\xC2\xA0", " "},      {"\xE2\x80\xAF", " "},  {"\xE2\x80\x89", " "},
    {"\xE2\x88\x92", "-"},  {"\xE2\x80\x9C", "\""}, {"\xE2\x80\x9D", "\""}, {"\xE2\x80\x99", "'"},
    {CELL_END, " "},        {MERGED_ABOVE, " "},    {MERGED_LEFT, " "},     {UNCOMPUTED, " "},
};

/* Replaces those forms in place, and terminates the text. Returns the line of the first zero byte,
 * or 0 if there is none. */
static size_t simplify(char *text, size_t length) {
    const size_t forms = sizeof PLAIN_FORMS / sizeof *PLAIN_FORMS;
    size_t line = 1;
    char *out = text;
    for (size_t place = 0; place < length;) {
        size_t form = text[place] >= ' ' && text[place] <= '~' ? forms : 0;
        while (form < forms && !starts_with(text + place, length - place, PLAIN_FORMS[form].from,
                                            strlen(PLAIN_FORMS[form].from))) {
            form++;
        }
        if (text[place] == '\0') {
            return line;
        }
        const char plain = *(form < forms ? PLAIN_FORMS[form].to : text + place);
        place += form < forms ? strlen(PLAIN_FORMS[form].from) : 1;
        line += plain == '\n';
        if (plain != '\0') {
            *out++ = plain;
        }
    }
    *out = '\0';
    return 0;
}

size_t cf_text_flatten(char *text) {
    size_t length = 0;
    (void)simplify(text, strlen(text));
    for (const char *next = text; *next != '\0'; next++) {
        const bool space = (unsigned char)*next <= ' ';
        if (!space || (length > 0 && text[length - 1] != ' ')) {
            text[length++] = (char)(space ? ' ' : *next);
        }
    }
    length -= length > 0 && text[length - 1] == ' ';
    text[length] = '\0';
    return length;
}

cf_status cf_text_decode(arena *owner, const char *name, const char *bytes, size_t length,
                         char **text) {
    cf_context *context = owner->context;
    const char *container = container_of(bytes, length);
    if (container != NULL) {
        return FAIL(context, CF_ERROR_INPUT, "%.256s is %s", name, container);
    }
    *text = NEW(owner, char, 3 * length + 2);
    TRY(owner->status);
    const char *encoding = wide_encoding_of(bytes, length);
    size_t text_length = 0;
    /* Numbers are the same in every code page, so any of them will do for the rest. */
    if (!convert(encoding != NULL ? encoding : "UTF-8", false, bytes, length, *text,
                 &text_length)) {
        const size_t mark = STARTS_WITH(bytes, length, "\xEF\xBB\xBF") ? 3 : 0;
        if (encoding != NULL ||
            !convert("WINDOWS-1252", true, bytes + mark, length - mark, *text, &text_length)) {
            return FAIL(context, CF_ERROR_INPUT,
                        "%.256s is damaged or cut short, as %s text; save it again", name,
                        encoding != NULL ? encoding : "Windows");
        }
    }
    const size_t binary_line = simplify(*text, text_length);
    memcpy(*text + strlen(*text), "\n", 2);
    return binary_line == 0
               ? CF_OK
               : FAIL(context, CF_ERROR_INPUT,
                      "%.256s, line %zu: a zero byte, so this is no text table; save it as CSV",
                      name, binary_line);
}
