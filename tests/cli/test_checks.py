"""Outputs that would do harm, and command lines that seldom mean what they say."""
import os
import shutil
import signal
import subprocess
import unittest

from support.harness import PROGRAM, ROOT, SANITIZED, ProgramTest


class Checks(ProgramTest):
    def test_no_output_replaces_an_input(self):
        for name in ("in.svg", "states.csv"):
            shutil.copy(ROOT / "data" / "rates.csv", self.folder / name)
        (self.folder / "link").symlink_to("in.svg")
        for arguments in ["fit -N 9 in.svg -o ./in.svg", "fit -N 9 link --plot in.svg",
                          "spectrum -N 5 --rates in.svg -o link",
                          "times -N 5 --rates in.svg --per-state in.svg",
                          "simulate -N 5 --rates in.svg --trajectory in.svg",
                          "export -N 5 --rates states.csv -o . --force", "fit -N 9 - -o in.svg"]:
            with self.subTest(arguments), open(self.folder / "in.svg") as piped:
                self.refused(arguments, 2, "an input of this run", stdin=piped)
        self.assertEqual((self.folder / "in.svg").read_bytes(),
                         (ROOT / "data" / "rates.csv").read_bytes())

    def test_warnings(self):
        self.assertIn("--format json", self.run_program("times -N 5 -o x.json").stderr)
        self.assertIn("only one point", self.run_program("times -N 5 -a 0.1:1").stderr)
        self.assertEqual(self.run_program("times -N 5:5 -o x.json --format text").stderr, "")
        self.refused("times -n 5", 2, r"did you mean -N\?")

    def test_an_option_with_no_effect_gets_a_note(self):
        for arguments, option in [
                ("times --method bounds", "--solver gth"),
                ("times --method formula", "--solver umfpack"),
                ("times --method simulate --events 20000", "--solver gth"),
                ("stationary --method formula", "--solver gth"),
                ("stationary --method simulate --events 20000", "--solver iterative"),
                ("passage --until single --method simulate --runs 100", "--solver gth"),
                ("passage --until single --method simulate --runs 100", "--tol 1e-3"),
                ("times --method bounds", "--from single"), ("stationary", "--from single")]:
            with self.subTest(arguments=arguments, option=option):
                noted = self.json(f"{arguments} -N 6 {option}")
                self.assertIn(option.split()[0] + " has no effect", noted.pop("notes")[0])
                plain = self.json(f"{arguments} -N 6")
                self.assertNotIn("no effect", str(plain.pop("notes", "")))
                self.assertEqual(noted, plain)
        for arguments in ["times --solver gth", "stationary --solver gth --tol 1e-3",
                          "passage --from 2+2+2 --until single --solver gth",
                          "stationary -a 0 -M 4 --from 2+2+2"]:
            self.assertNotIn("no effect", self.run_program(arguments + " -N 6").stdout)

    @unittest.skipIf(SANITIZED, "the sanitizer has memory of its own")
    def test_bounds_keep_the_whole_process_within_the_memory_limit(self):
        # A child's peak starts from its parent's size, so a small parent measures it.
        measure = shutil.which("time") or self.skipTest("GNU time is not installed")
        arguments = "times -N 150 --method bounds --threads 2 --max-memory 17M"
        done = subprocess.run([measure, "-f", "%M", PROGRAM, *arguments.split()], check=True,
                              capture_output=True, text=True)
        self.assertLess(int(done.stderr), 17 * 1024)
        self.refused("times -N 300 --method bounds --max-memory 10M", 3, "--max-memory")

    def test_a_closed_pipe_leaves_no_file(self):
        reader, writer = os.pipe()
        os.close(reader)
        self.addCleanup(os.close, writer)
        self.run_program("stationary -N 5 --plot law.svg", -signal.SIGPIPE, stdout=writer)
        self.assertEqual(self.files(), [])
