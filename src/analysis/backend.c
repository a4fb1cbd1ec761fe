#include "analysis/backend.h"

#include "analysis/sizing.h"

/* If every size can split and can form, each state leads to all monomers and back. */
static bool is_plainly_irreducible(const cf_model *model) {
    for (int size = 2; !model_is_balanced(model) && size <= model->max_size; size++) {
        bool forms = false;
        for (int i = 1; 2 * i <= size; i++) {
            forms |= model_rates(model, i, size - i).coag > 0;
        }
        if (!forms || cf_model_split_rate(model, size) == 0) {
            return false;
        }
    }
    return true;
}

void cf_backend_consider(const analysis *job, cf_solver solver, const char *obstacle) {
    if (job->context->communicator == NULL) {
        return;
    }
    const char *reason = !cf_solvers[solver].any_iteration
                             ? "only the iterative solver is distributed"
                         : !is_plainly_irreducible(job->model) ? "the chain may be reducible"
                                                               : obstacle;
    if (reason != NULL) {
        job->context->communicator = NULL;
        cf_result_note(job->result, "This was solved without sharing the work: %s.", reason);
    }
}
