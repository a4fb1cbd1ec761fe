"""Text, JSON and CSV, and the files that they go to."""
import csv

from support.harness import ProgramTest


class Output(ProgramTest):
    def test_the_formats_agree(self):
        arguments = "times -N 14 -k ewens -a 0.3"
        result = self.json(arguments)
        [row] = self.csv(arguments)
        self.assertEqual(float(row["recurrence.residual"]), result["recurrence"]["residual"])
        self.assertIn(f"{result['separation']['mean']:.10g}", self.run_program(arguments).stdout)
        self.assertEqual(result["model"]["kernel"], "ewens")

    def test_text_says_what_is_approximate(self):
        self.assertIn("approximate", self.run_program("times -N 9 --method lumped").stdout)
        self.assertNotIn("approximate", self.run_program("times -N 9 --method tagged").stdout)

    def test_arrays_are_rows_in_csv(self):
        law = self.json("stationary -N 7")["clusters"]["distribution"]
        rows = self.csv("stationary -N 7")
        self.assertEqual([float(row["clusters.distribution"]) for row in rows], law)
        self.assertEqual(len(self.csv("stationary -N 7 --table summary")), 1)

    def test_ranks_keep_all_64_bits(self):
        [state] = self.json("states -N 416 --rank single")["states"]
        self.assertEqual(state, {"rank": 17873792969689876003, "parts": [416]})
        self.assertEqual([row["parts"] for row in self.csv("states -N 4 -M 2")],
                         ["1+1+1+1", "2+1+1", "2+2"])

    def test_per_state_times_average_to_the_residual(self):
        result = self.json("times -N 10 -M 6 --per-state states.csv")
        with open(self.folder / "states.csv") as file:
            rows = list(csv.DictReader(file))
        for side in ("separation", "recurrence"):
            own = [row for row in rows if row["side"] == side]
            self.assertEqual(len(own), result[side]["states"])
            self.close(sum(float(row["weight"]) * float(row["time"]) for row in own),
                       result[side]["residual"])

    def test_a_failure_spoils_no_earlier_file(self):
        self.run_program("times -N 5 -o result")
        before = (self.folder / "result").read_text()
        self.run_program("times -N 1 -o result", 2)
        self.assertEqual((self.folder / "result").read_text(), before)
        self.assertEqual(self.files(), ["result"])

    def test_a_full_disk_is_a_system_failure(self):
        self.refused("times -N 5 -o /dev/full", 1, "No space")
        self.refused("times -N 5 -o missing/result", 1, "missing/result")
        with open("/dev/full", "w") as full:
            self.refused("states -N 30", 1, "standard output", stdout=full)
