#include "cli/option_table.h"
#include "cli/wrap.h"

#include <ctype.h>
#include <getopt.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum {
    /* getopt's code for a long option is this, plus its id. */
    LONG_CODE = 256
};

typedef struct {
    char text[256];
} phrase;

/* "auto (default), tagged or lumped" */
static phrase list_choices(const option_definition *option) {
    phrase listed = {""};
    size_t length = 0;
    for (int place = 0; option_choice_at(option, place).name != NULL; place++) {
        const bool last = option_choice_at(option, place + 1).name == NULL;
        length +=
            (size_t)snprintf(listed.text + length, sizeof listed.text - length, "%s%s%s",
                             place == 0 ? ""
                             : last     ? " or "
                                        : ", ",
                             option_choice_at(option, place).name, place == 0 ? " (default)" : "");
    }
    return listed;
}

static bool read_choice(const option_definition *option, option_value *value, complaint *problem) {
    for (int place = 0; option_choice_at(option, place).name != NULL; place++) {
        if (strcasecmp(value->text, option_choice_at(option, place).name) == 0) {
            value->integer = option_choice_at(option, place).value;
            return true;
        }
    }
    return complain(problem, "unknown name '%.100s'; choose %s", value->text,
                    list_choices(option).text);
}

/* The library checks the name. */
static bool read_setting(const char *text, options *parsed, complaint *problem) {
    const size_t length = strcspn(text, "=");
    if (text[length] == '\0' || strchr(text + length + 1, '=') != NULL) {
        return complain(problem, "'%.100s' is not one NAME=VALUE; write --set b=0.5 --set c=2",
                        text);
    }
    if (parsed->setting_count == MOST_SETTINGS) {
        return complain(problem, "at most %d names may be set", MOST_SETTINGS);
    }
    setting *added = &parsed->settings[parsed->setting_count++];
    (void)snprintf(added->name, sizeof added->name, "%.*s", (int)length, text);
    added->values.text = text + length + 1;
    return parse_list(added->values.text, false, &added->values.list, problem);
}

static bool read_value(option_id id, options *parsed, complaint *problem) {
    const option_definition *option = &OPTIONS[id];
    option_value *value = &parsed->of[id];
    switch (option->argument) {
    case TAKES_SETTING:
        return read_setting(value->text, parsed, problem);
    case TAKES_NOTHING:
        return true;
    case TAKES_TEXT:
        return value->text[0] != '\0' ||
               complain(problem, "the value is empty; give a %s", option->placeholder);
    case TAKES_CHOICE:
        return read_choice(option, value, problem);
    case TAKES_COUNT:
        if (!parse_number(value->text, &value->number, problem) ||
            !check_count(value->number, problem)) {
            return false;
        }
        value->integer = (int)value->number;
        return true;
    case TAKES_WHOLE:
        return parse_whole(value->text, &value->whole, problem);
    case TAKES_POSITIVE:
        return parse_number(value->text, &value->number, problem) &&
               (value->number > 0 ||
                complain(problem, "%g is not positive; give a number above 0", value->number));
    case TAKES_BYTES:
        return parse_bytes(value->text, &value->whole, problem);
    default:
        return parse_list(value->text, option->argument == TAKES_COUNTS, &value->list, problem);
    }
}

static bool refuse_unknown(const char *command, const char *typed, const option_id *allowed,
                           complaint *problem) {
    char name[64] = "";
    const char *start = typed + strspn(typed, "-");
    const char *nearest = NULL;
    (void)snprintf(name, sizeof name, "%.*s", (int)strcspn(start, "="), start);
    for (; *allowed != OPTION_END; allowed++) {
        const char letter = OPTIONS[*allowed].letter;
        if (letter != 0 && tolower(letter) == tolower((unsigned char)name[0]) &&
            !isalpha((unsigned char)name[1]) && (letter != name[0] || start != typed + 1)) {
            return complain(problem, "%s has no option '%.100s'; did you mean -%c?", command, typed,
                            letter);
        }
        nearest = OPTIONS[*allowed].name != NULL && strlen(name) > 1
                      ? nearer_name(name, OPTIONS[*allowed].name, nearest)
                      : nearest;
    }
    return nearest != NULL && strcmp(nearest, name) != 0
               ? complain(problem, "%s has no option '%.100s'; did you mean --%s?", command, typed,
                          nearest)
               : complain(problem, "%s has no option '%.100s'; see 'coagfrag %s --help'", command,
                          typed, command);
}

