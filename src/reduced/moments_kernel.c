/* The inner loops of the reduced chain's means. Equations are those of docs/methods/reduced.md. */
#include "reduced/moments.h"

enum {
    LANES = VECTOR_BYTES / sizeof(double),
    PARTS = POINTS / LANES /* vectors in a row of nodes */
};

typedef double lanes __attribute__((vector_size(VECTOR_BYTES), aligned(8), may_alias));

typedef struct __attribute__((may_alias)) {
    lanes real[PARTS], imaginary[PARTS];
} complex_lanes;

/* The coefficients of (1 + theta . phi(x)) (1 + theta . phi(y)). */
void SIMD_NAME(cf_feature_kernel)(const level_basis *basis, const double *functions, size_t stride,
                                  pair_run run, const double *weights, double *features) {
    const int count = run.count;
    const double *at_x = functions + run.first;
    const double *at_y = functions + (run.sum - run.first);
    for (int feature = 0; feature < basis->features; feature++) {
        const struct feature_pair pair = basis->pairs[feature];
        const double *first_x = at_x + (size_t)pair.first * stride;
        const double *first_y = at_y + (size_t)pair.first * stride;
        const double *second_x = at_x + (size_t)pair.second * stride;
        const double *second_y = at_y + (size_t)pair.second * stride;
        const double share = pair.first == pair.second ? 0.5 : 1;
        double *row = features + (size_t)feature * (size_t)count;
#pragma omp simd
        for (int k = 0; k < count; k++) {
            row[k] = share * weights[k] * (first_x[k] * second_y[-k] + second_x[k] * first_y[-k]);
        }
    }
}

static inline void add_product(const at_points *first, const at_points *second,
                               complex_lanes *sum) {
    const complex_lanes *x = (const complex_lanes *)first;
    const complex_lanes *y = (const complex_lanes *)second;
    for (int part = 0; part < PARTS; part++) {
        sum->real[part] += x->real[part] * y->real[part] - x->imaginary[part] * y->imaginary[part];
        sum->imaginary[part] +=
            x->real[part] * y->imaginary[part] + x->imaginary[part] * y->real[part];
    }
}

static inline void store_scaled(const complex_lanes *sum, double scale, at_points *into) {
    for (int part = 0; part < PARTS; part++) {
        ((complex_lanes *)into)->real[part] = scale * sum->real[part];
        ((complex_lanes *)into)->imaginary[part] = scale * sum->imaginary[part];
    }
}

void SIMD_NAME(cf_geometric_kernel)(const at_points *z, size_t groups, size_t count,
                                    at_points *rows) {
    for (size_t row = 1; row < count; row++) {
        for (size_t group = 0; group < groups; group++) {
            complex_lanes product = {0};
            add_product(&z[group], &rows[(row - 1) * groups + group], &product);
            store_scaled(&product, 1, &rows[row * groups + group]);
        }
    }
}

/* Equation (9). */
void SIMD_NAME(cf_power_kernel)(const level_basis *basis, node_table cluster, int exponent,
                                int height, const at_points *constant, const at_points *before,
                                at_points *powers) {
    const size_t count = (size_t)basis->count;
    powers[0] = *constant;
    for (size_t right = 1; right < count; right++) {
        const struct basis_term *term = &basis->terms[right];
        complex_lanes sum = {0};
        add_product(&cluster.entries[(size_t)term->ways[1].feature * cluster.stride],
                    &before[term->ways[1].quotient], &sum);
        store_scaled(&sum, (double)exponent / term->exponent, &powers[right]);
    }
    for (size_t left = 1; left < count; left++) {
        const struct basis_term *term = &basis->terms[left];
        const at_points *row =
            cluster.entries + (size_t)(term->ways[1].feature * cluster.columns) * cluster.stride;
        const at_points *parent = before + (size_t)term->ways[1].quotient * count;
        const double scale = (double)exponent / term->exponent;
        for (size_t right = 0; right < count && term->height >= height; right++) {
            const struct basis_term *other = &basis->terms[right];
            complex_lanes sum = {0};
            for (int way = 0; way < other->way_count[1]; way++) {
                add_product(&row[(size_t)other->ways[way].feature * cluster.stride],
                            &parent[other->ways[way].quotient], &sum);
            }
            store_scaled(&sum, scale, &powers[left * count + right]);
        }
    }
}

/* Equation (8). */
void SIMD_NAME(cf_product_kernel)(const level_basis *basis, const at_points *powers,
                                  node_table event, bool symmetric, double *sums) {
    const int count = basis->count;
    for (int left = 0; left < count; left++) {
        const struct basis_term *term = &basis->terms[left];
        for (int right = 0; right < (symmetric ? left + 1 : count); right++) {
            const struct basis_term *other = &basis->terms[right];
            complex_lanes sum = {0};
            for (int way = 0; way < term->way_count[event.degrees[0]]; way++) {
                const int row = term->ways[way].feature;
                const at_points *others = powers + (ptrdiff_t)term->ways[way].quotient * count;
                for (int second = 0; second < other->way_count[event.degrees[1]]; second++) {
                    const int column = other->ways[second].feature;
                    const int entry = event.columns > 0 ? row * event.columns + column
                                      : row > column    ? row * (row + 1) / 2 + column
                                                        : column * (column + 1) / 2 + row;
                    const complex_lanes *x =
                        (const complex_lanes *)&others[other->ways[second].quotient];
                    const complex_lanes *y =
                        (const complex_lanes *)&event.entries[(size_t)entry * event.stride];
                    for (int part = 0; part < PARTS; part++) {
                        sum.real[part] += x->real[part] * y->real[part];
                        sum.imaginary[part] += x->imaginary[part] * y->imaginary[part];
                    }
                }
            }
            lanes total = {0};
            for (int part = 0; part < PARTS; part++) {
                total += sum.real[part] - sum.imaginary[part];
            }
            for (int lane = 1; lane < LANES; lane++) {
                total[0] += total[lane];
            }
            sums[left * count + right] += total[0];
        }
    }
}
