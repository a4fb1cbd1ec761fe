"""Lists, dicts and DataFrames as the library's table in memory."""
import itertools
import math
import numbers
import os
from collections.abc import Iterable, Mapping
from typing import Any, Union

import numpy

from .errors import InputError

Path = Union[str, "os.PathLike[str]"]
Columns = list[tuple[str, list[Any]]]


def is_list(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str) and (
        getattr(value, "ndim", 1) > 0)


def columns_of(table: Any, headings: list[str]) -> Columns:
    """From columns by name, records, rows, or one list. The last two take these headings."""
    if isinstance(table, Mapping) or hasattr(table, "columns"):
        given = [(str(name), list(cells.values() if isinstance(cells, Mapping) else cells)
                  if is_list(cells) else cells) for name, cells in table.items()]
        height = max((len(cells) for _, cells in given if is_list(cells)), default=1)
        return [(name, cells if is_list(cells) else [cells] * height) for name, cells in given]
    if not is_list(table):
        raise InputError(f"{table!r:.60} is no table; give a path, a list or a DataFrame")
    rows = [row if is_list(row) else [row] for row in table]
    if rows and isinstance(rows[0], Mapping):
        return [(str(name), [row.get(name) for row in rows]) for name in rows[0]]
    columns = [list(cells) for cells in itertools.zip_longest(*rows)] or [[]]
    if len(columns) != len(headings):
        raise InputError(f"each row has {len(columns)} values, but should have "
                         f"{', '.join(headings)}; for other layouts, name the columns in a dict")
    return list(zip(headings, columns))


def _cell(value: Any) -> Union[float, str]:
    """A whole number that a double cannot hold is a label, and stays as text."""
    if value is None or value is numpy.ma.masked or str(value) in ("<NA>", "NaT"):
        return math.nan
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or (
            isinstance(value, numbers.Integral) and abs(int(value)) >= 10**15):
        return str(value)
    return float(str(value)) if isinstance(value, numpy.floating) else float(value)


def table_of(columns: Columns) -> tuple[list[str], list[Union[float, str]]]:
    """The headings, and the cells row by row."""
    rows = itertools.zip_longest(*(cells for _, cells in columns))
    return [name for name, _ in columns], [_cell(value) for row in rows for value in row]
