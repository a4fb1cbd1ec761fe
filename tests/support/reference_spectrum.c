/* Eigenvalues by the shifted QR algorithm, in complex numbers of several hundred bits.
 *
 * Ordered by its strong components a generator is block triangular, so each is taken alone. That
 * keeps the rates of a one-way chain exact, where they repeat and have a single eigenvector. */
#include "reference.h"

#include <mpc.h>
#include <stdlib.h>
#include <string.h>

enum {
    BITS = 640,
    NEGLIGIBLE_BITS = 600, /* an entry this far under the fastest rate is taken for 0 */
    SWEEPS_PER_ODD_SHIFT = 30,
    MOST_SWEEPS = 3000 /* for one eigenvalue */
};

/* A rate must stand this many bits above what is neglected. */
static const int MARGIN_BITS = 100;

/* The plane rotation (cosine, sine; -conjugate, cosine). */
typedef struct {
    mpfr_t cosine;
    mpc_t sine, conjugate;
} rotation;

typedef struct {
    int size;
    mpc_t *entries;
    long double negligible;
    rotation turn;
    mpc_t shift, first, second, spare;
    mpfr_t length, other_length;
} workspace;

static mpc_ptr at(const workspace *work, int row, int column) {
    return work->entries[row * work->size + column];
}

static long double real_part(mpc_srcptr number) {
    return mpfr_get_ld(mpc_realref(number), MPFR_RNDN);
}

static long double imaginary_part(mpc_srcptr number) {
    return mpfr_get_ld(mpc_imagref(number), MPFR_RNDN);
}

static long double modulus(mpc_srcptr number) {
    return hypotl(real_part(number), imaginary_part(number));
}

static void clear_real(void *number) {
    mpfr_clear(number);
}

static void clear_complex(void *number) {
    mpc_clear(number);
}

static void make_real(arena *owner, mpfr_ptr number) {
    mpfr_init2(number, BITS);
    OK(cf_arena_defer(owner, clear_real, number));
}

static void make_complex(arena *owner, mpc_ptr number) {
    mpc_init2(number, BITS);
    mpc_set_ui(number, 0, MPC_RNDNN);
    OK(cf_arena_defer(owner, clear_complex, number));
}

/* By the schoolbook rule: mpc_mul rounds each part correctly, at several times the cost. The
 * product may not be one of its factors. */
static void multiply(workspace *work, mpc_ptr product, mpc_srcptr x, mpc_srcptr y) {
    mpfr_mul(mpc_realref(product), mpc_realref(x), mpc_realref(y), MPFR_RNDN);
    mpfr_mul(work->length, mpc_imagref(x), mpc_imagref(y), MPFR_RNDN);
    mpfr_sub(mpc_realref(product), mpc_realref(product), work->length, MPFR_RNDN);
    mpfr_mul(mpc_imagref(product), mpc_realref(x), mpc_imagref(y), MPFR_RNDN);
    mpfr_mul(work->length, mpc_imagref(x), mpc_realref(y), MPFR_RNDN);
    mpfr_add(mpc_imagref(product), mpc_imagref(product), work->length, MPFR_RNDN);
}

/* Chooses the rotation that takes (x, y) to (r, 0). */
static void aim(workspace *work, mpc_srcptr x, mpc_srcptr y) {
    rotation *turn = &work->turn;
    mpc_abs(turn->cosine, x, MPFR_RNDN);
    mpc_abs(work->other_length, y, MPFR_RNDN);
    mpfr_hypot(work->other_length, turn->cosine, work->other_length, MPFR_RNDN);
    if (mpfr_zero_p(turn->cosine)) {
        mpc_set_ui(turn->sine, 1, MPC_RNDNN);
    } else {
        mpc_conj(turn->conjugate, y, MPC_RNDNN);
        multiply(work, turn->sine, x, turn->conjugate);
        mpc_div_fr(turn->sine, turn->sine, turn->cosine, MPC_RNDNN);
        mpc_div_fr(turn->sine, turn->sine, work->other_length, MPC_RNDNN);
        mpfr_div(turn->cosine, turn->cosine, work->other_length, MPFR_RNDN);
    }
    mpc_conj(turn->conjugate, turn->sine, MPC_RNDNN);
}

