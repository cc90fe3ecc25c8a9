"""An insurer as its QRTs describe it."""

import calendar
import datetime
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from solvcap.calibration.qrts.cells import (
    BALANCE,
    FUNDS,
    MCR,
    PREMIUMS,
    PROVISIONS,
    Cells,
    read_cells,
)
from solvcap.calibration.qrts.checks import check_kind, check_totals
from solvcap.calibration.triangles.chain_ladder import chain_ladder
from solvcap.calibration.triangles.model import YEAR, Triangle
from solvcap.diagnostics import Diagnostic
from solvcap.errors import InputError
from solvcap.solvency_ii.inputs import Tiers
from solvcap.solvency_ii.segments import SEGMENTS, Segment
from solvcap.solvency_ii.tree import RISK_MARGIN

CLAIMS = "S.19.01"
LATEST_ROW, MOST_YEARS, FEWEST_YEARS = 250, 15, 3
FLOORS_IN_EUROS = 1.0e6, 8.2e6  # The absolute floor of the MCR has always been between these.
UNITS = {1.0: "", 1e3: " thousand", 1e6: " m"}
UNIT_WORDS = {
    1e3: r"thousand|tausend|tsd|migliaia|milliers|miles|tys|tis\b|tus[ei]n|ezer|хил|\bmii\b|000",
    1e6: r"milli[oó]|miljo|mio|milion|mln|млн|(?:eur|[€£]) ?m\b",
}
PREFIXES = {"k": 1e3, "t": 1e3, "m": 1e6}
CODE = re.compile(r"\b([kmt]?) ?(eur|bgn|chf|czk|dkk|gbp|huf|isk|nok|pln|ron|sek|usd)\b")
SIGNS = {
    "€": "eur",
    "£": "gbp",
    "лв": "bgn",
    "zł": "pln",
    "kč": "czk",
    r"\bft\b": "huf",
    r"\b(?:in|en|di) euros?\b": "eur",
}
DECEMBER = r"(?:12|d[eéi][cszk]\w*|grud\w+|prosin\w+|joulu\w+|дек\w+)"
YEAR_ENDS = (
    re.compile(rf"\b31(?:st)?\W{{1,2}}(?:de )?{DECEMBER}(?: de)?\W{{1,2}}(20\d\d|[1-4]\d)\b"),
    re.compile(rf"\b{DECEMBER}\W31(?:st)?\W{{1,2}}(20\d\d)\b"),
    re.compile(r"\b(20\d\d)\W12\W31\b"),
)
QUARTER_END = re.compile(r"\b3[01]\W{1,2}(0?[369]|mar|jun|sep)[a-z]*\W{1,2}(20\d\d)\b")
MONTHS = {"mar": 3, "jun": 6, "sep": 9}


@dataclass(frozen=True)
class PublishedLine:
    segment: Segment
    written: float  # The first two premiums are gross.
    earned: float
    net_written: float
    net_earned: float
    net_claims: float
    expenses: float
    reserve: float  # This and the provision are net.
    recoverable: float
    provision: float
    provision_recoverable: float
    written_for_mcr: float


@dataclass(frozen=True)
class Published:
    date: datetime.date | None
    currency: str | None  # This is a label for amounts, with their unit.
    currency_is_named: bool
    assets: Mapping[str, float]  # These are by kind, and lack the non-life recoverables.
    lines: Sequence[PublishedLine]
    payout: Sequence[float] | None
    basic_own_funds: float
    other_deductions: float  # Basic own funds are this much less than the balance sheet gives.
    life_provisions: float
    dividends: float
    own_shares: float
    future_profit: float
    tiers: Tiers
    charges: Mapping[str, float]  # The keys are the formula's names.
    eligible: float
    scr: float
    mcr: float | None
    linear_mcr: float | None
    mcr_floor: float | None
    warnings: Sequence[Diagnostic]


