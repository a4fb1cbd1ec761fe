/* The peak of the likelihood, and the ends of its interval. Each is a root, and its error is the
 * distance to points on either side where the sign is beyond doubt. */
#include "analysis/fit/peak.h"

#include "numeric/root.h"

/* Stated errors are well above the true ones, so a search goes on to this share of them. */
static const double SETTLED = 1.0 / 32;

typedef struct {
    bounded x;
    count_law law;
    double shortfall; /* how much higher the true peak may be */
    int edge;
} summit;

/* The score; or with a summit, the height above the level that ends its interval. */
typedef struct {
    const profile *curve;
    const summit *top;
    bounded latest;
} equation;

/* Values of x that are closer than this may give the same a. */
static double resolution(double x) {
    return 4 * ROUNDOFF * (1 + fabs(x));
}

static bounded height(const profile *curve, const summit *top, const count_law *law) {
    const bounded gain = cf_likelihood_gain(curve->data, &top->law, law);
    return (bounded){gain.value + INTERVAL_DROP,
                     gain.error + top->shortfall + 2 * ROUNDOFF * INTERVAL_DROP};
}

static cf_status evaluate(equation *problem, double x) {
    const likelihood *data = problem->curve->data;
    if (problem->top == NULL) {
        return cf_likelihood_score(data, x, &problem->latest);
    }
    SCRATCH(scratch, data->family->context);
    count_law law;
    TRY(cf_likelihood_law(&scratch, data, x, &law));
    problem->latest = height(problem->curve, problem->top, &law);
    return CF_OK;
}

static cf_status value_or_zero(void *data, double x, double *value) {
    equation *problem = data;
    TRY(evaluate(problem, x));
    const bounded found = problem->latest;
    *value = fabs(found.value) > SETTLED * found.error ? found.value : 0;
    return CF_OK;
}

/* Steps away from a root until the equation has the sign that it must have on that side.
 * `steepest` gathers its largest size there. */
