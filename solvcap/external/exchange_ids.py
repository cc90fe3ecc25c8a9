"""The ids in an exchange's files. They come from the model and the scenarios, so that stale results cannot pass."""

import csv
import hashlib
import json
from collections.abc import Iterator, Sequence
from itertools import islice, product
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
    firsts = (_hashed(rounded, store, scheme) for rounded in _roundings(values) for scheme in SCHEMES)
    return Batch(table[:, 0].astype(int), names, values) if table[0, 0] in firsts else None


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
