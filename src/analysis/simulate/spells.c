/* `times`, by simulation. The means average over all pairs; see simulation.h. The other figures
 * come from the lengths of the spells of some tagged pairs. Side 0 is together, and 1 is apart. */
#include "analysis/simulate/density.h"
#include "analysis/simulate/steady.h"
#include "analysis/stationary/stationary_source.h"
#include "base/minmax.h"
#include "ritz/bracket/bracket.h"

#include <gsl/gsl_sort_double.h>

/* The totals of one side. They follow those of simulation.h. */
enum {
    BEGUN,
    FIRST_RATES, /* the rate at which a spell ends, at its start; its mean is the density at 0 */
    ENDED,
    LENGTHS,
    SQUARES,
    KEPT, /* the lengths that were stored for the density */
    SIDE_TOTALS
};

/* After those come these two for each time, from the earliest on. */
enum {
    LAST_PASSED, /* the spells that outlasted this time, but not the next */
    KERNEL_SUM,  /* the sum of K / h; see density.h */
    TIME_TOTALS
};

enum {
    LEAST_PAIRS = 4,
    ENOUGH_SPELLS = 1000,
    MOST_KEPT = 8192, /* in a batch, for each side */
    SIDE_FIELDS = 5
};

/* The relative width and the effort of a bracket that serves only as a check. */
static const bracket_request ROUGH_BRACKET = {
    .tolerance = 1e-2, .seconds = 0.1, .mean_field = true};

static const char *const SIDES[] = {"separation", "recurrence"};

typedef struct {
    number_span times; /* sorted */
    size_t *order;     /* the place of each in the request */
    int first, last;   /* of the sides */
    int largest;       /* cluster, in the whole run */
    double *kept[2];   /* MOST_KEPT lengths for each batch; NULL if there is no curve to find */
} spell_question;

/* One chain's. */
typedef struct {
    const spell_question *asked;
    double ages[MOST_TAGGED_PAIRS]; /* NaN for a spell whose start was not seen */
    double longest[2];              /* by side, whether it ended or not */
    int largest;                    /* cluster */
    bool unseen_start;              /* among the spells that count */
} spell_log;

static size_t side_start(const spell_question *asked, int side) {
    return TOTALS + (size_t)side * (SIDE_TOTALS + TIME_TOTALS * asked->times.count);
}

static size_t time_start(size_t time) {
    return SIDE_TOTALS + TIME_TOTALS * time;
}

static void add_spell(const walker *path, int side, double length) {
    spell_log *log = path->recorder_data;
    const spell_question *asked = log->asked;
    double *totals = path->batch + side_start(asked, side);
    const size_t passed = cf_count_up_to(asked->times, length);
    totals[ENDED]++;
    totals[LENGTHS] += length;
    totals[SQUARES] += length * length;
    log->longest[side] = fmax(log->longest[side], length);
    if (passed > 0) {
        totals[time_start(passed - 1) + LAST_PASSED]++;
    }
    if (asked->kept[side] != NULL && totals[KEPT] < MOST_KEPT) {
        asked->kept[side][path->batch_number * MOST_KEPT + (size_t)totals[KEPT]++] = length;
    }
}

/* Ages are kept in place of starts, so that a short spell late in the run keeps its digits. */
static void age_spells(walker *path, double wait) {
    spell_log *log = path->recorder_data;
    for (int pair = 0; pair < path->process.pair_count; pair++) {
        log->ages[pair] += wait;
    }
    log->largest = larger(log->largest, path->process.largest);
}

