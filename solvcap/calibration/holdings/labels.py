"""What a holdings file says of the sector and the country of each bond's issuer, and of its currency."""

import re
from collections.abc import Callable, Collection, Sequence
from functools import cache
from typing import Any

import numpy as np

from solvcap.arrays import Array
from solvcap.calibration.holdings import sectors, treatments
from solvcap.calibration.holdings.columns import (
    OF_SOMETHING_ELSE,
    HoldingsRequest,
    distinct,
    first_filled,
    is_mostly,
    is_placeholder,
    known_by_cells,
    note_use,
    read,
    warn_of_unknown_heading,
)
from solvcap.calibration.holdings.countries import OUTSIDE_EEA, STATES, country_code, plain
from solvcap.calibration.holdings.sectors import CORPORATE, COVERED, GOVERNMENT, is_telling, sector_of_label
from solvcap.calibration.holdings.templates import Listing
from solvcap.calibration.holdings.treatments import COVERED_FLAGS, state_in
from solvcap.tables import roles, units
from solvcap.tables.layout import words
from solvcap.tables.roles import Role
from solvcap.tables.table import Table

SECTOR = Role(
    "sectors",
    "sector_column",
    (r"^(issuer )?(sector|sektor)$", r"sector|issuer type"),
    unlike=r"\bsub|code",
    holds="anything",
)
SUBSECTOR = r"se[ck]tor|secteur|industr|branche"
KIND = (
    rf"{SUBSECTOR}|type|\b(typ|kind|gics|bics|icb|nace)\b|class|klasse|[ck]at[eé]gor|segment|gattung|(papier|anlage)art"
)
COVERED_FLAG = r"^(55 )?(is )?(covered( bonds?)?|pfandbrief|gedeckt)( not covered| flag| indicator| y n| yes no)?$"
COUNTRY = Role(
    "countries",
    "country_column",
    (
        r"^(issuer )?(country|land|pays)( of (the )?(issuer|domicile|incorporation))?( code| name| iso)?$",
        r"^(country of risk|risk country)$",
        r"country|\bcn?try|domicil|\b(nation|land|sitzland|pays|pa[ií]s|paese)\b",
    ),
    unlike=f"{OF_SOMETHING_ELSE}|rating",
    holds="anything",
)
# The country under such a heading need not be the issuer's.
PLACE_OF_ISSUE = r"\b(issue|issuance|listing|exchange|market|quotation|isin)\b"
BOND_NAMES = (
    r"^((bond|security|instrument|asset|holding) )?(name|description)$|^(bond|security|bezeichnung|libell[eé])$",
    r"^isin( code)?$",
)
ALSO_WORDS = {"NO", "LT", "MT", "IT"}  # These may mean no, long term, medium term and an industry.
CURRENCY = Role(
    "currencies",
    "currency_column",
    (rf"^({units.CURRENCY_HEADING})( code)?$", units.CURRENCY_HEADING),
    unlike=r"base|reporting|home|value|rate|amount|price",
    holds="anything",
)


def sectors_and_treatments(
    listing: Listing, request: HoldingsRequest, besides: Collection[int | None], issuers: Sequence[int]
) -> tuple[Array | None, Array | None]:
    """Returns each row's sector, and how the formula treats each government bond whose country is known."""
    table, fields, is_asked = listing.table, listing.fields, bool(request.country_column)
    cic, flag = (None, None) if request.sector_column else (fields.get("cic"), _covered_flag(listing, besides))
    table.note_use(**{"CICs": cic, "covered flags": flag})
    countries, is_headed = _country_columns(listing, request.country_column, besides)
    note_use(table, COUNTRY, countries)

    def texts(*columns: int | None, parse: Callable[[str], Any] = str) -> Array:
        return first_filled(
            [np.full(len(table.rows), None), *(read(table, k, parse) for k in columns if k is not None)]
        )

    names = [*reversed(issuers), *(k for heading in BOND_NAMES for k in table.headed(heading))]
    labels = _labels(listing, request, [*besides, flag, *countries], has_cics=cic is not None)
    before = labels, texts(cic), texts(flag, parse=lambda text: COVERED_FLAGS[plain(text)])
    currency = _currency_column(listing, request.currency_column, besides)
    after = texts(*([] if is_asked else names), parse=state_in), texts(currency, parse=_currency_code)
    # A template's economic area is 1 for the EEA.
    areas = texts(None if is_asked else fields.get("area"), parse=lambda text: OUTSIDE_EEA if text[0] in "23" else None)

    def readings_by(*columns: int) -> list[treatments.Reading]:
        rows = zip(*before, first_filled([texts(*columns, parse=_country), areas]), *after, strict=True)
        return treatments.classify(list(map(cache(treatments.Debtor._make), rows)), request.sectors)

    readings = readings_by(*countries)
    for other in countries[1:]:
        moved = treatments.sectors_that_differ(readings, readings_by(other, *countries))
        if GOVERNMENT in moved:
            raise roles.ambiguous(table, COUNTRY, [countries[0], other])
        if None in moved:  # Only the asset can say whether these are government bonds.
            roles.warn_of_choice(table, COUNTRY, countries[:1], [other])
    if not is_headed and treatments.sectors_that_differ(readings, readings_by()):
        warn_of_unknown_heading(table, COUNTRY, countries)
    treatments.report(table, readings)
    found, charged = np.array([(reading.sector, reading.treatment) for reading in readings], dtype=object).T
    return found if any(found) else None, charged if any(charged) else None


