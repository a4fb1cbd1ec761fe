/* The sizes k1 <= k2 of the pair's clusters, and a partition of the rest, until they meet. */
#include "chain/kinds.h"

static double retention(int size, int kept) {
    return (double)kept / size;
}

static double placings(const int tagged[2]) {
    return (tagged[0] == tagged[1] ? 1.0 : 2.0) * tagged[0] * tagged[1];
}

static double arrival(const pair_inflow *inflow, const int tagged[2]) {
    return inflow->flow(inflow, tagged[0], tagged[1], false);
}

const chain_kind cf_apart_chain = {"apart", 2, ABSORBS_JOINING, retention, placings, NULL, arrival};
