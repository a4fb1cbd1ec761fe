/* A mean on a level is the coefficient of z^N in a product of two series: a table for the one or
 * two clusters of an event, and a power of one cluster's series for the others. This file lists the
 * tables by total size, takes them to the nodes of the trapezoid rule by one matrix product, and
 * multiplies there. Equations are those of docs/methods/reduced.md. */
#include "reduced/moments.h"

#include "base/minmax.h"
#include "numeric/dense.h"

static const double NEGLIGIBLE = 1e-17; /* what a node adds */

enum {
    GROUPS = 8, /* of POINTS nodes, in one matrix product */
    NODE_COLUMNS = GROUPS * POINT_REALS
};

/* The first three are one cluster's series, between this level and each neighbour. */
typedef enum {
    BEFORE_MERGE = NEIGHBOURS,
    ACROSS_MERGE,
    BEFORE_SPLIT,
    ACROSS_SPLIT,
    OBSERVED,
    TABLES
} table_kind;

typedef struct {
    level_moments *level;
    simd_level simd;
    int largest;              /* total size in any table */
    int order;                /* q, the number of nodes on the whole circle */
    size_t start[TABLES + 1]; /* of each table, among the columns */
    /* Workspace. */
    double *functions[NEIGHBOURS]; /* of each level, padded to `largest` */
    double *tables;                /* a row for each total size */
    double *features, *weights, *square;
    double complex *roots;
    int *nodes;
    double *powers_of_z; /* a row for each size, and NODE_COLUMNS columns */
    at_points *at_nodes, *layers[2], *one_less;
} workspace;

static int largest_merge(const level_moments *level) {
    const size_law *own = level->laws[SAME_LEVEL];
    const int most = smaller(smaller(2 * own->largest, level->model->max_size),
                             level->model->particles - own->clusters + 2);
    return level->laws[LOWER_LEVEL] != NULL ? larger(most, own->largest) : own->largest;
}

/* The rule adds the coefficients at N - q, N + q and so on. The basis functions give weight to
 * the largest sizes, which adds to the reach of the sum. */
static int choose_order(const level_moments *level) {
    const size_law *own = level->laws[SAME_LEVEL];
    const double particles = level->model->particles;
    const double exact = fmax((double)own->clusters * own->largest - particles,
                              particles - (double)own->clusters * own->least) +
                         1;
    return (int)fmin(exact, own->reach + (level->basis->degree > 0 ? 0.5 * own->largest : 0) + 2) |
           1;
}

/* Returns the doubles that it takes of `work`, which may be NULL. */
static size_t lay_out(const level_moments *level, double *work, workspace *space) {
    const size_t count = (size_t)level->basis->count;
    const size_t singles = (size_t)level->basis->statistics + 1;
    const size_t features = (size_t)level->basis->features;
    const size_t merges = level->laws[LOWER_LEVEL] != NULL;
    const size_t splits = level->laws[UPPER_LEVEL] != NULL;
    const size_t columns[TABLES] = {
        singles * singles,           merges * singles * singles,
        splits * singles * singles,  merges * features * (features + 1) / 2,
        merges * features * singles, splits * singles * singles,
        splits * singles * features, (level->observed != NULL) * singles * singles};
    space->largest = largest_merge(level);
    space->order = choose_order(level);
    for (int table = 0; table < TABLES; table++) {
        space->start[table + 1] = space->start[table] + columns[table];
    }
    const size_t sizes = (size_t)space->largest + 1;
    size_t used = 0;
    for (int side = 0; side < NEIGHBOURS; side++) {
        space->functions[side] = take_doubles(work, &used, singles * sizes);
    }
    space->tables = take_doubles(work, &used, sizes * space->start[TABLES]);
    space->features = take_doubles(work, &used, features * sizes);
    space->weights = take_doubles(work, &used, sizes + features);
    space->square = take_doubles(work, &used, features * features);
    space->roots = (double complex *)take_doubles(work, &used, 2 * (size_t)space->order);
    space->nodes = (int *)take_doubles(work, &used, (size_t)space->order);
    space->powers_of_z = take_doubles(work, &used, sizes * NODE_COLUMNS);
    space->at_nodes = (at_points *)take_doubles(work, &used, space->start[TABLES] * NODE_COLUMNS);
    space->one_less = (at_points *)take_doubles(work, &used, count * NODE_COLUMNS);
    for (int layer = 0; layer < 2; layer++) {
        space->layers[layer] = (at_points *)take_doubles(work, &used, count * count * POINT_REALS);
    }
    return used;
}

