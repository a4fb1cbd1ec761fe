/* How the chains grow with N, and what solving them costs. */
#include "analysis/times/spell.h"
#include "base/memory.h"
#include "chain/count.h"
#include "solve/linear/linear.h"
#include "space/sizing.h"

enum {
    MOST_COUNTED_PARTICLES = 10000,
    /* A run is one of the first five chains by one of the first solvers after `auto`. Their numbers
     * are public, so a later solver is measured only when it is named. */
    SOLVERS = 4
};

_Static_assert(CF_GROWTH_RUNS == SOLVERS * (CF_CHAIN_LUMPED_APART + 1),
               "each chain, by each solver");

/* A solver that was added after those takes the run numbers of the last of them, if it is named. */
static cf_solver solver_of_run(int run, cf_solver named) {
    const cf_solver own = (cf_solver)(CF_SOLVER_UMFPACK + run % SOLVERS);
    return (int)own == SOLVERS && named > own ? named : own;
}

static solve_plan plan_for(cf_chain_kind kind, cf_solver solver) {
    return (solve_plan){kind, solver, chain_absorbs(kind) ? WANT_AVERAGE : WANT_STATIONARY};
}

static void write_tally(cf_result *result, const char *group, const char *name, large_count count) {
    if (count_is_exact(count)) {
        cf_result_set_integer(result, cf_result_name(group, name).text, count.wrapped);
    } else {
        cf_result_set_number(result, cf_result_name(group, name).text, count.value);
    }
}

static cf_status count_chain(const analysis *job, cf_chain_kind kind) {
    const char *name = kind_of(kind)->name;
    chain_size size;
    TRY(cf_count_chain(job->context, job->model, kind, &size));
    write_tally(job->result, name, "states", size.states);
    write_tally(job->result, name, "transitions", size.transitions);
    for (cf_solver solver = 0; (int)solver < cf_solver_count; solver++) {
        const field_name key =
            cf_result_name(cf_result_name(name, "memory").text, cf_solvers[solver].name);
        double bytes = 0;
        if (cf_solvers[solver].growth_column > 0) {
            TRY(cf_sizing_bytes_of(job->context, job->model, plan_for(kind, solver), &size,
                                   &bytes));
            cf_result_set_number(job->result, key.text, size.states.value > 0 ? ceil(bytes) : 0);
        }
    }
    return CF_OK;
}

typedef enum {
    STATES,
    BUILD_SECONDS,
    SOLVE_SECONDS,
    PEAK_MEMORY,
    FACTOR_ENTRIES,
    ITERATIONS,
    RELATIVE_ERROR,
    FIGURES
} figure;

static cf_status solve_stationary(const analysis *job, cf_solver solver, solver_record *record,
                                  double *error) {
    linear_request request = {solver};
    configuration_law law = {0};
    TRY(cf_analysis_tolerance(job, &request.tolerance));
    TRY(cf_law_solve(job, NULL, request, &law));
    *record = law.stationary.record;
    *error = law.stationary.error;
    return CF_OK;
}

static cf_status solve_spell(const analysis *job, solve_plan plan, solver_record *record,
                             double *error) {
    spell one = {.name = kind_of(plan.kind)->name,
                 .method = chain_is_lumped(plan.kind) ? CF_METHOD_LUMPED : CF_METHOD_TAGGED,
                 .kind = plan.kind,
                 .choice = plan.solver};
    spell_source source;
    TRY(cf_chain_check(job->context, job->model, plan.kind));
    TRY(cf_spell_check(job->context, job->model));
    TRY(cf_analysis_tolerance(job, &one.tolerance));
    TRY(cf_spell_source(job, NULL, CF_SOLVER_AUTO, &source));
    one.mean = cf_spell_mean(&source, chain_is_together(plan.kind));
    TRY(cf_spell_solve(job, &source, &one));
    *record = one.record;
    *error = one.error / one.residual;
    return CF_OK;
}

