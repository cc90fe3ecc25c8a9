"""From stand-alone risks to capital, and the dependence behind the difference."""

from solvcap.analysis.explanations import Breakdown, StandAlone
from solvcap.analysis.results import Assessment, MeasureResult
from solvcap.balance_sheet.variants import OVERLAYS
from solvcap.measures.figures import Figure
from solvcap.reporting.exhibits import Axis, Chart, Exhibit, Prose, Section, Series, Table
from solvcap.reporting.numbers import amount, decimals_for, in_currency, money, with_margin
from solvcap.reporting.sections.contributions import adding_up, risk_name
from solvcap.reporting.words import listed, readable

MOST_PAIRS = 12
NOTE = (
    "A stand-alone figure is that of the risk alone, above its own mean and net of reinsurance. Diversification "
    "is what the risks cost less together than apart; a positive figure means that they cost more."
)


def risks(result: Assessment) -> list[Section]:
    if result.breakdown is None:
        return []
    currency = result.portfolio.spec.currency
    pairs = zip(result.measures, result.breakdown.stand_alone, strict=True)
    steps = [(row, _steps(result, row, alone)) for row, alone in pairs if alone.risks and alone.diversification]
    exhibits: list[Exhibit] = []
    if steps:
        row, first = steps[0]
        series = Series(
            row.measure.label, [*first, "Capital"], [*(step.value for step in first.values()), row.capital.value]
        )
        axes = Axis("Step"), Axis(in_currency("Capital", currency))
        title, decimals = f"From stand-alone risks to {row.measure.label}", decimals_for([*first.values(), row.capital])
        exhibits.append(Chart(title, "waterfall", *axes, [series], decimals=decimals))
        exhibits += adding_up(
            in_currency("Stand-alone capital by risk", currency), "Risk", steps, NOTE + _more_notes(result)
        )
    exhibits += _dependence(result, result.breakdown)
    return [Section("Risks", exhibits)] if exhibits else []


def _more_notes(result: Assessment) -> str:
    assert result.breakdown
    first, notes = result.breakdown.stand_alone[0], ""
    if added := [risk_name(risk).lower() for risk in first.risks if risk in OVERLAYS]:
        notes += f" For {listed(added, 'and')}, the figure is that of the loss which the risk adds to a year."
    for figure in first.within.values():
        size = money(amount(figure), result.portfolio.spec.currency)
        notes += f" Catastrophe holds the events' secondary uncertainty, which alone is {size} under {first.label}."
    return notes


def _steps(result: Assessment, row: MeasureResult, alone: StandAlone) -> dict[str, Figure]:
    assert alone.diversification
    steps = {risk_name(risk): figure for risk, figure in alone.risks.items()}
    steps["Diversification"] = -alone.diversification
    if row.above_mean:
        credit = row.measure.profit_credit if row.uncredited_profit else 1.0
        steps["Expected profit" if result.expected_loss.value < 0 else "Expected loss"] = result.expected_loss * credit
    return steps


def _dependence(result: Assessment, breakdown: Breakdown) -> list[Exhibit]:
    exhibits: list[Exhibit] = []
    copula = result.portfolio.copula
    if copula.df:
        text = (
            f"A t copula with {copula.df:g} degrees of freedom joins these drivers, so they have bad years together "
            f"even where their correlation is 0: {', '.join(map(readable, copula.drivers))}. All other drivers are "
            "independent."
        )
        exhibits.append(Prose([text], title="Dependence"))
    clear = [pair for pair in breakdown.rank_correlations if abs(pair.spearman.value) > 2.5 * pair.spearman.half_width]
    # A premium provision moves with the curve alone, so its correlations would only crowd out the others.
    provisions = {line.names.premium_provision for line in result.portfolio.sheet.lines if line.premium_provision}
    clear = [pair for pair in clear if provisions.isdisjoint((pair.first, pair.second))]
    strongest = sorted(clear, key=lambda pair: -abs(pair.spearman.value))[:MOST_PAIRS]
    if strongest:
        rows = [[readable(pair.first), readable(pair.second), *with_margin(pair.spearman, 2)] for pair in strongest]
        note = (
            "Spearman's correlation of the losses, strongest first; the JSON has every pair. A correlation that is set "
            "on a claim count comes out weaker on the line's total."
        )
        exhibits.append(Table("Resulting rank correlations", ["Component", "With", "Correlation", "±"], rows, note))
    return exhibits
