"""Fits to counts of clusters."""
import math
import random

from support.harness import ProgramTest


def law_of_clusters(particles, a):
    """The constant kernel's closed form: binom(N - 1, K - 1) (2a)^K / K!, from K = 1."""
    weights = [math.comb(particles - 1, k - 1) * (2 * a) ** k / math.factorial(k)
               for k in range(1, particles + 1)]
    return [weight / sum(weights) for weight in weights]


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

    def test_csv_has_each_heading_once_and_the_notes_beside_it(self):
        done = self.run_program("fit -N 12 - --format csv", input="1\n1\n1\n")
        headings = done.stdout.splitlines()[0].split(",")
        self.assertEqual(len(headings), len(set(headings)))
        self.assertIn("best a is 0", done.stderr)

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
