"""The steady autocorrelation, against closed forms."""
import math
import shutil
import unittest

from support.harness import ProgramTest


class Correlation(ProgramTest):
    def holds(self, result, name, truth):
        self.assertLessEqual(abs(result[name] - truth), result[name + "_error"] + 1e-15 * truth)

    def decays_at(self, result, rate):
        self.holds(result, "correlation_time", 1 / rate)
        for time, value, error in zip(result["at"], result["correlation"],
                                      result["correlation_error"]):
            self.assertLessEqual(abs(value - math.exp(-rate * time)), error)
            self.assertLessEqual(error, 1e-10)

    def test_the_monomers_are_a_mode_of_the_ewens_kernel(self):
        """Their mean count n obeys dn/dt = a (N - n) - (N - 1) n."""
        for particles in (5, 36):
            result = self.json(
                f"correlation -N {particles} -k ewens -a 1.5 --of 'count(1)' --at 0.1,0,9")
            self.holds(result, "mean", 1.5 * particles / (particles + 0.5))
            self.decays_at(result, particles + 0.5)
            self.assertEqual((result["method"], result["estimated"]), ("matrix", False))

    def test_two_particles_are_a_telegraph(self):
        for a in (1e-30, 3, 1e30):
            result = self.json(f"correlation -N 2 -a {a} --at {1 / (1 + a)}")
            self.holds(result, "variance", a / (1 + a)**2)
            self.decays_at(result, 1 + a)

    def test_sweeps_and_derivatives(self):
        rows = self.csv("correlation -N 6 -k ewens -a 1,3 --of 'count(1)' --sensitivity a")
        self.close([float(row["correlation_time"]) for row in rows], [1 / 6, 1 / 8])
        self.close([float(row["sensitivity.a.correlation_time"]) for row in rows],
                   [-1 / 36, -1 / 64], 1e-6)

    @unittest.skipUnless(shutil.which("gnuplot"), "gnuplot is not installed")
    def test_figures(self):
        for strengths, label in (("1", "lag (s)"), ("1,2", "correlation time (s)")):
            self.run_program(f"correlation -N 6 -a {strengths} --time-unit s --plot c.svg")
            self.assertIn(label, (self.folder / "c.svg").read_text())

    def test_refusals_name_the_cause(self):
        for arguments, cause in (("-N 1", "N = 1"), ("-N 500 -a 0", "never split"),
                                 ("-N 9 -M 3 --of 'count(4)'", "the cap M = 3"),
                                 ("-N 6 --coag 0 --frag a", "never varies"),
                                 ("-N 6 --of 'count(0)'", "no quantity"),
                                 ("-N 6 --of 'count(2'", "no quantity"),
                                 ("-N 6 --at -1", "no time")):
            self.refused("correlation " + arguments, 2, cause)
