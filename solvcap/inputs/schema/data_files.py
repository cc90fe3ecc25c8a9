"""The data files that a portfolio, or `solvcap fit`, points at, with the options for reading each kind."""

import datetime
import hashlib
from abc import abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self, TypeVar

from pydantic import BeforeValidator, Field, model_validator

from solvcap.calibration import claims, curves, event_tables, prices
from solvcap.calibration.holdings.reading import Holdings, HoldingsRequest, read_holdings
from solvcap.calibration.holdings.templates import Positions, read_positions
from solvcap.diagnostics import Diagnostic
from solvcap.errors import Fault, InputError
from solvcap.inputs.document import flow_yaml
from solvcap.inputs.schema.base import Amount, Breach, Flag, Keyword, Positive, Rate, Spec, Text, Whole
from solvcap.inputs.schema.metadata import NO_SENSITIVITY, Unit
from solvcap.market.data import Curve
from solvcap.serialisation import Serialisable
from solvcap.tables.grid import DELIMITERS, Expectation, Grid, Options
from solvcap.tables.reading import read_grid
from solvcap.underwriting.events import EventTable

RateUnit = Annotated[Literal["fraction", "percent", "bp"], Keyword]
Where = Annotated[dict[Text, Text], Field(description="keep the rows whose columns hold these values")]
Scale = Annotated[Positive, Field(description="what the file's amounts are multiplied by")]
Column = Annotated[Text, Field(description="a heading, or a position from 1")]
OptionalColumn = Annotated[Text, Field(description="a heading, a position from 1, or none")]
TimeUnit = Annotated[Literal["years", "months", "days"], Keyword]
KeepOrSkip = Annotated[Literal["keep", "skip"], Keyword]
Sector = Annotated[Literal["government", "covered", "corporate"], Keyword]
Request = TypeVar("Request")


def _mark_or_word(marks: Mapping[str, str]) -> BeforeValidator:
    return BeforeValidator(lambda value: marks.get(value, value.lower()) if isinstance(value, str) else value)


@dataclass(frozen=True)
class FileRecord(Serialisable):
    """The record of how a data file was read."""

    name: str
    path: Path
    sha256: str
    notes: tuple[str, ...]
    warnings: tuple[Diagnostic, ...]
    json_keys = "file=name sha256 read_as=notes"

    @property
    def has_changed(self) -> bool:
        """True if the file now has other content. One that is gone has not changed, as nothing newer can be read."""
        try:
            return hashlib.sha256(self.path.read_bytes()).hexdigest() != self.sha256
        except OSError:
            return False


class DataFile(Spec):
    file: Annotated[str, Field(min_length=1), Unit.PATH]
    sheet: Text | None = None
    encoding: Text | None = None
    delimiter: Annotated[Literal["comma", "semicolon", "tab", "bar"], _mark_or_word(DELIMITERS)] | None = None
    decimal: Annotated[Literal["point", "comma"], _mark_or_word({".": "point", ",": "comma"})] | None = None
    dates: Annotated[Literal["dmy", "mdy"], Keyword] | None = None
    hidden_rows: KeepOrSkip | None = None
    totals: KeepOrSkip | None = Field(default=None, description="rows that may be totals or data")
    where: Where = Field(default_factory=dict)
    expected: ClassVar = Expectation()
    markers: ClassVar = (Unit.NUMBER, NO_SENSITIVITY)  # The sensitivities move what was fitted, and not the options.

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, data: Any) -> Any:
        return {"file": data} if isinstance(data, str) else data

    @abstractmethod
    def interpret(self, grid: Grid) -> Any:
        """Returns what the file means. The result may have `warnings`."""

    def valued_at(self, date: datetime.date) -> Self:
        """Returns these options with the portfolio's date, if they can use one and have none."""
        return self

    def request(self, kind: type[Request]) -> Request:
        """Returns a dataclass of this kind, filled from the options of the same names."""
        return kind(**{option.name: getattr(self, option.name) for option in fields(kind)})  # type: ignore[arg-type]

    def read(self, folder: Path) -> tuple[Any, FileRecord]:
        grid = read_grid(folder / self.file.replace("\\", "/"), self.request(Options), self.expected)
        try:
            result = self.interpret(grid)
        except InputError as error:
            # Formulas with no value can derail the reading long before one of them is needed.
            if grid.uncomputed and not any(formula.refusal in str(error) for formula in grid.uncomputed):
                raise InputError(Fault(grid.uncomputed[0].refusal, file=str(grid.path)), *error.faults) from None
            raise
        if grid.uncomputed:
            grid.warn(
                "uncomputed_formulas",
                f"Formulas with no stored value, such as {grid.uncomputed[0].reference}, are not read.",
            )
        found = (*grid.warnings, *getattr(result, "warnings", ()))
        warnings = tuple(Diagnostic(warning.code, warning, warning.path or self.file) for warning in found)
        return result, FileRecord(self.file, grid.path, grid.sha256, tuple(grid.notes), warnings)


