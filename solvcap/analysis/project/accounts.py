"""The central path as accounts that reconcile."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from solvcap.analysis.project.central import Central
from solvcap.balance_sheet.positions import Category
from solvcap.balance_sheet.sheet import Sheet
from solvcap.inputs.portfolio import Portfolio
from solvcap.measures.figures import Figure
from solvcap.projection.course import YearEnd
from solvcap.projection.standing import Formula
from solvcap.projection.year import State
from solvcap.solvency_ii.statement import Statement, single
from solvcap.solvency_ii.tree import RISK_MARGIN


@dataclass(frozen=True, eq=False)
class Accounts:
    """Each mapping adds up: to own funds, to their change in the year, and to the net cash flow."""

    balance_sheet: Mapping[str, float]
    result: Mapping[str, float]
    cash_flows: Mapping[str, float]
    liquid_assets: float  # tradable cash and bonds
    own_funds: float
    ratio: float | None
    capital: Figure | None
    statement: Statement | None

    def to_dict(self) -> dict[str, Any]:
        return {
            "own_funds": self.own_funds,
            "ratio": self.ratio,
            "balance_sheet": dict(self.balance_sheet),
            "result": dict(self.result),
            "cash_flows": dict(self.cash_flows),
            "liquid_assets": self.liquid_assets,
            "capital": self.capital.to_dict() if self.capital else None,
            **({"solvency_ii": self.statement.to_dict()} if self.statement else {}),
        }


def accounts(portfolio: Portfolio, central: Central) -> Iterator[Accounts]:
    """By year from 0, which has no result."""
    course = central.course
    last_margin = 0.0
    for year, end in enumerate([None, *central.years]):
        state = end.state if end else course.today()
        statement = portfolio.solvency
        if end and isinstance(course.requirement, Formula):
            statement = course.requirement.statement(state)
        balance = _balance_sheet(portfolio, state, statement)
        margin = statement[RISK_MARGIN] if statement else 0.0
        result, cash = _flows(portfolio, central, end, last_margin - margin) if end else ({}, {})
        last_margin = margin
        own_funds = sum(balance.values())
        capital = central.capitals[year] if central.capitals else None
        simulated_ratio = own_funds / capital.value if capital and capital.value > 0 else None
        ratio = statement.binding_ratio if statement else simulated_ratio
        yield Accounts(balance, result, cash, _liquid(portfolio.sheet, state), own_funds, ratio, capital, statement)


def _liquid(sheet: Sheet, state: State) -> float:
    return sum(
        single(value)
        for asset, value in zip(sheet.assets, state.assets(sheet), strict=True)
        if asset.is_tradable and asset.classification.category in (Category.BANK, Category.BOND)
    )


def _without_negative_zeros(amounts: Mapping[str, float]) -> dict[str, float]:
    return {name: value + 0.0 for name, value in amounts.items()}


def _balance_sheet(portfolio: Portfolio, state: State, statement: Statement | None) -> dict[str, float]:
    balance = {
        "tradable_assets": single(state.invested),
        "other_assets": sum(map(single, state.fixed)),
        "reserves": -sum(single(reserve.value) for reserve in state.reserves),
        "deferred_discount": -single(state.deferred),
        "premium_provisions": -float(state.provisions.sum()),
        "other_liabilities": -portfolio.sheet.other_liabilities,
    }
    if statement:
        balance["risk_margin"] = -statement[RISK_MARGIN]
        balance["dividends_and_own_shares"] = -statement.facts.foreseeable_dividends - statement.facts.own_shares
    return _without_negative_zeros(balance)


def _flows(
    portfolio: Portfolio, central: Central, end: YearEnd, margin_released: float
) -> tuple[dict[str, float], dict[str, float]]:
    course, own, year = central.course, end.result, end.state.year
    volumes = list(zip(portfolio.sheet.lines, course.plan.volumes[year - 1].tolist(), strict=True))
    premiums = sum(line.premium * volume for line, volume in volumes)
    expenses = sum(line.expenses * volume for line, volume in volumes)
    trading = {"premiums": premiums, "expenses": -expenses}
    last = {"operational_and_default": single(own.other), "tax": -single(end.tax)}
    result = {
        **trading,
        "claims_and_reinsurance": single(own.underwriting) - premiums + expenses,
        "discount_on_new_claims": single(own.discounting),
        "investments": single(own.investments),
        "unwinding_of_reserves": single(own.reserves - own.discounting),
        **last,
        "dividends": -single(end.dividends),
        "risk_margin": margin_released,
    }
    cash = {
        **trading,
        "new_claims_and_reinsurance": single(own.new_business_cash) - premiums + expenses,
        "opening_provisions": -single(own.payments),
        **last,
        "dividends": -single(end.dividends) - (course.declared_dividends if year == 1 else 0.0),
    }
    return _without_negative_zeros(result), _without_negative_zeros(cash)
