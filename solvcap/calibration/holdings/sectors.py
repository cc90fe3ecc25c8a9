"""The labels and CIC codes that make a bond a government or a covered one.

Both lower the formula's charges, so a label must be known as a whole. One that only resembles a known label is left
for the user to settle, and any other is an industry.
"""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from solvcap.calibration.holdings.countries import NAMES, OUTSIDE_EEA, SUPRANATIONAL, plain

GOVERNMENT, COVERED, CORPORATE = "government", "covered", "corporate"

# These words say nothing of who owes a bond, and a known label may hold any of them.
NEUTRAL = (
    r"\b(bonds?|bills?|notes?|debt|securit(y|ies)|strips?|sector|issuers?|euros?|eur|eurozone|emu|eea|eu|domestic|fixed"
    r"|(index|inflation) linked|aaa|aa|nominal|green|zero coupon|anleihen?|obligations?|obligaties?"
    r"|obbligazioni|titoli)\b"
)
GOVERNMENT_LABELS = (
    r"(central |federal |national )?(governments?|gov ?ts?|govs?|govies|govvies|sovereigns?|sov|treasury|treasuries)"
    r"|(government|sovereign) (treasury|treasuries|sovereign|government|central)|treasury (government|sovereign)|t|tsy"
    r"|(national )?central banks?|member states?|bunds?|oats?|btps?"
    r"|staat(en)?|staats(anleihen?|papiere?|obligaties?|leningen|lening)|bundesanleihen?|zentralstaat"
    r"|(emprunts? )?(d )?etats?|souveraine?s?|(di )?stato|governativ[eio]|sovran[eio]"
    r"|(bonos |obligaciones )?(del )?(estado|tesoro)|soberan[oa]s?|gobierno|(obrigacoes )?do tesouro"
    r"|gouvernement(ales?)?|governo|(deuda|divida) publica|overheid"
    r"|stats?obligasjoner|stats?obligationer|obligacje skarbowe|statni dluhopisy"
)
SUPRANATIONAL_LABELS = r"supra ?nationals?|supras?|supranationa(le|ux)|multilateral development banks?"
COVERED_LABELS = (
    r"(mortgage |public |jumbo |legislative |bank |common |corporate |securiti[sz]ed )?covered( bank| mortgage| ucits)?"
    r"|(hypotheken ?|offentliche[r]? |jumbo )?pfandbriefe?|gedeckte( schuldverschreibungen?)?|gedekte"
    r"|foncieres?|securisees?|cedulas?( hipotecarias?| territoriales?)?|bancarie garantite"
    r"|realkredit(obligationer)?|sakerstallda obligationer"
)
# These instruments are those of one state outside the EEA, in its own currency.
NATIONAL_LABELS = {"GB": r"(uk )?(treasury )?gilts?", "US": r"usts?|(us )?tips", "JP": r"jgbs?"}
NOT_EEA = r"\b((non|not|ex|outside( the)?|hors|nicht) ?(eea|eu|eee|ewr)|third countr(y|ies)|em|emerging( markets?)?)\b"
COUNTRY = (
    rf"\b({'|'.join(sorted((name for name, code in NAMES.items() if code != SUPRANATIONAL), key=len)[::-1])}|us)\b"
)

RESEMBLES = (
    r"\bgov|gouvern|gobierno|\bsover|souver|soberan|sovran|supra|treasur|tresor|\btesou?ro|staat|\bgilt|\betats?\b"
    r"|\bstato\b|\bestado\b|covered|pfandbrief|gedeckt|cedula|central bank"
)
DENIES = (
    rf"\b(non|not|no|un|ex|nicht|kein|keine|hors|sans|niet) ?(a )?({RESEMBLES}|gov|sover)|^un(covered|gedeckt)"
    r"|\b(non|not|no|un|without|ohne|keine|sans) ?(\w+ )?(guarant|garant)"
)
# Few public bodies are exempt, so these count as corporate, and the user is told.
PUBLIC = (
    r"agenc|related|quasi|owned|sponsored|\bsub ?sover|municip|local authorit|provinc|\bstates?\b|\bssa\b|\bgse\b"
    r"|public (sector|admin|bod|entit|debt)|^[op] ?84|^regions?$|^regional$|kommun|\blander\b|bundesl|offentlich"
    r"|collectivit"
)
# The next patterns matter where a bond has several labels. No government is in one of these industries.
INDUSTRIES = (
    r"((ig|hy|investment grade|high yield|senior|non) )?(corp(orates?|s)?|financials?( institutions?| services)?"
    r"|industrials?|utilit(y|ies)|bank(s|ing)?|insurance|energy|electric|transport(ation)?|real estate|technology"
    r"|(tele)?communications?|health ?care|materials|consumer \w+|unternehmen(sanleihen?)?|entreprises?|abs|[rc]?mbs)"
)
INCLUDES_GOVERNMENTS = r"public (sector|admin|debt)|^[op] ?84|offentlich|^ssa$|^states?$|united states"
OF_COVER = r"covered|pfandbrief|gedeckt|cedula"
UNSECURED = r"unsecured|subordinat|nachrang|unbesichert"
NARROWS = r"region|local|guarant|garant|develop|\b(banks?|funds?|services|corporate|no|non|structured|contractual)\b"
CIC = re.compile(r"(?:([A-Z]{2}) ?)?([0-9A-F][0-9])(?: - .*)?")
UNLISTED = ("XL", "XT", "XV")  # These stand in place of the country of the exchange.
CIC_CATEGORIES = {
    "3": "shares", "4": "funds", "5": "structured notes", "6": "collateralised securities", "7": "cash and deposits",
    "8": "loans and mortgages", "9": "property", "0": "other investments", **dict.fromkeys("ABCDEF", "derivatives"),
}  # fmt: skip
FOREIGN_CURRENCY_CIC = "18"


