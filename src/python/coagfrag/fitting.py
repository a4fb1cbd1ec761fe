"""Fits. Counts in memory go through the library's one reader of tables, as a file's do."""
import csv
import itertools
import os
import tempfile
from collections.abc import Iterable, Mapping
from typing import Any, Optional, Union

from . import _core
from .errors import InputError
from .kernels import Kernel, Path, Progress, Rate, Rates, kernel_fields
from .result import Result, result_of

Counts = Union[Path, Iterable[Optional[float]], Mapping[Any, Any]]


def _columns(counts: Any, heading: str) -> dict[Any, Any]:
    if not isinstance(counts, Mapping) and not hasattr(counts, "columns"):
        return {heading: counts}
    columns = dict(counts.items())
    if any(isinstance(values, Iterable) for values in columns.values()):
        return columns
    return {"clusters": columns.keys(), "count": columns.values()}


def _write(columns: dict[Any, Any], path: str) -> None:
    with open(path, "w", encoding="utf-8", newline="") as file:
        # In quotes, no label can pass for a comment.
        table = csv.writer(file, quoting=csv.QUOTE_ALL)
        table.writerow(columns)
        table.writerows(["NA" if value is None else value for value in row]
                        for row in itertools.zip_longest(*columns.values(), fillvalue=""))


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
    request = dict(column=column if column is None or isinstance(column, str) else ",".join(column),
                   by=by, histogram=histogram, sizes=sizes, sheet=sheet, min_visible=min_visible,
                   separation_time=separation_time, recurrence_time=recurrence_time)
    if isinstance(counts, (str, os.PathLike)):
        return result_of(_core.analyse(settings, "fit", spec, dict(request, path=counts)))
    columns = _columns(counts, "size" if sizes else "clusters")
    if isinstance(particles, Iterable):
        columns["particles"], spec["particles"] = particles, None
    with tempfile.TemporaryDirectory() as folder:
        path = os.path.join(folder, "counts.csv")
        _write(columns, path)
        try:
            return result_of(_core.analyse(settings, "fit", spec, dict(request, path=path)))
        except InputError as error:
            error.args = (str(error).replace(path, "the counts (as a table under its header)"),)
            raise
