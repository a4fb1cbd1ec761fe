/* The figures that follow from the parameters. */
#ifndef ANALYSIS_FIT_CONSEQUENCES_H
#define ANALYSIS_FIT_CONSEQUENCES_H

#include "analysis/fit/sample.h"

enum {
    CONSEQUENCE_P2,
    CONSEQUENCE_SEPARATION,
    CONSEQUENCE_RECURRENCE,
    CONSEQUENCE_RATE_SCALE,
    CONSEQUENCES
};

static inline bool has_measured_time(const cf_fit_request *request) {
    return request->separation_time > 0 || request->recurrence_time > 0;
}

/* They are for the median N of the data. */
typedef struct {
    arena *memory;
    const cf_fit_request *request;
    const likelihood *data;
    double cost;     /* the operations for one setting */
    bool affordable; /* they take less time than the fit, or are needed for a time */
    /* A named kernel's rates of parting are proportional to a, and so are found once, at this a. */
    double *parting;
    double parting_a;
} predictor;

predictor cf_predictor(arena *owner, const cf_fit_request *request, const likelihood *data);

cf_status cf_consequences_at(predictor *work, const fit_setting *at, double values[CONSEQUENCES]);

#endif
