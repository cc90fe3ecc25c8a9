"""The balance sheet, and its exposures by rating, issuer and currency."""

from solvcap.analysis.exposures import issuer_exposures, rating_exposures
from solvcap.balance_sheet.positions import Position, Side
from solvcap.balance_sheet.sheet import Sheet
from solvcap.inputs.portfolio import Portfolio
from solvcap.instruments.base import UNRATED
from solvcap.reporting.exhibits import Rows, Section, Table
from solvcap.reporting.numbers import SUM_ABOVE, Number, exact, in_currency
from solvcap.reporting.sections.formula import own_funds_shown
from solvcap.solvency_ii.tree import RISK_MARGIN

LETTERS = ("AAA", "AA", "A", "BBB", "BB", "B", "CCC or lower")
MOST_ISSUERS = 5


def balance_sheet(portfolio: Portfolio) -> list[Section]:
    if portfolio.spec.model:
        return []
    sheet, currency = portfolio.sheet, portfolio.spec.currency
    liabilities = [position for position in sheet.positions if position.side is not Side.ASSET]
    items = [(item.line or item.name, _kind(sheet, item), sheet.value(item)) for item in (*sheet.assets, *liabilities)]
    places = max(exact(value).decimals for value in [sheet.own_funds, *(item[2] for item in items)])
    if statement := portfolio.solvency:
        places = max(places, own_funds_shown(portfolio).decimals)
        formula_inputs = statement.formula_inputs
        further = (
            ("Risk margin", "Liability", -statement[RISK_MARGIN]),
            ("Foreseeable dividends", "Deduction", -formula_inputs.foreseeable_dividends),
            ("Own shares", "Deduction", -formula_inputs.own_shares),
        )
        items += [item for item in further if item[2]]
    rows: Rows = [[name, kind, Number(value, places), None] for name, kind, value in items]
    shares = sheet.allocation
    for row, asset in zip(rows, sheet.assets, strict=False):
        row[3] = Number(shares[asset.name], 1, "percent") if asset.is_tradable else None
    rows.append(["Own funds", None, Number(portfolio.own_funds, places, formula=SUM_ABOVE if rows else ""), None])
    title = in_currency("Balance sheet at the start of the year", currency)
    share = "Share of assets" if len(shares) == len(sheet.assets) else "Share of tradable assets"
    table = Table(title, ["Item", "Kind", "Value", share], rows, has_total=True)
    others = [table for part in (_credit_quality, _issuers, _currencies) for table in part(sheet, currency, places)]
    return [Section("Balance sheet", [table, *others])]


def _kind(sheet: Sheet, position: Position) -> str:
    words = [position.kind.replace("_", " ").capitalize()]
    classes = {factor.equity_class for factor in position.instrument.risk_factors(sheet.state)} - {"type_1"}
    words += [name.replace("_", " ") for name in classes]
    if overdue := sheet.exposures(position).overdue:
        words.append(f"{overdue:.0%} overdue")
    if position.ceded:
        words.append(f"net of {exact(sheet.recoverable(position).item())} recoverable")
    return ", ".join(words)


def _credit_quality(sheet: Sheet, currency: str | None, places: int) -> list[Table]:
    values = rating_exposures(sheet)
    steps, sectors = {step for step, _ in values}, list(dict.fromkeys(sector for _, sector in values))
    if steps <= {UNRATED}:
        return []
    rows: Rows = [
        [label, *(Number(values.get((step, sector), 0.0), places) for sector in sectors)]
        for step, label in (*enumerate(LETTERS), (UNRATED, "Unrated"))
        if step in steps
    ]
    note = "Ratings move no simulated figure: a bond's risks are its spread and its pool_default."
    title = in_currency("Bonds and cash by rating", currency)
    return [Table(title, ["Rating", *map(str.capitalize, sectors)], rows, note)]


def _issuers(sheet: Sheet, currency: str | None, places: int) -> list[Table]:
    rows: Rows = [
        [issuer.name, Number(issuer.amount, places), Number(issuer.amount / (sheet.total_assets or 1), 1, "percent")]
        for issuer in sorted(issuer_exposures(sheet).values(), key=lambda issuer: -issuer.amount)[:MOST_ISSUERS]
    ]
    title = in_currency("Largest issuers", currency)
    return [Table(title, ["Issuer", "Value", "Share of assets"], rows)] if rows else []


def _currencies(sheet: Sheet, currency: str | None, places: int) -> list[Table]:
    rows: Rows = [[name, Number(net, places)] for name, net in sheet.currency_positions.items()]
    title = in_currency("Foreign currencies", currency)
    return [Table(title, ["Currency", "Assets less reserves"], rows)] if rows else []