static void rotate_pair(workspace *work, mpc_srcptr sine, mpc_srcptr conjugate, mpc_ptr x,
                        mpc_ptr y) {
    multiply(work, work->first, sine, y);
    multiply(work, work->second, conjugate, x);
    mpc_mul_fr(x, x, work->turn.cosine, MPC_RNDNN);
    mpc_mul_fr(y, y, work->turn.cosine, MPC_RNDNN);
    mpc_add(x, x, work->first, MPC_RNDNN);
    mpc_sub(y, y, work->second, MPC_RNDNN);
}

typedef struct {
    int first, last;
} span;

/* The similarity that mixes states `upper` and `upper + 1`: their rows within the given columns,
 * and their columns within the given rows. */
static void rotate(workspace *work, int upper, span columns, span rows) {
    const rotation *turn = &work->turn;
    for (int column = columns.first; column <= columns.last; column++) {
        rotate_pair(work, turn->sine, turn->conjugate, at(work, upper, column),
                    at(work, upper + 1, column));
    }
    for (int row = rows.first; row <= rows.last; row++) {
        rotate_pair(work, turn->conjugate, turn->sine, at(work, row, upper),
                    at(work, row, upper + 1));
    }
}

static void reduce_to_hessenberg(workspace *work) {
    const int last = work->size - 1;
    for (int column = 0; column < last; column++) {
        for (int row = last; row > column + 1; row--) {
            if (mpc_cmp_si(at(work, row, column), 0) != 0) {
                aim(work, at(work, row - 1, column), at(work, row, column));
                rotate(work, row - 1, (span){column, last}, (span){0, last});
                mpc_set_ui(at(work, row, column), 0, MPC_RNDNN);
            }
        }
    }
}

/* Wilkinson's shift: of the last block (a, b; c, d), the eigenvalue nearer to d. With
 * e = (a - d) / 2 the two are d + e +- sqrt(e^2 + b c). */
static void choose_shift(workspace *work, int last) {
    mpc_sub(work->shift, at(work, last - 1, last - 1), at(work, last, last), MPC_RNDNN);
    mpc_div_2ui(work->shift, work->shift, 1, MPC_RNDNN);
    multiply(work, work->first, work->shift, work->shift);
    multiply(work, work->second, at(work, last - 1, last), at(work, last, last - 1));
    mpc_add(work->spare, work->first, work->second, MPC_RNDNN);
    mpc_sqrt(work->spare, work->spare, MPC_RNDNN);
    mpc_add(work->first, work->shift, work->spare, MPC_RNDNN);
    mpc_sub(work->second, work->shift, work->spare, MPC_RNDNN);
    mpc_add(work->shift, at(work, last, last),
            modulus(work->first) < modulus(work->second) ? work->first : work->second, MPC_RNDNN);
}

/* One implicit QR step, which chases a bulge down the block. An odd shift breaks any cycle. */
static void sweep(workspace *work, span block, bool odd) {
    choose_shift(work, block.last);
    if (odd) {
        mpc_add(work->shift, work->shift, at(work, block.last, block.last - 1), MPC_RNDNN);
    }
    mpc_sub(work->spare, at(work, block.first, block.first), work->shift, MPC_RNDNN);
    for (int upper = block.first; upper < block.last; upper++) {
        const bool opening = upper == block.first;
        const int column = opening ? upper : upper - 1;
        aim(work, opening ? work->spare : at(work, upper, column), at(work, upper + 1, column));
        rotate(work, upper, (span){column, block.last},
               (span){block.first, upper + 2 < block.last ? upper + 2 : block.last});
        if (!opening) {
            mpc_set_ui(at(work, upper + 1, column), 0, MPC_RNDNN);
        }
    }
}

