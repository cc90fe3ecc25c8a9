"""A copy of a factor in the results is never added to the loss."""

import csv
import io
import json
import sqlite3
from contextlib import closing

import openpyxl
import pytest

import solvcap
from tests.external.support import assert_exposure, quickly, write

NAMES = ["Schäden", "Zinsänderung"]
VAR = 146.6  # of claims - 110 + 2000 × rate, by numerical integration


def portfolio(folder, names=NAMES, **model):
    claims, rate = (
        {"distribution": "lognormal", "mean": 100, "cv": 0.4},
        {"distribution": "normal", "mean": 0, "sd": 0.01},
    )
    model |= {"exchange": "ex", "factors": dict(zip(names, [claims, rate], strict=True))}
    data = {"own_funds": 1000, "model": model, "measures": [{"type": "var", "level": 0.995}]}
    (folder / "p.yaml").write_text(json.dumps(data | {"simulation": {"method": "adaptive"}}))
    return folder / "p.yaml"


def answer(folder, columns):
    request = max(folder.glob("scenarios-*.csv"))
    rows = list(csv.reader(io.StringIO(request.read_text(encoding="utf-8"))))[1:]
    made = [[("id", n), *columns(float(claims), float(rate))] for n, claims, rate in reversed(rows)]
    with (folder / request.name.replace("scenarios", "results")).open("w", encoding="utf-8-sig", newline="") as file:
        csv.writer(file).writerows([[name for name, _ in made[0]], *([value for _, value in row] for row in made)])


def exchange(path, columns):
    """Answers every round with the columns that this function makes of the claims and the rate."""
    for _ in range(5):
        try:
            return solvcap.assess(path).to_dict()
        except solvcap.AwaitingResults:
            answer(path.parent / "ex", columns)
    raise AssertionError("more than four rounds")


def parts(claims, rate):
    return [("underwriting", claims - 110), ("market", 2000 * rate)]


def assert_right(result):
    [measure] = result["measures"]
    assert measure["value"] == pytest.approx(VAR, rel=0.02)
    assert set(measure["contributions"]) == {"underwriting", "market"}


@pytest.mark.parametrize(
    ("names", "written", "read", "shown"),
    [
        (NAMES, "utf-8", "cp1252", "{!r}"),
        (NAMES, "utf-8", "cp1252", "{:.0f}"),
        (NAMES, "utf-8", "utf-8", "{:.2f}"),
        (["Убытки", "Ставка"], "utf-8", "cp1251", "{:.2E}"),
        (["损失", "利率"], "ascii", "ascii", "{:.0f}"),
    ],
)
@pytest.mark.slow(but=["names0", "names2"])
def test_garbled_rounded_and_reordered_factors_are_left_out(tmp_path, names, written, read, shown):
    first, second = (name.encode(written, "replace").decode(read, "replace") for name in names)
    result = exchange(
        portfolio(tmp_path, names), lambda c, r: [(second, shown.format(r)), *parts(c, r), (first, shown.format(c))]
    )
    assert_right(result)
    assert result["warnings"] == []


def test_one_garbled_factor_alone_is_left_out(tmp_path):
    assert_right(exchange(portfolio(tmp_path), lambda c, r: [("SchÃ¤den", c), *parts(c, r)]))


def test_a_factor_named_loss_is_not_the_total(tmp_path):
    assert_right(exchange(portfolio(tmp_path, ["loss", "rate"]), lambda c, r: [("loss", c), ("rate", r), *parts(c, r)]))


@pytest.mark.parametrize(("name", "remedy"), [("V1", "components"), ("Schaeden", "remove"), ("Schäden", "loss")])
def test_a_doubtful_copy_is_asked_about_and_each_remedy_works(tmp_path, name, remedy):
    def columns(claims, rate):
        total = [("loss", claims - 110 + 2000 * rate)] if remedy == "loss" and is_mended else []
        copy = [] if remedy == "remove" and is_mended else [(name, round(claims, 1))]
        return [*copy, *parts(claims, rate), *total]

    is_mended = False
    for _ in range(2):
        with pytest.raises(solvcap.InputError, match=r"repeats the factor 'Schäden'.*\[\"underwriting\", \"market\"\]"):
            exchange(portfolio(tmp_path), columns)
    is_mended = True
    if remedy == "components":
        assert_right(exchange(portfolio(tmp_path, components=["underwriting", "market"]), columns))
    else:
        answer(tmp_path / "ex", columns)
        assert exchange(portfolio(tmp_path), columns)["measures"][0]["value"] == pytest.approx(VAR, rel=0.02)


