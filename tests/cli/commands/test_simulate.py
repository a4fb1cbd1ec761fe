"""The trajectory of a simulation."""
import csv

from support.harness import ProgramTest


class Trajectory(ProgramTest):
    def test_it_replays_to_the_stated_counts(self):
        self.run_program("simulate -N 9 --events 500 --trajectory path.csv")
        sizes = []
        with open(self.folder / "path.csv") as file:
            rows = list(csv.DictReader(file))
        for row in rows:
            i, j = int(row["i"]), int(row["j"])
            lost, made = {"start": ([], [i] * j), "merge": ([i, j], [i + j]),
                          "split": ([i + j], [i, j])}[row["event"]]
            for size in lost:
                sizes.remove(size)
            sizes += made
            if lost:
                self.assertEqual((sum(sizes), len(sizes)), (9, int(row["clusters"])))
        self.assertEqual(sum(row["event"] != "start" for row in rows), 500)
