"""Counts as R, pandas and spreadsheets save them: each gives the clean result, or says why not."""
import os
import shutil
import unittest
import zipfile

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
]

SCHEMAS = "http://schemas.openxmlformats.org"


def write_workbook(path, sheets):
    def cell(column, row, value):
        inside = (f't="inlineStr"><is><t>{value}</t></is>' if isinstance(value, str)
                  else f't="n"><v>{value}</v>')
        return f'<c r="{"ABCD"[column]}{row}" {inside}</c>'

    with zipfile.ZipFile(path, "w") as book:
        book.writestr("[Content_Types].xml", f'<Types xmlns="{SCHEMAS}/package/2006/content-types">'
                      '<Override PartName="/xl/workbook.xml" ContentType="application/vnd.'
                      'openxmlformats-officedocument.spreadsheetml.sheet.main+xml"/></Types>')
        book.writestr("xl/workbook.xml", "<workbook><sheets>" + "".join(
            f'<sheet name="{name}"/>' for name in sheets) + "</sheets></workbook>")
        for number, table in enumerate(sheets.values(), 1):
            book.writestr(f"xl/worksheets/sheet{number}.xml", "<worksheet><sheetData>" + "".join(
                f'<row r="{row}">' + "".join(cell(column, row, value) for column, value in
                                             enumerate(values)) + "</row>"
                for row, values in enumerate(table, 1)) + "</sheetData></worksheet>")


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

    def test_the_result_says_what_was_read(self):
        fit = self.json("fit -N 32 -", input=bins("Clusters,cells\nNA,4\n"))
        self.assertEqual(fit["input"],
                         {"layout": "histogram", "column": "Clusters", "count_column": "cells"})
        self.assertEqual((fit["observations"], fit["skipped"]), (33, 4))

    def test_a_first_zero_that_could_be_a_count_is_said(self):
        fit = self.json("fit -N 32 - --min-visible 2", input=rows("0\n", "{1}"))
        self.assertIn("line 1", fit["notes"][0])

    @unittest.skipUnless(shutil.which("xlsx2csv"), "xlsx2csv is not installed")
    def test_workbooks(self):
        rate = 1.23456789012e-07
        write_workbook(self.folder / "-book.xlsx", {
            "rates": [["i", "j", "coag", "frag"], [1, 1, 1, rate]],
            "-my counts": [["cell", "clusters"], *enumerate(COUNTS)]})
        self.assert_clean(self.json("fit -N 32 ./-book.xlsx --sheet '-my counts'"))
        self.close(self.json("times -N 2 --rates ./-book.xlsx")["separation"]["mean"], 1 / rate,
                   1e-13)
        self.refused("fit -N 32 ./-book.xlsx --sheet other", 2, "no sheet named 'other'")
        self.refused("fit -N 32 ./-book.xlsx", 2, "xlsx2csv",
                     env={**os.environ, "PATH": str(self.folder)})
        self.refused("fit -N 32 -", 2, "no .xlsx workbook", input="PK\3\4")
