#include "cli/sweep.h"

sweep_grid sweep_of(const options *parsed) {
    /* An N of 0 leaves it to the data of a fit. */
    sweep_grid grid = {AXIS_FIRST_SET,
                       {&parsed->of[OPTION_PARTICLES], &parsed->of[OPTION_STRENGTH]},
                       {{"N", 0}, {"a", 1}},
                       1};
    for (size_t which = 0; which < parsed->setting_count; which++) {
        grid.axes[grid.axis_count] = &parsed->settings[which].values;
        grid.point[grid.axis_count++].name = parsed->settings[which].name;
    }
    for (size_t axis = 0; axis < grid.axis_count; axis++) {
        grid.point_count *= (double)axis_length(&grid, axis);
    }
    return grid;
}

void sweep_move(sweep_grid *grid, size_t point, cf_model_spec *spec) {
    for (size_t axis = grid->axis_count; axis-- > 0; point /= axis_length(grid, axis)) {
        if (grid->axes[axis]->text != NULL) {
            grid->point[axis].value =
                grid->axes[axis]->list.values[point % axis_length(grid, axis)];
        }
    }
    spec->particles = (int)grid->point[AXIS_PARTICLES].value;
    spec->a = grid->point[AXIS_STRENGTH].value;
    spec->set = &grid->point[AXIS_FIRST_SET];
    spec->set_count = grid->axis_count - AXIS_FIRST_SET;
}
