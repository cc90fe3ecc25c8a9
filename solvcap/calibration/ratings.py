"""Ratings and sectors as people write them."""

import re

from solvcap.balance_sheet.positions import UNRATED

# The long-term scales of S&P and Fitch, and of Moody's, by Implementing Regulation (EU) 2016/1800.
SCALES = ("aaa", "aa[-+1-3]?", "a[-+1-3]?", "bbb[-+]?|baa[1-3]?", "bb[-+]?|ba[1-3]?", "b[-+1-3]?")
LOWEST = "ccc[-+]?|caa[1-3]?|cc|ca|c|[rs]?d"
NO_RATING = r"un ?rated|n\.?r\.?|not rated|none|wr"
STEPS = (*SCALES, LOWEST)
SECTORS = {
    "covered": r"covered|pfandbrief",
    "government": r"^(?!.*(non|related|agenc|quasi)).*(\bgov|sovereign|treasur|staat|\bgilt)",
}


def credit_step(rating: str) -> int | None:
    """From 0 to 6, or UNRATED; None for what is no rating."""
    text = re.sub(r"[−–]", "-", rating.strip().casefold())
    if step := re.fullmatch(r"(?:cqs ?)?([0-6])", text):
        return int(step[1])
    if re.fullmatch(NO_RATING, text):
        return UNRATED
    return next((step for step, scale in enumerate(STEPS) if re.fullmatch(scale, text.replace(" ", ""))), None)


def sector_in(text: str) -> str:
    """Any industry is corporate."""
    return next((sector for sector, pattern in SECTORS.items() if re.search(pattern, text.casefold())), "corporate")
