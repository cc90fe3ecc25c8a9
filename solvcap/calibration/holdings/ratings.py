"""The credit quality step of each bond in a holdings file, which may have several columns of ratings."""

import re
from collections.abc import Collection, Sequence
from functools import partial

import numpy as np

from solvcap.arrays import Array
from solvcap.calibration.holdings.columns import (
    are_blank,
    distinct,
    first_filled,
    is_mostly,
    known_by_cells,
    note_use,
    read,
    warn_of_unknown_heading,
)
from solvcap.calibration.holdings.templates import Listing
from solvcap.calibration.ratings import AM_BEST, credit_step, second_best
from solvcap.instruments.base import UNRATED
from solvcap.tables import roles
from solvcap.tables.layout import words
from solvcap.tables.roles import Role
from solvcap.tables.table import Table

AGENCIES = (
    r"\b(s p|sp|snp|s and p)\b|standard (and )?poor", r"moody|\bmdy", "fitch", "dbrs|morningstar", r"\bscope\b",
    "kbra|kroll", r"\bjcr\b", AM_BEST, "^rating 1$", "^rating 2$", "^rating 3$",
)  # fmt: skip
SECOND_HAND = r"\b(issuer|obligor|counterparty|parent|internal|implied)\b"
RATING = Role(
    "ratings",
    "rating_column",
    (
        r"^cqs$|credit quality step",
        r"^(current |latest )?(credit |composite |average |external |second best )?rating$|credit quality",
        rf"^(?!.*{SECOND_HAND}).*({'|'.join(AGENCIES)})",
        rf"^(?!.*{SECOND_HAND}).*(rating|bonit|\b(cqs|rtg)\b|composite|notation)",
        rf"rating|bonit|\b(cqs|rtg)\b|{'|'.join(AGENCIES)}",
    ),
    unlike=r"\bdate|outlook|source|esg|sustainab|climate|short|\bst\b|underlying",
    holds="anything",
)
SAYS_RATING = r"rating|bonit|\bcqs\b|credit quality"
# These are ratings of another day, of another debtor or on another scale.
NOT_THE_BONDS = (
    r"purchase|acqui|initial|origina|inception|\bat issu|prior|previous|\b(prev|old|opening)\b|kauf|erwerb|achat"
    r"|last (year|month|quarter)|country|sovereign|\b(min|minimum|limit|target|stressed|naic|score)\b"
)
# Under an unknown heading, a lone A or B1 may be a class or a code.
UNMISTAKABLE = re.compile(r"(?i)\b(aaa?|bbb?|baa|ccc|caa)[1-3hl]?\b|\bba[1-3]\b|\b[ab][-+](?!\w)|cqs|step")
NO_STEP = r"9(\.0+)?"  # The templates write this in place of a credit quality step.


def steps(listing: Listing, asked: str | None, besides: Collection[int | None]) -> Array | None:
    """Returns each row's credit quality step, and None in a blank one. A template's rating stands in for its step."""
    table, named = listing.table, roles.asked_for(listing.table, asked) if asked else listing.filled("step", "rating")
    choices = [[column] for column in named] if asked or named else _choices(listing, besides)
    if not (used := [column for columns in choices for column in columns]):
        return None
    note_use(table, RATING, used)
    found = first_filled([_steps_in(listing, columns) for columns in choices])
    for column in used:
        texts, parsed = read(table, column), read(table, column, partial(_step, listing, column))
        # One agency's unknown rating might have been the second best.
        is_unknown = texts.astype(bool) & are_blank(parsed) & (are_blank(found) | (len(choices[0]) > 1))
        if is_unknown.any():
            table.warn(
                "unknown_rating",
                f"The ratings on {table.lines(is_unknown)}, such as '{texts[is_unknown][0]}', are on no known scale, "
                "and count as unrated. Write them like AA-, Baa2 or a step from 0 to 6.",
            )
            found[is_unknown & are_blank(found)] = UNRATED
    return found


