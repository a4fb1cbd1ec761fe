/* Models, and the questions that can be asked of them. */
#include "python/binding.h"

#include "chain/kinds.h"
#include "solve/linear/solvers.h"

static const char *method_name(int value) {
    static const char *const names[] = {
        [CF_METHOD_AUTO] = "auto",           [CF_METHOD_TAGGED] = "tagged",
        [CF_METHOD_LUMPED] = "lumped",       [CF_METHOD_BOUNDS] = "bounds",
        [CF_METHOD_FORMULA] = "formula",     [CF_METHOD_MATRIX] = "matrix",
        [CF_METHOD_SIMULATE] = "simulate",   [CF_METHOD_REDUCED] = "reduced",
        [CF_METHOD_TRUNCATED] = "truncated", NULL};
    return names[value];
}

static const char *spells_name(int value) {
    static const char *const names[] = {[CF_SPELLS_BOTH] = "both",
                                        [CF_SPELLS_SEPARATION] = "separation",
                                        [CF_SPELLS_RECURRENCE] = "recurrence",
                                        NULL};
    return names[value];
}

static const char *format_name(int value) {
    static const char *const names[] = {[CF_EXPORT_MATRIX_MARKET] = "mtx",
                                        [CF_EXPORT_PRISM] = "prism",
                                        [CF_EXPORT_SBML] = "sbml",
                                        NULL};
    return names[value];
}

static const char *solver_name(int value) {
    return value < cf_solver_count ? cf_solvers[value].name : NULL;
}

const char *chain_name(int value) {
    return value < cf_chain_kind_count ? cf_chain_kinds[value]->name : NULL;
}

static const struct_field SPEC[] = {
    FIELD(cf_model_spec, particles, AS_COUNT),
    FIELD(cf_model_spec, max_size, AS_COUNT),
    FIELD(cf_model_spec, a, AS_NUMBER),
    FIELD(cf_model_spec, rate_scale, AS_POSITIVE),
    FIELD(cf_model_spec, kernel, AS_TEXT),
    PAIRED(cf_model_spec, rate_function, AS_RATE_FUNCTION, rate_data),
    FIELD(cf_model_spec, coag, AS_TEXT),
    FIELD(cf_model_spec, frag, AS_TEXT),
    FIELD(cf_model_spec, weights, AS_TEXT),
    FIELD(cf_model_spec, rates, AS_RATE_TABLE),
    FIELD(cf_model_spec, simulation_only, AS_FLAG),
    PAIRED(cf_model_spec, set, AS_PARAMETERS, set_count),
    FIELD(cf_model_spec, keep_function, AS_FLAG),
    FIELD(cf_model_spec, until, AS_TEXT),
    {0},
};

static const struct_field TIMES[] = {
    CHOICE(cf_times_request, method, method_name),
    CHOICE(cf_times_request, solver, solver_name),
    CHOICE(cf_times_request, only, spells_name),
    FIELD(cf_times_request, from, AS_TEXT),
    FIELD(cf_times_request, per_state, AS_FLAG),
    PAIRED(cf_times_request, at, AS_NUMBERS, at_count),
    FIELD(cf_times_request, sampling, AS_SAMPLING),
    FIELD(cf_times_request, sensitivity, AS_TEXT),
    {0},
};

static const struct_field STATIONARY[] = {
    CHOICE(cf_stationary_request, method, method_name),
    CHOICE(cf_stationary_request, solver, solver_name),
    FIELD(cf_stationary_request, from, AS_TEXT),
    FIELD(cf_stationary_request, given_clusters, AS_COUNT),
    FIELD(cf_stationary_request, together, AS_COUNT),
    FIELD(cf_stationary_request, moments, AS_COUNT),
    FIELD(cf_stationary_request, covariance, AS_FLAG),
    FIELD(cf_stationary_request, configurations, AS_FLAG),
    FIELD(cf_stationary_request, distributions, AS_FLAG),
    FIELD(cf_stationary_request, asymptotic, AS_FLAG),
    FIELD(cf_stationary_request, sampling, AS_SAMPLING),
    FIELD(cf_stationary_request, sensitivity, AS_TEXT),
    {0},
};

static const struct_field PASSAGE[] = {
    CHOICE(cf_passage_request, method, method_name),
    CHOICE(cf_passage_request, solver, solver_name),
    FIELD(cf_passage_request, from, AS_TEXT),
    FIELD(cf_passage_request, until, AS_TEXT),
    PAIRED(cf_passage_request, at, AS_NUMBERS, at_count),
    PAIRED(cf_passage_request, quantiles, AS_NUMBERS, quantile_count),
    FIELD(cf_passage_request, sampling, AS_SAMPLING),
    FIELD(cf_passage_request, sensitivity, AS_TEXT),
    {0},
};

