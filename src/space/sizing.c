#include "space/sizing.h"

#include "base/memory.h"
#include "base/minmax.h"
#include "base/text.h"
#include "chain/count.h"
#include "kronecker/blocks.h"
#include "solve/linear/schur.h"
#include "solve/pcg/pcg.h"
#include "space/backend.h"

#include <stdio.h>

enum {
    /* Vectors that an analysis and the chooser hold, beside a solve on the matrix. */
    CALLER_VECTORS = 10,
    /* A rank's bytes: for each state of conjugate gradients, for each of its rows, for each entry
     * in ours and PETSc's copies, with their transposes, and for each state of the whole chain. */
    RANK_OPERATOR_BYTES = 56,
    RANK_ROW_BYTES = 300,
    RANK_ENTRY_BYTES = 40,
    RANK_TRANSPOSED_BYTES = 64,
    RANK_GHOST_BYTES = 40
};

static const double STATIONARY_COPIES = 3.2; /* the matrix, the pinned one and its transpose */
static const double MOST_BUFFER_BYTES = 1e8; /* for remote rows */

/* Past this, the threads and the memory of the operator outweigh a sparse matrix. */
static const double MOST_SPARSE_STATES = 3e6;

/* Past this, nothing fits on any machine, and a rough figure will do. */
static const double HOPELESS_STATES = 1e13;

/* The graph has no small separator: the best is about the states with one number of clusters, and
 * the factors hold some 17 dense squares of that size. */
static double factor_entries(const cf_model *model, double states) {
    const double separator = 3 * states / (model->particles + 3);
    return fmin(17 * separator * separator + 20 * states, states * states);
}

/* For each state on an operator: the vectors, and a byte each for the states and for those kept. */
static double operator_bytes(solve_goal goal) {
    /* With b, x and its error; a start or weights stand for the supersolution, which only a steady
     * state always needs. */
    const double solve = cf_schur_bytes() + sizeof(double) * (REFINE_VECTORS + 3);
    const double vectors = goal == WANT_EVOLUTION || goal == WANT_EIGENVALUES ? 10 * sizeof(double)
                           : goal == WANT_STATIONARY ? solve - sizeof(double) / 2.0
                                                     : solve;
    return vectors + 2;
}

static double solver_bytes(const cf_model *model, cf_solver solver, double states, double entries) {
    const solver_kind *kind = &cf_solvers[solver];
    return states * (sizeof(double) * (REFINE_VECTORS + CALLER_VECTORS) + kind->per_state +
                     kind->per_pair * states) +
           kind->per_entry * entries + kind->per_factor_entry * factor_entries(model, states);
}

bool cf_sizing_is_matrix_free(const cf_context *context, const cf_model *model, solve_plan plan) {
    const backend *ranks = backend_of(context);
    const bool by_pcg = plan.goal == WANT_AVERAGE && model_is_balanced(model);
    return cf_solvers[plan.solver].any_iteration && plan.goal != WANT_MATRIX &&
           (plan.goal != WANT_STATIONARY || cf_model_is_plainly_irreducible(model)) &&
           (ranks == NULL || !(by_pcg ? ranks->assembled : backend_stores(context)));
}

static bool needs_transpose(solve_plan plan) {
    return plan.goal == WANT_STATIONARY || plan.goal == WANT_MATRIX;
}

static double assembled_rank_bytes(const cf_context *context, solve_plan plan,
                                   const chain_size *size) {
    const double entry = needs_transpose(plan) ? RANK_TRANSPOSED_BYTES : RANK_ENTRY_BYTES;
    return (entry * size->transitions.value + RANK_ROW_BYTES * size->states.value) /
               rank_count(context) +
           RANK_GHOST_BYTES * size->states.value;
}

cf_status cf_sizing_bytes_of(cf_context *context, const cf_model *model, solve_plan plan,
                             const chain_size *size, double *bytes) {
    const double states = size->states.value;
    if (!cf_sizing_is_matrix_free(context, model, plan)) {
        const double copies = needs_transpose(plan) ? STATIONARY_COPIES : 1;
        *bytes = context->communicator != NULL
                     ? assembled_rank_bytes(context, plan, size)
                     : copies * cf_sparse_bytes(states, size->transitions.value) +
                           solver_bytes(model, plan.solver, states, size->transitions.value);
        return CF_OK;
    }
    const bool by_pcg = plan.goal == WANT_AVERAGE && model_is_balanced(model);
    block_plan blocks = {0, states}; /* a byte a state, where there can be no plan */
    const cf_status status = states < HOPELESS_STATES
                                 ? cf_blocks_plan(context, model, plan.kind,
                                                  by_pcg ? FEW_PRODUCTS : MANY_PRODUCTS, &blocks)
                                 : CF_OK;
    const bool shared = context->communicator != NULL;
    /* A rank also copies one side for the products, and fetches remote rows. */
    const double vectors =
        !by_pcg  ? states * (operator_bytes(plan.goal) + (shared ? sizeof(double) : 0.0))
        : shared ? RANK_OPERATOR_BYTES * states
                 : cf_pcg_bytes(states);
    *bytes = blocks.bytes + vectors / rank_count(context) +
             (shared ? fmin(16 * states, MOST_BUFFER_BYTES) : 0);
    return status == CF_ERROR_TOO_LARGE ? CF_OK : status;
}

