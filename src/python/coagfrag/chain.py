"""A chain's states, matrix and operator, for those who bring their own solver."""
import operator
import threading
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy
from numpy.typing import NDArray

from . import _core


class State(NamedTuple):
    """The sizes of the tagged clusters (0 where there is none), and the other clusters."""
    tagged: tuple[int, int]
    rank: int
    parts: tuple[int, ...]


class Chain:
    """The states of a chain, less the absorbing one. `Model.chain` makes it."""

    def __init__(self, settings: dict[str, Any], model: object, particles: int, kind: str) -> None:
        self.kind = kind
        self._settings = settings
        self._model = model  # which the handle borrows
        self._particles = particles
        self._handle, self._rows = _core.chain(settings, model, kind)

    def __len__(self) -> int:
        return self._rows

    def __repr__(self) -> str:
        return f"<{self.kind} chain of {self._particles} particles, with {self._rows:,} states>"

    def __getitem__(self, row: int) -> State:
        if not -self._rows <= operator.index(row) < self._rows:
            raise IndexError(f"there is no row {row}; the chain has {self._rows}")
        row = operator.index(row) % self._rows
        parts = numpy.empty(self._particles, numpy.intc)
        tagged, rank, count = _core.state(self._settings, self._handle, row, parts)
        return State(tagged, rank, tuple(parts[:count].tolist()))

    def __iter__(self) -> Iterator[State]:
        return (self[row] for row in range(self._rows))

    def states(self) -> list[State]:
        """Every state, by row. For a large chain, `tagged` and `ranks` are far smaller."""
        return list(self)

    def _labels(self) -> tuple[NDArray[numpy.intc], NDArray[numpy.uint64]]:
        tagged = numpy.empty((self._rows, 2), numpy.intc)
        ranks = numpy.empty(self._rows, numpy.uint64)
        _core.labels(self._settings, self._handle, tagged, ranks,
                     numpy.empty(self._particles, numpy.intc))
        return tagged, ranks

    def tagged(self) -> NDArray[numpy.intc]:
        """The two tagged sizes of each row."""
        return self._labels()[0]

    def ranks(self) -> NDArray[numpy.uint64]:
        """The rank of each row's other clusters."""
        return self._labels()[1]

    def weights(self) -> NDArray[numpy.float64]:
        """p*: the steady state given the spell; for the configuration chain, the steady state."""
        weights = numpy.empty(self._rows)
        _core.weights(self._settings, self._handle, weights)
        return weights

    def matrix(self, form: str = "system") -> Any:
        """A `scipy.sparse.csr_matrix`.

        "system" is A, minus the generator without the absorbing state, and "symmetric" is A scaled
        by the roots of p*. "generator" (Q) and "jump" (T) have the absorbing state last.
        """
        from scipy.sparse import csr_matrix
        values, columns, starts = _core.matrix(self._settings, self._handle, form)
        start = numpy.frombuffer(starts, numpy.int64)
        return csr_matrix((numpy.frombuffer(values), numpy.frombuffer(columns, numpy.int64), start),
                          shape=(len(start) - 1,) * 2)

    def operator(self) -> Any:
        """A as a `scipy.sparse.linalg.LinearOperator`, which stores no matrix."""
        from scipy.sparse.linalg import LinearOperator
        handle = _core.operator(self._settings, self._handle)
        workspace = threading.Lock()

        def apply(x: NDArray[Any], transposed: bool = False) -> Any:
            if numpy.iscomplexobj(x):
                return apply(x.real, transposed) + 1j * apply(x.imag, transposed)
            vector = numpy.array(x, float).reshape(self._rows)
            with workspace:
                _core.apply(self._settings, handle, vector, transposed)
            return vector

        return LinearOperator((self._rows,) * 2, apply, lambda x: apply(x, True), dtype=float)
