"""The Python package, against the program, closed forms and SciPy."""
import collections
import doctest
import importlib.util
import math
import multiprocessing
import os
import pickle
import re
import signal
import threading
import unittest
import warnings

from support.harness import ROOT, ProgramTest

if not all(importlib.util.find_spec(name) for name in ("coagfrag", "scipy", "pandas")):
    raise unittest.SkipTest("the package was not built, or SciPy or pandas is not installed")

import coagfrag  # noqa: E402
import numpy  # noqa: E402
import pandas  # noqa: E402
import scipy.sparse.linalg  # noqa: E402


def as_json(value):
    if isinstance(value, dict):
        return {name: as_json(member) for name, member in value.items()}
    if isinstance(value, numpy.ndarray):
        return [as_json(entry) for entry in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


class PackageTest(ProgramTest):
    def setUp(self):
        super().setUp()
        caught = warnings.catch_warnings()
        caught.__enter__()
        self.addCleanup(caught.__exit__)
        warnings.simplefilter("ignore", coagfrag.Note)


class Analyses(PackageTest):
    def test_each_gives_what_the_program_does(self):
        model = coagfrag.Model(8, 2, kernel="brownian", max_size=6, rate_scale=3, tol=1e-9)
        sampled = dict(method="simulate", seed=2 ** 64 - 1)
        flags = f"--method simulate --seed {2 ** 64 - 1}"
        for result, arguments in [
                (model.times(at=[0.1, 1], only="recurrence", solver="gth"),
                 "times --at 0.1,1 --only recurrence --solver gth"),
                (model.times(**sampled, events=1e4, warmup=0),
                 f"times {flags} --events 1e4 --warmup 0"),
                (model.stationary(given_clusters=3, covariance=True, together=3, moments=2),
                 "stationary --given-clusters 3 --covariance --together 3 --moments 2"),
                (model.passage((6, 2), from_=[4, 4], at=1, quantiles=numpy.array([0.5])),
                 "passage --until 6+2 --from 4+4 --at 1 --quantiles 0.5"),
                (model.evolve(range(3), change={1.5: 0, 0.5: 4}),
                 "evolve --at 0:2 --change 0.5:4,1.5:0"),
                (model.evolve(1, **sampled, runs=50), f"evolve --at 1 {flags} --runs 50"),
                (model.evolve(1, mass_action=True), "evolve --at 1 --mass-action"),
                (model.spectrum(2), "spectrum --count 2"),
                (model.correlation("count(2)", at=[0.1, 1]),
                 "correlation --of 'count(2)' --at 0.1,1"),
                (model.simulate(1000, seed=3, warmup=10),
                 "simulate --events 1000 --seed 3 --warmup 10"),
                (model.growth(), "growth")]:
            with self.subTest(arguments):
                arguments += "" if arguments.startswith(("growth", "simulate")) else " --tol 1e-9"
                expected = self.json(f"{arguments} -N 8 -a 2 -k brownian -M 6 --rate-scale 3")
                found = as_json(result.to_dict())
                self.assertEqual({name: found[name] for name in expected}, expected)

    def test_named_parameters(self):
        model = coagfrag.Model(6, 2, coag="(i+j)^b", frag="a", set={"b": 1})
        moved = pickle.loads(pickle.dumps(model.with_parameters(b=0.5, a=3)))
        self.assertEqual((model.parameters, moved.parameters, moved.a), ({"b": 1}, {"b": 0.5}, 3))
        self.assertEqual(as_json(moved.spectrum(sensitivity=["a", "b"]).to_dict()), self.json(
            "spectrum -N 6 -a 3 --coag '(i+j)^b' --frag a --set b=0.5 --sensitivity a,b"))
        self.assertEqual(coagfrag.fit([3, 5], 32, frag="a*c", set={"c": 1}).model.parameters.c, 1)
        for bad in [{"b": "one"}, {"b": math.nan}, "b=1", {1: 1}]:
            with self.subTest(bad), self.assertRaises(coagfrag.InputError):
                coagfrag.Model(6, coag="(i+j)^b", frag="a", set=bad)

    def test_a_name_that_only_a_target_uses(self):
        model = coagfrag.Model(9, set={"n": 3})
        self.assertEqual(model.passage("count(n)>=n-1").mean,
                         coagfrag.Model(9).passage("count(3)>=2").mean)
        self.assertEqual(model.simulate(until="largest>=2*n").model.parameters.n, 3)
        for ask in [model.stationary, lambda: model.passage("largest>=4")]:
            self.assertRaisesRegex(coagfrag.InputError, "no expression uses", ask)

    def test_functions_and_tables_have_derivatives(self):
        rows = [(i, j, i * j, (i + j) / 2) for i in range(1, 6) for j in range(i, 6)]
        for kernel in [dict(rates=rows), dict(kernel=lambda i, j, a: (i * j, a * (i + j) / 2))]:
            slopes = coagfrag.Model(6, 2, **kernel).stationary(sensitivity="a").sensitivity
            self.close(slopes.a.p2, -1 / 9, 1e-8)
        only_at_one = coagfrag.Model(6, frag=lambda i, j, a: {1: 1}[a])
        with self.assertRaises(KeyError):
            only_at_one.times(sensitivity="a")

    def test_export(self):
        coagfrag.Model(5).export(self.folder / "out", chain="apart", only=["Q", "tau"])
        self.assertEqual(self.files(), ["out", "out/Q.mtx", "out/model.json", "out/tau.mtx"])
        self.assertEqual(coagfrag.Model(3).export(self.folder / "network", to="sbml").reactions, 4)
        model = coagfrag.Model(5, set={"n": 3})
        self.assertEqual(model.export(self.folder / "passage", until="largest>=n").states, 3)

    def test_every_way_to_give_a_kernel(self):
        rows = [(i, j, i + j, 1 / (i * j)) for i in range(1, 7) for j in range(i, 7)]
        expected = self.json("stationary -N 7 -a 2 --coag i+j --frag a/i/j")["p2"]
        for kernel in [dict(coag=numpy.add, frag=lambda i, j, a: a / (i * j)),
                       dict(coag="i+j", frag=lambda i, j, *, a=7: a / (i * j)),
                       dict(coag=lambda i, j: i + j, frag="a/i/j"),
                       dict(kernel=lambda i, j, a: (i + j, a / (i * j))), dict(rates=rows),
                       dict(rates=[dict(zip(["i", "j", "coag", "frag"], row)) for row in rows])]:
            with self.subTest(kernel):
                self.close(coagfrag.Model(7, 2, **kernel).stationary().p2, expected)
        self.close(coagfrag.Model(2, coag=3, frag=0.5).times().separation.mean, 2.0)

    def test_an_expression_is_simulated_at_any_n(self):
        model = coagfrag.Model(50000, coag="i+j", frag="a")
        self.assertEqual(model.simulate(100, warmup=0).events, 100)
        self.assertRaisesRegex(coagfrag.TooLargeError, "simulate", model.times)

    def test_a_path_is_observed(self):
        events = []
        coagfrag.Model(6, a=0).simulate(until="single", observe=events.append)
        self.assertEqual([(event.kind, event.clusters) for event in events],
                         [("start", 6)] + [("merge", left) for left in range(5, 0, -1)])

    def test_an_experiment_has_the_tables_of_the_program(self):
        self.run_program("simulate -N 9 --coag i+j --frag a --cells 5 --frames 3 --interval 0.5 "
                         "--sizes --detect 0.7 --seed 4 --movies movies.csv --spells spells.csv")
        for model in [coagfrag.Model(9, coag="i+j", frag="a"),
                      coagfrag.Model(9, kernel=lambda i, j, a: (i + j, a))]:
            trial = model.experiment(5, 3, 0.5, sizes=True, spells=True, detect="0.7", seed=4)
            for name in ["movies", "spells"]:
                pandas.testing.assert_frame_equal(pandas.DataFrame(dict(trial[name])),
                                                  pandas.read_csv(self.folder / f"{name}.csv"),
                                                  check_dtype=False)

    def test_a_simulated_movie_is_fitted_with_times_of_any_kind(self):
        movies = coagfrag.Model(9, rate_scale=0.01).experiment(30, 10, 2.5).movies
        clean = coagfrag.fit(movies, 9, time="time")
        self.assertLess(abs(clean.rate_scale - 0.01), clean.rate_scale_high - clean.rate_scale_low)
        table = pandas.DataFrame(dict(movies))
        elapsed = pandas.to_timedelta(table.time, unit="s")
        start = pandas.Timestamp("2024-03-01 23:59:50")
        for times in [elapsed, start + elapsed, start.tz_localize("UTC") + elapsed,
                      (start + elapsed - pandas.Timedelta(hours=3)).dt.time]:
            fit = coagfrag.fit(table.assign(time=times), 9, time="time")
            self.assertEqual((fit.rate_scale, fit.input.time_unit), (clean.rate_scale, "s"))

    def test_simulated_spells_are_fitted_with_durations_of_any_kind(self):
        spells = coagfrag.Model(6, rate_scale=0.01).experiment(40, 2, 100, spells=True).spells
        table = pandas.DataFrame(dict(spells))
        table["duration"] = pandas.to_timedelta(table.duration, unit="s")
        self.close(coagfrag.fit(None, 6, spells=table).log_likelihood,
                   coagfrag.fit(None, 6, spells=spells).log_likelihood, 1e-7)

    def test_counts_in_every_form(self):
        counts = [3, 5, 4, 4]
        expected = self.json("fit -N 32 -", input="3\n5\n4\n4\n")["a"]
        for fit in [coagfrag.fit(numpy.array([*counts, math.nan]), 32),
                    coagfrag.fit(collections.Counter(counts), particles=32),
                    coagfrag.fit([None, *counts], [32] * 5),
                    coagfrag.fit({30: counts}, 32),
                    coagfrag.fit({"clusters": dict(enumerate(counts, 7)), "N": 32}),
                    coagfrag.fit({1: [3, 4, 5], 2: [1, 2, 1]}, 32, histogram=True),
                    coagfrag.fit(numpy.array([[3, 1], [4, 2], [5, 1]]), 32, histogram=True),
                    coagfrag.fit({"x, 30C": counts[:3], 2: counts[3:]}, 32, column=["x, 30C", 2]),
                    coagfrag.fit({"#x": counts[:3], "y": counts[3:]}, 32, column=["#x", "y"]),
                    coagfrag.fit({"g": ["#1", "#1", "%", "%"], "clusters": counts}, 32, by="g"),
                    coagfrag.fit(counts, 32, frag=lambda i, j, a: a)]:
            self.close(fit.a, expected)
            self.assertEqual(fit.observations, 4)
        self.assertRaisesRegex(coagfrag.InputError, "^the table.* is 33", coagfrag.fit, [33], 32)

    def test_the_index_of_pandas_may_hold_the_counts(self):
        frame = pandas.DataFrame({"strain": ["wt"] * 6 + ["mut"] * 6,
                                  "foci": [3, 5, 4, 4, 2, 6, 5, 7, 6, 4, 8, 6]})
        foci = frame.foci
        expected = coagfrag.fit(frame, 32, column="foci", by="strain")
        wide = pandas.crosstab(foci, frame.strain)
        by_both = frame.groupby(["strain", "foci"], sort=False).size()
        for counts, options in [
                (foci, {}), (foci.value_counts(), {}), (foci.value_counts().to_frame(), {}),
                (foci.value_counts().rename("count").rename_axis("foci").sort_index(), {}),
                (foci.value_counts().sort_index(), dict(histogram=True)),
                (foci.astype(str).value_counts(), {}),
                (frame.groupby("foci").size(), {}), (frame.groupby("foci").count(), {}),
                (frame.groupby("foci").size().to_frame("n").assign(other="x"), dict(column="n")),
                (frame.set_index("strain"), dict(column="foci", by="strain")),
                (foci.set_axis(range(1, 13)), {}),
                (foci.set_axis(list(range(1, 13))).rename_axis("nucleus"), {}),
                (frame.set_axis(list(range(1, 13))), dict(column="foci")),
                (foci.set_axis(list(range(1, 13))), dict(histogram=False)),
                (wide, dict(column=["wt", "mut"])), (by_both, dict(by="strain"))]:
            with self.subTest(str(counts)):
                fit = coagfrag.fit(counts, 32, **options)
                self.assertEqual((fit.a, fit.observations), (expected.a, 12))
                if "groups" in fit:
                    self.assertEqual(list(fit.groups.a), list(expected.groups.a))
        self.assertRaisesRegex(coagfrag.InputError, "ambiguous", coagfrag.fit,
                               pandas.Series([1, 1, 2], index=[3, 4, 5]), 32)
        self.assertRaisesRegex(coagfrag.InputError, "percentages", coagfrag.fit,
                               foci.value_counts(normalize=True), 32)


class Chains(PackageTest):
    def test_the_matrix_and_the_operator_give_the_times(self):
        model = coagfrag.Model(9, 0.7, coag="i+j", frag="a/(i*j)")
        for kind, side in [("together", "separation"), ("apart", "recurrence")]:
            chain = model.chain(kind)
            matrix, product = chain.matrix(), chain.operator()
            times = scipy.sparse.linalg.spsolve(matrix, numpy.ones(len(chain)))
            self.close(chain.weights() @ times, model.times()[side].residual)
            x = numpy.random.default_rng(1).random((len(chain), 2)) @ [[1, 2], [1j, 0]]
            numpy.testing.assert_allclose(product @ x, matrix @ x, atol=1e-12)
            numpy.testing.assert_allclose(product.T @ x, matrix.T @ x, atol=1e-12)
            self.assertEqual([(*state.tagged, state.rank) for state in chain],
                             [(*pair, rank) for pair, rank in zip(chain.tagged(), chain.ranks())])
            self.assertEqual(chain.matrix("generator").shape, (len(chain) + 1,) * 2)

    def test_an_operator_outlives_its_names(self):
        product = coagfrag.Model(2, 5).chain().operator()
        self.assertEqual(product @ [1], [5])

    def test_ranks(self):
        model = coagfrag.Model(7, max_size=4)
        chain = model.chain("configuration")
        self.assertEqual([model.rank(state.parts) for state in chain.states()], list(range(11)))
        self.assertEqual(chain[-1].parts, (4, 3))
        self.assertRaises(IndexError, chain.__getitem__, 11)


class Host(PackageTest):
    def test_each_status_is_an_exception_with_the_message(self):
        (self.folder / "file").touch()
        small = coagfrag.Model(9)
        lumped = small.chain("lumped-apart")
        for kind, pattern, attempt in [
                (ValueError, "cannot be negative", lambda: coagfrag.Model(5, a=-1)),
                (coagfrag.InputError, "particles is 2.5", lambda: coagfrag.Model(2.5)),
                (coagfrag.InputError, "'tagged'", lambda: small.times(method="best")),
                (coagfrag.InputError, "seed is for a simulation", lambda: small.times(seed=1)),
                (coagfrag.InputError, "events is 0", lambda: small.simulate(0)),
                (coagfrag.InputError, "later", lambda: small.evolve(2, change=[(1, 2), (1, 5)])),
                (coagfrag.InputError, "at is '1,2'", lambda: small.evolve("1,2")),
                (coagfrag.InputError, "no transpose",
                 lambda: lumped.operator().rmatvec(numpy.ones(len(lumped)))),
                (coagfrag.TooLargeError, "would fit",
                 lambda: coagfrag.Model(300).spectrum(method="matrix")),
                (coagfrag.AccuracyError, "tol", coagfrag.Model(9, tol=1e-30).times),
                (OSError, "file", lambda: small.export(self.folder / "file" / "below"))]:
            with self.subTest(pattern):
                self.assertRaisesRegex(kind, pattern, attempt)

    def test_a_note_is_a_warning_at_the_line_that_asked(self):
        with self.assertWarnsRegex(coagfrag.Note, "best a is 0") as caught:
            coagfrag.fit([1, 1], 5)
        self.assertEqual(caught.filename, __file__)
        with self.assertWarnsRegex(coagfrag.Note, "a has no effect"):
            coagfrag.Model(5, a=2, frag=lambda i, j: 1)

    def test_an_exception_in_a_function_comes_back_as_itself(self):
        mine = KeyError("mine")

        def fail(*arguments):
            raise mine

        for attempt in [lambda: coagfrag.Model(5, frag=fail),
                        lambda: coagfrag.fit([2], 5, frag=lambda i, j, a: a if a < 9 else fail()),
                        lambda: coagfrag.Model(5).simulate(1e12, warmup=0, observe=fail),
                        coagfrag.Model(20000, progress=fail).times]:
            with self.assertRaises(KeyError) as caught:
                attempt()
            self.assertIs(caught.exception, mine)
        self.assertRaises(TypeError, coagfrag.Model, 5, frag=lambda i, j: None)

    def test_another_thread_runs_and_its_ctrl_c_stops_the_solve(self):
        started = threading.Event()
        other = threading.Thread(
            target=lambda: started.wait() and os.kill(os.getpid(), signal.SIGINT))
        before = signal.signal(signal.SIGINT, signal.default_int_handler)
        self.addCleanup(signal.signal, signal.SIGINT, before)
        other.start()
        with self.assertRaises(KeyboardInterrupt):
            coagfrag.Model(9, progress=lambda *news: started.set()).simulate(1e12)
        other.join()

    def test_a_forked_child_solves_after_its_parent_has(self):
        model = coagfrag.Model(36, kernel="linear", threads=2)
        times = model.times()
        with multiprocessing.get_context("fork").Pool(1) as pool:
            self.assertEqual(pool.apply_async(model.times).get(timeout=600), times)

    def test_a_result_shows_itself_and_travels(self):
        model = pickle.loads(pickle.dumps(coagfrag.Model(4, frag="a*(i<9)")))
        result = model.passage("single", at=range(9))
        self.assertEqual(pickle.loads(pickle.dumps(result)), result)
        self.assertEqual((result.from_, result["model.particles"]), (result["from"], 4))
        self.assertRegex(repr(result), r"\nmean +[\d.]+ \u00b1 ")
        self.assertIn("a*(i&lt;9)", result._repr_html_())
        self.assertEqual(self.run_program("--version").stdout.split()[1], coagfrag.__version__)

    def test_the_examples_of_the_manual(self):
        self.addCleanup(os.chdir, os.getcwd())
        os.chdir(ROOT)
        pages = (ROOT / "README.md").read_text() + (ROOT / "docs" / "python.md").read_text()
        blocks = re.findall(r"^```pycon\n(.*?)^```", pages, re.M | re.S)
        text = "\n".join([coagfrag.__doc__, *blocks])
        examples = doctest.DocTestParser().get_doctest(text, {}, "manual", None, 0)
        failed, tried = doctest.DocTestRunner().run(examples)
        self.assertEqual((failed, tried > 15), (0, True))
