"""Every warning has a code that the manual explains, and every result lists them."""

import ast
import json
import re

import pytest

from tests.support import ROOT

MISLEADING = {
    "assets": [
        {"name": "Stock", "type": "stock", "value": 300, "drift": 0.05, "volatility": 0.2},
        {"name": "Cash", "type": "cash", "value": 100},
    ],
    "lines": [{"name": "Motor", "segment": "motor_liability", "premium": 10}],
    "solvency_ii": {},
}
COMMANDS = ["assess", "scr", "stress --shock equity=-10%", "project --years 2", "whatif --set assets.Stock.value=200"]


def codes_in_the_source():
    for file in (ROOT / "solvcap").rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            called = getattr(node, "func", None)
            is_warning = getattr(called, "id", getattr(called, "attr", "")) in ("Diagnostic", "warn", "_doubt")
            if is_warning and isinstance(node.args[0], ast.Constant):
                yield node.args[0].value


def test_the_manual_lists_every_code_and_no_other():
    page = (ROOT / "docs" / "warnings.md").read_text(encoding="utf-8")
    rows = [row.split(" | ") for row in page.splitlines() if row.startswith("| ")]
    listed = {code for first, second in rows for code in re.findall(r"`(\w+)`", first if "`" in first else second)}
    assert set(codes_in_the_source()) - listed == set()
    source = "".join(file.read_text(encoding="utf-8") for file in (ROOT / "solvcap").rglob("*.py"))
    assert [code for code in listed if f'"{code}"' not in source] == []


def with_warnings(data):
    if isinstance(data, dict) and "warnings" in data:
        yield data
    for inner in data.values() if isinstance(data, dict) else data if isinstance(data, list) else ():
        yield from with_warnings(inner)


@pytest.mark.parametrize("command", [*COMMANDS, "optimize --min-capital", "compare p.yaml", "report"])
def test_each_list_of_warnings_has_its_diagnostics(cli, tmp_path, command):
    (tmp_path / "p.yaml").write_text(json.dumps(MISLEADING))
    result = json.loads(cli(*command.split(), "p.yaml", "--json", "--format", "json", "--evaluations", 1000).stdout)
    for part in with_warnings(result):
        assert [diagnostic["text"] for diagnostic in part["diagnostics"]] == part["warnings"]
    assert ("premium_without_claims", "lines.Motor") in [(row["code"], row["path"]) for row in result["diagnostics"]]


def test_a_data_file_is_the_path_of_its_warnings(cli, tmp_path):
    (tmp_path / "claims.csv").write_text("amount\n" + "".join(f"{1.3**k:.2f}\n" for k in range(30)))
    result = json.loads(cli("fit", "claims", "claims.csv", "--json").stdout)
    assert ("frequency_unknown", "claims.csv") in [(row["code"], row["path"]) for row in result["diagnostics"]]
