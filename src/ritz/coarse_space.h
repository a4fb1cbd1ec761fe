/* The best trial time that depends on the tagged sizes alone.
 *
 * It solves the tagged chain with each count of free clusters replaced by its mean among the
 * particles that the tags leave over. It starts and corrects the iteration, and gives the bounds at
 * any N. */
#ifndef RITZ_COARSE_SPACE_H
#define RITZ_COARSE_SPACE_H

#include "analysis/spell_source.h"
#include "markov/sparse.h"

typedef struct {
    const equilibrium *theory;
    int tags;
    /* The mean count of size j among n particles, at n (M + 1) + j, for n >= least_rest. */
    double *mean_counts;
    int least_rest;
    double *parting;   /* kappa(k) */
    size_t *first_row; /* by k1; the rows run over k2 */
    size_t size;
    double *time;
} coarse_space;

/* Everything but the times. The matrix lives in an arena of its own. */
cf_status cf_coarse_space_create(arena *owner, arena *matrix_owner, const equilibrium *theory,
                                 cf_chain_kind kind, coarse_space *field, sparse_chain *matrix);

cf_status cf_coarse_space_solve(arena *owner, const equilibrium *theory, cf_chain_kind kind,
                                coarse_space *field);

/* p* of the tagged sizes. */
double cf_coarse_space_weight(const spell_source *source, int size, int partner);

static inline const double *coarse_space_counts(const coarse_space *field, int rest) {
    return field->mean_counts +
           (size_t)(rest - field->least_rest) * (size_t)(field->theory->model->max_size + 1);
}

/* The row of the sizes (size, partner) in either order; together, the partner is 0. */
static inline size_t coarse_space_row(const coarse_space *field, int size, int partner) {
    const int lesser = size < partner ? size : partner;
    return field->first_row[lesser] + (size_t)(size + partner - lesser - (lesser > 0 ? lesser : 2));
}

/* Steps through the tagged sizes in row order, from (0, 0), with size >= partner. */
bool cf_coarse_space_next(const coarse_space *field, int *size, int *partner);

/* The rate at which a tagged cluster sheds down to `kept`. */
double cf_coarse_space_shedding(const coarse_space *field, int size, int kept);

double cf_coarse_space_absorption(const coarse_space *field, int size, int partner);

#endif
