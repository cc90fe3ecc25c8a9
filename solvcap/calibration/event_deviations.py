"""The columns of an event loss table that give its secondary uncertainty."""

import re
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from solvcap.arrays import Array
from solvcap.tables import roles
from solvcap.tables.grid import lines_of
from solvcap.tables.table import Table
from solvcap.underwriting.secondary_uncertainty import Deviations

DEVIATION = r"\b(sd|cv|co ?v|std|sigma|variance|sdi|sdc)\b|st? ?d? ?dev|deviation|abweichung|cart type|^sd ?loss"
INDEPENDENT, CORRELATED = r"indep|uncorrel|dev ?i\b|\b(sd|std) ?i\b", r"\bcorr|dev ?c\b|\b(sd|std) ?c\b"
RELATIVE, SQUARED = r"\b(cv|co ?v)\b", r"variance"
EXPOSURE = r"exposure|\bexp ?val|insured value|sum insured|\btiv\b|^max(imum)?( loss)?$"
PERSPECTIVE = re.compile(r"gross|\bnet\b|ground")
ROUNDING = 1 + 1e-6


@dataclass(frozen=True)
class DeviationsRequest:
    secondary_uncertainty: bool
    deviation_column: str | None
    independent_column: str | None
    correlated_column: str | None
    exposure_column: str | None
    scale: float


def read_deviations(
    table: Table, request: DeviationsRequest, loss: int, taken: Collection[int | None]
) -> Deviations | None:
    if not request.secondary_uncertainty:
        table.grid.note("each event costs its mean")
        return None
    found = [k for k in roles.headed(table, DEVIATION, taken) if table.is_numeric(k)]
    if (parts := _parts(table, request, loss, found)) is None:
        return None
    means = table.amounts(loss)
    independent, correlated = (_deviations(table, column, means) for column in parts)
    if (whole := _whole(table, request, parts, found)) is not None:
        rest = np.maximum(_deviations(table, whole, means) - independent - correlated, 0)
        independent, correlated = (independent, rest) if parts[1] is None else (rest, correlated)
        table.note_use(**{"total deviations": whole})
    if not (independent + correlated).any():
        return None
    exposure = _exposure_column(table, request.exposure_column, [*taken, *found])
    table.note_use(**{"independent deviations": parts[0], "deviations": parts[1], "exposures": exposure})
    exposures = np.full(len(means), np.inf)
    if exposure is not None:
        given = table.numbers(exposure, allow_missing=True)
        exposures = np.where(np.nan_to_num(given) != 0, given, np.inf)
        fix = f"correct it, or give {table.grid.option('exposure_column', roles.NO_COLUMN)}"
        table.refuse(exposures * ROUNDING < means, exposure, f"is below the event's mean loss; {fix}")
    deviations = Deviations(*(request.scale * column for column in (independent, correlated, exposures)))
    _warn_of_cuts(table, deviations, request.scale * means)
    table.grid.note(f"each occurrence is {'gamma' if exposure is None else 'beta'} distributed")
    return deviations


def _parts(table: Table, request: DeviationsRequest, loss: int, found: list[int]) -> tuple[int | None, ...] | None:
    """The columns of the independent and of the correlated deviations. A sole total counts as correlated."""
    asked = (request.independent_column, request.correlated_column or request.deviation_column)
    if any(asked):
        return tuple(None if name in (None, roles.NO_COLUMN) else table.named(str(name)) for name in asked)
    own = set(PERSPECTIVE.findall(roles.words(table.names[loss])))
    fitting = [k for k in found if set(PERSPECTIVE.findall(roles.words(table.names[k]))) <= own]
    independent, correlated, derived = (
        [k for k in roles.headed(table, pattern) if k in fitting]
        for pattern in (INDEPENDENT, CORRELATED, f"{RELATIVE}|{SQUARED}")
    )
    if not (independent or correlated):
        correlated = [k for k in fitting if k not in derived] or derived
    if fitting and max(len(independent), len(correlated)) == 1:
        return next(iter(independent), None), next(iter(correlated), None)
    if found:
        table.grid.warn(
            "deviations_not_used",
            f"It is unclear whether {table.titles(found)} belongs to the losses in {table.title(loss)}, so each event "
            f"costs its mean and capital is too low. Name one with {table.grid.option('deviation_column', 'NAME')}.",
        )
    return None


def _whole(table: Table, request: DeviationsRequest, parts: tuple[int | None, ...], found: list[int]) -> int | None:
    """The column of the total, where it stands beside only one of its two parts."""
    named = roles.headed(table, f"{INDEPENDENT}|{CORRELATED}")
    if request.independent_column or request.correlated_column or None not in parts or set(named).isdisjoint(parts):
        return None
    plain = [k for k in found if k not in named and not PERSPECTIVE.search(roles.words(table.names[k]))]
    return next(iter([k for k in plain if k in roles.headed(table, "total|gesamt")] or plain), None)


def _deviations(table: Table, column: int | None, means: Array) -> Array:
    if column is None:
        return np.zeros(len(means))
    values = np.nan_to_num(table.numbers(column, allow_missing=True))
    table.refuse(
        values < 0, column, f"is negative; correct it, or give {table.grid.option('secondary_uncertainty', 'false')}"
    )
    if column in roles.headed(table, RELATIVE):
        return values * means / (100 if "percent" in roles.words(table.names[column]) and values.max() > 5 else 1)
    return np.sqrt(values) if column in roles.headed(table, SQUARED) else values


def _exposure_column(table: Table, asked: str | None, taken: Collection[int | None]) -> int | None:
    role = roles.Role("exposures", "exposure_column", (EXPOSURE,), unlike=r"count|number|date")
    return roles.optional(table, role, asked, taken)


def _warn_of_cuts(table: Table, deviations: Deviations, means: Array) -> None:
    is_cut = (means > 0) & (deviations.variances(means) < (deviations.independent + deviations.correlated) ** 2)
    if is_cut.any():
        table.grid.warn(
            "deviations_cut",
            f"The events on {lines_of([table.rows[row] for row in np.flatnonzero(is_cut)])} vary more than their "
            "exposure allows, and are given nearly the most that it does. Check the deviations and exposures.",
        )
