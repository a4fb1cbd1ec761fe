"""A process, with a method for each question that can be asked of it."""
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple, Optional, Union

from . import _core
from .chain import Chain
from .errors import InputError, warn
from .kernels import (Kernel, Parameters, Progress, Rate, Rates, kernel_fields, set_field,
                      strength_parameter)
from .result import Result, result_of
from .tables import Path, is_list

Numbers = Union[float, Iterable[float]]
Names = Union[str, Iterable[str]]
Configuration = Union[str, Iterable[int]]


class Event(NamedTuple):
    """A "merge" or "split" of sizes i and j, and the state after it.

    A "start" tells that there are j clusters of size i at time 0.
    """
    time: float
    kind: str
    i: int
    j: int
    clusters: int
    tagged: tuple[int, int]
    together: bool


def _text(configuration: Optional[Configuration]) -> Optional[str]:
    if configuration is None or isinstance(configuration, str):
        return configuration
    return "+".join(map(str, configuration)) if is_list(configuration) else str(configuration)


def _names(names: Optional[Names]) -> Optional[str]:
    if names is None or isinstance(names, str):
        return names
    if not isinstance(names, Iterable):
        raise InputError(f"{names!r} is no name, and no list of names")
    return ",".join(map(str, names))


def _observer(observe: Callable[[Event], object]) -> Callable[..., object]:
    return lambda *fields: observe(Event(*fields))


def _refuse_zero(**given: Optional[float]) -> None:
    """The library would take it for the default."""
    for name, value in given.items():
        if value == 0:
            raise InputError(f"{name} is 0, but must be at least 1")


def _sampling(method: str, **given: Optional[float]) -> dict[str, Any]:
    """The fields that choose a method, and steer a simulation."""
    for name, value in given.items():
        if value is not None and method != "simulate":
            raise InputError(f"{name} is for a simulation; add method='simulate', or leave it out")
    _refuse_zero(events=given.get("events"), runs=given.get("runs"))
    return {"method": method, "sampling": {**given, "no_warmup": given["warmup"] == 0}}