class Sector(NamedTuple):
    name: str | None  # It is None where the user must say.
    country: str | None = None  # A government's label may give this.
    is_public: bool = False  # It counts as corporate, though some such issuers are exempt.


@lru_cache(maxsize=4096)
def sector_of_label(label: str) -> Sector:
    text = plain(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", label))
    rest, outside = re.subn(NOT_EEA, " ", text)
    named = {NAMES.get(name, "US") for name in re.findall(COUNTRY, rest)}
    core = " ".join(re.sub(NEUTRAL, " ", rest).split())
    for country, labels in NATIONAL_LABELS.items():
        if re.fullmatch(labels, core):
            return Sector(GOVERNMENT, country)
    core = " ".join(re.sub(COUNTRY, " ", core).split())
    if re.fullmatch(GOVERNMENT_LABELS, core) and len(named) <= 1 and text != "t":
        return Sector(GOVERNMENT, next(iter(named), OUTSIDE_EEA if outside else None))
    if re.fullmatch(SUPRANATIONAL_LABELS, core):
        return Sector(GOVERNMENT, SUPRANATIONAL)
    if re.fullmatch(COVERED_LABELS, core) and not outside:
        return Sector(COVERED)
    if re.search(DENIES, text):
        return Sector(CORPORATE)
    if re.search(PUBLIC, text) and not re.search("covered|pfandbrief", text):
        return Sector(CORPORATE, is_public=True)
    return Sector(None if re.search(RESEMBLES, text) else CORPORATE)


def is_industry(label: str) -> bool:
    return bool(re.fullmatch(INDUSTRIES, _core(label)))


def is_telling(label: str) -> bool:
    """Tells whether a label speaks for or against the lower charges, as an industry or an unknown word does not."""
    return sector_of_label(label) != Sector(CORPORATE) or bool(re.search(DENIES, plain(label)))


def is_known(label: str) -> bool:
    return is_telling(label) or is_industry(label) or bool(re.search(UNSECURED, plain(label)))


def is_neutral(label: str) -> bool:
    """Tells whether a label, such as Fixed income or Germany, leaves open what kind of body owes the bond."""
    return not re.sub(rf"{COUNTRY}|\b(income|rate|linkers?|senior|\d+y?)\b", "", _core(label)).strip()


def _core(label: str) -> str:
    return " ".join(re.sub(NEUTRAL, " ", plain(label)).split())


class Verdict(NamedTuple):
    label: str  # This label decided.
    sector: Sector
    against: str = ""  # This other label contradicts it.
    unknown: str = ""  # This other label might contradict it.


def sector_of_labels(main: str | None, others: Sequence[str]) -> Verdict:
    """Reads a bond's sector together with its other labels, such as its sub-sector and its asset class.

    One known label gives the lower charges, but only if no other withholds them.
    """
    found = {label: sector_of_label(label) for label in (main, *others) if label}
    free = [label for label, sector in found.items() if sector.name in (GOVERNMENT, COVERED)]
    if main and (found[main].name is None or not free):
        return Verdict(main, found[main])
    if not free:
        label = min(found, key=lambda other: (found[other].name is not None, not found[other].is_public))
        return Verdict(label, found[label])
    label = min(free, key=lambda other: found[other].country is None)
    sector, rest = found[label], [other for other in found if other not in free]
    rest = [other for other in rest if not is_neutral(other) and not re.fullmatch(NOT_EEA, plain(other))]
    if denial := next((other for other in rest if _denies(other, sector)), None):
        return Verdict(denial, Sector(CORPORATE, is_public=found[denial].is_public))
    against = [other for other in free if found[other].name != sector.name]
    if sector.country == SUPRANATIONAL:  # Such a body is also an agency, and often a bank.
        return Verdict(label, sector, *against[:1])
    if narrower := next((other for other in rest if not found[other].name and re.search(NARROWS, plain(other))), None):
        return Verdict(narrower, Sector(None))
    if sector.name == COVERED:
        return Verdict(label, sector, *against[:1])
    rest = [other for other in rest if not re.search(f"{INCLUDES_GOVERNMENTS}|{OF_COVER}|{UNSECURED}", plain(other))]
    if public := [other for other in rest if found[other].is_public]:
        return Verdict(public[-1], found[public[-1]])
    against += [other for other in rest if other == main or is_industry(other)]
    return Verdict(label, sector, next(iter(against), ""), next((other for other in rest if found[other].name), ""))


def _denies(label: str, sector: Sector) -> bool:
    """Tells whether a label denies this sector. A government bond is not covered, so each heeds only its denial."""
    text = plain(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", label))
    if re.search(DENIES, text):
        return bool(re.search(OF_COVER, text)) == (sector.name == COVERED)
    return sector.name == COVERED and bool(re.search(UNSECURED, text))


def sector_of_cic(kind: str) -> Sector:
    """Returns the sector for the last two characters of a CIC (Annex VI of Implementing Regulation (EU) 2023/894).

    Regional (13), local (14) and other government bonds (16, 19) are exempt only if the law lists their issuer.
    """
    if kind[0] == "2":
        return Sector(COVERED if kind in ("26", "27") else CORPORATE)
    if kind == "12":
        return Sector(GOVERNMENT, SUPRANATIONAL)
    return Sector(GOVERNMENT if kind in ("11", "15", "17", FOREIGN_CURRENCY_CIC) else None)


def cic_parts(text: str) -> tuple[str, str] | None:
    """Splits a CIC such as DE11 into the country of its listing, which may be left out, and its kind."""
    found = CIC.fullmatch(text.upper())
    return (found[1] or "", found[2]) if found else None
