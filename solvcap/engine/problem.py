"""The engine's inputs: the black box, the losses to be measured, the options and the rule for stopping."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Literal, Protocol

import numpy as np

from solvcap.arrays import Array
from solvcap.diagnostics import Diagnostic
from solvcap.measures.distortions import Distortion
from solvcap.measures.estimator import LossDistribution
from solvcap.measures.sampled_loss import Sample, total_loss

THICKEST_FOCUS = 0.1  # This tail probability stands for measures that weight every loss.
FAR_RANK = 10  # The loss of this rank is large, but no single outlier decides it.

# A progress callback takes the evaluations done and those planned so far.
Progress = Callable[[int, int], None]
# A predictor maps (n, d) scores to n predicted losses.
Predictor = Callable[[Array], Array]


@dataclass(frozen=True)
class Options:
    """Variants of the two machine-learning methods, as in docs/methods.md. All but the first two belong to `tilt`."""

    surrogate: Any  # This is "auto", the name of a class, or an object with fit and predict.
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


class BlackBox(Protocol):
    """A pure function from (n, dimension) independent standard normals to (n, k) columns."""

    @property
    def dimension(self) -> int: ...

    def __call__(self, scores: Array, /) -> Array: ...


class FactorMap(Protocol):
    """The map from a black box's independent scores to its factors, in which a model is far simpler."""

    @property
    def loadings(self) -> Array:
        """The square matrix that gives `joined` from the scores, but for a t copula's common scale."""

    def joined(self, scores: Array, /) -> Array:
        """Returns each factor's normal score, as (dimension, n), from (n, dimension) independent scores."""

    def value_at(self, factor: int, joined: Array, /) -> Array:
        """Returns one factor's values at some of its normal scores."""


@dataclass(frozen=True, eq=False)
class Target:
    """One loss, with the finite measures that are wanted of it."""

    distortions: tuple[Distortion, ...]
    exposure: Array | None = None  # The loss is columns @ exposure, or by default the columns' sum.
    has_mean: bool = True
    ruin_level: float | None = None
    profit_credits: tuple[float, ...] = ()  # Each measure has one, which is 1 by default.
    priority: float | None = None  # By default, several losses share the sample by their relative errors.
    aimed_level: float | None = None  # The probability of passing this loss is wanted as a measure is, however rare.

    def with_credits(self) -> Iterator[tuple[Distortion, float]]:
        return zip(self.distortions, self.profit_credits or (1.0,) * len(self.distortions), strict=True)

    def exposure_to(self, columns: Array) -> Array:
        return np.ones(columns.shape[1]) if self.exposure is None else self.exposure

    def focus(self, losses: LossDistribution) -> tuple[float, float]:
        """Returns the loss at which the thinnest tail that is asked for starts, and its distance from the median."""
        centre = losses.quantile(min([THICKEST_FOCUS, *(distortion.reach for distortion in self.distortions)]))
        far = losses.losses[min(FAR_RANK, len(losses.losses) - 1)]
        spreads = (centre - losses.quantile(0.5), far - centre, np.ptp(losses.losses), 1)
        return centre, float(next(spread for spread in spreads if spread > 0))

    def losses(self, columns: Array) -> Array:
        return total_loss(columns, self.exposure_to(columns))


@dataclass(frozen=True)
class Plan:
    method: str
    seed: int
    evaluations: int  # This is the whole budget or, under a precision, that of the pilots and the first stage.
    options: Options
    precision: float | None = None
    cap: int = 0  # No more evaluations than this are spent on reaching the precision.
    is_costly: bool = False  # A costly black box is called only once a round, however large the round is.
    max_rounds: int = 12
    stream: int = 0  # Runs with one seed and different streams are independent.
    factors: FactorMap | None = None
    design_points: Array | None = None  # The model knows of large losses near these (m, dimension) scores.
    plain_size: int = 0  # Each replicate has this many plain years for the means, beside the budget.

    def generator(self, *block: int) -> np.random.Generator:
        """Returns the random stream of one fixed block of work."""
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(self.stream, *block)))

    @property
    def pilot_rounds(self) -> int:
        return min(4, self.max_rounds - (2 if self.precision else 1))


@dataclass(frozen=True)
class Validation:
    """One row of the table from which a surrogate was chosen."""

    surrogate: str
    error: float


class Sampler:
    """A sampling method after its pilots, which draws weighted points whose weights add up to about one.

    A subclass spends the pilots in its constructor, which takes an `Evaluator`, the targets and the plan.
    """

    replicates = 16
    surrogate: str | None = None
    criterion = ""  # This says what the validation error measures.
    validation: tuple[Validation, ...] = ()
    knows_jumps = False  # This is true if it can tell a jump from a bad year.
    warnings: tuple[Diagnostic, ...] = ()  # These are about the finished sample.

    def draw(self, size: int, rng: np.random.Generator, replicate: int) -> tuple[Array, Array]:
        """Returns at most `size` scores, as (n, dimension), and their weights."""
        raise NotImplementedError

    def improve(self, scores: Array, columns: Array) -> float:
        """Learns from a finished stage before a further one. Returns how much more each new point is worth."""
        return 1.0

    def finish(self, sample: Sample, *, is_as_drawn: bool) -> Sample:
        """Returns the sample to estimate from. It is not as drawn if a stored stage has replaced these draws."""
        return sample

    def estimator(self, distortion: Distortion) -> Distortion:
        """Returns the distortion through which a measure is estimated."""
        return distortion
