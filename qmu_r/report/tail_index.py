"""Estimates of the tail index from a given number of upper order statistics (section 3.1)."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from qmu_r import checks
from qmu_r.checks import Floats
from qmu_r.errors import warn_all
from qmu_r.evd.hill import log_excesses
from qmu_r.rbase.rlist import RList
from qmu_r.report import ordered


class TailIndex(RList):
    """The size of a tail, and the estimate of its index. ``khat`` is NaN where R gives NA."""

    khat: int
    xihat: float


def xiHat(ux: ArrayLike) -> float:
    """Hill's estimate of the tail index.

    Parameters
    ----------
    ux
        The k + 1 largest values, positive and ascending. The first is the threshold.

    Returns
    -------
    float
        The mean log of the values over the threshold.

    References
    ----------
    Marcy, Williams and Tippetts (2019), LA-UR-19-31480, equation 14.

    Examples
    --------
    >>> round(xiHat([1, 2, 4, 8]), 6)
    1.386294
    """
    return float(_excesses(ux).mean())


def miHat(ux: ArrayLike, i: float) -> float:
    """The ``i``-th moment of the log excesses. The first moment is `xiHat`.

    Parameters
    ----------
    ux
        The k + 1 largest values, positive and ascending. The first is the threshold.
    i
        The order of the moment, at least 0.

    Returns
    -------
    float
        The mean of the ``i``-th powers of the logs of the values over the threshold.

    References
    ----------
    Marcy, Williams and Tippetts (2019), LA-UR-19-31480, appendix A.4.

    Examples
    --------
    >>> round(miHat([1, 2, 4, 8], 2), 6)
    2.242114
    """
    excesses = _excesses(ux)
    with np.errstate(over="ignore"):
        return float(np.mean(excesses ** checks.number("i", i, at_least=0)))


def mHat(ux: ArrayLike) -> float:
    """The second moment of the log excesses less twice the square of the first.

    It tends to 0 on a Pareto tail. `Q2` minimises its mean square.

    Parameters
    ----------
    ux
        The k + 1 largest values, positive and ascending. The first is the threshold.

    Returns
    -------
    float
        That difference.

    References
    ----------
    Marcy, Williams and Tippetts (2019), LA-UR-19-31480, appendix A.4.

    Examples
    --------
    >>> round(mHat([1, 2, 4, 8]), 6)
    -1.60151
    """
    return float(moment_contrast(_excesses(ux)))


def moment_contrast(excesses: Floats) -> Floats:
    """Return `mHat` of each row of log excesses."""
    k = excesses.shape[-1]
    first = np.einsum("...i->...", excesses) / k
    return np.einsum("...i,...i->...", excesses, excesses) / k - 2 * first**2


def _excesses(ux: ArrayLike) -> Floats:
    tail = ordered.ascending("ux", ux)
    ordered.require_logs("ux", tail, tail.size)
    return log_excesses(tail, tail.size - 1)


def Q4(x: ArrayLike, k: int) -> TailIndex:
    """Estimate the tail index by regressing log(rank - 1/2) on the log of the largest values.

    This is the report's Pareto-II estimate, after Gabaix and Ibragimov.

    Parameters
    ----------
    x
        The sample, ascending. Its ``k`` largest values must be positive.
    k
        How many of the largest values to fit.

    Returns
    -------
    TailIndex
        ``khat``, which is ``k``, and ``xihat``. If the values fitted are all equal, there is no
        slope: ``xihat`` is NaN, with a warning.

    References
    ----------
    Marcy, Williams and Tippetts (2019), LA-UR-19-31480, section 3.1 and appendix A.4.

    Examples
    --------
    >>> pareto = (np.arange(100, 0, -1) - 0.5) ** -1.5
    >>> round(Q4(pareto, 20).xihat, 9)
    1.5
    """
    values = ordered.ascending("x", x, min_size=1)
    k = checks.integer("k", k, at_least=1, at_most=values.size)
    ordered.require_logs("x", values, k)
    logs = np.log(values[-k:])
    warnings = []
    if k == values.size:
        warnings.append("Q4 fits all of x here. R's code stops at a k as large as the sample.")
    if logs[0] == logs[-1]:
        warnings.append(
            f"xihat is NaN: with k={k}, Q4 has only one distinct value to fit. "
            "Use a larger k, or Metrics1, which needs no tail index."
        )
    warn_all(warnings)
    if logs[0] == logs[-1]:
        return TailIndex(khat=k, xihat=math.nan)
    logs -= logs.mean()
    log_ranks = np.log(np.arange(k, 0, -1) - 0.5)
    slope = logs @ (log_ranks - log_ranks.mean()) / (logs @ logs)
    return TailIndex(khat=k, xihat=float(-1 / slope))
