"""YAML that is valid, or nearly, and does not say what its writer meant."""

import pytest

import solvcap
from solvcap.inputs.edits import parse_assignment
from tests.support import refusal

CASH = "assets: [{name: C, type: cash, value: 10}]\n"
VALUES = "lines:\n  - name: L\n    attritional: {distribution: empirical, values: %s}\n"
PRICES = "assets:\n  - {name: S, type: stock, value: 1, prices: {file: %s}}\n"


@pytest.fixture
def write(tmp_path):
    def write(text):
        (tmp_path / "p.yaml").write_text(text, encoding="utf-8")
        return tmp_path / "p.yaml"

    return write


@pytest.mark.parametrize("version", ["1.0", "1.1", "1.2", "1.3", "1.10 # later"])
def test_any_version_of_yaml_1(write, version):
    assert solvcap.load(write(f"%YAML {version}\n---\n{CASH}")).own_funds == 10
    assert "line 4, nam:" in refusal(write(f"%YAML {version}\n---\n{CASH}nam: x"))


def test_another_yaml(write):
    assert "line 1: '%YAML 2.0' is not a version of YAML 1" in refusal(write(f"%YAML 2.0\n---\n{CASH}"))


@pytest.mark.parametrize(
    "path",
    [
        r"C:\data\new.csv",
        r"data\triangle.csv",
        r"C:\Users\me\a.csv",
        r"C:\temp\new",
        r"..\rates (2)\a.csv",
        r"\\server\share\a.csv",
        r"data\2024.csv",
        r"data\Uffffffff.csv",
        "C:\\temp\\",
    ],
)
def test_a_windows_path_in_double_quotes(write, path):
    message = refusal(write(PRICES % f'"{path}"'))
    assert "line 2" in message
    assert "backslash inside double quotes" in message


@pytest.mark.parametrize("typed", [r"'data\new.csv'", r"data\new.csv", r'"data\\new.csv"', '"data/new.csv"'])
def test_the_advice_on_paths_works(write, tmp_path, typed):
    (tmp_path / "data").mkdir()
    rows = [f"{2020 + month // 12}-{month % 12 + 1:02}-28,{100 + month % 3}" for month in range(40)]
    (tmp_path / "data" / "new.csv").write_text("\n".join(["date,close", *rows]))
    assert solvcap.load(write(PRICES % typed)).files[0].path == tmp_path / "data" / "new.csv"


def test_escapes_that_are_meant_stay():
    assert parse_assignment(r'model.command=[python, -c, "import a\nb()", "\u0141.py"]')[1][2:] == [
        "import a\nb()",
        "Ł.py",
    ]
    with pytest.raises(solvcap.InputError, match="backslash"):
        parse_assignment(r'model.command=[python, "tools\run.py"]')


@pytest.mark.parametrize(
    "typed",
    [
        "[1,000, 2,500]",
        "[500, 1,500]",
        "[1,250,000, 750]",
        "[1,250.50, 3]",
        "[1,25,000, 3]",
        "[1,000]",
        "[1,000,2,000]",
        "[1,500,2,500]",
        "[1,500,\n      2,500]",
        "[1,5, 2,5]",
        "[-0,5, 2]",
        "[1.250,5, 3]",
        "[12,5%]",
    ],
)
def test_a_comma_that_may_have_split_a_number(write, typed):
    message = refusal(write(VALUES % typed))
    assert "line 3, lines.L.attritional.values" in message
    assert "may be one number" in message


@pytest.mark.parametrize(
    ("typed", "values"),
    [
        ("[1,2,3]", [1, 2, 3]),
        ("[100,200,500]", [100, 200, 500]),
        ("[ 0,100 ]", [0, 100]),
        ("[5,10,50,100]", [5, 10, 50, 100]),
        ("[1, 500, 2, 500]", [1, 500, 2, 500]),
        ("[0.5,1.5, 2]", [0.5, 1.5, 2]),
        ("[1,0.05,2]", [1, 0.05, 2]),
        ("[1,2,3,\n      4,5]", [1, 2, 3, 4, 5]),
    ],
)
def test_lists_with_one_sensible_reading(write, typed, values):
    assert solvcap.load(write(VALUES % typed)).spec.lines[0].attritional.values == values


def test_a_decimal_comma_among_fractions():
    assert parse_assignment("lines.L.reinsurance.1.reinstatements=[1,1,0]")[1] == ["1", "1", "0"]
    for assignment in ("lines.L.reinsurance.1.reinstatements=[0,5]", "dependence.correlations=[[A,B,0,25]]"):
        with pytest.raises(solvcap.InputError, match="may be one number"):
            parse_assignment(assignment)


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("assets: [{name: C, type: cash, value: 1,000,000}]", "assets.C.value: '1,000,000' is not a number"),
        (CASH + "market: {curve: {1: 2,5%, 10: 0.03}}", "market.curve.1: '2,5%' is not a number"),
        (CASH + "market: {curve: {0,5: 0.02}}", "'0,5' is not a number"),
    ],
)
def test_a_split_number_in_braces_is_refused_by_its_own_key(write, text, fault):
    [message] = refusal(write(text)).splitlines()
    assert fault in message


def test_a_mapping_without_spaces(write):
    assert solvcap.load(write(CASH + "market: {curve: {1: 0,10: 0.03}}")).spec.market.curve == {1: 0, 10: 0.03}
