"""The program against the values in data/reference."""
import json

from support.harness import ROOT, ProgramTest, lookup


def as_list(value):
    return value if isinstance(value, list) else [value]


class ReferenceValues(ProgramTest):
    def check(self, case):
        for name, text in case.get("inputs", {}).items():
            (self.folder / name).write_text(text)
        result = self.json(case["command"])
        for path, expected in case["values"].items():
            self.close(lookup(result, path), expected, case.get("relative", 1e-9),
                       case.get("absolute", 0))
            if path.endswith("residual"):
                error = lookup(result, path + "_error")
                self.close(lookup(result, path), expected, 1e-11, error)
        for path in case.get("within_error", []):
            columns = lookup(result, path), case["values"][path], lookup(result, path + "_error")
            for value, expected, error in zip(*map(as_list, columns)):
                self.close(value, expected, 4e-16, error)

    def test_every_value(self):
        tables = sorted((ROOT / "data" / "reference").glob("*.jsonl"))
        self.assertTrue(tables)
        for table in tables:
            for line in table.read_text().splitlines():
                case = json.loads(line)
                with self.subTest(case["command"]):
                    self.check(case)
