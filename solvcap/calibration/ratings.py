"""Ratings and sectors as people write them."""

import re

from solvcap.balance_sheet.positions import UNRATED

# The long-term scales of S&P, Fitch, DBRS and Moody's, and the two grades that only AM Best has, by Implementing
# Regulation (EU) 2016/1800.
SCALES = ("aaa", r"aa[-+1-3]?|a\+\+", "a[-+1-3]?", r"bbb[-+]?|baa[1-3]?|b\+\+", "bb[-+]?|ba[1-3]?", "b[-+1-3]?")
LOWEST = "ccc[-+]?|caa[1-3]?|cc|ca|c|[rs]?d"
NO_RATING = r"un ?rated|n\.?r\.?|not rated|none|wr"
# After a grade, and never changing its step.
REMARK = r"(?<=[a-d1-3+-])( ?\(?(high|low|stable|positive|negative|sf)\)?| ?\*[-+]?|u)$"
STEPS = (*SCALES, LOWEST)
SECTORS = {
    "covered": r"(?<!non-)(?<!non )(?<!un)covered|pfandbrief",
    "government": r"^(?!.*(non[- ]?(gov|sov)|related|agenc|quasi)).*(\bgov|sovereign|supranat|treasur|staat|\bgilt)",
}


def credit_step(rating: str) -> int | None:
    """From 0 to 6, or UNRATED; None for what is no rating."""
    text = re.sub(r"[−–]", "-", rating.strip().casefold())
    text = re.sub(REMARK, "", text)
    if step := re.fullmatch(r"(?:cqs ?)?([0-6])", text):
        return int(step[1])
    if re.fullmatch(NO_RATING, text):
        return UNRATED
    return next((step for step, scale in enumerate(STEPS) if re.fullmatch(scale, text.replace(" ", ""))), None)


def sector_in(text: str) -> str:
    """Any industry is corporate."""
    return next((sector for sector, pattern in SECTORS.items() if re.search(pattern, text.casefold())), "corporate")
