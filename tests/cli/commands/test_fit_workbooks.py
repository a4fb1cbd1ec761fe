"""Workbooks as spreadsheets and libraries write them, each beside the same table as text."""
import struct
import zipfile
from xml.sax.saxutils import escape, quoteattr

from support.harness import ProgramTest

COUNTS = {"wt": [3, 5, 4, 4, 2, 6], "mut": [5, 7, 6, 4, 8, 6]}
BY_STRAIN = "--column foci --by strain"
RELATION = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"


class Raw(str):
    """The attributes and the contents of a cell, as XML."""


def styled(value, style):
    return Raw(f's="{style}"><v>{value!r}</v>')


def long_form(labels=COUNTS, count=lambda value: value):
    return [["strain", "foci"]] + [[label, count(value)] for label, values in
                                   zip(labels, COUNTS.values()) for value in values]


def sheet_xml(rows, merges=(), hidden=(), addresses=True):
    def cell(column, row, value):
        inside = (value if isinstance(value, Raw) else
                  f't="inlineStr"><is><t>{escape(value)}</t></is>' if isinstance(value, str) else
                  f"><v>{value!r}</v>")
        return f'<x:c {f"r={quoteattr(column + str(row))}" if addresses else ""} {inside}</x:c>'

    return '<x:worksheet xmlns:x="x"><x:sheetData>' + "".join(
        "<x:row" + f' r="{row}"' * addresses + ' hidden="1"' * (row in hidden) + ">" + "".join(
            cell(column, row, value) for column, value in zip("ABCDEF", values)
            if value is not None) + "</x:row>" for row, values in enumerate(rows, 1)
    ) + "</x:sheetData>" + "".join(f'<mergeCell ref="{each}"/>' for each in merges) + (
        "</x:worksheet>")


