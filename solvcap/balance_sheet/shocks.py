"""A stress: something that happens today, at once, and the balance sheet after it."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from solvcap.arrays import Array
from solvcap.balance_sheet.cash_flows import CashFlows, Leg
from solvcap.balance_sheet.known_claims import KnownClaims, outlay
from solvcap.balance_sheet.positions import Position
from solvcap.balance_sheet.sheet import Sheet
from solvcap.balance_sheet.states import MarketState
from solvcap.market.data import Curve, Market
from solvcap.market.factors import Risk
from solvcap.market.names import LineNames
from solvcap.underwriting.lines import Line
from solvcap.underwriting.treaties import Per

MOST_SHIFT, LEAST_SHIFT = 0.5, -0.09  # of a rate, a spread or inflation, whatever the multiple
MOST_MULTIPLE = 1000.0


@dataclass(frozen=True)
class Shock:
    """Rates, spreads and inflation are shifts. A claim is an amount, and the others are relative changes."""

    rates: float = 0.0
    spreads: float = 0.0
    inflation: float = 0.0
    equity: float = 0.0
    property: float = 0.0
    reserves: Mapping[str, float] = field(default_factory=dict)  # by line
    currency: Mapping[str, float] = field(default_factory=dict)
    claim: Mapping[str, float] = field(default_factory=dict)  # by line: the parts of one loss
    default: Mapping[str, float] = field(default_factory=dict)  # by reinsurer: how much of it fails, from 0 to 1
    government_spreads: float | None = None  # where it is given, even as zero, `spreads` leaves those bonds alone
    volume: float = 0.0  # of next year's business, which moves no value today
    per: Per = field(default=Per.EVENT, kw_only=True)  # the kind of loss that the claim is

    def widening(self, has_spread: Array | bool, is_government: Array | bool) -> Array:
        """Of the spread of each of some bonds."""
        usual = self.spreads * np.asarray(has_spread)
        return usual if self.government_spreads is None else np.where(is_government, self.government_spreads, usual)

    def times(self, multiple: float) -> "Shock":
        """Nothing falls by more than all of it, and no reinsurer fails more than once."""

        def scaled(sizes: Mapping[str, float], least: float, most: float = np.inf) -> dict[str, float]:
            return {name: float(np.clip(size * multiple, least, most)) for name, size in sizes.items()}

        def shifted(size: float) -> float:
            return float(np.clip(size * multiple, LEAST_SHIFT, MOST_SHIFT))

        rates, spreads, inflation = map(shifted, (self.rates, self.spreads, self.inflation))
        government = None if self.government_spreads is None else shifted(self.government_spreads)
        equity, property_, volume = (max(size * multiple, -1.0) for size in (self.equity, self.property, self.volume))
        changes = (
            scaled(self.reserves, -1),
            scaled(self.currency, -1),
            scaled(self.claim, 0),
            scaled(self.default, 0, 1),
        )
        return Shock(rates, spreads, inflation, equity, property_, *changes, government, volume, per=self.per)

    def largest_multiple(self) -> float:
        """Beyond it, no part grows any further."""
        ends = [
            (MOST_SHIFT if size > 0 else LEAST_SHIFT) / size
            for size in (self.rates, self.spreads, self.government_spreads, self.inflation)
            if size
        ]
        changes = [self.equity, self.property, self.volume]
        changes += [*self.reserves.values(), *self.currency.values(), *self.claim.values()]
        ends += [-1 / size if size < 0 else MOST_MULTIPLE for size in changes if size]
        return min(max([1.0, *ends]), MOST_MULTIPLE)


class Shocked(MarketState):
    def __init__(self, market: Market, shock: Shock) -> None:
        super().__init__(market)
        self._shock = shock
        self.curve = Curve(market.curve.maturities, tuple(rate + shock.rates for rate in market.curve.rates))
        self._reserves: dict[Hashable, float] = {LineNames(line).reserve: size for line, size in shock.reserves.items()}

    def index(self, driver: Hashable, risk: Risk, sigma: float) -> Array:
        shock = self._shock
        changes = {
            Risk.EQUITY: shock.equity,
            Risk.PROPERTY: shock.property,
            Risk.RESERVE: self._reserves.get(driver, 0),
        }
        return np.array([1 + (changes | {Risk.CURRENCY: shock.currency.get(str(driver), 0)}).get(risk, 0)])

    def inflation(self, sensitivity: float) -> Array:
        return np.array([1 + sensitivity * self._shock.inflation])

    def worth(self, leg: Leg, inflation_sensitivity: float = 0.0) -> Array:
        return self._moved(leg, inflation_sensitivity).present_values(self.curve).sum(keepdims=True)

    def flows(self, flows: CashFlows, inflation_sensitivity: float) -> CashFlows:
        """Per unit of their new value."""
        rates = [float(self.exchange_rate(leg.kind.currency)[0]) for leg in flows.legs]
        total = sum(
            rate * self.worth(leg, inflation_sensitivity)[0] for rate, leg in zip(rates, flows.legs, strict=True)
        )
        if not total:
            return flows
        legs = (
            self._moved(leg, inflation_sensitivity, rate / total) for rate, leg in zip(rates, flows.legs, strict=True)
        )
        return CashFlows(tuple(legs))

    def _moved(self, leg: Leg, inflation_sensitivity: float, scale: float = 1.0) -> Leg:
        grown, spread = (
            scale * self.inflation(inflation_sensitivity) ** leg.years,
            self._shock.widening(leg.kind.has_spread, leg.kind.is_government),
        )
        today, in_a_year = (
            tuple((grown * np.exp(-spread * (leg.years - start)) * own).tolist())
            for start, own in enumerate(leg.after_spreads)
        )
        return Leg(tuple((grown * leg.nominal).tolist()), (today, in_a_year), leg.kind)


def stressed(sheet: Sheet, shock: Shock) -> Sheet:
    """What a claim or a failure costs is owed at once, so it joins the other liabilities.

    The sheet keeps its volume, which the formula and the plan scale for themselves.
    """
    state = Shocked(sheet.market, shock)
    lines = tuple(_stressed_line(line, state, shock) for line in sheet.lines)
    assets = tuple(_revalued(asset, state, shock) for asset in sheet.assets)
    sheet = replace(sheet, assets=assets, lines=lines, market=replace(sheet.market, curve=state.curve))
    claim = outlay(sheet, KnownClaims({name: np.array([[amount]]) for name, amount in shock.claim.items()}, shock.per))
    failed = [(shock.default.get(reinsurer.name, 0.0), reinsurer) for reinsurer in sheet.panel.reinsurers]
    due = sheet.recoverables + sum(shock.claim.values()) - claim.net
    cost = claim.net + claim.premiums + due * sum(part * reinsurer.unpaid for part, reinsurer in failed)
    return replace(sheet, other_liabilities=sheet.other_liabilities + float(cost[0]))


def _stressed_line(line: Line, state: Shocked, shock: Shock) -> Line:
    reserve, provision = line.reserve, line.premium_provision
    if reserve:
        growth = float(reserve.terms.value(state)[0])
        line = replace(
            line,
            reserve=_revalued(reserve, state, shock, line.inflation_sensitivity),
            recoverable=line.recoverable * growth,
        )
    if provision:
        line = replace(
            line,
            premium_provision=_revalued(provision, state, shock),
            provision_recoverable=line.provision_recoverable * float(provision.terms.value(state)[0]),
        )
    return line.with_claims_times(float(state.inflation(line.inflation_sensitivity)[0]))


def _revalued(position: Position, state: Shocked, shock: Shock, inflation_sensitivity: float = 0.0) -> Position:
    terms, facts = position.terms, position.classification
    if terms.cash_flows and (
        shock.rates or shock.spreads or shock.government_spreads or shock.inflation or shock.currency
    ):
        terms = terms.with_flows(state.flows(terms.cash_flows, inflation_sensitivity))
        if (credit := facts.credit) and credit.bonds:
            widening = shock.widening(credit.bonds.has_spread, credit.sectors == "government")
            rates = {name.upper(): 1 + change for name, change in shock.currency.items()}
            facts = replace(facts, credit=credit.revalued(state.market.curve, state.curve, widening, rates))
    # Over the value with no shock, which is 1 but for rounding.
    growth = position.terms.value(state) / position.terms.value(Shocked(state.market, Shock()))
    return replace(position, value=position.value * float(growth[0]), terms=terms, classification=facts)
