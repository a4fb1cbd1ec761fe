"""The examples in the docs run, and give what the docs say."""
import importlib.util
import os
import re
import shutil
import subprocess
import sys
import unittest

from support.harness import ROOT, ProgramTest

EXAMPLES = ROOT / "docs" / "examples"
PAGES = [ROOT / "README.md", ROOT / "data" / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


class Examples(ProgramTest):
    def test_the_docs_show_the_example_files(self):
        pages = "".join(page.read_text() for page in (ROOT / "docs").rglob("*.md"))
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


def rounded(line):
    """Six digits and no error figure, since the last digits vary with the processor."""
    line = re.sub(r"\+/- \S+", "", line)
    return re.sub(r"\d+\.\d+", lambda number: f"{float(number[0]):.6g}", line).split()


class Pages(ProgramTest):
    def blocks(self, language):
        (self.folder / "data").symlink_to(ROOT / "data")
        text = "".join(page.read_text() for page in PAGES)
        found = re.findall(rf"^```{language}\n(.*?)^```", text, re.M | re.S)
        self.assertTrue(found)
        return [block.splitlines() for block in found]

    def run_line(self, line):
        if "--plot" in line and not shutil.which("gnuplot"):
            self.skipTest("gnuplot is not installed")
        return self.run_program(line.removeprefix("$ ").removeprefix("coagfrag ")).stdout

    def test_the_commands_run(self):
        for line in sum(self.blocks("sh"), []):
            with self.subTest(line):
                self.run_line(line)

    def test_the_output_is_as_shown(self):
        for command, *shown in self.blocks("console"):
            with self.subTest(command):
                printed = [rounded(line) for line in self.run_line(command).splitlines()]
                for line in shown:
                    self.assertIn(rounded(line), printed)

    def test_the_links_lead_somewhere(self):
        for page in PAGES:
            for target in re.findall(r"\]\((?!https:)([^)#]+)", page.read_text()):
                self.assertTrue((page.parent / target).exists(), f"{page.name}: {target}")

    def test_the_code_cites_equations_that_exist(self):
        for folder, page in (("ritz", "bracket.md"), ("kronecker", "kronecker.md"),
                             ("reduced", "reduced.md")):
            text = (ROOT / "docs" / "methods" / page).read_text()
            numbers = re.findall(r"^    .*  \((\d+)\)$", text, re.M)
            self.assertEqual(numbers, [str(n + 1) for n in range(len(numbers))])
            for source in (ROOT / "src" / folder).rglob("*.[ch]"):
                comments = " ".join(re.findall(r"/\*.*?\*/", source.read_text(), re.S))
                cited = set(re.findall(r" \((\d+)\)", comments))
                self.assertLessEqual(cited, set(numbers), source.name)
                self.assertTrue(not cited or f"docs/methods/{page}" in comments, source.name)
