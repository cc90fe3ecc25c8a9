"""Which labels and CIC codes make a bond a government or a covered one.

Both lower the formula's charges, so a label must be known as a whole. One that only resembles a known label is left
for the user to settle, and any other is an industry.
"""

import re
from typing import NamedTuple

from solvcap.calibration.countries import NAMES, OUTSIDE_EEA, SUPRANATIONAL, plain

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
CIC = re.compile(r"(?:([A-Z]{2}) ?)?([0-9A-F][0-9])(?: - .*)?")
UNLISTED = ("XL", "XT", "XV")  # in place of the country of the exchange
CIC_CATEGORIES = {
    "3": "shares", "4": "funds", "5": "structured notes", "6": "collateralised securities", "7": "cash and deposits",
    "8": "loans and mortgages", "9": "property", "0": "other investments", **dict.fromkeys("ABCDEF", "derivatives"),
}  # fmt: skip
FOREIGN_CURRENCY_CIC = "18"


class Sector(NamedTuple):
    name: str | None  # None where the user must say
    country: str | None = None  # of a government, where the label gives it
    is_public: bool = False  # It counts as corporate, though some such issuers are exempt.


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


def sector_of_cic(kind: str) -> Sector:
    """Takes the last two characters of a bond's CIC (Annex VI of Implementing Regulation (EU) 2023/894).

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
