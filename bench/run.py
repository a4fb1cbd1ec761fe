"""The benchmarks: run.py [SUITE ...]. Each prints a table of docs/performance.md."""
import sys
import tempfile
from typing import Callable

from measure import (BUILD, HERE, Run, agree, coagfrag, heading, megabytes, mpiexec, row, run,
                     seconds)

CHAINS = ["configuration", "together", "apart", "lumped-together", "lumped-apart"]
SCIPY = [sys.executable, HERE / "scipy_peer.py"]


def solve(particles: int, kernel: str, cap: int, chain: str, more: str = "",
          repeats: int = 5) -> tuple[Run, dict[str, float]]:
    side = "separation" if chain.endswith("together") else "recurrence"
    method = "lumped" if chain.startswith("lumped") else "tagged"
    done = coagfrag(f"times -N {particles} -k {kernel} -M {cap or particles} --method {method} "
                    f"--only {side} {more}", repeats)
    return done, done.output[side]


def petsc(particles: int, kernel: str, cap: int, chain: str, *answers: float) -> Run:
    """The faster of its full and its symmetric storage, where both apply."""
    storages = ["aij"] if chain == "configuration" else ["aij", "sbaij"]
    runs = [run([*mpiexec(2), BUILD / "bench" / "petsc_cg", particles, kernel, 1, cap,
                 CHAINS.index(chain), storage, *map(repr, answers)]) for storage in storages]
    best = min(runs, key=lambda each: float(each.output["seconds"]))
    best.peak_bytes = best.output["bytes"]
    return best


def compare(label: str, ours: Run, side: dict[str, float], name: str, peer: Run) -> None:
    agree(peer.output["value"], side["residual" if "residual" in side else "mean"])
    row(label, f"{side['states']:,}", seconds(ours.seconds), megabytes(ours.peak_bytes), name,
        seconds(peer.output["seconds"]), f"{peer.output['seconds'] / ours.seconds:.1f}",
        f"{peer.peak_bytes / ours.peak_bytes:.1f}")


COMPARISON = ("states", "our time", "our memory", "peer", "its solve", "time ratio", "memory ratio")


def peers() -> None:
    heading("Beside other solvers", "N", *COMPARISON)
    ours, side = solve(60, "constant", 0, "together")
    compare("60", ours, side, "PETSc CG", petsc(60, "constant", 0, "together", side["residual"]))
    compare("60", ours, side, "SciPy `cg`", run([*SCIPY, 60, "cg", repr(side["residual"])]))
    ours, side = solve(32, "constant", 0, "together")
    for name in ("umfpack", "cholmod"):
        compare("32", ours, side, name.upper(),
                run([BUILD / "bench" / "direct", 32, "constant", 1, 0, 1, name]))
    ours, side = solve(26, "constant", 0, "together")
    compare("26", ours, side, "SciPy `spsolve`", run([*SCIPY, 26, "spsolve"]))


def chains() -> None:
    heading("Other kernels, caps and chains", "case", *COMPARISON)
    for case in [(60, "brownian", 0, "together"), (60, "ewens", 0, "together"),
                 (120, "constant", 8, "together"), (300, "constant", 4, "together"),
                 (300, "constant", 4, "apart"), (54, "additive", 0, "apart"),
                 (60, "constant", 0, "lumped-together"), (60, "additive", 0, "lumped-apart")]:
        ours, side = solve(*case)
        label = f"{case[3]}, {case[1]}, N = {case[0]}" + (f", M = {case[2]}" if case[2] else "")
        compare(label, ours, side, "PETSc CG", petsc(*case, side["residual"]))
    ours = coagfrag("passage -N 60 -k brownian --until 'clusters<=5'", 3)
    mean, deviation = ours.output["mean"], ours.output["sd"]
    compare("configuration, brownian, N = 60", ours, ours.output, "PETSc BiCGStab",
            petsc(60, "brownian", 0, "configuration", mean, (mean ** 2 + deviation ** 2) / 2, 5))


