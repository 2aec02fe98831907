"""Brent's root finder, zeroin (Algorithms for Minimization without Derivatives, 1973, ch. 4).

scipy's brentq takes slightly different steps, which shows at the coarse tolerances that R uses.
"""

import math
import sys
from collections.abc import Callable

_EPSILON = sys.float_info.epsilon
_MOST_STEPS = 1000


def uniroot(
    f: Callable[[float], float], lower: float, upper: float, tol: float = _EPSILON**0.25
) -> float:
    """The point at which R's ``uniroot`` stops. ``f`` must change sign between the ends.

    Examples
    --------
    >>> round(uniroot(lambda x: x * x - 2, 0, 2), 4)
    1.4142
    """
    # Brent's names: b is the best point, a the one before it, and the root lies between b and c.
    a, b = lower, upper
    fa, fb = f(a), f(b)
    if not (fa <= 0 <= fb or fb <= 0 <= fa):
        raise ValueError(f"f must change sign between {lower!r} and {upper!r}; got {fa} and {fb}")
    if fa == 0:
        return a
    c, fc = a, fa
    for _ in range(_MOST_STEPS):
        last_step = b - a
        if abs(fc) < abs(fb):
            a, b, c = b, c, b
            fa, fb, fc = fb, fc, fb
        least_step = 2 * _EPSILON * abs(b) + tol / 2
        step = (c - b) / 2
        if abs(step) <= least_step or fb == 0:
            return b
        if abs(last_step) >= least_step and abs(fa) > abs(fb):
            p, q = _interpolation(a, b, c, fa, fb, fc)
            stays_inside = p < 0.75 * (c - b) * q - abs(least_step * q) / 2
            if stays_inside and p < abs(last_step * q / 2):
                step = p / q
        a, fa = b, fb
        b += math.copysign(max(abs(step), least_step), step)
        fb = f(b)
        if (fb > 0) == (fc > 0):
            c, fc = a, fa
    raise ValueError(f"no root of f was found to within {tol!r} in {_MOST_STEPS} steps")


def _interpolation(
    a: float, b: float, c: float, fa: float, fb: float, fc: float
) -> tuple[float, float]:
    """The step from b as p / q with p >= 0: a secant, or an inverse parabola if a is not c."""
    s = fb / fa
    if a == c:
        p, q = (c - b) * s, 1 - s
    else:
        q, r = fa / fc, fb / fc
        p = s * ((c - b) * q * (q - r) - (b - a) * (r - 1))
        q = (q - 1) * (r - 1) * (s - 1)
    return (p, -q) if p > 0 else (-p, q)
