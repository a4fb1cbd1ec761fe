/* The size k of the pair's cluster, and a partition of the rest, until the pair is parted. */
#include "chain/kinds.h"

static double retention(int size, int kept) {
    return kept * (kept - 1.0) / (size * (size - 1.0));
}

static double placings(const int tagged[2]) {
    return tagged[0] * (tagged[0] - 1.0);
}

static double arrival(const pair_inflow *inflow, const int tagged[2]) {
    double flow = 0;
    for (int i = 1; 2 * i <= tagged[0]; i++) {
        flow += inflow->flow(inflow, i, tagged[0] - i, true);
    }
    return flow;
}

const chain_kind cf_together_chain = {"together", 1,    ABSORBS_PARTING, retention,
                                      placings,   NULL, arrival};
