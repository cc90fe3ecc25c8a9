"""The formula's figures for one balance sheet, and their JSON."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from solvcap.arrays import Array
from solvcap.balance_sheet.sheet import Sheet
from solvcap.diagnostics import Diagnostic
from solvcap.market.factors import EQUITY_PRICE
from solvcap.solvency_ii import market, tree
from solvcap.solvency_ii.charges import ScalingBasis, is_incomplete
from solvcap.solvency_ii.cover import Cover
from solvcap.solvency_ii.formula import Outcome, evaluate
from solvcap.solvency_ii.gaps import MCR_FLOOR, missing_parts, uncharged_exposures
from solvcap.solvency_ii.inputs import FormulaInputs
from solvcap.solvency_ii.rules import RULES
from solvcap.solvency_ii.tree import LINEAR_MCR, MODULES, RISK_MARGIN
from solvcap.solvency_ii.volumes import AS_IN_THE_FILE, Growth

MOST_LISTED = 3
# A given amount is questioned at this multiple of its calculated charge, once it moves by this share of the SCR.
LEVERED, NOTICED = 3.0, 0.05


def single(amount: Array) -> float:
    return float(amount[0]) + 0.0


@dataclass(frozen=True, eq=False)
class Statement:
    sheet: Sheet
    formula_inputs: FormulaInputs
    base: "Statement | None" = None  # A scenario's given amounts move from those of its base.
    growth: Growth = AS_IN_THE_FILE

    @cached_property
    def outcome(self) -> Outcome:
        return evaluate(self.sheet, self.formula_inputs, self.growth, self.base.scaling_bases if self.base else None)

    @property
    def scaling_bases(self) -> Mapping[str, ScalingBasis]:
        return {
            name: basis
            for name, basis in self.outcome.charges.scaling_bases.items()
            if name in self.formula_inputs.overrides
        }

    def __getitem__(self, name: str) -> float:
        return single(self.outcome.charges[name])

    def computed(self, name: str) -> float:
        return single(self.outcome.charges.computed[name])

    def calculated(self, name: str) -> float | None:
        """Returns what a given amount would be if it were calculated, where the inputs allow that."""
        lacks = is_incomplete(name, self._lacking, self.formula_inputs.overrides)
        return None if lacks or not self.computed(name) else self.computed(name)

    @property
    def scr(self) -> float:
        return single(self.outcome.scr)

    @property
    def mcr(self) -> float:
        return single(self.outcome.mcr)

    @property
    def own_funds(self) -> float:
        return single(self.outcome.own_funds)

    @property
    def eligible(self) -> float:
        return single(self.outcome.eligible.for_scr)

    @property
    def ratio(self) -> float | None:
        return self.eligible / self.scr if self.scr else None

    @property
    def mcr_ratio(self) -> float | None:
        return single(self.outcome.eligible.for_mcr) / self.mcr if self.mcr else None

    @property
    def cover(self) -> Cover:
        return Cover.of(self.outcome)

    @property
    def binding(self) -> str:
        """The name of the requirement that every verdict and limit goes by."""
        return "MCR" if self.cover.mcr_binds[0] else "SCR"

    @property
    def binding_ratio(self) -> float | None:
        return self.mcr_ratio if self.binding == "MCR" else self.ratio

    def surplus(self, ratio: float = 1.0) -> float:
        return single(self.cover.surplus(ratio))

    @property
    def rates_fall(self) -> bool:
        """This is true where a fall of rates hurts more than their rise."""
        rise, fall = self.outcome.rate_losses
        return single(fall) > single(rise)

    @cached_property
    def under_other_rules(self) -> "Statement":
        other = next(rules for rules in RULES.values() if rules != self.formula_inputs.rules)
        return replace(self, formula_inputs=replace(self.formula_inputs, rules=other), base=self)

    @cached_property
    def _lacking(self) -> dict[str, list[str]]:
        return missing_parts(self.sheet, self.formula_inputs)

    @property
    def missing(self) -> dict[str, list[str]]:
        """The parts that lack inputs and that no given amount stands for."""
        return {part: lacking for part, lacking in self._lacking.items() if not self._is_given_for(part)}

    def _is_given_for(self, part: str) -> bool:
        """Natural perils are lacking only as a whole, so an amount for any one of them will do."""
        return any(
            tree.is_within(part, name) or (part == tree.NATURAL and tree.is_within(name, part))
            for name in self.formula_inputs.overrides
        )

    def warnings(self) -> Iterator[Diagnostic]:
        for part, lacking in self.missing.items():
            inputs = "; ".join(lacking[:MOST_LISTED]) + ("; and more" if len(lacking) > MOST_LISTED else "")
            if part == MCR_FLOOR:
                text = (
                    f"The MCR has no absolute floor, as that is set in euros. Give {inputs}; or solvency_ii.mcr_floor."
                )
                yield Diagnostic("mcr_floor_missing", text, "solvency_ii.mcr_floor")
            else:
                yield Diagnostic(
                    "formula_part_missing",
                    f"The SCR is too low: {part} is missing. Give {inputs}; or an amount for it under "
                    "solvency_ii.given.",
                    f"solvency_ii.given.{part}",
                )
        yield from uncharged_exposures(self.formula_inputs)
        yield from self._untyped_equities()
        yield from self._levered_amounts()
        if names := ", ".join(market.weak_member_states(self.sheet)):
            yield Diagnostic(
                "weak_government_exempt",
                f"Government bonds rated below BBB bear no spread or concentration charge: {names}. That holds only "
                "for a member state that borrows in its own currency (Art. 180); give any other the sector corporate.",
                "assets",
            )

    def _untyped_equities(self) -> Iterator[Diagnostic]:
        """Yields a warning for each stock of no stated type, where the other reading would raise the charge."""
        stocks = [
            factor
            for position in self.sheet.feeling(EQUITY_PRICE)
            for factor in position.instrument.risk_factors(self.sheet.state)
            if position.quantity and factor.equity_class in market.UNTYPED
        ]
        if not stocks or self._is_given_for("market.equity"):
            return
        adjustment = market.limited(self.formula_inputs.symmetric_adjustment, self.formula_inputs.rules)
        otherwise = single(market.equity(self.sheet, adjustment, untyped_are_type_2=True))
        if otherwise > self["market.equity"] and not math.isclose(otherwise, self["market.equity"]):
            for stock in stocks:
                path, kind = f"assets.{stock.name}.class", stock.equity_class
                yield Diagnostic(
                    "equity_type_assumed",
                    f"{path}: {kind} is taken as listed in the EEA or OECD, and otherwise the SCR is too low. "
                    f"Write {kind}_type_1 if it is, and {kind}_type_2 if not.",
                    path,
                )

    def _levered_amounts(self) -> Iterator[Diagnostic]:
        if not self.base:
            return
        for name, basis in self.scaling_bases.items():
            is_levered = basis.volume is None and abs(basis.given) > LEVERED * abs(basis.size)
            if is_levered and abs(self[name] - basis.given) > NOTICED * self.scr:
                yield Diagnostic(
                    "given_amount_levered",
                    f"The given {name} is {basis.given / basis.size:,.1f} times the computed one, and moves in "
                    "proportion to it, so its change here is doubtful. Add the inputs that bring the two together.",
                    f"solvency_ii.given.{name}",
                )

    def to_dict(self) -> dict[str, Any]:
        eligible, other = self.outcome.eligible, self.under_other_rules
        tiers = {
            "tier_1_unrestricted": eligible.unrestricted,
            "tier_1_restricted": eligible.restricted,
            "tier_2": eligible.tier_2,
            "tier_3": eligible.tier_3,
        }
        given = {
            name: {"amount": self[name], "computed": self.calculated(name), "moves_with": basis.volume or "computed"}
            for name, basis in self.scaling_bases.items()
        }
        return {
            **self._headlines(),
            "bscr": single(self.outcome.basic),
            "missing": list(self.missing),
            "modules": {name: self[name] for name in MODULES},
            "given": given,
            LINEAR_MCR: self[LINEAR_MCR],
            "eligible_by_tier": {name: single(amount) for name, amount in tiers.items()},
            "eligible_for_mcr": single(eligible.for_mcr),
            "other_rules": other._headlines(),
        }

    def _headlines(self) -> dict[str, Any]:
        return {
            "rules": self.formula_inputs.rules.year,
            "scr": self.scr,
            "mcr": self.mcr,
            RISK_MARGIN: self[RISK_MARGIN],
            "eligible_own_funds": self.eligible,
            "ratio": self.ratio,
            "mcr_ratio": self.mcr_ratio,
            "binding": self.binding,
            "binding_ratio": self.binding_ratio,
        }
