"""For a model of the user's own: its inner noise, and the limit on its factors."""

import math

from solvcap.analysis.model_findings import CutOff, InnerNoise
from solvcap.analysis.results import Assessment
from solvcap.reporting.exhibits import Cell, Exhibit, Prose, Section, Table
from solvcap.reporting.numbers import (
    Number,
    amount,
    decimals_for,
    exact,
    in_currency,
    money,
    probability,
    roughly,
    with_margin,
)

NOISE_NOTE = (
    "Noise widens the loss, so tail measures come out too high. The bias is not taken off the capital, and is not in "
    "its error bar. It falls in proportion to the inner simulations, and is negligible at a fifth of the error bar."
)
LIMIT_NOTE = (
    "The bounds on a VaR hold whatever the model does beyond the limit, apart from sampling error. Other measures have "
    "no bound: each further unit of loss in those years adds up to the weight shown."
)


def model_checks(result: Assessment) -> list[Section]:
    exhibits: list[Exhibit] = []
    if result.inner_noise:
        exhibits += _noise(result, result.inner_noise)
    if result.cut_off:
        exhibits += _limit(result, result.cut_off)
    return [Section("Model checks", exhibits)] if exhibits else []


def _noise(result: Assessment, noise: InnerNoise) -> list[Exhibit]:
    currency, deviation = result.portfolio.spec.currency, noise.standard_deviation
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
    rows: list[list[Cell]] = []
    for row in noise.biases:
        places, times = decimals_for([row.bias]), row.inner_simulation_factor
        bias = (Number(value, places) for value in (row.bias.value, *row.bias.interval))
        needed = f"{roughly(math.ceil(times), 2 if times > 9 else 1)} times as many" if times > 1 else "no more"
        rows.append([row.label, *with_margin(capitals[row.label]), *bias, needed])
    columns = ["Measure", "Capital", "±", "Bias", "95% from", "to", "Inner simulations needed"]
    table = Table(in_currency("Bias from inner noise", currency), columns, rows, NOISE_NOTE)
    return [Prose([text], title="Inner noise"), *([table] if rows else [])]


def _limit(result: Assessment, cut: CutOff) -> list[Exhibit]:
    currency = result.portfolio.spec.currency
    text = (
        f"Every factor was held within {exact(cut.limit)} standard deviations of its normal score, and the figures are "
        f"those of the model so limited. That alters at most 1 year in {roughly(1 / cut.probability)}."
        if cut.probability > 1e-12
        else f"Every factor was held within {exact(cut.limit)} standard deviations, which alters next to no year."
    )
    capitals = {row.measure.label: row.capital for row in result.measures}
    rows: list[list[Cell]] = []
    for effect in cut.effects:
        capital = amount(capitals[effect.label])
        ends: list[Cell] = [None, None]
        if effect.bounds:
            ends = ["no bound" if end is None else Number(end, capital.decimals) for end in effect.bounds]
        weight = None if effect.weight is None else probability(effect.weight)
        rows.append([effect.label, capital, *ends, weight, "may matter" if effect.is_material else "small"])
    columns = ["Measure", "Capital", "With no limit, from", "to", "Weight on those years", "Beside the error bar"]
    table = Table(in_currency("What the limit cuts off", currency), columns, rows, LIMIT_NOTE)
    return [Prose([text], title="Limit on the factors"), table]
