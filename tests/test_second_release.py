"""The names of the second release still work, and what it wrote still opens."""

import inspect
import json
import shutil

import click
import pytest

import solvcap
from solvcap.cli import main
from tests.support import ROOT, assert_agrees, assert_has_the_keys_of

RELEASE = ROOT / "tests" / "format_1" / "second_release"
NAMES = json.loads((RELEASE / "public_names.json").read_text())
COMMANDS = json.loads((RELEASE / "commands.json").read_text())


@pytest.fixture
def released(tmp_path):
    """Unpacks the release's portfolios where commands run, and gives a function that reads one of its results."""
    shutil.unpack_archive(RELEASE / "portfolios.zip", tmp_path)
    return lambda name: json.loads((tmp_path / "results" / f"{name}.json").read_text())


def test_its_functions_take_the_same_arguments():
    assert set(NAMES["names"]) <= set(solvcap.__all__)
    for name, arguments in NAMES["arguments"].items():
        assert set(arguments.split()) <= set(inspect.signature(getattr(solvcap, name)).parameters)


def test_its_commands_take_the_same_flags():
    for name, flags in NAMES["flags"].items():
        command = main
        for word in name.split():
            command = command.commands[word]
        options = [p for p in command.params if isinstance(p, click.Option)]
        assert set(flags.split()) <= {flag for option in options for flag in (*option.opts, *option.secondary_opts)}


def test_its_portfolio_keys_are_still_in_the_schema(cli):
    schema = json.loads(cli("schema").stdout)

    def keys(node, path):
        if "$ref" in node:
            yield from keys(schema["$defs"][node["$ref"].rpartition("/")[2]], path)
        for key, inner in node.get("properties", {}).items():
            yield ".".join(path), key
            yield from keys(inner, (*path, key))
        within = [node.get("items"), node.get("additionalProperties")]
        for inner in [*node.get("anyOf", ()), *node.get("oneOf", ()), *node.get("allOf", ()), *within]:
            yield from keys(inner, path) if isinstance(inner, dict) else ()

    wanted = {(path, key) for path, names in NAMES["keys"].items() for key in names.split()}
    assert wanted - set(keys(schema, ())) == set()


@pytest.mark.parametrize("name", COMMANDS)
@pytest.mark.slow(but=["scr", "fit", "paper", "from_data", "planner-whatif", "planner-compare"])
def test_each_of_its_commands_runs_and_keeps_its_keys(cli, released, name):
    words = COMMANDS[name].split()
    new = json.loads(cli(*words, "--json", *([] if words[0] == "fit" else ["--format", "json"])).stdout)
    stored = released(name)
    assert_has_the_keys_of(stored, new)
    if words[0] == "assess":
        assert new["own_funds"] == pytest.approx(stored["own_funds"])
        for figure, old in zip(new["measures"], stored["measures"], strict=True):
            assert_agrees(figure, old["value"], old["standard_error"])


@pytest.mark.parametrize("name", [name for name in COMMANDS if name.endswith("assess")])
@pytest.mark.slow(but=["paper", "from_data"])
def test_its_results_hold_the_inputs_of_their_portfolios(released, tmp_path, name):
    stored, portfolio = tmp_path / "results" / f"{name}.json", tmp_path / f"{name.removesuffix('-assess')}.yaml"
    comparison = solvcap.compare(stored, portfolio, evaluations=1000).to_dict()
    assert comparison["changed_inputs"] == []
    assert comparison["old"]["own_funds"] == pytest.approx(released(name)["own_funds"])
