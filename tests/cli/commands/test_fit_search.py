"""Fits of several parameters, replicates and contrasts, against SciPy on the dense chain."""
import collections
import csv
import functools
import math

import numpy as np
from scipy import linalg, optimize, stats

from cli.commands.test_fit_questions import partitions
from support.harness import ProgramTest

DROP = stats.chi2.ppf(0.95, 1) / 2
N = 6
STATES = partitions(N, N)
COUNTS = np.array([len(parts) for parts in STATES])
WEIGHTS = np.array([1 / math.prod(map(math.factorial, collections.Counter(parts).values()))
                    for parts in STATES])
TOGETHER = np.array([sum(size * (size - 1) for size in parts) for parts in STATES]) / (N * (N - 1))


def steady(a):
    """The constant kernel's."""
    weights = WEIGHTS * (2 * a) ** COUNTS
    return weights / weights.sum()


@functools.cache
def merges():
    rates = np.zeros((len(STATES),) * 2)
    for row, parts in enumerate(STATES):
        for second in range(len(parts)):
            for first in range(second):
                rest = [size for place, size in enumerate(parts) if place not in (first, second)]
                merged = sorted(rest + [parts[first] + parts[second]], reverse=True)
                rates[row, STATES.index(tuple(merged))] += 1
    return rates


def generator(a):
    law = steady(a)
    rates = merges() + merges().T * law / law[:, None]
    return rates - np.diag(rates.sum(axis=1))


def separation(a):
    """A pair that is apart joins at rate 1."""
    together = steady(a) @ TOGETHER
    return together / (1 - together)


def of_movies(movies):
    def likelihood(x):
        step = linalg.expm(math.exp(x[1]) * generator(math.exp(x[0])))
        forward = np.tile(steady(math.exp(x[0])), (len(movies), 1))
        for frame in movies.T:
            forward = (forward * (COUNTS == frame[:, None])) @ step
        return np.log(forward.sum(axis=1)).sum()
    return likelihood


def of_stills(counts, missed=0.0):
    seen = np.zeros((len(STATES), N + 1))
    for row, parts in enumerate(STATES):
        factors = ([missed ** size, 1 - missed ** size] for size in parts)
        seen[row, :len(parts) + 1] = functools.reduce(np.convolve, factors)
    return lambda log_a: np.log(steady(math.exp(log_a)) @ seen[:, counts]).sum()


def highest(function, near):
    found = optimize.minimize_scalar(lambda x: -function(x), bracket=(near - 0.05, near), tol=1e-9)
    return -found.fun