static const struct_field EVOLVE[] = {
    CHOICE(cf_evolve_request, method, method_name),
    FIELD(cf_evolve_request, from, AS_TEXT),
    PAIRED(cf_evolve_request, at, AS_NUMBERS, at_count),
    PAIRED(cf_evolve_request, changes, AS_CHANGES, change_count),
    FIELD(cf_evolve_request, configurations, AS_FLAG),
    FIELD(cf_evolve_request, sampling, AS_SAMPLING),
    FIELD(cf_evolve_request, sensitivity, AS_TEXT),
    FIELD(cf_evolve_request, mass_action, AS_FLAG),
    {0},
};

static const struct_field SPECTRUM[] = {
    CHOICE(cf_spectrum_request, method, method_name),
    FIELD(cf_spectrum_request, count, AS_COUNT),
    FIELD(cf_spectrum_request, sensitivity, AS_TEXT),
    {0},
};

static const struct_field CORRELATION[] = {
    CHOICE(cf_correlation_request, method, method_name),
    FIELD(cf_correlation_request, of, AS_TEXT),
    PAIRED(cf_correlation_request, at, AS_NUMBERS, at_count),
    FIELD(cf_correlation_request, from, AS_TEXT),
    FIELD(cf_correlation_request, sensitivity, AS_TEXT),
    {0},
};

static const struct_field SIMULATE[] = {
    FIELD(cf_simulate_request, events, AS_WHOLE),
    FIELD(cf_simulate_request, warmup, AS_WHOLE),
    FIELD(cf_simulate_request, no_warmup, AS_FLAG),
    FIELD(cf_simulate_request, seed, AS_WHOLE),
    FIELD(cf_simulate_request, from, AS_TEXT),
    FIELD(cf_simulate_request, until, AS_TEXT),
    FIELD(cf_simulate_request, time, AS_POSITIVE),
    PAIRED(cf_simulate_request, observe, AS_OBSERVER, observer_data),
    {0},
};

static const struct_field EXPERIMENT[] = {
    FIELD(cf_experiment_request, seed, AS_WHOLE),
    FIELD(cf_experiment_request, warmup, AS_WHOLE),
    FIELD(cf_experiment_request, cells, AS_COUNT),
    FIELD(cf_experiment_request, frames, AS_COUNT),
    FIELD(cf_experiment_request, interval, AS_POSITIVE),
    FIELD(cf_experiment_request, detect, AS_TEXT),
    FIELD(cf_experiment_request, min_visible, AS_COUNT),
    FIELD(cf_experiment_request, sizes, AS_FLAG),
    FIELD(cf_experiment_request, spells, AS_FLAG),
    {0},
};

static const struct_field POWER[] = {
    FIELD(cf_power_request, ratio, AS_POSITIVE),
    FIELD(cf_power_request, power, AS_POSITIVE),
    FIELD(cf_power_request, level, AS_POSITIVE),
    FIELD(cf_power_request, interval, AS_POSITIVE),
    FIELD(cf_power_request, seed, AS_WHOLE),
    FIELD(cf_power_request, detect, AS_TEXT),
    FIELD(cf_power_request, min_visible, AS_COUNT),
    FIELD(cf_power_request, cells, AS_COUNT),
    FIELD(cf_power_request, frames, AS_COUNT),
    FIELD(cf_power_request, sizes, AS_FLAG),
    {0},
};

static const struct_field GROWTH[] = {
    FIELD(cf_growth_request, measure, AS_FLAG),
    CHOICE(cf_growth_request, solver, solver_name),
    {0},
};

static const struct_field EXPORT[] = {
    FIELD(cf_export_request, directory, AS_TEXT),
    CHOICE(cf_export_request, chain, chain_name),
    CHOICE(cf_export_request, to, format_name),
    FIELD(cf_export_request, only, AS_TEXT),
    FIELD(cf_export_request, from, AS_TEXT),
    FIELD(cf_export_request, gzip, AS_FLAG),
    FIELD(cf_export_request, overwrite, AS_FLAG),
    FIELD(cf_export_request, until, AS_TEXT),
    {0},
};

