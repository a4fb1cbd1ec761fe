"""The ways to give a kernel, as the fields of the library's spec."""
import inspect
import numbers
import os
from collections.abc import Callable, Iterable
from typing import Any, Optional, Union

import numpy

from . import _core
from .errors import InputError

Path = Union[str, "os.PathLike[str]"]
Kernel = Union[str, Callable[..., tuple[float, float]]]
Rate = Union[str, float, Callable[..., float]]
Rates = Union[Path, Iterable[tuple[int, int, float, float]]]
Progress = Callable[[str, float], object]

RATE_ENTRY = numpy.dtype([("i", numpy.intc), ("j", numpy.intc), ("coag", float), ("frag", float)])


def takes_strength(function: Callable[..., Any]) -> bool:
    """Whether it must be called as f(i, j, a). A third argument with a default keeps that."""
    try:
        inspect.signature(function).bind(1, 1)
    except TypeError:
        return True
    except ValueError:  # it has no signature, as NumPy's ufuncs have none
        return False
    return False


def _with_strength(function: Callable[..., Any]) -> Callable[[int, int, float], Any]:
    if takes_strength(function):
        return function
    return lambda i, j, a: function(i, j)


def _table(settings: dict[str, Any], rates: Rates) -> object:
    if isinstance(rates, (str, os.PathLike)):
        return _core.rates(settings, os.fsencode(rates), True)
    rows = [tuple(row) for row in rates]
    for row in rows:
        if len(row) != 4 or not all(0 < size < 2 ** 31 and size == int(size) for size in row[:2]):
            raise InputError(f"a row of rates is {row}, but must be two sizes, coag and frag")
    return _core.rates(settings, numpy.array(rows, RATE_ENTRY).tobytes(), False)


def kernel_fields(settings: dict[str, Any], kernel: Optional[Kernel], coag: Optional[Rate],
                  frag: Optional[Rate], weights: Optional[str],
                  rates: Optional[Rates]) -> dict[str, Any]:
    given: dict[str, Any] = dict(kernel=kernel, coag=coag, frag=frag, weights=weights)
    fields = {name: repr(float(value)) if isinstance(value, numbers.Real) else value
              for name, value in given.items()}
    fields["rates"] = None if rates is None else _table(settings, rates)
    halves = {name: _with_strength(fields.pop(name))
              for name in ("coag", "frag") if callable(fields[name])}
    if callable(kernel):
        if coag is not None or frag is not None:
            raise InputError("the kernel is given in two ways; choose kernel, or coag and frag")
        fields["rate_function"] = _with_strength(fields.pop("kernel"))
    elif halves:
        if frag is None:
            raise InputError("a function for coag needs frag beside it; 0 is pure coagulation")
        # The library puts an expression in the place of either default.
        merging = halves.get("coag", lambda i, j, a: 1)
        splitting = halves.get("frag", lambda i, j, a: 0)
        fields["rate_function"] = lambda i, j, a: (merging(i, j, a), splitting(i, j, a))
    return fields
