"""Beta variates: algorithms BB and BC of Cheng (1978), Commun. ACM 21, 317-322."""

import math
import sys

from qmu_r.rbase.samplers.standard import Constants, Uniforms

# log(4) and 1 + log(5), as the paper rounds them.
_LOG4 = 1.3862944
_ONE_PLUS_LOG5 = 2.609438
_LARGEST = sys.float_info.max
_LARGEST_LOG = math.log(_LARGEST)


def beta_setup(shape1: float, shape2: float) -> Constants:
    small, large = min(shape1, shape2), max(shape1, shape2)
    if small == 0 or large == math.inf:
        return shape1, shape2, small, large, 0.0, 0.0, 0.0
    if small > 1:
        beta = math.sqrt((small + large - 2) / (2 * small * large - (small + large)))
        return shape1, shape2, small, large, beta, small + 1 / beta, 0.0
    beta, delta = 1 / small, 1 + large - small
    k1 = delta * (0.0138889 + 0.0416667 * small) / (large * beta - 0.777778)
    return shape1, shape2, small, large, beta, k1, 0.25 + (0.5 + 0.25 / delta) * small


def beta(uniforms: Uniforms, constants: Constants) -> float:
    shape1, shape2, small, large, spread, first, second = constants
    if small == 0 or large == math.inf:
        if large == 0:  # All the mass is at the two ends.
            return 0.0 if next(uniforms) < 0.5 else 1.0
        return 0.5 if shape1 == shape2 else 1.0 if shape1 > shape2 else 0.0
    if small > 1:
        w = _algorithm_bb(uniforms, small, large, spread, first)
        return (w if shape1 == small else large) / (large + w)
    w = _algorithm_bc(uniforms, large, small, spread, first, second)
    return (small if shape1 == small else w) / (small + w)


def _times_exp(a: float, v: float) -> float:
    return min(a * math.exp(v), _LARGEST) if v <= _LARGEST_LOG else _LARGEST


def _algorithm_bb(uniforms: Uniforms, a: float, b: float, beta: float, gamma: float) -> float:
    while True:
        u1, u2 = next(uniforms), next(uniforms)
        v = beta * math.log(u1 / (1 - u1))
        w, z = a * math.exp(v), u1 * u1 * u2
        r = gamma * v - _LOG4
        s = a + r - w
        if s + _ONE_PLUS_LOG5 >= 5 * z:
            return w
        t = math.log(z)
        if s > t or r + (a + b) * math.log((a + b) / (b + w)) >= t:
            return w


def _algorithm_bc(
    uniforms: Uniforms, a: float, b: float, beta: float, k1: float, k2: float
) -> float:
    while True:
        u1, u2 = next(uniforms), next(uniforms)
        if u1 < 0.5:
            y = u1 * u2
            z = u1 * y
            if 0.25 * u2 + z - y >= k1:
                continue
        else:
            z = u1 * u1 * u2
            if z >= k2:
                continue
        v = beta * math.log(u1 / (1 - u1))
        w = _times_exp(a, v)
        if u1 >= 0.5 and z <= 0.25:
            return w
        if (a + b) * (math.log((a + b) / (b + w)) + v) - _LOG4 >= math.log(z):
            return w
