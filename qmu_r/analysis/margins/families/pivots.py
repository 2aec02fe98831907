"""Pivots, which say how far the true distribution may be from the fitted one.

A value whose score is z under the fit has the score ``a + b z`` under the truth. In a complete
sample, a and b are pivots: given the fitted scores, their distribution is the likelihood times the
invariant measure, whatever the true parameters are (Fisher, 1934; Lawless, 1972). Its quantiles are
then exact confidence bounds, which for the normal are those of the noncentral t. The same integral
of a censored likelihood is exact if a test stops at a set number of failures, and otherwise nearly
so.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

import numpy as np
from scipy import special

from qmu_r.analysis.margins.anova import OneWay
from qmu_r.analysis.margins.searches import root
from qmu_r.checks import Floats
from qmu_r.survival.distributions import StandardDistribution
from qmu_r.survival.likelihood import (
    Maximum,
    Rows,
    derivatives,
    log_likelihood,
)

_POINTS = 8192  # They leave an error of about 0.0005 in a tail probability of 0.025.
# The bases of Halton's sequence for each of two independent samples.
_BASES = (2, 3, 11, 17, 23, 31, 41, 47, 59), (5, 7, 13, 19, 29, 37, 43, 53, 61)
# Nodes follow a logistic distribution, whose tails are longer than any log-concave likelihood's.
# These are its scales in standard errors: for a target that is normal, and for one that is only
# roughly so.
_SPREAD, WIDE_SPREAD = 0.7, 0.9
_NEGLIGIBLE = 30  # A fall in a log density, beyond which less than 1e-13 of it is left.
# With more failures the likelihood is normal in a, b and c, to within 0.2 points of coverage.
_MANY_FAILURES = 5000
_MOST_EXACT = 10**9  # With more units, rounding spoils an exact integral, and it is not needed.
MOST_ROWS = 1000  # More rows than this are binned, to save time.
_NO_HAZARD = -1e200  # This stands for the log of 0. It is finite, so that sums with it are not NaN.
BINS_PER_SCALE = 16  # A bin then loses under 0.1% of a normal sample's variance.


@dataclass(frozen=True, eq=False)
class Draws:
    """Values of a and b, and their ``weights``. They are fixed nodes, and not random.

    With `lot_effects`, each also has one of the ``angles``.
    """

    a: Floats
    b: Floats
    weights: Floats
    angles: Floats | None = None

    def __getitem__(self, which: Any) -> "Draws":
        angles = None if self.angles is None else self.angles[which]
        return Draws(self.a[which], self.b[which], self.weights[which], angles)


AS_FITTED = Draws(np.zeros(1), np.ones(1), np.ones(1))  # The one draw that changes nothing.


def quantiles(values: Floats, weights: Floats, levels: Sequence[float]) -> list[float]:
    """Return the quantiles of weighted ``values``, which may be infinite."""
    values, weights = values[weights > 0], weights[weights > 0]
    order = np.argsort(values)
    below = (np.cumsum(weights[order]) - weights[order] / 2) / weights.sum()
    found = np.interp(levels, below, values[order].clip(-1e307, 1e307))
    return [x if abs(x) < 1e307 else x * math.inf for x in found.tolist()]


@cache
def _halton(base: int) -> Floats:
    """Return a column of scipy's `qmc.Halton`, whose import takes longer than an analysis."""
    index, points, size = np.arange(1, _POINTS + 1), np.zeros(_POINTS), 1.0
    while index.any():
        index, digit = np.divmod(index, base)
        size /= base
        points += size * digit
    return points


@cache
def logistic_nodes(stream: int, count: int, spread: float) -> tuple[Floats, Floats]:
    """Return logistic nodes in ``count`` dimensions, and the log of their joint density."""
    shares = np.array([_halton(base) for base in _BASES[stream][:count]])
    return spread * special.logit(shares), np.log(shares * (1 - shares)).sum(axis=0)


@cache
def _normal_nodes(stream: int, count: int) -> tuple[Floats, Floats]:
    """Return nodes, and the weights that make them standard normal."""
    nodes, log_density = logistic_nodes(stream, count, _SPREAD)
    return nodes, np.exp(-np.square(nodes).sum(axis=0) / 2 - log_density)


@lru_cache(maxsize=64)
def _chi_squared(dof: float, stream: int, column: int) -> Floats:
    """Return chi-squared over its ``dof``, at the quantiles of one column of normal nodes."""
    coarse, nodes = np.linspace(-8, 8, 321), _normal_nodes(stream, column + 1)[0][column]
    logs = np.log(special.chdtri(dof, special.ndtr(-coarse)) / dof)
    return np.exp(np.interp(nodes, coarse, logs))


