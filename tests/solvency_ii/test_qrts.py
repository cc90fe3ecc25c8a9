"""`solvcap init --returns`."""

import csv
import json
import re
from pathlib import Path

import openpyxl
import pytest

import solvcap
from solvcap.analysis.qrts.command import draft_portfolio
from solvcap.calibration.qrts.cells import read_cells
from solvcap.calibration.qrts.published import currency_in, date_in, read_qrts
from solvcap.solvency_ii.segments import SEGMENTS
from tests.support import ROOT, public_data

MADE_UP = ROOT / "portfolios" / "data" / "returns.csv"
CELLS = {key: int(place.cell) for key, [place] in read_cells([MADE_UP], None).places.items()}


def tables(cells, shown=lambda value: value):
    """Each template's rows, under a heading with its code."""
    for template in dict.fromkeys(key[0] for key in cells):
        rows, columns = (sorted({key[k] for key in cells if key[0] == template}) for k in (1, 2))
        body = [["Zeile", row, *(shown(cells.get((template, row, column))) for column in columns)] for row in rows]
        yield (
            template,
            [[f"Meldebogen {template}.01"], [None, None, *["Wert"] * len(columns)], [None, None, *columns], *body],
        )


def as_csv(path, rows, delimiter=","):
    with open(path, "w", newline="", encoding="utf-8") as file:
        csv.writer(file, delimiter=delimiter).writerows(rows)
    return path


def a_sheet_each(folder, cells):
    book = openpyxl.Workbook()
    book.active.append(["Inhalt: S.02.01 und S.05.01"])
    for template, rows in tables(cells):
        sheet = book.create_sheet(template.replace(".", "_"))
        for row in rows[1:]:
            sheet.append(row)
    book.save(folder / "returns.xlsx")
    return [folder / "returns.xlsx"]


def german_files(folder, cells):
    def shown(value):
        return "-" if value is None else f"{value:,.2f}".translate(str.maketrans(",.", ".,"))

    for index, (_, rows) in enumerate(tables(cells, shown)):
        as_csv(folder / f"teil {index}.csv", rows, ";")
    return [folder]


def side_by_side(folder, cells):
    blocks = [rows for _, rows in tables(cells)]
    for rows in blocks[1:3]:  # a second table of the same template, beside rows of the first template
        rows += [[], rows[0], rows[2]]
    padded = [[[*row, *[None] * 20][:20] for row in [*rows, *[[]] * 40][:40]] for rows in blocks]
    return [as_csv(folder / "wide.csv", ([cell for row in rows for cell in row] for rows in zip(*padded, strict=True)))]


def with_references(folder, cells):
    blocks = ([rows[0], ["See also S.12.01.02 for life provisions"], *rows[1:]] for _, rows in tables(cells))
    return [
        as_csv(
            folder / "notes.csv", [row for rows in blocks for row in rows] + [["S.28.02"], ["", "C0010"], ["R0010", 0]]
        )
    ]


def long_table(folder, cells):
    rows = ([2025, value, column, row, f"{template}.01.01"] for (template, row, column), value in cells.items())
    return [as_csv(folder / "long.csv", [["anno", "valore", "colonna", "riga", "modello"], *rows])]


def joined_codes(folder, cells):
    return [
        as_csv(folder / "codes.csv", ([f"{{{t}.01, {r.lower()}, {c.lower()}}}", v] for (t, r, c), v in cells.items()))
    ]


@pytest.mark.parametrize(
    "layout", [a_sheet_each, german_files, side_by_side, with_references, long_table, joined_codes]
)
def test_every_layout_gives_the_same_insurer(layout, tmp_path):
    read, original = (vars(read_qrts(paths, None)) for paths in (layout(tmp_path, CELLS), [MADE_UP]))
    from_titles = {"date": None, "currency_is_named": None}
    assert read | from_titles == original | from_titles


@pytest.mark.parametrize("debt", [0, 5000])
def test_deferred_tax_is_in_tier_3_once(debt, tmp_path):
    """Of the subordinated debt of 40,000, this much is in tier 3, beside 9,000 of deferred tax."""
    cells = CELLS | {("S.23.01", "R0140", "C0050"): 0}
    for row in ("R0140", "R0290", "R0500", "R0540"):
        cells["S.23.01", row, "C0040"] -= debt
        cells["S.23.01", row, "C0050"] += debt
    (path := tmp_path / "mine.yaml").write_text(draft_portfolio(long_table(tmp_path, cells)).text)
    found = solvcap.scr(path).to_dict()["solvency_ii"]
    assert list(found["eligible_by_tier"].values()) == pytest.approx([323_400, 0, 40_000 - debt, 9000 + debt])
    assert found["eligible_for_mcr"] == pytest.approx(338_000, abs=1)


def test_the_payout_is_that_of_the_triangle():
    pattern = [0.5, 0.24, 0.1, 0.06, 0.04, 0.03, 0.02, 0.01]
    due = [sum(0.96**age * pattern[age + year] for age in range(8 - year)) for year in range(1, 8)]
    assert read_qrts([MADE_UP], None).payout == pytest.approx([amount / sum(due) for amount in due], abs=1e-5)


