"""The generalised extreme value distribution, and the Gumbel, which is its case of shape 0.

The distribution function is exp(-(1 + shape z)^(-1/shape)). Source: Jenkinson (1955), Q. J. R.
Meteorol. Soc. 81, 158-171.
"""

from __future__ import annotations

from typing import Any

from numpy.typing import ArrayLike

from qmu_r.checks import Floats
from qmu_r.evd.gpd import parameters, power_transform
from qmu_r.evd.textbook import GEV
from qmu_r.rbase.docstrings import distribution_function
from qmu_r.rbase.stream import RStream
from qmu_r.rbase.variates import rexp


@distribution_function
def dgev(
    x: ArrayLike, loc: ArrayLike = 0, scale: ArrayLike = 1, shape: float = 0, log: bool = False
) -> Any:
    """The generalised extreme value density, as evd's ``dgev``."""
    return GEV.d(x, log, parameters(loc, scale, shape))


@distribution_function
def pgev(
    q: ArrayLike,
    loc: ArrayLike = 0,
    scale: ArrayLike = 1,
    shape: float = 0,
    lower_tail: bool = True,
) -> Any:
    """The generalised extreme value distribution function, as evd's ``pgev``."""
    return GEV.p(q, lower_tail, parameters(loc, scale, shape))


@distribution_function
def qgev(
    p: ArrayLike,
    loc: ArrayLike = 0,
    scale: ArrayLike = 1,
    shape: float = 0,
    lower_tail: bool = True,
) -> Any:
    """The generalised extreme value quantile, as evd's ``qgev``, for ``p`` inside (0, 1)."""
    return GEV.q(p, lower_tail, parameters(loc, scale, shape, zero_scale=True))


@distribution_function
def rgev(
    n: ArrayLike,
    loc: ArrayLike = 0,
    scale: ArrayLike = 1,
    shape: float = 0,
    *,
    rng: RStream | None = None,
) -> Floats:
    """Draw ``n`` generalised extreme value variates, as evd's ``rgev``.

    Examples
    --------
    >>> rgev(2, shape=1, rng=RStream(1)).round(4)
    array([ 0.3242, -0.1537])
    """
    locs, scales, shape = parameters(loc, scale, shape, zero_scale=True)
    return power_transform(rexp(n, rng=rng), locs, scales, shape)


@distribution_function
def dgumbel(x: ArrayLike, loc: ArrayLike = 0, scale: ArrayLike = 1, log: bool = False) -> Any:
    """The Gumbel density, as evd's ``dgumbel``."""
    return dgev(x, loc, scale, 0, log)


@distribution_function
def pgumbel(q: ArrayLike, loc: ArrayLike = 0, scale: ArrayLike = 1, lower_tail: bool = True) -> Any:
    """The Gumbel distribution function, as evd's ``pgumbel``."""
    return pgev(q, loc, scale, 0, lower_tail)


@distribution_function
def qgumbel(p: ArrayLike, loc: ArrayLike = 0, scale: ArrayLike = 1, lower_tail: bool = True) -> Any:
    """The Gumbel quantile, as evd's ``qgumbel``, for ``p`` inside (0, 1)."""
    return qgev(p, loc, scale, 0, lower_tail)


@distribution_function
def rgumbel(
    n: ArrayLike, loc: ArrayLike = 0, scale: ArrayLike = 1, *, rng: RStream | None = None
) -> Floats:
    """Draw ``n`` Gumbel variates, as evd's ``rgumbel``."""
    return rgev(n, loc, scale, 0, rng=rng)