class Pivot(ABC):
    """The joint distribution of a and b.

    An ``offset`` is the step of a trend's terms from their centre, whitened as in the fit. ``best``
    is the draw that gives the estimates.
    """

    method: str
    best = AS_FITTED

    @abstractmethod
    def draws(self, offset: Floats, stream: int = 0) -> Draws:
        """Return the draws at ``offset``. Those of another ``stream`` are independent of them."""

    def true_score(self, fitted: float, level: float, offset: Floats) -> float:
        """Return the upper bound, at ``level``, on the true score of a ``fitted`` one."""
        draws = self.draws(offset)
        return quantiles(draws.a + draws.b * fitted, draws.weights, [level])[0]

    def fitted_score(self, true: Any, level: float, offset: Floats) -> float:
        """Return the upper bound, at ``level``, on the fitted score of a ``true`` quantile."""
        draws = self.draws(offset)
        return quantiles((true - draws.a) / draws.b, draws.weights, [level])[0]


class ExactPivot(Pivot):
    """A pivot in which a has a known distribution given b, so one integral gives any bound."""

    method = "exact"
    _grid = 513  # Values of b. Their steps of 0.02 standard errors resolve scores up to 50.

    def __init__(self, size: float, dof: float) -> None:
        self._size, self._dof = size, dof
        # The log density of log b falls by more than `_NEGLIGIBLE` within this range.
        coarse = np.linspace(-8 / dof**0.5 - _NEGLIGIBLE / dof, 8 / dof**0.5, 65)
        logs = self._log_density(coarse)
        first, last = np.flatnonzero(logs > logs.max() - _NEGLIGIBLE)[[0, -1]]
        low, high = coarse.take([first - 1, last + 1], mode="clip")
        self._log_b = np.linspace(low, high, self._grid)
        self._b, logs = np.exp(self._log_b), self._log_density(self._log_b)
        weights = np.exp(logs - logs.max())
        self._weights = weights / weights.sum()

    @abstractmethod
    def _log_density(self, log_b: Floats) -> Floats:
        """Return the log density of log b, up to a constant."""

    @abstractmethod
    def _a_below(self, a: Floats, offset: Floats) -> Floats:
        """Return the CDF of a at ``a``, given each b of the grid."""

    @abstractmethod
    def _a_at(self, stream: int, log_b: Floats, offset: Floats) -> Floats:
        """Return the draws of a that go with those of b."""

    def _confidence(self, true: float, fitted: float, offset: Floats) -> float:
        """Return the confidence that the true score is below ``true``, as a normal score.

        On that scale it is nearly linear in both scores, so a root is found quickly.
        """
        below = float(self._weights @ self._a_below(true - self._b * fitted, offset))
        return special.ndtri(min(max(below, 1e-300), 1 - 2e-16))

    def _error(self, score: float, offset: Floats) -> float:
        return 2 * math.hypot(1, score, *offset) / math.sqrt(self._size)

    def true_score(self, fitted: float, level: float, offset: Floats) -> float:
        def excess(true: float) -> float:
            return self._confidence(true, fitted, offset) - special.ndtri(level)

        return root(excess, fitted, self._error(fitted, offset), 1e-10)

    def fitted_score(self, true: float, level: float, offset: Floats) -> float:
        def excess(fitted: float) -> float:
            return -self._confidence(true, fitted, offset) - special.ndtri(level)

        return root(excess, true, self._error(true, offset), 1e-10)

    def draws(self, offset: Floats, stream: int = 0) -> Draws:
        nodes, weights = _normal_nodes(stream, 2)
        levels = special.ndtri((np.cumsum(self._weights) - self._weights / 2).clip(0, 1))
        inside = abs(levels) < 7
        log_b = np.interp(nodes[0], levels[inside], self._log_b[inside])
        return Draws(self._a_at(stream, log_b, offset), np.exp(log_b), weights)


class NormalPivot(ExactPivot):
    """The pivots of ``size`` normal units, whose fitted scale has ``dof`` degrees of freedom."""

    def _log_density(self, log_b: Floats) -> Floats:
        return self._dof * log_b - self._size / 2 * np.expm1(2 * log_b)

    def _sd(self, offset: Floats) -> float:
        return math.hypot(1, *offset) / math.sqrt(self._size)

    def _a_below(self, a: Floats, offset: Floats) -> Floats:
        return special.ndtr(a / self._sd(offset))

    def _a_at(self, stream: int, log_b: Floats, offset: Floats) -> Floats:
        return _normal_nodes(stream, 2)[0][1] * self._sd(offset)


