"""R's continuous random variates.

As in R, a vector ``n`` stands for its length, parameters are recycled to ``n`` values, and a
distribution without spread takes nothing from the stream.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qmu_r import checks
from qmu_r.checks import Floats
from qmu_r.errors import warn
from qmu_r.rbase.docstrings import distribution_function
from qmu_r.rbase.libm import c_exp, c_log
from qmu_r.rbase.parameters import (
    FINITE,
    NOT_NEGATIVE,
    NOT_NEGATIVE_OR_INFINITE,
    POSITIVE,
    POSITIVE_OR_INFINITE,
    gamma_scale,
    require_central,
)
from qmu_r.rbase.samplers import arrays, beta, gamma, standard
from qmu_r.rbase.samplers.running import VariateSampler
from qmu_r.rbase.stream import RStream, resolve

_UNIFORM = VariateSampler(standard.as_given, standard.uniform, arrays.uniform, arrays_suffice=True)
_NORMAL = VariateSampler(standard.as_given, standard.normal, arrays.normal, arrays_suffice=True)
_EXPONENTIAL = VariateSampler(standard.as_given, standard.exponential, arrays.exponential)
_GAMMA = VariateSampler(gamma.gamma_setup, gamma.gamma)
_T = VariateSampler(gamma.t_setup, gamma.t)
_F = VariateSampler(gamma.f_setup, gamma.f)
_BETA = VariateSampler(beta.beta_setup, beta.beta)


def draw_count(n: ArrayLike) -> int:
    """How many draws R's argument ``n`` asks for."""
    if type(n) is int and n >= 0:
        return n
    if np.size(n) != 1:
        return int(np.size(n))
    return checks.integer("n", n, at_least=0)


@distribution_function
def runif(
    n: ArrayLike, min: ArrayLike = 0, max: ArrayLike = 1, *, rng: RStream | None = None
) -> Floats:
    """Draw ``n`` uniforms between ``min`` and ``max``, as R's ``runif``.

    Examples
    --------
    >>> runif(2, rng=RStream(1)).round(7)
    array([0.2655087, 0.3721239])
    """
    count = draw_count(n)
    low, high = FINITE.for_draws("min", min, count), FINITE.for_draws("max", max, count)
    if (is_ordered := high >= low) is not True:
        highs = np.broadcast_to(high, np.shape(is_ordered))
        checks.require("max", highs, np.asarray(is_ordered), "at least min")
    return _UNIFORM.run(resolve(rng), count, low, high)


@distribution_function
def rnorm(
    n: ArrayLike, mean: ArrayLike = 0, sd: ArrayLike = 1, *, rng: RStream | None = None
) -> Floats:
    """Draw ``n`` normals, as R's ``rnorm`` does by default: by inversion.

    Examples
    --------
    >>> rnorm(2, rng=RStream(1)).round(7)
    array([-0.6264538,  0.1836433])
    """
    count = draw_count(n)
    centre, spread = FINITE.for_draws("mean", mean, count), NOT_NEGATIVE.for_draws("sd", sd, count)
    return _NORMAL.run(resolve(rng), count, centre, spread)


@distribution_function
def rlnorm(
    n: ArrayLike, meanlog: ArrayLike = 0, sdlog: ArrayLike = 1, *, rng: RStream | None = None
) -> Floats:
    """Draw ``n`` lognormals, as R's ``rlnorm``."""
    count = draw_count(n)
    centre = FINITE.for_draws("meanlog", meanlog, count)
    spread = NOT_NEGATIVE.for_draws("sdlog", sdlog, count)
    return c_exp(_NORMAL.run(resolve(rng), count, centre, spread))


@distribution_function
def rexp(n: ArrayLike, rate: ArrayLike = 1, *, rng: RStream | None = None) -> Floats:
    """Draw ``n`` exponentials, as R's ``rexp``, by Ahrens and Dieter's (1972) algorithm SA.

    Examples
    --------
    >>> rexp(2, rng=RStream(1)).round(7)
    array([0.7551818, 1.1816428])
    """
    count = draw_count(n)
    scale = 1 / POSITIVE_OR_INFINITE.for_draws("rate", rate, count)
    return _EXPONENTIAL.run(resolve(rng), count, 0.0, scale)


@distribution_function
def rweibull(
    n: ArrayLike, shape: ArrayLike, scale: ArrayLike = 1, *, rng: RStream | None = None
) -> Floats:
    """Draw ``n`` Weibull variates, as R's ``rweibull``, by inversion."""
    count, stream = draw_count(n), resolve(rng)
    shapes = POSITIVE.for_draws("shape", shape, count)
    scales = NOT_NEGATIVE.for_draws("scale", scale, count)
    if type(scales) is float and scales:
        return _scaled_power(-c_log(stream.uniforms(count)), 1 / shapes, scales)
    hazards = arrays.scaled(0.0, np.sign(scales), count, lambda size: -c_log(stream.uniforms(size)))
    return _scaled_power(hazards, 1 / shapes, scales)


@np.errstate(over="ignore")
def _scaled_power(values: Floats, power: Any, scale: Any) -> Floats:
    return scale * np.float_power(values, power)


