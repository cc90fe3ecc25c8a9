"""The templates by name, and how their rows are read."""

from solvcap.calibration.qrts.cells import Cells
from solvcap.solvency_ii.tree import BASIC

BALANCE, PREMIUMS, PROVISIONS, FUNDS, SCR, MCR = "S.02.01", "S.05.01", "S.17.01", "S.23.01", "S.25.01", "S.28.01"
INVESTMENTS = (80, 90, 100, 130, 180, 190, 200, 210)
# The parts of a row, which stand for it where it is left blank.
PARTS = {
    70: INVESTMENTS,
    100: (110, 120),
    130: (140, 150, 160, 170),
    230: (240, 250, 260),
    270: (280, 310, 340),
    280: (290, 300),
    510: (520, 560),
    520: (530, 540, 550),
    560: (570, 580, 590),
    600: (610, 650),
    850: (860, 870),
}
MODULE_COLUMNS = ("C0110", "C0040", "C0100")  # in the public template, and in those for the supervisor


def code(row: int) -> str:
    return f"R{row:04}"


def on_balance_sheet(cells: Cells, row: int) -> float:
    value = cells.get(BALANCE, code(row), "C0010")
    return sum(on_balance_sheet(cells, part) for part in PARTS.get(row, ())) if value is None else value


def in_scr(cells: Cells, row: int) -> float:
    return cells.get(SCR, code(row), *(MODULE_COLUMNS if row <= 100 else ("C0100", "C0110"))) or 0.0


def modules_of(cells: Cells) -> dict[str, float]:
    """Of the basic SCR, which stand in the formula's order from R0010."""
    return {name: in_scr(cells, 10 * k) for k, name in enumerate(BASIC.parts, 1)}
