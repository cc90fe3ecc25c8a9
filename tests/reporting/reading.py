"""A result's report as plain text and numbers, so that tests can check what a reader sees."""

from solvcap.reporting.charts import Chart
from solvcap.reporting.exhibits import Cards, Prose, Table
from solvcap.reporting.numbers import Number
from solvcap.reporting.publishing import report_of


def plain(cell):
    return cell.value if isinstance(cell, Number) else cell


class Reader:
    def __init__(self, result):
        self._sections = report_of(result, "solvcap").sections

    def _exhibits(self, kind, section=None):
        sections = [own for own in self._sections if section in (None, own.title)]
        return [exhibit for own in sections for exhibit in own.exhibits if isinstance(exhibit, kind)]

    def text(self, section=None):
        """The sentences of one section; by default those of the first page."""
        proses = self._exhibits(Prose, section or self._sections[0].title)
        return " ".join(paragraph for prose in proses for paragraph in prose.paragraphs)

    def cards(self):
        return {card.label: plain(card.value) for card in self._exhibits(Cards)[0].cards}

    def _table(self, title, section=None):
        return next(own for own in self._exhibits(Table, section) if own.title.startswith(title))

    def columns(self, title):
        return [name for name in self._table(title).columns[1:] if name != "±"]

    def shown(self, title, section=None):
        """A table's rows as they are printed."""
        return [["" if cell is None else str(cell) for cell in row] for row in self._table(title, section).rows]

    def assert_near(self, title, name, column, exact):
        """A figure is within 4.5 standard errors by the margin beside it, which is the 95% one of 16 replicates."""
        table = self._table(title)
        row, index = next(row for row in table.rows if row[0] == name), table.columns.index(column)
        assert table.columns[index + 1] == "±"
        assert row[index + 1].value < 0.25 * abs(exact) or abs(exact) < 1
        assert abs(row[index].value - exact) <= 4.5 / 2.13 * row[index + 1].value + 1e-8, (name, column, row, exact)

    def table(self, title, section=None):
        """The first whose title starts so, by row and then by column. Columns of errors are left out."""
        table = self._table(title, section)
        names = table.columns[1:]
        return {
            row[0]: {name: plain(cell) for name, cell in zip(names, row[1:], strict=True) if name != "±"}
            for row in table.rows
        }

    def rows(self, title):
        """Those of the first table whose title starts so, with every column."""
        return [list(map(plain, row)) for row in self._table(title).rows]

    def chart(self, title):
        chart = next(own for own in self._exhibits(Chart) if own.title.startswith(title))
        return {series.name: dict(zip(series.x, series.y, strict=True)) for series in chart.series}
