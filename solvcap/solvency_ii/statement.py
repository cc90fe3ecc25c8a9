"""The formula's figures for one balance sheet, and their JSON."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from solvcap.arrays import Array
from solvcap.balance_sheet.sheet import Sheet
from solvcap.solvency_ii import tree
from solvcap.solvency_ii.amounts import Amounts
from solvcap.solvency_ii.charges import Anchor
from solvcap.solvency_ii.facts import Facts
from solvcap.solvency_ii.formula import Outcome, evaluate
from solvcap.solvency_ii.gaps import MCR_FLOOR, missing_parts
from solvcap.solvency_ii.rules import RULES
from solvcap.solvency_ii.tree import LINEAR_MCR, MODULES, RISK_MARGIN

MOST_LISTED = 3


def single(amount: Array) -> float:
    return float(amount[0]) + 0.0


@dataclass(frozen=True, eq=False)
class Statement:
    sheet: Sheet
    facts: Facts
    base: "Statement | None" = None  # of a scenario, from which its given amounts move

    @cached_property
    def outcome(self) -> Outcome:
        return evaluate(self.sheet, self.facts, Amounts.today(self.sheet), self.base.anchors if self.base else None)

    @property
    def anchors(self) -> Mapping[str, Anchor]:
        return {name: anchor for name, anchor in self.outcome.charges.anchors.items() if name in self.facts.given}

    def __getitem__(self, name: str) -> float:
        return single(self.outcome.charges[name])

    def computed(self, name: str) -> float:
        return single(self.outcome.charges.computed[name])

    def twin(self, name: str) -> float | None:
        """What a given amount would be if it were computed, where the inputs allow that."""
        lacks = any(tree.is_within(part, name) and not self._is_given_within(part, name) for part in self._lacking)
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
    def rates_fall(self) -> bool:
        """Whether that hurts more than their rise."""
        rise, fall = self.outcome.rate_losses
        return single(fall) > single(rise)

    @cached_property
    def under_other_rules(self) -> "Statement":
        other = next(rules for rules in RULES.values() if rules != self.facts.rules)
        return Statement(self.sheet, replace(self.facts, rules=other), self)

    @cached_property
    def _lacking(self) -> dict[str, list[str]]:
        return missing_parts(self.sheet, self.facts)

    def _is_given_within(self, part: str, name: str) -> bool:
        return any(
            given != name and tree.is_within(given, name) and tree.is_within(part, given) for given in self.facts.given
        )

    @property
    def missing(self) -> dict[str, list[str]]:
        """The parts that lack inputs and that no given amount stands for."""
        given = self.facts.given
        return {
            part: lacking
            for part, lacking in self._lacking.items()
            if not any(
                tree.is_within(part, name) or (part == tree.NATURAL and tree.is_within(name, part)) for name in given
            )
        }

    def warnings(self) -> Iterator[str]:
        for part, lacking in self.missing.items():
            inputs = "; ".join(lacking[:MOST_LISTED]) + ("; and more" if len(lacking) > MOST_LISTED else "")
            if part == MCR_FLOOR:
                yield (
                    f"The MCR has no absolute floor, as that is set in euros. Give {inputs}; or solvency_ii.mcr_floor."
                )
            else:
                yield (
                    f"The SCR is too low: {part} is missing. Give {inputs}; or an amount for it under "
                    "solvency_ii.given."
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
            name: {"amount": self[name], "computed": self.twin(name), "moves_with": anchor.volume or "computed"}
            for name, anchor in self.anchors.items()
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
            "rules": self.facts.rules.year,
            "scr": self.scr,
            "mcr": self.mcr,
            RISK_MARGIN: self[RISK_MARGIN],
            "eligible_own_funds": self.eligible,
            "ratio": self.ratio,
            "mcr_ratio": self.mcr_ratio,
        }
