"""Warnings about the shocks of a stress that change no value in the portfolio."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from solvcap.balance_sheet.positions import Category
from solvcap.balance_sheet.sheet import Sheet
from solvcap.balance_sheet.shocks import Shock, stressed
from solvcap.diagnostics import Diagnostic
from solvcap.inputs.stresses import Stress

SIZES = ("rates", "spreads", "government_spreads", "inflation", "equity", "property", "volume")
SIZES_BY_NAME = ("reserves", "currency", "default")
ROUNDING = 1e-12


def shock_warnings(sheet: Sheet, stresses: Sequence[Stress]) -> Iterator[Diagnostic]:
    shocks = [item.shock for item in stresses]
    for item, shock in zip(stresses, shocks, strict=True):
        given = [key for key in SIZES if getattr(shock, key)]
        given += [key for key in SIZES_BY_NAME if any(getattr(shock, key).values())]
        for key in (key for key in given if not _has_effect(sheet, shock, key)):
            text = f"{item.name}: '{key}' changes no value, as the portfolio has nothing that it bears on."
            if key == "government_spreads":
                text += " Give government bonds a maturity and sector: government."
            yield Diagnostic("unused_shock", text, f"stresses.{item.name}.{key}")
    bonds = [
        asset.name
        for asset in sheet.assets
        if asset.classification.category is Category.BOND and asset.value and not asset.terms.cash_flows
    ]
    if bonds and any(shock.rates or shock.spreads or shock.government_spreads for shock in shocks):
        text = f"Rates and spreads do not move {', '.join(bonds)}: give a maturity and coupon in place of a return."
        yield Diagnostic("bond_without_cash_flows", text, f"assets.{bonds[0]}")


def _has_effect(sheet: Sheet, shock: Shock, key: str) -> bool:
    if key == "volume":
        return any(line.premium or line.has_claims for line in sheet.sources_of_claims)
    baseline = Shock()
    if key == "default":  # A default also lowers what is recovered of the stress's claim.
        baseline = replace(shock, **{size: getattr(baseline, size) for size in (*SIZES, *SIZES_BY_NAME)})
    elif key == "spreads" and shock.government_spreads is not None:
        baseline = Shock(government_spreads=0.0)
    before, after = stressed(sheet, baseline), stressed(sheet, replace(baseline, **{key: getattr(shock, key)}))
    values = zip(before.positions, after.positions, strict=True)
    claims = zip(before.lines, after.lines, strict=True)
    return (
        before.other_liabilities != after.other_liabilities
        or any(not math.isclose(old.value, new.value, rel_tol=ROUNDING) for old, new in values)
        or any(old.for_the_year != new.for_the_year for old, new in claims)
    )
