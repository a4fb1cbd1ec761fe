"""The command `simulate`: its trajectory, and what it needs to run."""
import csv
import os
import resource
import subprocess
import unittest

from support.harness import PROGRAM, SANITIZED, ProgramTest

RELEASED = [
    ("-N 32 -k brownian -a 0.3 --seed 4294967294", 1164.6156290160727, 770),
    ("-N 4000 -k brownian --seed 1", 2.344801399608993, 3),
    ("-N 1500 --coag '(i+j)^3' --frag 'a*(i+j)^3'", 1.46636972150961e-05, 38),
    ("-N 3000 -M 90 -k linear", 0.7360993482501098, 0),
]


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

    def path(self, arguments):
        result = self.json(f"simulate {arguments} --trajectory path.csv")
        with open(self.folder / "path.csv") as file:
            return result, list(csv.DictReader(file))

    def test_pure_coagulation_runs_from_its_start_to_its_end(self):
        result, rows = self.path("-N 30 -a 0")
        self.assertEqual([row["event"] for row in rows], ["start"] + 29 * ["merge"])
        self.assertEqual((result["events"], result["end"]["reason"]), (29, "stopped"))
        self.assertIsNone(result["p2"])

    def test_each_end_cuts_the_same_path(self):
        _, whole = self.path(f"-N 20 --warmup 0 --events 500 --seed {2 ** 40}")
        result, rows = self.path(f"-N 20 --until 'largest>=9' --seed {2 ** 40}")
        self.assertEqual(rows, whole[:len(rows)])
        self.assertEqual([int(row["i"]) + int(row["j"]) >= 9 for row in rows[1:]].index(True),
                         len(rows) - 2)
        result, rows = self.path(f"-N 20 --time 2 --seed {2 ** 40}")
        self.assertEqual(rows, [row for row in whole if float(row["time"]) <= 2])
        self.assertEqual((result["time"], result["end"]["clusters"]),
                         (2, int(rows[-1]["clusters"])))

    def test_a_released_seed_keeps_its_run(self):
        """The times are those of release 0.1.0, with few sizes and with many."""
        for arguments, time, spells in RELEASED:
            result = self.json("simulate --events 20000 " + arguments)
            self.close(result["time"], time, 1e-12)
            self.assertEqual(result["tagged"]["spells"], spells)


class Estimates(ProgramTest):
    def test_a_pair_that_never_met_has_no_figures(self):
        result = self.json("simulate -N 3000 -M 90 -k linear --events 20000")
        self.assertEqual((result["tagged"]["p2"], result["tagged"]["p2_stderr"]), (None, None))
        self.assertIn("left undefined", " ".join(result["notes"]))

    @unittest.skipIf(SANITIZED, "ASan reserves more than any such limit")
    def test_it_needs_no_room_for_the_buffers_of_blas(self):
        def limit():
            resource.setrlimit(resource.RLIMIT_AS, (200000 << 10, 200000 << 10))

        question = "simulate -N 2000 -k additive --events 20000 --threads 1"
        if any("openmp" in os.path.realpath(word) for word in
               subprocess.check_output(["ldd", PROGRAM], text=True).split()):
            self.skipTest("the OpenMP build of OpenBLAS takes its buffer as it loads")
        alone = dict(os.environ, OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")
        self.assertEqual(self.json(question, preexec_fn=limit, env=alone, timeout=60),
                         self.json(question))
