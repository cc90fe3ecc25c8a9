"""The single name to which each bond in a holdings file belongs, for the concentration charge."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence

from solvcap.arrays import Array
from solvcap.calibration.holdings.columns import (
    first_filled,
    is_placeholder,
    note_use,
    read,
)
from solvcap.calibration.holdings.countries import plain
from solvcap.calibration.holdings.templates import Listing
from solvcap.tables import roles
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


def _issuer_columns(listing: Listing, asked: str | None, besides: Collection[int | None]) -> list[int]:
    """Returns the columns that name a bond's debtor, from its group down to its issuer."""
    table, columns = listing.table, listing.filled("group", "group_code", "issuer", "issuer_code")
    if asked:
        return roles.asked_for(table, asked)
    ranked = [rank for rank in roles.candidates(table, ISSUER, besides) if not set(rank) & set(columns)]
    if not columns and ranked and ranked[0][1:]:
        roles.warn_of_choice(table, ISSUER, ranked[0][:1], ranked[0][1:])
    return columns + [rank[0] for rank in ranked]


def single_names(listing: Listing, asked: str | None, taken: Collection[int | None]) -> tuple[list[int], Array | None]:
    """Returns the columns of debtors, and each row's group of companies or, where it has none, its issuer."""
    table, columns = listing.table, _issuer_columns(listing, asked, taken)
    if not columns:
        return [], None
    note_use(table, ISSUER, columns)
    names = [read(table, column, _name) for column in columns]
    found, texts = first_filled(names), first_filled([read(table, column) for column in reversed(columns)])
    if any(nameless := [name is None and text for name, text in zip(found, texts, strict=True)]):
        table.warn(
            "issuers_in_doubt",
            f"The bonds on {table.lines(nameless)} have a placeholder such as '{next(filter(None, nameless))}' for an "
            "issuer. Unless the asset names one, they bear no concentration charge.",
        )
    _warn_of_wide_groups(table, names)
    return columns, found


def _name(text: str) -> str | None:
    return None if is_placeholder(text) or NO_GROUP.fullmatch(plain(text)) else text


def _warn_of_wide_groups(table: Table, names: Sequence[Array]) -> None:
    """Warns of a group whose issuers do not bear its name, since it may be an unknown placeholder."""
    chains = {chain for row in zip(*names, strict=True) if (chain := tuple(filter(None, row)))}
    members = defaultdict(set)
    for group, *rest in chains:
        if rest and not (set(plain(group).split()) - EMPTY_WORDS) & set(plain(" ".join(rest)).split()):
            members[group].add(rest[-1])
    least = min(MANY_ISSUERS, max(SEVERAL_ISSUERS, len({chain[-1] for chain in chains}) // 2 + 1))
    if wide := sorted((-len(firms), group) for group, firms in members.items() if len(firms) >= least):
        listed = ", ".join(f"'{group}' ({-count:,} issuers)" for count, group in wide[:MANY_ISSUERS])
        table.warn(
            "issuers_in_doubt",
            f"The concentration charge takes each of these for a single name: {listed}. If one is no group of "
            f"companies, leave its cells blank, or give {table.option(ISSUER.option)}.",
        )
