"""Checks that QRTs are those of a non-life insurer, are whole, and add up."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from solvcap.calibration.qrts.cells import (
    BALANCE,
    FUNDS,
    INVESTMENTS,
    MCR,
    PARTS,
    PREMIUMS,
    PROVISIONS,
    SCR,
    Cells,
    Key,
    code,
)
from solvcap.diagnostics import Diagnostic
from solvcap.errors import Fault, InputError
from solvcap.solvency_ii.segments import SEGMENTS
from solvcap.solvency_ii.tree import BASIC

PURPOSES = {
    BALANCE: "the balance sheet: assets and other liabilities",
    PREMIUMS: "each line's premiums, claims and expenses",
    PROVISIONS: "each line's reserves and premium provisions, and the risk margin",
    FUNDS: "own funds and their tiers",
    SCR: "the modules of the SCR",
    MCR: "the MCR, and the premiums behind it",
}
OF_INTERNAL_MODELS, OF_COMPOSITES = {"S.25.02", "S.25.03", "S.25.05"}, "S.28.02"
# This share of all provisions may be in life business. With no life premiums, more may be annuities from claims.
MOST_LIFE, MOST_ANNUITIES = 0.05, 0.25
FAR_APART, APART = 3.0, 1.25  # Two templates' premiums that differ by these factors get a refusal and a warning.
ASSETS = (30, 40, 50, 60, 70, 220, 230, 270, 350, 360, 370, 380, 390, 400, 410, 420)
LIABILITIES = (510, 600, 690, 730, 740, 750, 760, 770, 780, 790, 800, 810, 820, 830, 840, 850, 880)
ROUNDING, WRONG = 2e-4, 0.01  # A total passes within the first share of its parts, and is refused beyond the second.


@dataclass(frozen=True)
class Total:
    key: Key
    parts: Sequence[float]
    of_what: str


def check_kind(cells: Cells) -> None:
    life = cells.balance(600, 690)
    writes_life = any(cells.get(PREMIUMS, row, "C0300") for row in ("R1410", "R1500"))
    files_as_composite = any(key[0] == OF_COMPOSITES and cells.get(*key) for key in list(cells.places))
    most = MOST_LIFE if writes_life or cells.balance(690) else MOST_ANNUITIES
    is_mainly_life = life > most * (life + cells.balance(510)) or (writes_life and PROVISIONS not in cells.templates)
    if files_as_composite or is_mainly_life:
        sign = f"has life provisions of {life:,.0f}" if life else "files the templates of life business"
        raise InputError(
            f"This is a life or composite insurer: it {sign}. solvcap models non-life insurers only; for life "
            "business, connect a model of your own (docs/own-model.md)."
        )
    fix = "Add its file with another --returns, with the code above the table"
    missing = [name for name in PURPOSES if name not in cells.templates]
    faults = [Fault(f"is missing; it gives {PURPOSES[name]}. {fix}", name) for name in missing]
    if SCR not in cells.templates and OF_INTERNAL_MODELS & cells.templates:
        faults.append(Fault("These returns are of an internal model, which has no modules of the standard formula."))
    if faults:
        raise InputError(*faults, *cells.warnings)
    needed = ((BALANCE, "R0500", "C0010"), (FUNDS, "R0580", "C0010"), (FUNDS, "R0540", "C0010"))
    if faults := [cells.fault(key, "is missing or zero; fill it in") for key in needed if not cells.get(*key)]:
        raise InputError(*faults)


def check_totals(cells: Cells) -> list[Diagnostic]:
    """Refuses totals that are far off, and returns warnings of any others that are off by more than rounding."""
    faults, warnings = [], []
    size = cells.balance(500)
    unit = 1.0 if size.is_integer() and size > 10_000 else 1e-4 * size
    for total in _totals(cells):
        stated, added = cells.get(*total.key), sum(total.parts)
        if stated is None or abs(stated - added) <= max(ROUNDING * abs(stated), unit * (len(total.parts) + 1) / 2):
            continue
        message = f"is {stated:,.10g}, but {total.of_what} {added:,.10g}; they do not add up"
        if abs(stated - added) > WRONG * max(abs(stated), WRONG * size):
            faults.append(cells.fault(total.key, f"{message}, so check for a wrong or missing cell, or another unit"))
        else:
            warnings.append(Diagnostic("returns_total_off", f"{cells.fault(total.key, message)}."))
    if faults := faults or list(_missing_details(cells)):
        raise InputError(*faults)
    return [*warnings, *_compare_premiums(cells)]


def _missing_details(cells: Cells) -> Iterator[Fault]:
    if cells.balance(70) and not any(cells.balance(row) for row in INVESTMENTS):
        yield cells.fault((BALANCE, "R0070", "C0010"), "has none of its parts, so no risk; fill in R0080 to R0210")
    for column in (segment.provision_column for segment in SEGMENTS.values()):
        totals = [row for row in (260, 270, 320, 340) if cells.get(PROVISIONS, row, column)]
        parts = [row for row in (10, 60, 150, 160, 250) if cells.get(PROVISIONS, row, column)]
        if parts or not totals:
            continue
        is_risk_margin = cells.get(PROVISIONS, totals[0], column) == cells.get(PROVISIONS, "R0280", column)
        if not is_risk_margin:
            fix = "is not split into premium and claims provisions; fill in R0060 to R0250"
            yield cells.fault((PROVISIONS, code(totals[0]), column), fix)
    costs = [cells.amount(PREMIUMS, "R0550", segment.premium_column) for segment in SEGMENTS.values()]
    if max(costs) <= 0 and sum(cost < 0 for cost in costs) > 1:
        yield Fault("has negative expenses in every line; give claims and expenses as positive amounts", PREMIUMS)


def _compare_premiums(cells: Cells) -> Iterator[Diagnostic]:
    """Compares the net premiums with S.28.01's, since no total ties S.05.01 to the other templates."""
    pairs = []
    for segment in SEGMENTS.values():
        *gross, ceded, net = (cells.get(PREMIUMS, row, segment.premium_column) for row in (110, 120, 130, 140, 200))
        written = sum(filter(None, gross)) - (ceded or 0) if net is None else net
        pairs.append((max(written, 0), cells.amount(MCR, segment.mcr_row, "C0030")))
    stated, for_mcr = np.sum(pairs, axis=0)
    for segment, (written, other) in zip(SEGMENTS.values(), pairs, strict=True):
        if not written and other > WRONG * for_mcr:
            message = f"has no premium for {segment.label}, though {MCR} has; add the page or column that is missing"
            raise InputError(cells.fault((PREMIUMS, "R0200", segment.premium_column), message))
    if stated and for_mcr and (factor := max(stated / for_mcr, for_mcr / stated)) > APART:
        message = f"Net written premiums are {stated:,.0f} in {PREMIUMS}, but {for_mcr:,.0f} in {MCR}"
        if factor > FAR_APART:
            raise InputError(f"{message}; give both in one unit, and for one year")
        yield Diagnostic("returns_premiums_differ", f"{message}. The lines' premiums are from the first.")


