/* A dict of Python's as a struct of the library's. */
#include "python/binding.h"

#include <math.h>

static const struct_field SAMPLING[] = {
    FIELD(cf_sampling, seed, AS_WHOLE),     FIELD(cf_sampling, runs, AS_WHOLE),
    FIELD(cf_sampling, events, AS_WHOLE),   FIELD(cf_sampling, warmup, AS_WHOLE),
    FIELD(cf_sampling, no_warmup, AS_FLAG), {0}};

/* Anything but a wrong type or size is the user's own exception, or Ctrl-C, and stands. */
static bool refuse(const char *name, PyObject *value, const char *wanted) {
    if (PyErr_Occurred() != NULL && !PyErr_ExceptionMatches(PyExc_TypeError) &&
        !PyErr_ExceptionMatches(PyExc_OverflowError) && !PyErr_ExceptionMatches(PyExc_ValueError)) {
        return false;
    }
    PyErr_Clear();
    return raise_status(CF_ERROR_INPUT,
                        PyUnicode_FromFormat("%s is %.100R, but must be %s", name, value, wanted));
}

/* 1e6 is a whole number too. */
static bool read_whole(call *self, PyObject *value, uint64_t *whole) {
    const bool integral =
        PyFloat_Check(value) && PyFloat_AsDouble(value) == floor(PyFloat_AsDouble(value));
    PyObject *integer = call_keep(self, integral ? PyNumber_Long(value) : PyNumber_Index(value));
    *whole = integer != NULL ? PyLong_AsUnsignedLongLong(integer) : 0;
    return PyErr_Occurred() == NULL;
}

bool choice_read(const char *name, choice_namer *choices, PyObject *value, int *choice) {
    char listed[256] = "one of";
    for (*choice = 0; choices(*choice) != NULL; ++*choice) {
        const size_t length = strlen(listed);
        if (PyUnicode_Check(value) &&
            PyUnicode_CompareWithASCIIString(value, choices(*choice)) == 0) {
            return true;
        }
        (void)snprintf(listed + length, sizeof listed - length, "%s '%s'", *choice > 0 ? "," : "",
                       choices(*choice));
    }
    return refuse(name, value, listed);
}

/* Zeroed, until the call ends. */
static void *allocate(call *self, size_t bytes) {
    PyObject *room = call_keep(self, PyByteArray_FromStringAndSize(NULL, (Py_ssize_t)bytes + 1));
    return room != NULL ? memset(PyByteArray_AsString(room), 0, bytes) : NULL;
}

static bool read_text(call *self, const char *name, PyObject *value, const char **text) {
    PyObject *bytes = NULL;
    if (!PyUnicode_FSConverter(value, &bytes) || call_keep(self, bytes) == NULL) {
        return refuse(name, value, "text");
    }
    *text = PyBytes_AsString(bytes);
    return true;
}

/* One number, or any number of them. */
static bool read_numbers(call *self, const char *name, PyObject *value, const double **numbers,
                         size_t *count) {
    PyObject *items = PyUnicode_Check(value) ? NULL : call_keep(self, PySequence_Tuple(value));
    if (items == NULL && (PyErr_Occurred() == NULL || PyErr_ExceptionMatches(PyExc_TypeError))) {
        PyErr_Clear();
        items = call_keep(self, PyTuple_Pack(1, value));
    }
    *count = items != NULL ? (size_t)PyTuple_Size(items) : 0;
    double *copy = items != NULL ? allocate(self, *count * sizeof *copy) : NULL;
    for (size_t place = 0; copy != NULL && place < *count && PyErr_Occurred() == NULL; place++) {
        copy[place] = PyFloat_AsDouble(PyTuple_GetItem(items, (Py_ssize_t)place));
    }
    *numbers = copy;
    return PyErr_Occurred() == NULL || refuse(name, value, "a number, or a list of numbers");
}

/* A list of (time, model). */
static bool read_changes(call *self, PyObject *value, const cf_change **changes, size_t *count) {
    const Py_ssize_t length = PyList_Size(value);
    cf_change *made = length >= 0 ? allocate(self, (size_t)length * sizeof *made) : NULL;
    for (Py_ssize_t place = 0; made != NULL && place < length; place++) {
        PyObject *model = NULL;
        if (!PyArg_Parse(PyList_GetItem(value, place), "(dO)", &made[place].time, &model)) {
            return false;
        }
        made[place].model = PyCapsule_GetPointer(model, MODEL_CAPSULE);
    }
    *changes = made;
    *count = (size_t)length;
    return PyErr_Occurred() == NULL;
}

