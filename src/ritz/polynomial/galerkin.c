/* <f, A f> is <kappa f^2> plus, for each pair of states that an event joins, its flow times the
 * square of the change in f. All of it follows from the moments m_n of the monomials among n
 * particles. A cluster of size x leaves just the ensemble of n - x beside it, so
 *
 *     n m_n(p) = the sum over x of x count_n(x) m_(n - x)(p(u + phi(x))). */
#include "ritz/polynomial/galerkin.h"

#include "numeric/blas.h"

#include <cblas.h>
#include <omp.h>
#include <string.h>

enum {
    /* Classes whose rows enter the matrix in one product, and the entries that they may take. */
    MOST_BATCH = 128,
    MOST_BATCH_ENTRIES = 1 << 22,
    STRIPS = 16 /* of that product, for the threads */
};

typedef struct {
    /* These serve all the classes with one rest n. */
    int rest;
    double *weighted;    /* count_n(x) m_(n - x), a row for each monomial */
    double *free_energy; /* of the events among the untagged clusters; count by count */
    double *factors;     /* by size */
    double *own;         /* a functional on the doubled monomials */
    double *square;      /* count by count */
    double *moves, *lower_profiles, *shed;
} workspace;

typedef struct {
    const polynomial_trial *trial;
    const profile_table *profiles;
    int reach;       /* the largest untagged cluster that is counted */
    size_t pitch;    /* of tables over those sizes */
    double *moments; /* a row for each monomial, over n */
    double *splits;  /* the sum of F times two factors of a change, over the splits of each size */
    workspace *rooms;
    size_t *listed; /* the classes that matter, by their rest */
    size_t count;
} projection;

static double *moments_of(const projection *work, int term) {
    return work->moments + (ptrdiff_t)term * (work->trial->classes->model->particles + 1);
}

/* Returns how many sizes there are. Size x is at x - 1. */
static int weigh_moments(const projection *work, int rest, bool by_mass, const workspace *room) {
    const int sizes = smaller(rest, work->reach);
    for (int size = 1; size <= sizes; size++) {
        room->factors[size - 1] =
            equilibrium_count(work->trial->classes->space->theory, rest, size) *
            (by_mass ? (double)size / rest : 1);
    }
    for (int term = 0; term < work->trial->terms.doubled; term++) {
        const double *moments = moments_of(work, term) + rest - 1;
        double *row = room->weighted + (size_t)term * work->pitch;
        for (int place = 0; place < sizes; place++) {
            row[place] = room->factors[place] * moments[-place];
        }
    }
    return sizes;
}

/* The weighted moment of one monomial, once the cluster is counted among the sums. */
static double add_cluster(const projection *work, int term, int sizes, const workspace *room) {
    double sum = 0;
    FACTORINGS_OF(split, &work->trial->terms, term) {
        sum += split->binomial * cblas_ddot(sizes, trial_powers(work->trial, split->part) + 1, 1,
                                            room->weighted + (size_t)split->rest * work->pitch, 1);
    }
    return sum;
}

static cf_status find_moments(const projection *work) {
    const polynomial_trial *trial = work->trial;
    const int particles = trial->classes->model->particles;
    moments_of(work, 0)[0] = 1;
    for (int term = 1; term < trial->terms.doubled; term++) {
        const monomial *own = &trial->terms.of[term];
        moments_of(work, term)[0] =
            moments_of(work, own->parent)[0] * trial->terms.origin[own->sum];
    }
    const int threads = cf_context_threads_for(
        trial->classes->context, 20.0 * work->reach * trial->terms.first[trial->terms.doubled]);
    for (int rest = 1; rest <= particles; rest++) {
        const int sizes = weigh_moments(work, rest, true, work->rooms);
#pragma omp parallel for num_threads(threads) schedule(static, 4)
        for (int term = 0; term < trial->terms.doubled; term++) {
            moments_of(work, term)[rest] = add_cluster(work, term, sizes, work->rooms);
        }
        TRY(cf_context_progress(trial->classes->context, "moments", (double)rest / particles));
    }
    return CF_OK;
}

