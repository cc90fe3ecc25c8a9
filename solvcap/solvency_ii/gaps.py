"""What the business implies but the file does not give. Each counts as zero, and is named."""

from collections.abc import Iterator

from solvcap.balance_sheet.positions import Category
from solvcap.balance_sheet.sheet import Sheet
from solvcap.diagnostics import Diagnostic
from solvcap.solvency_ii.catastrophe.countries import BEYOND_ANNEX_XIII, for_mass_accident, for_perils
from solvcap.solvency_ii.catastrophe.health import shares_affected
from solvcap.solvency_ii.catastrophe.natural import OUTSIDE_EUROPE, factors
from solvcap.solvency_ii.facts import Exposures, Facts
from solvcap.solvency_ii.segments import SEGMENTS
from solvcap.solvency_ii.tree import CATASTROPHE, NATURAL
from solvcap.underwriting.lines import Line

MCR_FLOOR = "mcr_floor"
LEAST_PANEL = 0.99  # the shares of the reinsurers, in all


def missing_parts(sheet: Sheet, facts: Facts) -> dict[str, list[str]]:
    """For each part of the formula, the inputs that it lacks; whether or not an amount is given for it."""
    parts: dict[str, list[str]] = {}
    for part, lacking in _gaps(sheet, facts):
        parts.setdefault(part, []).append(lacking)
    return parts


def uncharged_exposures(facts: Facts) -> Iterator[Diagnostic]:
    """Those that the file gives in a country for which the rules have no factor."""
    for name, line in facts.lines.items():
        own = line.exposures
        countries = {
            peril: [
                code
                for code, insured in by_country.items()
                if insured.amount and for_perils(code) not in factors(peril, facts.rules.year)
            ]
            for peril, by_country in own.natural.items()
        }
        accidents = (code for code, loss in (own.mass_accident or {}).items() if loss)
        countries["mass_accident"] = [code for code in accidents if for_mass_accident(code) not in shares_affected()]
        for key, codes in countries.items():
            if not codes:
                continue
            path = f"lines.{name}.solvency_ii.catastrophe.{key}"
            text = (
                f"{path} bears no charge in {', '.join(codes)}: the rules of {facts.rules.year} have no factor there."
            )
            if key in OUTSIDE_EUROPE and (beyond := [code for code in codes if code in BEYOND_ANNEX_XIII]):
                text += f" Annex XIII leaves out {', '.join(beyond)}, so give that premium under outside_europe."
            yield Diagnostic("uncharged_exposure", text, path)


def _gaps(sheet: Sheet, facts: Facts) -> Iterator[tuple[str, str]]:
    for asset in sheet.assets:
        if asset.value and asset.classification.category is Category.BOND and not asset.terms.cash_flows:
            for part in ("interest", "spread"):
                yield f"market.{part}", f"a maturity and coupon for assets.{asset.name}"
    is_reinsured = sheet.recoverables or sheet.covers or any(line.programme.treaties for line in sheet.lines)
    if is_reinsured and sum(reinsurer.share for reinsurer in sheet.panel.reinsurers) < LEAST_PANEL:
        yield "default.type_1", "the reinsurers behind all treaties and recoverables"
    for line in (line for line in sheet.lines if line.segment):
        own, place = facts.of(line.name), f"lines.{line.name}.solvency_ii"
        if line.premium_provision and line.premium_provision.value < 0 and own.future_profit is None:
            yield f"{SEGMENTS[str(line.segment)].module}.lapse", f"{place}.future_profit"
        if line.premium:
            for part, key in _exposures_lacking(line, own.exposures):
                yield part, f"{place}.catastrophe.{key}"
    if facts.mcr_floor is None and facts.euros_per_unit is None:
        yield MCR_FLOOR, "solvency_ii.euros_per_unit, or a currency label such as 'EUR m'"


def _exposures_lacking(line: Line, own: Exposures) -> Iterator[tuple[str, str]]:
    """The parts of the formula that its segment implies, each with the key that would give its exposure."""
    man_made, health = f"{CATASTROPHE}.man_made", "health.catastrophe"
    has_perils = bool(own.natural or own.outside_europe)
    carriage = (own.largest_vessel, own.largest_platform, own.largest_aircraft, own.transport_premium)
    accident = (f"{health}.mass_accident", "mass_accident", own.mass_accident is not None)
    pandemic = (f"{health}.pandemic", "pandemic", own.pandemic is not None)
    needs = {
        "fire_property": [
            (NATURAL, "windstorm and the other perils", has_perils),
            (f"{man_made}.fire", "largest_fire", own.largest_fire is not None),
        ],
        "other_motor": [(NATURAL, "hail and flood", has_perils)],
        "motor_liability": [(f"{man_made}.motor", "vehicles", own.vehicles is not None)],
        "marine_aviation_transport": [
            (f"{man_made}.marine", "largest_vessel or the like", any(amount is not None for amount in carriage))
        ],
        "credit_surety": [(f"{man_made}.credit", "largest_credits", own.largest_credits is not None)],
        "medical_expense": [accident, pandemic],
        "income_protection": [accident, pandemic],
        "np_health": [accident, pandemic],
        "workers_compensation": [
            (f"{health}.accident_concentration", "accident_concentration", own.accident_concentration is not None)
        ],
    }
    return ((part, key) for part, key, is_given in needs.get(str(line.segment), []) if not is_given)
