"""Man-made and other catastrophes (Art. 128 to 135)."""

import math
from collections.abc import Mapping
from functools import partial

import numpy as np

from solvcap.arrays import Array
from solvcap.balance_sheet.lines import Line
from solvcap.solvency_ii.amounts import share, stacked
from solvcap.solvency_ii.catastrophe.book import Book, total
from solvcap.solvency_ii.facts import Exposures, LiabilityGroup
from solvcap.solvency_ii.tree import aggregated, root_of_squares

LEAST_MOTOR_LOSS, MOTOR_LOSS = 6e6, 50_000  # in euros
MOST_FULL_VEHICLES, OF_OTHER_VEHICLES = 20_000, 0.05
LEAST_VESSEL = 250_000  # in euros
# Annex XI: each group's loss as a multiple of its premium, and their correlations.
LIABILITY = {"professional": 1.0, "employers": 1.6, "directors_officers": 1.6, "general": 1.0, "non_proportional": 2.1}
BETWEEN_LIABILITY_GROUPS = (
    np.array([[4, 0, 2, 1, 2], [0, 4, 0, 1, 2], [2, 0, 4, 1, 2], [1, 1, 1, 4, 2], [2, 2, 2, 2, 4]]) / 4
)
LIMIT_MARGIN = 1.15
MOST_CLAIMS = 2000  # more are taken as small claims
CREDIT_LOST = 0.1
OF_REINSURANCE, OF_MISCELLANEOUS = 2.5, 0.4  # Annex XII


def charges(book: Book) -> dict[str, Array]:
    facts = book.facts
    least_vessel = LEAST_VESSEL * facts.rules.motor_index / facts.euros_per_unit if facts.euros_per_unit else 0.0
    vessels = book.by_line(lambda _, own: own.largest_vessel if (own.largest_vessel or 0) >= least_vessel else None)
    return {
        "motor": _motor(book),
        "marine": np.hypot(book.worst(vessels), book.worst(book.by_line(lambda _, own: own.largest_platform))),
        "aviation": book.worst(book.by_line(lambda _, own: own.largest_aircraft)),
        "fire": book.worst(book.by_line(lambda _, own: own.largest_fire)),
        "liability": aggregated(stacked([_liability(book, group) for group in LIABILITY]), BETWEEN_LIABILITY_GROUPS),
        "credit": _credit(book),
    }


def other(book: Book) -> Array:
    transport = book.small_claims(book.by_line(lambda _, own: own.transport_premium))
    casualty = book.by_line(_other_casualty_premium)
    return root_of_squares(
        transport + book.small_claims(book.premiums("np_marine_aviation_transport"), OF_REINSURANCE),
        book.small_claims(book.premiums("miscellaneous"), OF_MISCELLANEOUS),
        book.small_claims(casualty, OF_REINSURANCE),
        book.small_claims(book.by_line(lambda _, own: own.np_credit_premium), OF_REINSURANCE),
    )


def claim_count(loss: float, limit: float | None) -> int:
    """The first whole number strictly above the loss in limits. Rounding must not take a whole number below itself."""
    return 1 if limit is None else math.floor(loss / (LIMIT_MARGIN * limit) + 1e-9) + 1


def _motor(book: Book) -> Array:
    """One accident, which the lines share by their vehicles."""
    high = book.by_line(lambda _, own: own.vehicles[0] if own.vehicles else None)
    every = book.by_line(lambda _, own: sum(own.vehicles or ()))
    if not every or not book.facts.euros_per_unit:
        return np.zeros(1)
    others = total(every) - total(high)
    fully_counted = np.minimum(others, MOST_FULL_VEHICLES)
    counted = total(high) + OF_OTHER_VEHICLES * others + (1 - OF_OTHER_VEHICLES) * fully_counted
    euros = book.facts.rules.motor_index * np.maximum(LEAST_MOTOR_LOSS, MOTOR_LOSS * np.sqrt(counted))
    loss = euros / book.facts.euros_per_unit
    return book.events({name: loss * share(vehicles, total(every)) for name, vehicles in every.items()})


def _groups(line: Line, own: Exposures) -> Mapping[str, LiabilityGroup]:
    if own.liability is None and line.segment == "general_liability":
        return {"general": LiabilityGroup(1.0, None)}
    return own.liability or {}


def _other_casualty_premium(line: Line, own: Exposures) -> float:
    """That of non-proportional casualty which is in no liability group."""
    if line.segment != "np_casualty":
        return 0.0
    in_groups = sum(group.share for group in (own.liability or {}).values())
    return line.premium * (1 - min(in_groups, 1.0))


def _liability_loss(name: str, line: Line, own: Exposures) -> float:
    group = _groups(line, own).get(name)
    return LIABILITY[name] * group.share * line.premium if group else 0.0


def _liability(book: Book, name: str) -> Array:
    """As equal claims, whose number is that of the file's own volumes."""
    lines = list(zip(book.sheet.lines, book.exposures, strict=True))
    limits = [_groups(line, own)[name].limit for line, own in lines if _liability_loss(name, line, own)]
    largest = None if None in limits else max(filter(None, limits), default=None)
    count = claim_count(sum(_liability_loss(name, line, own) for line, own in lines), largest)
    losses = book.by_line(partial(_liability_loss, name))
    return book.events(losses, [1 / count] * count) if count <= MOST_CLAIMS else book.small_claims(losses)


def _credit(book: Book) -> Array:
    """The two exposures that cost most net fail in one year; a recession is apart from that."""
    risks = [
        (line.name, CREDIT_LOST * amount * volume)
        for line, own, volume in zip(book.sheet.lines, book.exposures, book.volumes, strict=True)
        for amount in sorted(own.largest_credits or ())[-2:]
    ]
    worst = sorted(risks, key=lambda risk: -book.events(dict([risk])).mean())[:2]
    claims = {name: np.array([loss * (owner == name) for owner, loss in worst]) for name, _ in worst}
    return np.hypot(book.cost(claims, {}), book.small_claims(book.premiums("credit_surety")))
