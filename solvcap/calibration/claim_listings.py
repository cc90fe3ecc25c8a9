"""The claims of a listing: one amount and one date for each."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from solvcap.arrays import Array
from solvcap.tables import numbers, roles, units
from solvcap.tables.grid import Grid
from solvcap.tables.roles import Role
from solvcap.tables.subtotals import leave_out_subtotals
from solvcap.tables.table import Table

VOCABULARY = (
    "lossdate", "dateofloss", "accidentdate", "occurrencedate", "eventdate", "claimdate", "date", "datum",
    "schadendatum", "accidentyear", "lossyear", "occurrenceyear", "year", "jahr",
    "amount", "loss", "paid", "incurred", "cost", "size", "severity", "value", "ultimate", "betrag",
)  # fmt: skip
OCCURRENCE = r"(loss|accident|acc|occurr?ence|event|incident|schaden|anfall|sinistre|survenance)"
LATER = r"report|notif|pay|paid|settle|clos|trans|book|melde|zahl"
VALUATION = r"valuation|evaluation|\bas (at|of)\b|snapshot|develop|\b(lag|dev)\b|stichtag|bordereau"
DATE = Role(
    "dates of loss",
    "date_column",
    (
        rf"{OCCURRENCE} ?(date|dt|datum|tag)|date (of |de |du )?{OCCURRENCE}|^dol$",
        rf"{OCCURRENCE} ?(year|yr|jahr)|year of {OCCURRENCE}|^ay$",
        r"^(claim ?)?(date|datum)$",
        r"^(year|jahr)$",
        rf"^(?!.*({LATER})).*(date|datum|year|jahr)",
        LATER,
    ),
    unlike=rf"birth|\bdob\b|incept|expir|built|construct|{VALUATION}",
    holds="dates",
    takes_any_heading=True,
    warns_of_others=False,
)
CLAIM = r"(claim|clm|loss|case|file|schaden?|sinistre|siniestro|sinistro|szkody|dossier)s?"
NUMBER = r"(id|no|nr|nbr|num|number|nummer|num[eé]ro|ref|reference|key)"
ID = Role(
    "claim ids",
    "id_column",
    (rf"{CLAIM} ?{NUMBER}\b|^{NUMBER} (of |de |du |del )?{CLAIM}$|^ucr$", r"^(id|ref|reference)$"),
    unlike=r"type|cause|count|^(no|number|num|nr) (of )?claims",
    holds="anything",
    warns_of_others=False,
)
PAID = r"paid|pay|zahlung|zahlt|r[ée]gl[ée]|pagat|pagad|betaald"
UNPAID = r"outstanding|\b(o s|os|oslr|rbns|open|case)\b(?! incurred)|reserv|riserva|r[üu]e?ckstellung|provision"
PARTS = rf"{PAID}|{UNPAID}|\b(net|netto|alae|lae)\b|recover|salvage|expense|ceded"
WHOLE = r"amount|\bamt\b|loss|incurred|cost|size|severity|ultimate|total|gross|betrag|aufwand|montant|importo|charge"
AMOUNT = Role(
    "claim amounts",
    "column",
    (rf"^(?!.*({PARTS})).*({WHOLE})", r"^(claims?|schaden|(claims? )?value)( [a-z]{3})?$", PARTS, "value"),
    unlike=(
        r"insured|\b(tiv|tsi|si|pml|eml|age|days|zip|lat|lon)\b|limit|deductible|excess|retention|premium|exposure|ratio"
        r"|(?<!ac)count|percent|post ?code|\b(year|month|quarter)$|versicherungssumme|^policy$"
        r"|(\b|claim|policy|loss|row|case|event)(id|no|nr|num|number|ref|reference|index|code|type)\b"
    ),
    takes_any_heading=True,
)
NO_ID = re.compile(r"(?i)tb[acd]|unknown|pending|various|0|\?+")
CHECKED_ROWS = 5000
FEW_DATES = 0.05  # the share of the claims up to which a group of dates far from the rest is a slip


@dataclass(frozen=True)
class ListingRequest:
    column: str | None
    date_column: str | None
    id_column: str | None
    currency_column: str | None
    repeats: str | None
    where: Mapping[str, str]
    scale: float


def read_listing(grid: Grid, request: ListingRequest) -> tuple[Array, Array | None]:
    """The amounts, and the dates if there are any."""
    table = Table.of(grid, VOCABULARY)
    table.select(request.where.items())
    asked = _asked_columns(table, request.column) if request.column else []
    date = _date_column(table, request.date_column, asked)
    identity = _id_column(table, request.id_column, [date, *asked])
    columns = asked or [_amount_column(table, [date, identity, *map(table.named, request.where)])]
    leave_out_subtotals(table, columns[0])
    further = {f"amount {k}": column for k, column in enumerate(columns[1:], 2)}
    table.note_use(amounts=columns[0], dates=date, ids=identity, **further)
    units.check_one_currency(table, columns[0], request.currency_column)
    amounts = np.sum([table.amounts(column) for column in columns], axis=0)
    days = None
    if date is not None:
        days = table.dates(date)[0]  # either order of day and month gives the same years
        table.refuse(_is_stray(days), date, "lies years away from the other dates; correct it, or remove the row")
    claim = _claim_of_each_row(table, identity, date, days, is_asked=bool(request.id_column))
    if claim is None:
        if identity is None and date is not None and not request.id_column:
            _warn_of_unknown_ids(table, date, columns)
        table.refuse(amounts < 0, columns[0], "is negative; net each recovery against its claim, or remove the row")
        return amounts * request.scale, days
    amounts = _by_claim(table, claim, amounts, request.repeats, date, days)
    table.refuse((amounts < 0)[claim], columns[0], "belongs to a claim whose rows add up to less than zero; correct it")
    if days is not None:
        earliest = np.full(len(amounts), days.max())
        np.minimum.at(earliest, claim, days)
        days = earliest
    return amounts * request.scale, days


def _asked_columns(table: Table, asked: str) -> list[int]:
    """One name, or several with + between them."""
    is_one_name = any(asked.casefold() == name.casefold() for name in table.names)
    return [table.named(name.strip()) for name in ([asked] if is_one_name else asked.split("+"))]


def _date_column(table: Table, asked: str | None, amounts: list[int]) -> int | None:
    money = [
        k
        for k in roles.headed(table, f"{PARTS}|{WHOLE}")
        if not re.search("date|datum|year|yr|jahr", roles.words(table.names[k]))
    ]
    date = roles.optional(table, DATE, asked, [*amounts, *(k for k in money if table.is_numeric(k))])
    if date is not None and not asked and re.search(LATER, roles.words(table.names[date])):
        table.grid.warn(
            "dates_not_of_loss",
            f"Claims are counted by the dates in {table.title(date)}, which do not seem to be those of the loss. If "
            f"another column has those, give {table.grid.option('date_column', 'NAME')}.",
        )
    return date


def _id_column(table: Table, asked: str | None, besides: list[int | None]) -> int | None:
    if len(table.columns) < 2:
        return None
    if asked:
        return roles.optional(table, ID, asked)
    ranked = roles.candidates(table, ID, besides)
    if not ranked:  # a column headed "Claim" holds ids if it holds codes, and not amounts or descriptions
        coded = [k for k in roles.headed(table, f"^{CLAIM}$", besides) if not table.is_numeric(k)]
        return next((k for k in coded if all(re.search(r"\d", str(cell)) for cell in table.sample(k))), None)
    if len(ranked[0]) > 1 and all(len(set(table.cells(k))) == len(table.rows) for k in ranked[0]):
        return ranked[0][0]  # none repeats, so the choice changes nothing
    return roles.optional(table, ID, None, besides)


def _amount_column(table: Table, besides: list[int | None]) -> int:
    if len(table.columns) == 1:
        return table.columns[0]
    besides = [*besides, *(k for k in table.columns if _counts_up(table, k))]
    found = [column for rank in roles.candidates(table, AMOUNT, besides) for column in rank]
    if (total := _sum_of_others(table, found)) is not None:
        table.grid.note(f"column {table.title(total)} is the sum of others")
        return total
    parts = roles.headed(table, PARTS)
    if len(found) > 1 and found[0] in parts and (unpaid := [k for k in roles.headed(table, UNPAID) if k in found]):
        paid = next((k for k in found if k not in unpaid), found[0])
        both = f"{table.names[paid]}+{table.names[unpaid[0]]}"
        raise roles.ambiguous(table, AMOUNT, found, f", or add two with {table.grid.option('column', repr(both))}")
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


def _warn_of_unknown_ids(table: Table, date: int, amounts: list[int]) -> None:
    """A column of many codes that repeat, and always with the same date, behaves like ids whatever it is called."""
    top = Table(table.grid, table.names, table.rows[:CHECKED_ROWS])
    for column in (k for k in table.columns if k not in (date, *amounts) and not _is_time(table, k)):
        codes = top.cells(column)
        count = len(set(codes))
        if len(codes) / 10 < count < 0.9 * len(codes) and len(set(zip(codes, top.cells(date), strict=True))) == count:
            fix = table.grid.option("id_column", repr(table.names[column]))
            table.grid.warn(
                "possible_claim_ids",
                f"Rows repeat their date and {table.title(column)}. If such rows are one claim, give {fix}.",
            )


def _is_time(table: Table, column: int) -> bool:
    heading = roles.words(table.names[column])
    return table.is_spelt_as_dates(column) or bool(re.search("date|year|month|day|week", heading))


def _sum_of_others(table: Table, found: list[int]) -> int | None:
    """The one column that is the paid plus the outstanding, if no other claims to be the whole."""
    unpaid = [k for k in roles.headed(table, UNPAID) if k in found]
    paid = [k for k in roles.headed(table, PAID) if k in found and k not in unpaid]
    wholes = [k for k in found if k not in roles.headed(table, PARTS)]
    if len(paid) != 1 or len(unpaid) != 1 or len(wholes) != 1:
        return None
    first, second, whole = (np.nan_to_num(table.numbers_if_any(k)) for k in (*paid, *unpaid, *wholes))
    return wholes[0] if np.allclose(first + second, whole, rtol=1e-3, atol=1e-3 * np.median(whole)) else None


def _claim_of_each_row(
    table: Table, identity: int | None, date: int | None, days: Array | None, *, is_asked: bool
) -> Array | None:
    """Numbered from 0; None where every row is a claim of its own."""
    if identity is None:
        return None
    ids = table.labels(identity)
    if len(set(ids)) == len(ids):
        return None
    numbered: dict[str | int, int] = {}
    keys = (row if numbers.is_missing(text) or NO_ID.fullmatch(text) else text for row, text in enumerate(ids))
    claim = np.array([numbered.setdefault(key, len(numbered)) for key in keys])
    if len(numbered) == len(ids):
        return None
    if is_asked or date is None or days is None:
        return claim
    years = days.astype("datetime64[Y]").astype(int)
    _, first_rows = np.unique(claim, return_index=True)
    pairs = len(set(zip(claim.tolist(), years.tolist(), strict=True)))
    if pairs == len(ids) and len(set(years[claim == 0])) == len(set(years)) > 1 and ids[0].lstrip("0") in ("", "1"):
        table.grid.note("ids start again each year")
        return None
    if re.search(OCCURRENCE, roles.words(table.names[date])):
        name, grid = table.names[identity], table.grid
        if not re.search(f"{CLAIM}|ucr", roles.words(name)) and (days != days[first_rows][claim]).any():
            grid.warn(
                "ids_differ_in_date",
                f"Rows that share '{name}' differ in their date of loss, so each is read as a claim.",
            )
            return None
        fix = (
            f"if such rows are one claim, give {grid.option('id_column', repr(name))}, and if not, "
            f"{grid.option('id_column', roles.NO_COLUMN)}"
        )
        table.refuse(days != days[first_rows][claim], identity, f"is repeated with another date of loss; {fix}")
    return claim


def _by_claim(
    table: Table, claim: Array, amounts: Array, repeats: str | None, date: int | None, days: Array | None
) -> Array:
    """A claim's rows are payments, to be added; or valuations, of which the last holds."""
    grid, count = table.grid, int(claim.max()) + 1
    valuations = [k for k in roles.headed(table, VALUATION) if len(set(table.cells(k))) > 1]
    if valuations and repeats is None:
        fix = f"give {grid.option('repeats', 'last')} if each is the claim so far, or {grid.option('repeats', 'add')}"
        raise grid.error(f"values a claim several times; {fix}", None, table.title(valuations[0]))
    merged = f"{len(claim):,} rows make {count:,} claims, as rows with one id are one claim"
    if repeats is None:
        grid.warn(
            "rows_added_by_id",
            f"{merged}. Their amounts are added. If each is the claim so far, give {grid.option('repeats', 'last')}; "
            f"if they are separate claims, {grid.option('id_column', roles.NO_COLUMN)}.",
        )
    else:
        grid.note(f"{merged}, {'added up' if repeats == 'add' else 'at its last value'}")
    if repeats != "last":
        return np.bincount(claim, amounts)
    times = np.zeros(len(claim)) if days is None else days
    dated = [k for k in table.columns if k != date and table.is_spelt_as_dates(k)]
    dated = [k for k in dated if len(set(zip(claim.tolist(), table.cells(k), strict=True))) > count]
    if len(dated) > 1 and not valuations:
        raise grid.error(f"has the dates {table.titles(dated)}, so the last row is unclear; head one 'valuation date'")
    if valuations or dated:
        column = (valuations or dated)[0]
        is_dated = table.is_spelt_as_dates(column)
        times = table.one_reading(table.dates(column), column) if is_dated else table.numbers(column)
    order = np.lexsort((times, claim))
    last_rows = order[np.cumsum(np.bincount(claim)) - 1]
    return amounts[last_rows]


def _is_stray(days: Array) -> Array:
    """A few dates beyond a gap in which many claims would have been expected. One would stretch the years counted."""
    years = days.astype("datetime64[Y]").astype(int)
    seen, counts = np.unique(years, return_counts=True)
    empty_before = np.diff(seen, prepend=seen[0]) - 1
    usual_count = np.median(np.repeat(counts, counts))  # in the year of a typical claim
    follows_gap = (empty_before >= 2) & (empty_before * usual_count > 30)
    period = np.cumsum(follows_gap)[np.searchsorted(seen, years)]
    return np.bincount(period)[period] < FEW_DATES * len(days)
