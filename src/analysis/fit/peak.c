/* The peak of the likelihood, and the ends of its interval. Each is a root, and its error is the
 * distance to points on either side where the sign is beyond doubt. */
#include "analysis/fit/likelihood.h"

#include "numeric/root.h"

/* With small clusters unseen, few are seen both at small a and at large a. So the likelihood can
 * have two peaks, and a grid over every decade comes before any refinement. Beyond it, the search
 * goes on in strides where the counts call for that. */
enum {
    DECADES = 15,
    STEPS_IN_A_DECADE = 4,
    FINE_DECADES = 9, /* further from a = 1, every other step is left out */
    GRID = 2 * DECADES * STEPS_IN_A_DECADE + 1,
    DECADES_IN_A_STRIDE = 3,
    MOST_STRIDES = 15,
    MOST_POINTS = GRID + 2 * MOST_STRIDES
};

/* Of the log-likelihood, from the peak to the ends of the interval: half the 95% point of the
 * chi-square law with one degree of freedom. */
static const double DROP = 1.9207294103470630;
/* Stated errors are well above the true ones, so a search goes on to this share of them. */
static const double SETTLED = 1.0 / 32;

typedef struct {
    arena *memory;
    likelihood *family;
    count_law points[MOST_POINTS];
    int first, last; /* of the points, which ascend in x and all have a model */
} profile;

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
    const bounded gain = cf_likelihood_gain(curve->family, &top->law, law);
    return (bounded){gain.value + DROP, gain.error + top->shortfall + 2 * ROUNDOFF * DROP};
}

