/* The extension module coagfrag._core: it carries arguments to the library, and results back. */
#ifndef PYTHON_BINDING_H
#define PYTHON_BINDING_H

#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include "coagfrag.h"

/* ---- call.c ---------------------------------------------------------------------------------- */

/* One call into the library. Each has its own context, so that threads may share a model. */
typedef struct call {
    cf_context *context;
    PyObject *progress, *observe; /* the user's functions, or NULL */
    bool calls_back;              /* its spec has a function for the rates */
    struct call *outer;           /* the call on this thread from whose hook it was made, or NULL */
    PyObject *kept;               /* a list of what the request points into */
    bool raised;                  /* an exception waits on this thread */
    bool reports;                 /* the next progress goes to the user */
    double last_check;
    PyThreadState *released;
} call;

/* Declares a call that ends wherever its block is left. */
#define CALL(name) call name __attribute__((cleanup(call_end))) = {0}

/* The settings are a dict of tol, threads, max_memory and progress. All that return false or NULL
 * have set an exception. */
bool call_begin(call *self, PyObject *settings);
void call_end(call *self);

/* Lets other threads run during an expression of the library's, and tells whether it succeeded. */
#define SUCCEEDS(self, expression) (call_release(self), call_resume((self), (expression)))
void call_release(call *self);
bool call_resume(call *self, cf_status status);

/* Takes over a reference, which may be NULL, until the call ends. */
PyObject *call_keep(call *self, PyObject *object);

/* Raises the exception of a status, and takes over the message. */
bool raise_status(cf_status status, PyObject *message);

/* Its data is the user's function, which whoever holds the model must keep alive. */
cf_rate_function call_rates;
void call_observe(void *data, const cf_event *event);

/* ---- fields.c -------------------------------------------------------------------------------- */

typedef const char *choice_namer(int value); /* NULL past the last */

typedef enum {
    AS_TEXT,
    AS_FLAG,
    AS_COUNT, /* an int from 1 */
    AS_WHOLE,
    AS_NUMBER,
    AS_POSITIVE,
    AS_NUMBERS, /* a pointer, and a size_t at `beside` */
    AS_CHOICE,
    AS_SAMPLING,
    AS_CHANGES,
    AS_PARAMETERS, /* a list of (name, value) */
    AS_TABLE,      /* a list of headings, and a list of cells, row by row */
    AS_RATE_TABLE,
    AS_RATE_FUNCTION, /* a function, and its data at `beside` */
    AS_OBSERVER
} field_kind;

/* Lists end with a zeroed entry. */
typedef struct {
    const char *name;
    field_kind kind;
    size_t offset, beside;
    choice_namer *choices;
} struct_field;

#define FIELD(type, name, kind)                                                                    \
    { #name, kind, offsetof(type, name) }
#define PAIRED(type, name, kind, second)                                                           \
    { #name, kind, offsetof(type, name), offsetof(type, second) }
#define CHOICE(type, name, namer)                                                                  \
    { #name, AS_CHOICE, offsetof(type, name), 0, namer }

/* Fills a zeroed struct that begins with its size. None leaves the default. */
bool fields_read(call *self, PyObject *values, const struct_field *fields, size_t size, void *into);

bool choice_read(const char *name, choice_namer *choices, PyObject *value, int *choice);

/* ---- analyses.c and chains.c ----------------------------------------------------------------- */

choice_namer chain_name;

#define MODEL_CAPSULE "coagfrag.model"
#define RATES_CAPSULE "coagfrag.rates"

typedef PyObject *core_function(PyObject *module, PyObject *arguments);
core_function core_model, core_rates, core_analyse, core_fit_kernels;
core_function core_chain, core_state, core_labels, core_weights, core_matrix, core_operator,
    core_apply;
core_function core_rank;

#endif
