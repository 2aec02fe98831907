"""The three metrics when the margin is performance minus threshold (section 4 of the report)."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from qmu_r import checks
from qmu_r.checks import Floats
from qmu_r.errors import warn
from qmu_r.rbase.bandwidth import bw_nrd
from qmu_r.rbase.quantile import quantile_position
from qmu_r.rbase.recycling import cells, probabilities
from qmu_r.report import pairs


def Metrics2(P_vec: ArrayLike, T_vec: ArrayLike, phi: ArrayLike = 0.01) -> Floats:
    """Estimate pi, MTF and MS from independent samples of performance and threshold.

    The margins are all the differences P - T. They are never formed, so time and memory grow
    with the sum of the sample sizes rather than their product.

    Parameters
    ----------
    P_vec, T_vec
        The performances and the thresholds, at least two of each. A pair fails when P >= T.
    phi
        The failure rate that MTF aims at. Several give an MTF each, between pi and MS, as in R.

    Returns
    -------
    ndarray
        The share of pairs that fail, minus the 1 - ``phi`` quantile of the margins (of type 8),
        and a kernel estimate of their density at zero. The last is NaN, with a warning, if
        either sample's interquartile range is 0.

    References
    ----------
    Marcy, Williams and Tippetts (2019), LA-UR-19-31480, section 4, equations 17 and 18.

    Examples
    --------
    >>> Metrics2([1, 2, 3, 5], [4, 6, 7], phi=0.25).round(4)
    array([0.0833, 1.4167, 0.0704])
    """
    performance = np.sort(checks.vector("P_vec", cells("P_vec", P_vec), min_size=2))
    threshold = np.sort(checks.vector("T_vec", cells("T_vec", T_vec), min_size=2))
    rates = probabilities("phi", phi, closed=True)
    failures = pairs.count_at_least(performance, threshold)
    return np.array(
        [
            failures / (performance.size * threshold.size),
            *(-margin_quantile(performance, threshold, 1 - rate) for rate in rates),
            _sensitivity(performance, threshold),
        ]
    )


def margin_quantile(performance: Floats, threshold: Floats, prob: float) -> float:
    """The type 8 quantile of the differences of two ascending samples."""
    rank, weight = quantile_position(performance.size * threshold.size, prob, 8)
    below = pairs.kth_difference(performance, threshold, rank)
    above = pairs.kth_difference(performance, threshold, rank + 1) if weight else below
    return below if above == below else (1 - weight) * below + weight * above


def _sensitivity(performance: Floats, threshold: Floats) -> float:
    """Return MS, the weighted mean of two kernel estimates, one with each sample's bandwidth."""
    bandwidths = {"P_vec": bw_nrd(performance), "T_vec": bw_nrd(threshold)}
    if tied := [name for name, bandwidth in bandwidths.items() if bandwidth == 0]:
        warn(
            f"MS is NaN: the interquartile range of {' and '.join(tied)} is 0, and so is the "
            "kernel's bandwidth. For a fixed threshold, use Metrics1(P_vec - threshold)."
        )
        return math.nan
    by_p, by_t = (pairs.mean_kernel(performance, threshold, h) for h in bandwidths.values())
    share = performance.size / (performance.size + threshold.size)
    return share * by_p + (1 - share) * by_t  # Equation 18
