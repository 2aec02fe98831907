"""Whether lots may be pooled: the k-sample Anderson-Darling test, as CMH-17 applies it."""

import math

import numpy as np

from qmu_r.checks import Floats, Ints

_MOST_UNITS = 10**7  # The test needs each unit in memory.


def k_sample_statistic(values: Floats, lots: Ints) -> float:
    """Return Scholz and Stephens's statistic by midranks, standardised to mean 0 and sd 1.

    The square in their formula is multiplied out, so that each unit is visited once.
    scipy's `anderson_ksamp` passes over all the values for each lot, which takes minutes for
    100,000 lots.
    """
    n, sizes = values.size, np.bincount(lots)
    _, place, ties = np.unique(values, return_inverse=True, return_counts=True)
    below = np.cumsum(ties) - ties / 2  # B, the pooled midrank of each distinct value.
    weights = ties / (below * (n - below) - n * ties / 4)
    weights_above = np.cumsum(weights[::-1])[::-1] - weights
    # A lot's own midrank M steps at each of its values: by half its ties there, and then by all.
    cells, own = np.unique(lots * ties.size + place, return_counts=True)
    lot, place = np.divmod(cells, ties.size)
    before = np.cumsum(own) - own - (np.cumsum(sizes) - sizes)[lot]
    half_step, step = (before + own / 2) ** 2 - before**2, (before + own) ** 2 - before**2
    squares = weights[place] * half_step + weights_above[place] * step
    statistic = (n - 1) * ((squares / sizes[lot]).sum() - weights @ below**2 / n)
    return float(statistic - (sizes.size - 1)) / math.sqrt(_variance(sizes))


def _variance(sizes: Ints) -> float:
    """Return the statistic's variance if the lots are alike, as Scholz and Stephens give it."""
    n, k, inverses = float(sizes.sum()), sizes.size, float((1 / sizes).sum())
    harmonic = np.cumsum(1 / np.arange(1, n))
    h = float(harmonic[-1])
    g = float(((h - harmonic[:-1]) / np.arange(n - 1, 1, -1)).sum())
    a = (4 * g - 6) * (k - 1) + (10 - 6 * g) * inverses
    b = (2 * g - 4) * k**2 + 8 * h * k + (2 * g - 14 * h - 4) * inverses - 8 * h + 4 * g - 6
    c = (6 * h + 2 * g - 2) * k**2 + (4 * h - 4 * g + 6) * k + (2 * h - 6) * inverses + 4 * h
    d = (2 * h + 6) * k**2 - 4 * h * k
    return (a * n**3 + b * n**2 + c * n + d) / ((n - 1) * (n - 2) * (n - 3))


def may_be_pooled(values: Floats, lots: Ints, counts: Ints | None = None) -> bool | None:
    """Return whether the test lets the lots be pooled, or None if it cannot be made."""
    if counts is not None:
        if counts.sum() > _MOST_UNITS:
            return None
        values, lots = values.repeat(counts), lots.repeat(counts)
    dof = int(lots.max())
    if values.size < 4 or dof + 1 == values.size:
        return None
    critical = 1.96 + 1.149 / math.sqrt(dof) - 0.391 / dof  # At CMH-17's level of 0.025.
    return k_sample_statistic(values, lots) <= critical
