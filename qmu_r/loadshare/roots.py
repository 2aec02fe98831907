"""R's ``uniroot`` with ``extendInt="yes"``, for many decreasing functions at once.

R stops at a coarse tolerance, so its digits need its steps. `find_root` takes the same
steps for one function.
"""

from collections.abc import Callable

import numpy as np

from qmu_r.checks import Floats, Ints
from qmu_r.rbase.optimisers.brent import find_root

# f(points, rows) evaluates function number rows[i] at points[i].
Functions = Callable[[Floats, Ints], Floats]

_EPSILON = float(np.finfo(float).eps)
_TOLERANCE = _EPSILON**0.25
_MAX_STEPS = 1000


def find_roots(f: Functions, count: int, lower: float, upper: float) -> Floats:
    """Return a root of each of ``count`` functions, by a search that starts at these ends."""
    rows = np.arange(count)
    a, b = np.full(count, lower), np.full(count, upper)
    fa, fb = f(a, rows), f(b, rows)
    # Both ends move out by 1% of their size, then by twice that, and so on.
    down, up = (0.01 * max(1e-4, abs(end)) for end in (lower, upper))
    for _ in range(_MAX_STEPS):
        unbracketed = np.flatnonzero(np.sign(fa) * np.sign(fb) > 0)
        if not unbracketed.size:
            break
        a[unbracketed] -= down
        b[unbracketed] += up
        fa[unbracketed], fb[unbracketed] = (
            f(a[unbracketed], unbracketed),
            f(b[unbracketed], unbracketed),
        )
        down, up = 2 * down, 2 * up
    else:
        raise ValueError("the likelihood has no maximum")
    if count == 1:
        return np.array([find_root(lambda x: f(np.array([x]), rows).item(), a.item(), b.item())])
    return _zeroin(f, a, b, fa, fb)


def _zeroin(f: Functions, a: Floats, b: Floats, fa: Floats, fb: Floats) -> Floats:
    """Find bracketed roots by the method of Brent (1973), chapter 4.

    In his notation, b is the best point so far, a is the one before, and the root is between b and
    c.
    """
    roots, rows = np.empty(a.size), np.arange(a.size)
    c, fc = a, fa
    for _ in range(_MAX_STEPS):
        last_step = b - a
        state = np.where(abs(fc) < abs(fb), [b, c, b, fb, fc, fb], [a, b, c, fa, fb, fc])
        _, b, c, _, fb, _ = state
        least = 2 * _EPSILON * abs(b) + _TOLERANCE / 2
        done = (abs(c - b) / 2 <= least) | (fb == 0)
        roots[rows[done]] = b[done]
        if done.all():
            return roots
        a, b, c, fa, fb, fc = state[:, ~done]
        rows, least, last_step = rows[~done], least[~done], last_step[~done]
        with np.errstate(all="ignore"):
            s, q, r = fb / fa, fa / fc, fb / fc
            p = np.where(a == c, (c - b) * s, s * ((c - b) * q * (q - r) - (b - a) * (r - 1)))
            q = np.where(a == c, 1 - s, (q - 1) * (r - 1) * (s - 1))
            p, q = abs(p), np.where(p > 0, -q, q)
            interpolates = (abs(last_step) >= least) & (abs(fa) > abs(fb))
            interpolates &= p < 0.75 * (c - b) * q - abs(least * q) / 2
            interpolates &= p < abs(last_step * q / 2)
            step = np.where(interpolates, p / q, (c - b) / 2)
        a, fa = b, fb
        b = b + np.copysign(np.maximum(abs(step), least), step)
        fb = f(b, rows)
        c, fc = np.where((fb > 0) == (fc > 0), [a, fa], [c, fc])
    raise ValueError("the likelihood's maximum was not found")
