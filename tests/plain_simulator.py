"""The balance sheet, claim by claim, straight from its definition. It shares no code with solvcap."""

import numpy as np
import pandas as pd
from scipy import stats

DEFAULT_PROBABILITIES = {"AAA": 0.00002, "AA": 0.0001, "A": 0.0005, "BBB": 0.0024, "BB": 0.012, "B": 0.042}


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
        triples = [
            (a, b, table["values"][i][j])
            for table in dependence.get("matrices", [])
            for i, a in enumerate(table["drivers"])
            for j, b in enumerate(table["drivers"][:i])
        ] + dependence.get("correlations", [])
        names = sorted({name for triple in triples for name in triple[:2]})
        if names:
            matrix = np.eye(len(names))
            for a, b, rho in triples:
                matrix[names.index(a), names.index(b)] = matrix[names.index(b), names.index(a)] = rho
            scores = rng.multivariate_normal(np.zeros(len(names)), matrix, years).T
            if df := dependence.get("df"):
                scores = stats.norm.ppf(stats.t.cdf(scores / np.sqrt(rng.chisquare(df, years) / df), df))
            self.update(zip(names, scores, strict=True))

    def __missing__(self, name):
        return self.setdefault(name, self.rng.standard_normal(self.years))


def lognormal(sigma, driver, z):
    return np.exp(sigma * z[driver] - sigma**2 / 2) if sigma else np.ones(z.years)


def exchange_rate(position, market, z):
    name = position.get("currency")
    return lognormal(market["currencies"][name]["volatility"] if name else 0, name, z)


def growth(payments, spread, market, z, inflation=0):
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
        horizon += payment * worth * lognormal((t + 1) * inflation, "inflation", z)
    return horizon / today


def asset_growth(asset, market, z):
    if asset["type"] in ("cash", "receivable", "other"):
        return np.full(z.years, 1 + asset.get("rate", 0))
    if asset["type"] != "bond":
        return np.exp(asset["drift"] - asset["volatility"] ** 2 / 2 + asset["volatility"] * z[asset["name"]])
    payments = [asset["coupon"]] * (asset["maturity"] - 1) + [1 + asset["coupon"]]
    market = market | {"spread_volatility": asset.get("spread_volatility", market["spread_volatility"])}
    result = growth(payments, asset.get("spread", 0), market, z)
    if pool := asset.get("pool_default"):
        shifted = stats.norm.ppf(pool["probability"]) + np.sqrt(pool["correlation"]) * z["defaults"]
        result = result * (1 - (1 - pool["recovery"]) * stats.norm.cdf(shifted / np.sqrt(1 - pool["correlation"])))
    return result


def of_premium(amount, line):
    return float(amount[:-1]) / 100 * line["premium"] if isinstance(amount, str) else amount


def provision_of(line):
    provision = line.get("premium_provision", 0)
    return provision if isinstance(provision, dict) else {"value": provision}


def single_claims(source, driver, z):
    """The year and the amount of each."""
    if "frequency" not in source:
        return np.empty(0, dtype=int), np.empty(0)
    frequency = frozen(source["frequency"])
    steps = frequency.cdf(np.arange(frequency.isf(1e-12)))
    year = np.repeat(np.arange(z.years), np.searchsorted(steps, stats.norm.cdf(z[driver])))
    amounts = frozen(source["severity"]).rvs(len(year), random_state=z.rng)
    return year, np.minimum(amounts, source["severity"].get("cap", np.inf))


