"""Reads the lists of what is released, and puts the program's output in their terms."""
import configparser
import csv
import json
import pathlib
import re
import shutil

from support.harness import ROOT, ProgramTest


def read_list(name):
    """The sections of a list, each a dictionary from a key to its words."""
    parser = configparser.ConfigParser(delimiters=["="], allow_no_value=True, interpolation=None)
    parser.optionxform = str
    parser.read_string(pathlib.Path(__file__).with_name(name).read_text())
    return {section: {key: (words or "").split() for key, words in parser[section].items()}
            for section in parser.sections()}


def released_keys(entry):
    """'json a b = x y' stands for a.x, a.y, b.x and b.y."""
    return {f"{group}.{name}".lstrip(".") for key, names in entry.items() if key.startswith("json")
            for group in key.split()[1:] or [""] for name in names}


def keys_of(value, path=""):
    """The dotted names of the leaves. The objects in a list share its name."""
    if isinstance(value, dict):
        return [key for name, inner in value.items() for key in keys_of(inner, f"{path}.{name}")]
    if isinstance(value, list) and value and isinstance(value[0], dict):
        return [key for inner in value for key in keys_of(inner, path)]
    return [path.lstrip(".")]


class ReleasedTest(ProgramTest):
    def setUp(self):
        super().setUp()
        for name in ("foci.csv", "rates.csv", "strains.csv"):
            shutil.copy(ROOT / "data" / name, self.folder)
        (self.folder / "sizes.csv").write_text("cell,size\n1,4\n1,2\n2,3\n2,2\n2,1\n3,6\n")

    def output(self, command, form, entry):
        status = int(entry.get("status", [0])[0])
        return self.run_program(f"{command} --format {form}", status).stdout

    def keys(self, command, entry):
        return keys_of(json.loads(self.output(command, "json", entry)))

    def columns(self, command, entry, source):
        """The header of standard output if the source is 'csv', and otherwise of that file."""
        text = self.output(command, "csv", entry)
        if source != "csv":
            text = (self.folder / source).read_text()
        return next(csv.reader(text.splitlines()))

    def flags(self, command):
        """Each spelling in the help, with its long name and whether it takes a value."""
        lines = re.findall(r"^ {2,6}(-\w)?(?:, )?(--[\w-]+)?( [\w:,.]+)?(?:  |$)",
                           self.run_program(f"{command} --help").stdout, re.MULTILINE)
        return {flag: (long or short, bool(value))
                for short, long, value in lines for flag in (short, long) if flag}
