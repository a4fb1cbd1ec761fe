"""Whole fits of simulated movies."""
from support.harness import ProgramTest


class FitMovies(ProgramTest):
    def film(self, options, seed=1):
        path = self.folder / "movies.csv"
        self.run_program(f"simulate {options} --seed {seed} --movies {path}")
        return f"--time time {path}"

    def test_each_kind_of_movie_gives_back_its_parameters(self):
        for model, seen in [("-N 40 -k brownian", ""), ("-N 12 -k additive", "--sizes"),
                            ("-N 12 -M 5", "--min-visible 2"),
                            ("-N 10 -k linear", "--sizes --detect '1-0.5^i'")]:
            with self.subTest(model=model):
                movies = self.film(f"{model} {seen} -a 0.4 --rate-scale 0.002 --frames 30 "
                                   "--interval 10")
                fit = self.json(f"fit {model} {seen} {movies}")
                self.assertLessEqual(fit["log_likelihood_error"], 1e-4)
                for name, truth in [("a", 0.4), ("rate_scale", 0.002)]:
                    width = fit[name + "_high"] - fit[name + "_low"]
                    self.assertLess(width, truth)
                    self.assertLess(abs(fit[name] - truth), width)

    def test_the_test_tells_kernels_that_share_a_steady_state(self):
        right, wrong = [], []
        for seed in range(1, 6):
            movies = self.film("-N 14 -k additive -a 0.5 --cells 300 --frames 30 --interval 0.01",
                               seed)
            right.append(self.json(f"fit -N 14 -k additive {movies}")["p_value"])
            wrong.append(self.json(f"fit -N 14 -k constant {movies}")["p_value"])
        self.assertGreater(min(right), 0.005)
        self.assertLess(max(wrong), 0.001)

    def test_frames_far_apart_bound_the_rate_on_one_side(self):
        fit = self.json("fit -N 20 " + self.film("-N 20 -a 0.3 --frames 10 --interval 20"))
        self.assertIsNone(fit["rate_scale_high"])
        self.assertGreater(fit["rate_scale_low"], 0)
