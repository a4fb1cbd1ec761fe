/* Finds the command that a command line names, and prints help. */
#include "cli/command.h"

#include "cli/terminal.h"
#include "cli/wrap.h"

#include <string.h>

const command *const COMMANDS[] = {&TIMES_COMMAND,
                                   &STATIONARY_COMMAND,
                                   &FIT_COMMAND,
                                   &PASSAGE_COMMAND,
                                   &EVOLVE_COMMAND,
                                   &SPECTRUM_COMMAND,
                                   &SIMULATE_COMMAND,
                                   &STATES_COMMAND,
                                   &GROWTH_COMMAND,
                                   &EXPORT_COMMAND,
                                   NULL};

static void print_overview(FILE *file) {
    fputs("Usage: coagfrag COMMAND [options]\n\n"
          "Solves the Markov chain of N particles whose clusters merge and split.\n\nCommands:\n",
          file);
    for (const command *const *each = COMMANDS; *each != NULL; each++) {
        fprintf(file, "  %-11s %s\n", (*each)->name, (*each)->summary);
    }
    fputs("\nExample:\n  coagfrag times -N 32 -a 0.3\n\n"
          "'coagfrag COMMAND --help' lists a command's options, and 'coagfrag --version' the "
          "version.\n"
          "Exit status: 0 done, 1 system failure, 2 bad input, 3 too large, 4 accuracy not "
          "reached.\n",
          file);
}

static void print_help(const command *chosen) {
    printf("Usage: coagfrag %s -N N [options]%s%s\n\n", chosen->name,
           chosen->operand != NULL ? " " : "", chosen->operand != NULL ? chosen->operand : "");
    print_wrapped(stdout, chosen->description, 0);
    fputs("\nOptions:\n", stdout);
    options_print_help(stdout, chosen->options);
    if (!chosen->single_point) {
        fputs("\n-N and -a take lists and ranges: 10,20  2:40  10:100:10  0.01:100:log25\n",
              stdout);
    }
    fputs("\nExamples:\n", stdout);
    for (const char *const *example = chosen->examples; *example != NULL; example++) {
        printf("  coagfrag %s %s\n", chosen->name, *example);
    }
}

static const command *find_command(const char *name) {
    const char *nearest = NULL;
    for (const command *const *each = COMMANDS; *each != NULL; each++) {
        if (strcmp(name, (*each)->name) == 0) {
            return *each;
        }
        nearest = nearer_name(name, (*each)->name, nearest);
    }
    if (nearest != NULL) {
        terminal_message("unknown command '%.100s'; did you mean '%s'?", name, nearest);
    } else {
        terminal_message(
            "unknown command '%.100s'; the command comes first, and 'coagfrag --help' lists them",
            name);
    }
    return NULL;
}

static int flush_standard_output(void) {
    if (fflush(stdout) != 0) {
        terminal_message("cannot write standard output");
        return CF_ERROR_SYSTEM;
    }
    return 0;
}

static bool check_operand(const command *chosen, const options *parsed, complaint *problem) {
    if (chosen->operand == NULL && parsed->operand != NULL) {
        return complain(problem, "unexpected argument '%.100s'; see 'coagfrag %s --help'",
                        parsed->operand, chosen->name);
    }
    return chosen->operand == NULL || parsed->operand != NULL ||
           complain(problem, "%s needs a %s; see 'coagfrag %s --help'", chosen->name,
                    chosen->operand, chosen->name);
}

static int run_named(const command *chosen, int count, char **arguments) {
    options parsed;
    complaint problem;
    int status = CF_ERROR_INPUT;
    const bool understood = options_parse(count, arguments, chosen->options, &parsed, &problem);
    if (given(&parsed, OPTION_HELP)) {
        print_help(chosen);
        status = flush_standard_output();
    } else if (understood && check_operand(chosen, &parsed, &problem)) {
        status = command_run(chosen, &parsed);
    } else {
        terminal_message("%s", problem.text);
    }
    options_release(&parsed);
    return status;
}

int command_main(int count, char **arguments) {
    if (count < 2) {
        print_overview(stderr);
        return CF_ERROR_INPUT;
    }
    const char *first = arguments[1];
    const bool wants_help =
        strcmp(first, "--help") == 0 || strcmp(first, "-h") == 0 || strcmp(first, "help") == 0;
    if (strcmp(first, "--version") == 0) {
        printf("coagfrag %s\n", cf_version());
        return flush_standard_output();
    }
    if (wants_help && count == 2) {
        print_overview(stdout);
        return flush_standard_output();
    }
    const command *chosen = find_command(arguments[wants_help ? 2 : 1]);
    if (chosen == NULL) {
        return CF_ERROR_INPUT;
    }
    if (wants_help) {
        print_help(chosen);
        return flush_standard_output();
    }
    return run_named(chosen, count - 1, arguments + 1);
}
