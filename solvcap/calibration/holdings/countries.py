"""The countries of issuers, by ISO code or by name, and the currencies that are their own."""

import re
import unicodedata

# Each line has a code and then its names, in which a hyphen stands for a space.
EEA_NAMES = """
AT aut austria austrian osterreich oesterreich autriche
BE bel belgium belgian belgien belgique belgie belgio belgica
BG bgr bulgaria bulgarian bulgarien bulgarie
CY cyp cyprus cypriot zypern chypre
CZ cze czechia czech czech-republic tschechien cesko ceska-republika
DE deu ger germany german deutschland allemagne germania alemania duitsland
DK dnk denmark danish danemark danmark
EE est estonia estonian estland estonie eesti
ES esp spain spanish spanien espagne espana spagna spanje
FI fin finland finnish finnland finlande finlandia suomi
FR fra france french frankreich francia frankrijk
GR grc el greece greek griechenland grece grecia
HR hrv croatia croatian kroatien croatie hrvatska
HU hun hungary hungarian ungarn hongrie magyarorszag
IE irl ireland irish irland irlande irlanda
IS isl iceland icelandic island islande
IT ita italy italian italien italie italia
LI lie liechtenstein
LT ltu lithuania lithuanian litauen lituanie lietuva
LU lux luxembourg luxemburg lussemburgo
LV lva latvia latvian lettland lettonie latvija
MT mlt malta maltese malte
NL nld netherlands the-netherlands dutch holland niederlande pays-bas nederland paesi-bassi paises-bajos
NO nor norway norwegian norwegen norvege norge
PL pol poland polish polen pologne polska polonia
PT prt portugal portuguese portogallo
RO rou romania romanian rumanien roumanie
SE swe sweden swedish schweden suede sverige
SI svn slovenia slovenian slowenien slovenie slovenija
SK svk slovakia slovak slovak-republic slowakei slovaquie slovensko
"""
OTHER_NAMES = """
AE united-arab-emirates uae
AR argentina argentine
AU aus australia australian
BR bra brazil brazilian
CA can canada canadian
CH che switzerland swiss schweiz suisse
CL chl chile
CN chn china chinese
CO colombia
EG egy egypt
GB gbr uk u-k united-kingdom great-britain british
ID idn indonesia
IL isr israel
IN ind india
JP jpn japan japanese
KR kor korea south-korea korea-republic-of
MA morocco
MX mex mexico mexican mexiko mexique
NZ nzl new-zealand
PA panama
PE peru
PH phl philippines
RS srb serbia
SA sau saudi-arabia
SG sgp singapore
TR tur turkey turkiye turkish turkei turquie
UA ukr ukraine
US usa u-s united-states united-states-of-america
ZA zaf south-africa
"""
# The templates write XA and EU for supranational issuers. An area of the EEA says as little of the currency.
NO_ONE_STATE = """
XA eu european-union european-union-institutions supranational supranationals supranational-issuers supra snat
XA eea emu eurozone euro-area
"""
SUPRANATIONAL, OUTSIDE_EEA = "XA", "XX"
EEA = frozenset(line[:2] for line in EEA_NAMES.strip().splitlines())
OUTSIDE_EURO = frozenset(("CZ", "DK", "HU", "IS", "LI", "NO", "PL", "RO", "SE"))
NAMES = {
    name.replace("-", " "): line[:2]
    for line in (EEA_NAMES + OTHER_NAMES + NO_ONE_STATE).splitlines()
    for name in line.split()[1:]
}
STATES = frozenset(NAMES.values()) - {SUPRANATIONAL}


def plain(text: str) -> str:
    """Writes a label in lower case and single spaces, without accents or punctuation."""
    letters = (char for char in unicodedata.normalize("NFKD", text.casefold()) if not unicodedata.combining(char))
    return re.sub(r"[\W_]+", " ", "".join(letters)).strip()


def country_code(text: str) -> str | None:
    """Returns the two-letter code for a code, a known name or both, and None for anything else."""
    name = plain(re.sub(r"^s2c_\w+:", "", text))
    if name in NAMES:
        return NAMES[name]
    if re.fullmatch("[a-z]{2}", name):
        return name.upper()
    return NAMES.get(re.sub(r"^[a-z]{2} | [a-z]{2}$", "", name))


def country_in(name: str) -> str | None:
    """Returns the one state that a name such as Republic of Turkey speaks of. Most short codes are words too.

    An ISIN tells only where a bond was issued, which is enough to withhold an exemption but not to give one.
    """
    if isin := re.fullmatch(r"(?:ISIN/)?([A-Z]{2})[A-Z\d]{9}\d", name):
        return isin[1] if isin[1] in STATES and isin[1] not in EEA else None
    words = plain(name).split()
    phrases = {" ".join(words[k : k + length]) for length in (1, 2, 3) for k in range(len(words))}
    found = {NAMES[text] for text in phrases & NAMES.keys() if len(text) > 3 or text in ("uk", "usa", "u s", "u k")}
    found = (found | ({"US"} if "us" in words else set())) - {SUPRANATIONAL}
    return found.pop() if len(found) == 1 else None


def is_domestic_currency(country: str, currency: str) -> bool:
    """Tells whether a currency is the country's. The ISO code of a national one starts with that of its country."""
    if currency == "EUR":
        return country in EEA - OUTSIDE_EURO
    return currency[:2] == ("CH" if country == "LI" else country)
