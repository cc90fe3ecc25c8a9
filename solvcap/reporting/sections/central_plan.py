"""The central plan: a balance sheet, a profit and loss account and cash flows that reconcile."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

from solvcap.analysis.project.accounts import Accounts
from solvcap.analysis.project.result import Projection
from solvcap.reporting.charts import Axis, Chart, Series
from solvcap.reporting.exhibits import Rows, Section, Table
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
    currency = result.currency
    path = result.central_path
    places = places_for(max(abs(year_end.own_funds) for year_end in path))
    years = [f"Year {index}" for index in range(1, len(path))]

    def account(title: str, columns: list[str], items: list[Mapping[str, float]], total: str, note: str = "") -> Table:
        names = [name for name in items[0] if any(item[name] for item in items)] or list(items[0])[:1]
        rows: Rows = [
            [name.replace("_", " ").capitalize(), *(Number(item[name], places) for item in items)] for name in names
        ]
        rows.append([total, *(Number(sum(item.values()), places, formula=SUM_ABOVE) for item in items)])
        return Table(in_currency(title, currency), ["", *columns], rows, note, has_total=True)

    note = "Every year goes as expected."
    if result.underwriting_error:
        error = money(roughly(result.underwriting_error, 1), currency)
        note += f" The expected claims come from a sample, and are good to ±{error} a year."
    movements: list[Mapping[str, float]] = [
        {"opening_own_funds": before.own_funds, **year_end.result} for before, year_end in pairwise(path)
    ]
    profit_and_loss = account("Profit and loss", years, movements, "Closing own funds", note)
    central = [
        account("Balance sheet", ["Today", *years], [year_end.balance_sheet for year_end in path], "Own funds"),
        replace(profit_and_loss, skipped_columns=1),  # It has no column for today.
        _capital(result, path, ["Today", *years], places),
        *_new_claims(result, places),
    ]
    cash = [year_end.cash_flows for year_end in path[1:]]
    flows = account("Expected cash flows", years, cash, "Net, before investment returns")
    return [Section("Central plan", central), Section("Liquidity", [_liquidity(path, years, currency), flows])]


def _capital(result: Projection, path: Sequence[Accounts], columns: list[str], places: int) -> Table:
    rows: Rows = []
    if statements := [year_end.statement for year_end in path if year_end.statement]:
        rows += [
            ["Rules of", *(str(statement.formula_inputs.rules.year) for statement in statements)],
            ["Eligible own funds", *(Number(statement.eligible, places) for statement in statements)],
            ["SCR", *(Number(statement.scr, places) for statement in statements)],
            ["MCR", *(Number(statement.mcr, places) for statement in statements)],
            ["Ratio to the SCR", *(ratio_cell(statement.ratio) for statement in statements)],
            ["Ratio to the MCR", *(ratio_cell(statement.mcr_ratio) for statement in statements)],
        ]
    capitals = [year_end.capital for year_end in path if year_end.capital]
    rows += [
        [f"Capital, {result.measures[0].measure.label}", *(Number(capital.value, places) for capital in capitals)],
        ["Its 95% half-width", *(margin(capital, places) for capital in capitals)],
        ["Simulated ratio", *(ratio_cell(year_end.simulated_ratio) for year_end in path if year_end.capital)],
    ]
    return Table(in_currency("Capital for the year ahead", result.currency), ["", *columns], rows)


def _new_claims(result: Projection, places: int) -> list[Table]:
    reserved = [claims for claims in result.new_claims if claims.claims or claims.unpaid]
    discounted = [claims for claims in reserved if claims.discount]
    rows: Rows = [
        [
            claims.line.name,
            Number(claims.claims, places),
            Number(claims.unpaid, places),
            None if claims.unpaid_share is None else Number(1 - claims.unpaid_share, 0, "percent"),
            *([Number(claims.discount, places)] if discounted else []),
            BASES[claims.basis],
        ]
        for claims in reserved
    ]
    columns = ["Line", "Expected net claims", "Unpaid at the year end", "Paid in the year"]
    columns += ["Discount", "Set by"] if discounted else ["Set by"]
    notes = ["At the first year's volumes, and before discounting."]
    notes += [DISCOUNT_GAINED] if any(claims.is_nominal for claims in discounted) else []
    notes += [DISCOUNT_PAID] if any(not claims.is_nominal for claims in discounted) else []
    title = in_currency("How a year's claims are reserved", result.currency)
    return [Table(title, columns, rows, " ".join(notes))] if rows else []


def _liquidity(path: Sequence[Accounts], years: list[str], currency: str | None) -> Chart:
    series = [
        Series("Cash and bonds at the start", years, [year_end.liquid_assets for year_end in path[:-1]]),
        Series("Paid out", years, [year_end.cash_paid for year_end in path[1:]]),
        Series("Received", years, [year_end.cash_received for year_end in path[1:]]),
    ]
    axes = Axis("Year"), Axis(in_currency("Amount", currency))
    return Chart("Expected cash flows against liquid assets", "columns", *axes, series)
