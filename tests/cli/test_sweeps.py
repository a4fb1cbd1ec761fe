"""Lists and ranges of N and a."""
import json

from support.harness import ProgramTest


class Sweeps(ProgramTest):
    def test_each_row_is_its_own_run(self):
        rows = self.csv("times -N 4:6 -a 0.1:10:log3 -k ewens")
        self.assertEqual([int(row["particles"]) for row in rows], [4] * 3 + [5] * 3 + [6] * 3)
        self.close([float(row["p2"]) for row in rows], [1 / 1.1, 1 / 2, 1 / 11] * 3)

    def test_a_point_that_fails_loses_no_other(self):
        done = self.run_program("times -N 5,200,6 --method tagged --format json", 3)
        self.assertIn("N = 200", done.stderr)
        solved = [point["model"]["particles"] for point in json.loads(done.stdout) if "p2" in point]
        self.assertEqual(solved, [5, 6])
