"""How curves and their errors are shown."""
from support.harness import ProgramTest


class Curves(ProgramTest):
    def test_text_tells_far_levels_apart(self):
        levels = ["1e-16", "0.999999999", "0.9999999999"]
        text = self.run_program(
            f"passage -N 7 -a 0.7 --until single --quantiles {','.join(levels)}").stdout
        rows = [line.split() for line in text.split("Quantiles")[1].splitlines()[2:5]]
        self.assertEqual([row[0] for row in rows], levels)
        self.assertAlmostEqual(float(rows[1][1]), 68.111024, places=5)

    def test_text_shows_no_digit_that_is_error(self):
        text = self.run_program("passage -N 7 -a 0.7 --until single --at 1e6").stdout
        self.assertRegex(text, r"1e\+06 +<[0-9.]+e-[23]\d\d")

    def test_each_array_of_evolve_has_its_error(self):
        row = self.csv("evolve -N 3 --at 1")[0]
        for name in ("p2_error", "mean_clusters_error", "clusters_error.3", "sizes_error.3"):
            self.assertTrue(0 < float(row[name]) < 1e-10, name)
