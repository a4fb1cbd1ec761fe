"""The ways to give a kernel, as the fields of the library's spec."""
import inspect
import numbers
import os
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Optional, Union

from . import _core
from .errors import InputError
from .frames import named_levels
from .tables import Path, columns_of, table_of

Kernel = Union[str, Callable[..., tuple[float, float]]]
Rate = Union[str, float, Callable[..., float]]
Rates = Union[Path, Iterable[Any]]
Parameters = Mapping[str, float]
Progress = Callable[[str, float], object]


def strength_parameter(function: Callable[..., Any]) -> Optional[inspect.Parameter]:
    """The one that is named a, or else a third that has no default."""
    try:
        parameters = inspect.signature(getattr(function, "pyfunc", function)).parameters
    except ValueError:  # it has no signature, as NumPy's ufuncs have none
        return None
    later = [each for each in list(parameters.values())[2:] if each.name == "a" or (
        each.default is each.empty and each.kind <= each.POSITIONAL_OR_KEYWORD)]
    if any(each.name == "N" for each in later):
        raise InputError("a kernel's function takes (i, j) or (i, j, a), and is not given N")
    return later[0] if later else None


def _with_strength(function: Callable[..., Any]) -> Callable[[int, int, float], Any]:
    parameter = strength_parameter(function)
    if parameter is None:
        return lambda i, j, a: function(i, j)
    if parameter.name == "a" and parameter.kind != parameter.POSITIONAL_ONLY:
        return lambda i, j, a: function(i, j, a=a)
    return function


def _table(settings: dict[str, Any], rates: Rates) -> object:
    if isinstance(rates, (str, os.PathLike)):
        return _core.rates(settings, {"path": rates})
    columns = named_levels(rates) + columns_of(rates, ["i", "j", "coag", "frag"])
    return _core.rates(settings, {"table": table_of(columns)})


def set_field(parameters: Optional[Parameters]) -> list[tuple[str, float]]:
    if parameters is not None and not hasattr(parameters, "items"):
        raise InputError(f"set is {parameters!r}, but must map names to values: {{'b': 0.5}}")
    return [] if parameters is None else list(parameters.items())


def kernel_fields(settings: dict[str, Any], kernel: Union[Kernel, Iterable[str], None],
                  coag: Optional[Rate], frag: Optional[Rate], weights: Optional[str],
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