static const struct_field FIT[] = {
    FIELD(cf_fit_request, path, AS_TEXT),
    FIELD(cf_fit_request, table, AS_TABLE),
    FIELD(cf_fit_request, column, AS_TEXT),
    FIELD(cf_fit_request, by, AS_TEXT),
    FIELD(cf_fit_request, sheet, AS_TEXT),
    FIELD(cf_fit_request, histogram, AS_FLAG),
    FIELD(cf_fit_request, sizes, AS_FLAG),
    FIELD(cf_fit_request, min_visible, AS_COUNT),
    FIELD(cf_fit_request, separation_time, AS_POSITIVE),
    FIELD(cf_fit_request, recurrence_time, AS_POSITIVE),
    FIELD(cf_fit_request, time, AS_TEXT),
    FIELD(cf_fit_request, cell, AS_TEXT),
    FIELD(cf_fit_request, spells, AS_TEXT),
    FIELD(cf_fit_request, spell_table, AS_TABLE),
    FIELD(cf_fit_request, detect, AS_TEXT),
    FIELD(cf_fit_request, free, AS_TEXT),
    FIELD(cf_fit_request, replicate, AS_TEXT),
    FIELD(cf_fit_request, reference, AS_TEXT),
    {0},
};

static void destroy_model(PyObject *capsule) {
    cf_model_destroy(PyCapsule_GetPointer(capsule, MODEL_CAPSULE));
}

static void destroy_rates(PyObject *capsule) {
    cf_rates_destroy(PyCapsule_GetPointer(capsule, RATES_CAPSULE));
}

PyObject *core_model(PyObject *Py_UNUSED(module), PyObject *arguments) {
    CALL(self);
    PyObject *settings = NULL;
    PyObject *values = NULL;
    cf_model_spec spec = {0};
    cf_model *model = NULL;
    const bool made = PyArg_ParseTuple(arguments, "OO", &settings, &values) &&
                      call_begin(&self, settings) &&
                      fields_read(&self, values, SPEC, sizeof spec, &spec) &&
                      SUCCEEDS(&self, cf_model_create(self.context, &spec, &model));
    PyObject *capsule = made ? PyCapsule_New(model, MODEL_CAPSULE, destroy_model) : NULL;
    cf_model_destroy(capsule == NULL ? model : NULL);
    return capsule;
}

PyObject *core_rates(PyObject *Py_UNUSED(module), PyObject *arguments) {
    CALL(self);
    PyObject *settings = NULL;
    PyObject *values = NULL;
    cf_fit_request source = {0}; /* which has a path and a table */
    cf_rates *rates = NULL;
    const bool made =
        PyArg_ParseTuple(arguments, "OO", &settings, &values) && call_begin(&self, settings) &&
        fields_read(&self, values, FIT, sizeof source, &source) &&
        SUCCEEDS(&self, source.path != NULL
                            ? cf_rates_read(self.context, source.path, &rates)
                            : cf_rates_from_table(self.context, source.table, &rates));
    PyObject *capsule = made ? PyCapsule_New(rates, RATES_CAPSULE, destroy_rates) : NULL;
    cf_rates_destroy(capsule == NULL ? rates : NULL);
    return capsule;
}

static PyObject *texts_of(const cf_field *field) {
    PyObject *list = PyList_New((Py_ssize_t)field->rows);
    for (size_t row = 0; list != NULL && row < field->rows; row++) {
        PyObject *text = PyUnicode_DecodeUTF8(field->texts[row],
                                              (Py_ssize_t)strlen(field->texts[row]), "replace");
        if (text == NULL || PyList_SetItem(list, (Py_ssize_t)row, text) != 0) {
            Py_CLEAR(list);
        }
    }
    return list;
}

/* An array comes as its bytes and its shape. */
static PyObject *value_of(const cf_field *field) {
    const Py_ssize_t rows = (Py_ssize_t)field->rows;
    const Py_ssize_t columns = (Py_ssize_t)field->columns;
    switch (field->type) {
    case CF_FIELD_NUMBER:
        return PyFloat_FromDouble(field->number);
    case CF_FIELD_INTEGER:
        return PyLong_FromUnsignedLongLong(field->integer);
    case CF_FIELD_FLAG:
        return PyBool_FromLong(field->integer != 0);
    case CF_FIELD_TEXT:
        return PyUnicode_DecodeUTF8(field->texts[0], (Py_ssize_t)strlen(field->texts[0]),
                                    "replace");
    case CF_FIELD_TEXTS:
        return texts_of(field);
    default: {
        PyObject *bytes = PyByteArray_FromStringAndSize(
            (const char *)field->values, rows * columns * (Py_ssize_t)sizeof(double));
        return field->type == CF_FIELD_VECTOR ? Py_BuildValue("N(n)", bytes, rows)
                                              : Py_BuildValue("N(nn)", bytes, rows, columns);
    }
    }
}

static PyObject *fields_of(const cf_result *result) {
    PyObject *fields = PyDict_New();
    const cf_field *field = NULL;
    for (size_t place = 0; fields != NULL && (field = cf_result_field_at(result, place)) != NULL;
         place++) {
        PyObject *value = value_of(field);
        if (value == NULL || PyDict_SetItemString(fields, field->name, value) != 0) {
            Py_CLEAR(fields);
        }
        Py_XDECREF(value);
    }
    return fields;
}

