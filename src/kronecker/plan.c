/* Chooses the cut. A low one gives many heads and few rows in a block, and a high one many tails
 * and short rows. */
#include "base/minmax.h"
#include "kronecker/blocks.h"

static const double ROW_COST = 1.1;   /* to combine rows, for each entry and each small size */
static const double EDGE_COST = 0.13; /* to combine columns, for each row and each edge */
static const double START_COST = 16;  /* to start on a row */
/* The cost charged to each product for a byte of the tables, which take time to build and
 * memory. */
static const double BYTE_COSTS[] = {[FEW_PRODUCTS] = 2, [MANY_PRODUCTS] = 0.4};

/* Multiplies a generating function by 1 / (1 - x^size). */
static void allow_size(int size, int particles, double *counts) {
    for (int n = size; n <= particles; n++) {
        counts[n] += counts[n - size];
    }
}

/* Each of the two parities fills whole vectors. */
static double padded(double count) {
    return 2 * TILE_ROWS * ceil(count / (2 * TILE_ROWS));
}

/* The cost of a cut: the nanoseconds of a product, by a fitted model, plus the charge for its
 * tables. Infinite if an index would overflow. */
static double assess(const cf_context *context, const cf_model *model, int tags,
                     const double *heads, const double *tails, block_use use, block_plan *plan) {
    const int particles = model->particles;
    const int cut = plan->cut;
    double product = 0;
    double all_heads = 0;
    double all_tails = 0;
    double widest = 0;
    double largest_block = 0;
    double edges = 0;
    for (int mass = 0; mass <= particles; mass++) {
        const double rows = tails[particles - mass];
        all_heads += heads[mass];
        all_tails += tails[mass];
        widest = fmax(widest, heads[mass]);
        largest_block = fmax(largest_block, heads[mass] * rows);
        /* A head has about this many different clusters. */
        const double clusters =
            tags + fmin(model->max_size - cut, fmin(mass / (cut + 1.0), 0.4 * sqrt(mass)));
        const double own_edges =
            heads[mass] * (0.75 * (clusters + 1) * cut + clusters * clusters / 2);
        edges += own_edges;
        product += padded(rows) * (ROW_COST * cut * padded(heads[mass]) + EDGE_COST * own_edges) +
                   START_COST * cut * rows * sqrt(heads[mass]);
    }
    const double labels = cf_blocks_count_labels(particles, model->max_size, tags, cut);
    const double head_bytes = 36 + 16 * cut; /* its diagonals, with their cross terms */
    const double tail_bytes = 36 + 10 * cut; /* its diagonals, its counts and its neighbours */
    const double tables = edges * sizeof(head_edge) +
                          labels * (3 * sizeof(double) + 2 * sizeof(float)) +
                          all_heads * head_bytes + all_tails * tail_bytes;
    /* The lists of heads with a part, and later the statistics of a trial function, are held for a
     * while. */
    plan->bytes = tables + 32 * all_heads +
                  context->threads * 8.0 *
                      (double)blocks_workspace_doubles((size_t)fmin(widest / 2 + 64, 1e12));
    if (labels >= 1 << EDGE_LABEL_BITS || widest >= 1 << EDGE_HEAD_BITS ||
        fmax(fmax(all_heads, all_tails), largest_block / 2) > INT32_MAX) {
        return HUGE_VAL;
    }
    return product + BYTE_COSTS[use] * tables;
}

cf_status cf_blocks_plan(cf_context *context, const cf_model *model, cf_chain_kind kind,
                         block_use use, block_plan *plan) {
    const int particles = model->particles;
    SCRATCH(scratch, context);
    double *heads = NEW(&scratch, double, particles + 1);
    double *tails = NEW(&scratch, double, particles + 1);
    TRY(scratch.status);
    double least_cost = HUGE_VAL;
    tails[0] = 1;
    for (int cut = 1; cut <= smaller(model->max_size, MOST_CUT); cut++) {
        allow_size(cut, particles, tails);
        for (int mass = 0; mass <= particles; mass++) {
            heads[mass] = tags_with_mass(kind_of(kind)->tags, mass, model->max_size);
        }
        for (int size = cut + 1; size <= model->max_size; size++) {
            allow_size(size, particles, heads);
        }
        block_plan candidate = {.cut = cut};
        const double cost =
            assess(context, model, kind_of(kind)->tags, heads, tails, use, &candidate);
        if (cost < least_cost) {
            least_cost = cost;
            *plan = candidate;
        }
    }
    if (isinf(least_cost)) {
        return FAIL(context, CF_ERROR_TOO_LARGE,
                    "the %s chain has too many states for the matrix-free tables; use a smaller N, "
                    "or a size cap",
                    kind_of(kind)->name);
    }
    return CF_OK;
}