static cf_status enclose(equation *problem, int side, int sign, bounded *root, double *steepest) {
    const profile *curve = problem->curve;
    const double span = curve->points[curve->last].x - curve->points[curve->first].x;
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

/* The equation is positive at the bracket's first point, and negative on the other side. */
static cf_status solve(equation *problem, root_bracket bracket, bounded *root, double *steepest) {
    const int ahead = bracket.x[1] > bracket.x[0] ? 1 : -1;
    const double slope =
        fabs((bracket.value[1] - bracket.value[0]) / (bracket.x[1] - bracket.x[0]));
    const double width = resolution(fmax(fabs(bracket.x[0]), fabs(bracket.x[1])));
    const double error_at_bracket = problem->latest.error; /* at a kink, the root's is vast */
    root->value = bracket.x[0];
    TRY(bracket.value[1] <= 0
            ? cf_root_find(value_or_zero, problem, &bracket, width, 0, &root->value)
            : CF_OK);
    const double guess = 2 * fmin(problem->latest.error, error_at_bracket) / slope;
    root->error = width + (guess < 1 ? guess : 0);
    TRY(enclose(problem, -ahead, 1, root, steepest));
    TRY(enclose(problem, ahead, -1, root, steepest));
    root->error += width;
    return CF_OK;
}

/* The score is not negative at the bracket's first point, and the likelihood is no higher at its
 * second. If a valley lies between, halving brings the second to where the score is negative. */
static cf_status pass_valley(equation *score, int direction, root_bracket *bracket) {
    const likelihood *data = score->curve->data;
    while (bracket->value[1] > 0 &&
           fabs(bracket->x[1] - bracket->x[0]) > resolution(bracket->x[0])) {
        SCRATCH(scratch, data->family->context);
        count_law start;
        count_law middle;
        TRY(cf_likelihood_law(&scratch, data, bracket->x[0], &start));
        TRY(cf_likelihood_law(&scratch, data, (bracket->x[0] + bracket->x[1]) / 2, &middle));
        TRY(evaluate(score, middle.x));
        const double uphill = direction * score->latest.value;
        const int moved = uphill <= 0 || cf_likelihood_gain(data, &start, &middle).value < 0;
        bracket->x[moved] = middle.x;
        bracket->value[moved] = uphill;
    }
    return CF_OK;
}

/* Climbs from a point towards a lower one, on the side where the score says that it rises. */
static cf_status climb(const profile *curve, double from, double score_there, double towards,
                       summit *top) {
    const int direction = towards > from ? 1 : -1;
    equation score = {curve};
    TRY(evaluate(&score, towards));
    root_bracket bracket = {{from, towards}, {fabs(score_there), direction * score.latest.value}};
    TRY(pass_valley(&score, direction, &bracket));
    if (direction < 0) {
        bracket =
            (root_bracket){{bracket.x[1], bracket.x[0]}, {-bracket.value[1], -bracket.value[0]}};
    }
    double steepest = 0;
    TRY(solve(&score, bracket, &top->x, &steepest));
    top->shortfall = steepest * top->x.error;
    return cf_likelihood_law(curve->memory, curve->data, top->x.value, &top->law);
}

/* The points first ... last are level, and higher than their neighbours. */
static cf_status find_summit(const profile *curve, int first, int last, summit *top) {
    const int edge = first == curve->first ? -1 : last == curve->last;
    const int place = edge < 0 ? first : edge > 0 ? last : cf_profile_highest(curve, first, last);
    const count_law *start = &curve->points[place];
    bounded score;
    TRY(cf_likelihood_score(curve->data, start->x, &score));
    if (edge == 0 || (first == last && bounded_sign(score) == -edge)) {
        const int towards = score.value > 0 ? last + 1 : first - 1;
        TRY(climb(curve, start->x, score.value, curve->points[towards].x, top));
        if (top->law.parts == NULL) {
            *top = (summit){{start->x, HUGE_VAL}, *start}; /* it lies in a gap of the family */
        }
        return CF_OK;
    }
    /* The likelihood nears its limit as a power of a, so less is left than its last step gained. */
    const bounded step = profile_rise(curve, place - edge, place);
    *top = (summit){{start->x, 0}, *start, fabs(step.value) + step.error, edge};
    return CF_OK;
}

static cf_status find_summits(const profile *curve, summit *tops, int *count) {
    int risen_to = curve->first; /* negative on the way down */
    for (int place = curve->first; place <= curve->last; place++) {
        const int next =
            place < curve->last ? bounded_sign(profile_rise(curve, place, place + 1)) : -1;
        if (next < 0 && risen_to >= 0) {
            TRY(find_summit(curve, risen_to, place, &tops[(*count)++]));
        }
        risen_to = next > 0 ? place + 1 : next < 0 ? -1 : risen_to;
    }
    return CF_OK;
}

/* Follows the points out from a peak until the likelihood is under the level that `top` sets. */
static cf_status find_end(const profile *curve, const summit *top, const summit *from,
                          int direction, bounded *end, bool *open) {
    root_bracket bracket = {{from->x.value, 0}, {height(curve, top, &from->law).value, 0}};
    for (int place = direction > 0 ? curve->first : curve->last;
         place >= curve->first && place <= curve->last; place += direction) {
        const count_law *point = &curve->points[place];
        if ((point->x - from->x.value) * direction <= 0) {
            continue;
        }
        equation level = {curve, top, height(curve, top, point)};
        bracket.x[1] = point->x;
        bracket.value[1] = level.latest.value;
        if (bracket.value[1] < 0) {
            double steepest = 0;
            *open = false;
            return solve(&level, bracket, end, &steepest);
        }
        bracket = (root_bracket){{bracket.x[1], 0}, {bracket.value[1], 0}};
    }
    *end = (bounded){bracket.x[0], 0};
    *open = true;
    return CF_OK;
}

/* Each peak that is high enough lies in a piece of the region. The peaks ascend in x. */
static cf_status find_region(const profile *curve, const summit *tops, int count,
                             const summit *best, likelihood_peak *peak) {
    region_piece *last = NULL;
    for (const summit *top = tops; top < tops + count; top++) {
        if ((top != best && height(curve, best, &top->law).value <= 0) ||
            (last != NULL && top->x.value <= last->ends[1].value)) {
            continue;
        }
        last = &peak->pieces[peak->piece_count++];
        TRY(find_end(curve, best, top, -1, &last->ends[0], &last->open[0]));
        TRY(find_end(curve, best, top, 1, &last->ends[1], &last->open[1]));
    }
    for (size_t side = 0; side < 2; side++) {
        peak->ends[side] = peak->pieces[side * (peak->piece_count - 1)].ends[side];
        peak->open[side] = peak->pieces[side * (peak->piece_count - 1)].open[side];
    }
    return CF_OK;
}

cf_status cf_likelihood_maximise(arena *owner, const likelihood *data, likelihood_peak *peak) {
    SCRATCH(scratch, owner->context);
    profile curve;
    int count = 0;
    TRY(cf_profile_create(&scratch, data, &curve));
    summit *tops = NEW(&scratch, summit, curve.last - curve.first + 1);
    TRY(scratch.status);
    TRY(find_summits(&curve, tops, &count));
    const summit *best = tops;
    for (const summit *top = tops + 1; top < tops + count; top++) {
        best = bounded_sign(cf_likelihood_gain(data, &best->law, &top->law)) > 0 ? top : best;
    }
    *peak = (likelihood_peak){.pieces = NEW(owner, region_piece, count),
                              .best = best->x,
                              .edge = best->edge,
                              .rival = NAN,
                              .rival_drop = HUGE_VAL};
    TRY(owner->status);
    TRY(find_region(&curve, tops, count, best, peak));
    for (const summit *top = tops; top < tops + count; top++) {
        const double drop = -cf_likelihood_gain(data, &best->law, &top->law).value;
        if (top != best && drop < peak->rival_drop && (top->edge == 0 || drop < INTERVAL_DROP)) {
            peak->rival = top->x.value;
            peak->rival_drop = drop;
        }
    }
    return cf_likelihood_law(owner, data, best->law.x, &peak->law);
}
