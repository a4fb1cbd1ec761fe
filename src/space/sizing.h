/* The form in which a job is solved, and its memory, known before anything is built. */
#ifndef SPACE_SIZING_H
#define SPACE_SIZING_H

#include "chain/count.h"
#include "solve/linear/solvers.h"
#include "space/state_space.h"

typedef enum {
    WANT_AVERAGE,     /* one weighted average of the solution of a linear system */
    WANT_ENTRIES,     /* every entry of that solution */
    WANT_EVOLUTION,   /* the law at later times */
    WANT_EIGENVALUES, /* the default number of relaxation rates */
    WANT_STATIONARY,  /* the stationary vector */
    WANT_MATRIX       /* any of these, from the stored matrix and its transpose */
} solve_goal;

typedef struct {
    cf_chain_kind kind;
    cf_solver solver;
    solve_goal goal;
} solve_plan;

/* The cheaper form among those that the plan allows. */
cf_status cf_sizing_form(cf_context *context, const cf_model *model, solve_plan plan,
                         generator_form *form);

/* The least memory that the plan needs, which is that of the matrix-free form if it allows one. */
cf_status cf_sizing_bytes(cf_context *context, const cf_model *model, solve_plan plan,
                          double *bytes);

/* The same, for a chain whose size is known. */
cf_status cf_sizing_bytes_of(cf_context *context, const cf_model *model, solve_plan plan,
                             const chain_size *size, double *bytes);

/* The memory of a linear solver alone, on some of the model's states with so many moves in all. */
double cf_sizing_solver_bytes(const cf_model *model, cf_solver solver, double states, double moves);

/* Roughly how long the plan takes on one core, for so many states. */
double cf_sizing_seconds(const cf_context *context, const cf_model *model, solve_plan plan,
                         double states);

#endif
