"""The `surrogate` method: double sampling for stratification (Neyman 1938), with a surrogate as the stratifier.

A large pool is drawn from the importance-sampling mixture and ranked by the surrogate. The true model is run on one
point of each stratum of that ranking, which then carries the sum of the stratum's weights. Each replicate has a pool
and picks of its own, so the error bar holds the errors of both.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from solvcap.arrays import Array
from solvcap.engine.crosscheck import crosscheck
from solvcap.engine.evaluator import Evaluator
from solvcap.engine.mixture import Mixture
from solvcap.engine.pilot import Pilot, Pilots
from solvcap.engine.problem import Plan, Sampler, Target
from solvcap.engine.regression import SurrogateBox
from solvcap.engine.screening.picking import KnownJumps, Picker
from solvcap.engine.screening.selection import BOOSTING, STEPWISE, WORTH_REFITTING, Choice, Selection
from solvcap.engine.screening.stepwise import MOST_POINTS
from solvcap.engine.stepwise.curves import Curves
from solvcap.engine.stepwise.regions import Region
from solvcap.measures.estimator import LossDistribution
from solvcap.measures.sampled_loss import Sample

MANY_INPUTS = 8  # From here on a few hundred pilots give a poor mixture, and the surrogate a better one.
FEW_INPUTS_SHARE, MANY_INPUTS_SHARE = 0.24, 0.33  # The pilots get these shares of the budget.
MOST_PILOTS, MOST_PILOTS_PER_INPUT, MOST_COUNTED_INPUTS = 2400, 150, 40  # More pilots would teach little.
LARGE_PILOT = 2000  # So many points are worth a fourth round.
# A surrogate's squared error falls about as its points grow, so a poor one is best given half of the budget.
POOR_SURROGATE_SHARE = 0.47
STEERING_POINTS = 6000  # Each round that fits the mixture to the surrogate has so many predictions.
PILOT_MIXTURE_SHARE = 0.15  # This share of the pool follows the pilots, in case the surrogate has lost a region.
POOL_FACTORS, STEPWISE_POOL_FACTORS = (30, 250), (30, 400)  # The pool has this range of points for each evaluation.
# All pools together have so many scores: a second's work, or several where the surrogate has taken as long.
POOL_NUMBERS, STEPWISE_POOL_NUMBERS = 8_000_000, 28_000_000
# Above this rank error the picks make most of the error, so the pool shrinks with its square, down to a least share.
FULL_POOL_ERROR, LEAST_POOL_SHARE = 0.025, 0.35
BOOSTING_COST, STEPWISE_COST = 4, 14  # Boosting multiplies a point's cost, and stepwise adds that of so many scores.
MOST_POOL_NUMBERS = 2**23  # More scores in one pool would take too much memory.
WIDENING = 0.8  # This is divided by the inputs. A wider pool has no rare heavy points to skew the estimate.


class Screening(Sampler):
    replicates = 12
    criterion = "root mean square error of the held-out rank in the tail, in normal scores"

    def __init__(self, box: Evaluator, targets: Sequence[Target], plan: Plan) -> None:
        self._box, self._target, self._plan = box, targets[0], plan
        assert plan.factors
        self._pilots = Pilots.under(plan, box, targets)
        self.knows_jumps = self._pilots.search is not None
        curves = self._pilots.search.curves if self._pilots.search else Curves(plan.factors)
        self._selection = Selection(targets[0], plan, curves)
        self._stages: list[tuple[Array, Array]] = []
        self._regions: list[Region] = []
        self._steering: Mixture | None = None
        self._is_steered = box.dimension >= MANY_INPUTS and len(targets) == 1
        self._run_pilots()
        self._pilots.catch_up()
        self._piloted = box.evaluations
        self._prepare()

    def draw(self, size: int, rng: np.random.Generator, replicate: int) -> tuple[Array, Array]:
        if not self._picker.is_useful:
            return self._mixture.draw(size, rng)
        most = max(MOST_POOL_NUMBERS // self._box.dimension, 4 * size)
        pool, weights = self._mixture.draw(min(size * self._pool_factor(), most), rng)
        order = np.argsort(-self._choice.predictor(pool))
        picks, pick_weights = self._picker(weights[order], self._is_beside_a_jump(pool)[order], size, rng)
        return pool[order[picks]], pick_weights

    def improve(self, scores: Array, columns: Array) -> float:
        """Fits a poor surrogate again if it had few points. Its squared error falls about as its points grow."""
        known = self._piloted + sum(len(earlier) for earlier, _ in self._stages)
        if self._choice.rank_error <= WORTH_REFITTING or known >= MOST_POINTS:
            return 1.0
        self._stages.append((scores, columns))
        self._prepare()
        return min(known + len(scores), MOST_POINTS) / known if self._choice.name == STEPWISE else 1.0

    def finish(self, sample: Sample, *, is_as_drawn: bool) -> Sample:
        self.warnings = crosscheck(self._box, self._pilots, self._target, sample) if self._plan.is_costly else ()
        return sample

    def _run_pilots(self) -> None:
        box, plan, pilots = self._box, self._plan, self._pilots
        most = MOST_PILOTS + MOST_PILOTS_PER_INPUT * min(box.dimension, MOST_COUNTED_INPUTS)
        share = FEW_INPUTS_SHARE if box.dimension < MANY_INPUTS else MANY_INPUTS_SHARE
        size = min(int(plan.evaluations * share), most)
        rounds = min(plan.pilot_rounds, 4 if size >= LARGE_PILOT or self._is_steered else 3)
        with box.phase("pilot"):
            if not self._is_steered:
                pilots.walk(size, rounds)
                return
            last = size // 4
            for _ in range(rounds - 1):
                pilots.draw((size - last) // (rounds - 1))
            pilot = pilots.result()
            choice = self._choose(pilot, is_final=False)
            if choice.is_nearly_exact and not (pilots.search and pilots.search.has_found_any):
                return  # A last round would have nothing to teach or to probe.
            if choice.rank_error > WORTH_REFITTING:
                last = max(min(int(POOR_SURROGATE_SHARE * plan.evaluations), most) - box.evaluations, last)
            pilots.draw(last, self._steered(choice, pilot, rounds=1), is_last=True)

    def _prepare(self) -> None:
        pilot = self._pilots.result()
        self._choice = self._choose(pilot, is_final=True)
        if self._is_steered:
            with self._box.phase("pilot"):
                pilot = self._pilots.result(self._steered(self._choice, pilot, rounds=2))
        # Under a surrogate that is nearly exact the pool's own error is most of all, so its strata count.
        mixture = pilot.mixture.merged() if self._is_steered and self._choice.is_nearly_exact else pilot.mixture
        self._mixture = mixture.widened(1 + WIDENING / self._box.dimension)
        jumps = self._known_jumps(pilot)
        self._picker = Picker(pilot, self._target, self._choice, self._mixture, jumps)
        if self._is_steered and not self._picker.is_useful:  # Then it is not fit to steer either.
            self._mixture = self._pilots.result().mixture
        self.validation = self._choice.validation
        name = self._choice.name
        self.surrogate = name if self._picker.is_useful else f"none ({name} cannot rank this tail; drawn as adaptive)"

    def _choose(self, pilot: Pilot, *, is_final: bool) -> Choice:
        search = self._pilots.search
        probed = search.probed if search else []
        self._regions = search.regions(pilot.scores, pilot.columns) if search else []
        with self._box.phase("validation"):
            return self._selection.choose(pilot, [*probed, *self._stages], self._regions, is_final=is_final)

    def _is_beside_a_jump(self, pool: Array) -> Array:
        if not self._regions:
            return np.zeros(len(pool), dtype=bool)
        assert self._plan.factors
        joined = self._plan.factors.joined(pool)
        return np.any([region.is_beside(joined) for region in self._regions], axis=0)

    def _known_jumps(self, pilot: Pilot) -> KnownJumps | None:
        search = self._pilots.search
        if not (search and search.has_found_any and self._plan.factors):
            return None
        with self._box.phase("pilot"):
            pool, weights = self._mixture.draw(STEERING_POINTS, self._plan.generator(0, self._box.rounds, 1))
            predicted = LossDistribution(self._as_losses(self._choice, pilot)(pool)[:, 0], weights)
            is_jump = search.are_jumps(pilot.scores, pilot.columns)
            joined = self._plan.factors.joined(pilot.scores)
            has_no_edges = np.all([is_jump, *(region.margin(joined) <= 0 for region in self._regions)], axis=0)
            return KnownJumps(predicted, has_no_edges, search.has_many_design_points and bool(is_jump.any()))

    def _as_losses(self, choice: Choice, pilot: Pilot) -> SurrogateBox:
        """Returns the surrogate as a black box, with its predictions turned into the pilot losses of the same rank."""
        ranks, losses = np.sort(choice.predictor(pilot.scores)), np.sort(self._target.losses(pilot.columns))
        return SurrogateBox(lambda scores: np.interp(choice.predictor(scores), ranks, losses), self._box.dimension)

    def _steered(self, choice: Choice, pilot: Pilot, rounds: int) -> Mixture:
        """Returns a mixture that is fitted to thousands of predictions, blended with the pilots' own."""
        box = self._as_losses(choice, pilot)
        steering = Pilots(box, [replace(self._target, exposure=None)], self._plan.generator(0, self._box.rounds))
        steering.fitted = self._steering or self._pilots.fitted
        self._steering = steering.walk(rounds * STEERING_POINTS, rounds).fitted
        return self._steering.blended(self._pilots.fitted, min(PILOT_MIXTURE_SHARE + choice.rank_error, 1.0))

    def _pool_factor(self) -> int:
        inputs, budget = self._box.dimension, self._plan.evaluations
        if self._choice.name == STEPWISE and inputs >= MANY_INPUTS:
            share = np.clip((FULL_POOL_ERROR / max(self._choice.rank_error, 1e-9)) ** 2, LEAST_POOL_SHARE, 1)
            points = share * STEPWISE_POOL_NUMBERS / (inputs + STEPWISE_COST)
            return int(np.clip(points / max(budget - self._piloted, 1), *STEPWISE_POOL_FACTORS))
        cost = (inputs + 1) * (BOOSTING_COST if self._choice.name == BOOSTING else 1)
        return int(np.clip(POOL_NUMBERS / (cost * budget), *POOL_FACTORS))
