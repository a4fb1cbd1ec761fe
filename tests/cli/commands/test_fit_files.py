"""Counts as R, pandas and spreadsheets save them: each gives the clean result, or says why not."""
import re

from support.harness import ProgramTest

HISTOGRAM = {1: 2, 2: 7, 3: 11, 4: 9, 5: 4}
COUNTS = [clusters for clusters, cells in HISTOGRAM.items() for _ in range(cells)]


def rows(head, line, tail=""):
    return head + "".join(line.format(row + 1, clusters, row) + "\n"
                          for row, clusters in enumerate(COUNTS)) + tail


def bins(head, line="{0},{1}", tail=""):
    return head + "".join(line.format(*pair, place + 1) + "\n"
                          for place, pair in enumerate(HISTOGRAM.items())) + tail


# The options, the file, and what a note must say.
READ = [
    ("", bins("clusters,n\n"), ""),
    ("", bins("cells;clusters\n", "{1};{0}"), ""),
    ("", bins("Clusters,Number of cells\n", tail="Total,33\n"), "Line 7 .* summary"),
    ("--column Count_Foci", bins("Count_Foci,count\n"), ""),
    ("--histogram", bins(""), ""),
    ("--histogram", bins(",clusters\n"), ""),
    ("--histogram", bins("clusters,N\n"), ""),
    ("--histogram", bins("My 33 nuclei\n\nfoci\tnuclei\tshare\n", "{0}\t{1}\t0.2"), ""),
    ("--histogram", bins('"","Var1","Freq"\n', '"{2}","{0}",{1}'), ""),
    ("--histogram", bins('"x" "Freq"\n', '"{2}" "{0}" {1}'), ""),
    ("", rows("cell,clusters\n", "c{0},{1}", "Total,3\n"), "Line 35"),
    ("", rows("cell,clusters\n", "{0},{1}", ",\nMean,3\nSD,1\nn,33\n"), "Line 36 .* 2 more"),
    ("", rows("cell,clusters\n", "{0},{1}", ",105\n"), "Line 35"),
    ("", rows("cell,clusters\n", "{0},{1}", "Mean,3\nStd. Deviation,1\nn =,33\n"), "Line 35"),
    ("", rows("strain,clusters\n", "x,{1}").replace("x,4", "x Total,9\nx,4", 1), "Line 22"),
    ("", rows("cell,clusters,,,\n", "{0},{1},,,").replace("1,1,,,", "1,1,,Mean,3", 1), ""),
    ("", rows("cell,clusters,look\n", "{0},{1},good").replace("good", "average", 1), ""),
    ("--column clusters", rows("clusters,,Bin,Frequency\n", "{1},,,").replace("1,,,", "1,,1,2", 1),
     ""),
    ("--histogram", bins("Bin,Frequency\n", tail="More,0\n"), "Line 7"),
    ("--histogram", bins("index,clusters\n"), ""),
    ("--histogram --column foci", bins("cells,foci\n", "{1},{0}"), ""),
    ("--histogram --column x", bins("foci,y,x\n", "{0},7,{1}"), ""),
    ("--by g", rows("g,clusters\n", "wt,{1}").replace("wt", "W.T.", 1), "spell them alike"),
    ("", rows("medium,clusters\n", "SD,{1}"), ""),
    ("", rows("projection,clusters\n", "sum,{1}"), ""),
    ("", rows("0\n", "{1}"), ""),
    ("", rows(",0\n", "{2},{1}"), ""),
    ("", rows(",clusters\n", "{2},{1}"), ""),
    ("", rows("n,clusters\n", "{0},{1}"), ""),
    ("", rows("n,clusters\n", "32,{1}"), ""),
    ("", rows("file,clusters\n", "//host/{0}.tif,{1}"), ""),
    ("", rows("cell,clusters\n", "{0},{1}", "% 34,5\n"), "Line 35 .* comment"),
    ("", rows("day,cell,clusters\nMonday,0,NA\n", '",{0},{1}'), "1 cell had no count"),
    ("", rows("clusters\tphase\n", "{0}\t{1}\tG1"), "row names"),
    ("", rows("clusters phase\n", "r{0} {1} G1"), "row names"),
    ("", rows("cell\tclusters\n", "{0}\t{1}\tfine"), ""),
    ("", rows("cell,clusters\n", "{0},{1}", "a,NA\nb,\nc,NaN\nd,#N/A\ne\n"), "5 cells had no"),
    ("", rows('clusters\n""\n', "{1}"), "1 cell had no count"),
    ("", rows("strain,clusters\nx,NA\nx,NA\n", "y,{1}"), "--by 'strain'"),
    ("", rows("clusters\n", "{1}.0000000000000004").replace("3.0000000000000004",
                                                            "2.9999999999999996"), ""),
    ("", rows('id,"Area\n(um2)",clusters\n', "{0},9,{1}"), ""),
    ("", rows('"clusters\n(seen)",id\n', "{1},c{0}"), ""),
    ("", rows(" ,Label,clusters\n", "{0},n{0}.tif,{1}",
              "34,Mean,3\n35,SD,1\n36,Min,1\n37,Max,5\n"), "Line 35 .* 3 more"),
    ("", rows("clusters,cell\n", "{1},{0}", "3,Mean\n1,SD\n"), "Line 35 .* 1 more"),
    ("", rows("g,cell,clusters\n", "x,{0},{1}", "x,n,13\n").replace("x,21,", "x,n,20\nx,21,"),
     "Line 22 .* 1 more"),
    ("", rows("g,clusters\n", "x,{1}").replace("x,4", "n,20\nx,4", 1), "Line 22"),
    ("", rows("g,clusters\n", "x,{1}").replace("x,4", "Mean x,3\nSD x,1\nx,4", 1), "Line 22"),
    ("", rows("medium,clusters\n", "SD,{1}").replace("SD,4", "YPD,4"), ""),
    ("", rows("when,clusters\n", "10 min,{1}").replace("10 min,4", "30 s,4"), ""),
    ("", "cell,clusters\n" + "".join(f"{chr(ord('a') + row)},{count}\n" if row < 26 else
                                     f"z{row},{count}\n" for row, count in enumerate(COUNTS)), ""),
    ("--column N_SPOTS", rows("LABEL,ID,N_SPOTS,T\nLabel,Cell ID,Number of spots,T\n"
                              "Label,ID,N spots,T\n,,,(sec)\n", "ID{0},{0},{1},0"),
     "Line 2 .* headings; and so were 2"),
    ("", rows("cell,clusters\n", "{0}\t{1}"), "at commas, and the rows at tabs"),
    ("", rows("# cell clusters\n", "{0};{1}"), "at spaces, and the rows at semicolons"),
    ("", bins("clusters,frequency (%),n\n", "{0},20,{1}"), ""),
    ("", rows("cell,clusters,%Area\n", "{0},{1},3"), ""),
    ("", rows("cell,time,clusters\n", "7,{0},{1}"), "Lines 2 and 3 .* not independent"),
    ("", rows("frame,clusters\n", "{0},{1}"), "'frame'.* not independent"),
    ("", rows("clusters,,x\n", "{1},4,y"), "no heading, and was not read"),
    ("", rows(",clusters\n", "{2},{1}", "count,33\nmean,3\nstd,1\nmin,1\n25%,2\n50%,3\n75%,4\n"
              "max,5\n"), "Line 35 .* 7 more"),
    ("", rows("dose,clusters\n", "25%,{1}").replace("25%,4", "Mean,3\n25%,4", 1), "Line 22"),
    ("", rows("cell,clusters\n", "{0},{1}", "Avg.,3\nSample size,33\n"), "Line 35 .* 1 more"),
    ("", rows("clusters,\n", "{1},", "3,mean\n"), "Line 35"),
    ("", rows("cell,clusters\n", "{0},{1}").replace("33,5", "Schnitt,5"), "Line 34 .* numbered"),
    ("", rows("cell,clusters\n", "{0},{1}").replace("33,5", ",5"), "Line 34 .* numbered"),
    ("", rows("Metadata_Frame,clusters\n", "{0},{1}"), "not independent"),
    ("", rows("TrackObjects_Label_50,clusters\n", "{0},{1}").replace("\n2,", "\n1,"),
     "not independent"),
]

