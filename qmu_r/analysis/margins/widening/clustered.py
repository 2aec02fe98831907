"""Widening for units that are alike, in lots or in sequence. `clustering` has the reasoning."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from qmu_r.analysis.margins.estimators.empirical import Empirical
from qmu_r.analysis.margins.estimators.tail import tail_size
from qmu_r.analysis.margins.metrics import MetricEstimate, Widening, around
from qmu_r.analysis.margins.widening.clustering import (
    SCORES,
    Clustering,
    Lognormal,
    in_lots,
    in_sequence,
    with_uneven_lots,
)
from qmu_r.checks import Floats
from qmu_r.errors import discard_warnings
from qmu_r.evd.gpd import excess_at
from qmu_r.report.intervals import beta_quantile
from qmu_r.row_order import Autocorrelation, sums_by

_FURTHEST = 37.0  # The normal score of the least probability that a float holds, nearly.
# Where whole lots fail together, a count is as coarse as one of lots, and Jeffreys's interval is
# too short. Adding half a failure would make it Clopper and Pearson's. We add this many, times the
# squared intraclass correlation. It was tuned on the coverage study's "lots-5-0.9".
_LEAN = 0.35
_HEAVIEST_SHAPE = 0.95  # From 1 up, a tail has no L-moments.


def for_a_new_lot(base: Empirical, used_dof: float, scatter_differs: bool) -> Widening:
    """Widen the intervals so that they hold for a unit from a new lot.

    ``used_dof`` is the degrees of freedom between lots that a covariate's line has used.
    """
    sample, margins = base.data.sample, base.data.margins
    assert sample.lots is not None
    clustering, weights = in_lots(margins, sample.lots, sample.weights, used_dof)
    if scatter_differs:
        clustering = with_uneven_lots(clustering, margins, sample.lots, weights, base.conf_level)
    each = weights / sample.weights
    is_even = np.allclose(each, each[0], rtol=1e-9, atol=0)
    return ClusteredRanks(base, clustering, None if is_even else weights)


def for_serial_correlation(base: Any, serial: Autocorrelation, has_ranks: bool) -> Widening:
    """Widen the intervals for serial correlation.

    With ``has_ranks``, ``base`` must be `Empirical`. Otherwise it may be any metrics.
    """
    if not has_ranks:
        return ClusteredInFull(base, in_sequence(serial, None))
    margins = base.data.margins if base.data.sample.has_order else None
    return ClusteredRanks(base, in_sequence(serial, margins))


class NormalPlot:
    """Margins against their normal scores, continued beyond the data by fitted tails.

    Above the data, the margin is at least that of the fitted ``lognormal``.
    """

    def __init__(
        self, ascending: Floats, weights: Floats, n: int, lognormal: Lognormal | None
    ) -> None:
        self._ascending, self._shares = ascending, weights / weights.sum()
        self._at_least = np.cumsum(self._shares[::-1])[::-1]
        scores = -special.ndtri((self._at_least - self._shares / 2).clip(1e-16, 1 - 1e-16))
        self.data_range = scores[0], scores[-1]
        low = _tail(-ascending[::-1], self._shares[::-1], -scores[0], n)
        high = _tail(ascending, self._shares, scores[-1], n)
        if lognormal is not None:
            high = np.maximum(high[0], lognormal.margins(high[1])), high[1]
        self._margins = np.r_[-low[0][::-1], ascending, high[0]]
        self._scores = np.r_[-low[1][::-1], scores, high[1]]

    def share(self, limit: float) -> float:
        """Return the share of the margins that reach ``limit``."""
        place = np.searchsorted(self._ascending, limit)
        return min(float(self._at_least[place]), 1) if place < self._ascending.size else 0.0

    def score(self, margin: float) -> float:
        return float(np.interp(margin, self._margins, self._scores))

    def margin(self, score: float) -> float:
        return float(np.interp(score, self._scores, self._margins, -np.inf, np.inf))


def _tail(ascending: Floats, shares: Floats, last: float, n: int) -> tuple[Floats, Floats]:
    """Return margins and scores beyond the ``last`` score, on a generalised Pareto tail.

    The tail and the upper half are each fitted by L-moments, and the further margin is taken: the
    tail alone may be one lot, which shows only the scatter within lots. The shape is at least the
    exponential's, as clustered data that seem to end may well go on.
    """
    above = np.cumsum(shares[::-1])[::-1]
    scores = last + (_FURTHEST - last) * np.linspace(0, 1, 61)[1:] ** 2
    log_tails = special.log_ndtr(-scores) - special.log_ndtr(-last)
    beyond = np.zeros(scores.size)
    for share in (tail_size(n) / n, 0.5):
        start = min(max(int(np.count_nonzero(above > share)), 1), ascending.size - 1)
        excesses, weights = ascending[start:] - ascending[start - 1], shares[start:] / above[start]
        mean = weights @ excesses
        l_scale = weights * (2 * np.cumsum(weights) - weights - 1) @ excesses
        with np.errstate(all="ignore"):
            shape = np.clip(np.nan_to_num(2 - mean / abs(l_scale)), 0, _HEAVIEST_SHAPE)
            scale = mean * (1 - shape) + shape * excesses[-1]
            beyond = np.fmax(beyond, scale * excess_at(log_tails, shape))
    return ascending[-1] + beyond.clip(max=1e308), scores


@dataclass(frozen=True, eq=False)
class ClusteredRanks(Widening):
    """Intervals from the margins' own ranks, which are never narrower than for independent units.

    If the rows have ``weights``, the estimates are those of the weighted distribution.
    """

    base: Empirical
    clustering: Clustering
    weights: Floats | None = None

    @cached_property
    def _plot(self) -> NormalPlot:
        ranked = self.base.ranked
        weights = ranked.counts.astype(float)
        if self.weights is not None:
            which = np.searchsorted(ranked.distinct, self.base.data.margins, "right") - 1
            weights = sums_by(which, self.weights)
        return NormalPlot(ranked.distinct, weights, ranked.size, self.clustering.lognormal)

    @cached_property
    def _bounds(self) -> tuple[Floats, Floats]:
        """For a limit at each of `SCORES` in the sample, the bounds of its true score."""
        clustering, tail = self.clustering, (1 - self.conf_level) / 2
        pivot = clustering.pivot_bound(self.conf_level)
        inner = SCORES[abs(SCORES) <= 6]
        # Beyond the data nothing more is counted, so the count's error stays as at their end.
        seen = SCORES.clip(*(np.array([-1, 1]) * -special.ndtri(0.5 / clustering.n)))

        def jeffreys(sizes: Floats, lean: float = 0.0) -> Floats:
            share, bound = special.ndtr(-seen), seen
            for _ in range(3):  # The effective size is that at the bound, as in a score interval.
                size = np.exp(np.interp(bound, inner, np.log(sizes)))
                failures, passes = size * share + 0.5 + lean, size * (1 - share) + 0.5 - lean
                bound = special.ndtri(beta_quantile(tail, passes, failures))
            return bound

        count_error = np.maximum(seen - jeffreys(clustering.count_size(inner)), 0)
        lower = SCORES - np.hypot(SCORES - pivot, count_error)
        # Ranks hide how far out one extreme lot lies, so toward the nearer tail the bound is at
        # least that of a count with the whole design effect.
        by_count = jeffreys(
            clustering.n / clustering.design_effect(inner), _LEAN * clustering.icc**2
        )
        lower = np.where(SCORES <= 0, np.minimum(lower, by_count), lower)
        lower = np.minimum.accumulate(lower[::-1])[::-1]
        return lower, -lower[::-1]

    def _true_scores(self, limit: float) -> tuple[float, float]:
        score = self._plot.score(limit)
        if not self.base.options.extrapolate:
            score = min(score, self._plot.data_range[1])
        lower, upper = (float(np.interp(score, SCORES, bound)) for bound in self._bounds)
        return lower, upper

    def _finish(
        self, found: MetricEstimate, value: float, lower: float, upper: float
    ) -> MetricEstimate:
        found = found.spanning(lower, upper, self.clustering.reason)
        if self.weights is None or found.extrapolated:
            return found
        old = found.estimate
        return replace(found, estimate=around(value, old.lower, old.upper, old.method))

    def pi(self, limit: float) -> MetricEstimate:
        upper, lower = special.ndtr(-np.array(self._true_scores(limit)))
        return self._finish(self.base.pi(limit), self._plot.share(limit), lower, upper)

    def mtf(self, phi: float) -> MetricEstimate:
        score = -special.ndtri(phi)
        lower, upper = (
            -self._plot.margin(np.interp(score, bound, SCORES, -np.inf, np.inf))
            for bound in self._bounds
        )
        return self._finish(self.base.mtf(phi), -self._plot.margin(score), lower, upper)

    def ms(self, limit: float) -> MetricEstimate:
        found, plot, ranked = self.base.ms(limit), self._plot, self.base.ranked
        old, score = found.estimate, plot.score(limit)
        # The density is the normal's at the true score, over the slope of the normal plot.
        least, most = self._true_scores(limit)
        nearest, furthest = np.clip(0, least, most), max(-least, most)
        seen = float(np.clip(score, *plot.data_range))
        with np.errstate(all="ignore"):
            slopes = np.diff([plot.margin(seen + step) for step in (-1, 0, 1)])
            ends = np.exp(-np.square([furthest, nearest]) / 2) / math.sqrt(2 * np.pi)
            ends /= [slopes.max(), slopes.min()]
            # The local fit's own error grows as that of a count of the same units.
            size = self.clustering.count_size(np.array([seen]))[0]
            power = math.sqrt(1 + ranked.size / size)
            ratios = np.array([old.lower, old.upper]) / old.estimate
            own = old.estimate * ratios**power if found.tail and found.tail.censored else ends
        value = old.estimate
        if self.weights is not None and 0 < (failures := ranked.at_least(limit)) < ranked.size:
            # The rarer side's share scales the density near the limit.
            share, pooled = plot.share(limit), failures / ranked.size
            value *= share / pooled if pooled < 0.5 else (1 - share) / (1 - pooled)
        lower, upper = np.fmin(own[0], ends[0]), np.fmax(own[1], ends[1])
        return self._finish(found, value, float(np.nan_to_num(lower)), upper)


@dataclass(frozen=True, eq=False)
class ClusteredInFull(Widening):
    """Adds the full error of the scores' mean and variance to the base's, which is conservative."""

    clustering: Clustering

    @cached_property
    def _bound(self) -> Floats:
        return np.minimum(self.clustering.pivot_bound(self.conf_level), SCORES)

    def _higher(self, pi: float) -> float:
        if pi in (0, 1):
            return pi
        return float(special.ndtr(-np.interp(-special.ndtri(pi), SCORES, self._bound)))

    def pi(self, limit: float) -> MetricEstimate:
        found = self.base.pi(limit)
        lower, upper = (
            1 - self._higher(1 - found.estimate.lower),
            self._higher(found.estimate.upper),
        )
        return found.spanning(lower, upper, self.clustering.reason)

    def mtf(self, phi: float) -> MetricEstimate:
        score = -special.ndtri(phi)
        rarer = special.ndtr(-np.interp(score, self._bound, SCORES))
        commoner = special.ndtr(np.interp(-score, self._bound, SCORES))
        with discard_warnings(because="these are other rates; MTF at phi warns below"):
            lower = self.base.mtf(rarer).estimate.lower if 0 < rarer < 1 else -math.inf
            upper = self.base.mtf(commoner).estimate.upper if 0 < commoner < 1 else math.inf
        return self.base.mtf(phi).spanning(lower, upper, self.clustering.reason)

    def ms(self, limit: float) -> MetricEstimate:
        found = self.base.ms(limit)
        old = found.estimate
        power = math.sqrt(max(self.clustering.of_mean * self.clustering.n, 1))
        with np.errstate(all="ignore"):
            ends = old.estimate * (np.array([max(old.lower, 0), old.upper]) / old.estimate) ** power
        lower, upper = ends if old.estimate > 0 else (0, math.inf)
        return found.spanning(lower, upper, self.clustering.reason)
