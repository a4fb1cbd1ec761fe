"""--method simulate: its standard errors, and results that others have published.

COAGFRAG_SEEDS sets the seeds of the count of coverage, takes every model, and prints the count.
"""
import collections
import csv
import math
import os

from support.harness import ProgramTest

SEEDS = int(os.environ.get("COAGFRAG_SEEDS", 0))
MODELS = ["-N 10 --coag i+j --frag 'a/(i*j)' -a 20", "-N 14 -k brownian -a 0.5",
          "-N 12 -M 5 -k becker-doring -a 2"]
EFFORT = {"times": f"--events {400000 if SEEDS else 100000}",
          "stationary": f"--events {200000 if SEEDS else 50000}",
          "passage": "--runs 2000", "evolve": "--runs 2000"}
QUESTIONS = {"times": "--at 0.2,0,0.05,0.5",
             "stationary": "--together 3 --moments 3 --covariance --configurations",
             "passage": "--until 'largest>=5' --at 0,0.1,0.3,1 --quantiles 0.1,0.5,0.9",
             "evolve": "--from equilibrium --change 0.2:5 --at 0.1,0.3,1 --configurations"}


def figures(sampled, exact, path=""):
    """The name, value, standard error and truth of each entry of each simulated field."""
    for key, value in sampled.items():
        if isinstance(value, dict):
            yield from figures(value, exact[key], f"{path}{key}.")
        elif key == "configurations":
            for own, true in zip(value, exact[key]):
                yield from figures(own, true, f"{path}{key}.")
        elif f"{key}_stderr" in sampled:
            truth = 1 - exact["probability"] if key == "unfinished" else exact[key]
            for entry in zip(*map(flat, (value, sampled[f"{key}_stderr"], truth))):
                if None not in entry:
                    yield (path + key, *entry)


def flat(value):
    if not isinstance(value, list):
        return [value]
    return [entry for inner in value for entry in flat(inner)]


class Coverage(ProgramTest):
    def count(self, command):
        """An entry that is all but certain, or all but impossible, is covered more often than 95%.
        It is held only to five standard errors, as every entry is."""
        counts = collections.defaultdict(lambda: [0, 0])
        withheld = runs = 0
        for model in MODELS if SEEDS else MODELS[:1]:
            question = f"{command} {model} {QUESTIONS[command]}"
            exact = self.json(question)
            for seed in range(SEEDS or 30):
                sampled = self.json(f"{question} --method simulate {EFFORT[command]} --seed {seed}")
                runs += 1
                withheld += "left undefined" in " ".join(sampled.get("notes", []))
                for name, value, error, truth in figures(sampled, exact):
                    self.close(value, float(truth), 1e-9, 5 * error + 1e-10)
                    if abs(truth) > 5 * error and abs(1 - truth) > 5 * error:
                        counts[name][0] += abs(value - truth) <= 1.96 * error
                        counts[name][1] += 1
        if SEEDS:
            print(f"{command}: {withheld} of {runs} runs had a figure withheld")
        self.assertLessEqual(withheld, runs / 25, command)
        return counts

    def test_the_95_percent_interval_covers_the_truth(self):
        for command, least_figures in [("times", 11), ("stationary", 14), ("passage", 7),
                                       ("evolve", 7)]:
            counts = self.count(command)
            self.assertGreaterEqual(len(counts), least_figures)
            covered, asked = map(sum, zip(*counts.values()))
            self.assertTrue(0.9 <= covered / asked <= 0.985, f"{command}: {covered} of {asked}")
            for name, (covered, asked) in counts.items():
                if SEEDS:
                    print(f"{command} {name}: {covered / asked:.1%} of {asked}")
                self.assertGreaterEqual(covered / asked, 0.92 if SEEDS else 0.8, name)
                self.assertLessEqual(covered / asked, 0.98 if SEEDS else 1, name)


