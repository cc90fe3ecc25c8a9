"""The coupons and maturities that a template leaves out, from the modified durations that it reports."""

from dataclasses import replace

import numpy as np

from solvcap.arrays import Array
from solvcap.instruments.bonds import BondTerms
from solvcap.market.data import LONGEST_MATURITY
from solvcap.market.state import MarketState

HIGHEST_COUPON = 0.15
BISECTIONS = 32


def completed(bonds: BondTerms, durations: Array, today: MarketState) -> BondTerms:
    """Fills each NaN among the coupons and maturities so that the bond has its reported modified duration on the curve.

    A coupon that no duration settles is the bond's yield, and a perpetual with no duration gets the longest maturity.
    """
    is_perpetual = np.isnan(bonds.maturities)
    maturities = np.where(is_perpetual, LONGEST_MATURITY, bonds.maturities)
    at_par = np.maximum((1 + today.market.curve.spot(np.maximum(maturities, 1))) * np.exp(bonds.spreads) - 1, 0)
    coupons = np.where(np.isnan(bonds.coupons), at_par, bonds.coupons)

    def some(rows: Array) -> BondTerms:
        return BondTerms(maturities[rows], coupons[rows], bonds.spreads[rows])

    if (rows := is_perpetual & (durations > 0)).any():
        maturities[rows] = _maturities_for(some(rows), durations[rows], today)
    if (rows := np.isnan(bonds.coupons) & ~is_perpetual & (durations > 0) & (maturities > 1)).any():
        coupons[rows] = _coupons_for(some(rows), durations[rows], today)
    return replace(bonds, maturities=maturities, coupons=coupons)


def differs(modelled: Array, reported: Array) -> Array:
    """Tells where two durations are further apart than conventions and yields explain. The formula's least is 1."""
    return (reported > 0) & (np.abs(np.maximum(modelled, 1) - np.maximum(reported, 1)) > 0.5 + 0.1 * reported)


def _coupons_for(bonds: BondTerms, durations: Array, today: MarketState) -> Array:
    """Returns the coupons with these durations. A bond is a mix, by value, of one with none and one with the most."""
    low, high = (replace(bonds, coupons=np.full(len(durations), coupon)) for coupon in (0.0, HIGHEST_COUPON))
    (low_price, longest), (high_price, shortest) = (terms.prices_and_durations(today) for terms in (low, high))
    nearest = np.clip(durations, shortest, longest)
    to_high, to_low = low_price * (longest - nearest), high_price * (nearest - shortest)
    # No coupon gives the short duration of a floating or callable bond, so such a bond keeps the one that it has.
    is_settled = ~differs(nearest, durations) & (to_high + to_low > 0)
    return np.divide(HIGHEST_COUPON * to_high, to_high + to_low, out=bonds.coupons.copy(), where=is_settled)


def _maturities_for(bonds: BondTerms, durations: Array, today: MarketState) -> Array:
    low, high = np.ones(len(durations)), np.full(len(durations), float(LONGEST_MATURITY))
    for _ in range(BISECTIONS):
        middle = (low + high) / 2
        is_long = replace(bonds, maturities=middle).prices_and_durations(today)[1] > durations
        low, high = np.where(is_long, low, middle), np.where(is_long, middle, high)
    return low
