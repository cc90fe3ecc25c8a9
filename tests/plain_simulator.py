"""The balance sheet, claim by claim, straight from its definition. It shares no code with solvcap."""

import numpy as np
from scipy import stats


def frozen(spec):
    kind = spec["distribution"]
    if kind == "poisson":
        return stats.poisson(spec["mean"])
    if kind == "negative_binomial":
        p = spec["mean"] / spec["variance"]
        return stats.nbinom(spec["mean"] * p / (1 - p), p)
    if kind == "binomial":
        return stats.binom(spec["n"], spec["p"])
    if kind == "gamma":
        return stats.gamma(spec["cv"] ** -2, scale=spec["mean"] * spec["cv"] ** 2)
    if kind == "lognormal":
        return stats.lognorm(np.sqrt(np.log(1 + spec["cv"] ** 2)), scale=spec["mean"] / np.sqrt(1 + spec["cv"] ** 2))
    assert kind == "pareto"
    return stats.pareto(spec["alpha"], scale=spec["minimum"])


class Drivers(dict):
    def __init__(self, dependence, years, rng):
        self.years, self.rng = years, rng
        names = sorted({name for triple in dependence.get("correlations", []) for name in triple[:2]})
        if names:
            matrix = np.eye(len(names))
            for a, b, rho in dependence["correlations"]:
                matrix[names.index(a), names.index(b)] = matrix[names.index(b), names.index(a)] = rho
            scores = rng.multivariate_normal(np.zeros(len(names)), matrix, years).T
            if df := dependence.get("df"):
                scores = stats.norm.ppf(stats.t.cdf(scores / np.sqrt(rng.chisquare(df, years) / df), df))
            self.update(zip(names, scores, strict=True))

    def __missing__(self, name):
        return self.setdefault(name, self.rng.standard_normal(self.years))


def growth(payments, spread, market, z):
    def discount(t):
        return (1 + np.interp(t, list(market["curve"]), list(market["curve"].values()))) ** -t

    def shock(size, driver):
        return np.exp(-size * z[driver] - size**2 / 2)

    today = horizon = 0
    for t, payment in enumerate(payments):
        worth = discount(t + 1) / discount(1) * shock(t * market["rate_volatility"], "rates")
        worth = worth * shock(t * market["slope_volatility"] * np.exp(-t / 5), "slope")
        if spread:
            worth = worth * np.exp(-t * spread) * shock(t * market["spread_volatility"], "spreads")
        today += payment * discount(t + 1) * np.exp(-(t + 1) * spread)
        horizon += payment * worth
    return horizon / today


def asset_growth(asset, market, z):
    if asset["type"] == "cash":
        return np.full(z.years, 1 + asset["rate"])
    if asset["type"] != "bond":
        return np.exp(asset["drift"] - asset["volatility"] ** 2 / 2 + asset["volatility"] * z[asset["name"]])
    payments = [asset["coupon"]] * (asset["maturity"] - 1) + [1 + asset["coupon"]]
    result = growth(payments, asset.get("spread", 0), market, z)
    if pool := asset.get("pool_default"):
        shifted = stats.norm.ppf(pool["probability"]) + np.sqrt(pool["correlation"]) * z["defaults"]
        result = result * (1 - (1 - pool["recovery"]) * stats.norm.cdf(shifted / np.sqrt(1 - pool["correlation"])))
    return result


def underwriting(line, z):
    frequency = frozen(line["frequency"])
    steps = frequency.cdf(np.arange(frequency.isf(1e-12)))
    year = np.repeat(np.arange(z.years), np.searchsorted(steps, stats.norm.cdf(z[f"{line['name']}.frequency"])))
    claims = np.minimum(
        frozen(line["severity"]).rvs(len(year), random_state=z.rng), line["severity"].get("cap", np.inf)
    )
    net = np.bincount(year, claims, z.years)
    if "attritional" in line:
        net += frozen(line["attritional"]).ppf(stats.norm.cdf(z[f"{line['name']}.attritional"]))
    cost, subject_premium = 0, line["premium"]
    for treaty in sorted(
        line.get("reinsurance", []), key=lambda t: ["xl", "quota_share", "stop_loss"].index(t["type"])
    ):
        limit = np.inf if treaty.get("limit") == "unlimited" else treaty.get("limit")
        if treaty["type"] == "xl":
            recovery = np.bincount(year, np.clip(claims - treaty["retention"], 0, limit), z.years)
            recovery = np.maximum(recovery - treaty.get("aggregate_deductible", 0), 0)
            if "reinstatements" in treaty:
                recovery = np.minimum(recovery, limit * (len(treaty["reinstatements"]) + 1))
                for k, rate in enumerate(treaty["reinstatements"]):
                    cost += treaty["premium"] * rate * np.clip(recovery - k * limit, 0, limit) / limit
            net, cost, subject_premium = net - recovery, cost + treaty["premium"], subject_premium - treaty["premium"]
        elif treaty["type"] == "quota_share":
            net, cost = (
                net * (1 - treaty["share"]),
                cost + treaty["share"] * subject_premium * (1 - treaty["commission"]),
            )
        else:
            net, cost = net - np.clip(net - treaty["retention"], 0, limit), cost + treaty["premium"]
    return net + cost + line["expenses"] - line["premium"]


def simulate(portfolio, years, rng):
    """Each component's loss in each year."""
    z, market = Drivers(portfolio.get("dependence", {}), years, rng), portfolio.get("market")
    losses = {asset["name"]: asset["value"] * (1 - asset_growth(asset, market, z)) for asset in portfolio["assets"]}
    for line in portfolio["lines"]:
        losses[f"{line['name']}.underwriting"] = underwriting(line, z)
        if reserve := line.get("reserve"):
            sigma = np.sqrt(np.log(1 + reserve["cv"] ** 2))
            change = np.exp(sigma * z[f"{line['name']}.reserve"] - sigma**2 / 2) * growth(
                reserve["payout"], 0, market, z
            )
            losses[f"{line['name']}.reserve"] = reserve["value"] * (change - 1)
    return losses