static void end_spells(walker *path, gillespie_event move) {
    spell_log *log = path->recorder_data;
    rate_cache *rates = path->process.rates;
    for (uint64_t changed = path->process.changed; changed != 0; changed &= changed - 1) {
        const int pair = __builtin_ctzll(changed);
        const int *sizes = path->process.tagged[pair].sizes;
        const size_facts *cluster = cached_size(rates, sizes[0]);
        double *next = path->batch + side_start(log->asked, !move.merge);
        if (path->batch_number < STEADY_BATCHES && !isnan(log->ages[pair])) {
            add_spell(path, move.merge, log->ages[pair]);
        }
        next[BEGUN]++;
        next[FIRST_RATES] +=
            move.merge ? cluster->parting_rate : cached_merging(rates, sizes[0], sizes[1]);
        log->ages[pair] = 0;
    }
}

static void note_open_spells(walker *path) {
    spell_log *log = path->recorder_data;
    for (int pair = 0; pair < path->process.pair_count; pair++) {
        const int side = !path->process.tagged[pair].together;
        if (path->batch_number < STEADY_BATCHES && side >= log->asked->first &&
            side <= log->asked->last) {
            log->unseen_start |= isnan(log->ages[pair]) != 0;
            log->longest[side] = fmax(log->longest[side], log->ages[pair]);
        }
    }
}

/* All batches share the bandwidth of a time, so that the jackknife gives the density's error.
 * `unseen` gets the density that UNSEEN_EVENTS more spells could add at each time. */
static void add_kernel_sums(const steady_run *run, const spell_question *asked, int side,
                            double *unseen) {
    const size_t start = side_start(asked, side);
    double *totals = run->totals + start;
    number_span lists[STEADY_BATCHES];
    for (size_t batch = 0; batch < STEADY_BATCHES; batch++) {
        double *lengths = asked->kept[side] + batch * MOST_KEPT;
        lists[batch] =
            (number_span){lengths, (size_t)run->batches[batch * run->width + start + KEPT]};
        gsl_sort(lengths, 1, lists[batch].count);
    }
    for (size_t which = 0; which < asked->times.count; which++) {
        const double time = asked->times.values[which];
        const size_t place = time_start(which) + KERNEL_SUM;
        if (time == 0) {
            unseen[asked->order[which]] = UNSEEN_EVENTS *
                                          cf_fastest_rate(run->rates, side == 1, asked->largest) /
                                          totals[BEGUN];
            continue;
        }
        const double bandwidth = cf_kernel_estimate(lists, STEADY_BATCHES, time, time).bandwidth;
        for (size_t batch = 0; batch < STEADY_BATCHES; batch++) {
            const double sum = cf_kernel_sums(&lists[batch], 1, time, bandwidth).sum / bandwidth;
            run->batches[batch * run->width + start + place] = sum;
            totals[place] += sum;
        }
        unseen[asked->order[which]] = UNSEEN_EVENTS * KERNEL_PEAK / bandwidth / totals[KEPT];
    }
}

/* In the order of write_figures. */
static void find_figures(const void *data, const double *totals, double *figures) {
    const spell_question *asked = data;
    const size_t count = asked->times.count;
    *figures++ = totals[TOGETHER_TIME] / totals[TIME];
    for (int side = asked->first; side <= asked->last; side++, figures += 2 * count) {
        const double *own = totals + side_start(asked, side);
        const double mean = own[LENGTHS] / own[ENDED];
        double outlasting = 0;
        *figures++ = totals[side == 0 ? TOGETHER_TIME : APART_TIME] / totals[CHANGES];
        *figures++ = sqrt(fabs(own[SQUARES] / own[ENDED] - mean * mean));
        *figures++ = own[SQUARES] / (2 * own[LENGTHS]);
        for (size_t time = count; time-- > 0;) {
            const double density = asked->times.values[time] > 0
                                       ? own[time_start(time) + KERNEL_SUM] / own[KEPT]
                                       : own[FIRST_RATES] / own[BEGUN];
            outlasting += own[time_start(time) + LAST_PASSED];
            figures[asked->order[time]] = outlasting / own[ENDED];
            figures[count + asked->order[time]] = density < 0 ? 0 : density;
        }
    }
}

