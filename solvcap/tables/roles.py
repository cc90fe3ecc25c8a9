"""The choice of a column for each role, with the rule against guessing.

A column is taken if it was asked for, or if its heading fits the role better than any other's. Where two fit equally
and differ, the run stops and names the option. A column that might have been meant, and was not taken, gets a warning.
A column is never taken merely because the others were ruled out, or because their headings are unknown.
"""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import Literal

from solvcap.errors import InputError
from solvcap.tables.table import Table

NO_COLUMN = "none"


@dataclass(frozen=True)
class Role:
    """What a column is for, with the patterns that are searched for in the `words` of its heading."""

    what: str  # This noun is in the plural.
    option: str
    headings: tuple[str, ...]  # These run from the surest to the least sure.
    unlike: str = r"(?!)"  # These headings mean something else, whatever else they say.
    holds: Literal["numbers", "dates", "anything"] = "numbers"
    takes_any_heading: bool = False  # An unknown heading will do, if no other column holds such cells.
    telling: str = r"(?!)"  # A heading with these words, even one that is ruled out, is a rival to any without them.
    hints: str = r"(?!)"  # These headings outweigh one that is ruled out, but not an unknown one.
    no_rivals: str = r"(?!)"  # These headings are so plainly something else that they raise no question.
    # This finds the words that may make a column only a part of what is wanted, which must then have no rival.
    qualifiers: Callable[[str], Collection[str]] = lambda heading: ()
    warns_of_others: bool = True


def required(table: Table, role: Role, asked: str | None, besides: Collection[int | None] = ()) -> int:
    column = table.named(asked) if asked else optional(table, role, None, besides)
    if column is None:
        free = [k for k in table.columns if k not in besides and _can_hold(table, role, k)]
        others = (
            f"; {table.titles(unlike)} is something else"
            if (unlike := [k for k in free if table.says(k, role.unlike)])
            else ""
        )
        fix = f"add one, or name it with {table.option(role.option)}"
        raise table.error(f"has no column of {role.what} among {table.titles(table.columns)}{others}; {fix}")
    return column


def optional(table: Table, role: Role, asked: str | None, besides: Collection[int | None] = ()) -> int | None:
    if asked:
        return next(iter(asked_for(table, asked)), None)
    ranked = candidates(table, role, besides)
    if not ranked:
        return None
    chosen, *equals = _distinct(table, ranked[0])
    if rivals := equals or _ruled_out_rivals(table, role, chosen, besides):
        raise ambiguous(table, role, [chosen, *rivals])
    others = _distinct(table, [chosen, *(column for rank in ranked[1:] for column in rank)])[1:]
    if others and role.qualifiers(table.names[chosen]):
        raise ambiguous(table, role, [chosen, *others])
    if others and role.warns_of_others:
        warn_of_choice(table, role, [chosen], others)
    return chosen


def asked_for(table: Table, asked: str) -> list[int]:
    """Returns the column that an option names, or no column if it says none."""
    return [] if asked.casefold() == NO_COLUMN and asked not in table.names else [table.named(asked)]


def warn_of_choice(table: Table, role: Role, chosen: Sequence[int], others: Sequence[int]) -> None:
    taken = f"The {role.what} are taken from column {table.titles(chosen)}, and not from {table.titles(others)}."
    table.warn("column_chosen", f"{taken} To choose, give {table.option(role.option)}.")


def matches(table: Table, role: Role, besides: Collection[int | None] = ()) -> list[int]:
    """Returns the columns that may play the role, from the best fit to the worst."""
    return [column for rank in candidates(table, role, besides) for column in rank]


def candidates(table: Table, role: Role, besides: Collection[int | None] = ()) -> list[list[int]]:
    """Returns the columns that may play the role, in groups from the best fit to the worst."""
    free = [k for k in table.columns if k not in besides and not table.says(k, role.unlike)]
    ranked: list[list[int]] = []
    for pattern in role.headings:
        named = [k for k in free if table.says(k, pattern)]
        # A column of numbers that are all misspelt is to be refused as such, and not passed over for another.
        usable = [k for k in named if _can_hold(table, role, k)]
        if not usable and not ranked and role.holds == "numbers":
            usable = [k for k in named if _starts_like_numbers(table, k)]
        ranked += [usable] if usable else []
        free = [k for k in free if k not in named]
    rest = [k for k in free if role.takes_any_heading and _plainly_holds(table, role, k)]
    return [*ranked, rest] if rest else ranked


def ambiguous(table: Table, role: Role, columns: Sequence[int], more_advice: str = "") -> InputError:
    names = [table.names[k] for k in columns]
    is_by_position = len(set(names)) < len(names) or "" in names
    listed = ", ".join(f"{k + 1} ('{table.names[k]}')" for k in columns) if is_by_position else table.titles(columns)
    fix = f"choose with {table.option(role.option, 'NUMBER' if is_by_position else 'NAME')}{more_advice}"
    return table.error(f"has more than one column that may hold the {role.what}: {listed}; {fix}")


def _ruled_out_rivals(table: Table, role: Role, chosen: int, besides: Collection[int | None]) -> list[int]:
    """Returns the columns that `unlike` rules out, although the chosen one's heading is no surer than theirs."""
    rivals = [k for k in table.headed(role.unlike, besides) if _plainly_holds(table, role, k)]
    if any(table.says(chosen, pattern) for pattern in (*role.headings, role.hints)):
        telling = table.headed(role.telling)
        is_told = chosen in telling and not role.qualifiers(table.names[chosen])
        rivals = [k for k in rivals if k in telling and not is_told]
    return _distinct(table, [chosen, *rivals])[1:]


def _plainly_holds(table: Table, role: Role, column: int) -> bool:
    """Tells whether the cells alone suit the role. Bare numbers are dates only under a heading that says so."""
    if table.says(column, role.no_rivals):
        return False
    return table.is_spelt_as_dates(column) if role.holds == "dates" else _can_hold(table, role, column)


def _can_hold(table: Table, role: Role, column: int) -> bool:
    if role.holds == "dates":
        return table.may_be_dates(column)
    return role.holds == "anything" or table.is_numeric(column)


def _starts_like_numbers(table: Table, column: int) -> bool:
    sample = table.sample(column)
    return not table.is_spelt_as_dates(column) and all(re.match(r"[-#\d]", str(cell)) for cell in sample)


def _distinct(table: Table, columns: Sequence[int]) -> list[int]:
    """Returns the columns without any that repeat another's cells, since those give the same figures."""
    kept: list[int] = []
    for column in columns:
        if not any(table.sample(column) == table.sample(k) and table.cells(column) == table.cells(k) for k in kept):
            kept.append(column)
    return kept
