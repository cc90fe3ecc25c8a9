"""The draft of a portfolio file from QRTs, checked against the figures that they publish."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from solvcap.analysis.qrts.choices import Choices, calibrated
from solvcap.analysis.qrts.text import ASSUMED_LOSS_RATIO, CURVE, loss_ratio, portfolio_text
from solvcap.calibration.qrts.published import Published, read_qrts
from solvcap.diagnostics import Diagnostic
from solvcap.errors import InputError, rounded
from solvcap.inputs.portfolio import load
from solvcap.inputs.yaml_reader import parse
from solvcap.solvency_ii.segments import Module
from solvcap.solvency_ii.statement import Statement

AGREEMENT = 1e-3
MOST_ASSUMPTIONS = 6
NOTABLE_SCALE = 0.1


@dataclass(frozen=True)
class Draft:
    text: str
    agreement: str  # This sentence compares its figures with the published ones.
    assumptions: Sequence[str]  # Those on which the most capital hangs come first.
    warnings: Sequence[Diagnostic]


def draft_portfolio(paths: Sequence[Path], decimal: str | None = None, name: str = "") -> Draft:
    """Drafts the portfolio. With no name, the insurer is called after the first file."""
    published = read_qrts(paths, decimal)
    name = (name or paths[0].resolve().stem).replace("_", " ")
    name = "".join(filter(str.isprintable, name))[:80].strip() or "Insurer"

    def formula(choices: Choices) -> Statement:
        try:
            statement = load(parse(portfolio_text(name, published, choices), "").data).solvency
        except InputError as error:
            raise InputError("These returns have amounts that make no valid portfolio:", *error.faults) from None
        assert statement
        return statement

    choices = calibrated(published, formula)
    statement = formula(choices)
    pairs = {"eligible own funds": (statement.eligible, published.eligible), "SCR": (statement.scr, published.scr)}
    pairs |= {"MCR": (statement.mcr, published.mcr)} if published.mcr else {}
    figures = ", ".join(
        f"{what} {_amount(ours)} (published {_amount(theirs)})" for what, (ours, theirs) in pairs.items()
    )
    warnings = [*published.warnings, *_warnings(published)]
    warnings += [
        Diagnostic(
            "published_figure_missed",
            f"The file does not give the published {what}. Check the entries of solvency_ii against S.23.01 and "
            "S.28.01.",
            "solvency_ii",
        )
        for what, pair in pairs.items()
        if not math.isclose(*pair, rel_tol=AGREEMENT)
    ]
    ranked = sorted(_assumptions(published, choices, statement), key=lambda pair: -pair[0])[:MOST_ASSUMPTIONS]
    agreement = f"The portfolio gives {figures}: a ratio of {statement.ratio or 0:.0%}."
    return Draft(portfolio_text(name, published, choices), agreement, [text for size, text in ranked if size], warnings)


def _amount(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 10_000 else rounded(value, 5)


def _warnings(published: Published) -> Iterator[Diagnostic]:
    if abs(published.other_deductions) > AGREEMENT * abs(published.basic_own_funds):
        yield Diagnostic(
            "own_funds_unexplained",
            f"Basic own funds are {_amount(abs(published.other_deductions))} "
            f"{'below' if published.other_deductions > 0 else 'above'} "
            "what the balance sheet, debt, dividends and own shares give. The difference is in other_liabilities.",
            "other_liabilities",
        )
    if published.life_provisions:
        yield Diagnostic(
            "life_provisions_not_simulated",
            f"Life provisions of {_amount(published.life_provisions)} are in other_liabilities, and are not simulated.",
            "other_liabilities",
        )
    if not published.currency:
        text = "The returns do not tell their currency and unit. Add a label such as currency: EUR thousand."
        yield Diagnostic("currency_unknown", text, "currency")


def _assumptions(published: Published, choices: Choices, statement: Statement) -> Iterator[tuple[float, str]]:
    """Yields each assumption with the charge that hangs on it."""
    charges = published.charges
    if not published.date:
        yield published.scr, "The returns name no date, so the rules are those of 2016. Add a valuation_date."
    if line := choices.catastrophe_line:
        yield (
            choices.catastrophe,
            f"Catastrophes cost {rounded(choices.catastrophe, 3)} net once in 200 years, all in {line.segment.label}. "
            "That is what the non-life charge leaves beside premium and reserve risk, or a fifth of it if that is "
            "more. Give your own curve or event table.",
        )
    for module in (Module.HEALTH, Module.NON_LIFE):
        what, scale = module.replace("_", "-"), choices.scale(module)
        if abs(scale - 1) > NOTABLE_SCALE:
            yield (
                charges[module],
                f"The {what} lines' claims and reserves vary {scale:.2f} times as much as the formula's sigmas, to "
                "meet the published charge. Own parameters, multi-year premiums or lapse risk may be the real cause.",
            )
        else:
            text = (
                f"The {what} lines' claims and reserves vary by the formula's sigmas. Fit your own to claims and "
                "triangles."
            )
            yield statement[f"{module}.premium_reserve"], text
    funds = f", and funds are {choices.fund_equities:.0%} equities" if "funds" in published.assets else ""
    yield (
        charges["market"],
        f"All bonds run {choices.maturity} years and are rated A, on a flat curve of {CURVE}{funds}. Market risks are "
        f"{choices.scale(Module.MARKET):.2f} times the formula's shocks on that. Give your holdings and EIOPA's curve.",
    )
    if ceded := sum(max(line.written - line.net_written, 0) for line in published.lines):
        text = (
            "All reinsurance is a quota share on each line, with one reinsurer rated A. Give your treaties: from 2027, "
            "layers lower premium risk. A layer per risk needs the line's large claims, and one per event its "
            "catastrophes."
        )
        yield ceded, text
    yield charges["operational"], "Operational losses come once in ten years, at a size that meets their charge."
    yield (
        charges["default"],
        "Receivables and cash never fail in the simulation, so it lacks most of the default charge.",
    )
    if odd := [line for line in published.lines if line.written and loss_ratio(line) is None]:
        names = ", ".join(line.segment.label for line in odd)
        text = f"Last year's loss ratio is of no use for {names}, so {ASSUMED_LOSS_RATIO:.0%} is taken."
        yield sum(line.net_written for line in odd) * ASSUMED_LOSS_RATIO, text
    if not published.payout:
        yield (
            statement["market.interest"],
            "Reserves are paid out by a usual short or long pattern. S.19.01 would give yours.",
        )
