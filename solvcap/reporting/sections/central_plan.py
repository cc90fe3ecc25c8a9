"""The central plan: a balance sheet, a profit and loss account and cash flows that reconcile."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

from solvcap.analysis.project.accounts import Accounts
from solvcap.analysis.project.result import Projection
from solvcap.reporting.exhibits import Axis, Cell, Chart, Section, Series, Table
from solvcap.reporting.numbers import SUM_ABOVE, Number, in_currency, margin, money, places_for, roughly
from solvcap.reporting.sections.formula import ratio_cell

BASES = {
    "claims_payout": "Its claims payout, or its triangle's",
    "refill": "The plan's refill",
    "level": "Keeping today's reserve level",
    "capped": "All of its claims, which cannot keep the reserve level",
}
DISCOUNT_GAINED = (
    "Under a claims payout the discount is a gain, which unwinds as the claims are paid. Year 1's is deferred to "
    "year 2, as the one-year model does not count it."
)
DISCOUNT_PAID = (
    "Under any rule but a claims payout, the claims are taken as discounted already, so the discount is paid on top "
    "of them in their own year."
)


def central_sections(result: Projection) -> list[Section]:
    currency = result.portfolio.spec.currency
    path = [result.today, *(year.central for year in result.years)]
    places = places_for(max(abs(own.own_funds) for own in path))
    years = [f"Year {index}" for index in range(1, len(path))]

    def account(
        title: str, columns: list[str], items: Sequence[Mapping[str, float]], total: str, note: str = ""
    ) -> Table:
        names = [name for name in items[0] if any(own[name] for own in items)] or list(items[0])[:1]
        rows: list[list[Cell]] = [
            [name.replace("_", " ").capitalize(), *(Number(own[name], places) for own in items)] for name in names
        ]
        rows.append([total, *(Number(sum(own.values()), places, formula=SUM_ABOVE) for own in items)])
        return Table(in_currency(title, currency), ["", *columns], rows, note, has_total=True)

    note = "Every year goes as expected."
    if result.underwriting_error:
        error = money(roughly(result.underwriting_error, 1), currency)
        note += f" The expected claims come from a sample, and are good to ±{error} a year."
    movements = [{"opening_own_funds": before.own_funds, **own.result} for before, own in pairwise(path)]
    profit_and_loss = account("Profit and loss", years, movements, "Closing own funds", note)
    central = [
        account("Balance sheet", ["Today", *years], [own.balance_sheet for own in path], "Own funds"),
        replace(profit_and_loss, skipped_columns=1),  # it has none for today
        _capital(result, path, ["Today", *years], places),
        *_new_claims(result, places),
    ]
    flows = account(
        "Expected cash flows", years, [own.cash_flows for own in path[1:]], "Net, before investment returns"
    )
    return [Section("Central plan", central), Section("Liquidity", [_liquidity(path, years, currency), flows])]


def _capital(result: Projection, path: Sequence[Accounts], columns: list[str], places: int) -> Table:
    rows: list[list[Cell]] = []
    if statements := [own.statement for own in path if own.statement]:
        rows += [
            ["Rules of", *(str(own.facts.rules.year) for own in statements)],
            ["Eligible own funds", *(Number(own.eligible, places) for own in statements)],
            ["SCR", *(Number(own.scr, places) for own in statements)],
            ["MCR", *(Number(own.mcr, places) for own in statements)],
            ["Ratio to the SCR", *(ratio_cell(own.ratio) for own in statements)],
            ["Ratio to the MCR", *(ratio_cell(own.mcr_ratio) for own in statements)],
        ]
    capitals = [(own.own_funds, own.capital) for own in path if own.capital]
    rows += [
        [f"Capital, {result.measures[0].measure.label}", *(Number(capital.value, places) for _, capital in capitals)],
        ["Its 95% half-width", *(margin(capital, places) for _, capital in capitals)],
        [
            "Simulated ratio",
            *(ratio_cell(funds / capital.value if capital.value > 0 else None) for funds, capital in capitals),
        ],
    ]
    return Table(in_currency("Capital for the year ahead", result.portfolio.spec.currency), ["", *columns], rows)


def _new_claims(result: Projection, places: int) -> list[Table]:
    curve = result.portfolio.sheet.market.curve
    reserved = [own for own in result.new_claims if own.claims or own.unpaid]
    discounted = [own for own in reserved if own.discount(curve)]
    rows: list[list[Cell]] = [
        [
            own.line.name,
            Number(own.claims, places),
            Number(own.unpaid, places),
            None if own.unpaid_share is None else Number(1 - own.unpaid_share, 0, "percent"),
            *([Number(own.discount(curve), places)] if discounted else []),
            BASES[own.basis],
        ]
        for own in reserved
    ]
    columns = ["Line", "Expected net claims", "Unpaid at the year end", "Paid in the year"]
    columns += ["Discount", "Set by"] if discounted else ["Set by"]
    notes = ["At the first year's volumes, and before discounting."]
    notes += [DISCOUNT_GAINED] if any(own.is_nominal for own in discounted) else []
    notes += [DISCOUNT_PAID] if any(not own.is_nominal for own in discounted) else []
    title = in_currency("How a year's claims are reserved", result.portfolio.spec.currency)
    return [Table(title, columns, rows, " ".join(notes))] if rows else []


def _liquidity(path: Sequence[Accounts], years: list[str], currency: str | None) -> Chart:
    series = [
        Series("Cash and bonds at the start", years, [own.liquid_assets for own in path[:-1]]),
        Series("Paid out", years, [-sum(min(flow, 0) for flow in own.cash_flows.values()) for own in path[1:]]),
        Series("Received", years, [sum(max(flow, 0) for flow in own.cash_flows.values()) for own in path[1:]]),
    ]
    return Chart(
        "Expected cash flows against liquid assets",
        "columns",
        Axis("Year"),
        Axis(in_currency("Amount", currency)),
        series,
    )
