/* The skeleton of a kernel of low rank. A sample suggests it, and it is then held against the
 * kernel itself, for every pair of sizes on which it is used. */
#include "base/minmax.h"
#include "chain/gillespie/rate_cache.h"

#include <gsl/gsl_linalg.h>

enum {
    SAMPLES = 24,
    MOST_SAMPLED_SIZE = 500
};

/* What is left of a column of the sample, and of a rate, when they count as exact. */
static const double RANK_TOLERANCE = 1e-12;
static const double RATE_TOLERANCE = 1e-10;

/* They rise, by a constant factor where they can. */
static int sample_sizes(const cf_model *model, int sizes[SAMPLES]) {
    const int most = smaller(MOST_SAMPLED_SIZE, model->max_size / 4);
    const int count = smaller(SAMPLES, most);
    for (int which = 0; which < count; which++) {
        sizes[which] = larger(which + 1, (int)pow(most, which / (SAMPLES - 1.0)));
    }
    return count;
}

/* QR with pivoting finds independent columns. In a symmetric matrix they cross the same rows in a
 * block that can be inverted. */
static int choose_pivots(rate_cache *cache, int count, const int *sizes) {
    double sample[SAMPLES * SAMPLES];
    double room[2][SAMPLES];
    double scales[SAMPLES] = {0};
    size_t order[SAMPLES];
    for (int entry = 0; entry < count * count; entry++) {
        sample[entry] = cf_rate_cache_merging(cache, sizes[entry / count], sizes[entry % count]);
        scales[entry / count] =
            fmax(scales[entry / count], fmax(sqrt(sample[entry]), UNDERFLOW_GUARD));
    }
    for (int entry = 0; entry < count * count; entry++) {
        sample[entry] = sample[entry] / scales[entry / count] / scales[entry % count];
    }
    gsl_matrix_view matrix = gsl_matrix_view_array(sample, (size_t)count, (size_t)count);
    gsl_vector_view reflections = gsl_vector_view_array(room[0], (size_t)count);
    gsl_vector_view norms = gsl_vector_view_array(room[1], (size_t)count);
    int rank = 0;
    (void)gsl_linalg_QRPT_decomp(&matrix.matrix, &reflections.vector,
                                 &(gsl_permutation){(size_t)count, order}, &(int){0},
                                 &norms.vector);
    for (; rank < count && fabs(sample[rank * count + rank]) > RANK_TOLERANCE * fabs(sample[0]);
         rank++) {
        if (rank == MOST_RANK) {
            return 0;
        }
        cache->factors.pivots[rank] = sizes[order[rank]];
    }
    return rank;
}

void cf_factors_find(rate_cache *cache) {
    kernel_factors *factors = &cache->factors;
    int sizes[SAMPLES];
    double block[MOST_RANK * MOST_RANK];
    size_t order[MOST_RANK];
    const int count = sample_sizes(cache->model, sizes);
    const size_t rank = count > MOST_RANK ? (size_t)choose_pivots(cache, count, sizes) : 0;
    if (rank == 0) {
        return;
    }
    for (size_t entry = 0; entry < rank * rank; entry++) {
        block[entry] = cf_rate_cache_merging(cache, factors->pivots[entry / rank],
                                             factors->pivots[entry % rank]);
    }
    gsl_matrix_view matrix = gsl_matrix_view_array(block, rank, rank);
    gsl_matrix_view inverse =
        gsl_matrix_view_array_with_tda(&factors->middle[0][0], rank, rank, MOST_RANK + 1);
    gsl_permutation rows = {rank, order};
    (void)gsl_linalg_LU_decomp(&matrix.matrix, &rows, &(int){0});
    for (size_t row = 0; row < rank; row++) {
        if (!isnormal(block[row * rank + row])) {
            return;
        }
    }
    (void)gsl_linalg_LU_invert(&matrix.matrix, &rows, &inverse.matrix);
    factors->rank = (int)rank;
}

/* Sets u(size), and gives W u(size). */
static void describe(rate_cache *cache, int size, double image[MOST_RANK]) {
    const kernel_factors *factors = &cache->factors;
    double *features = factors->features[size];
    for (int which = 0; which < factors->rank; which++) {
        features[which] = cf_rate_cache_merging(cache, size, factors->pivots[which]);
    }
    features[MOST_RANK] = 0;
    for (int row = 0; row < factors->rank; row++) {
        image[row] = 0;
        for (int column = 0; column < factors->rank; column++) {
            image[row] += factors->middle[row][column] * features[column];
        }
        features[MOST_RANK] += features[row] * image[row];
    }
}

bool cf_factors_cover(rate_cache *cache, int size, int most) {
    kernel_factors *factors = &cache->factors;
    const cf_model *model = cache->model;
    double image[MOST_RANK] = {0};
    double unused[MOST_RANK];
    for (int which = 0; which < factors->rank; which++) {
        if (size + factors->pivots[which] > model->max_size) {
            return false;
        }
    }
    describe(cache, size, image);
    for (int other = cache->sizes[size].checked + 1;
         other <= smaller(most, model->particles - size); other++) {
        const double rate = cf_rate_cache_merging(cache, size, other);
        double sum = 0;
        double magnitude = 0;
        if (factors->features[other][MOST_RANK] == 0) {
            describe(cache, other, unused);
        }
        for (int which = 0; which < factors->rank; which++) {
            sum += image[which] * factors->features[other][which];
            magnitude += fabs(image[which]) * factors->features[other][which];
        }
        if (!(fabs(sum - rate) <=
              RATE_TOLERANCE * (rate > 0 ? rate : RANK_TOLERANCE * magnitude))) {
            factors->rank = 0;
            return false;
        }
    }
    cache->sizes[size].checked = most;
    return true;
}
