"""Progress and signals."""
import os
import pathlib
import pty
import re
import signal
import subprocess

from support.harness import ProgramTest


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

    def test_a_long_job_says_so_and_names_a_quicker_method(self):
        for arguments, quicker in [("evolve -N 72 --at 1", "--method reduced"),
                                   ("spectrum -N 74", "--method reduced"),
                                   ("passage -N 74 --until 'clusters<=3'", "--method reduced"),
                                   ("times -N 82 --method tagged", "--method bounds"),
                                   ("times -N 34 --solver umfpack", "--solver auto"),
                                   ("simulate -N 32 --events 1e11", "")]:
            with self.subTest(arguments):
                process = self.start(arguments + " --threads 1", stderr=subprocess.PIPE, text=True)
                self.assertRegex(process.stderr.readline(),
                                 rf"^coagfrag: this will take roughly \d+ \w+s.*{quicker}")
                process.kill()
