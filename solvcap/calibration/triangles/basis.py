"""A triangle's basis: paid or incurred, and cumulative or incremental."""

import re
from collections.abc import Sequence

import numpy as np

from solvcap.arrays import Array
from solvcap.calibration import amount_headings
from solvcap.calibration.triangles.model import last_known
from solvcap.tables import layout
from solvcap.tables.grid import Grid, option

PAID = re.compile(r"(?<!un)paid|payment|zahlung|bezahlt|paiement|r[eè]glement|pagad|pagos|pagat|betaald")
INCURRED = re.compile(
    r"(?<!year )(?<!date )incur(?!ral|red (year|date))|aufwand|aufwend|encouru|^charges?\b"
    r"|estimate of (ultimate|cumulative)|^ultimate"
)
REPORTED = re.compile(r"(?<!as )(?<!year )reported(?! (year|quarter|in|to|by|on|at|as)\b)|\brptd?\b")
CASE = re.compile(
    r"(?<!excludes )(?<!excluding )(?<!without )(?<!excl\. )(outstanding|\bcase\b(?! stud))|unpaid|\bo/s\b|\bos\b"
    r"|\boslr\b|\brbns\b|^(claims? |loss )?reserves?$"
)
SUMMED = re.compile(rf"({PAID.pattern})\w*( \w+)? ?(\+|plus|and|&|incl\w*\.?) ?(case|outstanding|o/?s\b|reserve|rbns)")
NO_CLAIMS = re.compile(
    r"premium|prem\b|pr[äa]mie|exposure|\bcounts?\b|number of|anzahl|nombre de|severit|ratio\b|\b[gn][we]p\b"
)
AMOUNTS = re.compile(r"loss|claim|amount|\bamt\b|value|cost|schaden|sinist|siniest|betrag|montant|import[eo]")
INCREMENTAL = re.compile(r"(?<![a-z])(increm|inkrem|incr(?![a-z])|no[nt].?cum)")
CUMULATIVE = re.compile(r"(?<![a-z])(?<!no[nt].)(a?c?cumul|cum(?![a-z])|kumul|to date)")
PER_PERIOD = re.compile(
    r"\b(in|during|within) (each|the|that) (\w+ )?(year|quarter|month|period)\b(?! \d)|\bper (dev|year|period)|movement"
    r"|\b(annual|yearly|quarterly|monthly) payments"
)
# A triangle is meant to be of net payments, so these words qualify nothing in its heading.
OF_A_TRIANGLE = (
    r"paid|payments?|zahlung(en)?|bezahlte?|paiements?|r[eè]glements?|pagad[oa]s?|pagos|pagat[oi]|betaalde?|net(to)?"
    r"|cum|a?c?cumul[a-zé]{1,5}|kum|kumulierte?|incr?|incremental|inkrementelle?|triangle|dreieck"
)
SIDE_PAYMENTS = re.compile(r"ceded|reins|ri$|recover|salvage|subrog|[au]?lae|dcc|expense|fees?$")
# Each pair holds the level of the older rows as a share of their peak, and the share of all steps that fall.
SPENT_LEVEL, MOSTLY_FALLING = 0.35, 0.4
LOWEST_INCURRED_LEVEL, OFTEN_FALLING = 0.7, 0.25
LOWEST_PAID_LEVEL, MOST_FALL_PER_RISE = 0.97, 0.15
FEWEST_COLUMNS_FOR_A_HUMP = 4


