"""What a holdings file says of the sector and the country of each bond's issuer, and of its currency."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

from solvcap.arrays import Array
from solvcap.calibration.holdings import columns as holding_columns
from solvcap.calibration.holdings.columns import OF_SOMETHING_ELSE, distinct, first_filled, is_placeholder, read
from solvcap.calibration.holdings.countries import OUTSIDE_EEA, STATES, country_code, plain
from solvcap.calibration.holdings.sectors import (
    CORPORATE,
    COVERED,
    GOVERNMENT,
    is_industry,
    is_known,
    is_telling,
    sector_of_label,
)
from solvcap.calibration.holdings.templates import Listing
from solvcap.calibration.holdings.treatments import COVERED_FLAGS, IssuerFacts, classified, moved_by, state_in
from solvcap.tables import roles, units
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
PLACE_OF_ISSUE = (
    r"\b(issue|issuance|listing|exchange|market|quotation|isin)\b"  # This need not be the issuer's country.
)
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


def sectors(
    listing: Listing,
    asked: Mapping[Role, str | None],
    settled: Mapping[str, str],
    besides: Collection[int | None],
    issuers: Sequence[int],
) -> tuple[Array | None, Array | None]:
    """Returns each row's sector, and how the formula treats each government bond whose country is known."""
    table, fields = listing.table, listing.fields
    cic, flag = (None, None) if asked[SECTOR] else (fields.get("cic"), _covered_flag(listing, besides))
    table.note_use(**{"CICs": cic, "covered flags": flag})
    countries, is_headed = _country_columns(listing, asked[COUNTRY], besides)

    def texts(*columns: int | None, meaning: Callable[[str], Any] = str) -> list[Any]:
        found = [read(table, column, meaning) for column in columns if column is not None]
        return list(first_filled(found)) if found else [None] * len(table.rows)

    def countries_from(*columns: int) -> list[str | None]:
        # The economic area is 1 for the EEA.
        area = None if asked[COUNTRY] else fields.get("area")
        areas = texts(area, meaning=lambda text: OUTSIDE_EEA if text[0] in "23" else None)
        return [country or own for country, own in zip(texts(*columns, meaning=_label), areas, strict=True)]

    names = [*reversed(issuers), *(k for heading in BOND_NAMES for k in roles.headed(table, heading))]
    facts = IssuerFacts(
        _labels(listing, asked[SECTOR], settled, [*besides, flag, *countries], has_cics=cic is not None),
        texts(cic),
        texts(flag, meaning=lambda text: COVERED_FLAGS[plain(text)]),
        countries_from(*countries),
        texts(*([] if asked[COUNTRY] else names), meaning=state_in),
        texts(_currency_column(listing, asked[CURRENCY], besides), meaning=_currency_code),
    )
    for other in countries[1:]:
        moved = moved_by(countries_from(other, *countries), facts, settled)
        if GOVERNMENT in moved:
            raise roles.ambiguous(table, COUNTRY, [countries[0], other])
        if None in moved:  # Only the asset can say whether these are government bonds.
            holding_columns.warn_of_choice(table, COUNTRY, countries[:1], [other])
    if not is_headed and moved_by(countries_from(), facts, settled):
        holding_columns.warn_of_unknown_heading(table, COUNTRY, countries)
    found, treatments = classified(table, facts, settled)
    return found if any(found) else None, treatments if any(treatments) else None


def _label(text: str) -> str | None:
    return None if is_placeholder(text) and plain(text) != "other" else text


def _covered_flag(listing: Listing, besides: Collection[int | None]) -> int | None:
    table = listing.table

    def is_flag(text: str) -> bool:
        return plain(text) in COVERED_FLAGS

    headed = [k for k in roles.headed(table, COVERED_FLAG, besides) if any(map(is_flag, distinct(table, k)))]
    column = listing.fields.get("covered", next(iter(headed), None))
    if column is not None:
        is_unknown = read(table, column, lambda text: not is_flag(text)).astype(bool)
        table.refuse(is_unknown, column, "is neither C for covered nor NC; correct it, or leave it blank")
    return column


def _labels(
    listing: Listing, asked: str | None, settled: Mapping[str, str], besides: Collection[int | None], *, has_cics: bool
) -> list[tuple[str | None, ...]]:
    """Returns each row's label in the column of sectors, and then those in any other column that classes the bonds."""
    table, besides = listing.table, [*besides, listing.fields.get("industry"), listing.fields.get("cic")]
    own_labels = set(map(plain, settled))

    def is_named(text: str) -> bool:
        return is_telling(text) or plain(text) in own_labels

    if asked:
        main, others = holding_columns.asked_for(table, SECTOR, asked), []
    else:
        # Beside a CIC, a template's sector is the issuer's industry, which says nothing of the bond.
        main = [] if has_cics else holding_columns.own_fields(listing, "industry")
        main = main or next(iter(roles.candidates(table, SECTOR, besides)), [])[:1]
        others = roles.headed(table, KIND, [*besides, *main, *roles.headed(table, f"{OF_SOMETHING_ELSE}|rating")])
        others += _unheaded_sectors(table, [*besides, *main, *others], has_others=bool(main or others or has_cics))
    # An unknown word counts only under a heading that speaks of sectors: a type of bond may be anything.
    subsectors = roles.headed(table, SUBSECTOR) if main else []
    labels = {
        k: read(table, k, lambda text: text if is_known(text) or is_named(text) else None)
        if k not in subsectors or table.is_numeric(k)
        else read(table, k, lambda text: None if is_placeholder(text) else text)
        for k in others
    }
    labels = {k: own for k, own in labels.items() if any(own)}
    if not main and not any(is_named(text) for own in labels.values() for text in set(own) - {None}):
        labels = {}  # Industries alone do not gainsay the asset's sector: a covered bond is a bank's.
    holding_columns.note_use(table, SECTOR, [*main, *labels])
    first = read(table, main[0]) if main else [None] * len(table.rows)
    rows = list(zip(first, *labels.values(), strict=True))
    tidied = {row: (None, *row[1:]) if any(row[1:]) and is_placeholder(row[0] or "") else row for row in set(rows)}
    return [tidied[row] for row in rows]