static void square_splits(const projection *work, int size, const workspace *room) {
    const int count = work->trial->terms.count;
    const int pitch = (int)work->trial->terms.pitch;
    const int half = size / 2;
    cf_merge_changes(&work->trial->terms, (merge_run){size - 1, -1, 1, half}, (size_t)pitch,
                     room->moves);
    for (int piece = 1; piece <= half; piece++) {
        const double rate = class_rates(work->trial->classes, piece, size - piece).frag;
        cblas_dscal(count, sqrt(2 * piece < size ? 2 * rate : rate), room->moves + piece - 1,
                    pitch);
    }
    cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasTrans, count, count, half, 1, room->moves, pitch,
                room->moves, pitch, 0, room->square, count);
    cblas_dcopy(count * count, room->square, 1, work->splits + size - 1, (int)work->pitch);
}

/* The energy of the events among the untagged clusters, for two monomials. */
static double free_energy_of(const projection *work, int first, int second, int sizes,
                             const workspace *room) {
    const monomial_set *terms = &work->trial->terms;
    double sum = 0;
    FACTORINGS_OF(left, terms, first) {
        FACTORINGS_OF(right, terms, second) {
            const size_t pair = (size_t)left->part * (size_t)terms->count + (size_t)right->part;
            const size_t moment = (size_t)monomial_product(terms, left->rest, right->rest);
            if (left->part > 0 && right->part > 0) {
                sum += left->binomial * right->binomial *
                       cblas_ddot(sizes, work->splits + pair * work->pitch, 1,
                                  room->weighted + moment * work->pitch, 1);
            }
        }
    }
    return sum;
}

/* Leaves the weighted moments with the cluster counted among the sums. */
static void move_to_rest(const projection *work, int rest, workspace *room) {
    const monomial_set *terms = &work->trial->terms;
    const int sizes = weigh_moments(work, rest, false, room);
    room->rest = rest;
    for (int first = 0; first < terms->count; first++) {
        for (int second = 0; second <= first; second++) {
            room->free_energy[first * terms->count + second] =
                room->free_energy[second * terms->count + first] =
                    free_energy_of(work, first, second, sizes, room);
        }
    }
    /* A divisor comes before its multiples. */
    for (int place = terms->first[terms->doubled] - 1; place >= 0; place--) {
        const factoring split = terms->factorings[place];
        const double *powers = trial_powers(work->trial, split.part) + 1;
        const double *from = room->weighted + (size_t)split.rest * work->pitch;
        double *into = room->weighted + (size_t)split.whole * work->pitch;
        const int length = split.part > 0 ? sizes : 0;
#pragma omp simd
        for (int size = 0; size < length; size++) {
            into[size] += split.binomial * powers[size] * from[size];
        }
    }
}

/* The terms with both factors in this class. `leaving` is its rate of absorption and shedding. */
static void square_class(const projection *work, const tag_class *class, double leaving,
                         workspace *room) {
    const class_table *classes = work->trial->classes;
    const monomial_set *terms = &work->trial->terms;
    const int sizes = smaller(class->rest, work->reach);
    if (class->rest != room->rest) {
        move_to_rest(work, class->rest, room);
    }
    for (int size = 1; size <= sizes; size++) {
        room->factors[size - 1] =
            class_merging(classes, class->tagged[0], size) +
            (classes->tags == 2 ? class_merging(classes, class->tagged[1], size) : 0);
    }
    for (int term = 0; term < terms->doubled; term++) {
        room->own[term] =
            leaving * moments_of(work, term)[class->rest] +
            cblas_ddot(sizes, room->factors, 1, room->weighted + (size_t)term * work->pitch, 1);
    }
    for (int entry = 0; entry < terms->count * terms->count; entry++) {
        room->square[entry] = room->free_energy[entry] + room->own[terms->product[entry]];
    }
}

/* Sums the rate times phi(piece)^g times each profile of what is left. Returns the whole rate. A
 * trial counts as 0 in a class that does not matter, so that the energy stays positive. */
