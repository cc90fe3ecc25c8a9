"""The terminal's view of a report, which has only the exhibits that are marked for it."""

from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from solvcap.reporting.exhibits import Prose, Report, Table

PREFIXES = {"warning": "Warning: ", "bullets": "- "}


def print_report(report: Report, console: Console) -> None:
    """Prints the report. Everything is passed as Text, so that a name like [red] is not taken for markup."""
    console.print(Text(report.title, style="bold"))
    for exhibit in (exhibit for section in report.sections for exhibit in section.exhibits if exhibit.in_terminal):
        console.print()
        if isinstance(exhibit, Table):
            _print_table(exhibit, console)
        elif isinstance(exhibit, Prose):
            _print_prose(exhibit, console)


def _print_prose(prose: Prose, console: Console) -> None:
    is_warning = prose.style == "warning"
    if prose.title and not is_warning:
        console.print(Text(prose.title, style="bold"))
    for paragraph in prose.paragraphs:
        text = Text(PREFIXES.get(prose.style, "") + paragraph, style="yellow" if is_warning else "")
        console.print(text, soft_wrap=not console.is_terminal or prose.style == "code")


def _print_table(table: Table, console: Console) -> None:
    shown = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for column, is_numeric in zip(table.columns, table.numeric, strict=True):
        shown.add_column(Text(column), justify="right" if is_numeric else "left", overflow="fold")
    for row in table.rows:
        shown.add_row(*(Text("" if cell is None else str(cell)) for cell in row))
    console.print(Text(table.title, style="bold"))
    console.print(shown)
    if table.note:
        console.print(Text(table.note, style="dim"), width=min(console.width, 100))
