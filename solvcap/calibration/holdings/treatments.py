"""The sector of each bond in a holdings file, and how the formula treats each government bond."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

import numpy as np

from solvcap.arrays import Array
from solvcap.calibration.holdings import countries, sectors
from solvcap.calibration.holdings.countries import EEA, OUTSIDE_EEA, SUPRANATIONAL, plain
from solvcap.calibration.holdings.sectors import CORPORATE, COVERED, GOVERNMENT, Sector, Verdict
from solvcap.solvency_ii import market
from solvcap.tables.grid import Row, lines_of
from solvcap.tables.table import Table, in_yaml

COVERED_FLAGS = {
    **dict.fromkeys(("c", "covered", "y", "yes", "true", "1", "j", "ja", "oui"), True),
    **dict.fromkeys(("nc", "not covered", "non covered", "n", "no", "false", "0", "nein", "non"), False),
}
# The portfolio's currencies settle these two treatments: that of a government outside the EEA whose bond has no
# currency in the file, and that of a government of no known country whose bond's currency is from outside the EEA.
UNSTATED_CURRENCY, UNSTATED_COUNTRY = "unstated_currency", "unstated_country"
NOT_EXEMPT = (market.OTHER_STATE, market.CORPORATE, UNSTATED_CURRENCY)
MOST_LISTED = 8


@dataclass(frozen=True)
class IssuerFacts:
    """What a file says in each row, with None for a blank cell or a column that it lacks."""

    labels: Sequence[tuple[str | None, ...]]  # that of the column of sectors, and then any others
    cics: Sequence[str | None]
    covered: Sequence[bool | None]
    countries: Sequence[str | None]
    issuers: Sequence[Sector | None]  # what the name of the issuer or of the bond says, if it speaks of a state
    currencies: Sequence[str | None]


def classified(table: Table, facts: IssuerFacts, settled: Mapping[str, str]) -> tuple[Array, Array]:
    """Returns each row's sector, and its row of the spread table if it is a government bond whose country is known.

    `settled` is the user's own sector for a label or a CIC. Both arrays hold None where the file does not tell.
    """
    keys, read = _readings(facts, settled)
    doubts: dict[str, list[tuple[Row, str]]] = defaultdict(list)
    for row, key in zip(table.rows, keys, strict=True):
        if read[key].doubt:
            doubts[read[key].doubt].append((row, read[key].because))
    _report(table, doubts)
    for sector, count in Counter(read[key].sector for key in keys if read[key].sector).items():
        labels = dict.fromkeys(read[key].label for key in keys if read[key].sector == sector)
        table.grid.note(f"{count:,} {sector} ({_listed(list(labels))})")
    is_charged = [read[key].sector == GOVERNMENT and read[key].treatment in NOT_EXEMPT for key in keys]
    if charged := list(compress(table.rows, is_charged)):
        table.grid.note(f"government bonds that are no member state's in its own currency on {lines_of(charged)}")
    found = np.array([(read[key].sector, read[key].treatment) for key in keys], dtype=object)
    return found[:, 0], found[:, 1]


def moved_by(countries: Sequence[str | None], facts: IssuerFacts, settled: Mapping[str, str]) -> set[str | None]:
    """Returns the sectors of the bonds that would be treated otherwise under another column of countries."""
    keys, read = _readings(facts, settled)
    other_keys, other = _readings(replace(facts, countries=countries), settled)
    pairs = {(read[key], other[own]) for key, own in zip(keys, other_keys, strict=True)}
    exempt = (None, market.MEMBER_STATE)
    return {a.sector for a, b in pairs if a.treatment != b.treatment and not {a.treatment, b.treatment} <= {*exempt}}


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
    return np.array([settled.get(own, own) for own in treatments])


@dataclass(frozen=True)
class _Reading:
    label: str  # that which decided the sector
    sector: str | None
    treatment: str | None = None
    doubt: str = ""
    because: str = ""


def _readings(facts: IssuerFacts, settled: Mapping[str, str]) -> tuple[list[Any], dict[Any, _Reading]]:
    """Returns each row's facts, and the reading of each distinct set of them."""
    settled = {plain(label): sector for label, sector in settled.items()}
    columns = facts.labels, facts.cics, facts.covered, facts.countries, facts.issuers, facts.currencies
    keys: list[Any] = list(zip(*columns, strict=True))
    return keys, {key: _reading(settled, *key) for key in set(keys)}


