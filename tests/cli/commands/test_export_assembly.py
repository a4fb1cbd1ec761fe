"""The system of a passage, and the network of reactions."""
import csv
import gzip
import json
import math
import unittest
from collections import Counter
from xml.etree import ElementTree

import numpy
from scipy import io, sparse
from scipy.sparse.linalg import spsolve

from support.harness import ProgramTest

try:
    import libsbml
except ImportError:
    libsbml = None

UNCHECKED_UNITS = 99505  # libSBML's warning for a number without units
ONE_WAY = "--coag 'i+j<6 && i>0 ? i*j : 0.5' --frag 'a*(i==j)'"
NETWORKS = ["-N 8 -k brownian -a 0.3 --rate-scale 7", "-N 9 -M 4 -k becker-doring",
            "-N 7 " + ONE_WAY, "-N 5 -a 0", "-N 3 --coag 0 --frag 0"]


class Files(ProgramTest):
    def matrix(self, path):
        return io.mmread(self.folder / path).tocsc()

    def vector(self, path):
        return self.matrix(path).toarray().ravel()

    def states(self, folder):
        with open(self.folder / folder / "states.csv") as table:
            return list(csv.DictReader(table))

    def expect_the_same_again(self, folder):
        command = json.loads((self.folder / folder / "model.json").read_text())["command"]
        self.run_program(command.removeprefix("coagfrag ") + " --force")
        for path in (self.folder / folder).iterdir():
            self.assertEqual(path.read_bytes(), (self.folder / "DIR" / path.name).read_bytes())


class Passage(Files):
    def test_the_files_give_the_time_of_the_passage(self):
        for question in ["-N 14 -k becker-doring -a 0.5 -M 4 --until 'count(4)>=n' --set n=3",
                         "-N 12 -k additive -a 2 --until 'clusters<=N/4' --from equilibrium",
                         "-N 10 --until clusters=4 --from 7+3", "-N 9 -a 0 --until single",
                         "-N 8 --coag i+j --frag a/i/j --until 3+3+2 --from equilibrium",
                         "-N 500 --until 'count(1)<N-8'"]:
            with self.subTest(question):
                expected = self.json("passage " + question)
                written = self.json(f"export {question} -o out --force")
                self.assertEqual(written["states"], expected["states"])
                self.assertEqual(len(self.states("out")), expected["states"])
                system = -self.matrix("out/Q.mtx")[:-1, :-1]
                start, ones = self.vector("out/arrival.mtx"), numpy.ones(system.shape[0])
                self.close(start @ spsolve(system, ones), expected["mean"])
                jumps = sparse.diags(ones, format="csc") - self.matrix("out/T.mtx")[:-1, :-1]
                self.close(start @ spsolve(jumps, self.vector("out/tau.mtx")), expected["mean"])
                if json.loads((self.folder / "out/model.json").read_text())["reversible"]:
                    roots = numpy.sqrt(self.vector("out/weights.mtx"))
                    self.close(roots @ roots, 1.0)
                    self.close(start @ (spsolve(self.matrix("out/S.mtx"), roots) / roots),
                               expected["mean"])
                self.expect_the_same_again("out")

    def test_the_rows_are_those_of_the_whole_chain(self):
        self.run_program("export -N 10 -k linear --chain configuration -o whole")
        self.run_program("export -N 10 -k linear --until clusters=4 --from 7+3 -o part")
        whole, part = self.states("whole"), self.states("part")
        ranks = [int(state["rank"]) for state in part]
        self.assertEqual([whole[rank]["parts"] for rank in ranks], [row["parts"] for row in part])
        numpy.testing.assert_allclose(self.matrix("part/Q.mtx")[:-1, :-1].toarray(),
                                      self.matrix("whole/Q.mtx")[ranks][:, ranks].toarray(), 1e-15)

    def test_another_target_leaves_nothing_stale(self):
        self.run_program("export -N 6 --until single -o out")
        self.run_program("export -N 6 --until 3+3 --only Q -o out --force")
        self.assertEqual(self.files(), ["out", "out/Q.mtx", "out/model.json"])

    def test_bad_requests(self):
        for options, reason in [("monomers", "already"), ("single --to prism", "Matrix Market"),
                                ("single --chain apart", "--chain"), ("'count(7)>0'", "size 7"),
                                ("single -a 0 --only weights", "detailed balance"),
                                ("single --plot a.svg", "--plot")]:
            self.refused(f"export -N 6 -o out --until {options}", 2, reason)
        self.refused("export -N 200 -o out --until single --max-memory 100M", 3, "before the")
        self.assertEqual(self.files(), [])
        self.assertIn("singular", self.json("export -N 6 -a 0 --until 3+3 -o out")["notes"][-1])


