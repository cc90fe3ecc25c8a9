"""Plausibility checks of a valid portfolio. Their warnings come first among those of a result."""

from collections.abc import Iterator, Sequence
from typing import Protocol

from solvcap.analysis.validation.layers import layer_warnings
from solvcap.analysis.validation.short_tables import short_table_warnings
from solvcap.analysis.validation.unused_inputs import unused_input_warnings
from solvcap.balance_sheet.positions import Side
from solvcap.diagnostics import Diagnostic
from solvcap.distributions.base import FAR_SCORES
from solvcap.errors import rounded
from solvcap.inputs.portfolio import Portfolio
from solvcap.inputs.validation_warnings import held_values, percent_amounts, reinstatement_counts, treaty_orders
from solvcap.measures.distortions import Measure
from solvcap.measures.figures import Figure
from solvcap.underwriting.lines import Line

AMOUNT_DIGITS = 6
MOST_OFFSET = 0.5  # Expected profit may offset this share of the capital above the mean without a warning.
PROFIT_OFFSETS_CAPITAL, NEGATIVE_OWN_FUNDS = "profit_offsets_capital", "negative_own_funds"
ROUNDING = 1e-12  # This is relative to the amounts that were added up.


class Measured(Protocol):
    """The part of `MeasureResult` that is read here. That class imports the sampler, which would slow `scr`."""

    @property
    def measure(self) -> Measure: ...

    @property
    def above_mean(self) -> Figure | None: ...


def input_warnings(portfolio: Portfolio) -> Iterator[Diagnostic]:
    """Yields every warning about the inputs that needs no simulation."""
    if has_deficit(portfolio):
        yield Diagnostic(NEGATIVE_OWN_FUNDS, _deficit(portfolio))
    yield from percent_amounts(portfolio.document)
    for line in portfolio.sheet.lines:
        if line.premium and not _can_have_claims(line):
            yield Diagnostic(
                "premium_without_claims",
                f"lines.{line.name} has a premium of {rounded(line.premium, AMOUNT_DIGITS)} and no claims, so the "
                "premium less expenses counts as certain profit. Give it attritional, frequency and severity, claims "
                "or events: a reserve covers past years only.",
                f"lines.{line.name}",
            )
    yield from treaty_orders(portfolio.spec)
    yield from reinstatement_counts(portfolio.document)
    yield from layer_warnings(portfolio)
    yield from held_values(portfolio.document, portfolio.sheet)
    yield from short_table_warnings(portfolio)
    yield from unused_input_warnings(portfolio)


def is_repeated(warning: Diagnostic, earlier: Sequence[Diagnostic]) -> bool:
    """Returns whether the warning is among the earlier ones, perhaps with the figures of another run."""
    is_of_a_run = warning.code in (PROFIT_OFFSETS_CAPITAL, NEGATIVE_OWN_FUNDS)
    return warning in earlier or (is_of_a_run and any(other.code == warning.code for other in earlier))


def has_deficit(portfolio: Portfolio) -> bool:
    """Returns whether own funds are negative by more than rounding."""
    return portfolio.own_funds < -ROUNDING * portfolio.sheet.total_assets


def profit_warnings(portfolio: Portfolio, expected_loss: Figure, measures: Sequence[Measured]) -> Iterator[Diagnostic]:
    """Warns if expected profit offsets more than half of the capital under the first finite measure.

    Capital that is a small difference of two large amounts is easily far off.
    """
    row = next((row for row in measures if row.above_mean), None)
    if row is None or row.above_mean is None:
        return
    profit, risk = -expected_loss.value * row.measure.profit_credit, row.above_mean.value
    is_certain = risk <= ROUNDING * abs(profit)
    if is_certain or profit <= MOST_OFFSET * risk:
        return
    offset = f"{profit / risk:.0%}" if profit < risk else "all"
    ratio = (
        f" Without it (profit_credit: 0) the solvency ratio is {portfolio.own_funds / risk:,.0%}."
        if portfolio.own_funds > 0
        else ""
    )
    inputs = "the model's mean" if portfolio.spec.model else "premiums, expenses, claims and returns"
    yield Diagnostic(
        PROFIT_OFFSETS_CAPITAL,
        f"Expected profit of {rounded(profit, 3)} offsets {offset} of the capital above the mean, {rounded(risk, 3)} "
        f"under {row.measure.label}; more than half is unusual.{ratio} Check {inputs}, and that no risk is left out.",
    )


def _deficit(portfolio: Portfolio) -> str:
    start = f"Own funds are negative ({rounded(portfolio.own_funds, AMOUNT_DIGITS)})"
    if portfolio.spec.model:
        return f"{start}, so the insurer is insolvent before any loss. Check the sign of own_funds."
    sheet = portfolio.sheet
    provisions = sheet.amount(*sheet.on_side(Side.TECHNICAL_PROVISION))
    amounts = (provisions, sheet.total_assets - provisions - portfolio.own_funds, sheet.total_assets)
    called = "other liabilities"
    if portfolio.solvency:
        called += ", with the risk margin and any deductions,"
    reserves, others, assets = (rounded(amount, AMOUNT_DIGITS) for amount in amounts)
    return (
        f"{start}: reserves of {reserves} and {called} of {others} exceed assets of {assets}. Check that no "
        "asset is missing, and that all amounts are in one unit."
    )


def _can_have_claims(line: Line) -> bool:
    amounts = (line.attritional, line.collective.severity if line.collective else None)
    has_events = line.events is not None and bool(line.events.losses.any())
    return has_events or any(amount.at_score(FAR_SCORES).any() for amount in amounts if amount)