def _country(text: str) -> str | None:
    return None if is_placeholder(text) and plain(text) != "other" else text


def _covered_flag(listing: Listing, besides: Collection[int | None]) -> int | None:
    table = listing.table

    def is_flag(text: str) -> bool:
        return plain(text) in COVERED_FLAGS

    headed = [k for k in table.headed(COVERED_FLAG, besides) if any(map(is_flag, distinct(table, k)))]
    column = listing.fields.get("covered", next(iter(headed), None))
    if column is not None:
        is_unknown = read(table, column, lambda text: not is_flag(text)).astype(bool)
        table.refuse(is_unknown, column, "is neither C for covered nor NC; correct it, or leave it blank")
    return column


def _labels(
    listing: Listing, request: HoldingsRequest, besides: Collection[int | None], *, has_cics: bool
) -> list[tuple[str | None, ...]]:
    """Returns each row's label in the column of sectors, and then those in any other column that classes the bonds."""
    table, besides = listing.table, [*besides, listing.fields.get("industry"), listing.fields.get("cic")]
    settled = set(map(plain, request.sectors))

    def is_named(text: str) -> bool:
        return is_telling(text) or plain(text) in settled

    if request.sector_column:
        main, others = roles.asked_for(table, request.sector_column), []
    else:
        # Beside a CIC, a template's sector is the issuer's industry, which says nothing of the bond.
        main = [] if has_cics else listing.filled("industry")
        main = main or next(iter(roles.candidates(table, SECTOR, besides)), [])[:1]
        others = table.headed(KIND, [*besides, *main, *table.headed(f"{OF_SOMETHING_ELSE}|rating")])
        others += _unheaded_sectors(table, [*besides, *main, *others], has_others=bool(main or others or has_cics))
    # An unknown word counts only under a heading that speaks of sectors: a type of bond may be anything.
    subsectors = table.headed(SUBSECTOR) if main else []
    labels = {
        k: read(table, k, lambda text: text if sectors.is_known(text) or is_named(text) else None)
        if k not in subsectors or table.is_numeric(k)
        else read(table, k, lambda text: None if is_placeholder(text) else text)
        for k in others
    }
    labels = {k: texts for k, texts in labels.items() if any(texts)}
    if not main and not any(is_named(text) for texts in labels.values() for text in set(texts) - {None}):
        labels = {}  # Industries alone do not gainsay the asset's sector: a covered bond is a bank's.
    note_use(table, SECTOR, [*main, *labels])
    first = read(table, main[0]) if main else [None] * len(table.rows)
    rows = list(zip(first, *labels.values(), strict=True))
    tidied = {row: (None, *row[1:]) if any(row[1:]) and is_placeholder(row[0] or "") else row for row in set(rows)}
    return [tidied[row] for row in rows]


def _unheaded_sectors(table: Table, besides: Collection[int | None], *, has_others: bool) -> list[int]:
    """Returns the columns of sectors under unknown headings. One that only says Government may name a benchmark."""

    def is_whole(text: str) -> bool:
        return sectors.is_industry(text) or bool(
            is_telling(text) and sector_of_label(text).name and not country_code(text)
        )

    found = []
    for column in known_by_cells(table, [*besides, *table.headed("rating")], is_whole):
        labels = list(filter(is_whole, distinct(table, column)))
        names = {sector_of_label(text).name for text in labels}
        if any(map(is_telling, labels)) and (CORPORATE in names or names == {GOVERNMENT, COVERED}):
            found.append(column)
            warn_of_unknown_heading(table, SECTOR, [column])
        elif CORPORATE not in names and not has_others:
            table.warn(
                "column_chosen",
                f"Column {table.title(column)} is not read, and the asset's sector holds. If it gives the bonds' "
                f"sectors, give {table.option(SECTOR.option)}.",
            )
    return found


