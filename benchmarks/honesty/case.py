"""What the honesty benchmark needs to know of a model."""

from collections.abc import Callable
from dataclasses import dataclass

# (index of the measure, name of the component or None for the measure itself) -> (value, its standard error)
Truth = dict[tuple[int, str | None], tuple[float, float]]


@dataclass(frozen=True)
class Case:
    family: str
    number: int  # within the family; even ones are for tuning and odd ones for the report
    run: Callable[[int, str], dict]  # (seed, method) -> a result's dict, at the benchmark's budget
    truth: Callable[[], Truth]  # computed without solvcap
    crude_errors: Callable[[], dict[int, float]] = dict  # plain Monte Carlo's RMSE for each measure, where known
