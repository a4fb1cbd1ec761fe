/* The corrections to f, by conjugate gradients on the Schur complement. Its slowest modes are
 * nearly functions of the class, so the coarse chain preconditions them away. */
#include "solve/pcg/iteration.h"

#include <string.h>

/* The coarse chain can understate the response on one side, so some of the plain step is kept. */
static const double REPLACED_SHARE = 0.7;

/* A class lighter than this has no say in the coarse correction. */
static const double LEAST_CLASS_WEIGHT = 1e-16;

static void advance(const iteration *work, double length, const void *along, bool last) {
    const size_t piece = 1 << 15;
    const size_t size = work->chain->size[0];
    const pcg_update update = {length / work->survey.scale, last, work->problem->single,
                               work->trial, along};
    pcg_updater *kernel = SIMD_SELECT(work->chain->context->simd, cf_pcg_advance);
#pragma omp parallel for num_threads(work->chain->threads)
    for (size_t first = 0; first < size; first += piece) {
        kernel(&update, first, first + piece < size ? first + piece : size);
    }
}

cf_status cf_coarse_correct(const pcg_problem *problem, const double *class_flows,
                            const double *class_sums, double *correction) {
    const coarse_chain *coarse = &problem->coarse;
    const size_t classes = problem->chain->classes;
    if (coarse->factors == NULL) {
        memset(correction, 0, classes * sizeof *correction);
        return CF_OK;
    }
    SCRATCH(scratch, problem->chain->context);
    double *rates = NEW(&scratch, double, classes);
    TRY(scratch.status);
    for (size_t class = 0; class < classes; class ++) {
        const bool heard = coarse->weight[class] > LEAST_CLASS_WEIGHT && class_flows[class] > 0;
        rates[class] = heard ? class_sums[class] / coarse->weight[class] : 0;
    }
    TRY(coarse->factors->apply(coarse->factors, rates, NULL, correction));
    for (size_t class = 0; class < classes; class ++) {
        correction[class] -=
            rates[class] != 0 ? REPLACED_SHARE * class_sums[class] / class_flows[class] : 0;
    }
    return CF_OK;
}

/* Gives <r, z>, for the preconditioned residual z. */
static cf_status precondition(const iteration *work, double *product) {
    TRY(cf_coarse_correct(work->problem, work->class_flows, work->class_sums, work->correction));
    *product = work->residual.square;
    for (size_t class = 0; class < work->chain->classes; class ++) {
        *product += work->correction[class] * work->class_sums[class];
    }
    return CF_OK;
}

static cf_status report(iteration *work, double excess) {
    work->first_excess = fmax(work->first_excess, excess);
    return cf_context_progress(work->chain->context, work->problem->stage,
                               0.1 + 0.8 * (1 - log(fmax(excess, 1)) / log(work->first_excess)));
}

/* Conjugate gradients see no rare state, so the peak is left to plain Gauss-Seidel steps. */
static cf_status correct(iteration *work, double goal, double peak) {
    const double scale = work->survey.scale;
    double earlier = HUGE_VAL;
    bool relaxing = !(work->residual.square > work->noise);
    for (bool last = false; !last; work->iterations++) {
        double product = 0;
        bipartite_sums direction;
        bipartite_sums image;
        TRY(relaxing ? CF_OK : precondition(work, &product));
        TRY(take(work,
                 (bipartite_step){.keep = product / earlier,
                                  .own = 1,
                                  .other = work->survey.residual,
                                  .by_class = relaxing ? NULL : work->correction,
                                  .target = work->direction},
                 &direction));
        TRY(jump_over(work, 0, &image));
        const double curvature = direction.square - image.square;
        const bool flat = !relaxing && !(curvature > 16 * precision_of(work) * direction.square);
        const double length = relaxing ? 1 : flat ? 0 : product / curvature;
        TRY(flat ? CF_OK : jump_back(work, 1, length, 0));
        earlier = relaxing ? HUGE_VAL : product;
        const double excess = work->residual.rate_square / (goal * scale * scale);
        const bool blurred = work->residual.square <= work->noise && excess > 1;
        relaxing |= excess <= 1;
        last = (relaxing && work->residual.peak <= peak * scale) || flat ||
               (blurred && !relaxing) || !isfinite(work->residual.square) ||
               work->iterations + 1 >= MOST_ITERATIONS;
        advance(work, length, work->direction, last);
        /* A last Gauss-Seidel step costs no product. It leaves T T r, whose square is about
         * the same share of that of r as the image is of the direction. */
        if (!last && !relaxing && isinf(peak) && excess * image.square <= direction.square) {
            last = true;
            advance(work, 1, work->survey.residual, last);
        }
        TRY(report(work, excess));
    }
    return CF_OK;
}

/* The caller's corrector, if there is one, does all but the settling of rare states. */
cf_status cf_pcg_correct(iteration *work, double goal, double peak) {
    const double scale = work->survey.scale;
    const double excess = work->residual.rate_square / (goal * scale * scale);
    if (work->problem->corrector == NULL || !(excess > 1) || !isfinite(work->residual.square)) {
        return correct(work, goal, peak);
    }
    const double reduction = fmax(0.8 / sqrt(excess), sqrt(work->noise / work->residual.square));
    const pcg_correction request = {work->survey.residual, work->direction, work->image,
                                    work->trial,           scale,           fmin(reduction, 0.5),
                                    work->class_flows};
    return work->problem->corrector(work->problem->corrector_data, &request, &work->iterations);
}
