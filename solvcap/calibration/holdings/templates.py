"""The two standard lists of assets: FinDatEx's Tripartite template (TPT) and the supervisory template S.06.02.

Their columns are known by field code or by official name. S.06.02 comes as two tables, of positions and of assets,
which are joined by the asset's ID code.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from solvcap.calibration.holdings.countries import plain
from solvcap.calibration.holdings.sectors import cic_parts
from solvcap.tables.grid import Grid, Row, lines_of
from solvcap.tables.layout import SEARCHED_ROWS, is_comment, is_data, label, refuse_overlong_rows
from solvcap.tables.numbers import looks_numeric
from solvcap.tables.table import Table
from solvcap.tables.totals import without_totals


class Field(NamedTuple):
    tpt: str  # The field has this number in versions 4 to 7.
    s0602: str
    names: str  # This pattern matches its whole heading, without spaces or punctuation.


FIELDS = {
    "portfolio": Field("1", "", "portfolioidentifyingdata"),
    "base_currency": Field("4", "", "portfoliocurrencyb?"),
    "date": Field("6", "", "valuationdate"),
    "cic": Field("12", "C0290", "cic(code)?(oftheinstrument)?|instrumentcic"),
    "id": Field("14", "C0040", "assetidcode(andtypeofcode)?|identificationcodeofthe(financial)?instrument"),
    "name": Field("17", "C0190", "instrumentname|itemtitle"),
    "currency": Field("21", "C0280", "quotationcurrencya?|currency"),
    "local_value": Field("22", "", "marketvaluationinquotationcurrencya?"),
    "value": Field("24", "C0170", "marketvaluationinportfoliocurrencyb?|marketvaluepc|totalsolvency(ii|2)amount"),
    "clean_value": Field("25", "", "cleanmarketvaluationinportfoliocurrencyb?"),
    "rate_type": Field("32", "", "interestratetype"),
    "coupon": Field("33", "", "couponrate"),
    "maturity": Field("39", "C0390", "maturitydate"),
    "issuer": Field("46", "C0200", "issuername"),
    "issuer_code": Field("47", "C0210", "issuer(identification)?code(andtypeofcode)?"),
    "group": Field("49", "C0240", "nameofthegroupoftheissuer|issuergroup(name)?"),
    "group_code": Field("50", "C0250", "identificationofthegroup|issuergroupcode(andtypeofcode)?"),
    "country": Field("52", "C0270", "issuercountry"),
    "area": Field("53", "", "issuereconomicarea"),
    "industry": Field("54", "C0230", "economicsector|issuersector"),
    "covered": Field("55", "", "covered(notcovered)?"),
    "step": Field("59", "C0340", "creditqualitystep"),
    "duration": Field("90", "C0360", "modifieddurationtomaturity(date)?|(modified)?duration"),
    "spread": Field("130", "", "valuationzspread"),
    "rating": Field("", "C0320", "externalrating"),
    "unit_linked": Field("", "C0090", "assets?heldinunitlinkedandindexlinkedcontracts"),
}
BY_CODE = {code: name for name, field in FIELDS.items() for code in (field.tpt, field.s0602) if code}
BY_NAME = re.compile("|".join(f"(?P<{name}>{field.names})" for name, field in FIELDS.items()))
TPT_CODE = re.compile(r"0*(\d{1,4}[a-z]?)(?:_.*|[ .:)-]+[A-Za-z%].*)?", re.DOTALL)
S0602_CODE = re.compile(r"(?i)(?<![a-z\d])(E?C\d{4})(?!\d)")
TELLING = re.compile(r"(?i)C\d{4}|^0*12\D*cic|^0*2[245]\D*valu")
BESIDE_A_CIC = ("cic", "covered", "duration")  # These fields are read in any file that has a column of CICs.
IS_UNIT_LINKED = r"unit linked or index linked|1( 0| [a-z].*)?|y|yes|ja|oui|true|(s2c lb )?x119"
IS_NOT_UNIT_LINKED = r"neither unit linked nor index linked|[02]( 0| [a-z].*)?|no?n?|nein|false|(s2c lb )?x91|"


@dataclass(frozen=True)
class Listing:
    """A table of holdings, with the columns that a template defines."""

    table: Table
    fields: Mapping[str, int]
    coded: frozenset[int] = frozenset()  # These columns have a field code, so their names are not searched.
    is_template: bool = False

    @property
    def may_omit_terms(self) -> bool:
        """Tells whether a bond may lack its coupon or its maturity, which its duration then gives."""
        return self.is_template or "duration" in self.fields

    def filled(self, *names: str) -> list[int]:
        """Returns the columns of those of the named fields that the file fills."""
        return [self.fields[name] for name in names if self.fields.get(name) in self.table.columns]


Positions = dict[str, float]  # This gives the amount held of each asset, by its ID code.


def listing_in(
    grid: Grid, vocabulary: tuple[str, ...], where: Mapping[str, str], positions: Positions | None
) -> Listing:
    """Reads a template, or else any table, in which a column of CIC codes is still known for what it is."""
    listings = _templates(grid)
    if not listings:
        if positions is not None:
            raise grid.error("is no table of assets of S.06.02, as it lacks C0040 or C0290; remove 'positions'")
        table = Table.of(grid, vocabulary, where=where)
        named = {_named(table.names[k]): k for k in reversed(table.columns)}
        has_cics = "cic" in named and any(map(cic_parts, table.labels(named["cic"])))
        return Listing(table, {name: named[name] for name in BESIDE_A_CIC if has_cics and name in named})
    for name, value in where.items():
        having = [part for part in listings if name.casefold() in map(str.casefold, part.table.names)]
        (having or listings)[0].table.select({name: value})
    held = [part for part in listings if _is_of_positions(part)]
    assets = [part for part in listings if not _is_of_positions(part)]
    if not assets:
        raise grid.error(
            "holds only the positions of S.06.02; give its table of assets as 'file', and this one as "
            "'positions: {file: ...}'"
        )
    if len(assets) > 1 or len(held) > 1:
        raise grid.error("holds several lists of assets under different headings; keep one in each file")
    if positions is None and held:
        positions = _amounts(held[0])
    return _without_unit_linked(assets[0]) if positions is None else _joined(assets[0], positions)


def read_positions(grid: Grid, where: Mapping[str, str]) -> Positions:
    held = [part for part in _templates(grid) if {"id", "value"} <= set(part.fields)]
    if not held:
        raise grid.error("has no asset ID codes (C0040) with amounts (C0170); give the positions of S.06.02")
    held[0].table.select(where)
    return _amounts(held[0])


def _is_of_positions(listing: Listing) -> bool:
    return {"id", "value"} <= set(listing.fields) and not {"cic", "maturity"} & set(listing.fields)


def _named(heading: str) -> str | None:
    found = BY_NAME.fullmatch(plain(heading).replace(" ", ""))
    return found.lastgroup if found else None


def _code(heading: str) -> str | None:
    found = S0602_CODE.search(heading) or TPT_CODE.fullmatch(heading)
    return found[1].upper() if found else None


def _fields_in(row: Row) -> dict[int, str | None]:
    """Returns the field of each column if the row is a template's heading, with None for a field that is not needed."""
    headings = {k: label(cell) for k, cell in enumerate(row.cells) if cell != ""}
    coded = {k: BY_CODE.get(code) for k, heading in headings.items() if (code := _code(heading))}
    known = set(coded.values()) - {None}
    if any(map(looks_numeric, row.cells)):  # Bare field numbers look like data.
        return coded if len(coded) == len(headings) and {"cic", "value", "maturity"} <= known else {}
    named = {k: name for k, heading in headings.items() if k not in coded and (name := _named(heading))}
    anchors = {"cic", "id", "value", "local_value", "clean_value"}
    # Any table may number its columns, so a TPT number proves nothing without its name.
    is_coded = len(known) >= 2 and any(coded[k] in anchors and TELLING.search(headings[k]) for k in coded)
    return coded | named if is_coded or len(anchors & set(named.values())) >= 2 else {}