/* Leaves the eigenvalues on the diagonal. */
static void triangulate(workspace *work) {
    reduce_to_hessenberg(work);
    for (int last = work->size - 1, sweeps = 0; last > 0;) {
        int first = last;
        while (first > 0 && modulus(at(work, first, first - 1)) > work->negligible) {
            first--;
        }
        if (first == last) {
            last--;
            sweeps = 0;
        } else {
            TRUE(++sweeps < MOST_SWEEPS);
            sweep(work, (span){first, last}, sweeps % SWEEPS_PER_ODD_SHIFT == 0);
        }
    }
}

/* Minus the generator on a component, with each diagonal entry summed exactly. */
static void fill(workspace *work, const dense_chain *chain, const bool *component) {
    for (int from = 0, row = 0; from < chain->size; row += component[from++]) {
        for (int to = 0, column = 0; component[from] && to < chain->size;
             column += component[to++]) {
            mpc_set_ld(work->spare, chain->rates[from * chain->size + to], MPC_RNDNN);
            mpc_add(at(work, row, row), at(work, row, row), work->spare, MPC_RNDNN);
            if (component[to] && to != from) {
                mpc_neg(at(work, row, column), work->spare, MPC_RNDNN);
            }
        }
    }
}

static int by_rate(const void *first, const void *second) {
    const reference_mode *a = first;
    const reference_mode *b = second;
    return (a->rate > b->rate) - (a->rate < b->rate);
}

/* Writes the component's eigenvalues, less the 0 of a closed one, and returns their number. */
static int solve_component(const dense_chain *chain, const bool *component, reference_mode *modes) {
    workspace work = {.negligible = ldexpl(dense_fastest(chain), -NEGLIGIBLE_BITS)};
    SCRATCH(scratch, context); /* closes first, since it clears the numbers in `work` */
    bool closed = true;
    for (int state = 0; state < chain->size; state++) {
        work.size += component[state];
        closed &= !component[state] || dense_leak(chain, component, state) == 0;
    }
    work.entries = NEW(&scratch, mpc_t, work.size * work.size);
    for (int entry = 0; entry < work.size * work.size; entry++) {
        make_complex(&scratch, work.entries[entry]);
    }
    make_complex(&scratch, work.turn.sine);
    make_complex(&scratch, work.turn.conjugate);
    make_complex(&scratch, work.shift);
    make_complex(&scratch, work.first);
    make_complex(&scratch, work.second);
    make_complex(&scratch, work.spare);
    make_real(&scratch, work.turn.cosine);
    make_real(&scratch, work.length);
    make_real(&scratch, work.other_length);
    fill(&work, chain, component);
    triangulate(&work);
    for (int state = 0; state < work.size; state++) {
        mpc_srcptr value = at(&work, state, state);
        modes[state] = (reference_mode){real_part(value), fabsl(imaginary_part(value))};
    }
    qsort(modes, (size_t)work.size, sizeof *modes, by_rate);
    const int count = work.size - closed;
    const long double noise = fmaxl(work.negligible, closed ? fabsl(modes[0].rate) : 0);
    memmove(modes, modes + closed, (size_t)count * sizeof *modes);
    TRUE(count == 0 || modes[0].rate > ldexpl(noise, MARGIN_BITS));
    return count;
}

reference_mode *reference_spectrum(arena *owner, const dense_chain *chain, int *count) {
    const size_t size = (size_t)chain->size;
    const bool *reaches = reference_reach(owner, chain, NULL);
    bool *component = NEW(owner, bool, size);
    reference_mode *modes = NEW(owner, reference_mode, size);
    *count = 0;
    for (size_t state = 0; state < size; state++) {
        for (size_t other = 0; other < size; other++) {
            component[other] = reaches[state * size + other] && reaches[other * size + state];
        }
        if (memchr(component, true, state) == NULL) {
            *count += solve_component(chain, component, modes + *count);
        }
    }
    qsort(modes, (size_t)*count, sizeof *modes, by_rate);
    return modes;
}
