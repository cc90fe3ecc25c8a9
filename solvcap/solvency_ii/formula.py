"""The standard formula, for many balance sheets at once."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from solvcap.arrays import Array, share
from solvcap.balance_sheet.sheet import Sheet
from solvcap.balance_sheet.variants import gross
from solvcap.instruments.base import Category
from solvcap.solvency_ii import capital, credit, interest, market, risk_margin, tree
from solvcap.solvency_ii.catastrophe.book import Book
from solvcap.solvency_ii.catastrophe.capacity import Shortfall, net_charges
from solvcap.solvency_ii.catastrophe.parts import parts_of
from solvcap.solvency_ii.charges import Charges, ScalingBasis, Volume
from solvcap.solvency_ii.concentration import concentration, single_names
from solvcap.solvency_ii.exposures import ExposureTable
from solvcap.solvency_ii.gaps import missing_parts
from solvcap.solvency_ii.inputs import FormulaInputs
from solvcap.solvency_ii.segments import Module
from solvcap.solvency_ii.tree import BASIC, CATASTROPHE, LINEAR_MCR, NODES, RISK_MARGIN
from solvcap.solvency_ii.underwriting import LAPSING, SegmentRisks
from solvcap.solvency_ii.volumes import AS_IN_THE_FILE, Growth, Volumes, segments_of

UNDERWRITING = (Module.HEALTH, Module.NON_LIFE)
NOTHING = np.zeros(1)


@dataclass(frozen=True, eq=False)
class Outcome:
    charges: Charges
    rate_losses: tuple[Array, Array]  # These are the losses when rates rise, and when they fall.
    risks: SegmentRisks
    volumes: Volumes  # These are by segment.
    mitigation: Array  # This is what reinsurance saves of the underwriting charges.
    basic: Array
    scr: Array
    mcr: Array
    mcr_floor: float
    own_funds: Array
    eligible: capital.Eligible
    shortfalls: Sequence[Shortfall]  # These are those of the first balance sheet.


@dataclass(frozen=True, eq=False)
class _FixedParts:
    """What is slow to work out, and depends on no amounts but the lines' volumes."""

    missing: dict[str, list[str]]
    spread_losses: Array
    single_names: dict[tuple[str, str], Array]
    catastrophes: Mapping[str, Array]
    exposed_premiums: Array | None
    gross_catastrophes: Mapping[str, Array]
    shortfalls: Sequence[Shortfall]


def evaluate(
    sheet: Sheet,
    inputs: FormulaInputs,
    growth: Growth = AS_IN_THE_FILE,
    scaling_bases: Mapping[str, ScalingBasis] | None = None,
    memo: dict[str, Any] | None = None,
) -> Outcome:
    """Returns the formula's figures for each balance sheet that `sheet` holds.

    With the `scaling_bases` of a base, given amounts move from there. Otherwise they hold for the first balance sheet.
    Calls that differ only in quantities and in the scenarios of one date may share a `memo`.
    """
    table, memo = ExposureTable(sheet), {} if memo is None else memo
    if not memo:
        memo["fixed"] = _fixed_parts(table, inputs, np.ones((len(sheet.lines), 1)) * growth.next_year)
    fixed: _FixedParts = memo["fixed"]
    charges = Charges(inputs.overrides, fixed.missing, dict(scaling_bases or {}))
    segments, members = segments_of(sheet)
    lines = Volumes.of_lines(table, inputs, growth)
    volumes = lines.added_by(members)
    risks = SegmentRisks.of(sheet, inputs, lines)
    rate_losses = _put_market(charges, table, inputs, fixed)
    _put_underwriting(charges, fixed.catastrophes, risks, volumes, fixed.exposed_premiums)
    mitigation = _mitigation(charges, sheet, inputs, fixed.gross_catastrophes, lines)
    _put_default(charges, table, volumes.recoverables, mitigation)

    premiums = Volume("gross premiums", volumes.gross.sum(axis=0))
    provisions = Volume("best estimates", volumes.best_estimates.sum(axis=0))
    charges.put("life", NOTHING, provisions)
    charges.put("intangible", NOTHING + capital.INTANGIBLE * inputs.intangible_assets, Volume("nothing", NOTHING))
    basic = BASIC.total(charges.amounts) + charges["intangible"]
    earned = volumes.last_gross.sum(axis=0), volumes.prior_gross.sum(axis=0)
    charges.put("operational", capital.operational(basic, *earned, volumes.gross_best_estimate), premiums)
    loss = Volume("the SCR before tax", basic + charges["operational"])
    charges.put("tax_adjustment", capital.tax_adjustment(loss.amount, inputs.tax_rate, inputs.tax_capacity), loss)
    charges.put("add_on", NOTHING, premiums)
    scr = np.maximum(loss.amount + charges["tax_adjustment"], 0) + charges["add_on"]

    linear = capital.linear_mcr(segments, volumes.best_estimates, volumes.last_net_written, inputs.rules)
    charges.put(LINEAR_MCR, linear, provisions)
    floor = capital.absolute_floor(segments, inputs)
    mcr = capital.minimum_capital(charges[LINEAR_MCR], scr, floor)

    taken_over = _scr_in_run_off(charges, table, risks, volumes, mitigation)
    margin = risk_margin.risk_margin(taken_over, risk_margin.best_estimates(sheet), sheet.state, inputs.rules)
    charges.put(RISK_MARGIN, margin, provisions)
    own_funds = sheet.net_assets - charges[RISK_MARGIN] - inputs.foreseeable_dividends - inputs.own_shares
    eligible = capital.Eligible.of(own_funds, inputs.tiers, scr, mcr)
    return Outcome(
        charges, rate_losses, risks, volumes, mitigation, basic, scr, mcr, floor, own_funds, eligible, fixed.shortfalls
    )


