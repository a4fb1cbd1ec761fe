#include "cli/report/report.h"

#include <inttypes.h>

static const uint64_t MOST_LISTED = 1000000000;

/* The ranks to list, checked before anything is written. */
static cf_status choose_ranks(session *run, const cf_index *index, uint64_t *first,
                              uint64_t *last) {
    const options *parsed = run->options;
    *first = 0;
    *last = cf_index_count(index) - 1;
    if (given(parsed, OPTION_RANK)) {
        const cf_status status =
            cf_index_parse(run->context, index, parsed->of[OPTION_RANK].text, first);
        *last = *first;
        return status;
    }
    if (given(parsed, OPTION_UNRANK)) {
        if (parsed->of[OPTION_UNRANK].whole > *last) {
            return REFUSE(&run->problem, CF_ERROR_INPUT,
                          "there is no rank %s; the ranks run from 0 to %" PRIu64,
                          parsed->of[OPTION_UNRANK].text, *last);
        }
        *first = *last = parsed->of[OPTION_UNRANK].whole;
    } else if (*last >= MOST_LISTED) {
        return REFUSE(&run->problem, CF_ERROR_TOO_LARGE,
                      "N = %d has %" PRIu64 " states, and a listing is limited to %" PRIu64
                      "; pick one with --rank or --unrank",
                      run->spec.particles, *last + 1, MOST_LISTED);
    }
    return CF_OK;
}

/* With no report, only checks. */
static cf_status list_states(session *run, const cf_result *result, report *into) {
    cf_index *index = NULL;
    uint64_t first = 0;
    uint64_t last = 0;
    (void)result;
    cf_status status =
        cf_index_create(run->context, run->spec.particles, run->spec.max_size, &index);
    if (status == CF_OK) {
        status = choose_ranks(run, index, &first, &last);
    }
    if (status == CF_OK && into != NULL) {
        status = report_partitions(run, into, "states", index, first, last, NULL);
    }
    cf_index_destroy(index);
    return status;
}

static cf_status prepare(session *run) {
    if (given(run->options, OPTION_RANK) && given(run->options, OPTION_UNRANK)) {
        return REFUSE(&run->problem, CF_ERROR_INPUT, "give --rank or --unrank, not both");
    }
    return CF_OK;
}

static cf_status compute(session *run, cf_result **result) {
    return list_states(run, *result, NULL);
}

const command STATES_COMMAND = {
    .name = "states",
    .summary = "list, rank and unrank the configurations",
    .description =
        "Lists the partitions of N with their ranks. Rank 0 is all monomers and the last is "
        "the single cluster. A size cap changes no rank.",
    .examples = TEXTS("-N 6", "-N 9 --rank 3+2+2+1+1", "-N 100 --unrank 190569291"),
    .options =
        OPTION_LIST(OPTION_PARTICLES, OPTION_MAX_SIZE, OPTION_RANK, OPTION_UNRANK, OUTPUT_OPTIONS),
    .prepare = prepare,
    .compute = compute,
    .makes_own_model = true,
    .layout = {.listing = list_states},
};
