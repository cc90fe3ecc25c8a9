"""What the one-year model makes of a year's random numbers, at today's volumes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from solvcap.arrays import Array
from solvcap.balance_sheet.model import SheetModel
from solvcap.balance_sheet.sheet import Sheet
from solvcap.market.factors import ALL_RISKS, Inputs, Risk, merged
from solvcap.market.names import INFLATION
from solvcap.market.years import Part, Years
from solvcap.projection.markets import Factors
from solvcap.underwriting.line_result import Settled, Underwriting
from solvcap.underwriting.recoveries import LineRecoveries, Premiums, Recoveries

Scaled = tuple[Part, Sequence[str]]  # a part, and the lines with whose volumes it grows
SKEWED = {Risk.DEFAULT, Risk.BOND_RETURN}  # an asset that bears these does not earn its mean when they are held still


@dataclass(frozen=True, eq=False)
class Draws:
    factors: Factors
    amounts: Array  # (parts, n), as `OneYear.parts`
    corrections: Array  # (assets,) on their growth


class OneYear:
    """A black box of the amounts that a plan scales, then each asset's growth, and then each line's net claims."""

    def __init__(self, sheet: Sheet) -> None:
        self.sheet = sheet
        self.model = SheetModel([sheet])
        self._drivers = set(sheet.drivers)
        self.dimension, self.design_points, self.is_minor = (
            self.model.dimension,
            self.model.design_points,
            self.model.is_minor,
        )
        inflation: Inputs = {INFLATION: Risk.INFLATION} if INFLATION in sheet.drivers else {}
        self.factors = merged([*(position.terms.inputs(sheet.market) for position in sheet.positions), inflation])
        names = [line.name for line in sheet.lines]
        self.parts: list[Part] = []
        weights: list[Array] = []

        def added(parts: Sequence[Scaled]) -> slice:
            for part, lines in parts:
                # Lines that all have no premium count alike.
                own = np.array([(line.premium or 1e-100) if line.name in lines else 0.0 for line in sheet.lines])
                self.parts.append(part)
                weights.append(own / (own.sum() or 1))
            return slice(len(self.parts) - len(parts), len(self.parts))

        settled = self._settled = [self.model.settled(line, sheet) for line in sheet.lines]
        self._shared = None
        results: list[Scaled] = [(Underwriting(own), [own.line.name]) for own in settled]
        owed: list[Scaled] = [(Recoveries(own), [own.line.name]) for own in settled if own.line.programme.treaties]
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
        self.width = len(self.parts) + len(sheet.assets) + len(names)
        self._weights = np.reshape(weights, (len(weights), len(names)))

    def multiples(self, volumes: Array) -> Array:
        """Of each part: the mean volume of its lines, by their premiums; 1 if it has none."""
        return np.where(self._weights.any(axis=1), self._weights @ volumes, 1.0)

    def drawn(self, scores: Array) -> Draws:
        return self._of_years(self.model.years(scores))

    def _of_years(self, years: Years) -> Draws:
        amounts = np.array([years.shared(part) for part in self.parts]).reshape(len(self.parts), years.count)
        return self._uncorrected(years, amounts)

    def stored(self, draws: Draws) -> list[Array]:
        """All that a plan reads of them."""
        return [*draws.amounts, *(draws.factors.score(name, risk) for name, risk in self.factors.items())]

    def restored(self, stored: Array) -> Draws:
        years = Years(dict(zip(self.factors, stored[len(self.parts) :], strict=False)), stored.shape[1])
        return self._uncorrected(years, stored[: len(self.parts)])

    def _uncorrected(self, years: Years, amounts: Array) -> Draws:
        factors = Factors(self.sheet.market, years, ALL_RISKS, self._drivers)
        return Draws(factors, amounts, np.ones(len(self.sheet.assets)))

    def __call__(self, scores: Array) -> Array:
        years = self.model.years(scores)
        draws = self._of_years(years)
        growth = (np.broadcast_to(asset.terms.value(draws.factors), len(scores)) for asset in self.sheet.assets)
        return np.array([*draws.amounts, *growth, *(self._net_claims(own, years) for own in self._settled)]).T

    def _net_claims(self, settled: Settled, years: Years) -> Array:
        net, name = years.shared(settled).net, settled.line.name
        if self._shared and name in self.sheet.covered_lines:
            return net - years.shared(self._shared).ceded_by(name)
        return net

    def expected_claims(self, means: Array) -> list[float]:
        """Of each line, from the means of its columns."""
        return means[self.width - len(self._settled) :].tolist()

    def expected(self, means: Array) -> Draws:
        """From the means of its columns."""
        still = Factors(self.sheet.market, Years({}, 1), frozenset(), self._drivers)
        corrections = []
        for asset, growth in zip(self.sheet.assets, means[len(self.parts) :], strict=False):
            is_skewed = not SKEWED.isdisjoint(asset.terms.inputs(self.sheet.market).values())
            corrections.append(growth / asset.terms.value(still)[0] if is_skewed else 1.0)
        return Draws(still, means[: len(self.parts), None], np.array(corrections))
