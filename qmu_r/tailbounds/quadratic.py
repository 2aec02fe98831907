"""The quadratic-tail model's weights and variance (sections 6 and 7)."""

import math
from functools import lru_cache

import numpy as np
from scipy import special

from qmu_r.checks import Floats


def _sums(n: int, first: Floats | int, order: int = 1) -> Floats:
    """The sum of j^-order over j from ``first`` to n."""
    if order == 1:
        return special.digamma(n + 1.0) - special.digamma(first)
    return special.zeta(order, first) - special.zeta(order, n + 1.0)


def reach(n: int, m: int, p: float) -> tuple[float, float]:
    """L and M of (2.5), which multiply alpha and beta in the quantile."""
    start, end = math.log(n / m), -math.log(p)
    return end - start, (end - start) * (end + start) / 2


@lru_cache(maxsize=64)
def weights(n: int, m: int) -> tuple[Floats, Floats]:
    """Return v of (6.8) for alpha and for beta.

    They are the weights of the least-squares line of i times spacing i against u_i.
    """
    u = _sums(n, np.arange(1.0, m))
    centred = u - u.mean()
    for_beta = centred / (centred @ centred)
    return 1 / (m - 1) - u.mean() * for_beta, for_beta


@lru_cache(maxsize=256)
def variance_terms(n: int, m: int, p: float) -> tuple[float, float, float]:
    """C1, C2 and C3 of (2.11)."""
    L, M = reach(n, m, p)
    for_alpha, for_beta = weights(n, m)
    v = L * for_alpha + M * for_beta
    i = np.arange(1.0, m)
    mixed = v.cumsum() / i + _sums(n, i) * v
    u1, u2, u3, u4 = (_sums(n, m, order) for order in (1, 2, 3, 4))
    # (6.6), in which (m - 1) times the mean of v is L.
    c1, c2, c3 = v @ v, 2 * v @ mixed, mixed @ mixed + _sums(n, i, 2) @ v**2 + L**2 * u2
    K = 2 * (u3 + u2 * u1)  # (7.3)
    V = 6 * u4 + 8 * u3 * u1 + 2 * u2**2 + 4 * u2 * u1**2  # (7.4)
    return float(c1 + u2), float(c2 + K + 2 * L * u2), float(c3 + V / 4 + L * K)
