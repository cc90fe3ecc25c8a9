"""Health catastrophes (Art. 160 to 163)."""

from collections.abc import Callable, Mapping

from solvcap.arrays import Array
from solvcap.solvency_ii import parameters
from solvcap.solvency_ii.catastrophe.book import Book
from solvcap.solvency_ii.facts import Exposures
from solvcap.solvency_ii.tree import root_of_squares

# Annex XVI: the share of the people in an accident who suffer each harm.
HARMS = {"death": 0.10, "permanent_disability": 0.035, "twelve_month_disability": 0.165, "medical_treatment": 0.30}
OF_INCOME_BENEFITS, INFECTED = 0.000075, 0.4
IN_HOSPITAL, CONSULTING = 0.01, 0.2  # of the infected; the rest have no formal care


def accident_loss(benefits: Mapping[str, float]) -> float:
    return sum(share * benefits[harm] for harm, share in HARMS.items())


def pandemic_loss(income_benefits: float, people: float, hospital: float, consultation: float, other: float) -> float:
    each = IN_HOSPITAL * hospital + CONSULTING * consultation + (1 - IN_HOSPITAL - CONSULTING) * other
    return OF_INCOME_BENEFITS * income_benefits + INFECTED * people * each


def charges(book: Book) -> dict[str, Array]:
    affected = {row["country"]: float(row["share_affected"]) for row in parameters.rows("mass_accident")}

    def over_countries(losses: Callable[[Exposures], Mapping[str, float] | None], is_mass: bool) -> Array:
        def cost(country: str) -> Array:
            gross = book.by_line(lambda _, own: (losses(own) or {}).get(country))
            return book.events(gross, [affected.get(country, 0.0) if is_mass else 1.0])

        countries = {country for own in book.exposures for country in losses(own) or {}}
        return root_of_squares(*map(cost, sorted(countries)))

    return {
        "mass_accident": over_countries(lambda own: own.mass_accident, is_mass=True),
        "accident_concentration": over_countries(lambda own: own.accident_concentration, is_mass=False),
        "pandemic": book.small_claims(book.by_line(lambda _, own: own.pandemic)),
    }
