"""Credit ratings as people write them, on the steps of Implementing Regulation (EU) 2016/1800."""

import re
from collections.abc import Mapping, Sequence

from solvcap.instruments.base import UNRATED

NOTCH = r"[-+1-3hlm]?"  # DBRS writes H and L for high and low.
# These are the long-term grades of S&P, Fitch, Moody's and DBRS, and the grades that only AM Best has.
LONG_TERM = {
    0: "aaa",
    1: rf"aa{NOTCH}|a\+\+",
    2: f"a{NOTCH}",
    3: rf"bbb{NOTCH}|baa[1-3]?|b\+\+",
    4: f"bb{NOTCH}|ba[1-3]?",
    5: rf"b{NOTCH}|c\+\+?",
    6: f"ccc{NOTCH}|caa[1-3]?|cc[hl]?|ca|c[-hl]?|[rs]?d|ddd?",
}
SHORT_TERM = {1: r"a-1\+|p-?1|f-?1\+|r-?1[hm]", 2: "a-1|p-?2|f-?1|r-?1l", 3: "a-[23]|p-?3|f-?[23]|r-?[23][hml]?"}
# AM Best's financial strength ratings reuse the others' letters with other meanings.
FINANCIAL_STRENGTH = {1: r"a\+\+?", 2: "a-?", 3: r"b\+\+?", 4: "b-?", 5: r"c\+\+?", 6: "c-?|[defs]"}
AM_BEST = r"\ba\.? ?m\.? ?best('?s)?\b|\bamb\b"
SIZE_OR_VERDICT = r"\b(superior|excellent|good|fair|marginal|weak|poor|x?(ix|iv|v?i{1,3}|v)|x)\b"
AGENCY = r"\b(s ?& ?p|standard (&|and) poor'?s|moody'?s?|fitch|dbrs|morningstar|scope|kbra)\b"
# None of these words changes the step of the grade that it stands beside.
REMARK = (
    r"\b(outlook|(credit ?|rating )?watch|(under )?review|on|for|with|(up|down)grade|implications|stable|sta|positive"
    r"|pos|negative|neg|developing|dev|evolving|[rc]w[nped]|sf|u|pi|exp|hyb|cr|prelim|unsolicited)\b|\(p\)|\*[-+]?"
)
SUFFIX = r"(?:sf|u|pi|e|mmf|m|-mf|-pd){0,2}"  # Such remarks may be written with no space.
STEP = (
    r"(?:\d[ab]? ?[-:.] ?(?=[a-z]))?(?:(?:cqs|(?:credit quality )?step|bonit[aä]e?tsstufe)[ _:-]*)?"
    r"([0-6])(?:[.,]0+|(?<=[23])[ab])?(?: due to .*)?"
)
NO_RATING = r"(9 ?[-:.] ?)?(un[- ]?rated|n[./]?r\.?|no[nt][ -]rated|no rating( available)?|none|w[rd]|withdrawn)"


def credit_step(rating: str, *, is_am_best: bool = False) -> int | None:
    """Returns the credit quality step from 0 to 6, UNRATED, or None for text that is no rating.

    Of several ratings, as in "A2/BBB+", a short-term one counts only where there is no long-term one.
    """
    text = " ".join(re.sub(r"[−–\u2010\u2011]", "-", rating.casefold()).replace("’", "'").split())
    if step := re.fullmatch(STEP, text):
        return int(step[1])
    if re.fullmatch(NO_RATING, text):
        return UNRATED
    is_am_best = is_am_best or bool(re.search(f"{AM_BEST}|{SIZE_OR_VERDICT}", text))
    # AM Best writes its credit ratings in lower case, and those are on the usual scale.
    is_strength = is_am_best and not re.search(r"(?<![\w.'])[a-c][-+]?(?![\w.])", rating)
    scales = (FINANCIAL_STRENGTH, LONG_TERM) if is_strength else (LONG_TERM,)
    long_term, short_term, grades = [], [], _grades(text)
    for grade in grades:
        if (found := _on_scale(grade, *scales)) is not None:
            long_term.append(found)
        elif (found := _on_scale(grade, SHORT_TERM)) is not None:
            short_term.append(found)
        elif not re.fullmatch(NO_RATING, grade):
            return None
    return second_best(long_term or short_term or [UNRATED]) if grades else None


def second_best(steps: Sequence[int]) -> int | None:
    """Returns the second best of several agencies' steps, which holds by Art. 4 of Delegated Regulation 2015/35."""
    rated = sorted(step for step in steps if step != UNRATED)
    return rated[:2][-1] if rated else next(iter(steps), None)


def _grades(text: str) -> list[str]:
    """Splits a cell into its grades, without the agencies' names, outlooks and other remarks."""
    text = re.sub(f"{AM_BEST}|{SIZE_OR_VERDICT}|{AGENCY}|{REMARK}|\\bn/a\\b", " ", text)
    text = re.sub(r" ?\(?(?:(h)igh|(l)ow|(m)id(?:dle)?|\b([hlm]))\b\)?", r"\1\2\3\4 ", text)
    text = re.sub(r"(?<=[a-d]) (\+\+?|[1-3]\b)", r"\1", text)
    return [grade for grade in re.split(r"[\s/,;:|()\[\]]+", text) if grade.strip("-.")]


def _on_scale(grade: str, *scales: Mapping[int, str]) -> int | None:
    steps = (step for scale in scales for step, text in scale.items() if re.fullmatch(f"(?:{text}){SUFFIX}", grade))
    return next(steps, None)
