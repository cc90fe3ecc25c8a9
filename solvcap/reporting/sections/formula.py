"""The Solvency II ratio: its part of the first screen, and its own section."""

from collections.abc import Iterable
from functools import partial

from solvcap.inputs.portfolio import Portfolio
from solvcap.reporting.exhibits import Card, Cell, Exhibit, Prose, Rows, Section, Table
from solvcap.reporting.numbers import SUM_ABOVE, Number, exact, in_currency, money
from solvcap.reporting.sections.formula_tree import label, shown, tree_table, waterfall
from solvcap.solvency_ii import caveats
from solvcap.solvency_ii.charges import ScalingBasis
from solvcap.solvency_ii.segments import SEGMENTS
from solvcap.solvency_ii.statement import Statement, single
from solvcap.solvency_ii.tree import BASIC, RISK_MARGIN
from solvcap.solvency_ii.underwriting import MULTIPLE

NOTICEABLE = 0.005  # A change is named if it exceeds this share of the SCR.


def own_funds_shown(portfolio: Portfolio) -> Number:
    return shown(portfolio.solvency, portfolio.own_funds) if portfolio.solvency else exact(portfolio.own_funds)


def own_funds_card(portfolio: Portfolio) -> Card:
    title = in_currency("Own funds", portfolio.spec.currency)
    return Card(title, own_funds_shown(portfolio).named("own_funds"), "today")


def ratio_cell(ratio: float | None, name: str = "", formula: str = "") -> Cell:
    """Returns a ratio in whole points, or with more digits where one below 100% would be rounded up to it."""
    if ratio is None:
        return "none"
    places = next((places for places in range(3) if not ratio < 1 <= round(ratio, 2 + places)), 3)
    return Number(ratio, places, "percent", name=name, formula=formula)


def requirement_name(statements: Iterable[Statement | None]) -> str:
    """Returns the requirement that binds in some balance sheets, or "SCR or MCR" where they differ."""
    return " or ".join(sorted({statement.binding for statement in statements if statement}, reverse=True))


def binding_ratio_name(statements: Iterable[Statement | None]) -> str:
    """Returns what to call their binding ratios. By custom, the Solvency II ratio is that to the SCR."""
    names = {"SCR": "Solvency II ratio", "MCR": "ratio to the MCR"}
    return names.get(requirement_name(statements), "ratio to the binding requirement")


def in_words(statement: Statement, currency: str | None) -> list[str]:
    name, ratio, cover = statement.binding, statement.binding_ratio, statement.cover
    eligible, required = (money(shown(statement, single(each)), currency) for each in (cover.eligible, cover.required))
    text = f"Under Solvency II{' the MCR binds:' if name == 'MCR' else ','} eligible own funds of {eligible} "
    if ratio is None:
        return [f"{text}face an SCR and an MCR of zero, so no ratio applies."]
    text += f"{'cover' if ratio >= 1 else 'do not cover'} the {name} of {required}"
    text += f"{', at' if name == 'MCR' else ':'} a ratio of {ratio_cell(ratio)}"
    text += ", with parts of the formula missing." if statement.missing else "."
    other = _cover_in_words(statement, "SCR" if name == "MCR" else "MCR", currency)
    return [f"{text} {_other_rules_in_words(statement, currency)} The {other}."]


def covers_today(portfolio: Portfolio) -> list[str]:
    """Returns a sentence on today's cover, for a first page that does not lead with the formula."""
    if (statement := portfolio.solvency) is None:
        return []
    names = sorted(("SCR", "MCR"), key=lambda name: name != statement.binding)
    first, second = (_cover_in_words(statement, name, portfolio.spec.currency) for name in names)
    return [f"Today the {first}. The {second}."]


def _cover_in_words(statement: Statement, name: str, currency: str | None) -> str:
    required, ratio = (statement.mcr, statement.mcr_ratio) if name == "MCR" else (statement.scr, statement.ratio)
    if ratio is None:
        return f"{name} is zero"
    size = money(shown(statement, required), currency)
    return f"{name} of {size} is {'covered' if ratio >= 1 else 'not covered'}, at {ratio_cell(ratio)}"