def _fixed_parts(table: ExposureTable, inputs: FormulaInputs, volumes: Array) -> _FixedParts:
    sheet = table.sheet
    book, bare = Book(sheet, inputs, volumes), Book(gross(sheet), inputs, volumes)
    net = net_charges(book, parts_of(book))
    return _FixedParts(
        missing=missing_parts(sheet, inputs),
        spread_losses=market.spread_losses(table),
        single_names=single_names(table),
        catastrophes=net.charges,
        exposed_premiums=book.exposed_premiums(),
        gross_catastrophes=net_charges(bare, parts_of(bare)).charges if sheet.panel.reinsurers else {},
        shortfalls=net.shortfalls,
    )


def _put_market(
    charges: Charges, table: ExposureTable, inputs: FormulaInputs, fixed: _FixedParts
) -> tuple[Array, Array]:
    rise, fall = interest.losses(table.sheet, inputs.rules)
    rates_fall = fall > rise if inputs.rates_fall is None else inputs.rates_fall
    parts = {
        "interest": np.maximum(np.where(rates_fall, fall, rise), 0),
        "equity": market.equity(table.sheet, market.limited(inputs.symmetric_adjustment, inputs.rules)),
        "property": market.property_risk(table.sheet),
        "spread": table.weighted(fixed.spread_losses),
        "concentration": concentration(table, fixed.single_names),
        "currency": market.currency(table),
    }
    invested = Volume("investments", table.total(Category.BOND, Category.EQUITY, Category.PROPERTY))
    bonds = Volume("bonds", table.total(Category.BOND))
    for part, charge in parts.items():
        charges.put(f"market.{part}", charge, bonds if part in ("interest", "spread") else invested)
    rising, falling = (charges.total("market", tree.market(inputs.rules, rates_fall=way)) for way in (False, True))
    charges.put("market", np.where(rates_fall, falling, rising), invested)
    return rise, fall


def _put_underwriting(
    charges: Charges,
    catastrophes: Mapping[str, Array],
    risks: SegmentRisks,
    volumes: Volumes,
    exposed: Array | None = None,
) -> None:
    for module in UNDERWRITING:
        rows = risks.rows_of(module)
        premiums = Volume("net premiums", volumes.net[rows].sum(axis=0))
        both = Volume("net premiums and reserves", premiums.amount + volumes.reserves[rows].sum(axis=0))
        lapse = LAPSING * volumes.future_profit[rows].sum(axis=0)
        leaves = {f"{module}.premium_reserve": risks.charge(module), f"{module}.lapse": lapse, **catastrophes}
        sizes = {module.value: both, f"{module}.lapse": premiums, f"{module}.catastrophe": premiums}
        if exposed is not None:
            sizes[CATASTROPHE] = Volume("the premiums of the lines with events, net as a 200-year event is", exposed)
        charges.put_tree(module.value, leaves, sizes)