class ExtremePivot(ExactPivot):
    """Lawless's conditional integral: given b, exp(a) sum(exp(b z)) is a gamma variable."""

    def __init__(self, scores: Rows) -> None:
        self._scores = scores
        super().__init__(scores.size, scores.size - 1)
        self._log_sums = self._log_sum(self._b)

    def _log_sum(self, b: Floats) -> Floats:
        z = self._scores.lower
        return b * z.max() + np.log(np.exp(np.outer(b, z - z.max())) @ self._scores.counts)

    def _log_density(self, log_b: Floats) -> Floats:
        b, total = np.exp(log_b), self._scores.counts @ self._scores.lower
        return self._dof * log_b + b * total - self._size * self._log_sum(b)

    def _a_below(self, a: Floats, offset: Floats) -> Floats:
        return special.gammainc(self._size, np.exp(np.minimum(a + self._log_sums, 700)))

    def _a_at(self, stream: int, log_b: Floats, offset: Floats) -> Floats:
        gammas = self._size * _chi_squared(2 * self._size, stream, 1)
        return np.log(gammas) - np.interp(log_b, self._log_b, self._log_sums)


class Integrated(Pivot):
    """A pivot for any likelihood, which weights fixed nodes around its maximum."""

    def __init__(self, maximum: Maximum, distribution: StandardDistribution) -> None:
        self._maximum, self._distribution = maximum, distribution
        self._by_stream: dict[int, tuple[Floats, Floats]] = {}
        self.method = "exact" if maximum.scores.is_exact.all() else "integrated likelihood"

    def draws(self, offset: Floats, stream: int = 0) -> Draws:
        if stream not in self._by_stream:
            self._by_stream[stream] = self._weighted(stream)
        points, weights = self._by_stream[stream]
        return Draws(points[:, 0] + points[:, 2:] @ offset, points[:, 1], weights)

    def _weighted(self, stream: int) -> tuple[Floats, Floats]:
        scores, size = self._maximum.scores, self._maximum.scores.parameters
        covariance = self._maximum.covariance
        free = np.flatnonzero(covariance.diagonal())  # A stated scale leaves b at 1.
        nodes, log_density = logistic_nodes(stream, free.size, WIDE_SPREAD)
        points = np.tile(scores.unchanged, (_POINTS, 1))
        points[:, free] += (np.linalg.cholesky(covariance[np.ix_(free, free)]) @ nodes).T
        is_possible = points[:, 1] > 0
        points[~is_possible] = scores.unchanged
        if scores.failures > _MANY_FAILURES:
            logs = -np.square(nodes).sum(axis=0) / 2
        else:
            is_long = scores.counts.size > MOST_ROWS
            rows = scores.merged(scores.bins(BINS_PER_SCALE)) if is_long else scores
            # Binning moves the maximum. Subtracting the gradient there puts it back.
            # Where the scale is stated, the gradient in b is multiplied by 0.
            tilt = derivatives(rows, self._distribution)[0]
            logs = log_likelihood(rows, self._distribution, points)
            logs -= (points - scores.unchanged) @ tilt
            # The invariant measure has a factor of 1 / b for each parameter, and each failure gives
            # a factor of b. With fewer failures than parameters, the full measure would make the
            # integral diverge.
            logs -= min(size, scores.failures) * np.log(points[:, 1])
            if (
                size > 2
                and (added := _added_failures(rows, self._distribution, covariance)).counts.size
            ):
                logs += log_likelihood(added, self._distribution, points)
        logs = np.where(is_possible, logs - log_density, -np.inf)
        return points, np.exp(logs - logs.max())


def _added_failures(scores: Rows, distribution: StandardDistribution, covariance: Floats) -> Rows:
    """Return a pseudo-failure before each run-out, with the run-out's leverage as its weight.

    Where no unit fails at the mildest stress, the likelihood hardly bounds how steep a trend is,
    and its integral is too optimistic. Firth (1993) corrects such a bias with half of each
    leverage. The whole leverage adds one failure to a lone level, as the exact bound on a count of
    failures does.
    """
    parts = [np.empty((scores.parameters + 1, 0))]
    for kind, side, ends in (("above", 1, scores.lower), ("below", -1, scores.upper)):
        if (which := scores.kinds.get(kind)) is not None:
            columns, z = scores.design(ends, which), ends[which]
            hazard = np.exp(distribution.log_density(z) - distribution.log_tail(z, side))
            information = (
                scores.counts[which] * hazard * (hazard + side * distribution.derivatives(z)[0])
            )
            leverage = information * (columns * (covariance @ columns)).sum(axis=0)
            other_side = (np.full(z.size, -side * np.inf), z)[::side]
            parts.append(np.array([*other_side, *columns[2:], leverage]))
    table = np.hstack(parts)
    table = table[:, table[-1] > 0]
    return Rows(table[0], table[1], table[2:-1], table[-1])


