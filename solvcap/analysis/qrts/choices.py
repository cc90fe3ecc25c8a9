"""What QRTs do not say, chosen so that the simulation matches the published charges."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import special

from solvcap.balance_sheet.positions import Position
from solvcap.calibration.qrts.published import Published, PublishedLine
from solvcap.market.factors import CREDIT_SPREADS
from solvcap.solvency_ii.segments import Module
from solvcap.solvency_ii.statement import Statement
from solvcap.solvency_ii.tree import NODES

SCORE = float(special.ndtri(0.995))
MATURITIES, USUAL_MATURITY = (2, 3, 4, 5, 7, 10), 4
FUND_SHARES, USUAL_FUND_SHARE = (0.0, 0.15, 0.3, 0.6, 1.0), 0.3  # This share of funds is in equities.
ODDNESS = 0.15  # A maturity twice the usual counts as missing the market charge by a tenth.
SCALES = 0.4, 3.0  # A module's standard risks are scaled by a factor within this range.
RATE_VOLATILITIES, SPREAD_VOLATILITIES, MOST_FALL = (0.001, 0.015), (0.0005, 0.03), 0.9
# These segments can have catastrophes, and the likeliest to have the largest comes first.
EXPOSED = ("fire_property", "np_property", "other_motor", "marine_aviation_transport", "credit_surety")
EXPOSED_TOO = ("motor_liability", "general_liability", "miscellaneous", "np_casualty", "np_marine_aviation_transport")
LEAST_CATASTROPHE = 0.2  # Catastrophes keep this share of the non-life charge, whatever the sigmas explain.
LEAST_RETAINED = 0.02
LEAST_EXPOSED = 0.03  # Lines with less than this share of the non-life premiums hold no catastrophe of note.


@dataclass(frozen=True)
class Choices:
    maturity: int = USUAL_MATURITY  # All bonds have this maturity.
    fund_equities: float = USUAL_FUND_SHARE
    scales: Mapping[Module, float] = field(default_factory=dict)  # These multiply the formula's shocks and sigmas.
    rate_volatility: float = 0.005
    spread_volatility: float = 0.005
    catastrophe: float = 0.0  # This is the net charge.
    catastrophe_line: PublishedLine | None = None
    linear_mcr_is_given: bool = False

    def scale(self, module: Module) -> float:
        return self.scales.get(module, 1.0)

    def volatility(self, fall: float) -> float:
        """Returns the volatility of a lognormal price that loses this shock, as scaled, once in 200 years."""
        return math.sqrt(SCORE**2 - 2 * math.log1p(-min(fall * self.scale(Module.MARKET), MOST_FALL))) - SCORE


def retained_share(line: PublishedLine) -> float:
    gross, net = (line.written, line.net_written) if line.written else (line.earned, line.net_earned)
    return min(net / gross, 1.0) if gross else 1.0


def calibrated(published: Published, formula: Callable[[Choices], Statement]) -> Choices:
    """Returns the choices that best meet the charges. `formula` gives the statement that some choices lead to."""
    market = published.charges["market"]

    def misfit(choices: Choices) -> float:
        computed = formula(choices).computed("market")
        oddness = abs(math.log(choices.maturity / USUAL_MATURITY)) + abs(choices.fund_equities - USUAL_FUND_SHARE)
        return (abs(math.log(computed / market)) if computed and market else 0) + ODDNESS * oddness

    choices = min(map(Choices, MATURITIES), key=misfit)
    if "funds" in published.assets:
        choices = min((replace(choices, fund_equities=share) for share in FUND_SHARES), key=misfit)
    statement = formula(choices)
    scales = {
        module: _scale(statement[module], statement.computed(module)) for module in (Module.MARKET, Module.HEALTH)
    }
    if published.charges["health"]:
        scales[Module.HEALTH] = _scale(_without(statement, Module.HEALTH, 0.0), statement["health.premium_reserve"])
    line, catastrophe = _catastrophe(published, statement)
    scales[Module.NON_LIFE] = _scale(
        _without(statement, Module.NON_LIFE, catastrophe), statement["non_life.premium_reserve"]
    )
    rates, spreads = _volatilities(statement, scales[Module.MARKET])
    linear = published.linear_mcr
    is_off = linear is not None and not math.isclose(statement.computed("linear_mcr"), linear, rel_tol=2e-4)
    return replace(
        choices,
        scales=scales,
        rate_volatility=rates,
        spread_volatility=spreads,
        catastrophe=catastrophe,
        catastrophe_line=line,
        linear_mcr_is_given=is_off,
    )


def _scale(published: float, computed: float) -> float:
    return float(np.clip(published / computed, *SCALES)) if computed else 1.0


def _without(statement: Statement, module: Module, other: float) -> float:
    """Returns what a published charge leaves for premium and reserve risk beside a catastrophe, or the reverse."""
    correlation = NODES[module].between("premium_reserve", "catastrophe")
    squared = statement[module] ** 2 - statement[f"{module}.lapse"] ** 2 - (1 - correlation**2) * other**2
    return max(math.sqrt(max(squared, 0)) - correlation * other, 0)


def _catastrophe(published: Published, statement: Statement) -> tuple[PublishedLine | None, float]:
    lines = [line for line in published.lines if line.written and retained_share(line) > LEAST_RETAINED]
    least = LEAST_EXPOSED * sum(line.net_written for line in lines if line.segment.module is Module.NON_LIFE)
    for names in (EXPOSED, EXPOSED_TOO):
        exposed = [line for line in lines if line.segment.name in names]
        if sum(line.net_written for line in exposed) > least:
            left = _without(statement, Module.NON_LIFE, statement["non_life.premium_reserve"])
            line = max(exposed, key=lambda line: line.net_written / (1 + names.index(line.segment.name)))
            return line, max(left, LEAST_CATASTROPHE * statement["non_life"])
    return None, 0.0


def _volatilities(statement: Statement, scale: float) -> tuple[float, float]:
    """Returns the volatilities at which rates and spreads lose their charges once in 200 years, a year from now."""
    sheet = statement.sheet

    def exposure(positions: Iterable[Position]) -> float:
        return abs(sum(sheet.value(item) * (sheet.duration(item) - 1) for item in positions))

    def fitted(part: str, exposed: float, limits: tuple[float, float]) -> float:
        return float(np.clip(scale * statement[f"market.{part}"] / (SCORE * max(exposed, 1e-9)), *limits))

    net, to_spreads = exposure(sheet.with_cash_flows), exposure(sheet.feeling(CREDIT_SPREADS))
    return fitted("interest", net, RATE_VOLATILITIES), fitted("spread", to_spreads, SPREAD_VOLATILITIES)
