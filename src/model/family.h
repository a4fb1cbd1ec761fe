/* A family of models: a kernel with named parameters. The strength a is the first of them, and the
 * others are the names that the user has set. Sweeps, fits and derivatives all make their models
 * from a family, with cf_model_at. */
#ifndef MODEL_FAMILY_H
#define MODEL_FAMILY_H

#include "base/arena.h"

enum {
    STRENGTH = 0, /* the place of a */
    MOST_PARAMETERS = 33,
    MOST_NAME_LENGTH = 32
};

typedef struct {
    size_t count;
    cf_parameter of[MOST_PARAMETERS];
} parameter_list;

typedef struct {
    cf_model_spec spec;        /* its `a` and `set` are not read: `parameters` stands for them */
    parameter_list parameters; /* with the values that the spec gave */
    bool used_elsewhere[MOST_PARAMETERS]; /* by an expression that is not the kernel's */
} model_family;

/* Checks the names of a spec of this release, and copies all that it points to. */
cf_status cf_family_create(arena *owner, const cf_model_spec *spec, model_family *family);

/* The place of the name that has these `length` characters, or the list's count if none has. */
size_t cf_parameter_find(const parameter_list *list, const char *name, size_t length);

#endif
