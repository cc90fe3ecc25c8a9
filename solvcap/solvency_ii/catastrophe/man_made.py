"""Man-made and other catastrophes (Art. 128 to 135)."""

import math
from collections.abc import Mapping
from functools import partial

import numpy as np

from solvcap.arrays import share, stacked
from solvcap.balance_sheet.known_claims import KnownClaims
from solvcap.solvency_ii.catastrophe.book import Book, Part, risks, small_claims, total, worst_risk
from solvcap.solvency_ii.inputs import CatastropheExposures, LiabilityGroup
from solvcap.underwriting.lines import Line
from solvcap.underwriting.treaties import Per

# These amounts are in euros (Art. 129).
LEAST_MOTOR_LOSS, MOTOR_LOSS = 6e6, 50_000
MOST_FULL_VEHICLES, OF_OTHER_VEHICLES = 20_000, 0.05
# This amount is in euros (Art. 130).
LEAST_VESSEL = 250_000
# Annex XI: each group's loss as a multiple of its premium, and their correlations.
LIABILITY = {"professional": 1.0, "employers": 1.6, "directors_officers": 1.6, "general": 1.0, "non_proportional": 2.1}
BETWEEN_LIABILITY_GROUPS = (
    np.array([[4, 0, 2, 1, 2], [0, 4, 0, 1, 2], [2, 0, 4, 1, 2], [1, 1, 1, 4, 2], [2, 2, 2, 2, 4]]) / 4
)
LIMIT_MARGIN = 1.15
# More claims than this are taken as small ones.
MOST_CLAIMS = 2000
CREDIT_LGD = 0.1
# These are multiples of the premium (Annex XII).
OF_REINSURANCE, OF_MISCELLANEOUS = 2.5, 0.4


def parts(book: Book) -> dict[str, Part]:
    inputs = book.formula_inputs
    least_vessel = LEAST_VESSEL * inputs.rules.motor_index / inputs.euros_per_unit if inputs.euros_per_unit else 0.0
    vessels = book.by_line(
        lambda _, exposure: exposure.largest_vessel if (exposure.largest_vessel or 0) >= least_vessel else None
    )
    recession = book.by_line(_credit_premium)
    return {
        "motor": Part([[_motor(book)]]),
        "marine": Part([worst_risk(vessels), worst_risk(book.by_line(lambda _, exposure: exposure.largest_platform))]),
        "aviation": Part([worst_risk(book.by_line(lambda _, exposure: exposure.largest_aircraft))]),
        "fire": Part([worst_risk(book.by_line(lambda _, exposure: exposure.largest_fire))]),
        "liability": Part([[_liability(book, group)] for group in LIABILITY], BETWEEN_LIABILITY_GROUPS),
        "credit": Part([[_credit_defaults(book)], [small_claims(recession)]]),
    }


def other(book: Book) -> Part:
    """Returns the five groups of Annex XII. The first two are added before they are aggregated (Art. 135)."""
    groups = (
        (
            lambda line, exposure: exposure.transport_premium if line.segment == "marine_aviation_transport" else None,
            1.0,
        ),
        (reinsured_transport_premium, OF_REINSURANCE),
        (lambda line, _: line.premium if line.segment == "miscellaneous" else None, OF_MISCELLANEOUS),
        (_other_casualty_premium, OF_REINSURANCE),
        (lambda _, exposure: exposure.np_credit_premium, OF_REINSURANCE),
    )
    between = np.eye(len(groups))
    between[:2, :2] = 1
    return Part([[small_claims(book.by_line(premium), multiple)] for premium, multiple in groups], between)


def reinsured_transport_premium(line: Line, exposure: CatastropheExposures) -> float:
    """Annex XII leaves out marine and aviation. With no split, a line that names a vessel or the like is all that."""
    if line.segment != "np_marine_aviation_transport":
        return 0.0
    if exposure.transport_premium is not None:
        return exposure.transport_premium
    return 0.0 if exposure.largest_vessel or exposure.largest_platform or exposure.largest_aircraft else line.premium


