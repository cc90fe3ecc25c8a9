"""The command `solvcap fit`, which fits a triangle or a claim listing by itself."""

import re
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from solvcap.analysis.reportable import JsonResult
from solvcap.arrays import Array
from solvcap.calibration.claims import ClaimsFit
from solvcap.calibration.triangles.chain_ladder import ChainLadder
from solvcap.diagnostics import Diagnostic
from solvcap.errors import InputError
from solvcap.inputs.document import Document, flow_yaml
from solvcap.inputs.schema.data_files import ClaimsFile, DataFiles, FileRecord
from solvcap.inputs.schema.distributions import build_amount
from solvcap.inputs.schema.faults import validate
from solvcap.inputs.schema.triangle_files import TriangleFile
from solvcap.tables.grid import Options
from solvcap.tables.reading import read_every_sheet

PLOTTED_POINTS, PLOTTED_CANDIDATES = 150, 3
CHECKED_CLAIMS = 20_000  # Kolmogorov's distance is taken over at most so many.


@dataclass(frozen=True)
class TriangleResult(JsonResult):
    ladder: ChainLadder
    files: tuple[FileRecord, ...]  # The second, if any, is an incurred triangle's.
    json_keys = "_format *_ladder warnings _diagnostics files"

    @property
    def file(self) -> FileRecord:
        return self.files[0]

    @property
    def warnings(self) -> tuple[Diagnostic, ...]:
        if len(self.files) == 1:
            return self.file.warnings
        return tuple(warning.under(record.name) for record in self.files for warning in record.warnings)

    @property
    def yaml(self) -> str:
        ladder = self.ladder
        if ladder.reserve <= 0 or ladder.basis == "incurred":
            return ""
        reserve = {"value": ladder.reserve, "cv": ladder.one_year_standard_error / ladder.reserve}
        return f"reserve: {flow_yaml(reserve | {'payout': [round(share, 5) for share in ladder.payout]})}"

    @property
    def _ladder(self) -> dict[str, Any]:
        return asdict(self.ladder)


@dataclass(frozen=True, eq=False)
class ClaimsResult(JsonResult):
    fit: ClaimsFit
    file: FileRecord
    severity: Mapping[str, Any]
    distances: tuple[float, ...]  # These are the candidates' Kolmogorov distances.
    observed: Array  # These are quantiles of the claims.
    fitted: Mapping[str, Array]  # These are the same quantiles of the best candidates.
    mean_excess: tuple[Array, Array]  # These are thresholds, and the mean excess over each.
    warnings: tuple[Diagnostic, ...]
    json_keys = "_format _claims fit.years fit.frequency severity _tail _candidates warnings _diagnostics _files"

    @property
    def yaml(self) -> str:
        entries = {"frequency": self.fit.frequency, "severity": self.severity}
        return "\n".join(f"{key}: {flow_yaml(value)}" for key, value in entries.items() if value)

    @property
    def _claims(self) -> int:
        return len(self.fit.amounts)

    @property
    def _tail(self) -> dict[str, float] | None:
        keys = ("threshold", "exceedances", "shape", "scale", "shape_standard_error")
        return {key: getattr(self.fit.tail, key) for key in keys} if self.fit.tail else None

    @property
    def _candidates(self) -> list[dict[str, Any]]:
        keys = ("name", "severity", "log_likelihood", "aic")
        pairs = zip(self.fit.candidates, self.distances, strict=True)
        return [{key: getattr(row, key) for key in keys} | {"ks_distance": distance} for row, distance in pairs]

    @property
    def _files(self) -> list[FileRecord]:
        return [self.file]


def fit_triangle(options: Mapping[str, Any]) -> TriangleResult:
    """Fits a triangle. `incurred` and `incurred_sheet` name a second one, which is read with the same options."""
    shared = {key: value for key, value in options.items() if key not in ("incurred", "incurred_sheet")}
    spec, files = validate(TriangleFile, Document(shared)), DataFiles(Path())
    if options.get("incurred") or options.get("incurred_sheet"):
        return _with_incurred(spec, options.get("incurred") or spec.file, options.get("incurred_sheet"), files)
    return TriangleResult(files(spec), tuple(files.records))


def _with_incurred(spec: TriangleFile, file: str, sheet: str | None, files: DataFiles) -> TriangleResult:
    """Fits both triangles. The paid one's sheet holds for the incurred workbook too, if that has one of its name."""
    paid, incurred = spec.split(file=file, sheet=sheet)
    paid.payments(files)
    sheets = (
        [] if sheet or not spec.sheet else [grid.sheet for grid in read_every_sheet(Path(file), spec.request(Options))]
    )
    same = next((name for name in sheets if name and name.strip().casefold() == str(spec.sheet).casefold()), None)
    if same and (spec.incurred_column or Path(file).resolve() != Path(spec.file).resolve()):
        incurred = incurred.model_copy(update={"sheet": same})
    try:
        ladder = paid.beside(incurred, files)
    except InputError as error:
        raise InputError(*(replace(fault, message=_of_incurred(fault.message)) for fault in error.faults)) from None
    record = files.records[-1]
    warnings = [warning.reworded(_of_incurred(warning)) for warning in record.warnings]
    if any(sheets) and not same:
        text = f"There is no sheet '{spec.sheet}', so the only one with data is read. Confirm it with --incurred-sheet."
        warnings.append(Diagnostic("other_sheet_read", text))
    return TriangleResult(ladder, (*files.records[:-1], replace(record, warnings=tuple(warnings))))


def _of_incurred(advice: str) -> str:
    """Returns the same advice with the flags that reach the incurred triangle."""
    return re.sub(r"--(sheet|column)\b", r"--incurred-\1", advice)


def fit_claims(options: Mapping[str, Any]) -> ClaimsResult:
    spec = validate(ClaimsFile, Document(options))
    fit, record = spec.read(Path())
    amounts, count = fit.amounts, len(fit.amounts)
    ranks = np.r_[np.geomspace(1, count, PLOTTED_POINTS), np.linspace(1, count, PLOTTED_POINTS)]
    above = np.unique(ranks.astype(int))[::-1]  # So many claims are at least as large as each plotted one.
    checked = np.unique(np.linspace(0, count - 1, CHECKED_CLAIMS).astype(int))
    distributions = {row.name: build_amount(row.severity) for row in fit.candidates}
    misses = (
        np.abs(1 - fitted.survival(amounts[checked]) - (checked + 0.5) / count) for fitted in distributions.values()
    )
    plotted = list(dict.fromkeys([fit.chosen.name, *distributions]))[:PLOTTED_CANDIDATES]
    tails = above[(above >= 4) & (above < count)]
    thresholds = amounts[count - tails - 1]
    severity = spec.severity_of(fit)
    warnings = list(record.warnings)
    if (index := build_amount(severity).tail_index) <= 2:
        text = f"The fitted tail has index {index:.2f}, so some measures are infinite unless claims have a cap."
        warnings.append(Diagnostic("heavy_fitted_tail", text))
    return ClaimsResult(
        fit,
        record,
        severity,
        tuple(float(miss.max() + 0.5 / count) for miss in misses),
        amounts[count - above],
        {name: distributions[name].at_survival((above - 0.5) / count) for name in plotted},
        (thresholds, np.cumsum(amounts[::-1])[tails - 1] / tails - thresholds),
        tuple(warnings),
    )
