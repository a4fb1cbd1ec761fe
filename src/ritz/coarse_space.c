#include "ritz/coarse_space.h"

#include "base/minmax.h"
#include "chain/count.h"
#include "chain/events.h"
#include "solve/linear/linear.h"

bool cf_coarse_space_next(const coarse_space *field, int *size, int *partner) {
    const cf_model *model = field->theory->model;
    /* The chain puts the lesser of two sizes first. */
    const int own = field->tags - 1;
    int tagged[2];
    tagged[own] = *size;
    tagged[!own] = *partner;
    const bool more = cf_count_next_tags(field->tags, model->particles, model->max_size, tagged);
    *size = tagged[own];
    *partner = tagged[!own];
    return more;
}

double cf_coarse_space_shedding(const coarse_space *field, int size, int kept) {
    const double chance =
        field->tags == 2 ? (double)kept / size : kept * (kept - 1.0) / (size * (size - 1.0));
    return 2 * model_rates(field->theory->model, kept, size - kept).frag * chance;
}

double cf_coarse_space_absorption(const coarse_space *field, int size, int partner) {
    return partner > 0 ? model_rates(field->theory->model, size, partner).coag
                       : field->parting[size];
}

double cf_coarse_space_weight(const spell_source *source, int size, int partner) {
    const cf_model *model = source->theory->model;
    const series *weights = &model->weights;
    const series *normaliser = &source->theory->normaliser;
    const wide share = partner > 0 ? source->pair.apart : source->pair.together;
    const int rest = model->particles - size - partner;
    const double placings =
        partner == 0 ? size * (size - 1.0) : (size == partner ? 1.0 : 2.0) * size * partner;
    return wide_shift(
        placings / (model->particles * (model->particles - 1.0)) * weights->high[size] *
            (partner > 0 ? weights->high[partner] : 1) * normaliser->high[rest] /
            (normaliser->high[model->particles] * share.mantissa.high),
        weights->exponent[size] + (partner > 0 ? weights->exponent[partner] : 0) +
            normaliser->exponent[rest] - normaliser->exponent[model->particles] - share.exponent);
}

static cf_status tabulate(arena *owner, coarse_space *field) {
    const cf_model *model = field->theory->model;
    const int cap = model->max_size;
    field->least_rest = larger(model->particles - (field->tags + 1) * cap, 0);
    field->mean_counts =
        NEW(owner, double, (size_t)(model->particles - field->least_rest + 1) * (size_t)(cap + 1));
    field->parting = NEW(owner, double, cap + 1);
    field->first_row = NEW(owner, size_t, cap + 1);
    TRY(owner->status);
    const series *weights = &model->weights;
    const series *normaliser = &field->theory->normaliser;
#pragma omp parallel for num_threads(cf_context_threads_for(owner->context, 10.0 * cap * cap))     \
    schedule(dynamic, 16)
    for (int rest = field->least_rest; rest <= model->particles; rest++) {
        double *counts =
            field->mean_counts + (size_t)(rest - field->least_rest) * (size_t)(cap + 1);
        for (int size = 1; size <= smaller(cap, rest); size++) {
            counts[size] = wide_shift(weights->high[size] * normaliser->high[rest - size] /
                                          normaliser->high[rest],
                                      weights->exponent[size] + normaliser->exponent[rest - size] -
                                          normaliser->exponent[rest]);
        }
    }
    for (int size = 2; size <= cap; size++) {
        field->parting[size] = cf_model_parting_rate(model, size);
    }
    for (int size = 0, partner = 0; cf_coarse_space_next(field, &size, &partner); field->size++) {
        if (size == partner) {
            field->first_row[partner] = field->size;
        }
    }
    return CF_OK;
}

/* Counts a move, or stores it once the matrix has its entries. */
static void add_move(sparse_chain *matrix, size_t *next, size_t column, double rate) {
    if (rate > 0 && matrix->rate != NULL) {
        matrix->column[*next] = (uint32_t)column;
        matrix->rate[*next] = rate;
    }
    *next += rate > 0;
}

static void add_cluster(const coarse_space *field, int size, int partner, sparse_chain *matrix,
                        size_t *next) {
    const cf_model *model = field->theory->model;
    const int rest = model->particles - size - partner;
    const double *counts = coarse_space_counts(field, rest);
    const double copies = size == partner ? 2 : 1;
    for (int kept = partner > 0 ? 1 : 2; kept < size; kept++) {
        add_move(matrix, next, coarse_space_row(field, kept, partner),
                 copies * cf_coarse_space_shedding(field, size, kept));
    }
    for (int j = 1; j <= smaller(rest, model->max_size - size); j++) {
        add_move(matrix, next, coarse_space_row(field, size + j, partner),
                 copies * model_rates(model, size, j).coag * counts[j]);
    }
}

static cf_status list_moves(cf_context *context, const coarse_space *field, sparse_chain *matrix) {
    size_t row = 0;
    for (int size = 0, partner = 0; cf_coarse_space_next(field, &size, &partner); row++) {
        size_t next = matrix->rate != NULL ? matrix->start[row] : 0;
        if (partner > 0 && partner < size) {
            add_cluster(field, partner, size, matrix, &next);
        }
        add_cluster(field, size, partner, matrix, &next);
        matrix->start[row + 1] = next;
        if (matrix->rate != NULL) {
            matrix->absorption[row] = cf_coarse_space_absorption(field, size, partner);
            cf_sparse_finish_row(matrix, row);
        }
        TRY(cf_context_progress(context, "coarse space", (double)row / (double)field->size));
    }
    return CF_OK;
}

cf_status cf_coarse_space_create(arena *owner, arena *matrix_owner, const equilibrium *theory,
                                 cf_chain_kind kind, coarse_space *field, sparse_chain *matrix) {
    *field = (coarse_space){.theory = theory, .tags = chain_tags(kind)};
    TRY(tabulate(owner, field));
    TRY(cf_sparse_create(matrix_owner, field->size, matrix));
    TRY(list_moves(owner->context, field, matrix));
    TRY(cf_sparse_allocate_entries(matrix_owner, matrix));
    return list_moves(owner->context, field, matrix);
}

cf_status cf_coarse_space_solve(arena *owner, const equilibrium *theory, cf_chain_kind kind,
                                coarse_space *field) {
    const size_t most_eliminated = 128;
    SCRATCH(scratch, owner->context);
    sparse_chain matrix;
    TRY(cf_coarse_space_create(owner, &scratch, theory, kind, field, &matrix));
    field->time = NEW(owner, double, field->size);
    TRY(owner->status);
    double *ones = NEW(&scratch, double, field->size);
    double *error = NEW(&scratch, double, field->size);
    linear_solver *solver = NULL;
    TRY(cf_linear_create(&scratch, &matrix, false,
                         field->size <= most_eliminated ? CF_SOLVER_GTH : CF_SOLVER_AUTO, 1e-6,
                         &solver));
    solver->most_direct = 0;
    for (size_t row = 0; row < field->size; row++) {
        ones[row] = 1;
    }
    return cf_linear_solve(solver, ones, field->time, error);
}
