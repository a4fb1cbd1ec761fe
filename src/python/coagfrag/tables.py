"""A table in memory as a file, so that the library's one reader takes it."""
import contextlib
import csv
import itertools
import numbers
import os
import tempfile
from collections.abc import Iterable, Iterator, Mapping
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


def _cell(value: Any) -> Any:
    missing = value is numpy.ma.masked or isinstance(value, numbers.Real) and value != value
    return None if missing else value


@contextlib.contextmanager
def as_file(columns: Columns) -> Iterator[str]:
    with tempfile.TemporaryDirectory() as folder:
        path = os.path.join(folder, "table.csv")
        with open(path, "w", encoding="utf-8", newline="") as file:
            # In quotes, no label can pass for a comment.
            table = csv.writer(file, quoting=csv.QUOTE_ALL)
            table.writerow(name for name, _ in columns)
            table.writerows(map(_cell, row)
                            for row in itertools.zip_longest(*(cells for _, cells in columns)))
        try:
            yield path
        except InputError as error:
            error.args = (str(error).replace(path, "the table (whose header is line 1)"),)
            raise
