"""Ranks, without the slow import of `scipy.stats`."""

import numpy as np

from solvcap.arrays import Array


def mean_ranks(values: Array) -> Array:
    """Returns ranks from 1, with ties averaged, as `scipy.stats.rankdata` does without its slow import."""
    _, groups, counts = np.unique(values, return_inverse=True, return_counts=True)
    return (np.cumsum(counts) - (counts - 1) / 2)[groups]
