"""A damaged result is refused with its place, by `compare` and by `report --against`."""

import copy
import json
import math

import pytest

import solvcap
from solvcap.inputs.versions import read_version
from tests.reporting.reading import Reader
from tests.support import VAR

GONE = object()
DAMAGE = (GONE, None, "text", [], {"a": 1}, True, float("nan"), 1e308, 10**400, -1, "\ud800")
# These are the keys of a result that are read again.
READ = {"format", "base", "assessment", "name", "currency", "own_funds", "run", "input_sha256", "inputs", "tables"}
READ |= {"measures", "label", "value", "standard_error", "interval", "solvency_ratio", "portfolio"}
READ |= {"solvency_ii", "scr", "ratio", "mcr", "mcr_ratio", "eligible_own_funds", "eligible_for_mcr"}


@pytest.fixture(scope="module")
def sheet(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stored")
    (folder / "bonds.csv").write_text("issuer,market value,maturity,coupon,spread\nA,150,3,3%,1%\nB,70,6,2%,0.5%\n")
    (folder / "events.csv").write_text("id,rate,loss\n1,0.01,100\n2,0.1,10\n")
    assets = [{"name": "B", "type": "bond", "holdings": "bonds.csv"}, {"name": "C", "type": "cash", "value": 50}]
    line = {"name": "L", "segment": "fire_property", "premium": 10, "events": "events.csv"}
    data = {"currency": "EUR m", "market": {"curve": 0.02}, "assets": assets, "lines": [line], "solvency_ii": {}}
    (path := folder / "mine.yaml").write_text(json.dumps(data | {"measures": [VAR]}))
    return path


@pytest.fixture(scope="module")
def assessed(sheet):
    return solvcap.assess(sheet, evaluations=500, breakdown=False).to_dict()


def damaged(result, path, value):
    node = copied = copy.deepcopy(result)
    for key in path[:-1]:
        node = node[key]
    if value is GONE:
        del node[path[-1]]
    else:
        node[path[-1]] = value
    return copied


def places(node, path=()):
    for key, item in node.items() if isinstance(node, dict) else enumerate(node[:1]):
        if key in READ or isinstance(key, int) or "tables" in path:
            yield (*path, key)
            if isinstance(item, dict | list):
                yield from places(item, (*path, key))


@pytest.mark.parametrize(
    ("command", "arguments"),
    [
        ("assess", {"breakdown": False}),
        ("whatif", {"allocation": {"C": 0.5}}),
        ("stress", {"shock": {"rates": 0.01}}),
        ("project", {"years": 1}),
        ("optimize", {"min_capital": True}),
        ("report", {}),
        ("scr", {}),
    ],
)
@pytest.mark.slow(but=["assess"])
def test_any_damage_is_refused_or_is_harmless(sheet, command, arguments):
    run = {} if command == "scr" else {"evaluations": 500}
    whole = getattr(solvcap, command)(sheet, **arguments, **run).to_dict()
    totals = damaged(whole, ("inputs",), GONE)
    assert read_version(whole).portfolio.own_funds == pytest.approx(solvcap.load(sheet).own_funds)
    refused = 0
    for path in places(whole):
        for value in DAMAGE:
            try:
                if path[0] == "inputs":
                    version = read_version(damaged(whole, path, value))
                    assert version.portfolio is None or math.isfinite(version.portfolio.own_funds)
                else:
                    result = solvcap.compare(totals, damaged(totals, path, value))
                    assert json.dumps(result.to_dict(), allow_nan=False, ensure_ascii=False).encode()
                    assert "Only the totals" in Reader(result).text()
            except solvcap.InputError:
                refused += 1
    assert refused > 200


@pytest.mark.parametrize("command", ["compare", "report"])
@pytest.mark.parametrize("has_inputs", [True, False])
@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        (("measures", 0, "value"), "12", "measures.1.value: is not a number"),
        (("measures", 0, "interval"), None, "measures.1: lacks its standard_error or its interval"),
        (("solvency_ii", "scr"), float("nan"), "solvency_ii.scr: is not a usable number"),
        (("own_funds",), GONE, "own_funds: is missing"),
    ],
)
def test_the_place_of_a_damaged_figure_is_named(
    cli, tmp_path, sheet, assessed, command, has_inputs, path, value, message
):
    result = assessed if has_inputs else damaged(assessed, ("inputs",), GONE)
    (tmp_path / "old.json").write_text(json.dumps(damaged(result, path, value)))
    arguments = ("old.json", sheet) if command == "compare" else (sheet, "--against", "old.json")
    assert message in cli(command, *arguments, status=2).output


@pytest.mark.parametrize("depth", [60, 1200, 100_000])
@pytest.mark.parametrize("name", ["lists.json", "within.json", "mappings.yaml", "dashes.yaml"])
def test_deep_nesting_is_refused(cli, tmp_path, sheet, assessed, name, depth):
    mappings = '{"a": ' * depth + "1" + "}" * depth
    texts = {
        "lists.json": "[" * depth + "]" * depth,
        "within.json": json.dumps(assessed)[:-1] + f', "more": {mappings}}}',
        "mappings.yaml": mappings,
        "dashes.yaml": "- " * depth + "1",
    }
    (tmp_path / name).write_text(texts[name])
    assert "nested deeper" in cli("compare", name, sheet, status=2).output


def test_a_stored_year_must_have_a_chance(assessed):
    [name] = (name for name, table in assessed["inputs"]["tables"].items() if table["kind"] == "events")
    table = assessed["inputs"]["tables"][name] | {"years": ["1", "2"], "rates": [0, 0.1]}
    with pytest.raises(solvcap.InputError, match="gives a year no chance"):
        read_version(damaged(assessed, ("inputs", "tables", name), table))


def test_a_number_of_thousands_of_digits_is_refused(cli, tmp_path, sheet):
    (tmp_path / "long.json").write_text("9" * 5000)
    assert "too long" in cli("compare", "long.json", sheet, status=2).output