size_t cf_moments_room(const level_moments *level) {
    workspace space = {0};
    return lay_out(level, NULL, &space);
}

/* ---- The tables, by total size: equations (6) and (7) ---------------------------------------- */

static void pad_functions(workspace *space) {
    const size_t sizes = (size_t)space->largest + 1;
    for (int side = 0; side < NEIGHBOURS; side++) {
        const size_law *law = space->level->laws[side];
        for (int row = 0; law != NULL && row <= space->level->basis->statistics; row++) {
            for (int size = 0; size <= space->largest; size++) {
                space->functions[side][(size_t)row * sizes + (size_t)size] =
                    size <= law->largest && row <= law->count ? level_function(law, row)[size]
                                                              : row == 0;
            }
        }
    }
}

typedef struct {
    const double *values;
    size_t stride;
    int count;
} strided;

static strided single_features(const workspace *space, level_side side, int size) {
    return (strided){space->functions[side] + size, (size_t)space->largest + 1,
                     space->level->basis->statistics + 1};
}

static void write_outer_product(double scale, strided left, strided right, double *into) {
    for (size_t row = 0; row < (size_t)left.count; row++) {
        const double factor = scale * left.values[row * left.stride];
        for (size_t column = 0; column < (size_t)right.count; column++) {
            *into++ = factor * right.values[column * right.stride];
        }
    }
}

static void find_features(const workspace *space, level_side side, pair_run run) {
    SIMD_SELECT(space->simd, cf_feature_kernel)
    (space->level->basis, space->functions[side], (size_t)space->largest + 1, run, space->weights,
     space->features);
    space->level->operations += (16.0 * space->level->basis->features + 80) * run.count;
}

/* Returns their rate, or 0 if they are negligible. */
static double tabulate_merges(const workspace *space, int sum, double *row) {
    const size_law *own = space->level->laws[SAME_LEVEL];
    const int features = space->level->basis->features;
    const int first = larger(1, sum - own->largest);
    const pair_run run = {sum, first, sum / 2 - first + 1};
    const double pairs = own->clusters * (own->clusters - 1.0);
    double chance = 0;
#pragma omp simd reduction(+ : chance)
    for (int k = 0; k < run.count; k++) {
        chance += space->weights[k] = own->law[first + k] * own->law[sum - first - k];
    }
    if (run.count < 1 || (sum > own->largest && chance < space->level->negligible / 4)) {
        return 0;
    }
    space->weights[run.count - 1] /= sum % 2 == 0 ? 2 : 1;
    for (int k = 0; k < run.count; k++) {
        const double rate = model_rates(space->level->model, first + k, sum - first - k).coag;
        space->weights[k] = sqrt(pairs * rate * space->weights[k]);
    }
    find_features(space, SAME_LEVEL, run);
    cblas_dsyrk(CblasRowMajor, CblasLower, CblasNoTrans, features, run.count, 1, space->features,
                run.count, 0, space->square, features);
    space->level->operations += 2.0 * features * features * (run.count + 16);
    double *packed = row + space->start[BEFORE_MERGE];
    for (int feature = 0; feature < features; feature++) {
        packed = mempcpy(packed, space->square + (size_t)feature * (size_t)features,
                         (size_t)(feature + 1) * sizeof *packed);
    }
    write_outer_product(1, (strided){space->square, (size_t)features, features},
                        single_features(space, LOWER_LEVEL, sum), row + space->start[ACROSS_MERGE]);
    return space->square[0];
}

static void tabulate_splits(const workspace *space, int size, double *row) {
    const size_law *own = space->level->laws[SAME_LEVEL];
    const int features = space->level->basis->features;
    const pair_run run = {size, 1, size / 2};
    for (int x = 1; x <= run.count; x++) {
        space->weights[x - 1] =
            model_rates(space->level->model, x, size - x).frag * (2 * x == size ? 1 : 2);
    }
    find_features(space, UPPER_LEVEL, run);
    double *sums = space->square;
    for (int x = 0; x < run.count; x++) {
        space->weights[x] = 1;
    }
    dense_times_column((size_t)features, (size_t)run.count, space->features, space->weights, sums);
    const strided whole = single_features(space, SAME_LEVEL, size);
    const double clusters = own->clusters * own->law[size];
    write_outer_product(clusters * sums[0], whole, whole, row + space->start[BEFORE_SPLIT]);
    write_outer_product(clusters, whole, (strided){sums, 1, features},
                        row + space->start[ACROSS_SPLIT]);
}