class Unchecked(ProgramTest):
    """These chains are too large for the program to check its estimates against them."""

    def covered(self, question, effort=""):
        sampled = self.json(f"{question} --method simulate {effort}")
        self.assertNotIn("to trust", " ".join(sampled.get("notes", [])))
        entries = list(figures(sampled, self.json(question)))
        self.assertTrue(entries)
        for name, value, error, truth in entries:
            self.assertLessEqual(abs(value - truth), 5 * error + 1e-9 * abs(truth) + 1e-13, name)
        return sampled

    def test_a_density_whose_last_step_is_brief(self):
        sampled = self.covered("passage -N 30 -a 0 --coag 'i+j==2 ? 1 : 1e7' --until 'largest>=3' "
                               "--at 0,0.001,0.002,0.005,0.1")
        for which in (1, 2, 3):
            self.assertLess(sampled["density_stderr"][which], sampled["density"][which] / 10)

    def test_a_density_with_a_narrow_peak(self):
        times = ",".join(str(0.008 + 0.0004 * step) for step in range(11))
        sampled = self.json(f"passage -N 200 -a 0 --until 'clusters<=100' --at {times} "
                            "--method simulate")
        chance = {200: 1.0}  # of each K, after each step of a uniformised pure-death chain
        fastest, inflows = 200 * 199 / 2, []
        for _ in range(600):
            inflows.append(chance.get(101, 0) * 101 * 100 / 2)
            chance = {k: chance.get(k, 0) * (1 - k * (k - 1) / 2 / fastest)
                      + chance.get(k + 1, 0) * (k + 1) * k / 2 / fastest for k in range(101, 201)}
        for time, value, error in zip(*map(sampled.get, ("at", "density", "density_stderr"))):
            mean = fastest * time
            truth = sum(inflow * math.exp(step * math.log(mean) - mean - math.lgamma(step + 1))
                        for step, inflow in enumerate(inflows))
            self.assertAlmostEqual(value, truth, delta=4 * error)
            self.assertLess(error, 25)

    def test_a_density_at_0_allows_for_a_rare_start_that_ends_fast(self):
        self.covered("times -N 28 -a 10 --frag 'a*(1+1e9*(i+j==16))' --only separation --at 0 "
                     "--tol 1e-6", "--events 2e5")
        self.covered("passage -N 28 -a 10 --coag '1+1e9*(i==7&&j==7)' --weights a --at 0 "
                     "--from equilibrium --until 'largest>=8' --tol 1e-6", "--runs 200")

    def test_a_moment_that_rests_on_an_unseen_tail_is_withheld(self):
        for question in ("stationary -N 1100 -a 0.001 --moments 50",
                         "stationary -N 28 --coag i+j --frag 'a/(i*j)' -a 3 --moments 30"):
            sampled = self.json(question + " --method simulate --events 1e5")
            for name, value, error, truth in figures(sampled, self.json(question)):
                self.assertAlmostEqual(value, truth, delta=5 * error + 1e-9 * truth, msg=name)
            moments = sampled["clusters"]["moments"]
            self.assertEqual((None in moments[:4], moments[-1]), (False, None))
            self.assertIn("higher moments", " ".join(sampled["notes"]))

    def test_an_event_that_no_run_saw(self):
        self.covered("evolve -N 28 -a 1e-6 --from single --at 0,1")
        self.covered("evolve -N 28 -a 0 --coag 'i+j==2 ? 1e-7 : 100' --at 1", "--runs 3000")

    def test_a_rare_entry_allows_for_a_whole_visit(self):
        self.covered("stationary -N 1100", "--events 3e5")

    def test_a_start_that_nearly_always_meets_the_target(self):
        sampled = self.json("passage -N 40 --from equilibrium --until 'clusters<=17' "
                            "--method simulate --runs 1000")
        self.assertEqual((sampled["mean"], sampled["mean_stderr"]), (None, None))
        self.assertIn("too few to trust", sampled["notes"][0])
        sampled = self.json("passage -N 40 --until 'clusters>=17' --method simulate")
        self.assertEqual((sampled["mean"], sampled["mean_stderr"]), (0, 0))

    def test_a_bracket_refutes_a_run_that_missed_a_lasting_size(self):
        sampled = self.json("times -N 30 -a 3e5 --weights 'a*(1+1e5*(i==4))' --only separation "
                            "--method simulate --events 3e5")
        self.assertIsNone(sampled["separation"]["residual"])
        self.assertRegex(" ".join(sampled["notes"]), "too short to trust.*6.81[0-9]*e-05")


