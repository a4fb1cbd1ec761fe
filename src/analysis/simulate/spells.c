/* `times`, by simulation. P2 and the mean spells average over all pairs; see path.h. The other
 * figures come from the lengths of the spells of some tagged pairs. */
#include "analysis/simulate/density.h"
#include "analysis/simulate/sampling.h"
#include "analysis/simulate/steady.h"
#include "analysis/stationary/stationary_source.h"
#include "base/minmax.h"
#include "ritz/bracket/bracket.h"

#include <gsl/gsl_sort_double.h>

/* The kinds of spell. */
enum {
    TOGETHER,
    APART,
    KINDS
};

/* A batch has these totals for each kind, after those of path.h. */
enum {
    BEGUN,
    FIRST_RATES, /* the rate at which a spell ends, at its start; its mean is the density at 0 */
    ENDED,
    LENGTHS,
    SQUARES,
    KEPT, /* how many lengths were stored for the density */
    KIND_TOTALS
};

/* They are followed by these two for each time of the curve, from the earliest on. */
enum {
    LAST_PASSED, /* the spells that outlasted this time, but not the next */
    KERNEL_SUM,  /* the sum of k(u) / h; see density.h */
    TIME_TOTALS
};

enum {
    LEAST_PAIRS = 4,
    ENOUGH_SPELLS = 1000,
    MOST_KEPT = 8192 /* lengths of each kind in a batch */
};

/* The relative width and the effort of a bracket that serves only as a check. */
static const bracket_request ROUGH_BRACKET = {
    .tolerance = 1e-2, .seconds = 0.1, .mean_field = true};

static const char *const KIND_NAMES[] = {"separation", "recurrence"};

/* What one path remembers. */
typedef struct {
    double ages[MOST_TAGGED_PAIRS]; /* of each pair's spell; NaN if it began before the path did */
    double longest[KINDS];          /* spell, whether it ended or not */
    int largest;                    /* cluster */
    bool outlasted_warmup;          /* a spell that began before the path was still open after it */
} spell_log;

typedef struct {
    estimate_array *mean, *sd, *residual, *survival, *density;
} spell_estimates;

typedef struct {
    steady_run run;
    int first_kind, last_kind;
    number_span times;   /* of the curve, sorted */
    size_t *order;       /* the place of each in the request */
    double *kept[KINDS]; /* MOST_KEPT lengths for each batch; NULL if there is no curve */
    spell_log logs[PATHS];
    sampled_answer answer;
    estimate_array *p2;
    spell_estimates of[KINDS];
} spell_study;

static size_t kind_offset(const spell_study *study, int kind) {
    return TOTALS + (size_t)kind * (KIND_TOTALS + TIME_TOTALS * study->times.count);
}

static size_t time_offset(size_t time) {
    return KIND_TOTALS + TIME_TOTALS * time;
}

/* ---- Recording ------------------------------------------------------------------------------- */

static void add_spell(const sample_path *path, int kind, double length) {
    spell_study *study = path->recorder->data;
    spell_log *log = &study->logs[path->number];
    double *totals = path->batch + kind_offset(study, kind);
    const size_t passed = cf_count_up_to(study->times, length);
    totals[ENDED]++;
    totals[LENGTHS] += length;
    totals[SQUARES] += length * length;
    log->longest[kind] = fmax(log->longest[kind], length);
    if (passed > 0) {
        totals[time_offset(passed - 1) + LAST_PASSED]++;
    }
    if (study->kept[kind] != NULL && totals[KEPT] < MOST_KEPT) {
        study->kept[kind][path->batch_number * MOST_KEPT + (size_t)totals[KEPT]++] = length;
    }
}

/* A difference of two times would lose the digits of a short spell late in the run, so each spell
 * has its own clock. */
static void age_spells(const sample_path *path, double wait) {
    spell_study *study = path->recorder->data;
    spell_log *log = &study->logs[path->number];
    for (int pair = 0; pair < path->process.pair_count; pair++) {
        log->ages[pair] += wait;
    }
    log->largest = larger(log->largest, path->process.largest);
}

