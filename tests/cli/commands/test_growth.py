"""Growth studies."""
from support.harness import ProgramTest


class Growth(ProgramTest):
    def test_counts_are_exact_while_they_fit(self):
        one, large, larger = self.json("growth -N 1,416,417")
        self.assertEqual((one["configuration"]["states"], one["together"]["states"]), (1, 0))
        self.assertEqual(large["configuration"]["states"], 17873792969689876004)
        self.close(larger["configuration"]["states"], 18987964267331664557.0, 1e-13)
        self.close(large["hardy_ramanujan"], 17873792969689876004.0, 0.03)

    def test_measuring_skips_what_does_not_fit(self):
        rows = self.csv("growth -N 8,22 --measure --max-memory 8M")
        self.assertEqual(len(rows), 40)
        outcomes = {(row["particles"], row["measured.chain"], row["measured.solver"]):
                    row["measured.outcome"] for row in rows}
        self.assertEqual(outcomes["22", "apart", "umfpack"], "skipped")
        self.assertEqual(outcomes["22", "apart", "iterative"], "solved")
        for row in rows[:20]:
            self.assertLess(float(row["measured.relative_error"]), 1e-10)
        measured = self.json("growth -N 8 --measure --solver gth")["measured"]
        self.assertEqual(measured["states"], [22, 30, 47, 22, 22])

    def test_reduction_is_measured_when_named(self):
        measured = self.json("growth -N 8 --measure --solver reduction")["measured"]
        self.assertEqual(measured["states"], [22, 30, 47, 22, 22])
        self.assertEqual(measured["solver"], 5 * ["reduction"])
        rows = self.csv("growth -N 8 --measure --solver reduction")
        self.assertEqual([row["measured.chain"] for row in rows], measured["chain"])
        for row in rows:
            self.assertLess(float(row["measured.relative_error"]), 1e-10)
