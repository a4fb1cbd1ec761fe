#include "reduced/ladder.h"

#include "base/forecast.h"
#include "base/minmax.h"
#include "numeric/blas.h"

enum {
    LEAST_RUNGS = 4,   /* three changes are needed for an estimate */
    EVERY_LEVEL = 100, /* up to this N, no level is left out */
    EVERY_PEAK = 1000, /* and up to this, the steady law of K is sought on all of them */
    LEAST_MARGIN = 3   /* levels that are kept beyond those that matter */
};

static const double TWO_DIGITS = 0.01;

/* The changes are never taken to shrink faster than by these factors, from one rung to the next. */
static const double LEAST_RATIO = 0.1;
static const double ERRATIC_RATIO = 0.6;

figure_group *cf_ladder_add(ladder *climb, figure_group group) {
    climb->groups[climb->group_count] = group;
    return &climb->groups[climb->group_count++];
}

static void weigh_level(rung *current, const reduced_chain *chain, int level, double weight) {
    double *own = &current->weights[chain->least_clusters + level];
    *own = fmax(*own, weight);
    current->defect += fmin(weight, 1) * chain->levels[level].defect;
    current->degree = chain->degree;
    current->rows = chain->matrix.size;
}

void cf_rung_weigh(rung *current, const reduced_chain *chain, const double *weights) {
    for (int level = 0; level < chain->matrix.count; level++) {
        weigh_level(current, chain, level, weights[level]);
    }
}

void cf_rung_weigh_law(rung *current, const reduced_chain *chain, const double *law) {
    const double mass = cf_levels_mass(&chain->matrix, all_levels(chain), law);
    for (int level = 0; level < chain->matrix.count && mass != 0; level++) {
        weigh_level(current, chain, level, fabs(law[chain->matrix.levels[level].start] / mass));
    }
}

void cf_reduced_profile(const reduced_chain *chain, double most, double *logs) {
    const level_blocks *levels = chain->matrix.levels;
    double peak = logs[0] = 0;
    for (int level = 1; level < chain->matrix.count; level++) {
        const double ratio =
            log(fmax(levels[level - 1].up[0], DBL_MIN)) - log(fmax(levels[level].down[0], DBL_MIN));
        logs[level] = logs[level - 1] + fmax(fmin(ratio, most), -most);
        peak = fmax(peak, logs[level]);
    }
    for (int level = 0; level < chain->matrix.count; level++) {
        logs[level] -= peak;
    }
}

/* ---- The levels that matter ------------------------------------------------------------------ */

typedef struct {
    const ladder *climb;
    level_span possible;
    int stride;         /* by which a range that was too narrow grows */
    double *importance; /* by K, from the weights of the rung before */
} level_chooser;

/* Keeps the levels that have weight, and a margin. Returns false, and widens the range, if an end
 * of it has weight itself. */
static bool choose_levels(level_chooser *chooser, const rung *current, level_span *range) {
    const double *weights = current->weights;
    const double negligible = current->tolerance;
    const level_span possible = chooser->possible;
    const level_span needed = chooser->climb->needed;
    if (possible.last <= EVERY_LEVEL) {
        *range = possible;
        return true;
    }
    const bool cut_below = range->first > possible.first && weights[range->first] > negligible;
    const bool cut_above = range->last < possible.last && weights[range->last] > negligible;
    level_span kept = *range;
    while (kept.first < kept.last && !(weights[kept.first] > negligible / 100)) {
        kept.first++;
    }
    while (kept.first < kept.last && !(weights[kept.last] > negligible / 100)) {
        kept.last--;
    }
    const int margin = LEAST_MARGIN + (int)sqrt(kept.first) / 2;
    /* Levels of few clusters cost the most, so the range grows slowly that way. */
    kept.first -= cut_below ? smaller(chooser->stride, kept.first / 3 + 1) : margin;
    kept.last += cut_above ? chooser->stride : margin;
    if (needed.last > 0) {
        kept = (level_span){smaller(kept.first, needed.first), larger(kept.last, needed.last)};
    }
    *range = (level_span){larger(kept.first, possible.first), smaller(kept.last, possible.last)};
    chooser->stride =
        cut_below || cut_above ? smaller(2 * chooser->stride, possible.last) : 4 * LEAST_MARGIN;
    return !cut_below && !cut_above;
}

