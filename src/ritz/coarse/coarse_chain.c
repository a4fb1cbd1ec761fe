/* What conjugate gradients need from the mean field chain: its factorisation, its times to
 * absorption, and bounds on A^-1. */
#include "ritz/coarse/coarse_space.h"

/* It covers the rounding of the bound on the norm. */
static const double NORM_MARGIN = 1.001;

bool cf_absorbs_everywhere(const cf_model *model, cf_chain_kind kind) {
    /* A named kernel that bars any merge bars one with a monomer or a dimer. */
    const int last = model->kernel != NULL ? 2 : model->max_size;
    /* Under detailed balance every size can split, and any split may part the pair. */
    for (int i = 1; !chain_is_together(kind) && i <= last; i++) {
        for (int j = i; j <= smaller(model->max_size, model->particles - i); j++) {
            if (model_rates(model, i, j).coag == 0) {
                return false;
            }
        }
    }
    return true;
}

/* Bounds the norm of A^-1 for a spell apart, in which the pair's clusters may be unable to merge.
 *
 * Let R be a constant such that a class's part of <f^2> is at most R <f, A f>, for every f. Where
 * the pair can merge, R = 1 / C will do. A shed at the rate s maps the class into one with constant
 * R', and the rate back is at most u, so by detailed balance R = (1 + u R') / s will do too. The
 * sum of the least R of each class bounds the norm. A lumped chain is a projection of the tagged
 * one, so the same bound holds. */
cf_status cf_coarse_bound_inverse(cf_context *context, const coarse_space *space, double scale,
                                  variational_limits *limits) {
    const cf_model *model = space->theory->model;
    *limits = (variational_limits){cf_absorbs_everywhere(model, space->kind), HUGE_VAL};
    if (chain_is_together(space->kind)) {
        return CF_OK;
    }
    const coarse_space apart = cf_coarse_space(space->theory, space->pair, CF_CHAIN_APART);
    SCRATCH(scratch, context);
    double *resistance = NEW(&scratch, double, tags_count(apart.sizes));
    TRY(scratch.status);
    limits->inverse_norm = 0;
    for (int size = 0, partner = 0; cf_coarse_space_next(&apart, &size, &partner);) {
        double least = 1 / (scale * model_rates(model, size, partner).coag);
        for (int choice = 1; choice < size + partner - 1; choice++) {
            const int own = choice < size ? size : partner;
            const int other = size + partner - own;
            const int kept = choice < size ? choice : choice - size + 1;
            const int most_pieces = (model->particles - kept - other) / (own - kept);
            const double shedding =
                (own == other ? 2 : 1) * scale * cf_coarse_space_shedding(&apart, own, kept);
            const double back = (kept == other ? 2 : 1) * scale *
                                model_rates(model, kept, own - kept).coag * most_pieces;
            least = fmin(least, (1 + back * resistance[tags_place_of(apart.sizes, kept, other)]) /
                                    shedding);
        }
        resistance[tags_place_of(apart.sizes, size, partner)] = least;
        limits->inverse_norm += NORM_MARGIN * least;
    }
    return CF_OK;
}

static cf_status project(arena *owner, coarse_space *space, double scale, double *weight,
                         sparse_chain *matrix) {
    if (chain_is_lumped(space->kind)) {
        TRY(cf_sparse_create(owner, 1, matrix));
        matrix->absorption[0] = scale / coarse_space_mean(space);
        weight[0] = 1;
        return CF_OK;
    }
    TRY(cf_coarse_space_project(owner, owner, space, matrix));
    for (int size = 0, partner = 0; cf_coarse_space_next(space, &size, &partner);) {
        const size_t row = tags_place_of(space->sizes, size, partner);
        weight[row] = cf_coarse_space_weight(space, size, partner);
        matrix->absorption[row] *= scale;
    }
    for (size_t entry = 0; entry < matrix->start[matrix->size]; entry++) {
        matrix->rate[entry] *= scale;
    }
    return CF_OK;
}

cf_status cf_coarse_chain_create(arena *owner, coarse_space *space, double scale,
                                 coarse_chain *coarse) {
    const size_t classes = tags_count(space->sizes);
    double *weight = NEW(owner, double, classes);
    double *time = NEW(owner, double, classes);
    double *ones = NEW(owner, double, classes);
    TRY(owner->status);
    SCRATCH(scratch, owner->context);
    sparse_chain matrix;
    TRY(project(&scratch, space, scale, weight, &matrix));
    *coarse = (coarse_chain){weight, time};
    TRY(cf_coarse_bound_inverse(owner->context, space, scale, &coarse->limits));
    coarse->inverse_absorption = coarse->limits.absorbs_everywhere ? 0 : HUGE_VAL;
    for (size_t class = 0; class < classes; class ++) {
        coarse->inverse_absorption +=
            matrix.absorption[class] > 0 ? weight[class] / matrix.absorption[class] : 0;
        time[class] = coarse_space_mean(space) / scale;
        ones[class] = 1;
    }
    /* Where a ulimit leaves no room for BLAS, the iteration starts from the mean. */
    const cf_status status = cf_gth_open(
        owner, &(inverse_problem){&matrix, false, &matrix, .one_thread = true}, &coarse->factors);
    if (status == CF_ERROR_TOO_LARGE) {
        coarse->factors = NULL;
        return owner->status;
    }
    TRY(status);
    return coarse->factors->apply(coarse->factors, ones, NULL, time);
}
