"""Uniform, normal and exponential variates, which the other samplers build on.

Source of the exponential: Ahrens and Dieter (1972), Commun. ACM 15, 873-882, algorithm SA.
"""

import math
from collections.abc import Iterator
from itertools import accumulate
from math import floor

from qmu_r.rbase.samplers.normal_quantile import quantile

Uniforms = Iterator[float]
Constants = tuple[float, ...]

LOG2 = math.log(2)
# Algorithm SA's table: the partial sums of log(2)^k / k!, which tend to 1.
SERIES = tuple(accumulate(LOG2**k / math.factorial(k) for k in range(1, 16)))
# One uniform has too few bits for a normal's tails, so a second one follows its first 27.
COARSE = 2.0**27
STANDARD = (0.0, 1.0)


def standard_exponential(uniforms: Uniforms) -> float:
    doubled, whole = 2 * next(uniforms), 0.0
    while doubled <= 1:
        doubled, whole = 2 * doubled, whole + LOG2
    fraction = doubled - 1
    if fraction <= LOG2:
        return whole + fraction
    least = next(uniforms)
    for bound in SERIES:
        if fraction <= bound:
            break
        least = min(least, next(uniforms))
    return whole + LOG2 * least


def as_given(first: float, second: float) -> Constants:
    return first, second


def uniform(uniforms: Uniforms, constants: Constants) -> float:
    low, high = constants
    return low + (high - low) * next(uniforms) if high > low else low


def normal(uniforms: Uniforms, constants: Constants) -> float:
    mean, sd = constants
    if sd == 0:
        return mean
    return quantile((floor(COARSE * next(uniforms)) + next(uniforms)) / COARSE, mean, sd)


def exponential(uniforms: Uniforms, constants: Constants) -> float:
    shift, scale = constants
    return shift + scale * standard_exponential(uniforms) if scale else shift
