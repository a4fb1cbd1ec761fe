/* A peak of the log-likelihood L is a root of the score dL/dx, and an end of the region is a root
 * of L(x) - L(best) + the drop. The error of a root is its distance to points on both sides
 * where the sign of the equation is beyond doubt. */
#include "analysis/fit/counts/peak.h"

#include "numeric/root.h"

/* Bounds on errors are well above the true errors, so a search goes on to this share of them. */
static const double ERROR_SHARE = 1.0 / 32;

typedef struct {
    search_result place;
    likelihood_point point;
    double shortfall; /* how much higher the true maximum may be */
} local_maximum;

typedef struct {
    const likelihood_scan *scan;
    const local_maximum *best; /* NULL for the score */
    bounded latest;            /* the last value that was found */
} equation;

/* Values of x that are closer than this may give the same a. */
static double resolution(double x) {
    return 4 * ROUNDOFF * (1 + fabs(x));
}

/* Positive inside the region. */
static bounded height(const likelihood_scan *scan, const local_maximum *top,
                      const likelihood_point *point) {
    const bounded gain = cf_counts_difference(scan->data, &top->point, point);
    return (bounded){gain.value + scan->drop,
                     gain.error + top->shortfall + 2 * ROUNDOFF * scan->drop};
}

static cf_status evaluate(equation *problem, double x) {
    const likelihood *data = problem->scan->data;
    if (problem->best == NULL) {
        return cf_counts_score(data, x, &problem->latest);
    }
    SCRATCH(scratch, data->context);
    likelihood_point point;
    TRY(cf_counts_at(&scratch, data, x, &point));
    problem->latest = height(problem->scan, problem->best, &point);
    return CF_OK;
}

/* A value that is lost in its error counts as 0, which ends the search. */
static cf_status value_or_zero(void *data, double x, double *value) {
    equation *problem = data;
    TRY(evaluate(problem, x));
    const bounded found = problem->latest;
    *value = fabs(found.value) > ERROR_SHARE * found.error ? found.value : 0;
    return CF_OK;
}

/* Steps away from a root until the equation has the sign that it must have on that side.
 * `steepest` rises to its absolute value there. */
static cf_status enclose(equation *problem, int side, int sign, bounded *root, double *steepest) {
    const likelihood_scan *scan = problem->scan;
    const double span = scan->points[scan->last].x - scan->points[scan->first].x;
    while (root->error < span) {
        TRY(evaluate(problem, root->value + side * root->error));
        const bounded found = problem->latest;
        if (bounded_sign(found) == sign) {
            *steepest = fmax(*steepest, fabs(found.value) + found.error);
            break;
        }
        root->error *= 4;
    }
    return CF_OK;
}

/* Finds a root and its error. The equation is positive at the bracket's first point, and negative
 * at its second. */
static cf_status solve(equation *problem, root_bracket bracket, bounded *root, double *steepest) {
    const int ahead = bracket.x[1] > bracket.x[0] ? 1 : -1;
    const double slope =
        fabs((bracket.value[1] - bracket.value[0]) / (bracket.x[1] - bracket.x[0]));
    const double width = resolution(fmax(fabs(bracket.x[0]), fabs(bracket.x[1])));
    root->value = bracket.x[0];
    TRY(bracket.value[1] <= 0
            ? cf_root_find(value_or_zero, problem, &bracket, width, 0, &root->value)
            : CF_OK);
    /* At a kink the error of the score is vast, though that of its root need not be. */
    root->error = width + fmin(2 * problem->latest.error / slope,
                               0.9 * problem->scan->data->context->tolerance);
    TRY(enclose(problem, -ahead, 1, root, steepest));
    TRY(enclose(problem, ahead, -1, root, steepest));
    root->error += width;
    return CF_OK;
}

/* The score is not negative at the bracket's first point, and the likelihood is no higher at its
 * second. If a valley lies between, halving brings the second to where the score is negative. */
static cf_status pass_valley(equation *score, int direction, root_bracket *bracket) {
    const likelihood *data = score->scan->data;
    while (bracket->value[1] > 0 &&
           fabs(bracket->x[1] - bracket->x[0]) > resolution(bracket->x[0])) {
        SCRATCH(scratch, data->context);
        likelihood_point start;
        likelihood_point middle;
        TRY(cf_counts_at(&scratch, data, bracket->x[0], &start));
        TRY(cf_counts_at(&scratch, data, (bracket->x[0] + bracket->x[1]) / 2, &middle));
        TRY(evaluate(score, middle.x));
        const double uphill = direction * score->latest.value;
        const int moved = uphill <= 0 || cf_counts_difference(data, &start, &middle).value < 0;
        bracket->x[moved] = middle.x;
        bracket->value[moved] = uphill;
    }
    return CF_OK;
}