@pytest.mark.parametrize(
    ("name", "published"),
    [
        ("returns/protezione_2024.xlsx", (1_074_343, 389_824, 175_421)),
        ("returns/poste_assicura_2024.csv", (438_856, 186_766, 70_127)),
        (None, (372_400, 186_461, 72_998)),
    ],
)
def test_returns_give_their_published_figures(cli, name, published):
    assert "Warning" not in cli("init", "mine.yaml", "--returns", public_data(name) if name else MADE_UP).output
    result = json.loads(cli("scr", "mine.yaml", "--json", "--format", "json").stdout)
    found = result["solvency_ii"]
    assert (result["own_funds"], found["scr"], found["mcr"]) == pytest.approx(published, rel=1e-5)
    assert (found["eligible_own_funds"], found["missing"], result["warnings"]) == (result["own_funds"], [], [])
    for line in Path("mine.yaml").read_text().splitlines():
        assert not re.search(r"\d", line.partition("#")[0]) or re.search("#.*(read|derived|assumed)", line), line


def test_the_simulation_is_calibrated_to_the_charges(tmp_path):
    (path := tmp_path / "mine.yaml").write_text(draft_portfolio([MADE_UP]).text)
    result = solvcap.assess(path, evaluations=4000).to_dict()
    steps = {step["name"]: step for step in result["solvency_ii"]["bridge"]["steps"]}
    for name in ("interest_rate", "equity", "property", "spread", "premium", "reserve", "catastrophe", "operational"):
        assert steps[name]["simulated"]["value"] == pytest.approx(steps[name]["formula"], rel=0.12), name
    assert result["warnings"] == []


def test_every_segment_and_kind_of_asset_fits_in_the_file(tmp_path):
    cells = {key: value for key, value in CELLS.items() if key[2] not in ("C0200", "C0180")}
    for segment in SEGMENTS.values():
        for row in ("R0110", "R0200", "R0210"):
            cells.setdefault(("S.05.01", row, segment.premium_column), 500)
    moved = {"R0090": 5000, "R0200": 5000, "R0230": 5000, "R0070": -5000, "R0180": -15000}
    for row, change in moved.items():
        cells["S.02.01", row, "C0010"] = cells.get(("S.02.01", row, "C0010"), 0) + change
    draft = draft_portfolio(long_table(tmp_path, cells))
    assert draft.text.count("segment:") == 16
    assert draft.text.count("\n") < 120
    assert not draft.warnings


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({("S.02.01", "R0410", "C0010"): 310_000}, "R0500 C0010: is 970,"),
        ({("S.05.01", "R0110", "C0040"): 15_200}, "but the lines make"),
        ({("S.25.01", "R0050", "C0110"): 46_500}, "the modules aggregate to"),
        ({("S.02.01", "R0600", "C0010"): 900_000}, "life or composite"),
        ({("S.28.02", "R0010", "C0010"): 1}, "life or composite"),
        ({("S.23.01", "R0580", "C0010"): "n.v."}, "is not a number"),
        ({key: None for key in CELLS if key[0] == "S.17.01"}, "S.17.01: is missing; it gives each line's reserves"),
        ({key: 1000 * value for key, value in CELLS.items() if key[0] == "S.05.01"}, "give both in one unit"),
        ({key: None for key in CELLS if key[0] == "S.05.01" and key[2] in ("C0070", "C0200")}, "has no premium for"),
        ({("S.05.01", "R0140", "C0040"): 90_000}, "less the reinsurers' share"),
        ({key: -value for key, value in CELLS.items() if key[:2] == ("S.05.01", "R0550")}, "negative expenses"),
        ({key: None for key in CELLS if key[0] == "S.02.01" and "R0080" <= key[1] <= "R0210"}, "none of its parts"),
        ({key: 0 for key in CELLS if key[0] == "S.17.01"}, "the gross provisions in S.17.01 make 0"),
        ({key: None for key in CELLS if key[0] == "S.17.01" and key[1] < "R0260"}, "is not split"),
    ],
)
def test_returns_that_cannot_be_used(cli, tmp_path, change, words):
    [path] = long_table(tmp_path, {key: value for key, value in (CELLS | change).items() if value is not None})
    assert words in cli("init", "mine.yaml", "--returns", path, status=2).output
    assert not Path("mine.yaml").exists()


@pytest.mark.parametrize(
    ("titles", "floor", "label"),
    [
        (["Amounts in £'000"], 3500, "GBP thousand"),
        (["хил. лв."], 7823, "BGN thousand"),
        (["millió Ft"], 1600, "HUF m"),
        (["w tys. PLN"], 17000, "PLN thousand"),
        (["EUR thousand", "Amounts in USD and GBP are converted"], 4000, "EUR thousand"),
        (["Euro Insurance plc", "TSEK"], 42000, "SEK thousand"),
        (["Beträge in €"], 4.0, "EUR m"),
        (["Draft"], 4000, None),
    ],
)
def test_the_currency_in_the_titles(titles, floor, label):
    assert currency_in(titles, floor) == label


@pytest.mark.parametrize(
    ("title", "date"),
    [
        *((text, "2027-12-31") for text in ("December 31, 2027", "31-Dec-27", "31 grudnia 2027", "31.12.2027")),
        ("As at 30 June 2027", "2027-06-30"),
        ("31/12/2026 and 31/12/2025, published on 30 April 2027", "2026-12-31"),
        ("Printed on 12 May 2027", "None"),
    ],
)
def test_the_date_in_the_titles(title, date):
    assert str(date_in([title])) == date


def test_the_returns_of_two_years_are_not_mixed(cli, tmp_path):
    [path] = long_table(tmp_path, {key: 2 * value for key, value in CELLS.items()})
    assert "one insurer at one date" in cli("init", "--returns", MADE_UP, "--returns", path, status=2).output