REFUSED = [
    ("", bins(""), "line 1: '1,2' .*--histogram"),
    ("", bins("", "{0}\t{1}"), "line 1: .*--histogram"),
    ("", bins(",clusters\n"), "line 1: ambiguous.*--histogram"),
    ("", bins("Count_Foci,count\n"), "--histogram"),
    ("", bins("clusters,Zellen\n"), "line 1: ambiguous.*--histogram"),
    ("", bins("index,clusters\n"), "line 1: ambiguous"),
    ("", bins(",index,clusters\n", "{2},{0},{1}"), "line 1: ambiguous"),
    ("", bins("clusters,cell\n"), "line 1: ambiguous"),
    ("", "rep,clusters,x\n1,3,6\n1,4,11\n2,3,4\n2,4,9\n", "line 1: ambiguous"),
    ("--column x", bins("foci,x,y\n", "{0},{1},7"), "line 1: ambiguous"),
    ("--histogram", bins("", '"{2}" "{0}" {1}'), "line 1: 3 columns have no headings"),
    ("", rows('"","foci"\n', '"{0}",{1}'), "line 1: no column .*--column"),
    ("--sizes", "cell,n,size\n1,32,30\n1,32,2\n2,9,9\n", "line 1: ambiguous: is n"),
    ("--sizes", "cell,size\n1,32\nNA,32\n", "line 3"),
    ("", bins("clusters,N\n"), "line 2: N is 2, but -N is 32.*--histogram"),
    ("", bins("clusters,count\n", tail="2,1\n"), "line 7: .* line 3 already"),
    ("", bins("clusters,count\n", tail="6,\n"), "line 7: .*write 0"),
    ("--histogram", bins("", tail=">5,1\n"), "line 6"),
    ("--histogram", bins("foci,cells\n<1,1\n"), "line 2"),
    ("", rows("nucleus,foci\n", "{0},{1}"), "--column"),
    ("", rows("size\n", "{1}"), "line 1: .*--sizes"),
    ("", rows("cell,size\n", "{0},{1}"), "line 1: .*--sizes"),
    ("", rows("file,clusters\n", "%{0}.tif,{1}"), "line 2: ambiguous"),
    ("", rows("cell,clusters\n", "{0},{1}", "34;5\n"), "line 35"),
    ("", rows("cell,clusters\n", "{0},{1}", "34,#DIV/0!\n"), "line 35"),
    ("--by strain", rows("strain,clusters\nx,3\n", ",{1}"), "line 3: its strain is empty"),
    ("--by line", rows("strain,clusters\n", "x,{1}"), "no column named 'line'"),
    ("--column a,b,c", rows("a,b\n", "{1},{1}"), "no column is named 'c'"),
    ("--sizes", rows("night,size\n", "{0},{1}"), "needs a column 'cell'"),
    ("--sheet one", rows("clusters\n", "{1}"), "no sheets"),
    ("", "clusters,frequency (%)\n2,30\n3,50\n4,20\n", "line 1: .*percentages"),
    ("--histogram", "foci,share\n2,0.3\n3,0.5\n4,0.2\n", "line 1: .*percentages"),
    ("--column foci", "foci,% of cells\n2,33\n3,33\n4,33\n", "line 1: .*percentages"),
    ("", "clusters,count\n2,30%\n3,70%\n", "percentages"),
    ("", "clusters,cells\n2,30%\n3,70%\n", "percentages"),
    ("--histogram", "foci,Cumulative count\n2,30\n3,70\n", "line 1: .*running total"),
    ("", "dose,clusters\n% 5,3\n% 9,4\n", "but for comments"),
    ("", "clusters,count\n2,30.5\n3,69.5\n", "percentages"),
    ("--column 'a (%),b (%)'", "clusters,a (%),b (%)\n2,30,40\n3,70,60\n", "percentages"),
    ("--column a,b", "a,,b,\n3,4,5,6\n4,4,6,5\n", "line 1: ambiguous: the column after 'a'"),
    ("--column a,b", "a,,b,\ncell,foci,cell,foci\n1,4,1,6\n2,4,2,5\n", "line 2: .*of their own"),
    ("", "clusters\n3\n3.0000002\n", "line 3: clusters is 3.0000002"),
    ("", rows("cell,clusters\n", "{0},{1}", "34\t5\n"), "line 35: .*by tabs"),
    ("", rows("cell,clusters\nc0,many\n", "c{0},{1}"), "line 2: .*'many'"),
]


