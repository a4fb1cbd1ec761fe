#include "cli/checks.h"

#include "cli/option_table.h"
#include "cli/terminal.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/stat.h>
#include <unistd.h>

static bool ends_with(const char *path, const char *ending) {
    return strlen(path) >= strlen(ending) &&
           strcasecmp(path + strlen(path) - strlen(ending), ending) == 0;
}

static bool is_same_file(const struct stat *input, const char *path) {
    struct stat other;
    return path != NULL && strcmp(path, "-") != 0 && stat(path, &other) == 0 &&
           other.st_dev == input->st_dev && other.st_ino == input->st_ino;
}

/* The names that an export may replace in its folder. */
static bool is_exported_over(const struct stat *input, const char *path, const char *folder) {
    static const char *const endings[] = {"/states.csv", "/model.json", ".mtx", ".tra",
                                          ".lab",        ".srew",       ".gz"};
    char real[PATH_MAX];
    char inside[2 * PATH_MAX];
    if (folder == NULL || realpath(strcmp(path, "-") == 0 ? "/dev/stdin" : path, real) == NULL) {
        return false;
    }
    bool named = false;
    for (size_t which = 0; which < sizeof endings / sizeof *endings; which++) {
        named |= ends_with(real, endings[which]);
    }
    (void)snprintf(inside, sizeof inside, "%.*s%s", PATH_MAX - 1, folder, strrchr(real, '/'));
    return named && is_same_file(input, inside);
}

static bool check_input(const options *parsed, const char *path, complaint *problem) {
    static const option_id outputs[] = {OPTION_OUTPUT,     OPTION_PLOT,    OPTION_PER_STATE,
                                        OPTION_TRAJECTORY, OPTION_SAMPLES, OPTION_MOVIES_FILE,
                                        OPTION_SPELLS_FILE};
    struct stat input;
    if (path == NULL ||
        (strcmp(path, "-") == 0 ? fstat(STDIN_FILENO, &input) : stat(path, &input)) != 0 ||
        !S_ISREG(input.st_mode)) {
        return true;
    }
    for (size_t which = 0; which < sizeof outputs / sizeof *outputs; which++) {
        const char *output = parsed->of[outputs[which]].text;
        if (is_same_file(&input, output)) {
            return complain(
                problem,
                "--%s would write over %.500s, which is an input of this run; give it another name",
                OPTIONS[outputs[which]].name, output);
        }
    }
    return !is_exported_over(&input, path, parsed->of[OPTION_DIRECTORY].text) ||
           complain(problem,
                    "the export could write over %.500s, which is an input of this run; choose "
                    "another folder",
                    path);
}

bool check_inputs_survive(const options *parsed, complaint *problem) {
    return check_input(parsed, parsed->operand, problem) &&
           check_input(parsed, parsed->of[OPTION_SPELLS].text, problem) &&
           check_input(parsed, parsed->of[OPTION_RATES].text, problem);
}

void warn_of_surprises(const options *parsed) {
    const char *path = parsed->of[OPTION_OUTPUT].text;
    if (path != NULL && !given(parsed, OPTION_FORMAT) &&
        (ends_with(path, ".json") || ends_with(path, ".csv"))) {
        terminal_message("warning: %.500s will hold text, whatever its name; add --format %s", path,
                         ends_with(path, ".csv") ? "csv" : "json");
    }
    if (given(parsed, OPTION_SENSITIVITY) && parsed->of[OPTION_FORMAT].integer != FORMAT_JSON &&
        (given(parsed, OPTION_CONFIGURATIONS) || given(parsed, OPTION_PER_STATE))) {
        terminal_message("warning: the derivatives for each state come only with --format json");
    }
    for (size_t id = 0; id < OPTION_COUNT + parsed->setting_count; id++) {
        const option_value *value =
            id < OPTION_COUNT ? &parsed->of[id] : &parsed->settings[id - OPTION_COUNT].values;
        if (value->list.stunted) {
            terminal_message(
                "warning: a range in '%.100s' has only one point, since its step (1, unless "
                "given) goes past its end; write one as 0.1:1:0.1 or 0.1:1:log10",
                value->text);
        }
    }
}
