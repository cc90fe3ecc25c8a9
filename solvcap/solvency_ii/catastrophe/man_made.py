"""Man-made and other catastrophes (Art. 128 to 135)."""

import math
from collections.abc import Mapping
from functools import partial

import numpy as np

from solvcap.balance_sheet.known_claims import KnownClaims
from solvcap.solvency_ii.amounts import share, stacked
from solvcap.solvency_ii.catastrophe.book import Book, Part, risks, small_claims, total, worst_risk
from solvcap.solvency_ii.facts import Exposures, LiabilityGroup
from solvcap.underwriting.lines import Line
from solvcap.underwriting.treaties import Per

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


def parts(book: Book) -> dict[str, Part]:
    facts = book.facts
    least_vessel = LEAST_VESSEL * facts.rules.motor_index / facts.euros_per_unit if facts.euros_per_unit else 0.0
    vessels = book.by_line(lambda _, own: own.largest_vessel if (own.largest_vessel or 0) >= least_vessel else None)
    recession = book.by_line(_credit_premium)
    return {
        "motor": Part([[_motor(book)]]),
        "marine": Part([worst_risk(vessels), worst_risk(book.by_line(lambda _, own: own.largest_platform))]),
        "aviation": Part([worst_risk(book.by_line(lambda _, own: own.largest_aircraft))]),
        "fire": Part([worst_risk(book.by_line(lambda _, own: own.largest_fire))]),
        "liability": Part([[_liability(book, group)] for group in LIABILITY], BETWEEN_LIABILITY_GROUPS),
        "credit": Part([[_credit_defaults(book)], [small_claims(recession)]]),
    }


def other(book: Book) -> Part:
    """The five groups of Annex XII. The first two are added before they are aggregated with the rest."""
    groups = (
        (lambda line, own: own.transport_premium if line.segment == "marine_aviation_transport" else None, 1.0),
        (reinsured_transport_premium, OF_REINSURANCE),
        (lambda line, _: line.premium if line.segment == "miscellaneous" else None, OF_MISCELLANEOUS),
        (_other_casualty_premium, OF_REINSURANCE),
        (lambda _, own: own.np_credit_premium, OF_REINSURANCE),
    )
    between = np.eye(len(groups))
    between[:2, :2] = 1
    return Part([[small_claims(book.by_line(premium), multiple)] for premium, multiple in groups], between)


def reinsured_transport_premium(line: Line, own: Exposures) -> float:
    """Annex XII leaves out marine and aviation. With no split, a line that names a vessel or the like is all that."""
    if line.segment != "np_marine_aviation_transport":
        return 0.0
    if own.transport_premium is not None:
        return own.transport_premium
    return 0.0 if own.largest_vessel or own.largest_platform or own.largest_aircraft else line.premium


def _credit_premium(line: Line, own: Exposures) -> float:
    """Without its non-proportional part, which is among the other catastrophes."""
    return max(line.premium - own.np_credit_premium, 0.0) if line.segment == "credit_surety" else 0.0


def claim_count(loss: float, limit: float | None) -> int:
    """The first whole number strictly above the loss in limits. Rounding must not take a whole number below itself."""
    return 1 if limit is None else math.floor(loss / (LIMIT_MARGIN * limit) + 1e-9) + 1


def _motor(book: Book) -> KnownClaims:
    """One accident, which the lines share by their vehicles."""
    high = total(book.by_line(lambda _, own: own.vehicles[0] if own.vehicles else None))
    every = book.by_line(lambda _, own: sum(own.vehicles or ()))
    if not every or not book.facts.euros_per_unit:
        return KnownClaims()
    others = total(every) - high
    counted = high + OF_OTHER_VEHICLES * others + (1 - OF_OTHER_VEHICLES) * np.minimum(others, MOST_FULL_VEHICLES)
    euros = book.facts.rules.motor_index * np.maximum(LEAST_MOTOR_LOSS, MOTOR_LOSS * np.sqrt(counted))
    loss = euros / book.facts.euros_per_unit
    return risks({name: loss * share(vehicles, total(every)) for name, vehicles in every.items()})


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


def _liability(book: Book, name: str) -> KnownClaims:
    """As equal claims, whose number is that of the file's own volumes."""
    lines = list(zip(book.sheet.lines, book.exposures, strict=True))
    limits = [_groups(line, own)[name].limit for line, own in lines if _liability_loss(name, line, own)]
    largest = None if None in limits else max(filter(None, limits), default=None)
    count = claim_count(sum(_liability_loss(name, line, own) for line, own in lines), largest)
    losses = book.by_line(partial(_liability_loss, name))
    return risks(losses, [1 / count] * count) if count <= MOST_CLAIMS else small_claims(losses)


def _credit_defaults(book: Book) -> KnownClaims:
    """The two exposures that cost most net fail in one year."""
    exposures = [
        (line.name, CREDIT_LOST * amount * volume)
        for line, own, volume in zip(book.sheet.lines, book.exposures, book.volumes, strict=True)
        for amount in sorted(own.largest_credits or ())[-2:]
    ]
    if not exposures:
        return KnownClaims()
    worst = np.argsort(-stacked([book.cost(risks(dict([own]))) for own in exposures]), axis=0, kind="stable")[:2]
    owners = np.array([name for name, _ in exposures])[worst]
    losses = np.take_along_axis(stacked([loss for _, loss in exposures]), worst, axis=0)
    return KnownClaims({str(name): losses * (owners == name) for name in np.unique(owners)}, Per.RISK)
