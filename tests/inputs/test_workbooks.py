"""A workbook gives what its user sees."""

import io
import zipfile

import openpyxl
import pytest
import xlsxwriter
import xlwt

import solvcap
from tests.inputs.readers import events, figures, holdings, warned
from tests.support import assert_agrees, assessed

HEADER = ["Value", "Maturity", "Coupon (%)"]
BONDS = [[400, 10, 0.035], [350, 20, 0.045], [10, 5, 0.105]]
TWIN = "value,maturity,coupon\n400,10,3.5%\n350,20,4.5%\n10,5,10.5%"


def workbook(rows, formats=(), change=None):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    for row in book.active.iter_rows(min_row=2):
        for cell, code in zip(row, formats, strict=False):
            cell.number_format = code or "General"
    if change:
        change(book.active)
    book.save(buffer)
    return buffer.getvalue()


def bonds(change=None):
    return workbook([HEADER, *BONDS], ["", "", "0.00%"], change)


def old_bonds():
    book, buffer = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Bonds")
    for r, row in enumerate([HEADER, *BONDS]):
        for c, cell in enumerate(row):
            sheet.write(r, c, cell, xlwt.easyxf(num_format_str="0.0%" if c == 2 else "General"))
    sheet.row(2).hidden = True
    book.save(buffer)
    return buffer.getvalue()


def strict(content):
    source, buffer = zipfile.ZipFile(io.BytesIO(content)), io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name in source.namelist():
            part = source.read(name)
            for kind in (b"spreadsheetml", b"officeDocument"):
                part = part.replace(b"schemas.openxmlformats.org/%s/2006/" % kind, b"purl.oclc.org/ooxml/%s/" % kind)
            archive.writestr(name, part)
    return buffer.getvalue()


def hide_row(sheet):
    sheet.row_dimensions[3].hidden = True


@pytest.mark.parametrize("options", [{}, {"unit": "percent"}])
@pytest.mark.parametrize(
    "content",
    [
        bonds(),
        strict(bonds()),
        old_bonds(),
        workbook([HEADER, *([v, m, 100 * c] for v, m, c in BONDS)], ['#,##0 "€"', "", '0.00"%"']),
        workbook([HEADER, *([v, 12 * m, 1e4 * c] for v, m, c in BONDS)], ["[$€-407] 0", '0 "months"', '0\\ "bp"']),
    ],
    ids=["percent", "strict", "xls", "literal percent", "months and bp"],
)
def test_number_formats(save, content, options):
    assert figures(holdings(save(content, "b.xlsx"), **options)) == pytest.approx(figures(holdings(save(TWIN))))


def test_event_rates_shown_as_percentages(save):
    rows = [["Event ID", "Rate (%)", "Loss"], [1, 0.08, 20], [2, 0.04, 50], [3, 0.02, 110], [4, 0.01, 300]]
    line = {"name": "Cat", "premium": 12, "events": save(workbook(rows, ["", "0.00%"]), "e.xlsx")}
    result = assessed({"lines": [line]}, evaluations=20_000)
    assert result["measures"][0]["value"] == 288
    assert_agrees(result["expected_loss"], 8.8 - 12)


def test_formats_that_mix_currencies_or_hide_thousands(save):
    def mix(sheet):
        sheet["A2"].number_format, sheet["A3"].number_format = '"$"0', "[$¥-411]0"

    with pytest.raises(solvcap.InputError, match="one currency"):
        holdings(save(bonds(mix), "b.xlsx"))
    assert "'scale: 1e-3'" in warned(holdings(save(workbook([HEADER, *BONDS], ["#,##0,", "", "0%"]), "b.xlsx")))


@pytest.mark.parametrize(
    "content", [bonds(hide_row), strict(bonds(hide_row)), old_bonds()], ids=["xlsx", "strict", "xls"]
)
def test_hidden_rows(save, content):
    read = holdings(save(content, "b.xlsx"))
    assert read.own_funds == 760
    assert "(line 3). To leave them out, give 'hidden_rows: skip'" in warned(read)
    assert holdings("b.xlsx", hidden_rows="skip").own_funds == 410
    assert not holdings("b.xlsx", hidden_rows="keep").files[0].warnings


def test_a_hidden_sheet_is_no_rival(save):
    def add(sheet):
        sheet.parent.copy_worksheet(sheet).sheet_state = "veryHidden"

    assert "Hidden sheets" in warned(holdings(save(bonds(add), "b.xlsx")))


def test_merged_cells(save):
    rows = [["Fund", *HEADER], ["a", 400, 10, 4], [None, 350, 20, None], ["b", 10, 5, 3]]

    def merged(*ranges):
        return save(workbook(rows, change=lambda sheet: [sheet.merge_cells(cells) for cells in ranges]), "b.xlsx")

    assert holdings(merged("A2:A3", "D2:D3"), where={"Fund": "a"}).own_funds == 750
    with pytest.raises(solvcap.InputError, match=r"line 3, column 'Value'.*merged"):
        holdings(merged("B2:B3", "D2:D3"))


def with_formulas(stored):
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["event id", "rate", "usd", "loss"])
        for row, loss in enumerate([22, 55], 1):
            sheet.write_row(row, 0, [row, 0.1, loss])
            sheet.write_formula(row, 3, f"=C{row + 1}/1.1", None, loss / 1.1 if stored else 0)
    return buffer.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        with_formulas(False),
        workbook([["event id", "rate", "usd", "loss"], [1, 0.1, 22, "=C2/1.1"], [2, 0.1, 55, "=C3/1.1"]]),
    ],
    ids=["stored as 0", "not stored"],
)
def test_formulas_with_no_value_stop_only_a_run_that_needs_them(save, content):
    with pytest.raises(solvcap.InputError, match="cell D2 holds a formula with no stored value; open the workbook"):
        events(save(content, "e.xlsx"))
    assert "yearly mean of 7.7" in events("e.xlsx", column="usd").files[0].notes[-1]


def test_formulas_with_values_are_read(save):
    assert events(save(with_formulas(True), "e.xlsx")).files[0].notes[-1].endswith("yearly mean of 7")


def test_a_triangles_last_diagonal_of_formulas_is_not_read_as_blank(cli, save):
    rows = [
        ["AY", 12, 24, 36, 48],
        [2021, 10, 18, 22, "=D2+1"],
        [2022, 11, 20, "=C3+4"],
        [2023, 12, "=B4+9"],
        [2024, "=13"],
    ]
    assert "no stored value; open" in cli("fit", "triangle", save(workbook(rows), "t.xlsx"), status=2).output
