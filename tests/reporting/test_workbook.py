"""The workbooks, as LibreOffice recalculates them, and the scenarios file."""

import json
import subprocess

import numpy as np
import openpyxl
import pandas as pd
import pytest

from tests.support import program


def cells(book):
    return {
        (sheet.title, cell.coordinate): cell
        for sheet in book
        for row in sheet.iter_rows()
        for cell in row
        if cell.value is not None
    }


def named(book, name):
    [(sheet, cell)] = book.defined_names[name].destinations
    return book[sheet][cell].value


def recalculated(original, tmp_path):
    """It fails unless every formula comes to its stored value."""
    openpyxl.load_workbook(original).save(tmp_path / "formulas.xlsx")  # drops stored values, so they must be worked out
    (tmp_path / "original.xlsx").write_bytes(original.read_bytes())
    command = [
        program("soffice"),
        f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}",
        "--headless",
        "--convert-to",
        "xlsx",
    ]
    subprocess.run(
        [*command, "--outdir", "out", "formulas.xlsx", "original.xlsx"], cwd=tmp_path, check=True, capture_output=True
    )
    assert any(sheet._charts for sheet in openpyxl.load_workbook(tmp_path / "out" / "original.xlsx"))
    stored, computed = (
        openpyxl.load_workbook(path, data_only=True) for path in (original, tmp_path / "out" / "formulas.xlsx")
    )
    after = cells(computed)
    assert not [place for place, cell in after.items() if cell.data_type == "e"]
    formulas = [place for place, cell in cells(openpyxl.load_workbook(original)).items() if cell.data_type == "f"]
    assert formulas
    for sheet, cell in formulas:
        assert after[sheet, cell].value == pytest.approx(stored[sheet][cell].value, rel=1e-9)
    return computed


@pytest.mark.parametrize(("name", "key"), [("assess", None), ("grid", "base"), ("optimum", "assessment")])
@pytest.mark.slow(but=["assess-"])
def test_libreoffice_shows_the_figures_of_the_json(report, tmp_path, name, key):
    computed = recalculated(report(name, "xlsx"), tmp_path)
    result = json.loads(report(name, "json").read_text())
    result = result[key] if key else result
    expected = result["own_funds"], result["measures"][0]["value"], result["measures"][0]["solvency_ratio"]
    assert [named(computed, name) for name in ("own_funds", "capital", "solvency_ratio")] == pytest.approx(expected)


def test_the_formula_is_live_from_its_parts_to_the_templates(report, tmp_path):
    computed, result = recalculated(report("scr", "xlsx"), tmp_path), json.loads(report("scr", "json").read_text())
    keys = {"scr": "scr", "bscr": "bscr", "mcr": "mcr", "scr_ratio": "ratio", "eligible": "eligible_own_funds"}
    formulas = openpyxl.load_workbook(report("scr", "xlsx"))
    for name, key in keys.items():
        assert named(formulas, name).startswith("=")
        assert named(computed, name) == pytest.approx(result["solvency_ii"][key])
    for sheet, code, name in (
        ("S.23.01", "R0540", "eligible"),
        ("S.25.01", "R0220", "scr"),
        ("S.28.01", "R0400", "mcr"),
    ):
        [row] = [row for row in computed[sheet].iter_rows(values_only=True) if row[1] == code]
        assert row[2] == pytest.approx(named(computed, name))


def test_sheets_are_set_up_for_reading_and_printing(report):
    book = openpyxl.load_workbook(report("assess", "xlsx"))
    assert (book["Summary"]["A1"].value, book["Summary"]["A1"].data_type) == ("=1+1", "s")
    for sheet in book:
        assert sheet.freeze_panes
        assert sheet.page_setup.paperSize == 9
    assert all(cell.number_format != "General" for cell in cells(book).values() if cell.data_type in "nf")


def test_a_validator_can_recompute_the_measures_from_the_scenarios(report):
    scenarios, result = pd.read_csv(report("assess", "csv")), json.loads(report("assess", "json").read_text())
    survival = scenarios["weight"].cumsum().to_numpy()
    distortions = survival > 0.005, np.minimum(survival / 0.01, 1), np.minimum(survival / 0.01, 1) ** 2
    steps = [np.diff(heights.astype(float), prepend=0) for heights in distortions]
    assert [step @ scenarios["loss"] for step in steps] == pytest.approx([row["value"] for row in result["measures"]])
    assert steps[1] @ scenarios["loss: Equities"] == pytest.approx(
        result["measures"][1]["contributions"]["Equities"]["value"]
    )
    assert scenarios["weight"] @ scenarios["loss"] == pytest.approx(result["expected_loss"]["value"])