def occurrences(lines, z):
    """The year of each, and its loss to each line with a table: columns id, rate, loss, sdi, sdc and exposure."""
    tables = {line["name"]: pd.read_csv(line["events"], index_col="id") for line in lines if "events" in line}
    if not tables:
        return np.empty(0, dtype=int), {}
    rates = pd.concat([table["rate"] for table in tables.values()]).groupby(level=0).first()
    year = np.repeat(np.arange(z.years), z.rng.poisson(rates.sum(), z.years))
    ids, shared = z.rng.choice(rates.index, len(year), p=rates / rates.sum()), z.rng.standard_normal(len(year))
    losses = {}
    for name, table in tables.items():
        losses[name] = np.zeros(len(year))
        for event in table.itertuples():
            rows, sd = np.flatnonzero(ids == event.Index), event.sdi + event.sdc
            size = event.loss * (event.exposure - event.loss) / sd**2 - 1
            a, b = size * event.loss / event.exposure, size * (1 - event.loss / event.exposure)
            # Sorted draws, dealt out by the rank of a score that the lines partly share.
            scores = event.sdc * shared[rows] + event.sdi * z.rng.standard_normal(len(rows))
            losses[name][rows[np.argsort(scores)]] = event.exposure * np.sort(z.rng.beta(a, b, len(rows)))
    return year, losses


def part(whole, amounts):
    return np.divide(amounts, whole, out=np.zeros_like(amounts), where=whole != 0)


def layer(treaty, amounts, year, years, first_event=0):
    """What it recovers of each amount, its up-front premium, and each year's further premium."""
    if "per" in treaty:
        amounts = amounts * ((np.arange(len(amounts)) >= first_event) == (treaty["per"] == "event"))
    limit = np.inf if treaty["limit"] == "unlimited" else treaty["limit"]
    each = np.clip(amounts - treaty["retention"], 0, limit)
    in_layer = np.bincount(year, each, years)
    recovery, reinstated = np.maximum(in_layer - treaty.get("aggregate_deductible", 0), 0), np.zeros(years)
    if "reinstatements" in treaty:
        recovery = np.minimum(recovery, limit * (len(treaty["reinstatements"]) + 1))
        for k, rate in enumerate(treaty["reinstatements"]):
            reinstated += rate * np.clip(recovery - k * limit, 0, limit) / limit
    premium = treaty["premium"]
    if isinstance(premium, dict) and "loading" in premium:
        premium = (1 + premium["loading"]) * recovery.mean() / (1 + reinstated.mean())
    elif isinstance(premium, dict):
        weights = np.diff(stats.norm.cdf(stats.norm.ppf(np.linspace(0, 1, years + 1)) + premium["measure"]["shift"]))
        premium = weights @ -np.sort(-recovery) / (1 + reinstated.mean())
    return each * part(in_layer, recovery)[year], premium, premium * reinstated


class Book:
    """One line's year. `claims` are its single claims, and last its part of each occurrence."""

    def __init__(self, line, events, inflation, z):
        name, self.years = line["name"], z.years
        self.year, self.claims = single_claims(line, f"{name}.frequency", z)
        self.own = len(self.year)
        self.year = np.append(self.year, events[0])
        self.claims = np.append(self.claims, events[1].get(name, np.zeros(len(events[0]))))
        prices = lognormal(inflation, "inflation", z)
        sizes = lognormal(np.sqrt(np.log(1 + line.get("severity_uncertainty", 0) ** 2)), f"{name}.severity", z)
        self.claims, self.rest = self.claims * (prices * sizes)[self.year], np.zeros(z.years)
        if attritional := line.get("attritional"):
            amount = frozen(attritional | {"mean": of_premium(attritional["mean"], line)})
            self.rest = prices * amount.ppf(stats.norm.cdf(z[f"{name}.attritional"]))
        self.gross = self.net
        self.loss = self.reinsured(line) + of_premium(line["expenses"], line) - line["premium"]

    @property
    def net(self):
        return np.bincount(self.year, self.claims, self.years) + self.rest

    def keep(self, share):
        self.claims, self.rest = self.claims * share[self.year], self.rest * share

    def tower(self, treaties):
        terms = [layer(treaty, self.claims, self.year, self.years, self.own) for treaty in treaties]
        self.claims = self.claims - sum(term[0] for term in terms)
        return sum(term[1] for term in terms), sum(term[2] for term in terms)

    def reinsured(self, line):
        def treaties(kind, basis="gross"):
            return [t for t in line.get("reinsurance", []) if (t["type"], t.get("basis", "gross")) == (kind, basis)]

        up_front, further = self.tower(treaties("xl"))
        cost = up_front + further
        for treaty in treaties("quota_share"):
            cost = cost + treaty["share"] * ((line["premium"] - up_front) * (1 - treaty["commission"]) - further)
            self.keep(np.full(self.years, 1 - treaty["share"]))
        cost = cost + sum(self.tower(treaties("xl", "net")))
        for treaty in treaties("stop_loss"):
            recovery, premium, _ = layer(treaty, self.net, np.arange(self.years), self.years)
            self.keep(1 - part(self.net, recovery))
            cost = cost + premium
        return self.net + cost


