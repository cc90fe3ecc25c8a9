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
from solvcap.inputs.schema.data_files import CurveFile, DataFiles, FileRecord
from solvcap.inputs.schema.portfolio import POSITION_SECTIONS
from solvcap.underwriting.events import EventTable
from solvcap.underwriting.secondary_uncertainty import Deviations

LEFT_OUT = {"simulation", "scenarios", "limits"}
# These are the columns of `Holdings`, in the order of its fields.
NUMBERS = ("values", "maturities", "coupons", "spreads")
LABELS = ("steps", "sectors", "issuers", "currencies", "treatments")


def resolved_inputs(portfolio: Portfolio) -> dict[str, Any] | None:
    """Returns JSON data with a `portfolio` mapping and the `tables` that it names as its files, or None for a model."""
    spec, sheet = portfolio.spec, portfolio.sheet
    if spec.model:
        return None
    files = DataFiles(portfolio.origin.folder, portfolio.origin.read_files, valuation_date=spec.valuation_date)
    data = spec.model_dump(by_alias=True, exclude_none=True, exclude_unset=True, exclude=LEFT_OUT)
    if isinstance(spec.market.curve, CurveFile):
        data["market"]["curve"] = dict(zip(sheet.market.curve.maturities, sheet.market.curve.rates, strict=True))
    positions = {position.name: position for position in reversed(sheet.positions)}
    for section in POSITION_SECTIONS:
        for item, entry in zip(getattr(spec, section), data.get(section, ()), strict=True):
            item.resolve(entry, sheet.amount(positions[item.name]), sheet.market, files)
    for line, entry in zip(spec.lines, data.get("lines", ()), strict=True):
        line.resolve(entry, sheet.market, files)
        if line.solvency_ii and isinstance(line.solvency_ii.reserve_sigma, str) and portfolio.formula_inputs:
            entry["solvency_ii"]["reserve_sigma"] = portfolio.formula_inputs.of(line.name).reserve_sigma
    if matrices := whole_matrices(spec, sheet.copula, portfolio.document, files):
        data["dependence"]["matrices"] = [{"drivers": one.drivers, "values": one.values.tolist()} for one in matrices]
    tables: dict[str, Any] = {}
    return {"portfolio": _as_json(data, tables), "tables": tables}


def _as_json(value: Any, tables: dict[str, Any]) -> Any:
    """Returns the value as JSON data. Each table in it moves to `tables`, under a name that its hash gives."""
    if isinstance(value, Holdings | EventTable):
        table = _of_holdings(value) if isinstance(value, Holdings) else _of_events(value)
        name = f"table {hashlib.sha256(json.dumps(table).encode()).hexdigest()[:10]}"
        tables[name] = table
        return {"file": name}
    if isinstance(value, Mapping):
        return {key if isinstance(key, str) else f"{key:.15g}": _as_json(item, tables) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_as_json(item, tables) for item in value]
    if isinstance(value, float):
        return "unlimited" if value == math.inf else float(value)
    return value.isoformat() if isinstance(value, datetime.date) else value


def _of_holdings(held: Holdings) -> dict[str, Any]:
    columns = {name: getattr(held, name) for name in (*NUMBERS, *LABELS)}
    return {"kind": "holdings", **{name: column.tolist() for name, column in columns.items() if column is not None}}


def _of_events(table: EventTable) -> dict[str, Any]:
    columns = {"kind": "events", "ids": list(table.ids), "rates": table.rates.tolist(), "losses": table.losses.tolist()}
    if table.years:
        columns["years"] = list(table.years)
    if table.deviations:
        for name, column in vars(table.deviations).items():
            columns[name] = [None if value == math.inf else value for value in column.tolist()]
    return columns


def table_in_words(table: Mapping[str, Any]) -> str:
    """Returns a summary of a table of resolved inputs, in a few words."""
    if table["kind"] == "events":
        expected = np.dot(table["rates"], table["losses"])
        rates = set(table["rates"])
        count = f"{1 / min(rates):,.0f}" if "years" in table and len(rates) == 1 else "weighted"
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
    """Returns an origin in which the tables count as files that have been read already."""
    read = {name: (_restored(table), FileRecord(name, Path(name), "", (), ())) for name, table in tables.items()}
    return Origin(like.path if like else None, like.sha256 if like else "", read_files=read)


def from_resolved(data: Mapping[str, Any], origin: Origin) -> Portfolio:
    return built(Document(data), origin, {})
