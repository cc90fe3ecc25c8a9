"""The assembly of a balance sheet from a validated file. It reads the data files, and collects all their faults."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from solvcap.balance_sheet.positions import amount_owed
from solvcap.balance_sheet.sheet import Sheet
from solvcap.errors import Fault, InputError
from solvcap.inputs.document import Document, Location
from solvcap.inputs.known_lines import KnownLines
from solvcap.inputs.schema.data_files import DataFiles
from solvcap.inputs.schema.portfolio import PortfolioFile
from solvcap.market.names import shared_treaty
from solvcap.market.state import MarketState
from solvcap.solvency_ii.catastrophe.parts import kinds_of_loss
from solvcap.solvency_ii.inputs import FormulaInputs
from solvcap.underwriting.claims import MAX_SINGLE_CLAIMS
from solvcap.underwriting.events import EventTable, LineEvents, joined_events
from solvcap.underwriting.lines import Line
from solvcap.underwriting.reinsurers import Panel
from solvcap.underwriting.treaties import ExcessOfLoss, Layer, Per, Programme, SharedCover, Treaty

OTHERWISE = "or such an exposure under solvency_ii.catastrophe; or use a stop_loss"
NEEDS = {
    None: f"needs single claims or events; give {{}} a frequency and a severity, events or catastrophes, {OTHERWISE}",
    Per.RISK: f"needs single claims; give {{}} a frequency and a severity, {OTHERWISE}",
    Per.EVENT: f"needs events; give {{}} events or catastrophes, {OTHERWISE}",
}


def assemble(spec: PortfolioFile, document: Document, files: DataFiles, known: KnownLines) -> Sheet:
    """Returns the balance sheet, with only the correlations that the file lists."""
    faults: list[Fault] = []

    @contextmanager
    def part(*location: str | int) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            faults.extend(document.fault(location, str(fault)) for fault in error.faults)

    # What a faulty part leaves unset keeps these values, so that the others can still be checked.
    today = MarketState()
    positions, lines = [], []
    tables: dict[str, EventTable] = {}
    events: dict[str, LineEvents] = {}
    with part("market", "curve"):
        today = MarketState(spec.market.build(files, spec.home_currency))
    for index, asset in enumerate(spec.assets):
        with part("assets", index):
            positions.append(asset.build(today, files))
    for index, line in enumerate(spec.lines):
        with part("lines", index, "events"):
            if table := line.event_table(files):
                tables[line.name] = table
    try:
        events = joined_events(tables)
    except ValueError as error:
        name, message = error.args
        faults.append(document.fault(("lines", [line.name for line in spec.lines].index(name), "events"), message))
    for index, line in enumerate(spec.lines):
        with part("lines", index):
            built, provisions = known.built(line, today, files, events.get(line.name))
            lines.append(built)
            positions += provisions
    if spec.model:
        faults += [
            document.fault(("model", *place), message) for place, message in spec.model.missing_files(files.folder)
        ]
    if faults:
        raise InputError(*faults)
    if spec.other_liabilities:
        positions.append(amount_owed("Other liabilities", spec.other_liabilities))
    sheet = Sheet(
        tuple(positions),
        tuple(lines),
        today,
        spec.dependence.listed(),
        covers=tuple(treaty.over([line.name for line in lines]) for treaty in spec.reinsurance),
        panel=Panel(tuple(reinsurer.build() for reinsurer in spec.reinsurers)),
        operational=spec.operational.build() if spec.operational else None,
    )
    if faults := [document.fault(*breach) for breach in (*_treaty_faults(sheet), *_name_clashes(sheet))]:
        raise InputError(*faults)
    return sheet


def _treaty_faults(sheet: Sheet) -> Iterator[tuple[Location, str]]:
    """Yields the faults that show only once the claims are known."""
    for row, line in enumerate(sheet.lines):
        for index, treaty in enumerate(line.programme.treaties):
            place = ("lines", row, "reinsurance", index)
            if isinstance(treaty, ExcessOfLoss) and treaty.has_yearly_terms and treaty.sees(Per.RISK):
                yield from _too_many(place, sheet, line, line.programme.least_claim_for(treaty))
            if isinstance(treaty, Layer):
                yield from _infinite_price(place, treaty, [replace(line, programme=line.programme.without(treaty))])
    for index, cover in enumerate(sheet.covers):
        lines = [line for line in sheet.lines if line.name in cover.lines]
        yield from _infinite_price(("reinsurance", index), cover.treaty, lines)
        yield from _shared_layer_faults(("reinsurance", index), sheet, cover, lines)


def _shared_layer_faults(
    place: Location, sheet: Sheet, cover: SharedCover, lines: list[Line]
) -> Iterator[tuple[Location, str]]:
    if not isinstance(cover.treaty, ExcessOfLoss):
        return
    for line in lines if cover.treaty.sees(Per.RISK) else ():
        yield from _too_many(place, sheet, line, line.programme.gross_of(cover.treaty.retention))


def check_layers_are_reached(sheet: Sheet, formula_inputs: FormulaInputs | None, document: Document) -> None:
    """An excess of loss needs losses one by one. Where none are simulated, the formula's scenarios must reach it."""
    layers: list[tuple[Location, Treaty, Sequence[str]]] = [
        (("lines", row, "reinsurance", index), treaty, [line.name])
        for row, line in enumerate(sheet.lines)
        for index, treaty in enumerate(line.programme.treaties)
    ]
    layers += [(("reinsurance", index), cover.treaty, cover.lines) for index, cover in enumerate(sheet.covers)]
    simulated = {line.name for line in sheet.lines if line.kinds_of_loss}
    bare = [
        (at, layer, names)
        for at, layer, names in layers
        if isinstance(layer, ExcessOfLoss) and simulated.isdisjoint(names)
    ]
    kinds = kinds_of_loss(sheet, formula_inputs) if bare else {}
    if faults := [
        document.fault(place, NEEDS[layer.per].format("the line" if len(names) == 1 else "one of its lines"))
        for place, layer, names in bare
        if not any(layer.sees(kind) for name in names for kind in kinds[name])
    ]:
        raise InputError(*faults)


