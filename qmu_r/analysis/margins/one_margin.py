"""The default method for one sample of margins. docs/accuracy.md measures how well it covers."""

import math
from functools import cached_property, partial

import numpy as np

from qmu_r.analysis.margins import ties
from qmu_r.analysis.margins.extrapolation import TailRegion, tail_size
from qmu_r.analysis.margins.model import Finding, Model, Tail, around, negated
from qmu_r.analysis.margins.window import LogDensity, density_near_limit, fit_window
from qmu_r.checks import Floats
from qmu_r.errors import collect, warn
from qmu_r.estimate import Estimate
from qmu_r.rbase.quantile import quantile
from qmu_r.report.intervals import CI, binomial_interval, quantile_ranks

EXTRAPOLATED = "extrapolated GPD tail, profile likelihood"
ORDER_STATISTICS = "interpolated order statistics"
COARSE_MS = "Few distinct values lie near the limit, so MS is only an average over their step."

# However far the limit is, a sample cannot vouch for the shape of a tail beyond this.
SMALLEST_UPPER_PI = 1e-12
_FEWEST_FOR_A_WINDOW = 2


class OneMargin(Model):
    """Jeffreys's interval, order statistics and a local fit; beyond the data, a fitted tail."""

    def __init__(self, ascending: Floats, conf_level: float) -> None:
        self.ascending = ascending
        self.conf_level = conf_level
        self.n = ascending.size

    def failures(self, limit: float) -> int:
        return self.n - int(np.searchsorted(self.ascending, limit))

    def margins(self) -> Floats:
        return self.ascending

    @cached_property
    def _spread(self) -> Floats:
        return ties.spread(self.ascending)

    @cached_property
    def _saturated(self) -> int:
        return ties.saturated(self.ascending)

    @cached_property
    def _region(self) -> TailRegion:
        return TailRegion(self._spread, self.conf_level)

    @cached_property
    def _tail_is_coarse(self) -> bool:
        return ties.are_coarse(self.ascending[-tail_size(self.n) - 1 :])

    @cached_property
    def _mirrored(self) -> "OneMargin":
        """The negated margins, whose upper tail is the lower tail of these."""
        return OneMargin(-self.ascending[::-1], self.conf_level)

    def _warn_of_saturation(self, consequence: str) -> None:
        warn(
            f"{self._saturated} values are piled up at one end, as when a sensor saturates. "
            f"Their true size is unknown, so {consequence}."
        )

    def pi(self, limit: float) -> Finding:
        failures, n = self.failures(limit), self.n
        if failures == 0:
            return self._pi_without_failures(limit)
        on_limit = int(np.searchsorted(self.ascending, limit, "right")) - (n - failures)
        if on_limit >= max(2, math.sqrt(failures * (1 - failures / n)) / 2):
            warn(
                f"{on_limit} of the {failures} failures are tied exactly on the limit. "
                "If they were rounded to it, pi is overstated."
            )
        lower, upper = binomial_interval(failures, n, self.conf_level)
        return Finding(around(failures / n, lower, upper, "Jeffreys"))

    def _pi_without_failures(self, limit: float) -> Finding:
        n = self.n
        if self._saturated:
            self._warn_of_saturation("the upper end for pi counts them as failures")
            upper = binomial_interval(self._saturated, n, self.conf_level)[1]
            return Finding(Estimate(0, 0, upper, "Jeffreys, saturated values as failures"))
        assured = binomial_interval(0, n, self.conf_level, jeffreys=False)[1]
        if self._tail_is_coarse:
            warn("No unit failed, and ties leave no tail to fit, so pi is only bounded.")
            return Finding(Estimate(0, 0, assured, "Clopper-Pearson"))
        warn(
            "No unit failed, so pi is extrapolated: it holds only if the tail keeps its shape out "
            f"to the limit. Without that assumption, pi is at most {assured:.2g}."
        )
        value, lower, upper = np.minimum(self._region.survival(limit), assured)
        estimate = around(value, lower, max(upper, SMALLEST_UPPER_PI), EXTRAPOLATED)
        return Finding(estimate, self._region.tail, extrapolated=True)

    def mtf(self, phi: float) -> Finding:
        if phi > 0.5:
            found = self._mirrored._quantile(1 - phi)
            return Finding(found.estimate, extrapolated=found.extrapolated)
        found = self._quantile(phi)
        return Finding(negated(found.estimate), found.tail, found.extrapolated)

    def _quantile(self, phi: float) -> Finding:
        """The margin that is exceeded with probability ``phi``, which is at most a half."""
        n = self.n
        low, high = quantile_ranks(n, 1 - phi, self.conf_level)
        if high > n and low >= 1 and not self._saturated and phi < tail_size(n) / n:
            warn(
                f"MTF is extrapolated, since {n} values are too few to bound it at that failure "
                "rate: it holds only if the tail keeps its shape beyond the data."
            )
            if self._tail_is_coarse:
                warn("Ties leave few distinct values in the tail, so MTF is doubtful.")
            estimate = around(*self._region.quantile(phi), EXTRAPOLATED)
            return Finding(estimate, self._region.tail, extrapolated=True)

        with collect():  # The ends that it would warn of are replaced below.
            lower, upper = CI.quantile(self.ascending, 1 - phi, self.conf_level)
        if self._saturated and high > n - self._saturated:
            self._warn_of_saturation("MTF is unbounded on one side")
            upper = math.inf
        elif low < 1 or high > n:
            warn(f"{n} values cannot bound MTF at this level.")
            lower, upper = lower if low >= 1 else -math.inf, upper if high <= n else math.inf
        elif _are_mostly_tied(self.ascending[low - 1 : high]):
            warn("Ties hide the spread around MTF, so it is known only to the data's step.")
        value = float(quantile(self.ascending, 1 - phi, type=9))
        return Finding(around(value, lower, upper, ORDER_STATISTICS))

    def ms(self, limit: float) -> Finding:
        if self.failures(limit) > self.n / 2:
            found = self._mirrored._density(-limit)
            return Finding(found.estimate, extrapolated=found.extrapolated)
        return self._density(limit)

    def _density(self, limit: float) -> Finding:
        """The density at a limit in the upper half of the data."""
        if self._saturated and limit >= self.ascending[-1]:
            self._warn_of_saturation("MS cannot be bounded")
            return Finding(Estimate(0, 0, math.inf, "not identified"))
        above = self.n - int(np.searchsorted(self._spread, limit))
        if above >= _FEWEST_FOR_A_WINDOW:
            return self._density_in_window(limit, above)
        if self._tail_is_coarse:
            warn(COARSE_MS)
        if above == 0:
            warn("MS is extrapolated, since the limit lies beyond the data.")
        method = EXTRAPOLATED if above == 0 else "GPD tail, profile likelihood"
        estimate = around(*self._region.density(limit), method)
        return Finding(estimate, self._region.tail, extrapolated=above == 0)

    def _density_in_window(self, limit: float, above: int) -> Finding:
        n = self.n
        fit = partial(self._fit_window, limit, above)
        found = density_near_limit(fit, min(above, n - 1) / n, n, self.conf_level)
        if found is None or found.tail is None:
            warn("Too few distinct values lie near the limit to bound MS.")
            average = (n - 1) / n / float(self.ascending[-1] - self.ascending[0])
            return Finding(Estimate(average, 0, math.inf, "average over the range"))
        if ties.are_coarse(self.ascending[n - found.tail.k - 1 : n - found.tail.censored]):
            warn(COARSE_MS)
        return found

    def _fit_window(
        self, limit: float, above: int, top_share: float, foot_share: float
    ) -> LogDensity | None:
        values, n = self._spread, self.n
        censored = max(1, round(n * top_share), self._saturated)
        k = min(n - 1, max(round(n * foot_share), above + 2, censored + 4))
        inside, foot = values[n - k : n - censored], values[n - k - 1]
        if inside.size < 2 or foot > limit or inside[-1] == inside[0]:
            return None
        # Halfway to the next value, the top keeps the likelihood bounded at any shape.
        width = max(inside[-1] / 2 + values[n - censored] / 2, limit) - foot
        fit = fit_window((inside - foot) / width, np.ones(inside.size), censored)
        (_, log_density), (_, gradient) = fit.logs_at((limit - foot) / width)
        variance = fit.variance_of(gradient) + 1 / k - 1 / n
        if not 0 < variance < math.inf:
            return None
        tail = Tail(k, n, float(foot), fit.scale * float(width), fit.shape, censored)
        value = log_density + math.log(k / n) - math.log(width)
        return LogDensity(value, variance, inside.size, tail)


def _are_mostly_tied(values: Floats) -> bool:
    distinct = int(np.count_nonzero(np.diff(values))) + 1
    return distinct <= 3 and distinct < values.size - 1
