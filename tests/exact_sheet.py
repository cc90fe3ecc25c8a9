"""A balance sheet's measures and contributions by FFT, with no sampling. It shares no code with solvcap.

It takes cash, stocks, undiscounted reserves, any treaties of which at most one layer a line has yearly terms, and a
Gaussian or t copula with one common factor. Given that factor the components are independent, so their transforms
multiply, and a component's part of each loss is E[X; L = x] = (x p_X) * p_others.
"""

import numpy as np
from scipy import fft, special, stats

from tests.plain_simulator import frozen

REMOTE = 1e-13  # a smaller probability is lost in the transform's rounding
PARTS_A_STEP = 8  # a claim is cut finer than the grid, since its density may jump


def exact_figures(portfolio, step, size, is_lattice=False):
    """{(measure's index, component or None): (value, error)}, on `size` amounts that are `step` apart.

    Unless all amounts lie on the grid, its error falls with the step's square: a grid twice as coarse shows it, and
    Richardson's extrapolation takes it off.
    """
    fine = _figures(portfolio, Grid(step, size), is_lattice)
    coarse = fine if is_lattice else _figures(portfolio, Grid(2 * step, size // 2), is_lattice)
    errors = {key: (fine[key] - coarse[key]) / 3 for key in fine}
    return {key: (float(fine[key] + error), float(abs(error) + 1e-6 * step)) for key, error in errors.items()}


class Grid:
    def __init__(self, step, size):
        self.step, self.size, self.amounts = step, size, step * np.arange(size)
        self.edges = self.amounts + step / 2

    def spread(self, amounts, masses):
        """Each mass is split between the two nearest amounts, which keeps the mean."""
        position = np.clip(np.round(amounts / self.step, 9), 0, self.size - 2)
        below = position.astype(int)
        above = masses * (position - below)
        return np.bincount(below, masses - above, self.size) + np.bincount(below + 1, above, self.size)

    def transform(self, amounts, masses):
        return fft.rfft(self.spread(amounts, masses))


class OneFactor:
    """Quadrature over the common factor and a t copula's scale. Correlations must be products of loadings."""

    def __init__(self, dependence):
        pairs = {(a, b): rho for a, b, rho in dependence.get("correlations", [])}
        pairs |= {(b, a): rho for (a, b), rho in pairs.items()}
        self.df, self.loadings, self.nodes = dependence.get("df"), {}, [(0.0, 1.0, 1.0)]
        if not pairs:
            return
        first, second, third, *rest = dict.fromkeys(a for a, _ in pairs)
        lead = np.sqrt(pairs[first, second] * pairs[first, third] / pairs[second, third])
        self.loadings = {first: lead} | {name: pairs[first, name] / lead for name in (second, third, *rest)}
        assert all(np.isclose(self.loadings[a] * self.loadings[b], rho) for (a, b), rho in pairs.items())
        factors, scores = np.arange(-7, 7.1, 0.5), np.arange(-6, 6.1, 0.75) if self.df else np.zeros(1)
        scales = np.sqrt(stats.chi2.ppf(special.ndtr(scores), self.df) / self.df) if self.df else np.ones(1)
        weights = np.outer(stats.norm.pdf(factors), stats.norm.pdf(scores))
        weights /= weights.sum()
        self.nodes = [(factors[i], scales[j], weights[i, j]) for i, j in np.argwhere(weights > 1e-11)]

    def masses(self, driver, survival, sign=1):
        """From a node to the probabilities of the cells whose upper ends have these survival probabilities."""
        if driver not in self.loadings:
            fixed = -np.diff(survival, prepend=1)
            return lambda factor, scale: fixed
        loading, live = sign * self.loadings[driver], (survival > REMOTE) & (survival < 1 - REMOTE)
        ends = stats.t.isf(survival[live], self.df) if self.df else -special.ndtri(survival[live])

        def given(factor, scale):
            tail = np.round(survival)
            tail[live] = special.ndtr((loading * factor - ends * scale) / np.sqrt(1 - loading**2))
            return -np.diff(tail, prepend=1)

        return given


def _components(portfolio, grid, copula):
    """Each one's name, a constant, and a function from a node to the probabilities of the rest on the grid."""
    nothing = grid.spread(np.zeros(1), np.ones(1))
    for asset in portfolio["assets"]:
        if asset["type"] == "cash":
            yield asset["name"], -asset["value"] * asset["rate"], lambda *node: nothing
            continue
        sigma = asset["volatility"]
        worth = stats.lognorm(sigma, scale=asset["value"] * np.exp(asset["drift"] - sigma**2 / 2))
        most = worth.isf(1e-9)
        yield asset["name"], asset["value"] - most, copula.masses(asset["name"], worth.cdf(most - grid.edges), -1)
    for line in portfolio["lines"]:
        yield f"{line['name']}.underwriting", *_underwriting(line, grid, copula)
        if reserve := line.get("reserve"):
            name, cost = f"{line['name']}.reserve", {"distribution": "lognormal", "mean": reserve["value"]}
            yield name, -reserve["value"], copula.masses(name, frozen(cost | reserve).sf(grid.edges))


def _underwriting(line, grid, copula):
    treaties = line.get("reinsurance", [])
    layers, shares, stops = ([t for t in treaties if t["type"] == kind] for kind in ("xl", "quota_share", "stop_loss"))
    constant = line.get("expenses", 0) - line["premium"] + sum(t.get("premium", 0) for t in treaties)
    net = grid.amounts
    for treaty in shares:
        net = net * (1 - treaty["share"])
        subject = line["premium"] - sum(layer["premium"] for layer in layers)
        constant += treaty["share"] * subject * (1 - treaty["commission"])
    net = net - sum(_within(treaty, net) for treaty in stops)
    frequency = frozen(line["frequency"])
    counts = np.arange(frequency.isf(REMOTE / 100) + 1)
    count_masses = copula.masses(f"{line['name']}.frequency", frequency.sf(counts))
    # Further premiums are added to the claims here, so no later treaty may act on them.
    assert not (shares or stops) or not any(any(layer.get("reinstatements", [])) for layer in layers)
    by_count = _by_count(line["severity"], layers, len(counts), grid)
    attritional = None
    if "attritional" in line:
        attritional = copula.masses(f"{line['name']}.attritional", frozen(line["attritional"]).sf(grid.edges))

    def given(*node):
        total = count_masses(*node) @ by_count
        masses = fft.irfft(total * fft.rfft(attritional(*node)) if attritional else total)
        return grid.spread(net, masses) if shares or stops else masses

    return constant, given


def _within(layer, amounts):
    return np.clip(amounts - layer["retention"], 0, layer["limit"])


def _claim(severity, grid):
    if severity["distribution"] == "empirical":
        return np.array(severity["values"], dtype=float), np.array(severity["probabilities"], dtype=float)
    edges = np.linspace(0, severity["cap"], round(severity["cap"] / grid.step) * PARTS_A_STEP + 1)
    survival = frozen(severity).sf(edges)
    return np.append((edges[1:] + edges[:-1]) / 2, severity["cap"]), np.append(-np.diff(survival), survival[-1])


def _by_count(severity, layers, counts, grid):
    """The transform of the net total of 0, 1, 2... claims.

    Given how many claims end below, in and above a layer with yearly terms, its total is independent of all else.
    """
    amounts, masses = _claim(severity, grid)
    kept = amounts - sum(_within(layer, amounts) for layer in layers)
    yearly = [layer for layer in layers if {"reinstatements", "aggregate_deductible"} & {*layer}]
    if not yearly:
        return _powers(grid.transform(kept, masses), counts)
    [layer] = yearly
    inside = _within(layer, amounts)
    kinds = inside == 0, (inside > 0) & (inside < layer["limit"]), inside == layer["limit"]
    below, partly, fully = (_powers(grid.transform(kept, masses * kind), counts) for kind in kinds)
    sums = fft.irfft(_powers(grid.transform(inside, masses * kinds[1]) / (partly[1, 0].real or 1), counts))
    reaching = np.zeros_like(below)
    for some, full in np.ndindex(counts, counts):
        if some + full < counts and special.comb(counts, some + full) * abs(partly[some, 0] * fully[full, 0]) > 1e-18:
            cost = grid.transform(_cost(layer, grid.amounts + full * layer["limit"]), sums[some])
            reaching[some + full] += special.comb(some + full, full) * partly[some] * fully[full] * cost
    return np.array([special.comb(n, np.arange(n + 1)) @ (reaching[: n + 1] * below[n::-1]) for n in range(counts)])


def _cost(layer, total):
    """What is not recovered of a year's total in the layer, and the further premiums."""
    recovered, limit = np.maximum(total - layer.get("aggregate_deductible", 0), 0), layer["limit"]
    rates = layer.get("reinstatements")
    if rates is None:
        return total - recovered
    premiums = sum(rate * layer["premium"] * np.clip(recovered / limit - k, 0, 1) for k, rate in enumerate(rates))
    return total - np.minimum(recovered, limit * (len(rates) + 1)) + premiums


def _powers(transform, count):
    return np.cumprod([np.ones_like(transform), *[transform] * (max(count, 2) - 1)], axis=0)


def _figures(portfolio, grid, is_lattice):
    copula = OneFactor(portfolio.get("dependence", {}))
    names, constants, parts = zip(*_components(portfolio, grid, copula), strict=True)
    total, moments = 0, 0
    for *node, weight in copula.nodes:
        masses = np.array([part(*node) for part in parts])
        own, one = fft.rfft(masses), np.ones((1, grid.size // 2 + 1))
        before, after = np.cumprod([*one, *own], axis=0), np.cumprod([*one, *own[:0:-1]], axis=0)[::-1]
        total = total + weight * before[-1]
        moments = moments + weight * before[:-1] * after * fft.rfft(masses * grid.amounts)
    masses, moments = fft.irfft(total), fft.irfft(moments)
    above = np.cumsum(masses[::-1])[::-1] - masses
    assert above[-grid.size // 20] < 1e-7, "the grid is too short"
    figures = {}
    for index, measure in enumerate(portfolio["measures"]):
        value, means = _read(measure, grid, masses, above, moments, is_lattice)
        figures[index, None] = value + sum(constants)
        figures |= {(index, name): mean + shift for name, mean, shift in zip(names, means, constants, strict=False)}
    return figures


def _read(measure, grid, masses, above, moments, is_lattice):
    """A measure, and for VaR and ES each component's mean under it. Off a lattice, a mass fills its cell evenly."""
    alpha = 1 - measure["level"]
    cell = int(np.argmax(above <= alpha))
    share = (alpha - above[cell]) / masses[cell]
    offset = 0 if is_lattice else 0.5 - share
    if measure["type"] == "var":
        beside = cell + int(np.sign(offset))
        means = (1 - abs(offset)) * moments[:, cell] / masses[cell] + abs(offset) * moments[:, beside] / masses[beside]
        return grid.amounts[cell] + offset * grid.step, means
    if measure["type"] == "es":
        means = (moments[:, cell + 1 :].sum(axis=1) + share * moments[:, cell]) / alpha
        return means.sum(), means
    distorted = np.minimum(np.where(above > REMOTE, above, 0) / alpha, 1) ** measure["gamma"]
    return grid.step * distorted.sum(), ()