static cf_status write_figures(const steady_run *run, const spell_question *asked) {
    static const char *const NAMES[SIDE_FIELDS] = {"mean", "sd", "residual", "survival", "density"};
    const size_t count = asked->times.count;
    field_name names[2][SIDE_FIELDS];
    sampled_field fields[2 + 2 * SIDE_FIELDS] = {{"p2"}};
    sampled_field *next = fields + 1;
    for (int side = asked->first; side <= asked->last; side++) {
        for (int which = 0; which < SIDE_FIELDS; which++) {
            names[side][which] = cf_result_name(SIDES[side], NAMES[which]);
        }
        for (int which = 0; which < 3; which++) {
            *next++ = (sampled_field){names[side][which].text};
        }
        if (count > 0) {
            const double spells = run->totals[side_start(asked, side) + ENDED];
            double *unseen = NEW(run->job->memory, double, count);
            TRY(run->job->memory->status);
            add_kernel_sums(run, asked, side, unseen);
            *next++ = (sampled_field){names[side][3].text, count, 0, count, UNSEEN_EVENTS / spells};
            *next++ = (sampled_field){names[side][4].text, count, .unseen_each = unseen};
        }
    }
    return cf_steady_write(run, fields, find_figures, asked);
}

static void describe_side(const steady_run *run, const spell_log *logs, int side) {
    cf_result *result = run->job->result;
    const double *totals = run->totals + side_start(logs->asked, side);
    bool unseen_start = false;
    double longest = 0;
    for (int chain = 0; chain < CHAINS; chain++) {
        unseen_start |= logs[chain].unseen_start;
        longest = fmax(longest, logs[chain].longest[side]);
    }
    cf_result_set_text(result, cf_result_name(SIDES[side], "method").text,
                       cf_method_name(CF_METHOD_SIMULATE));
    cf_result_set_flag(result, cf_result_name(SIDES[side], "approximate").text, false);
    cf_result_set_integer(result, cf_result_name(SIDES[side], "spells").text,
                          (uint64_t)totals[ENDED]);
    static const char doubt[] = "The run is too short to trust for an sd, a residual or a survival";
    if (unseen_start) {
        cf_result_note(result, "%s: a spell outlasted the warm-up. Use a longer --warmup.", doubt);
    }
    if (totals[ENDED] < ENOUGH_SPELLS) {
        cf_result_note(result, "%s: it saw under %d spells. Use more --events.", doubt,
                       ENOUGH_SPELLS);
    } else if (longest * longest > HEAVY_SHARE / 2 * totals[SQUARES]) {
        cf_result_note(result, "%s: a few long spells decide them. Use more --events.", doubt);
    }
}

static cf_status pose(const analysis *job, const cf_times_request *request, spell_question *asked) {
    double *sorted = NEW(job->memory, double, request->at_count);
    *asked = (spell_question){{sorted, request->at_count},
                              NULL,
                              request->only == CF_SPELLS_RECURRENCE,
                              request->only != CF_SPELLS_SEPARATION};
    TRY(cf_span_order(job->memory, (number_span){request->at, request->at_count}, &asked->order));
    for (size_t which = 0; which < request->at_count; which++) {
        sorted[which] = request->at[asked->order[which]];
    }
    for (int side = asked->first; side <= asked->last && request->at_count > 0; side++) {
        asked->kept[side] = NEW(job->memory, double, (size_t)MOST_KEPT *STEADY_BATCHES);
    }
    return job->memory->status;
}

