/* No answer of the conjugate gradients depends on their start. */
#include "analysis/times/spell.h"
#include "support/fixtures.h"

SUITE(pcg);

typedef struct {
    size_t size;
    double spread;
} noise;

static cf_status fill_with_noise(const void *data, double *trial) {
    const noise *wanted = data;
    uint64_t seed = 1;
    for (size_t state = 0; state < wanted->size; state++) {
        trial[state] = wanted->spread * random_uniform(&seed);
    }
    return CF_OK;
}

Test(pcg, a_bad_start_changes_no_answer) {
    const cf_model *model = named_model("additive", 20, 0, 1);
    const cf_result *direct = run_times(
        model, (cf_times_request){.method = CF_METHOD_TAGGED, .solver = CF_SOLVER_CHOLMOD});
    const analysis job = {.context = context, .memory = &memory, .model = model};
    const spell one = {
        .kind = CF_CHAIN_TOGETHER, .tolerance = 1e-10, .mean = number(direct, "separation.mean")};
    spell_source source;
    spell_operator prepared;
    pcg_solution plain;
    OK(cf_spell_source(&job, NULL, CF_SOLVER_AUTO, &source));
    OK(cf_spell_operator_create(&memory, &source, &one, true, &prepared));
    OK(cf_pcg_solve(&prepared.problem, &plain));
    const double spreads[] = {0, 1, 1e30, NAN};
    for (size_t which = 0; which < 2 * COUNT_OF(spreads); which++) {
        /* A start is dropped if it is far worse than promised, and otherwise corrected. */
        const bool dropped = which % 2 == 0 || !(spreads[which / 2] <= 1);
        const noise wanted = {prepared.blocks->interface.size[0], spreads[which / 2]};
        pcg_solution found;
        prepared.problem.start = (pcg_start){fill_with_noise, &wanted, which % 2 ? 1e6 : 1e-3};
        OK(cf_pcg_solve(&prepared.problem, &found));
        TRUE(fabs(found.value - number(direct, "separation.residual")) <=
             found.error + number(direct, "separation.residual_error"));
        TRUE((found.iterations == plain.iterations) == dropped);
    }
}