static double sum_sheds(const projection *work, const tag_class *class, const workspace *room) {
    const class_table *classes = work->trial->classes;
    const int count = work->trial->terms.count;
    const int profiles = work->profiles->count;
    double whole = 0;
    ptrdiff_t moves = 0;
    for (int tag = 0; tag < classes->tags; tag++) {
        const int least = larger(class_least_size(classes), class->tagged[tag] - work->reach);
        for (int kept = least; kept < class->tagged[tag]; kept++, moves++) {
            const double rate = class_shedding(classes, class->tagged[tag], kept);
            const size_t lower = class_with(classes, class, tag, kept);
            const double joined = classes->of[lower].matters ? rate : 0;
            whole += rate;
            memcpy(room->lower_profiles + moves * profiles,
                   work->profiles->values + lower * (size_t)profiles,
                   (size_t)profiles * sizeof(double));
            for (int term = 0; term < count; term++) {
                room->moves[moves * count + term] =
                    joined * trial_powers(work->trial, term)[class->tagged[tag] - kept];
            }
        }
    }
    cblas_dgemm(CblasRowMajor, CblasTrans, CblasNoTrans, count, profiles, (int)moves, 1,
                room->moves, count, room->lower_profiles, profiles, 0, room->shed, profiles);
    return whole;
}

/* Half of what a class adds to a matrix, but for the first profile: by the first monomial, the
 * second profile, and the second monomial. The other half is the transpose. */
static void fill_row(const projection *work, size_t place, bool energy, workspace *room,
                     double *row) {
    const tag_class *class = &work->trial->classes->of[place];
    const monomial_set *terms = &work->trial->terms;
    const int profiles = work->profiles->count;
    const double *profile = work->profiles->values + place * (size_t)profiles;
    if (energy) {
        square_class(work, class, class->absorption + sum_sheds(work, class, room), room);
    }
    for (int term = 0; term < terms->doubled; term++) {
        room->own[term] = moments_of(work, term)[class->rest];
    }
    for (int first = 0; first < terms->count; first++) {
        const int *products = terms->product + (ptrdiff_t)first * terms->count;
        const double *square = room->square + (ptrdiff_t)first * terms->count;
        for (int which = 0; which < profiles; which++, row += terms->count) {
            for (int second = 0; second < terms->count; second++) {
                row[second] =
                    profile[which] / 2 * (energy ? square[second] : room->own[products[second]]);
            }
            EACH_FACTORING(split, terms, 0, energy ? terms->count : 0) {
                row[split->whole] -= split->binomial * room->shed[split->part * profiles + which] *
                                     room->own[products[split->rest]];
            }
        }
    }
}

static void add_transpose(size_t order, double *matrix) {
    for (size_t row = 0; row < order; row++) {
        for (size_t column = 0; column <= row; column++) {
            matrix[row * order + column] = matrix[column * order + row] =
                matrix[row * order + column] + matrix[column * order + row];
        }
    }
}

static cf_status assemble(const projection *work, int threads, bool energy, double *matrix) {
    const class_table *classes = work->trial->classes;
    const int profiles = work->profiles->count;
    const ptrdiff_t width =
        (ptrdiff_t)profiles * work->trial->terms.count * work->trial->terms.count;
    const int batch = smaller(MOST_BATCH, MOST_BATCH_ENTRIES / (int)width + 1);
    SCRATCH(scratch, classes->context);
    double *rows = NEW(&scratch, double, batch *width);
    double *weighted = NEW(&scratch, double, batch *profiles);
    TRY(scratch.status);
    for (size_t next = 0; next < work->count; next += (size_t)batch) {
        const size_t *places = work->listed + next;
        const int count = smaller(batch, (int)(work->count - next));
#pragma omp parallel num_threads(threads)
        {
#pragma omp for schedule(dynamic)
            for (int which = 0; which < count; which++) {
                const double *profile = work->profiles->values + places[which] * (size_t)profiles;
                fill_row(work, places[which], energy, &work->rooms[omp_get_thread_num()],
                         rows + which * width);
                for (int entry = 0; entry < profiles; entry++) {
                    weighted[which * profiles + entry] =
                        classes->of[places[which]].weight * profile[entry];
                }
            }
#pragma omp for
            for (int strip = 0; strip < STRIPS; strip++) {
                const ptrdiff_t first = width * strip / STRIPS;
                cblas_dgemm(CblasRowMajor, CblasTrans, CblasNoTrans, profiles,
                            (int)(width * (strip + 1) / STRIPS - first), count, 1, weighted,
                            profiles, rows + first, (int)width, 1, matrix + first, (int)width);
            }
        }
        TRY(cf_context_progress(classes->context, "projecting",
                                (double)next / (double)work->count));
    }
    add_transpose((size_t)profiles * (size_t)work->trial->terms.count, matrix);
    return CF_OK;
}

