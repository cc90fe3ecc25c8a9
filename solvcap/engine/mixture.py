"""The sampling distribution of the `adaptive` method: a mixture of shifted normals, drawn from Sobol points.

A point z has the weight phi(z) / sum(share * component's density at z), whichever component it came from: the balance
heuristic of Veach and Guibas (1995). The original distribution is one of the components (Hesterberg 1995).
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy import special

from solvcap.arrays import Array
from solvcap.engine.sobol import scrambled_net, shifted_normals

# Beyond one standard deviation along its shift, a component's tail is stretched from normal to exponential.
# That keeps the variance finite under Pareto losses and under distortions that lean on the far tail.
STRETCH = 0.25
# An explorer point has one input, taken in turn, this far out on either side. It finds rare jumps.
EXPLORER_MEAN, EXPLORER_SD = 4.0, 1.5
EXPLORER_MASS = special.ndtr(EXPLORER_MEAN / EXPLORER_SD)  # This much of that normal lies on its own side of zero.
LARGEST_EXPONENT = 600  # Sums of many such powers of e still fit in a float.
SHIFTED_LENGTH = 0.5  # A component that is nearer to the origin takes the gradient's direction.
LEAST_SECOND_AXIS = 0.05  # A second axis follows the gradient only if this much of it is left.
# The first round draws these shares from the original distribution and from a wider copy. The rest explores.
FIRST_SHARES = (0.3, 0.35)
FIRST_WIDENING = 1.5  # This is divided by √d, which keeps the copy's weights usable in any dimension.
ALIKE = 0.6  # Components whose means and scales are within this distance can be merged.
BLOCK = 1024  # The densities of this many points are worked out together, so that they stay in the cache.


@dataclass(frozen=True, eq=False)
class Mixture:
    """A mixture whose component 0 is the original distribution. The explorer takes the share that is left over."""

    means: Array  # The shape is (components, d).
    scales: Array  # These have the same shape, and are at least 1.
    shares: Array
    gradient: Array  # The loss rises overall in this direction.
    widths: Array | None = None  # Each is a component's standard deviation along its shift, over its scale.
    _rounded: dict[int, "Mixture"] = field(default_factory=dict, init=False)
    _nets: dict[int, Array] = field(default_factory=dict, init=False)

    def log_ratio(self, scores: Array, explorer: Array | None = None) -> Array:
        """Returns the log of the mixture's density over the standard normal's. `explorer` saves `explorer_ratio`."""
        ratio = _by_block(self._component_ratio, scores)
        if (share := 1 - self.shares.sum()) > 1e-12:
            explorer = explorer_ratio(scores) if explorer is None else explorer
            ratio += explorer * (share / (2 * EXPLORER_SD * EXPLORER_MASS))
        return np.log(ratio)

    def _component_ratio(self, z: Array) -> Array:
        linear, quadratic, offsets, axes, starts = self._exponents
        # All steps are in place, as this is most of the time that a large pool takes.
        logs, along = linear @ z, axes @ z
        is_scaled = quadratic.any(axis=0)
        spare = quadratic[:, is_scaled] @ z[is_scaled] ** 2
        logs += spare
        logs += offsets
        along -= starts
        logs += np.multiply(np.square(along, out=spare), 0.5, out=spare)
        along /= self._widths[:, None]
        beyond = np.maximum(np.subtract(along, 1, out=spare), 0, out=spare)
        slope = beyond * (4 * self._stretches)[:, None]
        np.sqrt(np.add(slope, 1, out=slope), out=slope)
        beyond /= slope + 1
        unstretched = np.add(np.minimum(along, 1, out=along), np.add(beyond, beyond, out=beyond), out=along)
        logs -= np.multiply(np.square(unstretched, out=spare), 0.5, out=spare)
        densities = np.exp(np.clip(logs, -LARGEST_EXPONENT, LARGEST_EXPONENT, out=logs), out=logs)
        return (1 / self._widths) @ np.divide(densities, slope, out=densities)

    def exploring(self, share: float) -> "Mixture":
        """Returns the mixture with this share given to the explorer."""
        return replace(self, shares=self.shares * (1 - share) / self.shares.sum())

    def blended(self, other: "Mixture", share: float) -> "Mixture":
        """Returns the mixture with this share drawn as the other is, its original and explorer included."""
        shares = np.append(self.shares * (1 - share), other.shares[1:] * share)
        shares[0] += other.shares[0] * share
        means, scales = np.vstack([self.means, other.means[1:]]), np.vstack([self.scales, other.scales[1:]])
        return Mixture(means, scales, shares, self.gradient, np.append(self._widths, other._widths[1:]))

    def with_components(self, means: Array, shares: Array, scale: float = 1.0) -> "Mixture":
        """Returns the mixture with spherical components at these means, whose shares come from all others alike."""
        scales = np.vstack([self.scales, np.full_like(means, scale)])
        widths = np.append(self._widths, np.ones(len(means)))
        shares = np.append(self.shares * (1 - shares.sum()), shares)
        return Mixture(np.vstack([self.means, means]), scales, shares, self.gradient, widths)

    def merged(self) -> "Mixture":
        """Returns the mixture with nearly equal components made one, which is then stratified more finely."""
        shapes = np.hstack([self.means, self.scales, self._widths[:, None]])
        leaders = [0]  # Each group has a leading component. The original distribution stays alone in the first.
        groups = np.zeros(len(shapes), dtype=int)
        for k in 1 + np.argsort(-self.shares[1:], kind="stable"):
            distances = np.linalg.norm(shapes[leaders[1:]] - shapes[k], axis=1)
            if (distances < ALIKE).any():
                groups[k] = 1 + np.argmin(distances)
            else:
                groups[k] = len(leaders)
                leaders.append(k)
        parts = (groups == np.arange(len(leaders))[:, None]) * np.maximum(self.shares, 1e-300)
        shares = parts.sum(1)
        parts /= shares[:, None]
        return Mixture(parts @ self.means, parts @ self.scales, shares, self.gradient, parts @ self._widths)

    def widened(self, factor: float) -> "Mixture":
        """Returns the mixture with every fitted component wider by this factor."""
        return replace(self, scales=np.vstack([self.scales[0], self.scales[1:] * factor]))

    def rounded_to(self, size: int) -> "Mixture":
        """Returns the mixture whose shares are whole numbers of `size` points, at least one of them original."""
        if size not in self._rounded:
            ends = np.maximum(np.round(np.cumsum(self.shares) * size), 1)
            self._rounded[size] = replace(self, shares=np.diff(ends, prepend=0) / size)
        return self._rounded[size]

    def draw(self, size: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Returns scores z and their weights φ(z) / (size × the mixture's density at z)."""
        rounded = self.rounded_to(size)
        scores = rounded.points(size, rng)
        return scores, np.exp(-rounded.log_ratio(scores)) / size

    def points(self, size: int, rng: np.random.Generator) -> Array:
        """Returns scores that are stratified along each component's direction, and Sobol points across it.

        The edge of the tail then runs nearly along the strata, which is where quasi-random points gain most.
        """
        dimension = self.means.shape[1]
        across = self._sobol_normals(size, rng)
        z = np.empty((dimension, size))
        counts = np.round(self.shares * size).astype(int)
        along = special.ndtri(_strata(counts, rng))
        along += np.repeat(self._stretches, counts) * np.maximum(along - 1, 0) ** 2
        along *= np.repeat(self._widths, counts)
        start = 0
        for k, count in enumerate(counts):
            block = np.empty((dimension, count))
            order, mirrors = self._frames[k]
            block[order[0]] = along[start : start + count]
            block[order[1:]] = across[:, start : start + count]
            # Each reflection takes a multiple of its mirror off the points, and the second sees what is left.
            multiples = 2 * mirrors @ block
            multiples[1:] -= 2 * (mirrors[1:] @ mirrors[0])[:, None] * multiples[0]
            block -= mirrors.T @ multiples
            if self._directions[k, order[0]] > 0:
                np.negative(block, out=block)
            is_scaled = self.scales[k] != 1
            block[is_scaled] *= self.scales[k, is_scaled, None]
            np.add(block, self.means[k, :, None], out=z[:, start : start + count])
            start += count
        z[:, start:] = _explorers(across[:, start:], rng)
        return z.T

    def _sobol_normals(self, size: int, rng: np.random.Generator) -> Array:
        """Returns (d - 1, size) scores from a net that is scrambled only once."""
        dimension = self.means.shape[1] - 1
        if dimension == 0:
            return np.empty((0, size))
        if size not in self._nets:
            self._nets[size] = scrambled_net(dimension, size, rng)
        return shifted_normals(self._nets[size], rng)

    @cached_property
    def _exponents(self) -> tuple[Array, Array, Array, Array, Array]:
        """The terms in z, z² and 1 of each component's log density ratio, and of the distance along its shift."""
        inverse = 1 / self.scales
        centres = self.means * inverse
        with np.errstate(divide="ignore"):
            offsets = np.log(self.shares) + np.log(inverse).sum(1) - (centres**2).sum(1) / 2
        starts = (self._directions * centres).sum(1)
        return centres * inverse, 0.5 - inverse**2 / 2, offsets[:, None], self._directions * inverse, starts[:, None]

    @cached_property
    def _frames(self) -> list[tuple[Array, Array]]:
        """Each component's inputs in order of evenness, with Householder reflections for its first two axes.

        The first turns into the component's direction, and the second into what that leaves of the overall gradient.
        """
        frames = []
        for direction, scales in zip(self._directions, self.scales, strict=True):
            lead, mirror = _reflection(direction)
            leads, mirrors = [lead], [mirror]
            rest = self.gradient * scales
            rest = rest - 2 * mirror * (mirror @ rest)
            rest[lead] = 0
            if np.linalg.norm(rest) > LEAST_SECOND_AXIS:
                lead, mirror = _reflection(rest / np.linalg.norm(rest))
                leads, mirrors = [*leads, lead], [mirror, *mirrors]
            order = np.append(leads, self.by_importance[~np.isin(self.by_importance, leads)])
            frames.append((order, np.array(mirrors)))
        return frames

    @cached_property
    def _stretches(self) -> Array:
        return STRETCH * (np.linalg.norm(self.means, axis=1) > SHIFTED_LENGTH) / self._widths

    @cached_property
    def _widths(self) -> Array:
        return np.ones(len(self.shares)) if self.widths is None else self.widths

    @cached_property
    def _directions(self) -> Array:
        directions = np.where(self._stretches[:, None] > 0, self.means, self.gradient) * self.scales
        directions[~directions.any(axis=1), 0] = 1
        return directions / np.linalg.norm(directions, axis=1, keepdims=True)

    @cached_property
    def by_importance(self) -> Array:
        """The inputs by falling importance, which is the order in which they get the most even Sobol coordinates."""
        return np.argsort(-(self.shares @ (self.means**2 + self.scales**2 - 1) + self.gradient**2), kind="stable")


