"""Every catastrophe scenario of a book, by the name of the charge that it belongs to."""

import numpy as np

from solvcap.balance_sheet.sheet import Sheet
from solvcap.solvency_ii.catastrophe import health, man_made, natural
from solvcap.solvency_ii.catastrophe.book import Book, Part
from solvcap.solvency_ii.inputs import FormulaInputs
from solvcap.solvency_ii.tree import CATASTROPHE, NATURAL, PERILS
from solvcap.underwriting.treaties import Per


def parts_of(book: Book) -> dict[str, Part]:
    parts = {f"{NATURAL}.{name}": natural.peril(book, name) for name in PERILS}
    parts |= {f"{CATASTROPHE}.man_made.{name}": part for name, part in man_made.parts(book).items()}
    parts |= {f"health.catastrophe.{name}": part for name, part in health.parts(book).items()}
    parts[f"{CATASTROPHE}.non_proportional"] = natural.non_proportional(book)
    return parts | {f"{CATASTROPHE}.other": man_made.other(book)}


def kinds_of_loss(sheet: Sheet, inputs: FormulaInputs | None) -> dict[str, set[Per]]:
    """Returns the kinds of loss that a layer on each line could see, in the simulation or in the formula."""
    kinds = {line.name: line.kinds_of_loss for line in sheet.lines}
    for part in parts_of(Book(sheet, inputs, np.ones((len(sheet.lines), 1)))).values() if inputs else ():
        for claims in (claims for scenario in part.scenarios for claims in scenario):
            for name in (name for name, losses in claims.single.items() if losses.any()):
                kinds[name].add(claims.per)
    return kinds
