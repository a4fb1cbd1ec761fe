#include "kronecker/factor.h"

#include "base/minmax.h"

static size_t ways_place(const factor *part, int position, int mass, int parity) {
    return (size_t)position * (size_t)factor_group(part->particles + 1, 0) +
           (size_t)factor_group(mass, parity & 1);
}

static uint32_t ways(const factor *part, int position, int mass, int parity) {
    return mass < 0 ? 0 : part->ways[ways_place(part, position, mass, parity)];
}

static int size_at(const factor *part, int position) {
    return part->leading + part->step * position;
}

cf_status cf_factor_count(arena *owner, factor *part) {
    const int groups = factor_group(part->particles + 1, 0);
    part->ways = NEW(owner, uint32_t, ways_place(part, part->size_count + 1, 0, 0));
    part->first = NEW(owner, uint32_t, groups + 1);
    TRY(owner->status);
    for (int mass = 0; mass <= part->particles; mass++) {
        part->ways[ways_place(part, part->size_count, mass, 0)] =
            (uint32_t)tags_with_mass(part->tags, mass, part->max_size);
    }
    for (int position = part->size_count - 1; position >= 0; position--) {
        for (int group = 0; group < groups; group++) {
            const int mass = group / 2;
            part->ways[ways_place(part, position, mass, group)] =
                ways(part, position + 1, mass, group) +
                ways(part, position, mass - size_at(part, position), group + 1);
        }
    }
    for (int group = 0; group < groups; group++) {
        part->first[group + 1] = part->first[group] + part->ways[group];
    }
    return CF_OK;
}

static int least_first_tag(const factor *part, int mass) {
    return part->tags == 2 ? larger(1, mass - part->max_size) : mass;
}

/* Counts the members that come earlier: at each position, those that agree so far and have more
 * parts of that size. */
uint32_t cf_factor_place(const factor *part, const chain_state *member, int mass, int parity) {
    const partition *parts = &member->rest;
    uint32_t place = 0;
    int position = 0;
    for (int seen = 0; seen < parts->distinct; seen++) {
        const part_run run = parts->runs[part->step < 0 ? seen : parts->distinct - 1 - seen];
        const int own = (run.size - part->leading) * part->step;
        place += ways(part, position, mass, parity) - ways(part, own, mass, parity);
        mass -= run.size * run.count;
        parity += run.count;
        place += ways(part, own, mass - run.size, parity + 1);
        position = own + 1;
    }
    place += ways(part, position, mass, parity) - ways(part, part->size_count, mass, parity);
    return place + (uint32_t)(member->tagged[0] - least_first_tag(part, mass));
}

void cf_factor_member(const factor *part, uint32_t member, int mass, chain_state *state) {
    int parity = member >= part->first[factor_group(mass, 1)];
    uint32_t place = member - part->first[factor_group(mass, parity)];
    cf_partition_first(0, &state->rest);
    for (int position = 0; position < part->size_count;) {
        const int size = size_at(part, position);
        const uint32_t with_another = ways(part, position, mass - size, parity + 1);
        if (place < with_another) {
            cf_partition_change(size, 1, &state->rest);
            mass -= size;
            parity++;
        } else {
            place -= with_another;
            position++;
        }
    }
    state->tagged[0] = least_first_tag(part, mass) + (int)place;
    state->tagged[1] = mass - state->tagged[0];
}

typedef struct {
    const factor *part;
    member_visitor *visit;
    void *data;
    int mass, parity;
    uint32_t member;
    chain_state state;
} traversal;

/* Completes the state with `left` more particles, in a number of parts of the given parity. */
static void descend(traversal *walk, int position, int left, int parity) {
    const factor *part = walk->part;
    const uint32_t by_tags = ways(part, part->size_count, left, parity);
    for (; ways(part, position, left, parity) > by_tags; position++) {
        const int size = size_at(part, position);
        uint32_t unseen = ways(part, position, left - size, parity + 1);
        for (int count = left / size; unseen > 0; count--) {
            const uint32_t members = ways(part, position + 1, left - count * size, parity + count);
            unseen -= members;
            if (members > 0) {
                cf_partition_change(size, count, &walk->state.rest);
                descend(walk, position + 1, left - count * size, parity + count);
                cf_partition_change(size, -count, &walk->state.rest);
            }
        }
    }
    for (int choice = 0; choice < (int)by_tags; choice++) {
        walk->state.tagged[0] = least_first_tag(part, left) + choice;
        walk->state.tagged[1] = left - walk->state.tagged[0];
        walk->visit(walk->data, walk->member++, walk->mass, walk->parity, &walk->state);
    }
}

cf_status cf_factor_visit(cf_context *context, const factor *part, member_visitor *visit,
                          void *data) {
    const double members = factor_members(part);
#pragma omp parallel for num_threads(cf_context_threads_for(context, 100 * members))               \
    schedule(dynamic)
    for (int group = factor_group(part->particles, 1); group >= 0; group--) {
        traversal walk = {part,         visit, data, group / 2, group % 2, part->first[group],
                          {{0, 0}, {0}}};
        if (cf_context_progress(context, "indexing", 1 - walk.member / members) == CF_OK) {
            descend(&walk, 0, walk.mass, walk.parity);
        }
    }
    return cf_context_poll(context);
}
