"""Each question at N = 32, as a whole process, beside SciPy's solve alone on the exported matrix.

Both are in CPU seconds on one thread. An iteration of SciPy's is told the answer, and is timed to
its first step within 1e-10 of it. `spsolve` is left out, since it takes seconds at this size; the
suite `peers` has it. Patterns limit the rows, as for speed_map.py.
"""
import csv
import dataclasses
import inspect
import pathlib
import re
import sys
import tempfile
import time
from typing import Any, Callable, Sequence

import numpy
from scipy import io, sparse
from scipy.sparse import linalg

from measure import agree, coagfrag, cpu_seconds, heading, row, seconds

PARTICLES = 32
TOLERANCE = 1e-10
REPEATS = 5
# SciPy 1.12 renamed it.
RELATIVE_TOLERANCE = "rtol" if "rtol" in inspect.signature(linalg.cg).parameters else "tol"


def as_vector(column: Any) -> Any:
    return sparse.coo_matrix(column).toarray().ravel()


class Export:
    """What `coagfrag export` writes. A is -Q without the absorbing state."""

    def __init__(self, model: str, chain: str) -> None:
        with tempfile.TemporaryDirectory() as name:
            folder = pathlib.Path(name)
            coagfrag(f"export -N {PARTICLES} {model} --chain {chain} --force -o {folder}")
            files = {path.stem: io.mmread(path) for path in folder.glob("*.mtx")
                     if path.stem in ("Q", "S", "weights", "arrival")}
            with open(folder / "states.csv") as states:
                self.clusters = numpy.array([state["parts"].count("+") + 1.0
                                             for state in csv.DictReader(states)])
        size = len(self.clusters)
        self.A = -files["Q"].tocsr()[:size, :size]
        self.S = files["S"].tocsr() if "S" in files else None
        self.weights = as_vector(files["weights"])
        self.arrival = as_vector(files["arrival"]) if "arrival" in files else None
        self.monomers = (self.clusters == PARTICLES).astype(float)


# From the export and our own output: SciPy's seconds, by the name of its method.
Peer = Callable[[Export, Any], dict[str, float]]


class Reached(Exception):
    pass


def iterate(method: str, matrix: Any, b: Any, figure: Callable[[Any], float],
            answer: float) -> tuple[float, Any]:
    """The seconds, with Jacobi's preconditioner, and the solution. Checks are not timed."""
    started = elapsed = 0.0

    def check(x: Any) -> None:
        nonlocal started, elapsed
        elapsed += time.thread_time() - started
        if abs(figure(x) / answer - 1) <= TOLERANCE:
            raise Reached(x)
        started = time.thread_time()

    started = time.thread_time()
    try:
        getattr(linalg, method)(matrix, b, M=sparse.diags(1 / matrix.diagonal()), atol=0,
                                maxiter=2000, callback=check, **{RELATIVE_TOLERANCE: 0})
    except Reached as reached:
        return elapsed, reached.args[0]
    raise SystemExit(f"SciPy's {method} did not reach {answer!r}")


def direct(call: Callable[[], Any], answer: float) -> float:
    """The seconds of a call that returns the figure."""
    started = time.thread_time()
    value = call()
    elapsed = time.thread_time() - started
    agree(value, answer)
    return elapsed


def residual_time(chain: Export, ours: Any) -> dict[str, float]:
    answer = ours["separation"]["residual"]
    if chain.S is None:
        ones = numpy.ones(len(chain.weights))
        return {"bicgstab": iterate("bicgstab", chain.A, ones, chain.weights.dot, answer)[0]}
    root = numpy.sqrt(chain.weights)
    return {"cg": iterate("cg", chain.S, root, root.dot, answer)[0]}


def survival(chain: Export, ours: Any) -> dict[str, float]:
    forward = (-ours["at"][0] * chain.A.T).tocsr()
    return {"expm_multiply": direct(lambda: linalg.expm_multiply(forward, chain.arrival).sum(),
                                    ours["separation"]["survival"][0])}


def steady_state(chain: Export, ours: Any) -> dict[str, float]:
    """The likeliest state is pinned, which SciPy is told."""
    pin = chain.weights.argmax()
    rest = numpy.arange(len(chain.weights)) != pin

    def mean(x: Any) -> float:
        return float((chain.clusters[rest] @ x + chain.clusters[pin]) / (x.sum() + 1))

    return {"bicgstab": iterate("bicgstab", chain.A[rest][:, rest].T.tocsr(),
                                -chain.A[pin].toarray()[0, rest], mean,
                                ours["clusters"]["mean"])[0]}


