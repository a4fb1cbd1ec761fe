/* Finds the low-rank form of a kernel from a sample of sizes. Before it is used on any pair of
 * sizes, it is verified against the kernel there.
 *
 * The matrices are tiny, so they are factorised here. OpenBLAS would reserve a large buffer, and a
 * simulation must run without one. */
#include "base/minmax.h"
#include "chain/gillespie/rate_cache.h"

enum {
    SAMPLES = 24,
    MOST_SAMPLED_SIZE = 500
};

/* The relative residual at which a column of the sample counts as dependent, and a rate as
 * exact. */
static const double RANK_TOLERANCE = 1e-12;
static const double RATE_TOLERANCE = 1e-10;

/* Distinct sizes, in nearly geometric progression. */
static int sample_sizes(const cf_model *model, int sizes[SAMPLES]) {
    const int most = smaller(MOST_SAMPLED_SIZE, model->max_size / 4);
    const int count = smaller(SAMPLES, most);
    for (int which = 0; which < count; which++) {
        sizes[which] = larger(which + 1, (int)pow(most, which / (SAMPLES - 1.0)));
    }
    return count;
}

static double dot(int count, const double *left, const double *right) {
    double sum = 0;
    for (int place = 0; place < count; place++) {
        sum += left[place] * right[place];
    }
    return sum;
}

/* Finds independent columns by Gram-Schmidt with pivoting, and returns the rank, or 0 if it is over
 * MOST_RANK. The matrix is symmetric, so its submatrix on those indices is invertible. */
static int choose_pivots(rate_cache *cache, int count, const int *sizes) {
    double sample[SAMPLES * SAMPLES] = {0};
    double scales[SAMPLES] = {0};
    for (int entry = 0; entry < count * count; entry++) {
        sample[entry] = cf_rate_cache_merging(cache, sizes[entry / count], sizes[entry % count]);
        scales[entry / count] =
            fmax(scales[entry / count], fmax(sqrt(sample[entry]), UNDERFLOW_GUARD));
    }
    for (int entry = 0; entry < count * count; entry++) {
        sample[entry] = sample[entry] / scales[entry / count] / scales[entry % count];
    }
    double first_norm = 0;
    for (int rank = 0;; rank++) {
        double pivot[SAMPLES] = {0};
        double norm = 0;
        int chosen = 0;
        for (int column = 0; column < count; column++) {
            const double *own = &sample[(ptrdiff_t)column * count];
            const double length = sqrt(dot(count, own, own));
            chosen = length > norm ? column : chosen;
            norm = fmax(norm, length);
        }
        first_norm = fmax(first_norm, norm);
        if (norm <= RANK_TOLERANCE * first_norm) {
            return rank;
        }
        if (rank == MOST_RANK) {
            return 0;
        }
        cache->factors.pivots[rank] = sizes[chosen];
        for (int row = 0; row < count; row++) {
            pivot[row] = sample[chosen * count + row] / norm;
        }
        for (int column = 0; column < count; column++) {
            double *own = &sample[(ptrdiff_t)column * count];
            const double along = dot(count, pivot, own);
            for (int row = 0; row < count; row++) {
                own[row] -= along * pivot[row];
            }
        }
    }
}

/* Turns [A I] into [I A^-1], by Gauss-Jordan elimination with row pivoting. False if A is
 * singular. */
static bool invert(int order, double rows[MOST_RANK][2 * MOST_RANK]) {
    for (int step = 0; step < order; step++) {
        int best = step;
        for (int row = step + 1; row < order; row++) {
            best = fabs(rows[row][step]) > fabs(rows[best][step]) ? row : best;
        }
        const double pivot = rows[best][step];
        if (!isnormal(pivot)) {
            return false;
        }
        for (int column = 0; column < 2 * order; column++) {
            const double scaled = rows[best][column] / pivot;
            rows[best][column] = rows[step][column];
            rows[step][column] = scaled;
        }
        for (int row = 0; row < order; row++) {
            const double factor = row == step ? 0 : rows[row][step];
            for (int column = 0; column < 2 * order; column++) {
                rows[row][column] -= factor * rows[step][column];
            }
        }
    }
    return true;
}

void cf_factors_find(rate_cache *cache) {
    kernel_factors *factors = &cache->factors;
    int sizes[SAMPLES];
    double rows[MOST_RANK][2 * MOST_RANK] = {{0}};
    const int count = sample_sizes(cache->model, sizes);
    const int rank = count > MOST_RANK ? choose_pivots(cache, count, sizes) : 0;
    for (int row = 0; row < rank; row++) {
        for (int column = 0; column < rank; column++) {
            rows[row][column] =
                cf_rate_cache_merging(cache, factors->pivots[row], factors->pivots[column]);
        }
        rows[row][rank + row] = 1;
    }
    factors->rank = invert(rank, rows) ? rank : 0;
    for (int row = 0; row < factors->rank; row++) {
        for (int column = 0; column < rank; column++) {
            factors->inverse[row][column] = rows[row][rank + column];
        }
    }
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
            image[row] += factors->inverse[row][column] * features[column];
        }
        features[MOST_RANK] += features[row] * image[row];
    }
}

bool cf_factors_verify(rate_cache *cache, int size, int most) {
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
