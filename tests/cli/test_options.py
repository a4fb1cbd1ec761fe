"""The help, and the refusal of bad options."""
import os
import re
import resource
import unittest

from support.harness import SANITIZED, ProgramTest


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
