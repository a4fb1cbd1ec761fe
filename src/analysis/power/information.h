/* How well one cell tells a from R a. With I(x) the Fisher information of a cell about x = log a,
 * the distance between the two is
 *
 *     d = the integral of sqrt(I(x)) from log a to log(R a)        (Rao 1945).
 *
 * On that scale the estimate from n cells has the variance 1 / n, whatever a is. */
#ifndef ANALYSIS_POWER_INFORMATION_H
#define ANALYSIS_POWER_INFORMATION_H

#include "analysis/fit/detection.h"

typedef struct {
    cf_context *context;
    const model_family *family;
    detection visibility;
    const cf_power_request *request;
} planned_experiment;

typedef struct {
    double value;
    double standard_error; /* 0 for counts in still images, where nothing is simulated */
} distance;

/* d, for cells of so many frames. */
cf_status cf_power_distance(const planned_experiment *plan, int frames, distance *found);

#endif
