"""The optimiser's decision vector, and the constraints that are linear in it.

A decision holds the shares of the tradable assets; each chosen treaty term, from 0 to 1 of its range; and, under a
limit on turnover, the share sold of each asset.
"""

import copy
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import optimize

from solvcap.arrays import Array
from solvcap.balance_sheet.sheet import Sheet
from solvcap.errors import InputError
from solvcap.inputs.goals import Goal
from solvcap.underwriting.treaties import Treaty, adjacent_layers

DUST = 1e-7
NO_OVERLAP = "layers that may not overlap"


@dataclass(frozen=True, eq=False)
class LinearLimit:
    """The constraint `weights @ decision <= most`."""

    name: str
    weights: Array
    most: float


@dataclass(frozen=True)
class _PlacedTreaty:
    line: int | None
    position: int
    treaty: Treaty

    def value(self, term: str) -> float:
        return float(getattr(self.treaty, term))


class Space:
    def __init__(self, sheet: Sheet, goal: Goal) -> None:
        self.sheet, self._goal, self._names = sheet, goal, list(sheet.allocation) if sheet.invested else []
        assets, terms = len(self._names), len(goal.choices)
        self.shares, self.terms = slice(0, assets), slice(assets, assets + terms)
        self.size = assets + terms + (assets if goal.max_turnover is not None else 0)
        self._held = np.array([sheet.allocation[name] for name in self._names])
        self._lows, self._spans = np.reshape(
            [(choice.low, choice.high - choice.low) for choice in goal.choices], (-1, 2)
        ).T
        self.bounds = np.tile([0.0, 1.0], (self.size, 1))
        for index, name in enumerate(self._names):
            self.bounds[index] = goal.bounds.get((name,), (0.0, 1.0))
        self.rows = [*self._groups(), *self._turnover(), *self._durations(), *self._layers()]
        self.can_trade = assets > 1 and goal.max_turnover != 0
        if self._extreme(np.zeros(self.size)) is None:
            names = dict.fromkeys([*(row.name for row in self.rows), *(["the bounds"] if goal.bounds else [])])
            raise InputError(f"These limits cannot be kept, whatever the capital: {', '.join(names)}. Widen them.")

    def holding(self, entries: slice, decision: Array) -> "Space":
        """Returns the space in which the shares, or the terms, are fixed at those of a decision."""
        space = copy.copy(self)
        space.bounds = self.bounds.copy()
        space.bounds[entries] = decision[entries, None]
        space.can_trade = self.can_trade and entries != self.shares
        return space

    def decision(self, shares: Array, terms: Array) -> Array:
        shares = np.where(shares < DUST, 0.0, shares)
        shares = shares / (shares.sum() or 1)
        return np.concatenate([shares, np.clip(terms, 0, 1), np.maximum(self._held - shares, 0)])[: self.size]

    @cached_property
    def today(self) -> Array:
        """Returns today's decision, which need not keep the limits."""
        values = np.array([choice.value_in(self.sheet) for choice in self._goal.choices])
        return self.decision(self._held, (values - self._lows) / self._spans)

    def allocation(self, decision: Array) -> dict[str, float]:
        return dict(zip(self._names, decision[self.shares].tolist(), strict=True)) or self.sheet.allocation

    def values(self, decision: Array) -> list[float]:
        """Returns the values of the chosen treaty terms, in their own units."""
        return (self._lows + self._spans * decision[self.terms]).tolist()

    def with_terms(self, sheet: Sheet, decision: Array) -> Sheet:
        for choice, value in zip(self._goal.choices, self.values(decision), strict=True):
            sheet = choice.applied(sheet, value)
        return sheet

    def keeps(self, decision: Array) -> bool:
        is_within = (self.bounds[:, 0] - DUST <= decision) & (decision <= self.bounds[:, 1] + DUST)
        return bool(is_within.all()) and all(row.weights @ decision <= row.most + DUST for row in self.rows)

    def is_against_a_layer(self, decision: Array) -> bool:
        """Returns whether a chosen layer touches its neighbour, and only one chosen term could part them."""
        tight = (row for row in self.rows if row.name == NO_OVERLAP and row.weights @ decision > row.most - 1e-4)
        return any(np.count_nonzero(row.weights) == 1 for row in tight)

    def furthest(self, direction: Array, among: slice) -> Array:
        """Returns the feasible decision that goes furthest in a direction of the shares, or of the terms."""
        weights = np.zeros(self.size)
        weights[among] = direction
        found = self._extreme(weights)
        assert found is not None
        return self.decision(found[self.shares], found[self.terms])

    def nearest(self, decision: Array) -> Array:
        """Returns the feasible decision that is nearest to this one, by the sum of absolute differences."""
        if self.keeps(decision):
            return decision
        found = self._extreme(np.zeros(self.size), decision)
        assert found is not None
        return self.decision(found[self.shares], found[self.terms])

    def constraints(self, more_columns: int = 0) -> list[optimize.LinearConstraint]:
        whole = np.zeros(self.size + more_columns)
        whole[self.shares] = 1
        constraints = [optimize.LinearConstraint(whole, 1, 1)] if self._names else []
        if self.rows:
            matrix = np.pad([row.weights for row in self.rows], ((0, 0), (0, more_columns)))
            constraints.append(optimize.LinearConstraint(matrix, ub=[row.most for row in self.rows]))
        return constraints

    def _extreme(self, weights: Array, near: Array | None = None) -> Array | None:
        """Solves the linear programme that maximises `weights @ decision`, less the distance from `near` if given."""
        extra, identity = 0 if near is None else self.size, np.eye(self.size)
        constraints = self.constraints(extra)
        if near is not None:
            distances = np.block([[identity, -identity], [-identity, -identity]])
            constraints.append(optimize.LinearConstraint(distances, ub=np.concatenate([near, -near])))
        bounds = optimize.Bounds(*np.vstack([self.bounds, np.tile([0, 2], (extra, 1))]).T)
        result = optimize.milp(np.append(-weights, np.ones(extra)), constraints=constraints, bounds=bounds)
        return result.x[: self.size] if result.success else None

    def _between(self, name: str, of_shares: Array, low: float, high: float) -> Iterator[LinearLimit]:
        weights = np.pad(of_shares, (0, self.size - len(of_shares)))
        yield LinearLimit(name, weights, high)
        yield LinearLimit(name, -weights, -low)

    def _groups(self) -> Iterator[LinearLimit]:
        for names, ends in self._goal.bounds.items():
            if len(names) > 1:
                yield from self._between(" + ".join(names), np.isin(self._names, names) * 1.0, *ends)

    def _turnover(self) -> Iterator[LinearLimit]:
        if self._goal.max_turnover is None or not self._names:
            return
        identity = np.eye(self.size)
        sold = identity[self.terms.stop :]
        yield LinearLimit("the turnover", sold.sum(axis=0), self._goal.max_turnover)
        for share, sale, held in zip(identity[self.shares], sold, self._held, strict=True):
            yield LinearLimit("the turnover", -share - sale, -held)

    def _durations(self) -> Iterator[LinearLimit]:
        sheet = self.sheet
        if self._goal.duration_gap:
            durations = np.array([sheet.duration(asset) for asset in sheet.tradable_assets if self._names])
            weights = durations * sheet.invested / sheet.total_assets
            rest, (low, high) = (sheet.duration_gap or 0) - weights @ self._held, self._goal.duration_gap
            yield from self._between("the duration gap", weights, low - rest, high - rest)

    def _layers(self) -> Iterator[LinearLimit]:
        """Yields the constraints that keep the layers of a tower in order and apart."""
        programmes: dict[object, list[_PlacedTreaty]] = {}
        for k, cover in enumerate(self.sheet.covers):
            programmes.setdefault(cover.lines, []).append(_PlacedTreaty(None, k, cover.treaty))
        for row, line in enumerate(self.sheet.lines):
            programmes[row] = [_PlacedTreaty(row, k, treaty) for k, treaty in enumerate(line.programme.treaties)]
        for placed in programmes.values():
            for below, above in adjacent_layers([item.treaty for item in placed]):
                lower, upper = placed[below], placed[above]
                gap = self._term(upper, "retention") - self._term(lower, "retention") - self._term(lower, "limit")
                if scale := np.abs(gap[:-1]).max():
                    yield LinearLimit(NO_OVERLAP, -gap[:-1] / scale, gap[-1] / scale)

    def _term(self, layer: _PlacedTreaty, term: str) -> Array:
        """Returns a layer's term as an affine function of the decision: the weights, and then the constant."""
        affine = np.append(np.zeros(self.size), layer.value(term))
        for position, choice in enumerate(self._goal.choices, self.terms.start):
            if (choice.line, choice.treaty, choice.term) == (layer.line, layer.position, term):
                affine[position], affine[-1] = choice.high - choice.low, choice.low
        return affine
