#include "solve/linear/banded.h"

static size_t reach(const banded_chain *chain, size_t state) {
    return chain->size - 1 - state < chain->band ? chain->size - 1 - state : chain->band;
}

/* The flow from the state `ahead` further on, back to this one. */
static double flow_back(const banded_chain *chain, size_t state, size_t ahead) {
    return *(banded_row(chain, state + ahead) - ahead);
}

/* Leaves the flows back as they are at each elimination, and those onwards as probabilities. */
void cf_banded_factorise(const banded_chain *chain) {
    for (size_t state = 0; state < chain->size; state++) {
        double *row = banded_row(chain, state);
        const size_t count = reach(chain, state);
        double pivot = chain->absorption[state];
        for (size_t ahead = 1; ahead <= count; ahead++) {
            pivot += row[ahead];
        }
        const double absorbed = pivot > 0 ? chain->absorption[state] / pivot : 1;
        chain->pivots[state] = pivot > 0 ? pivot : chain->pivots[state];
        for (size_t ahead = 1; pivot > 0 && ahead <= count; ahead++) {
            row[ahead] /= pivot;
        }
        for (size_t later = 1; later <= count; later++) {
            const double flow = flow_back(chain, state, later);
            double *into = banded_row(chain, state + later) - later;
            chain->absorption[state + later] += flow * absorbed;
            for (size_t ahead = 1; flow > 0 && ahead <= count; ahead++) {
                into[ahead] += flow * row[ahead];
            }
        }
    }
}

static double divide(const banded_chain *chain, size_t state, double value) {
    return chain->pivots[state] > 0 ? value / chain->pivots[state] : 0;
}

static double dot(size_t count, const double *a, const double *b) {
    double sum = 0;
#pragma omp simd simdlen(8) reduction(+ : sum)
    for (size_t entry = 0; entry < count; entry++) {
        sum += a[entry] * b[entry];
    }
    return sum;
}

static void add(size_t count, double times, const double *a, double *sum) {
#pragma omp simd
    for (size_t entry = 0; entry < count; entry++) {
        sum[entry] += times * a[entry];
    }
}

void cf_banded_solve(const banded_chain *chain, bool transposed, double *x) {
    for (size_t state = 0; state < chain->size; state++) {
        const double *row = banded_row(chain, state);
        const size_t back = state < chain->band ? state : chain->band;
        if (transposed) {
            add(reach(chain, state), x[state], row + 1, x + state + 1);
        } else {
            x[state] = divide(chain, state, x[state] + dot(back, row - back, x + state - back));
        }
    }
    for (size_t state = chain->size; state-- > 0;) {
        const double *row = banded_row(chain, state);
        const size_t back = state < chain->band ? state : chain->band;
        if (transposed) {
            x[state] = divide(chain, state, x[state]);
            add(back, x[state], row - back, x + state - back);
        } else {
            x[state] += dot(reach(chain, state), row + 1, x + state + 1);
        }
    }
}
