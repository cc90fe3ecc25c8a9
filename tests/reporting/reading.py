"""A result's report as plain text and numbers, so that tests can check what a reader sees."""

from solvcap.reporting.exhibits import Cards, Chart, Prose, Table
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

    def table(self, title):
        """The first whose title starts so, by row and then by column. Columns of errors are left out."""
        table = next(own for own in self._exhibits(Table) if own.title.startswith(title))
        names = table.columns[1:]
        return {
            row[0]: {name: plain(cell) for name, cell in zip(names, row[1:], strict=True) if name != "±"}
            for row in table.rows
        }

    def chart(self, title):
        chart = next(own for own in self._exhibits(Chart) if own.title.startswith(title))
        return {series.name: dict(zip(series.x, series.y, strict=True)) for series in chart.series}
