"""Arithmetic that agrees with R's to the last bit.

`Q1` and `Q2` pick the least of many numbers. In tied data several can be equal on paper, and then
rounding picks. numpy's own logarithm and exponential may round the other way.
"""

import math

import numpy as np

from qmu_r.checks import Floats


def log(values: Floats) -> Floats:
    """The C library's logarithm of a vector."""
    return np.array([math.log(value) for value in values.tolist()])


def exp(values: Floats) -> Floats:
    """The C library's exponential of a vector."""
    return np.array([_exp(value) for value in values.tolist()])


def _exp(power: float) -> float:
    try:
        return math.exp(power)
    except OverflowError:
        return math.inf
