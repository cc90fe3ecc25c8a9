"""Health catastrophes (Art. 160 to 163)."""

from collections.abc import Callable, Mapping
from functools import cache

from solvcap.solvency_ii import parameters
from solvcap.solvency_ii.catastrophe.book import Book, Part, Scenario, events, small_claims
from solvcap.solvency_ii.catastrophe.countries import for_mass_accident
from solvcap.solvency_ii.inputs import CatastropheExposures

# Annex XVI: the share of the people in an accident who suffer each harm.
HARMS = {"death": 0.10, "permanent_disability": 0.035, "twelve_month_disability": 0.165, "medical_treatment": 0.30}
OF_INCOME_BENEFITS, INFECTED = 0.000075, 0.4
# These are shares of the infected. The rest have no formal care.
IN_HOSPITAL, CONSULTING = 0.01, 0.2


def accident_loss(benefits: Mapping[str, float]) -> float:
    return sum(share * benefits[harm] for harm, share in HARMS.items())


def pandemic_loss(income_benefits: float, people: float, hospital: float, consultation: float, other: float) -> float:
    each = IN_HOSPITAL * hospital + CONSULTING * consultation + (1 - IN_HOSPITAL - CONSULTING) * other
    return OF_INCOME_BENEFITS * income_benefits + INFECTED * people * each


@cache
def shares_affected() -> dict[str, float]:
    """Returns the share of each country's insured people that a mass accident harms (Annex XVI)."""
    return {row["country"]: float(row["share_affected"]) for row in parameters.rows("mass_accident")}


def _mass_accident_losses(exposure: CatastropheExposures) -> dict[str, float]:
    losses: dict[str, float] = {}
    for code, benefits in (exposure.mass_accident or {}).items():
        country = for_mass_accident(code)
        losses[country] = losses.get(country, 0.0) + shares_affected().get(country, 0.0) * benefits
    return losses


def parts(book: Book) -> dict[str, Part]:
    def over_countries(losses: Callable[[CatastropheExposures], Mapping[str, float]]) -> Part:
        def scenario(country: str) -> Scenario:
            return [events(book.by_line(lambda _, exposure: losses(exposure).get(country)))]

        return Part(
            list(map(scenario, sorted({country for exposure in book.exposures for country in losses(exposure)})))
        )

    return {
        "mass_accident": over_countries(_mass_accident_losses),
        "accident_concentration": over_countries(lambda exposure: exposure.accident_concentration or {}),
        "pandemic": Part([[small_claims(book.by_line(lambda _, exposure: exposure.pandemic))]]),
    }
