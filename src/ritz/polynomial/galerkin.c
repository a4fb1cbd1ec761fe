/* The entries of the Galerkin matrices, from the moments E_n u^a of the statistics among n
 * particles. Equations are those of docs/methods/bracket.md: the moments obey (13), and the energy
 * is (15). */
#include "ritz/polynomial/galerkin.h"

#include "numeric/blas.h"

#include <cblas.h>
#include <omp.h>
#include <string.h>

enum {
    /* The most classes, and the most entries, that one matrix product adds to the matrix. */
    MOST_BATCH = 128,
    MOST_BATCH_ENTRIES = 1 << 22,
    STRIPS = 16 /* pieces of that product, for the threads */
};

typedef struct {
    /* One thread's. The first three are kept for all the classes with the same n. */
    int rest;
    double *weighted;        /* mu_n(x) E_(n - x) u^a, by monomial a and size x */
    double *untagged_energy; /* S_n of (14), as a matrix on the monomials */
    double *factors;         /* by size */
    double *class_moments;   /* one number for each monomial, products included */
    double *square;          /* the terms of (15) but the last, as a matrix on the monomials */
    double *moves, *lower_profiles, *shed; /* the two factors and the result of sum_sheds */
} galerkin_buffers;

typedef struct {
    const polynomial_trial *trial;
    const profile_table *profiles;
    int largest_size; /* the largest untagged cluster that is counted */
    size_t stride;    /* of tables over those sizes */
    double *moments;  /* E_n u^a, by a and n */
    double *splits;   /* the inner sum of (14), by d, e and size */
    galerkin_buffers *thread_buffers;
    size_t *listed; /* the classes that matter, by rising n */
    size_t count;
    double *exits; /* that of galerkin_system */
} projection;

static double *moments_of(const projection *work, int term) {
    return work->moments + (ptrdiff_t)term * (work->trial->classes->model->particles + 1);
}

/* Fills `weighted`, times x / n if `by_mass`. Size x is in column x - 1. Returns the number of
 * sizes. */
static int weigh_moments(const projection *work, int rest, bool by_mass,
                         const galerkin_buffers *buffers) {
    const int sizes = smaller(rest, work->largest_size);
    for (int size = 1; size <= sizes; size++) {
        buffers->factors[size - 1] =
            equilibrium_count(work->trial->classes->space->theory, rest, size) *
            (by_mass ? (double)size / rest : 1);
    }
    for (int term = 0; term < work->trial->terms.with_products; term++) {
        const double *moments = moments_of(work, term) + rest - 1;
        double *row = buffers->weighted + (size_t)term * work->stride;
        for (int place = 0; place < sizes; place++) {
            row[place] = buffers->factors[place] * moments[-place];
        }
    }
    return sizes;
}

/* The right side of (13) for one monomial, over n. */
static double add_cluster(const projection *work, int term, int sizes,
                          const galerkin_buffers *buffers) {
    double sum = 0;
    DIVISIONS_OF(g, &work->trial->terms, term) {
        sum += g->binomial * cblas_ddot(sizes, trial_powers(work->trial, g->divisor) + 1, 1,
                                        buffers->weighted + (size_t)g->quotient * work->stride, 1);
    }
    return sum;
}

static cf_status find_moments(const projection *work) {
    const polynomial_trial *trial = work->trial;
    const int particles = trial->classes->model->particles;
    moments_of(work, 0)[0] = 1;
    for (int term = 1; term < trial->terms.with_products; term++) {
        const monomial *own = &trial->terms.of[term];
        moments_of(work, term)[0] =
            moments_of(work, own->parent)[0] * trial->terms.origin[own->statistic];
    }
    const int threads = cf_context_threads_for(trial->classes->context,
                                               20.0 * work->largest_size *
                                                   trial->terms.first[trial->terms.with_products]);
    for (int rest = 1; rest <= particles; rest++) {
        const int sizes = weigh_moments(work, rest, true, work->thread_buffers);
#pragma omp parallel for num_threads(threads) schedule(static, 4)
        for (int term = 0; term < trial->terms.with_products; term++) {
            moments_of(work, term)[rest] = add_cluster(work, term, sizes, work->thread_buffers);
        }
        TRY(cf_context_progress(trial->classes->context, "moments", (double)rest / particles));
    }
    return CF_OK;
}

