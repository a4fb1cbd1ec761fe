#include "mpi/distributed_operator.h"

#include "markov/communicator.h"
#include "mpi/rounds.h"

#include <string.h>

typedef struct {
    distributed_operator outside; /* first, so that the interface converts back */
    block_chain *blocks;
    fetch_plan plans[2];
    PetscSF scatter;
    /* The source as the kernel reads it: zeros for its unused vector lanes, this rank's rows, and
     * then the round's pages. These two offsets count entries. */
    char *source;
    size_t own_offset, fetched_offset;
    MPI_Datatype page_types[2]; /* of doubles, and of floats */
} distributed;

static size_t whole_pages(size_t entries) {
    return (entries / PAGE_ENTRIES + 1) * PAGE_ENTRIES;
}

/* Work on some tasks, whose sources are in place. */
typedef void round_work(const distributed *self, const fetch_round *round, int parity,
                        const void *request);

/* With no source, there is nothing to fetch. */
static cf_status in_rounds(distributed *self, int parity, const void *source, bool single,
                           round_work *work, const void *request) {
    cf_context *context = self->outside.interface.context;
    const size_t width = single ? sizeof(float) : sizeof(double);
    char *own = self->source + self->own_offset * width;
    char *fetched = self->source + self->fetched_offset * width;
    const PetscInt own_pages = (PetscInt)((self->fetched_offset - self->own_offset) / PAGE_ENTRIES);
    if (source == NULL) {
        work(self, &(fetch_round){.end_task = self->blocks->interface.tasks}, parity, request);
        return cf_context_poll(context);
    }
    memset(self->source, 0, self->own_offset * width);
    memcpy(own, source, self->blocks->interface.size[!parity] * width);
    for (const fetch_round *round = self->plans[parity].rounds;
         round < self->plans[parity].rounds + self->plans[parity].count; round++) {
        /* One scatter serves every round, since each would keep packing buffers of its own. */
        PETSC(context, PetscSFSetGraph(self->scatter, own_pages, (PetscInt)round->page_count, NULL,
                                       PETSC_USE_POINTER, round->pages, PETSC_USE_POINTER));
        PETSC(context, PetscSFBcastBegin(self->scatter, self->page_types[single], own, fetched,
                                         MPI_REPLACE));
        for (const landing *row = round->rows; row < round->rows + round->row_count; row++) {
            self->blocks->row_offset[!parity][row->tail] =
                (uint32_t)self->fetched_offset + row->offset;
        }
        PETSC(context,
              PetscSFBcastEnd(self->scatter, self->page_types[single], own, fetched, MPI_REPLACE));
        self->outside.bytes_fetched += (double)(round->page_count * PAGE_ENTRIES * width);
        work(self, round, parity, request);
    }
    return cf_context_poll(context);
}

typedef struct {
    bipartite_step step;
    bool measured;
} step_request;

static void step_round(const distributed *self, const fetch_round *round, int parity,
                       const void *request) {
    const step_request *wanted = request;
    (void)parity;
    cf_blocks_step_tasks(self->blocks, &wanted->step, wanted->measured, round->first_task,
                         round->end_task);
}

static cf_status take_step(bipartite_chain *chain, const bipartite_step *step,
                           bipartite_sums *sums) {
    distributed *self = (distributed *)chain;
    step_request request = {*step, sums != NULL};
    request.step.source = self->source;
    TRY(in_rounds(self, step->parity, step->gather != 0 ? step->source : NULL, step->single,
                  step_round, &request));
    if (sums != NULL) {
        cf_blocks_add_tasks(self->blocks, step->class_sums, sums);
        double added[2] = {sums->square, sums->rate_square};
        allreduce_sum(chain->context, added, 2);
        if (step->class_sums != NULL) {
            allreduce_sum(chain->context, step->class_sums, chain->classes);
        }
        *sums = (bipartite_sums){added[0], added[1], allreduce_max(chain->context, sums->peak)};
    }
    return CF_OK;
}

static void inspect_round(const distributed *self, const fetch_round *round, int parity,
                          const void *request) {
    cf_blocks_inspect_tasks(self->blocks, request, parity, round->first_task, round->end_task);
}

static cf_status inspect(bipartite_chain *chain, const bipartite_inspection *inspection) {
    distributed *self = (distributed *)chain;
    for (int parity = 0; parity < 2; parity++) {
        bipartite_inspection local = *inspection;
        local.value[!parity] = (const double *)self->source;
        TRY(in_rounds(self, parity,
                      bipartite_is_known(inspection, parity) ? NULL : inspection->value[!parity],
                      false, inspect_round, &local));
    }
    return CF_OK;
}

static void free_types(void *resource) {
    distributed *self = resource;
    (void)MPI_Type_free(&self->page_types[0]);
    (void)MPI_Type_free(&self->page_types[1]);
}

static cf_status place_own_rows(arena *owner, distributed *self) {
    block_chain *blocks = self->blocks;
    for (int parity = 0; parity < 2; parity++) {
        blocks->row_offset[parity] = NEW(owner, uint32_t, blocks->tail_stride);
        TRY(owner->status);
        for (const block_tile *tile = blocks->tiles;
             tile < blocks->tiles + blocks->task_start[blocks->interface.tasks]; tile++) {
            for (uint32_t tail = tile->first; tail < tile->first + (uint32_t)tile->rows; tail++) {
                blocks->row_offset[parity][tail] =
                    (uint32_t)(self->own_offset +
                               blocks_row_start(blocks, parity, tile->group, tail) -
                               blocks->own_start[parity]);
            }
        }
    }
    return CF_OK;
}

cf_status distributed_operator_create(arena *owner, block_chain *blocks, size_t buffer_entries,
                                      distributed_operator **made) {
    cf_context *context = owner->context;
    const size_t *size = blocks->interface.size;
    distributed *self = NEW(owner, distributed, 1);
    TRY(owner->status);
    *self =
        (distributed){{blocks->interface}, blocks, .own_offset = whole_pages(blocks->most_columns)};
    self->outside.interface.step = take_step;
    self->outside.interface.inspect = inspect;
    self->fetched_offset = self->own_offset + whole_pages(size[0] > size[1] ? size[0] : size[1]);
    for (int single = 0; single < 2; single++) {
        (void)MPI_Type_contiguous(single ? PAGE_ENTRIES / 2 : PAGE_ENTRIES, MPI_DOUBLE,
                                  &self->page_types[single]);
        (void)MPI_Type_commit(&self->page_types[single]);
    }
    TRY(cf_arena_defer(owner, free_types, self));
    TRY(rounds_plan(owner, blocks, 0, buffer_entries, &self->plans[0]));
    TRY(rounds_plan(owner, blocks, 1, buffer_entries, &self->plans[1]));
    PETSC(context, PetscSFCreate(PETSC_COMM_WORLD, &self->scatter));
    TRY(petsc_own(owner, self->scatter));
    const size_t pages = self->plans[0].most_pages > self->plans[1].most_pages
                             ? self->plans[0].most_pages
                             : self->plans[1].most_pages;
    const size_t entries = self->fetched_offset + (pages + 1) * PAGE_ENTRIES;
    if (allreduce_any(context, entries > UINT32_MAX)) {
        return FAIL(context, CF_ERROR_TOO_LARGE,
                    "a rank is limited to some 6 billion states; use more ranks");
    }
    self->source = (char *)NEW(owner, double, entries);
    *made = &self->outside;
    return place_own_rows(owner, self);
}