static option_id identify(int code, const option_id *allowed) {
    while (*allowed != OPTION_END && code != OPTIONS[*allowed].letter &&
           code != LONG_CODE + (int)*allowed) {
        allowed++;
    }
    return *allowed;
}

/* `typed` is the argument that getopt started from. Abbreviations are refused, since a later
 * option could make them ambiguous. */
static bool take_option(int code, const char *command, const char *typed, const option_id *allowed,
                        options *parsed, complaint *problem) {
    const option_id id = identify(code, allowed);
    const option_definition *option = &OPTIONS[id];
    if (code == ':') {
        return complain(problem, "%.100s needs a value; see 'coagfrag %s --help'", typed, command);
    }
    if (id == OPTION_END || (code >= LONG_CODE && option->name != NULL &&
                             strcspn(typed, "=") != strlen(option->name) + 2)) {
        return refuse_unknown(command, typed, allowed, problem);
    }
    if (id == OPTION_SENSITIVITY && given(parsed, id)) {
        return complain(problem, "--sensitivity is given twice; list the names, as in a,b");
    }
    parsed->of[id].text = optarg != NULL ? optarg : "";
    if (read_value(id, parsed, problem)) {
        return true;
    }
    return code >= LONG_CODE ? complain(problem, "--%s: %s", option->name, problem->text)
                             : complain(problem, "-%c: %s", option->letter, problem->text);
}

static bool take_operand(const char *text, options *parsed, complaint *problem) {
    if (parsed->operand != NULL) {
        return complain(
            problem, "unexpected argument '%.100s' after '%.100s'; quote a value that holds spaces",
            text, parsed->operand);
    }
    parsed->operand = text;
    return true;
}

bool options_parse(int count, char **arguments, const option_id *allowed, options *parsed,
                   complaint *problem) {
    struct option names[OPTION_COUNT] = {0};
    char letters[2 * OPTION_COUNT] = "-:"; /* operands in place; ':' for a missing value */
    size_t named = 0;
    size_t length = strlen(letters);
    *parsed = (options){0};
    for (const option_id *id = allowed; *id != OPTION_END; id++) {
        const option_definition *option = &OPTIONS[*id];
        const bool has_value = option->argument != TAKES_NOTHING;
        if (option->name != NULL) {
            names[named++] = (struct option){option->name, has_value, NULL, LONG_CODE + (int)*id};
        }
        if (option->letter != 0) {
            length +=
                (size_t)snprintf(letters + length, 3, has_value ? "%c:" : "%c", option->letter);
        }
    }
    optind = 0;
    for (int at = 1, code = 0; (code = getopt_long(count, arguments, letters, names, NULL)) != -1;
         at = optind) {
        if (code == 1 ? !take_operand(optarg, parsed, problem)
                      : !take_option(code, arguments[0], arguments[at], allowed, parsed, problem)) {
            return false;
        }
    }
    for (; optind < count; optind++) {
        if (!take_operand(arguments[optind], parsed, problem)) {
            return false;
        }
    }
    return true;
}

void options_release(options *parsed) {
    for (int id = 0; id < OPTION_COUNT; id++) {
        free(parsed->of[id].list.values);
    }
    for (size_t which = 0; which < parsed->setting_count; which++) {
        free(parsed->settings[which].values.list.values);
    }
}

void options_print_help(FILE *file, const option_id *allowed) {
    const int margin = 28;
    for (; *allowed != OPTION_END; allowed++) {
        const option_definition *option = &OPTIONS[*allowed];
        char help[512];
        int width = option->letter != 0
                        ? fprintf(file, "  -%c%s", option->letter, option->name != NULL ? ", " : "")
                        : fprintf(file, "      ");
        width += option->name != NULL ? fprintf(file, "--%s", option->name) : 0;
        width += option->placeholder != NULL ? fprintf(file, " %s", option->placeholder) : 0;
        fprintf(file, "%*s", width + 2 < margin ? margin - width : 2, "");
        (void)snprintf(help, sizeof help, "%s%s%s", option->help,
                       option->argument == TAKES_CHOICE ? ": " : "", list_choices(option).text);
        print_wrapped(file, help, margin);
    }
}