def test_a_part_of_the_loss_that_equals_a_factor_is_counted_with_a_warning(tmp_path):
    result = exchange(portfolio(tmp_path), lambda c, r: [("gross", c), ("market", 2000 * r - 110)])
    assert result["measures"][0]["value"] == pytest.approx(VAR, rel=0.02)
    assert "counted as parts of the loss: gross" in result["warnings"][-1]


def test_garbled_factors_that_an_earlier_version_stored_are_not_used(tmp_path, monkeypatch):
    def columns(claims, rate):
        return [("SchÃ¤den", claims), ("ZinsÃ¤nderung", rate), *parts(claims, rate)]

    with monkeypatch.context() as earlier:
        earlier.setattr("solvcap.inputs.results_files._repeated_columns", lambda *_: [])
        earlier.setattr("solvcap.analysis.own_model.connection.find_copies", lambda *_: [])
        assert exchange(portfolio(tmp_path), columns)["measures"][0]["value"] > 2 * VAR
    with closing(sqlite3.connect(tmp_path / "p.evaluations.sqlite")) as database:
        database.execute("DROP TABLE notes")
    for file in (tmp_path / "ex").glob("*-[234].csv"):
        file.unlink()
    assert_right(exchange(portfolio(tmp_path), columns))


def test_an_exchange_begun_with_only_a_total_goes_on_with_it(tmp_path):
    def columns(claims, rate):
        return [("SchÃ¤den", claims), *parts(claims, rate), ("loss", claims - 110 + 2000 * rate)]

    path = portfolio(tmp_path)
    for given in (lambda c, r: columns(c, r)[-1:], columns):
        with pytest.raises(solvcap.AwaitingResults):
            solvcap.assess(path)
        answer(tmp_path / "ex", given)
    assert exchange(path, columns)["measures"][0]["value"] == pytest.approx(VAR, rel=0.02)


def test_a_lone_factor_is_not_dropped_for_a_like_name(project):
    data = json.loads(project.path.read_text()) | {"simulation": {"method": "crude"}}
    data["model"] = {"exchange": str(project.folder), "factors": {"a": data["model"]["factors"]["a"]}}
    with pytest.raises(solvcap.AwaitingResults):
        solvcap.assess(data)
    rows = list(csv.reader((project.folder / "scenarios-1.csv").read_text().splitlines()))[1:]
    write(project.folder, {"results-1.csv": "id,A,ceded\n" + "".join(f"{n},{a},{-float(a) / 2}\n" for n, a in rows)})
    with pytest.raises(solvcap.InputError, match="'A' repeats the factor 'a'"):
        solvcap.assess(data)


def test_names_beyond_ascii_also_come_in_a_workbook(tmp_path):
    with pytest.raises(solvcap.AwaitingResults, match=r"in Excel, open scenarios-1\.xlsx"):
        solvcap.assess(portfolio(tmp_path))
    header, *rows = openpyxl.load_workbook(tmp_path / "ex" / "scenarios-1.xlsx").active.values
    lines = (tmp_path / "ex" / "scenarios-1.csv").read_text(encoding="utf-8").splitlines()
    assert list(header) == lines[0].split(",") == ["id", *NAMES]
    assert rows[-1] == pytest.approx([float(cell) for cell in lines[-1].split(",")], rel=1e-14)


def test_a_function_may_add_its_loss_to_the_scenarios(project):
    write(project.folder, {"model.py": "def loss(s):\n    return s.assign(loss=2 * s.a)"})
    assert_exposure(quickly(project.path), 2)
    write(project.folder, {"model.py": "def loss(s):\n    return s.assign(market=2 * s.a)"})
    assert "counted as parts of the loss: a, b" in quickly(project.path)["warnings"][-1]
    project.describe(python="model.py:loss", components=["market"])
    assert_exposure(quickly(project.path), 2)