def _templates(grid: Grid) -> list[Listing]:
    """Finds the tables under a template's headings, whether they stand alone, one above the other or side by side."""
    rows = [row for row in grid.rows if not is_comment(row)]
    first = next((k for k, row in enumerate(rows[:SEARCHED_ROWS]) if _fields_in(row)), None)
    if first is None:
        return []
    blocks: list[tuple[list[Row], list[Row]]] = []
    for row in rows[first:]:
        if _may_be_heading(row) and _fields_in(row):
            if blocks and blocks[-1][1] and any(row.cells == heading.cells for heading in blocks[-1][0]):
                continue  # The headings are repeated on each page.
            if not blocks or blocks[-1][1]:
                blocks.append(([], []))
            blocks[-1][0].append(row)
        elif len(row.filled) > 1 or is_data(row):
            blocks[-1][1].append(row)
    used = {row.line for block in blocks for part in block for row in part}
    if skipped := [row for row in grid.rows if row.line not in used]:
        grid.note(f"titles or notes skipped on {lines_of(skipped)}")
    return [listing for headings, body in blocks for listing in _side_by_side(grid, headings, body)]


def _may_be_heading(row: Row) -> bool:
    """Tells quickly whether a row lacks a CIC, which passes over most rows of data."""
    return not any(isinstance(cell, str) and len(cell) == 4 and cic_parts(cell) for cell in row.cells)


