"""Measures of how well intervals predicted.

A row of NaN covers nothing, has no length, and misses by the whole time.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from qmu_r import checks
from qmu_r.checks import Floats
from qmu_r.loadshare.docstrings import documented


def _limits(predInts: ArrayLike) -> Floats:
    limits = checks.array("predInts", predInts)
    if limits.ndim not in (1, 2) or limits.shape[-1] != 2 or not limits.size:
        raise checks.bad("predInts", predInts, "a matrix with a row (lower, upper) for each time")
    limits = limits.reshape(-1, 2)
    lower, upper = limits.T
    checks.require("each lower limit", lower, ~(lower > upper), "at most its upper limit")
    return limits


def _times(jumptimes: ArrayLike, limits: Floats) -> Floats:
    times = checks.vector("jumptimes", jumptimes)
    if times.size != len(limits):
        raise ValueError(
            f"the lengths disagree: jumptimes has {times.size} values and predInts has "
            f"{len(limits)} rows"
        )
    return times


def _filled(limits: Floats) -> Floats:
    return np.where(np.isnan(limits).any(axis=1, keepdims=True), 0.0, limits)


def _coverage(times: Floats, limits: Floats) -> float:
    return float(np.mean((limits[:, 0] <= times) & (times <= limits[:, 1])))


def _length(limits: Floats) -> float:
    return float(np.diff(_filled(limits)).mean())


def _score(times: Floats, limits: Floats, alpha: float) -> float:
    lower, upper = _filled(limits).T
    misses = np.maximum(lower - times, 0) + np.maximum(times - upper, 0)
    return _length(limits) + 2 / alpha * float(misses.mean())


def measures(times: Floats, limits: Floats, alpha: float) -> tuple[float, float, float]:
    """Return the coverage, length and score, for checked arguments."""
    return _coverage(times, limits), _length(limits), _score(times, limits, alpha)


@documented("float")
def getCovRate(jumptimes: ArrayLike, predInts: ArrayLike) -> float:
    """The share of ``jumptimes`` in their rows of ``predInts``. See Leckey et al. (2019).

    Examples
    --------
    >>> getCovRate([2, 6], [[1, 3], [2, 5]])
    0.5
    """
    limits = _limits(predInts)
    return _coverage(_times(jumptimes, limits), limits)


@documented("float")
def getIntLength(predInts: ArrayLike) -> float:
    """The mean length of the rows (lower, upper) of ``predInts``. See Leckey et al. (2019).

    Examples
    --------
    >>> getIntLength([[1, 3], [2, 5]])
    2.5
    """
    return _length(_limits(predInts))


@documented("float")
def getScore(jumptimes: ArrayLike, predInts: ArrayLike, alpha: float) -> float:
    """The mean interval score: the length, plus ``2 / alpha`` times the miss. Less is better.

    See Leckey et al. (2019), section 3.

    Examples
    --------
    >>> getScore([2, 6], [[1, 3], [2, 5]], alpha=0.1)
    12.5
    """
    limits = _limits(predInts)
    return _score(_times(jumptimes, limits), limits, checks.probability("alpha", alpha))
