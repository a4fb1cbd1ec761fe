#include "trial.h"

#include "support/costs.h"
#include <float.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

SUITE(property);

enum {
    MOST_KINDS = 64,    /* of fault that are told apart */
    FAULTS_PRINTED = 2, /* of each kind, under each variant */
    LEAST_SAMPLE = 20   /* of draws, for a share of refusals to mean anything */
};

/* A stated error may be this many times the tolerance. */
static const double TOLERANCE_MARGIN = 2;
/* The share of the well-posed questions that a variant may refuse, unless the property has its own.
 * One more is allowed, since a small sample may hold a rare case. */
static const double RARE_REFUSALS = 0.01;

typedef struct {
    const char *name;
    double step_share; /* of the usual steps, if never dense; a few stretches show them all */
    cf_solver solver;
    bool never_dense, never_filter, always_matrix_free;
} variant;

static const variant VARIANTS[] = {
    {"defaults"},
    {"sparse", .never_dense = true, .step_share = 0.2},
    {"matrix-free", .never_dense = true, .always_matrix_free = true, .step_share = 0.03},
    {"rational", .never_dense = true, .never_filter = true},
    {"umfpack", .solver = CF_SOLVER_UMFPACK},
    {"cholmod", .solver = CF_SOLVER_CHOLMOD},
    {"gth", .solver = CF_SOLVER_GTH},
    {"iterative", .solver = CF_SOLVER_ITERATIVE},
    {"reduction", .solver = CF_SOLVER_REDUCTION},
};

typedef struct {
    field_name name;
    long count;
} fault_kind;

typedef struct {
    long answered, refused, ill_posed, figures, faults;
    double worst; /* the true error, as a share of the stated one */
    fault_kind kinds[MOST_KINDS];
} tally;

struct score {
    const property *claim;
    method_thresholds defaults;
    long draw;
    int variant; /* -1 before the first */
    phrase model_options, options;
    tally tallies[COUNT_OF(VARIANTS)];
};

static tally *tally_of(const trial *draw) {
    return &draw->score->tallies[draw->score->variant];
}

static bool has_variant(const property *claim, size_t which) {
    return which == 0 || (!claim->defaults_only &&
                          (VARIANTS[which].solver == CF_SOLVER_AUTO || claim->takes_solver));
}

static bool applies(const trial *draw, size_t which) {
    return has_variant(draw->score->claim, which) &&
           (VARIANTS[which].solver != CF_SOLVER_CHOLMOD || model_is_balanced(draw->model));
}

bool next_variant(trial *draw) {
    score *all = draw->score;
    context->costs = cf_usual_costs;
    context->thresholds = all->defaults;
    do {
        if (++all->variant == (int)COUNT_OF(VARIANTS)) {
            all->variant = -1;
            return false;
        }
    } while (!applies(draw, (size_t)all->variant));
    const variant *next = &VARIANTS[all->variant];
    if (next->never_dense) {
        forbid_dense(context);
        cut_steps(context, next->step_share);
    }
    if (next->never_filter) {
        forbid_filter(context);
    }
    if (next->always_matrix_free) {
        prefer_matrix_free(context);
    }
    draw->forced = all->variant > 0;
    draw->solver = next->solver;
    return true;
}

/* Returns how many faults of this figure there have been. */
static long count_fault(tally *counts, const char *name) {
    fault_kind *kind = counts->kinds;
    while (kind < counts->kinds + MOST_KINDS - 1 && kind->count > 0 &&
           strcmp(kind->name.text, name) != 0) {
        kind++;
    }
    (void)snprintf(kind->name.text, sizeof kind->name.text, "%s", name);
    counts->faults++;
    return ++kind->count;
}

