"""The named fields of an analysis. Nothing here knows any of their names, but for the notes."""
import html
from collections.abc import Iterator, Mapping
from typing import Any

import numpy

from .errors import warn


class Result(Mapping[str, Any]):
    """Fields as attributes or as keys: `result.separation.mean`, `result["separation.mean"]`.

    The names are the program's JSON keys. What is undefined is NaN.
    """

    def __init__(self, fields: Mapping[str, Any]) -> None:
        self._flat = dict(fields)
        members: dict[str, dict[str, Any]] = {}
        for name, value in fields.items():
            head, _, rest = name.partition(".")
            members.setdefault(head, {})[rest] = value
        self._members = {head: group[""] if "" in group else Result(group)
                         for head, group in members.items()}

    def __getitem__(self, name: str) -> Any:
        head, _, rest = name.partition(".")
        member = self._members[head]
        if rest and not isinstance(member, Result):
            raise KeyError(name)
        return member[rest] if rest else member

    def __getattr__(self, name: str) -> Any:
        key = name.removesuffix("_")  # as in from_
        if name.startswith("_"):
            raise AttributeError(name)
        if key not in self._members:
            raise AttributeError(f"the result has no field '{name}'; it has {', '.join(self)}")
        return self._members[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._members)

    def __len__(self) -> int:
        return len(self._members)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Result) and self._flat.keys() == other._flat.keys() and all(
            numpy.array_equal(value, other._flat[name], isinstance(value, (float, numpy.ndarray)))
            for name, value in self._flat.items())

    def to_dict(self, flat: bool = False) -> dict[str, Any]:
        """Nested dicts; or one with dotted names, as for a row of a DataFrame. Arrays stay."""
        if flat:
            return dict(self._flat)
        return {name: member.to_dict() if isinstance(member, Result) else member
                for name, member in self._members.items()}

    def _rows(self) -> Iterator[tuple[str, str]]:
        """A number shares its row with its error."""
        beside = {name + suffix: name for name, value in self._flat.items()
                  for suffix in ("_error", "_stderr") if isinstance(value, float)}
        doubts = {beside[name]: f" \N{PLUS-MINUS SIGN} {value:.2g}"
                  + " (standard error)" * name.endswith("_stderr")
                  for name, value in self._flat.items() if name in beside and value > 0}
        for head, member in self._members.items():
            nested = isinstance(member, Result)
            for name in [f"{head}.{rest}" for rest in member._flat] if nested else [head]:
                if name not in beside:
                    yield name, _show(self._flat[name]) + doubts.get(name, "")

    def __repr__(self) -> str:
        rows = list(self._rows())
        width = max((len(name) for name, _ in rows), default=0) + 2
        return "\n".join(name.ljust(width) + text.replace("\n", "\n" + " " * width)
                         for name, text in rows)

    def _repr_html_(self) -> str:
        style = 'style="text-align: left; white-space: pre-wrap"'
        return "<table>" + "".join(
            f"<tr><th {style}>{html.escape(name)}</th><td {style}>{html.escape(text)}</td></tr>"
            for name, text in self._rows()) + "</table>"


def _show(value: Any) -> str:
    if isinstance(value, numpy.ndarray):
        shown = numpy.array2string(value, threshold=6, formatter={"all": "{:.6g}".format})
        return shown + f"  shape {value.shape}" * (value.size > 6)
    return "\n".join(value) if isinstance(value, list) else str(value)


def result_of(fields: dict[str, Any]) -> Result:
    """Takes the extension's fields, whose arrays are bytes and a shape, and warns of the notes."""
    for note in fields.get("notes", []):
        warn(note)
    return Result({name: numpy.frombuffer(value[0]).reshape(value[1])
                   if isinstance(value, tuple) else value for name, value in fields.items()})
