"""One figure over many replicates, in memory that does not grow with them."""

import math
from collections import Counter

import numpy as np

from qmu_r.checks import Floats

# Quantiles come from counts of the values rounded to this many bits, or about 0.02%.
_BITS = 12


class Summary:
    """The mean, spread and quantiles of a figure, each with its Monte Carlo error.

    NaN stands for "no answer": it is counted in ``missing``, and is otherwise left out.
    """

    def __init__(self) -> None:
        self.count = 0
        self.missing = 0
        self._rounded: Counter[float] = Counter()
        self._origin = 0.0
        self._sums = np.zeros(4)  # Of the first four powers of the distances from the origin.

    def add(self, values: Floats) -> None:
        known = values[~np.isnan(values)]
        self.missing += values.size - known.size
        if not known.size:
            return
        if not self.count and math.isfinite(known[0]):
            self._origin = float(known[0])
        self.count += known.size
        fractions, exponents = np.frexp(known)
        with np.errstate(over="ignore", invalid="ignore"):
            self._sums += ((known - self._origin)[:, None] ** np.arange(1, 5)).sum(axis=0)
            rounded = np.ldexp(np.round(fractions * 2**_BITS), exponents - _BITS)
        self._rounded.update(rounded.tolist())

    def _central(self) -> tuple[float, float]:
        """Return the second and fourth central moments."""
        if self.count < 2:
            return math.nan, math.nan
        a, b, c, d = self._sums / self.count
        with np.errstate(over="ignore", invalid="ignore"):
            return float(np.maximum(b - a * a, 0)), float(d - 4 * a * c + 6 * a * a * b - 3 * a**4)

    @property
    def mean(self) -> float:
        if not self.count:
            return math.nan
        return float((self._origin * self.count + self._sums[0]) / self.count)

    @property
    def mean_error(self) -> float:
        return self.sd / math.sqrt(max(self.count, 1))

    @property
    def sd(self) -> float:
        return math.sqrt(self._central()[0] * self.count / max(self.count - 1, 1))

    @property
    def sd_error(self) -> float:
        second, fourth = self._central()
        if not second > 0:
            return second
        return math.sqrt(max(fourth - second * second, 0) / self.count / second) / 2

    def quantile(self, p: float) -> float:
        if not self.count:
            return math.nan
        values, counts = np.array(sorted(self._rounded.items())).T
        rank = np.clip(p * self.count, 1, self.count)
        return float(values[np.searchsorted(counts.cumsum(), rank)])

    def quantile_error(self, p: float) -> float:
        """Return a quantile's standard error: a quarter of its 95% interval by order statistics."""
        if self.count < 2:
            return math.nan
        reach = 2 * math.sqrt(p * (1 - p) / self.count)
        return (self.quantile(p + reach) - self.quantile(p - reach)) / 4

    @property
    def median(self) -> float:
        return self.quantile(0.5)

    @property
    def median_error(self) -> float:
        return self.quantile_error(0.5)
