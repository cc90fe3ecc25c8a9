"""A portfolio's inputs with nothing left to read: fits stand as their numbers, and tables stand whole."""

import datetime
import hashlib
import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from solvcap.calibration.holdings.reading import Holdings
from solvcap.inputs.dependence import whole_matrices
from solvcap.inputs.document import Document
from solvcap.inputs.portfolio import Origin, Portfolio, built
from solvcap.inputs.schema.assets import Stock
from solvcap.inputs.schema.bonds import Bond
from solvcap.inputs.schema.data_files import CurveFile, DataFiles, FileRecord
from solvcap.inputs.schema.lines import LineSpec, ReserveSpec
from solvcap.underwriting.events import EventTable
from solvcap.underwriting.secondary_uncertainty import Deviations

LEFT_OUT = {"simulation", "scenarios", "limits"}
# The columns of `Holdings`, in the order of its fields.
NUMBERS = ("values", "maturities", "coupons", "spreads")
LABELS = ("steps", "sectors", "issuers", "currencies", "treatments")


def resolved_inputs(portfolio: Portfolio) -> dict[str, Any] | None:
    """As JSON data: a `portfolio` mapping, and the `tables` that it names as its files. None for a model."""
    spec, sheet = portfolio.spec, portfolio.sheet
    if spec.model:
        return None
    files = DataFiles(portfolio.origin.folder, portfolio.origin.read_files, valuation_date=spec.valuation_date)
    data = spec.model_dump(by_alias=True, exclude_none=True, exclude_unset=True, exclude=LEFT_OUT)
    tables = {}

    def named(table: dict[str, Any]) -> dict[str, str]:
        name = f"table {hashlib.sha256(json.dumps(table).encode()).hexdigest()[:10]}"
        tables[name] = table
        return {"file": name}

    if isinstance(spec.market.curve, CurveFile):
        data["market"]["curve"] = dict(zip(sheet.market.curve.maturities, sheet.market.curve.rates, strict=True))
    for asset, entry, position in zip(spec.assets, data.get("assets", ()), sheet.assets, strict=True):
        entry["value"] = position.value
        if isinstance(asset, Stock) and entry.pop("prices", None):
            entry["drift"], entry["volatility"] = asset.drift_and_volatility(files)
        if isinstance(asset, Bond) and asset.holdings:
            entry["holdings"] = named(_of_holdings(asset.held(sheet.market, files)))
    for line, entry in zip(spec.lines, data.get("lines", ()), strict=True):
        _resolve_fits(portfolio, line, entry, files)
        if line.events:
            entry["events"] = named(_of_events(files(line.events)))
    if matrices := whole_matrices(spec, sheet.copula, portfolio.document, files):
        data["dependence"]["matrices"] = [{"drivers": own.drivers, "values": own.values.tolist()} for own in matrices]
    return {"portfolio": _as_json(data), "tables": tables}


def _resolve_fits(portfolio: Portfolio, line: LineSpec, entry: dict[str, Any], files: DataFiles) -> None:
    if line.claims:
        fit = files(line.claims)
        entry |= {"frequency": fit.frequency, "severity": line.claims.severity_of(fit)}
        del entry["claims"]
    if isinstance(line.reserve, float):
        entry["reserve"] = {"value": line.reserve}
    elif isinstance(line.reserve, ReserveSpec) and line.reserve.triangle:
        fitted = dict(zip(("value", "cv", "payout"), line.reserve.fitted(portfolio.sheet.market, files), strict=True))
        entry["reserve"] = fitted | ({"recoverable": line.reserve.recoverable} if line.reserve.recoverable else {})
    if "premium_provision" in entry and not line.provision.recoverable:
        entry["premium_provision"] = line.provision.value
    if line.solvency_ii and isinstance(line.solvency_ii.reserve_sigma, str) and portfolio.facts:
        entry["solvency_ii"]["reserve_sigma"] = portfolio.facts.of(line.name).reserve_sigma


def _as_json(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key if isinstance(key, str) else f"{key:.15g}": _as_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_as_json(item) for item in value]
    if isinstance(value, float):
        return "unlimited" if value == math.inf else float(value)
    return value.isoformat() if isinstance(value, datetime.date) else value


def _of_holdings(held: Holdings) -> dict[str, Any]:
    columns = {name: getattr(held, name) for name in (*NUMBERS, *LABELS)}
    return {"kind": "holdings", **{name: own.tolist() for name, own in columns.items() if own is not None}}


def _of_events(table: EventTable) -> dict[str, Any]:
    columns = {"kind": "events", "ids": list(table.ids), "rates": table.rates.tolist(), "losses": table.losses.tolist()}
    if table.years:
        columns["years"] = list(table.years)
    if table.deviations:
        for name, column in vars(table.deviations).items():
            columns[name] = [None if value == math.inf else value for value in column.tolist()]
    return columns


def table_in_words(table: Mapping[str, Any]) -> str:
    if table["kind"] == "events":
        expected = np.dot(table["rates"], table["losses"])
        chances = set(table["rates"])
        count = f"{1 / min(chances):,.0f}" if "years" in table and len(chances) == 1 else "weighted"
        span = f" in {count} simulated years" if "years" in table else ""
        return f"{len(table['rates']):,} events{span}, with an expected loss of {expected:,.6g} a year"
    maturity, spread = (np.average(table[key], weights=table["values"]) for key in ("maturities", "spreads"))
    return f"{len(table['values']):,} bonds, with a mean maturity of {maturity:.1f} years and spread of {spread:.2%}"


def _restored(table: Mapping[str, Any]) -> Holdings | EventTable:
    def numbers(name: str) -> Any:
        return np.array([math.inf if value is None else value for value in table[name]], dtype=float)

    if table["kind"] == "holdings":
        labels = (np.array(table[name], dtype=object) if name in table else None for name in LABELS)
        return Holdings(*map(numbers, NUMBERS), *labels)  # type: ignore[arg-type]
    deviations = Deviations(*map(numbers, ("independent", "correlated", "exposures"))) if "exposures" in table else None
    years = tuple(table["years"]) if "years" in table else None
    return EventTable(tuple(table["ids"]), numbers("rates"), numbers("losses"), deviations, years)


def origin_of(tables: Mapping[str, Any], like: Origin | None = None) -> Origin:
    """In which the tables count as files that are read already."""
    read = {name: (_restored(table), FileRecord(name, Path(name), "", (), ())) for name, table in tables.items()}
    return Origin(like.path if like else None, like.sha256 if like else "", read_files=read)


def from_resolved(data: Mapping[str, Any], origin: Origin) -> Portfolio:
    return built(Document(data), origin, {})
