/* An importance sample of the states: first the mass of the tail, and then a head and a tail to
 * match. Each is drawn in proportion to a low power of its weight, so that rare states appear too.
 * The draws follow a low-discrepancy sequence, and need no seed. */
#include "ritz/start/trial_fit.h"

/* The inverse of the plastic number. Multiples of it and of its square spread evenly. */
static const double TURN = 0.7548776662466927;

/* weight^(3/8) */
static double temper(double weight) {
    const double root = sqrt(sqrt(weight));
    return root * sqrt(root);
}

/* The heads or the tails, with sums[i] the tempered weight of those before i. */
typedef struct {
    const factor *part;
    const double *weights;
    double *sums;
} urn;

static void fill(const urn *members) {
    for (size_t member = 0; member < factor_members(members->part); member++) {
        members->sums[member + 1] = members->sums[member] + temper(members->weights[member]);
    }
}

static double sum_of_mass(const urn *members, int mass) {
    const uint32_t *first = members->part->first + factor_group(mass, 0);
    return members->sums[first[2]] - members->sums[first[0]];
}

/* The one of first ... end - 1 that lies at a fraction of their sum. */
static uint32_t find(const double *sums, uint32_t first, uint32_t end, double fraction) {
    const double wanted = sums[first] + fraction * (sums[end] - sums[first]);
    while (end - first > 1) {
        const uint32_t middle = first + (end - first) / 2;
        *(sums[middle] <= wanted ? &first : &end) = middle;
    }
    return first;
}

/* Multiplies `ratio` by the member's weight over its chance. */
static uint32_t draw_member(const urn *members, int mass, double turns, double *ratio) {
    const uint32_t *first = members->part->first + factor_group(mass, 0);
    const uint32_t member = find(members->sums, first[0], first[2], turns - floor(turns));
    const double weight = members->weights[member];
    *ratio *= weight > 0 ? weight / temper(weight) * sum_of_mass(members, mass) : 0;
    return member;
}

cf_status cf_blocks_sample(cf_context *context, const block_chain *blocks, size_t count,
                           block_draw *draws) {
    const int particles = blocks->rates.particles;
    SCRATCH(scratch, context);
    const urn urns[2] = {
        {&blocks->heads, blocks->head_weight, NEW(&scratch, double, blocks->head_stride)},
        {&blocks->tails, blocks->tail_weight, NEW(&scratch, double, blocks->tail_stride)}};
    double *masses = NEW(&scratch, double, particles + 2);
    TRY(scratch.status);
#pragma omp parallel for num_threads(blocks->interface.threads)
    for (int which = 0; which < 2; which++) {
        fill(&urns[which]);
    }
    for (int mass = 0; mass <= particles; mass++) {
        masses[mass + 1] = masses[mass] + sqrt(temper(blocks->block_weight[mass]) *
                                               sum_of_mass(&urns[0], particles - mass) *
                                               sum_of_mass(&urns[1], mass));
    }
#pragma omp parallel for num_threads(blocks->interface.threads)
    for (size_t which = 0; which < count; which++) {
        block_draw *draw = &draws[which];
        const double place = (double)which + 0.5;
        const int mass = draw->tail_mass =
            (int)find(masses, 0, (uint32_t)particles + 1, place / (double)count);
        const double chance = (masses[mass + 1] - masses[mass]) / masses[particles + 1];
        draw->weight = blocks->block_weight[mass] / (chance * (double)count);
        draw->head = draw_member(&urns[0], particles - mass, place * TURN, &draw->weight);
        draw->tail = draw_member(&urns[1], mass, place * TURN * TURN, &draw->weight);
        if (chain_is_lumped(blocks->kind)) {
            draw->weight *= blocks->followed.head[draw->head] + blocks->followed.tail[draw->tail];
        }
    }
    return CF_OK;
}

void cf_blocks_drawn_state(const block_chain *blocks, const block_draw *draw, chain_state *state) {
    cf_factor_member(&blocks->heads, draw->head, blocks->rates.particles - draw->tail_mass, state);
    for (int size = blocks->cut; size >= 1; size--) {
        const int count = blocks->parts[(size_t)(size - 1) * blocks->tail_stride + draw->tail];
        cf_partition_change(size, count, &state->rest);
    }
}
