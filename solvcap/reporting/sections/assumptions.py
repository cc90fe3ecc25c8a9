"""The tables of all assumptions, with headings and units from the schema. A fitted input stands as its numbers."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal

from solvcap.inputs.document import without
from solvcap.inputs.portfolio import Portfolio
from solvcap.inputs.resolved import resolved_inputs, table_in_words
from solvcap.inputs.schema.metadata import MONEY, PERCENTAGES, SchemaField, Trait
from solvcap.inputs.schema.portfolio import POSITION_SECTIONS, SCHEMA
from solvcap.reporting.charts import Axis, Chart, Series
from solvcap.reporting.exhibits import Cell, Exhibit, Section, Table
from solvcap.reporting.numbers import exact, in_currency
from solvcap.reporting.words import capitalised, in_words, key_in_words, readable, value_in_words

MOST_DRIVERS = 60  # The heat map of correlations shows at most this many.
MODEL_KEYS = ("python", "command", "exchange", "version", "factor_limit")
# These sections have exhibits of their own. Any other gets a plain table.
SHOWN_APART = (*POSITION_SECTIONS, "lines", "operational", "reinsurance", "dependence", "measures", "stresses")
LINE = SCHEMA.at("lines", 0)
# The tables add these columns to the entries' own.
CEDED_PROVISION = "recoverable_on_the_provision"
ADDED_COLUMNS = {"name": LINE.at("name"), "line": LINE.at("name"), CEDED_PROVISION: LINE.at("reserve", "recoverable")}

Entry = Mapping[str, Any]


def assumptions(portfolio: Portfolio) -> Section:
    spec, inputs = portfolio.spec, resolved_inputs(portfolio)
    exhibits: list[Exhibit] = list(_sheet_tables(inputs, spec.currency) if inputs else _model_tables(portfolio))
    exhibits += _dependence(portfolio)
    scenarios = [
        {"name": one.name, "allocation": one.allocation, "changes": _changes(one.set)} for one in spec.scenarios
    ]
    exhibits += _table("Scenarios", SCHEMA.at("scenarios", 0), scenarios, None)
    field = SCHEMA.at("measures", 0)
    rows: list[list[Cell]] = [[measure.label, in_words(field, measure.definition)] for measure in portfolio.measures]
    return Section("Assumptions", [*exhibits, Table("Measures", ["Label", "Definition"], rows)])


def _changes(changes: Entry) -> str:
    return "; ".join(f"{path} = {value_in_words(path.split('.'), value)}" for path, value in changes.items())


def _model_tables(portfolio: Portfolio) -> Iterator[Table]:
    assert portfolio.spec.model
    model = portfolio.spec.model.model_dump(by_alias=True, exclude_none=True)
    field = SCHEMA.at("model", "factors", 0)
    rows: list[list[Cell]] = [[name, in_words(field, factor)] for name, factor in model["factors"].items()]
    yield Table("Factors", ["Factor", "Distribution"], rows)
    model["factor_limit"] = portfolio.spec.simulation.factor_limit or model.get("factor_limit", "none")
    rows = list(_rows(SCHEMA.at("model"), {key: model[key] for key in MODEL_KEYS if key in model}))
    yield Table("Model", ["Assumption", "Value"], rows)


def _sheet_tables(inputs: Entry, currency: str | None) -> Iterator[Table]:
    data = _with_tables_in_words(inputs["portfolio"], inputs["tables"])
    for key in POSITION_SECTIONS:
        for form in SCHEMA.at(key, 0).forms:
            entries = [entry for entry in data.get(key, ()) if entry["type"] in form.tags]
            if len(form.tags) == 1:  # The title says the type.
                entries = [without(entry, "type") for entry in entries]
            yield from _table(form.spec.table_title, form, entries, currency)
    yield from _underwriting_tables(data, currency)
    for key, field in SCHEMA.fields.items():
        if key not in SHOWN_APART and isinstance(section := data.get(key), list | Mapping):
            title = _heading(field, key)
            if isinstance(section, list):
                yield from _table(title, field.at(0), section, currency)
            elif rows := list(_rows(field, section)):
                has_amounts = any(part.unit in MONEY for part in field.fields.values())
                yield Table(in_currency(title, currency) if has_amounts else title, ["Assumption", "Value"], rows)
        if key == "solvency_ii":
            yield from _formula_inputs_by_line(data.get("lines", ()), currency)


def _with_tables_in_words(value: Any, tables: Entry) -> Any:
    """Returns resolved inputs with what each table holds in place of its name."""
    if isinstance(value, list):
        return [_with_tables_in_words(item, tables) for item in value]
    if not isinstance(value, Mapping):
        return value
    if isinstance(value.get("file"), str):
        return table_in_words(tables[value["file"]])
    return {key: _with_tables_in_words(item, tables) for key, item in value.items()}


def _underwriting_tables(data: Entry, currency: str | None) -> Iterator[Table]:
    lines = data.get("lines", [])
    traits = (Trait.SOURCE_OF_CLAIMS, Trait.ABOUT_CLAIMS)
    about_claims = {key: field for key, field in LINE.fields.items() if any(one in field.markers for one in traits)}
    apart = (*about_claims, "reserve", "reinsurance", "solvency_ii")
    yield from _table(
        "Lines of business", LINE, [_with_flat_provision(without(one, *apart)) for one in lines], currency
    )
    claims: list[list[Cell]] = [
        [line["name"], _heading(field, key), capitalised(in_words(field, line[key]))]
        for line in (*lines, {"name": "Operational losses", **data.get("operational", {})})
        for key, field in about_claims.items()
        if key in line
    ]
    if claims:
        yield Table(in_currency("Claims", currency), ["Line", "Part", "Assumption"], claims)
    reserves = [{"name": line["name"], **line["reserve"]} for line in lines if "reserve" in line]
    yield from _table("Reserves", LINE.at("reserve"), reserves, currency)
    treaties = [{"line": line["name"], **treaty} for line in lines for treaty in line.get("reinsurance", ())]
    for treaty in data.get("reinsurance", ()):
        treaties.append({"line": ", ".join(treaty.get("lines", ["All"])), **without(treaty, "lines")})
    yield from _table("Treaties", LINE.at("reinsurance", 0), list(map(_with_type_in_words, treaties)), currency)


def _formula_inputs_by_line(lines: Sequence[Entry], currency: str | None) -> Iterator[Table]:
    field = LINE.at("solvency_ii")
    rows: list[list[Cell]] = [
        [line["name"], *row] for line in lines for row in _rows(field, line.get("solvency_ii", {}))
    ]
    if rows:
        yield Table(in_currency("Solvency II, by line", currency), ["Line", "Item", "Value"], rows)


def _with_flat_provision(line: Entry) -> Entry:
    if isinstance(provision := line.get("premium_provision"), Mapping):
        return {**line, "premium_provision": provision["value"], CEDED_PROVISION: provision["recoverable"]}
    return line


def _with_type_in_words(treaty: Entry) -> Entry:
    """Returns an excess of loss with its `per` in its type, since the table is too wide for another column."""
    if treaty["type"] != "xl":
        return treaty
    return {**without(treaty, "per"), "type": "excess of loss" + (f" per {treaty['per']}" if "per" in treaty else "")}


def _heading(field: SchemaField, key: str) -> str:
    return field.label or capitalised(key_in_words(key))


def _table(title: str, field: SchemaField, entries: Sequence[Entry], currency: str | None) -> list[Table]:
    """Returns a table with a row for each entry and a column for each key that any has, or none if there are none."""
    keys = dict.fromkeys(key for entry in entries for key, value in entry.items() if value not in ("", {}))
    columns = {key: ADDED_COLUMNS.get(key) or field.at(key) for key in keys}
    headings = [
        in_currency(_heading(column, key), currency) if column.unit in MONEY else _heading(column, key)
        for key, column in columns.items()
    ]
    rows = [[_cell(column, entry.get(key)) for key, column in columns.items()] for entry in entries]
    return [Table(title, headings, rows)] if rows else []


def _cell(field: SchemaField, value: Any) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return exact(value, "percent" if field.unit in PERCENTAGES else "plain")
    if field.kind is Literal and value:
        return capitalised(key_in_words(value))
    return in_words(field, value) or None


def _rows(field: SchemaField, section: Entry, path: tuple[str, ...] = ()) -> Iterator[list[Cell]]:
    """Yields the heading and the value of each key of a section."""
    for key, value in section.items():
        part = field.at(key)
        if Trait.ROW_FOR_EACH_KEY in part.markers:
            yield from _rows(part, value, (*path, key))
        else:
            words = ", ".join(key_in_words(step).replace(".", ", ") for step in (*path, key))
            yield [part.label or capitalised(words), in_words(part, value)]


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
