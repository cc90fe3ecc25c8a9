"""The results file that a user's command or system hands back."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from solvcap.arrays import Array
from solvcap.errors import Fault, InputError
from solvcap.external.answers import TOTALS, Answer, Batch, adds_up, checked_answer
from solvcap.inputs.tables.grid import Expectation, Options, read_grid
from solvcap.inputs.tables.table import Table


def read_results(decimal: str | None, path: Path, batch: Batch) -> Answer:
    table = Table.of(read_grid(path, Options(decimal=decimal), Expectation()), ["id"], TOTALS)
    identity = table.required("scenario ids", ["id"])
    ids = table.numbers(identity)
    _check_ids(path, ids.tolist(), batch.ids.tolist())
    order = np.argsort(ids)
    total = table.find(TOTALS)
    named = [
        k
        for k in table.columns
        if table.names[k] and k not in (identity, total) and (total is None or table.is_numeric(k))
    ]
    columns = {table.names[k]: table.numbers(k, allow_missing=True)[order] for k in named}
    if len(columns) < len(named):
        raise table.grid.error("has two columns of one name; rename one")
    # People often add their results to the scenarios file itself.
    if columns.keys() >= {*batch.names} and (total is not None or len(columns) > len(batch.names)):
        given = np.column_stack([columns[name] for name in batch.names])
        if _are_alike(given, batch.values):
            columns = {name: values for name, values in columns.items() if name not in batch.names}
        elif len(given) > 5 and _are_alike(np.sort(given, axis=0), np.sort(batch.values, axis=0)):
            raise table.grid.error("has factor values that belong to other ids; sort all its columns together")
    if total is not None:
        losses = table.numbers(total, allow_missing=True)[order]
        if not columns or not adds_up(np.sum(list(columns.values()), axis=0), losses):
            columns = {"loss": losses}
    if not columns:
        raise table.grid.error("has no losses; add a column 'loss', or one for each component")
    return checked_answer(np.column_stack(list(columns.values())), batch, tuple(columns))


def _are_alike(given: Array, values: Array) -> bool:
    """But for rounding."""
    return bool(np.all(np.abs(given - values) <= 0.01 * np.abs(values) + 0.1 * values.std(axis=0)))


def _check_ids(path: Path, given: Sequence[float], wanted: Sequence[int]) -> None:
    counts, asked = Counter(given), set(wanted)
    kinds = (
        (
            "stale ids, which are not among the current scenarios",
            [n for n in counts if n not in asked],
            "run the current scenarios file",
        ),
        ("duplicate ids", [n for n, count in counts.items() if count > 1], "keep one row for each"),
        ("missing ids", [n for n in wanted if n not in counts], "add their rows, as no scenario may be left out"),
    )
    faults = [
        Fault(
            f"has {len(ids):,} {what}: {', '.join(f'{n:.15g}' for n in ids[:10])}{', ...' * (len(ids) > 10)}; {fix}",
            file=str(path),
        )
        for what, ids, fix in kinds
        if ids
    ]
    if faults:
        raise InputError(*faults)