static cf_status weigh_steady_state(cf_context *context, rung *current) {
    SCRATCH(scratch, context);
    reduced_chain chain;
    TRY(cf_reduced_create(&scratch, &current->plan, current->plan.reference->model, false, &chain));
    double *weights = NEW(&scratch, double, chain.matrix.count);
    TRY(scratch.status);
    cf_reduced_profile(&chain, HUGE_VAL, weights);
    for (int level = 0; level < chain.matrix.count; level++) {
        weights[level] = exp(weights[level]);
    }
    cf_rung_weigh(current, &chain, weights);
    return CF_OK;
}

/* Some hundred levels may share a law, and each of them then matters fully. So does a level that
 * lies between two that matter, however rare it is, since it sets the flow between them. */
static void find_importance(const level_chooser *chooser, const double *weights) {
    const double levels = 100;
    double *importance = chooser->importance;
    for (int clusters = 1; clusters <= chooser->possible.last; clusters++) {
        importance[clusters] = fmax(importance[clusters - 1], levels * weights[clusters]);
    }
    double above = 0;
    for (int clusters = chooser->possible.last; clusters >= 1; clusters--) {
        above = fmax(above, levels * weights[clusters]);
        importance[clusters] = fmin(importance[clusters], above);
    }
}

/* Repeats a rung until its levels are enough, and leaves those for the next in its plan. */
static cf_status solve_rung(cf_context *context, level_chooser *chooser, bool weigh_only,
                            rung *current) {
    const ladder *climb = chooser->climb;
    do {
        memset(current->weights, 0, (size_t)(chooser->possible.last + 1) * sizeof(double));
        current->defect = 0;
        *current->plan.operations = 0;
        TRY(weigh_only ? weigh_steady_state(context, current) : climb->solve(climb->data, current));
    } while (!choose_levels(chooser, current, &current->plan.clusters));
    if (!weigh_only && (chooser->possible.last > EVERY_LEVEL || !climb->spares_no_level)) {
        find_importance(chooser, current->weights);
        current->plan.importance = chooser->importance;
    }
    return CF_OK;
}

/* ---- The errors ------------------------------------------------------------------------------ */

enum {
    CHANGES = 3
};

/* Of one figure. */
typedef struct {
    bounded value;           /* at the last rung that was solved, with its estimated error */
    double changes[CHANGES]; /* from the rung before, the newest first */
} figure_history;

/* What the errors of a row are relative to, at least. */
static double row_scale(const figure_group *group, size_t row) {
    double scale = group->least;
    for (size_t column = 0; group->scale == JUDGED_BY_ROW && column < group->columns; column++) {
        scale = fmax(scale, fabs(group->values[row * group->columns + column].value));
    }
    return scale;
}

/* Returns the largest relative change that the solvers' errors do not explain. One entry of a law
 * or a curve may stand still by chance, so it counts as having moved by a share of the most in its
 * row. */
static double record_changes(const figure_group *group, figure_history *history) {
    const double shared = 0.2;
    double largest = 0;
    for (size_t row = 0; row < group->rows; row++) {
        const bounded *values = group->values + row * group->columns;
        figure_history *own = history + row * group->columns;
        double most = 0;
        for (size_t column = 0; column < group->columns; column++) {
            double *changes = own[column].changes;
            memmove(changes + 1, changes, (CHANGES - 1) * sizeof *changes);
            const double change = fabs(values[column].value - own[column].value.value);
            changes[0] = !isfinite(values[column].value) ? 0 : isfinite(change) ? change : HUGE_VAL;
            most = fmax(most, changes[0]);
        }
        const double of_row = row_scale(group, row);
        for (size_t column = 0; column < group->columns; column++) {
            double *change = own[column].changes;
            const bool alone = group->scale == JUDGED_ALONE;
            *change = alone ? *change : fmax(*change, shared * most);
            if (*change > values[column].error) {
                largest = fmax(largest, *change / fmax(fabs(values[column].value), of_row));
            }
        }
    }
    return largest;
}