/* Returns the largest total size that counts. */
static int tabulate(workspace *space) {
    level_moments *level = space->level;
    const size_law *own = level->laws[SAME_LEVEL];
    const size_law *lower = level->laws[LOWER_LEVEL];
    double merges[2] = {0, 0}; /* to sizes that the lower level has, and to others */
    int last = own->largest;
    pad_functions(space);
    for (int size = 0; size <= space->largest; size++) {
        double *row = memset(space->tables + (size_t)size * space->start[TABLES], 0,
                             space->start[TABLES] * sizeof(double));
        for (level_side side = SAME_LEVEL; side < NEIGHBOURS && size <= own->largest; side++) {
            if (level->laws[side] != NULL) {
                write_outer_product(own->law[size], single_features(space, SAME_LEVEL, size),
                                    single_features(space, side, size), row + space->start[side]);
            }
        }
        if (level->observed != NULL && size <= own->largest) {
            const strided features = single_features(space, SAME_LEVEL, size);
            write_outer_product(own->clusters * own->law[size] * level->observed[size], features,
                                features, row + space->start[OBSERVED]);
        }
        if (level->laws[UPPER_LEVEL] != NULL && size >= 2 && size <= own->largest) {
            tabulate_splits(space, size, row);
        }
        if (lower != NULL && size >= 2) {
            const double rate = tabulate_merges(space, size, row);
            merges[size > lower->largest] += rate;
            last = rate > 0 ? larger(last, size) : last;
        }
    }
    level->outside = merges[1] > 0 ? merges[1] / (merges[0] + merges[1]) : 0;
    return last;
}

/* ---- The products, at the nodes: equations (8) to (10) --------------------------------------- */

static double complex root_power(const workspace *space, int node, int exponent) {
    return space->roots[(int64_t)node * exponent % space->order];
}

/* Whether a node may add anything, if one cluster's series has this modulus there. Each phi is
 * orthogonal to 1, so by Bessel's inequality its series is at most sqrt((1 - modulus^2) / K). */
static bool counts(const workspace *space, double modulus) {
    const int clusters = space->level->laws[SAME_LEVEL]->clusters;
    const int degree = space->level->basis->degree;
    const double factor =
        1 + 2 * sqrt(clusters * fmax(1 - modulus * modulus, 0)) / larger(degree, 1);
    return larger(clusters - 2 - 2 * degree, 0) * log(modulus) + 2 * degree * log(factor) >
           log(NEGLIGIBLE);
}

/* The nodes z = exp(2 pi i node / q), to the power 1. Those past the count are 0. */
static void place_nodes(const workspace *space, const int *nodes, int count, int exponent,
                        at_points *z) {
    for (int place = 0; place < GROUPS * POINTS; place++) {
        const double complex power = place < count ? root_power(space, nodes[place], exponent) : 0;
        z[place / POINTS].real[place % POINTS] = creal(power);
        z[place / POINTS].imaginary[place % POINTS] = cimag(power);
    }
}

/* Fills `powers_of_z` from the size 0 to `last`. Every few rows come from the roots, so that
 * rounding does not gather. */
static void list_powers(const workspace *space, const int *nodes, int count, int last) {
    const int stretch = 24;
    const size_t groups = (size_t)(count + POINTS - 1) / POINTS;
    at_points z[GROUPS];
    at_points first[GROUPS];
    place_nodes(space, nodes, count, 1, z);
    for (int size = 0; size <= last; size += stretch) {
        at_points *rows = (at_points *)space->powers_of_z + (size_t)size * groups;
        place_nodes(space, nodes, count, size, first);
        SIMD_SELECT(space->simd, cf_geometric_kernel)
        (z, groups, (size_t)smaller(stretch, last + 1 - size),
         memcpy(rows, first, groups * sizeof *rows));
    }
    space->level->operations += 100.0 * (double)groups * (last + 1);
}

/* Lists the nodes that count, and returns how many. Summing by parts bounds one cluster's series at
 * the angle t by the law's total variation over 2 sin(t / 2), which ends the search. */
