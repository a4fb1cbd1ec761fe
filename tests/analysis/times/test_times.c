#include "support/reference.h"

SUITE(times);

static const cf_solver SOLVERS[] = {CF_SOLVER_ITERATIVE, CF_SOLVER_UMFPACK, CF_SOLVER_CHOLMOD,
                                    CF_SOLVER_GTH};

static void assert_matches_labelled(const cf_model *model) {
    SCRATCH(scratch, context);
    const dense_chain chain = labelled_chain(&scratch, model);
    const reference_answer truth = reference_solve(&scratch, &chain);
    TRUE(truth.posed);
    for (size_t solver = 0; solver < COUNT_OF(SOLVERS); solver++) {
        if (SOLVERS[solver] != CF_SOLVER_CHOLMOD || model_is_balanced(model)) {
            assert_times_agree(run_times(model, (cf_times_request){.method = CF_METHOD_TAGGED,
                                                                   .solver = SOLVERS[solver]}),
                               &truth);
        }
    }
}

Test(times, tagged_chains_match_labelled_particles_on_named_kernels) {
    for (size_t kernel = 0; kernel < COUNT_OF(KERNEL_NAMES); kernel++) {
        for (int particles = 2; particles <= 6; particles++) {
            assert_matches_labelled(named_model(KERNEL_NAMES[kernel], particles, 0, 0.7));
            assert_matches_labelled(named_model(KERNEL_NAMES[kernel], particles, 3, 2.5));
        }
    }
    assert_matches_labelled(named_model("brownian", 7, 0, 0.3));
    assert_matches_labelled(named_model("ewens", 7, 4, 0.3));
}

Test(times, tagged_chains_match_labelled_particles_on_random_kernels) {
    uint64_t seed = 7;
    for (int draw = 0; draw < 30; draw++) {
        const int particles = random_between(&seed, 3, 6);
        assert_matches_labelled(random_model(
            &seed, (kernel_recipe){particles, random_between(&seed, 2, 8), draw % 2 == 0, 3, 0}));
    }
}

Test(times, solvers_agree_within_their_errors) {
    for (int draw = 0; draw < 24; draw++) {
        const cf_model *model = named_model(KERNEL_NAMES[draw % 6], 17, draw % 12 < 6 ? 0 : 6, 0.4);
        const cf_method method = draw < 12 ? CF_METHOD_TAGGED : CF_METHOD_LUMPED;
        const cf_result *exact =
            run_times(model, (cf_times_request){.method = method, .solver = CF_SOLVER_GTH});
        for (size_t solver = 0; solver + 1 < COUNT_OF(SOLVERS); solver++) {
            const cf_result *result =
                run_times(model, (cf_times_request){.method = method, .solver = SOLVERS[solver]});
            (void)assert_within_error(result, "separation.residual",
                                      (long double)number(exact, "separation.residual"));
            (void)assert_within_error(result, "recurrence.residual",
                                      (long double)number(exact, "recurrence.residual"));
        }
    }
}

Test(times, a_loose_tolerance_still_gives_a_true_bound) {
    for (int draw = 0; draw < 12; draw++) {
        const cf_model *model = named_model(KERNEL_NAMES[draw % 6], 30, draw < 6 ? 0 : 7, 0.6);
        const cf_times_request request = {.method = CF_METHOD_TAGGED};
        OK(cf_context_set_tolerance(context, 1e-12));
        const cf_result *exact = run_times(model, request);
        OK(cf_context_set_tolerance(context, 1e-3));
        const cf_result *rough = run_times(model, request);
        (void)assert_within_error(rough, "recurrence.residual",
                                  (long double)number(exact, "recurrence.residual"));
        TRUE(assert_within_error(rough, "separation.residual",
                                 (long double)number(exact, "separation.residual")) > 1e-9);
    }
}

Test(times, lumping_keeps_the_mean_and_lowers_the_residual) {
    const cf_model *model = named_model("constant", 6, 3, 0.5);
    const cf_result *tagged = run_times(model, (cf_times_request){.method = CF_METHOD_TAGGED});
    const cf_result *lumped =
        run_times(model, (cf_times_request){.method = CF_METHOD_LUMPED, .per_state = true});
    CLOSE(number(lumped, "recurrence.residual") / number(tagged, "recurrence.residual"), 0.67,
          0.01);
    CLOSE(number(lumped, "separation.mean"), number(tagged, "separation.mean"), 1e-15);
    TRUE(number(lumped, "separation.approximate") == 1 &&
         number(tagged, "separation.approximate") == 0);
}