static cf_status measure(const analysis *job, solve_plan plan, double figures[FIGURES]) {
    double bytes = 0;
    TRY(cf_count_states(job->context, job->model, plan.kind, &figures[STATES]));
    TRY(cf_analysis_check_solver(job, plan.solver));
    TRY(cf_sizing_bytes(job->context, job->model, plan, &bytes));
    TRY(cf_memory_require(job->context, bytes, "the solve", NULL));
    SCRATCH(memory, job->context);
    const analysis trial = {job->context, job->model, &memory, job->result};
    const double before = cf_memory_reset_peak();
    solver_record record;
    TRY(plan.goal == WANT_STATIONARY
            ? solve_stationary(&trial, plan.solver, &record, &figures[RELATIVE_ERROR])
            : solve_spell(&trial, plan, &record, &figures[RELATIVE_ERROR]));
    figures[PEAK_MEMORY] = cf_memory_status("VmHWM:") - before;
    figures[BUILD_SECONDS] = record.build_seconds;
    figures[SOLVE_SECONDS] = record.solve_seconds;
    figures[FACTOR_ENTRIES] = record.factor_entries > 0 ? record.factor_entries : (double)NAN;
    figures[ITERATIONS] = cf_solvers[plan.solver].any_iteration ? record.iterations : (double)NAN;
    return CF_OK;
}

static cf_status measure_all(const analysis *job, const cf_growth_request *request) {
    static const char *const names[FIGURES] = {"states",        "build_seconds",  "solve_seconds",
                                               "peak_memory",   "factor_entries", "iterations",
                                               "relative_error"};
    static const char *const outcomes[] = {[CF_OK] = "solved",
                                           [CF_ERROR_INPUT] = "not applicable",
                                           [CF_ERROR_TOO_LARGE] = "skipped",
                                           [CF_ERROR_ACCURACY] = "inaccurate"};
    double table[FIGURES][CF_GROWTH_RUNS];
    size_t rows = 0;
    for (int run = 0; run < CF_GROWTH_RUNS; run++) {
        const solve_plan plan =
            plan_for((cf_chain_kind)(run / SOLVERS), solver_of_run(run, request->solver));
        if ((request->run > 0 && request->run != run + 1) ||
            (request->solver != CF_SOLVER_AUTO && request->solver != plan.solver)) {
            continue;
        }
        double figures[FIGURES] = {NAN, NAN, NAN, NAN, NAN, NAN, NAN};
        const cf_status status = measure(job, plan, figures);
        if (status == CF_ERROR_SYSTEM || status > CF_ERROR_ACCURACY) {
            return status;
        }
        cf_result_append(job->result, "measured.chain", kind_of(plan.kind)->name);
        cf_result_append(job->result, "measured.solver", cf_solvers[plan.solver].name);
        cf_result_append(job->result, "measured.outcome", outcomes[status]);
        for (int which = 0; which < FIGURES; which++) {
            table[which][rows] = figures[which];
        }
        rows++;
    }
    for (int which = 0; which < FIGURES && rows > 0; which++) {
        cf_result_set_vector(job->result, cf_result_name("measured", names[which]).text,
                             table[which], rows);
    }
    return CF_OK;
}

static cf_status find_growth(const analysis *job, const void *given) {
    const cf_growth_request *request = given;
    TRY(cf_model_require_table(job->context, job->model));
    const double particles = job->model->particles;
    if (particles > MOST_COUNTED_PARTICLES) {
        return FAIL(job->context, CF_ERROR_TOO_LARGE,
                    "N is %.0f, but growth counts only up to N = %d", particles,
                    MOST_COUNTED_PARTICLES);
    }
    if (request->run < 0 || request->run > CF_GROWTH_RUNS ||
        (unsigned)request->solver >= (unsigned)cf_solver_count) {
        return FAIL(job->context, CF_ERROR_INPUT,
                    "growth measures runs 1 to %d, by solvers 1 to %d", CF_GROWTH_RUNS,
                    cf_solver_count - 1);
    }
    cf_result_set_integer(job->result, "particles", (uint64_t)particles);
    cf_result_set_number(job->result, "hardy_ramanujan",
                         exp(M_PI * sqrt(2 * particles / 3)) / (4 * particles * sqrt(3)));
    if (job->model->max_size < particles) {
        cf_result_note(job->result,
                       "The Hardy-Ramanujan estimate is of the partitions of N without a cap.");
    }
    for (cf_chain_kind kind = 0; (int)kind < cf_chain_kind_count; kind++) {
        TRY(chain_is_lumped(kind) ? CF_OK : count_chain(job, kind));
    }
    return request->measure ? measure_all(job, request) : CF_OK;
}

cf_status cf_growth(cf_context *context, const cf_model *model, const cf_growth_request *request,
                    cf_result **result) {
    cf_growth_request own;
    const question asked = {find_growth, &own, sizeof own};
    return cf_analysis_run(context, model, request, &asked, result);
}
