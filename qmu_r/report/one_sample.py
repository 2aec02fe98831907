"""The three metrics when the margin is observed directly (section 3 of the report)."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from qmu_r import checks
from qmu_r.checks import Floats
from qmu_r.errors import warn
from qmu_r.rbase.bandwidth import warn_of_matrix
from qmu_r.rbase.quantile import quantile

NO_BANDWIDTH = (
    "MS is NaN: the interquartile range is 0, and so is the kernel's bandwidth. "
    "analyze() handles tied data."
)


def kernels_at_zero(margins: Floats, bandwidth: float) -> Floats:
    """Return each margin's Gaussian kernel at zero. Their mean is equation 8."""
    with np.errstate(over="ignore"):
        return np.exp(-0.5 * (margins / bandwidth) ** 2) / (bandwidth * math.sqrt(2 * math.pi))


def Metrics1(M_vec: ArrayLike, phi: float = 0.01) -> Floats:
    """Estimate pi, MTF and MS from a sample of margins, by equations 6 to 8 of the report.

    Parameters
    ----------
    M_vec
        Independent margins. A unit fails when its margin is zero or more.
    phi
        The failure rate that MTF aims at.

    Returns
    -------
    ndarray
        The share of failures, minus the 1 - ``phi`` quantile (of type 9), and a kernel estimate
        of the density at zero.

    Examples
    --------
    >>> from qmu_r import rnorm, set_seed
    >>> set_seed(2001)
    >>> Metrics1(rnorm(1000, -2, 1)).round(4)
    array([ 0.018 , -0.2405,  0.0703])
    """
    margins = checks.vector("M_vec", M_vec)
    warn_of_matrix("M_vec", M_vec)
    phi = checks.probability("phi", phi, closed=True)
    low, high, top = quantile(margins, [0.25, 0.75, 1 - phi], type=9)
    if high > low:
        bandwidth = 1.06 * min(margins.std(ddof=1), (high - low) / 1.34) * margins.size**-0.2
        density = kernels_at_zero(margins, bandwidth).mean()
    else:
        warn(NO_BANDWIDTH)
        density = math.nan
    return np.array([np.mean(margins >= 0), -top, density])