def read_qrts(paths: Sequence[Path], decimal: str | None) -> Published:
    cells = read_cells(paths, decimal)
    check_kind(cells)
    warnings = [*cells.warnings, *check_totals(cells)]
    lines = [line for segment in SEGMENTS.values() if (line := _line(cells, segment))]
    if not lines:
        raise InputError(f"{PREMIUMS} and {PROVISIONS} have no line of business; check their column codes, like C0040")

    def funds(row: int, column: str = "C0010") -> float | None:
        return cells.get(FUNDS, row, column)

    dividends, own_shares = (abs(funds(row, "C0060") or 0) for row in (720, 710))
    debt = funds(140) or cells.balance(870)
    excess = cells.get(BALANCE, "R1000", "C0010") or funds(700, "C0060")
    implied = None if excess is None else excess + debt - dividends - own_shares
    available = funds(500)
    basic = funds(290) or (available - (funds(400) or 0) if available else implied or funds(540) or 0.0)
    payout, payout_warnings = payout_of(cells)
    floor = cells.get(MCR, "R0350", "C0070")
    named = currency_in(cells.titles, floor)
    return Published(
        date=date_in(cells.titles),
        currency=named or unit_by_floor(floor),
        currency_is_named=named is not None,
        assets=_assets(cells),
        lines=lines,
        payout=payout,
        basic_own_funds=basic,
        other_deductions=0.0 if implied is None else implied - basic,
        life_provisions=cells.balance(600),
        dividends=dividends,
        own_shares=own_shares,
        future_profit=max(funds(780, "C0060") or funds(790, "C0060") or 0, 0),
        tiers=_tiers(cells, debt),
        charges=_charges(cells),
        eligible=funds(540) or 0.0,
        scr=funds(580) or 0.0,
        mcr=funds(600) or cells.get(MCR, "R0400", "C0070"),
        linear_mcr=cells.get(MCR, "R0300", "C0070"),
        mcr_floor=floor,
        warnings=[*warnings, *payout_warnings],
    )


def _line(cells: Cells, segment: Segment) -> PublishedLine | None:
    def premiums(*rows: int) -> float:
        return sum(cells.amount(PREMIUMS, row, segment.premium_column) for row in rows)

    def provisions(row: int) -> float | None:
        return cells.get(PROVISIONS, row, segment.provision_column)

    def net(row: int, gross: float, ceded_row: int) -> float:
        value = cells.get(PREMIUMS, row, segment.premium_column)
        return gross - premiums(ceded_row) if value is None else value

    def net_provision(row: int, gross: int) -> float:
        value = provisions(row)
        return (provisions(gross) or 0) - (provisions(row - 10) or 0) if value is None else value

    def ceded(row: int, gross: int) -> float:
        """Returns the reinsurers' share of the provision whose net amount is in this row."""
        whole, stated = provisions(gross), provisions(row - 10)
        return whole - net_provision(row, gross) if whole else stated or 0.0

    written, earned = premiums(110, 120, 130), premiums(210, 220, 230)
    reserve, provision = net_provision(250, 160), net_provision(150, 60)
    recoverable, on_provision = ceded(250, 160) + (provisions(50) or 0), ceded(150, 60)
    reserve += (provisions(10) or 0) - (provisions(50) or 0)  # These are calculated as a whole.
    net_written = net(200, written, 140)
    for_mcr = cells.get(MCR, segment.mcr_row, "C0030")
    if not (written > 0 or earned > 0 or reserve or provision or recoverable or on_provision or for_mcr):
        return None
    return PublishedLine(
        segment=segment,
        written=max(written, 0),
        earned=max(earned, 0),
        net_written=max(net_written, 0),
        net_earned=max(net(300, earned, 240), 0),
        net_claims=net(400, premiums(310, 320, 330), 340),
        expenses=premiums(550),
        reserve=max(reserve, 0),
        recoverable=max(recoverable, 0),
        provision=provision + min(reserve, 0),
        provision_recoverable=on_provision + min(recoverable, 0),
        written_for_mcr=max(net_written if for_mcr is None else for_mcr, 0),
    )


def _assets(cells: Cells) -> dict[str, float]:
    rows = cells.balance
    assets = {
        "government": rows(140),
        "corporate": rows(130) - rows(140),
        "loans": rows(230),
        "deposits": rows(200),
        "funds": rows(180),
        "listed": rows(100) - rows(120),
        "unlisted": rows(120, 210),
        "participations": rows(90),
        "property": rows(60, 80),
        "cash": rows(410),
        "receivables": rows(350, 360, 370, 380),
    }
    rounding = 2e-6 * rows(500)
    assets = {kind: value for kind, value in assets.items() if value > rounding}
    rest = rows(500) - (rows(280) or rows(270)) - sum(assets.values())
    return assets | ({"other": rest} if rest > rounding else {})


