"""The yield, the tables of CSV, and mass action against closed forms."""
import math
import shutil
import unittest

from support.harness import ProgramTest

CAPPED = "evolve -N 18 -M 4 -k becker-doring -a 3 --at 0.1,2"


class Yield(ProgramTest):
    def test_simulation_agrees_with_the_chain(self):
        exact, sampled = self.json(CAPPED), self.json(CAPPED + " --method simulate --runs 4000")
        for name in "yield", "mean_largest":
            for truth, value, error in zip(exact[name], sampled[name], sampled[name + "_stderr"]):
                self.close(value, truth, 0, 4 * error)
                self.assertLess(error, 0.02)

    def test_there_is_no_yield_without_a_cap(self):
        result = self.json("evolve -N 6 --at 1 --mass-action")
        self.assertNotIn("yield", [*result, *result["mass_action"]])

    def test_derivatives(self):
        ask = "evolve -N 8 -M 3 --at 0.5 --change 0.25:2 --mass-action -a "
        slopes = self.json(ask + "1 --sensitivity a")["sensitivity"]["a"]
        low, high = self.json(ask + "0.9999"), self.json(ask + "1.0001")
        for pick in (lambda result: result["yield"][0], lambda result: result["mean_largest"][0],
                     lambda result: result["mass_action"]["yield"][0]):
            self.close(pick(slopes), (pick(high) - pick(low)) / 2e-4, 1e-4)

    def test_tables(self):
        for method in "matrix", "simulate":
            ask = f"{CAPPED} --mass-action --method {method}"
            whole = self.csv(ask)[1]
            for table, kept, dropped in (("means", "mass_action.yield", "sizes.1"),
                                         ("sizes", "mass_action.sizes.4", "sizes.5"),
                                         ("largest", "largest.4", "largest.5"),
                                         ("clusters", "clusters.18", "p2")):
                part = self.csv(f"{ask} --table {table}")[1]
                self.assertLessEqual(part.items(), whole.items())
                self.assertIn(kept, part)
                self.assertNotIn(dropped, part)

    @unittest.skipUnless(shutil.which("gnuplot"), "gnuplot is not installed")
    def test_the_figure(self):
        self.run_program(CAPPED + " --mass-action --plot yield.svg")
        for words in "yield", "mean largest size", "mass action":
            self.assertIn(words, (self.folder / "yield.svg").read_text())


class MassAction(ProgramTest):
    def counts(self, arguments, truths, widest=1e-8):
        """Each row of counts is within its error of the truth, and that error is narrow."""
        found = self.json(f"evolve {arguments} --mass-action")["mass_action"]
        for row, truth in enumerate(truths):
            for size, count in enumerate(truth):
                error = found["sizes_error"][row][size]
                self.close(found["sizes"][row][size], float(count), 0, error)
                self.assertLess(error, widest * (count + 1e-3))

    def test_smoluchowski(self):
        # The cap is too far out to matter at these times.
        self.counts("-N 1000 -M 80 -a 0 --at 0.0005,0.002 --method simulate --runs 100",
                    [[1000 * x ** (k - 1) / (1 + x) ** (k + 1) for k in range(1, 30)]
                     for x in (0.25, 1)])

    def test_riccati(self):
        # Under a cap of 2, c' = a (N - c) - c^2 for the monomers.
        for a in 1e-6, 1.0, 1e4:
            gap = math.sqrt(a * a + 80 * a)
            high, low = 40 * a / (gap + a), -(gap + a) / 2
            ratios = [(20 - high) / (20 - low) * math.exp(-gap * t) for t in (1e-4, 1, 1e6)]
            monomers = [high + gap * ratio / (1 - ratio) for ratio in ratios]
            self.counts(f"-N 20 -M 2 -a {a} --at 1e-4,1,1e6", [[c] for c in monomers])

    def test_a_stiff_model_reaches_its_equilibrium(self):
        # The weights of becker-doring give c_k = c_1 (c_1 / a)^(k - 1) / 2 from k = 2.
        def counts(monomers):
            return [monomers] + [monomers * (monomers / 1e4) ** k / 2 for k in range(1, 8)]

        monomers = 24.0
        for _ in range(20):
            monomers *= 24 / sum(k * c for k, c in enumerate(counts(monomers), 1))
        model = "-N 24 -M 8 -k becker-doring -a 1e4"
        self.counts(model + " --at 1e6", [counts(monomers)])
        self.counts(model + " --from equilibrium --at 0,1", [counts(monomers)] * 2)

    def test_equilibrium_without_detailed_balance(self):
        model = "-N 9 -M 4 --coag i+j --frag 'a/(i*j)'"
        late = self.json(f"evolve {model} --at 100 --mass-action")["mass_action"]["sizes"][0]
        self.counts(model + " --from equilibrium --at 0,1", [late[:4]] * 2)

    def test_expressions_under_simulation(self):
        self.counts("-N 50 -M 2 --coag 2 -a 0 --at 1 --method simulate --runs 100",
                    [[50 / 101]])

    def test_limits(self):
        self.refused("evolve -N 1001 --at 1 --mass-action", 3, "limited to 1000 sizes")
        self.refused("evolve -N 10 --at 1e30 --mass-action", 3, "for a time of at most")
