#include "../../support/fixtures.h"

SUITE(fit_ranking);

static cf_result *fit_of(const char *kernel, size_t cell_count) {
    static const uint64_t CELLS[] = {0, 1, 4, 9, 5, 2};
    cf_result *result = NULL;
    OK(cf_fit(context, &(cf_model_spec){sizeof(cf_model_spec), 9, .kernel = kernel},
              &(cf_fit_request){sizeof(cf_fit_request), .cells = CELLS, .cell_count = cell_count},
              &result));
    (void)keep_result(result);
    return result;
}

Test(fit_ranking, refuses_what_cannot_be_compared) {
    cf_result *fits[] = {fit_of("constant", 6), fit_of("linear", 5), NULL};
    cf_result *ranking = NULL;
    REFUSED(cf_fit_rank(context, fits, 2, &ranking), CF_ERROR_INPUT, "different data");
    REFUSED(cf_fit_rank(context, fits + 1, 2, &ranking), CF_ERROR_INPUT, "not that of a fit");
    REFUSED(cf_fit_rank(context, fits, 0, &ranking), CF_ERROR_INPUT, "from 1 to");
    TRUE(ranking == NULL);
}
