#include "analysis/backend.h"

#include "solve/linear/solvers.h"

void cf_backend_consider(const analysis *job, cf_solver solver, const char *obstacle) {
    if (job->context->communicator == NULL) {
        return;
    }
    const char *reason =
        !cf_solvers[solver].any_iteration              ? "only the iterative solver is distributed"
        : !cf_model_is_plainly_irreducible(job->model) ? "the chain may be reducible"
                                                       : obstacle;
    if (reason != NULL) {
        job->context->communicator = NULL;
        cf_result_note(job->result, "This was solved without sharing the work: %s.", reason);
    }
}
