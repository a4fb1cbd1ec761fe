/* A condition on a configuration: its number of clusters, its largest cluster, its count of one
 * size, or all of it. */
#ifndef CHAIN_CONDITION_H
#define CHAIN_CONDITION_H

#include "model/model.h"
#include "partition/partition.h"

typedef enum {
    MEASURE_CLUSTERS,
    MEASURE_LARGEST,
    MEASURE_COUNT,
    MEASURES
} measure;

/* The configurations whose measures lie in these ranges. */
typedef struct {
    int least[MEASURES], most[MEASURES];
    int counted; /* the size that MEASURE_COUNT counts, or 0 */
} partition_box;

typedef struct {
    partition_box box;
    bool exact; /* only `configuration` meets it */
    partition configuration;
} condition;

/* "clusters<=3", "largest>=N/2", "count(4)=2" (with any of <, <=, =, >=, >), or a configuration.
 * Refuses one that nothing meets. Set names have the family's values, so that a derivative holds
 * the target fixed. */
cf_status cf_condition_parse(cf_context *context, const cf_model *model, const char *text,
                             condition *parsed);

/* `count` is that of the counted size, or 0 if there is none. */
static inline bool box_holds(const partition_box *box, int clusters, int largest, int count) {
    return clusters >= box->least[MEASURE_CLUSTERS] && clusters <= box->most[MEASURE_CLUSTERS] &&
           largest >= box->least[MEASURE_LARGEST] && largest <= box->most[MEASURE_LARGEST] &&
           count >= box->least[MEASURE_COUNT] && count <= box->most[MEASURE_COUNT];
}

/* Whether the number of clusters alone decides it. */
static inline bool condition_is_on_clusters(const cf_model *model, const condition *target) {
    return !target->exact && target->box.counted == 0 && target->box.least[MEASURE_LARGEST] <= 1 &&
           target->box.most[MEASURE_LARGEST] >= model->max_size;
}

bool cf_condition_holds(const condition *target, const partition *parts);

/* A configuration that meets the target, with many monomers or with small clusters. */
void cf_condition_example(const cf_model *model, const condition *target, partition *parts);

/* A box around the states that a path from `start` visits before the target. NULL is any start. */
partition_box cf_condition_before(const cf_model *model, const condition *target,
                                  const partition *start);

#endif
