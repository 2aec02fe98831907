"""Clusters of exceedances, as storms make them, and the extremal index."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qmu_r import checks
from qmu_r.checks import Floats, Ints
from qmu_r.plots.extremes import cluster_plot
from qmu_r.rbase.named import NamedVector
from qmu_r.rbase.recycling import cells
from qmu_r.rbase.rlist import RList
from qmu_r.rbase.spelling import explains_r_spellings


class Clusters(RList):
    """The result of `clusters`. ``acs`` is the mean number of exceedances in a cluster."""

    __slots__ = ("acs",)
    acs: float


def _thresholds(name: str, given: Any, size: int) -> Floats:
    """Return a threshold for each of ``size`` values, recycled as in R."""
    return np.resize(checks.vector(name, given, infinite=True), size)


def cluster_spans(values: Floats, u: Any, r: Any, ulow: Any, rlow: Any) -> tuple[Ints, Ints, int]:
    """Return each cluster's first and last position, from 0, and the number of exceedances."""
    gap, low_gap = checks.integer("r", r, at_least=1), checks.integer("rlow", rlow, at_least=1)
    upper, lower = _thresholds("u", u, values.size), _thresholds("ulow", ulow, values.size)
    checks.require("ulow", lower, lower <= upper, "at most the threshold")
    high = np.flatnonzero(values > upper)
    # lows[i] counts the low values before position i. is_run marks where rlow of them in a row
    # begin, and runs counts such runs before each exceedance.
    lows = np.r_[0, np.cumsum(values <= lower)]
    is_run = lows[low_gap:] - lows[: max(lows.size - low_gap, 0)] == low_gap
    runs = np.searchsorted(np.flatnonzero(is_run), high)
    is_break = (np.diff(high) > gap) | (np.diff(runs) > 0)
    if not high.size:
        return high, high, 0
    # As in evd, a cluster that is ended only by a run of low values extends up to that run.
    lasts = high.copy()
    ends_at_run = np.r_[is_break & (np.diff(high) <= gap), False]
    lasts[ends_at_run] = np.flatnonzero(is_run)[runs[ends_at_run]] - 1
    return high[np.r_[True, is_break]], lasts[np.r_[is_break, True]], high.size


def peak_positions(values: Floats, firsts: Ints, lasts: Ints) -> Ints:
    """Return the position of each cluster's largest value."""
    spans = zip(firsts.tolist(), lasts.tolist(), strict=True)
    return np.array([x + np.nanargmax(values[x : y + 1]) for x, y in spans], dtype=np.int64)


@explains_r_spellings
def clusters(
    data: ArrayLike,
    u: ArrayLike,
    r: int = 1,
    ulow: ArrayLike = -math.inf,
    rlow: int = 1,
    cmax: bool = False,
    keep_names: bool = True,
    plot: bool = False,
) -> Any:
    """Group the exceedances of a threshold into clusters, as evd's ``clusters``.

    Parameters
    ----------
    data
        The series. A missing value counts as below ``u``, and above ``ulow``.
    u
        The threshold, or one for each value. A value above it starts a cluster.
    r
        This many values in a row at or below ``u`` end a cluster.
    ulow, rlow
        A cluster also ends at ``rlow`` values in a row at or below ``ulow``.
    cmax
        Whether to give just each cluster's largest value.
    keep_names
        Whether the values' ``names`` are their positions in the series, from 1.
    plot
        Whether to draw the series and its clusters too.

    Returns
    -------
    list or ndarray
        The values of ``cluster1``, ``cluster2`` and so on, from the first exceedance to the last;
        or their maxima. The attribute ``acs`` is the mean number of exceedances in a cluster.

    Examples
    --------
    >>> clusters([1, 5, 6, 1, 7, 1, 1, 8], 4, r=2, cmax=True)
    5 8
    7 8
    """
    values = cells("data", data)
    firsts, lasts, count = cluster_spans(values, u, r, ulow, rlow)
    has_names = checks.flag("keep_names", keep_names)

    def named(positions: Ints) -> NamedVector:
        return NamedVector(values[positions], map(str, positions + 1) if has_names else ())

    if checks.flag("plot", plot):
        cluster_plot(values, _thresholds("u", u, values.size), firsts, lasts)
    found: Any = named(peak_positions(values, firsts, lasts))
    if not checks.flag("cmax", cmax):
        spans = enumerate(zip(firsts, lasts, strict=True), 1)
        found = Clusters({f"cluster{at}": named(np.arange(x, y + 1)) for at, (x, y) in spans})
    found.acs = count / firsts.size if count else math.nan
    return found


def exi(
    data: ArrayLike, u: ArrayLike, r: int = 1, ulow: ArrayLike = -math.inf, rlow: int = 1
) -> float:
    """The extremal index, as evd's ``exi``: one over the mean size of a cluster of exceedances.

    Parameters
    ----------
    data, u, ulow, rlow
        As for `clusters`.
    r
        As for `clusters`; or 0, to estimate it from the times between exceedances instead.

    Returns
    -------
    float
        From 0 to 1, where 1 means that exceedances do not cluster. NaN if nothing exceeds ``u``.

    References
    ----------
    Ferro and Segers (2003), Inference for clusters of extreme values, J. R. Stat. Soc. B 65,
    545-556.

    Examples
    --------
    >>> exi([1, 5, 6, 1, 7, 1, 1, 8], 4, r=2)
    0.5
    """
    values = cells("data", data)
    if checks.integer("r", r, at_least=0):
        firsts, _, count = cluster_spans(values, u, r, ulow, rlow)
        return firsts.size / count if count else math.nan
    high = np.flatnonzero(values > _thresholds("u", u, values.size))
    if high.size < 2:
        return 1.0 if high.size else math.nan
    times = np.diff(high).astype(float)
    # Ferro and Segers's second estimator has less bias, but needs a time above 2.
    firsts, seconds = (times - 1, times - 2) if times.max() > 2 else (times, times)
    return min(1.0, float(2 * firsts.sum() ** 2 / (times.size * (firsts @ seconds))))
