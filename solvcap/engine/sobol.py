"""Scrambled Sobol points, and standard normals made from them.

The points are those of `scipy.stats.qmc.Sobol`, which cannot be imported without all of `scipy.stats`. That would add
a fifth to a short run, so they are made here from SciPy's file of Joe and Kuo's (2008) direction numbers. The file is
not part of SciPy's interface: if a release lacks it, the public class draws the same points.
"""

import math
from functools import cache
from pathlib import Path

import numpy as np
import scipy
from numpy.polynomial import Polynomial
from scipy import special

from solvcap.arrays import Array

BITS = 30  # This resolves normal scores up to 6.
# Φ⁻¹ is read from a Taylor series in each of 2^13 cells, but for the outer cells on either side, where it bends more.
CELL_BITS, TAYLOR_DEGREE, OUTER_CELLS = 13, 4, 224
BLOCK = 8192  # This many numbers stay in the processor's cache.
TABLE = Path(scipy.__file__).parent / "stats" / "_sobol_direction_numbers.npz"


def scrambled_net(dimension: int, size: int, rng: np.random.Generator) -> Array:
    """Returns (dimension, size) whole numbers of `BITS` bits: Matoušek's (1998) linear scrambling, with a shift."""
    used, rng = (size - 1).bit_length(), rng.spawn(1)[0]
    if not TABLE.exists():
        from scipy.stats import qmc

        return (qmc.Sobol(dimension, rng=rng).random_base2(used)[:size].T * 2**BITS).astype(np.uint32, order="C")
    rng = rng.spawn(1)[0]  # SciPy does the same with the generator that it is given.
    powers = 2 ** np.arange(BITS, dtype=np.uint32)
    net = np.empty((dimension, size), dtype=np.uint32)
    net[:, 0] = rng.integers(2, size=(dimension, BITS), dtype=np.uint32) @ powers
    scramblers = np.tril(rng.integers(2, size=(dimension, BITS, BITS), dtype=np.uint32)) | np.eye(BITS, dtype=np.uint32)
    plain = np.array([_directions(axis)[:used] for axis in range(dimension)], dtype=np.uint32)
    digits = plain[:, None] // powers[::-1, None] % 2
    directions = powers[::-1] @ (scramblers @ digits % 2)
    for bit in range(used):  # In Gray code order, each stretch mirrors all that came before it.
        count = min(2**bit, size - 2**bit)
        net[:, 2**bit : 2**bit + count] = net[:, 2**bit - 1 :: -1][:, :count] ^ directions[:, bit, None]
    return net


def shifted_normals(net: Array, rng: np.random.Generator) -> Array:
    """Returns normal scores from the net under a fresh digital shift, which makes each call an independent draw."""
    levels = (net ^ rng.integers(2**BITS, size=(len(net), 1), dtype=np.uint32)).ravel()
    scores = np.empty(net.size)
    for start in range(0, net.size, BLOCK):
        scores[start : start + BLOCK] = _normal_quantiles(levels[start : start + BLOCK])
    outer = np.flatnonzero(np.isnan(scores))
    scores[outer] = special.ndtri((levels[outer] + 0.5) * 2.0**-BITS)
    return scores.reshape(net.shape)


def plain_points(dimension: int, size: int, replicates: int, rng: np.random.Generator) -> Array:
    """Returns (replicates × size, dimension) quasi-random scores of the original distribution."""
    net = scrambled_net(dimension, size, rng)
    return np.hstack([shifted_normals(net, rng) for _ in range(replicates)]).T


@cache
def _table() -> tuple[Array, Array]:
    with np.load(TABLE) as table:
        return table["poly"], table["vinit"]


@cache
def _directions(axis: int) -> list[int]:
    """Returns an axis's direction numbers, by the recurrence of its primitive polynomial (Bratley and Fox 1988)."""
    polynomials, starts = _table()
    polynomial = int(polynomials[axis])
    degree = polynomial.bit_length() - 1
    numbers = starts[axis, :degree].tolist() if degree else [1] * BITS
    while len(numbers) < BITS:
        number = numbers[-degree]
        for back in range(1, degree + 1):
            if polynomial >> (degree - back) & 1:
                number ^= numbers[-back] << back
        numbers.append(number)
    return [number << (BITS - 1 - bit) for bit, number in enumerate(numbers)]


def _normal_quantiles(levels: Array) -> Array:
    """Returns Φ⁻¹((level + 1/2) / 2^BITS) to within 1e-14, faster than `ndtri` does, or NaN in the outer cells."""
    width, (highest, *others) = 2 ** (BITS - CELL_BITS), _taylor_series()
    cells, offsets = (levels // width).astype(np.intp), (levels & (width - 1)) - (width - 1) / 2
    scores = highest.take(cells, mode="clip")
    for coefficients in others:
        scores *= offsets
        scores += coefficients.take(cells, mode="clip")
    return scores


@cache
def _taylor_series() -> Array:
    """Returns the coefficients around each cell's middle, highest power first, for an offset in steps of 2^-BITS.

    The n-th derivative of z = Φ⁻¹(u) is P_n(z) / φ(z)^n, where P_1 = 1 and P_(n+1) = P_n' + n z P_n.
    """
    scores = special.ndtri((np.arange(2**CELL_BITS) + 0.5) / 2**CELL_BITS)
    scores[:OUTER_CELLS] = scores[-OUTER_CELLS:] = np.nan
    step = math.sqrt(2 * math.pi) * np.exp(scores**2 / 2) * 2.0**-BITS
    terms, polynomial = [scores], Polynomial([1])
    for n in range(1, TAYLOR_DEGREE + 1):
        terms.append(polynomial(scores) * step**n / math.factorial(n))
        polynomial = polynomial.deriv() + Polynomial([0, n]) * polynomial
    return np.array(terms[::-1])
