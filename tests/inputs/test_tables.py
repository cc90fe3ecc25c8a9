import datetime
import gzip
import io
import zipfile

import numpy as np
import openpyxl
import pytest
import xlwt

import solvcap
from solvcap.tables.grid import Expectation, Options
from solvcap.tables.reading import read_grid
from solvcap.tables.table import Table
from tests.support import PAPER, refusal

CLEAN = "name,date,amount\nŠkoda,2024-01-31,1234.5\nTotal,2024-02-01,20\nc,2023-12-05,1000000\nd,2023-12-06,0.25\n"
DAYS, AMOUNTS = ["2024-01-31", "2024-02-01", "2023-12-05", "2023-12-06"], [1234.5, 20, 1e6, 0.25]
ROWS = [
    ["name", "date", "amount"],
    *(["x", datetime.date.fromisoformat(d), a] for d, a in zip(DAYS, AMOUNTS, strict=True)),
]


def workbook():
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Read me"])
    sheet = book.create_sheet("Claims")
    for row in [["A title"], [], *ROWS]:
        sheet.append([None, *row])
    book.save(buffer)
    return buffer.getvalue()


def old_workbook():
    book, buffer = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Claims")
    for r, row in enumerate(ROWS):
        for c, cell in enumerate(row):
            sheet.write(r, c, cell, xlwt.easyxf(num_format_str="DD.MM.YYYY" if c == 1 else "General"))
    book.save(buffer)
    return buffer.getvalue()


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "table"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        table = Table.of(read_grid(path, Options(**options), Expectation()), ["date", "amount"])
        date = table.named("date")
        return table.one_reading(table.dates(date), date).astype(str).tolist(), table.numbers(
            table.named("amount")
        ).tolist()

    return read


SAVED_AS = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16 tabs": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "code page": CLEAN.encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode()),
    "xlsx": workbook(),
    "xls": old_workbook(),
    "dressed": f"Claims, as at year end\nExported,2024-03-01\n\n{CLEAN.upper()},,\nGrand total,,1001254.75\nSource: ledger\n",
    "unlabelled total": f"{CLEAN},,1001254.75\n",
    "german": "sep=;\nName;Date;Amount (EUR)\na;31.01.2024;1.234,50 €\nb;01.02.24;20\nc;5. Dez 2023;1.000.000\nd;06.12.2023;0,25\n",
    "american": 'name,date,amount\na,1/31/2024 4:00 PM,"$1,234.50"\nb,2/1/2024,20\nc,"Dec 5, 2023","1,000,000"\nd,20231206,25%\n',
    "swiss": "name;date;amount\na;45322;1'234.5\nb;01-Feb-24;2E1\nc;2023/12/05;1\u00a0000\u00a0000\nd;2023-12-06T10:00:00Z;.25\n",
}


@pytest.mark.parametrize("name", SAVED_AS)
def test_ordinary_files_read_like_a_clean_one(read, name):
    assert read(SAVED_AS[name]) == (DAYS, AMOUNTS)


@pytest.mark.parametrize(
    ("rows", "message", "options", "settled"),
    [
        (
            "2024-01-01;1.234\n2024-01-02;20",
            "line 2: '1.234' is ambiguous.*--decimal comma",
            {"decimal": "comma"},
            1234,
        ),
        ("01/02/2024;5\n02/02/2024;6", "line 2, column 'date'.*ambiguous.*--dates dmy", {"dates": "mdy"}, 5),
    ],
)
def test_an_ambiguous_file_names_the_option_that_settles_it(read, rows, message, options, settled):
    with pytest.raises(solvcap.InputError, match=message):
        read(f"date;amount\n{rows}")
    assert read(f"date;amount\n{rows}", **options)[1][0] == settled


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (",20\n", ",twenty\n", "line 3, column 'amount': 'twenty' is not a number"),
        ("1000000", "", "line 4, column 'amount': has no value"),
        ("1000000", "1,000,000", "line 4: has 5 cells under 3 headings"),
        ("0.25", '"0,25"', "decimal point of the rest"),
        ("2023-12-05", "2023-02-30", "not a date"),
        ("\nc,", '\n"c,', "a quote opens"),
    ],
)
def test_nothing_is_misread_or_dropped(read, old, new, message):
    with pytest.raises(solvcap.InputError, match=message):
        read(CLEAN.replace(old, new))


def test_archives_that_unpack_past_the_limit_and_damaged_ones(read, monkeypatch):
    monkeypatch.setattr("solvcap.tables.reading.MAX_BYTES", 2**20)
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sheet.xml", bytes(2**21))
    for content, message in (
        (gzip.compress(bytes(2**21)), "past the limits"),
        (buffer.getvalue(), "past the limits"),
        (workbook()[:900], "cannot be read as a workbook"),
        (gzip.compress(CLEAN.encode())[:40], "damaged gzip"),
    ):
        with pytest.raises(solvcap.InputError, match=message):
            read(content)


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode("utf-16"),
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.replace("  ", "\t").encode(),
        lambda text: text.upper().encode(),
        lambda text: text.replace("0.995", "99.5 %").replace("Paper", "Papér").encode("cp1252"),
    ],
)
def test_portfolio_files_as_people_save_them(tmp_path, save):
    (tmp_path / "p.yaml").write_bytes(save(PAPER.read_text()))
    saved, clean = (
        solvcap.assess(path, evaluations=500, breakdown=False).to_frame() for path in (tmp_path / "p.yaml", PAPER)
    )
    assert np.array_equal(saved["value"], clean["value"])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "a0: &a0 [1, 1]\n" + "".join(f"a{k + 1}: &a{k + 1} [{', '.join([f'*a{k}'] * 9)}]\n" for k in range(12)),
            "aliases are expanded",
        ),
        ("a: &a [*a]", "nested deeper"),
        ("a: " + "[" * 50_000, "nested deeper"),
        ("a: " + "{b: " * 50_000, "nested deeper"),
        ("#" * 2**21, "larger than the limit"),
    ],
    ids=["aliases", "cycle", "lists", "mappings", "size"],
)
def test_portfolio_files_past_the_limits(tmp_path, text, message):
    (tmp_path / "p.yaml").write_text(text)
    assert message in refusal(tmp_path / "p.yaml")
