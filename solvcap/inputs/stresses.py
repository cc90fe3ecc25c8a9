"""The stresses of a run: the file's, those of flags, or else the sensitivities that insurers publish."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from solvcap.balance_sheet.sheet import Sheet
from solvcap.balance_sheet.stress import StressEvent, at_volume, stressed
from solvcap.errors import Fault, InputError, as_called, rounded
from solvcap.inputs.document import Document, as_list, flow_yaml, fold, plain
from solvcap.inputs.portfolio import Portfolio
from solvcap.inputs.schema.faults import validate
from solvcap.inputs.schema.stresses import StressSpec
from solvcap.market.factors import CLAIMS_INFLATION, EXCHANGE_RATE, FACTOR_TYPES
from solvcap.solvency_ii.statement import Statement
from solvcap.solvency_ii.volumes import Growth
from solvcap.underwriting.treaties import Per

MOST_STRESSES = 100
LARGEST_CLAIM_RATE = 1 / 200
PAIR = r"\s*([^=]+?)\s*=\s*([^=,]*?)\s*(?:,|$)"


@dataclass(frozen=True)
class Stress:
    spec: StressSpec
    event: StressEvent

    @property
    def name(self) -> str:
        return self.spec.name

    @property
    def definition(self) -> dict[str, Any]:
        return self.spec.model_dump(exclude_none=True, exclude={"name"})


@dataclass(frozen=True, eq=False, kw_only=True)
class StressedPortfolio(Portfolio):
    loss: float  # what the stress has cost, before tax
    volume: float  # next year's business, over the file's
    unscaled: Sheet  # at the file's volume, as the formula's exposures are

    @cached_property
    def solvency(self) -> Statement | None:
        if not (self.formula_inputs and self.base):
            return None
        return Statement(self.unscaled, self.formula_inputs, self.base.solvency, Growth(self.volume))


def stressed_portfolio(base: Portfolio, event: StressEvent) -> StressedPortfolio:
    """The base's treaties must have their premiums, which a stress leaves as they were agreed."""
    after, volume = base.with_sheet(stressed(base.sheet, event)), 1 + event.volume
    parts = {item.name: getattr(after, item.name) for item in fields(Portfolio)}
    parts |= {"base": base, "sheet": at_volume(after.sheet, volume)}
    loss = base.sheet.own_funds - after.sheet.own_funds
    return StressedPortfolio(**parts, loss=loss, volume=volume, unscaled=after.sheet)


def has_stresses(portfolio: Portfolio) -> bool:
    return bool(portfolio.spec.stresses or any(_published(portfolio.sheet)))


def gather_stresses(portfolio: Portfolio, shocks: Any) -> list[Stress]:
    """Returns the stresses of one or many `shocks`, which are texts like rates=1%,equity=-20%, or mappings."""
    specs = [*portfolio.spec.stresses, *(_read(portfolio, item) for item in as_list(shocks))]
    specs = specs or [StressSpec.model_validate(entry) for entry in _published(portfolio.sheet)]
    if not specs:
        raise InputError(
            as_called("The portfolio has nothing that the usual stresses move. Give --shock, or list stresses.")
        )
    if len(specs) > MOST_STRESSES:
        raise InputError(f"There are more than the limit of {MOST_STRESSES} stresses; ask for fewer.")
    return [Stress(spec, spec.build(portfolio.sheet)) for spec in specs]


def _read(portfolio: Portfolio, item: Any) -> StressSpec:
    if isinstance(item, Mapping):
        entry = plain(item)
        entry.setdefault("name", flow_yaml(entry)[1:-1][:200] or "No shock")
    elif isinstance(item, str) and re.fullmatch(f"(?>{PAIR})+", item):
        entry = {"name": " ".join(item.split())[:200], **_nested(re.findall(PAIR, item), item)}
    else:
        raise InputError(Fault(f"'{item}' does not have the form rates=1%,equity=-20%; write it so", "shock"))
    try:
        spec = validate(StressSpec, Document(entry))
    except InputError as error:
        raise InputError(*(replace(fault, field=f"shock {fault.field}") for fault in error.faults)) from None
    unknown = spec.unknown_names(*portfolio.spec.names_to_stress)
    if faults := [Fault(text, f"shock {place[0]}") for place, text in unknown]:
        raise InputError(*faults)
    return spec


def _nested(pairs: list[tuple[str, str]], item: str) -> dict[str, Any]:
    """Returns a flag's shock as a file has it, so that claim.Property=250 gives {claim: {Property: 250}}."""
    entry: dict[str, Any] = {}
    for path, value in pairs:
        key, _, name = path.partition(".")
        key = fold(key)
        earlier = entry.get(key)
        if key == "default":
            entry.setdefault(key, []).append(value)
        elif key in ("claim", "currency") and not name:
            raise InputError(Fault(f"needs a name; write it like {key}.NAME={value}", f"shock {key}"))
        elif earlier is not None and not (name and isinstance(earlier, dict) and name not in earlier):
            raise InputError(Fault(f"'{path}' is given twice in '{item}'; keep one", "shock"))
        else:
            entry[key] = {**(earlier or {}), name: value} if name else value
    return entry


def _published(sheet: Sheet) -> Iterator[dict[str, Any]]:
    """Yields the usual stresses of each type of factor that the insurer is exposed to, and then a large claim."""
    hurting = {name: -1 if net > 0 else 1 for name, net in sheet.currency_positions.items() if net}
    for factor_type in FACTOR_TYPES.values():
        is_exposed = any(position.quantity for position in sheet.feeling(factor_type))
        if factor_type is CLAIMS_INFLATION:
            is_exposed |= any(line.inflation_sensitivity and line.has_claims for line in sheet.lines)
        for name, size in factor_type.usual_stresses.items():
            if factor_type is EXCHANGE_RATE and hurting:
                yield {"name": name, factor_type.key: {currency: sign * size for currency, sign in hurting.items()}}
            elif factor_type is not EXCHANGE_RATE and is_exposed:
                yield {"name": name, factor_type.key: size}
    if claim := _largest_claim(sheet):
        yield {"name": "The largest claim of 200 years", **claim}
    if sheet.can_lose_to_reinsurers:
        name = max(sheet.panel.reinsurers, key=lambda reinsurer: reinsurer.unpaid).name
        if claim:
            yield {"name": "The largest reinsurer fails after that claim", "default": name, **claim}
        else:
            yield {"name": "The largest reinsurer fails", "default": name}


def _largest_claim(sheet: Sheet) -> dict[str, Any]:
    """Returns the largest loss among any one line's claims, or the events that lines share, as a stress's keys."""
    events = {line.name: line.events for line in sheet.lines if line.events}
    candidates: list[tuple[Per, dict[str, float]]] = []
    for line in sheet.lines:
        if claims := line.collective:
            share = min(LARGEST_CLAIM_RATE / claims.frequency.expected, 0.5)
            candidates.append((Per.RISK, {line.name: float(claims.severity.at_survival(np.array([share]))[0])}))
        if line.events:
            shared = {name: table for name, table in events.items() if table.occurrences == line.events.occurrences}
            candidates.append(
                (Per.EVENT, {name: table.loss_at_rate(LARGEST_CLAIM_RATE) for name, table in shared.items()})
            )
    per, largest = max(candidates, key=lambda pair: sum(pair[1].values()), default=(Per.EVENT, {}))
    claim = {name: float(rounded(amount, 3).replace(",", "")) for name, amount in largest.items() if amount > 0}
    kind_matters = not all(layer.sees(kind) for layer in sheet.layers for kind in Per)
    return {"claim": claim, **({"per": per.value} if kind_matters else {})} if claim else {}
