"""Options, formats, exit statuses and signals."""
import csv
import os
import pathlib
import pty
import re
import resource
import signal
import subprocess
import unittest

from harness import SANITIZED, ProgramTest


class Help(ProgramTest):
    def test_version(self):
        version = self.json("states -N 1")["version"]
        self.assertEqual(self.run_program("--version").stdout, f"coagfrag {version}\n")

    def test_each_command_has_help_with_examples(self):
        commands = re.findall(r"^  (\w+)  +\w", self.run_program("--help").stdout, re.M)
        self.assertIn("stationary", commands)
        for command in commands:
            self.assertIn(f"Examples:\n  coagfrag {command} ",
                          self.run_program(f"{command} --help").stdout)


class BadInput(ProgramTest):
    def test_the_message_names_the_value_and_the_cure(self):
        for arguments, pattern in [
            ("", "Usage"),
            ("tims -N 3", "did you mean 'times'"),
            ("times", "-N 32"),
            ("times -N", "-N needs a value"),
            ("times -N 3x", "'3x' is not a number"),
            ("times -N 2.5", "2.5 is not a positive whole number"),
            ("times -N 1e10", "too large"),
            ("times -N 5 -a inf", "'inf' is not a finite"),
            ("times -N 5 -a 1e-999", "range"),
            ("times -N 5 -a -1", "negative"),
            ("times -N 5 -M 0", "at least 1"),
            ("times -N 5 --tol 2", "between 0 and 1"),
            ("times -N 5 --rate-scale 0", "not positive"),
            ("times -N 5 --max-memory lots", "500M or 4G"),
            ("times -N 5 --solver lu", "'lu'.*umfpack"),
            ("times -N 5 --metod tagged", "did you mean --method"),
            ("times -N 5 --meth tagged", "did you mean --method"),
            ("times -N 5 --covariance", "no option '--covariance'"),
            ("times -N 5 -z", "no option '-z'"),
            ("times -N 5 extra", "unexpected argument 'extra'"),
            ("times -N 5 --table size", "summary"),
            ("states -N 9 --unrank 30", "0 to 29"),
            ("states -N 9 --unrank -1", "whole number"),
            ("states -N 9 --unrank 1 --rank 9", "not both"),
        ]:
            with self.subTest(arguments):
                self.refused(arguments, 2, pattern)

    def test_what_cannot_fit_is_refused(self):
        self.refused("times -N 150 --method tagged", 3, "345,771,864,406 states.*N = ")
        self.refused("times -N 100000 --method lumped", 3, "states")
        self.refused("times -N 70 --method tagged --solver umfpack", 3, "--solver iterative")
        self.refused("stationary -N 150 --method matrix", 3, "--method formula")
        self.refused("states -N 417 --unrank 0", 3, "64 bits")
        self.refused("states -N 300", 3, "--unrank")

    @unittest.skipIf(SANITIZED, "ASan needs unlimited address space")
    def test_a_ulimit_is_heeded(self):
        def limit():
            resource.setrlimit(resource.RLIMIT_AS, (1 << 30, 1 << 30))
        environment = dict(os.environ, OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="2")
        self.refused("times -N 85 --method tagged", 3, "MiB is available", preexec_fn=limit,
                     env=environment)
        self.run_program("times -N 45 --method tagged", preexec_fn=limit, env=environment)


class Output(ProgramTest):
    def test_the_formats_agree(self):
        arguments = "times -N 14 -k ewens -a 0.3"
        result = self.json(arguments)
        [row] = self.csv(arguments)
        self.assertEqual(float(row["recurrence.residual"]), result["recurrence"]["residual"])
        self.assertIn(f"{result['separation']['mean']:.10g}", self.run_program(arguments).stdout)
        self.assertEqual(result["model"]["kernel"], "ewens")

    def test_text_says_what_is_approximate(self):
        self.assertIn("approximate", self.run_program("times -N 9 --method lumped").stdout)
        self.assertNotIn("approximate", self.run_program("times -N 9 --method tagged").stdout)

    def test_arrays_are_rows_in_csv(self):
        law = self.json("stationary -N 7")["clusters"]["distribution"]
        rows = self.csv("stationary -N 7")
        self.assertEqual([float(row["clusters.distribution"]) for row in rows], law)
        self.assertEqual(len(self.csv("stationary -N 7 --table summary")), 1)

    def test_ranks_keep_all_64_bits(self):
        [state] = self.json("states -N 416 --rank single")["states"]
        self.assertEqual(state, {"rank": 17873792969689876003, "parts": [416]})
        self.assertEqual([row["parts"] for row in self.csv("states -N 4 -M 2")],
                         ["1+1+1+1", "2+1+1", "2+2"])

    def test_per_state_times_average_to_the_residual(self):
        result = self.json("times -N 10 -M 6 --per-state states.csv")
        with open(self.folder / "states.csv") as file:
            rows = list(csv.DictReader(file))
        for side in ("separation", "recurrence"):
            own = [row for row in rows if row["side"] == side]
            self.assertEqual(len(own), result[side]["states"])
            self.close(sum(float(row["weight"]) * float(row["time"]) for row in own),
                       result[side]["residual"])

    def test_a_failure_spoils_no_earlier_file(self):
        self.run_program("times -N 5 -o result")
        before = (self.folder / "result").read_text()
        self.run_program("times -N 1 -o result", 2)
        self.assertEqual((self.folder / "result").read_text(), before)
        self.assertEqual(self.files(), ["result"])

    def test_a_full_disk_is_a_system_failure(self):
        self.refused("times -N 5 -o /dev/full", 1, "No space")
        self.refused("times -N 5 -o missing/result", 1, "missing/result")
        with open("/dev/full", "w") as full:
            self.refused("states -N 30", 1, "standard output", stdout=full)


class Terminal(ProgramTest):
    def test_progress_shows_and_ctrl_c_ends_cleanly(self):
        ours, theirs = pty.openpty()
        self.addCleanup(os.close, ours)
        process = self.start("times -N 72 -k ewens --method tagged -o result", stderr=theirs,
                             stdout=subprocess.PIPE)
        os.close(theirs)
        shown = b""
        while b"%" not in shown:
            shown += os.read(ours, 1000)
        process.send_signal(signal.SIGINT)
        while b"interrupted" not in shown:
            shown += os.read(ours, 1000)
        self.assertEqual(process.wait(), -signal.SIGINT)
        self.assertEqual(self.files(), [])

    def test_sigterm_is_heard_while_metis_runs(self):
        process = self.start("times -N 36 --method tagged --solver umfpack --threads 2",
                             stderr=subprocess.PIPE)
        status = pathlib.Path(f"/proc/{process.pid}/status")
        caught = 0
        while not caught & 1 << signal.SIGABRT - 1:  # which only METIS catches
            self.assertIsNone(process.poll())
            caught = int(re.search(r"SigCgt:\s*(\w+)", status.read_text())[1], 16)
        process.terminate()
        self.assertEqual(process.wait(), -signal.SIGTERM)
        self.assertIn(b"interrupted", process.stderr.read())

    def test_a_limit_on_openmp_threads_stalls_no_solve(self):
        result = self.json("times -N 24 --method tagged --solver cholmod --threads 2",
                           env={**os.environ, "OMP_THREAD_LIMIT": "1"})
        self.close(result["recurrence"]["mean"], 1.0)

    def test_no_progress_without_a_terminal(self):
        self.assertEqual(self.run_program("times -N 50 --method tagged").stderr, "")
