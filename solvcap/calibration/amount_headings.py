"""What a heading says of an amount of claims: that it is the whole, that it may be less, or that it is no amount.

There is no end to the words that make an amount a part, a stage or another party's. So the words of the whole are
listed here, and any other word is a qualifier.
"""

import re

from solvcap.tables.layout import words
from solvcap.tables.table import Table
from solvcap.tables.units import CURRENCY_CODES

CURRENCY = rf"({CURRENCY_CODES}|euros?)"
BARE_CURRENCY = rf"^(in )?[kmt]?{CURRENCY}( [km]| 000)?$"
# These may be run together, as in "claimamount" or "Schadenbetrag".
WHOLE_WORDS = (
    r"amounts?|amt|loss(es)?|claims?|clm|incurred|costs?|size|severity|ultimate|totale?|gross|values?|damages?|insured"
    r"|final|current|latest|actual|incd?|ult|indexed|inflated|trended|adjusted|ground|fgu|sum|overall"
    r"|schaden|gesamt|brutto|betrag|aufwand|h[öo]e?he|summe|schade|bedrag|totaal|bel[oø]p|kwota|szkody"
    rf"|montant|charge|co[uû]t|brute?|sinistres?|import[oe]|costo|lordo|sinistr[oi]|siniestros?|{CURRENCY}"
)
FILLER_WORDS = (
    r"of|in|the|to|date|from|up|d[eiu]l?|des|[a-z]\d?|[kmt]eur|mn|mio|bn|millions?|thousands?|1?000s?|100|percent"
)
# What is added to an amount, and the day on which it was valued, take nothing away from it.
ADDITION = (
    r" (incl|including|inkl|and|plus|as at|as of) .*| (at|per|zum|au) (year end|\d\d? \w+ \d+)\b"
    r"| (at )?\d{4} (prices|values|terms)\b| per claim\b"
)
CODE = r"(\b|claim|policy|loss|row|case|event|anls)(id|no|nr|num|number|ref|reference|index|code|type)\b"
COUNT = r"(?<!ac)(?<!dis)counts?$|\b(no|number|num|nr) of\b|anzahl|nombre de"
# A count, a part of a date, an id or a class is no rival to any amount.
NO_AMOUNT = (
    rf"{COUNT}|{CODE}$|^(?!.*(loss|incurred|paid|amount|cost|total|gross))"
    r"(\w+ )?(year|yr|ay|uwy|quarter|month|week|day|hour|minute|lag|delay|duration|latitude|longitude"
    r"|class|category|region|zone|area|lob|line( of business)?|branch|peril|cause|status|gender|sex|flag|score"
    r"|group|band|grade|power|mileage|malus)$"
)
# Rows that bear two labels of one of these groups hold the same loss twice, in whole or in part.
VIEWS = (
    (r"\b(gross|brutto)\b", r"\b(net|netto)\b", r"ground ?up|\bf?gu\b", r"\bceded\b"),
    (
        r"^(total |claims? )?(incurred|ultimate)( claims?| loss(es)?| amount)?$",
        r"^(total |claims? |case )?(paid|payments?|outstanding|reserves?)( claims?| loss(es)?| amount| to date)?$",
    ),
)
MOST_VIEWS = 8  # A column with more labels than this describes its rows in some other way.


def qualifiers(heading: str, also_plain: str = r"(?!)") -> set[str]:
    """Returns the words that may make an amount less than the whole, such as "layer" in "Loss to layer"."""
    said = re.sub(ADDITION, "", words(re.sub(r"[&+]", " and ", heading)))
    plain = rf"({WHOLE_WORDS}|{also_plain})+|{FILLER_WORDS}"
    return {word for word in said.split() if not re.fullmatch(plain, word)}


def refuse_several_views(table: Table) -> None:
    """Refuses a column that marks rows as gross and net, or incurred and paid, which would count losses twice."""
    for column in (k for k in table.columns if not table.is_numeric(k)):
        kinds = list(dict.fromkeys(map(str, table.cells(column))))
        if len(kinds) > MOST_VIEWS:
            continue
        for group in VIEWS:
            views = [next((kind for kind in kinds if re.search(view, words(kind))), None) for view in group]
            if len(found := list(dict.fromkeys(filter(None, views)))) > 1:
                both = f"has rows for both '{found[0]}' and '{found[1]}', which cannot be added"
                fix = f"pick one, as with {table.where(column, found[0])}; if they can, remove this column"
                raise table.error(f"{both}; {fix}", column)
