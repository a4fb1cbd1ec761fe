/* Decides what an export is of and which files it has, and supplies the laws that two need. */
#include "io/export/export.h"

#include "analysis/passage/passage.h"
#include "analysis/stationary/state_law.h"

#include <string.h>
#include <strings.h>

static bool is_listed(cf_export_format format, export_file file) {
    return file == FILE_STATES ||
           (file != FILE_NETWORK && (file >= FILE_TRANSITIONS) == (format == CF_EXPORT_PRISM));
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
    const bool has_start = request->until != NULL || chain_absorbs(request->chain);
    if (request->only == NULL) {
        for (int file = 0; file < EXPORT_FILES; file++) {
            wanted[file] = is_listed(request->to, (export_file)file);
        }
        wanted[FILE_ARRIVAL] &= has_start;
        if (wanted[FILE_SYMMETRIC] && !model_is_balanced(job->model)) {
            wanted[FILE_SYMMETRIC] = false;
            wanted[FILE_WEIGHTS] = request->until == NULL;
            cf_result_note(job->result,
                           "There is no S.mtx%s, since the kernel lacks detailed balance.",
                           request->until != NULL ? " or weights.mtx" : "");
        }
        return CF_OK;
    }
    TRY(read_names(job->context, request, wanted));
    if (wanted[FILE_ARRIVAL] && !has_start) {
        return FAIL(job->context, CF_ERROR_INPUT,
                    "the configuration chain has no spells, and so no law of arrival; leave it out "
                    "of --only");
    }
    if (wanted[FILE_WEIGHTS] && request->until != NULL) {
        TRY(cf_balance_require(job->context, job->model, "weights.mtx of a passage",
                               "leave it out of --only"));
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

static cf_status export_reactions(const analysis *job, const cf_export_request *request) {
    const cf_model *model = job->model;
    export_network network;
    const export_plan plan = {&(cf_chain){.model = model}, request, .wanted[FILE_NETWORK] = true,
                              .network = &network};
    if (request->only != NULL) {
        return FAIL(job->context, CF_ERROR_INPUT, "--to sbml writes one file; leave out --only");
    }
    TRY(cf_partition_parse(job->context, request->from != NULL ? request->from : "monomers",
                           model->particles, model->max_size, &network.start));
    TRY(cf_sbml_count(job->context, model, &network.reactions));
    TRY(cf_export_check(job->context, &plan));
    return cf_export_write(job->context, &plan, job->result);
}

static cf_status export_system(const analysis *job, const cf_export_request *request) {
    const cf_model *model = job->model;
    cf_chain chain = {.model = model, .rates = {model->particles, model->max_size}};
    export_plan plan = {.chain = &chain, .request = request};
    passage_listing listed;
    TRY(choose_files(job, request, plan.wanted));
    TRY(cf_passage_list(job, &(cf_passage_request){.from = request->from, .until = request->until},
                        &listed));
    const export_passage passage = {&listed.states, listed.kept, listed.space.chain->matrix,
                                    listed.space.start};
    plan.passage = &passage;
    chain.count = passage.matrix->size;
    if (chain.count == 0) {
        return FAIL(job->context, CF_ERROR_INPUT,
                    "the start meets the target already, so the passage has no states; choose "
                    "another --from or --until");
    }
    if (listed.space.can_arrive != NULL) {
        cf_result_note(job->result,
                       "The target can be missed for ever, so the system is singular.");
    }
    /* A cap changes no rank, so the least one serves. */
    const cf_status status = cf_ranking_create(
        job->memory, model->particles, listed.states.box.most[MEASURE_LARGEST], &chain.ranks);
    TRY(job->memory->status);
    if (status == CF_ERROR_TOO_LARGE) {
        chain.ranks.counts = NULL;
    } else {
        TRY(status);
    }
    TRY(cf_export_check(job->context, &plan));
    return cf_export_write(job->context, &plan, job->result);
}

static cf_status export_chain(const analysis *job, const cf_export_request *request) {
    cf_chain chain;
    state_law law;
    export_plan plan = {.chain = &chain, .request = request};
    TRY(cf_analysis_check_start(job, request->from));
    TRY(choose_files(job, request, plan.wanted));
    TRY(cf_chain_build(job->memory, job->model, request->chain, &chain));
    TRY(cf_export_check(job->context, &plan));
    if (plan.wanted[FILE_WEIGHTS] || plan.wanted[FILE_ARRIVAL]) {
        TRY(find_laws(job, request, &law, &plan));
    }
    return cf_export_write(job->context, &plan, job->result);
}

static cf_status export_model(const analysis *job, const void *given) {
    const cf_export_request *request = given;
    TRY(cf_model_require_table(job->context, job->model));
    if (request->directory == NULL || request->directory[0] == '\0') {
        return FAIL(job->context, CF_ERROR_INPUT,
                    "export needs a folder to write to, as in -o matrices");
    }
    if ((unsigned)request->to > CF_EXPORT_SBML) {
        return FAIL(job->context, CF_ERROR_INPUT, "there is no export format number %d",
                    (int)request->to);
    }
    if (request->until == NULL && request->to != CF_EXPORT_SBML) {
        return export_chain(job, request);
    }
    if (request->until != NULL && request->to != CF_EXPORT_MATRIX_MARKET) {
        return FAIL(job->context, CF_ERROR_INPUT,
                    "a passage is written only as Matrix Market files; leave out --to or --until");
    }
    if (request->chain != CF_CHAIN_CONFIGURATION) {
        return FAIL(job->context, CF_ERROR_INPUT,
                    "%s follows no pair of particles; leave out --chain",
                    request->until != NULL ? "a passage" : "an SBML network");
    }
    return request->until != NULL ? export_system(job, request) : export_reactions(job, request);
}

cf_status cf_export(cf_context *context, const cf_model *model, const cf_export_request *request,
                    cf_result **result) {
    cf_export_request own;
    const question asked = {export_model, &own, sizeof own};
    return cf_analysis_run(context, model, request, &asked, result);
}