def evolution(chain: Export, ours: Any) -> dict[str, float]:
    forward = (-ours["at"][0] * chain.A.T).tocsr()
    return {"expm_multiply": direct(
        lambda: chain.clusters @ linalg.expm_multiply(forward, chain.monomers),
        ours["mean_clusters"][0])}


def passage(chain: Export, ours: Any) -> dict[str, float]:
    """The mean and the second moment, for a target of the form clusters<=K."""
    before = chain.clusters > int(ours["until"].split("<=")[1])
    matrix, start = chain.A[before][:, before], chain.monomers[before]
    first, x = iterate("bicgstab", matrix, numpy.ones(len(start)), start.dot, ours["mean"])
    # The second solve is judged by itself, and not by what the first one left.
    x = linalg.lgmres(matrix, numpy.ones(len(start)), x, atol=0, **{RELATIVE_TOLERANCE: 1e-13})[0]
    second, _ = iterate("bicgstab", matrix, x, start.dot, (ours["mean"] ** 2 + ours["sd"] ** 2) / 2)
    return {"bicgstab": first + second}


def correlation_time(chain: Export, ours: Any) -> dict[str, float]:
    """S is singular, but the right side is in its range."""
    b = numpy.sqrt(chain.weights) * (chain.clusters - chain.weights @ chain.clusters)
    return {"cg": iterate("cg", chain.S, b, (b / (b @ b)).dot, ours["correlation_time"])[0]}


def slowest_rates(chain: Export, ours: Any) -> dict[str, float]:
    """A symmetric matrix needs only half the digits in its residuals. Lanczos may miss a repeat."""
    count = len(ours["rates"]) + 1
    start = numpy.random.default_rng(0).random(chain.A.shape[0])
    if chain.S is None:
        return {"eigs": direct(lambda: numpy.sort(linalg.eigs(
            chain.A, count, which="SR", v0=start, tol=TOLERANCE)[0].real)[1], ours["gap"])}
    return {"eigsh": direct(lambda: numpy.sort(linalg.eigsh(
        chain.S, count, which="SA", v0=start, tol=TOLERANCE ** 0.5, return_eigenvectors=False))[1],
        ours["gap"])}


@dataclasses.dataclass
class Question:
    job: str
    model: str
    chain: str
    peer: Peer


CONSTANT, BROWNIAN = "-a 0.3", "-k brownian -a 0.3"
ONE_WAY = "--coag i+j --frag 'a/(i*j)' -a 30"
QUESTIONS = [
    *(Question("times --only separation", model, "together", residual_time)
      for model in (CONSTANT, BROWNIAN, ONE_WAY)),
    *(Question("times --only separation --at 1", model, "together", survival)
      for model in (CONSTANT, BROWNIAN, ONE_WAY)),
    *(Question("stationary", model, "configuration", steady_state)
      for model in (CONSTANT, BROWNIAN, ONE_WAY)),
    *(Question("evolve --at 1", model, "configuration", evolution)
      for model in (CONSTANT, BROWNIAN, ONE_WAY)),
    *(Question("passage --until 'clusters<=3'", model, "configuration", passage)
      for model in (CONSTANT, BROWNIAN, ONE_WAY)),
    *(Question(f"spectrum --count {count}", model, "configuration", slowest_rates)
      for count in (3, 20) for model in (CONSTANT, BROWNIAN, "-k ewens", ONE_WAY)),
    *(Question("correlation", model, "configuration", correlation_time)
      for model in (CONSTANT, BROWNIAN))]


def beside_scipy(patterns: Sequence[str] = ()) -> None:
    heading(f"Beside SciPy, at N = {PARTICLES}", "job", "our time", "less loading",
            "SciPy's method", "its solve", "ratio")
    loading = min(cpu_seconds("stationary -N 2") for _ in range(2 * REPEATS))
    exports: dict[tuple[str, str], Export] = {}
    for question in QUESTIONS:
        if not all(re.search(each, f"{question.job} {question.model}") for each in patterns):
            continue
        key = question.model, question.chain
        exports[key] = exports.get(key) or Export(*key)
        job = f"{question.job} -N {PARTICLES} {question.model}"
        output = coagfrag(job).output
        ours = min(cpu_seconds(job) for _ in range(REPEATS))
        turns: list[dict[str, float]] = []
        while len(turns) < REPEATS and sum(sum(turn.values()) for turn in turns) < 1:
            turns.append(question.peer(exports[key], output))
        best, method = min((each, name) for turn in turns for name, each in turn.items())
        own = max(ours - loading, 0)  # it gives no ratio if it is lost in the noise
        row(f"`{question.job} {question.model}`", seconds(ours), seconds(own),
            f"`{method}`", seconds(best), f"{best / own:.1f}" if own > loading / 10 else "")


if __name__ == "__main__":
    beside_scipy(sys.argv[1:])
