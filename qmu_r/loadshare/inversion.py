"""Sums of exponentials, by inverting their Laplace transform along a hyperbola.

Partial fractions cancel when rates are close, and a matrix exponential is slow and loses the
tails. Here the contour passes through the integrand's saddle point, so nothing cancels, whatever
the rates. The trapezoidal rule on a hyperbola converges geometrically: Weideman and Trefethen
(2007), Math. Comp. 76, 1341-1356.

Each row of ``means`` is one distribution: the means of its exponential terms.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import special

from qmu_r.checks import Floats

Mask = NDArray[np.bool_]

# The integrand is bounded between the vertical and 45 degrees left of it. Halfway between the
# two, the rule's error is near exp(-2 pi _ANGLE / _STEP), which is 4e-14.
_ANGLE = np.pi / 8
_STEP = 0.08
_NODES = _STEP * (np.arange(74) + 0.5)
_PATH = np.sin(_ANGLE) + np.sin(1j * _NODES - _ANGLE)
_WEIGHTS = np.cos(1j * _NODES - _ANGLE) * _STEP / np.pi
_FACTORS = 32  # This many factors can be multiplied without overflow.
_MAX_STEPS = 100


class Contour:
    """The integrand of a tail probability, on a contour that suits times near ``x``.

    The tail is the one above ``x`` where ``upper`` holds, and the one below it elsewhere.
    Internally, times are in units of ``x``.
    """

    def __init__(self, means: Floats, x: Floats, upper: Mask) -> None:
        self._x = x
        self._means = means / x[:, None]
        self._saddle = _saddle(self._means, upper)
        tilt = self._means * self._saddle[:, None]
        # The reciprocals of the distances from the saddle to the poles.
        self._nearness = self._means / (1 + tilt)
        self._width = 1 / np.sqrt((self._nearness**2).sum(axis=1) + self._saddle**-2)
        self._offset = self._width[:, None] * _PATH
        self._points = self._saddle[:, None] + self._offset
        self._log_peak = np.log(self._width / abs(self._saddle)) - np.log1p(tilt).sum(axis=1)
        self._log_shape = np.zeros_like(self._offset)
        for start in range(0, means.shape[1], _FACTORS):
            product = np.ones_like(self._offset)
            for nearness in self._nearness.T[start : start + _FACTORS]:
                product *= 1 + nearness[:, None] * self._offset
            self._log_shape -= np.log(product)
        self._weights = _WEIGHTS * self._saddle[:, None] / self._points

    def is_valid_at(self, x: Floats) -> bool:
        """Return whether these times are near enough to the contour's own to be accurate."""
        return bool((abs(x / self._x - 1) < np.minimum(0.15, 0.5 / self._width)).all())

    def _terms(self, x: Floats) -> NDArray[np.complex128]:
        return self._weights * np.exp(self._log_shape + self._offset * (x / self._x)[:, None])

    def tail(self, x: Floats) -> tuple[Floats, Floats]:
        """Return the log of the tail's probability, and its derivative by log ``x``."""
        terms, ratio = self._terms(x), x / self._x
        total = terms.real.sum(axis=1)
        slope = ratio * (terms * self._points).real.sum(axis=1) / total
        return self._log_peak + self._saddle * ratio + np.log(total), slope

    def shares(self) -> Floats:
        """Return the derivatives of log ``x`` by the log of each mean, at a fixed tail.

        They are the terms' expected shares of the sum, given that the sum is ``x``.
        """
        density = self._terms(self._x) * self._points
        parts = [
            nearness * (density / (1 + nearness[:, None] * self._offset)).real.sum(axis=1)
            for nearness in self._nearness.T
        ]
        return np.transpose(parts) / density.real.sum(axis=1)[:, None]


def _saddle(means: Floats, upper: Mask) -> Floats:
    """Return the s that minimises exp(s) / s / prod(1 + s * means). For an upper tail, s < 0."""
    count = means.shape[1]
    slowest = 1 / means.max(axis=1)
    pole = np.where(upper, -slowest, 0.0)
    # Bisect the log of the distance from that pole. A tenth of the peak's width is enough.
    low = np.where(upper, 1 / (1 + 2 / slowest), 1.0)
    high = np.where(upper, np.minimum(slowest, count), count + 1.0)
    for _ in range(8 + count.bit_length() // 2):
        middle = np.sqrt(low * high)
        s = pole + middle
        short = (means / (1 + means * s[:, None])).sum(axis=1) + 1 / s > 1
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    return pole + np.sqrt(low * high)


def quantiles(means: Floats, tail: Floats, upper: Mask) -> Floats:
    """Return each row's time with probability ``tail`` above it if ``upper``, or else below."""
    count = means.shape[1]
    if count == 1:
        return -means[:, 0] * np.where(upper, np.log(tail), np.log1p(-tail))
    tail, upper = _easier_side(tail, upper)
    unit = means.max(axis=1)
    means = means / unit[:, None]
    # The search starts from the gamma distribution with the same mean and variance.
    total = means.sum(axis=1)
    shape = total**2 / (means**2).sum(axis=1)
    gamma = np.where(upper, special.gammainccinv(shape, tail), special.gammaincinv(shape, tail))
    x = gamma * total / shape
    contour = Contour(means, x, upper)
    for _ in range(_MAX_STEPS):
        log_tail, slope = contour.tail(x)
        step = (np.log(tail) - log_tail) / slope
        # Newton's method runs on the scale where the log tail is nearly straight: x for an upper
        # tail, and log x for a lower.
        x = x * np.where(upper, 1 + np.maximum(step, -0.5), np.exp(np.minimum(step, 50)))
        if abs(step).max() < 1e-8:
            return x * unit
        if not contour.is_valid_at(x):
            contour = Contour(means, x, upper)
    raise ValueError(f"no quantile was found for tail probabilities down to {tail.min():g}")


def shares(means: Floats, x: Floats, tail: Floats, upper: Mask) -> Floats:
    """Return `Contour.shares` at ``x``, the result of `quantiles` for the same arguments."""
    return Contour(means, x, _easier_side(tail, upper)[1]).shares()


def _easier_side(tail: Floats, upper: Mask) -> tuple[Floats, Mask]:
    """Restate each probability as an upper tail if that is below 0.1, or else as a lower."""
    far_up = np.where(upper, tail < 0.1, tail > 0.9)
    return np.where(far_up == upper, tail, 1 - tail), far_up