class Search(ProgramTest):
    def simulate(self, options):
        self.run_program(f"simulate -N {N} --movies cells.csv {options}")
        with open(self.folder / "cells.csv") as file:
            return np.array([int(row["clusters"]) for row in csv.DictReader(file)])

    def assert_interval(self, fields, name, profile, top, drop=DROP):
        """The profile takes the figure's logarithm. It must cross within each end's error."""
        for end in (f"{name}_low", f"{name}_high"):
            value, error = fields[end], fields[f"{end}_error"]
            sides = [profile(math.log(value + side * error)) - (top - drop) for side in (-1, 1)]
            self.assertLess(sides[0] * sides[1], 0, f"{end}: {sides}")
            self.assertLess(error, 1e-3 * value)

    def test_a_movie_has_each_end_within_its_error(self):
        for seed, (a, interval) in enumerate([(0.3, 0.1), (2, 0.03), (0.1, 0.4), (1, 0.2)]):
            movies = self.simulate(f"-a {a} --cells 12 --frames 15 --interval {interval} "
                                   f"--seed {seed}").reshape(12, 15)
            fit = self.json(f"fit -N {N} --time time cells.csv")
            likelihood = of_movies(movies)
            best = np.log([fit["a"], fit["rate_scale"] * interval])
            peak = optimize.minimize(lambda x: -likelihood(x), best + 0.1, method="Nelder-Mead",
                                     options=dict(xatol=1e-8, fatol=1e-13))
            self.close(fit["a"], math.exp(peak.x[0]), 0, fit["a_error"])
            self.close(fit["log_likelihood"], -peak.fun, 0, fit["log_likelihood_error"])
            self.assert_interval(fit, "a", lambda x: highest(
                lambda scale: likelihood((x, scale)), best[1]), -peak.fun)
            self.assert_interval(fit, "rate_scale", lambda scale: highest(
                lambda x: likelihood((x, scale + math.log(interval))), best[0]), -peak.fun)
            self.assert_interval(fit["separation"], "mean", lambda time: highest(
                lambda x: likelihood((x, math.log(separation(math.exp(x)) * interval) - time)),
                best[0]), -peak.fun)

    def test_a_chance_of_detection_is_fitted_beside_a(self):
        counts = self.simulate("-a 1 --cells 4000 --detect '1-0.6^i'")
        fit = self.json(f"fit -N {N} --detect '1-q^i' --set q=0.3 --free q cells.csv")
        top = of_stills(counts, fit["parameters"]["q"])(math.log(fit["a"]))
        self.close(fit["log_likelihood"], top, 1e-12)
        self.assert_interval(fit["parameters"], "q", lambda q: highest(
            of_stills(counts, math.exp(q)), math.log(fit["a"])), top)
        self.assertEqual((fit["fitted"], fit["model"]["parameters"]["q"]),
                         (2, fit["parameters"]["q"]))

    def test_parameters_that_cannot_be_separated_are_left_open(self):
        self.simulate("-a 1 --cells 200")
        alone = self.json(f"fit -N {N} cells.csv")
        fit = self.json(f"fit -N {N} --frag a*b --set b=2 --free b cells.csv")
        self.assertEqual((fit["a_low"], fit["a_high"]), (0, None))
        self.assertRegex(" ".join(fit["notes"]), "cannot separate a from b")
        self.close(fit["a"] * fit["parameters"]["b"], alone["a"], 1e-4)
        self.close([fit["p2_low"], fit["p2_high"]], [alone["p2_low"], alone["p2_high"]], 1e-4)

    def test_frames_that_are_too_far_apart_leave_the_rate_open(self):
        self.simulate("-a 1 --cells 20 --frames 10 --interval 50")
        fit = self.json(f"fit -N {N} --time time cells.csv")
        self.assertEqual((fit["rate_scale_high"], fit["separation"]["mean_low"]), (None, 0))
        self.assertRegex(" ".join(fit["notes"]), "too far apart")

    def test_a_few_close_frames_hold_the_rate_among_far_ones(self):
        close = self.simulate("-a 1 --cells 60 --frames 2 --interval 0.1").reshape(60, 2)
        far = self.simulate("-a 1 --cells 180 --seed 1").reshape(60, 3)
        (self.folder / "uneven.csv").write_text("cell,time,clusters\n" + "".join(
            f"{cell},{time},{count}\n" for cell, counts in enumerate(np.hstack([close, far]))
            for time, count in zip((0, 1, 1e8, 2e8, 3e8), counts)))
        fit = self.json(f"fit -N {N} --time time uneven.csv")
        pairs, stills = of_movies(close), of_stills(far.ravel())
        self.assert_interval(fit, "rate_scale", lambda scale: highest(
            lambda x: pairs((x, scale)) + stills(x), 0), fit["log_likelihood"])

    def test_p2_follows_the_times_where_a_is_open(self):
        (self.folder / "spells.csv").write_text("state,duration\napart,3\napart,11\napart,5\n")
        fit = self.json(f"fit -N {N} --spells spells.csv")
        times = fit["separation"]["mean"], fit["recurrence"]["mean"]
        self.close([fit["p2_low"], fit["p2"], fit["p2_high"]], [0, times[0] / sum(times), 1])

    def test_names_that_cannot_be_freed(self):
        self.simulate("-a 1 --cells 20")
        self.refused(f"fit -N {N} --free b cells.csv", 2, "'b' is no set name")
        self.refused(f"fit -N {N} --frag 'a*(i*j)^b+(i+j)*b' --set b=0 --free b cells.csv", 2,
                     "no other value of b gives a model with detailed balance")
        self.refused(f"fit -N {N} --reference wt cells.csv", 2, "needs --by")

    def test_replicates_widen_the_intervals_and_the_comparison(self):
        days = {(strain, day): self.simulate(f"-a {a} --cells 50 --seed {int(100 * a)}")
                for strain, values in (("wt", (0.5, 0.8, 1.2)), ("mutant", (0.9, 2.0)))
                for day, a in enumerate(values)}
        (self.folder / "days.csv").write_text("strain,day,clusters\n" + "".join(
            f"{strain},{day},{count}\n" for (strain, day), counts in days.items()
            for count in counts))
        options = "--by strain --replicate day --reference wt"
        groups = self.json(f"fit -N {N} {options} days.csv")["groups"]
        wild, mutant = (of_stills(np.concatenate([days[key] for key in days if key[0] == strain]))
                        for strain in ("wt", "mutant"))
        apart = highest(wild, 0) + highest(mutant, 0)
        dispersion = 2 * (sum(highest(of_stills(day), 0) for day in days.values()) - apart) / 3
        statistic = 2 * (apart - highest(lambda x: wild(x) + mutant(x), 0))
        self.close(groups["dispersion"], dispersion)
        self.close(groups["p_value"], stats.f.sf(statistic / dispersion, 1, 3))
        drop = dispersion * stats.f.ppf(0.95, 1, 3) / 2
        self.close(highest(wild, 0) - wild(math.log(groups["a_high"][0])), drop, 1e-7)
        second = {name: values[1] for name, values in groups.items() if name.startswith("ratio")}
        self.assert_interval(second, "ratio", lambda ratio: highest(
            lambda x: wild(x) + mutant(x + ratio), 0), apart, drop)
        self.close(groups["separation"]["ratio"],
                   [1.0, separation(groups["a"][1]) / separation(groups["a"][0])], 1e-4)
        self.refused(f"fit -N {N} --by day --replicate day days.csv", 2, "replicate")

    def test_groups_of_movies_share_a_and_keep_their_rates(self):
        lines, likelihoods = [], []
        for strain, interval in (("slow", 0.05), ("fast", 0.2)):
            movies = self.simulate(f"-a 0.7 --cells 10 --frames 12 --interval {interval}")
            likelihoods.append(of_movies(movies.reshape(10, 12)))
            lines += [f"{strain},{strain}{place // 12},{place % 12},{count}\n"
                      for place, count in enumerate(movies)]
        (self.folder / "both.csv").write_text("strain,cell,time,clusters\n" + "".join(lines))
        groups = self.json(f"fit -N {N} --time time --by strain both.csv")["groups"]
        shared = highest(lambda x: sum(highest(lambda scale: own((x, scale)), -2)
                                       for own in likelihoods), 0)
        self.close(groups["chi_square"], 2 * (sum(groups["log_likelihood"]) - shared), 0, 1e-5)