def of_normal(maximum: Maximum, distribution: StandardDistribution) -> Pivot:
    """Return the noncentral t's pivot for a complete sample, or else the integrated one."""
    rows = maximum.scores
    if rows.is_exact.all() and rows.size <= _MOST_EXACT:
        return NormalPivot(rows.size, rows.size - rows.parameters + 1)
    return Integrated(maximum, distribution)


def of_extreme(maximum: Maximum, distribution: StandardDistribution) -> Pivot:
    """Return Lawless's pivot for a complete sample without a trend, or else the integrated one."""
    rows = maximum.scores
    is_plain = rows.is_exact.all() and rows.parameters == 2
    if is_plain and rows.size <= _MOST_EXACT and rows.counts.size <= MOST_ROWS:
        return ExtremePivot(rows)
    return Integrated(maximum, distribution)


class StatedShapePivot(Pivot):
    """A Weibull of known shape, whose lives to that power are exponential (Nelson, 1985).

    With r ``failures``, the true hazard over the fitted one is a gamma variable of shape r, over r.
    If units were stopped, that count is discrete, and the high end takes the shape r + 1.
    Without a failure, the fit is made as if there were one, and the best hazard is 0.
    """

    def __init__(self, failures: float, has_run_outs: bool) -> None:
        self._failures, self._has_run_outs = failures, has_run_outs
        self.method = "stated shape, " + ("Nelson's bound" if has_run_outs else "exact")
        if not failures:
            self.best = Draws(np.full(1, _NO_HAZARD), np.ones(1), np.ones(1))

    def _a_at(self, levels: Any) -> Any:
        """Return the quantiles of a, which is the log of the true hazard over the fitted one."""
        shapes = self._failures + np.where(levels > 0.5, self._has_run_outs, 0)
        gammas = special.gammaincinv(np.maximum(shapes, 1), levels)
        return np.where(shapes > 0, np.log(gammas / max(self._failures, 1)), _NO_HAZARD)

    def draws(self, offset: Floats, stream: int = 0) -> Draws:
        levels = (np.arange(_POINTS) + 0.5) / _POINTS
        return Draws(self._a_at(levels), np.ones(_POINTS), np.ones(_POINTS))

    def true_score(self, fitted: float, level: float, offset: Floats) -> float:
        return fitted + float(self._a_at(level))

    def fitted_score(self, true: Any, level: float, offset: Floats) -> float:
        return true - float(self._a_at(1 - level))


class LotsPivot(Pivot):
    """The generalised pivot of the one-way random model (Krishnamoorthy and Mathew, 2004).

    ``table`` is the analysis of variance of the fitted scores. ``error`` is the standard error of a
    line's slope, and a share ``table.used_dof`` of its variance comes from differences between
    lots.
    """

    method = "generalised pivot for a new lot"

    def __init__(self, table: OneWay, error: float) -> None:
        self._table, self._error = table, error

    @staticmethod
    def variances(table: OneWay) -> tuple[float, float]:
        """Return two independent parts of a unit's variance: a lot mean's, and the rest."""
        even = np.full(table.sizes.size, 1 / table.sizes.size)
        return table.of_means(even), table.within * float(1 - even @ (1 / table.sizes))

    def draws(self, offset: Floats, stream: int = 0) -> Draws:
        table, (nodes, weights) = self._table, _normal_nodes(stream, 3)
        of_means, rest = self.variances(table)
        between = 1 / _chi_squared(table.between_dof, stream, 0)
        within = 1 / _chi_squared(max(table.within_dof, 1), stream, 2)
        of_line = table.used_dof * between + (1 - table.used_dof) * within
        error = np.sqrt(
            of_means * between / table.sizes.size
            + (self._error * math.hypot(*offset)) ** 2 * of_line
        )
        b = 1 / np.sqrt(of_means * between + rest * within)
        return Draws(b * error * nodes[1], b, weights)
