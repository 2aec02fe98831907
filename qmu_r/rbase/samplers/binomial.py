"""Binomial variates.

Source: Kachitvichyanukul and Schmeiser (1988), Commun. ACM 31, 216-222, algorithms BINV and BTPE.
"""

import math

from qmu_r.rbase.samplers.standard import Constants, Uniforms

_INVERTED_BELOW = 30  # Smaller means are drawn by inversion,
_LARGEST_INVERTED = 111  # which starts again if it passes this count.
TOO_MANY_TRIALS = 2**31 - 1
LARGEST_SQUARED = math.isqrt(2**31)
_NO_HAT = (0.0,) * 10

Setup = tuple[float, float, float, float, Constants]


def binomial_setup(n: float, prob: float) -> Setup:
    """Return the constants for counting the rarer outcome, whose probability is p."""
    p = min(prob, 1 - prob)
    q = 1 - p
    if n * p < _INVERTED_BELOW or n >= TOO_MANY_TRIALS:
        return n, prob, p, math.pow(q, n), _NO_HAT
    # The hat: a triangle, two parallelograms and two exponential tails. p1 to p4 sum their areas.
    peak = n * p + p
    middle = math.floor(peak) + 0.5
    p1 = math.floor(2.195 * math.sqrt(n * p * q) - 4.6 * q) + 0.5
    left, right = middle - p1, middle + p1
    c = 0.134 + 20.5 / (15.3 + math.floor(peak))
    a = (peak - left) / (peak - left * p)
    left_rate = a * (1 + 0.5 * a)
    a = (right - peak) / (right * q)
    right_rate = a * (1 + 0.5 * a)
    p2 = p1 * (1 + c + c)
    p3 = p2 + c / left_rate
    p4 = p3 + c / right_rate
    return n, prob, p, 0.0, (middle, left, right, c, left_rate, right_rate, p1, p2, p3, p4)


def binomial(uniforms: Uniforms, constants: Setup) -> float:
    """Draw a count.

    For 2^31 - 1 trials or more, return instead minus the upper tail whose quantile is the count.
    """
    n, prob, p, mass_at_zero, hat = constants
    if n == 0 or p == 0:
        count = 0.0
    elif n >= TOO_MANY_TRIALS:
        return -next(uniforms)
    elif mass_at_zero:
        count = _by_inversion(uniforms, n, p, mass_at_zero)
    else:
        count = _by_rejection(uniforms, n, p, hat)
    return n - count if prob > 0.5 else count


def _by_inversion(uniforms: Uniforms, n: float, p: float, mass_at_zero: float) -> float:
    odds = p / (1 - p)
    g = odds * (n + 1)
    while True:
        u, count, mass = next(uniforms), 0.0, mass_at_zero
        while u >= mass and count < _LARGEST_INVERTED:
            u -= mass
            count += 1.0
            mass *= g / count - odds
        if u < mass:
            return count


def _by_rejection(uniforms: Uniforms, n: float, p: float, hat: Constants) -> float:
    middle, left, right, c, left_rate, right_rate, p1, p2, p3, p4 = hat
    while True:
        u, v = next(uniforms) * p4, next(uniforms)
        if u <= p1:
            return float(int(middle - p1 * v + u))
        if u <= p2:
            x = left + (u - p1) / c
            v = v * c + 1 - abs(middle - x) / p1
            if not 0 < v <= 1:
                continue
        elif u <= p3:
            x = left + math.log(v) / left_rate
            v = v * (u - p2) * left_rate
        else:
            x = right - math.log(v) / right_rate
            v = v * (u - p3) * right_rate
        count = float(int(x))
        if 0 <= count <= n and _is_under_mass(v, count, middle - 0.5, n, p):
            return count


def _is_under_mass(v: float, count: float, mode: float, n: float, p: float) -> bool:
    """Whether v is at most the ratio of the masses at ``count`` and at the mode."""
    q, k = 1 - p, abs(count - mode)
    variance = n * p * q
    if k <= 20 or k >= variance / 2 - 1:
        odds, ratio = p / q, 1.0
        g = odds * (n + 1)
        for i in range(int(min(count, mode)) + 1, int(max(count, mode)) + 1):
            ratio *= g / i - odds
        return v <= ratio if count > mode else v * ratio <= 1
    margin = k / variance * ((k * (k / 3 + 0.625) + 1 / 6) / variance + 0.5)
    # R squares k in a 32-bit integer, which wraps around when k passes LARGEST_SQUARED.
    square = (int(k) ** 2 + 2**31) % 2**32 - 2**31
    normal, log_v = -square / (2 * variance), math.log(v)
    if abs(log_v - normal) > margin:
        return log_v < normal
    x1, f1, z, w = count + 1, mode + 1, n + 1 - mode, n - count + 1
    return log_v <= (
        (mode + 0.5) * math.log(f1 / x1)
        + (n - mode + 0.5) * math.log(z / w)
        + (count - mode) * math.log(w * p / (x1 * q))
        + (_stirling(f1) + _stirling(z) + _stirling(x1) + _stirling(w))
    )


def _stirling(x: float) -> float:
    square = x * x
    return (13860 - (462 - (132 - (99 - 140 / square) / square) / square) / square) / x / 166320
