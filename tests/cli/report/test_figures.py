"""Figures, with gnuplot and without it."""
import math
import os
import shutil
import unittest

from support.harness import ROOT, ProgramTest


class Figures(ProgramTest):
    def test_without_gnuplot_the_numbers_still_come(self):
        done = self.run_program("stationary -N 5 --plot law.png", 1,
                                env={**os.environ, "PATH": str(self.folder)})
        self.assertIn("P2", done.stdout)
        self.assertIn("gnuplot", done.stderr)
        self.assertEqual(self.files(), [])

    @unittest.skipUnless(shutil.which("gnuplot"), "gnuplot is not installed")
    def test_every_kind_is_drawn(self):
        for arguments in ["stationary -N 9", "times -N 5:9", "times -N 6 --at 0:2:0.5",
                          "passage -N 8 --until single --at 0:9", "evolve -N 8 --at 0:1:0.5",
                          "growth -N 5:20", f"fit -N 32 '{ROOT}/data/foci.csv'",
                          f"fit -N 32 '{ROOT}/data/foci.csv' -k constant,ewens",
                          f"fit -N 30,32 '{ROOT}/data/foci.csv'", "export -N 8 -o matrices"]:
            with self.subTest(arguments):
                self.run_program(arguments + " --plot figure.svg")
                self.assertIn("</svg>", (self.folder / "figure.svg").read_text())
                (self.folder / "figure.svg").unlink()

    @unittest.skipUnless(shutil.which("gnuplot"), "gnuplot is not installed")
    def test_a_curve_chooses_its_own_times(self):
        result = self.json("passage -N 2 -a 0 --until single --plot figure.svg")
        self.assertEqual(len(result["at"]), 41)
        self.close(result["at"][-1], 4, 1e-12)
        self.close(result["survival"][-1], math.exp(-4), 1e-10)
        result = self.json("times -N 2 -a 2 --only separation --plot figure.svg")
        self.close(result["separation"]["survival"][-1], math.exp(-2 * result["at"][-1]), 1e-10)

    @unittest.skipUnless(shutil.which("gnuplot"), "gnuplot is not installed")
    def test_the_numbers_come_where_no_curve_can(self):
        for arguments in ["times -N 20000", "times -N 9 --method formula"]:
            with self.subTest(arguments):
                result = self.json(arguments + " --plot figure.svg")
                self.assertEqual(result["separation"], self.json(arguments)["separation"])
                self.assertIn("no survival curve", result["notes"][-1])

    @unittest.skipUnless(shutil.which("gnuplot"), "gnuplot is not installed")
    def test_names_stay_text(self):
        name = "|a`touch made`';system('touch made');'@_.csv"
        shutil.copy(ROOT / "data" / "rates.csv", self.folder / name)
        self.run_program(f'stationary -N 6 --rates "{name}" --plot "{name}.svg"')
        self.assertEqual(self.files(), [name, name + ".svg"])

    @unittest.skipUnless(shutil.which("gnuplot"), "gnuplot is not installed")
    def test_groups_and_units_stay_text(self):
        names = ["sir3\u0394 5%s", "`touch made`';system('touch made');'"]
        counts = "strain\tclusters\n" + "".join(f"{name}\t{k}\n" for name in names for k in (2, 4))
        self.run_program("fit -N 9 - --by strain --time-unit %s --plot f.svg", input=counts)
        drawn = (self.folder / "f.svg").read_text()
        self.assertEqual((drawn.count(names[0]), drawn.count("MTS (%s)")), (3, 1))
        self.assertEqual(self.files(), ["f.svg"])
