"""`triangle: {file: ...}`."""

import re

from pydantic import Field

from solvcap.inputs.calibration import triangles
from solvcap.inputs.calibration.chain_ladder import ChainLadder, chain_ladder
from solvcap.inputs.schema.base import Text, Whole
from solvcap.inputs.schema.data_files import DataFile, Scale
from solvcap.inputs.tables.grid import Grid

INCURRED = re.compile(r"(?i)incur(?!ral)")


class TriangleFile(DataFile):
    column: Text | None = None
    valuation: Whole | None = Field(default=None, description="the last calendar year that is known")
    incremental: bool | None = None
    scale: Scale = 1.0

    def interpret(self, grid: Grid) -> ChainLadder:
        triangle = triangles.read_triangle(grid, self.column, self.where, self.valuation, self.incremental)
        self._check_heading(grid, triangle.heading)
        return chain_ladder(triangles.Triangle(triangle.origins, triangle.cumulative * self.scale, ""), grid.error)

    def _check_heading(self, grid: Grid, heading: str) -> None:
        if INCURRED.search(heading):
            grid.note(
                "labelled as incurred, so the result is IBNR and a reporting pattern, not a reserve and its payout"
            )


class PaidTriangleFile(TriangleFile):
    def _check_heading(self, grid: Grid, heading: str) -> None:
        if INCURRED.search(heading):
            raise grid.error(
                f"is labelled as incurred ('{heading.strip()}'); a reserve needs a triangle of net payments"
            )
        grid.note("taken to hold payments net of reinsurance")

    def interpret(self, grid: Grid) -> ChainLadder:
        ladder = super().interpret(grid)
        grid.note(
            f"undiscounted reserve {ladder.reserve:,.2f} with a one-year error of {ladder.one_year_standard_error:,.2f}"
        )
        return ladder
