"""Bandwidths for a Gaussian kernel density estimate."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike

from qmu_r import checks
from qmu_r.checks import Floats
from qmu_r.errors import warn
from qmu_r.rbase.optimisers.brent import find_root
from qmu_r.rbase.quantile import quantile
from qmu_r.rbase.recycling import cells
from qmu_r.rbase.summaries import sd

# The Hermite polynomials of the normal density's 4th and 6th derivatives, in powers of z^2.
_HERMITE = {4: (3, -6, 1), 6: (-15, 45, -15, 1)}
_MOST_WIDENINGS = 99


def bw_nrd(x: ArrayLike) -> float:
    """Scott's rule of thumb, as R's ``bw.nrd``. It is 0 if the interquartile range is.

    Parameters
    ----------
    x
        The sample, of two or more values.

    Returns
    -------
    float
        The standard deviation of a Gaussian kernel.

    References
    ----------
    Scott (1992), Multivariate Density Estimation, Wiley.

    Examples
    --------
    >>> round(bw_nrd([1, 2, 4, 8, 16]), 6)
    3.439999
    """
    values = checks.vector("x", cells("x", x), min_size=2)
    warn_of_matrix("x", x)
    return 1.06 * _spread(values, 1.34) * values.size**-0.2


def warn_of_matrix(name: str, x: ArrayLike) -> None:
    """Warn if ``x`` is a matrix, whose least covariance R's ``bw.nrd`` takes for its variance."""
    if np.ndim(x) > 1 and np.shape(x)[1] > 1:
        warn(
            f"{name} is a matrix, whose covariances R's rule for a bandwidth takes for its "
            "variance. Here its cells are one sample."
        )


def bw_nrd0(x: ArrayLike) -> float:
    """Silverman's (1986) rule of thumb, as R's ``bw.nrd0``, which is `density`'s default.

    Parameters
    ----------
    x
        The sample, of at least two values.

    Returns
    -------
    float
        0.9 n^(-1/5) times the smaller of the standard deviation and the interquartile range over
        1.34. If that is 0, R takes the standard deviation, or else the first value's size, or 1.
    """
    values = checks.vector("x", cells("x", x), min_size=2)
    spread = _spread(values, 1.34) or sd(values) or abs(float(values[0])) or 1.0
    return 0.9 * spread * values.size**-0.2


def _spread(values: Floats, normal_iqr: float) -> float:
    """Return the smaller of the sd and the interquartile range divided by ``normal_iqr``."""
    low, high = quantile(values, [0.25, 0.75])
    if high == low:
        return 0.0
    # Dividing by a power of two changes no digit, and keeps the squares in range in any units.
    unit = math.ldexp(0.5, math.frexp(np.abs(values).max())[1])
    return float(min((values / unit).std(ddof=1) * unit, (high - low) / normal_iqr))


def bw_SJ(
    x: ArrayLike,
    nb: int = 1000,
    lower: float | None = None,
    upper: float | None = None,
    method: str = "ste",
    tol: float | None = None,
) -> float:
    """The bandwidth of Sheather and Jones, as R's ``bw.SJ``.

    Parameters
    ----------
    x
        The sample. Its interquartile range must be positive.
    nb
        The number of bins in which distances are counted.
    lower, upper
        Where "ste" looks for its root. Unless both are given, the range widens as needed.
    method
        "ste" solves the equation, and "dpi" is the direct plug-in.
    tol
        The tolerance of the root; by default a tenth of ``lower``.

    Returns
    -------
    float
        The standard deviation of a Gaussian kernel.

    References
    ----------
    Sheather and Jones (1991), A reliable data-based bandwidth selection method for kernel density
    estimation, J. R. Stat. Soc. B 53, 683-690.

    Examples
    --------
    >>> round(bw_SJ([1, 2, 4, 8, 16]), 2)
    2.36
    """
    values = checks.vector("x", cells("x", x), min_size=2)
    if np.asarray(x).dtype == bool:
        warn("x is logical, which R's bw.SJ refuses. Here it counts as 0 and 1.")
    bins = checks.integer("nb", nb, at_least=1)
    method = checks.abbreviation("method", method, ("ste", "dpi"))
    lower, upper, tol = (
        None if value is None else checks.number(name, value, above=0)
        for name, value in {"lower": lower, "upper": upper, "tol": tol}.items()
    )
    n = values.size
    spread = _spread(values, 1.349)
    if spread == 0:
        raise checks.bad("x", values, "a sample whose interquartile range is above 0")
    roughness = _roughness_estimator(values, bins, spread)
    # Pilot bandwidths are in units of the spread, so their 7th powers stay in range.
    third = -roughness(6, 1.23 * n ** (-1 / 9))
    if not third > 0:
        raise checks.bad("x", values, "dense enough to estimate a third derivative")

    def optimal(pilot: float) -> float:
        return spread * (2 * math.sqrt(math.pi) * n * roughness(4, pilot)) ** -0.2

    if method == "dpi":
        return optimal((2.394 / (n * third)) ** (1 / 7))
    factor = 1.357 * (roughness(4, 1.24 * n ** (-1 / 7)) / third) ** (1 / 7)

    def gap(width: float) -> float:
        return optimal(factor * (width / spread) ** (5 / 7)) - width

    lower, upper = _bracket(gap, lower, upper, oversmoothed=1.144 * spread * n**-0.2)
    return find_root(gap, lower, upper, 0.1 * lower if tol is None else tol)


def _roughness_estimator(values: Floats, bins: int, unit: float) -> Callable[[int, float], float]:
    """Return a function of a derivative's order, 4 or 6, and a bandwidth.

    It gives the mean of that derivative of the kernel over all pairs of values.
    """
    n = values.size
    bin_width = float(np.ptp(values)) * 1.01 / bins
    # R rounds towards 0, so the bin around 0 is twice as wide as the others.
    index = np.trunc(values / bin_width)
    counts = np.bincount((index - index.min()).astype(np.intp)).astype(float)
    if counts.size > bins:
        warn(
            f"With so few as nb={bins} bins, R loses the farthest pairs of values. Here all count."
        )
    pairs = np.correlate(counts, counts, "full")[counts.size - 1 :]
    pairs[1:] *= 2
    distances = np.arange(pairs.size) * bin_width / unit

    def roughness(order: int, width: float) -> float:
        squares = (distances[distances < math.sqrt(1000) * width] / width) ** 2
        kernel = np.exp(-squares / 2) * polyval(squares, _HERMITE[order]) / math.sqrt(2 * math.pi)
        return float(pairs[: kernel.size] @ kernel) / (n * (n - 1) * width ** (order + 1))

    return roughness


def _bracket(
    gap: Callable[[float], float], lower: float | None, upper: float | None, oversmoothed: float
) -> tuple[float, float]:
    """Return a range in which ``gap`` changes sign, widening each end in turn to find one."""
    widenings = _MOST_WIDENINGS if lower is None or upper is None else 0
    low = 0.1 * oversmoothed if lower is None else lower
    high = oversmoothed if upper is None else upper
    for attempt in range(widenings + 1):
        if np.sign(gap(low)) * np.sign(gap(high)) <= 0:
            if low >= high:
                raise checks.bad("lower", low, f"below upper, which is {high:.7g}")
            return low, high
        if attempt % 2:
            low /= 1.2
        else:
            high *= 1.2
    raise checks.bad("lower and upper", (lower, upper), "a range that holds the bandwidth of x")
