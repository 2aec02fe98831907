"""The default method for one sample of margins. docs/accuracy.md measures how well it covers."""

import math
from functools import cached_property, partial

import numpy as np

from qmu_r.analysis.margins.estimators.tail import TailRegion, tail_size
from qmu_r.analysis.margins.estimators.window import LogDensity, density_near_limit, fit_window
from qmu_r.analysis.margins.metrics import (
    UNWIDENED,
    Estimator,
    MetricEstimate,
    Tail,
    around,
    negated,
)
from qmu_r.analysis.margins.ranked import Ranked
from qmu_r.analysis.margins.rounding import ROUNDING, widened_for_rounding
from qmu_r.analysis.margins.shared_warnings import warn_about
from qmu_r.checks import Floats, Ints
from qmu_r.errors import warn
from qmu_r.estimate import Estimate
from qmu_r.report.intervals import binomial_interval, interpolated, quantile_ranks

EXTRAPOLATED = "extrapolated GPD tail, profile likelihood"
ORDER_STATISTICS = "interpolated order statistics"
COARSE_MS = "Few distinct values lie near the limit, so MS is only an average over their step."

# An extrapolated upper end is at least this, since no sample can show a tail's shape further out.
SMALLEST_UPPER_PI = 1e-12
# With fewer margins than this beyond the limit, MS comes from the fitted tail.
_FEWEST_FOR_A_WINDOW = 2


class Empirical(Estimator):
    """Jeffreys's interval, order statistics and a local fit; beyond the data, a fitted tail."""

    @cached_property
    def ranked(self) -> Ranked:
        return self.data.ranked()

    @cached_property
    def _upper(self) -> "_UpperHalf":
        return _UpperHalf(self.ranked, self.conf_level)

    @cached_property
    def _lower(self) -> "_UpperHalf":
        """The lower half of the margins is the upper half of their mirror image."""
        return _UpperHalf(self.ranked.mirrored(), self.conf_level)

    def margins(self) -> Floats:
        return self.ranked.drawn()

    def pi(self, limit: float) -> MetricEstimate:
        return self._allowing_for_rounding(self._pi_as_read(limit), limit)

    def steps(self, limit: float) -> dict[str, Estimate]:
        final, as_read = self.pi(limit).estimate, self._pi_as_read(limit)
        for_rounding = self._allowing_for_rounding(as_read, limit).estimate
        # A subclass may have its own pi, which is not widened for rounding.
        if final == for_rounding and for_rounding != as_read.estimate:
            return {UNWIDENED: as_read.estimate, ROUNDING: final}
        return {UNWIDENED: final}

    def _allowing_for_rounding(self, found: MetricEstimate, limit: float) -> MetricEstimate:
        """Widen pi's interval, since values rounded to the limit's step may lie on either side.

        If the density is log-concave there, the true count of failures lies between the geometric
        interpolations, across the step, of the failures and of the passes.
        """
        if (step := self.ranked.step_at(limit)) is None:
            return found
        above, tied, share, n = step.above, step.tied, step.share, self.ranked.size
        least = above ** (1 - share) * (above + tied) ** share
        most = n - (n - above) ** (1 - share) * (n - above - tied) ** share
        lower = binomial_interval(least, n, self.conf_level)[0]
        upper = binomial_interval(most, n, self.conf_level)[1]
        return widened_for_rounding(found, lower, upper)

    def _pi_as_read(self, limit: float) -> MetricEstimate:
        failures, n = self.ranked.at_least(limit), self.ranked.size
        if failures == 0:
            return self._upper.pi_without_failures(limit, self.options.extrapolate)
        on_limit = failures - self.ranked.above(limit)
        # Ties on the limit matter once they number half of the count's standard error.
        if on_limit >= max(2, math.sqrt(failures * (1 - failures / n)) / 2):
            warn(
                f"{on_limit} of the {failures} failures are tied exactly on the limit. "
                "If they were rounded to it, pi is overstated."
            )
        is_exact = self.options.counts_exactly
        lower, upper = binomial_interval(failures, n, self.conf_level, jeffreys=not is_exact)
        return MetricEstimate(
            around(failures / n, lower, upper, "Clopper-Pearson" if is_exact else "Jeffreys")
        )

    def mtf(self, phi: float) -> MetricEstimate:
        if phi > 0.5:
            found = self._lower.quantile(1 - phi)
            return MetricEstimate(found.estimate, extrapolated=found.extrapolated)
        found = self._upper.quantile(phi)
        return MetricEstimate(negated(found.estimate), found.tail, found.extrapolated)

    def ms(self, limit: float) -> MetricEstimate:
        if self.ranked.at_least(limit) > self.ranked.size / 2:
            found = self._lower.density(-limit)
            return MetricEstimate(found.estimate, extrapolated=found.extrapolated)
        return self._upper.density(limit)


