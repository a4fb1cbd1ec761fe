/* Linear systems, by elimination that never subtracts. */
#include "reference.h"

#include <string.h>

typedef struct {
    size_t size;
    int *members;
    long double *rates;
    long double *reward, *absorption, *exit;
} censored;

/* Removes the states from the last down to `first`, and passes on their rates and rewards. */
static void censor(const censored *chain, size_t first) {
    const size_t size = chain->size;
    for (size_t gone = size; gone-- > first;) {
        const long double *leaving = chain->rates + gone * size;
        chain->exit[gone] = chain->absorption[gone];
        for (size_t to = 0; to < gone; to++) {
            chain->exit[gone] += leaving[to];
        }
        for (size_t from = 0; from < gone; from++) {
            const long double share = chain->rates[from * size + gone] / chain->exit[gone];
            for (size_t to = 0; share > 0 && to < gone; to++) {
                chain->rates[from * size + to] += share * leaving[to];
            }
            chain->absorption[from] += share * chain->absorption[gone];
            chain->reward[from] += share * chain->reward[gone];
        }
    }
}

/* The chain on the states inside; moves to any other are absorption. */
static censored restrict_to(arena *owner, const dense_chain *chain, const bool *inside) {
    int *members = NEW(owner, int, chain->size);
    size_t count = 0;
    for (int state = 0; state < chain->size; state++) {
        members[count] = state;
        count += inside[state];
    }
    const censored part = {count,
                           members,
                           NEW(owner, long double, count *count),
                           NEW(owner, long double, count),
                           NEW(owner, long double, count),
                           NEW(owner, long double, count)};
    for (size_t from = 0; from < count; from++) {
        for (size_t to = 0; to < count; to++) {
            part.rates[from * count + to] = chain->rates[members[from] * chain->size + members[to]];
        }
        part.absorption[from] = dense_leak(chain, inside, members[from]);
    }
    return part;
}

bool *reference_reach(arena *owner, const dense_chain *chain, const bool *inside) {
    const size_t size = (size_t)chain->size;
    bool *reaches = NEW(owner, bool, size *size);
    for (size_t from = 0; from < size; from++) {
        for (size_t to = 0; (inside == NULL || inside[from]) && to < size; to++) {
            reaches[from * size + to] = chain->rates[from * size + to] > 0;
        }
        reaches[from * size + from] = true;
    }
    for (size_t via = 0; via < size; via++) {
        for (size_t from = 0; from < size; from++) {
            const size_t count = reaches[from * size + via] ? size : 0;
            for (size_t to = 0; to < count; to++) {
                reaches[from * size + to] |= reaches[via * size + to];
            }
        }
    }
    return reaches;
}

long double *reference_reward(arena *owner, const dense_chain *chain, const bool *inside,
                              const long double *reward) {
    const censored part = restrict_to(owner, chain, inside);
    long double *total = NEW(owner, long double, chain->size);
    for (size_t state = 0; state < part.size; state++) {
        part.reward[state] = reward != NULL ? reward[part.members[state]] : 1;
    }
    censor(&part, 0);
    for (size_t state = 0; state < part.size; state++) {
        for (size_t to = 0; to < state; to++) {
            part.reward[state] += part.rates[state * part.size + to] * part.reward[to];
        }
        total[part.members[state]] = part.reward[state] /= part.exit[state];
    }
    return total;
}

/* Adds the stationary law of a closed class, scaled to the given mass. */
static void add_class(arena *owner, const dense_chain *chain, const bool *class, long double mass,
                      long double *law) {
    const censored part = restrict_to(owner, chain, class);
    const int *members = part.members;
    long double total = law[members[0]] = 1;
    censor(&part, 1);
    for (size_t to = 1; to < part.size; to++) {
        for (size_t from = 0; from < to; from++) {
            law[members[to]] +=
                law[members[from]] * part.rates[from * part.size + to] / part.exit[to];
        }
        total += law[members[to]];
    }
    for (size_t state = 0; state < part.size; state++) {
        law[members[state]] *= mass / total;
    }
}

/* A state is transient if it leads to one that does not lead back. */
static bool *find_transient(arena *owner, int size, const bool *reaches) {
    bool *transient = NEW(owner, bool, size);
    for (int from = 0; from < size; from++) {
        for (int to = 0; to < size; to++) {
            transient[from] |= reaches[from * size + to] && !reaches[to * size + from];
        }
    }
    return transient;
}

static long double chance_of_class(arena *owner, const dense_chain *chain, const bool *transient,
                                   const bool *class, const long double *start) {
    long double *entry = NEW(owner, long double, chain->size);
    for (int from = 0; from < chain->size; from++) {
        for (int to = 0; to < chain->size; to++) {
            entry[from] += class[to] ? chain->rates[from * chain->size + to] : 0;
        }
    }
    const long double *chance = reference_reward(owner, chain, transient, entry);
    long double total = 0;
    for (int state = 0; state < chain->size; state++) {
        total += start[state] * (class[state] ? 1 : chance[state]);
    }
    return total;
}

