"""A portfolio's copula. The matrices override the preset, and the listed pairs override both."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from solvcap.balance_sheet.sheet import Sheet
from solvcap.calibration.matrices import NamedMatrix, as_spelt_in
from solvcap.diagnostics import Diagnostic
from solvcap.distributions.copulas import Copula, is_correlation_matrix, nearest_correlation_matrix
from solvcap.errors import Fault, InputError
from solvcap.inputs.document import Document
from solvcap.inputs.references import driver_faults, known_drivers
from solvcap.inputs.schema.data_files import DataFiles
from solvcap.inputs.schema.dependence import MatrixFile, MatrixSpec, inconsistency
from solvcap.inputs.schema.portfolio import PortfolioFile
from solvcap.solvency_ii.preset import preset

Pairs = dict[frozenset[str], float]
SAME = 1e-9  # Two matrices agree if they differ by no more than this.


@dataclass(frozen=True)
class Dependence:
    copula: Copula
    warnings: tuple[Diagnostic, ...] = ()


def dependence_of(spec: PortfolioFile, sheet: Sheet, document: Document, files: DataFiles) -> Dependence:
    """Returns the copula. Where the file's correlations cannot hold with the preset's, the preset's give way."""
    listed = spec.dependence.listed()
    if not (spec.dependence.matrices or spec.dependence.preset):
        return Dependence(listed)
    drivers, given = _matrices(spec, document, files)
    given |= {frozenset((first, second)): value for first, second, value in listed.correlations}
    names, matrix = preset(sheet, spec.rules) if spec.dependence.preset else ([], np.empty((0, 0)))
    free = {frozenset((names[i], names[j])): float(matrix[i, j]) for i, j in combinations(range(len(names)), 2)}
    drivers = list(dict.fromkeys([*listed.drivers, *drivers, *names]))
    copula = _copula(drivers, free | given, listed.df)
    if is_correlation_matrix(copula.matrix):
        return Dependence(copula)
    if free := {pair: value for pair, value in free.items() if pair not in given}:
        is_fixed = np.array([[frozenset((first, second)) not in free for second in drivers] for first in drivers])
        nearest = nearest_correlation_matrix(copula.matrix, is_fixed)
        moved = {pair: float(nearest[tuple(map(drivers.index, sorted(pair)))]) for pair in free}
        adjusted = _copula(drivers, moved | given, listed.df)
        if is_correlation_matrix(adjusted.matrix):
            return Dependence(adjusted, (_moved_preset(free, moved),))
    message = inconsistency(_copula(drivers, given, listed.df)) or inconsistency(copula)
    raise InputError(
        document.fault(("dependence", "matrices" if spec.dependence.matrices else "correlations"), str(message))
    )


def whole_matrices(spec: PortfolioFile, copula: Copula, document: Document, files: DataFiles) -> list[NamedMatrix]:
    """Returns the portfolio's matrices, in which each pair that a list leaves out has the value that it came to."""
    pairs = {frozenset((first, second)): value for first, second, value in copula.correlations}
    pairs |= _matrices(spec, document, files)[1]
    whole = []
    for entry in spec.dependence.matrices:
        names = _with_known_names(entry, document, files).drivers
        whole.append(NamedMatrix(names, _copula(names, pairs, None).matrix))
    return whole


def _with_known_names(entry: MatrixSpec | MatrixFile, document: Document, files: DataFiles) -> NamedMatrix:
    """Returns the matrix, with each driver spelt as in the portfolio."""
    matrix, known = entry.build(files), known_drivers(document)
    return NamedMatrix([as_spelt_in(known, name) for name in matrix.drivers], matrix.values)


def _matrices(spec: PortfolioFile, document: Document, files: DataFiles) -> tuple[list[str], Pairs]:
    """Returns the drivers and the correlations of all the matrices, which must agree where they overlap."""
    drivers: list[str] = []
    pairs: Pairs = {}
    faults: list[Fault] = []
    for index, entry in enumerate(spec.dependence.matrices):
        place = ("matrices", index)
        try:
            matrix = _with_known_names(entry, document, files)
        except InputError as error:
            faults += [document.fault(("dependence", *place), str(fault)) for fault in error.faults]
            continue
        faults += driver_faults(document, [(place, name) for name in matrix.drivers])
        if twice := [name for k, name in enumerate(matrix.drivers) if name in matrix.drivers[:k]]:
            faults.append(document.fault(("dependence", *place), f"names '{twice[0]}' twice; keep one"))
        drivers += matrix.drivers
        for i, j in combinations(range(len(matrix.drivers)), 2):
            first, second, value = matrix.drivers[i], matrix.drivers[j], float(matrix.values[i, j])
            if np.isnan(value):
                continue
            earlier = pairs.setdefault(frozenset((first, second)), value)
            if abs(earlier - value) > SAME:
                message = (
                    f"gives '{first}' and '{second}' {value:g}, and an earlier matrix {earlier:g}; make them agree"
                )
                faults.append(document.fault(("dependence", *place), message))
    if faults:
        raise InputError(*faults)
    return drivers, pairs


def _copula(drivers: list[str], pairs: Pairs, df: float | None) -> Copula:
    triples = (
        (first, second, pairs.get(frozenset((first, second)), 0.0)) for first, second in combinations(drivers, 2)
    )
    return Copula(tuple(drivers), tuple(triple for triple in triples if triple[2]), df)


def _moved_preset(before: Pairs, after: Pairs) -> Diagnostic:
    pair = max(before, key=lambda pair: abs(after[pair] - before[pair]))
    first, second = sorted(pair)
    return Diagnostic(
        "preset_moved",
        "dependence: your own correlations cannot hold with all of the preset's, so the preset's were moved as little "
        f"as they must be. That of {first} and {second} moved most, from {before[pair]:.2f} to {after[pair]:.2f}.",
        "dependence.preset",
    )