def _reading(
    settled: Mapping[str, str],
    labels: Sequence[str | None],
    cic: str | None,
    is_covered: bool | None,
    country: str | None,
    issuer: Sector | None,
    currency: str | None,
) -> _Reading:
    listing, kind = (sectors.cic_parts(cic) if cic else None) or ("", "")
    name, sector, against, unknown = _sector(labels, listing, kind, settled)
    if against:
        return _Reading(name, None, None, "two_sectors", f"{name}' and '{against}")
    is_covered = None if plain(name) in settled else is_covered
    if is_covered and (not name or sector.name == CORPORATE):
        return _Reading("the covered flag", COVERED)
    if is_covered is False and sector.name == COVERED:
        return _Reading("the covered flag", CORPORATE)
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
        return _Reading("", None, code and _treatment(code, currency, is_named=is_named))
    if sector.name is None:
        if kind and code not in (None, SUPRANATIONAL, *EEA):
            return _Reading(name, CORPORATE)  # Only public bodies of the EEA can be exempt.
        return _Reading(name, None, None, "unknown_sector", name)
    if sector.name != GOVERNMENT:
        return _Reading(name, sector.name, None, "public_issuers" if sector.is_public else "", name)
    if kind == sectors.FOREIGN_CURRENCY_CIC:
        return _Reading(name, GOVERNMENT, market.CORPORATE)
    treatment = _treatment(code, currency, is_named=is_named)
    if country and code == OUTSIDE_EEA and not countries.country_code(country):
        return _Reading(name, GOVERNMENT, treatment, "unknown_country", country)
    if treatment == UNSTATED_CURRENCY:
        return _Reading(name, GOVERNMENT, treatment, "unstated_currency")
    return _Reading(name, GOVERNMENT, treatment, "unknown_subsector" if unknown else "", unknown)


def _sector(labels: Sequence[str | None], listing: str, kind: str, settled: Mapping[str, str]) -> Verdict:
    """The user's word comes first, then the CIC, and then the labels. A sub-sector is settled before its sector."""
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
    """Only debt in a state's own currency has the lower charges of Art. 180(2) and (3).

    `is_named` says that the label itself names the state, as US Treasury does, which implies its currency.
    """
    if country is None and currency and currency not in market.EEA_CURRENCIES:
        return UNSTATED_COUNTRY
    if country is None or country == SUPRANATIONAL:
        return None
    if country in EEA:
        return currency and (market.MEMBER_STATE if countries.is_own_currency(country, currency) else market.CORPORATE)
    if not currency:
        return market.OTHER_STATE if is_named and country != OUTSIDE_EEA else UNSTATED_CURRENCY
    if country == OUTSIDE_EEA:
        return market.CORPORATE if currency in market.EEA_CURRENCIES else market.OTHER_STATE
    return market.OTHER_STATE if countries.is_own_currency(country, currency) else market.CORPORATE


def _report(table: Table, doubts: Mapping[str, list[tuple[Row, str]]]) -> None:
    grid = table.grid
    for doubt, found in doubts.items():
        rows, labels = [row for row, _ in found], list(dict.fromkeys(label for _, label in found))
        if doubt == "unknown_sector":
            option = grid.option("sectors", _mapping(labels, CORPORATE))
            raise grid.error(
                f"does not settle whether {_listed(labels)} ({lines_of(rows)}) has the lower charges of a government "
                f"or covered bond; give {option}, with government or covered where Art. 180 applies",
                rows[0].line,
            )
        if doubt == "two_sectors":
            raise grid.error(
                f"gives one bond two sectors: {_listed(labels)} ({lines_of(rows)}); say which column holds with "
                f"{grid.option('sector_column', 'NAME')}, or what a label means with "
                f"{grid.option('sectors', '{LABEL: corporate}')}",
                rows[0].line,
            )
        text = {
            "unknown_subsector": f"The bonds on {lines_of(rows)} count as government bonds, whatever {_listed(labels)} "
            f"means. If Art. 180 does not apply, give {grid.option('sectors', _mapping(labels[:1], CORPORATE))}.",
            "public_issuers": f"The bonds on {lines_of(rows)} ({_listed(labels)}) count as corporate. Where Art. 180 "
            f"exempts them, give {grid.option('sectors', _mapping(labels[:1], GOVERNMENT))}.",
            "unknown_country": f"The governments on {lines_of(rows)} ({_listed(labels)}) are taken to be outside the "
            f"EEA. Write their two-letter codes, or give {grid.option('country_column', 'none')}.",
            "unstated_currency": f"The government bonds on {lines_of(rows)} are from outside the EEA and have no "
            "currency, so in one of the EEA they are charged as corporate. Add a column of currencies.",
        }[doubt]
        grid.warn(doubt, text)


def _mapping(labels: Sequence[str], sector: str) -> str:
    return "{" + ", ".join(f"{in_yaml(label)}: {sector}" for label in labels) + "}"


def _listed(labels: Sequence[str]) -> str:
    return ", ".join(f"'{label}'" for label in labels[:MOST_LISTED]) + (", ..." if len(labels) > MOST_LISTED else "")
