/* The operator's walk through its states, and its census, against the rows of the chain. */
#include "kronecker/states.h"
#include "support/fixtures.h"

SUITE(block_states);

typedef struct {
    cf_chain chain;
    block_chain *blocks;
    block_states states;
    size_t *place;
    size_t visits;
} both_orders;

static void build(uint64_t *seed, cf_chain_kind kind, both_orders *both) {
    const int particles = random_between(seed, 2, 24);
    const int cap = random_between(seed, 2, particles);
    const cf_model *model = named_model("constant", particles, cap, 1);
    *both = (both_orders){0};
    OK(cf_chain_build(&memory, model, kind, &both->chain));
    OK(cf_blocks_create(&memory, model, kind, random_between(seed, 1, smaller(cap, MOST_CUT)), 1,
                        &both->blocks));
    OK(cf_blocks_places(&memory, both->blocks, &both->chain, &both->place));
    OK(cf_block_states_create(&memory, both->blocks, &both->states));
}

static void check_place(void *data, size_t place, const chain_state *state) {
    both_orders *both = data;
    chain_state found;
    cf_block_states_at(&both->states, place, &found);
    TRUE(both->place[cf_chain_row(&both->chain, state)] == place);
    TRUE(both->place[cf_chain_row(&both->chain, &found)] == place);
    both->visits++;
}

Test(block_states, every_state_is_visited_at_its_place) {
    uint64_t seed = 1;
    for (int draw = 0; draw < 60; draw++) {
        both_orders both;
        build(&seed, (cf_chain_kind)(draw % 3), &both);
        for (size_t task = 0; task < both.blocks->interface.tasks; task++) {
            cf_block_states_visit(&both.states, task, check_place, &both);
        }
        TRUE(both.visits == both.chain.count);
        cf_arena_close(&memory);
    }
}

Test(block_states, the_census_matches_the_rows) {
    uint64_t seed = 2;
    for (int draw = 0; draw < 60; draw++) {
        both_orders both;
        build(&seed, CF_CHAIN_CONFIGURATION, &both);
        const int particles = both.chain.model->particles;
        const size_t length = bipartite_length(&both.blocks->interface);
        double *values = NEW(&memory, double, length);
        double sums[72] = {0};
        double expected[72] = {0};
        for (size_t row = 0; row < both.chain.count; row++) {
            values[both.place[row]] = random_uniform(&seed);
        }
        OK(cf_block_census(&both.states, values, sums));
        for (chain_cursor at = {&both.chain, 0, both.chain.rows}; cf_chain_next(&at);) {
            const double value = values[both.place[at.row]];
            expected[cf_partition_clusters(&at.state.rest) - 1] += value;
            expected[particles + both.chain.rates.max_size + at.state.rest.runs[0].size - 1] +=
                value;
            for (int run = 0; run < at.state.rest.distinct; run++) {
                const part_run parts = at.state.rest.runs[run];
                expected[particles + parts.size - 1] += value * parts.count;
            }
        }
        for (size_t which = 0; which < 72; which++) {
            CLOSE(sums[which], expected[which], 1e-13);
        }
        cf_arena_close(&memory);
    }
}
