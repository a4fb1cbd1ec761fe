#include "kronecker/labels.h"

typedef struct {
    int particles, max_size, tags, cut;
} label_space;

/* One more than the most ways in which the merge, and the split, can happen in one head. */
typedef struct {
    double merges, splits;
} label_range;

static bool occurs(const label_space *space, merge_kind kind) {
    if (kind.tagged) {
        return space->tags > 0;
    }
    return kind.i > space->cut && kind.j <= kind.i;
}

static label_range range_of(const label_space *space, merge_kind kind) {
    const double mass = space->particles;
    const double partners = kind.j > space->cut ? floor(mass / kind.j) : 1;
    if (kind.tagged) {
        return (label_range){space->tags * partners + 1, space->tags + 1};
    }
    const double merges =
        kind.j > space->cut ? floor(mass * mass / (4.0 * kind.i * kind.j)) : floor(mass / kind.i);
    return (label_range){fmax(merges, partners * (partners - 1) / 2 * (kind.i == kind.j)) + 1,
                         floor(mass / (kind.i + kind.j)) + 1};
}

/* The rate of one way to split, in unit[0], and of one way to merge, in unit[1]. */
static void unit_rates(const block_chain *blocks, merge_kind kind, double unit[2]) {
    const int i = kind.i;
    const int whole = kind.i + kind.j;
    unit[0] = rates_split(&blocks->rates, i, kind.j);
    unit[1] = rates_merge(&blocks->rates, i, kind.j);
    if (kind.tagged) {
        unit[0] *= i == kind.j ? 2 : 1;
        unit[0] *= kind_of(blocks->kind)->retention(whole, i);
    }
}

static void fill_labels(const label_table *work, merge_kind kind, size_t first, label_range range) {
    const size_t splits = (size_t)range.splits;
    double unit[2];
    unit_rates(work->blocks, kind, unit);
    work->kinds[label_kind_place(work, kind)] = (label_block){(uint32_t)first, (uint32_t)splits};
    for (size_t label = 0; label < (size_t)(range.merges * range.splits); label++) {
        const size_t ways[2] = {label % splits, label / splits};
        for (int merge = 0; merge < 2; merge++) {
            const double rate = unit[merge] * (double)ways[merge];
            work->blocks->label_rates[merge][first + label] = rate;
            work->blocks->single_label_rates[merge][first + label] = (float)fmin(rate, FLT_MAX);
        }
        double *const *rates = work->blocks->label_rates;
        rates[2][first + label] = sqrt(rates[0][first + label]) * sqrt(rates[1][first + label]);
    }
}

/* Counts the labels, and fills in their rates if there is a table. */
static double lay_out_labels(const label_space *space, const label_table *work) {
    double count = 0;
    for (int i = 1; i < space->max_size; i++) {
        for (int choice = 2; i + choice / 2 <= space->max_size; choice++) {
            const merge_kind kind = {choice % 2 == 1, i, choice / 2};
            if (occurs(space, kind)) {
                const label_range range = range_of(space, kind);
                if (work != NULL) {
                    fill_labels(work, kind, (size_t)count, range);
                }
                count += range.merges * range.splits;
            }
        }
    }
    return count;
}

double cf_blocks_count_labels(int particles, int max_size, int tags, int cut) {
    return lay_out_labels(&(label_space){particles, max_size, tags, cut}, NULL);
}

cf_status cf_labels_create(arena *owner, arena *table_owner, block_chain *blocks,
                           label_table *table) {
    const label_space space = {blocks->rates.particles, blocks->rates.max_size, blocks->heads.tags,
                               blocks->cut};
    const double labels = lay_out_labels(&space, NULL);
    *table = (label_table){blocks, NEW(table_owner, label_block,
                                       2 * rates_place(&blocks->rates, space.max_size + 1, 0))};
    TRY(table_owner->status);
    for (int merge = 0; merge < 2; merge++) {
        blocks->label_rates[merge] = NEW(owner, double, labels);
        blocks->single_label_rates[merge] = NEW(owner, float, labels);
    }
    blocks->label_rates[2] = NEW(owner, double, labels);
    TRY(owner->status);
    (void)lay_out_labels(&space, table);
    return CF_OK;
}
