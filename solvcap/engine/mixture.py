"""The sampling distribution of `adaptive`: a mixture of shifted normals, drawn from scrambled Sobol points.

A point z has the weight phi(z) / sum(share * component's density at z), whichever component it came from: the balance
heuristic of Veach and Guibas (1995). The original distribution is one of the components (Hesterberg 1995).
"""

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
EXPLORER_MASS = special.ndtr(EXPLORER_MEAN / EXPLORER_SD)  # of that normal, on its own side of zero
LARGEST_EXPONENT = 600  # sums of many such powers of e still fit in a float
SHIFTED_LENGTH = 0.5  # a component nearer to the origin has no direction of its own, and takes the gradient's
LEAST_SECOND_AXIS = 0.05  # what must be left of the gradient for a second axis to follow it
# Before anything is known: the shares of the original and of a wider copy. The rest explores.
FIRST_SHARES = (0.3, 0.35)
FIRST_WIDENING = 1.5  # over the root of the inputs, which keeps the copy's weights usable in any dimension
ALIKE = 0.6  # the distance between two components, in their means and scales, within which one serves for both
BLOCK = 2048  # points whose densities are worked out together, so that they stay in the cache


@dataclass(frozen=True, eq=False)
class Mixture:
    """Component 0 is the original distribution, which bounds the weights. The explorer takes the share left over."""

    means: Array  # (components, d)
    scales: Array  # (components, d), at least 1
    shares: Array  # (components,)
    gradient: Array  # (d,) the direction in which the loss rises overall
    widths: Array | None = None  # (components,) each one's standard deviation along its shift, relative to its scales
    _rounded: dict[int, "Mixture"] = field(default_factory=dict, init=False)
    _nets: dict[int, Array] = field(default_factory=dict, init=False)

    def log_ratio(self, scores: Array) -> Array:
        """log of the mixture's density over the standard normal's."""
        if len(scores) > BLOCK:
            return np.concatenate([self.log_ratio(scores[k : k + BLOCK]) for k in range(0, len(scores), BLOCK)])
        z, squares = scores.T, scores.T**2
        linear, quadratic, offsets, axes, starts = self._exponents
        # In place throughout: this is most of the time that a large pool takes.
        logs, along = linear @ z, axes @ z
        spare = quadratic @ squares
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
        ratio = (1 / self._widths) @ np.divide(densities, slope, out=densities)
        if (explorer := 1 - self.shares.sum()) > 1e-12:
            ratio += _explorer_ratio(z, squares) * (explorer / (2 * EXPLORER_SD * EXPLORER_MASS))
        return np.log(ratio)

    def exploring(self, share: float) -> "Mixture":
        """With this share given to the explorer."""
        return replace(self, shares=self.shares * (1 - share) / self.shares.sum())

    def blended(self, other: "Mixture", share: float) -> "Mixture":
        """With this share drawn as the other is. Both keep their part of the original and of the explorer."""
        shares = np.append(self.shares * (1 - share), other.shares[1:] * share)
        shares[0] += other.shares[0] * share
        means, scales = np.vstack([self.means, other.means[1:]]), np.vstack([self.scales, other.scales[1:]])
        return Mixture(means, scales, shares, self.gradient, np.append(self._widths, other._widths[1:]))

    def with_components(self, means: Array, shares: Array, scale: float = 1.0) -> "Mixture":
        """With round components at these scores, which take their shares from all else alike."""
        scales = np.vstack([self.scales, np.full_like(means, scale)])
        widths = np.append(self._widths, np.ones(len(means)))
        shares = np.append(self.shares * (1 - shares.sum()), shares)
        return Mixture(np.vstack([self.means, means]), scales, shares, self.gradient, widths)

    def merged(self) -> "Mixture":
        """With components that are nearly alike made one, which is stratified more finely than they were apart."""
        shapes = np.hstack([self.means, self.scales, self._widths[:, None]])
        leaders = [0]  # of each group. The original distribution stays alone in the first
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
        """With every fitted component this much wider."""
        return replace(self, scales=np.vstack([self.scales[0], self.scales[1:] * factor]))

    def rounded_to(self, size: int) -> "Mixture":
        """The mixture whose shares are whole numbers of `size` points, at least one of them original."""
        if size not in self._rounded:
            ends = np.maximum(np.round(np.cumsum(self.shares) * size), 1)
            self._rounded[size] = replace(self, shares=np.diff(ends, prepend=0) / size)
        return self._rounded[size]

    def draw(self, size: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Scores and their weights under the whole mixture."""
        rounded = self.rounded_to(size)
        scores = rounded.points(size, rng)
        return scores, np.exp(-rounded.log_ratio(scores)) / size

    def points(self, size: int, rng: np.random.Generator) -> Array:
        """Each component is stratified along the direction in which its loss rises, and Sobol across it.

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
            block = z[:, start : start + count]
            order, mirrors = self._frames[k]
            block[order[0]] = along[start : start + count]
            block[order[1:]] = across[:, start : start + count]
            if self._directions[k, order[0]] > 0:
                np.negative(block, out=block)
            for mirror in mirrors:
                block -= np.outer(2 * mirror, mirror @ block)
            start += count
        is_scaled = (self.scales != 1).any(axis=0)
        if is_scaled.any():
            z[is_scaled, :start] *= np.repeat(self.scales.T[is_scaled], counts, axis=1)
        z[:, :start] += np.repeat(self.means.T, counts, axis=1)
        z[:, start:] = _explorers(across[:, start:], rng)
        return z.T

    def _sobol_normals(self, size: int, rng: np.random.Generator) -> Array:
        """(d - 1, size), from a net that is scrambled once."""
        dimension = self.means.shape[1] - 1
        if dimension == 0:
            return np.empty((0, size))
        if size not in self._nets:
            self._nets[size] = scrambled_net(dimension, size, rng)
        return shifted_normals(self._nets[size], rng)

    @cached_property
    def _exponents(self) -> tuple[Array, Array, Array, Array, Array]:
        """The terms in z, z² and 1 of each component's log density ratio, and those of the way along its shift."""
        inverse = 1 / self.scales
        centres = self.means * inverse
        with np.errstate(divide="ignore"):
            offsets = np.log(self.shares) + np.log(inverse).sum(1) - (centres**2).sum(1) / 2
        starts = (self._directions * centres).sum(1)
        return centres * inverse, 0.5 - inverse**2 / 2, offsets[:, None], self._directions * inverse, starts[:, None]

    @cached_property
    def _frames(self) -> list[tuple[Array, list[Array]]]:
        """For each component, the inputs in order of evenness, and Householder reflections for the first two axes.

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
            frames.append((np.append(leads, self.by_importance[~np.isin(self.by_importance, leads)]), mirrors))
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
        """The first Sobol coordinates are the most even, so they go to the inputs that matter most."""
        return np.argsort(-(self.shares @ (self.means**2 + self.scales**2 - 1) + self.gradient**2), kind="stable")


def first_mixture(dimension: int) -> Mixture:
    """What is drawn before anything is known: the original, a wider copy, and the explorer."""
    scales = np.ones((2, dimension))
    scales[1] += FIRST_WIDENING / np.sqrt(dimension)
    return Mixture(np.zeros((2, dimension)), scales, np.array(FIRST_SHARES), np.zeros(dimension))


def _reflection(direction: Array) -> tuple[int, Array]:
    """The axis nearest to a unit vector, and the unit normal of the mirror between them. It moves other axes least."""
    axis = int(np.argmax(np.abs(direction)))
    mirror = direction.copy()
    mirror[axis] += np.sign(direction[axis])
    return axis, mirror / np.linalg.norm(mirror)


def _explorer_ratio(z: Array, squares: Array) -> Array:
    """The mean over the inputs of exp((z² - ((|z| - mean) / sd)²) / 2), in one array, which is much quicker."""
    logs = np.abs(z)
    logs -= EXPLORER_MEAN
    logs /= EXPLORER_SD
    np.subtract(squares, np.square(logs, out=logs), out=logs)
    np.minimum(logs, 2 * LARGEST_EXPONENT, out=logs)
    logs /= 2
    return np.exp(logs, out=logs).mean(0)


def _explorers(across: Array, rng: np.random.Generator) -> Array:
    """One stratified number gives each point both its wide input and that input's value."""
    dimension, count = len(across) + 1, across.shape[1]
    fractions, axes = np.modf(_strata(np.array([count]), rng) * dimension)
    wide = axes.astype(int), np.arange(count)
    z = np.vstack([across, np.zeros(count)])
    z[-1] = z[wide]  # `across` is one row short, so the last input takes the score that the wide one gives up
    beyond = np.maximum(2 * np.minimum(fractions, 1 - fractions), 1e-16)
    z[wide] = np.sign(fractions - 0.5) * (EXPLORER_MEAN - EXPLORER_SD * special.ndtri(beyond * EXPLORER_MASS))
    return z


def _strata(counts: Array, rng: np.random.Generator) -> Array:
    """For each count, one number in each of so many equal parts of (0, 1)."""
    positions = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    return np.clip((positions + rng.random(len(positions))) / np.repeat(counts, counts), 1e-16, 1 - 1e-15)