def _unheaded_sectors(table: Table, besides: Collection[int | None], *, has_others: bool) -> list[int]:
    """A column that only ever says Government may name a benchmark or a mandate, so it is not enough."""

    def is_whole(text: str) -> bool:
        return is_industry(text) or bool(is_telling(text) and sector_of_label(text).name and not country_code(text))

    found = []
    for column in holding_columns.holding(table, [*besides, *roles.headed(table, "rating")], is_whole):
        labels = list(filter(is_whole, distinct(table, column)))
        names = {sector_of_label(text).name for text in labels}
        if any(map(is_telling, labels)) and (CORPORATE in names or names == {GOVERNMENT, COVERED}):
            found.append(column)
            holding_columns.warn_of_unknown_heading(table, SECTOR, [column])
        elif CORPORATE not in names and not has_others:
            table.grid.warn(
                "column_chosen",
                f"Column {table.title(column)} is not read, and the asset's sector holds. If it gives the bonds' "
                f"sectors, give {table.grid.option(SECTOR.option, 'NAME')}.",
            )
    return found


def _country_columns(listing: Listing, asked: str | None, besides: Collection[int | None]) -> tuple[list[int], bool]:
    """Returns the columns that may give the issuer's country, from the surest, and whether a heading says so."""
    table = listing.table
    columns = (
        holding_columns.asked_for(table, COUNTRY, asked) if asked else holding_columns.own_fields(listing, "country")
    )
    is_headed = True
    if not asked and not columns:
        sure = roles.headed(table, "|".join(COUNTRY.headings[:2]))
        headed = [k for rank in roles.candidates(table, COUNTRY, besides) for k in rank]
        headed = [k for k in headed if k in sure or holding_columns.is_mostly(table, k, country_code)]
        held = holding_columns.holding(table, [*besides, *headed], lambda text: country_code(text) in STATES)
        held = [
            k
            for k in held
            if any(country_code(own) in STATES for own in distinct(table, k) if own.upper() not in ALSO_WORDS)
        ]
        places = roles.headed(table, PLACE_OF_ISSUE)
        columns = [k for k in (*headed, *held) if k not in places] or [*headed, *held][:1]
        is_headed = not columns or (columns[0] in headed and columns[0] not in places)
    holding_columns.note_use(table, COUNTRY, columns)
    return columns, is_headed


def named_currencies(listing: Listing, value: int, asked: str | None) -> tuple[str | None, tuple[str, ...]]:
    """Returns the currency of the values, where the file says it, and those of the bonds, to check the portfolio's."""
    table = listing.table

    def codes(column: int | None) -> tuple[str, ...]:
        found = set() if column is None else set(read(table, column, _currency_code)) - {None}
        return tuple(sorted(code for code in found if re.fullmatch(units.CURRENCY_CODES, code.lower())))

    held = codes(None if asked else _currency_column(listing, None, [value]))
    in_heading = re.findall(rf"\b({units.CURRENCY_CODES})\b", roles.words(table.names[value]))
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


def template_currencies(listing: Listing, value: int, asked: str | None, *, has_currencies: bool) -> Array | None:
    """A template's values are in the portfolio's currency, unless it has only those in each bond's own."""
    table = listing.table
    is_none = bool(asked) and str(asked).casefold() == roles.NO_COLUMN
    column = None if is_none else _currency_column(listing, asked, [value])
    if column is None:
        return None
    table.note_use(currencies=column)
    found = read(table, column, lambda text: _currency_code(text) or text.upper())
    if len(codes := sorted(set(filter(None, found)))) > 1 and value == listing.fields.get("local_value"):
        fix = "add field 24, the market valuation in portfolio currency"
        raise table.grid.error(f"mixes the currencies {', '.join(codes)}; {fix}", None, table.title(value))
    if len(codes) > 1 and not has_currencies:
        table.grid.warn(
            "currencies_taken_as_converted",
            f"The bonds are in {', '.join(codes)}, and exchange-rate risk is left out. Add the foreign ones to "
            "market.currencies.",
        )
    return found if has_currencies else None


def currencies(table: Table, value: int, asked: str | None) -> Array | None:
    """For a portfolio that has foreign currencies. The values must be in the home one all the same."""
    column = roles.optional(table, CURRENCY, asked, [value])
    if column is None or value in roles.headed(table, r"local|original|issue"):
        units.check_one_currency(table, value, asked)
    if column is None:
        return None
    table.note_use(currencies=column)
    found = read(table, column, lambda text: units.SYMBOLS.get(text, text.upper()))
    if len(set(filter(None, found))) > 1 and not asked and not units.says_converted(table.names[value]):
        table.grid.warn(
            "currencies_taken_as_converted",
            f"The amounts in {table.title(value)} are taken to be in the home currency, whatever {table.title(column)} "
            f"says of each bond. If they are not, convert them; if they are, give "
            f"{table.grid.option(CURRENCY.option, table.names[column])}.",
        )
    return found
