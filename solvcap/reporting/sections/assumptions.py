"""Every assumption, and what the model leaves out."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from solvcap.inputs.portfolio import Portfolio
from solvcap.reporting.exhibits import Cell, Exhibit, Prose, Section, Table
from solvcap.reporting.numbers import Number, listed

NOT_APPROVED = (
    "This is not an approved regulatory model. Its ratio is an economic one, and no Solvency II or SST figure."
)
NOT_AN_INTERNAL_MODEL = "The simulation is not an approved internal model. Its ratio is an economic one."
FORMULA_LEAVES_OUT = (
    "The standard formula here has no catastrophe zones, derivatives, securitisations, collateral, adverse development "
    "covers or life business, unless an amount is given for them. One curve serves every currency."
)
SAMPLING_ALONE = "Error bars cover the sampling error alone: the assumptions are taken as true."
ONE_YEAR = "The horizon is one year and the loss is not discounted. Management takes no action during the year."
MOST_CORRELATIONS = 20
MODEL_KEYS = ("python", "command", "exchange", "version", "factor limit")
OWN_MODEL = "solvcap adds no tax, risk margin or operational risk. What else is left out depends on your own model."


def assumptions(portfolio: Portfolio) -> Section:
    data = portfolio.spec.model_dump(by_alias=True, exclude_none=True)
    exhibits: list[Exhibit] = []
    for section in ("assets", "lines", "reinsurance"):
        rows: list[list[Cell]] = []
        for item in data[section]:
            for position, (key, text) in enumerate(_described({k: v for k, v in item.items() if k != "name"})):
                rows.append([item.get("name", "-") if position == 0 else None, key, text])
        if rows:
            exhibits.append(Table(section.capitalize(), ["Name", "Assumption", "Value"], rows))
    if model := data.get("model"):
        rows = [[name, as_text(factor)] for name, factor in model.pop("factors").items()]
        exhibits.append(Table("Factors", ["Factor", "Distribution"], rows))
        model["factor_limit"] = portfolio.spec.simulation.factor_limit or model.get("factor_limit", "none")
        rows = [[key, text] for key, text in _described(model) if key in MODEL_KEYS]
        exhibits.append(Table("Model", ["Assumption", "Value"], rows))
    for section in ("operational", "market", "dependence", "solvency_ii", "plan"):
        if section in data and getattr(portfolio.spec, section).model_fields_set:
            rows = [[key, text] for key, text in _described(data[section])]
            exhibits.append(Table(section.capitalize().replace("_ii", " II"), ["Assumption", "Value"], rows))
    exhibits += _correlations(portfolio)
    if portfolio.spec.scenarios:
        rows = [
            [scenario["name"], as_text({key: scenario[key] for key in ("allocation", "set") if scenario[key]})]
            for scenario in data["scenarios"]
        ]
        exhibits.append(Table("Scenarios", ["Name", "Definition"], rows))
    rows = [[measure.label, as_text(measure.definition)] for measure in portfolio.measures]
    exhibits.append(Table("Measures", ["Label", "Definition"], rows))
    return Section("Assumptions", exhibits)


def _correlations(portfolio: Portfolio) -> list[Table]:
    """A preset or a file leaves them unseen."""
    copula, dependence = portfolio.copula, portfolio.spec.dependence
    strongest = sorted(copula.correlations, key=lambda triple: -abs(triple[2]))[:MOST_CORRELATIONS]
    if not strongest or not (dependence.preset or dependence.matrices):
        return []
    rows: list[list[Cell]] = [[first, second, Number(value, 2)] for first, second, value in strongest]
    note = (
        f"The {len(rows)} strongest of {len(copula.correlations):,} that are not zero. The JSON has the whole matrix."
    )
    return [Table("Correlations of the drivers", ["Driver", "With", "Correlation"], rows, note)]


def left_out(portfolio: Portfolio) -> list[str]:
    spec = portfolio.spec
    is_in = {
        "risk margin": spec.solvency_ii,
        "operational risk": spec.operational,
        "reinsurer default": spec.reinsurers,
        "tax": False,
    }
    return [name for name, given in is_in.items() if not given]


def limits(portfolio: Portfolio) -> Section:
    items = [NOT_APPROVED, OWN_MODEL, SAMPLING_ALONE]
    if not portfolio.spec.model:
        items = [NOT_APPROVED, f"It has no {listed(left_out(portfolio), 'or')}.", SAMPLING_ALONE, ONE_YEAR]
    if portfolio.solvency:
        items = [
            NOT_AN_INTERNAL_MODEL,
            *items[1:],
            "The risk margin stays as it is in a simulated year.",
            FORMULA_LEAVES_OUT,
        ]
    return Section("Limits", [Prose(items, "bullets", "What the model leaves out")])


def _described(item: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    for key, value in item.items():
        if value == {} or (key == "inflation_volatility" and not value):
            continue
        is_list_of_entries = isinstance(value, list) and all(isinstance(entry, Mapping | tuple) for entry in value)
        for entry in value if is_list_of_entries else [value]:
            yield key.replace("_", " "), as_text(entry)


def as_text(value: Any, is_nested: bool = False) -> str:
    if isinstance(value, Mapping):
        kind = value.get("distribution") or value.get("type")
        rest = {key: item for key, item in value.items() if key not in ("distribution", "type")}
        entries = ", ".join(f"{str(key).replace('_', ' ')} {as_text(item, True)}" for key, item in rest.items())
        if kind:
            return f"{str(kind).replace('_', ' ')} ({entries})"
        return f"({entries})" if is_nested else entries
    if isinstance(value, list | tuple):
        shown = [as_text(item, True) for item in value[:200]] + (
            [f"... {len(value):,} in all"] if len(value) > 200 else []
        )
        return f"[{'; '.join(shown)}]"
    if value == math.inf:
        return "unlimited"
    return f"{value:,.12g}" if isinstance(value, float) else str(value)
