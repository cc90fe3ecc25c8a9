"""A business plan, year by year, straight from the manual. It shares no code with solvcap."""

import numpy as np
from scipy import stats

from tests import plain_simulator as one_year

HORIZON, LONGEST_PAYOUT = 40, 12


def padded(shares):
    return np.pad(np.array(shares, dtype=float), (0, LONGEST_PAYOUT - len(shares)))


def expected_net_claims(portfolio, paths, rng):
    z, volatility = one_year.Drivers(portfolio["dependence"], paths, rng), portfolio["market"]["inflation_volatility"]
    no_events = (np.empty(0, dtype=int), {})
    return {
        line["name"]: one_year.Book(line, no_events, line.get("inflation_sensitivity", 1) * volatility, z).net.mean()
        for line in portfolio["lines"]
    }


def new_payments(line, usual, claims):
    """What a year's claims leave to pay: by their payout, or else what keeps the reserve level, up to all of them."""
    if "claims_payout" in line:
        return claims * padded(line["claims_payout"][1:]) + 0 * usual
    return (usual - np.pad(usual[:, 1:], ((0, 0), (0, 1)))) * np.minimum(claims / usual[:, :1], 1)


def scaled(line, volume):
    """The line at another volume: every amount in it, and in its treaties."""
    amounts = {"premium", "expenses", "retention", "limit", "aggregate_deductible", "mean", "minimum", "cap"}

    def times(item, key=None):
        if isinstance(item, dict):
            return {own: value if own == "frequency" else times(value, own) for own, value in item.items()}
        if isinstance(item, list):
            return [times(value) for value in item]
        return item * volume if key in amounts and not isinstance(item, str) else item

    return times(line)


class Market:
    """The logarithms of zero-coupon prices by maturity from 0, and the spread driver's sum of scores."""

    def __init__(self, terms, paths):
        self.terms, maturities = terms, np.arange(HORIZON + 1)
        spot = np.interp(maturities, list(terms["curve"]), list(terms["curve"].values()))
        self.logs, self.widening = np.tile(-maturities * np.log1p(spot), (paths, 1)), np.zeros(paths)

    def move(self, z):
        left = np.arange(self.logs.shape[1] - 1)
        sizes = {
            "rates": left * self.terms["rate_volatility"],
            "slope": left * np.exp(-left / 5) * self.terms["slope_volatility"],
        }
        self.logs = self.logs[:, 1:] - self.logs[:, 1:2]
        for driver, size in sizes.items():
            self.logs = self.logs - np.outer(z[driver], size) - size**2 / 2
        self.widening = self.widening + z["spreads"]

    def bond(self, asset, age):
        """Its price when it is new, or a year old with that year's coupon."""
        payments = np.array([asset["coupon"]] * (asset["maturity"] - 1) + [1 + asset["coupon"]])
        left = np.arange(1, len(payments) + 1) - age
        volatility = asset.get("spread_volatility", self.terms["spread_volatility"]) * ("spread" in asset)
        spread = asset.get("spread", 0) + volatility * self.widening
        return np.exp(self.logs[:, left] - np.outer(spread, left) - age * (left * volatility) ** 2 / 2) @ payments

    def worth(self, payments):
        """Of those due in a year, and later."""
        return (payments * np.exp(self.logs[:, 1 : payments.shape[1] + 1])).sum(axis=1)


def asset_growth(asset, opening_price, market, z):
    rate = one_year.exchange_rate(asset, market.terms, z)
    if asset["type"] != "bond":
        return one_year.asset_growth(asset, market.terms, z) * rate
    growth = market.bond(asset, 1) / opening_price * rate
    if pool := asset.get("pool_default"):
        shifted = stats.norm.ppf(pool["probability"]) + np.sqrt(pool["correlation"]) * z["defaults"]
        growth = growth * (1 - (1 - pool["recovery"]) * stats.norm.cdf(shifted / np.sqrt(1 - pool["correlation"])))
    return growth


def project(portfolio, capitals, claims, paths, rng):
    """Own funds and the cumulative loss at each year end, as if ruin stopped nothing.

    Dividends keep a multiple of `capitals`. Lines have no events and no premium provision. `claims` has each line's
    expected net claims.
    """
    plan, lines, assets = portfolio["plan"], portfolio["lines"], portfolio["assets"]
    market, total = Market(portfolio["market"], paths), sum(asset["value"] for asset in assets)
    usual = {}
    for line in lines:
        payout = np.tile(padded(line["reserve"]["payout"]), (paths, 1))
        usual[line["name"]] = payout * (line["reserve"]["value"] / market.worth(payout))[:, None]
    payments, invested, carried, lost = dict(usual), np.full(paths, float(total)), np.zeros(paths), np.zeros(paths)
    funds = invested - sum(map(market.worth, payments.values())) - portfolio["other_liabilities"]
    for year in range(plan["years"]):
        z, volume = one_year.Drivers(portfolio["dependence"], paths, rng), (1 + plan["growth"]) ** year
        prices = [market.bond(asset, 0) if asset["type"] == "bond" else 1 for asset in assets]
        recoverables = sum(
            line["reserve"].get("recoverable", 0) * market.worth(payments[line["name"]]) / line["reserve"]["value"]
            for line in lines
        )
        market.move(z)
        deferred = 0
        growth = sum(a["value"] / total * asset_growth(a, p, market, z) for a, p in zip(assets, prices, strict=True))
        invested, owed = invested + np.maximum(invested, 0) * (growth - 1), recoverables
        for line in lines:
            name, inflation = line["name"], line.get("inflation_sensitivity", 1) * market.terms["inflation_volatility"]
            book = one_year.Book(scaled(line, volume), (np.empty(0, dtype=int), {}), inflation, z)
            change = one_year.lognormal(np.sqrt(np.log(1 + line["reserve"]["cv"] ** 2)), f"{name}.reserve", z)
            change = change * one_year.exchange_rate(line, market.terms, z)
            inflated = [one_year.lognormal(t * inflation, "inflation", z) for t in range(1, usual[name].shape[1] + 1)]
            due = payments[name] * np.transpose(inflated) * change[:, None]
            later = np.pad(due[:, 1:], ((0, 0), (0, 1)))
            new = volume * new_payments(line, usual[name], claims[name])
            payments[name] = later + new
            if "claims_payout" in line:
                unpaid = volume * claims[name] * (1 - line["claims_payout"][0])
                deferred = deferred + (unpaid - market.worth(new)) * (year == 0)
            else:
                unpaid = market.worth(new)
            invested, owed = invested - book.loss - due[:, 0] + unpaid, owed + book.gross - book.net
        invested = invested - one_year.unpaid_share(portfolio["reinsurers"], z) * owed
        profit = (
            invested - sum(map(market.worth, payments.values())) - portfolio["other_liabilities"] - deferred - funds
        )
        tax, carried = plan["tax_rate"] * np.maximum(profit - carried, 0), np.maximum(carried - profit, 0)
        funds, lost = funds + profit - tax, lost - profit + tax
        room = funds - plan["dividends"]["above_ratio"] * capitals[year]
        dividends = np.maximum(np.minimum(plan["dividends"]["share"] * (profit - tax), room), 0)
        funds, invested = funds - dividends, invested - tax - dividends
        yield funds, lost
