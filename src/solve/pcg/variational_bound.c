/* From sums over states to the bound that pcg.h states. */
#include "base/minmax.h"
#include "markov/communicator.h"
#include "solve/pcg/pcg.h"

variational_bound cf_variational_bound(const cf_context *context, const coarse_chain *limits,
                                       const variational_tally *tallies, size_t count) {
    variational_tally total = {0};
    variational_bound found;
    for (const variational_tally *tally = tallies; tally < tallies + count; tally++) {
        for (int sum = 0; sum < VARIATIONAL_SUMS; sum++) {
            total.sums[sum] = double_double_add(total.sums[sum], tally->sums[sum]);
        }
        total.deficit = worse(total.deficit, tally->deficit);
    }
    allreduce_double_doubles(context, total.sums, VARIATIONAL_SUMS);
    total.deficit = allreduce_max(context, total.deficit);
    for (int sum = 0; sum < VARIATIONAL_SUMS; sum++) {
        found.sums[sum] = total.sums[sum].high / total.sums[SUM_WEIGHT].high;
    }
    found.gap =
        fmin(isfinite(limits->inverse_absorption) ? found.sums[SUM_BY_ABSORPTION] : HUGE_VAL,
             total.deficit < 1 ? found.sums[SUM_BY_TRIAL] : HUGE_VAL);
    found.gap = fmin(found.gap, limits->inverse_norm * found.sums[SUM_SLACK]);
    found.rounding = found.sums[SUM_ROUNDING] +
                     (510.0 + 2 * rank_count(context)) * ROUNDOFF * fabs(found.sums[SUM_VALUE]);
    return found;
}

pcg_solution cf_variational_judge(const cf_context *context, const coarse_chain *limits,
                                  const bipartite_run *states) {
    variational_tally tally = {0};
    /* On side 1 a survey keeps no residual. */
    bipartite_run run = *states;
    run.side = 1;
    run.task = 0;
    SIMD_SELECT(context->simd, cf_variational_visit)(&(pcg_survey){&tally}, &run);
    const variational_bound found = cf_variational_bound(context, limits, &tally, 1);
    return (pcg_solution){found.sums[SUM_VALUE], found.gap + found.rounding, 0};
}
