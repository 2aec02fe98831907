"""The generalised Pareto fit that truly maximises the likelihood, in any units."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike

from qmu_r import checks
from qmu_r.checks import Floats
from qmu_r.evd.gpd import log_density
from qmu_r.evd.gpd_likelihood import GpdLikelihood
from qmu_r.rbase.optimisers.brent import find_root

# A single excess bends the profile over a few units of log ratio, so this step misses no peak.
_GRID_STEP = 0.4
_LOWEST_LOG_RATIO = -36  # Below it, theta rounds to -1.
_SMALLEST_RATIO = 1e-290  # If a positive excess is a smaller share of the largest, theta overflows.


@dataclass(frozen=True)
class GpdFit:
    """The parameters of a fit, and the log-likelihood that they reach."""

    scale: float
    shape: float
    log_likelihood: float


def fit_gpd(excesses: ArrayLike, weights: Floats | None = None) -> GpdFit:
    """Maximise the likelihood over every scale, and shapes of at least -1.

    Below -1 the likelihood has no bound. At -1 the fit is uniform up to the largest excess.

    Zeros also make the likelihood unbounded, through a spike at 0 as the scale vanishes. That spike
    is ignored, and the highest peak is taken. If zeros are so many that no sensible peak is left,
    they are read as rounded, and fitted as half the smallest positive excess.

    Parameters
    ----------
    excesses
        Amounts by which values exceed a threshold. None is negative, and not all are 0.
    weights
        How many values each excess stands for.

    Examples
    --------
    >>> fit = fit_gpd([0.1, 0.3, 0.4, 0.9, 1.5, 2.2, 6.0, 19.0])
    >>> round(fit.scale, 2), round(fit.shape, 2)
    (1.2, 0.9)
    """
    values = checks.vector("excesses", excesses)
    checks.require("excesses", values, values >= 0, "at least 0")
    largest = float(values.max())
    if largest == 0:
        raise checks.bad("excesses", values, "above 0 in at least one place")
    x = values / largest
    in_range = (values == 0) | (x >= _SMALLEST_RATIO)
    checks.require("excesses", values, in_range, f"0 or at least {_SMALLEST_RATIO} of the largest")
    likelihood = GpdLikelihood(x, weights)
    best = max([GpdFit(1.0, -1.0, 0.0), *_peaks(likelihood)], key=lambda fit: fit.log_likelihood)
    if not x.all() and best.log_likelihood < _fit_at(likelihood, 0.0).log_likelihood:
        rounded = fit_gpd(np.where(x > 0, x, x[x > 0].min() / 2), weights)
        best = replace(rounded, log_likelihood=_log_likelihood(likelihood, rounded))
    in_units = best.log_likelihood - likelihood.events * math.log(largest)
    return GpdFit(best.scale * largest, best.shape, in_units)


def _log_likelihood(likelihood: GpdLikelihood, fit: GpdFit) -> float:
    standard = likelihood.excesses / fit.scale
    densities = 0.0 if fit.shape == -1 else log_density(standard, fit.shape) @ likelihood.weights
    return float(densities) - likelihood.events * math.log(fit.scale)


def _peaks(likelihood: GpdLikelihood) -> list[GpdFit]:
    """Return the local maxima of the profile that could beat the uniform fit.

    At a peak, (1 + shape) mean(1 / (1 + theta x)) = 1. So its shape is above -1, its theta is
    within a logarithm of 1 / min(x), and it is below the uniform fit unless 1 + theta > 1 / n^2.
    """
    x, log_n = likelihood.excesses, math.log(likelihood.events)
    span = -math.log(x[x > 0].min())
    highest = span + math.log(2 + span) + (2 if x.all() else 2 + log_n)
    grid = np.arange(max(-2 * log_n - 1, _LOWEST_LOG_RATIO), highest + _GRID_STEP, _GRID_STEP)
    slopes = likelihood.slopes(grid)

    def slope(log_ratio: float) -> float:
        return float(likelihood.slopes(np.array([log_ratio]))[0])

    falls = np.flatnonzero((slopes[:-1] > 0) & (slopes[1:] <= 0))
    return [_fit_at(likelihood, find_root(slope, grid[i], grid[i + 1], 1e-13)) for i in falls]


def _fit_at(likelihood: GpdLikelihood, log_ratio: float) -> GpdFit:
    scales, shapes, logliks = likelihood.profile(np.array([log_ratio]))
    return GpdFit(float(scales[0]), float(shapes[0]), float(logliks[0]))


def relative_covariance(excesses: ArrayLike, fit: GpdFit) -> Floats:
    """The covariance of (log scale, shape) at ``fit``, which is free of units.

    It is the inverse of the observed information. All of it is NaN at shape -1, and wherever else
    the likelihood does not curve downwards. Below shape -1/2 it exists, but the estimates are not
    asymptotically normal (Smith 1985, Biometrika 72, 67-90).
    """
    undefined = np.full((2, 2), np.nan)
    z, shape = checks.vector("excesses", excesses) / fit.scale, fit.shape
    if shape <= -1 or shape * z.max() <= -1:
        return undefined
    r = z / (1 + shape * z)
    v = shape * r
    # The remainder is (log(1 + shape z) - v - v^2 / 2) / shape^3. That cancels for small v, so its
    # series is used there.
    remainder = r**3 * polyval(v, 1 / np.arange(3, 11))
    large = np.abs(v) > 0.01
    remainder[large] = (np.log1p(shape * z) - v - v * v / 2)[large] / shape**3
    by_scale = np.sum((1 + shape) * r * (2 - v) - 1)
    mixed = np.sum((1 + shape) * r * r - r)
    by_shape = np.sum(2 * remainder - r * r)
    determinant = by_scale * by_shape - mixed**2
    if not (by_scale > 0 and determinant > 0):
        return undefined
    return np.array([[by_shape, -mixed], [-mixed, by_scale]]) / determinant


def covariance(excesses: ArrayLike, fit: GpdFit) -> Floats:
    """The covariance of (scale, shape) at ``fit``: `relative_covariance` in the data's units.

    Examples
    --------
    >>> excesses = [0.1, 0.3, 0.4, 0.9, 1.5, 2.2, 6.0, 19.0]
    >>> np.sqrt(np.diag(covariance(excesses, fit_gpd(excesses)))).round(1)
    array([0.9, 0.7])
    """
    units = np.array([fit.scale, 1.0])
    with np.errstate(over="ignore"):
        return relative_covariance(excesses, fit) * units * units[:, None]