def _other_rules_in_words(statement: Statement, currency: str | None) -> str:
    other = statement.under_other_rules
    old, new = (statement, other) if other.formula_inputs.rules.year == 2027 else (other, statement)
    modules = () if old.binding == new.binding == "MCR" else BASIC.parts  # No module moves an MCR at its floor.
    changes = {
        f"{label(name).lower()}{' risk' if name in BASIC.parts else ''}": new[name] - old[name]
        for name in (*modules, RISK_MARGIN)
        if abs(new[name] - old[name]) > NOTICEABLE * statement.scr
    }
    largest = sorted(changes.items(), key=lambda item: -abs(item[1]))[:3]
    causes = [f"{name} {money(shown(statement, change).signed(), currency)}" for name, change in largest]
    why = f" ({', '.join(causes)})" if causes else ""
    about = "about " if statement.formula_inputs.overrides else ""
    ratio = f"{about}{ratio_cell(other.binding_ratio)}"
    ratio += f" of the {other.binding}" if other.binding != statement.binding else ""
    return f"The rules of 2027 {'would make it' if other is new else 'bring it there from'} {ratio}{why}."


def ratio_cards(statement: Statement) -> list[Card]:
    """Returns a card for each ratio, with the binding one first."""
    year, other = statement.formula_inputs.rules.year, statement.under_other_rules
    to_scr = ratio_cell(statement.ratio, name="scr_ratio", formula="eligible/scr")
    to_mcr = ratio_cell(statement.mcr_ratio, formula="eligible_for_mcr/mcr")
    detail = f"{ratio_cell(other.ratio)} under {other.formula_inputs.rules.year} rules"
    if statement.binding == "MCR":
        return [Card("Ratio to the MCR", to_mcr, "binds"), Card(f"Ratio to the SCR, {year} rules", to_scr, detail)]
    return [Card(f"Solvency II ratio, {year} rules", to_scr, detail), Card("Ratio to the MCR", to_mcr)]


def formula_section(portfolio: Portfolio, *, in_terminal: bool = False) -> list[Section]:
    if (statement := portfolio.solvency) is None:
        return []
    currency = portfolio.spec.currency
    exhibits: list[Exhibit] = [
        waterfall(statement, currency),
        tree_table(statement, currency, in_terminal=in_terminal),
        _both_rules(statement, currency),
        _tiers(statement, currency),
        *_segments(statement, currency),
        *_given(statement, currency),
    ]
    weak = dict.fromkeys([*caveats.weak_rules(statement), *caveats.weak_rules(statement.under_other_rules)])
    notes = {"What the formula assumes here": caveats.assumptions(statement), "Weakly confirmed rules": weak}
    for title, items in notes.items():
        if texts := list(items):
            exhibits.append(Prose(texts, "bullets", title, in_terminal))
    return [Section("Solvency II", exhibits)]


def _both_rules(statement: Statement, currency: str | None) -> Table:
    both = sorted((statement, statement.under_other_rules), key=lambda item: item.formula_inputs.rules.year)
    amounts = {label(name): [item[name] for item in both] for name in BASIC.parts if statement[name]}
    amounts |= {"SCR": [item.scr for item in both], "MCR": [item.mcr for item in both]}
    amounts[label(RISK_MARGIN)] = [item[RISK_MARGIN] for item in both]
    amounts["Eligible own funds"] = [item.eligible for item in both]
    rows: Rows = [
        [name, shown(statement, old), shown(statement, new), shown(statement, new - old).signed()]
        for name, (old, new) in amounts.items()
    ]
    for name, (first, second) in (("SCR", [item.ratio for item in both]), ("MCR", [item.mcr_ratio for item in both])):
        change = None if first is None or second is None else Number(second - first, 0, "percent", "+")
        rows.append([f"Ratio to the {name}", ratio_cell(first), ratio_cell(second), change])
    note = (
        "The same balance sheet and curve under both; ratios change by points. "
        "The rules of 2027 hold from 30 January 2027."
    )
    if statement.formula_inputs.overrides:
        note += " Given amounts move as the table of them says, so the other rules' figures are an estimate."
    title = in_currency("What the rules of 2027 change", currency)
    return Table(title, ["Figure", "2016", "2027", "Change"], rows, note)


