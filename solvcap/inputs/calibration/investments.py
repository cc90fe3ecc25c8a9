"""Bond holdings, and a stock's drift and volatility from its prices."""

import datetime
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from solvcap.arrays import Array
from solvcap.balance_sheet.market import LONGEST_MATURITY
from solvcap.inputs.calibration.curves import years_in
from solvcap.inputs.tables import dates, layout
from solvcap.inputs.tables.grid import Grid
from solvcap.inputs.tables.table import Table

MOST_BONDS = 100_000
VALUES = ("value", "marketvalue", "mv", "fairvalue", "dirtyvalue", "marktwert", "amount")
MATURITIES = ("maturity", "maturityyears", "yearstomaturity", "term", "years", "maturitydate", "restlaufzeit")
COUPONS = ("coupon", "couponrate", "couponpct", "couponpercent", "kupon")
SPREADS = ("spread", "creditspread", "zspread", "spreadbp", "spreadbps", "spreadpct", "spreadpercent")
PRICES = ("adjclose", "adjustedclose", "close", "closelast", "price", "last", "level", "index", "value", "kurs")
FEWEST_PRICES = 8
DAYS_A_YEAR = 365.25


@dataclass(frozen=True, eq=False)
class Holdings:
    values: Array
    maturities: Array
    coupons: Array
    spreads: Array


class PriceFit(NamedTuple):
    drift: float
    volatility: float
    warnings: tuple[str, ...]


def read_holdings(grid: Grid, unit: str | None, valuation_date: datetime.date | None) -> Holdings:
    table = Table.of(grid, VALUES, MATURITIES, COUPONS, SPREADS)
    if len(table.rows) > MOST_BONDS:
        raise grid.error(
            f"has {len(table.rows):,} bonds, and the limit is {MOST_BONDS:,}; split it over several assets"
        )
    value, term = table.required("market values", VALUES), table.required("maturities", MATURITIES)
    coupon, spread = table.required("coupons", COUPONS), table.find(SPREADS)
    for column in table.columns:
        if spread is None and "spread" in layout.normal(table.names[column]):
            raise grid.error("may hold the spreads; head it 'spread', or rename it", None, table.title(column))
    table.note_use(values=value, maturities=term, coupons=coupon, spreads=spread)
    values, coupons = table.numbers(value), table.rates(coupon, unit)
    spreads = np.zeros(len(values)) if spread is None else table.rates(spread, unit, allow_missing=True)
    if blanks := int(np.isnan(spreads).sum()):
        grid.note(f"{blanks:,} blank spreads read as none")
    if not dates.is_spelt_as_date(table.cells(term)[0]):
        maturities = years_in(table, term)
    elif valuation_date:
        maturities = (table.one_reading(table.dates(term), term) - np.datetime64(valuation_date)).astype(
            int
        ) / DAYS_A_YEAR
    else:
        raise table.error("holds dates; add valuation_date: YYYY-MM-DD beside the file, or give years", 0, term)
    table.refuse(values < 0, value, "is negative; short positions are not modelled, so net or remove it")
    table.refuse(
        (maturities <= 0) | (maturities > LONGEST_MATURITY),
        term,
        f"is not within the next {LONGEST_MATURITY} years; give the years left",
    )
    table.refuse((coupons < 0) | (coupons >= 1), coupon, "is not a coupon from 0 to 100%; check its unit")
    table.refuse((spreads < -0.5) | (spreads >= 1), spread or 0, "is not a spread from -50% to 100%; check its unit")
    if not values.any():
        raise grid.error("has no bond with a value; check the column of values")
    if broken := int(np.sum(maturities % 1 != 0)):
        grid.note(f"{broken:,} maturities between year ends split between them")
    return Holdings(values, maturities, coupons, np.nan_to_num(spreads))


def drift_and_volatility(grid: Grid, column: str | None, date_column: str | None) -> PriceFit:
    """Per year of elapsed time, so that gaps, weekends and any frequency of quotes count for what they are."""
    table = Table.of(grid, PRICES, ["date"])
    date = table.date_column(date_column, ["date", "datum"])
    if date is None:
        raise grid.error("has no column of dates; head one 'date'")
    price = None if column else table.find(PRICES)
    price = table.choose("prices", column, PRICES, [date]) if price is None else price
    table.note_use(dates=date, prices=price)
    prices, readings = table.numbers(price, allow_missing=True), table.dates(date)
    days = table.one_reading(readings, date).astype(int)
    table.refuse(prices <= 0, price, "is not a price above zero; correct it, or write null")
    quoted = np.flatnonzero(np.isfinite(prices))
    quoted = quoted[np.argsort(days[quoted], kind="stable")]
    if len(quoted) < len(prices):
        grid.note(f"rows without a price, passed over: {len(prices) - len(quoted):,}")
    table.refuse(
        np.isin(np.arange(len(days)), quoted[1:][np.diff(days[quoted]) == 0]), date, "is given twice; keep one"
    )
    if len(quoted) < FEWEST_PRICES:
        raise grid.error(
            f"has {len(quoted)} prices; give at least {FEWEST_PRICES}, or the drift and volatility directly"
        )
    returns, times = np.diff(np.log(prices[quoted])), np.diff(days[quoted]) / DAYS_A_YEAR
    span = times.sum()
    growth = returns.sum() / span
    variance = np.sum((returns - growth * times) ** 2) / (span - times @ times / span)
    drift, volatility = float(growth + variance / 2), float(np.sqrt(variance))
    if volatility > 3 or not -0.5 <= drift < 1:
        raise grid.error(
            f"gives a drift of {drift:.0%} and a volatility of {volatility:.0%}; check for splits and wrong prices"
        )
    grid.note(
        f"over {span:.1f} years: drift {drift:.2%} (standard error "
        f"{volatility / np.sqrt(span):.1%}), volatility {volatility:.2%}"
    )
    is_leap = np.abs(returns) > max(0.5, 10 * np.median(np.abs(returns)))
    warnings = [
        f"The price changes by {np.expm1(returns[k]):+.0%} on line "
        f"{table.rows[quoted[k + 1]].line}. If that is a split, "
        "use adjusted prices: it inflates the volatility."
        for k in np.flatnonzero(is_leap)[:3]
    ]
    return PriceFit(drift, volatility, tuple(warnings))
