/* The chance that a configuration shows a frame. With m_i clusters of size i, each seen with the
 * chance p_i, it shows y clusters with the coefficient of x^y in the product of
 * (1 - p_i + p_i x)^m_i. It shows n_i of each size with the product of the binomial chances. */
#include "analysis/fit/movies/chain.h"

cf_status cf_movie_detect(arena *owner, const cf_model *model, detection visibility,
                          movie_chain *chain) {
    state_list *states = &chain->states;
    const size_t size = chain->matrix.size;
    TRY(cf_detection_chances(owner, visibility, model, &states->chances));
    states->shown = NEW(owner, double, (size_t)(chain->clusters.last + 1) * size);
    double *law = NEW(owner, double, chain->clusters.last + 1);
    TRY(owner->status);
    for (size_t row = 0; row < size; row++) {
        size_t clusters = 0;
        law[0] = 1;
        for (size_t run = states->first_run[row]; run < states->first_run[row + 1]; run++) {
            const double chance = states->chances[states->runs[run].size];
            for (int copy = 0; copy < states->runs[run].count; copy++) {
                law[++clusters] = 0;
                for (size_t seen = clusters; seen > 0; seen--) {
                    law[seen] = law[seen] * (1 - chance) + law[seen - 1] * chance;
                }
                law[0] *= 1 - chance;
            }
        }
        for (size_t seen = 0; seen <= clusters; seen++) {
            states->shown[seen * size + row] = law[seen];
        }
    }
    return CF_OK;
}

static double chance_of_sizes(const state_list *states, size_t row, const movie_frame *frame) {
    double product = 1;
    int next = 0; /* the first of the frame's sizes that is not matched yet */
    for (size_t place = states->first_run[row]; place < states->first_run[row + 1]; place++) {
        const part_run run = states->runs[place];
        const double chance = states->chances[run.size];
        if (next < frame->clusters && frame->sizes[next] > run.size) {
            return 0;
        }
        int seen = 0;
        for (; seen < run.count && next < frame->clusters && frame->sizes[next] == run.size;
             seen++, next++) {
            product *= chance * (run.count - seen) / (seen + 1);
        }
        for (; seen < run.count; seen++) {
            product *= 1 - chance;
        }
    }
    return next == frame->clusters ? product : 0;
}

void cf_movie_observe(const movie_chain *chain, const movie_frame *frame, size_t stride,
                      double *vector) {
    const state_list *states = &chain->states;
    const size_t size = chain->matrix.size;
    if (states->chances == NULL || frame->clusters > chain->clusters.last) {
        const row_range level = level_rows(chain, frame->clusters);
        for (size_t row = 0; row < size; row++) {
            vector[row * stride] = row >= level.first && row < level.end ? vector[row * stride] : 0;
        }
    } else if (frame->sizes == NULL) {
        const double *shown = states->shown + (size_t)frame->clusters * size;
        for (size_t row = 0; row < size; row++) {
            vector[row * stride] *= shown[row];
        }
    } else {
        for (size_t row = 0; row < size; row++) {
            vector[row * stride] *= chance_of_sizes(states, row, frame);
        }
    }
}
