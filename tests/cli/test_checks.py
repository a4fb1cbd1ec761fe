"""Outputs that would do harm, and command lines that seldom mean what they say."""
import os
import shutil
import signal

from support.harness import ROOT, ProgramTest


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

    def test_a_closed_pipe_leaves_no_file(self):
        reader, writer = os.pipe()
        os.close(reader)
        self.addCleanup(os.close, writer)
        self.run_program("stationary -N 5 --plot law.svg", -signal.SIGPIPE, stdout=writer)
        self.assertEqual(self.files(), [])
