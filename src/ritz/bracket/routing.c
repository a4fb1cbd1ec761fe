/* Equations are those of docs/methods/bracket.md. */
#include "ritz/bracket/routing.h"

/* The tilt adds about this many clusters on average, which multiplies a mean by about e. */
static const double TILT_CLUSTERS = 1;
static const double MOST_TILT = 1.5;

/* For the rounding of these sums, which have no negative term. */
static const double MARGIN = 1 + 1e-6;

static const double STEP_WORK = 1500;

/* A class's flow is divided into equal parts, which may take different paths. There are fewer parts
 * where the classes and sheds are many. */
static int count_parts(const class_table *classes) {
    const double most = 12;
    const double affordable_steps = 1e7;
    return (int)fmax(fmin(affordable_steps / ((double)classes->count * classes->cap), most), 1);
}

typedef struct {
    size_t class;
    int piece;
    double rate, back; /* sigma and C of (41) */
} shed_move;

static shed_move describe(const class_table *classes, const tag_class *class, route_step step) {
    const int size = class->tagged[step.tag];
    const int other = class->tagged[!step.tag];
    const int piece = size - step.kept;
    return (shed_move){class_with(classes, class, step.tag, step.kept), piece,
                       (size == other ? 2 : 1) * class_shedding(classes, size, step.kept),
                       (step.kept == other ? 2 : 1) * class_merging(classes, step.kept, piece)};
}

/* Steps through the distinct sheds of a class, from (0, 0). */
static bool next_shed(const tag_class *class, route_step *step) {
    if (++step->kept >= class->tagged[step->tag] && step->tag == 0 &&
        class->tagged[0] != class->tagged[1]) {
        *step = (route_step){1, 1};
    }
    return step->kept < class->tagged[step->tag];
}

/* The constant of (42): the largest (m + 1) ... (m + times) / t^m for m <= most. That rises with m
 * while times > (t - 1) (m + 1). */
static double count_factor(double tilt, int times, int most) {
    const double peak = times > 0 ? fmin(floor(times / (tilt - 1)), most) : 0;
    double product = pow(tilt, -peak);
    for (int more = 1; more <= times; more++) {
        product *= peak + more;
    }
    return product;
}

/* For a blocked class, chooses the shed of least resistance. */
static void choose_step(flow_routes *routes, size_t place) {
    const class_table *classes = routes->classes;
    const tag_class *class = &classes->of[place];
    for (route_step step = {0, 0}; class->absorption == 0 && next_shed(class, &step);) {
        const shed_move move = describe(classes, class, step);
        const double growth = move.rate > 0 ? move.back * count_factor(routes->tilt[move.piece], 1,
                                                                       class->rest / move.piece)
                                            : 0;
        const double resistance = (1 + growth * routes->resistances[move.class]) / move.rate;
        if (move.rate > 0 &&
            (routes->steps[place].kept == 0 || resistance < routes->resistances[place])) {
            routes->resistances[place] = resistance;
            routes->steps[place] = step;
        }
    }
}

cf_status cf_routes_create(arena *owner, const class_table *classes, flow_routes *routes) {
    *routes =
        (flow_routes){classes, classes->blocked ? NEW(owner, double, classes->cap + 1) : NULL,
                      NEW(owner, double, classes->count), NEW(owner, route_step, classes->count)};
    TRY(owner->status);
    for (int size = 1; classes->blocked && size <= classes->cap; size++) {
        const double share = TILT_CLUSTERS / classes->untagged_sizes.most;
        routes->tilt[size] = 1 + fmin(MOST_TILT - 1, share / classes->counts[size]);
    }
    /* A shed leads to an earlier class, whose resistance is known. */
    for (size_t class = 0; class < classes->count; class ++) {
        routes->resistances[class] = 1 / classes->of[class].absorption;
        choose_step(routes, class);
        TRY(cf_context_poll(owner->context));
    }
    return CF_OK;
}

