"""The first evaluations: Algorithm 1's plain sample of M pivots, and section 3.3's exploration of the extreme tail."""

from collections.abc import Sequence

import numpy as np

from solvcap.arrays import Array
from solvcap.engine.meter import Meter
from solvcap.engine.problem import Plan, Target
from solvcap.engine.rounds import PilotRound
from solvcap.engine.tilt.calibration import Pivots, calibrate
from solvcap.engine.tilt.normalisers import simulated_nodes
from solvcap.engine.tilt.refusals import refuse_heavy_tail, refuse_sizes
from solvcap.engine.tilt.tilted import TiltedMixture
from solvcap.measures.distortions import Distortion, power_tail

# The paper's studies take 2,000 pivots, and 7,500 of 27,500 evaluations for a tail of 0.002, which puts 15 in it.
USUAL_PIVOTS, PIVOTS_IN_THE_TAIL, MOST_PIVOT_SHARE = 2000, 15, 3 / 11
EXPLORED_ONE_IN = 3  # of the pivots; the others stay plain, to fit the body and to bound the weights
EXPLORATION_STEP = 5  # each round aims at a tail this many times thinner, which the round before has reached
THICKEST_AIM = 0.3  # a tilt towards a thicker tail would hardly differ from plain sampling
WEIGHTING_DRAWS = 2000  # the pivots' weights only steer, so the constants of a sample of this size serve


def draw_pivots(
    box: Meter, target: Target, distortions: Sequence[Distortion], plan: Plan, rng: np.random.Generator
) -> Pivots:
    reach = min(distortion.reach for distortion in distortions)
    rounds = plan.options.exploration
    total = plan.options.pivots or _usual_count(reach, plan.evaluations)
    refuse_sizes(plan, box.dimension, total)
    explored = total // EXPLORED_ONE_IN // rounds if rounds else 0
    plain, columns = box.ask(PilotRound(rng.standard_normal((total - rounds * explored, box.dimension))))
    pivots = Pivots(plain.scores, target.losses(columns), np.full(len(columns), 1 / len(columns)))
    refuse_heavy_tail(pivots.losses, distortions)
    for left in range(rounds, 0, -1):
        if not box.takes_pilots:
            break
        aim = power_tail(1 - min(reach * EXPLORATION_STEP**left, THICKEST_AIM))
        tilted = calibrate(box, target, pivots, (aim,), plan.options, rng).tilted
        with box.phase("exploration"):
            new, columns = box.ask(PilotRound(tilted.draw(explored, box, rng).scores))
            scores, losses = np.vstack([pivots.scores, new.scores]), np.append(pivots.losses, target.losses(columns))
            pivots = Pivots(scores, losses, _joint_weights(tilted, scores, pivots.weights, rng))
    return pivots


def _usual_count(reach: float, evaluations: int) -> int:
    return int(min(max(USUAL_PIVOTS, PIVOTS_IN_THE_TAIL / reach), evaluations * MOST_PIVOT_SHARE) + 0.5)


def _joint_weights(tilted: TiltedMixture, scores: Array, earlier: Array, rng: np.random.Generator) -> Array:
    """1 / (the earlier rounds' density + the last round's), for the earlier points and then the new ones.

    The earlier density is known only at its own points, so a new point takes it from those of nearest prediction.
    """
    predictions = tilted.predict(scores)
    old, tilts = len(earlier), tilted.tilts
    order = np.argsort(predictions[:old])
    density = np.append(1 / earlier, np.interp(predictions[old:], predictions[order], 1 / earlier[order]))
    nodes = simulated_nodes(tilted.predict, tilted.cover, WEIGHTING_DRAWS, rng)
    counts = (len(scores) - old) * tilts.shares
    return 1 / (density + tilted.density(predictions, counts, nodes.log_constants(tilts.rates, tilted.floor)))
