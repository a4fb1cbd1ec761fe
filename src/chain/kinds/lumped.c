/* The chains of Hoze and Holcman: a configuration alone, with the pair anywhere in it. */
#include "chain/kinds.h"

static double pairs_together(double together, double all) {
    (void)all;
    return together;
}

static double pairs_apart(double together, double all) {
    return all - together;
}

static double arrival_together(const pair_inflow *inflow, const int tagged[2]) {
    double flow = 0;
    (void)tagged;
    for (int run = 0; run < inflow->whole->distinct; run++) {
        flow += cf_together_chain.arrival(inflow, (int[]){inflow->whole->runs[run].size, 0});
    }
    return flow;
}

static double arrival_apart(const pair_inflow *inflow, const int tagged[2]) {
    const part_run *end = inflow->whole->runs + inflow->whole->distinct;
    double flow = 0;
    (void)tagged;
    for (const part_run *first = inflow->whole->runs; first < end; first++) {
        for (const part_run *second = first + (first->count == 1); second < end; second++) {
            flow += inflow->flow(inflow, first->size, second->size, false);
        }
    }
    return flow;
}

const chain_kind cf_lumped_together_chain = {
    "lumped-together", 0, ABSORBS_PARTING, .followed = pairs_together, .arrival = arrival_together};
const chain_kind cf_lumped_apart_chain = {"lumped-apart", 0, ABSORBS_JOINING,
                                          .followed = pairs_apart, .arrival = arrival_apart};
