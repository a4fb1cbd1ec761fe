#include "python/binding.h"

#include <omp.h>
#include <pthread.h>

static PyMethodDef FUNCTIONS[] = {
    {"model", core_model, METH_VARARGS},
    {"rates", core_rates, METH_VARARGS},
    {"analyse", core_analyse, METH_VARARGS},
    {"chain", core_chain, METH_VARARGS},
    {"state", core_state, METH_VARARGS},
    {"labels", core_labels, METH_VARARGS},
    {"weights", core_weights, METH_VARARGS},
    {"matrix", core_matrix, METH_VARARGS},
    {"operator", core_operator, METH_VARARGS},
    {"apply", core_apply, METH_VARARGS},
    {"rank", core_rank, METH_VARARGS},
    {"fit_kernels", core_fit_kernels, METH_VARARGS},
    {0},
};

static PyModuleDef MODULE = {PyModuleDef_HEAD_INIT, "coagfrag._core", .m_methods = FUNCTIONS};

/* A child of multiprocessing would wait for ever on OpenMP's threads, which a fork does not copy.
 */
static void end_threads(void) {
    (void)omp_pause_resource_all(omp_pause_soft);
}

PyMODINIT_FUNC PyInit__core(void);

PyMODINIT_FUNC PyInit__core(void) {
    if (pthread_atfork(end_threads, NULL, NULL) != 0) {
        return PyErr_NoMemory();
    }
    PyObject *module = PyModule_Create(&MODULE);
    if (module != NULL && PyModule_AddStringConstant(module, "version", cf_version()) != 0) {
        Py_CLEAR(module);
    }
    return module;
}
