/* The mass-action equations for the counts c_x, solved roughly:
 *
 *     dc_x / dt = gain_x - loss_x c_x,
 *     gain_x = (1/2) sum C(i, x - i) c_i c_(x - i) + 2 sum F(x, y) c_(x + y),
 *     loss_x = sum C(x, y) c_y + d(x).
 *
 * A step solves each equation exactly for a gain and a loss that are held at their values at its
 * middle. It takes the sizes in rising order, so that the merges come from counts that are already
 * new. The counts stay positive, and each step reaches every size: the tails have the right order
 * of magnitude, which a reference needs. A stiff integrator keeps no such tails, and its dense
 * Jacobian would cost more than the reduced chain itself. */
#include "base/minmax.h"
#include "model/reactions.h"
#include "reduced/reference.h"

/* A step is measured in events for each cluster. */
static const double USUAL_STEP = 0.06;
static const double SETTLING_STEP = 0.4;
static const double SETTLING_EVENTS = 60;
static const double LEAST_COUNT = 1e-12; /* of a size that is followed */
static const double LEAST_KEPT = 1e-8;
static const double LEAST_SHARE = 1e-4; /* of the count of any larger size, in a weight */

enum {
    MOST_STEPS = 2000
};

typedef struct {
    const cf_model *model;
    int largest;             /* the counts are negligible past this size */
    double *counts, *middle; /* now, and half way through the step */
    double *gain, *loss;     /* from splits alone; and all of it */
    double *gain_before, *loss_before;
    double clusters;
} kinetics;

/* The largest size that one step looks at. */
static int reach_of(const kinetics *state) {
    return smaller(state->largest + state->largest / 4 + 8, state->model->max_size);
}

/* Returns the rate of events for each cluster. */
static double find_splits_and_losses(const kinetics *state) {
    const double *c = state->counts;
    const int most = reach_of(state);
    memcpy(state->gain_before, state->gain, (size_t)(most + 1) * sizeof(double));
    memcpy(state->loss_before, state->loss, (size_t)(most + 1) * sizeof(double));
    memset(state->gain, 0, (size_t)(state->model->max_size + 1) * sizeof(double));
    memset(state->loss, 0, (size_t)(state->model->max_size + 1) * sizeof(double));
    for (int sum = 2; sum <= most; sum++) {
        for (int i = 1, j = sum - 1; i <= j; i++, j--) {
            const reaction rates = model_reaction(state->model, i, j);
            state->loss[i] += rates.merge * c[j];
            state->loss[j] += rates.merge * c[i];
            state->loss[sum] += rates.split;
            state->gain[i] += rates.split * c[sum];
            state->gain[j] += rates.split * c[sum];
        }
    }
    double events = 0;
    for (int size = 1; size <= state->largest; size++) {
        events += state->loss[size] * c[size];
    }
    return events / state->clusters;
}

/* A rate at the middle of the step, from its last two values. `ahead` is how far that lies. */
static double extrapolate(double now, double before, double ahead) {
    return before > 0 ? now * (1 + ahead * (fmin(fmax(now / before, 0.7), 1.4) - 1)) : now;
}

static void take_step(kinetics *state, double time, double ahead) {
    double *c = state->counts;
    double *middle = state->middle;
    const int most = reach_of(state);
    double mass = 0;
    for (int size = 1; size <= most; size++) {
        double gain = extrapolate(state->gain[size], state->gain_before[size], ahead);
        for (int i = 1, j = size - 1; i <= j; i++, j--) {
            gain += model_reaction(state->model, i, j).merge * middle[i] * middle[j];
        }
        const double decay = time * extrapolate(state->loss[size], state->loss_before[size], ahead);
        const double next =
            c[size] * exp(-decay) + time * gain * (decay > 0 ? -expm1(-decay) / decay : 1);
        middle[size] = (c[size] + next) / 2;
        c[size] = next;
        mass += size * next;
    }
    state->clusters = 0;
    for (int size = 1; size <= most; size++) {
        c[size] *= state->model->particles / mass;
        state->clusters += c[size];
        state->largest = c[size] >= LEAST_COUNT ? size : state->largest;
    }
}

/* Among few clusters, a rare size is likelier than these equations say, and a reference that left
 * it out would hide that. So no weight is far under that of a larger size, and past the sizes that
 * are kept the logarithms go on in a straight line. */
static cf_status keep_logs(arena *owner, const kinetics *state, const double **kept) {
    double *logs = NEW(owner, double, state->model->max_size + 1);
    TRY(owner->status);
    int last = state->largest;
    while (last > 1 && state->counts[last] < LEAST_KEPT) {
        last--;
    }
    double most = 0;
    for (int size = last; size >= 1; size--) {
        most = fmax(most, state->counts[size]);
        logs[size] = log(fmax(state->counts[size], LEAST_SHARE * most));
    }
    const int middle = (last + 1) / 2;
    const double slope =
        last > 1 ? fmin((logs[last] - logs[middle]) / (last - middle), -0.01) : log(LEAST_KEPT);
    for (int size = last + 1; size <= state->model->max_size; size++) {
        logs[size] = logs[size - 1] + slope;
    }
    *kept = logs;
    return CF_OK;
}

cf_status cf_mass_action_follow(arena *owner, const cf_model *model, const partition *start,
                                const double **logs, const double **settled) {
    SCRATCH(scratch, owner->context);
    const int length = model->max_size + 1;
    kinetics state = {model,
                      smaller(start->runs[0].size + 32, model->max_size),
                      NEW(&scratch, double, length),
                      NEW(&scratch, double, length),
                      NEW(&scratch, double, length),
                      NEW(&scratch, double, length),
                      NEW(&scratch, double, length),
                      NEW(&scratch, double, length),
                      cf_partition_clusters(start)};
    TRY(scratch.status);
    for (int run = 0; run < start->distinct; run++) {
        state.counts[start->runs[run].size] = start->runs[run].count;
    }
    double step = fmin(USUAL_STEP, 0.5 / state.clusters);
    double time = HUGE_VAL; /* of the step before */
    double settling = 0;    /* the events since the number of clusters stalled */
    for (int count = 0; count < MOST_STEPS && settling < SETTLING_EVENTS; count++) {
        const double before = state.clusters;
        const double rate = find_splits_and_losses(&state);
        if (!(rate > 0) || (settling > 0 && settled == NULL)) {
            break;
        }
        take_step(&state, step / rate, settling > 0 ? 0 : fmin(step / rate / time / 2, 1));
        time = step / rate;
        const double *now = NULL;
        for (int k = larger((int)ceil(fmin(before, state.clusters)), 1);
             logs != NULL && k <= smaller((int)fmax(before, state.clusters), model->particles);
             k++) {
            TRY(now == NULL && logs[k] == NULL ? keep_logs(owner, &state, &now) : CF_OK);
            logs[k] = logs[k] != NULL ? logs[k] : now;
        }
        /* K has stalled once its drift is like that at the edge of its steady law, of width
         * sqrt(K). */
        settling +=
            settling > 0 || fabs(state.clusters / before - 1) < step * 0.8 / sqrt(before + 4) ? step
                                                                                              : 0;
        step = fmin(1.25 * step, settling > 0 ? SETTLING_STEP : USUAL_STEP);
        TRY(cf_context_poll(owner->context));
    }
    return settled != NULL ? keep_logs(owner, &state, settled) : CF_OK;
}