class Power(ProgramTest):
    def test_stills_follow_the_variance_of_the_count(self):
        def root_information(x):
            law = steady(math.exp(x))
            return math.sqrt(law @ COUNTS ** 2 - (law @ COUNTS) ** 2)

        for ratio in (1.2, 0.5, 30):
            plan = self.json(f"power -N {N} -a 0.4 --ratio {ratio} --power 0.9 --level 0.01")
            points = math.log(0.4) + np.linspace(0, math.log(ratio), 200)
            distance = abs(np.trapz([root_information(x) for x in points], points))
            self.close(plan["distance"], distance, 1e-3)
            self.assertEqual(plan["cells"], math.ceil(
                2 * (stats.norm.isf(0.005) + stats.norm.ppf(0.9)) ** 2 / plan["distance"] ** 2))

    def test_movies_lie_between_one_still_and_independent_ones(self):
        design = f"power -N {N} -a 0.4 --ratio 1.5"
        still = self.json(design)["distance"]
        apart = self.json(f"{design} --frames 9 --interval 100")
        close = self.json(f"{design} --frames 9 --interval 1e-4")
        self.close(apart["distance"], 3 * still, 0.02)
        self.close(close["distance"], still, 0.02)

    def test_cells_frames_and_power_agree(self):
        design = f"power -N {N} -a 0.4 --ratio 1.5 --interval 0.2"
        cells = self.json(f"{design} --frames 40")["cells"]
        self.close(self.json(f"{design} --cells {cells}")["frames"], 38.0, 0.15)
        self.close(self.json(f"{design} --cells {cells} --frames 40")["power"], 0.82, 0, 0.025)

    def test_refusals(self):
        for options, cause in [("", "give --ratio"), ("--ratio 1", "not 1"),
                               ("--ratio 2 --power 80", "chances under 1"),
                               ("--ratio 2 --frames 5", "needs --interval"),
                               ("--ratio 2 --interval 5", "give --frames"),
                               ("--ratio 2 --cells 9 --power 0.9", "leave out --power"),
                               ("--ratio 2 --detect 0", "look alike")]:
            self.refused(f"power -N {N} {options}", 2, cause)
