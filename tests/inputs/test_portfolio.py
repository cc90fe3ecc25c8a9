import pytest

import solvcap
from tests.support import PAPER, one_claim, refusal

STOCK = "assets:\n  - {name: %s, type: stock, value: %s, drift: 0.02, volatility: 20%%}\n"


@pytest.fixture
def write(tmp_path):
    def write(content):
        path = tmp_path / "p.yaml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.mark.parametrize(("typed", "value"), [("1e6", 1e6), ("1.5e6", 1.5e6), ("1_000_000", 1e6), ("010", 10)])
def test_numbers_as_people_type_them(write, typed, value):
    asset = solvcap.load(write(STOCK % ("A", typed))).spec.assets[0]
    assert (asset.value, asset.volatility) == (value, 0.2)


@pytest.mark.parametrize("name", ["NO", "010", "1e3", "true", "2024-01-01"])
def test_names_stay_as_typed(write, name):
    assert solvcap.load(write(STOCK % (name, 1))).spec.assets[0].name == name


@pytest.mark.parametrize("level", [0.005, 99.5, 1, float("nan"), ".nan"])
def test_a_level_that_is_no_confidence_level(level):
    assert "did you mean 0.995?" in refusal(PAPER, set={"measures.1.level": level})


def test_every_fault_is_listed_with_file_line_field_and_fix(write):
    path = write(
        "name: a\n"
        "assets:\n"
        "  - {name: A, type: stock, value: -1, drift: 0.02, volatilty: 0.2}\n"
        "  - {name: A, type: csh, value: 1}\n"
        "  - {name: B, type: stock, value: 1, volatility: 20}\n"
        "name: b\n"
    )
    assert refusal(path).replace(f"{path}, ", "").splitlines() == [
        "line 3, assets.A.value: -1 is out of range; give a value at least 0",
        "line 3, assets.A.volatilty: is not a key here; did you mean 'volatility'?",
        "line 4, assets.A.name: 'A' is given twice, on lines 3 and 4; rename one",
        "line 4, assets.A.type: 'csh' is not allowed here; did you mean 'cash'?",
        "line 5, assets.B.drift: is missing; add it",
        "line 5, assets.B.volatility: 20 is not from 0 to 3; for 20%, write 0.2 or 20%",
        "line 6, name: is given twice, on lines 1 and 6; keep one",
    ]


@pytest.mark.parametrize(
    ("severity", "message"),
    [
        ({"distribution": "lognormal", "mean": 100, "sigma": 1}, "either mean and cv, or mu and sigma"),
        ({"distribution": "lognormal", "mean": 100}, "severity.cv: is missing"),
        ({"distribution": "poisson", "mean": 1}, "not allowed here"),
        ({"distribution": "normal", "mean": 1, "sd": 1}, "negative claims"),
        ({"distribution": "empirical", "values": [1, 2], "probabilities": [0.5, 0.4]}, "add up to 0.9"),
        ({"distribution": "exponential", "mean": True}, "not a number"),
        (5, "not a mapping"),
    ],
)
def test_bad_distributions(severity, message):
    assert message in refusal(one_claim(severity))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "holds no portfolio"),
        ("- a\n", "holds no portfolio"),
        ("name: x\n", "nothing to assess"),
        ("assets: [\nname: x: y", "not valid YAML"),
        ("format: 2\n" + STOCK % ("A", 1), "upgrade solvcap"),
        (STOCK % ("A", "1,000"), "no commas"),
        (STOCK % ("A", "1") + "---\nname: b\n", "second YAML document"),
        (b"\x00\x01\x02\x00\x00\x00\xff\xfe\x81", "UTF-8"),
    ],
)
def test_files_that_are_no_portfolio(write, content, message):
    assert message in refusal(write(content))


def test_changes_by_path():
    before = solvcap.load(PAPER)
    after = solvcap.load(before, set={"assets.Stock.value": "100", "lines.Claims.reserve": None})
    assert (before.own_funds, after.own_funds) == (1000, 626.25)
    assert after.input_sha256 != before.input_sha256
    assert "did you mean 'Stock'?" in refusal(PAPER, set={"assets.Stok.value": 1})
    assert "did you mean 'value'?" in refusal(PAPER, set={"assets.Stock.valu": 1})


def _exposed(**exposures):
    return {"solvency_ii": {"catastrophe": exposures}}


@pytest.mark.parametrize(
    ("line", "top", "spellings"),
    [
        (_exposed(windstorm={"UK": 1000, "GB": 5}), {}, "'UK' and 'GB'"),
        (_exposed(liability={"general": {}, "General": {}}), {}, "'general' and 'General'"),
        (_exposed(mass_accident={"de": {}, "DE": {}}), {}, "'de' and 'DE'"),
        (_exposed(accident_concentration={"de": {"people": 9}, "DE": {"people": 1}}), {}, "'de' and 'DE'"),
        ({"solvency_ii": {"regions": {"1": 1, "01": 1}}}, {}, "'1' and '01'"),
        ({"catastrophes": {"200": 90, "200.0": 9}}, {}, "'200' and '200.0'"),
        ({}, {"market": {"curve": {"1": 0.02, "1.0": 0.05}}}, "'1' and '1.0'"),
        ({}, {"solvency_ii": {"given": {"market.equity": 50, "market": {"equity": 5}}}}, "'market.equity' and 'market: equity'"),
    ],
)  # fmt: skip
def test_a_key_in_two_spellings_is_refused(line, top, spellings):
    assert f"has one key twice, as {spellings}; keep one" in refusal({"lines": [{"name": "P", **line}], **top})


def test_a_change_finds_a_maturity_in_another_spelling():
    portfolio = {"lines": [{"name": "P"}], "market": {"curve": {1.0: 0.02, 10.0: 0.04}}}
    assert solvcap.load(portfolio, set={"market.curve.1": 0.03}).sheet.market.curve.rates == (0.03, 0.04)
