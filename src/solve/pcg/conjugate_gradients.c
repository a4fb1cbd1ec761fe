/* The corrections to f, by conjugate gradients on the Schur complement. Its slowest modes are
 * nearly functions of the class, so the coarse chain preconditions them away. */
#include "solve/pcg/iteration.h"

#include <string.h>

/* The coarse solution replaces only this share of a residual's mean over each class, since it can
 * be too small on the even states alone. */
static const double REPLACED_SHARE = 0.7;

/* A class lighter than this is left out of the coarse correction. */
static const double LEAST_CLASS_WEIGHT = 1e-16;

static void advance(const iteration *work, double length, const void *along, bool last) {
    const size_t piece = 1 << 15;
    const size_t size = work->chain->size[0];
    const pcg_update update = {length / work->evaluation.scale, last && work->base.value == NULL,
                               work->problem->single, work->trial, along};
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
        const bool counts = coarse->weight[class] > LEAST_CLASS_WEIGHT && class_flows[class] > 0;
        rates[class] = counts ? class_sums[class] / coarse->weight[class] : 0;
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

/* Conjugate gradients lower the weighted norm of r, in which rare states hardly count. So once that
 * meets its goal, plain Gauss-Seidel steps (`relaxing`) lower the largest |r|. */
static cf_status correct(iteration *work, double goal, double peak) {
    const double scale = work->evaluation.scale;
    double earlier = HUGE_VAL;
    bool relaxing = !(work->residual.square > work->noise);
    for (bool last = false; !last; work->iterations++) {
        double product = 0;
        bipartite_sums direction;
        bipartite_sums image;
        TRY(relaxing ? CF_OK : precondition(work, &product));
        TRY(correction_step(work,
                            (bipartite_step){.keep = product / earlier,
                                             .own = 1,
                                             .other = work->evaluation.residual,
                                             .by_class = relaxing ? NULL : work->correction,
                                             .target = work->direction},
                            &direction));
        TRY(jump_to_odd(work, 0, &image));
        const double curvature = direction.square - image.square;
        const bool flat = !relaxing && !(curvature > 16 * precision_of(work) * direction.square);
        const double length = relaxing ? 1 : flat ? 0 : product / curvature;
        TRY(flat ? CF_OK : jump_to_even(work, 1, length, 0));
        earlier = relaxing ? HUGE_VAL : product;
        const double excess = work->residual.rate_square / (goal * scale * scale);
        const bool is_noise = work->residual.square <= work->noise && excess > 1;
        relaxing |= excess <= 1;
        last = (relaxing && work->residual.peak <= peak * scale) || flat ||
               (is_noise && !relaxing) || !isfinite(work->residual.square) ||
               work->iterations + 1 >= MOST_ITERATIONS;
        advance(work, length, work->direction, last);
        /* A last Gauss-Seidel step costs no product. It leaves T T r, whose square is about
         * the same share of that of r as the image is of the direction. */
        if (!last && !relaxing && isinf(peak) && excess * image.square <= direction.square) {
            last = true;
            advance(work, 1, work->evaluation.residual, last);
        }
        TRY(report(work, excess));
    }
    return CF_OK;
}

/* The caller's corrector, if there is one, takes the place of all but the Gauss-Seidel steps. */
cf_status cf_pcg_correct(iteration *work, double goal, double peak) {
    const double scale = work->evaluation.scale;
    const double excess = work->residual.rate_square / (goal * scale * scale);
    if (work->problem->corrector == NULL || !(excess > 1) || !isfinite(work->residual.square)) {
        return correct(work, goal, peak);
    }
    const double reduction = fmax(0.8 / sqrt(excess), sqrt(work->noise / work->residual.square));
    const pcg_correction request = {
        work->evaluation.residual, work->direction,  work->image, work->trial, scale,
        fmin(reduction, 0.5),      work->class_flows};
    return work->problem->corrector(work->problem->corrector_data, &request, &work->iterations);
}
