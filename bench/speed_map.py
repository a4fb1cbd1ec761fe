"""Ordinary jobs over a range of N: speed_map.py [PATTERN ...].

A row is one job at growing N, in CPU seconds on one thread. Its sizes lie on both sides of each
switch of method that it meets. Only the rows that match every regular expression are run, as in
`speed_map.py '^evolve' 'a 0.3'`. COAGFRAG may name another program than the one in build/.

The marks are `cliff`, for a job that takes over three times as long as a larger one; `slow`, for
over a second at N <= 32; and `failed`, for an error or for running out of patience.
"""
import dataclasses
import itertools
import math
import re
import sys
from typing import Iterator, Sequence

from measure import cpu_seconds, heading, row

SLOW, MOST_SMALL = 1.0, 32
CLIFF = 3
NOISE = 0.15  # seconds; a shorter job is no cliff

STRENGTHS = (0.01, 0.3, 30)
ONE_WAY = "--coag i+j --frag 'a*100/(i*j)'"
KERNELS = ("-k constant", "-k brownian", "-k ewens", "-k becker-doring", ONE_WAY)
SIZES = (8, 12, 16, 20, 24, 28, 32, 36, 40)
JOBS = ("times", "times --at 0.1,1", "stationary", "spectrum", "spectrum --count 10",
        "spectrum --count 20", "evolve --at 0.1,1", "evolve --at 30",
        "passage --until 'clusters<=3'", "correlation --at 0.1,1")
SIZES_BY_CAP = {4: (16, 32, 48, 64, 96, 128), 8: (16, 24, 32, 40, 48, 56)}
CAPPED_JOBS = ("times", "times --at 0.1,1", "stationary --method matrix", "spectrum",
               "evolve --at 0.1,1", "passage --until 'largest>={cap}'")

# The switches that the rows above do not cross.
SWITCHES = (
    # Squaring, the limit and the rational series, at late times and in far tails.
    ("times -a 0.3 --at 0:1800:60", SIZES),
    ("evolve -k brownian -a 0.3 --at 1e4", SIZES),
    ("evolve -k becker-doring -a 1e-4 --at 1e4", SIZES),
    ("passage -k brownian -a 0.3 --until single --quantiles 0.1,0.5,0.9", SIZES),
    ("passage -a 0.3 --until single --quantiles 1e-6,0.999999", SIZES),
    # LU, Gauss-Seidel and the operator; then aggregation and GTH, for stiff chains.
    ("stationary -a 0.3 --method matrix", SIZES),
    ("stationary -k additive -a 0.0461 -M 3 --method matrix", (30, 60, 125, 250, 500, 1000)),
    ("times -k becker-doring -a 1e-6 -M 4 --method tagged", (25, 50, 100, 150, 200)),
    ("times -k becker-doring -a 1e-12 --method tagged", SIZES),
    # A stored region and the whole operator.
    ("passage -k brownian --until 'clusters<=5'", (32, 40, 44, 48, 52)),
    ("passage --until 'largest>=6'", (32, 48, 64, 80, 100)),
    # The coarse start, the fitted one and the bracket.
    ("times --only separation", (32, 36, 40, 50, 60, 70, 80, 100)),
    ("times -k brownian --only separation", (32, 36, 40, 50, 60, 70, 80, 100)))


@dataclasses.dataclass
class Row:
    job: str
    sizes: Sequence[int]


def all_rows() -> Iterator[Row]:
    for a, job, kernel in itertools.product(STRENGTHS, JOBS, KERNELS):
        yield Row(f"{job} {kernel} -a {a}", SIZES)
    for (cap, sizes), a, job in itertools.product(SIZES_BY_CAP.items(), STRENGTHS, CAPPED_JOBS):
        yield Row(f"{job.format(cap=cap)} -k brownian -a {a} -M {cap}", sizes)
    yield from itertools.starmap(Row, SWITCHES)


def marks_of(sizes: Sequence[int], times: Sequence[float]) -> list[str]:
    found = {
        "cliff": any(time > max(NOISE, CLIFF * min(times[place:]))
                     for place, time in enumerate(times)),
        "slow": any(size <= MOST_SMALL and time > SLOW for size, time in zip(sizes, times)),
        "failed": math.inf in times}
    return [mark for mark, applies in found.items() if applies]


def speed_map(patterns: Sequence[str] = ()) -> bool:
    """Tells whether no row was marked."""
    rows = [each for each in all_rows()
            if all(re.search(pattern, each.job) for pattern in patterns)]
    if not rows:
        raise SystemExit("no row of the map matches")
    marks = []
    for sizes, table in itertools.groupby(rows, lambda each: each.sizes):
        heading("The speed map, in CPU seconds", "job", *(f"N = {size}" for size in sizes), "marks")
        for each in table:
            times = [cpu_seconds(f"{each.job} -N {size}") for size in sizes]
            own = marks_of(sizes, times)
            row(f"`{each.job}`", *(f"{time:.2f}" for time in times), ", ".join(own))
            marks += own
    print(f"\nOf {len(rows)} rows, {marks.count('cliff')} have a cliff, {marks.count('slow')} a "
          f"slow job and {marks.count('failed')} a failed one.")
    return not marks


if __name__ == "__main__":
    sys.exit(not speed_map(sys.argv[1:]))
