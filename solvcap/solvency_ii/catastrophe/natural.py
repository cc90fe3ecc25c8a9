"""Natural perils and non-proportional property reinsurance (Art. 120 to 127), with each country as one zone."""

from functools import cache, partial

import numpy as np

from solvcap.solvency_ii import parameters
from solvcap.solvency_ii.catastrophe.book import Book, Part, events
from solvcap.solvency_ii.catastrophe.countries import for_perils
from solvcap.solvency_ii.inputs import CatastropheExposures
from solvcap.solvency_ii.rules import Rules
from solvcap.underwriting.lines import Line

# Each scenario is a series of events, as multiples of the specified loss.
SCENARIOS = {
    "windstorm": ((0.8, 0.4), (1.0, 0.2)),
    "earthquake": ((1.0,),),
    "flood": ((0.65, 0.45), (1.0, 0.1)),
    "hail": ((0.7, 0.5), (1.0, 0.2)),
    "subsidence": ((1.0,),),
}
# These are multiples of the premium.
OUTSIDE_EUROPE = {"windstorm": 1.75, "earthquake": 1.2, "flood": 1.1, "hail": 0.3}
NON_PROPORTIONAL, MOTOR_IN_FLOOD = 2.5, 1.5


@cache
def factors(name: str, year: int) -> dict[str, tuple[float, float]]:
    """Returns the factor Q and the highest zone weight of each country that bears a charge (Art. 90b)."""
    rows = (row for row in parameters.rows("perils") if row["peril"] == name and row[f"factor_{year}"])
    return {row["country"]: (float(row[f"factor_{year}"]), float(row[f"zone_weight_{year}"])) for row in rows}


def peril(book: Book, name: str) -> Part:
    """Returns a scenario for each country, and last the independent one outside Europe.

    A country's specified loss is Q × its zone-weighted sum insured, and the charge is √Σ correlation × cost × cost.
    """
    rules = book.formula_inputs.rules
    insured = {for_perils(code) for exposure in book.exposures for code in exposure.natural.get(name, {})}
    countries = [country for country in factors(name, rules.year) if country in insured]
    losses = [book.by_line(partial(_specified_loss, name, country, rules)) for country in countries]
    scenarios = [[events(loss, multiples) for multiples in SCENARIOS[name]] for loss in losses]
    between = np.eye(len(countries) + 1)
    if countries and name != "subsidence":
        between[:-1, :-1] = parameters.correlations(name, countries)
    outside = book.by_line(
        lambda _, exposure: exposure.outside_europe.get(name, 0) * _spread(exposure.spread_outside_europe)
    )
    return Part([*scenarios, [events(outside, [OUTSIDE_EUROPE.get(name, 0.0)])]], between)


def non_proportional(book: Book) -> Part:
    """Returns an event of 2.5 × (1 + DIV) / 2 × the premium, with DIV over all regions by premium (Art. 127)."""
    today = (_property_premium(line, exposure) for line, exposure in zip(book.sheet.lines, book.exposures, strict=True))
    premiums = {line.name: premium for line, premium in zip(book.sheet.lines, today, strict=True) if premium}
    regions = [book.formula_inputs.of(name).regions for name in premiums]
    diversification = 1.0
    if premiums and all(regions):
        table = [[shares.get(region, 0.0) for shares in regions] for region in set[int]().union(*regions)]
        by_region = np.array(table) @ list(premiums.values())
        diversification = float(by_region @ by_region / by_region.sum() ** 2)
    return Part([[events(book.by_line(_property_premium), [NON_PROPORTIONAL * _spread(diversification)])]])


def _property_premium(line: Line, exposure: CatastropheExposures) -> float:
    """Art. 127 leaves out credit reinsurance, which is among the other catastrophes."""
    return max(line.premium - exposure.np_credit_premium, 0.0) if line.segment == "np_property" else 0.0


def _spread(diversification: float) -> float:
    return (1 + diversification) / 2


def _specified_loss(name: str, country: str, rules: Rules, line: Line, exposure: CatastropheExposures) -> float:
    factor, highest_weight = factors(name, rules.year)[country]
    if line.segment == "other_motor":
        factor *= {"flood": MOTOR_IN_FLOOD, "hail": rules.motor_in_hail}.get(name, 0.0)
    per_unit = {"specified_loss": 1.0, "zone_weighted": factor, "sum_insured": factor * highest_weight}
    within = (insured for code, insured in exposure.natural.get(name, {}).items() if for_perils(code) == country)
    return sum(per_unit[insured.basis] * insured.amount for insured in within)
