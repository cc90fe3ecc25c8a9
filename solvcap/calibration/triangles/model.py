"""The options, the file's cells, and the triangle that is made of them. All times are in months."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from solvcap.arrays import Array
from solvcap.errors import Fault, InputError

YEAR = 12
LETTERS = {6: "H", 3: "Q", 1: "M"}  # These letters name the parts of a year, by their months.
PERIODS = {"year": 12, "half": 6, "quarter": 3, "month": 1}
PERIOD_NAMES = {12: "year", 6: "half-year", 3: "quarter", 1: "month"}


@dataclass(frozen=True)
class Request:
    """The options of a triangle file. docs/triangles.md explains them."""

    column: str | None = None
    origin_column: str | None = None
    development_column: str | None = None
    incurred_column: str | None = None
    where: Mapping[str, str] = field(default_factory=dict)
    origins: str | None = None
    origin_period: str | None = None
    development_period: str | None = None
    valuation: str | None = None
    incremental: bool | None = None
    blanks: str | None = None
    basis: str | None = None
    first_factor: float | None = None
    tail: float | None = None
    scale: float = 1.0


@dataclass(frozen=True, eq=False)
class Cell:
    origin: str
    development: str
    value: float  # A blank has NaN.
    line: int
    placeholder: str = ""  # This says what stands for a blank, such as #N/A, and where.

    @property
    def name(self) -> str:
        return f"origin {self.origin}, development {self.development}"


@dataclass(frozen=True)
class RawTriangle:
    """A triangle's cells, and the words around them."""

    cells: list[Cell]
    headings: list[str]  # These are what the file calls its values, the nearest first.
    origin_heading: str = ""
    development_heading: str = ""
    how_to_turn: str = ""  # This advice is given if only their order tells origins from development.
    has_row_for_each_cell: bool = False


@dataclass(frozen=True, eq=False)
class Triangle:
    file: str
    origins: tuple[str, ...]
    ages: Array  # Each column's age counts from the start of an origin.
    cumulative: Array  # Its shape is (origins, ages), with NaN in the future and in an empty corner.
    latest: Array  # These are at the valuation date, which a part-year diagonal puts between two columns.
    ages_now: Array  # These are the origins' ages at the valuation date.
    step: int  # This many months lie between two columns.
    basis: str | None  # It is "paid", "incurred", "case" or "mixed", or None if nothing says.
    heading: str  # These words gave the basis.
    tail: float | None

    @property
    def last(self) -> Array:
        """Returns each origin's last known column."""
        return last_known(self.cumulative)

    def error(self, message: str) -> InputError:
        return InputError(Fault(message, "", self.file))


def last_known(values: Array) -> Array:
    """Returns each row's last column that is not blank."""
    return values.shape[1] - 1 - np.isfinite(values)[:, ::-1].argmax(axis=1)
