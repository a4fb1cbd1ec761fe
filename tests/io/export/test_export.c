/* Exports, read back by CHOLMOD; and the same matrices through the library's arrays. */
#include "support/fixtures.h"

#include <cholmod.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

SUITE(export);

typedef struct {
    size_t rows, columns;
    double *entries; /* row by row */
} dense;

static dense read_matrix(const char *folder, const char *name) {
    char path[256];
    cholmod_common common;
    (void)snprintf(path, sizeof path, "%s/%s", folder, name);
    FILE *file = fopen(path, "r");
    TRUE(file != NULL && cholmod_l_start(&common));
    cholmod_sparse *sparse = cholmod_l_read_sparse(file, &common);
    cholmod_dense *full = cholmod_l_sparse_to_dense(sparse, &common);
    TRUE(common.status == CHOLMOD_OK && fscanf(file, " %1s", path) == EOF && fclose(file) == 0);
    const dense read = {full->nrow, full->ncol, NEW(&memory, double, full->nrow * full->ncol)};
    for (size_t entry = 0; entry < read.rows * read.columns; entry++) {
        read.entries[entry] =
            ((double *)full->x)[entry % read.columns * read.rows + entry / read.columns];
    }
    cholmod_l_free_sparse(&sparse, &common);
    cholmod_l_free_dense(&full, &common);
    cholmod_l_finish(&common);
    return read;
}

/* Gauss-Jordan on (shift I + sign M) x = b, for the leading rows of M. */
static double *solve(dense matrix, double shift, double sign, const double *b, size_t size) {
    double *work = NEW(&memory, double, size *size);
    double *x = memcpy(NEW(&memory, double, size), b, size * sizeof *b);
    for (size_t entry = 0; entry < size * size; entry++) {
        work[entry] = sign * matrix.entries[entry / size * matrix.columns + entry % size] +
                      (entry / size == entry % size ? shift : 0);
    }
    for (size_t pivot = 0; pivot < size; pivot++) {
        for (size_t row = 0; row < size; row++) {
            const double factor =
                row == pivot ? 0 : work[row * size + pivot] / work[pivot * size + pivot];
            for (size_t column = pivot; column < size; column++) {
                work[row * size + column] -= factor * work[pivot * size + column];
            }
            x[row] -= factor * x[pivot];
        }
    }
    for (size_t row = 0; row < size; row++) {
        x[row] /= work[row * size + row];
    }
    return x;
}

static double dot(const double *a, const double *b, size_t size) {
    double sum = 0;
    for (size_t entry = 0; entry < size; entry++) {
        sum += a[entry] * b[entry];
    }
    return sum;
}

static const char *export_chain(const cf_model *model, cf_chain_kind kind) {
    const char *folder = scratch_folder();
    cf_result *result = NULL;
    OK(cf_export(context, model, &(cf_export_request){sizeof(cf_export_request), folder, kind},
                 &result));
    cf_result_destroy(result);
    return folder;
}

static void check_spell(const cf_model *model, cf_chain_kind kind) {
    const char *folder = export_chain(model, kind);
    const char *side =
        kind == CF_CHAIN_TOGETHER || kind == CF_CHAIN_LUMPED_TOGETHER ? "separation" : "recurrence";
    const cf_result *times =
        run_times(model, (cf_times_request){.method = kind <= CF_CHAIN_APART ? CF_METHOD_TAGGED
                                                                             : CF_METHOD_LUMPED});
    const dense tau = read_matrix(folder, "tau.mtx");
    const double *time = solve(read_matrix(folder, "T.mtx"), 1, -1, tau.entries, tau.rows);
    double *weights = read_matrix(folder, "weights.mtx").entries;
    CLOSE(dot(read_matrix(folder, "arrival.mtx").entries, time, tau.rows),
          number(times, cf_result_name(side, "mean").text), 1e-10);
    CLOSE(dot(weights, time, tau.rows), number(times, cf_result_name(side, "residual").text),
          1e-10);
    if (model_is_balanced(model)) {
        for (size_t row = 0; row < tau.rows; row++) {
            weights[row] = sqrt(weights[row]);
        }
        CLOSE(dot(weights, solve(read_matrix(folder, "S.mtx"), 0, 1, weights, tau.rows), tau.rows),
              number(times, cf_result_name(side, "residual").text), 1e-10);
    }
}

Test(export, files_solve_to_the_mean_and_the_residual) {
    uint64_t seed = 10;
    for (int draw = 0; draw < 16; draw++) {
        check_spell(random_model(&seed, (kernel_recipe){9, draw < 8 ? 0 : 5, draw % 8 < 4, 2, 0}),
                    (cf_chain_kind)(1 + draw % 4));
    }
}

static void check_form(const cf_chain *chain, cf_matrix_form form, dense file, double sign,
                       double tolerance) {
    for (uint64_t first = 0; first < file.rows; first += 7) {
        cf_matrix *part = NULL;
        OK(cf_matrix_create(context, chain, form, first, 7, &part));
        for (int64_t row = 0; row < part->rows; row++) {
            const double *expected = file.entries + (first + (size_t)row) * file.columns;
            int64_t entry = part->start[row];
            for (int64_t column = 0; column < part->columns; column++) {
                const bool stored = entry < part->start[row + 1] && part->column[entry] == column;
                CLOSE(stored ? sign * part->value[entry++] : 0, expected[column], tolerance);
            }
            TRUE(entry == part->start[row + 1]);
        }
        cf_matrix_destroy(part);
    }
}

static void check_product(const cf_chain *chain, dense generator, dense weights) {
    const size_t size = cf_chain_count(chain);
    double *x = NEW(&memory, double, size);
    double *y = NEW(&memory, double, size);
    cf_operator *product = NULL;
    OK(cf_chain_weights(context, chain, x));
    OK(cf_operator_create(context, chain, &product));
    OK(cf_operator_apply(context, product, x, y));
    for (size_t row = 0; row < size; row++) {
        CLOSE(x[row], weights.entries[row], 0);
        TRUE(fabs(y[row] + dot(generator.entries + row * generator.columns, x, size)) < 1e-13);
    }
    cf_operator_destroy(product);
}

Test(export, files_hold_the_library_s_matrices_bit_for_bit) {
    const cf_model *model = named_model("brownian", 10, 0, 0.3);
    for (int kind = 0; kind <= CF_CHAIN_LUMPED_APART; kind++) {
        const char *folder = export_chain(model, (cf_chain_kind)kind);
        const dense generator = read_matrix(folder, "Q.mtx");
        cf_chain *chain = NULL;
        OK(cf_chain_create(context, model, (cf_chain_kind)kind, &chain));
        TRUE(generator.rows == cf_chain_count(chain) + (kind > 0));
        check_form(chain, CF_MATRIX_GENERATOR, generator, 1, 0);
        check_form(chain, CF_MATRIX_SYSTEM, generator, -1, 0);
        check_form(chain, CF_MATRIX_JUMP, read_matrix(folder, "T.mtx"), 1, 0);
        check_form(chain, CF_MATRIX_SYMMETRIC, read_matrix(folder, "S.mtx"), 1, 1e-14);
        check_product(chain, generator, read_matrix(folder, "weights.mtx"));
        cf_chain_destroy(chain);
    }
}
