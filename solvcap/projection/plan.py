"""What management intends."""

from dataclasses import dataclass

from solvcap.arrays import Array


@dataclass(frozen=True, eq=False)
class BusinessPlan:
    volumes: Array  # (years + 1, lines): each year's over the first's, and last that of the year after the plan
    refills: tuple[float, ...]  # for each line; at 1, new claims replace what its reserve pays
    tax_rate: float
    dividend_share: float
    dividend_ratio: float  # which they may not take the insurer below

    @property
    def years(self) -> int:
        return len(self.volumes) - 1
