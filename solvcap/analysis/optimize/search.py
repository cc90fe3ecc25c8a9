"""Optimising the asset shares on one fixed sample."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import optimize

from solvcap.analysis.runs.sheet_run import SheetRun
from solvcap.arrays import Array
from solvcap.measures.distortions import MEAN, Measure, smoothed_quantile
from solvcap.measures.estimator import LossDistribution

QUANTILE_WINDOW = 0.3  # VaR is smoothed over tail probabilities within this share of its own
SOLVER_OPTIONS = {"maxiter": 60, "ftol": 1e-7}


class AllocationSearch:
    """Capital as a function of the shares, with Euler's gradient, for sequential quadratic programming.

    A concave distortion makes it convex. For any other, VaR above all, every solve is tried from several starts.
    """

    def __init__(
        self, run: SheetRun, measure: Measure, returns: Array, bounds: Array, sheet_for: Callable[[Array], int]
    ) -> None:
        """`sheet_for` gives the run's sheet whose copula holds for some shares."""
        sheet, sample, distortion = run.model.sheets[0], run.run.sample, measure.distortion
        self._run, self._sheet_for, self._columns = run, sheet_for, dict[int, tuple[Array, Array]]()
        self._weights = sample.weights / len(sample.replicates)
        self._withheld = 1 - measure.profit_credit if MEAN.is_finite(sheet.tail_index) else 0.0
        rest = self._columns_of(0)[1]
        self._other_profit = -LossDistribution(rest, self._weights).measure(MEAN) if self._withheld else 0.0
        self._profits = sheet.invested * returns
        self._exact = self._smooth = distortion
        if distortion.is_quantile:
            self._smooth = smoothed_quantile(distortion.reach, QUANTILE_WINDOW)
        self._returns, self._bounds = returns / (np.ptp(returns) or 1), bounds
        self._last: tuple[bytes, float, Array] | None = None
        # The solver's tolerances suit numbers near one.
        self._scale = max(float(np.abs(self._capital(feasible(np.ones(len(bounds)), bounds))[1]).max()), 1e-300)
        self._is_convex = len({other.copula for other in run.model.sheets}) == 1 and bool(
            np.all(np.diff(distortion.g(np.linspace(0, min(2 * distortion.reach, 1), 401)), 2) < 1e-9)
        )

    def _columns_of(self, index: int) -> tuple[Array, Array]:
        """The loss with everything in each tradable asset, and that of all else."""
        if index not in self._columns:
            model, sample = self._run.model, self._run.run.sample
            tradable, parts = model.sheets[0].allocation, model.components[index]
            assets = np.array([sample.columns[:, part.column] for part in parts if part.name in tradable])
            others = (part.amount * sample.columns[:, part.column] for part in parts if part.name not in tradable)
            self._columns[index] = model.sheets[0].invested * assets, sum(others, np.zeros(len(sample.weights)))
        return self._columns[index]

    def capital(self, shares: Array) -> float:
        assets, rest = self._columns_of(self._sheet_for(shares))
        losses = LossDistribution(rest + shares @ assets, self._weights)
        return losses.measure(self._exact) + self._uncredited(shares)[0]

    def _uncredited(self, shares: Array) -> tuple[float, Array]:
        """The expected profit that the capital takes no credit for, and its gradient."""
        profit = self._other_profit + float(self._profits @ shares)
        withheld = self._withheld if profit > 0 else 0.0
        return withheld * profit, withheld * self._profits

    def least_capital(self, starts: Sequence[Array], profit_of: Array | None = None) -> Array:
        """Among all allocations, or among those with the same expected profit as `profit_of`."""
        constraints = []
        if profit_of is not None:
            constraints.append(optimize.LinearConstraint(self._returns, *[self._returns @ profit_of] * 2))

        def objective(shares: Array) -> tuple[float, Array]:
            value, gradient = self._capital(shares)
            return value / self._scale, gradient / self._scale

        solutions = [self._solve(objective, start, constraints) for start in self._starts(starts)]
        if profit_of is not None:
            solutions = [found for found in solutions if self._returns @ (found - profit_of) > -1e-6] + [profit_of]
        return min(solutions, key=lambda shares: self._capital(shares)[0])

    def most_profit(self, limit: float, safest: Array, starts: Sequence[Array]) -> Array:
        """`safest` must keep the limit."""
        richest = most_profitable(self._returns, self._bounds)
        if self.capital(richest) <= limit:
            return richest
        candidates = [safest]
        for start in self._starts(starts):
            found = self._at_limit(start, limit, safest, richest)
            for _ in range(1 if self._smooth is self._exact else 2):
                room = limit - self.capital(found) + self._capital(found)[0]  # the smoothing's bias, near here
                within = optimize.NonlinearConstraint(
                    lambda shares: self._capital(shares)[0] / self._scale,
                    -np.inf,
                    room / self._scale,
                    jac=lambda shares: self._capital(shares)[1][None, :] / self._scale,
                )
                solved = self._solve(lambda shares: (-self._returns @ shares, -self._returns), found, [within])
                found = self._at_limit(solved, limit, safest, richest)
                candidates.append(found)
        return max(candidates, key=lambda shares: self._returns @ shares)

    def _at_limit(self, shares: Array, limit: float, safest: Array, richest: Array) -> Array:
        """Moved straight toward the safest or the richest allocation until the capital just keeps the limit."""
        inside, outside = (safest, shares) if self.capital(shares) > limit else (shares, richest)
        for _ in range(16):
            middle = (inside + outside) / 2
            inside, outside = (inside, middle) if self.capital(middle) > limit else (middle, outside)
        return inside

    def _starts(self, starts: Sequence[Array]) -> Sequence[Array]:
        return starts[:1] if self._is_convex else starts

    def _capital(self, shares: Array) -> tuple[float, Array]:
        if self._last is None or self._last[0] != shares.tobytes():
            assets, rest = self._columns_of(self._sheet_for(shares))
            losses = LossDistribution(rest + shares @ assets, self._weights)
            weights = np.zeros(len(self._weights))
            sorted_shares = losses.shares(self._smooth)
            weights[losses.order[: len(sorted_shares)]] = sorted_shares
            uncredited, slopes = self._uncredited(shares)
            self._last = shares.tobytes(), losses.measure(self._smooth) + uncredited, assets @ weights + slopes
        return self._last[1], self._last[2].copy()

    def _solve(self, objective: object, start: Array, constraints: list[object]) -> Array:
        whole = optimize.LinearConstraint(np.ones(len(start)), 1, 1)
        settings = {"jac": True, "method": "SLSQP", "bounds": self._bounds, "options": SOLVER_OPTIONS}
        return feasible(
            optimize.minimize(objective, start, constraints=[whole, *constraints], **settings).x, self._bounds
        )


def feasible(shares: Array, bounds: Array) -> Array:
    """The nearest shares that keep the bounds and add up to one. Dust on a bound is dropped."""
    low, high = bounds.T
    shares = np.where(np.abs(shares - low) < 1e-7, low - 1e-6, shares)
    below, above = -2.0, 2.0
    for _ in range(70):
        shift = (below + above) / 2
        below, above = (shift, above) if np.clip(shares + shift, low, high).sum() < 1 else (below, shift)
    return np.clip(shares + above, low, high)


def most_profitable(returns: Array, bounds: Array) -> Array:
    """Every asset at its lower bound, and the rest given out in order of return."""
    shares = bounds[:, 0].copy()
    for asset in np.argsort(-returns, kind="stable"):
        shares[asset] += min(bounds[asset, 1] - bounds[asset, 0], max(1 - shares.sum(), 0))
    return shares
