"""Poisson and binomial terms, and the incomplete gamma and beta functions far into their tails.

scipy's functions have no logarithmic form, and its log densities cancel for large parameters.
Sources: Loader (2000), Fast and accurate computation of binomial probabilities; Abramowitz and
Stegun (1964), 6.5.31 and 26.5.8; Lentz (1976), Appl. Opt. 15, 668-671.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from qmu_r.checks import Floats

STIRLING = (1 / 1188, -1 / 1680, 1 / 1260, -1 / 360, 1 / 12)  # Exact to 1e-16 from 15 on.
_MOST_TERMS = 2000  # In the tails where the fractions are used, about 100 are enough.


def _stirling_remainder(n: Floats) -> Floats:
    """Return log(n!) - (n log(n) - n)."""
    series = np.log(2 * math.pi * n) / 2 + np.polyval(STIRLING, 1 / (n * n)) / n
    return np.where(n > 15, series, special.gammaln(n + 1) - special.xlogy(n, n) + n)


def _deviance(count: Floats, mean: Floats) -> Floats:
    """Return count log(count / mean) + mean - count, by a series where the two are close."""
    v = (count - mean) / (count + mean)
    odd_powers = np.polyval(1 / np.arange(19, 1, -2), v * v) * v**3
    series = (count - mean) * v + 2 * count * odd_powers
    ratio = count / mean
    log_ratio = np.where(np.isinf(ratio), np.log(count) - np.log(mean), np.log(ratio))
    direct = np.where(count > 0, count * log_ratio, 0) + mean - count
    return np.where(np.abs(v) < 0.1, series, direct)


def log_poisson(count: Floats, mean: Floats) -> Floats:
    """The log of mean^count exp(-mean) / count!, for a count that need not be whole."""
    return -_stirling_remainder(count) - _deviance(count, mean)


def log_binomial(a: Floats, b: Floats, x: Floats, y: Floats) -> Floats:
    """The log of (a + b)! / (a! b!) x^a y^b, where y is 1 - x."""
    n = a + b
    return log_poisson(a, n * x) + log_poisson(b, n * y) + _stirling_remainder(n)


def _continued_fraction(first: Floats, term: Callable[[int], tuple[Any, Any]]) -> Floats:
    """Return first + a1 / (b1 + a2 / (b2 + ...)), where ``term(k)`` gives a_k and b_k."""
    value, forward, backward = first, first, np.zeros_like(first)
    settled = np.zeros(first.shape, dtype=int)
    for k in range(1, _MOST_TERMS):
        a, b = term(k)
        forward, backward = b + a / forward, 1 / (b + a * backward)
        step = np.where(settled < 2, forward * backward, 1)
        value = value * step
        settled = np.where(np.abs(step - 1) > 1e-15, 0, settled + 1)
        if (settled >= 2).all():
            break
    return np.where(settled >= 2, value, np.nan)


def log_far_gamma(x: Floats, lower: bool, a: Floats) -> Floats:
    """The log of the gamma distribution's tail, for x well out in that tail."""
    if lower:
        fraction = _continued_fraction(
            a, lambda k: ((-(a + k // 2) if k % 2 else k // 2) * x, a + k)
        )
    else:
        fraction = _continued_fraction(x + 1 - a, lambda k: (k * (a - k), x + 1 - a + 2 * k))
    return np.where(np.isinf(x), -np.inf, log_poisson(a, x) + np.log(a) - np.log(fraction))


def gamma_tail(x: Floats, lower: bool, a: Floats) -> Floats:
    tail = special.gammainc(a, x) if lower else special.gammaincc(a, x)
    # Beyond 4.5 standard deviations, scipy cuts its series short when the shape is large.
    if (far := (a > 1e4) & (np.abs(x - a) > 4 * np.sqrt(a))).any():
        for side in (True, False):
            at = far & ((x < a) == side)
            logs = log_far_gamma(x[at], side, a[at])
            tail[at] = np.exp(logs) if side == lower else -np.expm1(logs)
    return tail


def beta_tail(x: Floats, y: Floats, lower: bool, a: Floats, b: Floats) -> Floats:
    """The beta distribution's tail at x, computed from whichever of x and y = 1 - x is smaller."""
    if not lower:
        x, y, a, b = y, x, b, a
    # With a whole shape beside a huge one, scipy sums powers of 1 - x, which has lost its digits.
    a, b = (
        np.where((own < 100) & (other > 1e4), np.nextafter(own, np.inf), own)
        for own, other in ((a, b), (b, a))
    )
    tail, small = np.empty(x.shape), x <= y
    tail[small] = special.betainc(a[small], b[small], x[small])
    tail[~small] = 1 - special.betainc(b[~small], a[~small], y[~small])
    # scipy's own upper tail is slow, and near 1 it loses digits, so it serves only below 1/2.
    rest = ~small & (tail < 0.5)
    tail[rest] = special.betaincc(b[rest], a[rest], y[rest])
    return tail


def log_far_beta(x: Floats, y: Floats, lower: bool, a: Floats, b: Floats) -> Floats:
    """The log of `beta_tail`, for x well out in that tail."""
    if not lower:
        x, y, a, b = y, x, b, a

    def term(k: int) -> tuple[Floats, float]:
        m = k // 2
        first, second = (-(a + m), a + b + m) if k % 2 else (m, b - m)
        return first / (a + k - 1) * (second / (a + k)) * x, 1.0

    fraction = _continued_fraction(np.ones(x.shape), term)
    return log_binomial(a, b, x, y) + np.log(b / (a + b)) - np.log(fraction)
