"""Rare nucleation: `passage` on the states that matter, beside a simulation."""
from measure import coagfrag, heading, megabytes, row, seconds

RUNS = 10_000  # for a standard error of 1%, where the time is about exponential


def assembly() -> None:
    heading("Nucleation", "N", "nucleus", "a", "from", "`--tol`", "mean", "its error", "states",
            "time", "memory", "simulation to 1%")
    for particles, nucleus, a, start, tolerance in [
            (200, 10, 2000, "monomers", 1e-8), (1000, 10, 12000, "monomers", 1e-7),
            (1000, 10, 12000, "equilibrium", 1e-7), (500, 20, 3000, "monomers", 1e-4)]:
        model = f"-N {particles} -M {nucleus} -k becker-doring -a {a}"
        done = coagfrag(f"passage {model} --until 'largest>={nucleus}' --from {start} "
                        f"--tol {tolerance} --quiet")
        mean = done.output["mean"]
        # No run would arrive, so its cost is foreseen from a path of a known length.
        pace = coagfrag(f"simulate {model} --time 10 --warmup 0").seconds / 10
        row(particles, nucleus, a, start, f"{tolerance:.0e}", f"{mean:.8g}",
            f"{done.output['mean_error'] / mean:.0e}", f"{done.output['states']:,}",
            seconds(done.seconds), megabytes(done.peak_bytes),
            f"{RUNS * mean * pace / 86400:,.0f} days")