def _credit_premium(line: Line, exposure: CatastropheExposures) -> float:
    """Returns the premium without its non-proportional part, which is among the other catastrophes."""
    return max(line.premium - exposure.np_credit_premium, 0.0) if line.segment == "credit_surety" else 0.0


def claim_count(loss: float, limit: float | None) -> int:
    """Returns the first whole number strictly above the loss in limits, whatever the rounding (Art. 133)."""
    return 1 if limit is None else math.floor(loss / (LIMIT_MARGIN * limit) + 1e-9) + 1


def _motor(book: Book) -> KnownClaims:
    """Returns one accident of max(6m, 50,000 √vehicles) euros, which the lines share by vehicles (Art. 129)."""
    high = total(book.by_line(lambda _, exposure: exposure.vehicles[0] if exposure.vehicles else None))
    every = book.by_line(lambda _, exposure: sum(exposure.vehicles or ()))
    if not every or not book.formula_inputs.euros_per_unit:
        return KnownClaims()
    others = total(every) - high
    counted = high + OF_OTHER_VEHICLES * others + (1 - OF_OTHER_VEHICLES) * np.minimum(others, MOST_FULL_VEHICLES)
    euros = book.formula_inputs.rules.motor_index * np.maximum(LEAST_MOTOR_LOSS, MOTOR_LOSS * np.sqrt(counted))
    loss = euros / book.formula_inputs.euros_per_unit
    return risks({name: loss * share(vehicles, total(every)) for name, vehicles in every.items()})


def _groups(line: Line, exposure: CatastropheExposures) -> Mapping[str, LiabilityGroup]:
    if exposure.liability is None and line.segment == "general_liability":
        return {"general": LiabilityGroup(1.0, None)}
    return exposure.liability or {}


def _other_casualty_premium(line: Line, exposure: CatastropheExposures) -> float:
    """Returns the premium of non-proportional casualty that is in no liability group."""
    if line.segment != "np_casualty":
        return 0.0
    in_groups = sum(group.share for group in (exposure.liability or {}).values())
    return line.premium * (1 - min(in_groups, 1.0))


def _liability_loss(name: str, line: Line, exposure: CatastropheExposures) -> float:
    group = _groups(line, exposure).get(name)
    return LIABILITY[name] * group.share * line.premium if group else 0.0


def _liability(book: Book, name: str) -> KnownClaims:
    """Returns a group's loss as equal claims, whose number is that of the file's own volumes (Art. 133)."""
    lines = list(zip(book.sheet.lines, book.exposures, strict=True))
    limits = [_groups(line, exposure)[name].limit for line, exposure in lines if _liability_loss(name, line, exposure)]
    largest = None if None in limits else max(filter(None, limits), default=None)
    count = claim_count(sum(_liability_loss(name, line, exposure) for line, exposure in lines), largest)
    losses = book.by_line(partial(_liability_loss, name))
    return risks(losses, [1 / count] * count) if count <= MOST_CLAIMS else small_claims(losses)


def _credit_defaults(book: Book) -> KnownClaims:
    """Returns a year in which the two exposures that cost most net each lose 10% (Art. 134)."""
    exposures = [
        (line.name, CREDIT_LGD * amount * volume)
        for line, exposure, volume in zip(book.sheet.lines, book.exposures, book.volumes, strict=True)
        for amount in sorted(exposure.largest_credits or ())[-2:]
    ]
    if not exposures:
        return KnownClaims()
    worst = np.argsort(-stacked([book.cost(risks(dict([exposure]))) for exposure in exposures]), axis=0, kind="stable")[
        :2
    ]
    owners = np.array([name for name, _ in exposures])[worst]
    losses = np.take_along_axis(stacked([loss for _, loss in exposures]), worst, axis=0)
    return KnownClaims({str(name): losses * (owners == name) for name in np.unique(owners)}, Per.RISK)
