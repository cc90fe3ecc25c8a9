"""The sector of each bond in a holdings file, and how the formula treats each government bond."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from solvcap.arrays import Array
from solvcap.calibration.holdings import countries, sectors
from solvcap.calibration.holdings.countries import EEA, OUTSIDE_EEA, SUPRANATIONAL, plain
from solvcap.calibration.holdings.sectors import CORPORATE, COVERED, GOVERNMENT, Sector, Verdict
from solvcap.solvency_ii import market
from solvcap.tables.grid import listed
from solvcap.tables.table import Table, in_yaml

COVERED_FLAGS = {
    **dict.fromkeys(("c", "covered", "y", "yes", "true", "1", "j", "ja", "oui"), True),
    **dict.fromkeys(("nc", "not covered", "non covered", "n", "no", "false", "0", "nein", "non"), False),
}
# The portfolio's currencies settle these two treatments: that of a government outside the EEA whose bond has no
# currency in the file, and that of a government of no known country whose bond's currency is from outside the EEA.
UNSTATED_CURRENCY, UNSTATED_COUNTRY = "unstated_currency", "unstated_country"
NOT_EXEMPT = (market.OTHER_STATE, market.CORPORATE, UNSTATED_CURRENCY)
QUESTIONS = {
    "unknown_sector": "does not settle whether {labels} ({lines}) has the lower charges of a government or covered "
    "bond; give {sectors}, with government or covered where Art. 180 applies",
    "two_sectors": "gives one bond two sectors: {labels} ({lines}); say which column holds with 'sector_column: NAME', "
    "or what a label means with 'sectors: {{LABEL: corporate}}'",
}
WARNINGS = {
    "unknown_subsector": "The bonds on {lines} count as government bonds, whatever {labels} means. If Art. 180 does "
    "not apply, give {sectors}.",
    "public_issuers": "The bonds on {lines} ({labels}) count as corporate. Where Art. 180 exempts them, give "
    "{sectors}.",
    "unknown_country": "The governments on {lines} ({labels}) are taken to be outside the EEA. Write their two-letter "
    "codes, or give 'country_column: none'.",
    "unstated_currency": "The government bonds on {lines} are from outside the EEA and have no currency, so in one of "
    "the EEA they are charged as corporate. Add a column of currencies.",
}


class Debtor(NamedTuple):
    """What one row says of who owes the bond, with None for a blank cell or a column that the file lacks."""

    labels: tuple[str | None, ...]  # The label in the column of sectors comes first.
    cic: str | None
    is_covered: bool | None
    country: str | None
    issuer: Sector | None  # The name of the issuer or of the bond gives this, if it speaks of a state.
    currency: str | None


class Reading(NamedTuple):
    label: str  # This label decided the sector.
    sector: str | None
    treatment: str | None = None  # This is a government's row of the spread table, if its country is known.
    problem: str = ""
    because: str = ""


def classify(debtors: Sequence[Debtor], settled: Mapping[str, str]) -> list[Reading]:
    """Returns the reading of each row. `settled` holds the user's sector for a label or a CIC."""
    settled = {plain(label): sector for label, sector in settled.items()}
    found = {debtor: _reading(debtor, settled) for debtor in set(debtors)}
    return [found[debtor] for debtor in debtors]


def sectors_that_differ(first: Sequence[Reading], second: Sequence[Reading]) -> set[str | None]:
    """Returns the sectors of the bonds that two readings charge differently."""
    exempt = market.MEMBER_STATE
    pairs = set(zip(first, second, strict=True))
    return {a.sector for a, b in pairs if (a.treatment or exempt) != (b.treatment or exempt)}


def report(table: Table, readings: Sequence[Reading]) -> None:
    """Notes how many bonds each sector has, and warns or asks where the labels leave something open."""
    for problem in dict.fromkeys(reading.problem for reading in readings if reading.problem):
        rows = [reading.problem == problem for reading in readings]
        labels = list(dict.fromkeys(reading.because for reading in compress(readings, rows)))
        sector = GOVERNMENT if problem == "public_issuers" else CORPORATE
        mapping = ", ".join(f"{in_yaml(label)}: {sector}" for label in labels[: None if problem in QUESTIONS else 1])
        text = (QUESTIONS | WARNINGS)[problem].format(
            lines=table.lines(rows),
            labels=listed(f"'{label}'" for label in labels),
            sectors=table.option("sectors", f"{{{mapping}}}"),
        )
        if problem in QUESTIONS:
            raise table.error(text, row=rows.index(True))
        table.warn(problem, text)
    for sector, count in Counter(reading.sector for reading in readings if reading.sector).items():
        labels = list(dict.fromkeys(f"'{reading.label}'" for reading in readings if reading.sector == sector))
        table.note(f"{count:,} {sector} ({listed(labels)})")
    if any(charged := [reading.sector == GOVERNMENT and reading.treatment in NOT_EXEMPT for reading in readings]):
        table.note(f"government bonds that are no member state's in its own currency on {table.lines(charged)}")


