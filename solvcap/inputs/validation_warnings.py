"""Warnings about valid entries that are unlikely to mean what their writer thinks."""

from collections.abc import Iterator, Mapping
from typing import Any

from solvcap.balance_sheet.sheet import Sheet
from solvcap.diagnostics import Diagnostic
from solvcap.inputs.document import Document, Location, entry
from solvcap.inputs.schema.base import is_percentage, to_number
from solvcap.inputs.schema.metadata import Unit
from solvcap.inputs.schema.portfolio import SCHEMA, PortfolioFile
from solvcap.inputs.schema.reinsurance import ExcessOfLossSpec, QuotaShareSpec

MOST_NAMED = 4


def percent_amounts(document: Document) -> Iterator[Diagnostic]:
    for location, typed in _typed_values(document.data, ()):
        if "%" in str(typed) and SCHEMA.at(*location, *([0] if isinstance(typed, list) else [])).unit is Unit.AMOUNT:
            path = document.fault(location, "").field
            if warning := percent_amount(path, typed, path):
                yield warning


def percent_amount(place: str, typed: Any, path: str | None = None) -> Diagnostic | None:
    """Returns a warning if this amount, or one in this list of them, has a percent sign."""
    for value in typed if isinstance(typed, list) else [typed]:
        if is_percentage(value) and (number := to_number(value)):
            return Diagnostic(
                "percent_sign_on_amount",
                f"{place} is an amount, so {value.strip()} is read as {number:g} and not as a share of anything. "
                "Write the amount itself.",
                path,
            )
    return None


def reinstatement_counts(document: Document) -> Iterator[Diagnostic]:
    """Warns of a lone whole number as reinstatements, which is far likelier a count than a price."""
    for location, typed in _typed_values(document.data, ()):
        is_lone_number = isinstance(typed, list) and len(typed) == 1 and not is_percentage(typed[0])
        if is_lone_number and SCHEMA.at(*location).key == "reinstatements":
            path, price = document.fault(location, "").field, to_number(typed[0])
            if price > 1 and price.is_integer():
                yield Diagnostic(
                    "reinstatements_as_count",
                    f"{path} lists prices, so [{price:g}] is one reinstatement at {price:.0%} of the premium. If so, "
                    f"write [{price:.0%}]; for {price:g} at 100%, write [{', '.join(['100%'] * int(price))}].",
                    path,
                )


def _typed_values(typed: Any, location: Location) -> Iterator[tuple[Location, Any]]:
    """Yields the location and text of each single value, and of each list of them."""
    if isinstance(typed, dict) or (isinstance(typed, list) and typed and isinstance(typed[0], dict)):
        for key, item in typed.items() if isinstance(typed, dict) else enumerate(typed):
            yield from _typed_values(item, (*location, key))
    else:
        yield location, typed


def treaty_orders(spec: PortfolioFile) -> Iterator[Diagnostic]:
    """Warns of a layer that is listed after a quota share but applies before it."""
    for line in spec.lines:
        follows_share = False
        for treaty in line.reinsurance:
            follows_share |= isinstance(treaty, QuotaShareSpec)
            if follows_share and isinstance(treaty, ExcessOfLossSpec) and treaty.basis is None:
                yield Diagnostic(
                    "layer_listed_after_quota_share",
                    f"lines.{line.name} lists its quota share before the layer {treaty.build().name}, but the layer "
                    "is applied first, to gross claims. If it covers the net, add basis: net; if not, basis: gross.",
                    f"lines.{line.name}.reinsurance",
                )


def held_values(document: Document, sheet: Sheet) -> Iterator[Diagnostic]:
    """Warns of a change by path to the curve or a spread. It looks like a stress, but market values stay."""
    before, after = document.unedited, document.data
    if before is None:
        return
    bonds = [item.name for item in sheet.with_cash_flows if item.line is None]
    held = []
    for name in bonds:
        old, new = _named(before, "assets", name), _named(after, "assets", name)
        if old is None or _differ(old, new, "value") or _differ(old, new, "holdings"):
            continue
        held.append(name)
        if _differ(old, new, "spread"):
            yield Diagnostic(
                "value_held_at_new_spread",
                f"The spread of {name} was changed, but its market value is held fixed: that changes its yield, and "
                f"shows no gain or loss from the move. Set assets.{name}.value too, or use solvcap stress.",
                f"assets.{name}.spread",
            )
    if not _differ(entry(before, "market"), entry(after, "market"), "curve"):
        return
    discounted = {position.name for position in sheet.with_cash_flows}
    for line in sheet.lines:
        old, new = _named(before, "lines", line.name), _named(after, "lines", line.name)
        if line.names.reserve in discounted:
            old_reserve, new_reserve = entry(old, "reserve"), entry(new, "reserve")
            # A reserve with no value of its own is discounted from its triangle, on the new curve.
            if entry(new_reserve, "value") is not None and not _differ(old_reserve, new_reserve, "value"):
                held.append(line.names.reserve)
        if line.names.premium_provision in discounted and _provision(old) == _provision(new):
            held.append(line.names.premium_provision)
    if held:
        names = ", ".join(held[:MOST_NAMED])
        if len(held) > MOST_NAMED:
            names += f" and {len(held) - MOST_NAMED} more"
        yield Diagnostic(
            "values_held_at_new_curve",
            f"The curve was changed, but market values are held fixed ({names}): that changes what they earn, and "
            "shows no gain or loss from the move. Set each one's value on the new curve too, or use solvcap stress.",
            "market.curve",
        )


def _named(data: Any, section: str, name: str) -> Any:
    items = entry(data, section)
    if not isinstance(items, list):
        return None
    return next((item for item in items if str(entry(item, "name")).strip() == name), None)


def _provision(line: Any) -> Any:
    """Returns the net value of a line's premium provision, in either of its forms."""
    typed = entry(line, "premium_provision")
    return _as_numbers(entry(typed, "value") if isinstance(typed, Mapping) else typed)


def _differ(old: Any, new: Any, key: str) -> bool:
    return bool(_as_numbers(entry(old, key)) != _as_numbers(entry(new, key)))


def _as_numbers(typed: Any) -> Any:
    """Returns a value with its texts as numbers, so that 3% and 0.03 are equal."""
    if isinstance(typed, Mapping):
        return {_as_numbers(key): _as_numbers(value) for key, value in typed.items()}
    try:
        return to_number(typed)
    except ValueError:
        return typed
