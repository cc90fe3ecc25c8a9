"""A stock's drift and volatility from its prices."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from solvcap.tables import roles
from solvcap.tables.grid import Grid
from solvcap.tables.roles import Role
from solvcap.tables.table import SMALLEST_AMOUNT, Table
from solvcap.tables.units import PER_YEAR, check_one_currency

VOCABULARY = (
    "date", "adjclose", "adjustedclose", "close", "closelast", "price", "last", "level", "index", "value", "kurs",
)  # fmt: skip
DATE = Role(
    "dates",
    "date_column",
    (r"^(date|datum)\b", r"date|datum|time|year|jahr"),
    holds="dates",
    takes_any_heading=True,
    warns_of_others=False,
)
PRICE = Role(
    "prices",
    "column",
    (
        r"\badj(usted)?( ?close|$| price)",
        r"close|schluss",
        r"^(price|last|level|index|value|kurs|nav)\b",
        r"price|last|level|index|value|kurs",
        r"^settle$",
    ),
    unlike=r"\b(open|high|low|volume|vol|change|chg|dividends?|splits?|prev|previous|percent)\b|^(?!.*total).*\breturns?\b",
    takes_any_heading=True,
    warns_of_others=False,
)
FEWEST_PRICES = 8
MANY_NEGATIVE = 0.15  # Beyond this share of the cells, negative prices are no slips.


@dataclass(frozen=True)
class PricesRequest:
    column: str | None
    date_column: str | None
    currency_column: str | None
    where: Mapping[str, str]


class PriceFit(NamedTuple):
    drift: float
    volatility: float


def drift_and_volatility(grid: Grid, request: PricesRequest) -> PriceFit:
    """Fits a geometric Brownian motion to log returns r over elapsed times t in years, so that gaps do no harm.

    With T = sum(t) and g = sum(r) / T, the unbiased variance is sum((r - g t)^2) / (T - sum(t^2) / T), and the drift is
    g + variance / 2.
    """
    table = Table.of(grid, VOCABULARY, where=request.where)
    date = roles.required(table, DATE, request.date_column)
    price = roles.required(table, PRICE, request.column, [date, *table.selectors])
    table.note_use(dates=date, prices=price)
    check_one_currency(table, price, request.currency_column)
    prices = table.numbers(price, allow_missing=True)
    days = table.one_reading(table.dates(date), date).astype(int)
    if np.mean(prices < 0) > MANY_NEGATIVE:
        raise table.error("seems to hold returns; compound them into an index of prices", price)
    table.refuse(prices < SMALLEST_AMOUNT, price, "is not a price above zero; correct it, or write null")
    quoted = np.flatnonzero(np.isfinite(prices))
    quoted = quoted[np.argsort(days[quoted], kind="stable")]
    table.grid.note_control_total(prices, "prices")
    if len(quoted) < len(prices):
        grid.note(f"rows without a price, passed over: {len(prices) - len(quoted):,}")
    # A row without a price may repeat a date, so it gets a key that no other has.
    table.refuse_repeats([day if np.isfinite(prices[row]) else (row,) for row, day in enumerate(days.tolist())], date)
    if len(quoted) < FEWEST_PRICES:
        raise grid.error(
            f"has {len(quoted)} prices; give at least {FEWEST_PRICES}, or the drift and volatility directly"
        )
    returns, times = np.diff(np.log(prices[quoted])), np.diff(days[quoted]) / PER_YEAR["days"]
    span = times.sum()
    growth = returns.sum() / span
    variance = np.sum((returns - growth * times) ** 2) / (span - times @ times / span)
    drift, volatility = float(growth + variance / 2), float(np.sqrt(variance))
    if volatility > 3 or not -0.5 <= drift < 1:
        raise grid.error(
            f"gives a drift of {drift:.0%} and a volatility of {volatility:.0%}; check for splits and wrong prices"
        )
    grid.note(
        f"over {span:.1f} years: drift {drift:.2%} (standard error {volatility / np.sqrt(span):.1%}), "
        f"volatility {volatility:.2%}"
    )
    is_leap = np.abs(returns) > max(0.5, 10 * np.median(np.abs(returns)))
    for k in np.flatnonzero(is_leap)[:3]:
        grid.warn(
            "price_jump",
            f"The price changes by {np.expm1(returns[k]):+.0%} on line {table.rows[quoted[k + 1]].line}. "
            "If that is a split, use adjusted prices: it inflates the volatility.",
        )
    income = table.headed(r"tot(al)? ?return|\btr\b|dividend", [price])
    if income and not request.column and not table.says(price, r"\badj"):
        grid.warn(
            "dividends_left_out",
            f"The drift leaves out dividends, as {table.titles(income)} is not used. Choose with 'column'.",
        )
    if names := [k for k in table.headed("ticker|symbol|isin") if table.varies(k)]:
        fix = table.where(names[0], table.labels(names[0])[0])
        grid.warn(
            "several_securities", f"The prices of several securities are read as one history. To pick one, give {fix}."
        )
    return PriceFit(drift, volatility)
