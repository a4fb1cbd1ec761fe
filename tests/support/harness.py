"""Runs the built program, which the variable COAGFRAG names, in a scratch folder."""
import csv
import io
import json
import os
import pathlib
import shlex
import subprocess
import tempfile
import unittest

ROOT = pathlib.Path(__file__).resolve().parents[2]
PROGRAM = str(pathlib.Path(os.environ.get("COAGFRAG", ROOT / "build" / "coagfrag")).resolve())
SANITIZED = b"__asan_init" in pathlib.Path(PROGRAM).read_bytes()


def lookup(value, path):
    for key in path.split("."):
        value = value[int(key)] if isinstance(value, list) else value[key]
    return value


class ProgramTest(unittest.TestCase):
    def setUp(self):
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.folder = pathlib.Path(scratch.name)

    def run_program(self, arguments, status=0, **options):
        options.setdefault("stdout", subprocess.PIPE)
        done = subprocess.run([PROGRAM, *shlex.split(arguments)], cwd=self.folder, text=True,
                              stderr=subprocess.PIPE, errors="replace", **options)
        self.assertEqual(done.returncode, status, f"{arguments}: {done.stderr}")
        return done

    def start(self, arguments, **options):
        process = subprocess.Popen([PROGRAM, *shlex.split(arguments)], cwd=self.folder, **options)
        self.addCleanup(process.communicate)
        self.addCleanup(process.kill)
        return process

    def json(self, arguments, **options):
        return json.loads(self.run_program(arguments + " --format json", **options).stdout)

    def csv(self, arguments, **options):
        text = self.run_program(arguments + " --format csv", **options).stdout
        return list(csv.DictReader(io.StringIO(text)))

    def refused(self, arguments, status, pattern, **options):
        done = self.run_program(arguments, status, **options)
        self.assertRegex(done.stderr, pattern)
        self.assertFalse(done.stdout)

    def close(self, value, expected, relative=1e-9, absolute=0.0):
        if isinstance(expected, list):
            self.assertEqual(len(value), len(expected))
            for got, wanted in zip(value, expected):
                self.close(got, wanted, relative, absolute)
        elif isinstance(expected, float):
            self.assertAlmostEqual(value, expected, delta=relative * abs(expected) + absolute)
        else:
            self.assertEqual(value, expected)

    def files(self):
        return sorted(str(path.relative_to(self.folder)) for path in self.folder.rglob("*"))