def shared_treaty(treaty, books, event_years, years):
    """Its result. What it recovers comes off the books."""
    if treaty["type"] == "stop_loss":
        net = sum(book.net for book in books)
        recovery, premium, _ = layer(treaty, net, np.arange(years), years)
        for book in books:
            book.keep(1 - part(net, recovery))
        return premium - recovery
    amounts = np.concatenate([*(b.claims[: b.own] for b in books), sum(b.claims[b.own :] for b in books)])
    year = np.concatenate([*(book.year[: book.own] for book in books), event_years])
    recoveries, premium, further = layer(treaty, amounts, year, years, sum(book.own for book in books))
    *own_shares, event_shares = np.split(part(amounts, recoveries), np.cumsum([book.own for book in books]))
    for book, shares in zip(books, own_shares, strict=True):
        book.claims = book.claims * (1 - np.append(shares, event_shares))
    return premium + further - np.bincount(year, recoveries, years)


def unpaid_share(reinsurers, z):
    share = np.zeros(z.years)
    for reinsurer in reinsurers:
        distress = 0.5 * z["defaults"] + 0.75**0.5 * z.rng.standard_normal(z.years)
        has_failed = distress > stats.norm.isf(DEFAULT_PROBABILITIES[reinsurer["rating"]])
        share += has_failed * reinsurer["share"] * (1 - reinsurer.get("recovery", 0.5))
    return share


def simulate(portfolio, years, rng):
    """Each component's loss in each year. Treaties over several lines must be listed with their layers first."""
    z, market, losses = Drivers(portfolio.get("dependence", {}), years, rng), portfolio.get("market", {}), {}
    for asset in portfolio["assets"]:
        if asset["type"] not in ("receivable", "other") or "currency" in asset:
            change = asset_growth(asset, market, z) * exchange_rate(asset, market, z)
            losses[asset["name"]] = asset["value"] * (1 - change)
    events, books = occurrences(portfolio["lines"], z), {}
    for line in portfolio["lines"]:
        name, inflation = line["name"], line.get("inflation_sensitivity", 1) * market.get("inflation_volatility", 0)
        books[name] = Book(line, events, inflation, z)
        losses[f"{name}.underwriting"] = books[name].loss
        if reserve := line.get("reserve"):
            change = lognormal(np.sqrt(np.log(1 + reserve["cv"] ** 2)), f"{name}.reserve", z)
            change = change * growth(reserve["payout"], 0, market, z, inflation) * exchange_rate(line, market, z)
            losses[f"{name}.reserve"] = reserve["value"] * (change - 1)
        if provision := provision_of(line)["value"]:
            losses[f"{name}.premium_provision"] = provision * (growth(reserve["payout"], 0, market, z) - 1)
    for treaty in portfolio.get("reinsurance", []):
        covered = [books[name] for name in treaty.get("lines", books)]
        losses[f"reinsurance.{treaty['name']}"] = shared_treaty(treaty, covered, events[0], years)
    if "reinsurers" in portfolio:
        owed = sum(book.gross - book.net for book in books.values())
        provisions = (own for line in portfolio["lines"] for own in (line.get("reserve", {}), provision_of(line)))
        owed += sum(own.get("recoverable", 0) for own in provisions)
        losses["reinsurer default"] = unpaid_share(portfolio["reinsurers"], z) * owed
    if "operational" in portfolio:
        losses["operational"] = np.bincount(*single_claims(portfolio["operational"], "operational.frequency", z), years)
    return losses
