"""The claims of a listing, with one amount and one date for each."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from solvcap.arrays import Array
from solvcap.calibration import amount_headings, claim_ids
from solvcap.calibration.amount_headings import BARE_CURRENCY, CODE, NO_AMOUNT
from solvcap.calibration.claim_ids import OCCURRENCE, VALUATION
from solvcap.tables import roles, units
from solvcap.tables.dates import full_year
from solvcap.tables.grid import Grid
from solvcap.tables.layout import label
from solvcap.tables.roles import Role
from solvcap.tables.table import Table

VOCABULARY = (
    "lossdate", "dateofloss", "accidentdate", "occurrencedate", "eventdate", "claimdate", "date", "datum",
    "schadendatum", "accidentyear", "lossyear", "occurrenceyear", "year", "jahr",
    "amount", "loss", "paid", "incurred", "cost", "size", "severity", "value", "ultimate", "betrag",
)  # fmt: skip
PAID = r"paid|pay|zahlung|zahlt|r[ée]gl[ée]|pagat|pagad|betaald"
UNPAID = r"outstanding|\b(o s|os|oslr|rbns|open|case)\b(?! incurred)|reserv|riserva|r[üu]e?ckstellung|provision"
PARTS = rf"{PAID}|{UNPAID}|\b(net|netto|alae|lae)\b|recover|salvage|expense|ceded"
BOTH_PARTS = rf"\b(incl|including|inkl|with|plus|and) (\w+ )?({PAID}|{UNPAID})|^(?=.*({PAID})).*({UNPAID})"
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
LATER = r"report|notif|pay|paid|settle|clos|trans|book|melde|zahl"
DATE = Role(
    "dates of loss",
    "date_column",
    (
        rf"{OCCURRENCE} ?(date|dt|datum|tag)|date (of |de |du )?{OCCURRENCE}|^dol$",
        rf"{OCCURRENCE} ?(year|yr|jahr)(?! ?month)|year of {OCCURRENCE}|^ay$",
        r"^(claim ?)?(date|datum)$",
        r"^(year|yr|jahr)$",
        rf"{OCCURRENCE} ?(year ?)?month|^claim ?year$",
        rf"^(?!.*({LATER})).*(date|datum|year|jahr)",
        LATER,
    ),
    unlike=rf"birth|\bdob\b|incept|expir|built|construct|{VALUATION}",
    holds="dates",
    takes_any_heading=True,
    warns_of_others=False,
)
OF_THE_LOSS = "|".join(DATE.headings[:5])
SHORT_YEAR = re.compile(r"['’]?(\d\d?)(\.0)?")
YEAR_AND_MONTH = re.compile(r"((?:19|20)\d\d)(0[1-9]|1[0-2])(\.0)?")
STRAY_SHARE, FEWEST_MISSED_CLAIMS = 0.05, 30


@dataclass(frozen=True)
class ListingRequest:
    column: str | None
    date_column: str | None
    id_column: str | None
    currency_column: str | None
    repeats: str | None
    where: Mapping[str, str]
    scale: float


def read_listing(grid: Grid, request: ListingRequest) -> tuple[Array, Array | None, int]:
    """Returns each claim's amount, its date if there are dates, and the number of rows that the claims were on."""
    table = Table.of(grid, VOCABULARY, where=request.where)
    amount_headings.refuse_several_views(table)
    asked = _asked_columns(table, request.column) if request.column else []
    # Amounts might otherwise pass for years, or for a spreadsheet's dates.
    money = filter(table.is_numeric, table.headed(f"{PARTS}|{WHOLE}", table.headed("date|datum|year|yr|jahr|month")))
    date = _date_column(table, request.date_column, [*asked, *money])
    identity = claim_ids.id_column(table, request.id_column, [date, *asked])
    columns = asked or [_amount_column(table, [date, identity, *table.selectors])]
    table.leave_out_totals(columns[0])
    further = {f"amount {k}": column for k, column in enumerate(columns[1:], 2)}
    table.note_use(amounts=columns[0], dates=date, ids=identity, **further)
    units.check_one_currency(table, columns[0], request.currency_column)
    amounts = np.sum([table.amounts(column) for column in columns], axis=0)
    table.grid.note_control_total(amounts, "amounts")
    days = None if date is None else _days_of_loss(table, date)
    if identity is None and date is not None and not request.id_column:
        claim_ids.warn_of_unknown_ids(table, date, columns)
    claim = claim_ids.claim_of_each_row(table, identity, date, days, is_asked=bool(request.id_column))
    if claim is None or identity is None:
        table.refuse(amounts < 0, columns[0], "is negative; net each recovery against its claim, or remove the row")
        return amounts * request.scale, days, len(amounts)
    amounts = claim_ids.by_claim(table, claim, amounts, request.repeats, identity, date, days)
    table.refuse((amounts < 0)[claim], columns[0], "belongs to a claim whose rows add up to less than zero; correct it")
    if days is not None:
        earliest = np.full(len(amounts), days.max())
        np.minimum.at(earliest, claim, days)
        days = earliest
    return amounts * request.scale, days, len(claim)


