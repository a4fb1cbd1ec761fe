/* Finds the command that a command line names, and prints help. */
#include "cli/command.h"

#include "cli/terminal.h"
#include "cli/wrap.h"

#include <cblas.h>
#include <string.h>

const command *const COMMANDS[] = {&TIMES_COMMAND,
                                   &STATIONARY_COMMAND,
                                   &FIT_COMMAND,
                                   &POWER_COMMAND,
                                   &PASSAGE_COMMAND,
                                   &EVOLVE_COMMAND,
                                   &SPECTRUM_COMMAND,
                                   &CORRELATION_COMMAND,
                                   &SIMULATE_COMMAND,
                                   &STATES_COMMAND,
                                   &GROWTH_COMMAND,
                                   &EXPORT_COMMAND,
                                   NULL};

static void print_remarks(const program_variant *variant, FILE *file) {
    if (variant->remarks != NULL) {
        fputc('\n', file);
        print_wrapped(file, variant->remarks, 0);
    }
}

static void print_overview(const program_variant *variant, FILE *file) {
    const char *name = variant->name;
    fprintf(file,
            "Usage: %s COMMAND [options]\n\n"
            "Solves the Markov chain of N particles whose clusters merge and split.\n\nCommands:\n",
            name);
    for (const command *const *each = variant->commands; *each != NULL; each++) {
        fprintf(file, "  %-12s %s\n", (*each)->name, (*each)->summary);
    }
    print_remarks(variant, file);
    fprintf(file,
            "\nExample:\n  %s times -N 32 -a 0.3\n\n"
            "'%s COMMAND --help' lists a command's options, and '%s --version' the version.\n"
            "Exit status: 0 done, 1 system failure, 2 bad input, 3 too large, 4 accuracy not "
            "reached.\n",
            name, name, name);
}

static void print_help(const program_variant *variant, const command *chosen) {
    printf("Usage: %s %s %s [options]%s%s\n\n", variant->name, chosen->name,
           chosen->reads_particles ? "[-N N]" : "-N N", chosen->operand != NULL ? " " : "",
           chosen->operand != NULL ? chosen->operand : "");
    print_wrapped(stdout, chosen->description, 0);
    print_remarks(variant, stdout);
    fputs("\nOptions:\n", stdout);
    options_print_help(stdout, chosen->options);
    if (!chosen->single_point && !chosen->reads_particles) {
        fputs("\n-N, -a and --set take lists and ranges: 10,20  2:40  10:100:10  0.01:100:log25\n",
              stdout);
    }
    fputs("\nExamples:\n", stdout);
    for (const char *const *example = chosen->examples; *example != NULL; example++) {
        printf("  %s %s %s\n", variant->name, chosen->name, *example);
    }
}

static const command *find_command(const program_variant *variant, const char *name) {
    const char *nearest = NULL;
    for (const command *const *each = variant->commands; *each != NULL; each++) {
        if (strcmp(name, (*each)->name) == 0) {
            return *each;
        }
        nearest = nearer_name(name, (*each)->name, nearest);
    }
    if (nearest != NULL) {
        terminal_message("unknown command '%.100s'; did you mean '%s'?", name, nearest);
    } else {
        terminal_message(
            "unknown command '%.100s'; the command comes first, and '%s --help' lists them", name,
            variant->name);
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
    return chosen->operand == NULL || parsed->operand != NULL || given(parsed, OPTION_SPELLS) ||
           complain(problem, "%s needs a %s; see 'coagfrag %s --help'", chosen->name,
                    chosen->operand, chosen->name);
}

static int run_named(const program_variant *variant, const command *chosen, int count,
                     char **arguments) {
    options parsed;
    complaint problem;
    int status = CF_ERROR_INPUT;
    const bool understood = options_parse(count, arguments, chosen->options, &parsed, &problem);
    if (given(&parsed, OPTION_HELP)) {
        print_help(variant, chosen);
        status = flush_standard_output();
    } else if (understood && check_operand(chosen, &parsed, &problem)) {
        status = command_run(variant, chosen, &parsed);
    } else {
        terminal_message("%s", problem.text);
    }
    options_release(&parsed);
    return status;
}

/* OpenBLAS starts its threads as it loads, and they spin against ours for a tenth of a second. This
 * ends them, as it does itself before a fork; it starts new ones when it has work. Only a program
 * can know that no one is using them. The OpenMP build has no threads of its own, and there a count
 * of 1 would become the default of the whole program. */
extern int blas_thread_shutdown_(void) __attribute__((weak));

static void end_idle_blas_threads(void) {
    if (blas_thread_shutdown_ != NULL && openblas_get_parallel() == OPENBLAS_THREAD) {
        openblas_set_num_threads(1); /* any later change would start them again */
        (void)blas_thread_shutdown_();
    }
}

int command_main(const program_variant *variant, int count, char **arguments) {
    end_idle_blas_threads();
    if (count < 2) {
        print_overview(variant, stderr);
        return CF_ERROR_INPUT;
    }
    const char *first = arguments[1];
    const bool wants_help =
        strcmp(first, "--help") == 0 || strcmp(first, "-h") == 0 || strcmp(first, "help") == 0;
    if (strcmp(first, "--version") == 0) {
        printf("%s %s\n", variant->name, cf_version());
        return flush_standard_output();
    }
    if (wants_help && count == 2) {
        print_overview(variant, stdout);
        return flush_standard_output();
    }
    const command *chosen = find_command(variant, arguments[wants_help ? 2 : 1]);
    if (chosen == NULL) {
        return CF_ERROR_INPUT;
    }
    if (wants_help) {
        print_help(variant, chosen);
        return flush_standard_output();
    }
    return run_named(variant, chosen, count - 1, arguments + 1);
}
