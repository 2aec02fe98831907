"""The tail size whose Pareto quantiles lie closest to the data (appendix A.4)."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qmu_r import checks
from qmu_r.checks import Floats
from qmu_r.evd.hill import hill, hill_path
from qmu_r.rbase.sums import r_mean
from qmu_r.report import ordered, rounding

_BLOCK = 2**16  # Quantiles held at once.
_ROUNDING = 1e-11  # Well above the relative rounding error of a fitted quantile.


def q(ux: ArrayLike, T: int, j: ArrayLike, k: int, xik: float | None) -> Any:
    """The value exceeded by ``j`` others, predicted by a Pareto tail through the ``k``-th largest.

    Parameters
    ----------
    ux
        The ``T + 1`` largest values, ascending.
    T
        One less than the length of ``ux``.
    j
        From 1 to ``T``. A vector gives a vector.
    k
        From 1 to ``T - 1``.
    xik
        The tail index, or None for Hill's estimate from the ``k`` largest values.

    Returns
    -------
    float or ndarray
        A value for each ``j``.

    References
    ----------
    Marcy, Williams and Tippetts (2019), LA-UR-19-31480, appendix A.4.

    Examples
    --------
    >>> round(q([1, 2, 4, 8], 3, 1, 2, 0.5), 6)
    5.656854
    """
    tail, k, xik = _checked(ux, T, k, xik)
    ranks = checks.array("j", j)
    allowed = (ranks >= 1) & (ranks < tail.size)
    checks.require("j", ranks, allowed, f"from 1 to {tail.size - 1}")
    quantiles = _quantiles(tail, ranks.ravel(), k, xik)
    return quantiles.reshape(ranks.shape) if ranks.ndim else float(quantiles[0])


def ks(ux: ArrayLike, T: int, k: int, xik: float | None) -> float:
    """The largest distance between the data and the quantiles `q`, over j = 1 to ``T``.

    Parameters
    ----------
    ux
        The ``T + 1`` largest values, ascending.
    T
        One less than the length of ``ux``.
    k
        The size of the tail, from 1 to ``T - 1``.
    xik
        The tail index, or None for Hill's estimate from the ``k`` largest values.

    Returns
    -------
    float
        The distance, in the data's units.

    References
    ----------
    Marcy, Williams and Tippetts (2019), LA-UR-19-31480, appendix A.4.

    Examples
    --------
    >>> round(ks([1, 2, 4, 8], 3, 2, 0.5), 6)
    2.265986
    """
    return _distance(*_checked(ux, T, k, xik))


def Q1(ux: ArrayLike, T: int, xik: float | None = None) -> int:
    """The k from 1 to ``T - 1`` at which `ks` is least, and the largest such k if several tie.

    Parameters
    ----------
    ux
        The ``T + 1`` largest values, ascending.
    T
        One less than the length of ``ux``.
    xik
        The tail index, or None for Hill's estimate at each k.

    Returns
    -------
    int
        The size of the tail.

    References
    ----------
    Marcy, Williams and Tippetts (2019), LA-UR-19-31480, appendix A.4.

    Examples
    --------
    >>> Q1([1, 1.2, 1.5, 2, 3, 6], 5)
    4
    """
    tail, _, xik = _checked(ux, T, None, xik)
    return closest_tail_size(tail, xik)


def xihat_ks(uy: ArrayLike, T: int) -> float:
    """Hill's estimate at the tail size that `Q1` chooses.

    Parameters
    ----------
    uy
        The ``T + 1`` largest values, ascending.
    T
        One less than the length of ``uy``.

    Returns
    -------
    float
        The tail index.

    References
    ----------
    Marcy, Williams and Tippetts (2019), LA-UR-19-31480, appendix A.4.

    Examples
    --------
    >>> round(xihat_ks([1, 1.2, 1.5, 2, 3, 6], 5), 6)
    0.814924
    """
    tail, _, _ = _checked(uy, T, None, None, name="uy")
    return hill(tail, closest_tail_size(tail, None))


def _checked(
    ux: ArrayLike, T: int, k: int | None, xik: float | None, name: str = "ux"
) -> tuple[Floats, int, float | None]:
    """Check the arguments. Return the tail, the largest k to be used, and any given tail index."""
    tail = ordered.ascending(name, ux, min_size=3)
    if checks.integer("T", T) != tail.size - 1:
        raise checks.bad("T", T, f"{tail.size - 1}, one less than the length of {name}")
    k = tail.size - 2 if k is None else checks.integer("k", k, at_least=1, at_most=tail.size - 2)
    ordered.require_logs(name, tail, k + 1 if xik is None else k)
    return tail, k, None if xik is None else checks.number("xik", xik)


def closest_tail_size(tail: Floats, xik: float | None) -> int:
    """Return `Q1` for arguments that are already checked."""
    sizes = tail.size - 2
    descending = tail[::-1]
    log_ranks = np.log(np.arange(1, tail.size))
    log_anchors = np.log(descending[:sizes])
    indices = hill_path(tail[1:]) if xik is None else np.full(sizes, xik)

    distances = np.empty(sizes)
    step = max(_BLOCK // tail.size, 1)
    for start in range(0, sizes, step):
        rows = np.s_[start : min(start + step, sizes), None]
        with np.errstate(over="ignore"):
            fitted = np.exp(indices[rows] * (log_ranks[rows] - log_ranks) + log_anchors[rows])
        distances[start : start + step] = np.abs(fitted - descending[1:]).max(axis=1)

    # In tied data several k are equally close and rounding decides, so redo those as R rounds.
    least = float(distances.min())
    close = np.flatnonzero(distances <= least + _ROUNDING * (least + tail[-1])) + 1
    if close.size == 1:
        return int(close[0])
    return min(reversed(close.tolist()), key=lambda k: _distance(tail, k, xik))


def _distance(tail: Floats, k: int, xik: float | None) -> float:
    fitted = _quantiles(tail, np.arange(1.0, tail.size), k, xik)
    return float(np.abs(fitted - tail[-2::-1]).max())


def _quantiles(tail: Floats, ranks: Floats, k: int, xik: float | None) -> Floats:
    """Return `q`, rounded as R rounds it."""
    if xik is None:
        xik = r_mean(rounding.log(tail[-k:])) - math.log(tail[-k - 1])
    return rounding.exp(xik * (math.log(k) - rounding.log(ranks)) + math.log(tail[-k]))