class Sampled(ProgramTest):
    def near(self, value, error, truth, bias=0.0):
        self.assertLess(error, abs(truth) / 10)
        self.assertAlmostEqual(value, truth, delta=4 * error + bias * abs(truth))

    def test_kingmans_coalescent(self):
        result = self.json("passage -N 500 -a 0 --until single --method simulate --runs 3000 "
                           f"--seed {2 ** 64 - 1} --samples times.csv")
        stages = [2 / (k * (k - 1)) for k in range(2, 501)]
        self.near(result["mean"], result["mean_stderr"], sum(stages))
        self.near(result["sd"], result["sd_stderr"], math.hypot(*stages))
        with open(self.folder / "times.csv") as file:
            times = [float(row["time"]) for row in csv.DictReader(file)]
        self.close(sum(times) / 3000, result["mean"])

    def test_the_dimerisation_models_of_evans_gillespie_and_wilkinson(self):
        """003-01 and 003-02 of the Discrete Stochastic Models Test Suite, at t = 1, 10 and 50."""
        for model, means, deviations in [
                ("-N 100 --coag 0.001 --frag 0.01", [4.484117, 23.892864, 35.728851],
                 [1.931252, 2.75588, 2.394665]),
                ("-N 1000 --coag 0.0002 --frag 0.004", [83.112188, 328.132336, 427.502018],
                 [7.643671, 7.488469, 5.582855])]:
            question = f"evolve {model} -M 2 --at 1,10,50"
            exact = self.json(question)
            self.close([row[1] for row in exact["sizes"]], means, 1e-6)
            self.close([math.sqrt(each) for each in exact["variance_clusters"]], deviations, 1e-6)
            run = self.json(question + " --method simulate --runs 2000")
            for time in range(3):
                self.near(run["sizes"][time][1], run["sizes_stderr"][time][1], means[time])
                self.near(run["variance_clusters"][time], run["variance_clusters_stderr"][time],
                          deviations[time] ** 2)

    def test_the_solutions_of_smoluchowskis_equation(self):
        """They hold to about 1 / N. The formula has no table at this size."""
        merged = 1 - math.exp(-1)
        for kernel, density in [
                ("-k constant", lambda k: 0.5 ** (k - 1) / 1.5 ** (k + 1)),
                ("--coag i+j", lambda k: (1 - merged) * (merged * k) ** (k - 1)
                 * math.exp(-merged * k) / math.factorial(k))]:
            run = self.json(f"evolve -N 20000 -a 0 {kernel} --at 5e-5 --method simulate --runs 100")
            for size in range(1, 6):
                self.near(run["sizes"][0][size - 1], run["sizes_stderr"][0][size - 1],
                          20000 * density(size), 1e-3)

    def test_a_large_steady_state_is_that_of_the_formula(self):
        for kernel in ("-k brownian", "--coag '(i+j)^2' --weights a", "-k additive -M 60"):
            question = f"stationary -N 1200 {kernel}"
            exact = self.json(question)
            run = self.json(question + " --method simulate --events 3e5")
            self.near(run["p2"], run["p2_stderr"], exact["p2"])
            self.near(run["largest"]["mean"], run["largest"]["mean_stderr"],
                      exact["largest"]["mean"])

    def test_the_threads_change_nothing(self):
        for command, question in QUESTIONS.items():
            runs = [self.json(f"{command} {MODELS[0]} {question} --method simulate "
                              f"{EFFORT[command]} --threads {count}") for count in (1, 3)]
            self.assertEqual(*runs)

    def test_a_passage_that_may_never_end_counts_the_runs_that_did_not(self):
        question = "passage -N 6 -a 0 -M 3 --until 3+3"
        run = self.json(question + " --method simulate")
        self.near(run["unfinished"], run["unfinished_stderr"],
                  1 - self.json(question)["probability"])
        self.assertIsNone(run["mean"])
        run = self.json("passage -N 60 -a 1000 --until single --method simulate --runs 100 "
                        "--events 1000 --at 100")
        self.assertEqual((run["unfinished"], run["survival"]), (1, [None]))
        self.assertIn("cut off", run["notes"][0])

    def test_runs_that_were_cut_off_may_yet_arrive(self):
        question = ("passage -N 30 -a 5 --until 'largest>=14' --method simulate "
                    "--runs 200 --events 300")
        run = self.json(question)
        self.assertTrue(0 < run["unfinished"] < 1)
        for name in ("probability", "mean", "conditional_mean", "conditional_sd"):
            self.assertEqual((run[name], run[name + "_stderr"]), (None, None))
            self.assertEqual(self.csv(question)[0][name], "")
        self.assertRegex(self.run_program(question).stdout, r"probability +- ")

    def test_a_curve_is_drawn_with_its_band(self):
        for question, bands in [("passage -N 9 --until single --runs 200", 2),
                                ("times -N 9 --events 2e4", 2), ("evolve -N 9 --at 0,1", 3)]:
            self.run_program(question + " --method simulate --plot band.svg")
            self.assertEqual((self.folder / "band.svg").read_text().count("fill-opacity"), bands)

    def test_a_short_run_says_so(self):
        for arguments in ("times -N 100 --events 3000", "evolve -N 9 --at 1 --runs 20",
                          "times -N 200 -a 0.01 -k becker-doring --events 5e4"):
            self.assertRegex(" ".join(self.json(arguments + " --method simulate")["notes"]),
                             "too (short|few) to trust")

    def test_each_refusal_for_size_names_it(self):
        one_way = "-N 200 --coag i+j --frag 'a/(i*j)'"
        for arguments in (f"times {one_way} --at 1", f"stationary {one_way} --method matrix",
                          "evolve -N 200 --at 1 --method matrix", "evolve -N 30000 --at 1",
                          "passage -N 200 --until 'largest>=150'", "times -N 20000 --frag a"):
            self.refused(arguments, 3, "--method simulate")

    def test_bad_input(self):
        self.refused("times -N 9 --seed 1", 2, "--seed needs --method simulate")
        self.refused("evolve -N 9 --at 1 --method simulate --runs 0", 2, "at least 1")
        self.refused("evolve -N 9 --at 1e40 --method simulate", 3, "earlier times")
        self.refused("evolve -N 9 --at 1 --change 2:1,1:1", 2, "each later than the last")
        self.refused("evolve -N 9 --at 1 --change 2", 2, "0.5:2,1:0.1")
        self.refused("stationary -N 5000 --frag 'a*(40-i-j)' --method simulate", 2, "negative")


