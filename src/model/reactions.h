/* The reactions of mass action, which is the deterministic limit of the process. For each pair of
 * sizes i <= j, the counts c carry the net flux
 *
 *     merge c_i c_j - split c_(i + j)
 *
 * from sizes i and j to size i + j. */
#ifndef MODEL_REACTIONS_H
#define MODEL_REACTIONS_H

#include "model/model.h"

typedef struct {
    double merge, split;
} reaction;

static inline reaction model_reaction(const cf_model *model, int i, int j) {
    const rate_pair rates = model_rates(model, i, j);
    return i == j ? (reaction){rates.coag / 2, rates.frag} : (reaction){rates.coag, 2 * rates.frag};
}

#endif
