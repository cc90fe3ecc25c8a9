"""The central path, as accounts that reconcile."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from solvcap.analysis.project.central import Central
from solvcap.balance_sheet.positions import Side
from solvcap.balance_sheet.sheet import Sheet
from solvcap.inputs.portfolio import Portfolio
from solvcap.instruments.base import Category
from solvcap.measures.figures import Figure
from solvcap.projection.projector import YearEnd
from solvcap.projection.solvency import Formula
from solvcap.projection.year import DEFERRED_DISCOUNT, UNINVESTED, RollForward
from solvcap.serialisation import Serialisable
from solvcap.solvency_ii.statement import Statement, single
from solvcap.solvency_ii.tree import RISK_MARGIN


@dataclass(frozen=True, eq=False)
class Accounts(Serialisable):
    """One year end. The mappings add up to own funds, to their change in the year, and to the net cash flow."""

    balance_sheet: Mapping[str, float]
    result: Mapping[str, float]
    cash_flows: Mapping[str, float]
    liquid_assets: float  # These are the tradable cash and bonds.
    own_funds: float
    capital: Figure | None
    statement: Statement | None
    json_keys = "own_funds ratio balance_sheet result cash_flows liquid_assets capital solvency_ii=statement?"

    @property
    def simulated_ratio(self) -> float | None:
        return self.own_funds / self.capital.value if self.capital and self.capital.value > 0 else None

    @property
    def ratio(self) -> float | None:
        """Returns the ratio to the requirement that binds, or with no formula the simulated ratio."""
        return self.statement.binding_ratio if self.statement else self.simulated_ratio

    @property
    def cash_paid(self) -> float:
        return -sum(min(flow, 0) for flow in self.cash_flows.values())

    @property
    def cash_received(self) -> float:
        return sum(max(flow, 0) for flow in self.cash_flows.values())


def accounts(portfolio: Portfolio, central: Central) -> Iterator[Accounts]:
    """Yields the accounts of each year end, starting with today's, which have no result."""
    projector = central.projector
    last_margin = 0.0
    for year, end in enumerate([None, *central.years]):
        sheet = end.sheet if end else projector.roll_forward.today
        statement = portfolio.solvency
        if end and isinstance(projector.requirement, Formula):
            statement = projector.requirement.statement(sheet)
        balance = _balance_sheet(projector.roll_forward, sheet, statement)
        margin = statement[RISK_MARGIN] if statement else 0.0
        result, cash = _flows(portfolio, central, end, last_margin - margin) if end else ({}, {})
        last_margin = margin
        own_funds = sum(balance.values())
        capital = central.capitals[year] if central.capitals else None
        yield Accounts(balance, result, cash, _liquid(sheet), own_funds, capital, statement)


def _liquid(sheet: Sheet) -> float:
    liquid = (*sheet.of_category(Category.BANK), *sheet.of_category(Category.BOND))
    return sheet.value(*(asset for asset in liquid if asset.is_tradable))


def _without_negative_zeros(amounts: Mapping[str, float]) -> dict[str, float]:
    return {name: value + 0.0 for name, value in amounts.items()}


def _balance_sheet(roll_forward: RollForward, sheet: Sheet, statement: Statement | None) -> dict[str, float]:
    provisions = sheet.value(*sheet.of_category(Category.PREMIUM_PROVISION))
    others = (position for position in sheet.positions[:UNINVESTED] if position.side is Side.OTHER_LIABILITY)
    balance = {
        "tradable_assets": single(roll_forward.invested(sheet)),
        "other_assets": sheet.value(*(asset for asset in sheet.assets if not asset.is_tradable)),
        "reserves": sheet.value(*sheet.on_side(Side.TECHNICAL_PROVISION)) - provisions,
        "deferred_discount": sheet.value(sheet.positions[DEFERRED_DISCOUNT]),
        "premium_provisions": provisions,
        "other_liabilities": sheet.value(*others),
    }
    if statement:
        balance["risk_margin"] = -statement[RISK_MARGIN]
        balance["dividends_and_own_shares"] = (
            -statement.formula_inputs.foreseeable_dividends - statement.formula_inputs.own_shares
        )
    return _without_negative_zeros(balance)


def _flows(
    portfolio: Portfolio, central: Central, end: YearEnd, margin_released: float
) -> tuple[dict[str, float], dict[str, float]]:
    projector, outcome, year = central.projector, end.result, end.sheet.state.time
    volumes = list(zip(portfolio.sheet.lines, projector.plan.volumes[year - 1].tolist(), strict=True))
    premiums = sum(line.premium * volume for line, volume in volumes)
    expenses = sum(line.expenses * volume for line, volume in volumes)
    trading = {"premiums": premiums, "expenses": -expenses}
    last = {"operational_and_default": single(outcome.other), "tax": -single(end.tax)}
    result = {
        **trading,
        "claims_and_reinsurance": single(outcome.underwriting) - premiums + expenses,
        "discount_on_new_claims": single(outcome.discounting),
        "investments": single(outcome.investments),
        "unwinding_of_reserves": single(outcome.reserves - outcome.discounting),
        **last,
        "dividends": -single(end.dividends),
        "risk_margin": margin_released,
    }
    cash = {
        **trading,
        "new_claims_and_reinsurance": single(outcome.new_business_cash) - premiums + expenses,
        "opening_provisions": -single(outcome.payments),
        **last,
        "dividends": -single(end.dividends) - (projector.declared_dividends if year == 1 else 0.0),
    }
    return _without_negative_zeros(result), _without_negative_zeros(cash)