/* The inner sum of (14), over the splits of one size. */
static void square_splits(const projection *work, int size, const galerkin_buffers *buffers) {
    const int count = work->trial->terms.count;
    const int stride = (int)work->trial->terms.stride;
    const int half = size / 2;
    cf_merge_changes(&work->trial->terms, (merge_run){size - 1, -1, 1, half}, (size_t)stride,
                     buffers->moves);
    for (int piece = 1; piece <= half; piece++) {
        const double rate = class_rates(work->trial->classes, piece, size - piece).frag;
        cblas_dscal(count, sqrt(2 * piece < size ? 2 * rate : rate), buffers->moves + piece - 1,
                    stride);
    }
    cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasTrans, count, count, half, 1, buffers->moves,
                stride, buffers->moves, stride, 0, buffers->square, count);
    cblas_dcopy(count * count, buffers->square, 1, work->splits + size - 1, (int)work->stride);
}

/* Equation (14), as a bilinear form on two monomials. */
static double untagged_energy_of(const projection *work, int first, int second, int sizes,
                                 const galerkin_buffers *buffers) {
    const monomial_set *terms = &work->trial->terms;
    double sum = 0;
    DERIVATIVES_OF(left, terms, first) {
        DERIVATIVES_OF(right, terms, second) {
            const size_t pair =
                (size_t)left->divisor * (size_t)terms->count + (size_t)right->divisor;
            const size_t moment = (size_t)monomial_product(terms, left->quotient, right->quotient);
            sum += left->binomial * right->binomial *
                   cblas_ddot(sizes, work->splits + pair * work->stride, 1,
                              buffers->weighted + moment * work->stride, 1);
        }
    }
    return sum;
}

/* Prepares for the classes with n = rest: finds S_n, and then shifts `weighted` to mu_n(x)
 * E_(n - x) (u + phi(x))^a. */
static void move_to_rest(const projection *work, int rest, galerkin_buffers *buffers) {
    const monomial_set *terms = &work->trial->terms;
    const int sizes = weigh_moments(work, rest, false, buffers);
    buffers->rest = rest;
    for (int first = 0; first < terms->count; first++) {
        for (int second = 0; second <= first; second++) {
            buffers->untagged_energy[first * terms->count + second] =
                buffers->untagged_energy[second * terms->count + first] =
                    untagged_energy_of(work, first, second, sizes, buffers);
        }
    }
    /* In place, from the last monomial down, so that each quotient is read before it changes. */
    for (int place = terms->first[terms->with_products] - 1; place >= 0; place--) {
        const monomial_division g = terms->divisions[place];
        const double *powers = trial_powers(work->trial, g.divisor) + 1;
        const double *from = buffers->weighted + (size_t)g.quotient * work->stride;
        double *into = buffers->weighted + (size_t)g.dividend * work->stride;
        const int length = g.divisor > 0 ? sizes : 0;
#pragma omp simd
        for (int size = 0; size < length; size++) {
            into[size] += g.binomial * powers[size] * from[size];
        }
    }
}

