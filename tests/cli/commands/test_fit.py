"""Fits, sweeps, figures and trajectories."""
import csv
import json
import math
import os
import random
import shutil
import unittest

from harness import ROOT, ProgramTest


def law_of_clusters(particles, a):
    """The constant kernel's closed form: binom(N - 1, K - 1) (2a)^K / K!, from K = 1."""
    weights = [math.comb(particles - 1, k - 1) * (2 * a) ** k / math.factorial(k)
               for k in range(1, particles + 1)]
    return [weight / sum(weights) for weight in weights]


class Curves(ProgramTest):
    def test_text_tells_far_levels_apart(self):
        levels = ["1e-16", "0.999999999", "0.9999999999"]
        text = self.run_program(
            f"passage -N 7 -a 0.7 --until single --quantiles {','.join(levels)}").stdout
        rows = [line.split() for line in text.split("Quantiles")[1].splitlines()[2:5]]
        self.assertEqual([row[0] for row in rows], levels)
        self.assertAlmostEqual(float(rows[1][1]), 68.111024, places=5)

    def test_text_shows_no_digit_that_is_error(self):
        text = self.run_program("passage -N 7 -a 0.7 --until single --at 1e6").stdout
        self.assertRegex(text, r"1e\+06 +<[0-9.]+e-[23]\d\d")

    def test_each_array_of_evolve_has_its_error(self):
        row = self.csv("evolve -N 3 --at 1")[0]
        for name in ("p2_error", "mean_clusters_error", "clusters_error.3", "sizes_error.3"):
            self.assertTrue(0 < float(row[name]) < 1e-10, name)


class Fit(ProgramTest):
    def fit(self, counts, options=""):
        return self.json(f"fit -N 12 - {options}", input="\n".join(map(str, counts)))

    def test_the_interval_covers_the_truth_and_the_test_keeps_its_level(self):
        draws = random.Random(1)
        fits = [self.fit(draws.choices(range(1, 13), law_of_clusters(12, 0.7), k=100))
                for _ in range(300)]
        # Of 300, each count is 15 with a standard deviation of 3.8.
        missed = sum(not fit["a_low"] <= 0.7 <= fit["a_high"] for fit in fits)
        rejected = sum(fit["p_value"] < 0.05 for fit in fits)
        self.assertIn(missed, range(5, 27))
        self.assertIn(rejected, range(5, 27))

    def test_the_best_a_matches_the_mean(self):
        counts = [2, 3, 3, 4, 6, 5, 3]
        law = law_of_clusters(12, self.fit(counts)["a"])
        self.close(sum(k * chance for k, chance in enumerate(law, 1)), sum(counts) / 7, 1e-7)

    def test_the_errors_are_the_last_columns(self):
        done = self.run_program("fit -N 12 - --format csv", input="2\n3\n4\n")
        self.assertEqual(done.stdout.splitlines()[0].split(",")[-4:],
                         ["histogram.expected", "a_error", "a_low_error", "a_high_error"])

    def test_a_best_value_at_either_end_is_said(self):
        self.assertIn("best a is 0", " ".join(self.fit([1] * 30)["notes"]))
        self.assertIn("best a is infinite", " ".join(self.fit([12] * 30)["notes"]))

    def test_a_bad_fit_is_said(self):
        self.assertIn("fits badly", " ".join(self.fit([1, 9] * 50)["notes"]))

    def test_only_visible_clusters_count(self):
        # Three particles show no cluster over size 1 only as monomers.
        fit = self.json("fit -N 3 - --min-visible 2", input="0\n1\n1\n1\n")
        self.close(law_of_clusters(3, fit["a"])[2], 0.25, 1e-7)

    def test_a_measured_time_sets_the_scale(self):
        counts = [2, 3, 3, 4]
        plain, scaled = self.fit(counts), self.fit(counts, "--separation-time 40")
        self.close(scaled["separation"]["mean"], 40.0)
        self.close(scaled["recurrence"]["mean"], 40 / plain["separation"]["mean"])

    def test_an_impossible_count_names_its_line(self):
        self.refused("fit -N 12 -", 2, "line 3", input="2\n3\n13\n")


class Sweeps(ProgramTest):
    def test_each_row_is_its_own_run(self):
        rows = self.csv("times -N 4:6 -a 0.1:10:log3 -k ewens")
        self.assertEqual([int(row["particles"]) for row in rows], [4] * 3 + [5] * 3 + [6] * 3)
        self.close([float(row["p2"]) for row in rows], [1 / 1.1, 1 / 2, 1 / 11] * 3)

    def test_a_point_that_fails_loses_no_other(self):
        done = self.run_program("times -N 5,200,6 --method tagged --format json", 3)
        self.assertIn("N = 200", done.stderr)
        solved = [point["model"]["particles"] for point in json.loads(done.stdout) if "p2" in point]
        self.assertEqual(solved, [5, 6])


class Figures(ProgramTest):
    def test_without_gnuplot_the_numbers_still_come(self):
        done = self.run_program("stationary -N 5 --plot law.png", 1,
                                env={**os.environ, "PATH": str(self.folder)})
        self.assertIn("P2", done.stdout)
        self.assertIn("gnuplot", done.stderr)
        self.assertEqual(self.files(), [])

    @unittest.skipUnless(shutil.which("gnuplot"), "gnuplot is not installed")
    def test_every_kind_is_drawn(self):
        for arguments in ["stationary -N 9", "times -N 5:9", "times -N 6 --at 0:2:0.5",
                          "passage -N 8 --until single --at 0:9", "evolve -N 8 --at 0:1:0.5",
                          "growth -N 5:20", f"fit -N 32 '{ROOT}/data/foci.csv'",
                          "export -N 8 -o matrices"]:
            with self.subTest(arguments):
                self.run_program(arguments + " --plot figure.svg")
                self.assertIn("</svg>", (self.folder / "figure.svg").read_text())
                (self.folder / "figure.svg").unlink()

    @unittest.skipUnless(shutil.which("gnuplot"), "gnuplot is not installed")
    def test_names_stay_text(self):
        name = "|a`touch made`';system('touch made');'@_.csv"
        shutil.copy(ROOT / "data" / "rates.csv", self.folder / name)
        self.run_program(f'stationary -N 6 --rates "{name}" --plot "{name}.svg"')
        self.assertEqual(self.files(), [name, name + ".svg"])


class Trajectory(ProgramTest):
    def test_it_replays_to_the_stated_counts(self):
        self.run_program("simulate -N 9 --events 500 --trajectory path.csv")
        sizes = []
        with open(self.folder / "path.csv") as file:
            rows = list(csv.DictReader(file))
        for row in rows:
            i, j = int(row["i"]), int(row["j"])
            lost, made = {"start": ([], [i] * j), "merge": ([i, j], [i + j]),
                          "split": ([i + j], [i, j])}[row["event"]]
            for size in lost:
                sizes.remove(size)
            sizes += made
            if lost:
                self.assertEqual((sum(sizes), len(sizes)), (9, int(row["clusters"])))
        self.assertEqual(sum(row["event"] != "start" for row in rows), 500)