class Model:
    """N particles whose clusters merge at rates C(i, j) and split at rates F(i, j).

    Give the kernel in one way:

    - `kernel`: a name, or a function that returns the pair (C, F);
    - `coag` (1 by default) and `frag`: each an expression in i, j, a and N, or a function;
    - `coag` and `weights`, both expressions;
    - `rates`: the path of a table, its rows (i, j, coag, frag), or a DataFrame.

    A function takes (i, j) or (i, j, a). `set` maps further names to values; a question is
    refused unless the kernel's expressions or its own `until` use each of them.
    `tol`, `threads` and `max_memory` (bytes) hold for every question, and
    `progress(stage, fraction)` is called during long ones. Threads may share a model.

    A question's `sensitivity` names parameters, as "a,b" or as a list. Each figure X then gains its
    derivative, `sensitivity.a.X`.
    """

    def __init__(self, particles: int, a: float = 1, *, kernel: Optional[Kernel] = None,
                 max_size: Optional[int] = None, coag: Optional[Rate] = None,
                 frag: Optional[Rate] = None, weights: Optional[str] = None,
                 rates: Optional[Rates] = None, rate_scale: Optional[float] = None,
                 set: Optional[Parameters] = None, tol: Optional[float] = None,
                 threads: Optional[int] = None,
                 max_memory: Optional[float] = None, progress: Optional[Progress] = None) -> None:
        self._settings = dict(tol=tol, threads=threads, max_memory=max_memory, progress=progress)
        self._given: dict[str, Any] = dict(kernel=kernel, max_size=max_size, coag=coag, frag=frag,
                                           weights=weights, rates=rates, rate_scale=rate_scale)
        self._spec = dict(kernel_fields(self._settings, kernel, coag, frag, weights, rates),
                          particles=particles, max_size=max_size, rate_scale=rate_scale,
                          keep_function=True)
        self._start(a, dict(set_field(set)))

    def _start(self, a: float, parameters: dict[str, float]) -> None:
        self._given = dict(self._given, set=parameters or None)
        self._spec = dict(self._spec, a=a, set=set_field(parameters))
        self._handles: dict[tuple[bool, str], object] = {}
        # This checks the model, at the least cost. A later target may use any of the set names.
        self._handle(simulated=True, until=" ".join(map(str, parameters)))
        parts = [self._given[name] for name in ("kernel", "coag", "frag")]
        if a != 1 and "rate_function" in self._spec and not any(
                strength_parameter(part) if callable(part) else re.search(r"\ba\b", str(part))
                for part in parts):
            warn("The kernel's functions take (i, j) and not (i, j, a), so a has no effect.")

    def _reads_expressions(self) -> bool:
        return "rate_function" not in self._spec and any(
            self._spec[name] is not None for name in ("coag", "frag", "weights"))

    def _handle(self, simulated: bool = False, until: Optional[str] = None) -> object:
        """A simulation reads expressions as it goes, where the other methods need their table."""
        lazy = simulated and self._reads_expressions()
        names = " ".join(sorted(self.parameters.keys() & re.findall(r"\w+", until or "")))
        if (lazy, names) not in self._handles:
            made = _core.model(self._settings, dict(self._spec, simulation_only=lazy, until=names))
            self._handles.setdefault((lazy, names), made)
        return self._handles[lazy, names]

    def _ask(self, name: str, from_: Optional[Configuration] = None,
             sensitivity: Optional[Names] = None, **request: Any) -> Result:
        simulated = name == "simulate" or request.get("method") == "simulate"
        model = self._handle(simulated and not request.get("mass_action"), request.get("until"))
        request.update({"from": _text(from_), "sensitivity": _names(sensitivity) or None})
        return result_of(_core.analyse(self._settings, name, model, request))

    def __repr__(self) -> str:
        given = "".join(f", {name}={value!r:.60}" for name, value in self._given.items()
                        if value is not None)
        return f"Model({self.particles}, a={self.a}{given})"

    def __getstate__(self) -> dict[str, Any]:
        return dict(self._given, **self._settings, particles=self.particles, a=self.a)

    def __setstate__(self, state: dict[str, Any]) -> None:
        Model.__init__(self, **state)

    @property
    def particles(self) -> int:
        return int(self._spec["particles"])

    @property
    def a(self) -> float:
        return float(self._spec["a"])

    @property
    def parameters(self) -> dict[str, float]:
        """The names that were set, with their values."""
        return dict(self._spec["set"])

    def with_parameters(self, /, **values: float) -> "Model":
        """The same process at other values of a, or of set names."""
        other = object.__new__(type(self))
        vars(other).update(vars(self))
        other._start(values.pop("a", self.a), self.parameters | values)
        return other

    def with_strength(self, a: float) -> "Model":
        """The same process at another a."""
        return self.with_parameters(a=a)

    def times(self, *, method: str = "auto", solver: str = "auto", only: str = "both",
              at: Optional[Numbers] = None, per_state: bool = False,
              from_: Optional[Configuration] = None, seed: Optional[int] = None,
              events: Optional[float] = None, warmup: Optional[float] = None,
              sensitivity: Optional[Names] = None) -> Result:
        """How long two given particles stay together (`separation`), and apart (`recurrence`)."""
        return self._ask("times", from_, sensitivity, solver=solver, only=only, at=at,
                         per_state=per_state,
                         **_sampling(method, seed=seed, events=events, warmup=warmup))

    def stationary(self, *, method: str = "auto", solver: str = "auto",
                   given_clusters: Optional[int] = None, together: Optional[int] = None,
                   moments: Optional[int] = None, covariance: bool = False,
                   configurations: bool = False, distributions: bool = False,
                   asymptotic: bool = False, from_: Optional[Configuration] = None,
                   seed: Optional[int] = None, events: Optional[float] = None,
                   warmup: Optional[float] = None, sensitivity: Optional[Names] = None) -> Result:
        """The steady state. `configurations` adds `probabilities`, by rank."""
        return self._ask("stationary", from_, sensitivity, solver=solver,
                         given_clusters=given_clusters, together=together, moments=moments,
                         covariance=covariance, configurations=configurations,
                         distributions=distributions, asymptotic=asymptotic,
                         **_sampling(method, seed=seed, events=events, warmup=warmup))

    def passage(self, until: Configuration, *, from_: Optional[Configuration] = None,
                at: Optional[Numbers] = None, quantiles: Optional[Numbers] = None,
                method: str = "auto", solver: str = "auto", seed: Optional[int] = None,
                runs: Optional[float] = None, events: Optional[float] = None,
                warmup: Optional[float] = None, sensitivity: Optional[Names] = None) -> Result:
        """The time until a condition such as "clusters<=N/2" or "count(4)>=2" first holds."""
        return self._ask("passage", from_, sensitivity, until=_text(until), at=at,
                         quantiles=quantiles, solver=solver,
                         **_sampling(method, seed=seed, runs=runs, events=events, warmup=warmup))

    def evolve(self, at: Numbers, *, from_: Optional[Configuration] = None,
               change: Optional[Mapping[float, Union[float, "Model"]]] = None,
               configurations: bool = False, method: str = "auto", seed: Optional[int] = None,
               runs: Optional[float] = None, warmup: Optional[float] = None,
               sensitivity: Optional[Names] = None, mass_action: bool = False) -> Result:
        """The law at some times. `change` maps a time to the a, or the model, from then on."""
        pairs: Any = () if change is None else change
        pairs = pairs.items() if hasattr(pairs, "items") else pairs
        if not is_list(pairs):
            raise InputError(f"change is {change!r}, but must map times to strengths: {{0.5: 3}}")
        models = [(time, new if isinstance(new, Model) else self.with_strength(new))
                  for time, new in sorted(pairs, key=lambda pair: float(pair[0]))]
        lazy = method == "simulate" and not mass_action
        changes = [(time, model._handle(lazy)) for time, model in models]
        return self._ask("evolve", from_, sensitivity, at=at, changes=changes,
                         configurations=configurations, mass_action=mass_action,
                         **_sampling(method, seed=seed, runs=runs, warmup=warmup))

    def spectrum(self, count: int = 3, *, method: str = "auto",
                 sensitivity: Optional[Names] = None) -> Result:
        """The slowest rates of relaxation."""
        return self._ask("spectrum", None, sensitivity, count=count, method=method)

    def correlation(self, of: str = "clusters", *, at: Optional[Numbers] = None,
                    method: str = "auto", from_: Optional[Configuration] = None,
                    sensitivity: Optional[Names] = None) -> Result:
        """How fast "clusters", "p2" or a count such as "count(2)" forgets its value."""
        return self._ask("correlation", from_, sensitivity, of=of, at=at, method=method)

    def simulate(self, events: Optional[float] = None, *, warmup: Optional[float] = None,
                 seed: int = 0, from_: Optional[Configuration] = None,
                 until: Optional[Configuration] = None, time: Optional[float] = None,
                 observe: Optional[Callable[[Event], object]] = None) -> Result:
        """One exact path. `observe` is given each recorded `Event`."""
        _refuse_zero(events=events)
        return self._ask("simulate", from_, events=events, warmup=warmup, no_warmup=warmup == 0,
                         seed=seed, until=_text(until), time=time,
                         observe=None if observe is None else _observer(observe))

    def experiment(self, cells: int = 100, frames: int = 1, interval: Optional[float] = None, *,
                   sizes: bool = False, spells: bool = False, detect: Optional[str] = None,
                   min_visible: Optional[int] = None, warmup: Optional[float] = None,
                   seed: int = 0) -> Result:
        """What a microscope would record of cells in the steady state.

        The result's `movies`, and its `spells` if they were asked for, are tables for `fit`.
        """
        _refuse_zero(warmup=warmup)
        spec = dict(self._spec, simulation_only=self._reads_expressions())
        return result_of(_core.analyse(self._settings, "experiment", spec, dict(
            cells=cells, frames=frames, interval=interval, sizes=sizes, spells=spells,
            detect=detect, min_visible=min_visible, warmup=warmup, seed=seed)))

    def power(self, ratio: float, *, power: Optional[float] = None, level: Optional[float] = None,
              cells: Optional[int] = None, frames: Optional[int] = None,
              interval: Optional[float] = None, sizes: bool = False, detect: Optional[str] = None,
              min_visible: Optional[int] = None, seed: int = 0) -> Result:
        """The cells in each of two groups that tell this model's a from `ratio` times it.

        Given `cells` and `interval` it finds the frames, and given the whole design, the power.
        """
        return result_of(_core.analyse(self._settings, "power", self._spec, dict(
            ratio=ratio, power=power, level=level, cells=cells, frames=frames, interval=interval,
            sizes=sizes, detect=detect, min_visible=min_visible, seed=seed)))

    def growth(self, *, measure: bool = False, solver: str = "auto") -> Result:
        """The size of each chain, and the memory that each solver would need."""
        return self._ask("growth", measure=measure, solver=solver)

    def export(self, directory: Path, *, chain: str = "together", to: str = "mtx",
               only: Optional[Names] = None, gzip: bool = False,
               overwrite: bool = False, from_: Optional[Configuration] = None,
               until: Optional[Configuration] = None) -> Result:
        """Writes a chain as "mtx" or "prism" files, or the network of reactions as "sbml".

        With `until` it writes the system of that passage.
        """
        if chain == "together" and (until is not None or to == "sbml"):
            chain = "configuration"
        return self._ask("export", from_, directory=directory, chain=chain, to=to, gzip=gzip,
                         only=_names(only), overwrite=overwrite, until=_text(until))

    def chain(self, kind: str = "together") -> Chain:
        """One of "configuration", "together", "apart", "lumped-together" and "lumped-apart"."""
        return Chain(self._settings, self._handle(), self.particles, kind)

    def rank(self, configuration: Configuration) -> int:
        """The row of a configuration, such as (4, 3, 2), in the configuration chain."""
        return _core.rank(self._settings, self.particles, int(self._spec["max_size"] or 0),
                          str(_text(configuration)))