/* The terms of (15) with f_c twice. `leaving` is kappa plus the rates of the sheds. */
static void square_class(const projection *work, const tag_class *class, double leaving,
                         galerkin_buffers *buffers) {
    const class_table *classes = work->trial->classes;
    const monomial_set *terms = &work->trial->terms;
    const int sizes = smaller(class->rest, work->largest_size);
    if (class->rest != buffers->rest) {
        move_to_rest(work, class->rest, buffers);
    }
    for (int size = 1; size <= sizes; size++) {
        buffers->factors[size - 1] =
            class_merging(classes, class->tagged[0], size) +
            (classes->tags == 2 ? class_merging(classes, class->tagged[1], size) : 0);
    }
    for (int term = 0; term < terms->with_products; term++) {
        buffers->class_moments[term] =
            leaving * moments_of(work, term)[class->rest] +
            cblas_ddot(sizes, buffers->factors, 1, buffers->weighted + (size_t)term * work->stride,
                       1);
    }
    for (int entry = 0; entry < terms->count * terms->count; entry++) {
        buffers->square[entry] =
            buffers->untagged_energy[entry] + buffers->class_moments[terms->product[entry]];
    }
}

/* For the last term of (15): shed[g][j] = the sum over the sheds of sigma phi(piece)^g beta_j(c').
 * Returns the sum of sigma. The trial counts as 0 in a class that does not matter, which keeps the
 * energy positive. */
static double sum_sheds(const projection *work, const tag_class *class,
                        const galerkin_buffers *buffers) {
    const class_table *classes = work->trial->classes;
    const int count = work->trial->terms.count;
    const int profiles = work->profiles->count;
    const ptrdiff_t stride = 2 * (ptrdiff_t)work->trial->terms.stride;
    double whole = 0;
    ptrdiff_t moves = 0;
    for (int tag = 0; tag < classes->tags; tag++) {
        const int size = class->tagged[tag];
        const int pieces = smaller(size - class_least_size(classes), work->largest_size);
        double *rates = buffers->moves + moves; /* the row of the constant monomial */
        for (int piece = 1; piece <= pieces; piece++, moves++) {
            const double rate = class_shedding(classes, size, size - piece);
            const size_t lower = class_with(classes, class, tag, size - piece);
            whole += rate;
            rates[piece - 1] = classes->of[lower].matters ? rate : 0;
            memcpy(buffers->lower_profiles + moves * profiles,
                   work->profiles->values + lower * (size_t)profiles,
                   (size_t)profiles * sizeof(double));
        }
        for (int term = 1; term < count; term++) {
            const double *powers = trial_powers(work->trial, term) + 1;
            double *row = rates + term * stride;
#pragma omp simd
            for (int place = 0; place < pieces; place++) {
                row[place] = rates[place] * powers[place];
            }
        }
    }
    cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, count, profiles, (int)moves, 1,
                buffers->moves, (int)stride, buffers->lower_profiles, profiles, 0, buffers->shed,
                profiles);
    return whole;
}

/* A class adds p_c beta_i(c) row[a][b][j] to the entry for beta_i u^a and beta_j u^b, and the same
 * to the transposed entry. This fills `row`, for the energy or for the Gram matrix. */
static void fill_row(const projection *work, size_t place, bool energy, galerkin_buffers *buffers,
                     double *row) {
    const tag_class *class = &work->trial->classes->of[place];
    const monomial_set *terms = &work->trial->terms;
    const int profiles = work->profiles->count;
    const double *profile = work->profiles->values + place * (size_t)profiles;
    if (energy) {
        square_class(work, class, class->absorption + sum_sheds(work, class, buffers), buffers);
        work->exits[place] = buffers->square[0];
    }
    for (int term = 0; term < terms->with_products; term++) {
        buffers->class_moments[term] = moments_of(work, term)[class->rest];
    }
    for (int first = 0; first < terms->count; first++) {
        const int *products = terms->product + (ptrdiff_t)first * terms->count;
        const double *square = buffers->square + (ptrdiff_t)first * terms->count;
        for (int second = 0; second < terms->count; second++) {
            const double half =
                (energy ? square[second] : buffers->class_moments[products[second]]) / 2;
            double *into = row + ((ptrdiff_t)first * terms->count + second) * profiles;
#pragma omp simd
            for (int which = 0; which < profiles; which++) {
                into[which] = half * profile[which];
            }
            EACH_DIVISION(g, terms, terms->first[second], terms->first[second + energy]) {
                const double moment = g->binomial * buffers->class_moments[products[g->quotient]];
                const double *shed = buffers->shed + (ptrdiff_t)g->divisor * profiles;
#pragma omp simd
                for (int which = 0; which < profiles; which++) {
                    into[which] -= moment * shed[which];
                }
            }
        }
    }
}