static void sum_load(const projection *work, bool absorbed, double *load) {
    const class_table *classes = work->trial->classes;
    const int count = work->trial->terms.count;
    const int profiles = work->profiles->count;
    for (size_t place = 0; place < classes->count; place++) {
        const tag_class *class = &classes->of[place];
        for (int term = 0; class->matters && term < count; term++) {
            cblas_daxpy(profiles,
                        class->weight * (absorbed ? class->absorption : 1) *
                            moments_of(work, term)[class->rest],
                        work->profiles->values + place * (size_t)profiles, 1, load + term, count);
        }
    }
}

static cf_status allocate(arena *owner, int threads, projection *work) {
    const size_t count = (size_t)work->trial->terms.count;
    const size_t doubled = (size_t)work->trial->terms.doubled;
    const size_t profiles = (size_t)work->profiles->count;
    const size_t moves = 2 * work->trial->terms.pitch;
    work->moments =
        NEW(owner, double, doubled *((size_t)work->trial->classes->model->particles + 1));
    work->splits = NEW(owner, double, count *count * work->pitch);
    work->listed = NEW(owner, size_t, work->trial->classes->count);
    work->rooms = NEW(owner, workspace, threads);
    TRY(owner->status);
    for (int thread = 0; thread < threads; thread++) {
        work->rooms[thread] = (workspace){-1,
                                          NEW(owner, double, doubled * work->pitch),
                                          NEW(owner, double, count *count),
                                          NEW(owner, double, work->pitch),
                                          NEW(owner, double, doubled),
                                          NEW(owner, double, count *count),
                                          NEW(owner, double, moves *count),
                                          NEW(owner, double, moves *profiles),
                                          NEW(owner, double, count *profiles)};
    }
    return owner->status;
}

double cf_galerkin_bytes(const polynomial_trial *trial, int matrices) {
    const class_table *classes = trial->classes;
    const double count = trial->terms.count;
    const double profiles = cf_profiles_count(classes, trial->level);
    const double by_size =
        count * count + classes->context->threads * (trial->terms.doubled + 2 * (count + profiles));
    return sizeof(double) *
           (matrices * pow(count * profiles, 2) + (double)classes->count * (profiles + 1) +
            by_size * classes->cap + (double)trial->terms.doubled * classes->model->particles +
            fmin(MOST_BATCH * profiles * count * count, 2 * MOST_BATCH_ENTRIES));
}

static void list_classes(projection *work) {
    const class_table *classes = work->trial->classes;
    for (int mass = classes->model->particles; mass > 0; mass--) {
        for (int choice = tags_with_mass(classes->tags, mass, classes->cap); choice > 0; choice--) {
            const int partner = classes->tags == 2 ? mass / 2 + 1 - choice : 0;
            const size_t class = tags_place_of(classes->space->sizes, mass - partner, partner);
            work->listed[work->count] = class;
            work->count += classes->of[class].matters;
        }
    }
}

cf_status cf_galerkin_project(arena *owner, const polynomial_trial *trial,
                              const profile_table *profiles, bool for_curve,
                              galerkin_system *system) {
    cf_context *context = owner->context;
    const int threads =
        cf_context_threads_for(context, cf_galerkin_work(trial) / WORK_PER_NANOSECOND);
    const int reach = (int)trial->classes->free_sizes.most;
    const size_t order = (size_t)profiles->count * (size_t)trial->terms.count;
    projection work = {trial, profiles, reach, (size_t)reach};
    *system = (galerkin_system){order, NEW(owner, double, order *order), NEW(owner, double, order),
                                for_curve ? NEW(owner, double, order *order) : NULL,
                                NEW(owner, double, order)};
    TRY(owner->status);
    SCRATCH(scratch, context);
    TRY(allocate(&scratch, threads, &work));
    list_classes(&work);
    TRY(cf_blas_prepare(context, 1, 0, "the bounds"));
    TRY(find_moments(&work));
#pragma omp parallel for num_threads(threads) schedule(dynamic, 16)
    for (int size = 2; size <= reach; size++) {
        square_splits(&work, size, &work.rooms[omp_get_thread_num()]);
    }
    sum_load(&work, false, system->load);
    sum_load(&work, true, system->inflow);
    TRY(assemble(&work, threads, true, system->energy));
    return for_curve ? assemble(&work, threads, false, system->mass) : CF_OK;
}
