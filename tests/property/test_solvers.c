/* Each linear solver, on random kernels with zeros, caps, and rates over 24 orders of magnitude.
 * COAGFRAG_DRAWS sets their number, and prints a summary. */
#include "draw.h"

#include <stdio.h>

enum {
    SOLVERS = CF_SOLVER_REDUCTION + 1
};

/* Refusals for each answer. Only the iteration fails on the stiffest chains. */
static const double ITERATIVE_REFUSALS = 0.035;
static const double RARE_REFUSALS = 0.005;

typedef struct {
    int answered[SOLVERS], refused[SOLVERS];
    double worst[SOLVERS]; /* the true error, as a share of the stated one */
    int ill_posed;
} outcomes;

static void check_times(const cf_model *model, const reference_answer *truth, cf_solver solver,
                        outcomes *tally) {
    const cf_times_request request = {sizeof request, CF_METHOD_TAGGED, solver};
    cf_result *result = NULL;
    const cf_status status = cf_times(context, model, &request, &result);
    if (status == CF_ERROR_ACCURACY && solver != CF_SOLVER_AUTO) {
        tally->refused[solver]++;
        return;
    }
    OK(status);
    assert_times_agree(keep_result(result), truth);
    tally->answered[solver]++;
    for (int side = 0; side < 2; side++) {
        const char *name = side == 0 ? "separation" : "recurrence";
        const long double off = (long double)number(result, cf_result_name(name, "residual").text) -
                                truth->residual[side];
        tally->worst[solver] =
            fmax(tally->worst[solver],
                 fabs((double)off) / number(result, cf_result_name(name, "residual_error").text));
    }
}

static void check_stationary(const cf_model *model, const reference_answer *truth, cf_solver solver,
                             outcomes *tally) {
    const cf_stationary_request request = {sizeof request, CF_METHOD_MATRIX, solver};
    cf_result *result = NULL;
    const cf_status status = cf_stationary(context, model, &request, &result);
    if (status == CF_ERROR_ACCURACY && solver != CF_SOLVER_AUTO) {
        tally->refused[solver]++;
        return;
    }
    OK(status);
    tally->answered[solver]++;
    const double *law = values(keep_result(result), "clusters.distribution");
    for (int clusters = 0; clusters < model->particles; clusters++) {
        CLOSE(law[clusters], truth->clusters[clusters], number(result, "relative_error"));
    }
}

static void check_draw(uint64_t seed, outcomes *tally) {
    kernel_recipe recipe = {.particles = random_between(&seed, 2, 10)};
    recipe.max_size = random_uniform(&seed) < 0.5 ? random_between(&seed, 2, recipe.particles) : 0;
    recipe.reversible = random_uniform(&seed) < 0.5;
    recipe.orders = random_uniform(&seed) < 0.5 ? 24 : 24 * random_uniform(&seed);
    recipe.zeros = random_uniform(&seed) < 0.5 ? 0.3 * random_uniform(&seed) : 0;
    const cf_model *model = random_model(&seed, recipe);
    const dense_chain chain = marked_chain(&memory, model);
    const reference_answer truth = reference_solve(&memory, &chain);
    if (!truth.posed) {
        cf_result *result = NULL;
        REFUSED(cf_times(context, model, NULL, &result), CF_ERROR_INPUT, "");
        tally->ill_posed++;
        return;
    }
    for (int solver = 0; solver < SOLVERS; solver++) {
        if (solver != CF_SOLVER_CHOLMOD || model_is_balanced(model)) {
            check_times(model, &truth, (cf_solver)solver, tally);
            check_stationary(model, &truth, (cf_solver)solver, tally);
        }
    }
}

Test(property, each_result_is_within_its_error_or_refused) {
    static const char *const names[SOLVERS] = {"auto", "umfpack",   "cholmod",
                                               "gth",  "iterative", "reduction"};
    const draw_range draws = draws_wanted(400);
    outcomes tally = {0};
    for (long draw = draws.first; draw < draws.first + draws.count; draw++) {
        check_draw((uint64_t)draw << 32, &tally);
        cf_arena_close(&memory);
    }
    for (int solver = 0; solver < SOLVERS; solver++) {
        cr_expect(tally.refused[solver] <=
                      1 + (solver == CF_SOLVER_ITERATIVE ? ITERATIVE_REFUSALS : RARE_REFUSALS) *
                              tally.answered[solver],
                  "%s: %d refused", names[solver], tally.refused[solver]);
        if (draws.asked) {
            fprintf(
                stderr,
                "%s: %d answered, %d refused, %d ill-posed; the worst error is %.2f of its bound\n",
                names[solver], tally.answered[solver], tally.refused[solver], tally.ill_posed,
                tally.worst[solver]);
        }
    }
}

Test(property, named_kernels_from_1e_minus_17_to_1e15) {
    for (int draw = 0; draw < 6 * 2 * 9; draw++) {
        const cf_model *model = named_model(KERNEL_NAMES[draw % 6], 11, draw / 6 % 2 * 4,
                                            pow(10, 4 * floor(draw / 12.0) - 17));
        const dense_chain chain = marked_chain(&memory, model);
        const reference_answer truth = reference_solve(&memory, &chain);
        outcomes tally = {0};
        check_times(model, &truth, CF_SOLVER_AUTO, &tally);
        check_times(model, &truth, CF_SOLVER_REDUCTION, &tally);
        check_stationary(model, &truth, CF_SOLVER_AUTO, &tally);
        TRUE(tally.refused[CF_SOLVER_REDUCTION] == 0);
        cf_arena_close(&memory);
    }
}

/* At N = 24 there is one well, which just fills the first search for them. */
Test(property, aggregation_matches_elimination_on_metastable_states) {
    for (int draw = 0; draw < 4; draw++) {
        const cf_model *model =
            named_model(draw % 2 ? "becker-doring" : "constant", 24 - draw / 2, 6, 1e-17);
        const cf_result *dense = run_times(
            model, (cf_times_request){.method = CF_METHOD_TAGGED, .solver = CF_SOLVER_GTH});
        const cf_result *reduced = run_times(
            model, (cf_times_request){.method = CF_METHOD_TAGGED, .solver = CF_SOLVER_REDUCTION});
        (void)assert_within_error(dense, "recurrence.residual",
                                  (long double)number(reduced, "recurrence.residual"));
        (void)assert_within_error(dense, "separation.residual",
                                  (long double)number(reduced, "separation.residual"));
    }
}
