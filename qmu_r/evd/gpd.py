"""The generalised Pareto distribution, with survival (1 + shape z)^(-1/shape) at excess z.

The kernels `log_survival`, `log_density` and `excess_at` take standardised excesses, broadcast as
numpy does, check nothing, and keep their accuracy in far tails and through shape 0.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qmu_r import checks
from qmu_r.checks import Floats
from qmu_r.errors import warn
from qmu_r.evd.textbook import CANCELLING_SHAPE, GPD
from qmu_r.rbase.distributions.r_limits import WARNING
from qmu_r.rbase.docstrings import distribution_function
from qmu_r.rbase.libm import c_log
from qmu_r.rbase.recycling import recycle
from qmu_r.rbase.stream import RStream
from qmu_r.rbase.variates import draw_count, rexp, runif

# Below this, log1p(x) and expm1(x) equal x to the last digit.
_NEGLIGIBLE = 1e-17
_PLAIN = {int, float, np.float64}


def log_survival(excess: ArrayLike, shape: ArrayLike) -> Floats:
    """The log of P(Z > excess): 0 below the support and minus infinity above it.

    Examples
    --------
    >>> log_survival([-1, 2, 1e3], 0.0) + 0
    array([    0.,    -2., -1000.])
    """
    return log_power(np.maximum(excess, 0.0), shape)


def log_power(z: Floats, shape: ArrayLike) -> Floats:
    """The log of (1 + shape z)^(-1/shape), which is infinite where the base is not positive."""
    with np.errstate(all="ignore"):
        product = np.multiply(shape, z)
        exponential = np.equal(shape, 0) | (np.abs(product) < _NEGLIGIBLE)
        return -np.where(exponential, z, np.log1p(np.maximum(product, -1)) / shape)


def log_density(excess: ArrayLike, shape: ArrayLike) -> Floats:
    """The log density. Unlike `dgpd` it counts an excess of 0 as inside the support.

    Examples
    --------
    >>> np.exp(log_density([-1, 0, 1], 1.0))
    array([0.  , 1.  , 0.25])
    """
    tail = log_survival(excess, shape)
    with np.errstate(invalid="ignore"):
        return np.where(np.less(excess, 0) | (tail == -np.inf), -np.inf, np.add(1, shape) * tail)


def excess_at(log_tail: ArrayLike, shape: ArrayLike) -> Floats:
    """The excess whose log survival is ``log_tail``.

    Examples
    --------
    >>> excess_at(np.log([0.5, 0.25]), 1.0)
    array([1., 3.])
    """
    hazard = np.negative(log_tail, dtype=float)
    with np.errstate(all="ignore"):
        product = np.multiply(shape, hazard)
        exponential = np.equal(shape, 0) | (np.abs(product) < _NEGLIGIBLE)
        return np.where(exponential, hazard, np.expm1(product) / shape)


@np.errstate(over="ignore")
def power_transform(draws: Floats, locs: Any, scales: Any, shape: float) -> Floats:
    """Return loc + scale (draws^-shape - 1) / shape, rounded as in evd to give R's sample."""
    draws, locs, scales = _recycled(draws, locs, scales)
    if shape == 0:
        return locs - scales * c_log(draws)
    if abs(shape) < CANCELLING_SHAPE:
        warn(WARNING)
        return locs + scales * excess_at(np.log(draws), shape)
    return locs + scales * (np.float_power(draws, -shape) - 1.0) / shape


def _recycled(draws: Floats, locs: Any, scales: Any) -> list[Any]:
    if type(locs) is float:  # `parameters` gives floats if neither is a vector.
        return [draws, locs, scales]
    return recycle(n=draws, loc=locs, scale=scales)


def parameters(
    loc: Any, scale: Any, shape: float, *, zero_scale: bool = False
) -> tuple[Any, Any, float]:
    """Check and return loc, scale and shape. The first two are arrays, or floats if scalar."""
    if {type(loc), type(scale), type(shape)} <= _PLAIN and scale > 0:
        plain: Any = float(loc), float(scale), float(shape)
        if sum(map(abs, plain)) < 2**31:  # This rules out infinities, NaN and R's integer NA.
            return plain
    locs, scales = checks.array("loc", loc), checks.array("scale", scale)
    for name, values in (("loc", locs), ("scale", scales)):
        if values.size == 0:
            raise checks.bad(name, values, "one or more numbers")
        checks.require(name, values, np.isfinite(values), "finite")
    if zero_scale:
        checks.require("scale", scales, scales >= 0, "at least 0")
    else:
        checks.require("scale", scales, scales > 0, "above 0")
    return locs, scales, checks.number("shape", shape)


@distribution_function
def dgpd(
    x: ArrayLike, loc: ArrayLike = 0, scale: ArrayLike = 1, shape: float = 0, log: bool = False
) -> Any:
    """The generalised Pareto density, as evd's ``dgpd``. As there, it is 0 at ``x == loc``.

    The distribution is that of Pickands (1975), Ann. Stat. 3, 119-131.

    Examples
    --------
    >>> dgpd([1, 3], shape=1)
    array([0.25  , 0.0625])
    """
    return GPD.d(x, log, parameters(loc, scale, shape))


@distribution_function
def pgpd(
    q: ArrayLike,
    loc: ArrayLike = 0,
    scale: ArrayLike = 1,
    shape: float = 0,
    lower_tail: bool = True,
) -> Any:
    """The generalised Pareto distribution function, as evd's ``pgpd``.

    With ``lower_tail=False`` it is the chance of exceeding ``q``, accurate however small.

    Examples
    --------
    >>> pgpd([1, 3], shape=1)
    array([0.5 , 0.75])
    """
    return GPD.p(q, lower_tail, parameters(loc, scale, shape))


@distribution_function
def qgpd(
    p: ArrayLike,
    loc: ArrayLike = 0,
    scale: ArrayLike = 1,
    shape: float = 0,
    lower_tail: bool = True,
) -> Any:
    """The generalised Pareto quantile, as evd's ``qgpd``, for ``p`` strictly between 0 and 1.

    Examples
    --------
    >>> qgpd([0.5, 0.75], shape=1)
    array([1., 3.])
    """
    return GPD.q(p, lower_tail, parameters(loc, scale, shape, zero_scale=True))


@distribution_function
def rgpd(
    n: ArrayLike,
    loc: ArrayLike = 0,
    scale: ArrayLike = 1,
    shape: float = 0,
    *,
    rng: RStream | None = None,
) -> Floats:
    """Draw ``n`` generalised Pareto variates, as evd's ``rgpd``.

    Examples
    --------
    >>> rgpd(2, shape=1, rng=RStream(1)).round(4)
    array([2.7664, 1.6873])
    """
    count = draw_count(n)
    locs, scales, shape = parameters(loc, scale, shape, zero_scale=True)
    if shape:
        return power_transform(runif(count, rng=rng), locs, scales, shape)
    draws, locs, scales = _recycled(rexp(count, rng=rng), locs, scales)
    return locs + scales * draws
