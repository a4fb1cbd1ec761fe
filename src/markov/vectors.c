#include "markov/vectors.h"

enum {
    SUM_PIECES = 64,
    SUM_NANOSECONDS = 2 /* for each entry */
};

typedef struct {
    const double *first, *second;
    double number;
    double *into;
} operands;

double cf_vector_sum(const cf_context *context, size_t size, const double *values,
                     const double *weights) {
    const size_t length = size / SUM_PIECES + LEAST_PIECE;
    const size_t pieces = size / length + 1;
    double_double sums[SUM_PIECES];
#pragma omp parallel for num_threads(cf_context_threads_for(context, SUM_NANOSECONDS *(double)size))
    for (size_t piece = 0; piece < pieces; piece++) {
        const size_t end = piece + 1 < pieces ? (piece + 1) * length : size;
        double_double sum = {0, 0};
        for (size_t entry = piece * length; entry < end; entry++) {
            compensated_add(&sum, weights != NULL ? values[entry] * weights[entry] : values[entry]);
        }
        sums[piece] = sum;
    }
    double_double total = {0, 0};
    for (size_t piece = 0; piece < pieces; piece++) {
        compensated_add(&total, sums[piece].high);
        total.low += sums[piece].low;
    }
    allreduce_double_doubles(context, &total, 1);
    return to_double(total);
}

static pass_sums dot(const void *data, size_t first, size_t end) {
    const operands *given = data;
    return (pass_sums){{partial_dot(given->first, given->second, first, end)}};
}

double cf_vector_dot(const cf_context *context, size_t size, const double *x, const double *y) {
    return run_shared_pass(context, size, dot, &(operands){x, y}).of[0];
}

static pass_sums find_most(const void *data, size_t first, size_t end) {
    const double *values = data;
    double most = 0;
    for (size_t entry = first; entry < end; entry++) {
        most = at_least(fabs(values[entry]), most);
    }
    return (pass_sums){.most = most};
}

double cf_vector_most(const cf_context *context, size_t size, const double *values) {
    return run_shared_pass(context, size, find_most, values).most;
}

static pass_sums scale(const void *data, size_t first, size_t end) {
    const operands given = *(const operands *)data;
    for (size_t entry = first; entry < end; entry++) {
        given.into[entry] = given.first != NULL ? given.number * given.first[entry] : given.number;
    }
    return (pass_sums){{0}};
}

void cf_vector_scale(const cf_context *context, size_t size, double factor, const double *from,
                     double *into) {
    operands given = {from, .number = factor};
    given.into = into;
    (void)run_pass(context, size, scale, &given);
}

static pass_sums add(const void *data, size_t first, size_t end) {
    const operands given = *(const operands *)data;
    for (size_t entry = first; entry < end; entry++) {
        given.into[entry] += given.number * given.first[entry];
    }
    return (pass_sums){{0}};
}

void cf_vector_add(const cf_context *context, size_t size, double factor, const double *x,
                   double *y) {
    (void)run_pass(context, size, add, &(operands){x, NULL, factor, y});
}

static pass_sums find_worst_error(const void *data, size_t first, size_t end) {
    const operands given = *(const operands *)data;
    double worst = 0;
    for (size_t entry = first; entry < end; entry++) {
        const double error = given.second[entry];
        worst = error > given.number ? at_least(error / given.first[entry], worst) : worst;
    }
    return (pass_sums){.most = worst};
}

double cf_vector_worst_error(const cf_context *context, size_t size, const double *values,
                             const double *errors) {
    const double least = UNDERFLOW_GUARD * fmax(cf_vector_most(context, size, values), 1);
    return run_shared_pass(context, size, find_worst_error, &(operands){values, errors, least})
        .most;
}
