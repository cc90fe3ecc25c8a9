"""Pilot rounds that walk into the tail and learn where the measures' errors come from."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from solvcap.arrays import Array
from solvcap.engine.fitting import fit_mixture
from solvcap.engine.mixture import Mixture, first_mixture
from solvcap.engine.problem import BlackBox, Target
from solvcap.measures.distortions import MEAN, Distortion
from solvcap.measures.estimator import LossDistribution

# Beside a measure's 1, the claim on the sample of figures that need an honest error bar but no set precision.
MEAN_PRIORITY = 0.08
RUIN_PRIORITY = 0.08
LEAST_PRIORITY = 0.08
REMOTE_RUIN = 1e-8
MAX_GRADIENT_INPUTS = 200
PILOT_EXPLORERS = 0.15
PILOT_SCOUTS, FINAL_SCOUTS = 0.25, 0.06


@dataclass(frozen=True, eq=False)
class Pilot:
    scores: Array
    columns: Array
    weights: Array  # of all rounds as one sample
    importance: Array  # how much each point matters to the measures
    mixture: Mixture


def run_pilot(
    box: BlackBox,
    targets: Sequence[Target],
    size: int,
    rounds: int,
    rng: np.random.Generator,
    scouts: Array | None = None,
) -> Pilot:
    mixture = first_mixture(box.dimension)
    used: list[Mixture] = []
    scores, density = np.empty((0, box.dimension)), np.empty(0)
    outputs = []
    count = size // rounds
    for done in range(rounds):
        mixture = (
            (mixture.exploring(PILOT_EXPLORERS) if done else mixture)
            .with_scouts(scouts, PILOT_SCOUTS)
            .rounded_to(count)
        )
        new = mixture.points(count, rng)
        outputs.append(box(new))
        # Every point is weighted against all rounds' mixtures together, so early points keep their use.
        density = np.append(density, sum((np.exp(old.log_ratio(new)) for old in used), np.zeros(count)))
        scores, columns = np.vstack([scores, new]), np.vstack(outputs)
        density += np.exp(mixture.log_ratio(scores))
        used.append(mixture)
        weights = 1 / (count * density)
        distributions = [LossDistribution(target.losses(columns), weights) for target in targets]
        enough = min(40 + box.dimension / 2, len(scores) / 12)
        parts = [_squared_importance(*pair, enough) for pair in zip(distributions, targets, strict=True)]
        importance = np.sqrt(_priorities(distributions, targets) ** 2 @ np.array(parts))
        if not importance.any():  # a constant so far: keep looking
            mixture = first_mixture(box.dimension)
            continue
        # No single point may steer the fit.
        mass = np.minimum(weights * importance, weights @ importance / enough)
        mixture = fit_mixture(scores, mass, _gradients(scores, distributions), rng)
    return Pilot(scores, columns, weights, importance, mixture.with_scouts(scouts, FINAL_SCOUTS))


def _priorities(distributions: Sequence[LossDistribution], targets: Sequence[Target]) -> Array:
    """Among several losses, each claims the sample by the variance that it has relative to its size."""
    if len(targets) == 1:
        return np.ones(1)
    errors = np.zeros(len(targets))
    for index, (losses, target) in enumerate(zip(distributions, targets, strict=True)):
        for distortion in target.distortions:
            size = max(abs(losses.measure(distortion)), losses.interquartile_range, 1e-300)
            errors[index] = max(errors[index], min(losses.weights @ np.abs(losses.influence(distortion)) / size, 1))
    return np.maximum((errors / (errors.max() or 1)) ** 2, LEAST_PRIORITY)


def _squared_importance(distribution: LossDistribution, target: Target, enough: float) -> Array:
    """The sum of squares of the measures' influence functions, each scaled to a mean size of one."""
    parts = [(1.0, _influence(distribution, distortion)) for distortion in target.distortions]
    if target.has_mean:
        parts.append((MEAN_PRIORITY, np.abs(distribution.influence(MEAN))))
    if target.ruin_level is not None and REMOTE_RUIN < distribution.exceedance(target.ruin_level) < 0.1:
        parts.append((RUIN_PRIORITY, (distribution.losses > target.ruin_level) * 1.0))
    # Until enough points lie in the tail that is asked for, aim as well at the deepest tail that has enough.
    weights = distribution.weights
    filled = np.cumsum(weights) ** 2 >= enough * np.cumsum(weights**2) + 1e-300
    rung = int(np.argmax(filled))
    if distribution.survival[rung] > min((distortion.reach for distortion in target.distortions), default=1):
        parts.append((2.0, _beyond(distribution, distribution.losses[rung])))
    total = np.zeros(len(weights))
    for priority, influence in parts:
        if (size := weights @ influence) > 0:
            total[distribution.order] += np.minimum(priority * influence / size, 1e150) ** 2
    return total


def _influence(distribution: LossDistribution, distortion: Distortion) -> Array:
    if distortion.is_quantile:
        return _beyond(distribution, distribution.quantile(distortion.reach * 1.2))
    influence = np.abs(distribution.influence(distortion))
    return influence if influence.any() else _beyond(distribution, distribution.quantile(distortion.reach))


def _beyond(distribution: LossDistribution, loss: float) -> Array:
    """1 for the larger losses; for those at a cap, where none is larger; for none, where the loss is constant."""
    losses = distribution.losses
    return ((losses > loss) if losses[0] > loss else (losses == loss) & (losses > losses[-1])) * 1.0


def _gradients(scores: Array, distributions: Sequence[LossDistribution]) -> Array:
    """For each loss, the unit direction of its regression on the inputs. Ranks stand in, as tails may be heavy."""
    count, dimension = scores.shape
    levels = -special.ndtri((np.arange(count) + 0.5) / count)
    responses = np.empty((len(distributions), count))
    for response, distribution in zip(responses, distributions, strict=True):
        response[distribution.order] = levels
    centred = scores - scores.mean(0)
    moments = responses @ centred
    kept = np.argsort(-(moments**2).sum(0))[: max(1, min(MAX_GRADIENT_INPUTS, count // 3))]
    design = centred[:, kept]
    gradients = np.zeros((len(distributions), dimension))
    gradients[:, kept] = np.linalg.solve(design.T @ design + np.eye(len(kept)), moments[:, kept].T).T
    return gradients / np.maximum(np.linalg.norm(gradients, axis=1, keepdims=True), 1e-300)
