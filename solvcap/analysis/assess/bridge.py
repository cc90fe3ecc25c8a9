"""The bridge from the SCR to the simulated capital, in steps that add up."""

import math
from collections.abc import Iterator

from solvcap.analysis.explanations import Bridge, BridgeStep, StandAlone
from solvcap.analysis.results import Assessment
from solvcap.market.factors import Risk
from solvcap.measures.figures import Figure, independent_sum
from solvcap.measures.sampled_loss import SampledLoss
from solvcap.solvency_ii import tree
from solvcap.solvency_ii.formula import UNDERWRITING
from solvcap.solvency_ii.statement import Statement, single

# These simulated risks are compared with one charge of the formula. Any other has a separate step.
SIMULATED = {
    "interest_rate": (Risk.INTEREST_RATE,),
    "spread": (Risk.SPREAD, Risk.DEFAULT, Risk.BOND_RETURN),
    "counterparty": (Risk.REINSURER_DEFAULT,),
}
LEAVES = {
    "interest_rate": "market.interest",
    **{part: f"market.{part}" for part in ("equity", "property", "spread", "currency", "concentration")},
    "counterparty": "default.type_1",
    "receivables": "default.type_2",
}
NOTHING = Figure(0.0, 0.0, (0.0, 0.0))


def bridge(result: Assessment, statement: Statement, sampled: SampledLoss) -> Bridge | None:
    """Returns the bridge to the headline measure, or None unless both it and the expected loss are finite."""
    headline = result.measures[0]
    alone = result.breakdown.stand_alone[0] if result.breakdown else None
    if not (alone and alone.diversification and headline.above_mean):
        return None
    charges = {name: amount for name, amount in _charges(statement) if amount}
    risks = list(_risk_steps(charges, alone))
    before_tax = single(statement.outcome.basic) + statement["operational"]
    steps = [
        *(step for step in risks if step.held_by == "both"),
        BridgeStep("dependence", "both", before_tax - sum(charges.values()), -alone.diversification),
        BridgeStep("expected_profit", "simulation", 0.0, result.credited_loss(headline)),
        BridgeStep("tax", "formula", statement.scr - statement["add_on"] - before_tax, NOTHING),
        *(step for step in risks if step.held_by != "both"),
        BridgeStep("add_on", "formula", statement["add_on"], NOTHING),
    ]
    probability = sampled.exceedance(statement.scr - headline.uncredited_profit)
    return Bridge(headline.measure.label, tuple(s for s in steps if s.formula or s.simulated.value), probability)


def _risk_steps(charges: dict[str, float], alone: StandAlone) -> Iterator[BridgeStep]:
    left = dict(alone.risks)
    for name in dict.fromkeys([*charges, *SIMULATED]):
        figures = [left.pop(risk) for risk in SIMULATED.get(name, (name,)) if risk in left]
        simulated = independent_sum(figures) if figures else NOTHING
        if formula := charges.get(name, 0.0):
            yield BridgeStep(name, "both" if figures else "formula", formula, simulated)
        else:
            yield BridgeStep(name, "simulation", 0.0, simulated)
    for name, figure in left.items():
        yield BridgeStep(name, "simulation", 0.0, figure)


def _charges(statement: Statement) -> Iterator[tuple[str, float]]:
    """Yields each risk's stand-alone charge. A given module is split in the proportions of its calculated charge.

    Health and non-life are uncorrelated, so the same risk in both is the root of the sum of their squares.
    """

    def scale(name: str) -> float:
        return statement[name] / statement.computed(name) if statement.computed(name) else 0.0

    for name, leaf in LEAVES.items():
        yield name, statement[leaf] * scale(leaf.partition(".")[0])
    parts = []
    for module in UNDERWRITING:
        both = f"{module}.premium_reserve"
        premium, reserve = (single(charge) * scale(both) for charge in statement.outcome.risks.alone(module))
        charges = (premium if scale(both) else statement[both], reserve, statement[f"{module}.catastrophe"])
        parts.append([amount * scale(module) for amount in (*charges, statement[f"{module}.lapse"])])
    yield from zip(("premium", "reserve", "catastrophe", "lapse"), map(math.hypot, *parts), strict=True)
    for name in (*tree.BASIC.parts, "intangible", "operational"):
        if not (tree.children(name) and statement.computed(name)):
            yield ("other_default" if name == "default" else name), statement[name]
