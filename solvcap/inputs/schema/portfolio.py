"""The top level of the portfolio file, and the rules that span its sections."""

from collections.abc import Iterator
from typing import Annotated, Any

from pydantic import AfterValidator, Field

from solvcap.errors import Fault
from solvcap.inputs.document import Document, entry
from solvcap.inputs.schema.assets import AnyAsset
from solvcap.inputs.schema.base import Breach, NonNegative, Text, Whole
from solvcap.inputs.schema.lines import LineSpec
from solvcap.inputs.schema.measures import MeasureList
from solvcap.inputs.schema.simulation import Simulation

FORMAT = 1
MAX_ASSETS = 200
MAX_LINES = 100


def _check_format(version: int) -> int:
    if version != FORMAT:
        raise ValueError(f"this solvcap reads format {FORMAT}, not {version}; upgrade solvcap, or correct the number")
    return version


class PortfolioFile(MeasureList):
    """A solvcap portfolio: a balance sheet or a model, and the risk measures wanted of it."""

    format: Annotated[Whole, AfterValidator(_check_format)] = FORMAT
    name: Text | None = None
    currency: Text | None = None
    assets: list[AnyAsset] = Field([], max_length=MAX_ASSETS)
    lines: list[LineSpec] = Field([], max_length=MAX_LINES)
    other_liabilities: NonNegative = 0.0
    simulation: Simulation = Field(default_factory=Simulation)

    def breaches(self) -> Iterator[Breach]:
        if not self.assets and not self.lines:
            yield (), "describes nothing to assess; add assets or lines ('solvcap init' writes an example)"


def named_entries(data: Any, section: str) -> list[tuple[int, str, Any]]:
    """The position, name and content of a section's entries, however faulty the rest of the file is."""
    items = entry(data, section)
    named = [(index, entry(item, "name"), item) for index, item in enumerate(items if isinstance(items, list) else [])]
    return [(index, str(name).strip(), item) for index, name, item in named if isinstance(name, str | int | float)]


def name_faults(document: Document) -> Iterator[Fault]:
    """Names that repeat or clash. Checked apart from the schema, so that they are listed along with its faults."""
    lines = [name for _, name, _ in named_entries(document.data, "lines")]
    parts = ("underwriting", "reserve", "attritional", "frequency")
    reserved = {"rates", "slope", "spreads", "defaults"} | {f"{line}.{part}" for line in lines for part in parts}
    for section in ("assets", "lines", "scenarios"):
        first: dict[str, int] = {}
        for index, name, _ in named_entries(document.data, section):
            place = (section, index, "name")
            if first.setdefault(name, index) != index:
                both = [document.fault((section, position, "name"), "").line for position in (first[name], index)]
                where = (
                    f"on lines {both[0]} and {both[1]}"
                    if all(both)
                    else f"as entries {first[name] + 1} and {index + 1}"
                )
                yield document.fault(place, f"'{name}' is given twice, {where}; rename one")
            elif section == "assets" and name in reserved:
                yield document.fault(place, f"'{name}' is already the name of a driver or component; choose another")
