#include "analysis/chain_generator.h"

#include "chain/weights.h"
#include "kronecker/blocks.h"

#include <string.h>

typedef struct {
    generator form; /* first, so that it converts back */
    const cf_chain *chain;
    const bool *keep;
} chain_generator;

static cf_status assemble(const generator *form, sparse_chain *matrix) {
    const chain_generator *self = (const chain_generator *)form;
    if (self->keep == NULL) {
        return cf_chain_assemble(form->memory, self->chain, matrix);
    }
    SCRATCH(scratch, form->memory->context);
    sparse_chain whole;
    TRY(cf_chain_assemble(&scratch, self->chain, &whole));
    return cf_sparse_restrict(form->memory, &whole, self->keep, NULL, matrix);
}

static cf_status weigh(const generator *form, double *weights) {
    const chain_generator *self = (const chain_generator *)form;
    SCRATCH(scratch, form->memory->context);
    double *all = NEW(&scratch, double, self->chain->count);
    TRY(scratch.status);
    TRY(cf_weights_fill(scratch.context, self->chain, all));
    cf_kept_compact(self->keep, self->chain->count, all);
    memcpy(weights, all, form->size * sizeof *weights);
    return CF_OK;
}

cf_status cf_chain_generator(arena *owner, const cf_chain *chain, const bool *keep,
                             bool matrix_free, generator **form) {
    chain_generator *self = NEW(owner, chain_generator, 1);
    TRY(owner->status);
    *self = (chain_generator){{.memory = owner, .assemble = assemble}, chain, keep};
    *form = &self->form;
    self->form.weigh = model_is_balanced(chain->model) ? weigh : NULL;
    block_chain *blocks = NULL;
    size_t *place = NULL;
    if (matrix_free && !chain->distributed &&
        chain->count >= owner->context->thresholds.least_matrix_free) {
        block_plan plan;
        TRY(cf_blocks_plan(owner->context, chain->model, chain->kind, &plan));
        TRY(cf_blocks_create(owner, chain->model, chain->kind, plan.cut, 1, &blocks));
        TRY(cf_blocks_places(owner, blocks, chain, &place));
        self->form.blocks = &blocks->interface;
        self->form.place = place;
    }
    for (uint64_t row = 0; row < chain->rows; row++) {
        if (place != NULL) {
            place[self->form.size] = place[row];
        }
        self->form.size += keep == NULL || keep[row];
    }
    return blocks != NULL ? CF_OK : cf_generator_assemble(*form);
}

void cf_kept_compact(const bool *keep, size_t rows, double *values) {
    for (size_t row = 0, kept = 0; keep != NULL && row < rows; row++) {
        values[kept] = values[row];
        kept += keep[row];
    }
}

void cf_kept_expand(const bool *keep, size_t rows, double filler, double *values) {
    size_t kept = 0;
    for (size_t row = 0; keep != NULL && row < rows; row++) {
        kept += keep[row];
    }
    for (size_t row = rows; keep != NULL && row-- > 0;) {
        values[row] = keep[row] ? values[--kept] : filler;
    }
}

void cf_solver_record_write(const solver_record *record, const char *group, cf_result *result) {
    cf_result_set_text(result, cf_result_name(group, "solver").text,
                       cf_solvers[record->solver].name);
    if (record->iterations > 0) {
        cf_result_set_integer(result, cf_result_name(group, "iterations").text,
                              (uint64_t)record->iterations);
    }
    if (record->factor_entries > 0) {
        cf_result_set_integer(result, cf_result_name(group, "factor_entries").text,
                              (uint64_t)record->factor_entries);
    }
}
