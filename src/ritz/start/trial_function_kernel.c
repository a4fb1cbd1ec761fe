/* A trial function on one tile. Compiled for each level of instructions. */
#include "ritz/start/trial_function.h"

#include <string.h>

typedef double doubles __attribute__((vector_size(sizeof(cluster_sums))));
typedef float floats __attribute__((vector_size(sizeof(head_sums))));

/* In explicit vectors, which keeps u in registers. */
static inline double evaluate(const quadratic_form *form, const head_sums *of_head,
                              const cluster_sums *of_tail) {
    floats head;
    doubles u;
    doubles image = {0};
    memcpy(&head, of_head, sizeof head);
    memcpy(&u, of_tail, sizeof u);
    u += __builtin_convertvector(head, doubles);
    for (int which = 0; which < STATISTICS; which++) {
        doubles row;
        memcpy(&row, &form->rows[which], sizeof row);
        image += u[which] * row;
    }
    image *= u;
    _Static_assert(STATISTICS == 8, "the sum below");
    return ((image[0] + image[4]) + (image[2] + image[6])) +
           ((image[1] + image[5]) + (image[3] + image[7]));
}

void SIMD_NAME(cf_trial_evaluate_tile)(const block_chain *blocks, const block_tile *tile,
                                       const trial_function *function, const head_sums *heads,
                                       double *values) {
    const uint32_t *first_head = blocks->heads.first + blocks_head_group(blocks, 0, tile->group);
    values += blocks_row_start(blocks, 0, tile->group, tile->first) - blocks->own_start[0];
    for (uint32_t tail = tile->first; tail < tile->first + (uint32_t)tile->rows; tail++) {
        cluster_sums of_tail = {{0}};
        for (size_t size = 0; size < (size_t)blocks->cut; size++) {
            sums_add(blocks->parts[size * blocks->tail_stride + tail], &function->of_size[size + 1],
                     &of_tail);
        }
        for (uint32_t head = first_head[0]; head < first_head[1]; head++) {
            const size_t place = trial_place(function, trial_level_at(blocks, head, tail));
            const double value = evaluate(&function->forms[place], &heads[head], &of_tail);
            *values++ = value > function->most ? function->most : value > 0 ? value : 0;
        }
    }
}
