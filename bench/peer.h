/* What the peers share: the symmetric system S x = sqrt(p*), whose sqrt(p*) . x is the residual
 * time. Each is run as: PEER N KERNEL A CAP CHAIN [more]. The kernel is a name, or "C;F". */
#ifndef BENCH_PEER_H
#define BENCH_PEER_H

#include <coagfrag.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    cf_context *context;
    cf_model *model;
    cf_chain *chain;
    double *right_side;
} peer_problem;

static inline void require(bool holds, const char *what) {
    if (!holds) {
        fprintf(stderr, "failed: %s\n", what);
        exit(1);
    }
}

static inline cf_model_spec spec_from(int count, char **arguments) {
    require(count >= 6, "expected N KERNEL A CAP CHAIN");
    char *frag = strchr(arguments[2], ';');
    if (frag != NULL) {
        *frag++ = '\0';
    }
    return (cf_model_spec){.size = sizeof(cf_model_spec),
                           .particles = (int)strtol(arguments[1], NULL, 10),
                           .kernel = frag == NULL ? arguments[2] : NULL,
                           .coag = frag != NULL ? arguments[2] : NULL,
                           .frag = frag,
                           .a = strtod(arguments[3], NULL),
                           .max_size = (int)strtol(arguments[4], NULL, 10)};
}

static inline peer_problem peer_open(int count, char **arguments) {
    const cf_model_spec spec = spec_from(count, arguments);
    peer_problem made = {0};
    require(cf_context_create(&made.context) == CF_OK &&
                cf_model_create(made.context, &spec, &made.model) == CF_OK &&
                cf_chain_create(made.context, made.model,
                                (cf_chain_kind)strtol(arguments[5], NULL, 10),
                                &made.chain) == CF_OK,
            "making the chain");
    made.right_side = calloc(cf_chain_count(made.chain), sizeof(double));
    require(made.right_side != NULL &&
                cf_chain_weights(made.context, made.chain, made.right_side) == CF_OK,
            "weights");
    for (uint64_t row = 0; row < cf_chain_count(made.chain); row++) {
        made.right_side[row] = sqrt(made.right_side[row]);
    }
    return made;
}

/* The unsymmetric form has the same pattern, and is quicker to make. */
static inline cf_matrix *peer_rows(const peer_problem *problem, bool symmetric, uint64_t first,
                                   uint64_t count) {
    cf_matrix *rows = NULL;
    require(cf_matrix_create(problem->context, problem->chain,
                             symmetric ? CF_MATRIX_SYMMETRIC : CF_MATRIX_SYSTEM, first, count,
                             &rows) == CF_OK,
            "assembly");
    return rows;
}

static inline void peer_close(const peer_problem *problem) {
    free(problem->right_side);
    cf_chain_destroy(problem->chain);
    cf_model_destroy(problem->model);
    cf_context_destroy(problem->context);
}

#endif
