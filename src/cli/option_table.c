#include "cli/option_table.h"

#include "chain/kinds.h"
#include "solve/linear/solvers.h"

#define CHOICES(...) ((const option_choice[]){__VA_ARGS__, {NULL, 0}})

static option_choice solver_at(int place) {
    return (option_choice){place < cf_solver_count ? cf_solvers[place].name : NULL, place};
}

static option_choice chain_at(int place) {
    const int kind = (CF_CHAIN_TOGETHER + place) % cf_chain_kind_count;
    return (option_choice){place < cf_chain_kind_count ? cf_chain_kinds[kind]->name : NULL, kind};
}

option_choice option_choice_at(const option_definition *option, int place) {
    return option->listed_choice != NULL ? option->listed_choice(place)
           : option->choices != NULL     ? option->choices[place]
                                         : (option_choice){NULL, 0};
}

const option_definition OPTIONS[OPTION_COUNT] = {
    [OPTION_PARTICLES] = {"particles", 'N', TAKES_COUNTS, "N", "number of particles", NULL},
    [OPTION_KERNEL] = {"kernel", 'k', TAKES_TEXT, "NAME",
                       "constant (default), linear, additive, brownian, ewens or becker-doring",
                       NULL},
    [OPTION_STRENGTH] = {NULL, 'a', TAKES_NUMBERS, "A",
                         "fragmentation strength (default 1; 0 is pure coagulation)", NULL},
    [OPTION_MAX_SIZE] = {"max-size", 'M', TAKES_COUNT, "M",
                         "largest cluster allowed (default: no cap)", NULL},
    [OPTION_COAG] = {"coag", 0, TAKES_TEXT, "EXPR", "an own kernel C, in i, j, a and N (default 1)",
                     NULL},
    [OPTION_FRAG] = {"frag", 0, TAKES_TEXT, "EXPR", "an own kernel F, in i, j, a and N", NULL},
    [OPTION_WEIGHTS] = {"weights", 0, TAKES_TEXT, "EXPR",
                        "the weights a_i, in i, a and N; gives F = C a_i a_j / a_(i+j)", NULL},
    [OPTION_RATES] = {"rates", 0, TAKES_TEXT, "FILE",
                      "a table with columns i, j, coag and frag; a multiplies frag", NULL},
    [OPTION_RATE_SCALE] = {"rate-scale", 0, TAKES_POSITIVE, "R",
                           "multiplies every rate, to give times in physical units", NULL},
    [OPTION_SOLVER] = {"solver", 0, TAKES_CHOICE, "NAME", "linear solver", NULL, solver_at},
    [OPTION_TOLERANCE] = {"tol", 0, TAKES_POSITIVE, "T", "relative accuracy (default 1e-10)", NULL},
    [OPTION_THREADS] = {"threads", 0, TAKES_COUNT, "COUNT", "cores to use (default: all)", NULL},
    [OPTION_MAX_MEMORY] = {"max-memory", 0, TAKES_BYTES, "SIZE",
                           "memory to use, as in 4G (default: what is available)", NULL},
    [OPTION_FORMAT] = {"format", 0, TAKES_CHOICE, "NAME", "output",
                       CHOICES({"text", FORMAT_TEXT}, {"json", FORMAT_JSON}, {"csv", FORMAT_CSV})},
    [OPTION_TABLE] =
        {"table", 0, TAKES_TEXT, "NAME",
         "the rows of CSV: summary (one for each N and a), or the name of an index column", NULL},
    [OPTION_OUTPUT] = {"output", 'o', TAKES_TEXT, "FILE",
                       "write the result here, and not to standard output", NULL},
    [OPTION_QUIET] = {"quiet", 'q', TAKES_NOTHING, NULL, "show no progress", NULL},
    [OPTION_HELP] = {"help", 'h', TAKES_NOTHING, NULL, "show this help", NULL},
    [OPTION_TIMES_METHOD] = {"method", 0, TAKES_CHOICE, "NAME", "how to find the residual time",
                             CHOICES({"auto", CF_METHOD_AUTO}, {"tagged", CF_METHOD_TAGGED},
                                     {"lumped", CF_METHOD_LUMPED}, {"bounds", CF_METHOD_BOUNDS},
                                     {"formula", CF_METHOD_FORMULA})},
    [OPTION_ONLY_SPELLS] = {"only", 0, TAKES_CHOICE, "SIDE", "which spells",
                            CHOICES({"both", CF_SPELLS_BOTH}, {"separation", CF_SPELLS_SEPARATION},
                                    {"recurrence", CF_SPELLS_RECURRENCE})},
    [OPTION_PER_STATE] = {"per-state", 0, TAKES_TEXT, "FILE",
                          "write the time from every state, as CSV", NULL},
    [OPTION_LIMIT_FROM] = {"from", 0, TAKES_TEXT, "CONFIG",
                           "the start, if the chain has several closed classes", NULL},
    [OPTION_STATIONARY_METHOD] = {"method", 0, TAKES_CHOICE, "NAME", "how to find the steady state",
                                  CHOICES({"auto", CF_METHOD_AUTO}, {"formula", CF_METHOD_FORMULA},
                                          {"matrix", CF_METHOD_MATRIX})},
    [OPTION_CONFIGURATIONS] = {"configurations", 0, TAKES_NOTHING, NULL,
                               "list every configuration's probability", NULL},
    [OPTION_GIVEN_CLUSTERS] = {"given-clusters", 0, TAKES_COUNT, "K",
                               "condition on having K clusters", NULL},
    [OPTION_COVARIANCE] = {"covariance", 0, TAKES_NOTHING, NULL,
                           "add the covariances of the counts of each size", NULL},
    [OPTION_TOGETHER] = {"together", 0, TAKES_COUNT, "n",
                         "add the chance that n given particles share a cluster", NULL},
    [OPTION_MOMENTS] = {"moments", 0, TAKES_COUNT, "n",
                        "add the first n moments of the number of clusters", NULL},
    [OPTION_DISTRIBUTIONS] = {"distributions", 0, TAKES_NOTHING, NULL,
                              "give the laws of K and of the largest cluster even above N = 5000",
                              NULL},
    [OPTION_ASYMPTOTIC] = {"asymptotic", 0, TAKES_NOTHING, NULL,
                           "add the published approximations, beside the exact values", NULL},
    [OPTION_RANK] = {"rank", 0, TAKES_TEXT, "CONFIG",
                     "only this configuration: 4+3+2, monomers or single", NULL},
    [OPTION_UNRANK] = {"unrank", 0, TAKES_WHOLE, "R", "only the configuration of rank R", NULL},
    [OPTION_MEASURE] = {"measure", 0, TAKES_NOTHING, NULL,
                        "build and solve each chain with each solver that fits", NULL},
    [OPTION_CHAIN] = {"chain", 0, TAKES_CHOICE, "NAME", "which chain", NULL, chain_at},
    [OPTION_DIRECTORY] = {"output", 'o', TAKES_TEXT, "DIR", "the folder to write to", NULL},
    [OPTION_ONLY_FILES] = {"only", 0, TAKES_TEXT, "LIST",
                           "some of Q,T,tau,S,weights,arrival,states; or of tra,lab,srew,states",
                           NULL},
    [OPTION_EXPORT_FORMAT] = {"to", 0, TAKES_CHOICE, "NAME", "file format",
                              CHOICES({"mtx", CF_EXPORT_MATRIX_MARKET},
                                      {"prism", CF_EXPORT_PRISM})},
    [OPTION_GZIP] = {"gzip", 0, TAKES_NOTHING, NULL, "compress the files", NULL},
    [OPTION_FORCE] = {"force", 'f', TAKES_NOTHING, NULL, "replace an earlier export in the folder",
                      NULL},
    [OPTION_OVERWRITE] = {"overwrite", 0, TAKES_NOTHING, NULL, "the same as --force", NULL},
    [OPTION_AT] = {"at", 0, TAKES_NUMBERS, "TIMES",
                   "a list or a range of times, as in 0.1,1,5 or 0:2:0.1", NULL},
    [OPTION_PASSAGE_FROM] = {"from", 0, TAKES_TEXT, "CONFIG",
                             "the start: 4+3+2, single, equilibrium, or by default monomers", NULL},
    [OPTION_UNTIL] = {"until", 0, TAKES_TEXT, "TARGET",
                      "'clusters<=K', 'largest>=M' (or with <, >, =), or a configuration", NULL},
    [OPTION_QUANTILES] = {"quantiles", 0, TAKES_NUMBERS, "LEVELS",
                          "add the times by which these shares have arrived, as in 0.5,0.95", NULL},
    [OPTION_START] = {"from", 0, TAKES_TEXT, "CONFIG",
                      "the start: 4+3+2, single, or by default monomers", NULL},
    [OPTION_RATE_COUNT] = {"count", 0, TAKES_COUNT, "n", "how many rates (default 3)", NULL},
    [OPTION_EVENTS] = {"events", 0, TAKES_WHOLE, "COUNT", "events to record (default 1e6)", NULL},
    [OPTION_SEED] = {"seed", 0, TAKES_WHOLE, "SEED", "for the random numbers (default 0)", NULL},
    [OPTION_WARMUP] = {"warmup", 0, TAKES_WHOLE, "COUNT",
                       "events to discard first (default: a tenth as many, and at least 20 N)",
                       NULL},
    [OPTION_TRAJECTORY] = {"trajectory", 0, TAKES_TEXT, "FILE",
                           "write every recorded event, as CSV", NULL},
    [OPTION_PLOT] = {"plot", 0, TAKES_TEXT, "FILE",
                     "draw a figure as .svg, .png or .pdf, with gnuplot", NULL},
    [OPTION_MIN_VISIBLE] = {"min-visible", 0, TAKES_COUNT, "SIZE",
                            "only clusters of at least this size were counted (default 1)", NULL},
    [OPTION_COLUMN] = {"column", 0, TAKES_TEXT, "NAME", "the column of counts (default: clusters)",
                       NULL},
    [OPTION_RECURRENCE_TIME] = {"recurrence-time", 0, TAKES_POSITIVE, "T",
                                "a measured mean spell apart; times come in its unit", NULL},
    [OPTION_SEPARATION_TIME] = {"separation-time", 0, TAKES_POSITIVE, "T",
                                "a measured mean spell together; times come in its unit", NULL},
};