typedef bool analysis_caller(call *self, const void *subject, PyObject *values, cf_result **result);

#define DEFINE_CALLER(name, FIELDS)                                                                \
    static bool ask_##name(call *self, const void *subject, PyObject *values,                      \
                           cf_result **result) {                                                   \
        cf_##name##_request request = {0};                                                         \
        return fields_read(self, values, FIELDS, sizeof request, &request) &&                      \
               SUCCEEDS(self, cf_##name(self->context, subject, &request, result));                \
    }

DEFINE_CALLER(times, TIMES)
DEFINE_CALLER(stationary, STATIONARY)
DEFINE_CALLER(passage, PASSAGE)
DEFINE_CALLER(evolve, EVOLVE)
DEFINE_CALLER(spectrum, SPECTRUM)
DEFINE_CALLER(correlation, CORRELATION)
DEFINE_CALLER(simulate, SIMULATE)
DEFINE_CALLER(experiment, EXPERIMENT)
DEFINE_CALLER(growth, GROWTH)
DEFINE_CALLER(export, EXPORT)
DEFINE_CALLER(fit, FIT)
DEFINE_CALLER(power, POWER)

static const struct {
    const char *name;
    analysis_caller *ask;
    bool takes_spec; /* in place of a model */
} ANALYSES[] = {
    {"times", ask_times},
    {"stationary", ask_stationary},
    {"passage", ask_passage},
    {"evolve", ask_evolve},
    {"spectrum", ask_spectrum},
    {"simulate", ask_simulate},
    {"growth", ask_growth},
    {"export", ask_export},
    {"fit", ask_fit, true},
    {"correlation", ask_correlation},
    {"experiment", ask_experiment, true},
    {"power", ask_power, true},
};

static const char *analysis_name(int value) {
    return (size_t)value < sizeof ANALYSES / sizeof *ANALYSES ? ANALYSES[value].name : NULL;
}

PyObject *core_analyse(PyObject *Py_UNUSED(module), PyObject *arguments) {
    CALL(self);
    PyObject *settings = NULL;
    PyObject *name = NULL;
    PyObject *given = NULL;
    PyObject *values = NULL;
    cf_model_spec spec = {0};
    cf_result *result = NULL;
    int which = 0;
    if (!PyArg_ParseTuple(arguments, "OOOO", &settings, &name, &given, &values) ||
        !call_begin(&self, settings) || !choice_read("the analysis", analysis_name, name, &which)) {
        return NULL;
    }
    const void *subject = !ANALYSES[which].takes_spec ? PyCapsule_GetPointer(given, MODEL_CAPSULE)
                          : fields_read(&self, given, SPEC, sizeof spec, &spec) ? &spec
                                                                                : NULL;
    PyObject *fields = subject != NULL && ANALYSES[which].ask(&self, subject, values, &result)
                           ? fields_of(result)
                           : NULL;
    cf_result_destroy(result);
    return fields;
}

enum {
    MOST_KERNELS = 20
};

/* Fits each spec of a list to the same data. Gives a list of their fields, and then the ranking's.
 */
PyObject *core_fit_kernels(PyObject *Py_UNUSED(module), PyObject *arguments) {
    CALL(self);
    PyObject *settings = NULL;
    PyObject *specs = NULL;
    PyObject *values = NULL;
    cf_result *results[MOST_KERNELS + 1] = {NULL};
    if (!PyArg_ParseTuple(arguments, "OO!O", &settings, &PyList_Type, &specs, &values) ||
        !call_begin(&self, settings)) {
        return NULL;
    }
    const Py_ssize_t count = PyList_Size(specs);
    bool done =
        count <= MOST_KERNELS ||
        raise_status(CF_ERROR_INPUT,
                     PyUnicode_FromFormat("kernel may list at most %d names", MOST_KERNELS));
    for (Py_ssize_t which = 0; done && which < count; which++) {
        cf_model_spec spec = {0};
        done = fields_read(&self, PyList_GetItem(specs, which), SPEC, sizeof spec, &spec) &&
               ask_fit(&self, &spec, values, &results[which]);
    }
    done =
        done && SUCCEEDS(&self, cf_fit_rank(self.context, results, (size_t)count, &results[count]));
    PyObject *list = done ? PyList_New(count + 1) : NULL;
    for (Py_ssize_t which = 0; list != NULL && which <= count; which++) {
        PyObject *fields = fields_of(results[which]);
        if (fields == NULL || PyList_SetItem(list, which, fields) != 0) {
            Py_CLEAR(list);
        }
    }
    for (size_t which = 0; which <= MOST_KERNELS; which++) {
        cf_result_destroy(results[which]);
    }
    return list;
}
