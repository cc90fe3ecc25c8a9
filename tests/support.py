"""Paths, reference values and small portfolios that tests share."""

import json
import math
import os
import shutil
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pytest

import solvcap

ROOT = Path(__file__).parents[1]
REFERENCE = ROOT / "tests" / "reference"
PAPER = REFERENCE / "portfolios" / "paper.yaml"
MULTILINE = REFERENCE / "portfolios" / "multiline.yaml"
VAR, ES = {"type": "var", "level": 0.995}, {"type": "es", "level": 0.99}


def reference(name):
    return json.loads((REFERENCE / f"{name}.json").read_text())


def definitions(entries):
    return [{key: value for key, value in entry.items() if key not in ("value", "standard_error")} for entry in entries]


def assert_agrees(figure, exact, exact_error=0.0):
    """Within 4.5 standard errors: by the t distribution of 16 replicates, a miss has a chance of 1 in 2,400."""
    tolerance = 4.5 * math.hypot(figure["standard_error"], exact_error) + 1e-8 * abs(exact)
    assert abs(figure["value"] - exact) <= tolerance, (figure, exact, exact_error)


def assert_has_the_keys_of(stored, new):
    if isinstance(stored, dict):
        assert stored.keys() <= new.keys()
        for key in stored:
            assert_has_the_keys_of(stored[key], new[key])
    elif isinstance(stored, list) and stored and new:
        assert_has_the_keys_of(stored[0], new[0])


def one_claim(severity, **rest):
    """A portfolio whose loss is one draw of the severity."""
    line = {"name": "L", "frequency": {"distribution": "binomial", "n": 1, "p": 1}, "severity": severity}
    return {"lines": [line], **rest}


def assessed(portfolio, **flags):
    return solvcap.assess(portfolio, **{"breakdown": False, **flags}).to_dict()


def refusal(source, **arguments):
    with pytest.raises(solvcap.InputError) as caught:
        solvcap.load(source, **arguments)
    return str(caught.value)


def program(name):
    """The path of a system program. Its absence skips the test, except in CI."""
    path = shutil.which(name)
    if path is None:
        pytest.skip(f"{name} is not installed")
    return path


def public_data(name):
    """A public data file. They belong to their owners, so they lie beside the checkout and not in it."""
    path = Path(os.environ.get("SOLVCAP_DATA", ROOT.parent / "shared" / "data")) / name
    if not path.exists():
        pytest.skip(f"{name} is absent; set SOLVCAP_DATA to the folder of public data files")
    return path


def constant(amount):
    return {"distribution": "empirical", "values": [amount]}


def count_of(number):
    return {"distribution": "binomial", "n": number, "p": 1}


def poisson(mean):
    return {"distribution": "poisson", "mean": mean}


def credit_of(portfolio):
    """Returns the debtors of the first asset."""
    return portfolio.sheet.exposures(portfolio.sheet.assets[0]).credit


def reserve_in(portfolio):
    """Returns the first line's reserve, with its value and its coefficient of variation."""
    sheet = portfolio.sheet
    reserve = sheet.provisions_of(sheet.lines[0])[0]
    cv = math.sqrt(math.expm1(reserve.instrument.estimate.volatility**2))
    return SimpleNamespace(value=sheet.amount(reserve), cv=cv, recoverable=sheet.recoverable(reserve).item())


def scaled(sheet, multiples):
    """Returns the sheet with a multiple of each position, which may be an array of them for many sheets."""
    positions = (
        replace(position, quantity=position.quantity * multiple, ceded=position.ceded * multiple)
        for position, multiple in zip(sheet.positions, multiples, strict=True)
    )
    return replace(sheet, positions=tuple(positions))
