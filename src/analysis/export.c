/* Decides which files an export has, and supplies the laws that two of them need. */
#include "io/export/export.h"

#include "analysis/stationary/state_law.h"

#include <string.h>
#include <strings.h>

static bool is_listed(cf_export_format format, export_file file) {
    return file == FILE_STATES || (file >= FILE_TRANSITIONS) == (format == CF_EXPORT_PRISM);
}

static cf_status read_names(cf_context *context, const cf_export_request *request,
                            bool wanted[EXPORT_FILES]) {
    for (const char *next = request->only;; next++) {
        next += strspn(next, " ");
        const size_t length = strcspn(next, ", ");
        bool known = length == strlen("model") && strncasecmp(next, "model", length) == 0;
        for (int file = 0; file < EXPORT_FILES; file++) {
            const char *const spellings[] = {cf_export_key((export_file)file),
                                             cf_export_name((export_file)file)};
            for (int which = 0; which < 2 && is_listed(request->to, (export_file)file); which++) {
                if (length == strlen(spellings[which]) &&
                    strncasecmp(next, spellings[which], length) == 0) {
                    known = wanted[file] = true;
                }
            }
        }
        next += length;
        if (!known) {
            return FAIL(context, CF_ERROR_INPUT, "--only: unknown file '%.*s'; choose among %s",
                        length < 100 ? (int)length : 100, next - length,
                        request->to == CF_EXPORT_PRISM ? "tra,lab,srew,states"
                                                       : "Q,T,tau,S,weights,arrival,states");
        }
        if (*next == '\0') {
            return CF_OK;
        }
    }
}

static cf_status choose_files(const analysis *job, const cf_export_request *request,
                              bool wanted[EXPORT_FILES]) {
    const bool follows_pair = chain_absorbs(request->chain);
    if (request->only == NULL) {
        for (int file = 0; file < EXPORT_FILES; file++) {
            wanted[file] = is_listed(request->to, (export_file)file);
        }
        wanted[FILE_ARRIVAL] &= follows_pair;
        if (wanted[FILE_SYMMETRIC] && !model_is_balanced(job->model)) {
            wanted[FILE_SYMMETRIC] = false;
            cf_result_note(job->result,
                           "There is no S.mtx, since the kernel lacks detailed balance.");
        }
        return CF_OK;
    }
    TRY(read_names(job->context, request, wanted));
    if (wanted[FILE_ARRIVAL] && !follows_pair) {
        return FAIL(job->context, CF_ERROR_INPUT,
                    "the configuration chain has no spells, and so no law of arrival; leave it out "
                    "of --only");
    }
    return wanted[FILE_SYMMETRIC]
               ? cf_balance_require(job->context, job->model, "S.mtx", "leave it out of --only")
               : CF_OK;
}

static double weight_of(const void *law, const chain_state *state, const event_list *list,
                        bool arrival) {
    return arrival ? cf_state_arrival(law, state, list->absorption) : cf_state_weight(law, state);
}

/* Laws that cannot be had are left out, with a note, unless they were asked for by name. */
static cf_status find_laws(const analysis *job, const cf_export_request *request, state_law *law,
                           export_plan *plan) {
    const cf_status status = cf_state_law_find(job, request->from, plan->chain, law);
    if (request->only == NULL && (status == CF_ERROR_INPUT || status == CF_ERROR_TOO_LARGE)) {
        cf_result_note(job->result, "The weights and the law of arrival are left out: %s.",
                       job->context->message);
        plan->wanted[FILE_WEIGHTS] = plan->wanted[FILE_ARRIVAL] = false;
        return CF_OK;
    }
    plan->weight = weight_of;
    plan->law = law;
    return status;
}

static cf_status export_chain(const analysis *job, const void *given) {
    const cf_export_request *request = given;
    TRY(cf_model_require_table(job->context, job->model));
    const cf_model *model = job->model;
    cf_chain chain;
    state_law law;
    export_plan plan = {.chain = &chain, .request = request};
    if (request->directory == NULL || request->directory[0] == '\0') {
        return FAIL(job->context, CF_ERROR_INPUT,
                    "export needs a folder to write to, as in -o matrices");
    }
    if ((unsigned)request->to > CF_EXPORT_PRISM) {
        return FAIL(job->context, CF_ERROR_INPUT, "there is no export format number %d",
                    (int)request->to);
    }
    TRY(cf_analysis_check_start(job, request->from));
    TRY(choose_files(job, request, plan.wanted));
    TRY(cf_chain_build(job->memory, model, request->chain, &chain));
    TRY(cf_export_check(job->context, &plan));
    if (plan.wanted[FILE_WEIGHTS] || plan.wanted[FILE_ARRIVAL]) {
        TRY(find_laws(job, request, &law, &plan));
    }
    return cf_export_write(job->context, &plan, job->result);
}

cf_status cf_export(cf_context *context, const cf_model *model, const cf_export_request *request,
                    cf_result **result) {
    cf_export_request own;
    const question asked = {export_chain, &own, sizeof own};
    return cf_analysis_run(context, model, request, &asked, result);
}