def operator() -> None:
    heading("The operator against a streaming pass", "N", "states", "product, ns a state",
            "streaming, ns a state", "whole process", "steps", "ns a state and step",
            "bytes a state")
    for particles in (60, 70, 80, 90):
        found = run([BUILD / "bench" / "operator", particles, "constant", 1, 0, 1]).output
        ours, side = solve(particles, "constant", 0, "together", repeats=5 if particles < 80 else 2)
        row(particles, f"{found['states']:,}", found["product_ns"], found["stream_ns"],
            seconds(ours.seconds), side["iterations"],
            f"{1e9 * ours.seconds / side['states'] / side['iterations']:.2f}",
            f"{ours.peak_bytes / side['states']:.1f}")


def threads() -> None:
    heading("Threads", "N", "one thread", "two threads", "ratio")
    for particles in (60, 70):
        # In turns, so that both meet the same load on the machine.
        turns = [[solve(particles, "constant", 0, "together", f"--threads {count}", 1)[0].seconds
                  for count in (1, 2)] for _ in range(12)]
        one, two = (min(turn[count] for turn in turns) for count in (0, 1))
        row(particles, seconds(one), seconds(two), f"{one / two:.2f}")


def solvers() -> None:
    names = ("auto", "iterative", "cholmod", "umfpack", "gth")
    heading("Each solver, brownian kernel, both sides", "N", *names)
    for particles in (5, 10, 15, 20, 24):
        row(particles, *(seconds(coagfrag(f"times -N {particles} -k brownian --method tagged "
                                          f"--solver {name}", 9 if particles < 20 else 1).seconds)
                         for name in names))


def export() -> None:
    heading("Export of the together chain's Q", "N", "entries", "our time", "our memory",
            "`scipy.io.mmwrite`", "ratio")
    with tempfile.TemporaryDirectory() as folder:
        for particles in (45, 60):
            ours = coagfrag(f"export -N {particles} --only Q --force -o {folder}")
            peer = (run([*SCIPY, particles, "mmwrite", f"{folder}/peer.mtx"]).output["seconds"]
                    if particles < 60 else None)
            row(particles, f"{ours.output['transitions'] + ours.output['states']:,}",
                seconds(ours.seconds), megabytes(ours.peak_bytes),
                *((seconds(peer), f"{peer / ours.seconds:.0f}") if peer else ("not run", "")))


def cluster() -> None:
    heading("Ranks, at N = 70", "program", "time", "largest peak of a rank", "steps",
            "bytes sent for each state")
    threaded, side = solve(70, "constant", 0, "together")
    row("`coagfrag`, 2 threads", seconds(threaded.seconds), megabytes(threaded.peak_bytes),
        side["iterations"], "")
    for ranks in (1, 2, 4, 8, 16):
        # GNU time gives the peak of the largest process under mpiexec.
        done = run([*mpiexec(ranks), BUILD / "coagfrag-mpi", "times", "-N", 70, "--method",
                    "tagged", "--format", "json"], 5 if ranks == 2 else 1)
        found = done.output["separation"]
        agree(found["residual"], side["residual"])
        row(f"`coagfrag-mpi -n {ranks}`", seconds(done.seconds), megabytes(done.peak_bytes),
            found["iterations"], f"{found['bytes_sent'] / found['states']:.0f}")


def commands() -> None:
    heading("Whole commands", "command", "time", "memory")
    for line in (HERE / "commands.txt").read_text().splitlines():
        done = coagfrag(line)
        done = coagfrag(line, 5) if done.seconds < 0.5 else done
        row(f"`{line}`", seconds(done.seconds), megabytes(done.peak_bytes))
    with tempfile.NamedTemporaryFile("w") as file:
        file.write("cell,clusters\n" + "".join(f"{n},{n % 7 + 1}\n" for n in range(10 ** 6)))
        file.flush()
        done = coagfrag(f"fit -N 32 {file.name}", 3)
        row("`fit -N 32`, on a million rows", seconds(done.seconds), megabytes(done.peak_bytes))


SUITES: dict[str, Callable[[], None]] = {
    suite.__name__: suite
    for suite in (peers, chains, operator, threads, solvers, export, cluster, commands)}

if __name__ == "__main__":
    if not set(sys.argv[1:]) <= set(SUITES):
        raise SystemExit(f"the suites are: {' '.join(SUITES)}")
    for chosen in sys.argv[1:] or SUITES:
        SUITES[chosen]()
