"""The countries that the formula knows, and those that count as part of another (the rows of S.27.01)."""

from solvcap.solvency_ii import parameters

MICROSTATES = {"AD": "FR", "MC": "FR", "SM": "IT", "VA": "IT"}
# Liechtenstein goes with Switzerland for perils alone. French islands have their own factors for perils alone.
FOR_PERILS = MICROSTATES | {"LI": "CH"}
FOR_MASS_ACCIDENT = MICROSTATES | dict.fromkeys(("GP", "MF", "MQ", "RE"), "FR")
# A peril with no factor in these countries is charged on premiums.
BEYOND_ANNEX_XIII = ("GB",)


def for_perils(code: str) -> str:
    return FOR_PERILS.get(code, code)


def for_mass_accident(code: str) -> str:
    return FOR_MASS_ACCIDENT.get(code, code)


def known_countries() -> set[str]:
    return {row["country"] for table in ("perils", "mass_accident") for row in parameters.rows(table)}.union(FOR_PERILS)
