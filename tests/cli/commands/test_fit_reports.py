"""How fits of movies and spells, and of several kernels, are reported and drawn."""
import math
import re
import shutil
import struct
import unittest
import zlib

from support.harness import ROOT, ProgramTest

FOCI = f"fit -N 32 '{ROOT}/data/foci.csv'"


class Reports(ProgramTest):
    def record(self):
        self.run_program("simulate -N 8 -a 0.4 --cells 60 --frames 30 --interval 0.1 "
                         "--movies movies.csv --spells spells.csv")

    def test_spells_of_two_particles_have_a_closed_form(self):
        (self.folder / "spells.csv").write_text(
            "state,duration,censored\ntogether,3,none\ntogether,5,left\ntogether,12,right\n"
            "apart,1,none\napart,2,none\napart,1,left\napart,6,both\n")
        fit = self.json("fit -N 2 --spells spells.csv")
        self.close([fit["separation"]["mean"], fit["recurrence"]["mean"]], [20 / 2, 10 / 3], 1e-4)
        self.close(fit["log_likelihood"], 2 * math.log(0.1) + 3 * math.log(0.3) - 5, 1e-8)

    def test_spells_of_one_state_leave_a_open(self):
        (self.folder / "spells.csv").write_text("state,duration\n" + "together,3\ntogether,9\n" * 5)
        fit = self.json("fit -N 12 --spells spells.csv")
        self.assertEqual((fit["a_low"], fit["a_high"]), (0, None))
        self.close(fit["separation"]["mean"], 6.0, 1e-3)

    def test_each_comparison_is_a_table_of_csv(self):
        self.record()
        command = "fit -N 8 movies.csv --time time --spells spells.csv"
        fit = self.json(command)
        for table, index in [("correlation", "lag"), ("changes", "change"),
                             ("together", "duration"), ("apart", "duration")]:
            with self.subTest(table):
                rows = self.csv(f"{command} --table {table}")
                self.assertEqual([float(row[index]) for row in rows], fit[table][index])
                for name in ("observed", "observed_low", "observed_high", "expected"):
                    self.assertEqual([float(row[f"{table}.{name}"]) for row in rows],
                                     fit[table][name])

    def test_a_free_name_has_its_fitted_value_in_one_column(self):
        command = FOCI + " --detect '1-q^i' --set q=0.123 --free q"
        fitted = self.json(command)["parameters"]
        header, row = (line.split(",") for line in self.run_program(
            command + " --format csv --table summary").stdout.splitlines())
        self.assertEqual(len(header), len(set(header)))
        for name in ("q", "q_low", "q_high"):
            self.assertEqual(float(row[header.index("parameters." + name)]), fitted[name])
        self.assertNotIn("0.123", self.run_program(command).stdout.splitlines()[0])

    def test_counts_cannot_separate_kernels_with_one_steady_state(self):
        command = FOCI + " -k linear,constant,brownian"
        fits = self.json(command)
        ranks = [fit["ranking"] for fit in fits]
        self.assertEqual([(each["rank"], each["plausible"]) for each in ranks],
                         [(3, False), (1, True), (2, True)])
        self.close(ranks[0]["difference"], fits[0]["aic"] - fits[1]["aic"])
        self.assertRegex(ranks[0]["notes"][0], "cannot separate the constant and brownian.*movies")
        self.assertEqual([row["ranking.rank"] for row in self.csv(command)], ["3", "1", "2"])
        text = self.run_program(command).stdout
        self.assertRegex(text, r"best first\n.*\n +1 +constant.*\n +2 +brownian.*\n +3 +linear")
        self.assertRegex(text, r"\(linear\)\s+The model fits badly")

    def test_movies_separate_them(self):
        self.run_program("simulate -N 12 -a 0.4 -k additive --cells 200 --frames 40 "
                         "--interval 0.01 --movies movies.csv")
        fits = self.json("fit -N 12 movies.csv --time time -k constant,additive")
        self.assertEqual([fit["ranking"]["plausible"] for fit in fits], [False, True])
        self.assertEqual(fits[0]["ranking"]["notes"], [])

    def test_the_ranking_allows_for_groups_and_replicates(self):
        days = {"x,1": (2, 3), "x,2": (5, 6), "y,1": (3, 4), "y,2": (6, 8)}
        (self.folder / "cells.csv").write_text("strain,day,clusters\n" + "".join(
            f"{day},{count}\n" * 9 for day, counts in days.items() for count in counts))
        fits = self.json("fit -N 12 cells.csv --by strain --replicate day -k constant,ewens")
        dispersion = min(fit["groups"]["dispersion"] for fit in fits)
        self.assertGreater(dispersion, 2)
        for fit in fits:
            self.close(fit["ranking"]["aic"],
                       4 - 2 * sum(fit["groups"]["log_likelihood"]) / dispersion)

    def test_a_kernel_that_fails_is_left_out_of_the_ranking(self):
        (self.folder / "spells.csv").write_text("state,duration\napart,1\napart,2\n")
        done = self.run_program(
            "fit -N 700 --spells spells.csv -k brownian,constant --format csv", 3)
        self.assertIn("up to 600", done.stderr)
        self.assertRegex(done.stdout, r",,,,\n.*,1,[0-9.]+,0,true\n$")

    def test_a_bad_width_is_refused(self):
        for width in ("8.7", "1cm", "nancm", "9000px", "wide"):
            self.refused(f"stationary -N 5 --plot f.png --plot-width {width}", 2, "mm, in and px")
        self.refused("stationary -N 5 --plot-width 9cm", 2, "needs a figure")
        self.assertEqual(self.files(), [])

    @unittest.skipUnless(shutil.which("gnuplot"), "gnuplot is not installed")
    def test_a_figure_has_the_width_that_was_asked(self):
        def drawn(name, width):
            self.run_program(f"stationary -N 9 --plot {name} --plot-width {width}")
            return (self.folder / name).read_bytes()

        self.assertIn(b'<svg width="87mm"', drawn("f.svg", "8.7cm"))
        self.assertRegex(drawn("f.pdf", "3.5in"), rb"MediaBox \[ 0 0 25[12] ")
        self.assertEqual(struct.unpack(">I", drawn("f.png", "640px")[16:20]), (640,))
        png = drawn("f.png", "127mm")
        self.assertEqual(struct.unpack(">I", png[16:20]), (1500,))
        self.assertEqual(struct.unpack(">4sIIBI", png[37:54]),
                         (b"pHYs", 11811, 11811, 1, zlib.crc32(png[37:50])))

    @unittest.skipUnless(shutil.which("gnuplot"), "gnuplot is not installed")
    def test_each_comparison_has_a_lettered_panel(self):
        self.record()
        self.run_program("fit -N 8 movies.csv --time time --spells spells.csv -k constant,ewens "
                         "--time-unit s --plot f.svg --plot-width 8.7cm")
        drawn = (self.folder / "f.svg").read_text()
        self.assertEqual(re.findall(r">([A-Z])</", drawn), list("ABCDEF"))
        for label in ("lag (s)", "change of count", "still together", "still apart", "AIC"):
            self.assertIn(label, drawn)