class Workbooks(ProgramTest):
    def setUp(self):
        super().setUp()
        self.clean = self.json(f"fit -N 32 - {BY_STRAIN}",
                               input="".join(f"{a},{b}\n" for a, b in long_form()))

    def write(self, sheets, formats=(), strings="", settings=""):
        """A sheet is its name, its XML or None for a chart, and perhaps its state. The files are
        numbered backwards, so that only the relationships tell which is which."""
        sheets = [("data", sheets)] if isinstance(sheets, str) else sheets
        with zipfile.ZipFile(self.folder / "book.xlsx", "w", zipfile.ZIP_DEFLATED) as book:
            book.writestr("xl/workbook.xml", '<workbook xmlns:r="r"><sheets>' + "".join(
                f'<sheet name="{name}" r:id="{name}" state="{"".join(state) or "visible"}"/>'
                for name, _, *state in sheets) + f"</sheets>{settings}</workbook>")
            book.writestr("xl/_rels/workbook.xml.rels", "<Relationships>" + "".join(
                f'<Relationship Id="{name}" Target="worksheets/sheet{len(sheets) - place}.xml" '
                f'Type="{RELATION}/{"worksheet" if xml else "chartsheet"}"/>'
                for place, (name, xml, *_) in enumerate(sheets)) + "</Relationships>")
            book.writestr("xl/sharedStrings.xml", f"<sst>{strings}</sst>")
            codes = "".join(f'<numFmt numFmtId="{164 + place}" formatCode={quoteattr(code)}/>'
                            for place, code in enumerate(formats) if isinstance(code, str))
            styles = "".join(f'<xf numFmtId="{164 + place if isinstance(code, str) else code}"/>'
                             for place, code in enumerate(formats))
            book.writestr("xl/styles.xml", f"<styleSheet><numFmts>{codes}</numFmts>"
                          '<cellStyleXfs><xf numFmtId="14"/></cellStyleXfs>'
                          f"<cellXfs><xf/>{styles}</cellXfs></styleSheet>")
            for place, (_, xml, *_) in enumerate(sheets):
                book.writestr(f"xl/worksheets/sheet{len(sheets) - place}.xml", xml or "")

    def assert_clean(self, options=BY_STRAIN, note="."):
        fit = self.json(f"fit -N 32 book.xlsx {options}")
        self.assertEqual((fit["groups"]["a"], fit["observations"], fit["skipped"]),
                         (self.clean["groups"]["a"], 12, 0))
        self.assertRegex(" ".join(fit["notes"]), note)
        return fit

    def assert_refused(self, pattern, options=BY_STRAIN, status=2):
        self.refused(f"fit -N 32 book.xlsx {options}", status, pattern)

    def test_the_first_visible_sheet_with_cells_is_read_and_named(self):
        self.write([("old", sheet_xml([["strain", "foci"], ["wt", 20]]), "hidden"),
                    ("chart", None), ("blank", sheet_xml([])), ("new", sheet_xml(long_form()))])
        fit = self.assert_clean(note=r"'new' was read.* 'old' \(hidden\), 'chart', 'blank'")
        self.assertEqual(fit["input"]["sheet"], "new")
        self.assertEqual(self.json("fit -N 32 book.xlsx --column foci --sheet OLD")["observations"],
                         1)
        self.assert_refused("no sheet named 'other'.*'new'", "--sheet other")
        self.assert_refused("only a chart", "--sheet chart")
        self.assert_refused(r"sheet 'new' \(one of 4\), line 1", "--column size")

    def test_hidden_rows_count(self):
        self.write(sheet_xml(long_form(), hidden=[3, 9]))
        self.assert_clean(note="hidden.* 2 of them, from row 3")

    def test_labels_stay_apart_whatever_their_format(self):
        for formats, values, names in [
                ([21], [10 / 86400, 40 / 86400], ["00:00:10", "00:00:40"]),
                (["[h]"], [1, 2], ["24:00:00", "48:00:00"]),
                (["mm:ss.0"], [0.25 / 86400, 0.5 / 86400], ["00:00:00.250", "00:00:00.500"]),
                ([14], [45352, 45352.625], ["2024-03-01", "2024-03-01 15:00:00"]),
                (['0 "h"'], [24, 48], ["24", "48"]),
                (['0 "s"', r"0\ \m\i\n"], [10, 10], ["10 s", "10 min"]),
                (["0"], [0.25, 0.3], ["0.25", "0.3"])]:
            with self.subTest(formats):
                self.write(sheet_xml(long_form([styled(values[0], 1),
                                                styled(values[1], len(formats))])), formats)
                self.assertEqual(self.assert_clean()["groups"]["names"], names)

    def test_the_times_of_a_movie_are_seconds_whatever_their_format(self):
        frames = list(zip([0, 10, 20.5, 40, 50, 60, 90], [3, 3, 4, 4, 4, 3, 2]))
        text = "time,clusters\n" + "".join(f"{time},{count}\n" for time, count in frames)
        clean = self.json("fit -N 8 --time time -", input=text)
        for code, start in [(21, 0.4), ("mm:ss.0", 0), ("[h]:mm:ss", 0.9995), (22, 45352.9995)]:
            with self.subTest(code):
                self.write(sheet_xml([["time", "clusters"]] + [
                    [styled(start + time / 86400, 1), count] for time, count in frames]), [code])
                fit = self.json("fit -N 8 --time time book.xlsx")
                self.assertEqual((fit["rate_scale"], fit["input"]["time_unit"]),
                                 (clean["rate_scale"], "s"))

    def test_spells_may_have_durations_and_truth_values(self):
        spells = [("together", 90, 0), ("apart", 2.5, 0), ("apart", 90000, 1), ("together", 7, 1)]
        header = ["state", "duration", "censored"]
        text = "".join(",".join(map(str, row)) + "\n" for row in [header, *spells])
        self.write(sheet_xml([header] + [
            [state, styled(time / 86400, 1), Raw(f't="b"><v>{censored}</v>')]
            for state, time, censored in spells]), ["[h]:mm:ss"])
        self.assertEqual(self.json("fit -N 6 --spells book.xlsx")["log_likelihood"],
                         self.json("fit -N 6 --spells -", input=text)["log_likelihood"])

    def test_a_count_is_its_stored_value(self):
        for code in ['0 "clusters"', "[Red][>1]0;d", "0.00E+00", "General", r"0\d", "0_s", 9]:
            with self.subTest(code):
                self.write(sheet_xml(long_form(count=lambda value: styled(value, 1))), [code])
                self.assert_clean()
        self.write(sheet_xml(long_form(count=lambda value: value * (1 + 2**-52))))
        self.assert_clean()

    def test_texts(self):
        self.write(sheet_xml(long_form([Raw('t="s"><v>0</v>'), Raw('t="s"><v>1</v>')]),
                             addresses=False),
                   strings="<si><r><t>#</t></r><r><t>1</t></r><rPh><t>no</t></rPh></si>"
                           '<si><t> "a,_x000D_\nb </t></si>')
        self.assertEqual(self.assert_clean()["groups"]["names"], ["#1", '"a, b'])

    def test_merged_cells(self):
        table = long_form()
        for row in (*range(2, 7), *range(8, 13)):
            table[row][0] = None
        self.write(sheet_xml(table, ["A2:A7", "A8:A13"]))
        self.assert_clean()
        block = [[*COUNTS["wt"][row::3], *COUNTS["mut"][row::3]] for row in range(3)]
        head, merges = ["wt", None, "mut", None], ["A1:B1", "C1:D1"]
        for between in ([], [["rep 1", "rep 2"] * 2]):
            self.write(sheet_xml([head, *between, *block], merges))
            self.assert_clean("--column wt,mut", "'wt' is merged over 2")
        self.write(sheet_xml([head, ["cell", "foci"] * 2, *block], merges))
        self.assert_refused("line 2: .*headings of their own", "--column wt,mut")
        self.write(sheet_xml([head, *([row, 4, row, 5] for row in range(1, 6))], merges))
        self.assert_refused("one kind of value", "--column wt,mut")

    def test_a_count_that_is_merged_over_the_rows_of_its_cell_counts_once(self):
        table = [row + [9] for row in long_form()]
        table[0][2] = "area"
        table.insert(2, ["wt", None, 7])
        self.write(sheet_xml(table, ["B2:B3"]))
        self.assert_clean()

    def test_formulas(self):
        self.write(sheet_xml(long_form(count=lambda value: Raw(f"><f>1+x</f><v>{value}</v>"))))
        self.assert_clean()
        never = Raw("><f>A1+2</f><v/>")
        self.write(sheet_xml([row + [never] for row in long_form()]))
        self.assert_clean()
        for table, settings in [(long_form(count=lambda value: never), ""),
                                (long_form([never, never]), ""),
                                (long_form([Raw("><f>A1+2</f><v>0</v>")] * 2),
                                 '<calcPr fullCalcOnLoad="1"/>')]:
            self.write(sheet_xml(table), settings=settings)
            self.assert_refused(r"line 2: the formula '=A1\+2' was never computed")

    def test_a_formula_that_sums_up_its_column_is_no_cell(self):
        self.write(sheet_xml([list(COUNTS), *zip(*COUNTS.values()),
                              [Raw('><f t="shared" si="0">AVERAGE(A2:A7)</f><v>4</v>'),
                               Raw('><f t="shared" si="0"/><v>6</v>')]]))
        self.assert_clean("--column wt,mut", "sum up their own column.* row 8")

    def test_rates_keep_their_digits(self):
        self.write([("notes", None), ("rates", sheet_xml([["i", "j", "coag", "frag"],
                                                          [1, 1, 1.234, 1.23456789012e-07]]))])
        times = self.json("times -N 2 --rates book.xlsx")
        self.close(times["separation"]["mean"], 1 / 1.23456789012e-07, 1e-13)
        self.close(times["recurrence"]["mean"], 1 / 1.234, 1e-13)
        self.assertEqual(times["model"]["rates"], "book.xlsx")
        self.assertIn("'rates' was read", times["notes"][0])

    def test_limits_and_damage(self):
        for xml, status, pattern in [
                ("<a>" * 100, 3, "limit of 64 nested"),
                ("<a>" + " " * 5_000_000, 3, "from one tag to the next"),
                ('<a><c r="A1"><v>1</v></c><c r="XFD1000000"><v>1</v></c></a>', 3, "million cells"),
                ('<!DOCTYPE a [<!ENTITY b "c">]><a/>', 2, "DOCTYPE"),
                ('<c r="A2000000"/>', 2, "outside"),
                ('<c r="A1" t="s"><v>0</v></c>', 2, "a text that it lacks"),
                (sheet_xml(long_form(), ["A1:A3", "A2:B2"]), 2, "overlap"),
                (sheet_xml(long_form())[:-30], 2, "no .xlsx workbook")]:
            with self.subTest(pattern):
                self.write(xml)
                self.assert_refused(pattern, status=status)
        packed = bytearray((self.folder / "book.xlsx").read_bytes())
        struct.pack_into("<I", packed, packed.rindex(b"PK\1\2") + 24, 2**31)  # its unpacked size
        (self.folder / "book.xlsx").write_bytes(packed)
        self.assert_refused("limit of 1024 MiB, unpacked", status=3)
        self.refused("fit -N 32 -", 2, "no .xlsx workbook", input="PK\3\4")
