"""What the engine is asked: the black box, the losses to be measured, and the rule for stopping."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from solvcap.arrays import Array
from solvcap.diagnostics import Diagnostic
from solvcap.engine.options import Options
from solvcap.measures.distortions import Distortion
from solvcap.measures.estimator import LossDistribution
from solvcap.measures.reading import Sample, total_loss

THICKEST_FOCUS = 0.1  # the tail that stands for measures which weight every loss
FAR_RANK = 10  # a large loss that no single freak decides; it gives a scale where the focus lies on an atom

# Called with the evaluations done and those planned so far.
Progress = Callable[[int, int], None]
# From (n, d) scores to n predicted losses.
Predictor = Callable[[Array], Array]


class BlackBox(Protocol):
    """A pure function from (n, dimension) independent standard normals to (n, k) columns."""

    @property
    def dimension(self) -> int: ...

    def __call__(self, scores: Array, /) -> Array: ...


class FactorMap(Protocol):
    """How a black box's scores become its factors. A model is far simpler in those than in the independent scores."""

    @property
    def loadings(self) -> Array:
        """(dimension, dimension): `joined` is this times the scores, but for a t copula's common scale."""

    def joined(self, scores: Array, /) -> Array:
        """From (n, dimension) independent scores to each factor's own normal score, (dimension, n)."""

    def value_at(self, factor: int, joined: Array, /) -> Array:
        """One factor at some of its own normal scores."""


@dataclass(frozen=True, eq=False)
class Target:
    """One loss, and the finite measures wanted of it."""

    distortions: tuple[Distortion, ...]
    exposure: Array | None = None  # the loss is columns @ exposure; by default, their sum
    has_mean: bool = True
    ruin_level: float | None = None
    profit_credits: tuple[float, ...] = ()  # of each measure; by default 1
    priority: float | None = None  # among several losses; by default it goes by their relative errors
    aimed_level: float | None = None  # whose probability is wanted as a measure is, however rare

    def with_credits(self) -> Iterator[tuple[Distortion, float]]:
        return zip(self.distortions, self.profit_credits or (1.0,) * len(self.distortions), strict=True)

    def exposure_to(self, columns: Array) -> Array:
        return np.ones(columns.shape[1]) if self.exposure is None else self.exposure

    def focus(self, losses: LossDistribution) -> tuple[float, float]:
        """The loss at which the thinnest tail that is asked for starts, and its distance from the median."""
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
    evaluations: int  # the whole budget; under a precision, that of the pilots and the first stage
    options: Options
    precision: float | None = None
    cap: int = 0  # the most evaluations spent on reaching the precision
    is_costly: bool = False  # then the black box is called once a round, however large
    max_rounds: int = 12
    stream: int = 0  # runs with one seed and different streams are independent
    factors: FactorMap | None = None
    design_points: Array | None = None  # (m, dimension) scores near which the model knows of large losses
    plain_size: int = 0  # plain years in each replicate, beside the budget, for means

    def generator(self, *block: int) -> np.random.Generator:
        """The random stream of one fixed block of work."""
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
    """A method after its pilots: it draws weighted points whose weights add up to about one."""

    replicates = 16
    surrogate: str | None = None
    criterion = ""  # what the validation error measures
    validation: tuple[Validation, ...] = ()
    knows_jumps = False  # whether it can tell a jump from a bad year
    doubts: tuple[Diagnostic, ...] = ()  # warnings about the finished sample

    def draw(self, size: int, rng: np.random.Generator, replicate: int) -> tuple[Array, Array]:
        """At most `size` scores, (n, dimension), and their weights."""
        raise NotImplementedError

    def improve(self, scores: Array, columns: Array) -> float:
        """Learn from a finished stage before a further one. Returns how much more each new point is worth."""
        return 1.0

    def finish(self, sample: Sample, *, is_as_drawn: bool) -> Sample:
        """The sample is not as drawn where a stored stage has taken the place of this sampler's draws."""
        return sample

    def estimator(self, distortion: Distortion) -> Distortion:
        """The distortion through which a measure is read."""
        return distortion
