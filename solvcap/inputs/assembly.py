"""From a validated file to a balance sheet. This is where data files are read, and all their faults collected."""

from collections.abc import Iterator
from contextlib import contextmanager

from solvcap.balance_sheet.events import EventTable, joined_events
from solvcap.balance_sheet.market import Market
from solvcap.balance_sheet.sheet import Sheet
from solvcap.errors import Fault, InputError
from solvcap.inputs.document import Document
from solvcap.inputs.schema.data_files import DataFiles
from solvcap.inputs.schema.portfolio import PortfolioFile


def assemble(spec: PortfolioFile, document: Document, files: DataFiles) -> Sheet:
    faults: list[Fault] = []

    @contextmanager
    def part(*location: str | int) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            faults.extend(document.fault(location, str(fault)) for fault in error.faults)

    market, assets, lines, tables, events = Market(), [], [], dict[str, EventTable](), {}
    with part("market", "curve"):
        market = spec.market.build(files)
    for index, asset in enumerate(spec.assets):
        with part("assets", index):
            assets.append(asset.build(market, files))
    for index, line in enumerate(spec.lines):
        with part("lines", index, "events"):
            tables |= {line.name: files(line.events)} if line.events else {}
    try:
        events = joined_events(tables)
    except ValueError as error:
        name, message = error.args
        faults.append(document.fault(("lines", [line.name for line in spec.lines].index(name), "events"), message))
    for index, line in enumerate(spec.lines):
        with part("lines", index):
            lines.append(line.build(market, files, events.get(line.name)))
    if spec.model:
        faults += [
            document.fault(("model", *place), message) for place, message in spec.model.missing_files(files.folder)
        ]
    if faults:
        raise InputError(*faults)
    return Sheet(tuple(assets), tuple(lines), spec.other_liabilities, spec.dependence.build(), market)
