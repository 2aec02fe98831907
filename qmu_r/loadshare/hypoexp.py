"""The hypoexponential distribution: that of a sum of independent exponentials."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qmu_r import checks
from qmu_r.checks import Floats
from qmu_r.loadshare import inversion
from qmu_r.loadshare.docstrings import documented
from qmu_r.loadshare.model import pair

_BLOCK = 2000


def _means(rates: ArrayLike) -> Floats:
    values = checks.vector("rates", rates)
    checks.require("rates", values, values >= np.finfo(float).tiny, "above 0")
    return 1 / values


def _rows(means: Floats, count: int) -> Floats:
    return np.broadcast_to(means, (count, means.size))


def _distribution(x: ArrayLike, rates: ArrayLike) -> tuple[Any, Any]:
    """Return the distribution function and the density, each in the shape of ``x``."""
    means, times = _means(rates), checks.array("x", x)
    unit = means.max()
    means = means / unit
    with np.errstate(over="ignore"):
        flat = times.ravel() / unit
    # By Chernoff's bound, the upper tail beyond this time underflows to 0.
    end = 1500 + 2 * means.sum()
    below = np.where(np.isnan(flat), np.nan, flat >= end)
    density = np.where(np.isnan(flat), np.nan, 0.0)
    if means.size == 1:
        inside = flat >= 0
        below[inside], density[inside] = -np.expm1(-flat[inside]), np.exp(-flat[inside])
    else:
        places = np.flatnonzero((flat > 1e-300) & (flat < end))
        for start in range(0, places.size, _BLOCK):
            block = places[start : start + _BLOCK]
            at = flat[block]
            upper = at > means.sum() + np.linalg.norm(means)
            log_tail, slope = inversion.Contour(_rows(means, at.size), at, upper).tail(at)
            below[block] = np.where(upper, -np.expm1(log_tail), np.exp(log_tail))
            density[block] = np.exp(log_tail - np.log(at)) * abs(slope)
    return below.reshape(times.shape)[()], (density / unit).reshape(times.shape)[()]


@documented("float or numpy.ndarray", "The probability for each of ``x``.", x="Times.")
def phypoexp2(x: ArrayLike, rates: ArrayLike) -> Any:
    """The probability that a sum of exponentials with these ``rates`` is at most ``x``.

    Rates may be close or equal. See Leckey et al. (2019), equation 3.

    Examples
    --------
    >>> print(f"{phypoexp2(4, [1, 1, 1, 1]):.7f}")
    0.5665299
    """
    return _distribution(x, rates)[0]


@documented("float or numpy.ndarray", "The density at each of ``x``.", x="Times.")
def dhypoexp2(x: ArrayLike, rates: ArrayLike) -> Any:
    """The density at ``x`` of a sum of exponentials. See Leckey et al. (2019), section 2.

    Examples
    --------
    >>> dhypoexp2([0, 4], [1, 1, 1, 1]).round(7)
    array([0.       , 0.1953668])
    """
    return _distribution(x, rates)[1]


@documented("float or numpy.ndarray", "The quantile for each of ``p``.", p="Probabilities.")
def qhypoexp2(p: ArrayLike, rates: ArrayLike, searchInterval: ArrayLike = (0, 1e10)) -> Any:
    """The ``p``-quantile of a sum of exponentials. See Leckey et al. (2019), section 2.

    ``searchInterval`` is accepted for R's sake. The quantile is found wherever it lies.

    Examples
    --------
    >>> qhypoexp2([0.025, 0.5], [1, 2, 3]).round(6)
    array([0.345879, 1.578426])
    """
    means, levels = _means(rates), checks.array("p", p)
    pair("searchInterval", searchInterval)
    flat = levels.ravel()
    checks.require("p", flat, ~((flat < 0) | (flat > 1)), "between 0 and 1")
    result = np.where(flat == 1, np.inf, flat * 0)  # The product keeps a NaN.
    places = np.flatnonzero((flat > 0) & (flat < 1))
    for start in range(0, places.size, _BLOCK):
        block = places[start : start + _BLOCK]
        lower = np.zeros(block.size, bool)
        result[block] = inversion.quantiles(_rows(means, block.size), flat[block], lower)
    return result.reshape(levels.shape)[()]


@documented("numpy.ndarray", "The lower limit and the upper.")
def predHypoexp(
    alpha: float, rates: ArrayLike, use_matrix_rep: bool = True, auto_matrix_rep: bool = True
) -> Floats:
    """The ``alpha / 2`` and ``1 - alpha / 2`` quantiles of a sum of exponentials.

    In R the two flags choose between formulas for the same numbers (Leckey et al., 2019,
    section 2). Here one formula serves all rates, so they change nothing.

    Examples
    --------
    >>> predHypoexp(0.1, [1, 2, 3]).round(6)
    array([0.459504, 4.077344])
    """
    tail = checks.probability("alpha", alpha) / 2
    checks.flag("use_matrix_rep", use_matrix_rep)
    checks.flag("auto_matrix_rep", auto_matrix_rep)
    return inversion.quantiles(_rows(_means(rates), 2), np.full(2, tail), np.array([False, True]))


@documented("bool", precision="How far from 1 the sum may be.")
def checkHypoexp(rates: ArrayLike, precision: float = 0.001) -> bool:
    """Whether the partial-fraction coefficients sum to 1 within ``precision``, as they should.

    It tells whether that formula (Leckey et al., 2019, section 2) survives rounding. The other
    functions here do not depend on it.

    Examples
    --------
    >>> checkHypoexp([1, 2, 3]), checkHypoexp([1, 1, 3])
    (True, False)
    """
    _means(rates)
    values = checks.vector("rates", rates)
    precision = checks.number("precision", precision, at_least=0)
    with np.errstate(all="ignore"):
        factors = values / (values - values[:, None])
        np.fill_diagonal(factors, 1)
        return bool(abs(factors.prod(axis=1).sum() - 1) <= precision)