class _UpperHalf:
    """The figures for a limit in the upper half of the ``ranked`` margins, or beyond them."""

    def __init__(self, ranked: Ranked, conf_level: float) -> None:
        self.ranked, self.conf_level, self.n = ranked, conf_level, ranked.size

    @property
    def _saturated(self) -> int:
        return self.ranked.saturated

    @cached_property
    def _region(self) -> TailRegion:
        return TailRegion(self.ranked, self.conf_level)

    @cached_property
    def _tail_is_coarse(self) -> bool:
        return self.ranked.is_coarse(self.n - tail_size(self.n) - 1, self.n)

    def _warn_of_saturation(self, metric: str, consequence: str) -> None:
        warn_about(
            metric,
            "saturation",
            f"{self._saturated} values are piled up at one end, as when a sensor saturates. "
            f"Their true size is unknown, so {consequence}.",
        )

    def pi_without_failures(self, limit: float, extrapolate: bool) -> MetricEstimate:
        n = self.n
        if self._saturated:
            self._warn_of_saturation("pi", "the upper end for pi counts them as failures")
            upper = binomial_interval(self._saturated, n, self.conf_level)[1]
            return MetricEstimate(Estimate(0, 0, upper, "Jeffreys, saturated values as failures"))
        assured = binomial_interval(0, n, self.conf_level, jeffreys=False)[1]
        if not extrapolate or (self._tail_is_coarse and not self.ranked.is_a_rounded_scale):
            warn_about(
                "pi",
                "ties",
                "No unit failed, and ties leave no tail to fit, so pi is only bounded.",
            )
            return MetricEstimate(Estimate(0, 0, assured, "Clopper-Pearson"))
        warn_about(
            "pi",
            "tail",
            "No unit failed, so pi is extrapolated: it holds only if the tail keeps its shape out "
            f"to the limit. Without that assumption, {n:,} independent units show only that pi is "
            f"at most {assured:.2g}.",
        )
        value, lower, upper = np.minimum(self._region.survival(limit), assured)
        # The lower end for no failures must not be above that for one failure.
        lower = min(lower, binomial_interval(1, n, self.conf_level)[0])
        estimate = around(value, lower, max(upper, SMALLEST_UPPER_PI), EXTRAPOLATED)
        return MetricEstimate(estimate, self._region.tail, extrapolated=True)

    def quantile(self, phi: float) -> MetricEstimate:
        """Estimate the margin that is exceeded with probability ``phi``, at most a half."""
        n = self.n
        low, high = quantile_ranks(n, 1 - phi, self.conf_level)
        if high > n and low >= 1 and not self._saturated and phi < tail_size(n) / n:
            warn_about(
                "MTF",
                "tail",
                f"MTF is extrapolated, since {n} values are too few to bound it at that failure "
                "rate: it holds only if the tail keeps its shape beyond the data.",
            )
            if self._tail_is_coarse:
                warn_about(
                    "MTF", "ties", "Ties leave few distinct values in the tail, so MTF is doubtful."
                )
            estimate = around(*self._region.quantile(phi), EXTRAPOLATED)
            return MetricEstimate(estimate, self._region.tail, extrapolated=True)

        tail = (1 - self.conf_level) / 2
        lower = interpolated(self.ranked, max(low, 1), 1 - phi, tail)
        upper = interpolated(self.ranked, min(high, n) - 1, 1 - phi, 1 - tail)
        if self._saturated and high > n - self._saturated:
            self._warn_of_saturation("MTF", "MTF is unbounded on one side")
            upper = math.inf
        elif low < 1 or high > n:
            warn(f"{n} values cannot bound MTF at this level.")
            lower, upper = lower if low >= 1 else -math.inf, upper if high <= n else math.inf
        elif _are_mostly_tied(self.ranked.counts_between(low - 1, high)):
            warn_about(
                "MTF",
                "ties",
                "Ties hide the spread around MTF, so it is known only to the data's step.",
            )
        return MetricEstimate(around(self.ranked.quantile(1 - phi), lower, upper, ORDER_STATISTICS))

    def density(self, limit: float) -> MetricEstimate:
        """Estimate the density at a limit in the upper half of the data."""
        if self._saturated and limit >= self.ranked[-1]:
            self._warn_of_saturation("MS", "MS cannot be bounded")
            return MetricEstimate(Estimate(0, 0, math.inf, "not identified"))
        above = self.ranked.spread_at_least(limit)
        if above >= _FEWEST_FOR_A_WINDOW:
            return self._density_in_window(limit, above)
        if self._tail_is_coarse:
            warn_about("MS", "ties", COARSE_MS)
        if above == 0:
            warn_about("MS", "tail", "MS is extrapolated, since the limit lies beyond the data.")
        method = EXTRAPOLATED if above == 0 else "GPD tail, profile likelihood"
        estimate = around(*self._region.density(limit), method)
        return MetricEstimate(estimate, self._region.tail, extrapolated=above == 0)

    def _density_in_window(self, limit: float, above: int) -> MetricEstimate:
        n = self.n
        fit = partial(self._fit_window, limit, above)
        found = density_near_limit(fit, min(above, n - 1) / n, n, self.conf_level)
        if found is None or found.tail is None:
            warn_about("MS", "ties", "Too few distinct values lie near the limit to bound MS.")
            average = (n - 1) / n / float(self.ranked[-1] - self.ranked[0])
            return MetricEstimate(Estimate(average, 0, math.inf, "average over the range"))
        if self.ranked.is_coarse(n - found.tail.k - 1, n - found.tail.censored):
            warn_about("MS", "ties", COARSE_MS)
        return found

    def _fit_window(
        self, limit: float, above: int, top_share: float, threshold_share: float
    ) -> LogDensity | None:
        ranked, n = self.ranked, self.n
        censored = max(1, round(n * top_share), self._saturated)
        # Two values below the limit, and four in all, are the least that can show a slope.
        k = min(n - 1, max(round(n * threshold_share), above + 2, censored + 4))
        inside, weights = ranked.spread_between(n - k, n - censored)
        threshold = ranked.spread(n - k - 1)
        if inside.size < 2 or threshold > limit or inside[-1] == inside[0]:
            return None
        # Ending the window halfway to the next value keeps the likelihood bounded at any shape.
        width = max(inside[-1] / 2 + ranked.spread(n - censored) / 2, limit) - threshold
        fit = fit_window((inside - threshold) / width, weights, censored)
        (_, log_density), (_, gradient) = fit.logs_at((limit - threshold) / width)
        variance = fit.variance_of(gradient) + 1 / k - 1 / n
        if not 0 < variance < math.inf:
            return None
        tail = Tail(k, n, float(threshold), fit.scale * float(width), fit.shape, censored)
        value = log_density + math.log(k / n) - math.log(width)
        return LogDensity(value, variance, k - censored, tail)


def _are_mostly_tied(counts: Ints) -> bool:
    return bool(counts.size <= 3 and counts.size < counts.sum() - 1)
