"""The one-way analysis of variance, which splits a scatter into that within and between lots."""

from dataclasses import dataclass
from functools import cached_property

from qmu_r.checks import Floats, Ints
from qmu_r.row_order import sums_by

# Times that the lots are reweighted. The variance settles to several digits in far fewer.
_ROUNDS = 20


@dataclass(frozen=True, eq=False)
class OneWay:
    """The one-way analysis of variance of ``scores`` by ``lots``, with ``counts`` for each row.

    ``used_dof`` is the degrees of freedom between lots that a fitted line has used.
    """

    scores: Floats
    lots: Ints
    counts: Floats
    used_dof: float = 0.0

    @cached_property
    def sizes(self) -> Floats:
        return sums_by(self.lots, self.counts)

    @cached_property
    def means(self) -> Floats:
        return sums_by(self.lots, self.counts * self.scores) / self.sizes

    @property
    def between_dof(self) -> float:
        return max(self.sizes.size - 1 - self.used_dof, 0.5)

    @property
    def within_dof(self) -> float:
        return float(self.sizes.sum() - self.sizes.size)

    @cached_property
    def within(self) -> float:
        """The variance within lots."""
        squares = self.counts @ (self.scores - self.means[self.lots]) ** 2
        return float(squares) / max(self.within_dof, 1)

    def of_means(self, shares: Floats) -> float:
        """Return the mean square of the lots' means, with each lot weighted by its share."""
        deviations = self.means - shares @ self.means
        return float(shares @ deviations**2) * self.sizes.size / self.between_dof

    @cached_property
    def between(self) -> float:
        """The variance between lots, by Paule and Mandel (1982).

        At that variance, the weighted mean square of the lots' means is as large as expected. With
        lots of one size, it is the usual estimate.
        """
        between = float(self.means.var())
        for _ in range(_ROUNDS):
            shares = self._shares(between)
            between = max(self.of_means(shares) - self.within * float(shares @ (1 / self.sizes)), 0)
        return between

    def _shares(self, between: float) -> Floats:
        variances = between + self.within / self.sizes
        precisions = variances.min() / variances if variances.any() else self.sizes
        return precisions / precisions.sum()

    @cached_property
    def shares(self) -> Floats:
        """Each lot's weight: by its size if lots do not differ, and nearly equal if they do."""
        return self._shares(self.between)

    @property
    def row_weights(self) -> Floats:
        return self.counts * (self.shares / self.sizes)[self.lots]

    @property
    def icc(self) -> float:
        """The intraclass correlation: the share of the variance that lies between lots."""
        return self.between / (self.between + self.within) if self.between else 0.0
