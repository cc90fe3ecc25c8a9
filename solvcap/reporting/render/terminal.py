"""The exhibits that are marked for the terminal."""

from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from solvcap.reporting.exhibits import Prose, Report, Table


def print_report(report: Report, console: Console) -> None:
    """Everything is passed as Text, so that a name like [red] is not taken for markup."""
    console.print(Text(report.title, style="bold"))
    for exhibit in (exhibit for section in report.sections for exhibit in section.exhibits if exhibit.in_terminal):
        console.print()
        if isinstance(exhibit, Table):
            _print_table(exhibit, console)
        elif isinstance(exhibit, Prose):
            prefix, style = ("Warning: ", "yellow") if exhibit.style == "warning" else ("", "")
            if exhibit.title and exhibit.style != "warning":
                console.print(Text(exhibit.title, style="bold"))
            prefix = "- " if exhibit.style == "bullets" else prefix
            for paragraph in exhibit.paragraphs:
                console.print(
                    Text(prefix + paragraph, style=style), soft_wrap=not console.is_terminal or exhibit.style == "code"
                )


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
