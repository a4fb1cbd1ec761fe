/* The loops of pcg.c over all states. Compiled for each level of instructions. */
#include "solve/pcg/pcg.h"

static void sum_piece(const bipartite_run *run, size_t first, size_t end, variational_sums *total) {
    double weights = 0;
    double values = 0;
    double roundings = 0;
    double slacks = 0;
    double by_absorption = 0;
    double by_trial = 0;
    double deficit = total->deficit;
#pragma omp simd reduction(+ : weights, values, roundings, slacks, by_absorption, by_trial) reduction(max : deficit)
    for (size_t state = first; state < end; state++) {
        const double weight = run->weight[state];
        const double value = run->value[state];
        const double residual = 1 - run->product[state];
        const double rounding = run->rounding[state];
        const double slack = fabs(residual) + rounding;
        const double square = weight * slack * slack;
        const double over_absorption = square / run->absorption[state];
        weights += weight;
        values += weight * value * (1 + residual);
        roundings += weight * fabs(value) * rounding;
        slacks += square;
        by_absorption += square > 0 ? over_absorption : 0;
        by_trial += square * value / (1 - residual - rounding);
        deficit = residual + rounding > deficit ? residual + rounding : deficit;
    }
    const double sums[VARIATIONAL_SUMS] = {weights, values,        roundings,
                                           slacks,  by_absorption, by_trial};
    for (int sum = 0; sum < VARIATIONAL_SUMS; sum++) {
        compensated_add(&total->sums[sum], sums[sum]);
    }
    total->deficit = deficit;
}

void SIMD_NAME(cf_variational_visit)(void *data, const bipartite_run *run) {
    const bound_evaluation *evaluation = data;
    const double scale = evaluation->scale;
    for (size_t first = 0; first < run->length; first += VARIATIONAL_PIECE) {
        sum_piece(run, first,
                  first + VARIATIONAL_PIECE < run->length ? first + VARIATIONAL_PIECE : run->length,
                  &evaluation->by_task[run->task]);
    }
    if (run->parity == 0 && evaluation->single) {
        float *residual = (float *)evaluation->residual + run->first;
        for (size_t state = 0; state < run->length; state++) {
            residual[state] = (float)(scale * (1 - run->product[state]) / run->exit[state]);
        }
    } else if (run->parity == 0) {
        double *residual = (double *)evaluation->residual + run->first;
        for (size_t state = 0; state < run->length; state++) {
            residual[state] = scale * (1 - run->product[state]) / run->exit[state];
        }
    }
}

/* Times are positive, so cutting the trial off at 0 only brings it nearer. */
void SIMD_NAME(cf_pcg_advance)(const pcg_update *update, size_t first, size_t end) {
    double *trial = update->trial;
    const float *floats = update->direction;
    const double *doubles = update->direction;
    const double step = update->step;
    const double least = update->last ? 0 : -HUGE_VAL;
    if (update->single) {
        for (size_t state = first; state < end; state++) {
            const double moved = trial[state] + step * (double)floats[state];
            trial[state] = moved < least ? least : moved;
        }
        return;
    }
    for (size_t state = first; state < end; state++) {
        const double moved = trial[state] + step * doubles[state];
        trial[state] = moved < least ? least : moved;
    }
}
