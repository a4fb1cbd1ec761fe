"""Fits, to counts, movies and spells in a file or in memory."""
import numbers
import os
from collections.abc import Iterable, Mapping
from typing import Any, Optional, Union

from .frames import has_index, index_holds_counts, named_levels
from .kernels import Kernel, Parameters, Progress, Rate, Rates, kernel_fields, set_field
from .ranking import fit_kernels
from .result import Result
from .tables import Columns, Path, columns_of, is_list, table_of

Counts = Union[Path, Iterable[Any], Mapping[Any, Any]]

_MOST_PARTICLES = 200_000


def _columns(counts: Any, histogram: bool, sizes: bool) -> Columns:
    if has_index(counts) and counts.ndim == 1:
        return [("" if counts.name is None else str(counts.name), list(counts))]
    if isinstance(counts, Mapping) and not any(
            isinstance(key, str) or is_list(value) for key, value in counts.items()):
        return columns_of(list(counts.items()), ["clusters", "count"])
    return columns_of(counts, ["size"] if sizes else ["clusters", "count"][:1 + histogram])


def _as_histogram(counts: Any, columns: Columns, fitted: Columns,
                  labels: tuple[Optional[str], ...]) -> tuple[Columns, list[str]]:
    """A table whose index holds numbers of clusters; and the columns to ask for."""
    outer = named_levels(counts)[:-1 if counts.index.names[-1] is not None else None]
    kept = [column for column in columns if column[0] in ("N", "particles", *labels)]
    bins = outer + kept + [("clusters", list(counts.index.get_level_values(-1)))]
    if len(fitted) > 1:
        return bins + fitted, [name for name, _ in fitted]
    heading = fitted[0][0]
    return bins + [(f"count ({heading})" if heading else "count", fitted[0][1])], []


def _spell_fields(spells: Any) -> dict[str, Any]:
    if spells is None or isinstance(spells, (str, os.PathLike)):
        return {"spells": None if spells is None else os.fspath(spells)}
    columns = columns_of(spells, ["state", "duration", "censored"])
    return {"spell_table": table_of(named_levels(spells) + columns)}


def fit(counts: Optional[Counts] = None, particles: Union[int, Iterable[int], None] = None, *,
        column: Union[str, Iterable[str], None] = None, by: Optional[str] = None,
        histogram: Optional[bool] = None, sizes: bool = False, sheet: Optional[str] = None,
        time: Optional[str] = None, cell: Optional[str] = None, spells: Optional[Counts] = None,
        detect: Optional[str] = None, free: Union[str, Iterable[str], None] = None,
        replicate: Optional[str] = None, reference: Optional[str] = None,
        min_visible: Optional[int] = None, separation_time: Optional[float] = None,
        recurrence_time: Optional[float] = None,
        kernel: Union[Kernel, Iterable[str], None] = None,
        max_size: Optional[int] = None, coag: Optional[Rate] = None, frag: Optional[Rate] = None,
        weights: Optional[str] = None, rates: Optional[Rates] = None,
        set: Optional[Parameters] = None,
        rate_scale: Optional[float] = None, tol: Optional[float] = None,
        threads: Optional[int] = None, max_memory: Optional[float] = None,
        progress: Optional[Progress] = None) -> Result:
    """The a of greatest likelihood, with its interval and the times that follow.

    `counts` is the path of a table; the number of clusters in each cell; a mapping from a number of
    clusters to its cells; or a table in memory, as a dict of columns or a DataFrame. With counts in
    memory, `particles` may give each cell's own N. `by`, or several names in `column`, compares
    groups. `histogram` says whether the index of a Series or a DataFrame holds numbers of clusters,
    where that is in doubt. The kernel is given as for a `Model`. A list of names gives a table of
    those kernels, best first, with the whole result of each in `fits[name]`.

    With `time`, the rows are frames of movies, which `cell` tells apart. `spells` is a table of
    spells, or its path. From either, the rate scale is fitted too. `detect` is the chance that a
    cluster of size i is seen, and `free` lists the set names to fit beside a. `replicate` names the
    column of replicates, and `reference` the group to which the others are compared.
    """
    settings = dict(tol=tol, threads=threads, max_memory=max_memory, progress=progress)
    spec = dict(kernel_fields(settings, kernel, coag, frag, weights, rates), particles=particles,
                max_size=max_size, rate_scale=rate_scale, set=set_field(set))
    request: dict[str, Any] = dict(
        by=by, histogram=histogram, sizes=sizes, sheet=sheet, min_visible=min_visible,
        separation_time=separation_time, recurrence_time=recurrence_time, time=time, cell=cell,
        detect=detect, replicate=replicate, reference=None if reference is None else str(reference),
        free=free if free is None or isinstance(free, str) else ",".join(free) or None,
        **_spell_fields(spells))
    names: Any = column
    wanted = [str(name) for name in (names if is_list(names) else [names]) if name is not None]
    if counts is None or isinstance(counts, (str, os.PathLike)):
        request.update(path=None if counts is None else os.fspath(counts),
                       column=",".join(wanted) or None)
        return fit_kernels(settings, spec, request)
    columns = _columns(counts, bool(histogram), sizes)
    fitted = [each for name in wanted for each in columns if each[0] == name] or (
        [] if wanted else columns)
    given: Any = particles
    most = int(given) if isinstance(particles, numbers.Real) else _MOST_PARTICLES
    least = int((min_visible or 1) < 2 and detect is None)
    may_be_histogram = not sizes and time is None and histogram is not False
    if has_index(counts) and fitted and may_be_histogram and index_holds_counts(
            counts, fitted, range(least, most + 1), bool(histogram)):
        columns, wanted = _as_histogram(counts, columns, fitted, (by, replicate))
        request["histogram"] = True
    else:
        if len(columns) == 1:
            columns = [(columns[0][0] or "".join(wanted) or ("size" if sizes else "clusters"),
                        columns[0][1])]
            wanted = wanted or [columns[0][0]]
        columns = [level for level in named_levels(counts) if level[0] != columns[0][0]] + columns
    if isinstance(particles, Iterable):
        columns.append(("particles", list(particles)))
        spec["particles"] = None
    # A comma would part a name in the list of columns.
    names = {name: name.replace(",", ";") if len(wanted) > 1 else name for name in wanted}
    request.update(table=table_of([(names.get(name, name), cells) for name, cells in columns]),
                   column=",".join(names[name] for name in wanted) or None)
    return fit_kernels(settings, spec, request)