static int list_nodes(const workspace *space, int *nodes) {
    const size_law *own = space->level->laws[SAME_LEVEL];
    double variation = own->law[own->largest];
    for (int size = 1; size <= own->largest; size++) {
        variation += fabs(own->law[size] - own->law[size - 1]);
    }
    int count = 0;
    for (int next = 0; 2 * next < space->order; next += GROUPS * POINTS) {
        const double most = variation / (2 * sin(M_PI * next / space->order));
        const int tried = smaller(GROUPS * POINTS, space->order / 2 + 1 - next);
        const int *batch = nodes + count;
        at_points values[GROUPS] = {{{0}}};
        if (most < 0.5 && !counts(space, most)) {
            break;
        }
        for (int place = 0; place < tried; place++) {
            nodes[count + place] = next + place;
        }
        if (!counts(space, 0.01)) { /* or hardly a node could be left out */
            list_powers(space, batch, tried, own->largest);
            dense_row_times((size_t)own->largest + 1,
                            (size_t)(tried + POINTS - 1) / POINTS * POINT_REALS, 1, own->law,
                            space->powers_of_z, 0, (double *)values);
        }
        for (int place = 0; place < tried; place++) {
            const at_points *value = &values[place / POINTS];
            const double modulus = sqrt(pow(value->real[place % POINTS], 2) +
                                        pow(value->imaginary[place % POINTS], 2));
            nodes[count] = next + place;
            count += counts(space, fmax(modulus, 0.01));
        }
    }
    return count;
}

static void transform_tables(const workspace *space, int last, const int *nodes, int count) {
    const int columns = (count + POINTS - 1) / POINTS * POINT_REALS;
    const int entries = (int)space->start[TABLES];
    list_powers(space, nodes, count, last);
    cblas_dgemm(CblasRowMajor, CblasTrans, CblasNoTrans, entries, columns, last + 1, 1,
                space->tables, entries, space->powers_of_z, columns, 0, (double *)space->at_nodes,
                columns);
    space->level->operations += (2.0 * entries + 8) * columns * (last + 1);
}

/* POINTS nodes, whose tables are every `stride`-th entry from `tables`. */
typedef struct {
    const workspace *space;
    const at_points *tables;
    size_t stride;
    double complex weights[POINTS];
    int layer; /* that holds the newest power */
} node_group;

static node_table table_of(const node_group *group, int kind, int left_degree, int right_degree) {
    const level_basis *basis = group->space->level->basis;
    return (node_table){group->tables + group->space->start[kind] * group->stride,
                        group->stride,
                        {left_degree, right_degree},
                        kind == BEFORE_MERGE ? 0
                        : right_degree == 2  ? basis->features
                                             : basis->statistics + 1};
}

static double complex whole_power(double complex base, int exponent) {
    double complex power = exponent >= 0;
    for (; exponent > 0; exponent /= 2, base *= base) {
        power *= exponent % 2 == 1 ? base : 1;
    }
    return power;
}

/* The weights of the nodes times one cluster's series to this power, between this level and a
 * neighbour. Each step of the recurrence raises the power and the degree by 1, so it starts `steps`
 * below. With the newest power one under the exponent and `steps` at 1, it goes on from there. */
static const at_points *raise(node_group *group, level_side side, int exponent, int steps) {
    const workspace *space = group->space;
    const level_basis *basis = space->level->basis;
    for (int remaining = steps - 1; remaining >= 0; remaining--) {
        at_points constant;
        for (int point = 0; point < POINTS; point++) {
            const double complex value =
                group->tables->real[point] + (double complex)I * group->tables->imaginary[point];
            const double complex power =
                group->weights[point] * whole_power(value, exponent - remaining);
            constant.real[point] = creal(power);
            constant.imaginary[point] = cimag(power);
        }
        group->layer = 1 - group->layer;
        SIMD_SELECT(space->simd, cf_power_kernel)
        (basis, table_of(group, (int)side, 1, 1), exponent - remaining, remaining, &constant,
         space->layers[1 - group->layer], space->layers[group->layer]);
    }
    return space->layers[group->layer];
}

