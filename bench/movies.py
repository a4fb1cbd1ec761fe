"""Whole fits of simulated movies, with their intervals: movies.py runs them without msm."""
import pathlib
import random
import tempfile

from measure import HERE, Run, agree, coagfrag, heading, megabytes, row, run, seconds

BROWNIAN = "-k brownian -a 0.3 --rate-scale 0.0016667"
DETECT = "--detect '1-0.5^i'"


def simulate(options: str, path: pathlib.Path) -> None:
    coagfrag(f"simulate {options} --seed 1 --movies {path}")


def thin_out(path: pathlib.Path, share: float) -> None:
    """Keeps a random share of the frames."""
    header, *frames = path.read_text().splitlines()
    kept = random.Random(1).sample(frames, round(share * len(frames)))
    path.write_text("\n".join([header, *kept]) + "\n")


def report(label: str, done: Run, target: str) -> None:
    row(label, f"{done.output['observations']:,}", seconds(done.seconds),
        megabytes(done.peak_bytes), f"{done.output['log_likelihood_error']:.0e}", target)


def counts(path: pathlib.Path) -> None:
    heading("Fits of movies", "movies", "frames", "time", "memory", "error of L", "target")
    for particles, cells, uneven, detect, target in [
            (32, 100, False, "", "2 s"), (32, 100, True, "", ""), (32, 1000, False, "", ""),
            (200, 100, False, "", "20 s"), (200, 100, True, "", ""),
            (32, 100, False, DETECT, "60 s")]:
        finer = 50 if uneven else 1
        simulate(f"-N {particles} {BROWNIAN} --cells {cells} --frames {30 * finer} "
                 f"--interval {10 / finer} {detect}", path)
        thin_out(path, 1 / finer)
        fit = f"fit -N {particles} -k brownian {detect} --time time {path} --quiet"
        done = coagfrag(fit)
        report(f"{cells} of counts, N = {particles}" + ", at random times" * uneven
               + ", with detection" * bool(detect),
               coagfrag(fit, 3) if done.seconds < 1 else done, target)


def sizes(path: pathlib.Path) -> Run:
    simulate("-N 11 -a 1.36 --rate-scale 0.0017 --cells 1 --frames 461 --interval 10 --sizes", path)
    done = coagfrag(f"fit --sizes --time time {path}", 5)
    report("1 of sizes, N = 11", done, "1/50 of msm")
    return done


def beside_msm(path: pathlib.Path, ours: Run) -> None:
    """Only msm's fit is timed, and the whole of our process."""
    heading("Beside msm", "program", "time", "a", "rate scale", "L at our values", "time ratio")
    peer = run(["Rscript", HERE / "msm_peer.R", path, repr(ours.output["a"]),
                repr(ours.output["rate_scale"])]).output
    for name, time, found in [("coagfrag", ours.seconds, ours.output),
                              ("msm", peer["seconds"], peer)]:
        row(name, seconds(time), f"{found['a']:.4g}", f"{found['rate_scale']:.4g}",
            f"{found['log_likelihood']:.8f}", f"{time / ours.seconds:.0f}")
    agree(peer["log_likelihood"], ours.output["log_likelihood"])


def movies(with_msm: bool = True) -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = pathlib.Path(folder) / "movies.csv"
        counts(path)
        ours = sizes(path)
        if with_msm:
            beside_msm(path, ours)


if __name__ == "__main__":
    movies(with_msm=False)
