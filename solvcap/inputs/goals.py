"""The goal and the limits of the optimiser, from the file and the flags."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from solvcap.errors import Fault, InputError, as_called
from solvcap.inputs.allocations import merged_pairs, read_bounds
from solvcap.inputs.choices import Choice, read_choice
from solvcap.inputs.document import Document, plain
from solvcap.inputs.portfolio import Portfolio
from solvcap.inputs.schema.faults import validate
from solvcap.inputs.schema.measures import parameter_names, read_measures
from solvcap.inputs.schema.plan import LimitsSpec
from solvcap.measures.distortions import Measure

ON_CAPITAL = ("max_capital", "min_ratio")


@dataclass(frozen=True)
class Goal:
    measure: Measure
    seeks_least_capital: bool  # Otherwise it seeks the highest expected profit.
    max_capital: float | None
    min_ratio: float | None
    min_scr_ratio: float | None
    max_turnover: float | None
    duration_gap: tuple[float, float] | None
    bounds: Mapping[tuple[str, ...], tuple[float, float]]
    choices: tuple[Choice, ...]

    def capital_limit(self, own_funds: float) -> float | None:
        limits = (self.max_capital, own_funds / self.min_ratio if self.min_ratio else None)
        return min((limit for limit in limits if limit is not None), default=None)

    @property
    def limits_the_shares(self) -> bool:
        return bool(self.bounds or self.duration_gap) or self.max_turnover is not None


def read_goal(portfolio: Portfolio, min_capital: bool, measure: Any, **flags: Any) -> Goal:
    """Returns the goal. Each flag that is given stands in place of that entry of the file's `limits`."""
    sheet, in_file = portfolio.sheet, portfolio.spec.limits
    flags["bound"] = merged_pairs(flags.get("bound"), "bound", "ASSET=LOW:HIGH")
    flags["choose"] = merged_pairs(flags.get("choose"), "choose", "PATH=LOW:HIGH")
    given = validate(LimitsSpec, Document(plain(flags)))
    keys = (*ON_CAPITAL, "min_scr_ratio", "max_turnover", "duration_gap")
    limits = {key: getattr(in_file if getattr(given, key) is None else given, key) for key in keys}
    has_two = min_capital and any(getattr(given, key) is not None for key in ON_CAPITAL)
    if has_two or not (min_capital or any(limit is not None for limit in limits.values())):
        raise InputError(
            as_called(
                "Give exactly one goal: --min-capital, or else a limit within which to seek the most profit, such as "
                "--max-capital, --min-ratio or --min-scr-ratio. Bounds and terms to choose are no goal."
            )
        )
    choices = {}
    for path, ends in (*in_file.choose.items(), *given.choose.items()):
        choice = read_choice(portfolio, path, *ends)
        choices[choice.line, choice.treaty, choice.term] = choice
    if not choices and (len(sheet.tradable_assets) < 2 or sheet.invested == 0):
        raise InputError(
            "There is nothing to allocate: the optimiser needs two or more tradable assets, with some value."
        )
    bounds = read_bounds(sheet, in_file.bound) | read_bounds(sheet, given.bound)
    goal = Goal(
        _measure(portfolio, measure), bool(min_capital), **limits, bounds=bounds, choices=tuple(choices.values())
    )
    if goal.min_scr_ratio and not portfolio.formula_inputs:
        raise InputError(Fault("needs the standard formula; add a solvency_ii section", "min_scr_ratio"))
    if goal.min_ratio and portfolio.sheet.own_funds <= 0:
        raise InputError(
            Fault(as_called("cannot be met, as in_file funds are not above zero; use --min-capital"), "min_ratio")
        )
    if goal.duration_gap and not (sheet.total_assets and sheet.with_cash_flows):
        raise InputError(
            Fault("needs cash flows; give the bonds a maturity, and the reserves a payout", "duration_gap")
        )
    return goal


def check_limits(portfolio: Portfolio) -> None:
    """Raises InputError if the file's `limits` name an asset or a term that the optimiser cannot use."""
    read_bounds(portfolio.sheet, portfolio.spec.limits.bound)
    for path, ends in portfolio.spec.limits.choose.items():
        read_choice(portfolio, path, *ends)


def _measure(portfolio: Portfolio, wanted: Any) -> Measure:
    """Returns the headline, or the measure that a label, `TYPE:PARAMETER:...` or a mapping describes."""
    by_label = {measure.label: measure for measure in portfolio.measures}
    if wanted is None or (isinstance(wanted, str) and wanted in by_label):
        return by_label[wanted] if wanted else portfolio.measures[0]
    if is_short := isinstance(wanted, str):
        kind, *values = wanted.split(":")
        names = parameter_names(kind)
        if names and len(values) != len(names):
            raise InputError(Fault(f"'{wanted}' does not have the form {':'.join([kind, *names]).lower()}", "measure"))
        wanted = {"type": kind, **dict(zip(names, values, strict=False))}
    try:
        [measure] = read_measures([wanted])
    except InputError as error:
        raise InputError(*(Fault(f.message, f.field.replace("measures.1", "measure")) for f in error.faults)) from None
    # The short form cannot name a profit credit, so it takes that of the file's own such measure.
    alike = [listed for listed in portfolio.measures if listed.parameters == measure.parameters]
    exact = next((listed for listed in alike if listed.definition == measure.definition), measure)
    return alike[0] if alike and is_short else exact
