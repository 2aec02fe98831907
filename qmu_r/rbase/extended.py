"""Provides on any platform the x86 processor's extended floats, in which R adds.

They have 64 bits of precision, where a float has 53. On x86 under Linux and macOS, that is numpy's
long double. On Windows and on ARM it is not, and there the arithmetic is done in whole numbers.
"""

import math
from typing import Any

import numpy as np

from qmu_r.checks import Floats

_BITS = 64
IS_NATIVE = np.finfo(np.longdouble).nmant == _BITS - 1


def extended(values: Floats) -> Any:
    """Return an array whose arithmetic rounds to 64 bits. ``astype(float)`` converts it back."""
    if IS_NATIVE or not np.isfinite(values).all():  # Any precision gives the same infinity or NaN.
        return values.astype(np.longdouble)
    return np.array([*map(_Extended.of, values.ravel().tolist())], object).reshape(values.shape)


class _Extended:
    """The number ``whole`` * 2^``power``, rounded to the nearest 64 bits, with ties to even."""

    __slots__ = "power", "whole"

    def __init__(self, whole: int, power: int) -> None:
        if (excess := whole.bit_length() - _BITS) > 0:
            is_odd = (whole >> excess) & 1
            whole, power = (whole + (1 << excess - 1) - 1 + is_odd) >> excess, power + excess
        self.whole, self.power = whole, power

    @classmethod
    def of(cls, value: Any) -> "_Extended":
        if isinstance(value, cls):
            return value
        whole, divisor = value.as_integer_ratio()
        return cls(whole, 1 - divisor.bit_length())

    def __add__(self, other: Any) -> "_Extended":
        other = self.of(other)
        power = min(self.power, other.power)
        return _Extended(
            (self.whole << self.power - power) + (other.whole << other.power - power), power
        )

    def __sub__(self, other: Any) -> "_Extended":
        other = self.of(other)
        return self + _Extended(-other.whole, other.power)

    def __mul__(self, other: Any) -> "_Extended":
        other = self.of(other)
        return _Extended(self.whole * other.whole, self.power + other.power)

    def __truediv__(self, count: int) -> "_Extended":
        # A last bit that marks any remainder keeps an inexact quotient from looking like a tie.
        quotient, remainder = divmod(self.whole << 3 * _BITS, count)
        return _Extended(2 * quotient + bool(remainder), self.power - 3 * _BITS - 1)

    def __float__(self) -> float:
        try:
            return (self.whole << max(self.power, 0)) / (1 << max(-self.power, 0))
        except OverflowError:
            return math.copysign(math.inf, self.whole)
