/* From sums over states to the bound that energy.h states. */
#include "base/minmax.h"
#include "markov/communicator.h"
#include "solve/pcg/pcg.h"

energy_findings cf_energy_conclude(const cf_context *context, const coarse_chain *limits,
                                   const energy_tally *tallies, size_t count) {
    energy_tally total = {0};
    energy_findings found;
    for (const energy_tally *tally = tallies; tally < tallies + count; tally++) {
        for (int sum = 0; sum < ENERGY_SUMS; sum++) {
            total.sums[sum] = twofold_add(total.sums[sum], tally->sums[sum]);
        }
        total.deficit = worse(total.deficit, tally->deficit);
    }
    team_sum_twofolds(context, total.sums, ENERGY_SUMS);
    total.deficit = team_largest(context, total.deficit);
    for (int sum = 0; sum < ENERGY_SUMS; sum++) {
        found.sums[sum] = total.sums[sum].high / total.sums[SUM_WEIGHT].high;
    }
    found.gap =
        fmin(isfinite(limits->inverse_absorption) ? found.sums[SUM_BY_ABSORPTION] : HUGE_VAL,
             total.deficit < 1 ? found.sums[SUM_BY_TRIAL] : HUGE_VAL);
    found.gap = fmin(found.gap, limits->inverse_norm * found.sums[SUM_SLACK]);
    found.rounding = found.sums[SUM_ROUNDING] +
                     (510.0 + 2 * team_ranks(context)) * ROUNDOFF * fabs(found.sums[SUM_VALUE]);
    return found;
}

energy_solution cf_energy_judge(const cf_context *context, const coarse_chain *limits,
                                const bipartite_run *states) {
    energy_tally tally = {0};
    /* On side 1 a survey keeps no residual. */
    bipartite_run run = *states;
    run.side = 1;
    run.task = 0;
    SIMD_SELECT(context->simd, cf_energy_visit)(&(energy_survey){&tally}, &run);
    const energy_findings found = cf_energy_conclude(context, limits, &tally, 1);
    return (energy_solution){found.sums[SUM_VALUE], found.gap + found.rounding, 0};
}
