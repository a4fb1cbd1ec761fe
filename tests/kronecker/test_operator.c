/* The matrix-free operator against the assembled matrix. */
#include "base/minmax.h"
#include "chain/count.h"
#include "kronecker/states.h"
#include "markov/generator.h"
#include "support/fixtures.h"

#include <string.h>

SUITE(operator);

typedef struct {
    cf_chain chain;
    sparse_chain matrix;
    bipartite_chain *blocks;
    size_t *place;
    double *x, *laid_out; /* a random vector, by row and by place */
} both_forms;

static void build(uint64_t *seed, int draw, both_forms *forms) {
    const int particles = random_between(seed, 2, draw % 7 == 0 ? 27 : 16);
    const int cap = draw % 3 == 0 ? random_between(seed, 2, particles) : particles;
    const cf_model *model =
        random_model(seed, (kernel_recipe){particles, cap, draw % 4 < 2, 3, draw % 2 * 0.3});
    const cf_chain_kind kind = (cf_chain_kind)(draw % 5);
    block_chain *blocks = NULL;
    OK(cf_context_set_threads(context, random_between(seed, 1, 4)));
    context->thread_share = 1;
    context->simd = (simd_level)random_between(seed, 0, (int)cf_simd_best());
    OK(cf_chain_build(&memory, model, kind, &forms->chain));
    OK(cf_chain_assemble(&memory, &forms->chain, &forms->matrix));
    OK(cf_blocks_create(&memory, model, kind, random_between(seed, 1, smaller(cap, MOST_CUT)), 1,
                        &blocks));
    OK(cf_blocks_places(&memory, blocks, &forms->chain, &forms->place));
    forms->blocks = &blocks->interface;
    TRUE(forms->blocks->size[0] + forms->blocks->size[1] == forms->chain.count);
    forms->x = NEW(&memory, double, forms->chain.count);
    forms->laid_out = NEW(&memory, double, bipartite_length(forms->blocks));
    for (size_t row = 0; row < forms->chain.count; row++) {
        TRUE(forms->laid_out[forms->place[row]] == 0);
        forms->x[row] = forms->laid_out[forms->place[row]] = 1 + random_uniform(seed);
    }
}

static long double gathered(const sparse_chain *rows, size_t row, const double *x) {
    long double sum = 0;
    for (size_t entry = rows->start[row]; entry < rows->start[row + 1]; entry++) {
        sum += (long double)rows->rate[entry] * (long double)x[rows->column[entry]];
    }
    return sum;
}

/* y = R x + 2 d x, in either precision. */
static double *apply(const both_forms *forms, bool single, bool transposed) {
    const size_t length = bipartite_length(forms->blocks);
    const size_t width = single ? sizeof(float) : sizeof(double);
    float *floats = NEW(&memory, float, 2 * length);
    double *y = NEW(&memory, double, length);
    for (size_t place = 0; place < length; place++) {
        floats[place] = (float)forms->laid_out[place];
    }
    const char *source = single ? (void *)floats : (void *)forms->laid_out;
    char *target = single ? (void *)(floats + length) : (void *)y;
    for (int side = 0; side < 2; side++) {
        const size_t own = width * bipartite_offset(forms->blocks, side);
        const bipartite_step step = {.parity = side,
                                     .single = single,
                                     .rates = transposed ? RATES_TRANSPOSED : RATES_FORWARD,
                                     .own_exit = 2,
                                     .gather = 1,
                                     .source =
                                         source + width * bipartite_offset(forms->blocks, !side),
                                     .other = source + own,
                                     .target = target + own};
        OK(forms->blocks->step(forms->blocks, &step, NULL));
    }
    for (size_t place = 0; single && place < length; place++) {
        y[place] = (double)floats[length + place];
    }
    return y;
}

Test(operator, products_match_the_matrix) {
    uint64_t seed = 3;
    for (int draw = 0; draw < 300; draw++) {
        both_forms forms;
        sparse_chain transpose;
        build(&seed, draw, &forms);
        OK(cf_sparse_transpose(&memory, &forms.matrix, &transpose));
        for (int variant = 0; variant < (chain_is_lumped(forms.chain.kind) ? 2 : 4); variant++) {
            const bool single = variant % 2 == 1;
            const double *y = apply(&forms, single, variant >= 2);
            for (size_t row = 0; row < forms.chain.count; row++) {
                CLOSE(y[forms.place[row]],
                      (double)gathered(variant >= 2 ? &transpose : &forms.matrix, row, forms.x) +
                          2 * forms.matrix.exit[row] * forms.x[row],
                      single ? 2e-6 : 1e-14);
            }
        }
        cf_arena_close(&memory);
    }
}

