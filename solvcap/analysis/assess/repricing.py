"""Without one treaty, those after it recover more, and so cost more if their premium is a rule."""

from collections.abc import Hashable, Iterator

import numpy as np

from solvcap.balance_sheet.model import SheetModel
from solvcap.balance_sheet.sheet import Sheet
from solvcap.measures.distortions import MEAN
from solvcap.measures.figures import Estimate
from solvcap.measures.reading import Reading, Sample
from solvcap.underwriting.recoveries import Premiums, Recoveries, Source
from solvcap.underwriting.treaties import Layer, PremiumPrinciple


class Repricing:
    """For the first sheets of a model, which keep the premiums of the very first. It adds columns to the model."""

    def __init__(self, model: SheetModel, count: int) -> None:
        self._columns = [
            {
                key: (
                    price,
                    model.column(Recoveries(source, index), sheet),
                    model.column(Premiums(source, index), sheet),
                )
                for key, price, source, index in _priced(model, sheet)
            }
            for sheet in model.sheets[:count]
        ]

    def further_premiums(self, index: int, sample: Sample) -> Estimate:
        """What that sheet would pay in expectation beyond those premiums, on shared random numbers."""

        def shortfall(price: PremiumPrinciple, recoveries: int, premiums: int) -> Estimate:
            owed, paid = (Reading(sample, np.eye(1, sample.columns.shape[1], k)[0]) for k in (recoveries, premiums))
            return owed.measure(price.distortion) * price.multiple - paid.measure(MEAN)

        base, total = self._columns[0], Estimate(0.0, np.zeros(len(sample.replicates)))
        for key, own in self._columns[index].items():
            if own != base[key]:
                total = total + shortfall(*own) - shortfall(*base[key])
        return total


def _priced(model: SheetModel, sheet: Sheet) -> Iterator[tuple[Hashable, PremiumPrinciple, Source, int]]:
    """The layers with a rule that come after others, each with its position among its source's treaties."""
    for line in sheet.lines:
        for index, layer in enumerate(line.programme.treaties):
            if isinstance(layer, Layer) and layer.quote and layer not in line.programme.gross_layers:
                yield (line.name, layer), layer.quote.price, model.settled(line, sheet), index
    for index, cover in enumerate(sheet.covers):
        if cover.treaty.quote and (shared := model.shared(sheet)):
            yield cover, cover.treaty.quote.price, shared, index
