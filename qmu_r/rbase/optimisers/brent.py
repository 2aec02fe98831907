"""Brent's root finder and minimiser: Algorithms for Minimization without Derivatives (1973).

scipy's brentq and fminbound take slightly different steps, which shows at R's coarse tolerances.
"""

import math
import sys
from collections.abc import Callable
from typing import NamedTuple

Function = Callable[[float], float]

_EPSILON = sys.float_info.epsilon
_GOLDEN = (3 - math.sqrt(5)) / 2
TOLERANCE = _EPSILON**0.25  # R's default, which is 2^-13.
MOST_STEPS = 1000


class Zero(NamedTuple):
    """Where the search stopped, after how many steps, and how wide its last bracket was."""

    root: float
    steps: int
    width: float
    converged: bool = True


def find_root(f: Function, lower: float, upper: float, tol: float = TOLERANCE) -> float:
    """The point at which R's ``uniroot`` stops. ``f`` must change sign between the ends.

    Examples
    --------
    >>> round(find_root(lambda x: x * x - 2, 0, 2), 4)
    1.4142
    """
    found = zeroin(f, lower, upper, f(lower), f(upper), tol, MOST_STEPS)
    if not found.converged:
        raise ValueError(f"no root of f was found to within {tol!r} in {MOST_STEPS} steps")
    return found.root


def zeroin(f: Function, a: float, b: float, fa: float, fb: float, tol: float, most: int) -> Zero:
    """Chapter 4's search between a and b, where ``f`` is fa and fb."""
    if not (fa <= 0 <= fb or fb <= 0 <= fa):
        raise ValueError(f"f must change sign between {a!r} and {b!r}; got {fa} and {fb}")
    if fa == 0 or fb == 0:
        return Zero(a if fa == 0 else b, 0, 0.0)
    # Brent's names: b is the best point, a the one before it, and the root lies between b and c.
    c, fc = a, fa
    for steps in range(most + 1):
        last_step = b - a
        if abs(fc) < abs(fb):
            a, b, c = b, c, b
            fa, fb, fc = fb, fc, fb
        least_step = 2 * _EPSILON * abs(b) + tol / 2
        step = (c - b) / 2
        if abs(step) <= least_step or fb == 0:
            return Zero(b, steps, abs(c - b))
        if abs(last_step) >= least_step and abs(fa) > abs(fb):
            p, q = _interpolation(a, b, c, fa, fb, fc)
            stays_inside = p < 0.75 * (c - b) * q - abs(least_step * q) / 2
            if stays_inside and p < abs(last_step * q / 2):
                step = p / q
        a, fa = b, fb
        b += math.copysign(max(abs(step), least_step), step)
        fb = f(b)
        if (fb > 0 and fc > 0) or (fb < 0 and fc < 0):
            c, fc = a, fa
    return Zero(b, most, abs(c - b), converged=False)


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


def local_minimum(f: Function, a: float, b: float, tol: float) -> float:
    """Chapter 5's search between a and b, by golden sections and parabolas."""

    def height(x: float) -> float:
        return value if math.isfinite(value := f(x)) else sys.float_info.max

    # Brent's names: x is the lowest point, w the next lowest, and v the w before. The last step
    # was d, and the one before that e.
    x = w = v = a + _GOLDEN * (b - a)
    fx = fw = fv = height(x)
    d = e = 0.0
    while True:
        middle, least_step = (a + b) / 2, math.sqrt(_EPSILON) * abs(x) + tol / 3
        if abs(x - middle) <= 2 * least_step - (b - a) / 2:
            return x
        p = q = older = 0.0
        if abs(e) > least_step:  # The parabola through the three has its vertex at x + p / q.
            r, q = (x - w) * (fx - fv), (x - v) * (fx - fw)
            p, q = (x - v) * q - (x - w) * r, 2 * (q - r)
            p, q = (-p, q) if q > 0 else (p, -q)
            older, e = e, d
        if abs(p) >= abs(q * older / 2) or p <= q * (a - x) or p >= q * (b - x):
            e = (b if x < middle else a) - x
            d = _GOLDEN * e
        else:
            d = p / q
            if x + d - a < 2 * least_step or b - (x + d) < 2 * least_step:
                d = least_step if x < middle else -least_step
        u = x + (d if abs(d) >= least_step else least_step if d > 0 else -least_step)
        if (fu := height(u)) <= fx:
            a, b = (a, x) if u < x else (x, b)
            (v, fv), (w, fw), (x, fx) = (w, fw), (x, fx), (u, fu)
        else:
            a, b = (u, b) if u < x else (a, u)
            if fu <= fw or w == x:
                (v, fv), (w, fw) = (w, fw), (u, fu)
            elif fu <= fv or v in (x, w):
                v, fv = u, fu
