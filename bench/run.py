"""The benchmarks: run.py [SUITE ...]. Each prints a table of docs/performance.md."""
import os
import shlex
import sys
import tempfile
from typing import Callable

from assembly import assembly
from measure import (BUILD, HERE, Run, agree, coagfrag, heading, megabytes, mpiexec, row, run,
                     seconds)
from movies import movies
from scipy_questions import beside_scipy
from speed_map import speed_map

CHAINS = ["configuration", "together", "apart", "lumped-together", "lumped-apart"]
SCIPY = [sys.executable, HERE / "scipy_peer.py"]
ONE_WAY = "-a 500 --coag 'i+j' --frag 'a/(i*j)'"
ONE_WAY_PEER = "'i+j;a/(i*j)' 500"
JOBS = {"spectrum": "spectrum -N {}",
        "evolve": "evolve -N {} --at 1",
        "stationary": "stationary -N {} " + ONE_WAY,
        "times": "times -N {} --method tagged --only separation " + ONE_WAY,
        "passage": "passage -N {} -k brownian --until 'clusters<=5'"}


def solve(particles: int, kernel: str, cap: int, chain: str, more: str = "",
          repeats: int = 5) -> tuple[Run, dict[str, float]]:
    side = "separation" if chain.endswith("together") else "recurrence"
    method = "lumped" if chain.startswith("lumped") else "tagged"
    done = coagfrag(f"times -N {particles} -k {kernel} -M {cap or particles} --method {method} "
                    f"--only {side} {more}", repeats)
    return done, done.output[side]


def peer(program: str, arguments: str) -> Run:
    done = run([*mpiexec(2), BUILD / "bench" / program, *shlex.split(arguments)])
    done.peak_bytes = done.output["bytes"]
    return done


def petsc(particles: int, kernel: str, cap: int, chain: str, answer: float) -> Run:
    """Conjugate gradients, with the faster of its full and its symmetric storage."""
    runs = [peer("petsc", f"{particles} {kernel} 1 {cap} {CHAINS.index(chain)} average {answer!r} "
                          f"-ksp_type cg -pc_type jacobi -mat_type {storage}")
            for storage in ("aij", "sbaij")]
    return min(runs, key=lambda each: float(each.output["seconds"]))


def compare(label: str, ours: Run, states: float, value: float, name: str, other: Run) -> None:
    agree(other.output["value"], value)
    row(label, f"{states:,}", seconds(ours.seconds), megabytes(ours.peak_bytes), name,
        seconds(other.output["seconds"]), f"{other.output['seconds'] / ours.seconds:.1f}",
        f"{other.peak_bytes / ours.peak_bytes:.1f}")


COMPARISON = ("states", "our time", "our memory", "peer", "its solve", "time ratio", "memory ratio")


def figures(side: dict[str, float]) -> tuple[float, float]:
    return side["states"], side["residual"]


def peers() -> None:
    heading("Beside other solvers", "N", *COMPARISON)
    ours, side = solve(60, "constant", 0, "together")
    compare("60", ours, *figures(side), "PETSc CG",
            petsc(60, "constant", 0, "together", side["residual"]))
    compare("60", ours, *figures(side), "SciPy `cg`",
            run([*SCIPY, 60, "cg", repr(side["residual"])]))
    ours, side = solve(32, "constant", 0, "together")
    for name in ("umfpack", "cholmod"):
        compare("32", ours, *figures(side), name.upper(),
                run([BUILD / "bench" / "direct", 32, "constant", 1, 0, 1, name]))
    ours, side = solve(26, "constant", 0, "together")
    compare("26", ours, *figures(side), "SciPy `spsolve`", run([*SCIPY, 26, "spsolve"]))


def chains() -> None:
    heading("Other kernels, caps and chains", "case", *COMPARISON)
    for case in [(60, "brownian", 0, "together"), (60, "ewens", 0, "together"),
                 (120, "constant", 8, "together"), (300, "constant", 4, "together"),
                 (300, "constant", 4, "apart"), (54, "additive", 0, "apart"),
                 (60, "constant", 0, "lumped-together"), (60, "additive", 0, "lumped-apart")]:
        ours, side = solve(*case)
        label = f"{case[3]}, {case[1]}, N = {case[0]}" + (f", M = {case[2]}" if case[2] else "")
        compare(label, ours, *figures(side), "PETSc CG", petsc(*case, side["residual"]))


