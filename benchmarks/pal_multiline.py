"""portfolios/multiline.yaml in the Proteus Actuarial Library, for peer_models.py. It does not import solvcap."""

import numpy as np
from pal import contracts, copulas, distributions
from pal.frequency_severity import FreqSevSims

RATE = 1.025
CORRELATIONS = {
    ("equities", "real estate"): 0.5,
    ("equities", "spreads"): -0.55,
    ("real estate", "spreads"): -0.3,
    ("equities", "rates"): 0.15,
    ("motor reserve", "liability reserve"): 0.5,
    ("motor", "motor reserve"): 0.4,
    ("motor", "property"): 0.25,
    ("motor", "liability reserve"): 0.2,
    ("liability", "liability reserve"): 0.35,
}


def uniforms():
    names = sorted({name for pair in CORRELATIONS for name in pair})
    matrix = np.eye(len(names))
    for (a, b), rho in CORRELATIONS.items():
        matrix[names.index(a), names.index(b)] = matrix[names.index(b), names.index(a)] = rho
    drivers = dict(zip(names, copulas.StudentsTCopula(matrix, 6).generate(), strict=True))
    return drivers | {name: distributions.Uniform(0, 1).generate() for name in ("slope", "property reserve")}


def lognormal(mean, cv):
    sigma = np.sqrt(np.log1p(cv**2))
    return distributions.LogNormal(np.log(mean) - sigma**2 / 2, sigma)


def counts(mean, variance):
    return distributions.NegBinomial(mean**2 / (variance - mean), mean / variance).generate().values


def in_order_of(uniform, numbers):
    """A count's `invcdf` in PAL is no quantile, so drawn counts are put in the copula's order."""
    ordered = np.empty_like(numbers)
    ordered[np.argsort(uniform.values)] = np.sort(numbers)
    return ordered


def claims(numbers, severity, cap):
    years = np.repeat(np.arange(len(numbers)), numbers.astype(int))
    return np.minimum(FreqSevSims(years, severity.generate(len(years)).values, len(numbers)), cap)


def net_cost(gross, *layers):
    total = gross.aggregate().values
    for retention, limit, premium, reinstatements in layers:
        layer = contracts.XoL("", limit, retention, premium, [1] * reinstatements, limit * (1 + reinstatements))
        result = layer.apply(gross)
        total = total + premium + result.reinstatement_premium.values - result.recoveries.aggregate().values
    return total


def growth(payments, z, spread=0):
    today = horizon = 0
    for t, payment in enumerate(payments):
        sizes = t * np.array([0.008, 0.005 * np.exp(-t / 5), 0.005 if spread else 0])
        shocks = sizes[0] * z["rates"] + sizes[1] * z["slope"] + sizes[2] * z["spreads"]
        worth = payment * (RATE * np.exp(spread)) ** -t
        today += worth / (RATE * np.exp(spread))
        horizon = horizon + worth * np.exp(-shocks - sizes @ sizes / 2)
    return horizon / today


def loss():
    u = uniforms()
    markets = ("equities", "real estate", "rates", "slope", "spreads")
    z = {name: distributions.Normal(0, 1).invcdf(u[name]).values for name in markets}
    total = 140 * (1 - np.exp(0.06 - 0.2**2 / 2 + 0.2 * z["equities"])) - 70 * 0.02
    total += 80 * (1 - np.exp(0.04 - 0.11**2 / 2 + 0.11 * z["real estate"]))
    total += 480 * (1 - growth([0.02] * 7 + [1.02], z)) + 290 * (1 - growth([0.035] * 4 + [1.035], z, 0.012))
    for name, value, cv, payout in (
        ("motor reserve", 340, 0.06, [0.35, 0.25, 0.15, 0.1, 0.08, 0.07]),
        ("property reserve", 70, 0.1, [0.8, 0.2]),
        ("liability reserve", 230, 0.11, [0.15] * 4 + [0.1] * 4),
    ):
        total += value * (lognormal(1, cv).invcdf(u[name]).values * growth(payout, z) - 1)
    motor = claims(counts(8, 14), distributions.Pareto(2.2, 1), 100)
    total += lognormal(190, 0.07).invcdf(u["motor"]).values + net_cost(motor, (5, 20, 1, 2)) + 75 - 300
    fires = claims(distributions.Poisson(1.2).generate().values, distributions.Pareto(1.3, 6), 500)
    total += distributions.Gamma(100, 0.95).invcdf(u["property"]).values + 55 - 200
    total += net_cost(fires, (25, 75, 6, 1), (100, 200, 4, 1))
    liability = claims(in_order_of(u["liability"], counts(60, 130)), lognormal(1.2, 2.5), 50)
    return total + 0.75 * net_cost(liability) + 0.25 * 110 * (1 - 0.25) + 28 - 110
