#include "reference.h"

#include <string.h>

typedef struct {
    size_t size;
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

/* The chain on the listed states; moves to any other are absorption. */
static censored restrict_to(arena *owner, const dense_chain *chain, const int *members,
                            size_t count) {
    const censored part = {count, NEW(owner, long double, count *count),
                           NEW(owner, long double, count), NEW(owner, long double, count),
                           NEW(owner, long double, count)};
    for (size_t from = 0; from < count; from++) {
        size_t next = 0;
        for (int to = 0; to < chain->size; to++) {
            const long double rate = chain->rates[members[from] * chain->size + to];
            if (next < count && members[next] == to) {
                part.rates[from * count + next++] = rate;
            } else {
                part.absorption[from] += rate;
            }
        }
        part.reward[from] = 1;
    }
    return part;
}

/* The states that every state can reach: the closed class, if there is only one. */
static size_t closed_class(arena *owner, const dense_chain *chain, int *members) {
    const size_t size = (size_t)chain->size;
    bool *reaches = NEW(owner, bool, size *size);
    for (size_t entry = 0; entry < size * size; entry++) {
        reaches[entry] = chain->rates[entry] > 0 || entry / size == entry % size;
    }
    for (size_t via = 0; via < size; via++) {
        for (size_t from = 0; from < size; from++) {
            for (size_t to = 0; reaches[from * size + via] && to < size; to++) {
                reaches[from * size + to] |= reaches[via * size + to];
            }
        }
    }
    size_t count = 0;
    for (size_t to = 0; to < size; to++) {
        bool by_all = true;
        for (size_t from = 0; from < size; from++) {
            by_all &= reaches[from * size + to];
        }
        members[count] = (int)to;
        count += by_all;
    }
    return count;
}

static long double *stationary_law(arena *owner, const dense_chain *chain, const int *members,
                                   size_t count) {
    const censored part = restrict_to(owner, chain, members, count);
    long double *law = NEW(owner, long double, chain->size);
    long double total = law[members[0]] = 1;
    censor(&part, 1);
    for (size_t to = 1; to < count; to++) {
        for (size_t from = 0; from < to; from++) {
            law[members[to]] += law[members[from]] * part.rates[from * count + to] / part.exit[to];
        }
        total += law[members[to]];
    }
    for (int index = 0; index < chain->size; index++) {
        law[index] /= total;
    }
    return law;
}

static void solve_spell(arena *owner, const dense_chain *chain, const long double *law, int side,
                        reference_answer *answer) {
    int *members = NEW(owner, int, chain->size);
    size_t count = 0;
    for (int index = 0; index < chain->size; index++) {
        members[count] = index;
        count += law[index] > 0 && chain->together[index] == (side == 0);
    }
    answer->posed &= count > 0;
    const censored part = restrict_to(owner, chain, members, count);
    long double *time = part.reward;
    long double present = 0;
    long double arrivals = 0;
    censor(&part, 0);
    for (size_t state = 0; state < count; state++) {
        for (size_t to = 0; to < state; to++) {
            time[state] += part.rates[state * count + to] * time[to];
        }
        time[state] /= part.exit[state];
        present += law[members[state]];
        answer->residual[side] += law[members[state]] * time[state];
        for (int from = 0; from < chain->size; from++) {
            const long double flow =
                chain->together[from] != (side == 0)
                    ? law[from] * chain->rates[from * chain->size + members[state]]
                    : 0;
            arrivals += flow;
            answer->mean[side] += flow * time[state];
        }
    }
    answer->residual[side] /= present;
    answer->mean[side] /= arrivals;
    answer->sd[side] =
        sqrtl(answer->mean[side] * (2 * answer->residual[side] - answer->mean[side]));
}

reference_answer reference_solve(arena *owner, const dense_chain *chain) {
    int *members = NEW(owner, int, chain->size);
    const size_t count = closed_class(owner, chain, members);
    reference_answer answer = {.posed = count > 0};
    if (count == 0) {
        return answer;
    }
    const long double *law = stationary_law(owner, chain, members, count);
    for (int index = 0; index < chain->size; index++) {
        answer.p2 += chain->together[index] ? law[index] : 0;
        answer.clusters[chain->clusters[index] - 1] += law[index];
    }
    solve_spell(owner, chain, law, 0, &answer);
    solve_spell(owner, chain, law, 1, &answer);
    return answer;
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