def _mitigation(
    charges: Charges, sheet: Sheet, inputs: FormulaInputs, catastrophes: Mapping[str, Array], lines: Volumes
) -> Array:
    """Returns the underwriting charges without any reinsurance, less those with it (Art. 196).

    A part that is given keeps its proportion to its calculated charge, or with none is the same either way.
    """
    if not sheet.panel.reinsurers:
        return NOTHING
    bare = gross(sheet)
    gross_reserves = lines.reserves + lines.reserve_recoverables  # Premium provisions are in no volume measure.
    lines = replace(lines, net=lines.gross, last_net=lines.last_gross, reserves=gross_reserves)
    calculated = {name: basis for name, basis in charges.scaling_bases.items() if basis.volume is None}
    without = _Held(charges.overrides, scaling_bases=calculated, held=charges.amounts)
    _, members = segments_of(sheet)
    _put_underwriting(without, catastrophes, SegmentRisks.of(bare, inputs, lines), lines.added_by(members))
    return sum((np.maximum(without[module] - charges[module], 0) for module in UNDERWRITING), NOTHING)


@dataclass(eq=False, kw_only=True)
class _Held(Charges):
    """A given amount that has no scaling basis here stays as it is."""

    held: Mapping[str, Array]

    def put(self, name: str, computed: Array, volume: Volume) -> None:
        if name in self.overrides and name not in self.scaling_bases:
            self.amounts[name] = self.held[name]
        else:
            super().put(name, computed, volume)


def _put_default(charges: Charges, table: ExposureTable, recoverables: Array, mitigation: Array) -> None:
    names = [*credit.reinsurers(table.sheet, recoverables, mitigation), *credit.banks(table)]
    leaves = {"default.type_1": credit.type_1(names), "default.type_2": credit.type_2(table)}
    banks, receivables = (table.total(kind) for kind in (Category.BANK, Category.RECEIVABLE))
    volumes = {
        "default": Volume("cash, receivables and recoverables", banks + receivables + recoverables),
        "default.type_1": Volume("cash and recoverables", banks + recoverables),
    }
    charges.put_tree("default", leaves, volumes)


def _default_in_run_off(charges: Charges, table: ExposureTable, recoverables: Array, mitigation: Array) -> Array:
    """Returns default risk without the banks. A given amount follows its calculated one, or else what is owed."""
    banks, receivables = (table.total(kind) for kind in (Category.BANK, Category.RECEIVABLE))

    def as_given(name: str, computed: Array, owed: Array) -> Array:
        if charges.moves_with_volume(name):
            return charges[name] * share(owed, owed + banks)
        return computed * share(charges[name], charges.computed[name], 1.0)

    type_1 = as_given(
        "default.type_1", credit.type_1(credit.reinsurers(table.sheet, recoverables, mitigation)), recoverables
    )
    both = NODES["default"].total({"type_1": type_1, "type_2": charges["default.type_2"]})
    return as_given("default", both, recoverables + receivables)


def _scr_in_run_off(
    charges: Charges, table: ExposureTable, risks: SegmentRisks, volumes: Volumes, mitigation: Array
) -> Array:
    """Returns the SCR with no new business, no market risk, no banks and no tax relief (Art. 38).

    The premium provision stands for the premium still to be earned, and catastrophe risk falls in step with that.
    """
    unexpired = np.minimum(np.maximum(volumes.provisions, 0) + volumes.future, risks.premiums)
    existing = replace(risks, premiums=unexpired)
    modules = dict.fromkeys(BASIC.parts, NOTHING)
    for module in UNDERWRITING:
        rows, name = risks.rows_of(module), f"{module}.premium_reserve"
        left = share(unexpired[rows].sum(axis=0), risks.premiums[rows].sum(axis=0))
        parts = {
            "premium_reserve": charges[name] * share(existing.charge(module), charges.computed[name], 1.0),
            "lapse": charges[f"{module}.lapse"],
            "catastrophe": charges[f"{module}.catastrophe"] * left,
        }
        modules[module] = NODES[module].total(parts) * share(charges[module], charges.computed[module], 1.0)
    kept = share(modules["health"] + modules["non_life"], charges["health"] + charges["non_life"])
    modules["default"] = _default_in_run_off(charges, table, volumes.recoverables, mitigation * kept)
    basic = BASIC.total(modules | {"life": charges["life"]})
    return basic + capital.operational(basic, NOTHING, NOTHING, volumes.gross_best_estimate)
