#include "ritz/coarse/coarse_space.h"

coarse_space cf_coarse_space(const equilibrium *theory, const pair_law *pair, cf_chain_kind kind) {
    const cf_model *model = theory->model;
    return (coarse_space){
        theory, pair, kind, {kind_of(kind)->tags, model->particles, model->max_size}};
}

bool cf_coarse_space_next(const coarse_space *space, int *size, int *partner) {
    /* The chain puts the lesser of two sizes first. */
    const int own = space->sizes.tags - 1;
    int tagged[2];
    tagged[own] = *size;
    tagged[!own] = *partner;
    const bool more = tags_next(space->sizes, tagged);
    *size = tagged[own];
    *partner = tagged[!own];
    return more;
}

double cf_coarse_space_shedding(const coarse_space *space, int size, int kept) {
    return 2 * model_rates(space->theory->model, kept, size - kept).frag *
           kind_of(space->kind)->retention(size, kept);
}

double cf_coarse_space_absorption(const coarse_space *space, int size, int partner) {
    return partner > 0 ? model_rates(space->theory->model, size, partner).coag
                       : space->parting[size];
}

double cf_coarse_space_weight(const coarse_space *space, int size, int partner) {
    const cf_model *model = space->theory->model;
    const series *weights = &model->weights;
    const series *normaliser = &space->theory->normaliser;
    const wide share = coarse_space_chance(space);
    const int rest = model->particles - size - partner;
    const double placings = kind_of(space->kind)->placings((int[]){size, partner});
    return wide_shift(
        placings / (model->particles * (model->particles - 1.0)) * weights->high[size] *
            (partner > 0 ? weights->high[partner] : 1) * normaliser->high[rest] /
            (normaliser->high[model->particles] * share.mantissa.high),
        weights->exponent[size] + (partner > 0 ? weights->exponent[partner] : 0) +
            normaliser->exponent[rest] - normaliser->exponent[model->particles] - share.exponent);
}

static cf_status tabulate(arena *owner, coarse_space *space) {
    const cf_model *model = space->theory->model;
    const int cap = model->max_size;
    space->least_rest = larger(model->particles - (space->sizes.tags + 1) * cap, 0);
    space->mean_counts =
        NEW(owner, double, (size_t)(model->particles - space->least_rest + 1) * (size_t)(cap + 1));
    TRY(cf_parting_rates(owner, model, &space->parting));
#pragma omp parallel for num_threads(cf_context_threads_for(owner->context, 10.0 * cap * cap))     \
    schedule(dynamic, 16)
    for (int rest = space->least_rest; rest <= model->particles; rest++) {
        double *counts =
            space->mean_counts + (size_t)(rest - space->least_rest) * (size_t)(cap + 1);
        for (int size = 1; size <= smaller(cap, rest); size++) {
            counts[size] = equilibrium_count(space->theory, rest, size);
        }
    }
    space->size = tags_count(space->sizes);
    return CF_OK;
}

/* The first pass only counts transitions. The second, once the entries are allocated, stores
 * them. */
static void add_move(sparse_chain *matrix, size_t *next, size_t column, double rate) {
    if (rate > 0 && matrix->rate != NULL) {
        matrix->column[*next] = (uint32_t)column;
        matrix->rate[*next] = rate;
    }
    *next += rate > 0;
}

/* The sheds and merges of the tagged cluster `size`. */
static void add_cluster(const coarse_space *space, int size, int partner, sparse_chain *matrix,
                        size_t *next) {
    const cf_model *model = space->theory->model;
    const int rest = model->particles - size - partner;
    const double *counts = coarse_space_counts(space, rest);
    const double copies = size == partner ? 2 : 1;
    for (int kept = partner > 0 ? 1 : 2; kept < size; kept++) {
        add_move(matrix, next, tags_place_of(space->sizes, kept, partner),
                 copies * cf_coarse_space_shedding(space, size, kept));
    }
    for (int j = 1; j <= smaller(rest, model->max_size - size); j++) {
        add_move(matrix, next, tags_place_of(space->sizes, size + j, partner),
                 copies * model_rates(model, size, j).coag * counts[j]);
    }
}

static cf_status list_moves(cf_context *context, const coarse_space *space, sparse_chain *matrix) {
    size_t row = 0;
    for (int size = 0, partner = 0; cf_coarse_space_next(space, &size, &partner); row++) {
        size_t next = matrix->rate != NULL ? matrix->start[row] : 0;
        if (partner > 0 && partner < size) {
            add_cluster(space, partner, size, matrix, &next);
        }
        add_cluster(space, size, partner, matrix, &next);
        matrix->start[row + 1] = next;
        if (matrix->rate != NULL) {
            matrix->absorption[row] = cf_coarse_space_absorption(space, size, partner);
            cf_sparse_finish_row(matrix, row);
        }
        TRY(cf_context_progress(context, "coarse space", (double)row / (double)space->size));
    }
    return CF_OK;
}

cf_status cf_coarse_space_project(arena *owner, arena *matrix_owner, coarse_space *space,
                                  sparse_chain *matrix) {
    TRY(tabulate(owner, space));
    TRY(cf_sparse_create(matrix_owner, space->size, matrix));
    TRY(list_moves(owner->context, space, matrix));
    TRY(cf_sparse_allocate_entries(matrix_owner, matrix));
    return list_moves(owner->context, space, matrix);
}
