#include "solve/pcg/variational_bound.h"

#include "base/minmax.h"
#include "markov/communicator.h"

variational_bound cf_variational_bound(const cf_context *context, const variational_limits *limits,
                                       const variational_sums *by_task, size_t count) {
    variational_sums total = {0};
    variational_bound found;
    for (const variational_sums *part = by_task; part < by_task + count; part++) {
        for (int sum = 0; sum < VARIATIONAL_SUMS; sum++) {
            total.sums[sum] = double_double_add(total.sums[sum], part->sums[sum]);
        }
        total.deficit = worse(total.deficit, part->deficit);
    }
    allreduce_double_doubles(context, total.sums, VARIATIONAL_SUMS);
    total.deficit = allreduce_max(context, total.deficit);
    for (int sum = 0; sum < VARIATIONAL_SUMS; sum++) {
        found.sums[sum] = total.sums[sum].high / total.sums[SUM_WEIGHT].high;
    }
    found.gap = fmin(limits->absorbs_everywhere ? found.sums[SUM_BY_ABSORPTION] : HUGE_VAL,
                     total.deficit < 1 ? found.sums[SUM_BY_TRIAL] : HUGE_VAL);
    found.gap = fmin(found.gap, limits->inverse_norm * found.sums[SUM_SLACK]);
    /* L is a ratio of two sums, each rounded once for each term of a piece, and for each rank. */
    const double roundings = 2.0 * (VARIATIONAL_PIECE - 1 + rank_count(context));
    found.rounding = found.sums[SUM_ROUNDING] + roundings * ROUNDOFF * fabs(found.sums[SUM_VALUE]);
    return found;
}
