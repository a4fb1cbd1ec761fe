"""A laboratory's questions, against likelihoods summed over every partition."""
import collections
import functools
import math

from support.harness import ProgramTest

# The weight of a cluster of size i.
WEIGHTS = {"-k constant": lambda a, i: 2 * a, "-k linear": lambda a, i: 2 * a * i,
           "-k ewens": lambda a, i: a / i, "--weights 'a*(a+i)'": lambda a, i: 2 * a * (a + i)}
CELLS = [(5, 3, 1), (4, 4, 1), (9,), (2, 2, 2, 1), (6, 1), (3, 3, 2, 1, 1), (1,), (7, 3)]


@functools.cache
def partitions(total, largest):
    if total == 0:
        return [()]
    return [(part, *rest) for part in range(1, min(total, largest) + 1)
            for rest in partitions(total - part, part)]


def chance(weight, a, particles, wanted):
    weights = {parts: math.prod(weight(a, size) ** count / math.factorial(count)
                                for size, count in collections.Counter(parts).items())
               for parts in partitions(particles, particles)}
    return sum(weights[parts] for parts in weights if wanted(parts)) / sum(weights.values())


def of_counts(weight, cells):
    return lambda a: sum(math.log(chance(weight, a, total, lambda parts: len(parts) == clusters))
                         for total, clusters in cells)


def of_sizes(weight, cells):
    return lambda a: sum(math.log(chance(weight, a, sum(cell), cell.__eq__)) for cell in cells)


class Questions(ProgramTest):
    def fit(self, options, text):
        (self.folder / "cells.csv").write_text(text)
        return self.json(f"fit cells.csv {options}")

    def assert_maximises(self, fit, likelihood):
        a, top = fit["a"], fit["log_likelihood"]
        self.close(top, likelihood(a), 1e-12)
        self.close(likelihood(a * 1.00001), likelihood(a / 1.00001), 0, 1e-12)
        self.close([top - likelihood(fit[end]) for end in ("a_low", "a_high")],
                   [1.920729410347] * 2)

    def test_each_row_may_have_its_own_n(self):
        cells = [(sum(cell), len(cell)) for cell in CELLS]
        text = "N,clusters\n" + "".join(f"{total},{count}\n" for total, count in cells)
        for kernel, weight in WEIGHTS.items():
            with self.subTest(kernel):
                fit = self.fit(kernel, text)
                self.assert_maximises(fit, of_counts(weight, cells))
                self.assertEqual(fit["model"]["particles"], 9)
        self.refused("fit -N 9 cells.csv", 2, "line 5: N is 7, but -N is 9")

    def test_sizes(self):
        text = "cell,size\nlost,3\nlost,NA\n" + "".join(
            f"c{name},{size}\n" for name, cell in enumerate(CELLS) for size in cell)
        for kernel, weight in WEIGHTS.items():
            with self.subTest(kernel):
                fit = self.fit(f"--sizes {kernel}", text)
                self.assert_maximises(fit, of_sizes(weight, CELLS))
                self.assertEqual((fit["observations"], fit["skipped"]), (len(CELLS), 1))
        self.refused("fit --sizes -N 9 cells.csv", 2, "add up to 7, but N is 9")

    def test_each_strain_may_number_its_cells_from_one(self):
        text = "strain,cell,size\nx,1,3\nx,1,2\nx,2,5\ny,1,4\ny,1,1\n"
        for options, scope in [("", "strain"), ("--by strain", "strain"), ("", "ImageNumber")]:
            self.assert_maximises(self.fit(f"--sizes {options}", text.replace("strain", scope)),
                                  of_sizes(WEIGHTS["-k constant"], [(3, 2), (5,), (4, 1)]))

    def test_groups_in_every_layout(self):
        counts = {"wild type": [2, 3, 3, 4, 2], "mutant": [4, 6, 5]}
        layouts = {
            "--by strain": "strain,clusters\nwild type,2\nmutant,4\nwild type,3\n\",3\n\",4\n\",2\n"
                           "mutant,6\nmutant,5\n",
            "--column 'wild type, mutant'": "wild type,mutant\n2,4\n3,6\n3,5\n4,\n2\n",
            "--by line": "line,clusters,n\nwild type,2,2\nwild type,3,2\nwild type,4,1\n"
                         "mutant,4,1\nmutant,5,1\nmutant,6,1\n",
            "--column 'wild type,mutant'":
                "foci,wild type,mutant\n2,2,0\n3,2,0\n4,1,1\n5,,1\n6,,1\n"}
        for options, text in layouts.items():
            with self.subTest(options):
                fit = self.fit(f"-N 9 {options}", text)
                groups = fit["groups"]
                self.assertEqual((groups["names"], fit["skipped"]), (list(counts), 0))
                for place, group in enumerate(counts.values()):
                    own = {key: groups[key][place]
                           for key in ("a", "a_low", "a_high", "log_likelihood")}
                    self.assert_maximises(own, of_counts(WEIGHTS["-k constant"],
                                                         [(9, k) for k in group]))
                gain = sum(groups["log_likelihood"]) - fit["log_likelihood"]
                self.close(groups["p_value"], math.erfc(math.sqrt(gain)))
                rows = self.csv(f"fit -N 9 cells.csv {options}")
                self.assertEqual([float(row["groups.a"]) for row in rows], groups["a"])

    def test_a_group_without_counts_is_left_out_of_the_test(self):
        fit = self.fit("-N 9 --by g", "g,clusters\nx,2\nx,3\ny,NA\nz,5\n")
        self.assertEqual((fit["groups"]["a"][1], fit["groups"]["degrees_of_freedom"]), (None, 1))

    def test_a_longer_column_does_not_end_in_its_mean(self):
        self.assertEqual(self.fit("-N 9 --column y", "x,y\n7,3\n6,5\n,4\n")["observations"], 3)

    def test_a_heading_may_hold_a_comma(self):
        fit = self.fit("-N 9 --column 'foci, all'", 'cell,"foci, all"\n1,2\n2,3\n')
        self.assertEqual((fit["observations"], "groups" in fit), (2, False))

    def test_kernels_are_compared_by_aic(self):
        fits = self.fit("-N 9 -k constant,linear,ewens", "2\n3\n3\n5\n")
        for fit in fits:
            weight = WEIGHTS["-k " + fit["model"]["kernel"]]
            self.assert_maximises(fit, of_counts(weight, [(9, 2), (9, 3), (9, 3), (9, 5)]))
            self.close(fit["aic"], 2 - 2 * fit["log_likelihood"])
        self.assertEqual(len(fits), 3)
        self.refused("fit -N 9 -k constant,lineal cells.csv", 2, "lineal")

    def test_the_times_wait_to_be_asked_for_at_a_vast_n(self):
        fit = self.fit("-N 40000", "39990\n")
        self.assertIsNone(fit["p2"])
        self.assertIn("times --method formula", " ".join(fit["notes"]))
