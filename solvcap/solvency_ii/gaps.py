"""What the business implies but the file does not give. Each counts as zero, and is named."""

from collections.abc import Iterator

import numpy as np

from solvcap.balance_sheet.sheet import Sheet
from solvcap.diagnostics import Diagnostic
from solvcap.instruments.base import Category
from solvcap.market.factors import INTEREST_RATES
from solvcap.solvency_ii.catastrophe.countries import BEYOND_ANNEX_XIII, for_mass_accident, for_perils
from solvcap.solvency_ii.catastrophe.health import shares_affected
from solvcap.solvency_ii.catastrophe.natural import OUTSIDE_EUROPE, factors
from solvcap.solvency_ii.inputs import CatastropheExposures, FormulaInputs
from solvcap.solvency_ii.segments import SEGMENTS
from solvcap.solvency_ii.tree import CATASTROPHE, NATURAL
from solvcap.underwriting.lines import Line

MCR_FLOOR = "mcr_floor"
# The reinsurers' shares must add up to this much.
LEAST_PANEL = 0.99


def missing_parts(sheet: Sheet, inputs: FormulaInputs) -> dict[str, list[str]]:
    """Returns the inputs that each part of the formula lacks, whether or not an amount is given for it."""
    parts: dict[str, list[str]] = {}
    for part, lacking in _gaps(sheet, inputs):
        parts.setdefault(part, []).append(lacking)
    return parts


def uncharged_exposures(inputs: FormulaInputs) -> Iterator[Diagnostic]:
    """Yields a warning for exposures in a country for which the rules have no factor."""
    for name, line in inputs.lines.items():
        exposure = line.exposures
        countries = {
            peril: [
                code
                for code, insured in by_country.items()
                if insured.amount and for_perils(code) not in factors(peril, inputs.rules.year)
            ]
            for peril, by_country in exposure.natural.items()
        }
        accidents = (code for code, loss in (exposure.mass_accident or {}).items() if loss)
        countries["mass_accident"] = [code for code in accidents if for_mass_accident(code) not in shares_affected()]
        for key, codes in countries.items():
            if not codes:
                continue
            path = f"lines.{name}.solvency_ii.catastrophe.{key}"
            text = (
                f"{path} bears no charge in {', '.join(codes)}: the rules of {inputs.rules.year} have no factor there."
            )
            if key in OUTSIDE_EUROPE and (beyond := [code for code in codes if code in BEYOND_ANNEX_XIII]):
                text += f" Annex XIII leaves out {', '.join(beyond)}, so give that premium under outside_europe."
            yield Diagnostic("uncharged_exposure", text, path)


def _gaps(sheet: Sheet, inputs: FormulaInputs) -> Iterator[tuple[str, str]]:
    for asset in (asset for asset in sheet.assets if np.any(asset.quantity)):
        exposures = sheet.exposures(asset)
        if exposures.category is Category.BOND and (not exposures.credit or exposures.credit.spread_durations is None):
            is_on_the_curve = INTEREST_RATES in asset.instrument.factor_types(sheet.state)
            for part in ("spread",) if is_on_the_curve else ("interest", "spread"):
                yield f"market.{part}", f"a maturity and coupon for assets.{asset.name}"
    if sheet.is_reinsured and sum(reinsurer.share for reinsurer in sheet.panel.reinsurers) < LEAST_PANEL:
        yield "default.type_1", "the reinsurers behind all treaties and recoverables"
    for line in (line for line in sheet.lines if line.segment):
        stated, place = inputs.of(line.name), f"lines.{line.name}.solvency_ii"
        provision = sheet.provision(line, Category.PREMIUM_PROVISION)
        if provision and np.any(provision.quantity > 0) and stated.future_profit is None:
            yield f"{SEGMENTS[str(line.segment)].module}.lapse", f"{place}.future_profit"
        if line.premium:
            for part, key in _exposures_lacking(line, stated.exposures):
                yield part, f"{place}.catastrophe.{key}"
    if inputs.mcr_floor is None and inputs.euros_per_unit is None:
        yield MCR_FLOOR, "solvency_ii.euros_per_unit, or a currency label such as 'EUR m'"


def _exposures_lacking(line: Line, exposure: CatastropheExposures) -> Iterator[tuple[str, str]]:
    """Yields the parts that its segment implies and that have no exposure, each with the key that gives one."""
    man_made, health = f"{CATASTROPHE}.man_made", "health.catastrophe"
    has_perils = bool(exposure.natural or exposure.outside_europe)
    carriage = (
        exposure.largest_vessel,
        exposure.largest_platform,
        exposure.largest_aircraft,
        exposure.transport_premium,
    )
    accident = (f"{health}.mass_accident", "mass_accident", exposure.mass_accident is not None)
    pandemic = (f"{health}.pandemic", "pandemic", exposure.pandemic is not None)
    needs = {
        "fire_property": [
            (NATURAL, "windstorm and the other perils", has_perils),
            (f"{man_made}.fire", "largest_fire", exposure.largest_fire is not None),
        ],
        "other_motor": [(NATURAL, "hail and flood", has_perils)],
        "motor_liability": [(f"{man_made}.motor", "vehicles", exposure.vehicles is not None)],
        "marine_aviation_transport": [
            (f"{man_made}.marine", "largest_vessel or the like", any(amount is not None for amount in carriage))
        ],
        "credit_surety": [(f"{man_made}.credit", "largest_credits", exposure.largest_credits is not None)],
        "medical_expense": [accident, pandemic],
        "income_protection": [accident, pandemic],
        "np_health": [accident, pandemic],
        "workers_compensation": [
            (f"{health}.accident_concentration", "accident_concentration", exposure.accident_concentration is not None)
        ],
    }
    return ((part, key) for part, key, is_given in needs.get(str(line.segment), []) if not is_given)
