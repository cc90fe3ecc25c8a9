"""Eight families of hard black boxes. Each draws a loss function, and states its distribution for `lattice`.

A family takes a random generator, the number of factors, and a variant from 0 to 2.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial, reduce
from operator import add, mul

import numpy as np
from scipy import optimize, special, stats

from benchmarks.honesty.lattice import SCORE_RANGE, Factor, Lattice, Tail, between_points

SPREAD = 10  # the standard deviation of an ordinary year, were its factors independent
ORDINARY_SHORTFALL = 2.7 * SPREAD


@dataclass(frozen=True, eq=False)
class Box:
    factors: list[Factor]
    loss: Callable  # of an (n, factors) array
    law: Callable  # of a Lattice, given its common score
    last_step: Callable = np.asarray  # a rising function of that loss, kept off the lattice so that its atoms are exact


def _distribution(rng, is_skewed):
    skewed = [stats.lognorm(rng.uniform(0.2, 0.6)), stats.gamma(rng.uniform(2, 6)), stats.gumbel_r(100, 15)]
    symmetric = [stats.norm(), stats.norm(0.03, 0.01), stats.t(rng.uniform(5, 9)), stats.uniform()]
    choices = skewed if is_skewed else skewed + symmetric
    return choices[rng.integers(len(choices))]


def _effect(distribution, slope, bend=0.0):
    mean, sd = distribution.mean(), distribution.std()
    return lambda x: slope * (x - mean) / sd + bend * (np.hypot(1, (x - mean) / sd) - 1)


def _ordinary(rng, count, spread=SPREAD, is_correlated=False, is_skewed=False, rising=0.7):
    """Factors with effects of unequal size, some of them curved. About a share `rising` of them raise the loss."""
    slopes = rng.lognormal(0, 0.5, count) * np.where(rng.random(count) < rising, 1, -1)
    factors = []
    for slope in slopes * spread / np.linalg.norm(slopes):
        distribution = _distribution(rng, is_skewed)
        bend = slope * rng.choice([0, rng.uniform(-0.5, 0.5)])
        factors.append(Factor(distribution, rng.uniform(0.3, 0.75) * is_correlated, _effect(distribution, slope, bend)))
    return factors


def _sum(factors, x, start=0):
    """The total effect of factors that stand in the columns from `start` on."""
    return sum(factor.effect(x[:, start + k]) for k, factor in enumerate(factors))


def _tail_of_sum(factors):
    lattice = Lattice(coarseness=3)
    return Tail(*lattice.atoms(lattice.averaged(lambda given: given.total(factors), factors)))


def _log_uniform(rng, low, high):
    return np.exp(rng.uniform(np.log(low), np.log(high)))


def _rare(rng):
    return 1 / _log_uniform(rng, 300, 5000)


def _size(rng, probability):
    """A jump that adds between a tenth and the whole of an ordinary ES 99%, and stands clear of the body."""
    return np.clip(rng.uniform(0.1, 1) * ORDINARY_SHORTFALL * 0.01 / probability, 4 * SPREAD, 45 * SPREAD)


def _thresholds(rng, factors, signs, probability):
    """Unequal scores, such that all factors lie beyond theirs, each on the side of its sign, with this probability."""
    depths = -special.ndtri(probability ** rng.dirichlet(np.full(len(factors), 8)))
    common = np.linspace(-8, 8, 161)
    weights = stats.norm.pdf(common) * (common[1] - common[0])

    def surplus(shift):
        sides = zip(factors, signs, depths + shift, strict=True)
        chances = [factor.chance_above(depth, sign * common) for factor, sign, depth in sides]
        return weights @ np.prod(chances, axis=0) - probability

    return signs * (depths + optimize.brentq(surplus, -4, 4))


def _beyond(score, sign):
    return (score, SCORE_RANGE) if sign > 0 else (-SCORE_RANGE, score)


def jump(inputs, rng, count, variant, **kind):
    """A fixed loss when each of the first factors passes its threshold. In variant 0 they have no other effect."""
    factors, probability = _ordinary(rng, count, **kind), _rare(rng)
    if variant == 0:
        factors = [replace(factor, effect=np.zeros_like) for factor in factors[:inputs]]
        factors += _ordinary(rng, count - inputs, **kind)
    triggers, signs, size = factors[:inputs], rng.choice([-1, 1], inputs), _size(rng, probability)
    scores = _thresholds(rng, triggers, signs, probability)
    thresholds = np.array([factor.at(score) for factor, score in zip(triggers, scores, strict=True)])

    def loss(x):
        return _sum(factors, x) + size * (signs * (x[:, :inputs] - thresholds) > 0).all(axis=1)

    def law(given):
        sides = zip(triggers, scores, signs, strict=True)
        struck = reduce(mul, (given.term(factor, scores=_beyond(score, sign)) for factor, score, sign in sides))
        return (given.total(triggers) - struck + struck * given.constant(size)) * given.total(factors[inputs:])

    return Box(factors, loss, law)


def correlated_jump(rng, count, variant):
    """Among correlated, skewed factors: a jump that needs two of them, or in variant 2 a sum of three."""
    if variant < 2:
        return jump(2, rng, count, variant, is_correlated=True, is_skewed=True)
    factors, probability = _ordinary(rng, count, is_correlated=True, is_skewed=True), _rare(rng)
    sign, size = rng.choice([-1, 1]), _size(rng, probability)
    threshold = between_points(_tail_of_sum(factors[:3]).quantile(probability if sign > 0 else 1 - probability))

    def with_jump(total):
        return total + size * (sign * (total - threshold) > 0)

    return Box(
        factors,
        lambda x: with_jump(_sum(factors[:3], x)) + _sum(factors[3:], x, 3),
        lambda given: given.mapped(given.total(factors[:3]), with_jump) * given.total(factors[3:]),
    )


def catastrophe_and_default(rng, count, variant):
    """A catastrophe is ceded above a retention, and the reinsurer may fail. In variant 2 the two are correlated."""
    rest, probability, sign = _ordinary(rng, count - 2, is_correlated=variant == 2), _rare(rng), rng.choice([-1, 1])
    severity = stats.lognorm(rng.uniform(1, 1.6)) if variant else stats.pareto(rng.uniform(1.2, 2))
    peril = Factor(severity, 0.5 * (variant == 2), np.zeros_like)
    credit = Factor(stats.norm() if variant else stats.uniform(), 0.5 * sign * (variant == 2), np.zeros_like)
    peril_score, credit_score = _thresholds(rng, [peril, credit], np.array([1, sign]), probability)
    limit, retention = _size(rng, probability), rng.uniform(0.3, 1) * SPREAD
    unpaid, threshold = rng.uniform(0.5, 1), credit.at(credit_score)
    scale = limit / peril.at(peril_score)  # so that, with that probability, a total loss meets a default

    def net(event, share_unpaid):
        gross = np.minimum(scale * event, retention + limit)
        return gross - (1 - share_unpaid) * np.maximum(gross - retention, 0)

    def law(given):
        default = given.term(credit, scores=_beyond(credit_score, sign)).mass
        paid, failed = (given.term(peril, partial(net, share_unpaid=share)) for share in (0, unpaid))
        return (paid.scaled(1 - default) + failed.scaled(default)) * given.total(rest)

    return Box(
        [peril, credit, *rest],
        lambda x: net(x[:, 0], unpaid * (sign * (x[:, 1] - threshold) > 0)) + _sum(rest, x, 2),
        law,
    )


def exhausted_cover(rng, count, variant):
    """A stop loss on a sum of lines: flat, then rising. Beside it stand other risks, but for variant 0."""
    covered = count if variant == 0 else count - max(count // 4, 1)
    lines = _ordinary(rng, covered, 2.5 * SPREAD, is_correlated=variant == 2, is_skewed=True, rising=1)
    attachment, exhaustion = _tail_of_sum(lines).quantile([rng.uniform(0.05, 0.3), _rare(rng)])

    def net(total):
        return np.minimum(total, attachment) + np.maximum(total - exhaustion, 0)

    if variant == 0:
        return Box(lines, partial(_sum, lines), lambda given: given.total(lines), net)
    rest = _ordinary(rng, count - covered, 0.2 * SPREAD)
    return Box(
        lines + rest,
        lambda x: net(_sum(lines, x)) + _sum(rest, x, covered),
        lambda given: given.mapped(given.total(lines), net) * given.total(rest),
    )


def separate_regions(rng, count, variant):
    """Books that each lose far out: on one side (variant 0), on both (1), or only the worst of them counts (2)."""
    sizes = [len(part) for part in np.array_split(range(count), rng.integers(2, min(count // 2, 5) + 1))]
    books, starts = [_ordinary(rng, size) for size in sizes], np.cumsum([0, *sizes[:-1]])

    def payoff(book):
        high, low = _tail_of_sum(book).quantile([_rare(rng), 1 - _rare(rng)])
        if variant == 2:
            return lambda total: ORDINARY_SHORTFALL * np.maximum(total / high, total / low)
        sides = np.ones(2) if variant else rng.permutation([0, 1])
        up, down = sides * rng.uniform(8, 20, 2)
        return lambda total: total / len(books) + up * np.maximum(total - high, 0) + down * np.maximum(low - total, 0)

    payoffs = [payoff(book) for book in books]

    def loss(x):
        parts = [pay(_sum(book, x, start)) for pay, book, start in zip(payoffs, books, starts, strict=True)]
        return np.max(parts, axis=0) if variant == 2 else np.sum(parts, axis=0)

    def law(given):
        parts = [given.mapped(given.total(book), pay) for pay, book in zip(payoffs, books, strict=True)]
        return reduce(given.larger if variant == 2 else mul, parts)

    return Box(reduce(add, books), loss, law)


def _pareto_tails(rng, count):
    perils = [stats.pareto(alpha) for alpha in rng.uniform(2.1, 3.5, count // 2)]
    factors = [Factor(peril, 0.0, partial(mul, rng.uniform(2, 6))) for peril in perils]
    factors += _ordinary(rng, count - len(perils))
    return Box(factors, partial(_sum, factors), lambda given: given.total(factors))


def _compounded_growth(rng, count):
    """The exponential of a sum of correlated rates."""
    rates = [stats.norm(0.03, 0.01) if rng.random() < 0.7 else stats.uniform() for _ in range(count - 2)]
    slopes = rng.uniform(0.5, 1.5, len(rates)) * 2 * SPREAD / len(rates)
    drivers = [
        Factor(rate, rng.uniform(0.2, 0.6), _effect(rate, slope)) for rate, slope in zip(rates, slopes, strict=True)
    ]
    rest, growth = _ordinary(rng, 2, SPREAD / 2), rng.uniform(0.05, 0.08)

    def compounded(total):
        return SPREAD * np.exp(growth * total)

    return Box(
        drivers + rest,
        lambda x: compounded(_sum(drivers, x)) + _sum(rest, x, len(drivers)),
        lambda given: given.mapped(given.total(drivers), compounded) * given.total(rest),
    )


def _inflated_sum(rng, count):
    """One factor multiplies the sum of all the others."""
    index, rest = Factor(stats.lognorm(rng.uniform(0.25, 0.5)), 0.0, np.zeros_like), _ordinary(rng, count - 1)
    scores = np.linspace(-7, 7, 141)
    weights = stats.norm.pdf(scores) / stats.norm.pdf(scores).sum()

    def law(given):
        total = given.total(rest)
        pairs = zip(index.at(scores), weights, strict=True)
        return reduce(add, (given.mapped(total, partial(mul, level)).scaled(weight) for level, weight in pairs))

    return Box([index, *rest], lambda x: x[:, 0] * _sum(rest, x, 1), law)


def smooth_or_heavy(rng, count, variant):
    return (_pareto_tails, _compounded_growth, _inflated_sum)[variant](rng, count)


FAMILIES = {
    "two-input jump": partial(jump, 2),
    "three-input jump": partial(jump, 3),
    "correlated jump": correlated_jump,
    "catastrophe and default": catastrophe_and_default,
    "exhausted cover": exhausted_cover,
    "rare jump": partial(jump, 1),
    "separate regions": separate_regions,
    "smooth or heavy": smooth_or_heavy,
}
