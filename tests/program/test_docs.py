"""The examples in the docs run, and give what the docs say."""
import importlib.util
import os
import subprocess
import sys
import unittest

from harness import ROOT, ProgramTest

EXAMPLES = ROOT / "docs" / "examples"


class Examples(ProgramTest):
    def test_the_docs_show_the_example_files(self):
        pages = "".join(page.read_text() for page in (ROOT / "docs").glob("*.md"))
        for example in EXAMPLES.iterdir():
            self.assertIn(example.read_text(), pages, example.name)

    def test_the_c_example(self):
        self.assertEqual(subprocess.check_output([os.environ["COAGFRAG_EXAMPLE"]]),
                         b"MTS 0.567025\n")

    @unittest.skipUnless(importlib.util.find_spec("scipy"), "SciPy is not installed")
    def test_the_scipy_example(self):
        self.run_program("export -N 12 -k linear -o .")
        printed = subprocess.check_output([sys.executable, EXAMPLES / "mts.py"], cwd=self.folder)
        self.close(float(printed), 0.370472839171437)
