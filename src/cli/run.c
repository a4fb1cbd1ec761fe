/* Runs a command at every point of its sweep. A point that fails is reported, and the others go on.
 */
#include "cli/checks.h"
#include "cli/report/derivatives.h"
#include "cli/report/plot.h"
#include "cli/report/report.h"
#include "cli/terminal.h"

#include <stdlib.h>
#include <string.h>

enum {
    MOST_POINTS = 1000000
};

typedef struct {
    const command *chosen;
    session run;
    output stream;
    report document;
    derived_layout *derived; /* NULL without --sensitivity */
    complaint last_failure;
    int exit_status;
} runner;

int command_exit_status(cf_status status) {
    return status <= CF_ERROR_ACCURACY ? (int)status : CF_ERROR_SYSTEM;
}

static const char *message_of(const session *run) {
    return run->problem.text[0] != '\0' ? run->problem.text : cf_context_message(run->context);
}

static cf_status agree(session *run, cf_status status) {
    complaint own;
    (void)complain(&own, "%s", message_of(run));
    return run->variant->agree != NULL
               ? run->variant->agree(run->variant, status, own.text, &run->problem)
               : status;
}

static cf_status open_output(session *run, const char *path, output *stream) {
    return output_open(stream, run->variant->writes_files ? path : "/dev/null", &run->problem)
               ? CF_OK
               : CF_ERROR_SYSTEM;
}

static cf_status configure(session *run) {
    const option_value *of = run->options->of;
    cf_status status = cf_context_set_threads(run->context, of[OPTION_THREADS].integer);
    if (status == CF_OK && given(run->options, OPTION_TOLERANCE)) {
        status = cf_context_set_tolerance(run->context, of[OPTION_TOLERANCE].number);
    }
    cf_context_set_max_memory(run->context, of[OPTION_MAX_MEMORY].whole);
    terminal_attach(run->context, !given(run->options, OPTION_QUIET));
    if (run->variant->attach != NULL) {
        run->variant->attach(run->variant, run->options, run->context);
    }
    run->spec = (cf_model_spec){
        .size = sizeof run->spec,
        .max_size = of[OPTION_MAX_SIZE].integer,
        .rate_scale = of[OPTION_RATE_SCALE].number,
        .kernel = of[OPTION_KERNEL].text,
        .coag = of[OPTION_COAG].text,
        .frag = of[OPTION_FRAG].text,
        .weights = of[OPTION_WEIGHTS].text,
        .until = of[OPTION_UNTIL].text,
    };
    if (status == CF_OK && given(run->options, OPTION_RATES)) {
        status = cf_rates_read(run->context, of[OPTION_RATES].text, &run->rates);
        run->spec.rates = run->rates;
    }
    return status;
}

cf_status open_side_file(session *run, option_id id, const char *name) {
    const char *path = run->options->of[id].text;
    const char *main_path = run->options->of[OPTION_OUTPUT].text;
    if (path == NULL) {
        return CF_OK;
    }
    if (run->sweep || strcmp(path, main_path != NULL ? main_path : "-") == 0) {
        return REFUSE(&run->problem, CF_ERROR_INPUT,
                      run->sweep ? "%s takes one value of N, of a and of each set name, not a list"
                                 : "%s and the result would share one file; use -o to part them",
                      name);
    }
    return open_output(run, path, &run->side_file);
}

static bool check_points(const command *chosen, session *run) {
    if (!given(run->options, OPTION_PARTICLES) && !chosen->reads_particles) {
        return complain(&run->problem, "%s needs the number of particles, as in -N 32",
                        chosen->name);
    }
    run->sweep = run->grid.point_count > 1;
    if (run->sweep && chosen->single_point) {
        return complain(&run->problem,
                        "%s takes one value of N, of a and of each set name, not a list",
                        chosen->name);
    }
    return run->grid.point_count <= MOST_POINTS ||
           complain(&run->problem, "a sweep may have at most %d points", MOST_POINTS);
}

static bool start_report(runner *work) {
    session *run = &work->run;
    const options *parsed = run->options;
    /* The other layouts are for simulations, which have no derivatives. */
    if (given(parsed, OPTION_SENSITIVITY) && run->layout == &work->chosen->layout) {
        work->derived = layout_with_derivatives(run->layout, parsed->of[OPTION_SENSITIVITY].text);
        if (work->derived == NULL) {
            return complain(&run->problem, "out of memory");
        }
    }
    const report_layout *layout = work->derived != NULL ? &work->derived->layout : run->layout;
    run->sweep |= run->parts > 1;
    work->document = (report){
        .format = (output_format)parsed->of[OPTION_FORMAT].integer, .layout = layout, .run = run};
    work->document.listing = layout->listing != NULL && (layout->listing_option == OPTION_END ||
                                                         given(parsed, layout->listing_option));
    return csv_choose_rows(&work->document, parsed->of[OPTION_TABLE].text, &run->problem);
}

static cf_status prepare(runner *work) {
    session *run = &work->run;
    cf_status status =
        check_points(work->chosen, run) && check_inputs_survive(run->options, &run->problem)
            ? configure(run)
            : CF_ERROR_INPUT;
    if (status == CF_OK && work->chosen->prepare != NULL) {
        status = work->chosen->prepare(run);
    }
    if (status == CF_OK && !start_report(work)) {
        status = CF_ERROR_INPUT;
    }
    if (status == CF_OK && run->variant->writes_files) {
        status = plot_open(run);
    }
    if (status == CF_OK) {
        status = open_output(run, run->options->of[OPTION_OUTPUT].text, &work->stream);
    }
    if (status == CF_OK) {
        warn_of_surprises(run->options);
    }
    work->document.file = work->stream.file;
    return status;
}

