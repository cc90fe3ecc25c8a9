"""The typical bad year, in plain terms."""

from solvcap.analysis.explanations import FactorDrivers, Indicator, KindOfYear, TypicalYear
from solvcap.analysis.results import Assessment
from solvcap.measures.figures import Figure
from solvcap.reporting.exhibits import Cell, Prose, Rows, Section, Table, margin_columns
from solvcap.reporting.numbers import Number, amount, money, percent, percent_margin, roughly, with_margin
from solvcap.reporting.words import readable

NOTABLE_CHANGE = 0.05
NOTE = (
    "Averages over the years that the measure weights. A year is put under the component whose loss is furthest above "
    "its usual one. Claims are gross, and results net of reinsurance."
)
FACTOR_NOTE = (
    "Averages over the years that the measure weights, in each factor's own unit. A year is put under the driving "
    "factor whose move is the rarest."
)
MOST_NAMED_FACTORS = 4


def typical_year(result: Assessment) -> list[Section]:
    year, drivers = result.typical_year, result.factor_drivers
    if year is None:
        return []
    kinds = year.kinds[1:] or year.kinds
    if drivers:
        sentences = [_factors_in_words(year, kind, drivers) for kind in kinds]
    else:
        sentences = [_sentence(kind, what_stands_out(year, kind, result.currency)) for kind in kinds]
    table = years_table(year, FACTOR_NOTE if drivers else NOTE)
    return [Section("Typical bad year", [Prose(sentences, "bullets"), table])]


def years_table(year: TypicalYear, note: str) -> Table:
    headings = [f"Led by {readable(kind.cause)}" if kind.cause else "All such years" for kind in year.kinds]
    columns = ["", *margin_columns(headings)]
    rows: Rows = [["Share of such years"]]
    for kind in year.kinds:
        rows[0] += percent(kind.share, 0), percent_margin(kind.share, 0) if kind.cause else None
    for index, indicator in enumerate(year.indicators):
        name = f"{indicator.name} (bp)" if indicator.unit == "yield" else indicator.name
        rows.append([name, *(cell for kind in year.kinds for cell in _cells(indicator, kind.values[index]))])
    return Table(f"The years behind {year.label}", columns, rows, note)


def what_stands_out(year: TypicalYear, kind: KindOfYear, currency: str | None) -> list[str]:
    """Returns phrases for the worst line, the largest falls and rises, and the moves in yields."""
    values = [(indicator, figure.value) for indicator, figure in zip(year.indicators, kind.values, strict=True)]
    by_size = sorted(values, key=lambda pair: -abs(pair[1]))
    changes = [pair for pair in by_size if pair[0].unit == "change"]
    changes = [pair for pair in changes if abs(pair[1]) >= NOTABLE_CHANGE][:3] or changes[:1]
    amounts = [pair for pair in values if pair[0].unit == "amount" and _describes(pair[0], kind.cause)]
    worst = sorted(amounts, key=lambda pair: pair[1] if _is_result(pair[0]) else -pair[1])[:1]
    phrases = [f"{item.name} {money(roughly(value), currency)}" for item, value in worst]
    phrases += [f"{item.name} {Number(value, 0, 'percent', '+')}" for item, value in changes]
    phrases += [
        f"{item.name.lower()} {Number(value * 1e4, prefix='+')} bp" for item, value in values if item.unit == "yield"
    ]
    return phrases


def _describes(indicator: Indicator, cause: str | None) -> bool:
    """Returns whether the indicator belongs to the cause. Whole names are matched, as one may begin another."""
    if cause is None:
        return True
    name = cause.removesuffix(".underwriting").casefold()
    return indicator.name.casefold() in (f"{name} {what}" for what in ("largest claim", "underwriting result", "loss"))


def _is_result(indicator: Indicator) -> bool:
    """Returns whether more of the indicator is good. Any amount but a result is a loss."""
    return indicator.name.endswith(" underwriting result") or indicator.name.startswith("Result of ")


def _factors_in_words(year: TypicalYear, kind: KindOfYear, drivers: FactorDrivers) -> str:
    """Returns a sentence on the leading factors, each beside its median."""
    values = {indicator.name: amount(figure) for indicator, figure in zip(year.indicators, kind.values, strict=True)}
    named = [row for row in drivers.factors if row.hurts_when and row.name in values] or drivers.factors[:1]
    named = sorted(named, key=lambda row: (kind.cause or "").partition(" ")[2] != row.name)[:MOST_NAMED_FACTORS]
    medians = [Number(row.median, values[row.name].decimals) for row in named]
    pairs = zip(named, medians, strict=True)
    return _sentence(kind, [f"{row.name} {values[row.name]} (usually {median})" for row, median in pairs])


def _sentence(kind: KindOfYear, phrases: list[str]) -> str:
    if not kind.cause:
        return f"In such a year, on average: {'; '.join(phrases)}."
    start = f"{percent(kind.share, 0)} of such years are led by {readable(kind.cause)}"
    return f"{start}. On average: {'; '.join(phrases)}."


def _cells(indicator: Indicator, figure: Figure) -> tuple[Cell, Cell]:
    if indicator.unit == "change":
        return percent(figure).signed(), percent_margin(figure)
    if indicator.unit == "yield":
        return Number(figure.value * 1e4, prefix="+"), Number(figure.half_width * 1e4, prefix="±")
    return with_margin(figure)