def questions() -> None:
    """Each peer has the fastest of the settings that docs/performance.md lists."""
    heading("The other questions", "job", *COMPARISON)
    for kernel in ("constant", "brownian"):
        ours = coagfrag(f"{JOBS['spectrum'].format(60)} -k {kernel}", 3)
        states = ours.output["states"]
        compare(f"spectrum, {kernel}", ours, states, ours.output["rates"][2], "SLEPc GD",
                peer("slepc", f"60 {kernel} 1 0 0 spectrum 3 -eps_type gd -st_pc_type jacobi "
                              "-eps_tol 1e-10 -mat_type sbaij"))
    ours = coagfrag(JOBS["evolve"].format(60), 3)
    compare("evolve", ours, states, ours.output["mean_clusters"][0], "SLEPc Krylov",
            peer("slepc", "60 constant 1 0 0 evolve 1 -mfn_type krylov -mfn_ncv 30 -mfn_tol 1e-10"))
    ours = coagfrag(JOBS["stationary"].format(60), 3)
    mean = ours.output["clusters"]["mean"]
    compare("stationary", ours, states, mean, "PETSc BiCGStab",
            peer("petsc", f"60 {ONE_WAY_PEER} 0 0 stationary {mean!r} -ksp_type bcgs -pc_type sor"))
    ours = coagfrag(JOBS["times"].format(55), 3)
    states, residual = figures(ours.output["separation"])
    compare("times", ours, states, residual, "PETSc BiCGStab",
            peer("petsc", f"55 {ONE_WAY_PEER} 0 1 times {residual!r} -ksp_type bcgs -pc_type sor"))
    ours = coagfrag(JOBS["passage"].format(60), 3)
    mean = ours.output["mean"]
    square = (mean ** 2 + ours.output["sd"] ** 2) / 2
    compare("passage", ours, ours.output["states"], mean, "PETSc BiCGStab",
            peer("petsc", f"60 brownian 1 0 0 passage {mean!r} {square!r} 5 -ksp_type bcgs "
                          "-pc_type jacobi"))


def reduced() -> None:
    heading("The reduced chain beside the peers", "job", "our time", "peer", "its solve", "ratio")
    ours = coagfrag("evolve -N 60 -k brownian --at 1 --method reduced --tol 1e-8", 5)
    others = [(ours, ours.output["mean_clusters"][0], "evolve", "SLEPc Krylov", peer(
        "slepc", "60 brownian 1 0 0 evolve 1 -mfn_type krylov -mfn_ncv 30 -mfn_tol 1e-10"))]
    ours = coagfrag(JOBS["passage"].format(60) + " --method reduced --tol 1e-8", 5)
    mean = ours.output["mean"]
    square = (mean ** 2 + ours.output["sd"] ** 2) / 2
    others.append((ours, mean, "passage", "PETSc BiCGStab", peer(
        "petsc", f"60 brownian 1 0 0 passage {mean!r} {square!r} 5 -ksp_type bcgs "
                 "-pc_type jacobi")))
    ours = coagfrag("stationary -N 60 --coag 'i+j' --frag a -a 3 --method reduced --tol 1e-7", 5)
    mean = ours.output["clusters"]["mean"]
    others.append((ours, mean, "stationary", "PETSc BiCGStab", peer(
        "petsc", f"60 'i+j;a' 3 0 0 stationary {mean!r} -ksp_type bcgs -pc_type sor")))
    for ours, value, job, name, other in others:
        agree(other.output["value"], value)
        row(job, seconds(ours.seconds), name, seconds(other.output["seconds"]),
            f"{other.output['seconds'] / ours.seconds:.0f}")


def reach() -> None:
    heading("The reach of the reduced chain", "job", "figure", "relative error", "rows", "time",
            "memory")
    for line in (HERE / "reach.txt").read_text().splitlines():
        name, job = line.split(maxsplit=1)
        done = coagfrag(job + " --method reduced")
        value, error = (done.output[name + suffix] for suffix in ("", "_error"))
        value, error = (value[-1], error[-1]) if isinstance(value, list) else (value, error)
        row(f"`{job}`", f"`{name}` {value:.10g}", f"{error / value:.0e}",
            f"{done.output['rows']:,}", seconds(done.seconds), megabytes(done.peak_bytes))


def largest() -> None:
    heading("At N = 90", "job", "time", "memory", "bytes a state", "figure", "its error")
    states = 56634173  # p(90)
    for job, name in [("spectrum", "gap"), ("evolve", "p2"), ("stationary", "p2")]:
        done = coagfrag(JOBS[job].format(90))
        value = done.output[name]
        error = done.output.get(name + "_error") or done.output["relative_error"] * value
        row(job, seconds(done.seconds), megabytes(done.peak_bytes),
            f"{done.peak_bytes / states:.0f}", f"`{name}` {value}", error)


def bracket_row(arguments: str) -> None:
    done = coagfrag(f"times --method bounds {arguments}")
    side = done.output.get("separation") or done.output["recurrence"]
    row(f"`{arguments}`", side["degree"], f"{side['residual_error'] / side['residual']:.0e}",
        seconds(done.seconds), megabytes(done.peak_bytes))


def digits() -> None:
    tolerances = ("1e-4", "1e-7", "1e-10")
    heading("The bracket against N and the tolerance", "N", *tolerances, "the chain, to 1e-10")
    for particles in (30, 60, 80, 100, 300, 1000, 3000, 10000):
        runs = [coagfrag(f"times -N {particles} --method bounds --only separation --tol {each}")
                for each in tolerances]
        chain = seconds(solve(particles, "constant", 0, "together", repeats=1)[0].seconds
                        ) if particles <= 80 else ""
        row(particles, *(seconds(done.seconds) for done in runs), chain)


