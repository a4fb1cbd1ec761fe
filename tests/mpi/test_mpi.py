"""coagfrag-mpi against the serial program, on this machine over shared memory alone."""
import json
import os
import shlex
import subprocess
import unittest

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
                        self.close(spread[group][name], value, absolute=1e-12)

    def test_what_cannot_be_shared_is_still_answered(self):
        self.times_agree(2, "-N 6,8 -k brownian --solver umfpack", shared=False)
        self.times_agree(2, "-N 11,14 -M 4 -a 1e-17 --method tagged", shared=False)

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
