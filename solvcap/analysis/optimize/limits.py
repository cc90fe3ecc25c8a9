"""The limits that bind at the optimum, and what relaxing each would earn."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Literal

from solvcap.analysis.optimize.result import Limit
from solvcap.analysis.optimize.search import Search
from solvcap.analysis.optimize.solver import Solution
from solvcap.inputs.goals import Goal
from solvcap.inputs.portfolio import Portfolio

CAPITAL_STEP, RATIO_STEP, TURNOVER_STEP, DURATION_STEP, SHARE_STEP = 0.05, 0.1, 0.05, 0.5, 0.01
NEAR = 0.05  # A limit binds if the optimum is within this share of its step.
AT_AN_END = 1e-3  # A term is at an end if it is within this share of its range.
WORTHLESS = 1e-7  # A gain below this share of the assets counts as none.
CAN_BE_MISSED = ("max_capital", "min_ratio", "min_scr_ratio")  # Every decision keeps the limits on the shares.


def limits_of(
    search: Search, solution: Solution, goal: Goal, today: Portfolio, chosen: Portfolio, *, is_feasible: bool
) -> Iterator[Limit]:
    for limit, relaxed in _limits(goal, search.capital(solution), today, chosen):
        assert limit.relaxed_to is not None
        step = abs(limit.relaxed_to - limit.limit)
        if not is_feasible and _is_missed(limit):
            yield replace(limit, met=False)
        elif limit.value is None or abs(limit.value - limit.limit) > NEAR * step:
            yield limit
        elif not is_feasible:
            yield replace(limit, binds=True)
        else:
            other = search.again(solution, relaxed)
            earns = max(search.gain(solution, other), 0) if other.slack >= 0 else 0.0
            yield replace(limit, binds=True, earns=earns if earns > WORTHLESS * today.sheet.total_assets else 0.0)
    for choice, value in zip(goal.choices, search.space.values(solution.decision), strict=True):
        for end in (choice.low, choice.high):
            if abs(value - end) < AT_AN_END * (choice.high - choice.low):
                side: Literal["least", "most"] = "least" if end == choice.low else "most"
                yield Limit("choose", side, end, value, None, binds=True, of=(choice.path,))


def _is_missed(limit: Limit) -> bool:
    if limit.name not in CAN_BE_MISSED or limit.value is None:
        return False
    return limit.value < limit.limit if limit.side == "least" else limit.value > limit.limit


def _limits(goal: Goal, capital: float, today: Portfolio, chosen: Portfolio) -> Iterator[tuple[Limit, Goal]]:
    """Yields each limit with the goal in which it is relaxed. `capital` is from the sample that the search used."""
    if (most := goal.max_capital) is not None:
        more = most + CAPITAL_STEP * (abs(most) or abs(today.own_funds))
        yield Limit("max_capital", "most", most, capital, more), replace(goal, max_capital=more)
    if least := goal.min_ratio:
        less, ratio = max(least - RATIO_STEP, least / 2), chosen.own_funds / capital if capital > 0 else None
        yield Limit("min_ratio", "least", least, ratio, less), replace(goal, min_ratio=less)
    if (least := goal.min_scr_ratio) and chosen.solvency:
        less, ratio = max(least - RATIO_STEP, least / 2), chosen.solvency.binding_ratio
        yield Limit("min_scr_ratio", "least", least, ratio, less), replace(goal, min_scr_ratio=less)
    before, after = today.sheet.allocation, chosen.sheet.allocation
    if (most := goal.max_turnover) is not None:
        more, sold = most + TURNOVER_STEP, sum(max(share - after[name], 0) for name, share in before.items())
        yield Limit("max_turnover", "most", most, sold, more), replace(goal, max_turnover=more)
    if goal.duration_gap:
        for limit, ends in _ends("duration_gap", goal.duration_gap, chosen.sheet.duration_gap, DURATION_STEP):
            yield limit, replace(goal, duration_gap=ends)
    for names, bound in goal.bounds.items():
        for limit, (low, high) in _ends("bound", bound, sum(after[name] for name in names), SHARE_STEP):
            low, high = max(low, 0.0), min(high, 1.0)
            widest, relaxed_to = (1.0, high) if limit.side == "most" else (0.0, low)
            if limit.limit != widest:  # No share is below 0 or above 1 anyway.
                limit = replace(limit, of=names, relaxed_to=relaxed_to)
                yield limit, replace(goal, bounds={**goal.bounds, names: (low, high)})


def _ends(
    name: str, ends: tuple[float, float], value: float | None, step: float
) -> Iterator[tuple[Limit, tuple[float, float]]]:
    low, high = ends
    yield Limit(name, "least", low, value, low - step), (low - step, high)
    yield Limit(name, "most", high, value, high + step), (low, high + step)