bool expect(trial *draw, bool holds, const char *name, const char *format, ...) {
    const score *all = draw->score;
    if (holds || count_fault(tally_of(draw), name) > FAULTS_PRINTED) {
        return holds;
    }
    char message[MESSAGE_LENGTH];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    const char *variant_name = VARIANTS[all->variant].name;
    const bool named = draw->solver != CF_SOLVER_AUTO;
    fprintf(stderr,
            "COAGFRAG_FIRST_DRAW=%ld COAGFRAG_DRAWS=1, %s: %s%s\n    coagfrag %s %s %s%s%s\n",
            all->draw, variant_name, name, message, all->claim->command, all->model_options.text,
            all->options.text, named ? " --solver " : "", named ? variant_name : "");
    return false;
}

bool answered(trial *draw, phrase options, cf_status status, cf_result *result) {
    const bool may_refuse = draw->forced || (draw->score->claim->unbalanced_refusals &&
                                             !model_is_balanced(draw->model));
    draw->score->options = options;
    draw->result = keep_result(result);
    tally_of(draw)->answered += status == CF_OK;
    tally_of(draw)->refused += status != CF_OK;
    expect(draw, status == CF_OK || (status == CF_ERROR_ACCURACY && may_refuse), "refusal",
           " with status %d: %s", status, cf_context_message(context));
    return status == CF_OK;
}

void expect_ill_posed(trial *draw, phrase options, cf_status status, cf_result *result) {
    draw->score->options = options;
    cf_result_destroy(result);
    tally_of(draw)->ill_posed++;
    expect(draw, status == CF_ERROR_INPUT || (status == CF_ERROR_ACCURACY && draw->forced),
           "status", " is %d, though the question has no answer", status);
}

double figure(trial *draw, const char *name, size_t entry) {
    const cf_field *field = cf_result_field(draw->result, name);
    const size_t count = field == NULL                    ? 0
                         : field->type == CF_FIELD_MATRIX ? field->rows * field->columns
                         : field->type == CF_FIELD_VECTOR ? field->rows
                                                          : 1;
    if (entry >= count) {
        expect(draw, false, name, "[%zu] is missing", entry);
        return NAN;
    }
    return field->values != NULL ? field->values[entry] : field->number;
}

double figure_error(trial *draw, const char *name, size_t entry) {
    return figure(draw, phrase_of("%s_error", name).text, entry);
}

bool score_error(trial *draw, long double off, long double room) {
    tally *counts = tally_of(draw);
    counts->figures++;
    counts->worst = fmax(counts->worst, (double)(off / room));
    return off <= room && isfinite(off);
}

/* What is under the range of a double may be given as 0. */
void expect_within(trial *draw, const char *name, size_t entry, double error, long double truth) {
    const double value = figure(draw, name, entry);
    const long double room = (long double)(error + DBL_MIN) + REFERENCE_ERROR * fabsl(truth);
    expect(draw, score_error(draw, fabsl((long double)value - truth), room), name,
           "[%zu] is %.17g +- %.2g, but the truth is %.17Lg", entry, value, error, truth);
}

void expect_figure(trial *draw, const char *name, size_t entry, long double truth) {
    expect_within(draw, name, entry, figure_error(draw, name, entry), truth);
}

void expect_useful(trial *draw, const char *name, size_t entry, double scale) {
    const double error = figure_error(draw, name, entry);
    const double most = TOLERANCE_MARGIN * context->tolerance * scale;
    expect(draw, error <= most, phrase_of("%s_error", name).text, "[%zu] is %.2g, over %.2g", entry,
           error, most);
}

void expect_estimated_curve(trial *draw, const char *group,
                            const reference_point truth[DRAWN_TIMES]) {
    const char *dot = group[0] != '\0' ? "." : "";
    const phrase survival = phrase_of("%s%ssurvival", group, dot);
    const phrase density = phrase_of("%s%sdensity", group, dot);
    for (size_t which = 0; which < DRAWN_TIMES; which++) {
        expect_figure(draw, survival.text, which, truth[which].survival);
        expect_figure(draw, density.text, which, truth[which].density);
    }
}

