/* A process: its size, its kernels C and F, and its weights if it has detailed balance. */
#ifndef MODEL_MODEL_H
#define MODEL_MODEL_H

#include "base/result.h"
#include "model/expression.h"
#include "model/power_sum.h"
#include "numeric/series.h"

/* C(i,j) and F(i,j). */
typedef struct {
    double coag, frag;
} rate_pair;

/* Over the splits (i, k - i) of one size, in both orders. */
typedef struct {
    double plain;    /* the sum of F */
    double by_pairs; /* the sum of i (k - i) F */
} split_sums;

enum {
    MOST_WEIGHT_POWER = 1
};

typedef struct {
    const char *name;
    /* At a = 1. F is proportional to a. */
    rate_pair (*rates)(const cf_model *model, int i, int j);
    /* In closed form, at a = 1, for k from LEAST_CLOSED_SIZE. */
    split_sums (*splits)(const cf_model *model, double k);
    double first_weight; /* a_1 / a */
    /* From i = 2 on, w_i = weight_factor i^weight_power r^(i - 1), for some r. The power is -1 or
     * more. */
    double weight_factor;
    int weight_power;
    bool constant_coag;
} named_kernel;

typedef enum {
    BALANCE_HOLDS,    /* weights exist, and every state reaches every other */
    BALANCE_MISMATCH, /* every event can be undone, but no weights fit */
    BALANCE_ONE_WAY,  /* some event cannot be undone */
    BALANCE_INERT,    /* every event can be undone, but no merge makes some size */
    BALANCE_UNKNOWN   /* the rates were not tabulated */
} balance_kind;

typedef struct {
    balance_kind kind;
    double mismatch; /* the largest relative gap between C w_i w_j and 2 F w_(i+j) */
    int i, j;        /* the pair at fault; for an inert size, i + j is that size */
} balance_report;

struct cf_model {
    arena memory;
    const model_family *family;
    parameter_list parameters;
    bool uses[MOST_PARAMETERS]; /* whether the kernel depends on each parameter */
    int particles, max_size;
    double a, rate_scale;
    const named_kernel *kernel; /* NULL for a kernel of the user's own */
    double *cube_roots;
    power_sum *root_sums; /* the two behind the brownian kernel's split sums */
    /* An own kernel's rates, already scaled. NULL if they are evaluated as a simulation goes. */
    rate_pair *table;
    const char *coag_text, *frag_text, *weights_text; /* of a kernel that is all expressions */
    bool skeleton;       /* the table holds only the first way to form each size */
    bool constant_coag;  /* C is one positive constant, with no cap */
    double first_weight; /* the a_1 by which the published C_(N,K) is scaled */
    balance_report balance;
    series weights; /* w_i, with w_1 = 1, where balance holds */
};

/* Pairs are stored by their sum, and then by the smaller size. */
static inline size_t model_pair_place(int i, int j) {
    const size_t sum = (size_t)i + (size_t)j;
    return (sum - 1) * (sum - 1) / 4 + (size_t)(i < j ? i : j) - 1;
}

static inline bool model_is_tabulated(const cf_model *model) {
    return model->kernel != NULL || model->table != NULL;
}

/* Whether a = 0 or a missing F rules out every split. Expressions are not evaluated to find out. */
static inline bool model_never_splits(const cf_model *model) {
    return model->kernel != NULL ? model->a == 0
                                 : model->coag_text != NULL && model->frag_text == NULL &&
                                       model->weights_text == NULL;
}

#define LEAST_RATE 1e-290 /* leaves room above the subnormal numbers */
#define MOST_RATE 1e150   /* so that a product of two rates is finite */

static inline bool rate_is_allowed(double rate, double scale) {
    return rate == 0 || (rate * scale >= LEAST_RATE && rate * scale <= MOST_RATE);
}

