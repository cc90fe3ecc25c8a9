"""For a model of the user's own: the factors that drive its capital."""

import math

from scipy import special

from solvcap.analysis.model_findings import FactorDriver, FactorDrivers
from solvcap.analysis.results import Estimation
from solvcap.reporting.exhibits import Axis, Cell, Chart, Section, Series, Table
from solvcap.reporting.numbers import Number, decimals_for, percent, with_margin

MOST_BARS, MOST_ROWS, MOST_NAMED = 10, 40, 3
SIDES = {"high": "high", "low": "low", "either": "high or low", None: "no clear harm"}
SHARE_NOTE = (
    "If every factor were a little more volatile, bad years would weigh more: a factor's share is its part in that. It "
    "counts moves in either direction, is negative for a hedge, and is nil for a factor that the model ignores."
)
YEAR_NOTE = (
    "The bad year is the average over the years that the measure weights, so a factor also moves with those that it is "
    "correlated with. The percentile is that of its average normal score. A factor that hurts on both sides averages "
    "out here: see the typical bad year."
)


def factors_in_words(drivers: FactorDrivers | None) -> list[str]:
    clear = [row for row in drivers.factors if row.hurts_when] if drivers and len(drivers.factors) > 1 else []
    named = [f"{SIDES[row.hurts_when]} {row.name} ({percent(row.share, 0)})" for row in clear[:MOST_NAMED] if row.share]
    return [f"The factors that drive it most: {'; '.join(named)}."] if named else []


def factors_chart(drivers: FactorDrivers | None) -> list[Chart]:
    shares = [(row.name, row.share) for row in drivers.factors if row.share] if drivers else []
    if drivers is None or len(shares) < 2:
        return []
    largest = sorted(shares, key=lambda pair: -abs(pair[1].value))[:MOST_BARS]
    names, figures = zip(*sorted(largest, key=lambda pair: -pair[1].value), strict=True)
    series = Series.of_figures(drivers.label, names, figures)
    note = SHARE_NOTE + (f" The {MOST_BARS} largest of {len(shares)}." if len(shares) > MOST_BARS else "")
    axes = Axis("Factor"), Axis("Share", is_percent=True)
    return [Chart(f"The factors behind {drivers.label}", "bars", *axes, [series], note)]


def factors(result: Estimation) -> list[Section]:
    drivers = result.factor_drivers
    if drivers is None:
        return []
    kept = sorted(drivers.factors, key=lambda row: -abs(row.share.value) if row.share else 0)[:MOST_ROWS]
    rows = [_driver_row(row) for row in drivers.factors if row in kept]
    columns = ["Factor", "Share", "±", "Hurts when", "Median", "In the bad year", "±", "Percentile"]
    note = f"{SHARE_NOTE} {YEAR_NOTE}"
    if len(kept) < len(drivers.factors):
        note += f" These are the {MOST_ROWS} largest of {len(drivers.factors)}; the JSON has all."
    return [Section("Factors", [Table(f"Each factor's part in {drivers.label}", columns, rows, note)])]


def _driver_row(row: FactorDriver) -> list[Cell]:
    places = decimals_for([row.bad_year])
    share: list[Cell] = [None, None]
    if row.share:
        share = [Number(row.share.value, 1, "percent"), Number(row.share.half_width, 1, "percent", "±")]
    level = float(special.ndtr(row.bad_year_score.value))
    decimals = min(max(-1 - math.floor(math.log10(max(min(level, 1 - level), 1e-6))), 0), 4)
    usual, bad = Number(row.median, places), with_margin(row.bad_year, places)
    percentile = "both tails" if row.hurts_when == "either" else Number(level, decimals, "percent")
    return [row.name, *share, SIDES[row.hurts_when], usual, *bad, percentile]
