"""The terms of treaties that the optimiser may choose."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from solvcap.balance_sheet.sheet import Sheet
from solvcap.errors import Fault, InputError
from solvcap.inputs.document import fold
from solvcap.inputs.edits import location_of
from solvcap.inputs.portfolio import Portfolio
from solvcap.underwriting.treaties import Layer, Per, Programme, Treaty, inuring_rank

TERMS = ("retention", "limit", "aggregate_deductible", "share")


@dataclass(frozen=True)
class Choice:
    """One term of a treaty and its range. `line` and `treaty` are indices, and a shared treaty has no line."""

    path: str
    line: int | None
    treaty: int
    term: str
    low: float
    high: float

    def treaty_in(self, sheet: Sheet) -> Treaty:
        if self.line is None:
            return sheet.covers[self.treaty].treaty
        return sheet.lines[self.line].programme.treaties[self.treaty]

    def value_in(self, sheet: Sheet) -> float:
        return float(getattr(self.treaty_in(sheet), self.term))

    def label(self, sheet: Sheet) -> str:
        owner = self.treaty_in(sheet).name
        if self.line is not None:
            line = sheet.lines[self.line]
            owner = f"{line.name} ({owner})" if len(line.programme.treaties) > 1 else line.name
        return f"{owner} {self.term.replace('_', ' ')}"

    def fixed_layers_behind(self, sheet: Sheet) -> list[Layer]:
        """Returns the later layers with a fixed premium. This term changes what they pay, but not what they cost."""
        chosen = self.treaty_in(sheet)
        later: list[Treaty] = []
        if self.line is None:
            lines = set(sheet.covers[self.treaty].lines)
            others = (cover for cover in sheet.covers if not lines.isdisjoint(cover.lines))
            later += [
                cover.treaty
                for cover in others
                if inuring_rank(cover.treaty) > inuring_rank(chosen) or set(cover.lines) != lines
            ]
        else:
            line = sheet.lines[self.line]
            later += [treaty for treaty in line.programme.treaties if inuring_rank(treaty) > inuring_rank(chosen)]
            later += [cover.treaty for cover in sheet.covers if line.name in cover.lines]
        fixed = [treaty for treaty in later if isinstance(treaty, Layer) and not (treaty.price or treaty.quote)]
        kinds = [kind for kind in Per if not isinstance(chosen, Layer) or chosen.sees(kind)]
        return [layer for layer in fixed if any(map(layer.sees, kinds))]

    def applied(self, sheet: Sheet, value: float) -> Sheet:
        """Returns the sheet with this term at the value."""
        change: dict[str, Any] = {self.term: value}
        treaty: Any = replace(self.treaty_in(sheet), **change)
        if self.line is None:
            cover = replace(sheet.covers[self.treaty], treaty=treaty)
            return replace(sheet, covers=_replaced(sheet.covers, self.treaty, cover))
        line = sheet.lines[self.line]
        line = replace(line, programme=Programme(_replaced(line.programme.treaties, self.treaty, treaty)))
        return replace(sheet, lines=_replaced(sheet.lines, self.line, line))


def _replaced(items: Sequence[Any], index: int, item: Any) -> tuple[Any, ...]:
    return (*items[:index], item, *items[index + 1 :])


def read_choice(portfolio: Portfolio, path: str, low: float, high: float) -> Choice:
    """Returns the term that a path names. Raises InputError unless it can be chosen in this range."""

    def refusal(message: str) -> InputError:
        return InputError(Fault(message, f"choose {path}"))

    try:
        location = [step if isinstance(step, int) else fold(step) for step in location_of(portfolio.document, path)]
    except LookupError as error:
        raise refusal(str(error.args[0])) from None
    match location:
        case ["lines", int(line), "reinsurance", int(treaty), str(term)] if term in TERMS:
            choice = Choice(path, line, treaty, term, low, high)
        case ["reinsurance", int(treaty), str(term)] if term in TERMS:
            choice = Choice(path, None, treaty, term, low, high)
        case _:
            example = "lines.Property.reinsurance.1.retention"
            raise refusal(f"is no term of a treaty; name one of {', '.join(TERMS)}, like {example}")
    target = choice.treaty_in(portfolio.sheet)
    if not hasattr(target, term):
        raise refusal(
            f"is not a term of {target.name}; choose from {', '.join(t for t in TERMS if hasattr(target, t))}"
        )
    if isinstance(target, Layer) and not (target.price or target.quote):
        raise refusal(
            f"the premium of {target.name} is fixed, so other terms would cost the same; price it by a rule, like "
            "premium: {loading: 30%}"
        )
    if low == high:
        raise refusal("has nothing to choose from; widen the range")
    if low < 0 or (term == "limit" and not low) or (term == "share" and high > 1):
        allowed = {"limit": "above 0", "share": "from 0 to 1"}.get(term, "of 0 or more")
        raise refusal(f"{low:g}:{high:g} is out of range; give values {allowed}")
    return choice
