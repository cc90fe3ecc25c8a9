"""The standard formula as a tree. In the workbook, each total is a live formula over the named cells of its parts."""

from solvcap.reporting.charts import Axis, Chart, Series
from solvcap.reporting.exhibits import Cell, Rows, Table
from solvcap.reporting.numbers import Number, in_currency, places_for
from solvcap.solvency_ii import tree
from solvcap.solvency_ii.statement import Statement, single
from solvcap.solvency_ii.tree import BASIC, NODES, Node

INDENT = "\u2003"
LABELS = {
    "default": "Counterparty default",
    "non_life": "Non-life",
    "interest": "Interest rate",
    "type_1": "Reinsurers and banks",
    "type_2": "Receivables",
    "premium_reserve": "Premium and reserve",
    "non_proportional": "Non-proportional property",
    "man_made": "Man-made",
    "intangible": "Intangible assets",
    "add_on": "Capital add-on",
    "linear_mcr": "Linear MCR",
}


def label(name: str) -> str:
    last = name.rpartition(".")[2]
    return LABELS.get(last, last.replace("_", " ").capitalize())


def cell_name(name: str) -> str:
    return f"scr_{name.replace('.', '_')}"


def shown(statement: Statement, value: float, name: str = "", formula: str = "") -> Number:
    """Returns an amount with the decimals that give the SCR four digits, and its name and formula in a workbook."""
    return Number(value, places_for(statement.scr or statement.own_funds), name=name, formula=formula)


def tree_table(statement: Statement, currency: str | None, *, in_terminal: bool) -> Table:
    rows = [row for module in BASIC.parts for row in _rows(statement, module)]
    rows += _rows(statement, "intangible")
    basic = _formula(BASIC, {part: cell_name(part) for part in BASIC.parts if _is_shown(statement, part)})
    basic += _plus(statement, "intangible")
    rows.append(["Basic SCR", shown(statement, single(statement.outcome.basic)).named("bscr", basic), None, None])
    for name in ("operational", "tax_adjustment", "add_on"):
        rows += _rows(statement, name)
    before_add_on = f"MAX(bscr{_plus(statement, 'operational')}{_plus(statement, 'tax_adjustment')},0)"
    total = before_add_on + _plus(statement, "add_on")
    rows.append(["SCR", shown(statement, statement.scr).named("scr", total), None, None])
    note = "A module is less than the sum of its parts, which are aggregated by the formula's correlations."
    if statement["market.interest"]:
        note += f" Of the two moves of interest rates, the {'fall' if statement.rates_fall else 'rise'} costs more."
    if statement.formula_inputs.overrides:
        note += " A given amount stands in place of the one computed from this file, which is shown where it can be."
    width = 4 if statement.formula_inputs.overrides else 3 if statement.missing else 2
    columns = ["Module", "Charge", "Basis", "Computed"][:width]
    title = in_currency(f"The SCR under the rules of {statement.formula_inputs.rules.year}", currency)
    return Table(title, columns, [row[:width] for row in rows], note, has_total=True, in_terminal=in_terminal)


def waterfall(statement: Statement, currency: str | None) -> Chart:
    steps = {label(name): statement[name] for name in (*BASIC.parts, "intangible")}
    steps["Diversification"] = single(statement.outcome.basic) - sum(steps.values())
    steps |= {label(name): statement[name] for name in ("operational", "tax_adjustment", "add_on")}
    steps = {name: step for name, step in steps.items() if abs(step) > 1e-12 * statement.scr}
    series = Series("SCR", [*steps, "SCR"], [*steps.values(), statement.scr])
    axes = Axis("Step"), Axis.of_money("Charge", currency)
    return Chart("From the modules to the SCR", "waterfall", *axes, [series], decimals=shown(statement, 0).decimals)


def reference(statement: Statement, name: str) -> str:
    """Returns the name of a part's cell, or nothing where the tree leaves the part out."""
    return cell_name(name) if _is_shown(statement, name) else ""


def _plus(statement: Statement, name: str) -> str:
    return f"+{cell_name(name)}" if _is_shown(statement, name) else ""


def _is_shown(statement: Statement, name: str) -> bool:
    marked = (*statement.missing, *statement.formula_inputs.overrides)
    return bool(statement[name]) or any(tree.is_within(part, name) for part in marked)


def _rows(statement: Statement, name: str, *, is_replaced: bool = False) -> Rows:
    """Returns the rows of a module and of its parts.

    A part of a given module `is_replaced`: it counts only toward the calculated charge, and only if it is complete.
    """
    given, formula = statement.formula_inputs.overrides, _formula_of(statement, name)
    calculated, title = statement.calculated(name), INDENT * name.count(".") + label(name)
    holds_given = any(tree.is_within(part, name) for part in given)
    if not _is_shown(statement, name) or (is_replaced and calculated is None and not holds_given):
        return []
    amount, is_given = shown(statement, statement[name]), name in given
    row: list[Cell]
    if is_given:
        beside = None if calculated is None else shown(statement, calculated, formula=formula)
        row = [title, amount.named(cell_name(name)), "given", beside]
    elif is_replaced:
        row = [title, None, None, amount.named(cell_name(name), formula if calculated else "")]
    else:
        row = [title, amount.named(cell_name(name), formula), "missing" if name in statement.missing else None, None]
    rows = [row]
    for child in tree.children(name):
        rows += _rows(statement, child, is_replaced=is_replaced or is_given)
    return rows


def _formula_of(statement: Statement, name: str) -> str:
    formula_inputs = statement.formula_inputs
    if name == "tax_adjustment":
        return (
            f"-MIN({formula_inputs.tax_rate!r}*(bscr{_plus(statement, 'operational')}),{formula_inputs.tax_capacity!r})"
        )
    node = tree.market(formula_inputs.rules, rates_fall=statement.rates_fall) if name == "market" else NODES.get(name)
    if node is None:
        return ""
    return _formula(node, {part: cell for part in node.parts if (cell := reference(statement, f"{name}.{part}"))})


def _formula(node: Node, cells: dict[str, str]) -> str:
    terms = dict(cells)
    if len(inner := [terms.pop(part) for part in node.inner if part in terms]) > 1:
        terms[node.inner[0]] = f"SQRT(SUMSQ({','.join(inner)}))"
    elif inner:
        terms[node.inner[0]] = inner[0]
    pairs = (
        f"+2*{size:g}*{terms[first]}*{terms[second]}"
        for (first, second), size in node.correlations.items()
        if first in terms and second in terms
    )
    return f"SQRT(SUMSQ({','.join(terms.values()) or 0}){''.join(pairs)})"