static cf_status write_point(runner *work, const cf_result *result, const point_failure *failure) {
    report *document = &work->document;
    const report_renderer *renderer = report_renderer_for(document->format);
    cf_status status = CF_OK;
    terminal_clear();
    document->listed = 0;
    report_take_notes(document, result);
    if (work->run.part + 1 == work->run.parts) {
        report_take_notes(document, work->run.ranking);
    }
    renderer->begin_point(document, result, failure);
    if (failure == NULL && document->listing) {
        status = document->layout->listing(&work->run, result, document);
    }
    if (status != CF_OK) {
        return status;
    }
    renderer->end_point(document);
    document->points++;
    return !work->run.sweep || output_publish(&work->stream, &work->run.problem) ? CF_OK
                                                                                 : CF_ERROR_SYSTEM;
}

static cf_status write_failure(runner *work, cf_status status) {
    const session *run = &work->run;
    const point_failure failure = {command_exit_status(status), message_of(run)};
    if (strcmp(failure.message, work->last_failure.text) != 0) {
        complaint point = {""};
        for (size_t axis = 0; run->spec.particles > 0 && axis < run->grid.axis_count; axis++) {
            const cf_parameter *at = &run->grid.point[axis];
            (void)complain(&point, "%s%.32s = %g%s", point.text, at->name,
                           axis == AXIS_PARTICLES ? run->spec.particles : at->value,
                           axis + 1 < run->grid.axis_count ? ", " : ": ");
        }
        terminal_message("%s%s", point.text, failure.message);
        (void)complain(&work->last_failure, "%s", failure.message);
    }
    work->exit_status = work->exit_status != 0 ? work->exit_status : failure.exit_status;
    return write_point(work, NULL, &failure);
}

static cf_status run_point(runner *work, size_t point) {
    session *run = &work->run;
    sweep_move(&run->grid, point, &run->spec);
    run->problem.text[0] = '\0';
    cf_model *model = NULL;
    cf_result *result = NULL;
    cf_status status =
        work->chosen->makes_own_model ? CF_OK : cf_model_create(run->context, &run->spec, &model);
    run->model = model;
    if (status == CF_OK) {
        status = work->chosen->compute(run, &result);
    }
    if (status == CF_OK && result != NULL && run->picture != NULL) {
        status = work->chosen->draw(run, result);
    }
    status = agree(run, status);
    if (status == CF_OK) {
        /* A part that was not wanted has no result. */
        status = result != NULL || run->parts == 1 ? write_point(work, result, NULL) : CF_OK;
    } else if (run->sweep && status != CF_CANCELLED) {
        status = write_failure(work, status);
    }
    cf_result_destroy(result);
    cf_model_destroy(model);
    return agree(run, status == CF_OK && terminal_interrupted() ? CF_CANCELLED : status);
}

static cf_status run_points(runner *work) {
    cf_status status = agree(&work->run, prepare(work));
    for (size_t point = 0; status == CF_OK && point < (size_t)work->run.grid.point_count; point++) {
        for (work->run.part = 0; status == CF_OK && work->run.part < work->run.parts;
             work->run.part++) {
            status = run_point(work, point);
        }
    }
    /* An interrupted sweep still closes its document, around the points that finished. */
    if (work->document.points > 0) {
        report_renderer_for(work->document.format)->finish(&work->document);
        if ((status == CF_OK || status == CF_CANCELLED) &&
            !output_publish(&work->stream, &work->run.problem)) {
            status = CF_ERROR_SYSTEM;
        }
    }
    /* The numbers are out by now, whatever becomes of the figure. */
    if (status == CF_OK && work->run.picture != NULL &&
        !figure_draw(work->run.picture, &work->run.problem)) {
        status = work->exit_status != 0 ? (cf_status)work->exit_status : CF_ERROR_SYSTEM;
    }
    return status;
}

int command_run(const program_variant *variant, const command *chosen, const options *parsed) {
    runner work = {.chosen = chosen,
                   .run = {.variant = variant,
                           .options = parsed,
                           .grid = sweep_of(parsed),
                           .parts = 1,
                           .layout = &chosen->layout}};
    cf_status status = cf_context_create(&work.run.context);
    if (status == CF_OK) {
        status = run_points(&work);
    }
    if (status != CF_OK && status != CF_CANCELLED) {
        terminal_message("%s", message_of(&work.run));
    }
    for (size_t slot = 0; slot < MOST_SWEEP_NOTES; slot++) {
        free(work.document.notes[slot]);
    }
    if (work.run.release != NULL) {
        work.run.release(work.run.workspace);
    }
    derived_layout_destroy(work.derived);
    output_close(&work.stream);
    output_close(&work.run.side_file);
    figure_destroy(work.run.picture);
    cf_rates_destroy(work.run.rates);
    cf_context_destroy(work.run.context);
    if (status == CF_CANCELLED) {
        terminal_leave();
    }
    return status != CF_OK ? command_exit_status(status) : work.exit_status;
}
