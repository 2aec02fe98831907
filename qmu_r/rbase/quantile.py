"""Sample quantiles: the nine definitions of Hyndman and Fan (1996), rounded as R rounds them."""

from __future__ import annotations

import math
import sys
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qmu_r import checks
from qmu_r.rbase.dispatch import generic
from qmu_r.rbase.spelling import explains_r_spellings

_EPSILON = sys.float_info.epsilon
# Types 4 to 9 put the k-th value at probability (k - alpha) / (n + 1 - alpha - beta).
_ALPHA_BETA = {4: (0, 1), 5: (0.5, 0.5), 6: (0, 0), 7: (1, 1), 8: (1 / 3, 1 / 3), 9: (3 / 8, 3 / 8)}


def quantile_position(
    n: int, prob: float, type: int, fuzz: float | None = None
) -> tuple[int, float]:
    """Where a quantile lies among ``n`` sorted values. The arguments are not checked.

    Returns
    -------
    j, h
        The quantile is ``(1 - h) x[j] + h x[j + 1]``, with ranks counted from 1. Always
        ``1 <= j <= n`` and ``0 <= h < 1``, and ``h`` is 0 when ``j`` is ``n``.

    Examples
    --------
    >>> quantile_position(10, 0.25, 7)
    (3, 0.25)
    """
    rank, weight = (
        _discontinuous_position(n, prob, type, fuzz or 0.0)
        if type <= 3
        else _continuous_position(n, prob, type, fuzz)
    )
    if rank < 1:
        return 1, 0.0
    return (n, 0.0) if rank >= n else (rank, weight)


def _discontinuous_position(n: int, prob: float, type: int, fuzz: float) -> tuple[int, float]:
    position = n * prob - (0.5 if type == 3 else 0)
    rank = math.floor(position * (1 + fuzz))
    if position > rank or (type == 3 and (rank % 2 or position < rank)):
        return rank + 1, 0.0
    return rank, 0.5 if type == 2 else 0.0


def _continuous_position(n: int, prob: float, type: int, fuzz: float | None) -> tuple[int, float]:
    alpha, beta = _ALPHA_BETA[type]
    position = alpha + prob * (n + 1 - alpha - beta)
    if fuzz is None:  # R 4.2 adds its fuzz, where R 4.5 multiplies.
        fuzz = 0.0 if type == 7 else 4 * _EPSILON
        rank = math.floor(position + fuzz)
    else:
        rank = math.floor(position * (1 + fuzz))
    weight = position - rank
    return rank, weight if weight >= fuzz else 0.0


@generic
@explains_r_spellings
def quantile(
    x: ArrayLike,
    probs: ArrayLike = (0, 0.25, 0.5, 0.75, 1),
    na_rm: bool = False,
    names: bool = True,
    type: int = 7,
    *,
    fuzz: float | None = None,
) -> Any:
    """Sample quantiles, as R's ``quantile``.

    Parameters
    ----------
    x
        The sample. Infinite values are allowed, and a matrix counts as all its cells.
    probs
        Probabilities from 0 to 1. A missing one gives NaN.
    na_rm
        Drop missing values from ``x``. Otherwise they are an error.
    names
        Has no effect, since arrays carry no names. It keeps R's argument order.
    type
        Which of the nine definitions to use.
    fuzz
        None follows R 4.2. A number follows R 4.5, which takes a position this close below a
        rank, relatively, for that rank. Its default is ``4 * 2**-52``, and 0 for type 7.

    Returns
    -------
    float or ndarray
        A float if ``probs`` is a scalar. An empty sample gives NaN.

    References
    ----------
    Hyndman and Fan (1996), Sample quantiles in statistical packages, Am. Stat. 50, 361-365.

    Examples
    --------
    >>> quantile([1, 2, 4, 8], [0.25, 0.5])
    array([1.75, 3.  ])
    >>> quantile([1, 2, 4, 8], 0.5, type=1)
    2.0
    """
    values = checks.array("x", x).reshape(-1)
    levels = checks.array("probs", probs)
    checks.flag("names", names)
    type = checks.integer("type", type, at_least=1, at_most=9)
    fuzz = None if fuzz is None else checks.number("fuzz", fuzz, at_least=0)
    present = ~np.isnan(values)
    if not checks.flag("na_rm", na_rm):
        checks.require("x", values, present, "free of missing values, unless na_rm=True")
    outside = (levels < -100 * _EPSILON) | (levels > 1 + 100 * _EPSILON)
    checks.require("probs", levels, ~outside, "from 0 to 1")

    ordered = values[present]
    ordered.sort()
    found = [_interpolate(ordered, p, type, fuzz) for p in levels.clip(0, 1).ravel("F").tolist()]
    return np.array(found, dtype=float) if levels.ndim else found[0]


def _interpolate(ordered: checks.Floats, prob: float, type: int, fuzz: float | None) -> float:
    if ordered.size == 0 or math.isnan(prob):
        return math.nan
    rank, weight = quantile_position(ordered.size, prob, type, fuzz)
    below = float(ordered[rank - 1])
    if weight == 0 or ordered[rank] == below:
        return below
    return (1 - weight) * below + weight * float(ordered[rank])