def spaced(heading: str) -> str:
    """Returns "cum paid f2" for "CumPaid_F2". Punctuation is kept, since "paid + case" needs it."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", heading).casefold().strip()


def basis_in(heading: str) -> str | None:
    text = spaced(heading)
    if SUMMED.search(text):
        return "incurred"
    if PAID.search(text):
        return "mixed" if INCURRED.search(text) or re.search(r"(and|&) reported|reported (and|&)", text) else "paid"
    if INCURRED.search(text):
        return "incurred"
    if CASE.search(text):
        return "case"
    return "incurred" if REPORTED.search(text) else None


def names_claims(heading: str) -> bool:
    """Tells whether the heading says that it holds amounts of claims, of whatever basis."""
    text = spaced(heading)
    says = basis_in(heading) or AMOUNTS.search(text) or INCREMENTAL.search(text) or CUMULATIVE.search(text)
    return bool(says) and not NO_CLAIMS.search(text)


def may_be_a_part_of(heading: str, other: str) -> bool:
    """Tells whether the heading has a qualifier that the other lacks, as "Paid ALAE" has beside "Indemnity"."""
    qualifiers = amount_headings.qualifiers(re.sub(r"(?i)net of .*", "", heading), OF_A_TRIANGLE)
    qualifiers -= set(layout.words(other).split())
    if basis_in(other) in ("incurred", "case"):  # Those are no payments, so only a plain sign of a part counts.
        return any(map(SIDE_PAYMENTS.match, qualifiers))
    return bool(qualifiers)


def find_basis(grid: Grid, headings: Sequence[str]) -> tuple[str | None, str]:
    """Returns the basis that the nearest heading or else the file's name gives, with the words that gave it."""
    for heading in headings:
        if basis := basis_in(heading):
            return basis, heading
    basis = basis_in(grid.path.stem)
    return (None, "") if basis == "mixed" else (basis, grid.path.name)


def is_incremental(grid: Grid, values: Array, headings: Sequence[str], basis: str | None) -> bool:
    """Tells by the headings, or else by the shape where only one reading fits it, whether values are increments."""
    for text in map(spaced, headings):
        if bool(INCREMENTAL.search(text)) != bool(CUMULATIVE.search(text)):
            return bool(INCREMENTAL.search(text))
    if basis == "case" or any(re.search("Incur[A-Z]", heading) for heading in headings):  # Schedule P names it so.
        return False
    lengths = last_known(values) + 1
    older = (lengths >= max(0.7 * lengths.max(), 2)) & np.isfinite(values).any(axis=1)
    peak = np.nanmax(values[older], axis=1).sum() if older.any() else 0
    level = values[older, lengths[older] - 1].sum() / peak if peak > 0 else 1
    steps = np.nan_to_num(np.diff(values, axis=1))
    falls = (steps < 0).sum() / max(np.count_nonzero(steps), 1)
    if level < SPENT_LEVEL and falls > MOSTLY_FALLING:
        grid.note("read as increments, because the rows fall back toward zero")
        return True
    cause = "its rows fall" if falls else ""
    if basis == "incurred":
        is_unclear = level <= LOWEST_INCURRED_LEVEL and falls >= OFTEN_FALLING
    else:
        is_noisy = falls >= OFTEN_FALLING and -steps[steps < 0].sum() > MOST_FALL_PER_RISE * steps[steps > 0].sum()
        is_unclear = is_noisy or (
            _last_over_peak(values) < LOWEST_PAID_LEVEL and lengths.max() >= FEWEST_COLUMNS_FOR_A_HUMP
        )
    if hint := next((h for h in headings if PER_PERIOD.search(spaced(h)) or INCREMENTAL.search(spaced(h))), None):
        is_unclear, cause = True, f"it is headed '{hint}'"
    fix = f"{option('incremental')} or --cumulative (incremental: false)"
    if is_unclear:
        raise grid.error(f"may be cumulative or incremental, as {cause}; give {fix}")
    if basis != "incurred" and _last_over_peak(values) < 1:
        grid.warn(
            "taken_as_cumulative",
            f"Read as cumulative, though the later values fall and no heading says so. Settle it with {fix}.",
        )
    return False


def _last_over_peak(values: Array) -> float:
    """Returns the end of the chain-ladder pattern over its peak, if the values were cumulative."""
    paired = np.isfinite(np.diff(values, axis=1))
    before, after = np.where(paired, values[:, :-1], 0).sum(0), np.where(paired, values[:, 1:], 0).sum(0)
    pattern = np.cumprod([1, *np.divide(after, before, out=np.ones_like(before), where=before > 0)])
    return float(pattern[-1] / pattern.max())
