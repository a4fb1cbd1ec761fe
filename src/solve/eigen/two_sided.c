#include "solve/eigen/two_sided.h"

#include "solve/eigen/methods.h"

/* For what (1) leaves out. In a Jordan block of order k, the eigenvalue is k times as far off as
 * its left vector says; and a longer one than this loses so many digits that it is refused. */
static const double MARGIN = 2;
static const double LONGEST_JORDAN_BLOCK = 4;

/* Ritz values count as a cluster if they lie within this many times the error of first order. */
static const double CLUSTER_REACH = 100;

/* Left vectors with values this close, relatively, may belong to one repeated eigenvalue. */
static const double REPEATED = 1e-6;

/* One Ritz pair's entries, in an array that is laid out as the block's vectors. */
typedef struct {
    const double *real, *imaginary;
    double sign; /* of the imaginary part; 0 if there is none */
} complex_vector;

static complex_vector vector_of(const ritz_block *block, const double *vectors, size_t which) {
    const size_t size = block->matrix->size;
    const double frequency = block->values[which].frequency;
    const double *real = vectors + (frequency < 0 ? which - 1 : which) * size;
    return (complex_vector){real, frequency != 0 ? real + size : real,
                            (frequency > 0) - (frequency < 0)};
}

static inline double complex entry_of(complex_vector vector, size_t state) {
    return vector.real[state] + vector.sign * vector.imaginary[state] * (double complex)I;
}

/* Far quicker than cabs, and the entries here are far from overflow. */
static inline double size_of(double complex entry) {
    return sqrt(creal(entry) * creal(entry) + cimag(entry) * cimag(entry));
}

static double complex product(size_t size, complex_vector first, complex_vector second) {
    double complex sum = 0;
    for (size_t state = 0; state < size; state++) {
        sum += entry_of(first, state) * entry_of(second, state);
    }
    return sum;
}

static size_t nearest(const ritz_block *block, double complex value) {
    size_t best = 0;
    for (size_t which = 1; which < block->count; which++) {
        best = cabs(block_value(block, which) - value) < cabs(block_value(block, best) - value)
                   ? which
                   : best;
    }
    return best;
}

static double cluster_size(const ritz_block *block, size_t which, double error) {
    double count = 0;
    for (size_t other = 0; other < block->count; other++) {
        count +=
            !(cabs(block_value(block, other) - block_value(block, which)) > CLUSTER_REACH * error);
    }
    return count;
}

static two_sided_estimate estimate_with(const two_sided_problem *problem, size_t which,
                                        size_t partner) {
    const ritz_block *right = problem->right;
    const size_t size = right->matrix->size;
    const complex_vector x = vector_of(right, right->vectors, which);
    const complex_vector r = vector_of(right, right->residuals, which);
    const complex_vector magnitudes = vector_of(right, problem->magnitudes, which);
    const complex_vector y = vector_of(problem->left, problem->left->vectors, partner);
    const complex_vector earlier =
        vector_of(problem->earlier, problem->earlier->vectors,
                  nearest(problem->earlier, block_value(problem->left, partner)));
    const double complex overlap = product(size, y, x);
    const double complex correction = product(size, y, r) / overlap;
    const double complex rescaling = overlap / product(size, earlier, x);
    double first_order = 0;
    double second_order = 0;
    double rounding = 0;
    double condition = 0;
    for (size_t state = 0; state < size; state++) {
        const double weight = size_of(entry_of(y, state));
        const double residual = size_of(entry_of(r, state) - correction * entry_of(x, state));
        first_order += weight * residual;
        second_order +=
            size_of(entry_of(y, state) - rescaling * entry_of(earlier, state)) * residual;
        rounding += weight * size_of(entry_of(magnitudes, state));
        condition += weight * size_of(entry_of(x, state));
    }
    const double scale = 1 / cabs(overlap);
    const double cluster = cluster_size(right, which, first_order * scale + cabs(correction));
    const double truncation = cluster > 1 ? fmin(cluster, LONGEST_JORDAN_BLOCK) * first_order
                                          : fmin(first_order, second_order);
    const double complex value = block_value(right, which) + correction;
    rounding *= MARGIN * problem->roundoff * scale;
    return (two_sided_estimate){
        {creal(value), x.sign != 0 ? cimag(value) : 0,
         MARGIN * truncation * scale + rounding + (x.sign != 0 ? 0 : fabs(cimag(value)))},
        rounding,
        condition * scale};
}

/* Any left vector of the eigenvalue gives an estimate, so the best is taken. */
two_sided_estimate cf_two_sided_estimate(const two_sided_problem *problem, size_t which) {
    const double complex value = block_value(problem->right, which);
    const size_t closest = nearest(problem->left, value);
    two_sided_estimate best = {{creal(value), cimag(value), HUGE_VAL}};
    for (size_t partner = 0; partner < problem->left->count; partner++) {
        if (partner == closest ||
            cabs(block_value(problem->left, partner) - value) < REPEATED * cabs(value)) {
            const two_sided_estimate found = estimate_with(problem, which, partner);
            best = found.value.error < best.value.error ? found : best;
        }
    }
    return best;
}