@dataclass
class DataFiles:
    """A reader that reads each file once, however many scenarios use it, and records those in use."""

    folder: Path
    cache: dict[str, tuple[Any, FileRecord]] = field(default_factory=dict)
    records: list[FileRecord] = field(default_factory=list)
    valuation_date: datetime.date | None = None  # It serves any file that has none of its own.

    def __call__(self, spec: DataFile) -> Any:
        if spec.file in self.cache:  # It names a table of resolved inputs.
            return self.cache[spec.file][0]
        if self.valuation_date:
            spec = spec.valued_at(self.valuation_date)
        if repr(spec) not in self.cache:
            self.cache[repr(spec)] = spec.read(self.folder)
        result, record = self.cache[repr(spec)]
        if record not in self.records:
            self.records.append(record)
        return result


class ClaimsFile(DataFile):
    column: Annotated[Text, Field(description="a heading or position, or several joined by +")] | None = None
    date_column: OptionalColumn | None = None
    id_column: OptionalColumn | None = None
    currency_column: OptionalColumn | None = None
    repeats: Annotated[Literal["add", "last"], Keyword] | None = Field(default=None, description="rows with one id")
    years: Annotated[Positive, Field(le=1000), Unit.YEARS] | None = None
    threshold: Annotated[Positive | None, Unit.AMOUNT] = Field(
        default=None, description="where the generalised Pareto tail starts"
    )
    reporting_threshold: Amount | None = None
    inflation: Rate = 0.0
    family: (
        Annotated[Literal["lognormal", "gamma", "weibull", "exponential", "pareto", "gpd", "spliced"], Keyword] | None
    ) = None
    cap: Annotated[Positive | None, Unit.AMOUNT] = None
    expected: ClassVar = Expectation(may_be_one_column=True)
    scale: Scale = 1.0

    def interpret(self, grid: Grid) -> claims.ClaimsFit:
        return claims.fit_claims(grid, self.request(claims.ClaimsRequest))

    def severity_of(self, fit: claims.ClaimsFit) -> dict[str, Any]:
        return fit.chosen.severity | ({"cap": self.cap} if self.cap else {})


class LineClaimsFile(ClaimsFile):
    def interpret(self, grid: Grid) -> claims.ClaimsFit:
        fit = super().interpret(grid)
        if fit.frequency is None:
            raise grid.error(
                "has no dates that can be read, so the frequency is unknown; write them like 2024-12-31 or 2024 and "
                "name their column with date_column, or add years: N beside the file"
            )
        grid.note(f"fitted frequency {flow_yaml(fit.frequency)} and severity {flow_yaml(self.severity_of(fit))}")
        return fit


class CurveFile(DataFile):
    column: Column | None = None
    maturity_column: Column | None = None
    unit: RateUnit | None = None
    maturity_unit: TimeUnit | None = None
    compounding: Annotated[Literal["annual", "semiannual", "continuous"], Keyword] | None = None
    expected: ClassVar = Expectation(sheet=curves.EIOPA_SHEET, has_flags=False)

    def interpret(self, grid: Grid) -> Curve:
        return curves.read_curve(grid, self.request(curves.CurveRequest))