def _totals(cells: Cells) -> Iterator[Total]:
    def balance(row: int, parts: Sequence[int]) -> Total:
        return Total((BALANCE, code(row), "C0010"), [cells.balance(part) for part in parts], "its rows make")

    yield balance(500, ASSETS)
    yield balance(900, LIABILITIES)
    subtotals = (balance(row, parts) for row, parts in PARTS.items())
    yield from (total for total in subtotals if any(total.parts))
    excess = [cells.balance(500), -cells.balance(*LIABILITIES)]
    yield Total((BALANCE, "R1000", "C0010"), excess, "assets less liabilities are")
    yield Total((FUNDS, "R0700", "C0060"), excess, f"in {BALANCE} assets less liabilities are")
    yield from _over_lines(cells)
    modules = {name: np.array([amount]) for name, amount in cells.modules().items()}
    basic = float(BASIC.total(modules)[0]) + cells.scr(70)
    yield Total((SCR, "R0100", "C0110"), [basic], "the modules aggregate to")
    parts = [basic, cells.scr(130), -abs(cells.scr(140)), -abs(cells.scr(150)), cells.scr(210)]
    yield Total((SCR, "R0220", "C0100"), parts, "its parts make")
    yield Total((FUNDS, "R0580", "C0010"), parts, f"the parts of the SCR in {SCR} make")
    if (minimum := cells.get(MCR, "R0400", "C0070")) is not None:
        yield Total((FUNDS, "R0600", "C0010"), [minimum], f"the MCR in {MCR} is")


def _over_lines(cells: Cells) -> Iterator[Total]:
    premiums = [segment.premium_column for segment in SEGMENTS.values()]
    provisions = [segment.provision_column for segment in SEGMENTS.values()]

    def across(template: str, row: int, columns: Sequence[str]) -> list[float]:
        return [cells.amount(template, row, column) for column in columns]

    for row in (110, 120, 130, 200, 210, 220, 230, 300, 400, 550):
        yield Total((PREMIUMS, code(row), "C0200"), across(PREMIUMS, row, premiums), "the lines make")
    for column in premiums:
        for net in (200, 300):
            *sources, ceded = (cells.get(PREMIUMS, net - step, column) for step in (90, 80, 70, 60))
            if ceded is not None:
                terms = [part or 0.0 for part in (*sources, -ceded)]
                yield Total((PREMIUMS, code(net), column), terms, "gross less the reinsurers' share is")
    for row in (60, 150, 160, 250, 260, 270, 280):
        yield Total((PROVISIONS, code(row), "C0180"), across(PROVISIONS, row, provisions), "the lines make")
    for column in provisions:
        parts = [cells.get(PROVISIONS, row, column) for row in ("R0150", "R0250")]
        if parts != [None, None]:
            yield Total((PROVISIONS, "R0270", column), [part or 0.0 for part in parts], "its two provisions make")
    gross = [amount for row in (10, 60, 160) for amount in across(PROVISIONS, row, provisions)]
    if any(gross) or not any(amount for row in (150, 250, 270) for amount in across(PROVISIONS, row, provisions)):
        margin = across(PROVISIONS, 280, provisions)
        yield Total((BALANCE, "R0510", "C0010"), [*gross, *margin], f"the gross provisions in {PROVISIONS} make")
