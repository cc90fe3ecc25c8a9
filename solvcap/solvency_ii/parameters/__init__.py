"""The formula's tables, as fractions. docs/solvency-ii.md credits their sources."""

import csv
from functools import cache
from pathlib import Path

import numpy as np

from solvcap.arrays import Array


@cache
def rows(table: str) -> list[dict[str, str]]:
    with Path(__file__).with_name(f"{table}.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def correlations(table: str, names: list[str]) -> Array:
    """Returns the correlations between some of the names of a square table."""
    by_name = {next(iter(row.values())): row for row in rows(table)}
    return np.array([float(by_name[first][second]) for first in names for second in names]).reshape(-1, len(names) or 1)
