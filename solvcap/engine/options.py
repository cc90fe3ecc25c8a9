"""Variants of the two machine-learning methods. docs/methods.md says what each means."""

from dataclasses import dataclass
from typing import Any, Literal


@dataclass(frozen=True)
class Options:
    """All but `surrogate` and `folds` belong to `tilt`."""

    surrogate: Any  # "auto", the name of a class, or an object with fit and predict
    folds: int
    pivots: int | None
    cells: int
    partition: Literal["uniform", "g_inverse"]
    calibration: Literal["auto", "pivots", "surrogate"]
    allocation: Literal["pooled", "individual"]
    components: Literal["stratified", "random"]
    steps: int
    normaliser: Literal["simulation", "quadrature", "density"]
    quantiles: Literal["pooled", "better"]
    exploration: int
    conditional: Literal["none", "direct", "indirect"]
    conditional_level: float | None
    estimator: Literal["weighted", "partition"]
