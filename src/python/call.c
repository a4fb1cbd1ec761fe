/* The library's hooks, and the interpreter's lock. An exception in a hook stays set on its thread,
 * and cancels the call. */
#include "python/binding.h"

#include <math.h>
#include <time.h>

/* Seconds between two looks at the interpreter, each of which may wait for its lock. */
static const double CHECK_INTERVAL = 0.05;

/* A model's function may be called in a later call than the one that made the model. */
static _Thread_local call *current;

static bool is_due(call *self) {
    struct timespec time;
    (void)clock_gettime(CLOCK_MONOTONIC, &time);
    const double now = (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
    const bool due = now - self->last_check >= CHECK_INTERVAL;
    self->last_check = due ? now : self->last_check;
    return due;
}

static bool check_signals(void *data) {
    call *self = data;
    if (!self->raised && is_due(self)) {
        /* A call that holds the lock gives other threads their turn here. */
        PyThreadState *state = self->released != NULL ? self->released : PyEval_SaveThread();
        PyEval_RestoreThread(state);
        self->raised = PyErr_CheckSignals() != 0;
        self->released = self->released != NULL ? PyEval_SaveThread() : NULL;
        self->reports = true;
    }
    return self->raised;
}

static void finish_hook(call *self, PyObject *returned) {
    self->raised = returned == NULL;
    Py_XDECREF(returned);
}

static void report_progress(void *data, const char *stage, double fraction) {
    call *self = data;
    if (self->reports && !self->raised) {
        const PyGILState_STATE state = PyGILState_Ensure();
        finish_hook(self, PyObject_CallFunction(self->progress, "sd", stage, fraction));
        PyGILState_Release(state);
        self->reports = false;
    }
}

static void log_notice(void *data, const char *text) {
    call *self = data;
    if (!self->raised) {
        const PyGILState_STATE state = PyGILState_Ensure();
        PyObject *errors = PyImport_ImportModule("coagfrag.errors");
        finish_hook(self, errors != NULL ? PyObject_CallMethod(errors, "notice", "s", text) : NULL);
        Py_XDECREF(errors);
        PyGILState_Release(state);
    }
}

void call_rates(void *data, int i, int j, double a, double *coag, double *frag) {
    call *self = current;
    const PyGILState_STATE state = PyGILState_Ensure();
    PyObject *pair = self->raised ? NULL : PyObject_CallFunction(data, "iid", i, j, a);
    self->raised = pair == NULL || !PyArg_Parse(pair, "(dd)", coag, frag);
    if (self->raised && pair != NULL) {
        PyErr_Clear();
        PyErr_Format(PyExc_TypeError,
                     "the kernel gave %.100R for sizes (%d,%d), where (C, F) must be two numbers",
                     pair, i, j);
    }
    Py_XDECREF(pair);
    PyGILState_Release(state);
    *coag = self->raised ? (double)NAN : *coag; /* which ends the table at once */
}

void call_observe(void *data, const cf_event *event) {
    static const char *const kinds[] = {
        [CF_EVENT_START] = "start", [CF_EVENT_MERGE] = "merge", [CF_EVENT_SPLIT] = "split"};
    call *self = data;
    if (!self->raised) {
        finish_hook(self, PyObject_CallFunction(self->observe, "dsiii(ii)O", event->time,
                                                kinds[event->kind], event->i, event->j,
                                                event->clusters, event->tagged[0], event->tagged[1],
                                                event->together ? Py_True : Py_False));
    }
}

bool raise_status(cf_status status, PyObject *message) {
    PyObject *errors = message != NULL ? PyImport_ImportModule("coagfrag.errors") : NULL;
    PyObject *error =
        errors != NULL ? PyObject_CallMethod(errors, "error_of", "iO", (int)status, message) : NULL;
    if (error != NULL) {
        PyErr_SetObject((PyObject *)Py_TYPE(error), error);
    }
    Py_XDECREF(error);
    Py_XDECREF(errors);
    Py_XDECREF(message);
    return false;
}

/* A call with a function of the user's keeps the lock, since each of its many turns would otherwise
 * wait for it. */
void call_release(call *self) {
    self->outer = current;
    current = self;
    self->released = !self->calls_back && self->observe == NULL ? PyEval_SaveThread() : NULL;
}

bool call_resume(call *self, cf_status status) {
    current = current == self ? self->outer : current;
    if (self->released != NULL) {
        PyEval_RestoreThread(self->released);
        self->released = NULL;
    }
    return !self->raised &&
           (status == CF_OK ||
            raise_status(status, PyUnicode_DecodeFSDefault(cf_context_message(self->context))));
}

bool call_begin(call *self, PyObject *settings) {
    typedef struct {
        size_t size;
        double tol;
        int threads;
        uint64_t max_memory;
    } options;
    static const struct_field fields[] = {FIELD(options, tol, AS_POSITIVE),
                                          FIELD(options, threads, AS_COUNT),
                                          FIELD(options, max_memory, AS_WHOLE),
                                          {0}};
    options given = {0};
    self->kept = PyList_New(0);
    if (self->kept == NULL || !fields_read(self, settings, fields, sizeof given, &given) ||
        !call_resume(self, cf_context_create(&self->context)) ||
        !call_resume(self,
                     given.tol > 0 ? cf_context_set_tolerance(self->context, given.tol) : CF_OK) ||
        !call_resume(self, cf_context_set_threads(self->context, given.threads))) {
        return false;
    }
    self->progress = PyDict_GetItemString(settings, "progress");
    self->reports = true;
    (void)is_due(self);
    cf_context_set_max_memory(self->context, given.max_memory);
    cf_context_set_cancel(self->context, check_signals, self);
    cf_context_set_notice(self->context, log_notice, self);
    if (self->progress != NULL && self->progress != Py_None) {
        cf_context_set_progress(self->context, report_progress, self);
    }
    return true;
}

void call_end(call *self) {
    cf_context_destroy(self->context);
    Py_XDECREF(self->kept);
}

PyObject *call_keep(call *self, PyObject *object) {
    const bool kept = object != NULL && PyList_Append(self->kept, object) == 0;
    Py_XDECREF(object);
    return kept ? object : NULL;
}
