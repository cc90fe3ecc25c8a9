"""Every assumption, in a table for each kind. What was fitted to a data file stands as its numbers."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from solvcap.inputs.portfolio import Portfolio
from solvcap.inputs.resolved import resolved_inputs, table_in_words
from solvcap.reporting.exhibits import Axis, Cell, Chart, Exhibit, Section, Series, Table
from solvcap.reporting.numbers import exact, in_currency
from solvcap.reporting.words import capitalised, is_share, key_in_words, readable, value_in_words

MOST_DRIVERS = 60  # of a heat map
MODEL_KEYS = ("python", "command", "exchange", "version", "factor_limit")
ASSET_KINDS = {
    "Equities and property": ("stock", "property"),
    "Bonds": ("bond",),
    "Cash": ("cash",),
    "Receivables and other assets": ("receivable", "other"),
}
OF_A_LINE = (
    "name",
    "segment",
    "currency",
    "premium",
    "expenses",
    "premium_provision",
    "inflation_sensitivity",
    "claims_payout",
)
CLAIMS = {
    "attritional": "Attritional claims, a year",
    "frequency": "Single claims, a year",
    "severity": "Size of each",
    "severity_uncertainty": "Uncertainty of their size",
    "events": "Events",
    "catastrophes": "Worst event, by return period in years",
}
AMOUNTS = {"value", "premium", "expenses", "premium_provision", "recoverable", "overdue", "retention", "limit"}
AMOUNTS |= {"aggregate_deductible", "recoverable_on_it"}
HEADINGS = {
    "drift": "Drift, a year",
    "volatility": "Volatility, a year",
    "rate": "Rate, a year",
    "maturity": "Maturity (years)",
    "cv": "Variation in a year",
    "payout": "Paid in each year",
    "claims_payout": "New claims paid in each year",
    "recoverable_on_it": "Recoverable on the provision",
    "fixed": "Never traded",
    "curve": "Spot rates, by maturity in years",
}
TYPES = {"xl": "Excess of loss", "quota_share": "Quota share", "stop_loss": "Stop loss"}
WORDS = ("type", "segment", "class", "sector", "basis")

Entry = Mapping[str, Any]


def assumptions(portfolio: Portfolio) -> Section:
    spec, inputs = portfolio.spec, resolved_inputs(portfolio)
    exhibits: list[Exhibit] = list(_of_a_sheet(portfolio, inputs) if inputs else _of_a_model(portfolio))
    exhibits += _dependence(portfolio)
    scenarios = [
        {"name": own.name, "allocation": own.allocation, "changes": _changes(own.set)} for own in spec.scenarios
    ]
    exhibits += _table("Scenarios", scenarios, None)
    rows: list[list[Cell]] = [[own.label, value_in_words(["measure"], own.definition)] for own in portfolio.measures]
    return Section("Assumptions", [*exhibits, Table("Measures", ["Label", "Definition"], rows)])


def _changes(changes: Entry) -> str:
    return "; ".join(f"{path} = {value_in_words(path.split('.'), value)}" for path, value in changes.items())


def _of_a_model(portfolio: Portfolio) -> Iterator[Table]:
    assert portfolio.spec.model
    model = portfolio.spec.model.model_dump(by_alias=True, exclude_none=True)
    rows: list[list[Cell]] = [[name, value_in_words(["factor"], own)] for name, own in model["factors"].items()]
    yield Table("Factors", ["Factor", "Distribution"], rows)
    model["factor_limit"] = portfolio.spec.simulation.factor_limit or model.get("factor_limit", "none")
    yield from _listing("Model", {key: model[key] for key in MODEL_KEYS if key in model})


def _of_a_sheet(portfolio: Portfolio, inputs: Entry) -> Iterator[Table]:
    data, currency = inputs["portfolio"], portfolio.spec.currency
    lines = data.get("lines", [])

    def counted(entry: Entry) -> Entry:
        """With what each table holds, in place of its name."""
        tables = (key for key in ("holdings", "events") if key in entry)
        return {**entry, **{key: table_in_words(inputs["tables"][entry[key]["file"]]) for key in tables}}

    for title, types in ASSET_KINDS.items():
        assets = [counted(own) for own in data.get("assets", ()) if own["type"] in types]
        if len(types) == 1:  # the title says it
            assets = [_without(own, "type") for own in assets]
        yield from _table(title, assets, currency)
    yield from _table("Lines of business", list(map(_of_a_line, lines)), currency)
    claims: list[list[Cell]] = [
        [own["name"], what, capitalised(value_in_words([key], own[key]))]
        for own in map(counted, lines)
        for key, what in CLAIMS.items()
        if key in own
    ]
    for key, own in data.get("operational", {}).items():
        claims.append(["Operational losses", CLAIMS[key], capitalised(value_in_words([key], own))])
    if claims:
        yield Table(in_currency("Claims", currency), ["Line", "Part", "Assumption"], claims)
    yield from _table(
        "Reserves", [{"name": own["name"], **own["reserve"]} for own in lines if "reserve" in own], currency
    )
    treaties = [{"line": line["name"], **own} for line in lines for own in line.get("reinsurance", ())]
    for own in data.get("reinsurance", ()):
        treaties.append({"line": ", ".join(own.get("lines", ["All"])), **_without(own, "lines")})
    yield from _table("Treaties", list(map(_of_a_treaty, treaties)), currency)
    yield from _table("Reinsurers", data.get("reinsurers", []), currency)
    yield from _listing("Market", data.get("market", {}))
    yield from _listing(in_currency("Solvency II", currency), data.get("solvency_ii", {}))
    facts: list[list[Cell]] = [[line["name"], *row] for line in lines for row in _rows(line.get("solvency_ii", {}), ())]
    if facts:
        yield Table(in_currency("Solvency II, by line", currency), ["Line", "Item", "Value"], facts)
    yield from _listing("Plan", data.get("plan", {}))


def _of_a_line(line: Entry) -> Entry:
    entry = {key: line[key] for key in OF_A_LINE if key in line}
    if isinstance(provision := entry.get("premium_provision"), Mapping):
        entry |= {"premium_provision": provision["value"], "recoverable_on_it": provision["recoverable"]}
    return entry


def _of_a_treaty(treaty: Entry) -> Entry:
    """With its `per` in its type, since the table is too wide for another column."""
    return {**_without(treaty, "per"), "type": f"excess of loss per {treaty['per']}"} if "per" in treaty else treaty


def _without(entry: Entry, key: str) -> Entry:
    return {name: value for name, value in entry.items() if name != key}


def _table(title: str, entries: Sequence[Entry], currency: str | None) -> list[Table]:
    """A row for each entry, and a column for each key that any of them has."""
    keys = list(dict.fromkeys(key for entry in entries for key, value in entry.items() if value not in ("", {})))

    def heading(key: str) -> str:
        words = HEADINGS.get(key) or capitalised(key_in_words(key))
        return in_currency(words, currency) if key in AMOUNTS else words

    rows = [[_cell(key, entry.get(key)) for key in keys] for entry in entries]
    return [Table(title, list(map(heading, keys)), rows)] if rows else []


def _cell(key: str, value: Any) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return exact(value, "percent" if is_share([key]) else "plain")
    if key in WORDS and value:
        return TYPES.get(value) or capitalised(key_in_words(value))
    return value_in_words([key], value) or None


def _listing(title: str, section: Entry) -> list[Table]:
    rows = list(_rows(section, ()))
    return [Table(title, ["Assumption", "Value"], rows)] if rows else []


def _rows(section: Entry, path: tuple[str, ...]) -> Iterator[list[Cell]]:
    for key, value in section.items():
        if isinstance(value, Mapping) and key in ("catastrophe", "given", "currencies"):
            yield from _rows(value, (*path, key))
        else:
            words = ", ".join(key_in_words(own).replace(".", ", ") for own in (*path, key))
            yield [HEADINGS.get(key) or capitalised(words), value_in_words([*path, key], value)]


def _dependence(portfolio: Portfolio) -> list[Chart]:
    copula = portfolio.copula
    if len(copula.drivers) < 2:
        return []
    kept = sorted((-abs(copula.matrix).sum(axis=0)).argsort(kind="stable")[:MOST_DRIVERS])
    names = [capitalised(readable(copula.drivers[k])) for k in kept]
    series = [Series(name, names, copula.matrix[k, kept].tolist()) for name, k in zip(names, kept, strict=True)]
    note = f"A t copula with {copula.df:g} degrees of freedom" if copula.df else "A Gaussian copula"
    note += ", from the Solvency II correlations." if portfolio.spec.dependence.preset else "."
    note += " A higher driver means more of that thing. All other drivers are independent."
    if len(kept) < len(copula.drivers):
        note += f" These are the {len(kept)} most connected of {len(copula.drivers)}; the JSON has all."
    return [Chart("Correlations of the drivers", "matrix", Axis("Driver"), Axis("Correlation"), series, note)]