/* Zero past the cap. */
static inline rate_pair model_rates(const cf_model *model, int i, int j) {
    if (i + j > model->max_size) {
        return (rate_pair){0, 0};
    }
    if (model->kernel == NULL) {
        return model->table[model_pair_place(i, j)];
    }
    const rate_pair unit = model->kernel->rates(model, i, j);
    return (rate_pair){model->rate_scale * unit.coag, model->rate_scale * model->a * unit.frag};
}

/* The two orders of an expression may round differently. */
static inline bool rates_agree(double first, double second) {
    return fabs(first - second) <= 1e-13 * fmax(first, second);
}

/* Whether a value of a was given in vain. */
static inline bool model_ignores_a(const cf_model *model) {
    return !model->uses[STRENGTH] && !model_never_splits(model);
}

static inline bool model_is_balanced(const cf_model *model) {
    return model->balance.kind == BALANCE_HOLDS;
}

/* The family's model at these values of its parameters, in the owner's memory. It borrows the
 * family. */
cf_status cf_model_at(arena *owner, const model_family *family, const parameter_list *parameters,
                      cf_model **model);

/* The same with only the rates that define the weights, which takes M evaluations of an own kernel
 * where the whole takes M^2. */
cf_status cf_model_skeleton_at(arena *owner, const model_family *family,
                               const parameter_list *parameters, cf_model **model);

/* Refuses a model whose function may not be called again, so that no other can be made from it. */
cf_status cf_model_require_movable(cf_context *context, const cf_model *model);

/* The model of the same family with one parameter at another value. */
cf_status cf_model_moved(arena *owner, const cf_model *model, size_t place, double value,
                         cf_model **moved);

/* Makes a family from a spec of this release, and its model at the spec's own values. */
cf_status cf_model_build(arena *owner, const cf_model_spec *spec, cf_model **model);

/* Refuses a model that was made for simulation alone. */
cf_status cf_model_require_table(cf_context *context, const cf_model *model);

/* Writes the "model" group of a result. */
void cf_model_describe(const cf_model *model, cf_result *result);

/* kappa(k): the rate at which two given particles in a cluster of size k are parted. */
double cf_model_parting_rate(const cf_model *model, int size);

/* d(k): the rate at which a cluster of size k splits. */
double cf_model_split_rate(const cf_model *model, int size);

/* The relative error that rounding in the rates, and any mismatch, can leave in a result. */
double cf_model_rounding(const cf_model *model);

/* kernels.c */
cf_status cf_kernel_choose(arena *owner, const char *name, cf_model *model);

/* own_rates.c */
cf_status cf_kernel_tabulate(arena *owner, cf_rate_function *function, void *data, cf_model *model);

/* One pair's rates, checked and scaled. */
cf_status cf_kernel_evaluate(cf_context *context, cf_rate_function *function, void *data,
                             const cf_model *model, int i, int j, rate_pair *rates);

/* own_formulas.c. Compiled formulas serve one thread. */
typedef struct formulas formulas;
cf_status cf_formulas_compile(arena *owner, const cf_model *model, formulas **compiled);
cf_rate_function cf_formulas_rates;
double cf_formulas_rate(const formulas *kernel, bool merges, int i, int j);
cf_status cf_kernel_from_formulas(arena *owner, bool tabulate, cf_model *model);

/* Records in the model which parameters a formula of its kernel names. NULL names none. */
void cf_model_record_uses(cf_model *model, const expression *formula);

/* rate_noise.c. The relative error of the rates, as functions of one parameter. The model must be
 * movable. */
cf_status cf_model_rate_noise(cf_context *context, const cf_model *model, size_t place,
                              double *noise);

/* balance.c */
cf_status cf_balance_find(arena *owner, cf_model *model);

/* Whether every size can form and can split. Then each state leads to all monomers and back. */
bool cf_model_is_plainly_irreducible(const cf_model *model);

/* Refuses `what` for a model without detailed balance, and says why it has none. */
cf_status cf_balance_require(cf_context *context, const cf_model *model, const char *what,
                             const char *cure);

#endif
