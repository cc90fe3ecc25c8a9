"""Capital and expected profit as functions of a decision, on one fixed sample."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from solvcap.analysis.optimize.space import Space
from solvcap.analysis.runs.planning import target_for, with_plain_years
from solvcap.analysis.runs.pricing import priced_on, unpriced, with_free_layers
from solvcap.analysis.runs.sampling import Resources, sample_model
from solvcap.analysis.runs.sheet_run import DIFFERENCE_PRIORITY, spanning
from solvcap.arrays import Array
from solvcap.balance_sheet.model import SheetModel
from solvcap.balance_sheet.sheet import Sheet
from solvcap.engine.problem import Plan, Target
from solvcap.engine.sobol import plain_points
from solvcap.inputs.goals import Goal
from solvcap.inputs.portfolio import Portfolio
from solvcap.market.years import RevisedYears
from solvcap.measures.distortions import MEAN, smoothed_quantile
from solvcap.measures.estimator import LossDistribution
from solvcap.measures.sampled_loss import SampledLoss
from solvcap.solvency_ii.preset import directions

QUANTILE_WINDOW = 0.3  # VaR is smoothed over tail probabilities within this share of its own.
TERM_STEP = 1e-3  # A finite difference moves a term by this share of its range.
RETURN_POINTS, RETURNS_STREAM = 2**15, 104
MOST_SCORES, FEWEST_YEARS = 12_000_000, 8000  # These bound a sample that is settled anew for each choice of terms.
KEPT_LOSSES = 16_000_000  # This many are cached, over all the choices of terms that a search may revisit.


def expected_profits(sheet: Sheet, seed: int) -> Array:
    """Returns, for each tradable asset, the expected profit if everything were invested in it.

    It uses a plain sample, as one aimed at the tail is too noisy to rank returns that are close.
    """
    assets = Sheet(tuple(sheet.tradable_assets), state=sheet.state)
    if not sheet.invested:
        return np.empty(0)
    model = SheetModel([replace(assets, copula=sheet.copula.restricted_to(assets.drivers))])
    scores = plain_points(model.dimension, RETURN_POINTS, 1, np.random.default_rng([seed, RETURNS_STREAM]))
    losses = model(scores).mean(axis=0)
    return -_all_in(sheet) * losses[[part.column for part in model.components[0]]]


def _all_in(sheet: Sheet) -> Array:
    """Returns the quantity of each tradable asset that all the invested money would buy."""
    return np.array(
        [asset.quantity for asset in sheet.reallocated(dict.fromkeys(sheet.allocation, 1.0)).tradable_assets]
    )


def directions_at(portfolio: Portfolio, space: Space, decision: Array) -> tuple[float, ...]:
    """Returns the directions in which rates and currencies cause a loss, if a preset copula depends on them."""
    if not portfolio.spec.dependence.preset:
        return ()
    return directions(portfolio.sheet.reallocated(space.allocation(decision)))


class _WithScores(SheetModel):
    """A model whose columns end with its inputs, so that the same years can be settled under other treaties."""

    def exposure(self, index: int) -> Array:
        return np.pad(super().exposure(index), (0, self.dimension))

    def __call__(self, scores: Array) -> Array:
        return np.hstack([super().__call__(scores), scores])


@dataclass(frozen=True, eq=False)
class Settled:
    """The sheet under some treaty terms, with the losses and expected profit of all but its tradable assets."""

    sheet: Sheet
    losses: Array
    profit: float


class DecisionSample:
    """A sample fitted to the tails of the decisions `around`.

    `portfolio` has its treaties priced, and `profits` come from `expected_profits`.
    """

    def __init__(
        self,
        portfolio: Portfolio,
        goal: Goal,
        space: Space,
        profits: Array,
        around: Sequence[Array],
        plan: Plan,
        resources: Resources,
    ) -> None:
        self._portfolio, self._goal, self._space = portfolio, goal, space
        self._profits = profits
        self._unpriced = unpriced(portfolio.sheet, {choice.line for choice in goal.choices})
        sheets = [self._sheet_at(decision) for decision in around]
        self._signs = np.array([directions_at(portfolio, space, decision) for decision in around])
        self._draw(sheets, plan, resources)
        distortion = goal.measure.distortion
        self._smooth = smoothed_quantile(distortion.reach, QUANTILE_WINDOW) if distortion.is_quantile else distortion
        self._withheld = 1 - goal.measure.profit_credit if MEAN.is_finite(portfolio.sheet.tail_index) else 0.0
        is_concave = np.all(np.diff(distortion.g(np.linspace(0, min(2 * distortion.reach, 1), 401)), 2) < 1e-9)
        self.is_convex = bool(is_concave) and not goal.choices and len({sheet.copula for sheet in sheets}) == 1
        self._assets, self._years = lru_cache(self._assets_under), lru_cache(self._years_under)
        self._settled = lru_cache(max(KEPT_LOSSES // len(self._weights), 2 * space.size))(self._settle)
        self._losses = lru_cache(4)(self._sorted)

    def _sheet_at(self, decision: Array) -> Sheet:
        sheet = with_free_layers(self._space.with_terms(self._portfolio.sheet, decision))
        return self._portfolio.with_sheet(sheet.reallocated(self._space.allocation(decision))).sheet

    def _draw(self, sheets: Sequence[Sheet], plan: Plan, resources: Resources) -> None:
        measures, space = [self._goal.measure], self._space
        if self._goal.choices:  # The lowest terms have the most claims to draw one by one.
            sheets = [*sheets, self._sheet_at(space.decision(space.today[space.shares], 0 * space.today[space.terms]))]
        model = self._model = _WithScores(sheets) if self._goal.choices else SheetModel(sheets)
        guides = spanning(model)
        targets = [target_for(measures, sheets[k].tail_index, model.exposure(k)) for k in guides]
        if self._goal.choices:
            differences = (model.exposure(k) - model.exposure(len(sheets) - 1) for k in guides)
            targets += [Target((MEAN,), row, False, priority=DIFFERENCE_PRIORITY) for row in differences if row.any()]
            most = max(MOST_SCORES // model.dimension, FEWEST_YEARS)
            plan = replace(plan, evaluations=min(plan.evaluations, most), precision=None)
        is_mean_needed = self._goal.measure.profit_credit < 1
        run, _ = sample_model(model, targets, with_plain_years(plan, model) if is_mean_needed else plan, resources)
        self._columns, self.evaluations = run.sample.columns, run.evaluations
        self._weights = run.sample.weights / len(run.sample.replicates)
        others = model.exposure(0)
        others[[part.column for part in model.components[0] if part.name in sheets[0].allocation]] = 0
        sampled = SampledLoss(run.sample, others)
        # The plain years show by how much the weighted years overstate the mean loss of all but the tradable assets.
        self._mean_error = float(np.average(sampled.losses, weights=self._weights)) - sampled.measure(MEAN).value

    def _copula_for(self, decision: Array) -> int:
        """Returns the index of the first sheet whose copula is the one that a preset gives this allocation."""
        return int(np.argmax(self._signs @ directions_at(self._portfolio, self._space, decision)))

    def _assets_under(self, index: int) -> Array:
        """Returns, for each tradable asset, the yearly losses if everything were invested in it."""
        tradable = list(self._portfolio.sheet.allocation)[: len(self._profits)]
        columns = [part.column for part in self._model.components[index] if part.name in tradable]
        return _all_in(self._portfolio.sheet)[: len(columns), None] * np.ascontiguousarray(self._columns[:, columns].T)

    def _years_under(self, index: int) -> RevisedYears:
        years = self._model.years(self._columns[:, self._model.width :], index)
        for _, part, _ in self._model.parts(self._model.sheets[index]):
            years.shared(part)
        priced_on(self._unpriced, self._model, years, self._weights)
        return RevisedYears(years)

    def settled(self, decision: Array) -> Settled:
        return self._settled(self._copula_for(decision), tuple(decision[self._space.terms]))

    def _settle(self, index: int, terms: tuple[float, ...]) -> Settled:
        sheet, model, space = self._portfolio.sheet, self._model, self._space
        if terms:
            years = self._years(index)
            years.revise()
            sheet = replace(self._unpriced, copula=model.sheets[index].copula)
            decision = space.decision(space.today[space.shares], np.array(terms))
            sheet = priced_on(space.with_terms(sheet, decision), model, years, self._weights)
            parts = [(name, amount * years.shared(part)) for name, part, amount in model.parts(sheet)]
        else:
            parts = [(part.name, part.amount * self._columns[:, part.column]) for part in model.components[index]]
        losses = sum((loss for name, loss in parts if name not in sheet.allocation), np.zeros(len(self._weights)))
        return Settled(sheet, losses, self._mean_error - float(np.average(losses, weights=self._weights)))

    def _sorted(self, decision: tuple[float, ...]) -> LossDistribution:
        point = np.array(decision)
        assets = point[self._space.shares] @ self._assets(self._copula_for(point))
        return LossDistribution(self.settled(point).losses + assets, self._weights)

    def profit(self, decision: Array) -> float:
        return self.settled(decision).profit + float(self._profits @ decision[self._space.shares])

    def capital(self, decision: Array, *, smooth: bool = False) -> float:
        measure = self._losses(tuple(decision)).measure(self._smooth if smooth else self._goal.measure.distortion)
        return measure + self._withheld * max(self.profit(decision), 0)

    def nudged(self, decision: Array) -> list[tuple[Array, float]]:
        """Returns, for each term, the decision with that term moved by one step, and the step."""
        steps = np.where(decision + TERM_STEP > 1, -TERM_STEP, TERM_STEP)
        return [(decision + move, float(move.sum())) for move in np.diag(steps)[self._space.terms]]

    def profit_gradient(self, decision: Array) -> Array:
        gradient, here = np.zeros(len(decision)), self.profit(decision)
        gradient[self._space.shares] = self._profits
        gradient[self._space.terms] = [(self.profit(other) - here) / step for other, step in self.nudged(decision)]
        return gradient

    def capital_gradient(self, decision: Array) -> Array:
        """Returns the Euler gradient of the smoothed capital: the loss's gradient, averaged as the measure weights."""
        losses, weights, gradient = self._losses(tuple(decision)), np.zeros(len(self._weights)), np.zeros(len(decision))
        shares = losses.shares(self._smooth)
        weights[losses.order[: len(shares)]] = shares
        gradient[self._space.shares] = self._assets(self._copula_for(decision)) @ weights
        here = self.settled(decision).losses
        moves = ((self.settled(other).losses - here) @ weights / step for other, step in self.nudged(decision))
        gradient[self._space.terms] = list(moves)
        if self._withheld and self.profit(decision) > 0:
            gradient += self._withheld * self.profit_gradient(decision)
        return gradient
