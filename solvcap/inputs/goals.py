"""What the optimiser is asked for."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from solvcap.errors import Fault, InputError
from solvcap.inputs.allocations import read_bounds
from solvcap.inputs.black_box import read_measures
from solvcap.inputs.portfolio import Portfolio
from solvcap.inputs.schema.base import to_number
from solvcap.inputs.schema.measures import parameter_names
from solvcap.measures.distortions import Measure

HIGHEST_RATIO = 50


@dataclass(frozen=True)
class Goal:
    measure: Measure
    limit: float | None  # on the capital; without one, the least capital is sought
    ratio: float | None  # the solvency ratio that the limit came from
    bounds: Mapping[str, tuple[float, float]]


def read_goal(
    portfolio: Portfolio, min_capital: bool, max_capital: Any, min_ratio: Any, measure: Any, bound: Any
) -> Goal:
    if bool(min_capital) + (max_capital is not None) + (min_ratio is not None) != 1:
        raise InputError("Give exactly one of --min-capital, --max-capital and --min-ratio.")
    if len(portfolio.sheet.tradable_assets) < 2 or portfolio.sheet.invested == 0:
        raise InputError(
            "There is nothing to allocate: the optimiser needs two or more tradable assets, with some value."
        )
    limit, ratio = _number(max_capital, "max_capital"), _number(min_ratio, "min_ratio")
    if ratio is not None:
        if not 0 < ratio <= HIGHEST_RATIO:
            raise InputError(
                Fault(f"{ratio:g} is not above 0 and at most {HIGHEST_RATIO}; write 1.5 or 150%", "min_ratio")
            )
        if portfolio.own_funds <= 0:
            raise InputError(Fault("cannot be met, as own funds are not above zero; use --min-capital", "min_ratio"))
        limit = portfolio.own_funds / ratio
    return Goal(_measure(portfolio, measure), limit, ratio, read_bounds(portfolio.sheet, bound))


def _number(value: Any, place: str) -> float | None:
    try:
        return None if value is None else to_number(value)
    except ValueError as error:
        raise InputError(Fault(str(error), place)) from None


def _measure(portfolio: Portfolio, wanted: Any) -> Measure:
    """The headline; one of the file's by its label; `TYPE:PARAMETER:...`; or a mapping as in the file."""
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
    alike = [own for own in portfolio.measures if own.parameters == measure.parameters]
    exact = next((own for own in alike if own.definition == measure.definition), measure)
    return alike[0] if alike and is_short else exact
