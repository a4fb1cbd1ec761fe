/* Chains, their matrices and operators, and ranks. The Python side keeps alive what each borrows.
 */
#include "python/binding.h"

#define CHAIN_CAPSULE "coagfrag.chain"
#define OPERATOR_CAPSULE "coagfrag.operator"

#define BUFFER(name) Py_buffer name __attribute__((cleanup(PyBuffer_Release))) = {0}

static void destroy_chain(PyObject *capsule) {
    cf_chain_destroy(PyCapsule_GetPointer(capsule, CHAIN_CAPSULE));
}

static void destroy_operator(PyObject *capsule) {
    cf_operator_destroy(PyCapsule_GetPointer(capsule, OPERATOR_CAPSULE));
}

static int to_chain(PyObject *capsule, void *chain) {
    *(const cf_chain **)chain = PyCapsule_GetPointer(capsule, CHAIN_CAPSULE);
    return PyErr_Occurred() == NULL;
}

static const char *form_name(int value) {
    static const char *const names[] = {[CF_MATRIX_SYSTEM] = "system",
                                        [CF_MATRIX_SYMMETRIC] = "symmetric",
                                        [CF_MATRIX_GENERATOR] = "generator",
                                        [CF_MATRIX_JUMP] = "jump",
                                        NULL};
    return names[value];
}

PyObject *core_chain(PyObject *Py_UNUSED(module), PyObject *arguments) {
    CALL(self);
    PyObject *settings = NULL;
    PyObject *given = NULL;
    PyObject *name = NULL;
    cf_chain *chain = NULL;
    int kind = 0;
    const cf_model *model = PyArg_ParseTuple(arguments, "OOO", &settings, &given, &name)
                                ? PyCapsule_GetPointer(given, MODEL_CAPSULE)
                                : NULL;
    const bool made =
        model != NULL && call_begin(&self, settings) &&
        choice_read("the kind of chain", chain_name, name, &kind) &&
        SUCCEEDS(&self, cf_chain_create(self.context, model, (cf_chain_kind)kind, &chain));
    PyObject *capsule = made ? PyCapsule_New(chain, CHAIN_CAPSULE, destroy_chain) : NULL;
    if (capsule == NULL) {
        cf_chain_destroy(chain);
        return NULL;
    }
    return Py_BuildValue("NK", capsule, (unsigned long long)cf_chain_count(chain));
}

/* Fills `parts`, and returns the tagged sizes, the rank and the number of parts. */
PyObject *core_state(PyObject *Py_UNUSED(module), PyObject *arguments) {
    CALL(self);
    BUFFER(parts);
    PyObject *settings = NULL;
    const cf_chain *chain = NULL;
    unsigned long long row = 0;
    int tagged[2] = {0, 0};
    uint64_t rank = 0;
    int count = 0;
    const bool found =
        PyArg_ParseTuple(arguments, "OO&Kw*", &settings, to_chain, &chain, &row, &parts) &&
        call_begin(&self, settings) &&
        call_resume(&self,
                    cf_chain_state(self.context, chain, row, tagged, &rank, parts.buf, &count));
    return found ? Py_BuildValue("(ii)Ki", tagged[0], tagged[1], (unsigned long long)rank, count)
                 : NULL;
}

static cf_status label_rows(cf_context *context, const cf_chain *chain, uint64_t first,
                            uint64_t end, int (*tagged)[2], uint64_t *ranks, int *parts) {
    cf_status status = CF_OK;
    int count = 0;
    for (uint64_t row = first; row < end && status == CF_OK; row++) {
        status = cf_chain_state(context, chain, row, tagged[row], &ranks[row], parts, &count);
    }
    return status;
}

/* Fills in the tagged sizes and the rank of every row. `parts` is workspace. */
PyObject *core_labels(PyObject *Py_UNUSED(module), PyObject *arguments) {
    const uint64_t batch = 1 << 16; /* rows between two looks for Ctrl-C */
    CALL(self);
    BUFFER(tagged);
    BUFFER(ranks);
    BUFFER(parts);
    PyObject *settings = NULL;
    const cf_chain *chain = NULL;
    bool going = PyArg_ParseTuple(arguments, "OO&w*w*w*", &settings, to_chain, &chain, &tagged,
                                  &ranks, &parts) &&
                 call_begin(&self, settings);
    const uint64_t rows = going ? cf_chain_count(chain) : 0;
    for (uint64_t first = 0; going && first < rows; first += batch) {
        going = SUCCEEDS(&self, label_rows(self.context, chain, first,
                                           rows - first > batch ? first + batch : rows, tagged.buf,
                                           ranks.buf, parts.buf)) &&
                PyErr_CheckSignals() == 0;
    }
    return going ? Py_BuildValue("") : NULL;
}

