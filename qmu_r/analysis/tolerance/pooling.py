"""Whether lots may be pooled: the k-sample Anderson-Darling test, as CMH-17 applies it.

scipy has the statistic, but warns of its p-value in a way that cannot be caught thread by thread.
"""

import math

import numpy as np

from qmu_r.checks import Floats, Ints


def k_sample_statistic(values: Floats, lots: Ints) -> float:
    """Scholz and Stephens's statistic by midranks, for data with ties."""
    _, which, ties = np.unique(values, return_inverse=True, return_counts=True)
    n, total = values.size, 0.0
    pooled = np.cumsum(ties) - ties / 2
    weights = ties / (pooled * (n - pooled) - n * ties / 4)
    for members in np.split(which[np.argsort(lots)], np.cumsum(np.bincount(lots))[:-1]):
        own = np.bincount(members, minlength=ties.size)
        total += weights @ (n * (np.cumsum(own) - own / 2) - members.size * pooled) ** 2 / own.sum()
    return float(total) * (n - 1) / n**2


def k_sample_sd(sizes: Ints) -> float:
    """The statistic's standard deviation, if lots of these sizes are alike."""
    n, k = int(sizes.sum()), sizes.size
    harmonic = np.cumsum(1 / np.arange(1, n))
    h, of_sizes = harmonic[-1], (1 / sizes).sum()
    g = (h - harmonic[:-1]) @ (1 / np.arange(n - 1, 1, -1))
    cubic = (
        (4 * g - 6) * (k - 1) + (10 - 6 * g) * of_sizes,
        (2 * g - 4) * k**2 + 8 * h * k + (2 * g - 14 * h - 4) * of_sizes - 8 * h + 4 * g - 6,
        (6 * h + 2 * g - 2) * k**2 + (4 * h - 4 * g + 6) * k + (2 * h - 6) * of_sizes + 4 * h,
        (2 * h + 6) * k**2 - 4 * h * k,
    )
    return math.sqrt(np.polyval(cubic, n) / ((n - 1) * (n - 2) * (n - 3)))


def may_be_pooled(values: Floats, lots: Ints) -> bool | None:
    """None if the test cannot be made."""
    sizes = np.bincount(lots)
    if values.size < 4 or sizes.size == values.size:
        return None
    dof = sizes.size - 1
    critical = 1.96 + 1.149 / math.sqrt(dof) - 0.391 / dof  # At CMH-17's level of 0.025.
    return k_sample_statistic(values, lots) <= dof + critical * k_sample_sd(sizes)
