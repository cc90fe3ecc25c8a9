"""An insurer as its returns describe it."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from solvcap.calibration.qrts.cells import Cells, read_cells
from solvcap.calibration.qrts.checks import check_kind, check_totals
from solvcap.calibration.qrts.payout import payout_of
from solvcap.calibration.qrts.templates import (
    BALANCE,
    FUNDS,
    MCR,
    PREMIUMS,
    PROVISIONS,
    code,
    in_scr,
    modules_of,
    on_balance_sheet,
)
from solvcap.calibration.qrts.titles import currency_in, date_in, unit_by_floor
from solvcap.diagnostics import Diagnostic
from solvcap.errors import InputError
from solvcap.solvency_ii.facts import Tiers
from solvcap.solvency_ii.segments import SEGMENTS, Segment
from solvcap.solvency_ii.tree import RISK_MARGIN


@dataclass(frozen=True)
class PublishedLine:
    segment: Segment
    written: float  # gross
    earned: float
    net_written: float
    net_earned: float
    net_claims: float
    expenses: float
    reserve: float  # net
    recoverable: float
    provision: float  # net
    provision_recoverable: float
    written_for_mcr: float


@dataclass(frozen=True)
class Published:
    date: datetime.date | None
    currency: str | None  # a label for amounts
    currency_is_named: bool
    assets: Mapping[str, float]  # by kind; all but the non-life recoverables
    lines: Sequence[PublishedLine]
    payout: Sequence[float] | None
    basic_own_funds: float
    other_deductions: float  # by which those are less than the balance sheet gives
    life_provisions: float
    dividends: float
    own_shares: float
    future_profit: float
    tiers: Tiers
    charges: Mapping[str, float]  # by the formula's names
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
        return cells.get(FUNDS, code(row), column)

    dividends, own_shares = (abs(funds(row, "C0060") or 0) for row in (720, 710))
    debt = funds(140) or on_balance_sheet(cells, 870)
    excess = cells.get(BALANCE, "R1000", "C0010") or funds(700, "C0060")
    implied = None if excess is None else excess + debt - dividends - own_shares
    available = funds(500)
    basic = funds(290) or (available - (funds(400) or 0) if available else implied or funds(540) or 0.0)
    payout, doubts = payout_of(cells)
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
        life_provisions=on_balance_sheet(cells, 600),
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
        warnings=[*warnings, *doubts],
    )


def _line(cells: Cells, segment: Segment) -> PublishedLine | None:
    def premiums(*rows: int) -> float:
        return sum(cells.get(PREMIUMS, code(row), segment.premium_column) or 0.0 for row in rows)

    def provisions(row: int) -> float | None:
        return cells.get(PROVISIONS, code(row), segment.provision_column)

    def net(row: int, gross: float, ceded_row: int) -> float:
        value = cells.get(PREMIUMS, code(row), segment.premium_column)
        return gross - premiums(ceded_row) if value is None else value

    def net_provision(row: int, gross: int) -> float:
        value = provisions(row)
        return (provisions(gross) or 0) - (provisions(row - 10) or 0) if value is None else value

    def ceded(row: int, gross: int) -> float:
        """The reinsurers' share of the net provision in this row."""
        whole, stated = provisions(gross), provisions(row - 10)
        return whole - net_provision(row, gross) if whole else stated or 0.0

    written, earned = premiums(110, 120, 130), premiums(210, 220, 230)
    reserve, provision = net_provision(250, 160), net_provision(150, 60)
    recoverable, on_provision = ceded(250, 160) + (provisions(50) or 0), ceded(150, 60)
    reserve += (provisions(10) or 0) - (provisions(50) or 0)  # calculated as a whole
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
    def rows(*numbers: int) -> float:
        return sum(on_balance_sheet(cells, row) for row in numbers)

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
    def tier(row: int, column: str) -> float | None:
        return cells.get(FUNDS, code(row), column)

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
    charges = modules_of(cells)
    charges |= {"intangible": in_scr(cells, 70), "operational": in_scr(cells, 130), "add_on": in_scr(cells, 210)}
    charges["tax_adjustment"] = 0.0 - abs(in_scr(cells, 150)) - abs(in_scr(cells, 140))
    by_line = sum(cells.get(PROVISIONS, "R0280", segment.provision_column) or 0 for segment in SEGMENTS.values())
    return charges | {RISK_MARGIN: on_balance_sheet(cells, 550) + on_balance_sheet(cells, 590) or by_line}
