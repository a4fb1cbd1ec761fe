"""passage --method truncated, at sizes where the exact chain does not fit."""
from support.harness import ProgramTest

NUCLEUS = "passage -N 200 -M 10 -k becker-doring -a 2000 --until 'largest>=10'"


class Truncated(ProgramTest):
    def test_auto_comes_here(self):
        """The mean is from a set of states that was chosen by weight alone, and solved by SciPy."""
        result = self.json(f"{NUCLEUS} --tol 1e-6")
        self.assertEqual((result["method"], result["estimated"]), ("truncated", True))
        self.close(result["mean"], 18098.92546, 0, result["mean_error"])
        self.assertLess(result["mean_error"], 1e-6 * result["mean"])

    def test_a_stiff_chain_agrees_with_the_exact_one(self):
        job = "passage -N 40 -M 10 -k becker-doring -a 2000 --until 'largest>=10' --tol 1e-8"
        exact, kept = self.json(job), self.json(f"{job} --method truncated")
        self.assertLess(kept["states"], exact["states"] / 4)
        self.close(kept["sd"], exact["sd"], 0, kept["sd_error"] + exact["sd_error"])

    def test_a_rare_trap_is_found(self):
        for job in ["-N 25 -M 5 --weights '0.001^(i-1)*(i==4?1e14:1)' --until 'count(2)>=2'",
                    "-N 28 -M 7 --coag 'min(i,j)==1||i==j' --until 'count(2)>=2' --tol 1e-2 "
                    "--weights '0.3^(i-1)*(i==3?1e10:1)*(i==2?1e-4:1)'"]:
            exact, kept = (self.json(f"passage {job} --method {method}")
                           for method in ("matrix", "truncated"))
            for name in ("mean", "sd"):
                self.close(kept[name], exact[name], 0,
                           kept[f"{name}_error"] + exact[f"{name}_error"])

    def test_with_no_state_left_out_it_is_exact(self):
        result = self.json("passage -N 1000 --until 'largest>=2' --method truncated --at 1e-6")
        self.assertEqual((result["states"], result["estimated"]), (1, False))
        self.close(result["mean"], 2 / (1000 * 999))
        self.assertEqual(self.json("passage -N 9 --until monomers --method truncated")["mean"], 0)

    def test_too_many_states_are_refused(self):
        job = "passage -N 1000 --until 'largest>=300' --max-memory 30M"
        self.refused(f"{job} --method truncated", 4, "too many states matter.*--method simulate")
        self.refused(job, 3, "--method simulate")

    def test_refusals(self):
        self.refused("passage -N 20 -a 0 --until single --method truncated", 2, "detailed balance")
        self.refused("evolve -N 20 --at 1 --method truncated", 2, "truncated")