def _tiers(cells: Cells, debt: float) -> Tiers:
    tier = partial(cells.get, FUNDS)

    def basic(column: str) -> float | None:
        available = tier(500, column)
        found = (tier(290, column), available and available - (tier(400, column) or 0), tier(140, column))
        return next((value for value in found if value is not None), tier(540, column))

    restricted, second, third = map(basic, ("C0030", "C0040", "C0050"))
    tax = tier(160, "C0050") or tier(160, "C0010") or 0.0
    second = debt if second is None and not restricted else second
    return Tiers(
        restricted=restricted or 0.0,
        tier_2=second or 0.0,
        tier_3=max((third or 0) - tax, 0),
        deferred_tax=tax,
        ancillary_2=tier(400, "C0040") or (tier(400, "C0010") or 0) - (tier(400, "C0050") or 0),
        ancillary_3=tier(400, "C0050") or 0.0,
    )


def _charges(cells: Cells) -> dict[str, float]:
    charges = cells.modules()
    charges |= {"intangible": cells.scr(70), "operational": cells.scr(130), "add_on": cells.scr(210)}
    charges["tax_adjustment"] = 0.0 - abs(cells.scr(150)) - abs(cells.scr(140))
    by_line = sum(cells.amount(PROVISIONS, "R0280", segment.provision_column) for segment in SEGMENTS.values())
    return charges | {RISK_MARGIN: cells.balance(550, 590) or by_line}


def payout_of(cells: Cells) -> tuple[list[float] | None, list[Diagnostic]]:
    """Returns the payout of all lines together from S.19.01, with a warning if that is there but gives none."""
    if CLAIMS not in cells.templates:
        return None, []
    try:
        payout = np.maximum(chain_ladder(_triangle(cells)).payout, 0)
        if not payout.any():
            raise InputError("its payments leave no reserve")
    except InputError as error:
        text = f"{CLAIMS} gives no payout, so one is assumed: {error.faults[0].message}."
        return None, [Diagnostic("returns_give_no_payout", text)]
    return np.trim_zeros(payout / payout.sum(), "b").tolist(), []


def _triangle(cells: Cells) -> Triangle:
    """Returns the gross payments since the first year with any. Each row and column's code is ten on from the last."""
    paid = [
        [cells.amount(CLAIMS, LATEST_ROW - 10 * age, f"C{10 + 10 * lag:04}") for lag in range(age + 1)]
        for age in reversed(range(MOST_YEARS))
    ]
    while paid and not any(paid[0]):
        del paid[0]
    if len(paid) < FEWEST_YEARS:
        raise InputError(f"it has fewer than {FEWEST_YEARS} years of payments")
    cumulative = np.array([np.pad(np.cumsum(row), (0, len(paid) - len(row)), constant_values=np.nan) for row in paid])
    ages, origins = YEAR * np.arange(1, len(paid) + 1), tuple(map(str, range(1, len(paid) + 1)))
    latest = np.array([sum(row) for row in paid])
    return Triangle(CLAIMS, origins, ages, cumulative, latest, ages[::-1], YEAR, "paid", "", None)


def date_in(titles: Sequence[str]) -> datetime.date | None:
    """Returns the latest year end that the titles name or, with none, the latest end of a quarter."""
    text = "\n".join(titles).casefold()
    if years := [int(year) % 2000 + 2000 for pattern in YEAR_ENDS for year in pattern.findall(text)]:
        return datetime.date(max(years), 12, 31)
    months = [(int(year), MONTHS.get(month) or int(month)) for month, year in QUARTER_END.findall(text)]
    return datetime.date(*max(months), calendar.monthrange(*max(months))[1]) if months else None


def currency_in(titles: Sequence[str], floor: float | None) -> str | None:
    """Returns a label from the first title that names a currency. In euros, the MCR's floor tells the unit best."""
    for title in map(str.casefold, titles):
        found = CODE.search(title)
        code = found[2] if found else next((code for sign, code in SIGNS.items() if re.search(sign, title)), None)
        if code == "eur" and (label := unit_by_floor(floor)):
            return label
        if code:
            unit = next((unit for unit, words in UNIT_WORDS.items() if re.search(words, title)), 1.0)
            return code.upper() + UNITS[PREFIXES.get(found[1], unit) if found else unit]
    return None


def unit_by_floor(floor: float | None) -> str | None:
    """Returns the label of the unit that the MCR's floor implies, if the amounts are in euros."""
    low, high = FLOORS_IN_EUROS
    return next((f"EUR{label}" for unit, label in UNITS.items() if floor and low <= floor * unit <= high), None)
