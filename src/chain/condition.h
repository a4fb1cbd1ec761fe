/* A condition on a configuration: its number of clusters, its largest cluster, or all of it. */
#ifndef CHAIN_CONDITION_H
#define CHAIN_CONDITION_H

#include "model/model.h"
#include "partition/partition.h"

typedef enum {
    MEASURE_CLUSTERS,
    MEASURE_LARGEST,
    MEASURES
} measure;

/* The configurations whose number of clusters and largest cluster lie in these ranges. */
typedef struct {
    int least[MEASURES], most[MEASURES];
} partition_box;

typedef struct {
    partition_box box;
    bool exact; /* only `configuration` meets it */
    partition configuration;
} condition;

/* "clusters<=3", "largest>=6" (or <, >, =), or a configuration. Refuses one that nothing meets. */
cf_status cf_condition_parse(cf_context *context, const cf_model *model, const char *text,
                             condition *parsed);

static inline bool box_holds(const partition_box *box, int clusters, int largest) {
    return clusters >= box->least[MEASURE_CLUSTERS] && clusters <= box->most[MEASURE_CLUSTERS] &&
           largest >= box->least[MEASURE_LARGEST] && largest <= box->most[MEASURE_LARGEST];
}

/* Whether the number of clusters alone decides it. */
static inline bool condition_is_on_clusters(const cf_model *model, const condition *target) {
    return !target->exact && target->box.least[MEASURE_LARGEST] <= 1 &&
           target->box.most[MEASURE_LARGEST] >= model->max_size;
}

bool cf_condition_holds(const condition *target, const partition *parts);

/* A box around the states that a path from `start` visits before the target. NULL is any start. */
partition_box cf_condition_before(const cf_model *model, const condition *target,
                                  const partition *start);

#endif