/* Each pair that the event joined or parted ends one spell and begins another. */
static void end_spells(const sample_path *path, gillespie_event fired) {
    spell_study *study = path->recorder->data;
    double *ages = study->logs[path->number].ages;
    double *next = path->batch + kind_offset(study, fired.merge ? TOGETHER : APART);
    rate_cache *rates = path->process.rates;
    for (uint64_t changed = path->process.changed; changed != 0; changed &= changed - 1) {
        const int pair = __builtin_ctzll(changed);
        const int *sizes = path->process.tagged[pair].sizes;
        const size_facts *cluster = cached_size(rates, sizes[0]);
        if (path->batch_number < STEADY_BATCHES && !isnan(ages[pair])) {
            add_spell(path, fired.merge ? APART : TOGETHER, ages[pair]);
        }
        next[BEGUN]++;
        next[FIRST_RATES] +=
            fired.merge ? cluster->parting_rate : cached_merging(rates, sizes[0], sizes[1]);
        ages[pair] = 0;
    }
}

static void log_open_spells(const sample_path *path) {
    spell_study *study = path->recorder->data;
    spell_log *log = &study->logs[path->number];
    for (int pair = 0; pair < path->process.pair_count; pair++) {
        const int kind = path->process.tagged[pair].together ? TOGETHER : APART;
        if (path->batch_number < STEADY_BATCHES && kind >= study->first_kind &&
            kind <= study->last_kind) {
            log->outlasted_warmup |= isnan(log->ages[pair]) != 0;
            log->longest[kind] = fmax(log->longest[kind], log->ages[pair]);
        }
    }
}

/* ---- Estimates ------------------------------------------------------------------------------- */

/* Fills in KERNEL_SUM. All batches share the bandwidth of a time, so that the jackknife applies.
 * `one_spell` gets the most that one more spell could add to the density at each time. */
static void add_kernel_sums(const spell_study *study, int kind, double *one_spell) {
    const steady_run *run = &study->run;
    const size_t offset = kind_offset(study, kind);
    double *totals = run->totals + offset;
    number_span lists[STEADY_BATCHES];
    int largest = 0;
    for (size_t batch = 0; batch < STEADY_BATCHES; batch++) {
        double *lengths = study->kept[kind] + batch * MOST_KEPT;
        lists[batch] =
            (number_span){lengths, (size_t)run->batches[batch * run->width + offset + KEPT]};
        gsl_sort(lengths, 1, lists[batch].count);
        largest = larger(largest, study->logs[batch % PATHS].largest);
    }
    for (size_t which = 0; which < study->times.count; which++) {
        const double time = study->times.values[which];
        const size_t place = time_offset(which) + KERNEL_SUM;
        if (time == 0) {
            one_spell[which] = cf_fastest_rate(run->rates, kind == APART, largest) / totals[BEGUN];
            continue;
        }
        const double bandwidth = cf_kernel_estimate(lists, STEADY_BATCHES, time, time).bandwidth;
        for (size_t batch = 0; batch < STEADY_BATCHES; batch++) {
            const double sum = cf_kernel_sums(&lists[batch], 1, time, bandwidth).sum / bandwidth;
            run->batches[batch * run->width + offset + place] = sum;
            totals[place] += sum;
        }
        one_spell[which] = KERNEL_PEAK / bandwidth / totals[KEPT];
    }
}

/* For spells of length T, the residual time is E[T^2] / (2 E[T]). */
static void evaluate(const void *data, const double *totals) {
    const spell_study *study = data;
    *study->p2->values = totals[TOGETHER_TIME] / totals[TIME];
    for (int kind = study->first_kind; kind <= study->last_kind; kind++) {
        const spell_estimates *found = &study->of[kind];
        const double *own = totals + kind_offset(study, kind);
        const double tagged_mean = own[LENGTHS] / own[ENDED];
        double outlasting = 0;
        *found->mean->values =
            totals[kind == TOGETHER ? TOGETHER_TIME : APART_TIME] / totals[SPELLS];
        *found->sd->values = sqrt(fabs(own[SQUARES] / own[ENDED] - tagged_mean * tagged_mean));
        *found->residual->values = own[SQUARES] / (2 * own[LENGTHS]);
        for (size_t time = study->times.count; time-- > 0;) {
            const double density = study->times.values[time] > 0
                                       ? own[time_offset(time) + KERNEL_SUM] / own[KEPT]
                                       : own[FIRST_RATES] / own[BEGUN];
            outlasting += own[time_offset(time) + LAST_PASSED];
            found->survival->values[study->order[time]] = outlasting / own[ENDED];
            found->density->values[study->order[time]] = density < 0 ? 0 : density;
        }
    }
}

