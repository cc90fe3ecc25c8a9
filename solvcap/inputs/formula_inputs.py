"""The inputs of the standard formula that the balance sheet does not hold, from a validated file."""

from collections.abc import Iterator

from solvcap.calibration.triangles.model import YEAR
from solvcap.diagnostics import Diagnostic
from solvcap.errors import InputError
from solvcap.inputs.document import Document, Location
from solvcap.inputs.schema.data_files import DataFiles
from solvcap.inputs.schema.lines import LineSpec, ReserveSpec
from solvcap.inputs.schema.portfolio import PortfolioFile
from solvcap.inputs.schema.solvency_ii import FROM_TRIANGLE, euros_per_unit
from solvcap.solvency_ii.inputs import FormulaInputs
from solvcap.solvency_ii.segments import SEGMENTS
from solvcap.solvency_ii.underwriting import FEWEST_YEARS, own_reserve_sigma


def read_formula_inputs(spec: PortfolioFile, document: Document, files: DataFiles) -> FormulaInputs | None:
    if spec.solvency_ii is None:
        return None
    lines = {}
    faults: list[tuple[Location, str]] = []
    for index, line in enumerate(spec.lines):
        if section := line.solvency_ii:
            try:
                lines[line.name] = section.build(
                    _fitted_sigma(line, files) if section.reserve_sigma == FROM_TRIANGLE else None
                )
            except ValueError as error:
                faults.append((("lines", index, "solvency_ii", "reserve_sigma"), str(error)))
    formula_inputs = spec.solvency_ii.build(spec.valuation_date, spec.currency, lines)
    if faults := [*faults, *_breaches(spec, formula_inputs)]:
        raise InputError(*(document.fault(*fault) for fault in faults))
    return formula_inputs


def formula_warnings(spec: PortfolioFile) -> Iterator[Diagnostic]:
    section = spec.solvency_ii
    if section is None:
        if names := [line.name for line in spec.lines if line.solvency_ii]:
            path = f"lines.{names[0]}.solvency_ii"
            text = f"{path} moves nothing: the file has no solvency_ii section. Add solvency_ii: {{}}."
            yield Diagnostic("unused_input", text, path)
        return
    if not (section.rules or spec.valuation_date):
        text = "The standard formula follows the rules of 2016. To choose, give a valuation_date or solvency_ii.rules."
        yield Diagnostic("rules_assumed", text, "solvency_ii.rules")
    if section.tax_capacity and not section.tax_rate and "tax_adjustment" not in section.given:
        path = "solvency_ii.tax_capacity"
        yield Diagnostic("unused_input", f"{path} moves nothing: there is no tax_rate. Add it.", path)
    by_label = euros_per_unit(spec.currency)
    if by_label and section.euros_per_unit not in (None, by_label):
        path = "solvency_ii.euros_per_unit"
        text = f"{path} is not the {by_label:,.0f} that the label '{spec.currency}' says. Check both."
        yield Diagnostic("unit_contradicts_label", text, path)
    for line in spec.lines:
        exposures = line.solvency_ii.catastrophe if line.solvency_ii else None
        for key in ("transport_premium", "np_credit_premium") if exposures else ():
            if (getattr(exposures, key) or 0) > line.premium:
                path = f"lines.{line.name}.solvency_ii.catastrophe.{key}"
                text = f"{path} is a part of the line's premium, and yet exceeds it. Check both."
                yield Diagnostic("part_exceeds_premium", text, path)


def _fitted_sigma(line: LineSpec, files: DataFiles) -> float:
    """Returns the line's undertaking-specific reserve sigma, from its triangle. Raises ValueError with the fix."""
    if not (isinstance(line.reserve, ReserveSpec) and line.reserve.triangle and line.segment):
        raise ValueError("needs the line's payments; add them as reserve.triangle, or give a number")
    ladder = files(line.reserve.triangle)
    years = len(ladder.origins)
    fix = "give the approved sigma as a number"
    if ladder.basis != "paid" or ladder.tail != 1 or ladder.development_months != YEAR:
        raise ValueError(f"needs yearly payments, with no tail and no incurred claims (Annex XVII); {fix}")
    if not FEWEST_YEARS <= len(ladder.factors) + 1 <= years:
        shape = f"{years} accident years and {len(ladder.factors) + 1} development years"
        raise ValueError(
            f"needs at least {FEWEST_YEARS} development years, and as many accident years, not {shape}; {fix}"
        )
    return own_reserve_sigma(SEGMENTS[line.segment], years, ladder.one_year_standard_error / ladder.reserve)


def _breaches(spec: PortfolioFile, formula_inputs: FormulaInputs) -> Iterator[tuple[Location, str]]:
    for index, line in enumerate(spec.lines):
        if not line.segment and (line.premium or line.reserve or line.premium_provision or line.solvency_ii):
            yield ("lines", index, "segment"), f"is missing; the standard formula needs one of {', '.join(SEGMENTS)}"
        if formula_inputs.of(line.name).exposures.vehicles and not formula_inputs.euros_per_unit:
            fix = "give solvency_ii.euros_per_unit, or a currency label such as 'EUR m'"
            yield ("lines", index, "solvency_ii", "catastrophe", "vehicles"), f"give a loss in euros; {fix}"
    assert spec.solvency_ii
    given, limit = spec.solvency_ii.symmetric_adjustment, formula_inputs.rules.most_symmetric_adjustment
    if isinstance(given, float) and abs(given) > limit:
        year = formula_inputs.rules.year
        message = f"is beyond the limit of {limit:.0%} under the rules of {year}; correct one or the other"
        yield ("solvency_ii", "symmetric_adjustment"), message
