"""The single name to which each bond in a holdings file belongs, for the concentration charge."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence

from solvcap.arrays import Array
from solvcap.calibration.holdings import columns as holding_columns
from solvcap.calibration.holdings.columns import first_filled, is_placeholder, read
from solvcap.calibration.holdings.countries import plain
from solvcap.calibration.holdings.templates import Listing
from solvcap.tables import roles
from solvcap.tables.grid import lines_of
from solvcap.tables.roles import Role
from solvcap.tables.table import Table

ISSUER = Role(
    "issuers",
    "issuer_column",
    (
        r"^(issuer group|(ultimate )?parent)( name)?$",
        r"^(name of (the )?)?(issuer|emittente?|[eé]metteur|emisor|obligor|counterparty)( name)?$",
    ),
    unlike=r"date",
    holds="anything",
)
NO_GROUP = re.compile(
    r"(no|not?n?( part of| in)?( an?| any)?|without|keine?|ohne|sans|aucun|pas de|hors) (issuer )?"
    r"(groupe?|gruppe|parent|konzern)( \w+)?|no|false|ungrouped|stand ?alone|independent|self|same( as issuer)?"
)
EMPTY_WORDS = {"group", "groupe", "gruppe", "holding", "holdings", "bank", "the", "of", "sa", "ag", "nv", "plc", "inc"}
# A group of so many unlike issuers is named to the user, and one of the fewer if they are most of the file's.
MANY_ISSUERS, SEVERAL_ISSUERS = 5, 3


def columns_of(listing: Listing, asked: str | None, besides: Collection[int | None]) -> list[int]:
    """Returns the columns that name a bond's debtor, from its group down to its issuer."""
    table = listing.table
    if asked:
        columns = holding_columns.asked_for(table, ISSUER, asked)
    else:
        columns = holding_columns.own_fields(listing, "group", "group_code", "issuer", "issuer_code")
        ranked = [rank for rank in roles.candidates(table, ISSUER, besides) if not set(rank) & set(columns)]
        if not columns and ranked and ranked[0][1:]:
            holding_columns.warn_of_choice(table, ISSUER, ranked[0][:1], ranked[0][1:])
        columns += [rank[0] for rank in ranked]
    holding_columns.note_use(table, ISSUER, columns)
    return columns


def issuers(table: Table, columns: Sequence[int]) -> Array | None:
    """Returns each row's group of companies, or its issuer where it has no group."""
    if not columns:
        return None
    names = [read(table, column, _name) for column in columns]
    found, texts = first_filled(names), first_filled([read(table, column) for column in reversed(columns)])
    if nameless := [row for row, name in enumerate(found) if name is None and texts[row]]:
        table.grid.warn(
            "issuers_in_doubt",
            f"The bonds on {lines_of([table.rows[row] for row in nameless])} have a placeholder such as "
            f"'{texts[nameless[0]]}' for an issuer. Unless the asset names one, they bear no concentration charge.",
        )
    if len(names) > 1:
        _warn_of_wide_groups(table, names)
    return found


def _name(text: str) -> str | None:
    return None if is_placeholder(text) or NO_GROUP.fullmatch(plain(text)) else text


def _warn_of_wide_groups(table: Table, names: Sequence[Array]) -> None:
    """An unknown placeholder looks like a group whose issuers do not bear its name."""
    chains = {chain for row in zip(*names, strict=True) if (chain := tuple(filter(None, row)))}
    members = defaultdict(set)
    for group, *rest in chains:
        if rest and not (set(plain(group).split()) - EMPTY_WORDS) & set(plain(" ".join(rest)).split()):
            members[group].add(rest[-1])
    least = min(MANY_ISSUERS, max(SEVERAL_ISSUERS, len({chain[-1] for chain in chains}) // 2 + 1))
    if wide := sorted((-len(own), group) for group, own in members.items() if len(own) >= least):
        listed = ", ".join(f"'{group}' ({-count:,} issuers)" for count, group in wide[:MANY_ISSUERS])
        table.grid.warn(
            "issuers_in_doubt",
            f"The concentration charge takes each of these for a single name: {listed}. If one is no group of "
            f"companies, leave its cells blank, or give {table.grid.option(ISSUER.option, 'NAME')}.",
        )
