/* `times`, by simulation. The means average over all pairs; see simulation.h. The rest comes from
 * the spells of some tagged pairs: their lengths, how many pass each age, and their rates of ending
 * at that age. */
#include "analysis/simulate/steady.h"

/* For each side, after the totals of simulation.h; then two for each time. */
enum {
    BEGUN,
    ENDED,
    LENGTHS,
    SQUARES,
    SIDE_TOTALS
};

enum {
    LEAST_PAIRS = 4,
    ENOUGH_SPELLS = 1000,
    SIDE_FIELDS = 5
};

typedef struct {
    number_span times;
    size_t *order;
    int first, last; /* of the sides; 0 is together */
} spell_question;

typedef struct {
    const spell_question *asked;
    double starts[MOST_TAGGED_PAIRS]; /* NaN for a spell whose start was not seen */
    size_t passed[MOST_TAGGED_PAIRS]; /* of the times, in order */
    double next_age;                  /* no spell passes a time before this */
    bool unseen_start;                /* among the spells that count */
} spell_log;

static size_t side_start(const spell_question *asked, int side) {
    return TOTALS + (size_t)side * (SIDE_TOTALS + 2 * asked->times.count);
}

static double next_age(const spell_log *log, int pair) {
    const spell_question *asked = log->asked;
    return log->passed[pair] < asked->times.count && !isnan(log->starts[pair])
               ? log->starts[pair] + asked->times.values[asked->order[log->passed[pair]]]
               : HUGE_VAL;
}

static void pass_ages(walker *path, double wait) {
    spell_log *log = path->tally_data;
    if (path->time + wait <= log->next_age) {
        return;
    }
    log->next_age = HUGE_VAL;
    for (int place = 0; place < path->process.pair_count; place++) {
        const tagged_pair *pair = &path->process.tagged[place];
        double *curve = path->batch + side_start(log->asked, !pair->together) + SIDE_TOTALS;
        while (next_age(log, place) < path->time + wait) {
            const size_t time = log->asked->order[log->passed[place]++];
            curve[2 * time]++;
            curve[2 * time + 1] +=
                pair->together
                    ? cached_size(path->process.rates, pair->sizes[0])->parting_rate
                    : cached_merging(path->process.rates, pair->sizes[0], pair->sizes[1]);
        }
        log->next_age = fmin(log->next_age, next_age(log, place));
    }
}

static void end_spells(walker *path, gillespie_event event) {
    spell_log *log = path->tally_data;
    for (uint64_t changed = path->process.changed; changed != 0; changed &= changed - 1) {
        const int pair = __builtin_ctzll(changed);
        const double length = path->time - log->starts[pair];
        double *totals = path->batch + side_start(log->asked, event.merge);
        if (!isnan(length)) {
            totals[ENDED]++;
            totals[LENGTHS] += length;
            totals[SQUARES] += length * length;
        }
        path->batch[side_start(log->asked, !event.merge) + BEGUN]++;
        log->starts[pair] = path->time;
        log->passed[pair] = 0;
        log->next_age = fmin(log->next_age, next_age(log, pair));
    }
}

/* The clock starts again, so that a short spell keeps its digits. */
static void settle(walker *path) {
    spell_log *log = path->tally_data;
    for (int pair = 0; pair < path->process.pair_count; pair++) {
        const int side = !path->process.tagged[pair].together;
        log->unseen_start |= path->counting && isnan(log->starts[pair]) &&
                             side >= log->asked->first && side <= log->asked->last;
        log->starts[pair] -= path->time;
    }
    log->next_age = -HUGE_VAL;
    path->time = 0;
}

static void find_figures(const void *data, const double *totals, double *figures) {
    const spell_question *asked = data;
    const size_t count = asked->times.count;
    *figures++ = totals[TOGETHER_TIME] / totals[TIME];
    for (int side = asked->first; side <= asked->last; side++, figures += 2 * count) {
        const double *own = totals + side_start(asked, side);
        const double mean = own[LENGTHS] / own[ENDED];
        *figures++ = totals[side == 0 ? TOGETHER_TIME : APART_TIME] / totals[CHANGES];
        *figures++ = sqrt(fabs(own[SQUARES] / own[ENDED] - mean * mean));
        *figures++ = own[SQUARES] / (2 * own[LENGTHS]);
        for (size_t time = 0; time < count; time++) {
            figures[time] = own[SIDE_TOTALS + 2 * time] / own[BEGUN];
            figures[count + time] = own[SIDE_TOTALS + 2 * time + 1] / own[BEGUN];
        }
    }
}