def first_mixture(dimension: int) -> Mixture:
    """Returns the mixture for the first pilot round: the original, a wider copy, and the explorer."""
    scales = np.ones((2, dimension))
    scales[1] += FIRST_WIDENING / np.sqrt(dimension)
    return Mixture(np.zeros((2, dimension)), scales, np.array(FIRST_SHARES), np.zeros(dimension))


def _reflection(direction: Array) -> tuple[int, Array]:
    """Returns the axis nearest to a unit vector, and the unit normal of the mirror that maps one to the other."""
    axis = int(np.argmax(np.abs(direction)))
    mirror = direction.copy()
    mirror[axis] += np.sign(direction[axis])
    return axis, mirror / np.linalg.norm(mirror)


def explorer_ratio(scores: Array) -> Array:
    """Returns the explorer's density over the standard normal's, but for a constant. All mixtures share it."""
    return _by_block(_explorer_ratio, scores)


def _by_block(function: Callable[[Array], Array], scores: Array) -> Array:
    return np.concatenate([function(scores[k : k + BLOCK].T) for k in range(0, max(len(scores), 1), BLOCK)])


def _explorer_ratio(z: Array) -> Array:
    """Returns the mean over the inputs of exp((z² - ((|z| - mean) / sd)²) / 2), worked out in place for speed."""
    curvature, slope = (1 - EXPLORER_SD**-2) / 2, EXPLORER_MEAN / EXPLORER_SD**2
    logs = np.abs(z)
    logs *= curvature * logs + slope
    return np.exp(np.minimum(logs, LARGEST_EXPONENT, out=logs), out=logs).mean(0) * np.exp(-slope * EXPLORER_MEAN / 2)


def _explorers(across: Array, rng: np.random.Generator) -> Array:
    """Returns explorer points. One stratified number gives each both its wide input and that input's value."""
    dimension, count = len(across) + 1, across.shape[1]
    fractions, axes = np.modf(_strata(np.array([count]), rng) * dimension)
    wide = axes.astype(int), np.arange(count)
    z = np.vstack([across, np.zeros(count)])
    z[-1] = z[wide]  # `across` is one row short, so the last input takes the score that the wide one gives up.
    beyond = np.maximum(2 * np.minimum(fractions, 1 - fractions), 1e-16)
    z[wide] = np.sign(fractions - 0.5) * (EXPLORER_MEAN - EXPLORER_SD * special.ndtri(beyond * EXPLORER_MASS))
    return z


def _strata(counts: Array, rng: np.random.Generator) -> Array:
    """Returns, for each count, one random number in each of so many equal parts of (0, 1)."""
    positions = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    return np.clip((positions + rng.random(len(positions))) / np.repeat(counts, counts), 1e-16, 1 - 1e-15)
