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
} mean_field;

/* Everything but the times. The matrix lives in an arena of its own. */
cf_status cf_mean_field_create(arena *owner, arena *matrix_owner, const equilibrium *theory,
                               cf_chain_kind kind, mean_field *field, sparse_chain *matrix);

cf_status cf_mean_field_solve(arena *owner, const equilibrium *theory, cf_chain_kind kind,
                              mean_field *field);

/* p* of the tagged sizes. */
double cf_mean_field_weight(const spell_source *source, int size, int partner);

static inline const double *mean_field_counts(const mean_field *field, int rest) {
    return field->mean_counts +
           (size_t)(rest - field->least_rest) * (size_t)(field->theory->model->max_size + 1);
}

/* The row of the sizes (size, partner) in either order; together, the partner is 0. */
static inline size_t mean_field_row(const mean_field *field, int size, int partner) {
    const int lesser = size < partner ? size : partner;
    return field->first_row[lesser] + (size_t)(size + partner - lesser - (lesser > 0 ? lesser : 2));
}

/* Steps through the tagged sizes in row order, from (0, 0), with size >= partner. */
bool cf_mean_field_next(const mean_field *field, int *size, int *partner);

/* The rate at which a tagged cluster sheds down to `kept`. */
double cf_mean_field_shedding(const mean_field *field, int size, int kept);

double cf_mean_field_absorption(const mean_field *field, int size, int partner);

#endif
