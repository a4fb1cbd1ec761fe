"""Runs a process and measures it, and prints the tables of the performance page."""
import dataclasses
import json
import math
import os
import pathlib
import resource
import shlex
import subprocess
import tempfile
import time
from typing import Any, Sequence

HERE = pathlib.Path(__file__).resolve().parent
BUILD = HERE.parent / "build"
PATIENCE = 20  # CPU seconds
SHARED_MEMORY = ["--mca", "pml", "ob1", "--mca", "btl", "self,vader"]


@dataclasses.dataclass
class Run:
    seconds: float
    peak_bytes: float
    output: Any


def run(command: Sequence[object], repeats: int = 1) -> Run:
    """The fastest of some runs of a whole process that prints JSON."""
    runs = []
    for _ in range(repeats):
        with tempfile.NamedTemporaryFile("r") as peak:
            # GNU time, since a child's own figure would start from the size of this process.
            words = ["/usr/bin/time", "-f", "%M", "-o", peak.name, *map(str, command)]
            started = time.perf_counter()
            printed = subprocess.run(words, check=True, stdout=subprocess.PIPE).stdout
            seconds = time.perf_counter() - started
            runs.append(Run(seconds, 1024 * float(peak.read()), json.loads(printed)))
    return min(runs, key=lambda each: each.seconds)


def coagfrag(arguments: str, repeats: int = 1) -> Run:
    return run([BUILD / "coagfrag", *shlex.split(arguments), "--format", "json"], repeats)


def cpu_seconds(arguments: str) -> float:
    """Of the whole process on one thread; infinite if the job fails, or takes too long."""
    program = os.environ.get("COAGFRAG", BUILD / "coagfrag")
    child = subprocess.Popen(
        [str(program), *shlex.split(arguments), "--threads", "1", "--quiet"],
        stdout=subprocess.DEVNULL, env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_CPU, (PATIENCE, PATIENCE)))
    _, status, usage = os.wait4(child.pid, 0)
    child.returncode = os.waitstatus_to_exitcode(status)
    return float(usage.ru_utime + usage.ru_stime) if child.returncode == 0 else math.inf


def mpiexec(ranks: int) -> list[str]:
    as_root = ["--allow-run-as-root"] if os.geteuid() == 0 else []
    return ["mpiexec", *as_root, "--oversubscribe", *SHARED_MEMORY, "-n", str(ranks)]


def agree(value: float, expected: float) -> None:
    if not abs(value / expected - 1) <= 1e-9:
        raise SystemExit(f"the answers differ: {value!r} and {expected!r}")


def seconds(value: float) -> str:
    return f"{value:.3g} s" if value < 1000 else f"{value:.0f} s"


def megabytes(value: float) -> str:
    return f"{value / 1e6:,.0f} MB"


def heading(title: str, *columns: str) -> None:
    print(f"\n## {title}\n")
    row(*columns)
    row(*["---"] * len(columns))


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
