"""The sections for a user's own model: the factors that drive its capital, its inner noise, and its cut-off."""

import math

from scipy import special

from solvcap.analysis.explanations import CutOff, FactorDriver, FactorDrivers, InnerNoise
from solvcap.analysis.results import Assessment, Estimation
from solvcap.reporting.charts import Axis, Chart, Series
from solvcap.reporting.exhibits import Cell, Exhibit, Prose, Rows, Section, Table
from solvcap.reporting.numbers import (
    Number,
    amount,
    decimals_for,
    exact,
    in_currency,
    money,
    percent,
    roughly,
    two_digit_percent,
    with_margin,
)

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
NOISE_NOTE = (
    "Noise widens the loss, so tail measures come out too high. The bias is not taken off the capital, and is not in "
    "its error bar. It falls in proportion to the inner simulations, and is negligible at a fifth of the error bar."
)
LIMIT_NOTE = (
    "The bounds on a VaR hold whatever the model does beyond the limit, apart from sampling error. Other measures have "
    "no bound: each further unit of loss in those years adds up to the weight shown."
)


def factors_in_words(drivers: FactorDrivers | None) -> list[str]:
    clear = [row for row in drivers.factors if row.hurts_when] if drivers and len(drivers.factors) > 1 else []
    named = [f"{SIDES[row.hurts_when]} {row.name} ({percent(row.share, 0)})" for row in clear[:MOST_NAMED] if row.share]
    return [f"The factors that drive it most: {'; '.join(named)}."] if named else []


def factors_chart(drivers: FactorDrivers | None) -> list[Chart]:
    shares = {row.name: row.share for row in drivers.factors if row.share} if drivers else {}
    if drivers is None or len(shares) < 2:
        return []
    series = Series.of_largest(drivers.label, shares, MOST_BARS)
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


def model_checks(result: Assessment) -> list[Section]:
    exhibits = _noise(result, result.inner_noise) if result.inner_noise else []
    exhibits += _limit(result, result.cut_off) if result.cut_off else []
    return [Section("Model checks", exhibits)] if exhibits else []


def _noise(result: Assessment, noise: InnerNoise) -> list[Exhibit]:
    currency, deviation = result.currency, noise.standard_deviation
    text = f"{noise.repeats} scenarios were run twice"
    if noise.shift:
        text += f", and their answers moved together by about {money(roughly(noise.shift), currency)}."
    elif deviation.value == 0:
        text += " and gave the same answers, so the model shows no noise of its own."
    else:
        low, high = map(roughly, deviation.interval)
        size = money(roughly(deviation.value), currency)
        text += f". The noise in one answer has a standard deviation of {size} (95% from {low} to {high})."
    capitals = {row.measure.label: row.capital for row in result.measures}
    rows: Rows = []
    for row in noise.biases:
        places, times = decimals_for([row.bias]), row.inner_simulation_factor
        bias = (Number(value, places) for value in (row.bias.value, *row.bias.interval))
        needed = f"{roughly(math.ceil(times), 2 if times > 9 else 1)} times as many" if times > 1 else "no more"
        rows.append([row.label, *with_margin(capitals[row.label]), *bias, needed])
    columns = ["Measure", "Capital", "±", "Bias", "95% from", "to", "Inner simulations needed"]
    table = Table(in_currency("Bias from inner noise", currency), columns, rows, NOISE_NOTE)
    return [Prose([text], title="Inner noise"), *([table] if rows else [])]


def _limit(result: Assessment, cut: CutOff) -> list[Exhibit]:
    currency = result.currency
    text = (
        f"Every factor was held within {exact(cut.limit)} standard deviations of its normal score, and the figures are "
        f"those of the model so limited. That alters at most 1 year in {roughly(1 / cut.probability)}."
        if cut.probability > 1e-12
        else f"Every factor was held within {exact(cut.limit)} standard deviations, which alters next to no year."
    )
    capitals = {row.measure.label: row.capital for row in result.measures}
    rows: Rows = []
    for effect in cut.effects:
        capital = amount(capitals[effect.label])
        ends: list[Cell] = [None, None]
        if effect.bounds:
            ends = ["no bound" if end is None else Number(end, capital.decimals) for end in effect.bounds]
        weight = None if effect.weight is None else two_digit_percent(effect.weight)
        rows.append([effect.label, capital, *ends, weight, "may matter" if effect.is_material else "small"])
    columns = ["Measure", "Capital", "With no limit, from", "to", "Weight on those years", "Beside the error bar"]
    table = Table(in_currency("What the limit cuts off", currency), columns, rows, LIMIT_NOTE)
    return [Prose([text], title="Limit on the factors"), table]
