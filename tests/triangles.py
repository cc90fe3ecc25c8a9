"""Triangles to test with, and ways to lay them out."""

import json
from pathlib import Path

import pytest

PAID = [[1000, 1800, 2200, 2400, 2450], [1100, 2050, 2500, 2700], [1250, 2200, 2750], [1300, 2450], [1400]]
YEARS, LAGS, MONTHS = range(2020, 2025), range(1, 6), range(12, 61, 12)
# Reserve, Mack's error and one-year error, when a step is a year.
YEARLY = (3335.14, 163.29, 147.20)


@pytest.fixture
def fit(cli):
    """The JSON of `fit triangle` on this text, or with a status, its message."""

    def fit(text, *flags, status=0):
        Path("t.csv").write_text(text, encoding="utf-8")
        result = cli("fit", "triangle", "t.csv", "--json", *flags, status=status)
        return result.output if status else json.loads(result.stdout)

    return fit


def figures(result):
    keys = ("reserve", "mack_standard_error", "one_year_standard_error")
    return pytest.approx([result[key] for key in keys], abs=0.006)


def warned(result):
    return " ".join(result["warnings"])


def csv(rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def wide(origins=YEARS, lags=MONTHS, rows=PAID, corner="AY", fill=""):
    body = ([origin, *row, *[fill] * (len(lags) - len(row))] for origin, row in zip(origins, rows, strict=True))
    return csv([[corner, *lags], *body])


def turned(origins=YEARS, lags=LAGS, corner=""):
    body = ([lag, *(row[j] for row in PAID if len(row) > j)] for j, lag in enumerate(lags))
    return csv([[corner, *origins], *body])


def long(header, cell, rows=PAID):
    """`cell` makes a line from the origin's index, the lag's and the amount."""
    lines = csv(cell(i, j, amount) for i, row in enumerate(rows) for j, amount in enumerate(row))
    return f"{header}\n{lines}" if header else lines


def increments(rows):
    return [[later - earlier for earlier, later in zip([0, *row], row, strict=False)] for row in rows]