static bool read_parameters(call *self, PyObject *value, const cf_parameter **parameters,
                            size_t *count) {
    const Py_ssize_t length = PyList_Size(value);
    cf_parameter *made = length >= 0 ? allocate(self, (size_t)length * sizeof *made) : NULL;
    for (Py_ssize_t place = 0; made != NULL && place < length; place++) {
        PyObject *name = NULL;
        PyObject *number = NULL;
        if (!PyArg_Parse(PyList_GetItem(value, place), "(OO)", &name, &number) ||
            !read_text(self, "a name in set", name, &made[place].name)) {
            return false;
        }
        made[place].value = PyFloat_AsDouble(number);
        if (PyErr_Occurred() != NULL) {
            return refuse(made[place].name, number, "a number");
        }
    }
    *parameters = made;
    *count = (size_t)length;
    return made != NULL;
}

/* A cell is a float, or a text. */
static bool read_table(call *self, const char *name, PyObject *value, const cf_table **table) {
    PyObject *names = NULL;
    PyObject *items = NULL;
    if (!PyArg_Parse(value, "(O!O!)", &PyList_Type, &names, &PyList_Type, &items)) {
        return false;
    }
    const size_t columns = (size_t)PyList_Size(names);
    const size_t count = (size_t)PyList_Size(items);
    const char **headings = allocate(self, columns * sizeof *headings);
    cf_cell *cells = headings != NULL ? allocate(self, count * sizeof *cells) : NULL;
    cf_table *made = cells != NULL ? allocate(self, sizeof *made) : NULL;
    bool read = made != NULL;
    for (size_t place = 0; read && place < columns; place++) {
        read = read_text(self, name, PyList_GetItem(names, (Py_ssize_t)place), &headings[place]);
    }
    for (size_t place = 0; read && place < count; place++) {
        PyObject *item = PyList_GetItem(items, (Py_ssize_t)place);
        cells[place].number = PyFloat_Check(item) ? PyFloat_AsDouble(item) : 0;
        read = PyFloat_Check(item) || read_text(self, name, item, &cells[place].text);
    }
    if (read) {
        *made =
            (cf_table){sizeof *made, columns > 0 ? count / columns : 0, columns, headings, cells};
        *table = made;
    }
    return read;
}

static bool read_scalar(call *self, const struct_field *field, PyObject *value, void *target) {
    uint64_t whole = 0;
    switch (field->kind) {
    case AS_FLAG:
        *(bool *)target = PyObject_IsTrue(value) > 0;
        return PyErr_Occurred() == NULL;
    case AS_COUNT: {
        const bool fits = read_whole(self, value, &whole) && whole >= 1 && whole <= INT_MAX;
        *(int *)target = (int)whole;
        return fits || refuse(field->name, value, "a whole number from 1 to 2^31 - 1");
    }
    case AS_WHOLE:
        return read_whole(self, value, target) ||
               refuse(field->name, value, "a whole number from 0 to 2^64 - 1");
    default:
        *(double *)target = PyFloat_AsDouble(value);
        return (PyErr_Occurred() == NULL && (field->kind == AS_NUMBER || *(double *)target > 0)) ||
               refuse(field->name, value,
                      field->kind == AS_NUMBER ? "a number" : "a number above 0");
    }
}

static bool read_field(call *self, const struct_field *field, PyObject *value, char *into) {
    void *target = into + field->offset;
    void *beside = into + field->beside;
    switch (field->kind) {
    case AS_TEXT:
        return read_text(self, field->name, value, target);
    case AS_NUMBERS:
        return read_numbers(self, field->name, value, target, beside);
    case AS_CHOICE:
        return choice_read(field->name, field->choices, value, target);
    case AS_SAMPLING: {
        cf_sampling *sampling = allocate(self, sizeof *sampling);
        *(const cf_sampling **)target = sampling;
        return sampling != NULL && fields_read(self, value, SAMPLING, sizeof *sampling, sampling);
    }
    case AS_CHANGES:
        return read_changes(self, value, target, beside);
    case AS_PARAMETERS:
        return read_parameters(self, value, target, beside);
    case AS_TABLE:
        return read_table(self, field->name, value, target);
    case AS_RATE_TABLE:
        *(const cf_rates **)target = PyCapsule_GetPointer(value, RATES_CAPSULE);
        return PyErr_Occurred() == NULL;
    case AS_RATE_FUNCTION:
        self->calls_back = true;
        *(cf_rate_function **)target = call_rates;
        *(void **)beside = value;
        return true;
    case AS_OBSERVER:
        self->observe = value;
        *(void (**)(void *, const cf_event *))target = call_observe;
        *(void **)beside = self;
        return true;
    default:
        return read_scalar(self, field, value, target);
    }
}

bool fields_read(call *self, PyObject *values, const struct_field *fields, size_t size,
                 void *into) {
    *(size_t *)into = size;
    if (!PyDict_Check(values)) {
        return refuse("a request", values, "a dict");
    }
    for (const struct_field *field = fields; field->name != NULL; field++) {
        PyObject *value = PyDict_GetItemString(values, field->name);
        if (value != NULL && value != Py_None && !read_field(self, field, value, into)) {
            return false;
        }
    }
    return true;
}