/* Climbs from a point towards a lower one, on the side where the score says that it rises. */
static cf_status climb(const likelihood_scan *scan, double from, double score_there, double towards,
                       local_maximum *top) {
    const int direction = towards > from ? 1 : -1;
    equation score = {scan};
    TRY(evaluate(&score, towards));
    root_bracket bracket = {{from, towards}, {fabs(score_there), direction * score.latest.value}};
    TRY(pass_valley(&score, direction, &bracket));
    if (direction < 0) {
        bracket =
            (root_bracket){{bracket.x[1], bracket.x[0]}, {-bracket.value[1], -bracket.value[0]}};
    }
    double steepest = 0;
    TRY(solve(&score, bracket, &top->place.x, &steepest));
    top->shortfall = steepest * top->place.x.error;
    return cf_counts_at(scan->memory, scan->data, top->place.x.value, &top->point);
}

/* The points first ... last are level, and higher than their neighbours. */
static cf_status find_maximum(const likelihood_scan *scan, int first, int last,
                              local_maximum *top) {
    const int edge = first == scan->first ? -1 : last == scan->last;
    const int place = edge < 0 ? first : edge > 0 ? last : cf_scan_highest(scan, first, last);
    const likelihood_point *start = &scan->points[place];
    bounded score;
    TRY(cf_counts_score(scan->data, start->x, &score));
    if (edge == 0 || (first == last && bounded_sign(score) == -edge)) {
        const int towards = score.value > 0 ? last + 1 : first - 1;
        TRY(climb(scan, start->x, score.value, scan->points[towards].x, top));
        if (top->point.law == NULL) {
            /* The family has no model at the root. */
            *top = (local_maximum){{{start->x, HUGE_VAL}}, *start};
        }
        return CF_OK;
    }
    /* L nears its limit as a power of a, so it has less left to gain than its last step gained. */
    const bounded step = scan_rise(scan, place - edge, place);
    *top = (local_maximum){{{start->x, 0}, edge}, *start, fabs(step.value) + step.error};
    return CF_OK;
}

/* By rising x. A step whose sign is in doubt counts as level. */
static cf_status find_maxima(const likelihood_scan *scan, local_maximum *tops, int *count) {
    int risen_to = scan->first; /* negative on the way down */
    for (int place = scan->first; place <= scan->last; place++) {
        const int next = place < scan->last ? bounded_sign(scan_rise(scan, place, place + 1)) : -1;
        if (next < 0 && risen_to >= 0) {
            TRY(find_maximum(scan, risen_to, place, &tops[(*count)++]));
        }
        risen_to = next > 0 ? place + 1 : next < 0 ? -1 : risen_to;
    }
    return CF_OK;
}

/* Follows the points out from a peak, to where they leave the region. */
static cf_status find_end(const likelihood_scan *scan, const local_maximum *best,
                          const local_maximum *from, int direction, search_result *end) {
    root_bracket bracket = {{from->point.x, 0}, {height(scan, best, &from->point).value, 0}};
    for (int place = direction > 0 ? scan->first : scan->last;
         place >= scan->first && place <= scan->last; place += direction) {
        const likelihood_point *point = &scan->points[place];
        if ((point->x - from->point.x) * direction <= 0) {
            continue;
        }
        equation level = {scan, best, height(scan, best, point)};
        bracket.x[1] = point->x;
        bracket.value[1] = level.latest.value;
        if (bracket.value[1] < 0) {
            return solve(&level, bracket, &end->x, &(double){0});
        }
        bracket = (root_bracket){{bracket.x[1], 0}, {bracket.value[1], 0}};
    }
    *end = (search_result){{bracket.x[0], 0}, direction};
    return CF_OK;
}

cf_status cf_counts_maximise(arena *owner, const likelihood *data, double drop,
                             likelihood_peak *peak) {
    SCRATCH(scratch, owner->context);
    likelihood_scan scan;
    int count = 0;
    TRY(cf_scan_create(&scratch, data, drop, &scan));
    local_maximum *tops = NEW(&scratch, local_maximum, scan.last - scan.first + 1);
    TRY(scratch.status);
    TRY(find_maxima(&scan, tops, &count));
    const local_maximum *best = tops;
    for (const local_maximum *top = tops + 1; top < tops + count; top++) {
        best = bounded_sign(cf_counts_difference(data, &best->point, &top->point)) > 0 ? top : best;
    }
    search_result *ends = NEW(owner, search_result, 2 * count);
    *peak = (likelihood_peak){best->place, 0, ends, NAN, HUGE_VAL};
    TRY(owner->status);
    for (const local_maximum *top = tops; top < tops + count; top++) {
        const double fall =
            top != best ? -cf_counts_difference(data, &best->point, &top->point).value : 0;
        /* A peak in the region has a piece of its own, unless the last piece reaches it. */
        if (fall < drop && (peak->end_count == 0 || top->point.x > ends[-1].x.value)) {
            TRY(find_end(&scan, best, top, -1, ends++));
            TRY(find_end(&scan, best, top, 1, ends++));
            peak->end_count += 2;
        }
        if (top != best && fall < peak->second_drop && (top->place.edge == 0 || fall < drop)) {
            peak->second = top->point.x;
            peak->second_drop = fall;
        }
    }
    return CF_OK;
}
