"""A made-up with-profits fund, whose guarantee is valued by nested simulation.

Each year the policies are credited the larger of a guaranteed rate and a share of the fund's return. In every scenario
for the coming year, `loss` values the remaining years by an inner simulation. `closed_form` is its exact twin.
"""

import zlib

import numpy as np
import pandas as pd
from scipy.special import ndtr

ASSETS, ACCOUNT = 1400.0, 1000.0
GUARANTEE, PARTICIPATION, YEARS_LEFT = 0.01, 0.6, 10
RATE, VOLATILITY = 0.025, 0.07
INNER_PAIRS = 40_000


def simulated_value(rate, volatility):
    """Of one unit of account, from antithetic risk-neutral paths. The seed makes it a function of the scenario."""
    rng = np.random.default_rng(zlib.crc32(np.array([rate, volatility]).tobytes()))
    accounts = np.ones(2 * INNER_PAIRS)
    for _ in range(YEARS_LEFT):
        shocks = volatility * rng.standard_normal(INNER_PAIRS)
        returns = np.expm1(rate - volatility**2 / 2 + np.append(shocks, -shocks))
        accounts *= 1 + np.maximum(GUARANTEE, PARTICIPATION * returns)
    return np.exp(-rate * YEARS_LEFT) * accounts.mean()


def exact_value(rate, volatility, years=YEARS_LEFT):
    """Years are independent, and each is a bond plus a call on the fund."""
    strike = 1 + GUARANTEE / PARTICIPATION
    upper = (rate - np.log(strike)) / volatility + volatility / 2
    call = ndtr(upper) - strike * np.exp(-rate) * ndtr(upper - volatility)
    return ((1 + GUARANTEE) * np.exp(-rate) + PARTICIPATION * call) ** years


def _components(scenarios, value):
    fund_return = np.expm1(scenarios["fund"])
    account = ACCOUNT * (1 + np.maximum(GUARANTEE, PARTICIPATION * fund_return))
    values = [
        value(rate, volatility) for rate, volatility in zip(scenarios["rate"], scenarios["volatility"], strict=True)
    ]
    today = ACCOUNT * exact_value(RATE, VOLATILITY, YEARS_LEFT + 1)
    return pd.DataFrame({"Fund": -ASSETS * fund_return, "Policies": account * values - today})


def loss(scenarios):
    return _components(scenarios, simulated_value)


def closed_form(scenarios):
    return _components(scenarios, exact_value)