static cf_status evaluate(equation *problem, double x) {
    likelihood *family = problem->curve->family;
    if (problem->top == NULL) {
        return cf_likelihood_score(family, x, &problem->latest);
    }
    SCRATCH(scratch, family->context);
    count_law law;
    TRY(cf_likelihood_law(&scratch, family, x, &law));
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
    likelihood *family = score->curve->family;
    while (bracket->value[1] > 0 &&
           fabs(bracket->x[1] - bracket->x[0]) > resolution(bracket->x[0])) {
        SCRATCH(scratch, family->context);
        count_law start;
        count_law middle;
        TRY(cf_likelihood_law(&scratch, family, bracket->x[0], &start));
        TRY(cf_likelihood_law(&scratch, family, (bracket->x[0] + bracket->x[1]) / 2, &middle));
        TRY(evaluate(score, middle.x));
        const double uphill = direction * score->latest.value;
        const int moved = uphill <= 0 || cf_likelihood_gain(family, &start, &middle).value < 0;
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
    return cf_likelihood_law(curve->memory, curve->family, top->x.value, &top->law);
}

static bounded rise(const profile *curve, int from, int to) {
    return cf_likelihood_gain(curve->family, &curve->points[from], &curve->points[to]);
}

static int highest(const profile *curve, int first, int last) {
    int best = first;
    for (int place = first + 1; place <= last; place++) {
        best = rise(curve, best, place).value > 0 ? place : best;
    }
    return best;
}

/* The points first ... last are level, and higher than their neighbours. */
static cf_status find_summit(const profile *curve, int first, int last, summit *top) {
    const int edge = first == curve->first ? -1 : last == curve->last;
    const int place = edge < 0 ? first : edge > 0 ? last : highest(curve, first, last);
    const count_law *start = &curve->points[place];
    bounded score;
    TRY(cf_likelihood_score(curve->family, start->x, &score));
    if (edge == 0 || (first == last && bounded_sign(score) == -edge)) {
        const int towards = score.value > 0 ? last + 1 : first - 1;
        TRY(climb(curve, start->x, score.value, curve->points[towards].x, top));
        if (top->law.chances == NULL) {
            *top = (summit){{start->x, HUGE_VAL}, *start}; /* it lies in a gap of the family */
        }
        return CF_OK;
    }
    /* The likelihood nears its limit as a power of a, so less is left than its last step gained. */
    const bounded step = rise(curve, place - edge, place);
    *top = (summit){{start->x, 0}, *start, fabs(step.value) + step.error, edge};
    return CF_OK;
}

static cf_status find_summits(const profile *curve, summit *tops, int *count) {
    int risen_to = curve->first; /* negative on the way down */
    for (int place = curve->first; place <= curve->last; place++) {
        const int next = place < curve->last ? bounded_sign(rise(curve, place, place + 1)) : -1;
        if (next < 0 && risen_to >= 0) {
            TRY(find_summit(curve, risen_to, place, &tops[(*count)++]));
        }
        risen_to = next > 0 ? place + 1 : next < 0 ? -1 : risen_to;
    }
    return CF_OK;
}

/* Follows the points out from the peak until the likelihood is under the interval's level. */
static cf_status find_end(const profile *curve, const summit *top, int direction, bounded *end,
                          bool *open) {
    root_bracket bracket = {{top->x.value, 0}, {DROP, 0}};
    for (int place = direction > 0 ? curve->first : curve->last;
         place >= curve->first && place <= curve->last; place += direction) {
        const count_law *point = &curve->points[place];
        if ((point->x - top->x.value) * direction <= 0) {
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

static cf_status scan(profile *curve) {
    cf_context *context = curve->family->context;
    double least = HUGE_VAL;
    double most = -HUGE_VAL;
    curve->first = MOST_STRIDES;
    curve->last = curve->first - 1;
    for (int place = 0; place < GRID; place++) {
        const double decades = (double)place / STEPS_IN_A_DECADE - DECADES;
        if (fabs(decades) > FINE_DECADES && place % 2 == 1) {
            continue;
        }
        count_law *point = &curve->points[curve->last + 1];
        TRY(cf_context_progress(context, "fitting", 0.6 * place / GRID));
        TRY(cf_likelihood_law(curve->memory, curve->family, M_LN10 * decades, point));
        if (point->chances != NULL) {
            const double value = cf_likelihood_value(curve->family, point);
            least = fmin(least, value);
            most = fmax(most, value);
            curve->last++;
        }
    }
    const double flat = 1e-9 * (1 + fabs(most)); /* well above the rounding of the likelihood */
    if (!(most - least > flat)) {
        return FAIL(context, CF_ERROR_INPUT,
                    "the law of the counts does not change with a, so a cannot be fitted; check "
                    "that the kernel uses a, and -N, -M and --min-visible");
    }
    return CF_OK;
}

/* Goes on past an end of the grid while the likelihood rises, or falls within the interval. */
static cf_status extend(profile *curve, int direction) {
    int *end = direction < 0 ? &curve->first : &curve->last;
    for (int stride = 0; stride < MOST_STRIDES; stride++) {
        const int trend = bounded_sign(rise(curve, *end - direction, *end));
        const int best = highest(curve, curve->first, curve->last);
        if (trend == 0 || (trend < 0 && rise(curve, best, *end).value < -DROP)) {
            break;
        }
        const double x = curve->points[*end].x + direction * DECADES_IN_A_STRIDE * M_LN10;
        TRY(cf_likelihood_law(curve->memory, curve->family, x, &curve->points[*end + direction]));
        if (curve->points[*end + direction].chances == NULL) {
            break;
        }
        *end += direction;
    }
    return CF_OK;
}

cf_status cf_likelihood_maximise(arena *owner, likelihood *family, likelihood_peak *peak) {
    profile curve = {owner, family};
    summit *tops = NEW(owner, summit, MOST_POINTS);
    int count = 0;
    TRY(owner->status);
    TRY(scan(&curve));
    TRY(extend(&curve, -1));
    TRY(extend(&curve, 1));
    TRY(find_summits(&curve, tops, &count));
    const summit *best = tops;
    for (const summit *top = tops + 1; top < tops + count; top++) {
        best = bounded_sign(cf_likelihood_gain(family, &best->law, &top->law)) > 0 ? top : best;
    }
    *peak = (likelihood_peak){.best = best->x, .law = best->law, .edge = best->edge, .rival = NAN};
    TRY(find_end(&curve, best, -1, &peak->ends[0], &peak->open[0]));
    TRY(find_end(&curve, best, 1, &peak->ends[1], &peak->open[1]));
    for (const summit *top = tops; top < tops + count; top++) {
        const double x = top->x.value;
        const bool outside = x < peak->ends[0].value || x > peak->ends[1].value;
        peak->rival = outside && height(&curve, best, &top->law).value > 0 ? x : peak->rival;
    }
    return CF_OK;
}
