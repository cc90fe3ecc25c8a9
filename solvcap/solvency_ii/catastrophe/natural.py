"""Natural perils and non-proportional property reinsurance (Art. 120 to 127), with each country as one zone."""

from functools import cache, partial

import numpy as np

from solvcap.arrays import Array
from solvcap.balance_sheet.lines import Line
from solvcap.solvency_ii import parameters
from solvcap.solvency_ii.amounts import stacked
from solvcap.solvency_ii.catastrophe.book import Book
from solvcap.solvency_ii.facts import Exposures
from solvcap.solvency_ii.rules import Rules
from solvcap.solvency_ii.tree import aggregated

# Each scenario is a series of events, as multiples of the specified loss.
SCENARIOS = {
    "windstorm": ((0.8, 0.4), (1.0, 0.2)),
    "earthquake": ((1.0,),),
    "flood": ((0.65, 0.45), (1.0, 0.1)),
    "hail": ((0.7, 0.5), (1.0, 0.2)),
    "subsidence": ((1.0,),),
}
OUTSIDE_EUROPE = {"windstorm": 1.75, "earthquake": 1.2, "flood": 1.1, "hail": 0.3}  # times the premium
NON_PROPORTIONAL, MOTOR_IN_FLOOD = 2.5, 1.5
MICROSTATES = ("AD", "LI", "MC", "SM", "VA")


@cache
def factors(peril: str, year: int) -> dict[str, tuple[float, float]]:
    """For each country that bears a charge: the factor Q, and its highest zone weight (Art. 90b)."""
    rows = (row for row in parameters.rows("perils") if row["peril"] == peril and row[f"factor_{year}"])
    return {row["country"]: (float(row[f"factor_{year}"]), float(row[f"zone_weight_{year}"])) for row in rows}


def known_countries() -> list[str]:
    listed = {row["country"] for table in ("perils", "mass_accident") for row in parameters.rows(table)}
    return sorted(listed.union(MICROSTATES))


def peril_charge(book: Book, peril: str) -> Array:
    rules = book.facts.rules
    insured = {country for own in book.exposures for country in own.natural.get(peril, {})}
    countries = [country for country in factors(peril, rules.year) if country in insured]
    charges = []
    for country in countries:
        losses = book.by_line(partial(_specified_loss, peril, country, rules))
        charges.append(stacked([book.events(losses, scenario) for scenario in SCENARIOS[peril]]).max(axis=0))
    between = np.eye(len(countries)) if peril == "subsidence" else parameters.correlations(peril, countries)
    outside = book.by_line(lambda _, own: own.outside_europe.get(peril, 0) * _spread(own.spread_outside_europe))
    return np.hypot(aggregated(stacked(charges), between), book.events(outside, [OUTSIDE_EUROPE.get(peril, 0.0)]))


def non_proportional(book: Book) -> Array:
    """Its factor DIV is over all regions, by the lines' premiums."""
    lines = [line for line in book.sheet.lines if line.segment == "np_property" and line.premium]
    regions = [book.facts.of(line.name).regions for line in lines]
    diversification = 1.0
    if lines and all(regions):
        table = [[own.get(region, 0.0) for own in regions] for region in set[int]().union(*regions)]
        premiums = np.array(table) @ [line.premium for line in lines]
        diversification = float(premiums @ premiums / premiums.sum() ** 2)
    return book.events(book.premiums("np_property"), [NON_PROPORTIONAL * _spread(diversification)])


def _spread(diversification: float) -> float:
    return (1 + diversification) / 2


def _specified_loss(peril: str, country: str, rules: Rules, line: Line, own: Exposures) -> float:
    if (insured := own.natural.get(peril, {}).get(country)) is None:
        return 0.0
    if insured.basis == "specified_loss":
        return insured.amount
    factor, highest_weight = factors(peril, rules.year)[country]
    if line.segment == "other_motor":
        factor *= {"flood": MOTOR_IN_FLOOD, "hail": rules.motor_in_hail}.get(peril, 0.0)
    return factor * insured.amount * (highest_weight if insured.basis == "sum_insured" else 1.0)
