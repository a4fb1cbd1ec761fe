#include "space/sizing.h"

#include "base/memory.h"
#include "chain/count.h"
#include "kronecker/blocks.h"
#include "solve/linear/schur.h"
#include "solve/pcg/pcg.h"
#include "space/backend.h"

enum {
    /* Vectors that an analysis and linear.c hold, beside those of a solver on the stored matrix. */
    CALLER_VECTORS = 10,
    /* Bytes on a rank: for each of its states under conjugate gradients; for each of its rows;
     * for each entry of our matrix and PETSc's copy; the same with their transposes; and for each
     * state of the whole chain. */
    RANK_OPERATOR_BYTES = 56,
    RANK_ROW_BYTES = 300,
    RANK_ENTRY_BYTES = 40,
    RANK_TRANSPOSED_BYTES = 64,
    RANK_GHOST_BYTES = 40
};

static const double STATIONARY_COPIES = 3.2; /* the matrix, the pinned one and its transpose */
static const double MOST_BUFFER_BYTES = 1e8; /* for remote rows */

/* The costs are fitted to chains up to this size. A state of a larger one has more moves, and its
 * solve more steps, by about this power of the size. */
static const double USUAL_STATES = 5e4;
static const double GROWTH_POWER = 0.17;

/* Past this, nothing fits on any machine, and a rough figure will do. */
static const double HOPELESS_STATES = 1e13;

/* The entries of sparse LU factors. The graph has no small separator: the best is about the set
 * of states with one number of clusters. The factors hold some 17 dense squares of that size. */
static double factor_entries(const cf_model *model, double states) {
    const double separator = 3 * states / (model->particles + 3);
    return fmin(17 * separator * separator + 20 * states, states * states);
}

/* For each state of a matrix-free job: its vectors, and the two masks `is_state` and `keep`. */
static double operator_bytes(solve_goal goal) {
    /* The 3 are b, x and its error. Only a steady state always needs a supersolution, and the
     * others hold a start or weights in its place. It needs half a vector less for its coarse
     * level. */
    const double solve = cf_schur_bytes() + sizeof(double) * (REFINE_VECTORS + 3);
    const double vectors = goal == WANT_EVOLUTION || goal == WANT_EIGENVALUES ? 10 * sizeof(double)
                           : goal == WANT_STATIONARY ? solve - sizeof(double) / 2.0
                                                     : solve;
    return vectors + 2;
}

double cf_sizing_solver_bytes(const cf_model *model, cf_solver solver, double states,
                              double moves) {
    const solver_kind *kind = &cf_solvers[solver];
    return states * (sizeof(double) * (REFINE_VECTORS + CALLER_VECTORS) + kind->per_state +
                     kind->per_pair * states) +
           kind->per_entry * moves + kind->per_factor_entry * factor_entries(model, states);
}

static bool allows_matrix_free(const cf_context *context, const cf_model *model, solve_plan plan) {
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
    if (!allows_matrix_free(context, model, plan)) {
        const double copies = needs_transpose(plan) ? STATIONARY_COPIES : 1;
        *bytes =
            context->communicator != NULL
                ? assembled_rank_bytes(context, plan, size)
                : copies * cf_sparse_bytes(states, size->transitions.value) +
                      cf_sizing_solver_bytes(model, plan.solver, states, size->transitions.value);
        return CF_OK;
    }
    const bool by_pcg = plan.goal == WANT_AVERAGE && model_is_balanced(model);
    block_plan blocks = {0, states}; /* a byte a state, where there can be no plan */
    const cf_status status = states < HOPELESS_STATES
                                 ? cf_blocks_plan(context, model, plan.kind,
                                                  by_pcg ? FEW_PRODUCTS : MANY_PRODUCTS, &blocks)
                                 : CF_OK;
    const bool shared = context->communicator != NULL;
    /* A rank also copies half a vector for each product, and has a buffer for remote rows. */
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
    if (!allows_matrix_free(context, model, plan) && size.states.value < HOPELESS_STATES) {
        TRY(cf_count_chain(context, model, plan.kind, &size));
    }
    return cf_sizing_bytes_of(context, model, plan, &size, bytes);
}

cf_status cf_sizing_form(cf_context *context, const cf_model *model, solve_plan plan,
                         generator_form *form) {
    *form = allows_matrix_free(context, model, plan) ? FORM_MATRIX_FREE : FORM_STORED;
    if (*form == FORM_STORED || context->communicator != NULL) {
        return CF_OK; /* ranks store a matrix only if they must */
    }
    const form_costs *costs = plan.goal == WANT_EVOLUTION     ? &context->costs.evolution
                              : plan.goal == WANT_EIGENVALUES ? &context->costs.spectrum
                                                              : &context->costs.linear;
    chain_size size;
    double bytes = 0;
    plan.goal = WANT_MATRIX;
    TRY(cf_count_chain(context, model, plan.kind, &size));
    TRY(cf_sizing_bytes_of(context, model, plan, &size, &bytes));
    if (bytes <= cf_memory_left(context) &&
        cf_cost_seconds(costs->stored, size.states.value, size.transitions.value) <=
            cf_cost_seconds(costs->matrix_free, size.states.value, size.transitions.value)) {
        *form = FORM_STORED;
    }
    return CF_OK;
}

double cf_sizing_seconds(const cf_context *context, const cf_model *model, solve_plan plan,
                         double states) {
    const cost_table *costs = &context->costs;
    const solver_kind *kind = &cf_solvers[plan.solver];
    if (kind->per_factor_entry > 0) {
        return costs->factorisation * kind->per_factor_entry *
               pow(factor_entries(model, states), 1.5);
    }
    if (kind->per_pair > 0) {
        return costs->gth.per_state * pow(states, costs->gth.power);
    }
    const form_costs *forms = plan.goal == WANT_EVOLUTION     ? &costs->evolution
                              : plan.goal == WANT_EIGENVALUES ? &costs->spectrum
                                                              : &costs->linear;
    const method_cost cost =
        plan.goal == WANT_AVERAGE && model_is_balanced(model) ? costs->tagged : forms->matrix_free;
    return cf_cost_seconds(cost, states, 0) * pow(fmax(states / USUAL_STATES, 1), GROWTH_POWER);
}