PyObject *core_weights(PyObject *Py_UNUSED(module), PyObject *arguments) {
    CALL(self);
    BUFFER(weights);
    PyObject *settings = NULL;
    const cf_chain *chain = NULL;
    const bool found =
        PyArg_ParseTuple(arguments, "OO&w*", &settings, to_chain, &chain, &weights) &&
        call_begin(&self, settings) &&
        SUCCEEDS(&self, cf_chain_weights(self.context, chain, weights.buf));
    return found ? Py_BuildValue("") : NULL;
}

static PyObject *copy_of(const void *words, int64_t count) {
    return PyByteArray_FromStringAndSize(words, (Py_ssize_t)(count * (int64_t)sizeof(int64_t)));
}

/* The values, the columns and the starts of the rows. */
PyObject *core_matrix(PyObject *Py_UNUSED(module), PyObject *arguments) {
    CALL(self);
    PyObject *settings = NULL;
    PyObject *name = NULL;
    const cf_chain *chain = NULL;
    cf_matrix *matrix = NULL;
    PyObject *arrays = NULL;
    int form = 0;
    if (PyArg_ParseTuple(arguments, "OO&O", &settings, to_chain, &chain, &name) &&
        call_begin(&self, settings) && choice_read("form", form_name, name, &form) &&
        SUCCEEDS(&self, cf_matrix_create(self.context, chain, (cf_matrix_form)form, 0, UINT64_MAX,
                                         &matrix))) {
        const int64_t entries = matrix->start[matrix->rows];
        arrays =
            Py_BuildValue("NNN", copy_of(matrix->value, entries), copy_of(matrix->column, entries),
                          copy_of(matrix->start, matrix->rows + 1));
    }
    cf_matrix_destroy(matrix);
    return arrays;
}

PyObject *core_operator(PyObject *Py_UNUSED(module), PyObject *arguments) {
    CALL(self);
    PyObject *settings = NULL;
    const cf_chain *chain = NULL;
    cf_operator *product = NULL;
    const bool made = PyArg_ParseTuple(arguments, "OO&", &settings, to_chain, &chain) &&
                      call_begin(&self, settings) &&
                      SUCCEEDS(&self, cf_operator_create(self.context, chain, &product));
    PyObject *capsule = made ? PyCapsule_New(product, OPERATOR_CAPSULE, destroy_operator) : NULL;
    cf_operator_destroy(capsule == NULL ? product : NULL);
    return capsule;
}

/* In place. */
PyObject *core_apply(PyObject *Py_UNUSED(module), PyObject *arguments) {
    CALL(self);
    BUFFER(vector);
    PyObject *settings = NULL;
    PyObject *given = NULL;
    int transposed = 0;
    cf_operator *product =
        PyArg_ParseTuple(arguments, "OOw*p", &settings, &given, &vector, &transposed)
            ? PyCapsule_GetPointer(given, OPERATOR_CAPSULE)
            : NULL;
    const bool applied =
        product != NULL && call_begin(&self, settings) &&
        SUCCEEDS(&self, (transposed ? cf_operator_apply_transpose : cf_operator_apply)(
                            self.context, product, vector.buf, vector.buf));
    return applied ? Py_BuildValue("") : NULL;
}

PyObject *core_rank(PyObject *Py_UNUSED(module), PyObject *arguments) {
    CALL(self);
    PyObject *settings = NULL;
    const char *text = NULL;
    cf_index *index = NULL;
    int particles = 0;
    int max_size = 0;
    uint64_t rank = 0;
    const bool found =
        PyArg_ParseTuple(arguments, "Oiis", &settings, &particles, &max_size, &text) &&
        call_begin(&self, settings) &&
        SUCCEEDS(&self, cf_index_create(self.context, particles, max_size, &index)) &&
        call_resume(&self, cf_index_parse(self.context, index, text, &rank));
    cf_index_destroy(index);
    return found ? PyLong_FromUnsignedLongLong(rank) : NULL;
}
