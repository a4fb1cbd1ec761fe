"""The Python package still has every name that was released, and opens what it pickled."""
import importlib.util
import inspect
import pickle
import pkgutil
import unittest

from released.lists import read_list
from support.harness import ROOT, ProgramTest

if not importlib.util.find_spec("coagfrag"):
    raise unittest.SkipTest("the package was not built")

import coagfrag  # noqa: E402


def parameters_of(function):
    """Those that may go by position, and those that go by keyword alone, as the list has them."""
    by_position, by_keyword = [], []
    for each in inspect.signature(function).parameters.values():
        word = each.name if each.default is each.empty else f"{each.name}:{each.default!r}"
        (by_keyword if each.kind == each.KEYWORD_ONLY else by_position).append(word)
    return [word for word in by_position if word != "self"], by_keyword


class Names(unittest.TestCase):
    def check_function(self, function, released):
        by_position, by_keyword = parameters_of(function)
        # One that was required may have gained a default.
        by_position = [word.split(":")[0] if word.split(":")[0] in released else word
                       for word in by_position]
        star = released.index("*") if "*" in released else len(released)
        self.assertEqual(by_position[:star], released[:star])
        self.assertLessEqual(set(released[star + 1:]), set(by_keyword))
        for word in set(by_position + by_keyword) - set(released):
            self.assertIn(":", word, "a new parameter needs a default")

    def test_each_name_keeps_its_meaning(self):
        chain = coagfrag.Model(3).chain()
        for path, names in read_list("python.ini").items():
            owner = chain if path == "coagfrag.Chain" else pkgutil.resolve_name(path)
            for name, released in names.items():
                with self.subTest(f"{path}.{name}"):
                    member = getattr(owner, name)
                    if name == "__bases__":
                        self.assertLessEqual(set(released), {b.__name__ for b in owner.__mro__})
                    elif name == "_fields":
                        self.assertEqual(list(member), released)
                    elif name == "status":
                        self.assertEqual([str(member)], released)
                    elif callable(member):
                        self.check_function(member, released)


class Pickles(ProgramTest):
    def load(self, name):
        return pickle.loads((ROOT / "tests/stored/pickles-0.2.0" / f"{name}.pickle").read_bytes())

    def test_a_model_gives_the_result_that_was_stored_with_it(self):
        stored = self.load("result")
        fresh = self.load("expressions").times(at=stored.at)
        self.assertEqual(fresh.model.to_dict(), fresh.model.to_dict() | stored.model.to_dict())
        self.close(fresh.separation.mean, stored.separation.mean)
        self.close(list(fresh.recurrence.survival), list(stored.recurrence.survival), 1e-8)

    def test_a_model_keeps_its_table(self):
        expected = coagfrag.Model(3, a=2, rates=[(1, 1, 1, 1), (1, 2, 2, 0.5)])
        self.assertEqual(self.load("table").times(), expected.times())
