#include "numeric/objective.h"

#include <math.h>
#include <nlopt.h>
#include <string.h>

/* The place of the point in the list, where it is added if it is new. */
static cf_status visit(objective *self, const double *x, size_t *place) {
    objective_point point = {.value = -HUGE_VAL};
    for (size_t which = 0; which < self->count; which++) {
        const double *ends = self->ranges[which].ends;
        point.x[which] = fmin(fmax(x[which], ends[0]), ends[1]);
    }
    for (*place = self->point_count; (*place)-- > 0;) {
        size_t same = 0;
        while (same < self->count && self->points[*place].x[same] == point.x[same]) {
            same++;
        }
        if (same == self->count) {
            return CF_OK;
        }
    }
    TRY(self->evaluate(self->data, point.x, &point.value));
    self->points = cf_arena_grow(self->memory, self->points, self->point_count + 1, sizeof point,
                                 &self->capacity);
    TRY(self->memory->status);
    *place = self->point_count++;
    self->points[*place] = point;
    return cf_context_poll(self->memory->context);
}

cf_status cf_objective_value(objective *self, const double *x, double *value) {
    size_t place = 0;
    TRY(visit(self, x, &place));
    *value = self->points[place].value;
    return CF_OK;
}

cf_status cf_objective_figures(objective *self, const double *x, double *figures) {
    size_t place = 0;
    TRY(visit(self, x, &place));
    objective_point *point = &self->points[place];
    if (!point->has_figures && isfinite(point->value)) {
        TRY(self->find_figures(self->data, point->x, point->figures));
        point->has_figures = true;
    }
    memcpy(figures, point->figures, sizeof point->figures);
    return CF_OK;
}

objective_point cf_objective_highest(const objective *self) {
    size_t best = 0;
    for (size_t place = 1; place < self->point_count; place++) {
        best = self->points[place].value > self->points[best].value ? place : best;
    }
    return self->points[best];
}

static void destroy(void *search) {
    nlopt_destroy(search);
}

cf_status cf_optimiser_create(arena *owner, int algorithm, size_t count, optimiser **made) {
    *made = nlopt_create((nlopt_algorithm)algorithm, (unsigned)count);
    if (*made == NULL) {
        return FAIL(owner->context, CF_ERROR_MEMORY, "out of memory");
    }
    return cf_arena_defer(owner, destroy, *made);
}