static cf_status estimate_spells(spell_study *study) {
    sampled_answer *answer = &study->answer;
    const size_t count = study->times.count;
    double *one_spell = NEW(answer->job->memory, double, KINDS *count);
    TRY(answer->job->memory->status);
    study->p2 = cf_answer_add(answer, "p2", 0, 0);
    for (int kind = study->first_kind; kind <= study->last_kind; kind++) {
        spell_estimates *found = &study->of[kind];
        const char *group = KIND_NAMES[kind];
        found->mean = cf_answer_add(answer, cf_result_name(group, "mean").text, 0, 0);
        found->sd = cf_answer_add(answer, cf_result_name(group, "sd").text, 0, 0);
        found->residual = cf_answer_add(answer, cf_result_name(group, "residual").text, 0, 0);
        if (count > 0) {
            found->survival =
                cf_answer_add(answer, cf_result_name(group, "survival").text, count, 0);
            found->density = cf_answer_add(answer, cf_result_name(group, "density").text, count, 0);
            add_kernel_sums(study, kind, one_spell + (size_t)kind * count);
        }
    }
    TRY(cf_jackknife(&study->run, evaluate, study, answer));
    for (int kind = study->first_kind; kind <= study->last_kind && count > 0; kind++) {
        const double spells = study->run.totals[kind_offset(study, kind) + ENDED];
        cf_allow_for_unseen_visits(study->of[kind].survival, count, UNSEEN_EVENTS / spells);
        for (size_t time = 0; time < count; time++) {
            cf_allow_for_unseen(study->of[kind].density, study->order[time],
                                UNSEEN_EVENTS * one_spell[(size_t)kind * count + time]);
        }
    }
    return CF_OK;
}

/* ---- Checks ---------------------------------------------------------------------------------- */

static cf_status solve_exactly(const analysis *job, const void *request, cf_result **exact) {
    return cf_times(job->context, job->model, request, exact);
}

static bounded between(double low, double high) {
    return (bounded){(low + high) / 2, (high - low) / 2};
}

/* sd^2 = mean (2 residual - mean). A spell that cannot end from every state has no quick bracket.
 */
static cf_status check_by_bracket(spell_study *study, const char *from) {
    sampled_answer *answer = &study->answer;
    const analysis *job = answer->job;
    spell_source source;
    TRY(cf_spell_source(job, from, CF_SOLVER_AUTO, &source));
    for (int kind = study->first_kind; kind <= study->last_kind; kind++) {
        const cf_chain_kind chain = kind == TOGETHER ? CF_CHAIN_TOGETHER : CF_CHAIN_APART;
        if (!cf_absorbs_everywhere(job->model, chain)) {
            continue;
        }
        const double mean = cf_spell_mean(&source, kind == TOGETHER);
        coarse_space space = cf_coarse_space(source.theory, &source.pair, chain);
        bracket found = {0};
        TRY(cf_bracket_find(job->context, &space, ROUGH_BRACKET, &found));
        cf_answer_compare(answer, study->of[kind].mean, 0, (bounded){mean, 0});
        cf_answer_compare(answer, study->of[kind].residual, 0, between(found.lower, found.upper));
        cf_answer_compare(answer, study->of[kind].sd, 0,
                          between(sqrt(mean * fmax(2 * found.lower - mean, 0)),
                                  sqrt(mean * (2 * found.upper - mean))));
    }
    return CF_OK;
}

/* A small chain checks every figure; or only the moments, if it refuses the curve. Failing that, a
 * bracket checks the moments under detailed balance. */
static cf_status check_spells(spell_study *study, cf_times_request request) {
    sampled_answer *answer = &study->answer;
    const cf_model *model = answer->job->model;
    request.method = CF_METHOD_TAGGED;
    request.solver = CF_SOLVER_AUTO;
    request.curve_points = 0;
    request.sensitivity = NULL;
    TRY(request.at_count > 0 ? cf_answer_check(answer, solve_exactly, &request, false) : CF_OK);
    request.at_count = 0;
    TRY(answer->checked ? CF_OK : cf_answer_check(answer, solve_exactly, &request, false));
    return !answer->checked && model_is_balanced(model) &&
                   model->particles <= MOST_CHECKED_PARTICLES
               ? unless_refused(check_by_bracket(study, request.from))
               : CF_OK;
}