/* Turns each row of the matrix from the order [b][j] of fill_row to that of the basis, [j][b]. */
static void reorder_columns(int profiles, int terms, double *spare, double *matrix) {
    const int order = profiles * terms;
    for (double *row = matrix; row < matrix + (ptrdiff_t)order * order; row += order) {
        cblas_dcopy(order, row, 1, spare, 1);
        for (ptrdiff_t which = 0; which < profiles; which++) {
            cblas_dcopy(terms, spare + which, profiles, row + which * terms, 1);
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

/* Sums the rows of all classes into the energy or the Gram matrix, a batch at a time. */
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
                fill_row(work, places[which], energy, &work->thread_buffers[omp_get_thread_num()],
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
    reorder_columns(profiles, work->trial->terms.count, rows, matrix);
    add_transpose((size_t)profiles * (size_t)work->trial->terms.count, matrix);
    return CF_OK;
}

/* load = <chi_i>, or if `absorbed` <kappa, chi_i>. */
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
    const size_t with_products = (size_t)work->trial->terms.with_products;
    const size_t profiles = (size_t)work->profiles->count;
    const size_t moves = 2 * work->trial->terms.stride;
    work->moments =
        NEW(owner, double, with_products *((size_t)work->trial->classes->model->particles + 1));
    work->splits = NEW(owner, double, count *count * work->stride);
    work->listed = NEW(owner, size_t, work->trial->classes->count);
    work->thread_buffers = NEW(owner, galerkin_buffers, threads);
    TRY(owner->status);
    for (int thread = 0; thread < threads; thread++) {
        work->thread_buffers[thread] =
            (galerkin_buffers){-1,
                               NEW(owner, double, with_products * work->stride),
                               NEW(owner, double, count *count),
                               NEW(owner, double, work->stride),
                               NEW(owner, double, with_products),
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
    const double profiles = cf_profiles_count(classes, trial->requested_terms);
    const double by_size = count * count + classes->context->threads * (trial->terms.with_products +
                                                                        2 * (count + profiles));
    return sizeof(double) * (matrices * pow(count * profiles, 2) +
                             (double)classes->count * (profiles + 1) + by_size * classes->cap +
                             (double)trial->terms.with_products * classes->model->particles +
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
    const int largest_size = (int)trial->classes->untagged_sizes.most;
    const size_t order = (size_t)profiles->count * (size_t)trial->terms.count;
    projection work = {trial, profiles, largest_size, (size_t)largest_size};
    *system = (galerkin_system){order,
                                NEW(owner, double, order *order),
                                NEW(owner, double, order),
                                for_curve ? NEW(owner, double, order *order) : NULL,
                                NEW(owner, double, order),
                                NEW(owner, double, trial->classes->count)};
    TRY(owner->status);
    work.exits = system->exits;
    SCRATCH(scratch, context);
    TRY(allocate(&scratch, threads, &work));
    list_classes(&work);
    TRY(cf_blas_prepare(context, 1, 0, "the bounds"));
    TRY(find_moments(&work));
#pragma omp parallel for num_threads(threads) schedule(dynamic, 16)
    for (int size = 2; size <= largest_size; size++) {
        square_splits(&work, size, &work.thread_buffers[omp_get_thread_num()]);
    }
    sum_load(&work, false, system->load);
    sum_load(&work, true, system->absorption);
    TRY(assemble(&work, threads, true, system->energy));
    return for_curve ? assemble(&work, threads, false, system->gram) : CF_OK;
}
