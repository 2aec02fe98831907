"""R's continuous random variates.

As in R, a vector ``n`` stands for its length, parameters are recycled to ``n`` values, and a
distribution without spread takes nothing from the stream.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qmu_r import checks
from qmu_r.checks import Floats
from qmu_r.rbase.deviates import Reader, exponentials, gamma_sampler, normals
from qmu_r.rbase.stream import RStream, resolve


def draw_count(n: ArrayLike) -> int:
    """How many draws R's argument ``n`` asks for."""
    if np.size(n) != 1:
        return int(np.size(n))
    return checks.integer("n", n, at_least=0)


def _parameter(name: str, value: ArrayLike, *, infinite: bool = False) -> Floats:
    return checks.vector(name, checks.array(name, value).ravel(order="F"), infinite=infinite)


def _recycled(values: Floats, count: int) -> Floats:
    """``count`` values, or a single one for numpy to broadcast."""
    return values if values.size == 1 else np.resize(values, count)


def _draw_where(varies: NDArray[np.bool_], count: int, draw: Callable[[int], Floats]) -> Floats:
    """``count`` values: draws where ``varies`` holds, and 0 elsewhere."""
    if varies.all():
        return draw(count)
    result = np.zeros(count)
    if varies.any():
        result[varies] = draw(int(varies.sum()))
    return result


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
    low, high = np.broadcast_arrays(
        _recycled(_parameter("min", min), count), _recycled(_parameter("max", max), count)
    )
    checks.require("max", high, high >= low, "at least min")
    return low + (high - low) * _draw_where(high > low, count, resolve(rng).uniforms)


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
    centre, spread = _parameter("mean", mean), _parameter("sd", sd)
    checks.require("sd", spread, spread >= 0, "at least 0")
    spread = _recycled(spread, count)
    draws = _draw_where(spread > 0, count, partial(normals, resolve(rng)))
    return _recycled(centre, count) + spread * draws


def rexp(n: ArrayLike, rate: ArrayLike = 1, *, rng: RStream | None = None) -> Floats:
    """Draw ``n`` exponentials of mean ``1 / rate``, as R's ``rexp``.

    References
    ----------
    Ahrens and Dieter (1972), Commun. ACM 15, 873-882.

    Examples
    --------
    >>> rexp(2, rng=RStream(1)).round(7)
    array([0.7551818, 1.1816428])
    """
    count = draw_count(n)
    rates = _parameter("rate", rate, infinite=True)
    checks.require("rate", rates, rates > 0, "above 0")
    scale = _recycled(1 / rates, count)
    return scale * _draw_where(scale > 0, count, partial(exponentials, resolve(rng)))


def rchisq(n: ArrayLike, df: ArrayLike, ncp: float = 0, *, rng: RStream | None = None) -> Floats:
    """Draw ``n`` chi-squared variates on ``df`` degrees of freedom, as R's ``rchisq``.

    Only the central distribution is ported, so ``ncp`` must be 0.

    References
    ----------
    Ahrens and Dieter (1974), Computing 12, 223-246, and (1982), Commun. ACM 25, 47-54.

    Examples
    --------
    >>> rchisq(2, df=3, rng=RStream(1)).round(4)
    array([0.9433, 5.5438])
    """
    count = draw_count(n)
    degrees = _parameter("df", df)
    checks.require("df", degrees, degrees >= 0, "at least 0")
    if _parameter("ncp", ncp).any():
        raise checks.bad("ncp", ncp, "0, as the non-central distribution is not supported")
    shapes = np.resize(degrees / 2, count).tolist()
    with Reader(resolve(rng), 3 * count) as reader:
        return 2 * np.fromiter((gamma_sampler(shape)(reader) for shape in shapes), float, count)


def rt(
    n: ArrayLike, df: ArrayLike, ncp: ArrayLike | None = None, *, rng: RStream | None = None
) -> Floats:
    """Draw ``n`` Student's t variates, as R's ``rt``: a normal over a scaled chi.

    Parameters
    ----------
    n
        The number of draws.
    df
        Degrees of freedom above 0. Infinity gives normals, unless ``ncp`` is given.
    ncp
        The non-centrality. As in R, giving even 0 changes the order of the draws.
    rng
        The stream to draw from; by default the shared one.

    Examples
    --------
    >>> rt(2, df=3, rng=RStream(1)).round(4)
    array([-0.7027, -0.5693])
    """
    count = draw_count(n)
    degrees = _parameter("df", df, infinite=ncp is None)
    checks.require("df", degrees, degrees > 0, "above 0")
    degrees = np.resize(degrees, count)
    if ncp is None:
        draws, mean_squares = _t_parts(resolve(rng), degrees.tolist())
    else:
        draws = rnorm(count, _parameter("ncp", ncp), rng=rng)
        mean_squares = rchisq(count, df, rng=rng) / degrees
    # With df near 0 the chi-squared can underflow, and R's draw is infinite too.
    with np.errstate(divide="ignore"):
        return draws / np.sqrt(mean_squares)


def _t_parts(stream: RStream, degrees: list[float]) -> tuple[Floats, Floats]:
    """Normals and chi-squares over their degrees of freedom, drawn in turn."""
    parts: list[float] = []
    with Reader(stream, 5 * len(degrees)) as reader:
        for df in degrees:
            parts.append(reader.normal())
            parts.append(2 * gamma_sampler(df / 2)(reader) / df if df < math.inf else 1.0)
    both = np.array(parts)
    return both[::2], both[1::2]