static void multiply_at_nodes(node_group *group, at_points *one_less) {
    level_moments *level = group->space->level;
    const level_basis *basis = level->basis;
    product_kernel *multiply = SIMD_SELECT(group->space->simd, cf_product_kernel);
    const int clusters = level->laws[SAME_LEVEL]->clusters;
    const int steps = 2 * basis->degree + 1;
    const at_points *powers = raise(group, SAME_LEVEL, clusters - 2, steps);
    if (level->laws[LOWER_LEVEL] != NULL) {
        multiply(basis, powers, table_of(group, BEFORE_MERGE, 2, 2), true, level->within);
    }
    powers = raise(group, SAME_LEVEL, clusters - 1, 1);
    multiply(basis, powers, table_of(group, SAME_LEVEL, 1, 1), true, level->gram);
    if (level->observed != NULL) {
        multiply(basis, powers, table_of(group, OBSERVED, 1, 1), false, level->product);
    }
    for (size_t term = 0; term < (size_t)basis->count; term++) {
        for (int point = 0; point < POINTS; point++) {
            one_less[term * group->stride].real[point] = powers[term].real[point];
            one_less[term * group->stride].imaginary[point] = -powers[term].imaginary[point];
        }
    }
    if (level->laws[UPPER_LEVEL] != NULL) {
        multiply(basis, powers, table_of(group, BEFORE_SPLIT, 1, 1), true, level->within);
        multiply(basis, raise(group, UPPER_LEVEL, clusters - 1, steps),
                 table_of(group, ACROSS_SPLIT, 1, 2), false, level->up);
    }
    if (level->laws[LOWER_LEVEL] != NULL) {
        multiply(basis, raise(group, LOWER_LEVEL, clusters - 2, steps),
                 table_of(group, ACROSS_MERGE, 2, 1), false, level->down);
    }
    const double ways = (double)(basis->terms[basis->count - 1].ways - basis->terms[0].ways + 4);
    level->operations += 40.0 * POINTS * ways * ways + 2000.0 * steps;
}

/* Equation (10): one cluster has the size x, and `sizes` has the sums for the others. */
static void finish_sizes(const workspace *space, double mass) {
    const level_moments *level = space->level;
    const size_law *own = level->laws[SAME_LEVEL];
    for (int size = 0; size <= own->largest; size++) {
        double *row = level->sizes + (size_t)size * (size_t)level->basis->count;
        for (int term = level->basis->count - 1; term >= 0; term--) {
            const struct basis_term *ways = &level->basis->terms[term];
            double sum = 0;
            for (int way = 0; way < ways->way_count[1]; way++) {
                sum += single_features(space, SAME_LEVEL, size)
                           .values[(size_t)ways->ways[way].feature * ((size_t)space->largest + 1)] *
                       row[ways->ways[way].quotient];
            }
            row[term] = own->clusters * own->law[size] * sum / mass;
        }
    }
}

void cf_moments_find(simd_level simd, double *work, level_moments *level) {
    workspace space = {level, simd};
    const size_law *own = level->laws[SAME_LEVEL];
    const int count = level->basis->count;
    (void)lay_out(level, work, &space);
    const int last = tabulate(&space);
    for (int root = 0; 2 * root < space.order; root++) {
        space.roots[root] = cexp((double complex)I * (2 * M_PI * root / space.order));
        space.roots[(space.order - root) % space.order] = conj(space.roots[root]);
    }
    for (int layer = 0; layer < 2; layer++) {
        memset(space.layers[layer], 0, (size_t)(count * count) * sizeof(at_points));
    }
    const int node_count = list_nodes(&space, space.nodes);
    double magnitude = 0;
    for (int first = 0; first < node_count; first += GROUPS * POINTS) {
        const int *nodes = space.nodes + first;
        const int listed = smaller(GROUPS * POINTS, node_count - first);
        const int groups = (listed + POINTS - 1) / POINTS;
        transform_tables(&space, last, nodes, listed);
        for (int which = 0; which < groups; which++) {
            node_group group = {&space, space.at_nodes + which, (size_t)groups};
            for (int point = 0; point < POINTS && which * POINTS + point < listed; point++) {
                const int node = nodes[which * POINTS + point];
                /* Each node but the first stands for its conjugate too. */
                group.weights[point] =
                    (node > 0 ? 2 : 1) * conj(root_power(&space, node, level->model->particles));
                magnitude +=
                    2 * pow(hypot(group.tables->real[point], group.tables->imaginary[point]),
                            own->clusters);
            }
            multiply_at_nodes(&group, space.one_less + which);
        }
        if (level->sizes != NULL) {
            const int columns = groups * POINT_REALS;
            cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasTrans, own->largest + 1, count, columns,
                        1, space.powers_of_z, columns, (double *)space.one_less, columns, 1,
                        level->sizes, count);
        }
    }
    const double mass = level->gram[0];
    level->cancellation = mass > 0 ? magnitude / mass : HUGE_VAL;
    for (int entry = 0; entry < count * count; entry++) {
        const int mirror = entry % count * count + entry / count;
        if (mirror >= entry) { /* the lower triangle has the sums */
            level->gram[entry] = level->gram[mirror] /= mass;
            level->within[entry] = level->within[mirror] /= mass;
        }
        level->down[entry] /= mass;
        level->up[entry] /= mass;
        if (level->product != NULL) {
            level->product[entry] /= mass;
        }
    }
    if (level->sizes != NULL) {
        finish_sizes(&space, mass);
    }
}
