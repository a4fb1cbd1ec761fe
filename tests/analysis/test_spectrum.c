#include "support/costs.h"
#include "support/fixtures.h"

#include <gsl/gsl_eigen.h>
#include <gsl/gsl_sort_double.h>

SUITE(spectrum);

static const cf_result *spectrum(const cf_model *model, int count) {
    cf_result *result = NULL;
    OK(cf_spectrum(context, model, &(cf_spectrum_request){sizeof(cf_spectrum_request), count},
                   &result));
    return keep_result(result);
}

Test(spectrum, the_ewens_gap) {
    static const double strengths[] = {1e-15, 0.3, 1e15};
    for (int draw = 0; draw < 12; draw++) {
        const int particles = 2 + draw;
        const double a = strengths[draw % 3];
        (void)assert_within_error(spectrum(named_model("ewens", particles, 0, a), 1), "gap",
                                  particles - 1 + (long double)a);
    }
    (void)assert_within_error(spectrum(named_model("ewens", 37, 0, 2), 1), "gap", 38);
}

/* The real parts of all the eigenvalues, ascending, by GSL's dense QR. */
static const double *dense_rates(const cf_model *model, size_t *size) {
    cf_chain *chain = NULL;
    cf_matrix *matrix = NULL;
    OK(cf_chain_create(context, model, CF_CHAIN_CONFIGURATION, &chain));
    OK(cf_matrix_create(context, chain,
                        model_is_balanced(model) ? CF_MATRIX_SYMMETRIC : CF_MATRIX_SYSTEM, 0,
                        UINT64_MAX, &matrix));
    *size = (size_t)matrix->rows;
    double *entries = NEW(&memory, double, *size **size);
    double *pairs = NEW(&memory, double, 2 * *size);
    for (size_t row = 0; row < *size; row++) {
        for (int64_t entry = matrix->start[row]; entry < matrix->start[row + 1]; entry++) {
            entries[row * *size + (size_t)matrix->column[entry]] = matrix->value[entry];
        }
    }
    gsl_matrix_view dense = gsl_matrix_view_array(entries, *size, *size);
    gsl_vector_complex_view eigenvalues = gsl_vector_complex_view_array(pairs, *size);
    gsl_eigen_nonsymm_workspace *workspace = gsl_eigen_nonsymm_alloc(*size);
    TRUE(gsl_eigen_nonsymm(&dense.matrix, &eigenvalues.vector, workspace) == 0);
    gsl_eigen_nonsymm_free(workspace);
    for (size_t row = 0; row < *size; row++) {
        pairs[row] = pairs[2 * row];
    }
    gsl_sort(pairs, 1, *size);
    cf_matrix_destroy(matrix);
    cf_chain_destroy(chain);
    return pairs;
}

Test(spectrum, rates_match_a_dense_solver_with_their_repeats) {
    uint64_t seed = 18;
    for (int draw = 0; draw < 36; draw++) {
        const int particles = random_between(&seed, 3, 10);
        const cf_model *model =
            draw < 12 ? named_model(KERNEL_NAMES[draw % 6], particles, draw / 6 * 4, 1)
                      : random_model(&seed, (kernel_recipe){particles, 0, draw < 18, 1.5,
                                                            draw < 28 ? 0 : 0.3});
        size_t size = 0;
        const double *expected = dense_rates(model, &size);
        const cf_field *rates = cf_result_field(spectrum(model, 7), "rates");
        for (; expected[0] < 1e-11; size--) {
            expected++;
        }
        TRUE(rates->rows == (size < 7 ? size : 7));
        for (size_t which = 0; which < rates->rows; which++) {
            CLOSE(rates->values[which], expected[which], 1e-9);
        }
    }
}

/* With three metastable states, two rates scale with a, and the next is that of three possible
 * merges. */
Test(spectrum, rates_keep_their_digits_across_many_orders) {
    const double *slow = values(spectrum(named_model("constant", 9, 4, 1e-13), 3), "rates");
    const double *slower = values(spectrum(named_model("constant", 9, 4, 1e-17), 3), "rates");
    CLOSE(slow[0] / slower[0], 1e4, 1e-10);
    CLOSE(slow[1] / slower[1], 1e4, 1e-10);
    CLOSE(slower[2], 3, 1e-7);
}

static void assert_rate(const cf_result *result, size_t which, double truth) {
    cr_assert_leq(fabs(values(result, "rates")[which] - truth),
                  values(result, "rates_error")[which]);
}

/* ARPACK cannot place a nearly defective pair on either side of a sharp rate of another component.
 * The truths here and below are from the QR algorithm in MPC. */
Test(spectrum, a_rate_shares_the_doubt_of_a_neighbour_in_another_component) {
    forbid_dense(context);
    forbid_filter(context);
    const cf_model *model = make_model((cf_model_spec){
        .particles = 5, .a = 207519021265023.09, .coag = "i==j", .frag = "a*(min(i,j)==1)"});
    assert_rate(spectrum(model, 6), 2, 415038042470844.3);
}

/* The next rate is 3.0000000048, where the Rayleigh quotient stalls. */
Test(spectrum, a_stalled_descent_does_not_pass_over_a_close_rate) {
    prefer_matrix_free(context);
    forbid_dense(context);
    assert_rate(spectrum(named_model("constant", 8, 0, 9.0349188019300817e-10), 6), 5,
                3.0000000036139675);
}