static cf_status sample_spells(const analysis *job, const cf_times_request *request) {
    static const event_recorder RECORDER = {age_spells, end_spells, note_open_spells};
    spell_question asked;
    spell_log *logs = NEW(job->memory, spell_log, CHAINS);
    TRY(pose(job, request, &asked));
    /* An event moves a given pair about once in K times, and K is often of order sqrt(N). */
    const int pairs =
        (int)fmin(fmax(sqrt(job->model->particles) / 2, LEAST_PAIRS), MOST_TAGGED_PAIRS);
    steady_request steady = {request->from, request->sampling, pairs, side_start(&asked, 2),
                             &RECORDER};
    steady_run run;
    for (int chain = 0; chain < CHAINS; chain++) {
        steady.chains[chain] = &logs[chain];
        logs[chain].asked = &asked;
        for (int pair = 0; pair < pairs; pair++) {
            logs[chain].ages[pair] = NAN;
        }
    }
    TRY(cf_steady_run(job, &steady, &run));
    for (int chain = 0; chain < CHAINS; chain++) {
        asked.largest = larger(asked.largest, logs[chain].largest);
    }
    TRY(write_figures(&run, &asked));
    for (int side = asked.first; side <= asked.last; side++) {
        describe_side(&run, logs, side);
    }
    return CF_OK;
}

static cf_status solve_times(const analysis *job, const void *given, cf_result **exact) {
    cf_times_request request = *(const cf_times_request *)given;
    request.method = CF_METHOD_TAGGED;
    request.solver = CF_SOLVER_AUTO;
    return cf_times(job->context, job->model, &request, exact);
}

static void write_bracket(cf_result *result, int side, const char *name, double low, double high) {
    cf_result_set_bounded(result, cf_result_name(SIDES[side], name).text, (low + high) / 2,
                          (high - low) / 2);
}

/* sd^2 = mean (2 residual - mean). A side whose spell cannot end in every state has no quick
 * bracket. */
static cf_status bracket_times(const analysis *job, const void *given, cf_result **exact) {
    const cf_times_request *request = given;
    spell_source source;
    TRY(cf_spell_source(job, request->from, CF_SOLVER_AUTO, &source));
    TRY(cf_result_create(job->context, exact));
    cf_status status = CF_OK;
    for (int side = 0; side < 2 && status == CF_OK; side++) {
        const cf_chain_kind kind = side == 0 ? CF_CHAIN_TOGETHER : CF_CHAIN_APART;
        if (request->only == (side == 0 ? CF_SPELLS_RECURRENCE : CF_SPELLS_SEPARATION) ||
            !cf_absorbs_everywhere(job->model, kind)) {
            continue;
        }
        const double mean = cf_spell_mean(&source, side == 0);
        coarse_space space = cf_coarse_space(source.theory, &source.pair, kind);
        bracket found = {0};
        status = cf_bracket_find(job->context, &space, ROUGH_BRACKET, &found);
        write_bracket(*exact, side, "mean", mean, mean);
        write_bracket(*exact, side, "residual", found.lower, found.upper);
        write_bracket(*exact, side, "sd", sqrt(mean * fmax(2 * found.lower - mean, 0)),
                      sqrt(mean * (2 * found.upper - mean)));
    }
    return cf_result_finish(status, exact);
}

/* A small chain checks every figure. For a larger one with detailed balance, a bracket checks the
 * moments of the spells. */
static cf_status check_spells(const analysis *job, const cf_times_request *request) {
    bool small = false;
    TRY(cf_chain_is_small(job, &small));
    if (small) {
        return cf_check_exactly(job, solve_times, request);
    }
    return model_is_balanced(job->model) && job->model->particles <= MOST_CHECKED_PARTICLES
               ? cf_check_exactly(job, bracket_times, request)
               : CF_OK;
}

cf_status cf_times_by_sampling(const analysis *job, const cf_times_request *request) {
    cf_times_request timed = *request;
    timed.curve_points = 0;
    /* A curve with no times of its own takes them from a first run. */
    if (request->at_count == 0 && request->curve_points > 0) {
        number_span times;
        TRY(sample_spells(job, request));
        const double mean = fmax(cf_result_number(job->result, "separation.mean"),
                                 cf_result_number(job->result, "recurrence.mean"));
        TRY(cf_span_choose_times(job, mean, request->curve_points, &times));
        timed.at = times.values;
        timed.at_count = times.count;
    }
    TRY(sample_spells(job, &timed));
    return check_spells(job, &timed);
}