def state_in(issuer: str) -> Sector | None:
    """Returns the country in an issuer's name, which is a government's too if the name is a label like US Treasury."""
    country = countries.country_in(issuer)
    return Sector(sectors.sector_of_label(issuer).name, country) if country else None


def settled_treatments(treatments: Array, currency: str | None, home: str | None) -> Array:
    """Returns the rows of the spread table, given the asset's currency and the portfolio's. A blank is left open."""
    is_abroad, is_home_abroad = (name not in (None, *market.EEA_CURRENCIES) for name in (currency or home, home))
    settled = {
        None: "",
        UNSTATED_CURRENCY: market.OTHER_STATE if is_abroad else market.CORPORATE,
        UNSTATED_COUNTRY: "" if is_home_abroad else market.OTHER_STATE,
    }
    return np.array([settled.get(treatment, treatment) for treatment in treatments])


def _reading(debtor: Debtor, settled: Mapping[str, str]) -> Reading:
    labels, cic, is_covered, country, issuer, currency = debtor
    listing, kind = (sectors.cic_parts(cic) if cic else None) or ("", "")
    name, sector, against, unknown = _sector(labels, listing, kind, settled)
    if against:
        return Reading(name, None, None, "two_sectors", f"{name}' and '{against}")
    is_covered = None if plain(name) in settled else is_covered
    if is_covered and (not name or sector.name == CORPORATE):
        return Reading("the covered flag", COVERED)
    if is_covered is False and sector.name == COVERED:
        return Reading("the covered flag", CORPORATE)
    code = sector.country if sector.country != OUTSIDE_EEA else None
    is_named = bool(code)
    if not code and country:
        code = countries.country_code(country) or OUTSIDE_EEA
    elif not code and issuer:
        code, is_named = issuer.country, issuer.name == GOVERNMENT or not name
    elif not code and listing and listing not in (*EEA, *sectors.UNLISTED):
        code = listing  # With no issuer's country, a listing outside the EEA is enough to withhold the exemption.
    if sector.country == OUTSIDE_EEA and code in (None, SUPRANATIONAL, *EEA):
        code = OUTSIDE_EEA
    if not name:  # The asset may still say that these are government bonds.
        return Reading("", None, code and _treatment(code, currency, is_named=is_named))
    if sector.name is None:
        if kind and code not in (None, SUPRANATIONAL, *EEA):
            return Reading(name, CORPORATE)  # Only public bodies of the EEA can be exempt.
        return Reading(name, None, None, "unknown_sector", name)
    if sector.name != GOVERNMENT:
        return Reading(name, sector.name, None, "public_issuers" if sector.is_public else "", name)
    if kind == sectors.FOREIGN_CURRENCY_CIC:
        return Reading(name, GOVERNMENT, market.CORPORATE)
    treatment = _treatment(code, currency, is_named=is_named)
    if country and code == OUTSIDE_EEA and not countries.country_code(country):
        return Reading(name, GOVERNMENT, treatment, "unknown_country", country)
    if treatment == UNSTATED_CURRENCY:
        return Reading(name, GOVERNMENT, treatment, "unstated_currency")
    return Reading(name, GOVERNMENT, treatment, "unknown_subsector" if unknown else "", unknown)


def _sector(labels: Sequence[str | None], listing: str, kind: str, settled: Mapping[str, str]) -> Verdict:
    """Returns the user's sector, or else the CIC's, or else the labels'. A sub-sector is settled before its sector."""
    names = [name for name in (*reversed(labels), listing + kind, kind, kind and f"CIC {kind}") if name]
    if name := next((name for name in names if plain(name) in settled), None):
        return Verdict(name, Sector(settled[plain(name)]))
    main, *others = labels
    verdict = sectors.sector_of_labels(main, list(filter(None, others))) if any(labels) else Verdict("", Sector(None))
    # A label as wide as Government does not say that the law lists a regional or local one.
    if kind and ((found := sectors.sector_of_cic(kind)).name or not verdict.label or verdict.sector.name == GOVERNMENT):
        return Verdict(f"CIC {kind}", found)
    return verdict


def _treatment(country: str | None, currency: str | None, *, is_named: bool) -> str | None:
    """Returns the row of the spread table. Only debt in a state's currency has the charges of Art. 180(2) and (3).

    `is_named` says that the label itself names the state, as US Treasury does, which implies its currency.
    """
    if country is None and currency and currency not in market.EEA_CURRENCIES:
        return UNSTATED_COUNTRY
    if country is None or country == SUPRANATIONAL:
        return None
    if country in EEA:
        return currency and (
            market.MEMBER_STATE if countries.is_domestic_currency(country, currency) else market.CORPORATE
        )
    if not currency:
        return market.OTHER_STATE if is_named and country != OUTSIDE_EEA else UNSTATED_CURRENCY
    if country == OUTSIDE_EEA:
        return market.CORPORATE if currency in market.EEA_CURRENCIES else market.OTHER_STATE
    return market.OTHER_STATE if countries.is_domestic_currency(country, currency) else market.CORPORATE
