"""The files of paid and incurred triangles, from which the chain ladder gives a reserve."""

import datetime
import hashlib
import pickle
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field

from solvcap.calibration.triangles.chain_ladder import ChainLadder, chain_ladder
from solvcap.calibration.triangles.checks import check_units
from solvcap.calibration.triangles.model import Request, Triangle
from solvcap.calibration.triangles.reading import read_triangle
from solvcap.diagnostics import Diagnostic
from solvcap.errors import InputError
from solvcap.inputs.schema.base import Keyword, Number, Positive, Text
from solvcap.inputs.schema.data_files import Column, DataFile, DataFiles, FileRecord, Scale
from solvcap.tables.grid import Grid, option

LOWEST_TAIL, HIGHEST_TAIL = 0.8, 4
LABELS = {"incurred": "incurred", "case": "case reserves, a part of incurred claims", "mixed": "both paid and incurred"}


def _check_tail(tail: float) -> float:
    if not LOWEST_TAIL <= tail <= HIGHEST_TAIL:
        raise ValueError(f"{tail:g} is not a factor from {LOWEST_TAIL} to {HIGHEST_TAIL}; for 5% more, write 1.05")
    return tail


Period = Annotated[Literal["year", "half", "quarter", "month"], Keyword]
Valuation = Annotated[Text, BeforeValidator(lambda value: str(value) if isinstance(value, datetime.date) else value)]


class TriangleFile(DataFile):
    column: Column | None = None
    origin_column: Column | None = None
    development_column: Column | None = None
    incurred_column: Column | None = Field(default=None, description="incurred claims, which then give the ultimates")
    origins: Annotated[Literal["down", "across"], Keyword] | None = None
    origin_period: Period | None = None
    development_period: Period | None = None
    valuation: Valuation | None = Field(default=None, description="the last year, quarter or month that is known")
    incremental: bool | None = None
    blanks: Annotated[Literal["zero"], Keyword] | None = Field(default=None, description="blank increments are 0")
    basis: Annotated[Literal["paid", "incurred", "case"], Keyword] | None = None
    first_factor: Positive | None = Field(default=None, description="takes a part-year origin to its first year end")
    tail: Annotated[Number, AfterValidator(_check_tail)] | None = None
    scale: Scale = 1.0
    _portfolio_date: datetime.date | None = None

    def interpret(self, grid: Grid) -> Any:
        if self.incurred_column:
            paid, incurred = self.split()
            return _from_incurred(
                grid, read_triangle(grid, incurred.request(Request)), _read_paid(grid, paid.request(Request))
            )
        triangle = read_triangle(grid, self.request(Request))
        if triangle.basis in LABELS:
            grid.warn(
                "triangle_not_paid",
                f"The triangle {_labelled(triangle)}. Unless it holds payments, the result is IBNR and a reporting "
                "pattern at best, not a reserve and its payout; for those, give it beside a paid triangle.",
            )
        return chain_ladder(triangle)

    def valued_at(self, date: datetime.date) -> Self:
        dated = self.model_copy()
        dated._portfolio_date = date
        return dated

    def __repr__(self) -> str:
        """Returns the key under which the file is cached, which must change with the date."""
        return f"{super().__repr__()} {self._portfolio_date}"

    def read(self, folder: Path) -> tuple[Any, FileRecord]:
        """Reads the file at the portfolio's date if that fits, and else without: its periods may have no dates."""
        if self.valuation or not self._portfolio_date:
            return super().read(folder)
        dated = self.model_copy(update={"valuation": str(self._portfolio_date)})
        try:
            return dated.read(folder)
        except InputError:
            result, record = super().read(folder)
        unused = f"The portfolio's valuation_date, {self._portfolio_date}, does not fit this triangle and is not used."
        return result, replace(
            record, warnings=(*record.warnings, Diagnostic("valuation_date_not_used", unused, "valuation_date"))
        )

    def split(self, **incurred_place: str | None) -> tuple[Self, Self]:
        """Returns these options divided into those of the paid triangle and those of the incurred one."""
        is_paid = self.basis == "paid"
        paid = {"tail": None, "basis": self.basis if is_paid else None}
        incurred = {"column": self.incurred_column, "basis": None if is_paid else self.basis, **incurred_place}
        return self.model_copy(update=paid), self.model_copy(update=incurred)

    def payments(self, files: DataFiles) -> Triangle:
        return files(_Payments.model_construct(**dict(self)))

    def beside(self, incurred: "TriangleFile", files: DataFiles) -> ChainLadder:
        """Returns the chain ladder of this file's payments and the other's incurred claims."""
        paid = self.payments(files)
        digest = hashlib.sha256(pickle.dumps(paid)).hexdigest()
        return files(_IncurredBesidePayments.model_construct(**dict(incurred), paid=paid, paid_digest=digest))


class PaidTriangleFile(TriangleFile):
    def interpret(self, grid: Grid) -> ChainLadder:
        if self.incurred_column:
            return super().interpret(grid)
        return _noted(grid, chain_ladder(_read_paid(grid, self.request(Request))))


class _Payments(TriangleFile):
    def interpret(self, grid: Grid) -> Triangle:
        return _read_paid(grid, self.request(Request))


class _IncurredBesidePayments(TriangleFile):
    paid: Any = Field(repr=False)
    paid_digest: str  # Files are cached by their repr, which must change with the payments.

    def interpret(self, grid: Grid) -> ChainLadder:
        return _from_incurred(grid, read_triangle(grid, self.request(Request)), self.paid)


def _labelled(triangle: Triangle) -> str:
    return f"is labelled as {LABELS[str(triangle.basis)]}" + (f" ('{triangle.heading}')" if triangle.heading else "")


def _read_paid(grid: Grid, request: Request) -> Triangle:
    triangle = read_triangle(grid, request)
    if triangle.basis in LABELS:
        raise grid.error(
            f"{_labelled(triangle)}; a reserve needs a triangle of net payments. Give that as triangle: and this one "
            f"as incurred: beside it, or if this one does hold payments, give {option('basis', 'paid')}"
        )
    grid.note("taken to hold payments net of reinsurance")
    return triangle


def _from_incurred(grid: Grid, incurred: Triangle, paid: Triangle) -> ChainLadder:
    if incurred.basis == "paid":
        raise grid.error(
            f"is given as incurred but labelled as paid ('{incurred.heading}'); choose the incurred amounts with "
            f"{option('column', 'NAME')}, or if these are they, give {option('basis', 'incurred')}"
        )
    source = "case reserves plus payments" if incurred.basis == "case" else "incurred claims"
    grid.note(f"ultimates and errors from {source}, less the payments to date, and paid out by the paid pattern")
    ladder = chain_ladder(incurred, paid)
    check_units(grid, incurred, paid)
    return _noted(grid, ladder)


def _noted(grid: Grid, ladder: ChainLadder) -> ChainLadder:
    tail = f", after a tail factor of {ladder.tail:g}" if ladder.tail != 1 else ""
    error = ladder.one_year_standard_error
    grid.note(f"undiscounted reserve {ladder.reserve:,.2f} with a one-year error of {error:,.2f}{tail}")
    return ladder