def _country_columns(listing: Listing, asked: str | None, besides: Collection[int | None]) -> tuple[list[int], bool]:
    """Returns the columns that may give the issuer's country, from the surest, and whether a heading says so."""
    table = listing.table
    if asked or listing.filled("country"):
        return roles.asked_for(table, asked) if asked else listing.filled("country"), True

    def is_state(text: str) -> bool:
        return country_code(text) in STATES

    sure = table.headed("|".join(COUNTRY.headings[:2]))
    headed = [k for k in roles.matches(table, COUNTRY, besides) if k in sure or is_mostly(table, k, country_code)]
    held = known_by_cells(table, [*besides, *headed], is_state)
    held = [k for k in held if any(is_state(text) and text.upper() not in ALSO_WORDS for text in distinct(table, k))]
    columns = [k for k in (*headed, *held) if not table.says(k, PLACE_OF_ISSUE)] or [*headed, *held][:1]
    return columns, not columns or (columns[0] in headed and not table.says(columns[0], PLACE_OF_ISSUE))


def named_currencies(listing: Listing, value: int, asked: str | None) -> tuple[str | None, tuple[str, ...]]:
    """Returns the currency of the values, where the file says it, and those of the bonds, to check the portfolio's."""
    table = listing.table

    def codes(column: int | None) -> tuple[str, ...]:
        found = set() if column is None else set(read(table, column, _currency_code)) - {None}
        return tuple(sorted(code for code in found if re.fullmatch(units.CURRENCY_CODES, code.lower())))

    held = codes(None if asked else _currency_column(listing, None, [value]))
    in_heading = re.findall(rf"\b({units.CURRENCY_CODES})\b", words(table.names[value]))
    stated = held if value == listing.fields.get("local_value") else codes(listing.fields.get("base_currency"))
    return next((code.upper() for code in (*in_heading, *stated)), None), held


def _currency_column(listing: Listing, asked: str | None, besides: Collection[int | None]) -> int | None:
    if asked and asked.casefold() != roles.NO_COLUMN:
        return listing.table.named(asked)
    ranked = roles.candidates(listing.table, CURRENCY, [*besides, *listing.coded, listing.fields.get("base_currency")])
    return listing.fields.get("currency", ranked[0][0] if ranked else None)


def _currency_code(text: str) -> str | None:
    code = units.SYMBOLS.get(text, text.rpartition(":")[2].upper())
    return code if re.fullmatch("[A-Z]{3}", code) else None


def currencies(listing: Listing, value: int, asked: str | None, *, has_currencies: bool) -> Array | None:
    """Returns each bond's currency if the portfolio has foreign ones. The values must all be in the home currency."""
    table, is_field = listing.table, value in listing.fields.values()
    if is_field:
        column = next(iter(roles.asked_for(table, asked)), None) if asked else _currency_column(listing, None, [value])
    else:
        column = roles.optional(table, CURRENCY, asked, [value]) if has_currencies else None
        if column is None or table.says(value, r"local|original|issue"):
            units.check_one_currency(table, value, asked)
    if column is None:
        return None
    table.note_use(currencies=column)
    found = read(table, column, lambda text: _currency_code(text) or text.upper())
    if len(codes := sorted(set(filter(None, found)))) > 1:
        if value == listing.fields.get("local_value"):
            fix = "add field 24, the market valuation in portfolio currency"
            raise table.error(f"mixes the currencies {', '.join(codes)}; {fix}", value)
        if not has_currencies:
            text = f"The bonds are in {', '.join(codes)}, and exchange-rate risk is left out."
            table.warn("currencies_taken_as_converted", f"{text} Add the foreign ones to market.currencies.")
        elif not (is_field or asked or units.says_converted(table.names[value])):
            table.warn(
                "currencies_taken_as_converted",
                f"The amounts in {table.title(value)} are taken to be in the home currency, whatever "
                f"{table.title(column)} says of each bond. If they are not, convert them; if they are, give "
                f"{table.option(CURRENCY.option, table.names[column])}.",
            )
    return found if has_currencies else None