def _choices(listing: Listing, besides: Collection[int | None]) -> list[list[int]]:
    """Returns the columns to read, in groups. A later group serves the rows that the earlier ones leave blank."""
    table = listing.table
    ranked, unheaded, unsuitable = _candidates(table, besides)
    if unsuitable and not ranked:
        cause = "may not hold the bonds' credit ratings of today"
        raise table.ask(cause, unsuitable[0], RATING.option, "NAME", roles.NO_COLUMN)
    if not ranked and not unheaded:
        return []
    best, *rest = [*ranked, unheaded]
    agencies = [table.headed(agency) for agency in AGENCIES]
    by_agency = [group for columns in agencies if (group := [k for k in best if k in columns])]
    equals = by_agency if sum(map(len, by_agency)) == len(best) else [best]
    for first, *others in equals:
        if rivals := _differing(listing, _steps_in(listing, [first]), others):
            raise roles.ambiguous(table, RATING, [first, *rivals])
    choices = [[group[0] for group in equals], *([k] for group in equals for k in group[1:])]
    if not ranked:
        warn_of_unknown_heading(table, RATING, best)
    # Where a file has its own rating beside the agencies', it has already chosen among them.
    others = [k for rank in rest for k in rank if by_agency or not any(k in columns for columns in agencies)]
    if table.says(best[0], RATING.headings[0]) and ranked[1:] and None in _steps_in(listing, best):
        choices += _choices(listing, [*besides, *best])
    if rivals := _differing(listing, _steps_in(listing, choices[0]), others):
        roles.warn_of_choice(table, RATING, choices[0], rivals)
    return choices


def _candidates(table: Table, besides: Collection[int | None]) -> tuple[list[list[int]], list[int], list[int]]:
    """Returns the columns headed as ratings, from the surest; those that only hold ratings; and the unsuitable ones."""
    besides = [*besides, *table.headed(RATING.unlike)]
    said = table.headed(f"{SAYS_RATING}|^s p$|moody|fitch|dbrs|{AM_BEST}", besides)
    # Numbers beyond the steps are a vendor's scale or ids, in which a 3 is no step.
    rated = [k for k in said if (all if table.is_numeric(k) else any)(map(_is_rating, distinct(table, k)))]
    headed = roles.matches(table, RATING, besides)
    rated += [k for k in headed if k not in said and is_mostly(table, k, _is_rating)]
    unheaded = known_by_cells(table, [*besides, *headed], _is_rating)
    unheaded = [k for k in unheaded if any(map(UNMISTAKABLE.search, distinct(table, k)))]
    unsuitable = [k for k in table.headed(NOT_THE_BONDS) if k in (*said, *rated, *unheaded)]
    if not rated and not unheaded:  # Ratings on an unknown scale are read, so that the user is told of them.
        rated = [k for k in said if not table.says(k, f"agency|{NOT_THE_BONDS}")][:1]
    ranked = roles.candidates(table, RATING, [k for k in table.columns if k not in rated or k in unsuitable])
    return ranked, [k for k in unheaded if k not in unsuitable], unsuitable


def _is_rating(text: str) -> bool:
    return credit_step(text) is not None or bool(re.fullmatch(NO_STEP, text))


def _steps_in(listing: Listing, columns: Sequence[int]) -> Array:
    rows = list(zip(*(read(listing.table, k, partial(_step, listing, k)) for k in columns), strict=True))
    found = {row: second_best([step for step in row if step is not None]) for row in set(rows)}
    return np.array([found[row] for row in rows], dtype=object)


def _differing(listing: Listing, chosen: Array, columns: Sequence[int]) -> list[int]:
    def differs(column: int) -> bool:
        pairs = set(zip(chosen, _steps_in(listing, [column]), strict=True))
        return any(None not in pair and pair[0] != pair[1] for pair in pairs)

    return list(filter(differs, columns))


def _step(listing: Listing, column: int, text: str) -> int | None:
    heading = words(listing.table.names[column])
    if re.fullmatch(NO_STEP, text) and (column == listing.fields.get("step") or re.search("cqs|step", heading)):
        return UNRATED
    return credit_step(text, is_am_best=bool(re.search(AM_BEST, heading)))