class Traps(ProgramTest):
    def notes(self, arguments):
        return " ".join(self.json(arguments + " --method simulate").get("notes", []))

    def test_a_passage_that_missed_a_trap_says_so(self):
        trap = "passage -a 0 --coag 'i==2&&j==2 ? 1e-9 : i+j==2 ? 1 : 1e5' --until single"
        self.assertIn("the chain has 5000.14", self.notes(trap + " -N 4"))
        self.assertIn("too few to trust", self.notes(
            "passage -N 40 -a 0 --coag 'i==20&&j==20 ? 1e-12 : i+j==2 ? 1e6 : 1' "
            "--from 19+19+1+1 --until single"))

    def test_a_refused_quantile_leaves_the_mean_checked(self):
        sampled = self.json("passage -N 4 -a 0 --coag 'i==2&&j==2 ? 1e-9 : i+j==2 ? 1 : 1e5' "
                            "--until single --quantiles 1e-300 --method simulate")
        self.assertEqual((sampled["mean"], sampled["sd"]), (None, None))

    def test_a_residual_that_the_chain_refutes_is_withheld(self):
        """The residual is 0.00161456, in exact fractions. The run never makes a cluster of 4."""
        sampled = self.json("times -N 7 -a 30000 --weights 'a*(1+1e5*(i==4))' --only separation "
                            "--method simulate --events 2e5")
        spells = sampled["separation"]
        self.assertEqual((spells["residual"], spells["residual_stderr"]), (None, None))
        self.assertIn("too short to trust", " ".join(sampled["notes"]))

    def test_the_density_of_a_rare_long_spell(self):
        """The truth is from a dense matrix exponential in 100 digits."""
        spells = self.json("times -N 5 -a 1e-6 -M 4 --only recurrence --at 1e5 --method simulate "
                           "--events 2e5")["recurrence"]
        self.close(spells["density"], [6.032249989771522e-07], 0, 4 * spells["density_stderr"][0])
        self.assertLess(spells["density_stderr"][0], 1e-7)

    def test_a_short_spell_keeps_its_digits_beside_long_ones(self):
        spells = self.json("times -N 4 -a 1e-14 --only recurrence --at 0.01 --method simulate "
                           "--events 1e5")["recurrence"]
        self.close(spells["survival"], [math.exp(-0.01)], 0, 4 * spells["survival_stderr"][0])

    def test_a_density_that_was_never_seen_keeps_its_error(self):
        question = ("passage -N 7 -a 0.1 -k becker-doring --from equilibrium --until 'largest>=4' "
                    "--at 2")
        sampled = self.json(question + " --method simulate --seed 1")
        self.close(sampled["density"], self.json(question)["density"], 0,
                   3 * sampled["density_stderr"][0])

    def test_a_warm_up_that_remembers_its_start_says_so(self):
        start = "evolve --from equilibrium --at 0 --runs 100 --coag 'i*j'"
        self.assertIn("too short", self.notes(f"{start} -N 20 -a 3000 --frag 'i+j<8 ? a : 1e-3'"))
        self.assertIn("too short", self.notes(
            "passage -N 27 -a 0.781 --coag 'i+j==2 ? 1e-6 : 1' --frag a --from equilibrium "
            "--until 'clusters<=5' --runs 100 --warmup 200"))
        self.assertNotIn("too short", self.notes(f"{start} -N 20 -a 30 --frag a"))

    def test_large_sizes_must_merge_symmetrically(self):
        self.refused("passage -N 2777 -a 0 --coag 'i>1000&&j>1000 ? i : 1' --from 1500+1277 "
                     "--until single --method simulate", 2, "symmetric")
