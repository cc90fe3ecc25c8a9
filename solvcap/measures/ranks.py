"""Ranks, without the slow import of `scipy.stats`."""

import numpy as np

from solvcap.arrays import Array


def mean_ranks(values: Array) -> Array:
    """From 1. Equal values share the mean of theirs."""
    _, groups, counts = np.unique(values, return_inverse=True, return_counts=True)
    return (np.cumsum(counts) - (counts - 1) / 2)[groups]
