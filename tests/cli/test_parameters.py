"""--set and --sensitivity, against closed forms and against the same kernel written out."""
import json
import math
import shlex
import shutil
import unittest

from support.harness import ROOT, ProgramTest, lookup

FAMILY = "-N 8 --coag '(i+j)^b' --frag a -a 0.7"


class Set(ProgramTest):
    def test_a_name_stands_for_its_value_in_every_command(self):
        for command in ["times", "stationary", "passage --until single", "evolve --at 1",
                        "spectrum", "simulate --events 1000", "growth"]:
            with self.subTest(command):
                named = self.json(f"{command} {FAMILY} --set b=0.5")
                written = self.json(f"{command} {FAMILY.replace('^b', '^0.5')}")
                self.assertEqual(named.pop("model")["parameters"], {"b": 0.5})
                del written["model"]
                self.assertEqual(named, written)

    def test_an_untabulated_kernel_and_a_fit_read_it_too(self):
        large = "simulate -N 2000 --events 2000 --frag a --coag "
        self.assertEqual(self.json(large + "'i^b+j^b' --set b=0.25")["p2"],
                         self.json(large + "'i^0.25+j^0.25'")["p2"])
        fit = f"fit -N 32 '{ROOT}/data/foci.csv' --weights "
        self.close([2 * point["a"] for point in self.json(fit + "'a*c' --set c=2,4")],
                   [self.json(fit + "a")["a"] * share for share in (1, 0.5)])

    def test_lists_sweep_with_the_last_name_fastest(self):
        rows = self.csv("stationary -N 5 --coag i*j --frag 'b*c*(i+j)/2' --set b=1,2 --set c=1:3")
        points = [(float(row["parameters.b"]), float(row["parameters.c"])) for row in rows]
        self.assertEqual(points, [(b, c) for b in (1, 2) for c in (1, 2, 3)])
        self.close([float(row["p2"]) for row in rows], [1 / (1 + b * c) for b, c in points])

    def test_a_range_across_zero_holds_zero(self):
        rows = self.csv("growth -N 3 --frag 'exp(b)' --set b=-0.3:0.3:0.1")
        self.assertEqual([float(row["parameters.b"]) for row in rows][2:5], [-0.1, 0, 0.1])

    def test_a_point_that_fails_is_named(self):
        done = self.run_program("times -N 5 --frag b --set b=-1,1 --format json", 2)
        self.assertIn("b = -1", done.stderr)
        self.assertEqual([point["model"]["parameters"] for point in json.loads(done.stdout)],
                         [{"b": -1}, {"b": 1}])

    def test_any_name_is_reported(self):
        for name in ["state_x", "memory", "e", "Rate_2", "x" * 32]:
            result = self.json(f"times -N 3 --frag {name} --set {name}=2 --sensitivity {name}")
            self.assertEqual(result["model"]["parameters"], {name: 2})
            self.assertLess(result["sensitivity"][name]["p2"], 0)

    def test_bad_names_are_refused(self):
        for options, cause in [("", "--set b=VALUE"), ("--set b", "NAME=VALUE"),
                               ("--set b=1,c=2", "NAME=VALUE"), ("--set b=x", "not a number"),
                               ("--set b=1 --set b=2", "twice"), ("--set 2b=1", "no name"),
                               ("--set b=1 --set c=1", "gives c, but no expression"),
                               ("--set a=1", "reserved.*-a"), ("--set j=1", "reserved"),
                               ("--set b=1 --set exp=1", "exp is reserved"),
                               ("--set b=1 --set pi=1", "pi is reserved"),
                               ("--set b=1 --sensitivity c", "'c' is no parameter"),
                               ("--set b=1 --sensitivity a --sensitivity b", "twice"),
                               ("--set b=1 --sensitivity a,", "'' is no parameter")]:
            with self.subTest(options):
                self.refused(f"times {FAMILY} {options}", 2, cause)
        self.refused("times -N 5 --set b=1", 2, "no expression")
        self.refused("times -N 5 --frag 'sqr(a)'", 2, "unknown function sqr")
        self.refused("times -N 5" + "".join(f" --set b{n}=1" for n in range(33)), 2, "at most 32")

    def test_an_export_records_the_values(self):
        self.run_program(f"export {FAMILY} --set b=0.1 -o first")
        manifest = json.loads((self.folder / "first/model.json").read_text())
        self.assertEqual(manifest["model"]["parameters"], {"b": 0.1})
        self.run_program(shlex.join(shlex.split(manifest["command"])[1:]))
        self.assertEqual((self.folder / "DIR/Q.mtx").read_text(),
                         (self.folder / "first/Q.mtx").read_text())

    @unittest.skipUnless(shutil.which("gnuplot"), "gnuplot is not installed")
    def test_a_figure_is_drawn_against_it(self):
        self.run_program("times -N 5,6 --frag k_off --set k_off=1:5 --plot figure.svg")
        drawn = (self.folder / "figure.svg").read_text()
        self.assertRegex(drawn, r">k_off<")
        self.assertIn("N = 6", drawn)


