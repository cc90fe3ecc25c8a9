"""How to repeat a run."""

from collections.abc import Sequence

from solvcap.inputs.portfolio import Portfolio
from solvcap.reporting.exhibits import Cell, Exhibit, Prose, Section, Table
from solvcap.version import __version__


def provenance(portfolio: Portfolio, command: str, of_run: Sequence[list[Cell]] = ()) -> Section:
    source = portfolio.origin.path.name if portfolio.origin.path else "the input"
    rows: list[list[Cell]] = [
        ["solvcap version", __version__],
        *of_run,
        [f"SHA-256 of {source}", portfolio.origin.sha256],
    ]
    rows += [[f"SHA-256 of {name}", digest] for name, digest in portfolio.model_files.items()]
    rows += [[f"Changed: {path}", str(value)] for path, value in portfolio.changes.items()]
    exhibits: list[Exhibit] = [Table("This run", ["Item", "Value"], rows), Prose([command], "code", "To repeat it")]
    if portfolio.files:
        rows = [[record.name, f"{'; '.join(record.notes)}. SHA-256: {record.sha256}"] for record in portfolio.files]
        exhibits.append(Table("Data files", ["File", "How it was read"], rows))
    return Section("Provenance", exhibits)
