"""The ids in an exchange's files. They come from the model and the scenarios, so that stale results cannot pass."""

import csv
import hashlib
import json
import re
from collections.abc import Iterator, Sequence
from itertools import count, islice, product
from pathlib import Path

import numpy as np

from solvcap.arrays import Array
from solvcap.external.answers import Batch
from solvcap.external.store import Store

# What is hashed beside the model: today, and in the first release.
SCHEMES: tuple[dict[str, int], ...] = ({"ids": 2}, {})
LAST_DIGITS = 1e-15  # by which another processor's arcsinh may differ
MOST_ROUNDINGS = 16


def first_id(values: Array, store: Store) -> int:
    return _hashed(np.arcsinh(values).astype("<f4"), store, SCHEMES[0])


def scenarios_of_the_run(file: Path, names: Sequence[str], store: Store) -> Batch | None:
    """The scenarios in a file, if its ids prove that it was written for this model, its factors and its seed."""
    try:
        with file.open(encoding="utf-8-sig", newline="") as text:
            rows = csv.reader(text)
            if next(rows) != ["id", *names]:
                return None
            table = np.array(list(filter(None, rows)), dtype=float)
            table = table[np.argsort(table[:, 0])]
    except (OSError, ValueError, IndexError, StopIteration, csv.Error):
        return None
    values = table[:, 1:]
    return Batch(table[:, 0].astype(int), names, values) if _leads_to(values, table[0, 0], store) else None


def stored_scenarios_of(results: Path, names: Sequence[str], store: Store, before: int) -> Batch | None:
    """The stored scenarios that the ids in a results file prove to be its own, for want of a scenarios file.

    They are sought after the scenarios of the earlier rounds, which number `before`, and at the end of the store.
    """
    ids = ids_in(results)
    first = min((own for own in ids if {own + 1, own + 2} <= ids), default=0)
    size = next(step for step in count() if first + step not in ids)
    for start in (before, store.last_id - size):
        found = store.evaluations_between(names, start + 1, start + size)
        if found and _leads_to(found[0].values, first, store):
            return Batch(first + np.arange(size), names, found[0].values)
    return None


def ids_in(file: Path) -> set[int]:
    """Every number in a file that could be an id, whatever its encoding and layout."""
    text = file.read_bytes().replace(b"\0", b"")  # which makes UTF-16 searchable
    return set(map(int, re.findall(rb"(?<![\d.])\d{9,10}(?!\d)", text)))


def _leads_to(values: Array, first: int, store: Store) -> bool:
    return first in (_hashed(rounded, store, scheme) for rounded in _roundings(values) for scheme in SCHEMES)


def _hashed(rounded: Array, store: Store, scheme: dict[str, int]) -> int:
    identity = json.loads(store.identity) | scheme
    identity.pop("components", None)  # results that are read another way are still those of these scenarios
    digest = hashlib.sha256(json.dumps(identity, sort_keys=True).encode() + rounded.tobytes()).digest()
    return 10**8 + int.from_bytes(digest[:8]) % 10**9


def _roundings(values: Array) -> Iterator[Array]:
    """The values in single precision, with the few that lie on the edge between two such numbers taken both ways."""
    low, high = ((np.arcsinh(values) * (1 + sign * LAST_DIGITS)).astype("<f4") for sign in (-1, 1))
    on_edge = low != high
    for choice in islice(product(*zip(low[on_edge], high[on_edge], strict=True)), MOST_ROUNDINGS):
        low[on_edge] = choice
        yield low