typedef struct {
    const flow_routes *routes;
    const double *squares, *tilted;
    double *root_energies;       /* by class: the sum in (43), on its step of least resistance */
    double *first_root_energies; /* the same on the current class's other sheds */
    int *uses;                   /* by size: the pieces shed so far on the current path */
} flow;

/* How much one more flow raises the bound (43). It is recorded only if `commit`. */
static double add_energy(double *root_energy, double energy, bool commit) {
    const double added = sqrt(energy);
    const double before = *root_energy;
    *root_energy += commit ? added : 0;
    return added * (2 * before + added);
}

/* The energy that a flow from class `source` adds, from this step in class `place` to the end of
 * its path. `carried` bounds <h^2> of (41). */
static double follow(const flow *work, size_t source, size_t place, route_step step, double carried,
                     bool commit) {
    const flow_routes *routes = work->routes;
    const tag_class *class = &routes->classes->of[place];
    if (step.kept == 0) {
        return add_energy(&work->root_energies[place], carried / class->absorption, commit);
    }
    const shed_move move = describe(routes->classes, class, step);
    if (move.rate == 0) {
        return HUGE_VAL;
    }
    const bool shared =
        step.tag == routes->steps[place].tag && step.kept == routes->steps[place].kept;
    const double here = add_energy(shared ? &work->root_energies[place]
                                          : &work->first_root_energies[2 * step.kept + step.tag],
                                   carried / move.rate, commit);
    const double tilt = routes->tilt[move.piece];
    const int most = routes->classes->of[source].rest / larger(move.piece, 1);
    const int uses = work->uses[move.piece]++;
    const double growth =
        move.back / move.rate * count_factor(tilt, uses + 1, most) / count_factor(tilt, uses, most);
    const double later = follow(
        work, source, move.class, routes->steps[move.class],
        growth * carried * (place == source ? work->tilted[source] / work->squares[source] : 1),
        commit);
    work->uses[move.piece]--;
    return here + later;
}

/* Sends a blocked class's flow. Each part takes the first step that adds the least energy. */
static double send(const flow *work, size_t source) {
    const class_table *classes = work->routes->classes;
    const int parts = count_parts(classes);
    const double carried = work->squares[source] / (parts * parts);
    double energy = 0;
    memset(work->first_root_energies, 0, 2 * (size_t)classes->cap * sizeof(double));
    for (int part = 0; part < parts; part++) {
        route_step best = work->routes->steps[source];
        double least = HUGE_VAL;
        for (route_step step = {0, 0}; next_shed(&classes->of[source], &step);) {
            const double added = follow(work, source, source, step, carried, false);
            best = added < least ? step : best;
            least = fmin(least, added);
        }
        energy += follow(work, source, source, best, carried, true);
    }
    return energy;
}

cf_status cf_routes_energy(const flow_routes *routes, const double *squares, const double *tilted,
                           double *energy) {
    const class_table *classes = routes->classes;
    SCRATCH(scratch, classes->context);
    const flow work = {routes,
                       squares,
                       tilted,
                       NEW(&scratch, double, classes->count),
                       NEW(&scratch, double, 2 * classes->cap),
                       NEW(&scratch, int, classes->cap + 1)};
    TRY(scratch.status);
    *energy = 0;
    for (size_t class = 0; class < classes->count; class ++) {
        const double absorption = classes->of[class].absorption;
        *energy += absorption > 0
                       ? add_energy(&work.root_energies[class], squares[class] / absorption, true)
                       : 0;
    }
    for (size_t class = 0; classes->blocked && class < classes->count; class ++) {
        *energy += classes->of[class].absorption > 0 ? 0 : send(&work, class);
        TRY(cf_context_poll(classes->context));
    }
    *energy *= MARGIN;
    return CF_OK;
}

double cf_routes_work(const class_table *classes) {
    return classes->blocked
               ? 4 * STEP_WORK * count_parts(classes) * (double)classes->count * classes->cap
               : 0;
}
