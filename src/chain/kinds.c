#include "chain/kinds.h"

const chain_kind *const cf_chain_kinds[] = {
    [CF_CHAIN_CONFIGURATION] = &(const chain_kind){.name = "configuration"},
    [CF_CHAIN_TOGETHER] = &cf_together_chain,
    [CF_CHAIN_APART] = &cf_apart_chain,
    [CF_CHAIN_LUMPED_TOGETHER] = &cf_lumped_together_chain,
    [CF_CHAIN_LUMPED_APART] = &cf_lumped_apart_chain,
};

const int cf_chain_kind_count = sizeof cf_chain_kinds / sizeof(const chain_kind *);
