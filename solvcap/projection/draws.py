"""What the one-year model makes of a year's random numbers, at today's volumes."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from solvcap.arrays import Array, share
from solvcap.balance_sheet.model import SheetModel
from solvcap.balance_sheet.positions import Revaluation, unit_loss
from solvcap.balance_sheet.sheet import Sheet
from solvcap.market.factors import Risk, merged
from solvcap.market.names import INFLATION
from solvcap.market.state import STILL_YEAR, YearScores
from solvcap.market.years import Part, Years
from solvcap.underwriting.line_result import Settled, Underwriting
from solvcap.underwriting.recoveries import LineRecoveries, Premiums, Recoveries

# This is a part of the black box, and the lines with whose volumes it grows.
Scaled = tuple[Part, Sequence[str]]
# A position that bears these risks does not earn its mean when they are held still.
SKEWED = frozenset({Risk.DEFAULT, Risk.BOND_RETURN})


@dataclass(frozen=True, eq=False)
class Draws:
    """One year's `scores` of the risk factors, and the (parts, n) `amounts` of `OneYear.parts`.

    On the central path, `corrections` multiply what some positions would earn in a still year, to give their means.
    """

    scores: YearScores
    amounts: Array
    corrections: Mapping[str, float] = field(default_factory=dict)


class OneYear:
    """A black box of the amounts that a plan scales, the losses of skewed positions, and each line's net claims."""

    def __init__(self, sheet: Sheet) -> None:
        self.sheet = sheet
        self.model = SheetModel([sheet])
        self.dimension, self.is_minor = self.model.dimension, self.model.is_minor
        self.design_points = self.model.design_points
        inputs = [position.instrument.inputs(sheet.state) for position in sheet.positions]
        self.factors = merged([*inputs, {INFLATION: Risk.INFLATION} if INFLATION in sheet.drivers else {}])
        self._skewed = {
            position.name: Revaluation(position.instrument, sheet.state, SKEWED)
            for position, risks in zip(sheet.positions, inputs, strict=True)
            if not SKEWED.isdisjoint(risks.values())
        }
        names = [line.name for line in sheet.lines]
        self.parts: list[Part] = []
        weights: list[Array] = []

        def added(parts: Sequence[Scaled]) -> slice:
            for part, lines in parts:
                # Lines that all have no premium count alike.
                premiums = np.array([(line.premium or 1e-100) if line.name in lines else 0.0 for line in sheet.lines])
                self.parts.append(part)
                weights.append(premiums / (premiums.sum() or 1))
            return slice(len(self.parts) - len(parts), len(self.parts))

        settled = self._settled = [self.model.settled(line, sheet) for line in sheet.lines]
        self._shared = None
        results: list[Scaled] = [(Underwriting(line_year), [line_year.line.name]) for line_year in settled]
        owed: list[Scaled] = [
            (Recoveries(line_year), [line_year.line.name]) for line_year in settled if line_year.line.programme.treaties
        ]
        if shared := self.model.shared(sheet):
            shared = self._shared = replace(shared, by_line=True)
            results += [(Premiums(shared, index), cover.lines) for index, cover in enumerate(sheet.covers)]
            results += [(LineRecoveries(shared, name, -1), [name]) for name in sheet.covered_lines]
            owed += [(LineRecoveries(shared, name), [name]) for name in sheet.covered_lines]
        self.underwriting = added(results)
        operational = sheet.operational
        self.operational = added([(Underwriting(self.model.settled(operational, sheet)), names)] if operational else [])
        self.recoveries = added(owed if sheet.can_lose_to_reinsurers else [])
        self.unpaid = added([(sheet.panel, [])] if sheet.can_lose_to_reinsurers else [])
        self.width = len(self.parts) + len(self._skewed) + 1 + len(names)
        self._weights = np.reshape(weights, (len(weights), len(names)))

    def multiples(self, volumes: Array) -> Array:
        """Returns each part's multiple: the mean volume of its lines by their premiums, or 1 if it has none."""
        return np.where(self._weights.any(axis=1), self._weights @ volumes, 1.0)

    def drawn(self, scores: Array) -> Draws:
        years = self.model.years(scores)
        amounts = np.array([years.shared(part) for part in self.parts]).reshape(len(self.parts), years.count)
        return self._draws({name: years.score(name) for name in self.factors}, amounts)

    def stored(self, draws: Draws) -> list[Array]:
        """Returns all that a plan reads of the draws, as rows."""
        return [*draws.amounts, *draws.scores.scores.values()]

    def restored(self, stored: Array) -> Draws:
        return self._draws(dict(zip(self.factors, stored[len(self.parts) :], strict=False)), stored[: len(self.parts)])

    def _draws(self, scores: Mapping[Hashable, Array], amounts: Array) -> Draws:
        """A driver that moves nothing today stands still in later years too."""
        return Draws(YearScores(scores, drawn=self.factors), amounts)

    def __call__(self, scores: Array) -> Array:
        years = self.model.years(scores)
        columns = (years.shared(part) for part in (*self.parts, *self._skewed.values()))
        claims = (self._net_claims(settled, years) for settled in self._settled)
        # The zeros give even a sheet of stocks alone a column to sample.
        return np.array([*columns, np.zeros(years.count), *claims]).T

    def _net_claims(self, settled: Settled, years: Years) -> Array:
        net, name = years.shared(settled).net, settled.line.name
        if self._shared and name in self.sheet.covered_lines:
            return net - years.shared(self._shared).ceded_by(name)
        return net

    def expected_claims(self, means: Array) -> list[float]:
        """Returns each line's expected net claims, from the means of the black box's columns."""
        return means[self.width - len(self._settled) :].tolist()

    def expected(self, means: Array) -> Draws:
        """Returns the central path's year, from the means of the black box's columns."""
        state, corrections = self.sheet.state, {}
        for (name, part), mean_loss in zip(self._skewed.items(), means[len(self.parts) :], strict=False):
            price, still_loss = (
                part.instrument.present_value(state),
                unit_loss(part.instrument, state, state.a_year_on()),
            )
            corrections[name] = share(price - mean_loss, price - still_loss, 1.0).item()
        return Draws(STILL_YEAR, means[: len(self.parts), None], corrections)