/* The factor by which some changes shrink from one rung to the next; 0 if they have ended. */
static double convergence_ratio(const double changes[CHANGES]) {
    const double most = 0.9;
    const double steps[] = {changes[0] / changes[1], changes[1] / changes[2]};
    return changes[0] > 0 ? fmin(fmax(steps[0], steps[1]), most) : 0;
}

/* Equation (12) of docs/methods/reduced.md. */
static void estimate_errors(const figure_group *group, double ratio, double defect,
                            figure_history *history) {
    const double margin = 8;
    for (size_t row = 0; row < group->rows; row++) {
        const double of_row = row_scale(group, row);
        for (size_t entry = row * group->columns; entry < (row + 1) * group->columns; entry++) {
            bounded *value = &group->values[entry];
            const double *changes = history[entry].changes;
            const double change = fmax(changes[0], ratio * fmax(changes[1], ratio * changes[2]));
            const double scale = fmax(fabs(value->value), of_row);
            value->error = isfinite(value->value)
                               ? value->error + defect * scale + margin * change / (1 - ratio)
                               : (double)NAN;
        }
    }
}

/* The largest relative error. */
static double width_of(const figure_group *group) {
    double width = 0;
    for (size_t row = 0; row < group->rows; row++) {
        const double of_row = row_scale(group, row);
        for (const bounded *value = group->values + row * group->columns;
             value < group->values + (row + 1) * group->columns; value++) {
            const double scale = fmax(fabs(value->value), of_row);
            width = isfinite(value->value) && value->error != 0 ? worse(width, value->error / scale)
                                                                : width;
        }
    }
    return width;
}

/* ---- The climb ------------------------------------------------------------------------------- */

typedef struct {
    figure_history *figures;
    double changes[CHANGES]; /* the largest in the group, relatively */
} group_history;

static size_t entry_count(const figure_group *group) {
    return group->rows * group->columns;
}

/* A group converges no faster than the decisive figures do. */
static void record_rung(ladder *climb, const rung *current, double defect, group_history *past) {
    /* A steady state of very few clusters is decided by single configurations, which a polynomial
     * singles out only by fits and starts. */
    climb->erratic |= climb->steady && current->weights[1] > 0.1;
    double ratio = climb->erratic ? ERRATIC_RATIO : LEAST_RATIO;
    for (size_t group = 0; group < climb->group_count && !climb->exact; group++) {
        double *changes = past[group].changes;
        memmove(changes + 1, changes, (CHANGES - 1) * sizeof *changes);
        changes[0] = record_changes(&climb->groups[group], past[group].figures);
        ratio = climb->groups[group].decisive ? fmax(ratio, convergence_ratio(changes)) : ratio;
    }
    for (size_t group = 0; group < climb->group_count; group++) {
        estimate_errors(&climb->groups[group], fmax(ratio, convergence_ratio(past[group].changes)),
                        defect, past[group].figures);
    }
    if (climb->widen != NULL) {
        climb->widen(climb->data);
    }
    climb->width = 0;
    climb->has_rough_laws = false;
    for (size_t group = 0; group < climb->group_count; group++) {
        const figure_group *own = &climb->groups[group];
        climb->width = own->decisive ? worse(climb->width, width_of(own)) : climb->width;
        climb->has_rough_laws |= own->scale == JUDGED_BY_ROW && !(width_of(own) <= TWO_DIGITS);
        for (size_t entry = 0; entry < entry_count(own); entry++) {
            past[group].figures[entry].value = own->values[entry];
        }
    }
    climb->degree = current->degree;
    climb->rows = current->rows;
}

/* The next rung's work grows about as the square of its functions. */
static double rung_seconds(int next, double operations) {
    return next == 0 ? 0
                     : operations * pow((double)cf_rung_terms[next] / cf_rung_terms[next - 1], 2) /
                           WORK_PER_NANOSECOND * 1e-9;
}

static bool is_affordable(const cf_context *context, const ladder *climb, int next,
                          double seconds) {
    const double few_digits = 1e-4;
    /* A small chain should be quick. */
    const double share = fmin(climb->plan.reference->model->particles / 200.0, 1);
    return seconds <= share * (next < LEAST_RUNGS || !(climb->width <= few_digits)
                                   ? context->thresholds.patient_rung
                                   : context->thresholds.quick_rung);
}