Test(operator, the_symmetric_form_matches_the_matrix) {
    uint64_t seed = 8;
    for (int draw = 0; draw < 150; draw += 1 + 2 * (draw % 5 == 2)) {
        both_forms forms;
        build(&seed, draw, &forms);
        const sparse_chain *matrix = &forms.matrix;
        double *y = NEW(&memory, double, bipartite_length(forms.blocks));
        OK(bipartite_apply(forms.blocks, (bipartite_step){.rates = RATES_SYMMETRIC, .gather = 1},
                           forms.laid_out, y));
        for (size_t row = 0; row < matrix->size; row++) {
            double sum = 0;
            for (size_t entry = matrix->start[row]; entry < matrix->start[row + 1]; entry++) {
                const size_t other = matrix->column[entry];
                sum +=
                    sqrt(matrix->rate[entry] * cf_sparse_rate(matrix, other, row)) * forms.x[other];
            }
            CLOSE(y[forms.place[row]], sum, 1e-14);
        }
        cf_arena_close(&memory);
    }
}

static double *compensated_residual(const both_forms *forms, orientation rates, const double *x) {
    double *r = NEW(&memory, double, bipartite_length(forms->blocks));
    const bipartite_step step = {.rates = rates, .compensated = true, .own_exit = -1, .gather = 1};
    OK(bipartite_apply(forms->blocks, step, x, r));
    return r;
}

Test(operator, the_compensated_step_matches_the_matrix) {
    uint64_t seed = 9;
    for (int draw = 0; draw < 200; draw++) {
        both_forms forms;
        sparse_chain transpose;
        build(&seed, draw, &forms);
        OK(cf_sparse_transpose(&memory, &forms.matrix, &transpose));
        for (int turned = 0; turned < (chain_is_lumped(forms.chain.kind) ? 1 : 2); turned++) {
            const double *r = compensated_residual(&forms, (orientation)turned, forms.laid_out);
            for (size_t row = 0; row < forms.chain.count; row++) {
                const double inflow =
                    (double)gathered(turned ? &transpose : &forms.matrix, row, forms.x);
                const double outflow = forms.matrix.exit[row] * forms.x[row];
                TRUE(fabs(r[forms.place[row]] - (inflow - outflow)) <= 1e-14 * (inflow + outflow));
            }
        }
        cf_arena_close(&memory);
    }
}

/* A plain product would leave a rounding of the exit rate. */
Test(operator, the_compensated_step_loses_nothing_to_rounding) {
    uint64_t seed = 10;
    for (int draw = 0; draw < 200; draw += 5) {
        both_forms forms;
        build(&seed, draw, &forms);
        const size_t length = bipartite_length(forms.blocks);
        const double *flows = compensated_residual(&forms, RATES_TRANSPOSED, forms.laid_out);
        double *level = NEW(&memory, double, length);
        long double total = 0;
        long double size = 0;
        for (size_t place = 0; place < length; place++) {
            level[place] = 1.1;
            total += (long double)flows[place];
            size += (long double)fabs(flows[place]);
        }
        const double *still = compensated_residual(&forms, RATES_FORWARD, level);
        for (size_t row = 0; row < forms.chain.count; row++) {
            TRUE(fabs(still[forms.place[row]]) <= 1e-28 * forms.matrix.exit[row]);
        }
        TRUE(fabsl(total) <= 1.2e-16L * size);
        cf_arena_close(&memory);
    }
}

typedef struct {
    const bipartite_chain *blocks;
    double *product, *rounding;
} record;

static void record_run(void *data, const bipartite_run *run) {
    const record *seen = data;
    for (size_t state = 0; state < run->length; state++) {
        const size_t place = bipartite_offset(seen->blocks, run->parity) + run->first + state;
        seen->product[place] = run->product[state];
        seen->rounding[place] = run->rounding[state];
    }
}

