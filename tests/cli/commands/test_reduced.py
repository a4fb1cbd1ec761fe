"""--method reduced at sizes that no exact chain reaches, against closed forms and simulation."""
import json
import math
import shlex
import subprocess

from support.harness import PROGRAM, ProgramTest, lookup


def numbers(value):
    if not isinstance(value, list):
        return [value]
    return [each for inner in value for each in numbers(inner)]


class Reduced(ProgramTest):
    def holds(self, result, path, truth, relative):
        """Within its error, which is itself at most `relative`."""
        name, _, entry = path.partition("@")
        value, error = (lookup(result, ".".join(filter(None, [field, entry])))
                        for field in (name, name + "_error"))
        self.assertAlmostEqual(value, truth, delta=error + 1e-14 * truth, msg=path)
        self.assertLessEqual(error, relative * truth, path)

    def test_the_number_of_clusters_alone_may_be_markov(self):
        # The mean time from K clusters to K - 1 is (1 + up t_(K+1)) / down.
        step, total = 0, 0
        for k in range(5000, 80, -1):
            step = (1 + (5000 - k) * step) / (k * (k - 1) / 2)
            total += step
        result = self.json("passage -N 5000 --until 'clusters<=80'")
        self.assertEqual((result["method"], result["estimated"], result["degree"]),
                         ("reduced", False, 0))
        self.holds(result, "mean", total, 1e-10)

    def test_pure_coagulation(self):
        kingman = self.json("evolve -N 400 -a 0 --at 0.01,1")
        self.assertFalse(kingman["estimated"])
        self.holds(kingman, "p2@1", 1 - math.exp(-1), 1e-9)
        self.holds(kingman, "p2@0", 1 - math.exp(-0.01), 1e-8)
        self.assertEqual(set(kingman["largest"][0]), {None})
        self.assertIn("largest cluster", kingman["notes"][-1])
        # Under i + j, each of the N - 1 gaps closes at the rate N, and a monomer waits likewise.
        additive = self.json("evolve -N 300 -k additive -a 0 --at 0.002")
        open_share = math.exp(-300 * 0.002)
        self.holds(additive, "mean_clusters@0", 1 + 299 * open_share, 1e-9)
        self.holds(additive, "variance_clusters@0", 299 * open_share * (1 - open_share), 1e-8)
        self.holds(additive, "sizes@0.0",
                   300 * open_share * (1 - (1 - open_share) / 300) ** 298, 1e-9)

    def test_monomers_of_the_random_graph(self):
        # Under i j, a particle is alone until one of its N - 1 edges comes.
        result = self.json("evolve -N 200 -k ewens -a 0 --at 0.002 --tol 1e-6")
        self.assertTrue(result["estimated"])
        self.holds(result, "sizes@0.0", 200 * math.exp(-199 * 0.002), 1e-4)

    def test_the_slowest_mode_of_the_ewens_kernel(self):
        # It is the count of monomers, at the rate N - 1 + a.
        model = "-N 120 -k ewens -a 1.5 --tol 1e-3"
        spectrum = self.json(f"spectrum {model} --count 1 --method reduced")
        self.holds(spectrum, "gap", 120.5, 1e-3)
        self.assertGreaterEqual(spectrum["gap_upper"], 120.5)
        memory = self.json(f"correlation {model} --of 'count(1)' --at 0.005 --method reduced")
        self.holds(memory, "correlation@0", math.exp(-120.5 * 0.005), 3e-3)
        self.holds(memory, "correlation_time", 1 / 120.5, 1e-3)

    def test_a_long_time_gives_the_equilibrium(self):
        model = "-N 150 -k linear -a 2 --tol 1e-5"
        steady = self.json(f"stationary {model}")
        result = self.json(f"evolve {model} --at 1e30 --method reduced")
        self.holds(result, "p2@0", steady["p2"], 1e-5)

    def test_against_simulation(self):
        for question, effort, names in [
                ("stationary -N 200 --coag 'sqrt(i*j)' --frag a -a 20", "--events 2e6",
                 ["p2", "clusters.mean"]),
                ("times -N 200 --coag 'sqrt(i*j)' --frag a -a 20", "--events 2e6",
                 ["separation.mean", "recurrence.mean"]),
                ("passage -N 200 -k brownian --until 'clusters<=17'", "--runs 4000",
                 ["mean", "sd"])]:
            reduced = self.json(f"{question} --tol 1e-4")
            simulated = self.json(f"{question} --method simulate {effort}")
            self.assertEqual(reduced["method"], "reduced")
            for name in names:
                self.assertAlmostEqual(lookup(reduced, name), lookup(simulated, name),
                                       delta=4 * lookup(simulated, name + "_stderr"), msg=name)

    def test_a_rare_target_keeps_its_digits(self):
        question = "passage -N 24 -k brownian -a 1e4 --until single --tol 1e-8"
        exact = self.json(question)["mean"]
        self.assertGreater(exact, 1e50)
        self.holds(self.json(question + " --method reduced"), "mean", exact, 1e-7)

    def test_hard_cases_stay_within_their_errors_or_are_refused(self):
        halves = "-N 14 --coag 'i*j' --frag 'a*(i==j)' --from 6+4+2+2"
        trap = "-N 12 --coag '1e-5+(i==j)' --frag 'a*(1e-5+(i==j))'"
        answered = 0
        for question, name in [
                ("evolve -N 16 --from 8+8 --at 0.03", "sizes"),
                ("evolve -N 12 --coag i+j --frag a --from 5+5+2 --at 0,1e-12,0.3,1e30", "sizes"),
                ("evolve -N 12 -k brownian --at 1e-9,1", "p2"),
                ("evolve -N 15 -a 6500 --coag 'abs(i-j)+1' --frag 'a*(i+j)^2' --at 5", "clusters"),
                (f"evolve {halves} --at 0.1", "sizes"),
                (f"passage {halves} --until single", "sd"),
                (f"correlation {trap}", "correlation_time"),
                ("spectrum -N 14 -k brownian --count 30", "rates"),
                ("spectrum -N 12 --coag '1e-6+(i+j!=4)' --frag 'a*(1e-6+(i+j!=4))'", "rates"),
                ("passage -N 101 -M 3 -k brownian --from equilibrium --until 'clusters>=72'",
                 "mean"),
                ("passage -N 12 --until clusters=5 --quantiles 1e-10,1e-4,0.9999999999",
                 "quantiles")]:
            done = subprocess.run([PROGRAM, *shlex.split(question), "--method=reduced",
                                   "--tol=1e-5", "--format=json"], capture_output=True)
            self.assertIn(done.returncode, (0, 4), question)
            if done.returncode == 0:
                answered += 1
                reduced, exact = json.loads(done.stdout), self.json(f"{question} --method matrix")
                for value, error, truth, doubt in zip(*(
                        numbers(each[name + suffix]) for each in (reduced, exact)
                        for suffix in ("", "_error"))):
                    if value is not None:
                        self.assertAlmostEqual(value, truth, delta=error + doubt, msg=question)
        self.assertGreaterEqual(answered, 7)

    def test_the_threads_change_no_digit(self):
        one, two = (self.json(f"evolve -N 130 -k brownian --at 0.05 --method reduced --tol 1e-4 "
                              f"--threads {threads}") for threads in (1, 2))
        self.assertEqual(one, two)

    def test_what_it_cannot_do(self):
        for question, status, cause in [
                ("passage -N 30 --until 'largest>=9'", 2, "number of clusters"),
                ("passage -N 30 -M 4 -a 0 --until 'clusters<=8'", 2, "never"),
                ("passage -N 30 -a 0 --from single --until 'clusters>=2'", 2, "never"),
                ("evolve -N 9 --at 1 --configurations", 2, "configurations"),
                ("correlation -N 12 --coag 'i*j' --frag 'a*(i==j)' --of 'count(4)'", 2, "never"),
                ("times -N 30 --at 1", 2, "only the means"),
                ("spectrum -N 30000", 3, "limited to N = 20000"),
                ("spectrum -N 30 --count 31", 3, "at most 30"),
                ("passage -N 22 -k becker-doring -a 0.05 --until 'clusters<=4'", 4, "simulate")]:
            with self.subTest(question):
                self.refused(question + " --method reduced", status, cause)
        self.refused("passage -N 300 --until 'largest>=200'", 3, "simulate")