/* A low rung is far from the truth whatever is done, so a large chain solves it roughly. */
static void set_rung(const cf_context *context, const ladder *climb, int place, rung *current) {
    const double finest = fmin(fmax(context->tolerance / 4000, 2.5e-14), 1e-9);
    const bool rough = !climb->exact && climb->plan.reference->model->particles > EVERY_LEVEL;
    current->plan.rung = place;
    current->tolerance = rough ? fmax(finest, 1e-8 * pow(10, -0.7 * place)) : finest;
    current->plan.negligible = rough || climb->exact ? current->tolerance / 100 : 1e-16;
}

cf_status cf_ladder_climb(arena *owner, ladder *climb) {
    SCRATCH(scratch, owner->context);
    cf_context *context = owner->context;
    const cf_model *model = climb->plan.reference->model;
    const int particles = model->particles;
    group_history past[MOST_FIGURE_GROUPS] = {{0}};
    for (size_t group = 0; group < MOST_FIGURE_GROUPS; group++) {
        const size_t entries = entry_count(&climb->groups[group]);
        climb->groups[group].values = NEW(owner, bounded, entries);
        past[group].figures = NEW(&scratch, figure_history, entries);
    }
    double operations = 0;
    rung current = {climb->plan, .weights = NEW(&scratch, double, particles + 1)};
    TRY(owner->status);
    TRY(scratch.status);
    level_chooser chooser = {climb,
                             {(particles + model->max_size - 1) / model->max_size, particles},
                             4 * LEAST_MARGIN,
                             NEW(&scratch, double, particles + 1)};
    TRY(scratch.status);
    set_rung(context, climb, 0, &current);
    current.plan.operations = &operations;
    current.plan.clusters = particles <= (climb->steady ? EVERY_PEAK : EVERY_LEVEL)
                                ? chooser.possible
                            : climb->needed.last > 0 ? climb->needed
                                                     : (level_span){particles, particles};
    TRY(climb->steady && particles > EVERY_LEVEL ? solve_rung(context, &chooser, true, &current)
                                                 : CF_OK);
    int solved = 0; /* rungs in a row */
    for (int place = 0;
         place < RUNGS && is_affordable(context, climb, place, rung_seconds(place, operations));
         place++) {
        /* The first rungs are all needed, so the last of them is foreseen. */
        const int last = larger(place, LEAST_RUNGS - 1);
        cf_forecast(context,
                    rung_seconds(place, operations) * cf_rung_terms[last] / cf_rung_terms[place],
                    place >= LEAST_RUNGS ? "a larger --tol is quicker" : NULL);
        set_rung(context, climb, place, &current);
        TRY(cf_context_progress(context, "reducing the chain", (double)place / RUNGS));
        const cf_status status = solve_rung(context, &chooser, false, &current);
        if (status == CF_ERROR_TOO_LARGE && solved >= LEAST_RUNGS) {
            break;
        }
        /* A rung far from convergence may be unstable, and a later one sound. */
        TRY(status == CF_ERROR_ACCURACY ? CF_OK : status);
        solved = status == CF_OK ? solved + 1 : 0;
        if (solved > 0) {
            record_rung(climb, &current,
                        current.defect + current.tolerance + cf_model_rounding(model), past);
        }
        if (climb->exact || (solved >= LEAST_RUNGS && climb->width <= context->tolerance)) {
            break;
        }
    }
    if (solved == 0) {
        return FAIL(context, CF_ERROR_ACCURACY, "the reduced chain fails here: %s",
                    context->message);
    }
    if (!climb->exact && (solved < LEAST_RUNGS || !(climb->width <= TWO_DIGITS))) {
        return FAIL(context, CF_ERROR_ACCURACY,
                    "the reduced chain does not converge here: with %d functions for each number "
                    "of clusters, it has under two digits",
                    cf_rung_terms[current.plan.rung]);
    }
    for (size_t group = 0; group < climb->group_count; group++) {
        for (size_t entry = 0; entry < entry_count(&climb->groups[group]); entry++) {
            climb->groups[group].values[entry] = past[group].figures[entry].value;
        }
    }
    return CF_OK;
}