Test(operator, inspection_keeps_within_its_rounding_bound) {
    uint64_t seed = 4;
    for (int draw = 0; draw < 200; draw++) {
        both_forms forms;
        build(&seed, draw, &forms);
        const size_t length = bipartite_length(forms.blocks);
        const sparse_chain *matrix = &forms.matrix;
        record seen = {forms.blocks, NEW(&memory, double, length), NEW(&memory, double, length)};
        const bipartite_inspection inspection = {
            {forms.laid_out, forms.laid_out + bipartite_offset(forms.blocks, 1)},
            random_uniform(&seed) < 0.5,
            record_run,
            &seen};
        OK(forms.blocks->inspect(forms.blocks, &inspection));
        for (size_t row = 0; row < matrix->size; row++) {
            long double truth = (long double)matrix->absorption[row] * (long double)forms.x[row];
            for (size_t entry = matrix->start[row]; entry < matrix->start[row + 1]; entry++) {
                truth += (long double)matrix->rate[entry] *
                         (long double)(forms.x[row] - forms.x[matrix->column[entry]]);
            }
            const size_t place = forms.place[row];
            TRUE(fabs(seen.product[place] - (double)truth) <= seen.rounding[place]);
            TRUE(seen.rounding[place] <= 1e-12 * matrix->exit[row]);
        }
        cf_arena_close(&memory);
    }
}

Test(operator, weights_and_absorption_match_the_chain) {
    uint64_t seed = 5;
    for (int draw = 0; draw < 200; draw += 1 + 2 * (draw % 4 == 1)) {
        both_forms forms;
        build(&seed, draw, &forms);
        const size_t length = bipartite_length(forms.blocks);
        double *absorption = NEW(&memory, double, length);
        double *weight = NEW(&memory, double, length);
        double *expected = NEW(&memory, double, length);
        double total = 0;
        OK(cf_bipartite_describe(forms.blocks, NULL, absorption, weight));
        OK(cf_weights_fill(context, &forms.chain, expected));
        for (size_t place = 0; place < length; place++) {
            total += weight[place];
        }
        for (size_t row = 0; row < forms.chain.count; row++) {
            CLOSE(weight[forms.place[row]] / total, expected[row], 1e-12);
            CLOSE(absorption[forms.place[row]], forms.matrix.absorption[row], 1e-14);
        }
        cf_arena_close(&memory);
    }
}

Test(operator, a_step_leaves_out_no_more_than_the_negligible_weight) {
    uint64_t seed = 7;
    size_t left_out = 0;
    for (int draw = 0; draw < 200; draw += 1 + 2 * (draw % 4 == 1)) {
        both_forms forms;
        build(&seed, draw, &forms);
        const size_t length = bipartite_length(forms.blocks);
        const double negligible = pow(10, -4 * random_uniform(&seed));
        double *weight = NEW(&memory, double, length);
        double *y = NEW(&memory, double, length);
        double lost = 0;
        memcpy(y, forms.laid_out, length * sizeof *y);
        OK(cf_bipartite_describe(forms.blocks, NULL, NULL, weight));
        OK(bipartite_apply(forms.blocks,
                           (bipartite_step){.keep = 1, .own = 1, .negligible = negligible},
                           forms.laid_out, y));
        for (size_t row = 0; row < forms.chain.count; row++) {
            const size_t place = forms.place[row];
            TRUE(y[place] == 0 || y[place] == 2 * forms.x[row]);
            lost += y[place] == 0 ? weight[place] : 0;
            left_out += y[place] == 0;
        }
        TRUE(lost <= negligible);
        cf_arena_close(&memory);
    }
    TRUE(left_out > 1000);
}

Test(operator, counts_match_the_matrix) {
    uint64_t seed = 6;
    for (int draw = 0; draw < 200; draw++) {
        both_forms forms;
        chain_size size;
        build(&seed, draw, &forms);
        OK(cf_count_chain(context, forms.chain.model, forms.chain.kind, &size));
        uint64_t transitions = forms.matrix.start[forms.matrix.size];
        for (size_t row = 0; row < forms.matrix.size; row++) {
            transitions += forms.matrix.absorption[row] > 0;
        }
        TRUE(size.states.wrapped == forms.matrix.size);
        TRUE(chain_is_lumped(forms.chain.kind) ? size.transitions.wrapped >= transitions
                                               : size.transitions.wrapped == transitions);
        cf_arena_close(&memory);
    }
}
