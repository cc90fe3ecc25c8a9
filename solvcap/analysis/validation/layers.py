"""Warnings about which losses an excess-of-loss layer sees: single claims, events, or both."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from solvcap.balance_sheet.stress import stressed
from solvcap.diagnostics import Diagnostic
from solvcap.errors import rounded
from solvcap.inputs.portfolio import Portfolio
from solvcap.inputs.stresses import Stress
from solvcap.solvency_ii.catastrophe.parts import kinds_of_loss
from solvcap.underwriting.treaties import ExcessOfLoss, Per

LOSSES = {Per.RISK: "single claims", Per.EVENT: "events", None: "single claims or events"}


def layer_warnings(portfolio: Portfolio) -> Iterator[Diagnostic]:
    sheet = portfolio.sheet
    layers = [(f"lines.{ln.name}.reinsurance", layer, [ln.name]) for ln in sheet.lines for layer in ln.programme.layers]
    for cover in sheet.covers:
        layers += [("reinsurance", cover.treaty, list(cover.lines))] if isinstance(cover.treaty, ExcessOfLoss) else []
    kinds = kinds_of_loss(sheet, portfolio.formula_inputs) if layers else {}
    for path, layer, names in layers:
        met = {kind for name in names for kind in kinds[name]}
        simulated = {kind for line in sheet.lines if line.name in names for kind in line.kinds_of_loss}
        start = f"{path}: the layer {layer.name}"
        if layer.per is None and len(met) > 1:
            yield Diagnostic(
                "layer_sees_claims_and_events",
                f"{start} pays on single claims and on whole catastrophes alike, which few treaties do. "
                "Add per: risk or per: event.",
                path,
            )
        if any(map(layer.sees, simulated)):
            continue
        if not any(map(layer.sees, met)):
            yield Diagnostic(
                "unused_layer",
                f"{start} recovers nothing: it is per {layer.per}, and there are no {LOSSES[layer.per]} for it to see. "
                "Add some, or change its per.",
                path,
            )
        elif layer.price or layer.quote:
            yield Diagnostic(
                "layer_priced_at_nothing",
                f"{start} lowers the SCR for free: its premium is a rule, and no {LOSSES[layer.per]} are simulated to "
                "price it by. Add some, or give the premium as an amount.",
                path,
            )
        else:
            yield Diagnostic(
                "layer_in_formula_only",
                f"{start} recovers on the formula's catastrophes alone. No {LOSSES[layer.per]} are simulated, so there "
                "its premium is all cost, and the simulated capital lacks those losses. Add some if you use that.",
                path,
            )


def claim_warnings(portfolio: Portfolio, stresses: Sequence[Stress]) -> Iterator[Diagnostic]:
    """Warns of each stress whose claim may be one risk or an event, where the choice changes its net cost."""
    kinds = kinds_of_loss(portfolio.sheet, portfolio.formula_inputs)
    for stress in stresses:
        hit = [kinds[name] for name, amount in stress.event.claim.items() if amount]
        if stress.spec.per or hit != [set(Per)]:
            continue
        taken, other = stress.event.per, next(kind for kind in Per if kind != stress.event.per)
        as_taken, otherwise = (
            stressed(portfolio.sheet, replace(stress.event, per=kind)).own_funds for kind in (taken, other)
        )
        if not math.isclose(as_taken, otherwise):
            yield Diagnostic(
                "claim_of_either_kind",
                f"{stress.name}: the claim is taken as per {taken}. As per {other} it would cost "
                f"{rounded(abs(as_taken - otherwise), 3)} {'more' if otherwise < as_taken else 'less'}. "
                "Say which it is, by per: risk or per: event.",
                "stresses",
            )
