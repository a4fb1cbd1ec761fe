"""How often the intervals of `fit` cover the truth, and how often a planned comparison succeeds.

intervals.py [TRIALS [PATTERN ...]] prints the tables of docs/accuracy.md.
"""
import concurrent.futures
import dataclasses
import json
import math
import os
import pathlib
import random
import re
import shlex
import subprocess
import sys
import tempfile
from typing import Any, Callable, Optional

from measure import BUILD, heading, row

Fit = dict[str, Any]
DAYS = 3
DAILY_SPREAD = 0.2  # of log a


def ask(arguments: str, folder: Optional[str] = None) -> Fit:
    done = subprocess.run(
        [os.environ.get("COAGFRAG", str(BUILD / "coagfrag")), *shlex.split(arguments),
         "--threads", "1", "--format", "json"], cwd=folder, capture_output=True, text=True,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"})
    if done.returncode != 0:
        raise SystemExit(f"{arguments}: {done.stderr}")
    return dict(json.loads(done.stdout))


@dataclasses.dataclass
class Experiment:
    name: str
    model: str
    a: float
    design: str
    fit: str
    free: dict[str, float] = dataclasses.field(default_factory=dict)

    def run(self, seed: int) -> Fit:
        with tempfile.TemporaryDirectory() as folder:
            ask(f"simulate {self.model} -a {self.a} {self.design} --seed {seed}", folder)
            return ask(f"fit {self.model} {self.fit}", folder)


STILLS = "--movies cells.csv --cells"
MOVIES = "--movies cells.csv --cells 10 --frames 20 --interval 0.05"
TIMED = "cells.csv --time time"
MISSED = "--detect '1-q^i' --set q=0.5"
EXPERIMENTS = [
    Experiment("50 stills", "-N 32", 0.3, f"{STILLS} 50", "cells.csv"),
    Experiment("50 stills, with detection", f"-N 32 {MISSED}", 0.3, f"{STILLS} 50", "cells.csv"),
    Experiment("100 stills of sizes, with q free", f"-N 12 {MISSED}", 1, f"{STILLS} 100 --sizes",
               "cells.csv --sizes --free q", {"q": 0.5}),
    Experiment("10 movies of 20 counts", "-N 12 -k brownian", 0.5, MOVIES, TIMED),
    Experiment("10 movies of 20 frames of sizes", "-N 10", 1, f"{MOVIES} --sizes",
               f"{TIMED} --sizes"),
    Experiment("10 movies of 20 counts, with detection", f"-N 8 {MISSED}", 1, MOVIES, TIMED),
    Experiment("10 movies of 20 frames of sizes, with b free",
               "-N 8 --coag '(i+j)^b' --frag 'a*(i+j)^b' --set b=0.5", 1, f"{MOVIES} --sizes",
               f"{TIMED} --sizes --free b", {"b": 0.5}),
    Experiment("the spells of 40 short movies", "-N 8", 1,
               "--spells spells.csv --cells 40 --frames 2 --interval 1", "--spells spells.csv"),
]


def spells_and_counts(seed: int) -> Fit:
    with tempfile.TemporaryDirectory() as folder:
        ask(f"simulate -N 8 -a 1 {STILLS} 50 --seed {2 * seed}", folder)
        ask(f"simulate -N 8 -a 1 {EXPERIMENTS[-1].design} --seed {2 * seed + 1}", folder)
        return ask("fit -N 8 cells.csv --spells spells.csv", folder)


def fit_groups(model: str, design: str, values: dict[str, list[float]], options: str,
               seed: int) -> Fit:
    """Each group has one a for each of its days."""
    draws = random.Random(seed)
    with tempfile.TemporaryDirectory() as folder:
        table = pathlib.Path(folder, "cells.csv")
        lines = []
        for strain, days in values.items():
            for day, a in enumerate(days):
                ask(f"simulate {model} -a {a} --movies cells.csv {design} "
                    f"--seed {draws.getrandbits(40)}", folder)
                header, *rows = table.read_text().splitlines()
                lines += [f"{strain},{day},{each}\n" for each in rows]
        table.write_text(f"strain,day,{header}\n" + "".join(lines))
        return ask(f"fit {model} cells.csv --by strain {options}", folder)


def same_strains(seed: int) -> Fit:
    draws = random.Random(f"days {seed}")
    values = {strain: [0.3 * draws.lognormvariate(0, DAILY_SPREAD) for _ in range(DAYS)]
              for strain in ("first", "second")}
    return fit_groups("-N 32", "--cells 200", values, "--replicate day --reference first", seed)


def repeat(trial: Callable[[int], Fit], trials: int) -> list[Fit]:
    with concurrent.futures.ThreadPoolExecutor(os.cpu_count()) as pool:
        return list(pool.map(trial, range(trials)))


def share(outcomes: list[bool]) -> str:
    return f"{100 * sum(outcomes) / len(outcomes):.1f}%"


def covered(fits: list[Fit], path: str, truth: float, group: Optional[int] = None) -> str:
    """JSON has null for an end that is infinite."""
    def end(fit: Any, side: str, open_end: float) -> float:
        for key in f"{path}_{side}".split("."):
            fit = fit[key]
        value = fit if group is None else fit[group]
        return open_end if value is None else float(value)

    return share([end(fit, "low", -math.inf) <= truth <= end(fit, "high", math.inf)
                  for fit in fits])


def report(name: str, model: str, a: float, fits: list[Fit], free: dict[str, float]) -> None:
    plain = re.sub(r"--detect \S+ --set q=\S+", "", model)
    times = ask(f"times {plain} -a {a} --method formula")
    row(name, times["model"]["particles"], covered(fits, "a", a),
        covered(fits, "rate_scale", 1) if fits[0]["fitted"] > 1 + len(free) else "",
        covered(fits, "separation.mean", times["separation"]["mean"]),
        " ".join(covered(fits, f"parameters.{key}", value) for key, value in free.items()),
        share([fit["p_value"] is not None and fit["p_value"] < 0.05 for fit in fits]))


def coverage(trials: int = 1000, pattern: str = "") -> None:
    heading("Coverage", "experiment", "N", "a", "rate scale", "MTS", "free name", "p < 0.05")
    for each in EXPERIMENTS:
        if re.search(pattern, each.name):
            report(each.name, each.model, each.a, repeat(each.run, trials), each.free)
    if re.search(pattern, "those spells, and 50 stills"):
        report("those spells, and 50 stills", "-N 8", 1, repeat(spells_and_counts, trials), {})
    if re.search(pattern, "replicates"):
        fits = repeat(same_strains, trials)
        heading("Replicates", "a", "ratio", "ratio of MTS", "differ at 0.05")
        row(covered(fits, "groups.a", 0.3, 0), covered(fits, "groups.ratio", 1, 1),
            covered(fits, "groups.separation.ratio", 1, 1),
            share([fit["groups"]["p_value"] < 0.05 for fit in fits]))
    heading("Power", "plan", "cells", "its power", "found", "ratio covered")
    for model, a, ratio, design in [("-N 32", 0.3, 1.5, ""), ("-N 32", 0.3, 0.4, ""),
                                    ("-N 8", 1, 1.5, "--frames 20 --interval 0.1")]:
        options = f"{model} -a {a} --ratio {ratio} {design}".strip()
        if re.search(pattern, f"power {options}"):
            plan = ask(f"power {options}")
            fits = repeat(lambda seed: fit_groups(
                model, f"{design} --cells {plan['cells']}", {"first": [a], "second": [a * ratio]},
                "--reference first" + " --time time" * bool(design), seed), trials)
            row(f"`{options}`", plan["cells"], f"{100 * plan['power']:.1f}%",
                share([fit["groups"]["p_value"] < 0.05 for fit in fits]),
                covered(fits, "groups.ratio", ratio, 1))


if __name__ == "__main__":
    coverage(int(sys.argv[1]) if sys.argv[1:] else 1000, "|".join(sys.argv[2:]))
