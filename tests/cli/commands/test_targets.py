"""What --until may say."""
from support.harness import ProgramTest

CAPSID = "-N 14 -k becker-doring -a 0.5 -M 4"


class Targets(ProgramTest):
    def mean(self, arguments):
        return self.json("passage " + arguments)["mean"]

    def test_arithmetic_keeps_its_meaning(self):
        for model, written, plain in [
                ("-N 9", "largest>=N/2", "largest>=5"), ("-N 9", "clusters < N/2", "clusters<=4"),
                ("-N 25", "largest>=0.28*N", "largest>=7"),
                (CAPSID, "count(M)>N/M-1", "count(4)=3"),
                ("-N 9 --set M=2", "count( min(M, 3) )==M", "count(2)=2"),
                ("-N 9 --method reduced", "clusters<=N/2", "clusters<=4")]:
            with self.subTest(written):
                self.assertEqual(self.mean(f"{model} --until '{written}'"),
                                 self.mean(f"{model.split(' --set')[0]} --until '{plain}'"))

    def test_a_name_of_the_target_may_be_swept(self):
        rows = self.csv(f"passage {CAPSID} --until 'count(4)>=n' --set n=1:3")
        self.assertEqual([float(row["mean"]) for row in rows],
                         [self.mean(f"{CAPSID} --until 'count(4)>={n}'") for n in (1, 2, 3)])
        self.refused(f"passage {CAPSID} --until 'count(4)>=1' --set n=1", 2, "no expression uses")

    def test_a_sensitivity_holds_the_target_fixed(self):
        model = "passage -N 8 --frag a*n --set n=4 --sensitivity n --until "
        self.assertEqual(self.json(model + "'largest>=n'")["sensitivity"],
                         self.json(model + "'largest>=4'")["sensitivity"])

    def test_a_simulation_counts_too(self):
        for target in ["count(4)>=3", "count(1)=0", "count(2)=3"]:
            sampled = self.json(f"passage {CAPSID} --until '{target}' --method simulate --seed 1")
            self.close(sampled["mean"], self.mean(f"{CAPSID} --until '{target}'"), 0,
                       4 * sampled["mean_stderr"])
        path = self.json(f"simulate {CAPSID} --until 'count(4)>=n' --set n=3")
        self.assertEqual(path["model"]["parameters"], {"n": 3})

    def test_few_states_of_a_vast_chain_are_found(self):
        self.assertEqual(self.json("passage -N 300 --until 'count(1)<N-4'")["states"], 5)

    def test_refusals_give_the_reason(self):
        for arguments, reason in [
                ("'count(4)>=4'", "from 0 to 3"), ("'count(5)>=1'", "from 1 to 4"),
                ("'count(N/4)>=1'", "size 3.5"), ("'count(1)=N-1'", "1 of them"),
                ("'count(1)=3' -M 2", "11 of them"), ("'clusters=N/4'", "not a whole number"),
                ("'largest>=N/2'", "from 1 to 4"), ("'largest>=n'", "add --set n="),
                ("'largest>=i'", "N and the cap M"), ("'largest>=0/0'", "not a number"),
                ("'largest>=3>2'", "not a condition"), ("'count>=3'", "not a condition"),
                ("'count(4>=3'", "not a condition"), ("'count()>=3'", "not a condition"),
                ("'count(2)>=3' --method reduced", "only the number of clusters")]:
            with self.subTest(arguments):
                cap = "" if "-M" in arguments else "-M 4"
                self.refused(f"passage -N 14 {cap} --until {arguments}", 2, reason)