class Sensitivity(ProgramTest):
    def holds(self, result, path, truth):
        """To six digits, and within its error."""
        name, _, entry = path.partition("@")
        value, error = (lookup(result["sensitivity"], ".".join(filter(None, [field, entry])))
                        for field in (name, name + "_error"))
        self.assertLessEqual(abs(value - truth), error + 1e-15 * abs(truth), path)
        self.assertLessEqual(error, 1e-6 * abs(truth), path)

    def test_the_ewens_law_at_any_strength(self):
        for a in [0, 1e-9, 1e-3, 2, 1e4]:
            with self.subTest(a):
                result = self.json(f"stationary -N 20 -k ewens -a {a} --sensitivity a")
                self.holds(result, "a.p2", -1 / (1 + a) ** 2)
                self.holds(result, "a.clusters.mean", sum(i / (a + i) ** 2 for i in range(1, 20)))
                self.assertNotIn(None, result["sensitivity"]["a"]["clusters"]["distribution"])

    def test_two_particles_in_time(self):
        # They merge at rate c and part at rate a, so P2(t) = c (1 - exp(-r t)) / r, with r = a + c.
        for a in [0, 0.5]:
            r, pair = a + 2, f"-N 2 --coag c --frag a -a {a} --set c=2 --sensitivity a,c"
            by_a = 2 * math.exp(-r) / r - 2 * (1 - math.exp(-r)) / r**2
            result = self.json(f"evolve {pair} --at 1")
            self.holds(result, "a.p2@0", by_a)
            self.holds(result, "c.p2@0", by_a + (1 - math.exp(-r)) / r)
            self.holds(self.json(f"spectrum {pair}"), "a.relaxation_time", -1 / r**2)
            self.holds(self.json(f"passage {pair} --until single --quantiles 0.5"),
                       "c.quantiles@0", -math.log(2) / 4)

    def test_a_change_keeps_its_strength_and_follows_the_set_names(self):
        result = self.json("evolve -N 2 --coag c --frag a -a 0 --set c=2 --change 1:3 --at 40 "
                           "--sensitivity a,c")
        self.holds(result, "c.p2@0", 3 / 25)
        self.assertLess(abs(result["sensitivity"]["a"]["p2"][0]), 1e-9)

    def test_a_step_may_break_detailed_balance(self):
        exact = self.json(f"times {FAMILY} --set b=0 --method tagged --sensitivity b")
        for options in ["--method formula", "--method bounds", "--solver cholmod"]:
            self.holds(self.json(f"times {FAMILY} --set b=0 {options} --sensitivity b"),
                       "b.separation.mean", exact["sensitivity"]["b"]["separation"]["mean"])

    def test_an_expression_that_loses_digits(self):
        # Two particles merge at a rate of (exp(b) - 1) / b, which is 1 + b / 2 + b^2 / 6 + ...
        for b in [1e-4, 1e-6, 1e-8, 1e-10]:
            slope = self.json(f"passage -N 2 --until single --coag '(exp(b)-1)/b' -a 0 --set b={b} "
                              "--sensitivity b")["sensitivity"]["b"]
            self.assertAlmostEqual(slope["mean"], -1 / 2 + b / 6, delta=slope["mean_error"])
            self.assertLess(slope["mean_error"], 0.01)

    def test_a_bracket_is_differentiated_within_its_error(self):
        exact, bracket = (self.json(f"times -N 24 -k brownian -M 9 --method {method} --tol {tol} "
                                    "--only separation --sensitivity a")["sensitivity"]["a"]
                          for method, tol in [("tagged", 1e-10), ("bounds", 1e-3)])
        self.assertAlmostEqual(bracket["separation"]["residual"], exact["separation"]["residual"],
                               delta=bracket["separation"]["residual_error"])

    def test_where_there_is_none_it_says_why(self):
        for options, cause in [("-N 6 --coag '1+floor(b)' --frag a --set b=1", "jump"),
                               ("-N 6 --coag '1+abs(b)' --frag a --set b=0", "corner"),
                               ("-N 6 --frag b --set b=1 --method simulate --events 1e4", "simul"),
                               ("-N 400 --coag '(i+j)^b' --frag a --set b=0", "no answer")]:
            with self.subTest(options):
                result = self.json(f"stationary {options} --sensitivity b")
                self.assertIsNotNone(result["p2"])
                self.assertIsNone(result["sensitivity"]["b"]["p2"])
                self.assertIn(cause, " ".join(result["notes"]))

    def test_every_format_has_them(self):
        run = "passage -N 5,6 --until single --at 1 --sensitivity a"
        slopes = self.json(run)[1]["sensitivity"]["a"]
        row = self.csv(run)[1]
        self.assertEqual(float(row["sensitivity.a.mean"]), slopes["mean"])
        self.assertEqual(float(row["sensitivity.a.survival_error"]), slopes["survival_error"][0])
        self.assertIn(f"{slopes['survival'][0]:.6g}", self.run_program(run).stdout)
