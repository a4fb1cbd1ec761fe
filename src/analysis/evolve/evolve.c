/* The process from a start, under rates that may change at given times. */
#include "analysis/evolve/evolve.h"

#include "analysis/reduced/reduced.h"

enum {
    MOST_CHANGES = 100
};

static cf_status check_changes(const analysis *job, const cf_evolve_request *request) {
    if (request->change_count > MOST_CHANGES) {
        return FAIL(job->context, CF_ERROR_TOO_LARGE, "--change may list at most %d changes",
                    MOST_CHANGES);
    }
    double *times = request->change_count > 0
                        ? cf_result_add_vector(job->result, "changes.time", request->change_count)
                        : NULL;
    double *strengths = request->change_count > 0
                            ? cf_result_add_vector(job->result, "changes.a", request->change_count)
                            : NULL;
    TRY(job->result->memory.status);
    for (size_t which = 0; which < request->change_count; which++) {
        const cf_change *change = &request->changes[which];
        if (!(change->time >= 0 && change->time < MOST_TIME) ||
            (which > 0 && change->time <= change[-1].time)) {
            return FAIL(job->context, CF_ERROR_INPUT,
                        "--change: the time %g is out of place; give times from 0 up, each later "
                        "than the last",
                        change->time);
        }
        if (change->model == NULL || change->model->particles != job->model->particles ||
            change->model->max_size != job->model->max_size) {
            return FAIL(job->context, CF_ERROR_INPUT,
                        "a change needs a model with the same N and the same cap");
        }
        TRY(request->method == CF_METHOD_SIMULATE
                ? CF_OK
                : cf_model_require_table(job->context, change->model));
        if (model_ignores_a(change->model) && change->model->a != job->model->a) {
            cf_result_note(job->result,
                           "The kernel's expressions do not use a, so --change has no effect.");
        }
        times[which] = change->time;
        strengths[which] = change->model->a;
    }
    return CF_OK;
}

history cf_evolution_add(const evolution *work, const char *name, const char *suffix,
                         size_t columns) {
    cf_result *result = work->job->result;
    const field_name other = cf_result_suffixed(name, suffix);
    const size_t rows = work->times.count;
    history added;
    added.values = columns > 0 ? cf_result_add_matrix(result, name, rows, columns)
                               : cf_result_add_vector(result, name, rows);
    added.errors = columns > 0 ? cf_result_add_matrix(result, other.text, rows, columns)
                               : cf_result_add_vector(result, other.text, rows);
    return added;
}

cf_status cf_evolution_open(evolution *work, const char *suffix) {
    const size_t particles = (size_t)work->job->model->particles;
    work->p2 = cf_evolution_add(work, "p2", suffix, 0);
    work->mean_clusters = cf_evolution_add(work, "mean_clusters", suffix, 0);
    work->variance_clusters = cf_evolution_add(work, "variance_clusters", suffix, 0);
    work->mean_largest = cf_evolution_add(work, "mean_largest", suffix, 0);
    work->clusters = cf_evolution_add(work, "clusters", suffix, particles);
    work->sizes = cf_evolution_add(work, "sizes", suffix, particles);
    work->largest = cf_evolution_add(work, "largest", suffix, particles);
    if (work->states > 0) {
        work->probabilities = cf_evolution_add(work, "probabilities", suffix, work->states);
    }
    return work->job->result->memory.status;
}

cf_status cf_evolution_add_yield(const evolution *work, const char *name, const char *suffix,
                                 history sizes) {
    const size_t particles = (size_t)work->job->model->particles;
    const size_t cap = (size_t)work->job->model->max_size;
    if (cap == particles) {
        return CF_OK;
    }
    const history yield = cf_evolution_add(work, name, suffix, 0);
    TRY(work->job->result->memory.status);
    const double share = (double)cap / (double)particles;
    for (size_t row = 0; row < work->times.count; row++) {
        const size_t entry = row * particles + cap - 1;
        yield.values[row] = share * sizes.values[entry];
        yield.errors[row] = share * sizes.errors[entry] + 2 * ROUNDOFF * yield.values[row];
    }
    return CF_OK;
}

static cf_status follow_process(evolution *work) {
    switch (work->request->method) {
    case CF_METHOD_SIMULATE:
        return cf_evolve_by_sampling(work);
    case CF_METHOD_REDUCED:
        return cf_evolve_by_reduction(work);
    default:
        cf_analysis_write_exact(work->job);
        return cf_analysis_offer_simulation(work->job, cf_evolve_exactly(work));
    }
}

static cf_status find_evolution(const analysis *job, const void *given) {
    const cf_evolve_request *request = given;
    evolution work = {job, request, {request->at, request->at_count}};
    TRY(cf_analysis_check_method(job, "evolve", request->method));
    if (work.times.count == 0) {
        return FAIL(job->context, CF_ERROR_INPUT,
                    "evolve needs times, as in --at 0.1,1,5 or --at 0:2:0.1");
    }
    if ((double)work.times.count * job->model->particles > MOST_LISTED_ENTRIES) {
        return FAIL(job->context, CF_ERROR_TOO_LARGE,
                    "N times the number of times may be at most %d; list fewer with --at",
                    MOST_LISTED_ENTRIES);
    }
    cf_result_set_text(job->result, "from", request->from != NULL ? request->from : "monomers");
    TRY(cf_span_check_times(job, work.times));
    TRY(check_changes(job, request));
    TRY(cf_span_order(job->memory, work.times, &work.order));
    TRY(request->configurations ? cf_count_listed(job, work.times.count, &work.states) : CF_OK);
    TRY(request->mass_action ? cf_mass_action_check(&work) : CF_OK);
    TRY(follow_process(&work));
    TRY(cf_evolution_add_yield(
        &work, "yield", request->method == CF_METHOD_SIMULATE ? "stderr" : "error", work.sizes));
    return request->mass_action ? cf_mass_action_add(&work) : CF_OK;
}

/* A change gives a a value of its own, which stays. A set name moves in each later model that has
 * it at the same value. */
static cf_status move_changes(arena *owner, void *own, cf_parameter from, double to) {
    cf_evolve_request *request = own;
    cf_change *changes = NEW(owner, cf_change, request->change_count);
    TRY(owner->status);
    for (size_t which = 0; which < request->change_count; which++) {
        changes[which] = request->changes[which];
        const cf_model *model = changes[which].model;
        const size_t place = cf_parameter_find(&model->parameters, from.name, strlen(from.name));
        if (place != STRENGTH && place < model->parameters.count &&
            model->parameters.of[place].value == from.value) {
            cf_model *moved = NULL;
            TRY(cf_model_moved(owner, model, place, to, &moved));
            changes[which].model = moved;
        }
    }
    request->changes = changes;
    return CF_OK;
}

cf_status cf_evolve(cf_context *context, const cf_model *model, const cf_evolve_request *request,
                    cf_result **result) {
    cf_evolve_request own;
    const question asked = {find_evolution,
                            &own,
                            sizeof own,
                            &own.sensitivity,
                            &own.method,
                            .may_reduce = true,
                            .move_models = move_changes};
    return cf_analysis_run(context, model, request, &asked, result);
}
