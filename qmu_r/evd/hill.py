"""Hill's (1975) estimator of a positive tail index.

These take a sample that is already checked: ascending, and positive where its logarithm is taken.
"""

import numpy as np

from qmu_r.checks import Floats


def log_excesses(ascending: Floats, k: int) -> Floats:
    """The logarithms of the ``k`` largest values, less that of the next largest."""
    if not 1 <= k < ascending.size:
        raise ValueError(f"k must be from 1 to {ascending.size - 1}; got {k}")
    logs = np.log(ascending[-k - 1 :])
    return logs[1:] - logs[0]


def hill(ascending: Floats, k: int) -> float:
    """The estimate from the ``k`` largest values, over the next largest as threshold.

    Examples
    --------
    >>> round(hill(np.exp([0.0, 1.0, 2.0, 4.0]), 2), 12)
    2.0
    """
    return float(log_excesses(ascending, k).mean())


def hill_path(ascending: Floats) -> Floats:
    """The estimates for k = 1 to n - 1, in that order.

    Examples
    --------
    >>> hill_path(np.exp([0.0, 1.0, 2.0, 4.0])).round(3)
    array([2.   , 2.   , 2.333])
    """
    # This form sums weighted spacings, none of them negative. So nothing cancels, and ties give 0.
    spacings = np.diff(np.log(ascending))[::-1]
    k = np.arange(1, ascending.size)
    return np.cumsum(k * spacings) / k