Test(times, threads_and_instructions_change_no_result) {
    const cf_model *model = named_model("brownian", 30, 0, 1);
    const cf_times_request request = {.method = CF_METHOD_TAGGED};
    context->thread_share = 1;
    OK(cf_context_set_threads(context, 1));
    const cf_result *first = run_times(model, request);
    OK(cf_context_set_threads(context, 3));
    CLOSE(number(run_times(model, request), "recurrence.residual"),
          number(first, "recurrence.residual"), 0);
    for (int level = 0; level <= (int)cf_simd_best(); level++) {
        context->simd = (simd_level)level;
        CLOSE(number(run_times(model, request), "recurrence.residual"),
              number(first, "recurrence.residual"), 1e-10);
    }
}

/* The rarest states weigh 1e-45, so the average says nothing about them. */
Test(times, per_state_times_are_right_in_rare_states) {
    const cf_model *model = named_model("linear", 32, 0, 0.3);
    cf_times_request request = {
        .method = CF_METHOD_TAGGED, .only = CF_SPELLS_SEPARATION, .per_state = true};
    const cf_result *result = run_times(model, request);
    OK(cf_context_set_tolerance(context, 1e-13));
    const cf_result *finer = run_times(model, request);
    for (size_t row = 0; row < 28629; row++) {
        const double time = values(finer, "separation.state_times")[row];
        const double error = values(result, "separation.state_times_error")[row];
        TRUE(fabs(values(result, "separation.state_times")[row] - time) <= error &&
             error <= 1e-10 * time);
    }
    request.per_state = false;
    OK(cf_context_set_tolerance(context, 1e-10));
    (void)assert_within_error(run_times(model, request), "separation.residual",
                              (long double)number(finer, "separation.residual"));
}

Test(times, the_rate_scale_divides_every_time) {
    const cf_result *unit = run_times(named_model("additive", 20, 9, 0.5), (cf_times_request){0});
    const cf_model *model = make_model((cf_model_spec){
        .particles = 20, .max_size = 9, .a = 0.5, .rate_scale = 3e-40, .kernel = "additive"});
    const cf_result *scaled = run_times(model, (cf_times_request){0});
    CLOSE(number(scaled, "p2"), number(unit, "p2"), 1e-14);
    CLOSE(3e-40 * number(scaled, "separation.mean"), number(unit, "separation.mean"), 1e-14);
    CLOSE(3e-40 * number(scaled, "recurrence.residual"), number(unit, "recurrence.residual"),
          1e-10);
}

static cf_status attempt(const cf_model *model, cf_times_request request) {
    cf_result *result = NULL;
    request.size = sizeof request;
    const cf_status status = cf_times(context, model, &request, &result);
    TRUE((status == CF_OK) == (result != NULL));
    cf_result_destroy(result);
    return status;
}

Test(times, failures_have_their_own_status) {
    const cf_times_request tagged = {.method = CF_METHOD_TAGGED};
    REFUSED(attempt(named_model("constant", 1, 0, 1), tagged), CF_ERROR_INPUT, "two particles");
    REFUSED(attempt(named_model("constant", 5, 1, 1), tagged), CF_ERROR_INPUT, "never meet");
    REFUSED(attempt(named_model("constant", 500, 0, 0), tagged), CF_ERROR_INPUT, "never separate");
    REFUSED(attempt(named_model("constant", 200, 0, 1), tagged), CF_ERROR_TOO_LARGE,
            "would fit at N");
    REFUSED(attempt(named_model("constant", 16, 4, 1e-17),
                    (cf_times_request){.method = CF_METHOD_TAGGED, .solver = CF_SOLVER_UMFPACK}),
            CF_ERROR_ACCURACY, "--solver auto");
    cf_context_set_max_memory(context, 20 << 20);
    REFUSED(attempt(named_model("constant", 60, 0, 1), tagged), CF_ERROR_TOO_LARGE, "--max-memory");
    OK(cf_context_set_tolerance(context, 1e-17));
    REFUSED(attempt(named_model("constant", 10, 0, 1), tagged), CF_ERROR_ACCURACY, "--tol");
}

static bool cancel_soon(void *data) {
    return --*(int *)data < 0;
}

static void note_progress(void *data, const char *stage, double fraction) {
    TRUE(stage[0] != '\0' && fraction >= 0 && fraction <= 1);
    ++*(int *)data;
}

Test(times, hooks_report_and_cancel) {
    const cf_model *model = named_model("ewens", 24, 0, 1);
    int reports = 0;
    cf_context_set_progress(context, note_progress, &reports);
    OK(attempt(model, (cf_times_request){0}));
    TRUE(reports > 10);
    for (int polls = 0; polls < 300; polls += 13) {
        int left = polls;
        cf_context_set_cancel(context, cancel_soon, &left);
        REFUSED(attempt(model, (cf_times_request){0}), CF_CANCELLED, "interrupted");
        TRUE(context->held_memory == memory.bytes);
    }
}