class EventsFile(DataFile):
    column: Column | None = None
    rate_column: Column | None = None
    id_column: OptionalColumn | None = None
    year_column: Column | None = None
    years: Annotated[Whole, Field(ge=1, le=10**9), Unit.YEARS] | None = Field(
        default=None, description="the number of simulated years in a year loss table, with those that had no loss"
    )
    rates: Annotated[Literal["own", "exceedance"], Keyword] | None = Field(
        default=None, description="each event's own, or how often its loss is exceeded"
    )
    currency_column: OptionalColumn | None = None
    deviation_column: OptionalColumn | None = None
    independent_column: OptionalColumn | None = None
    correlated_column: OptionalColumn | None = None
    exposure_column: OptionalColumn | None = None
    secondary_uncertainty: Flag = True
    unit: RateUnit | None = None
    scale: Scale = 1.0
    expected: ClassVar = Expectation(has_flags=False)

    def breaches(self) -> Iterator[Breach]:
        if self.deviation_column and (self.independent_column or self.correlated_column):
            yield ("deviation_column",), "is the whole deviation, and its parts are named too; keep one or the other"
        if self.rates and (self.years or self.year_column):
            yield ("rates",), "has no use in a year loss table; keep it or the years"

    def interpret(self, grid: Grid) -> EventTable:
        return event_tables.read_events(grid, self.request(event_tables.EventsRequest))


class PositionsFile(DataFile):
    expected: ClassVar = Expectation(has_flags=False)

    def interpret(self, grid: Grid) -> Positions:
        return read_positions(grid, self.where)


class HoldingsFile(DataFile):
    column: Column | None = None
    maturity_column: Column | None = None
    coupon_column: Column | None = None
    spread_column: OptionalColumn | None = None
    rating_column: OptionalColumn | None = None
    sector_column: OptionalColumn | None = None
    issuer_column: OptionalColumn | None = None
    country_column: OptionalColumn | None = None
    sectors: dict[Text, Sector] = Field(default_factory=dict, description="the sector that a label or a CIC stands for")
    positions: PositionsFile | None = Field(default=None, description="S.06.02's table of positions, if it is apart")
    currency_column: OptionalColumn | None = None
    unit: RateUnit | None = None
    spread_unit: RateUnit | None = None
    maturity_unit: TimeUnit | None = None
    valuation_date: datetime.date | None = None
    scale: Scale = 1.0
    expected: ClassVar = Expectation(has_flags=False)

    def valued_at(self, date: datetime.date) -> Self:
        return self.model_copy(update={"valuation_date": self.valuation_date or date})

    def interpret(self, grid: Grid) -> Holdings:
        return read_holdings(grid, self.request(HoldingsRequest), has_currencies=False)

    def held(self, files: DataFiles, *, has_currencies: bool) -> Holdings:
        """Reads the file for a portfolio with or without foreign currencies."""
        amounts = files(self.positions) if self.positions else None
        return files(_HoldingsInPortfolio.model_construct(**dict(self), has_currencies=has_currencies, amounts=amounts))


class _HoldingsInPortfolio(HoldingsFile):
    """Holdings with what the portfolio adds. Those are fields, so that the file is read again when they change."""

    has_currencies: bool
    amounts: Positions | None

    def interpret(self, grid: Grid) -> Holdings:
        request = self.request(HoldingsRequest)
        return read_holdings(grid, request, has_currencies=self.has_currencies, positions=self.amounts)


class PricesFile(DataFile):
    column: Column | None = None
    date_column: Column | None = None
    currency_column: OptionalColumn | None = None
    expected: ClassVar = Expectation(has_flags=False)

    def interpret(self, grid: Grid) -> prices.PriceFit:
        return prices.drift_and_volatility(grid, self.request(prices.PricesRequest))
