"""coagfrag-mpi against the serial program, on this machine over shared memory alone."""
import csv
import json
import os
import shlex
import subprocess
import unittest

import numpy

from support.harness import SANITIZED, ProgramTest

PROGRAM = os.environ.get("COAGFRAG_MPI")
LAUNCH = ["mpiexec", "--allow-run-as-root", "--oversubscribe", "--quiet", "--mca", "pml", "ob1",
          "--mca", "btl", "self,vader", "--mca", "oob_tcp_if_include", "lo",
          "--mca", "odls_base_sigkill_timeout", "0"]
UNBALANCED = "--coag i+j --frag a/(i*j) -a 20"


@unittest.skipUnless(PROGRAM, "PETSc was not found, so coagfrag-mpi was not built")
class Ranks(ProgramTest):
    def launch(self, ranks, arguments, status=0):
        # Open MPI keeps memory of its own to the end.
        leaks = {"ASAN_OPTIONS": "detect_leaks=0"} if SANITIZED else {}
        done = subprocess.run([*LAUNCH, "-n", str(ranks), PROGRAM, *shlex.split(arguments)],
                              cwd=self.folder, text=True, capture_output=True, timeout=300,
                              stdin=subprocess.DEVNULL, env={**os.environ, **leaks})
        self.assertEqual(done.returncode, status, f"{arguments}: {done.stderr}")
        return done

    def both(self, ranks, arguments, own="", shared=True):
        """Pairs of results, for the points of a sweep."""
        points = json.loads(self.launch(ranks, f"{arguments} {own} --format json").stdout)
        for point in points:
            self.assertEqual("without sharing" not in str(point.get("notes")), shared)
        return zip(points, self.json(arguments))

    def times_agree(self, ranks, arguments, own="", shared=True):
        with self.subTest(f"{ranks} ranks: {arguments} {own}"):
            for spread, serial in self.both(ranks, "times " + arguments, own, shared):
                for side in ("separation", "recurrence"):
                    for name in ("mean", "residual"):
                        first, second = spread[side], serial[side]
                        self.assertLessEqual(abs(first[name] - second[name]),
                                             first[name + "_error"] + second[name + "_error"])
                        self.assertLessEqual(first[name + "_error"], 2e-10 * first[name])

    def test_the_shell_matrix(self):
        # N = 2 and 3 have fewer blocks, and fewer states, than there are ranks.
        for ranks in (1, 2, 3):
            self.times_agree(ranks, "-N 2,3,9,26 -k brownian -a 0.3,4 --method tagged")
        self.times_agree(3, "-N 3,24 -k additive --method lumped")
        self.times_agree(2, "-N 7,30 -M 6 --method tagged")

    def test_many_rounds_through_a_small_buffer(self):
        self.times_agree(3, "-N 20,34 -k ewens --method tagged", "-coagfrag_buffer 0.01")

    def test_the_assembled_matrix(self):
        self.times_agree(3, "-N 2,16 -k brownian --method tagged", "--assembled")
        self.times_agree(2, "-N 9,16 -M 5 --method tagged", "-pc_type bjacobi")
        self.times_agree(3, f"-N 2,14 {UNBALANCED} --method tagged", "--assembled")
        self.times_agree(2, f"-N 14,15 {UNBALANCED} --method tagged", "-ksp_type gmres")

    def test_a_kernel_without_balance(self):
        for ranks in (1, 2, 3):
            self.times_agree(ranks, f"-N 2,14 {UNBALANCED} --method tagged")
        self.times_agree(2, f"-N 3,14 {UNBALANCED} --method lumped")

    def test_the_stationary_vector(self):
        for ranks, model in [(1, "-a 0.3"), (2, UNBALANCED), (3, "-k linear --given-clusters 2")]:
            arguments = f"stationary -N 2,5,18 {model} --method matrix --covariance"
            for spread, serial in self.both(ranks, arguments):
                self.close(spread["p2"], serial["p2"])
                self.assertEqual(spread["reversible"], serial["reversible"])
                for group in ("clusters", "sizes", "largest"):
                    for name, value in serial[group].items():
                        if not name.endswith("_error"):
                            self.close(spread[group][name], value, absolute=1e-10)

    def within_errors(self, spread, serial, *names):
        for name in names:
            values = [numpy.array(result[key], dtype=float) for result in (spread, serial)
                      for key in (name, name + "_error")]
            self.assertTrue((abs(values[0] - values[2]) <= values[1] + values[3]).all(), name)

    def test_evolution(self):
        for ranks, model in [(2, "-k brownian"), (3, UNBALANCED), (3, "-M 4")]:
            for spread, serial in self.both(ranks, f"evolve -N 4,19 {model} --at 0,0.2,3,1e4"):
                self.within_errors(spread, serial, "p2", "clusters", "sizes")

    def test_the_spectrum(self):
        for spread, serial in self.both(3, "spectrum -N 3,18 -k additive -a 1e-4,2 --count 4"):
            self.within_errors(spread, serial, "rates")

    def test_passage(self):
        for ranks, model in [(2, "-k brownian"), (3, UNBALANCED + " --from equilibrium")]:
            arguments = f"passage -N 12,18 {model} --until clusters<=2 --at 0.5,4 --quantiles 0.5"
            for spread, serial in self.both(ranks, arguments):
                self.within_errors(spread, serial, "mean", "sd", "survival", "quantiles")

    def test_curves_and_the_time_from_each_state(self):
        for model in ("-k brownian", UNBALANCED):
            for spread, serial in self.both(3, f"times -N 5,14 {model} --at 0.1,2"):
                for side in ("separation", "recurrence"):
                    self.within_errors(spread[side], serial[side], "survival", "density")
        arguments = f"times -N 12 {UNBALANCED} --only separation --per-state"
        self.assertNotIn("without sharing", self.launch(3, f"{arguments} spread.csv").stdout)
        self.run_program(f"{arguments} serial.csv")
        spread, serial = (list(csv.DictReader((self.folder / name).read_text().splitlines()))
                          for name in ("spread.csv", "serial.csv"))
        self.close([float(row["time"]) for row in spread], [float(row["time"]) for row in serial])

    def test_what_cannot_be_shared_is_still_answered(self):
        self.times_agree(2, "-N 6,8 -k brownian --solver umfpack", shared=False)
        list(self.both(2, f"spectrum -N 6,8 {UNBALANCED}", shared=False))

    def test_a_chain_too_stiff_to_share_is_solved_alone(self):
        arguments = "times -N 11:16 -M 4 -a 1e-40 --method tagged"
        points = json.loads(self.launch(2, arguments + " --format json").stdout)
        self.assertIn("without sharing", str([point.get("notes") for point in points]))
        for spread, serial in zip(points, self.json(arguments)):
            for side in ("separation", "recurrence"):
                self.within_errors(spread[side], serial[side], "residual")

    def test_the_options_of_petsc_pass_through(self):
        printed = self.launch(2, "-ksp_type gmres -ksp_view times -N 20 -log_view").stdout
        self.assertIn("type: gmres", printed)
        self.assertIn("KSPSolve", printed)

    def test_a_failure_ends_every_rank_with_one_message(self):
        for arguments, status, cause in [
                ("times -N 5 -a -1", 2, "negative"), ("times -N x", 2, "not a number"),
                ("times -N 20 -ksp_type nonsense", 2, "nonsense"),
                ("times -N 150 --method tagged", 3, "states"),
                ("times -N 30 --method tagged -ksp_type richardson -ksp_max_it 0", 4, "tolerance"),
                ("times -N 5 -o missing/times.txt", 1, "cannot write")]:
            with self.subTest(arguments):
                done = self.launch(3, arguments, status)
                self.assertEqual(done.stderr.count("coagfrag:"), 1)
                self.assertIn(cause, done.stderr)
                self.assertEqual(done.stdout, "")

    def test_the_released_keys_are_kept(self):
        for own, matrix, keys in [("", "shell", {"bytes_sent"}),
                                  ("--assembled", "assembled", set())]:
            done = self.launch(2, f"times -N 9 -k brownian {own} --format json")
            result = json.loads(done.stdout)
            for side in ("separation", "recurrence"):
                self.assertEqual(result[side]["matrix"], matrix)
                self.assertLessEqual(keys, set(result[side]))

    def test_one_rank_writes(self):
        self.launch(3, "times -N 8 --format csv -o times.csv --per-state states.csv")
        self.assertEqual(self.files(), ["states.csv", "times.csv"])
        self.assertEqual(len((self.folder / "times.csv").read_text().splitlines()), 2)
