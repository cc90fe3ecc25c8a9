"""The claims of a listing: one amount and one date for each."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from solvcap.arrays import Array
from solvcap.calibration import amount_headings, claim_dates, claim_ids
from solvcap.calibration.amount_headings import BARE_CURRENCY, CODE, NO_AMOUNT
from solvcap.tables import roles, units
from solvcap.tables.grid import Grid
from solvcap.tables.roles import Role
from solvcap.tables.subtotals import leave_out_subtotals
from solvcap.tables.table import Table

VOCABULARY = (
    "lossdate", "dateofloss", "accidentdate", "occurrencedate", "eventdate", "claimdate", "date", "datum",
    "schadendatum", "accidentyear", "lossyear", "occurrenceyear", "year", "jahr",
    "amount", "loss", "paid", "incurred", "cost", "size", "severity", "value", "ultimate", "betrag",
)  # fmt: skip
PAID = r"paid|pay|zahlung|zahlt|r[ée]gl[ée]|pagat|pagad|betaald"
UNPAID = r"outstanding|\b(o s|os|oslr|rbns|open|case)\b(?! incurred)|reserv|riserva|r[üu]e?ckstellung|provision"
PARTS = rf"{PAID}|{UNPAID}|\b(net|netto|alae|lae)\b|recover|salvage|expense|ceded"
WHOLE = (
    r"amount|\bamt\b|loss|incurred|cost|size|severity|ultimate|total|gross|betrag|aufwand|gesamt|montant|importo|charge"
)
# These say what a claim stood at before, or how it has moved since.
STAGES = r"\b(prior|previous|initial|movement)\b|\b(this|the|in|current|last) (year|month|quarter)$"
LABELS = rf"\bzip\b|post ?code|^policy$|{CODE}$|^(?!.*({STAGES})).*(?<!per )(?<!\bto )\b(year|month|quarter)$"
NO_MONEY = (
    rf"{LABELS}|\b(age|days|lat|lon)\b|ratio|(?<!ac)count|fatalit|death|casualties|injured|of life"
    r"|\b(no|number|num|nr) of\b"
)
# These name a term of the policy or a share, but may also qualify an amount, as in "Loss after deductible".
TERMS = (
    r"insured(?! ?(loss|claim|damage))|\b(tiv|tsi|si|pml|eml)\b|limit|deductible|excess|retention|premium|exposure"
    rf"|uninsured|(?<!100 )percent|versicherungssumme|(veh|vehicle|building|property) value|{CODE}"
)
AMOUNT = Role(
    "claim amounts",
    "column",
    (
        rf"^(?!.*({PARTS}|{STAGES})).*({WHOLE})",
        r"^(claims?|schaden|(claims? )?value)( [a-z]{3})?$",
        rf"{PARTS}|^(?=.*({STAGES})).*({WHOLE})",
        r"value|damage|indemnit|settle|\bfgu\b|ground up|schadenh|bedrag|importe|bel[oø]p|kwota",
    ),
    unlike=f"{NO_MONEY}|{TERMS}",
    takes_any_heading=True,
    telling=(
        rf"^(?!.*({NO_MONEY}|{PAID}|{UNPAID}|expense|recover))"
        r".*(loss|incurred|ultimate|claim|damage|(amount|cost) (above|over|after|before|less|net|in|xs|at)\b)"
    ),
    hints=BARE_CURRENCY,
    no_rivals=NO_AMOUNT,
    qualifiers=amount_headings.qualifiers,
)


class Listing(NamedTuple):
    amounts: Array
    days: Array | None
    rows: int  # There are more rows than amounts where some share an id.


@dataclass(frozen=True)
class ListingRequest:
    column: str | None
    date_column: str | None
    id_column: str | None
    currency_column: str | None
    repeats: str | None
    where: Mapping[str, str]
    scale: float


def read_listing(grid: Grid, request: ListingRequest) -> Listing:
    """Each claim's amount, and its date if there are dates."""
    table = Table.of(grid, VOCABULARY)
    table.select(request.where.items())
    amount_headings.refuse_several_views(table)
    asked = _asked_columns(table, request.column) if request.column else []
    date = claim_dates.date_column(table, request.date_column, [*asked, *_money_columns(table)])
    identity = claim_ids.id_column(table, request.id_column, [date, *asked])
    columns = asked or [_amount_column(table, [date, identity, *map(table.named, request.where)])]
    leave_out_subtotals(table, columns[0])
    further = {f"amount {k}": column for k, column in enumerate(columns[1:], 2)}
    table.note_use(amounts=columns[0], dates=date, ids=identity, **further)
    units.check_one_currency(table, columns[0], request.currency_column)
    amounts = np.sum([table.amounts(column) for column in columns], axis=0)
    days = None if date is None else claim_dates.days_of_loss(table, date)
    claim = claim_ids.claim_of_each_row(table, identity, date, days, is_asked=bool(request.id_column))
    if claim is None or identity is None:
        if identity is None and date is not None and not request.id_column:
            claim_ids.warn_of_unknown_ids(table, date, columns)
        table.refuse(amounts < 0, columns[0], "is negative; net each recovery against its claim, or remove the row")
        return Listing(amounts * request.scale, days, len(amounts))
    amounts = claim_ids.by_claim(table, claim, amounts, request.repeats, identity, date, days)
    table.refuse((amounts < 0)[claim], columns[0], "belongs to a claim whose rows add up to less than zero; correct it")
    if days is not None:
        earliest = np.full(len(amounts), days.max())
        np.minimum.at(earliest, claim, days)
        days = earliest
    return Listing(amounts * request.scale, days, len(claim))