void expect_curve(trial *draw, const char *group, const reference_point truth[DRAWN_TIMES]) {
    expect_estimated_curve(draw, group, truth);
    for (size_t which = 0; which < DRAWN_TIMES; which++) {
        expect_useful(draw, phrase_of("%s%ssurvival", group, group[0] != '\0' ? "." : "").text,
                      which, 1);
    }
}

static void print_tally(const char *command, const char *variant_name, const tally *counts) {
    fprintf(stderr,
            "%s, %s: %ld answered, %ld refused, %ld ill-posed; %ld figures, %ld faults; the worst "
            "error is %.2g of the stated one\n",
            command, variant_name, counts->answered, counts->refused, counts->ill_posed,
            counts->figures, counts->faults, counts->worst);
    for (size_t kind = 0; kind < MOST_KINDS && counts->kinds[kind].count > 0; kind++) {
        fprintf(stderr, "    %ld of %s\n", counts->kinds[kind].count,
                counts->kinds[kind].name.text);
    }
}

static double refusal_share(const property *claim, const char *variant_name) {
    for (size_t which = 0; which < MOST_WEAK_VARIANTS; which++) {
        const char *name = claim->refusals[which].variant;
        if (name != NULL && strcmp(name, variant_name) == 0) {
            return claim->refusals[which].share;
        }
    }
    return RARE_REFUSALS;
}

static void judge(const score *all, draw_range draws) {
    for (size_t which = 0; which < COUNT_OF(VARIANTS); which++) {
        const tally *counts = &all->tallies[which];
        if (!has_variant(all->claim, which)) {
            continue;
        }
        const long posed = counts->answered + counts->refused;
        const double allowed = 1 + refusal_share(all->claim, VARIANTS[which].name) * (double)posed;
        const bool answers = draws.count < LEAST_SAMPLE ||
                             (counts->figures > 0 && (double)counts->refused <= allowed);
        if (draws.asked || counts->faults > 0 || !answers) {
            print_tally(all->claim->command, VARIANTS[which].name, counts);
        }
        cr_expect(counts->faults == 0, "%s: %ld faults", VARIANTS[which].name, counts->faults);
        cr_expect(answers, "%s: %ld of %ld refused", VARIANTS[which].name, counts->refused, posed);
    }
}

void check_property(const property *claim) {
    const draw_range draws = draws_wanted(claim->usual_draws);
    score all = {claim, context->thresholds, .variant = -1};
    for (all.draw = draws.first; all.draw < draws.first + draws.count; all.draw++) {
        trial draw = {.seed = (uint64_t)all.draw << 32, .score = &all};
        draw.model = (claim->draw_model != NULL ? claim->draw_model : draw_model)(
            &draw.seed, claim->most_particles, &all.model_options);
        claim->check(&draw);
        cf_arena_close(&memory);
    }
    judge(&all, draws);
}

void expect_figures_of(trial *draw, const cf_result *exact) {
    const cf_field *field = NULL;
    for (size_t place = 0; (field = cf_result_field_at(draw->result, place)) != NULL; place++) {
        const phrase error_name = phrase_of("%s_error", field->name);
        const cf_field *errors = cf_result_field(draw->result, error_name.text);
        const cf_field *truth = cf_result_field(exact, field->name);
        const cf_field *doubts = cf_result_field(exact, error_name.text);
        const size_t entries = field->values != NULL ? field->rows * field->columns : 1;
        for (size_t entry = 0; errors != NULL && truth != NULL && entry < entries; entry++) {
            const double value = field_entry(truth, entry);
            const double doubt = doubts != NULL ? field_entry(doubts, entry)
                                                : 2 * number(exact, "relative_error") * value;
            if (!isnan(field_entry(field, entry)) && !isnan(value)) {
                expect_within(draw, field->name, entry, field_entry(errors, entry) + doubt,
                              (long double)value);
            }
        }
    }
}
