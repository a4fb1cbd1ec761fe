"""Several kernels in one call of `fit`."""
import importlib.util
import unittest
import warnings

if not importlib.util.find_spec("coagfrag"):
    raise unittest.SkipTest("the package was not built")

import coagfrag  # noqa: E402

COUNTS = [2, 3, 3, 5, 4, 4, 3, 6]


class Ranking(unittest.TestCase):
    def setUp(self):
        self.enterContext(warnings.catch_warnings())
        warnings.simplefilter("ignore", coagfrag.Note)

    def test_each_fit_is_the_one_that_its_kernel_gives_alone(self):
        ranked = coagfrag.fit(iter(COUNTS), 9, kernel=("ewens", "constant", "additive"))
        alone = {name: coagfrag.fit(COUNTS, 9, kernel=name) for name in ranked.kernel}
        self.assertEqual(dict(ranked.fits), alone)
        for row, name in enumerate(ranked.kernel):
            self.assertAlmostEqual(ranked.difference[row],
                                   alone[name].aic - min(fit.aic for fit in alone.values()))
        self.assertTrue(any("constant and additive" in note for note in ranked.notes))

    def test_a_bad_list_is_refused(self):
        too_many = list(map(str, range(21)))
        for kernels in ([], ["constant", "lineal"], ["constant", max], too_many):
            with self.subTest(kernels), self.assertRaises(coagfrag.InputError):
                coagfrag.fit(COUNTS, 9, kernel=kernels)
