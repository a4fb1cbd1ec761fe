/* The points of a run: every combination of the values of N, of a, and of each set name. */
#ifndef CLI_SWEEP_H
#define CLI_SWEEP_H

#include "cli/options.h"
#include "coagfrag.h"

enum {
    AXIS_PARTICLES,
    AXIS_STRENGTH,
    AXIS_FIRST_SET,
    MOST_AXES = AXIS_FIRST_SET + MOST_SETTINGS
};

typedef struct {
    size_t axis_count;
    const option_value *axes[MOST_AXES]; /* the values along each, if it was given any */
    cf_parameter point[MOST_AXES];       /* its name, and its value at the point being worked on */
    double point_count;
} sweep_grid;

sweep_grid sweep_of(const options *parsed);

static inline size_t axis_length(const sweep_grid *grid, size_t axis) {
    return grid->axes[axis]->text != NULL ? grid->axes[axis]->list.count : 1;
}

/* Moves to a point, and gives the spec its values. The last axis varies fastest. */
void sweep_move(sweep_grid *grid, size_t point, cf_model_spec *spec);

#endif