long double *reference_limit(arena *owner, const dense_chain *chain, const long double *start,
                             int *classes) {
    const size_t size = (size_t)chain->size;
    const bool *reaches = reference_reach(owner, chain, NULL);
    const bool *transient = find_transient(owner, chain->size, reaches);
    long double *law = NEW(owner, long double, size);
    *classes = 0;
    for (size_t state = 0; state < size; state++) {
        const bool *class = reaches + state * size;
        if (!transient[state] && memchr(class, true, state) == NULL) {
            add_class(owner, chain, class, chance_of_class(owner, chain, transient, class, start),
                      law);
            ++*classes;
        }
    }
    return law;
}

long double *reference_start(arena *owner, const dense_chain *chain, int state) {
    long double *law = NEW(owner, long double, chain->size);
    law[state] = 1;
    return law;
}

long double reference_slowest(arena *owner, const dense_chain *chain, const bool *inside) {
    const size_t size = (size_t)chain->size;
    const bool *reaches = reference_reach(owner, chain, inside);
    const bool *transient = find_transient(owner, chain->size, reaches);
    long double *law = NEW(owner, long double, size);
    bool *searching = NEW(owner, bool, size);
    for (size_t state = 0; state < size; state++) {
        const bool *class = reaches + state * size;
        if (!transient[state] && memchr(class, true, state) == NULL) {
            add_class(owner, chain, class, 1, law);
        }
        searching[state] = transient[state];
        for (size_t other = 0; other < size; other++) {
            searching[state] |= class[other] && law[other] > law[state];
        }
    }
    const long double *time = reference_reward(owner, chain, searching, NULL);
    long double slowest = 0;
    for (size_t state = 0; state < size; state++) {
        slowest = fmaxl(slowest, time[state]);
    }
    return slowest;
}

static void solve_spell(arena *owner, const dense_chain *chain, const long double *law, int side,
                        reference_answer *answer) {
    bool *inside = answer->inside[side] = NEW(owner, bool, chain->size);
    long double *arrival = answer->arrival[side] = NEW(owner, long double, chain->size);
    for (int state = 0; state < chain->size; state++) {
        inside[state] = law[state] > 0 && chain->states[state].together == (side == 0);
    }
    const long double *time = answer->time[side] = reference_reward(owner, chain, inside, NULL);
    long double present = 0;
    long double arrivals = 0;
    for (int state = 0; state < chain->size; state++) {
        for (int from = 0; inside[state] && from < chain->size; from++) {
            arrival[state] +=
                inside[from] ? 0 : law[from] * chain->rates[from * chain->size + state];
        }
        arrivals += arrival[state];
        present += inside[state] ? law[state] : 0;
    }
    for (int state = 0; state < chain->size; state++) {
        arrival[state] /= arrivals;
        answer->mean[side] += arrival[state] * time[state];
        answer->residual[side] += law[state] / present * time[state];
    }
    answer->sd[side] =
        sqrtl(answer->mean[side] * (2 * answer->residual[side] - answer->mean[side]));
}

reference_answer reference_spells(arena *owner, const dense_chain *chain, const long double *law) {
    const bool *reaches = reference_reach(owner, chain, NULL);
    reference_answer answer = {.posed = true};
    for (int from = 0; from < chain->size; from++) {
        const dense_state *state = &chain->states[from];
        bool ends = false;
        for (int to = 0; to < chain->size; to++) {
            ends |=
                reaches[from * chain->size + to] && chain->states[to].together != state->together;
        }
        answer.posed &= ends || law[from] == 0;
        answer.p2 += state->together ? law[from] : 0;
        answer.clusters[state->clusters - 1] += law[from];
    }
    for (int side = 0; answer.posed && side < 2; side++) {
        solve_spell(owner, chain, law, side, &answer);
    }
    return answer;
}

reference_answer reference_solve(arena *owner, const dense_chain *chain) {
    int classes = 0;
    const long double *law =
        reference_limit(owner, chain, reference_start(owner, chain, 0), &classes);
    return classes == 1 ? reference_spells(owner, chain, law) : (reference_answer){.posed = false};
}

void assert_times_agree(const cf_result *result, const reference_answer *truth) {
    (void)assert_within_error(result, "p2", truth->p2);
    for (int side = 0; side < 2; side++) {
        const char *name = side == 0 ? "separation" : "recurrence";
        (void)assert_within_error(result, cf_result_name(name, "mean").text, truth->mean[side]);
        (void)assert_within_error(result, cf_result_name(name, "sd").text, truth->sd[side]);
        const double error = assert_within_error(result, cf_result_name(name, "residual").text,
                                                 truth->residual[side]);
        TRUE(error <= 1.001 * context->tolerance * (double)truth->residual[side]);
    }
}
