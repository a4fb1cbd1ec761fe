"""Whether the index of a Series or a DataFrame holds numbers of clusters.

It does after value_counts() or crosstab(). But a filter leaves an index that can look the same.
"""
import numbers
import re
from typing import Any

from .errors import InputError, warn
from .tables import Columns

# What the name of an index, or of the values beside it, says that they are.
_CLUSTERS = re.compile(r"(clust|foci|focus|spot|punct|^k$|^bins?$)(?!.*id$)", re.IGNORECASE)
_FREQUENCIES = re.compile(r"counts?$|freq|n$|cells$|nuclei$|proportion|percent", re.IGNORECASE)
_ONE_CELL = re.compile(r"cell|nucleus|id$|index|object|label|image|track|frame|roi", re.IGNORECASE)


def has_index(table: Any) -> bool:
    return hasattr(getattr(table, "index", None), "get_level_values")


def named_levels(table: Any) -> Columns:
    """The columns that pandas has moved into the index."""
    names = table.index.names if has_index(table) else []
    return [(str(name), list(table.index.get_level_values(level)))
            for level, name in enumerate(names)
            if name is not None and name not in getattr(table, "columns", [])]


def index_holds_counts(table: Any, fitted: Columns, possible: range, histogram: bool) -> bool:
    """`fitted` are the columns to be fitted, and `possible` the counts that a cell can show."""
    labels = [int(label) if isinstance(label, str) and label.isdecimal() else label
              for label in table.index.get_level_values(-1) if label == label]
    name = str(table.index.names[-1] or "")
    heading, values = fitted[0]
    whole = table.ndim == 1 or len(fitted) == len(table.columns)
    if _CLUSTERS.search(name) and not _CLUSTERS.search(heading):
        return True
    if histogram:
        return whole and len(fitted) == 1 or bool(name) and not _ONE_CELL.search(name)
    if (not (whole or name or _FREQUENCIES.match(heading)) or not table.index.is_unique
            or _ONE_CELL.search(name) or re.fullmatch("cell|nucleus", heading, re.IGNORECASE)
            or labels == list(range(len(labels))) or any(each not in possible for each in labels)):
        return False
    cells = [float(value) for value in values if isinstance(value, numbers.Real)]
    by_frequency = cells == sorted(cells, reverse=True) and labels != sorted(labels)
    if (whole and _FREQUENCIES.match(heading) or by_frequency or (name and name == heading)
            or max(cells, default=0) >= possible.stop):
        warn("The index was taken as numbers of clusters, and the values as numbers of cells. "
             "If each value is one cell, add histogram=False.")
        return True
    if not name and hasattr(table.index, "step"):  # a slice of the usual index
        return False
    raise InputError("ambiguous: does the index hold numbers of clusters, as after value_counts(), "
                     "or is each value one cell? Add histogram=True or histogram=False")
