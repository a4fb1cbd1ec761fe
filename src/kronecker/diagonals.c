/* The exit rate, the absorption rate and the weight of every state, from tables over the heads and
 * over the tails: equations (9) and (10) of docs/methods/kronecker.md. */
#include "kronecker/blocks.h"

typedef struct {
    block_chain *blocks;
    bool of_heads;
    weight_table powers;
    int64_t *exponent; /* of each member's weight */
    int64_t *top;      /* the largest exponent of each mass */
} diagonal_builder;

/* The total rate of the events among some clusters. `parted` weighs each split by the ordered pairs
 * of particles that it parts, and `joined` each merge by those that it joins. */
typedef struct {
    double exit, parted, joined;
} cluster_rates;

static cluster_rates sum_rates(const rate_table *rates, const partition *clusters) {
    cluster_rates sum = {0, 0, 0};
    const part_run *end = clusters->runs + clusters->distinct;
    for (const part_run *first = clusters->runs; first < end; first++) {
        const int i = first->size;
        sum.exit += first->count * rates->breaking[i];
        sum.parted += first->count * rates->parting[i] * i * (i - 1.0);
        for (const part_run *second = first; second < end; second++) {
            const double rate = rates_merge(rates, i, second->size) * pairs_between(first, second);
            sum.exit += rate;
            sum.joined += rate * 2 * i * second->size;
        }
    }
    return sum;
}

/* What only a head has: its class, its absorption, and c_j of (9). */
static void fill_head(const block_chain *blocks, uint32_t member, const int tagged[2],
                      const partition *clusters) {
    const rate_table *rates = &blocks->rates;
    blocks->head_class[member] = (uint32_t)tags_place(blocks->sizes, tagged);
    if (tagged[0] > 0) {
        blocks->absorption.head[member] = rates_absorption(rates, blocks->kind, tagged);
    }
    for (int j = 1; j <= blocks->cut; j++) {
        const size_t place = (size_t)(j - 1) * blocks->head_stride + member;
        double merging = 0;
        double joining = 0;
        for (int run = 0; run < clusters->distinct; run++) {
            const int i = clusters->runs[run].size;
            const double rate = clusters->runs[run].count * rates_merge(rates, j, i);
            merging += rate;
            joining += rate * i;
        }
        blocks->exit.cross[place] = merging;
        if (blocks->absorption.cross != NULL) {
            blocks->absorption.cross[place] = 2 * j * joining;
        }
    }
}

static double *share(const diagonal_builder *work, const block_diagonal *diagonal) {
    return work->of_heads ? diagonal->head : diagonal->tail;
}

static void fill_member(void *data, uint32_t member, int mass, int parity,
                        const chain_state *state) {
    const diagonal_builder *work = data;
    const block_chain *blocks = work->blocks;
    (void)mass, (void)parity;
    partition clusters;
    cf_state_configuration(state, &clusters);
    const cluster_rates rates = sum_rates(&blocks->rates, &clusters);
    share(work, &blocks->exit)[member] = rates.exit;
    if (chain_is_lumped(blocks->kind)) {
        const bool together = chain_is_together(blocks->kind);
        const double pairs = cf_partition_pairs(&clusters);
        const double all_pairs = blocks->rates.particles * (blocks->rates.particles - 1.0);
        share(work, &blocks->absorption)[member] = together ? rates.parted : rates.joined;
        share(work, &blocks->followed)[member] =
            kind_of(blocks->kind)->followed(pairs, work->of_heads ? all_pairs : 0);
    }
    if (work->of_heads) {
        fill_head(blocks, member, state->tagged, &clusters);
    }
    const wide weight = cf_weights_product(&work->powers, blocks->kind, state);
    (work->of_heads ? blocks->head_weight : blocks->tail_weight)[member] = weight.mantissa.high;
    work->exponent[member] = weight.exponent;
}

/* Fills the tables of the heads, or of the tails. Each weight is scaled by the largest of its
 * mass. */
static cf_status fill_factor(cf_context *context, diagonal_builder *work) {
    const factor *part = work->of_heads ? &work->blocks->heads : &work->blocks->tails;
    double *weight = work->of_heads ? work->blocks->head_weight : work->blocks->tail_weight;
    SCRATCH(scratch, context);
    work->exponent = NEW(&scratch, int64_t, factor_members(part));
    TRY(scratch.status);
    TRY(cf_factor_visit(context, part, fill_member, work));
#pragma omp parallel for num_threads(work->blocks->interface.threads) schedule(dynamic)
    for (int mass = part->particles; mass >= 0; mass--) {
        const uint32_t *first = part->first + factor_group(mass, 0);
        int64_t top = WIDE_ZERO_EXPONENT;
        for (uint32_t member = first[0]; member < first[2]; member++) {
            top = work->exponent[member] > top ? work->exponent[member] : top;
        }
        for (uint32_t member = first[0]; member < first[2]; member++) {
            weight[member] = wide_shift(weight[member], work->exponent[member] - top);
        }
        work->top[mass] = top;
    }
    return CF_OK;
}

