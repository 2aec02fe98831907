"""A sample in ascending order, and what its ties say: rounding, counts, sensors that saturate."""

from bisect import bisect_left
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from qmu_r.checks import Floats, Ints

# Beyond this many values, a fit uses this many bins, which are far finer than its noise.
_MOST_FITTED = 2**16
_MOST_DRAWN = 10**6
# Values that agree to these shares of their size and of the range differ only by rounding error.
_ARITHMETIC_NOISE = 1e-10, 1e-9
# A smooth fit is doubtful if one value, seen three times or more, makes up this share.
_COARSE_SHARE = 0.15
# The largest value is taken as saturation if its count is this many times each of the three counts
# below it. Under a density that does not rise, rounding leaves that ratio at 1 or less.
_PILE_RATIO = 2.5
# Normal readings that are rounded to steps of up to 0.85 standard deviations have at least about
# this many distinct values, and none of them has more than this share. Ratings and small counts
# have fewer.
_FEWEST_STEPS, _COMMONEST_SHARE = 7, 1 / 3


FEWEST_TIED = 3  # Two equal readings are often chance, and hardly move a bound.


class RoundingStep(NamedTuple):
    """The readings that were rounded to one ``value``, over a step of that ``width``.

    So many are ``tied`` there, and so many lie ``above``. ``share`` is the share of the step that
    lies above the limit.
    """

    value: float
    width: float
    above: int
    tied: int
    share: float


