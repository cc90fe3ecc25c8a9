"""48 black boxes, six from each family, run through `solvcap.estimate`."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

import solvcap
from benchmarks.honesty.case import Case
from benchmarks.honesty.families import FAMILIES
from benchmarks.honesty.lattice import COARSER, Lattice, Tail

EVALUATIONS = 4000
VAR_TAIL, ES_TAIL = 0.005, 0.01
MEASURES = [{"type": "var", "level": 1 - VAR_TAIL}, {"type": "es", "level": 1 - ES_TAIL}]
CASES_A_FAMILY = 6
WIDE_SHARE = 0.12  # of boxes with 17 to 30 factors; the others have 4 to 16
CRUDE_RUNS = 40_000


@dataclass(frozen=True)
class Drawn:
    """One box of a family, with its factors in a random order and its loss in a random unit. It is built when used."""

    family: str
    number: int

    def _generator(self, stream):
        return np.random.default_rng([list(FAMILIES).index(self.family), self.number, stream])

    @cached_property
    def box(self):
        rng = self._generator(0)
        count = rng.integers(17, 31) if rng.random() < WIDE_SHARE else rng.integers(4, 17)
        return FAMILIES[self.family](rng, int(count), self.number // 2 % 3)  # each half has every variant

    @cached_property
    def unit(self):
        return 10.0 ** self._generator(1).integers(-1, 7)

    def model(self):
        """The loss, factors and correlation that `solvcap.estimate` takes."""
        box = self.box
        order = self._generator(2).permutation(len(box.factors))
        loadings = np.array([box.factors[k].loading for k in order])
        correlation = np.outer(loadings, loadings) + np.diag(1 - loadings**2)

        def loss(x):
            return self.unit * box.last_step(box.loss(x[:, np.argsort(order)]))

        return loss, [box.factors[k].distribution for k in order], correlation if loadings.any() else None

    def run(self, seed, method):
        loss, factors, correlation = self.model()
        flags = {"method": method, "evaluations": EVALUATIONS, "seed": seed}
        return solvcap.estimate(loss, factors, MEASURES, correlation, **flags).to_dict()

    def _tail(self, lattice):
        law = lattice.averaged(self.box.law, self.box.factors)
        losses, masses = lattice.atoms(law)
        return Tail(self.unit * self.box.last_step(losses), masses, self.unit * law.excess)

    @cached_property
    def _fine_tail(self):
        return self._tail(Lattice())

    def truth(self):
        """Richardson's extrapolation from the two lattices. The whole correction is stated as its error."""
        fine, coarse = _measures(self._fine_tail), _measures(self._tail(Lattice(COARSER)))
        corrections = np.subtract(fine, coarse) / (COARSER**2 - 1)
        return {(k, None): (fine[k] + correction, abs(correction)) for k, correction in enumerate(corrections)}

    def crude_errors(self):
        """The RMSE of plain Monte Carlo, which reads only the largest losses: the least of so many uniform ranks."""
        rng, worst = self._generator(3), round(EVALUATIONS * ES_TAIL)
        arrivals = rng.exponential(size=(CRUDE_RUNS, worst)).cumsum(axis=1)
        ranks = arrivals / (arrivals[:, -1:] + rng.gamma(EVALUATIONS + 1 - worst, size=(CRUDE_RUNS, 1)))
        losses = self._fine_tail.quantile(ranks)
        estimates = np.column_stack([losses[:, round(EVALUATIONS * VAR_TAIL)], losses.mean(axis=1)])
        return dict(enumerate(np.sqrt(np.mean((estimates - _measures(self._fine_tail)) ** 2, axis=0))))


def _measures(tail):
    return float(tail.quantile(VAR_TAIL)), float(tail.shortfall(ES_TAIL))


DRAWN = [Drawn(family, number) for family in FAMILIES for number in range(CASES_A_FAMILY)]
CASES = [Case(drawn.family, drawn.number, drawn.run, drawn.truth, drawn.crude_errors) for drawn in DRAWN]