def _tiers(statement: Statement, currency: str | None) -> Table:
    tiers, eligible = statement.formula_inputs.tiers, statement.outcome.eligible
    cell = partial(shown, statement)
    basic_2 = "basic_tier_2+restricted_tier_1-eligible_restricted"
    first = single(eligible.unrestricted)
    rows: Rows = [
        [
            "Tier 1, unrestricted",
            cell(first, "unrestricted_tier_1", "own_funds-restricted_tier_1-basic_tier_2-basic_tier_3"),
            None,
            cell(first, "", "unrestricted_tier_1"),
            cell(first, "", "unrestricted_tier_1"),
        ],
        [
            "Tier 1, restricted",
            cell(tiers.restricted, "restricted_tier_1"),
            None,
            cell(single(eligible.restricted), "eligible_restricted", "MIN({1},0.25*MAX(unrestricted_tier_1,0))"),
            cell(single(eligible.restricted), "", "eligible_restricted"),
        ],
        [
            "Tier 2",
            cell(tiers.tier_2, "basic_tier_2"),
            cell(tiers.ancillary_2, "ancillary_tier_2"),
            cell(single(eligible.tier_2), "eligible_tier_2", f"MIN({basic_2}+ancillary_tier_2,0.5*scr)"),
            cell(single(eligible.tier_2_for_mcr), "tier_2_for_mcr", f"MIN({basic_2},0.2*mcr)"),
        ],
        [
            "Tier 3",
            cell(tiers.tier_3 + tiers.deferred_tax, "basic_tier_3"),
            cell(tiers.ancillary_3, "ancillary_tier_3"),
            cell(single(eligible.tier_3), "eligible_tier_3", "MIN({1}+{2},0.15*scr,0.5*scr-eligible_tier_2)"),
            None,
        ],
        [
            "Own funds",
            cell(statement.own_funds, "", SUM_ABOVE),
            cell(tiers.ancillary_2 + tiers.ancillary_3, "", SUM_ABOVE),
            cell(statement.eligible, "eligible", SUM_ABOVE),
            cell(single(eligible.for_mcr), "eligible_for_mcr", SUM_ABOVE),
        ],
    ]
    columns = ["Tier", "Basic", "Ancillary", "Eligible for the SCR", "Eligible for the MCR"]
    return Table(in_currency("Own funds by tier", currency), columns, rows, has_total=True)


def _segments(statement: Statement, currency: str | None) -> list[Table]:
    risks = statement.outcome.risks
    rows: Rows = [
        [
            SEGMENTS[name].label,
            shown(statement, single(risks.premiums[row])),
            Number(single(risks.premium_sigmas[row]), 1, "percent"),
            shown(statement, single(risks.reserves[row])),
            Number(single(risks.reserve_sigmas[row]), 1, "percent"),
            Number(single(risks.diversification[row]), 2),
            shown(statement, MULTIPLE * single(risks.deviations[row])).named(
                formula="3*SQRT(SUMSQ({1}*{2},{3}*{4})+{1}*{2}*{3}*{4})*(0.75+0.25*{5})"
            ),
        ]
        for row, name in enumerate(risks.names)
    ]
    columns = ["Segment", "Premium volume", "Sigma", "Reserve volume", "Sigma", "Regions' factor", "Charge alone"]
    title = in_currency("Premium and reserve risk by segment", currency)
    return [Table(title, columns, rows, "Volumes are net of reinsurance.")] if rows else []


def _scaled_by(basis: ScalingBasis) -> str:
    if basis.known is not None:
        return f"{basis.volume}, and any change in the computed one"
    return basis.volume or "the amount computed from the file"


def _given(statement: Statement, currency: str | None) -> list[Table]:
    rows: Rows = [
        [
            ": ".join(map(label, name.split("."))),
            shown(statement, statement[name]),
            None if (calculated := statement.calculated(name)) is None else shown(statement, calculated),
            _scaled_by(basis),
        ]
        for name, basis in statement.scaling_bases.items()
    ]
    columns = ["Part", "Given", "Computed", "In a scenario, in proportion to"]
    return [Table(in_currency("Given amounts", currency), columns, rows)] if rows else []
