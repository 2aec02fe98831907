"""Independent samples of performance and threshold. Their pairs are counted, never formed."""

import math
from dataclasses import astuple, replace
from functools import cached_property, partial

import numpy as np
from scipy import special

from qmu_r.analysis.margins.estimators.empirical import COARSE_MS, Empirical
from qmu_r.analysis.margins.estimators.tail import tail_size
from qmu_r.analysis.margins.estimators.window import LogDensity, density_near_limit, fit_window
from qmu_r.analysis.margins.metrics import Estimator, MetricEstimate, around, negated
from qmu_r.analysis.margins.options import Options
from qmu_r.analysis.margins.ranked import Ranked
from qmu_r.analysis.margins.sample import Data, Sample
from qmu_r.analysis.margins.searches import edge, never_rising
from qmu_r.analysis.margins.shared_warnings import warn_about
from qmu_r.checks import Floats
from qmu_r.errors import discard_warnings, warn
from qmu_r.estimate import Estimate
from qmu_r.rbase.sampling import sample
from qmu_r.rbase.stream import RStream
from qmu_r.report import pairs
from qmu_r.report.intervals import binomial_interval
from qmu_r.report.two_samples import Metrics2, margin_quantile

_PAIRING_SEED = 1  # Any fixed seed would do.
# Bins of the pairs in a window. Each costs a count of all pairs, and 12 suffice for two parameters.
_BINS = 12
_SMALL_SAMPLE = 100  # At 50 the coverage study finds a shortfall, and at 300 none.
_FEW_UNITS = 3  # Below this many effective failures, their estimated variance is unreliable.


def paired_at_random(data: Data) -> Data:
    """Return the sorted differences of as many random pairs as the smaller sample allows.

    This follows section 5 of the report. The samples are sorted and the seed is fixed, so the order
    of the data does not matter.
    """
    performance, threshold = data.ascending_pair()
    stream, size = RStream(_PAIRING_SEED), min(performance.size, threshold.size)
    margins = np.sort(sample(performance, size, rng=stream) - sample(threshold, size, rng=stream))
    # The samples are nearly constant, and the draw missed their few other values.
    if margins[0] == margins[-1]:
        margins[[0, -1]] = performance[[0, -1]] - threshold[[-1, 0]]
    return Data(Sample.exact(margins, has_order=False))


class Placements:
    """For each value of either sample, the share of its pairs that reach ``limit``."""

    def __init__(self, performance: Floats, threshold: Floats, limit: float) -> None:
        rows = pairs.counts_at_least(performance, threshold, limit)
        self.n, self.m = performance.size, threshold.size
        # Both samples ascend, so the j-th threshold fails with just the rows whose count exceeds j.
        columns = self.n - np.cumsum(np.bincount(rows, minlength=self.m + 1))[:-1]
        self.rows, self.columns = rows / self.m, columns / self.n
        self.share = int(rows.sum()) / (self.n * self.m)

    @property
    def variance(self) -> float:
        """The variance of ``share``, as for equation 19, but with the failing pairs' shares.

        The report prints the working pairs' there, which gives about ten times the error.
        """
        spread = (self.m - 1) * self.rows.var() + (self.n - 1) * self.columns.var()
        return float(self.share * (1 - self.share) + spread) / (self.n * self.m)

    @property
    def effective_size(self) -> float:
        """The number of independent margins that would give the same variance."""
        return self.share * (1 - self.share) / self.variance

    @property
    def rests_on_few(self) -> bool:
        """Whether a small sample gives most of the variance, which it then estimates poorly."""
        smaller = min(self.rows, self.columns, key=len)
        is_small = smaller.size < min(_SMALL_SAMPLE, max(self.n, self.m))
        return is_small and bool(smaller.var() / smaller.size > 2 / 3 * self.variance)

    def interval(self, conf_level: float) -> tuple[float, float]:
        """Return the default interval, for a ``share`` strictly between 0 and 1."""
        tail = (1 - conf_level) / 2
        flipped = self.share > 0.5
        rare, rows, columns = (
            1 - x if flipped else x for x in (self.share, self.rows, self.columns)
        )
        size = self.effective_size
        near = binomial_interval(float(size * rare), size, conf_level)[0]
        # A sample that lacks its worst units has both too low a share and too low a variance. So
        # the far end adds half a unit like the worst one seen (after Fay and Feuer 1997).
        worst = max(np.max(rows) / self.n, np.max(columns) / self.m)
        padded = rare + worst / 2
        error = math.sqrt(self.variance + worst**2 / 2) / (padded * (1 - padded))
        far = special.expit(special.logit(padded) - special.ndtri(tail) * error)
        # Even if the other sample were known exactly, unseen units could hold this share.
        far = max(far, binomial_interval(0, max(self.n, self.m), conf_level)[1])
        return (1 - far, 1 - near) if flipped else (near, far)


