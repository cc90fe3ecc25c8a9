"""The balance sheet, every assumption, and what the model leaves out."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from solvcap.inputs.portfolio import Portfolio
from solvcap.reporting.exhibits import Cell, Exhibit, Prose, Section, Table
from solvcap.reporting.numbers import Number, exact, in_currency

LEFT_OUT = (
    "This is not an approved regulatory model. Its ratio is an economic one, and no Solvency II or SST figure.",
    "Tax, the risk margin, operational risk and reinsurer default are left out.",
    "Parameter uncertainty is left out. Error bars cover the sampling error alone: the assumptions are taken as true.",
    "The horizon is one year and the loss is not discounted. Management takes no action during the year.",
)
MODEL_KEYS = ("python", "command", "exchange", "version", "factor limit")
OWN_MODEL = "solvcap adds no tax, risk margin or operational risk. What else is left out depends on your own model."


def balance_sheet(portfolio: Portfolio) -> list[Section]:
    if portfolio.spec.model:
        return []
    sheet = portfolio.sheet
    items = [(asset.name, asset.kind.capitalize(), asset.value) for asset in sheet.assets]
    items += [(line.name, "Reserve", -line.reserve.value) for line in sheet.lines if line.reserve]
    items += [("Other liabilities", "Liability", -sheet.other_liabilities)] if sheet.other_liabilities else []
    places = max(exact(value).decimals for value in [sheet.own_funds, *(item[2] for item in items)])
    rows: list[list[Cell]] = [[name, kind, Number(value, places), None] for name, kind, value in items]
    for row, share in zip(rows, sheet.allocation.values(), strict=False):
        row[3] = Number(share, 1, "percent")
    rows.append(["Own funds", None, Number(sheet.own_funds, places, formula="SUM({above})" if rows else ""), None])
    title = in_currency("Balance sheet at the start of the year", portfolio.spec.currency)
    table = Table(title, ["Item", "Kind", "Value", "Share of assets"], rows, has_total=True)
    return [Section("Balance sheet", [table])]


def assumptions(portfolio: Portfolio) -> Section:
    data = portfolio.spec.model_dump(by_alias=True, exclude_none=True)
    exhibits: list[Exhibit] = []
    for section in ("assets", "lines"):
        rows: list[list[Cell]] = []
        for item in data[section]:
            for position, (key, text) in enumerate(_described({k: v for k, v in item.items() if k != "name"})):
                rows.append([item["name"] if position == 0 else None, key, text])
        if rows:
            exhibits.append(Table(section.capitalize(), ["Name", "Assumption", "Value"], rows))
    if model := data.get("model"):
        rows = [[name, _text(factor)] for name, factor in model.pop("factors").items()]
        exhibits.append(Table("Factors", ["Factor", "Distribution"], rows))
        model["factor_limit"] = portfolio.spec.simulation.factor_limit or model.get("factor_limit", "none")
        rows = [[key, text] for key, text in _described(model) if key in MODEL_KEYS]
        exhibits.append(Table("Model", ["Assumption", "Value"], rows))
    for section in ("market", "dependence"):
        if getattr(portfolio.spec, section).model_fields_set:
            rows = [[key, text] for key, text in _described(data[section])]
            exhibits.append(Table(section.capitalize(), ["Assumption", "Value"], rows))
    if portfolio.spec.scenarios:
        rows = [
            [scenario["name"], _text({key: scenario[key] for key in ("allocation", "set") if scenario[key]})]
            for scenario in data["scenarios"]
        ]
        exhibits.append(Table("Scenarios", ["Name", "Definition"], rows))
    rows = [[measure.label, _text(measure.parameters)] for measure in portfolio.measures]
    exhibits.append(Table("Measures", ["Label", "Definition"], rows))
    return Section("Assumptions", exhibits)


def limits(portfolio: Portfolio) -> Section:
    left_out = (LEFT_OUT[0], OWN_MODEL, LEFT_OUT[2]) if portfolio.spec.model else LEFT_OUT
    return Section("Limits", [Prose(left_out, "bullets", "What the model leaves out")])


def _described(item: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    for key, value in item.items():
        is_list_of_entries = isinstance(value, list) and all(isinstance(entry, Mapping | tuple) for entry in value)
        for entry in value if is_list_of_entries else [value]:
            yield key.replace("_", " "), _text(entry)


def _text(value: Any, is_nested: bool = False) -> str:
    if isinstance(value, Mapping):
        kind = value.get("distribution") or value.get("type")
        rest = {key: item for key, item in value.items() if key not in ("distribution", "type")}
        listed = ", ".join(f"{str(key).replace('_', ' ')} {_text(item, True)}" for key, item in rest.items())
        if kind:
            return f"{str(kind).replace('_', ' ')} ({listed})"
        return f"({listed})" if is_nested else listed
    if isinstance(value, list | tuple):
        shown = [_text(item, True) for item in value[:200]] + (
            [f"... {len(value):,} in all"] if len(value) > 200 else []
        )
        return f"[{'; '.join(shown)}]"
    if value == math.inf:
        return "unlimited"
    return f"{value:,.12g}" if isinstance(value, float) else str(value)
