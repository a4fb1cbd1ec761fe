/* The trial function that starts the iteration: its sample, its fit, and the steps it saves. */
#include "chain/weights.h"
#include "kronecker/states.h"
#include "ritz/start/trial_fit.h"
#include "support/fixtures.h"

SUITE(trial_function);

static block_chain *make_blocks(const cf_model *model, cf_chain_kind kind, int cut) {
    block_chain *blocks = NULL;
    OK(cf_blocks_create(&memory, model, kind, cut, 1, &blocks));
    return blocks;
}

Test(trial_function, a_sample_estimates_weighted_sums) {
    const size_t count = 20000;
    for (int kind = 0; kind < 5; kind++) {
        const cf_model *model = named_model(KERNEL_NAMES[kind], 22, kind % 2 ? 7 : 22, 0.7);
        const block_chain *blocks = make_blocks(model, (cf_chain_kind)kind, 3);
        cf_chain chain;
        chain_state state;
        OK(cf_chain_build(&memory, model, (cf_chain_kind)kind, &chain));
        double *weights = NEW(&memory, double, chain.count);
        block_draw *draws = NEW(&memory, block_draw, count);
        OK(cf_weights_fill(context, &chain, weights));
        OK(cf_blocks_sample(context, blocks, count, draws));
        double exact = 0;
        double estimate = 0;
        for (uint64_t row = 0; row < chain.count; row++) {
            cf_chain_unrank(&chain, row, &state);
            exact += weights[row] * (cf_partition_clusters(&state.rest) + state.tagged[0]);
        }
        for (const block_draw *draw = draws; draw < draws + count; draw++) {
            cf_blocks_drawn_state(blocks, draw, &state);
            TRUE(state.rest.total + state.tagged[0] + state.tagged[1] == 22);
            estimate += draw->weight * (cf_partition_clusters(&state.rest) + state.tagged[0]);
        }
        CLOSE(estimate, exact, 0.01);
    }
}

/* The trial function in one state, from its definition. */
static double trial_value_by_definition(const block_chain *blocks, const trial_function *function,
                                        const chain_state *state) {
    const cluster_sums u = trial_statistics(function, &state->rest);
    const quadratic_form *form =
        &function->forms[trial_place(function, trial_level(blocks, state))];
    double value = 0;
    for (int row = 0; row < STATISTICS; row++) {
        value += u.of[row] * sums_dot(&form->rows[row], &u);
    }
    return fmin(fmax(value, 0), function->most);
}

/* The fit is held to the assembled matrix, with a constant in place of the coarse times. */
Test(trial_function, the_fit_nearly_solves_the_chain) {
    for (int draw = 0; draw < 8; draw++) {
        const cf_chain_kind kind = (cf_chain_kind)(1 + draw % 4);
        const cf_model *model = named_model("brownian", chain_is_lumped(kind) ? 34 : 26, 0, 1);
        context->simd = (simd_level)(draw % ((int)cf_simd_best() + 1));
        const block_chain *blocks = make_blocks(model, kind, 2 + draw / 2);
        cf_chain chain;
        sparse_chain matrix;
        trial_function function;
        OK(cf_chain_build(&memory, model, kind, &chain));
        OK(cf_chain_assemble(&memory, &chain, &matrix));
        double *times = NEW(&memory, double, blocks->interface.classes);
        double *weights = NEW(&memory, double, chain.count);
        double *f = NEW(&memory, double, chain.count);
        double *even = NEW(&memory, double, blocks->interface.size[0]);
        for (size_t class = 0; class < blocks->interface.classes; class ++) {
            times[class] = 0.5;
        }
        double squares[3] = {0, 0, 0}; /* estimated and true before, and true after */
        OK(cf_trial_fit(&memory, blocks, times, &function, &squares[0]));
        OK(cf_trial_evaluate(blocks, &function, even));
        OK(cf_weights_fill(context, &chain, weights));
        for (uint64_t row = 0; row < chain.count; row++) {
            chain_state state;
            cf_chain_unrank(&chain, row, &state);
            const size_t place = cf_blocks_locate(blocks, &state).place;
            f[row] = trial_value_by_definition(blocks, &function, &state);
            TRUE(place >= blocks->interface.size[0] || fabs(even[place] - f[row]) < 1e-4);
        }
        for (size_t row = 0; row < matrix.size; row++) {
            double residual = 1 - matrix.exit[row] * f[row];
            for (size_t entry = matrix.start[row]; entry < matrix.start[row + 1]; entry++) {
                residual += matrix.rate[entry] * f[matrix.column[entry]];
            }
            squares[1] += weights[row] * pow(1 - 0.5 * matrix.absorption[row], 2);
            squares[2] += weights[row] * residual * residual;
        }
        CLOSE(squares[0], squares[1], 0.2);
        cr_assert(squares[2] < 1e-2 * squares[1], "%g of %g", squares[2], squares[1]);
    }
}

/* --per-state takes another solver and another bound, and has no trial function. */
Test(trial_function, large_chains_take_few_steps_to_the_same_answer) {
    const struct {
        int particles, cap;
        cf_method method;
        bool together;
        int most_steps;
    } cases[] = {{40, 0, CF_METHOD_TAGGED, true, 3},
                 {34, 0, CF_METHOD_TAGGED, false, 4},
                 {50, 0, CF_METHOD_LUMPED, true, 4},
                 {170, 4, CF_METHOD_TAGGED, true, 14}};
    for (size_t which = 0; which < COUNT_OF(cases); which++) {
        const cf_model *model =
            named_model("brownian", cases[which].particles, cases[which].cap, 1);
        const char *group = cases[which].together ? "separation" : "recurrence";
        const field_name residual = cf_result_name(group, "residual");
        cf_times_request request = {.method = cases[which].method,
                                    .only = cases[which].together ? CF_SPELLS_SEPARATION
                                                                  : CF_SPELLS_RECURRENCE};
        OK(cf_context_set_threads(context, 3));
        const cf_result *threaded = run_times(model, request);
        OK(cf_context_set_threads(context, 1));
        const cf_result *alone = run_times(model, request);
        const field_name error = cf_result_name(group, "residual_error");
        TRUE(number(alone, residual.text) == number(threaded, residual.text));
        TRUE(number(alone, error.text) == number(threaded, error.text));
        TRUE(number(threaded, cf_result_name(group, "iterations").text) <= cases[which].most_steps);
        request.per_state = true;
        CLOSE(number(threaded, residual.text), number(run_times(model, request), residual.text),
              2e-10);
    }
}
