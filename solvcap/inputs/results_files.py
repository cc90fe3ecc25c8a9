"""The results file that a user's command or system hands back."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from solvcap.arrays import Array
from solvcap.errors import Fault, InputError
from solvcap.external.answers import TOTALS, Answer, Batch, adds_up, checked_answer, is_total
from solvcap.external.repeated_inputs import is_alike, is_garbled_name, is_rounding_of, namesakes
from solvcap.tables.grid import Expectation, Options
from solvcap.tables.reading import read_grid
from solvcap.tables.table import Table

FEWEST_SORTED_ROWS = 6  # With this many rows, the same values in another order are no coincidence.
MOST_LISTED = 10


def read_results(decimal: str | None, components: Sequence[str], path: Path, batch: Batch) -> Answer:
    """Returns the losses in a results file. `components` names the columns of the loss, if the user lists them."""
    table = Table.of(read_grid(path, Options(decimal=decimal), Expectation()), ["id"], TOTALS)
    identity = table.required("scenario ids", ["id"])
    ids = table.numbers(identity)
    _check_ids(path, ids.tolist(), batch.ids.tolist())
    order = np.argsort(ids)
    if components:
        listed = [table.numbers(table.named(name), allow_missing=True)[order] for name in components]
        return replace(checked_answer(np.column_stack(listed), batch, components), is_confirmed=True)
    totals = [k for k in table.columns if is_total(table.names[k])]
    columns = {
        k: table.numbers(k, allow_missing=True)[order]
        for k in table.columns
        if table.names[k] and k != identity and (not totals or k in totals or table.is_numeric(k))
    }
    total = _total_among(totals, table, columns, batch) if totals else None
    repeated = _repeated_columns(table, columns, total, batch)
    kept = [k for k in columns if k not in repeated and k != total]
    losses = None if total is None or total in repeated else columns[total]
    if losses is not None:
        splits = (kept, [k for k in columns if k != total])  # A part of the loss may equal its factor.
        kept = next(
            (split for split in splits if split and adds_up(np.sum([columns[k] for k in split], axis=0), losses)), []
        )
    parts = {table.names[k]: columns[k] for k in kept}
    if len(parts) < len(kept):
        raise table.grid.error("has two columns of one name; rename one")
    if losses is not None and not parts:
        parts = {"loss": losses}
    if not parts:
        raise table.grid.error("has no losses; add a column 'loss', or one for each component")
    answer = checked_answer(np.column_stack(list(parts.values())), batch, tuple(parts))
    return replace(answer, is_confirmed=losses is not None, total=losses)


def _total_among(totals: list[int], table: Table, columns: dict[int, Array], batch: Batch) -> int:
    """Returns which of the columns that are named like a total is the loss. One may be a part of another."""
    repeated = _repeated_columns(table, columns, totals[0], batch)
    totals = [k for k in totals if k not in repeated] or totals
    if all(k == totals[0] or adds_up(columns[k], columns[totals[0]]) for k in totals):
        return totals[0]
    for total in totals:
        if adds_up(np.sum([columns[k] for k in columns if k != total and k not in repeated], axis=0), columns[total]):
            return total
    names = [table.names[k] for k in totals]
    raise table.grid.error(
        f"has the columns {' and '.join(names)}, and the others add up to neither; say which is the loss, as in "
        f"components: [{names[-1]}] under model"
    )


def _repeated_columns(table: Table, columns: dict[int, Array], total: int | None, batch: Batch) -> list[int]:
    """Returns the columns whose names and values together show that they repeat the scenarios' factors."""
    positions = list(columns)
    found = namesakes([table.names[k] for k in positions], list(columns.values()), batch)
    named = {positions[place]: factor for factor, place in found.items()}
    is_whole_set = len(named) == len(batch.names) < len(columns)
    garbled = [k for k, factor in named.items() if is_garbled_name(table.names[k], batch.names[factor])]
    alike = [k for k, factor in named.items() if is_alike(columns[k], batch.values[:, factor])]
    # One column 'Claims' for a lone factor 'claims' is as likely a part of the loss.
    is_telling = len(named) > 1 or garbled or any(table.names[k] in batch.names for k in named)
    if is_whole_set and is_telling and len(alike) == len(named):
        return alike
    if len(batch.ids) >= FEWEST_SORTED_ROWS:
        for k in set(named) - {*alike, total}:
            if is_rounding_of(np.sort(columns[k]), np.sort(batch.values[:, named[k]])):
                raise table.grid.error("has factor values that belong to other ids; sort all its columns together")
    return [k for k in alike if k in garbled]


def _check_ids(path: Path, given: Sequence[float], wanted: Sequence[int]) -> None:
    counts, asked = Counter(given), set(wanted)
    kinds = (
        (
            "stale ids, which are not among the current scenarios",
            [n for n in counts if n not in asked],
            "run the current scenarios file. If they are from before a change of seed, budget, method, factor_limit or "
            "model, and you want that run back, undo that change. If an earlier release asked for them, put its "
            "scenarios file back as it was written",
        ),
        ("duplicate ids", [n for n, count in counts.items() if count > 1], "keep one row for each"),
        ("missing ids", [n for n in wanted if n not in counts], "add their rows, as no scenario may be left out"),
    )
    faults = []
    for what, ids, fix in kinds:
        if ids:
            listed = ", ".join(f"{n:.15g}" for n in ids[:MOST_LISTED]) + (", ..." if len(ids) > MOST_LISTED else "")
            faults.append(Fault(f"has {len(ids):,} {what}: {listed}; {fix}", file=str(path)))
    if faults:
        raise InputError(*faults)