def _money_columns(table: Table) -> list[int]:
    """Their numbers might otherwise pass for years or for a spreadsheet's dates."""
    dated = roles.headed(table, "date|datum|year|yr|jahr|month")
    return [k for k in roles.headed(table, f"{PARTS}|{WHOLE}", dated) if table.is_numeric(k)]


def _asked_columns(table: Table, asked: str) -> list[int]:
    """One name, or several with + between them."""
    is_one_name = any(asked.casefold() == name.casefold() for name in table.names)
    return [table.named(name.strip()) for name in ([asked] if is_one_name else asked.split("+"))]


def _amount_column(table: Table, besides: list[int | None]) -> int:
    if len(table.columns) == 1:
        return table.columns[0]
    besides = [*besides, *roles.headed(table, LABELS), *(k for k in table.columns if _counts_up(table, k))]
    found = [column for rank in roles.candidates(table, AMOUNT, besides) for column in rank]
    if (total := _sum_of_others(table, found)) is not None:
        table.grid.note(f"column {table.title(total)} is the sum of others")
        return total
    parts = roles.headed(table, PARTS)
    paid, unpaid = _paid_and_unpaid(table, found)
    if paid and unpaid and found[0] in parts:
        both = f"{table.names[paid[0]]}+{table.names[unpaid[0]]}" if len(paid) == len(unpaid) == 1 else "NAME+NAME"
        raise roles.ambiguous(table, AMOUNT, found, f", or add them with {table.grid.option('column', repr(both))}")
    if len(found) > 1 and found[0] not in parts:
        # The whole is not always the larger: an amount that is below a part of it must be something else.
        chosen = np.nansum(table.numbers_if_any(found[0]))
        larger = [k for k in found if k in parts and np.nansum(table.numbers_if_any(k)) > chosen]
        if larger:
            raise roles.ambiguous(table, AMOUNT, [found[0], *larger])
    return roles.required(table, AMOUNT, None, besides)


def _counts_up(table: Table, column: int) -> bool:
    first = [str(cell) for cell in table.sample(column)[:20]]
    is_whole = len(first) > 2 and all(re.fullmatch(r"\d+(\.0)?", text) for text in first)
    return is_whole and bool(np.all(np.diff([float(text) for text in first]) == 1))


def _paid_and_unpaid(table: Table, found: list[int]) -> tuple[list[int], list[int]]:
    """The columns that hold only the one or only the other, so that adding two counts nothing twice."""
    sums = roles.headed(table, rf"\b(incl|including|inkl|with|plus|and) (\w+ )?({PAID}|{UNPAID})")
    paid, unpaid = ([k for k in roles.headed(table, pattern, sums) if k in found] for pattern in (PAID, UNPAID))
    sums = [k for k in found if (k in paid and k in unpaid) or re.search(r"\w ?\+ ?\w", table.names[k])]
    return [k for k in paid if k not in sums], [k for k in unpaid if k not in sums]


def _sum_of_others(table: Table, found: list[int]) -> int | None:
    """The one column that is the paid plus the outstanding, if no other claims to be the whole."""
    paid, unpaid = _paid_and_unpaid(table, found)
    wholes = [k for k in found if k not in roles.headed(table, PARTS)]
    if len(paid) != 1 or len(unpaid) != 1 or len(wholes) != 1:
        return None
    first, second, whole = (np.nan_to_num(table.numbers_if_any(k)) for k in (*paid, *unpaid, *wholes))
    return wholes[0] if np.allclose(first + second, whole, rtol=1e-3, atol=1e-3 * np.median(whole)) else None