def evaluate(node, values):
    """A MathML expression."""
    if node.tag.endswith("}ci"):
        return values[node.text]
    if node.tag.endswith("}cn"):
        return float(node.text)
    operation = {"times": math.prod, "minus": lambda terms: terms[0] - terms[1],
                 "divide": lambda terms: terms[0] / terms[1]}[node[0].tag.split("}")[1]]
    return operation([evaluate(term, values) for term in node[1:]])


def side(reaction, name):
    return Counter({each.get("species"): int(each.get("stoichiometry"))
                    for each in reaction.find("{*}listOf" + name)})


class Network(Files):
    def network(self, arguments):
        self.run_program(f"export {arguments} --to sbml -o out --force")
        return ElementTree.parse(self.folder / "out/model.xml").getroot()

    def test_the_file_gives_the_generator(self):
        for model in NETWORKS:
            with self.subTest(model):
                root = self.network(model)
                self.run_program(f"export {model} --chain configuration --only Q,states -o Q -f")
                states = [Counter("m" + size for size in row["parts"].split("+"))
                          for row in self.states("Q")]
                constants = {each.get("id"): float(each.get("value"))
                             for each in root.findall(".//{*}parameter")}
                rates = numpy.zeros((len(states), len(states)))
                for reaction in root.findall(".//{*}reaction"):
                    for row, state in enumerate(states):
                        values = Counter({**state, **constants})
                        rate = evaluate(reaction.find(".//{*}math")[0], values)
                        if rate != 0:
                            after = state - side(reaction, "Reactants") + side(reaction, "Products")
                            rates[row, states.index(after)] += rate
                            rates[row, row] -= rate
                numpy.testing.assert_allclose(rates, self.matrix("Q/Q.mtx").toarray(), 1e-14)

    @unittest.skipIf(libsbml is None, "needs python3-sbml5")
    def test_libsbml_finds_no_fault(self):
        for model in NETWORKS:
            with self.subTest(model):
                self.network(model)
                document = libsbml.readSBMLFromFile(str(self.folder / "out/model.xml"))
                document.checkInternalConsistency()
                document.checkConsistency()
                faults = [document.getError(place) for place in range(document.getNumErrors())]
                self.assertEqual([fault.getMessage() for fault in faults
                                  if fault.getErrorId() != UNCHECKED_UNITS], [])

    def test_the_start_and_the_text_of_the_user(self):
        root = self.network(f"-N 7 -M 4 {ONE_WAY} --from 3+3+1")
        self.assertEqual([each.get("initialAmount") for each in root.findall(".//{*}species")],
                         ["1", "0", "2", "0"])
        self.assertIn(ONE_WAY, root.findall(".//{*}p")[1].text)
        self.expect_the_same_again("out")

    def test_a_long_file_is_the_same_with_gzip(self):
        self.assertEqual(len(self.network("-N 1000 -M 60").findall(".//{*}reaction")), 1800)
        self.run_program("export -N 1000 -M 60 --to sbml --gzip -o packed")
        packed = gzip.decompress((self.folder / "packed/model.xml.gz").read_bytes())
        self.assertEqual(packed.replace(b" --gzip", b""),
                         (self.folder / "out/model.xml").read_bytes())

    def test_bad_requests(self):
        for options, status, reason in [
                ("-N 1415", 3, "1,000,000 reactions"), ("-N 10001 -k becker-doring", 3, "10,000"),
                ("-N 5 --only Q", 2, "--only"), ("-N 5 --chain apart", 2, "--chain"),
                ("-N 5 --from equilibrium", 2, "not a configuration")]:
            self.refused(f"export {options} --to sbml -o out", status, reason)
        self.assertEqual(self.files(), [])