class Ranked:
    """Ascending ``distinct`` values with their ``counts``, indexed as if each were repeated."""

    def __init__(self, distinct: Floats, counts: Ints) -> None:
        self.distinct, self.counts = distinct, counts
        self._below = np.r_[0, np.cumsum(counts)]
        self.size = int(self._below[-1])

    @classmethod
    def of(cls, values: Floats, counts: Ints | None = None, *, restore: bool = False) -> "Ranked":
        """Sort the values, and count the ties.

        ``restore`` also ties values that differ only by rounding error, as 0.4 - 0.1 and 0.5 - 0.2
        do.
        """
        order = None if counts is None else np.argsort(values)
        ascending = np.sort(values) if order is None else values[order]
        gaps = np.diff(ascending)
        is_new = gaps > 0
        if restore:
            of_size, of_range = _ARITHMETIC_NOISE
            noise = np.minimum(of_size * np.abs(ascending[1:]), of_range * np.ptp(ascending))
            is_new = gaps > noise if (gaps > noise).any() else is_new
        starts = np.flatnonzero(np.r_[True, is_new])
        if counts is None:
            return cls(ascending[starts], np.diff(starts, append=ascending.size))
        return cls(ascending[starts], np.add.reduceat(counts[order], starts))

    def mirrored(self) -> "Ranked":
        """Return the negated values, whose upper tail is the lower tail of these."""
        return Ranked(-self.distinct[::-1], self.counts[::-1])

    def _group(self, ranks: Any) -> Any:
        return np.searchsorted(self._below, ranks % self.size, "right") - 1

    def __getitem__(self, ranks: Any) -> Any:
        return self.distinct[self._group(ranks)]

    def at_least(self, limit: float) -> int:
        return self.size - int(self._below[np.searchsorted(self.distinct, limit)])

    def above(self, limit: float) -> int:
        return self.size - int(self._below[np.searchsorted(self.distinct, limit, "right")])

    def quantile(self, p: float) -> float:
        """Return the quantile of R's type 9, as in `Metrics1`."""
        rank, weight = divmod(min(max((self.size + 1 / 4) * p - 5 / 8, 0), self.size - 1), 1)
        low, high = self[np.minimum([int(rank), int(rank) + 1], self.size - 1)]
        return float(low if low == high else (1 - weight) * low + weight * high)

    def repeated(self) -> Floats:
        return self.distinct.repeat(self.counts)

    def drawn(self) -> Floats:
        """Return the values to plot: all of them, or an evenly spaced subset of very many."""
        if self.size <= max(_MOST_DRAWN, self.distinct.size):
            return self.repeated()
        return self[np.linspace(0, self.size - 1, _MOST_DRAWN).astype(np.int64)]

    def counts_between(self, start: int, stop: int) -> Ints:
        """Return the count of each distinct value in the ranks from ``start`` up to ``stop``."""
        first, last = self._group(start), self._group(stop - 1)
        return np.diff(self._below[first : last + 2].clip(start, stop))

    def is_coarse(self, start: int, stop: int) -> bool:
        """Return whether one value fills so many of these ranks that a smooth fit is doubtful."""
        start, stop = max(start, 0), min(stop, self.size)
        most = int(self.counts_between(start, stop).max()) if start < stop else 0
        return most >= 3 and most > _COARSE_SHARE * (stop - start)

    @property
    def is_a_rounded_scale(self) -> bool:
        """Whether the ties come from a gauge's rounding, so that a tail can be fitted to `spread`.

        That is not so for counts with only a few distinct values. Nor is it for readings that do
        not thin out toward the largest, which may be the end of the gauge's range.
        """
        pile, *below = self.counts[::-1][:4].tolist()
        is_capped = pile >= 3 and pile >= max(below, default=0)
        is_fine = self.counts.max() <= _COMMONEST_SHARE * self.size
        return bool(self.distinct.size >= _FEWEST_STEPS and is_fine and not is_capped)

    @property
    def is_mostly_distinct(self) -> bool:
        return self.distinct.size - 1 > self.size / 2

    @cached_property
    def saturated(self) -> int:
        """The count of the largest value if it far exceeds the counts just below, or else 0."""
        pile, *below = self.counts[::-1][:4].tolist()
        # Where rounding makes ties common, a few at the top can be an accident.
        fewest = 3 if self.is_mostly_distinct else 8
        return pile if below and pile >= fewest and pile > _PILE_RATIO * max(below) else 0

    @cached_property
    def _steps(self) -> Floats:
        """The step that each value was rounded to, taken as the distance to the nearest other."""
        if self.distinct.size == 1:
            return np.zeros(1)
        gaps = np.diff(self.distinct)
        return np.minimum(np.r_[np.inf, gaps], np.r_[gaps, np.inf])

    def step_at(self, limit: float) -> "RoundingStep | None":
        """Return the tied values whose rounding step holds ``limit``, if there are any."""
        if self.distinct.size < 3 and self.distinct[0] <= limit <= self.distinct[-1]:
            return None  # Two distinct values are the outcomes of a test, and not a rounded scale.
        after = int(np.searchsorted(self.distinct, limit))
        for group in {max(after - 1, 0), min(after, self.distinct.size - 1)}:
            distance, count = float(self.distinct[group]) - limit, int(self.counts[group])
            if count > 1 and abs(distance) < self._steps[group] / 2:
                above = self.size - int(self._below[group + 1])
                width = float(self._steps[group])
                value = float(self.distinct[group])
                return RoundingStep(value, width, above, count, 0.5 + distance / width)
        return None

    def spread(self, ranks: Any) -> Any:
        """Return the values at ``ranks``, with each group of ties spread evenly over its step."""
        group = self._group(ranks)
        places = (ranks % self.size - self._below[group] + 0.5) / self.counts[group]
        return self.distinct[group] + self._steps[group] * (places - 0.5)

    def spread_at_least(self, limit: float) -> int:
        """Return how many of the `spread` values are at or above ``limit``."""
        after = int(np.searchsorted(self.distinct, limit))
        start, stop = self._below.take([after - 1, after + 1], mode="clip").tolist()
        return self.size - bisect_left(range(self.size), limit, start, stop, key=self.spread)

    def spread_between(self, start: int, stop: int) -> tuple[Floats, Floats]:
        """Return the spread values from rank ``start`` up to ``stop``, and the weight of each."""
        if stop - start <= _MOST_FITTED:
            return self.spread(np.arange(start, stop)), np.ones(max(stop - start, 0))
        # The bins narrow toward the top, where a heavy tail changes fastest.
        depths = np.r_[0, np.unique(np.geomspace(1, stop - start, _MOST_FITTED).round())]
        edges = stop - depths[::-1].astype(np.int64)
        return self.spread((edges[:-1] + edges[1:] - 1) // 2), np.diff(edges).astype(float)
