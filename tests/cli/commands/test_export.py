"""What an export leaves on disk."""
import gzip
import json
import resource
import signal
import subprocess
import time

from support.harness import ROOT, ProgramTest

MATRICES = ["Q.mtx", "S.mtx", "T.mtx", "arrival.mtx", "tau.mtx", "weights.mtx"]


class Export(ProgramTest):
    def contents(self, name):
        return {path.name: path.read_bytes() for path in (self.folder / name).iterdir()}

    def test_the_files_keep_the_format_s_rules(self):
        written = self.json("export -N 9 -k brownian -o deep/er")["files"]
        self.assertEqual(sorted(written), sorted(f"deep/er/{name}" for name in
                                                 MATRICES + ["model.json", "states.csv"]))
        for name in MATRICES:
            lines = self.contents("deep/er")[name].decode().splitlines()
            self.assertTrue(all(line.strip() == line and 1 < len(line) < 1024 for line in lines))
            size, *entries = [line.split() for line in lines if line[0] != "%"]
            self.assertEqual(int(size[2]), len(entries))
            if name == "S.mtx":
                self.assertTrue(all(int(row) >= int(column) for row, column, _ in entries))
        self.assertIn(b"\n2,1,2,,2+1+1+1+1+1\n", self.contents("deep/er")["states.csv"])

    def test_the_stored_command_makes_the_same_files(self):
        self.run_program("export -N 11 -M 5 -a 0.3 --rate-scale 7 --chain apart -o first")
        command = json.loads(self.contents("first")["model.json"])["command"]
        self.run_program(command.removeprefix("coagfrag "))
        self.assertEqual(self.contents("DIR"), self.contents("first"))

    def test_a_stored_export_is_still_made_and_recognised(self):
        stored = ROOT / "tests" / "stored" / "format-1"
        manifest = json.loads((stored / "model.json").read_text())
        (self.folder / "DIR").mkdir()
        for path in stored.iterdir():
            (self.folder / "DIR" / path.name).write_bytes(path.read_bytes())
        self.run_program(manifest["command"].removeprefix("coagfrag ") + " --force --only Q,states")
        for name in manifest["files"]:
            self.assertEqual(
                [line for line in self.contents("DIR")[name].splitlines() if line[:1] != b"%"],
                [line for line in (stored / name).read_bytes().splitlines() if line[:1] != b"%"])

    def test_gzip_and_threads_change_no_entry(self):
        self.run_program("export -N 26 --only Q -o plain --threads 1")
        self.run_program("export -N 26 --only Q -o packed --gzip --threads 3")
        self.assertEqual(gzip.decompress(self.contents("packed")["Q.mtx.gz"]).splitlines()[5:],
                         self.contents("plain")["Q.mtx"].splitlines()[5:])

    def test_prism(self):
        self.run_program("export -N 3 -a 1.5 --to prism -o prism")
        files = self.contents("prism")
        self.assertEqual(files["model.tra"], b"3 5\n0 1 1\n0 2 1.5\n1 0 1\n1 2 2\n2 2 1\n")
        self.assertEqual(files["model.lab"], b'0="init" 1="deadlock" 2="goal"\n0: 0\n2: 2\n')
        self.assertEqual(files["model.srew"], b"3 2\n0 1\n1 1\n")

    def test_a_state_with_no_exit(self):
        result = self.json("export -N 2 -a 0 --chain configuration -o stuck")
        self.assertIn("no S.mtx", result["notes"][0])
        self.assertTrue(self.contents("stuck")["T.mtx"].endswith(b"2 2 2\n1 2 1\n2 2 1\n"))
        self.assertTrue(self.contents("stuck")["tau.mtx"].endswith(b"2 1 inf\n"))
        self.refused("export -N 4 -a 0 --only S -o other", 2, "detailed balance")

    def test_overwriting_is_asked_for_and_leaves_nothing_stale(self):
        self.run_program("export -N 6 -o out")
        (self.folder / "out" / "notes.txt").write_text("mine")
        self.refused("export -N 7 -o out", 2, "--force")
        self.run_program("export -N 7 --only Q -o out --force")
        self.assertEqual(sorted(self.contents("out")), ["Q.mtx", "model.json", "notes.txt"])
        self.run_program("export -N 7 --only T -o out --force")
        self.assertEqual(json.loads(self.contents("out")["model.json"])["files"],
                         ["Q.mtx", "T.mtx"])

    def test_bad_requests(self):
        self.refused("export -N 5", 2, "-o matrices")
        self.refused("export -N 5 -o out --only Q,X", 2, "'X'")
        self.refused("export -N 5,6 -o out", 2, "one value of N")
        self.refused("export -N 160 -o out", 3, "of disk")
        self.assertEqual(self.files(), [])

    def test_a_failed_write_spoils_nothing(self):
        self.run_program("export -N 6 -o out")
        before = self.contents("out")
        self.refused("export -N 30 -o out --force", 1, "Q.mtx", preexec_fn=lambda:
                     resource.setrlimit(resource.RLIMIT_FSIZE, (100000, 100000)))
        self.assertEqual(self.contents("out"), before)

    def test_ctrl_c_spoils_nothing(self):
        self.run_program("export -N 6 -o out")
        before = self.contents("out")
        process = self.start("export -N 50 --only Q --gzip -o out --force", stderr=subprocess.PIPE)
        while not list(self.folder.glob("out/.partial*/*")) and process.poll() is None:
            time.sleep(0.01)
        process.send_signal(signal.SIGINT)
        self.assertEqual(process.wait(), -signal.SIGINT)
        self.assertEqual(self.contents("out"), before)