def _by_inversion(
    invert: Callable[[Floats], Floats], n: Any, location: Any, scale: Any, stream: RStream
) -> Floats:
    count = draw_count(n)
    centres = FINITE.for_draws("location", location, count)
    scales = NOT_NEGATIVE.for_draws("scale", scale, count)
    return arrays.scaled(centres, scales, count, lambda size: invert(stream.uniforms(size)))


@distribution_function
def rlogis(
    n: ArrayLike, location: ArrayLike = 0, scale: ArrayLike = 1, *, rng: RStream | None = None
) -> Floats:
    """Draw ``n`` logistic variates, as R's ``rlogis``, by inversion."""
    return _by_inversion(lambda u: c_log(u / (1 - u)), n, location, scale, resolve(rng))


@distribution_function
def rcauchy(
    n: ArrayLike, location: ArrayLike = 0, scale: ArrayLike = 1, *, rng: RStream | None = None
) -> Floats:
    """Draw ``n`` Cauchy variates, as R's ``rcauchy``: tangents of uniform angles."""
    return _by_inversion(lambda u: np.tan(np.pi * u), n, location, scale, resolve(rng))


@distribution_function
def rgamma(
    n: ArrayLike,
    shape: ArrayLike,
    rate: ArrayLike = 1,
    scale: ArrayLike | None = None,
    *,
    rng: RStream | None = None,
) -> Floats:
    """Draw ``n`` gamma variates, as R's ``rgamma``, by Ahrens and Dieter's (1974, 1982) methods."""
    count = draw_count(n)
    shapes = NOT_NEGATIVE.for_draws("shape", shape, count)
    scales = NOT_NEGATIVE.for_draws("scale", gamma_scale(rate, scale), count)
    return _GAMMA.run(resolve(rng), count, shapes, scales)


@distribution_function
def rchisq(n: ArrayLike, df: ArrayLike, ncp: float = 0, *, rng: RStream | None = None) -> Floats:
    """Draw ``n`` chi-squared variates, as R's ``rchisq``.

    Examples
    --------
    >>> rchisq(2, df=3, rng=RStream(1)).round(4)
    array([0.9433, 5.5438])
    """
    count = draw_count(n)
    require_central(ncp)
    return _GAMMA.run(resolve(rng), count, NOT_NEGATIVE.for_draws("df", df, count) / 2, 2.0)


@distribution_function
def rbeta(
    n: ArrayLike,
    shape1: ArrayLike,
    shape2: ArrayLike,
    ncp: float | None = None,
    *,
    rng: RStream | None = None,
) -> Floats:
    """Draw ``n`` beta variates, as R's ``rbeta``, by Cheng's (1978) algorithms BB and BC.

    As in R, giving ``ncp``, even as 0, changes the draws.
    """
    count = draw_count(n)
    domain = NOT_NEGATIVE_OR_INFINITE if ncp is None else POSITIVE
    a, b = domain.for_draws("shape1", shape1, count), domain.for_draws("shape2", shape2, count)
    if ncp is None:
        return _BETA.run(resolve(rng), count, a, b)
    require_central(ncp)
    part, rest = (_GAMMA.run(resolve(rng), count, shape, 2.0) for shape in (a, b))
    return part / (part + rest)


@distribution_function
def rt(
    n: ArrayLike, df: ArrayLike, ncp: ArrayLike | None = None, *, rng: RStream | None = None
) -> Floats:
    """Draw ``n`` Student's t variates, as R's ``rt``: a normal over a scaled chi.

    As in R, giving ``ncp``, even as 0, changes the order of the draws. Without it, an infinite
    ``df`` gives normals.

    Examples
    --------
    >>> rt(2, df=3, rng=RStream(1)).round(4)
    array([-0.7027, -0.5693])
    """
    count, stream = draw_count(n), resolve(rng)
    if ncp is None:
        return _T.run(stream, count, POSITIVE_OR_INFINITE.for_draws("df", df, count))
    degrees = POSITIVE.for_draws("df", df, count)
    _warn_of_surplus(count, df)
    normals = _NORMAL.run(stream, count, FINITE.for_draws("ncp", ncp, count), 1.0)
    with np.errstate(divide="ignore"):
        return normals / np.sqrt(_GAMMA.run(stream, count, degrees / 2, 2.0) / degrees)


@distribution_function
def rf(
    n: ArrayLike,
    df1: ArrayLike,
    df2: ArrayLike,
    ncp: float | None = None,
    *,
    rng: RStream | None = None,
) -> Floats:
    """Draw ``n`` F variates, as R's ``rf``: a ratio of two mean squares.

    As in R, giving ``ncp``, even as 0, changes the order of the draws.
    """
    count = draw_count(n)
    domain = POSITIVE_OR_INFINITE if ncp is None else POSITIVE
    above, below = domain.for_draws("df1", df1, count), domain.for_draws("df2", df2, count)
    if ncp is None or not count:
        return _F.run(resolve(rng), count, above, below)
    _warn_of_surplus(count, df1, df2)
    return (rchisq(count, above, ncp, rng=rng) / above) / (rchisq(count, below, rng=rng) / below)


def _warn_of_surplus(count: int, *degrees: ArrayLike) -> None:
    """Warn if there are more degrees of freedom than draws.

    With ``ncp``, R divides its draws by the degrees of freedom as they were given, and so repeats
    them.
    """
    if count and max(map(np.size, degrees)) > count:
        warn(f"With more degrees of freedom than n, R repeats its draws. Here there are {count}.")