def _unseen_share(first: Floats, second: Floats, limit: float, conf_level: float) -> float:
    """Return the share of pairs that could reach ``limit`` through units worse than any seen.

    The observed pairs cannot show such units, which matters where a small sample has much of the
    scatter. Their share is the most that Jeffreys's interval allows, and they follow an exponential
    tail fitted to the sample.
    """
    shares = []
    for own, others in ((first, -second), (-second[::-1], first)):
        k = tail_size(own.size)
        scale = np.sum((own[-k:] - own[-k - 1]) / k)
        with np.errstate(all="ignore"):
            gaps = limit - (own[-1] + others)
            reaching = np.where(gaps > 0, np.exp(-gaps / scale), 1).mean()
        shares.append(binomial_interval(0, own.size, conf_level)[1] * reaching)
    return float(max(shares))


class TwoSamples(Estimator):
    """The default method. Beyond all pairs, it extrapolates from randomly paired differences."""

    def __init__(self, data: Data, options: Options) -> None:
        super().__init__(data, options)
        self.performance, self.threshold = performance, threshold = data.ascending_pair()
        self._pairs = performance.size * threshold.size
        self._ranked = Ranked.of(performance), Ranked.of(threshold)
        if self._ranked[0].saturated or self._ranked[1].mirrored().saturated:
            warn(
                "Values are piled up at the failing end of a sample, as when a sensor saturates. "
                "Their true size is unknown, so the risk may be understated."
            )

    @cached_property
    def _paired(self) -> Empirical:
        return Empirical(paired_at_random(self.data), self.options)

    @cached_property
    def _spread(self) -> tuple[Floats, Floats]:
        first, second = (np.sort(each.spread(np.arange(each.size))) for each in self._ranked)
        return first, second

    def _at(self, limit: float) -> Placements:
        return Placements(self.performance, self.threshold, limit)

    def _from_pairing(self, found: MetricEstimate) -> MetricEstimate:
        method = f"{found.estimate.method}, on random pairs"
        return replace(found, estimate=replace(found.estimate, method=method))

    def margins(self) -> Floats:
        return self._paired.margins()

    @cached_property
    def _readings(self) -> list[tuple[Floats, Floats]]:
        """The samples as read; and if they were rounded, also spread over their steps."""
        is_rounded = any(not x.is_mostly_distinct and x.distinct.size > 2 for x in self._ranked)
        as_read = self.performance, self.threshold
        return [as_read, self._spread] if is_rounded else [as_read]

    @cached_property
    def _range(self) -> tuple[float, float]:
        """The range of limits at which some pairs fail and some work."""
        first, second = self._readings[-1]
        return math.nextafter(first[0] - second[-1], math.inf), float(first[-1] - second[0])

    def _from_pairs(self, limit: float) -> tuple[tuple[float, ...], tuple[float, ...]]:
        """Return the shares of failing pairs, and the ends of the interval that they give."""
        each = [Placements(*samples, limit) for samples in self._readings]
        ends = [at.interval(self.conf_level) for at in each if 0 < at.share < 1]
        lowers, uppers = zip(*ends, strict=True)
        return tuple(at.share for at in each), (min(lowers), max(uppers))

    def _with_unseen(self, ends: tuple[float, ...], limit: float) -> tuple[float, float]:
        first, second, level = self.performance, self.threshold, self.conf_level
        failing = _unseen_share(first, second, limit, level)
        working = _unseen_share(second, first, -limit, level)
        return min(ends[0], 1 - working), max(ends[1], failing)

    def _pi(self, limit: float, *, is_monotone: bool) -> MetricEstimate:
        """Estimate pi. With ``is_monotone``, its ends never rise as the limit gets safer.

        That is sound, because a bound at a less safe limit also bounds pi at this one.
        """
        (low, high), share = self._range, self._at(limit).share
        within = min(max(limit, low), high)
        if is_monotone:
            ends = never_rising(self._from_pairs, low, high, within)
        else:
            ends = self._from_pairs(within)[1]
        lower, upper = self._with_unseen(ends, within)
        if 0 < share < 1:
            return MetricEstimate(around(share, lower, upper, "Mann-Whitney, logit scale"))
        found = self._from_pairing(self._paired.pi(limit))
        value, own_lower, own_upper, method = astuple(found.estimate)
        if share == 0:
            value = min(value, 1 / self._pairs)
            ends = min(lower, own_lower), upper if limit <= high else min(upper, own_upper)
        else:
            ends = lower if limit >= low else max(lower, own_lower), 1.0
        return replace(found, estimate=around(value, *ends, method))

    def band(self, limits: Floats) -> list[Estimate]:
        return [self._pi(limit, is_monotone=False).estimate for limit in limits]

    def pi(self, limit: float) -> MetricEstimate:
        at = self._at(limit)
        if at.share in (0, 1):
            return self._pi(limit, is_monotone=True)
        if at.share < 0.5 and at.effective_size * at.share < _FEW_UNITS:
            warn_about(
                "pi",
                "few units",
                "The failing pairs come from very few units, so pi's upper end may be too low.",
            )
        elif at.rests_on_few:
            warn(
                f"A sample of only {min(at.n, at.m)} has most of the scatter, so the intervals "
                "cover a little less than they say. More units of it would help most."
            )
        on_limit = round((at.share - self._at(math.nextafter(limit, math.inf)).share) * self._pairs)
        if on_limit > 1 and on_limit / self._pairs > math.sqrt(at.variance) / 2:
            warn("Many pairs are tied exactly on the limit. If by rounding, pi is overstated.")
        return self._pi(limit, is_monotone=True)

    def mtf(self, phi: float) -> MetricEstimate:
        first, second = self.performance, self.threshold
        value = margin_quantile(first, second, 1 - phi)

        def allows(limit: float) -> bool:
            at = self._at(limit)
            if at.share in (0, 1):
                return False
            lower, upper = self._with_unseen(at.interval(self.conf_level), limit)
            return lower <= phi <= upper

        least, most = float(first[0] - second[-1]), float(first[-1] - second[0])
        if allows(most) or allows(math.nextafter(least, math.inf)) or value in (least, most):
            return self._from_pairing(self._paired.mtf(phi))
        at = self._at(value)
        if 0 < at.share < 1 and at.effective_size * min(phi, 1 - phi) < _FEW_UNITS:
            warn_about(
                "MTF", "few units", "MTF rests on very few units, so its interval may be too short."
            )
        lower, upper = (float(edge(allows, value, end)[0]) for end in (least, most))
        if upper - lower <= 1e-9 * abs(value):
            warn_about(
                "MTF",
                "ties",
                "Ties hide the spread around MTF, so it is known only to the data's step.",
            )
        return MetricEstimate(
            negated(around(value, lower, upper, "Mann-Whitney, inverted over shifts"))
        )

    def ms(self, limit: float) -> MetricEstimate:
        first, second = self._spread
        at = Placements(first, second, limit)
        found = None
        if 0 < at.share < 1:
            size = at.effective_size
            # A limit in the lower half of the pairs is in the upper half of their mirror image.
            upper_half = (first, second, limit) if at.share <= 0.5 else (second, first, -limit)
            fit = partial(_fit_pairs, *upper_half, size)
            found = density_near_limit(fit, min(at.share, 1 - at.share), size, self.conf_level)
        if found is None:
            return self._from_pairing(self._paired.ms(limit))
        margins = self._paired.ranked
        rank, each_way = margins.size - margins.at_least(limit), max(5, margins.size // 10)
        if margins.is_coarse(rank - each_way, rank + each_way):
            warn_about("MS", "ties", COARSE_MS)
        return found


class ReportsTwoSamples(TwoSamples):
    """`Metrics2`, and equation 19 as corrected. The report has no intervals for MTF and MS."""

    def pi(self, limit: float) -> MetricEstimate:
        at = self._at(limit)
        if at.share in (0, 1):
            warn("The report's interval for pi has no width here, so the default method's is used.")
            return super().pi(limit)
        half_width = special.ndtri((1 + self.conf_level) / 2) * math.sqrt(at.variance)
        lower, upper = max(0, at.share - half_width), min(1, at.share + half_width)
        return MetricEstimate(
            Estimate(at.share, lower, upper, "Mann-Whitney, equation 19 corrected")
        )

    def band(self, limits: Floats) -> list[Estimate]:
        return Estimator.band(self, limits)

    def mtf(self, phi: float) -> MetricEstimate:
        value = -margin_quantile(self.performance, self.threshold, 1 - phi)
        return _centred_on(value, "quantile of the pairs", super().mtf(phi))

    def ms(self, limit: float) -> MetricEstimate:
        with discard_warnings(because="its one warning is of a NaN, which is reported below"):
            value = Metrics2(self.performance - limit, self.threshold)[2]
        if math.isnan(value):
            warn("Ties leave the kernel no bandwidth, so MS comes from the default method.")
            return super().ms(limit)
        return _centred_on(value, "kernel estimate", super().ms(limit))


def _centred_on(value: float, name: str, default: MetricEstimate) -> MetricEstimate:
    ends = default.estimate
    method = f"{name}; interval: {ends.method}"
    return replace(default, estimate=around(value, ends.lower, ends.upper, method))


def _fit_pairs(
    first: Floats, second: Floats, limit: float, size: float, top_share: float, bottom_share: float
) -> LogDensity | None:
    """Fit a window to the binned pairs.

    Pairs that share a unit are not independent, so the variance comes from each unit's influence on
    the fit.
    """
    count = first.size * second.size
    bottom, top = (
        pairs.kth_difference(first, second, max(1, round(count * (1 - share))))
        for share in (bottom_share, top_share)
    )
    if not bottom < limit < top:
        return None
    # Bins of about equal width on the logit scale, on which the limit is the window's centre.
    log_ratio = np.clip(2 * math.log((top - limit) / (limit - bottom)), -30, 60) or 1e-30
    marks = np.expm1(log_ratio * np.linspace(0, 1, 2 * _BINS + 1)) / math.expm1(log_ratio)
    # The ends move out slightly, so that rounding cannot decide whether their own pairs count.
    cuts = marks[::2] - np.r_[1e-9 * marks[1], np.zeros(_BINS - 1), 1e-9 * (1 - marks[-2])]
    edges = [Placements(first, second, bottom + (top - bottom) * cut) for cut in cuts]
    shares = np.array([each.share for each in edges])
    weights = -np.diff(shares)
    if np.count_nonzero(weights) < 3 or shares[-1] == 0:
        return None
    fit = fit_window(marks[1::2], weights, shares[-1])
    (_, log_density), (_, gradient) = fit.logs_at((limit - bottom) / (top - bottom))
    scores = [*(fit.logs_at(mark)[1][1] for mark in marks[1::2]), fit.logs_at(1)[1][0]]
    with np.errstate(all="ignore"):
        by_bin = np.array(scores) @ fit.covariance @ gradient + 1 / shares[0]
        by_edge = np.diff(by_bin, prepend=0)
        rows = by_edge @ [each.rows for each in edges]
        columns = by_edge @ [each.columns for each in edges]
        # The last term is the noise of single pairs, which matters only when few are in the window.
        single = by_bin**2 @ np.r_[weights, shares[-1]]
        variance = rows.var() / first.size + columns.var() / second.size + single / count
    if not 0 < variance < math.inf:
        return None
    value = log_density + math.log(shares[0]) - math.log(top - bottom)
    return LogDensity(value, variance, max(2, size * weights.sum()))