class Files(ProgramTest):
    def setUp(self):
        super().setUp()
        self.clean = self.json("fit -N 32 -", input=rows("clusters\n", "{1}"))

    def assert_clean(self, fit):
        for key in ("a", "observations", "log_likelihood"):
            self.assertEqual(fit[key], self.clean[key])

    def test_an_ordinary_file_gives_the_clean_result(self):
        for options, text, note in READ:
            with self.subTest(options=options, text=text[:40]):
                fit = self.json(f"fit -N 32 - {options}", input=text)
                self.assert_clean(fit)
                self.assertRegex("\n".join(fit["notes"]), note or ".")

    def test_a_doubtful_file_names_its_line_and_its_cure(self):
        for options, text, message in REFUSED:
            with self.subTest(options=options, text=text[:40]):
                self.refused(f"fit -N 32 - {options}", 2, message, input=text)

    def test_a_few_named_cells_are_no_histogram(self):
        fit = self.json("fit -N 32 -", input="cell,clusters,area\n1,3,20\n2,4,17\n3,5,31\n4,6,8\n")
        self.assertEqual(fit["observations"], 4)

    def test_counts_that_only_rise_may_be_a_histogram(self):
        fit = self.json("fit -N 32 -", input="clusters,strain\n2,3\n3,7\n4,7\n6,3\n7,1\n")
        self.assertIn("add --histogram", " ".join(fit["notes"]))

    def test_the_result_says_what_was_read(self):
        fit = self.json("fit -N 32 -", input=bins("Clusters,cells\nNA,4\n"))
        self.assertEqual(fit["input"],
                         {"layout": "histogram", "column": "Clusters", "count_column": "cells"})
        self.assertEqual((fit["observations"], fit["skipped"]), (33, 4))

    def test_a_first_zero_that_could_be_a_count_is_said(self):
        fit = self.json("fit -N 32 - --min-visible 2", input=rows("0\n", "{1}"))
        self.assertIn("line 1", fit["notes"][0])

    def test_stacked_tables_can_be_compared_by_their_titles(self):
        counts = {"wt": [3, 5, 4], "mut 2": [5, 7, 6]}
        clean = self.json("fit -N 32 - --column 'wt,mut 2'", input="wt,mut 2\n3,5\n5,7\n4,6\n")
        for start, head, line in [("", "{}\ncell,clusters\n", "{0},{1}\n"),
                                  ("", "\n# {}\nclusters\n", "{1}\n"),
                                  ("", "\n{}\n", "{1}\n"),
                                  ("", "{},\nclusters,count\n", "{1},1\n"),
                                  ("cell,clusters\n", "{}\n", "{0},{1}\n"),
                                  ("cell,clusters\n", "\n{},\n", "c{0},{1}\n")]:
            text = start + "".join(
                head.format(name) + "".join(line.format(*pair) for pair in enumerate(values))
                for name, values in counts.items())
            with self.subTest(text):
                pooled = self.json("fit -N 32 -", input=text)
                self.assertEqual((pooled["a"], pooled["skipped"]), (clean["a"], 0))
                self.assertRegex(" ".join(pooled["notes"]), "Line .* title.*--by title")
                groups = self.json("fit -N 32 - --by title", input=text)["groups"]
                self.assertEqual((groups["names"], groups["a"]),
                                 (list(counts), clean["groups"]["a"]))

    def test_cells_that_are_numbered_afresh_are_no_frames(self):
        fit = self.json("fit -N 32 - --by g", input="g,image,cell,clusters\n" + "".join(
            f"{g},{image},{cell},{3 + cell}\n" for g in "ab" for image in "12" for cell in (1, 2)))
        self.assertNotIn("independent", " ".join(fit["notes"]))

    def test_frames_of_sizes_are_not_added_into_one_cell(self):
        fit = self.json("fit --sizes -", input="cell,time,size\n1,0,5\n1,0,3\n1,9,7\n1,9,1\n")
        self.assertEqual((fit["observations"], fit["model"]["particles"]), (2, 8))
        self.assertIn("not independent", " ".join(fit["notes"]))

    def test_a_size_that_no_cluster_has_may_pass_the_total(self):
        text = "cell,size,count\n1,5,2\n1,2,1\n2,4,3\n"
        fits = [self.json("fit --sizes -", input=text + more) for more in ("", "2,150000,0\n")]
        self.assertEqual(fits[0]["log_likelihood"], fits[1]["log_likelihood"])

    def test_a_few_sizes_meet_the_tolerance_where_the_score_has_no_formula(self):
        cells = [[5, 3, 4], [10, 1, 1], [6, 6], [2, 2, 2, 6]]
        fit = self.json("fit --sizes - --weights 'a*(a+i)'", input="cell,size\n" + "".join(
            f"{cell},{size}\n" for cell, sizes in enumerate(cells) for size in sizes))
        self.assertLess(fit["a_error"], 1e-10 * fit["a"])

    def test_a_histogram_of_a_hundred_may_be_in_percent(self):
        fit = self.json("fit -N 32 -", input="clusters,count\n2,30\n3,50\n4,20\n")
        self.assertIn("percent", " ".join(fit["notes"]))

    def test_each_group_shows_the_rate_scale_that_gives_its_time(self):
        shown = self.run_program("fit -N 32 - --column x,y --separation-time 340",
                                 input="x,y\n3,5\n5,7\n4,6\n").stdout
        found = re.findall(r"^ +\d +[xy] +3 +(\S+) \(.*\) +340 +(\S+) \(", shown, re.MULTILINE)
        self.assertEqual(len(found), 2)
        for a, scale in found:
            times = self.json(f"times -N 32 -a {a} --rate-scale {scale} --method formula")
            self.close(times["separation"]["mean"], 340.0, 1e-3)
