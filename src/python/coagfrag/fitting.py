"""Fits, to counts in a file or in memory."""
import os
from collections.abc import Iterable, Mapping
from typing import Any, Optional, Union

from . import _core
from .errors import warn
from .kernels import Kernel, Progress, Rate, Rates, kernel_fields
from .result import Result, result_of
from .tables import Columns, Path, as_file, columns_of, is_list

Counts = Union[Path, Iterable[Any], Mapping[Any, Any]]


def _columns(counts: Any, particles: Any, histogram: bool, sizes: bool) -> Columns:
    series = hasattr(counts, "items") and getattr(counts, "ndim", 0) == 1
    if series and not histogram and isinstance(particles, int) and all(
            label in range(1, particles + 1) for label in counts.index):
        warn("Each entry of the Series was taken as one cell. If it comes from value_counts(), "
             "add histogram=True.")
    if (series and histogram) or (isinstance(counts, Mapping) and not any(
            isinstance(key, str) or is_list(value) for key, value in counts.items())):
        return columns_of(list(counts.items()), ["clusters", "count"])
    return columns_of(counts, ["size"] if sizes else ["clusters", "count"][:1 + histogram])


def _heading(name: str, wanted: list[str]) -> str:
    """A comma would part the name in a list, and a number would pass for a row."""
    if name in wanted:
        return name.replace(",", ";") if len(wanted) > 1 else name
    return f"column {name}" if name.lstrip("+-.")[:1].isdigit() else name


def fit(counts: Counts, particles: Union[int, Iterable[int], None] = None, *,
        column: Union[str, Iterable[str], None] = None, by: Optional[str] = None,
        histogram: bool = False, sizes: bool = False, sheet: Optional[str] = None,
        min_visible: Optional[int] = None, separation_time: Optional[float] = None,
        recurrence_time: Optional[float] = None, kernel: Optional[Kernel] = None,
        max_size: Optional[int] = None, coag: Optional[Rate] = None, frag: Optional[Rate] = None,
        weights: Optional[str] = None, rates: Optional[Rates] = None,
        rate_scale: Optional[float] = None, tol: Optional[float] = None,
        threads: Optional[int] = None, max_memory: Optional[float] = None,
        progress: Optional[Progress] = None) -> Result:
    """The a of greatest likelihood, with its interval and the times that follow.

    `counts` is the path of a table; the number of clusters in each cell; a mapping from a number of
    clusters to its cells; or a table in memory, as a dict of columns or a DataFrame. With counts in
    memory, `particles` may give each cell's own N. `by`, or several names in `column`, compares
    groups. The kernel is given as for a `Model`.
    """
    settings = dict(tol=tol, threads=threads, max_memory=max_memory, progress=progress)
    spec = dict(kernel_fields(settings, kernel, coag, frag, weights, rates), particles=particles,
                max_size=max_size, rate_scale=rate_scale)
    request = dict(by=by, histogram=histogram, sizes=sizes, sheet=sheet, min_visible=min_visible,
                   separation_time=separation_time, recurrence_time=recurrence_time)
    names: Any = column
    wanted = [str(name) for name in (names if is_list(names) else [names]) if name is not None]
    if isinstance(counts, (str, os.PathLike)):
        request.update(path=os.fspath(counts), column=",".join(wanted) or None)
        return result_of(_core.analyse(settings, "fit", spec, request))
    columns = _columns(counts, particles, histogram, sizes)
    if not wanted and len(columns) == 1 and columns[0][0] != "clusters":
        wanted = [columns[0][0]]
    columns = [(name if name == str(by) else _heading(name, wanted), cells)
               for name, cells in columns]
    if isinstance(particles, Iterable):
        columns.append(("particles", list(particles)))
        spec["particles"] = None
    with as_file(columns) as path:
        listed = ",".join(_heading(name, wanted) for name in wanted)
        request.update(path=path, column=listed or None)
        return result_of(_core.analyse(settings, "fit", spec, request))