def widths() -> None:
    heading("The bracket at the default tolerance", "case", "degree", "relative error", "time",
            "memory")
    for case in ("-N 1000", "-N 1000 -k linear", "-N 1000 -k additive", "-N 1000 -k brownian",
                 "-N 10000", "-N 60 -k ewens", "-N 200 -k ewens", "-N 500 -k ewens",
                 "-N 26 -k becker-doring", "-N 200 -k becker-doring"):
        bracket_row(case + " --only separation")
    for case in ("-N 30 -k additive", "-N 1000 -k brownian", "-N 32 -M 8 -a 0.3", "-N 100 -M 30"):
        bracket_row(case + " --only recurrence")


def curves() -> None:
    heading("Survival curves with no chain", "case", "`auto`", "its error", "`bounds` to 1e-9",
            "its error", "the chain")
    for kernel, side in (("constant", "separation"), ("additive", "separation"),
                         ("brownian", "separation"), ("brownian", "recurrence")):
        for particles in (32, 45, 60, 80, 300, 1000):
            case = f"-N {particles} -k {kernel} --only {side}"
            job = f"times {case} --at 0.1,1"
            cells = []
            for done in (coagfrag(job), coagfrag(job + " --method bounds --tol 1e-9")):
                cells += [seconds(done.seconds), f"{max(done.output[side]['survival_error']):.0e}"]
            row(f"`{case}`", *cells,
                seconds(coagfrag(job + " --method tagged").seconds) if particles <= 60 else "")


def events() -> None:
    """COAGFRAG_RELEASE may name the program of an earlier release, to be timed in turns."""
    heading("Simulation", "model", "an event", "memory", "the release named")
    release = os.environ.get("COAGFRAG_RELEASE")
    formula = "--coag 'i+j' --frag 'a*(i+j)'"
    for model in ("-N 32", f"-N 32 {formula}", "-N 10000", "-N 100000", "-N 100000 -k brownian",
                  f"-N 100000 {formula}", "-N 100000 -M 300"):
        count = 10 ** 6 if "-M" in model else 10 ** 7
        words = ["simulate", *shlex.split(model), "--events", count, "--format", "json"]
        programs = [BUILD / "coagfrag"] + [release] * bool(release and "-N 32" in model)
        turns = [[run([program, *words]) for program in programs] for _ in range(3)]
        done = turns[0][0]
        costs = [f"{1e9 * min(each.seconds for each in runs) / (count + done.output['warmup']):.0f}"
                 " ns" for runs in zip(*turns)]
        row(f"`{model}`", costs[0], megabytes(done.peak_bytes), "".join(costs[1:]))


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


def shared() -> None:
    heading("The largest peak of a rank", "job", "1 rank", "2 ranks", "4 ranks", "time on 2")
    for job, arguments in JOBS.items():
        words = shlex.split(arguments.format(55 if job == "times" else 60))
        runs = [run([*mpiexec(ranks), BUILD / "coagfrag-mpi", *words, "--format", "json"])
                for ranks in (1, 2, 4)]
        row(job, *(megabytes(done.peak_bytes) for done in runs), seconds(runs[1].seconds))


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


def fits() -> None:
    heading("Fits", "options", "counts", "time", "memory")
    for options, counts in [("-N 2000", "60 65 70"), ("-N 2000 --min-visible 2", "60 65 70"),
                            ("-N 2000 --weights 'a*(a+i)'", "60 65 70"),
                            ("-N 21457 -k ewens", "225"), ("-N 100000 -k ewens", "400")]:
        with tempfile.NamedTemporaryFile("w") as file:
            print(*counts.split(), sep="\n", file=file, flush=True)
            done = coagfrag(f"fit {options} {file.name}")
            row(f"`{options}`", counts, seconds(done.seconds), megabytes(done.peak_bytes))
    heading("Fits to 300 simulated spells and the counts of 200 cells", "options", "time", "memory")
    for options in ("-N 32", "-N 32 -k brownian", "-N 200", "-N 200 -k brownian"):
        with tempfile.TemporaryDirectory() as folder:
            cells, spells = f"{folder}/cells.csv", f"{folder}/spells.csv"
            coagfrag(f"simulate {options} -a 0.3 --cells 200 --movies {cells}")
            coagfrag(f"simulate {options} -a 0.3 --cells 300 --frames 31 --interval 0.1 --seed 2 "
                     f"--spells {spells}")
            with open(spells) as whole:
                lines = whole.readlines()[:301]
            with open(spells, "w") as first:
                first.writelines(lines)
            done = coagfrag(f"fit {options} {cells} --spells {spells}")
            row(f"`{options}`", seconds(done.seconds), megabytes(done.peak_bytes))


LISTED: list[Callable[[], object]] = [
    peers, chains, questions, reduced, reach, largest, digits, widths, events, operator, threads,
    solvers, export, cluster, shared, commands, fits, movies, assembly, speed_map, beside_scipy,
    curves]
SUITES = {suite.__name__: suite for suite in LISTED}

if __name__ == "__main__":
    if not set(sys.argv[1:]) <= set(SUITES):
        raise SystemExit(f"the suites are: {' '.join(SUITES)}")
    for chosen in sys.argv[1:] or SUITES:
        SUITES[chosen]()