def _asked_columns(table: Table, asked: str) -> list[int]:
    """Returns the column of this name, or several whose names are joined by +."""
    is_one_name = any(asked.casefold() == name.casefold() for name in table.names)
    return [table.named(name.strip()) for name in ([asked] if is_one_name else asked.split("+"))]


def _amount_column(table: Table, besides: list[int | None]) -> int:
    """Returns the column of whole claims. It is never a part, such as the payments, while there are other parts."""
    if len(table.columns) == 1:
        return table.columns[0]
    besides = [*besides, *table.headed(LABELS), *(k for k in table.columns if _counts_up(table, k))]
    found = roles.matches(table, AMOUNT, besides)
    parts, wholes = [k for k in found if table.says(k, PARTS)], [k for k in found if not table.says(k, PARTS)]
    single = [k for k in parts if not table.says(k, BOTH_PARTS) and not re.search(r"\w ?\+ ?\w", table.names[k])]
    paid, unpaid = ([k for k in single if table.says(k, pattern)] for pattern in (PAID, UNPAID))
    amounts = {k: np.nan_to_num(table.numbers_if_any(k)) for k in (found if parts and found[1:] else ())}
    if len(paid) == len(unpaid) == len(wholes) == 1:
        whole = amounts[wholes[0]]
        if np.allclose(amounts[paid[0]] + amounts[unpaid[0]], whole, rtol=1e-3, atol=1e-3 * np.median(whole)):
            table.note(f"column {table.title(wholes[0])} is the sum of others")
            return wholes[0]
    if paid and unpaid and found[0] in parts:
        both = f"{table.names[paid[0]]}+{table.names[unpaid[0]]}" if len(paid) == len(unpaid) == 1 else "NAME+NAME"
        raise roles.ambiguous(table, AMOUNT, found, f", or add them with {table.option('column', repr(both))}")
    if larger := [k for k in parts if found[0] in wholes and amounts[k].sum() > amounts[found[0]].sum()]:
        raise roles.ambiguous(table, AMOUNT, [found[0], *larger])
    return roles.required(table, AMOUNT, None, besides)


def _counts_up(table: Table, column: int) -> bool:
    first = [str(cell) for cell in table.sample(column)[:20]]
    is_whole = len(first) > 2 and all(re.fullmatch(r"\d+(\.0)?", text) for text in first)
    return is_whole and bool(np.all(np.diff([float(text) for text in first]) == 1))


def _date_column(table: Table, asked: str | None, amounts: Collection[int]) -> int | None:
    named = (
        roles.asked_for(table, asked) if asked else table.headed(OF_THE_LOSS, [*amounts, *table.headed(DATE.unlike)])
    )
    for column in named:
        _spell_out_dates(table, column, is_asked=bool(asked))
    date = roles.optional(table, DATE, asked, amounts)
    if date is None and named:
        text = f"Column {table.titles(named)} holds nothing that reads as a date. Write dates like 2024-12-31 or 2024."
        table.warn("dates_not_read", text)
    if date is not None and not asked and table.says(date, LATER):
        table.warn(
            "dates_not_of_loss",
            f"Claims are counted by the dates in {table.title(date)}, which do not seem to be those of the loss. If "
            f"another column has those, give {table.option('date_column')}.",
        )
    return date


def _days_of_loss(table: Table, column: int) -> Array:
    """Returns the dates. A few beyond a gap in which many claims were due are refused, as they would add years."""
    days = table.dates(column)[0]  # Either order of day and month gives the same years.
    seen, year, counts = np.unique(days.astype("datetime64[Y]").astype(int), return_inverse=True, return_counts=True)
    empty_years = np.diff(seen, prepend=seen[0]) - 1
    follows_gap = (empty_years >= 2) & (empty_years * np.median(counts[year]) > FEWEST_MISSED_CLAIMS)
    period = np.cumsum(follows_gap)[year]
    is_stray = np.bincount(period)[period] < STRAY_SHARE * len(days)
    table.refuse(is_stray, column, "lies years away from the other dates; correct it, or remove the row")
    return days


def _spell_out_dates(table: Table, column: int, *, is_asked: bool) -> None:
    """Writes 89 as 1989 and 202405 as 2024-05, since only a heading can show that such numbers are dates."""
    texts = list(map(label, table.cells(column)))
    spelt = {text: f"{match[1]}-{match[2]}" for text in set(texts) if (match := YEAR_AND_MONTH.fullmatch(text))}
    short = {text: int(match[1]) for text in set(texts) if (match := SHORT_YEAR.fullmatch(text))}
    is_year = (is_asked or table.says(column, "year|yr|jahr|^ay$")) and not table.says(column, "month|quarter")
    if is_year and len(short) > len(set(texts)) / 2:
        # The years run on from the widest gap between them, so that 99 is followed by 00.
        seen = sorted(set(short.values()))
        last = seen[int(np.argmax(np.diff(seen, append=seen[0] + 100)))]
        spelt |= {text: str(full_year(last) - (last - year) % 100) for text, year in short.items()}
        table.note("years of two digits")
    table.respell(column, map(spelt.get, texts))