def _too_many(place: Location, sheet: Sheet, line: Line, least_claim: float) -> Iterator[tuple[Location, str]]:
    sigma = sheet.inflation_of(line) + line.severity_sigma
    if line.collective and (count := line.collective.max_count_above(least_claim, sigma)) > MAX_SINGLE_CLAIMS:
        yield (
            place,
            f"up to {count:,} claims of {line.name} a year reach it, and the limit is {MAX_SINGLE_CLAIMS:,} "
            "for a layer over several lines, or with reinstatements or an aggregate deductible; "
            "raise the retention, or drop those terms",
        )


def _infinite_price(place: Location, layer: Layer, lines: list[Line]) -> Iterator[tuple[Location, str]]:
    if not layer.price or layer.limit < float("inf") or not layer.sees(Per.RISK):
        return
    if isinstance(layer, ExcessOfLoss):
        lines = [replace(line, attritional=None, programme=Programme(tuple(line.programme.layers))) for line in lines]
    if not layer.price.distortion.is_finite(min(line.tail_index for line in lines)):
        yield (*place, "premium"), "is infinite for claims with so heavy a tail; give a limit, or cap the claims"


def _name_clashes(sheet: Sheet) -> Iterator[tuple[Location, str]]:
    names = [position.name for position in sheet.positions] + [line.names.underwriting for line in sheet.lines]
    shared = [shared_treaty(cover.treaty.name) for cover in sheet.covers]
    counts = Counter(names + shared)
    for index, name in enumerate(shared):
        if counts[name] > 1 and name not in shared[index + 1 :]:
            yield ("reinsurance", index), f"makes a second component '{name}'; give it a name of its own"
