/* The answer of a simulation: estimates with their standard errors. A question fills it in, has it
 * checked against the exact answer where that is cheap, and only then writes it to the result. */
#ifndef ANALYSIS_SIMULATE_ANSWER_H
#define ANALYSIS_SIMULATE_ANSWER_H

#include "analysis/survival.h"

enum {
    MOST_ESTIMATE_ARRAYS = 16,
    /* The spread of fewer samples than this says nothing of the error. */
    LEAST_SAMPLES = 10,
    /* Up to this N, the formulas of detailed balance cost little beside a simulation. */
    MOST_CHECKED_PARTICLES = 1000
};

/* An estimate this many standard errors out counts as wrong. With 32 batches, chance alone puts one
 * in 11,000 so far out. */
static const double FAR_ERRORS = 4.5;

/* If one sample makes up this share of a moment, the tail has not been sampled well enough. */
static const double HEAVY_SHARE = 0.3;

typedef struct {
    double value, error; /* the standard error */
} estimate;

/* The share of the runs that were hits. Its error counts a few more runs of each outcome, after
 * Agresti and Coull (1998), so that what was never seen is not called impossible. */
estimate cf_proportion(double hits, double runs);

/* The mean of samples with this sum and sum of squares. Its error counts a few more samples that
 * differ from the mean by `step`. */
estimate cf_sample_mean(double sum, double squares, double runs, double step);

/* One field of the result. NaN stands for an entry that is unknown. */
typedef struct {
    field_name name;
    size_t rows, columns; /* 0 rows for a single number, and 0 columns for a vector */
    double *values, *errors;
} estimate_array;

static inline size_t estimate_count(const estimate_array *array) {
    return (array->rows > 0 ? array->rows : 1) * (array->columns > 0 ? array->columns : 1);
}

static inline void estimate_store(const estimate_array *array, size_t entry, estimate found) {
    array->values[entry] = found.value;
    array->errors[entry] = found.error;
}

typedef struct {
    const analysis *job;
    bool from_runs; /* independent runs, and not one long one; it words the note */
    bool checked;   /* an exact method has answered */
    bool refuted;   /* an estimate was far from the truth, and a note says so */
    size_t count;
    estimate_array arrays[MOST_ESTIMATE_ARRAYS];
} sampled_answer;

/* Adds an array of zeros. A failure shows in the status of the job's memory. */
estimate_array *cf_answer_add(sampled_answer *answer, const char *name, size_t rows,
                              size_t columns);

/* An entry that is over FAR_ERRORS from the truth becomes unknown, with a note. */
void cf_answer_compare(sampled_answer *answer, const estimate_array *array, size_t entry,
                       bounded truth);

/* Puts the same question to an exact method. */
typedef cf_status exact_method(const analysis *job, const void *request, cf_result **exact);

/* If the chain is small, or the caller knows the question to be `cheap`, compares every entry with
 * the exact method's. If that method refuses, nothing is checked. */
cf_status cf_answer_check(sampled_answer *answer, exact_method *solve, const void *request,
                          bool cheap);

/* Moves each array into the result, as NAME and NAME_stderr. This empties the answer. */
cf_status cf_answer_write(sampled_answer *answer);

/* Whether solving the chain costs little beside a simulation. */
cf_status cf_chain_is_small(const analysis *job, bool *small);

/* The status of a solve that serves only as a check. Its refusal is no failure of the call. */
static inline cf_status unless_refused(cf_status status) {
    return status == CF_ERROR_MEMORY || status == CF_CANCELLED ? status : CF_OK;
}

#endif
