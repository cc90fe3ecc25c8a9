"""Each kind of data file through a portfolio: what was read, and the warnings."""

import numpy as np

import solvcap
from solvcap.analysis.fit import fit_claims

MARKET = {"curve": 0.03, "rate_volatility": 0.01, "spread_volatility": 0.006}


def holdings(file, **options):
    asset = {"name": "B", "type": "bond", "holdings": {"file": file, "valuation_date": "2024-12-31", **options}}
    return solvcap.load({"market": MARKET, "assets": [asset]})


def events(file, **options):
    return solvcap.load({"lines": [{"name": "L", "events": {"file": file, **options}}]})


def curve(file, **options):
    return solvcap.load({"market": {"curve": {"file": file, **options}}, "lines": [{"name": "L"}]})


def prices(file, **options):
    return solvcap.load({"assets": [{"name": "S", "type": "stock", "value": 1, "prices": {"file": file, **options}}]})


def claims(file, **options):
    return fit_claims({"file": file, "reporting_threshold": 0, **options})


def figures(portfolio):
    """Equal for portfolios that hold the same data."""
    result = solvcap.assess(portfolio, method="crude", evaluations=3200, breakdown=False).to_dict()
    return np.array([result["own_funds"], result["expected_loss"]["value"], result["measures"][1]["value"]])


def warned(result):
    return " ".join(result.warnings)