/* Writes how the spells of this kind were found, and a note if they are a poor sample. */
static void describe_sample(const spell_study *study, int kind) {
    static const char doubt[] = "The run is too short to trust for an sd, a residual or a survival";
    cf_result *result = study->run.job->result;
    const char *group = KIND_NAMES[kind];
    const double *totals = study->run.totals + kind_offset(study, kind);
    double longest = 0;
    cf_result_set_text(result, cf_result_name(group, "method").text,
                       cf_method_name(CF_METHOD_SIMULATE));
    cf_result_set_flag(result, cf_result_name(group, "approximate").text, false);
    cf_result_set_integer(result, cf_result_name(group, "spells").text, (uint64_t)totals[ENDED]);
    for (const spell_log *log = study->logs; log < study->logs + PATHS; log++) {
        longest = fmax(longest, log->longest[kind]);
        if (log->outlasted_warmup) {
            cf_result_note(result, "%s: a spell outlasted the warm-up. Use a longer --warmup.",
                           doubt);
        }
    }
    if (totals[ENDED] < ENOUGH_SPELLS) {
        cf_result_note(result, "%s: it saw under %d spells. Use more --events.", doubt,
                       ENOUGH_SPELLS);
    } else if (longest * longest > HEAVY_SHARE / 2 * totals[SQUARES]) {
        cf_result_note(result, "%s: a few long spells decide them. Use more --events.", doubt);
    }
}

/* ---- The question ---------------------------------------------------------------------------- */

static cf_status prepare(const analysis *job, const cf_times_request *request, spell_study *study) {
    double *sorted = NEW(job->memory, double, request->at_count);
    /* An event joins or parts a given pair about once in K times, and K is often near sqrt(N). */
    const int pairs =
        (int)fmin(fmax(sqrt(job->model->particles) / 2, LEAST_PAIRS), MOST_TAGGED_PAIRS);
    *study = (spell_study){{job, {age_spells, end_spells, log_open_spells, study}, pairs},
                           request->only == CF_SPELLS_RECURRENCE ? APART : TOGETHER,
                           request->only == CF_SPELLS_SEPARATION ? TOGETHER : APART,
                           {sorted, request->at_count},
                           .answer = {job}};
    study->run.width = kind_offset(study, KINDS);
    TRY(cf_span_order(job->memory, (number_span){request->at, request->at_count}, &study->order));
    for (size_t which = 0; which < request->at_count; which++) {
        sorted[which] = request->at[study->order[which]];
    }
    for (int kind = study->first_kind; kind <= study->last_kind && request->at_count > 0; kind++) {
        study->kept[kind] = NEW(job->memory, double, (size_t)MOST_KEPT *STEADY_BATCHES);
    }
    for (int pair = 0; pair < PATHS * pairs; pair++) {
        study->logs[pair / pairs].ages[pair % pairs] = NAN;
    }
    return job->memory->status;
}

/* `longer_mean` gets the longer of the mean spells that were asked for. */
static cf_status sample_spells(const analysis *job, const cf_times_request *request,
                               double *longer_mean) {
    spell_study study;
    TRY(prepare(job, request, &study));
    TRY(cf_steady_run(&study.run, request->sampling, request->from));
    TRY(estimate_spells(&study));
    *longer_mean =
        fmax(*study.of[study.first_kind].mean->values, *study.of[study.last_kind].mean->values);
    TRY(check_spells(&study, *request));
    TRY(cf_answer_write(&study.answer));
    for (int kind = study.first_kind; kind <= study.last_kind; kind++) {
        describe_sample(&study, kind);
    }
    return CF_OK;
}

/* A curve with no times of its own takes them from the mean, and so needs the same run again. */
cf_status cf_times_by_sampling(const analysis *job, const cf_times_request *request) {
    cf_times_request timed = *request;
    number_span times;
    double mean = 0;
    TRY(sample_spells(job, request, &mean));
    if (request->at_count > 0 || request->curve_points == 0) {
        return CF_OK;
    }
    TRY(cf_span_choose_times(job, mean, request->curve_points, &times));
    timed.at = times.values;
    timed.at_count = times.count;
    return sample_spells(job, &timed, &mean);
}
