"""SciPy on the symmetric system of the constant kernel: scipy_peer.py N cg|spsolve|mmwrite [more].

Only the call itself is timed. `cg` takes the known answer, and the least number of steps that
comes within 1e-10 of it. `mmwrite` writes the generator to the file that it is given.
"""
import ctypes
import json
import os
import sys
import time
from typing import Any

import numpy
from scipy import io, sparse
from scipy.sparse import linalg

from measure import BUILD

TOGETHER, SYMMETRIC, GENERATOR = 1, 1, 2


class Spec(ctypes.Structure):
    _fields_ = [("size", ctypes.c_size_t), ("particles", ctypes.c_int), ("cap", ctypes.c_int),
                ("a", ctypes.c_double)]


class Matrix(ctypes.Structure):
    _fields_ = [("rows", ctypes.c_int64), ("columns", ctypes.c_int64),
                ("start", ctypes.POINTER(ctypes.c_int64)),
                ("column", ctypes.POINTER(ctypes.c_int64)),
                ("value", ctypes.POINTER(ctypes.c_double))]


def load(particles: int, form: int) -> tuple[Any, Any]:
    library = ctypes.CDLL(str(BUILD / "src" / "libcoagfrag.so"))
    context, model, chain = (ctypes.c_void_p() for _ in range(3))
    arrays = ctypes.POINTER(Matrix)()
    spec = Spec(ctypes.sizeof(Spec), particles, 0, 1)
    if (library.cf_context_create(ctypes.byref(context))
            or library.cf_model_create(context, ctypes.byref(spec), ctypes.byref(model))
            or library.cf_chain_create(context, model, TOGETHER, ctypes.byref(chain))
            or library.cf_matrix_create(context, chain, form, ctypes.c_uint64(0),
                                        ctypes.c_uint64(2**64 - 1), ctypes.byref(arrays))):
        raise SystemExit("could not make the matrix")
    view = numpy.ctypeslib.as_array
    rows = arrays.contents.rows
    start = view(arrays.contents.start, (rows + 1,))
    matrix = sparse.csr_matrix((view(arrays.contents.value, (start[-1],)).copy(),
                                view(arrays.contents.column, (start[-1],)).astype("int32"),
                                start.astype("int32")), shape=(rows, rows))
    library.cf_matrix_destroy(arrays)
    weights = numpy.zeros(rows)
    if library.cf_chain_weights(context, chain, ctypes.c_void_p(weights.ctypes.data)):
        raise SystemExit("could not make the weights")
    return matrix, numpy.sqrt(weights)


def time_cg(matrix: Any, b: Any, answer: float) -> tuple[float, float]:
    jacobi = sparse.diags(1 / matrix.diagonal())
    marks = []
    started = time.perf_counter()
    linalg.cg(matrix, b, M=jacobi, atol=0, maxiter=100,
              callback=lambda x: marks.append((time.perf_counter() - started, float(b @ x))))
    return next(mark for mark in marks if abs(mark[1] / answer - 1) <= 1e-10)


def main() -> None:
    job = sys.argv[2]
    matrix, b = load(int(sys.argv[1]), GENERATOR if job == "mmwrite" else SYMMETRIC)
    started = time.perf_counter()
    if job == "cg":
        elapsed, value = time_cg(matrix, b, float(sys.argv[3]))
    elif job == "spsolve":
        value = b @ linalg.spsolve(matrix, b, permc_spec="MMD_AT_PLUS_A")
        elapsed = time.perf_counter() - started
    else:
        io.mmwrite(sys.argv[3], matrix, precision=17, symmetry="general")
        elapsed, value = time.perf_counter() - started, os.path.getsize(sys.argv[3])
    print(json.dumps({"seconds": elapsed, "value": value}))


if __name__ == "__main__":
    main()
