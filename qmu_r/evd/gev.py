"""The generalised extreme value distribution, exp(-(1 + shape z)^(-1/shape))."""

from numpy.typing import ArrayLike

from qmu_r.checks import Floats
from qmu_r.evd.gpd import parameters, power_transform
from qmu_r.rbase.recycling import recycle
from qmu_r.rbase.stream import RStream
from qmu_r.rbase.variates import rexp


def rgev(
    n: ArrayLike,
    loc: ArrayLike = 0,
    scale: ArrayLike = 1,
    shape: float = 0,
    *,
    rng: RStream | None = None,
) -> Floats:
    """Draw ``n`` generalised extreme value variates, as evd's ``rgev``.

    References
    ----------
    Jenkinson (1955), Q. J. R. Meteorol. Soc. 81, 158-171.

    Examples
    --------
    >>> rgev(2, shape=1, rng=RStream(1)).round(4)
    array([ 0.3242, -0.1537])
    """
    locs, scales, shape = parameters(loc, scale, shape, zero_scale=True)
    draws, locs, scales = recycle(
        n=power_transform(rexp(n, rng=rng), shape), loc=locs, scale=scales
    )
    return locs + scales * draws