/* An age that few spells reach may have been reached by a few more. */
static void widen_tails(cf_result *result, const char *side, const double *totals) {
    const cf_field *survival = cf_result_field(result, cf_result_name(side, "survival").text);
    double *errors[2] = {
        (double *)cf_result_field(result, cf_result_name(side, "survival_stderr").text)->values,
        (double *)cf_result_field(result, cf_result_name(side, "density_stderr").text)->values};
    const double unseen = cf_share_error(0, totals[BEGUN]);
    for (size_t time = 0; time < survival->rows; time++) {
        ((double *)survival->values)[time] =
            survival->values[time] > 1 ? 1 : survival->values[time];
        errors[0][time] = hypot(errors[0][time], unseen);
        errors[1][time] = hypot(errors[1][time], unseen * totals[ENDED] / totals[LENGTHS]);
    }
}

static cf_status write_figures(const steady_run *run, const spell_question *asked) {
    static const char *const SIDES[] = {"separation", "recurrence"};
    static const char *const NAMES[SIDE_FIELDS] = {"mean", "sd", "residual", "survival", "density"};
    cf_result *result = run->job->result;
    field_name names[2][SIDE_FIELDS];
    sampled_field fields[2 + 2 * SIDE_FIELDS] = {{"p2"}};
    sampled_field *next = fields + 1;
    for (int side = asked->first; side <= asked->last; side++) {
        for (int which = 0; which < (asked->times.count > 0 ? SIDE_FIELDS : 3); which++) {
            names[side][which] = cf_result_name(SIDES[side], NAMES[which]);
            *next++ = (sampled_field){names[side][which].text, which < 3 ? 0 : asked->times.count};
        }
    }
    TRY(cf_steady_write(run, fields, find_figures, asked));
    for (int side = asked->first; side <= asked->last; side++) {
        const double *totals = run->totals + side_start(asked, side);
        if (asked->times.count > 0) {
            widen_tails(result, SIDES[side], totals);
        }
        cf_result_set_text(result, cf_result_name(SIDES[side], "method").text,
                           cf_method_name(CF_METHOD_SIMULATE));
        cf_result_set_flag(result, cf_result_name(SIDES[side], "approximate").text, false);
        cf_result_set_integer(result, cf_result_name(SIDES[side], "spells").text,
                              (uint64_t)totals[ENDED]);
        if (totals[ENDED] < ENOUGH_SPELLS) {
            cf_result_note(result,
                           "The run is too short to trust for an sd, a residual or a survival: it "
                           "saw under %d spells. Use more --events.",
                           ENOUGH_SPELLS);
        }
    }
    return CF_OK;
}

/* A curve with no times of its own takes them from a first run. */
static cf_status choose_times(const analysis *job, const cf_times_request *request,
                              number_span *times) {
    cf_times_request first = *request;
    first.curve_points = 0;
    TRY(cf_times_by_sampling(job, &first));
    const double mean = fmax(cf_result_number(job->result, "separation.mean"),
                             cf_result_number(job->result, "recurrence.mean"));
    return cf_span_choose_times(job, mean, request->curve_points, times);
}

cf_status cf_times_by_sampling(const analysis *job, const cf_times_request *request) {
    static const event_tally TALLY = {pass_ages, end_spells, settle};
    spell_question asked = {{request->at, request->at_count},
                            NULL,
                            request->only == CF_SPELLS_RECURRENCE,
                            request->only != CF_SPELLS_SEPARATION};
    TRY(asked.times.count == 0 && request->curve_points > 0
            ? choose_times(job, request, &asked.times)
            : CF_OK);
    spell_log *logs = NEW(job->memory, spell_log, CHAINS);
    TRY(cf_span_order(job->memory, asked.times, &asked.order));
    /* An event moves a pair about as seldom as there are clusters. */
    const int pairs =
        (int)fmin(fmax(sqrt(job->model->particles) / 2, LEAST_PAIRS), MOST_TAGGED_PAIRS);
    steady_request steady = {request->from, request->sampling, pairs, side_start(&asked, 2),
                             &TALLY};
    steady_run run;
    for (int chain = 0; chain < CHAINS; chain++) {
        steady.chains[chain] = &logs[chain];
        logs[chain].asked = &asked;
        for (int pair = 0; pair < pairs; pair++) {
            logs[chain].starts[pair] = NAN;
        }
    }
    TRY(cf_steady_run(job, &steady, &run));
    for (int chain = 0; chain < CHAINS; chain++) {
        if (logs[chain].unseen_start) {
            cf_result_note(job->result,
                           "The run is too short to trust for an sd, a residual or a survival: a "
                           "spell outlasted the warm-up. Use a longer --warmup.");
        }
    }
    return write_figures(&run, &asked);
}
