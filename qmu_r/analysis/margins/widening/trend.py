"""Widening for a line: for the error of its slope, and for a drift along the rows."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from qmu_r.analysis.margins.covariates import Point
from qmu_r.analysis.margins.metrics import MetricEstimate, Metrics, Widening, plus
from qmu_r.analysis.margins.model import ComponentModel
from qmu_r.analysis.margins.sample import Data
from qmu_r.analysis.margins.trend import Trend, worse_end
from qmu_r.errors import discard_warnings
from qmu_r.estimate import Estimate

# At each angle t, the line takes sin t of its half-width, and the base cos t of its own. At this
# spacing, the widest result is within 2% of the sum in quadrature.
_ANGLES = np.radians([-90, -67.5, -45, -22.5, 22.5, 45, 67.5, 90])
_REASON = "on a line"
_VAST = 1e300  # A larger move could overflow, so it leaves every interval unbounded.


@dataclass(frozen=True, eq=False)
class TrendError(Widening):
    """Adds the error of a line along which the values were carried.

    That error could move all the values by ``half_width``, h. As in a profile likelihood, each end
    of an interval is the most extreme value, over the angles t, of

        estimate(t) + cos(t) * (end(t) - estimate(t)),

    where estimate(t) and end(t) are the base's after the values are moved by h sin(t). If such a
    move ``is_a_shift`` of the margin, nothing has to be estimated anew.
    """

    half_width: float
    is_a_shift: bool

    @cached_property
    def _cases(self) -> list[tuple[Metrics, float, float]]:
        """For each angle t: the metrics, the shift of their margins, and cos t."""
        angles = zip(self.half_width * np.sin(_ANGLES), np.cos(_ANGLES).round(15), strict=True)
        if self.is_a_shift:
            return [(self.base, move, share) for move, share in angles]
        with discard_warnings(because="the unmoved values have had their warnings"):
            return [(self.base.moved(move), 0.0, share) for move, share in angles]

    def _widened(
        self,
        found: MetricEstimate,
        figure: Callable[[Metrics, float], Estimate],
        span: tuple[float, float],
        power: float = 1.0,
    ) -> MetricEstimate:
        """Return ``found`` with its interval widened by the formula above, within ``span``.

        The formula is applied to the metric raised to ``power``, where its errors are about
        symmetric.
        """
        if not 0 < self.half_width < _VAST:
            return found.spanning(*span, _REASON) if self.half_width else found
        ends = []
        with discard_warnings(because="these are trial moves; the base's own figure has warned"):
            for metrics, shift, share in self._cases:
                each = figure(metrics, shift)
                value, *own = np.array([each.estimate, each.lower, each.upper]) ** power
                ends += [value + share * (end - value) for end in own] if share else [value]
        lower, upper = np.clip([np.nanmin(ends), np.nanmax(ends)], *span) ** (1 / power)
        return found.spanning(lower, upper, _REASON)

    def pi(self, limit: float) -> MetricEstimate:
        return self._widened(
            self.base.pi(limit),
            lambda metrics, shift: metrics.pi(limit - shift).estimate,
            (0, 1),
            0.5,
        )

    def mtf(self, phi: float) -> MetricEstimate:
        unshifted = cache(lambda metrics: metrics.mtf(phi).estimate)
        return self._widened(
            self.base.mtf(phi),
            lambda metrics, shift: plus(unshifted(metrics), -shift),
            (-math.inf, math.inf),
        )

    def ms(self, limit: float) -> MetricEstimate:
        """Add the line's whole error in quadrature, since a fit at every angle would be slow."""
        found = self.base.ms(limit)
        if not 0 < self.half_width < _VAST or math.isinf(found.estimate.estimate):
            return found.spanning(0, math.inf, _REASON) if self.half_width else found
        with discard_warnings(because="these are trial moves; the base's own MS has warned"):
            at_ends = [
                x.ms(limit - shift).estimate.estimate
                for x, shift, share in self._cases
                if not share
            ]
        own = found.estimate
        value, lower, upper, *roots = np.sqrt(
            [own.estimate, max(own.lower, 0), own.upper, *at_ends]
        )
        fall = math.hypot(value - lower, max(value - min(roots), 0))
        rise = math.hypot(upper - value, max(max(roots) - value, 0))
        return found.spanning(max(value - fall, 0) ** 2, (value + rise) ** 2, _REASON)


@dataclass(frozen=True, eq=False)
class Drift(Widening):
    """The estimates of a whole run, with intervals that also span those at its ``worse`` end."""

    worse: Metrics

    def moved(self, by: float) -> "Drift":
        return Drift(self.base.moved(by), self.worse.moved(by))

    def _spanning(self, figure: Callable[[Metrics], MetricEstimate]) -> MetricEstimate:
        with discard_warnings(because="the whole run, of the same rows, warns below"):
            worse = figure(self.worse).estimate
        return figure(self.base).spanning(worse.lower, worse.upper, "widened for drift")

    def pi(self, limit: float) -> MetricEstimate:
        return self._spanning(lambda metrics: metrics.pi(limit))

    def mtf(self, phi: float) -> MetricEstimate:
        return self._spanning(lambda metrics: metrics.mtf(phi))

    def ms(self, limit: float) -> MetricEstimate:
        return self._spanning(lambda metrics: metrics.ms(limit))


def at_worse_end(
    model: ComponentModel, at: Point | None, drifts: Sequence[Trend | None]
) -> tuple[Data, list[float]]:
    """Return the data with each drifting sample moved to its worse end, and each line's error."""
    data, level, half_widths = model.data, model.options.conf_level, []
    if drift := drifts[0]:
        x = np.arange(float(data.sample.lower.size))
        end = worse_end(replace(data, sample=model.sample_at(at)), x, drift)
        data = replace(data, sample=drift.carried(data.sample, x, end))
        half_widths.append(drift.half_width(end, level))
    if data.threshold is not None and (drift := drifts[1]):
        x = np.arange(float(data.threshold.lower.size))
        end = x[-1] if data.limits.side * drift.slope < 0 else x[0]
        data = replace(data, threshold=drift.carried(data.threshold, x, end))
        half_widths.append(drift.half_width(end, level))
    return data, half_widths
