"""The command `simulate`: its experiments, its trajectory, and what it needs to run."""
import collections
import csv
import os
import resource
import subprocess
import unittest

from support.harness import PROGRAM, ROOT, SANITIZED, ProgramTest

RELEASED = [
    ("-N 32 -k brownian -a 0.3 --seed 4294967294", 1164.6156290160727, 770),
    ("-N 4000 -k brownian --seed 1", 2.344801399608993, 3),
    ("-N 1500 --coag '(i+j)^3' --frag 'a*(i+j)^3'", 1.46636972150961e-05, 38),
    ("-N 3000 -M 90 -k linear", 0.7360993482501098, 0),
]


class Experiment(ProgramTest):
    FILM = "simulate -N 12 -a 0.5 --cells 20 --frames 4 --interval 0.1"

    def rows(self, path):
        with open(self.folder / path) as file:
            return list(csv.DictReader(file))

    def test_one_seed_gives_the_same_cells_however_they_are_recorded(self):
        report = self.json(f"{self.FILM} --movies counts.csv --spells spells.csv --threads 1")
        self.run_program(f"{self.FILM} --movies sizes.csv --sizes --threads 2")
        self.run_program(f"{self.FILM} --movies some.csv --detect 1-q^i --set q=0.5 --spells s.csv")
        self.run_program(f"{self.FILM} --movies other.csv --seed 1")
        counts, spells = self.rows("counts.csv"), self.rows("spells.csv")
        frames = collections.defaultdict(list)
        for row in self.rows("sizes.csv"):
            frames[row["cell"], row["time"]].append(int(row["size"]))
        self.assertEqual([(*key, str(len(sizes))) for key, sizes in frames.items()],
                         [tuple(row.values()) for row in counts])
        self.assertEqual({sum(sizes) for sizes in frames.values()}, {12})
        self.assertEqual([row["time"] for row in counts[:4]], ["0", "0.1", "0.2", "0.3"])
        missed = [int(a["clusters"]) - int(b["clusters"])
                  for a, b in zip(counts, self.rows("some.csv"))]
        self.assertTrue(min(missed) == 0 < max(missed))
        self.assertEqual(spells, self.rows("s.csv"))
        self.assertNotEqual(counts, self.rows("other.csv"))
        self.close(sum(float(row["duration"]) for row in spells), 20 * 0.3, 1e-7)
        self.assertEqual((report["spell_count"], report["censored_count"]),
                         (len(spells), sum(row["censored"] != "none" for row in spells)))
        self.assertNotIn("movies", report)

    def test_fit_reads_the_stills(self):
        for seen in ["", "--sizes", "--min-visible 9", "--sizes --detect 0.3"]:
            with self.subTest(seen):
                self.run_program(f"simulate -N 16 -a 0.5 --cells 2000 --movies m.csv {seen}")
                fit = self.json(f"fit -N 16 m.csv {seen}")
                self.assertEqual(fit["observations"], 2000)
                self.assertLess(abs(fit["a"] - 0.5), fit["a_high"] - fit["a_low"])

    def test_the_sample_data_come_from_their_command(self):
        self.run_program("simulate -N 32 -a 0.45 --rate-scale 0.00166667 --cells 14 --frames 31 "
                         "--interval 10 --seed 9 --movies movies.csv --spells spells.csv")
        for name in ["movies.csv", "spells.csv"]:
            made = [dict(row, strain="mutant", day="3") for row in self.rows(name)]
            self.assertEqual(self.rows(ROOT / "data" / name)[-len(made):], made)

    def test_a_refusal_names_its_cause_and_leaves_no_file(self):
        film = "--frames 3 --interval 1 --movies m.csv"
        for options, status, pattern in [
                ("--cells 5", 2, "--cells is for an experiment; add --movies"),
                ("--movies m.csv --frames 3", 2, "needs --interval"),
                ("--movies m.csv --interval 3", 2, "give --frames"),
                ("--spells s.csv", 2, "spells need a movie"),
                (f"{film} --time 3", 2, "--time is for a single path"),
                (f"{film} -a 1,2", 2, "one value of N"),
                (f"{film} --spells m.csv", 2, "would share one file"),
                (f"{film} --spells s.csv --detect i", 2, "gives 2 for a cluster of size 2"),
                (f"{film} --min-visible 13", 2, "sizes run from 1 to 12"),
                (f"{film} --spells absent/s.csv", 1, "cannot write absent/s.csv"),
                (f"{film} --spells /dev/full", 1, "cannot write /dev/full"),
                (f"{film} --cells 4000000", 3, "limited to 10000000"),
                (f"{film} --rate-scale 1e12", 3, "same unit of time")]:
            with self.subTest(options):
                self.refused(f"simulate -N 12 {options}", status, pattern)
                self.assertEqual(self.files(), [])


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