static cf_status allocate_diagonals(arena *owner, block_chain *blocks) {
    const size_t heads = blocks->head_stride;
    const size_t tails = blocks->tail_stride;
    const size_t cross = (size_t)blocks->cut * heads;
    blocks->exit = (block_diagonal){NEW(owner, double, heads), NEW(owner, double, tails),
                                    NEW(owner, double, cross)};
    blocks->absorption.head = NEW(owner, double, heads);
    if (chain_is_lumped(blocks->kind)) {
        blocks->absorption.tail = NEW(owner, double, tails);
        blocks->followed =
            (block_diagonal){NEW(owner, double, heads), NEW(owner, double, tails), NULL};
        blocks->absorption.cross =
            chain_is_together(blocks->kind) ? NULL : NEW(owner, double, cross);
    }
    blocks->head_class = NEW(owner, uint32_t, heads);
    blocks->head_weight = NEW(owner, double, heads);
    blocks->tail_weight = NEW(owner, double, tails);
    blocks->block_weight = NEW(owner, double, blocks->rates.particles + 1);
    return owner->status;
}

/* The total weight of some heads or tails, and the same weighted by their part of P. If the chain
 * is not lumped P is 1, and each has a half. */
typedef struct {
    double plain, followed;
} weight_sums;

static weight_sums sum_weights(uint32_t first, uint32_t end, const double *weight,
                               const double *followed) {
    weight_sums sums = {0, 0};
    for (uint32_t member = first; member < end; member++) {
        sums.plain += weight[member];
        sums.followed += weight[member] * (followed != NULL ? followed[member] : 0.5);
    }
    return sums;
}

/* The weight of the states with these tails and heads, without the block's factor. */
static double weigh_rows(const block_chain *blocks, weight_sums heads, uint32_t first,
                         uint32_t end) {
    const weight_sums tails = sum_weights(first, end, blocks->tail_weight, blocks->followed.tail);
    return heads.followed * tails.plain + heads.plain * tails.followed;
}

/* Scales the weights to sum to 1, and gives each tile its density. */
static cf_status normalise(cf_context *context, const block_chain *blocks) {
    const int particles = blocks->rates.particles;
    SCRATCH(scratch, context);
    weight_sums *heads = NEW(&scratch, weight_sums, particles + 1);
    TRY(scratch.status);
    double total = 0;
    for (int mass = 0; mass <= particles; mass++) {
        const uint32_t *head = blocks->heads.first + factor_group(particles - mass, 0);
        const uint32_t *tail = blocks->tails.first + factor_group(mass, 0);
        heads[mass] = sum_weights(head[0], head[2], blocks->head_weight, blocks->followed.head);
        total += blocks->block_weight[mass] * weigh_rows(blocks, heads[mass], tail[0], tail[2]);
    }
    for (int mass = 0; mass <= particles && total > 0; mass++) {
        blocks->block_weight[mass] /= total;
    }
    for (block_tile *tile = blocks->tiles;
         tile < blocks->tiles + blocks->task_start[blocks->interface.tasks]; tile++) {
        const int mass = tile->group / 2;
        const uint32_t *head = blocks->heads.first + factor_group(particles - mass, 0);
        tile->density =
            blocks->block_weight[mass] *
            weigh_rows(blocks, heads[mass], tile->first, tile->first + (uint32_t)tile->rows) *
            blocks_states(blocks) / ((double)(head[2] - head[0]) * tile->rows);
    }
    return CF_OK;
}

cf_status cf_blocks_fill_diagonals(arena *owner, const cf_model *model, block_chain *blocks) {
    const int particles = model->particles;
    SCRATCH(scratch, owner->context);
    diagonal_builder heads = {
        .blocks = blocks, .of_heads = true, .top = NEW(&scratch, int64_t, particles + 1)};
    diagonal_builder tails = {.blocks = blocks, .top = NEW(&scratch, int64_t, particles + 1)};
    TRY(cf_weights_tabulate(&scratch, model, &heads.powers));
    tails.powers = heads.powers;
    TRY(allocate_diagonals(owner, blocks));
    TRY(fill_factor(owner->context, &heads));
    TRY(fill_factor(owner->context, &tails));
    int64_t top = 2 * WIDE_ZERO_EXPONENT;
    for (int mass = 0; mass <= particles; mass++) {
        tails.top[mass] += heads.top[particles - mass];
        top = tails.top[mass] > top ? tails.top[mass] : top;
    }
    for (int mass = 0; mass <= particles; mass++) {
        blocks->block_weight[mass] = wide_shift(1, tails.top[mass] - top);
    }
    return normalise(owner->context, blocks);
}