def _side_by_side(grid: Grid, headings: list[Row], body: list[Row]) -> list[Listing]:
    grid.note(f"a template's headings on {lines_of(headings)}")
    width = max(len(row.cells) for row in headings)
    texts = [[label(row.cells[k]) for row in headings if row.cell(k) != ""] for k in range(width)]
    names = [max(stack, key=len, default="") for stack in texts]
    fields = {k: name for row in headings for k, name in _fields_in(row).items() if name}
    coded = {k for k, stack in enumerate(texts) if any(map(_code, stack))}
    # A row of names below the codes, in any language, holds no figure.
    while body and not is_data(body[0]) and _may_be_heading(body[0]):
        grid.note(f"titles or notes skipped on {lines_of(body[:1])}")
        body = body[1:]
    if body:
        refuse_overlong_rows(grid, names, body)
    starts = [0, *sorted(k for k, name in fields.items() if name == "id")[1:]]
    listings = []
    for start, end in zip(starts, [*starts[1:], width], strict=True):
        rows = body if len(starts) == 1 else [Row(row.line, row.cells[start:end]) for row in body]
        # TPT repeats some names for the underlying of a derivative, so the first of each is the instrument's.
        columns = {name: k - start for k, name in sorted(fields.items(), reverse=True) if start <= k < end}
        rows = _without_totals(grid, [row for row in rows if row.filled], columns.get("cic"))
        if not rows:
            raise grid.error("has a template's headings, but no rows below them; check the file", headings[-1].line)
        listings.append(
            Listing(Table(grid, names[start:end], rows), columns, frozenset(k - start for k in coded), True)
        )
    return listings


def _without_totals(grid: Grid, rows: list[Row], cic: int | None) -> list[Row]:
    """Returns the rows without totals. A row with a CIC is a holding, whatever its amount."""

    def has_cic(row: Row) -> bool:
        return cic is not None and bool(cic_parts(label(row.cell(cic))))

    if all(map(has_cic, rows)):
        return rows
    kept = {row.line for row in without_totals(grid, rows, max(len(row.filled) for row in rows))}
    return [row for row in rows if row.line in kept or has_cic(row)]


def _without_unit_linked(listing: Listing) -> Listing:
    table, column = listing.table, listing.fields.get("unit_linked")
    if column is None or "value" not in listing.fields:
        return listing
    is_linked = [bool(re.fullmatch(IS_UNIT_LINKED, plain(text))) for text in table.labels(column)]
    is_unknown = [not re.fullmatch(f"{IS_UNIT_LINKED}|{IS_NOT_UNIT_LINKED}", plain(t)) for t in table.labels(column)]
    table.refuse(is_unknown, column, "does not say whether it is unit-linked; write 1 where it is, and 2 where not")
    if all(is_linked):
        fix = "policyholders bear their risk, so leave them out, or remove this column"
        raise table.error(f"holds only unit-linked or index-linked assets; {fix}", column)
    if any(is_linked):
        worth = table.numbers(listing.fields["value"])[is_linked].sum()
        table.warn(
            "unit_linked_left_out",
            f"The assets on {table.lines(is_linked)}, worth {worth:,.10g}, back unit-linked or index-linked "
            "contracts, and are left out. Leave out those contracts' provisions too.",
        )
        table.keep(np.logical_not(is_linked))
    return listing


def _amounts(listing: Listing) -> Positions:
    """Adds up each asset's positions over portfolios and custodians."""
    table, code = listing.table, listing.fields["id"]
    amounts = dict.fromkeys(table.labels(code), 0.0)
    _without_unit_linked(listing)
    table.note_use(codes=code, amounts=listing.fields["value"])
    table.grid.note_control_total(values := table.amounts(listing.fields["value"]), "positions")
    for asset, amount in zip(table.labels(code), values.tolist(), strict=True):
        amounts[asset] += amount
    return amounts


def _joined(assets: Listing, positions: Positions) -> Listing:
    table, grid, column = assets.table, assets.table.grid, assets.fields.get("id")
    if column is None:
        raise grid.error("has no asset ID codes (C0040) to match with the positions; add them")
    codes = table.labels(column)
    table.refuse_repeats(codes, column)
    if lost := sorted(set(positions) - set(codes)):
        grid.warn(
            "positions_without_assets",
            f"{len(lost):,} positions, such as '{lost[0]}', are not in the table of assets, and are left out. They are "
            f"worth {sum(positions[code] for code in lost):,.10g}.",
        )
    if any(is_unheld := [code not in positions for code in codes]):
        text = f"The assets on {table.lines(is_unheld)} have no position, and are left out."
        grid.warn("assets_without_positions", text)
    width, held = len(table.names), zip(table.rows, map(positions.get, codes), strict=True)
    rows = [Row(row.line, [*map(row.cell, range(width)), amount]) for row, amount in held if amount]
    if not rows:
        raise grid.error("has no asset with a position; check that both tables use the same ID codes (C0040)")
    return Listing(Table(grid, [*table.names, "C0170"], rows), {**assets.fields, "value": width}, assets.coded, True)
