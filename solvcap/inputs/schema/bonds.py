"""An asset of `type: bond`, which is given by a return, by a maturity and a coupon, or by a file of holdings."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import product
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from solvcap.arrays import Array
from solvcap.calibration.holdings import durations as holding_durations
from solvcap.calibration.holdings.reading import Holdings
from solvcap.calibration.holdings.treatments import settled_treatments
from solvcap.diagnostics import Diagnostic
from solvcap.errors import InputError
from solvcap.inputs.document import entry
from solvcap.inputs.schema.asset_base import AssetSpec
from solvcap.inputs.schema.base import Amount, Breach, Number, Rate, Rating, Share, Spec, Text, Whole, fraction, step_of
from solvcap.inputs.schema.data_files import DataFiles, HoldingsFile, Sector
from solvcap.inputs.schema.distributions import AnyAmount
from solvcap.inputs.schema.market import YieldVolatility
from solvcap.inputs.schema.metadata import (
    BY_1_POINT,
    BY_1_YEAR,
    BY_10_POINTS,
    BY_20_PERCENT,
    Label,
    Parts,
    Step,
    Unit,
    absolute,
)
from solvcap.instruments.base import Credit, Instrument
from solvcap.instruments.bonds import BondPortfolio, BondTerms, LegKind, PoolDefault, ReturnBond
from solvcap.market.data import LONGEST_MATURITY, Market
from solvcap.market.factors import RiskFactor
from solvcap.market.state import MarketState, PaymentKind

Maturity = Annotated[Whole, Field(ge=1, le=LONGEST_MATURITY), Unit.YEARS, BY_1_YEAR, Label("Maturity (years)")]
Spread = Annotated[Rate, absolute(0.0025, "0.25 points"), Step.MARKETS]
Return = Annotated[AnyAmount, Unit.RATE, Step.RISKS, Parts(mean=[BY_1_POINT], location=[BY_1_POINT])]


class PoolDefaultSpec(Spec):
    probability: Annotated[Share, BY_20_PERCENT]
    recovery: Annotated[Share, BY_10_POINTS]
    correlation: Annotated[Number, fraction(0, 1, open_high=True), Unit.FRACTION, BY_10_POINTS]


class Bond(AssetSpec):
    type: Literal["bond"]
    value: Amount | None = Field(default=None, description="with holdings, by default their sum")
    holdings: HoldingsFile | None = None
    return_: Return | None = Field(default=None, alias="return")
    maturity: Maturity | None = None
    coupon: Annotated[Number, fraction(0, 1, open_high=True), Unit.RATE, BY_1_POINT] | None = None
    spread: Spread | None = None
    spread_volatility: YieldVolatility | None = Field(default=None, description="in place of the market's")
    pool_default: Annotated[PoolDefaultSpec | None, Step.RISKS] = None
    # With holdings, these three and the currency are for the rows that have none of their own.
    rating: Rating | None = None
    sector: Sector | None = None
    issuer: Text | None = None
    table_title: ClassVar = "Bonds"
    examples: ClassVar = (
        {"type": "bond", "value": 200, "maturity": 7, "coupon": 0.04, "spread": 0.01, "rating": "BBB"},
        {"type": "bond", "value": 200, "return": {"distribution": "normal", "mean": 0.03, "sd": 0.05}},
    )
    exclusive_keys: ClassVar = ("return", "holdings", "maturity")
    keys_that_need_a_curve: ClassVar = ("maturity", "holdings")

    def breaches(self) -> Iterator[Breach]:
        yield from self.one_of(("return_",), ("maturity", "coupon"), ("holdings",))
        if self.value is None and not self.holdings:
            yield ("value",), "is missing; add it"
        if self.return_ and self.return_.build().tail_index <= 1:
            yield ("return",), "has an infinite mean; give it a cap or a lighter tail"
        if (self.return_ or self.holdings) and self.spread is not None:
            yield ("spread",), "needs a maturity and a coupon; remove it"
        if self.return_ and self.spread_volatility is not None:
            yield ("spread_volatility",), "needs cash flows, and this bond has a return; remove it"

    def instrument(self, today: MarketState, files: DataFiles) -> Instrument:
        pool, held = (
            PoolDefault(**dict(self.pool_default)) if self.pool_default else None,
            self.held(today.market, files),
        )
        credit = self._credit(held, today.market)
        if self.return_:
            return ReturnBond(driver=self.name, returns=self.return_.build(), credit=credit, pool=pool)
        return BondPortfolio.priced(_terms(held), credit, self._kinds(held, today.market), pool, today)

    def quantity(self, price: float, market: Market, files: DataFiles) -> float:
        if self.value is None and self.holdings:
            return float(self.held(market, files).values.sum()) * self.holdings.scale
        return super().quantity(price, market, files)

    @property
    def sets_its_currencies(self) -> bool:
        return not self.return_

    def resolve(self, entry: dict[str, Any], value: float, market: Market, files: DataFiles) -> None:
        super().resolve(entry, value, market, files)
        if self.holdings:
            entry["holdings"] = self.held(market, files)

    def warnings(self, market: Market, files: DataFiles) -> Iterator[Diagnostic]:
        held = self.held(market, files)
        unit, names = held.named_currencies
        if unit and market.home and unit != market.home and self.holdings and self.holdings.scale == 1:
            found = f"has market values in {unit}, which are counted as {market.home}."
            yield self._warning("values_in_another_currency", f"{found} Convert them, or give a scale.")
        others = [name for name in names if name != market.home and not market.currency(name)]
        if market.home and len(names) == 1 and others:
            found = f"holds bonds in {others[0]}, with no currency risk."
            yield self._warning("currency_risk_left_out", f"{found} Add {others[0]} to market.currencies.")
        elif market.currencies and others and not market.home:
            found = f"holds bonds in {others[0]}, which is taken for the home currency."
            yield self._warning("home_currency_assumed", f"{found} To settle it, give a currency label.")
        yield from self._duration_warnings(held, market)

    def _duration_warnings(self, held: Holdings, market: Market) -> Iterator[Diagnostic]:
        if held.durations is None:
            return
        modelled = _terms(held).prices_and_durations(MarketState(market))[1]
        values = held.values * holding_durations.differs(modelled, held.durations)
        if values.any():
            computed, reported = (np.average(side, weights=values) for side in (modelled, held.durations))
            yield self._warning(
                "durations_differ",
                f"has bonds, {values.sum() / held.values.sum():.0%} of its value, whose reported duration is "
                f"{reported:.1f} on average but {computed:.1f} with a fixed coupon to maturity, as they are valued. "
                "If they are floating or callable, their interest-rate risk is misstated.",
            )

    def _credit(self, held: Holdings, market: Market) -> Credit:
        steps = _filled(held.steps, step_of(self.rating), len(held.values))
        issuers = _filled(held.issuers, self.issuer or "", len(held.values))
        currencies = self._currency_names(held)
        currencies = np.where(np.isin(currencies, [rate.name.upper() for rate in market.currencies]), currencies, "")
        credit = Credit(held.values / held.values.sum(), steps, self._sectors(held), issuers, currencies)
        if held.treatments is None:
            return credit
        currency = self.currency and self.currency.upper()
        return replace(credit, treatments=settled_treatments(held.treatments, currency, market.home))

    def held(self, market: Market, files: DataFiles) -> Holdings:
        """Returns the file's rows, completed from their durations, or else one row for the bond itself."""
        if not self.holdings:
            return Holdings(*np.array([[1.0, self.maturity or 1, self.coupon or 0, self.spread or 0]]).T)
        held = self.holdings.held(files, has_currencies=bool(market.currencies))
        if not np.isnan(held.coupons + held.maturities).any():
            return held
        durations = np.zeros(len(held.values)) if held.durations is None else held.durations
        bonds = holding_durations.completed(_terms(held), durations, MarketState(market))
        return replace(held, maturities=bonds.maturities, coupons=bonds.coupons)

    def _sectors(self, held: Holdings) -> Array:
        return _filled(held.sectors, self.sector or "corporate", len(held.values))

    def _currency_names(self, held: Holdings) -> Array:
        return _filled(held.currencies, (self.currency or "").upper(), len(held.values))

    def _has_spread(self, held: Holdings) -> Array:
        """Marks the rows with spread risk, which the asset's own volatility gives even to a bond with no spread."""
        return (held.spreads != 0) | bool(self.spread_volatility and not held.spreads.any())

    def _kinds(self, held: Holdings, market: Market) -> Mapping[LegKind, Array]:
        has_spread = self._has_spread(held)
        names, of_governments = self._currency_names(held), self._sectors(held) == "government"
        kinds: dict[LegKind, Array] = {}
        for name, currency in _currencies(names, market).items():
            for is_risky, is_government in product((False, True), repeat=2):
                if (rows := (names == name) & (has_spread == is_risky) & (of_governments == is_government)).any():
                    kind = PaymentKind(is_risky, self.spread_volatility, is_government), currency
                    kinds[kind] = rows | kinds.get(kind, False)
        return kinds

    @classmethod
    def why_no_driver(cls, typed: Any) -> str | None:
        if entry(typed, "return") is None:
            return "a bond given by cash flows moves with rates, slope, spreads and defaults; name one of those"
        return None


def _terms(held: Holdings) -> BondTerms:
    return BondTerms(held.maturities, held.coupons, held.spreads)


def _filled(rows: Array | None, default: Any, count: int) -> Array:
    return np.full(count, default) if rows is None else np.array([default if row is None else row for row in rows])


def _currencies(names: Array, market: Market) -> dict[str, RiskFactor | None]:
    """Returns the currency of each name. If the home currency is unknown, one that the market lacks is taken for it."""
    found = {name: market.currency(name) for name in np.unique(names).tolist()}
    unknown = [name for name, currency in found.items() if name and not currency and name != market.home]
    most_unknown = 1 if market.home is None else 0
    if len(unknown) > most_unknown:
        fix = "add each foreign one to market.currencies, with its volatility"
        raise InputError(f"the holdings are in {', '.join(unknown)}, which the market does not have; {fix}")
    return found