cf_status cf_sizing_bytes(cf_context *context, const cf_model *model, solve_plan plan,
                          double *bytes) {
    chain_size size = {{0, 0}, {0, 0}};
    TRY(cf_count_states(context, model, plan.kind, &size.states.value));
    size.transitions.value = 100 * size.states.value;
    if (!cf_sizing_is_matrix_free(context, model, plan) && size.states.value < HOPELESS_STATES) {
        TRY(cf_count_chain(context, model, plan.kind, &size));
    }
    return cf_sizing_bytes_of(context, model, plan, &size, bytes);
}

cf_status cf_sizing_prefers_operator(cf_context *context, const cf_model *model, solve_plan plan,
                                     bool *prefers) {
    chain_size size;
    double bytes = 0;
    *prefers = cf_sizing_is_matrix_free(context, model, plan);
    if (!*prefers || context->communicator != NULL) {
        return CF_OK;
    }
    plan.goal = WANT_MATRIX;
    TRY(cf_count_chain(context, model, plan.kind, &size));
    TRY(cf_sizing_bytes_of(context, model, plan, &size, &bytes));
    *prefers = size.transitions.value > context->thresholds.most_sparse * size.states.value ||
               size.states.value > MOST_SPARSE_STATES || bytes > cf_memory_left(context);
    return CF_OK;
}

/* Bisects on a copy of the model that differs only in N. */
static cf_status largest_fitting(cf_context *context, const cf_model *model, solve_plan plan,
                                 int *fits) {
    cf_model trial = *model;
    *fits = 1;
    for (int fails = model->particles; fails - *fits > 1;) {
        double bytes = 0;
        trial.particles = smaller((*fits + fails) / 2, 2 * *fits);
        trial.max_size = smaller(model->max_size, trial.particles);
        TRY(cf_sizing_bytes(context, &trial, plan, &bytes));
        *(bytes <= cf_memory_left(context) ? fits : &fails) = trial.particles;
    }
    return CF_OK;
}

cf_status cf_sizing_require(cf_context *context, const cf_model *model, solve_plan plan,
                            const char *other) {
    double bytes = 0;
    TRY(cf_sizing_bytes(context, model, plan, &bytes));
    if (bytes <= cf_memory_left(context)) {
        return CF_OK;
    }
    double states = 0;
    int fits = 0;
    int fits_iterating = 0;
    TRY(cf_count_states(context, model, plan.kind, &states));
    TRY(largest_fitting(context, model, plan, &fits));
    TRY(largest_fitting(context, model, (solve_plan){plan.kind, CF_SOLVER_ITERATIVE, plan.goal},
                        &fits_iterating));
    char what[160];
    char cure[400];
    (void)snprintf(what, sizeof what, "the %s chain has %s states; the %s solver",
                   kind_of(plan.kind)->name, cf_text_count(states).text,
                   cf_solvers[plan.solver].any_iteration ? "iterative"
                                                         : cf_solvers[plan.solver].name);
    int length = fits < 2 ? snprintf(cure, sizeof cure, "allow more memory")
                          : snprintf(cure, sizeof cure, "it would fit at N = %d or less", fits);
    if (!cf_solvers[plan.solver].any_iteration && fits_iterating > fits) {
        length +=
            fits_iterating + 1 == model->particles
                ? snprintf(cure + length, sizeof cure - (size_t)length, ". Use --solver iterative")
                : snprintf(cure + length, sizeof cure - (size_t)length,
                           ", and --solver iterative at N = %d", fits_iterating);
    }
    if (other != NULL) {
        (void)snprintf(cure + length, sizeof cure - (size_t)length, ". %s", other);
    }
    return cf_memory_require(context, bytes, what, cure);
}

cf_status cf_sizing_require_direct(cf_context *context, const cf_model *model, cf_solver solver,
                                   double states) {
    char what[96];
    (void)snprintf(what, sizeof what, "the %s solver, on %s states,", cf_solvers[solver].name,
                   cf_text_count(states).text);
    return cf_memory_require(context, solver_bytes(model, solver, states, 0), what,
                             "use --solver iterative");
}
