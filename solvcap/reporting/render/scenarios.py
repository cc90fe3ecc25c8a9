"""CSV: the weighted scenarios, from which a validator can recompute every measure, or a result's own table."""

import csv
import io
from collections.abc import Mapping
from typing import Any

from solvcap.arrays import Array

ROWS_AT_A_TIME = 20_000


def render_scenarios(columns: Mapping[str, Array]) -> bytes:
    content = io.BytesIO()
    text = io.TextIOWrapper(content, encoding="utf-8", newline="")
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    for start in range(0, len(columns["loss"]), ROWS_AT_A_TIME):
        writer.writerows(
            zip(*(values[start : start + ROWS_AT_A_TIME].tolist() for values in columns.values()), strict=True)
        )
    text.flush()
    return content.getvalue()


def render_frame(frame: Any) -> bytes:
    """Text that a spreadsheet would take for a formula gets an apostrophe before it."""

    def inert(cell: Any) -> Any:
        return f"'{cell}" if isinstance(cell, str) and cell.startswith(("=", "+", "-", "@")) else cell

    return frame.map(inert).to_csv(index=False).encode("utf-8-sig")
