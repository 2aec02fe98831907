"""The default method for a performance of which some readings are censored, all on one side."""

import math
from functools import cached_property, partial

import numpy as np
from scipy import special

from qmu_r.analysis.margins.estimators.window import LogDensity, density_near_limit, fit_window
from qmu_r.analysis.margins.kaplan_meier import KaplanMeier
from qmu_r.analysis.margins.metrics import Estimator, MetricEstimate, around, negated
from qmu_r.analysis.margins.options import Options
from qmu_r.analysis.margins.sample import Data, Limits
from qmu_r.analysis.margins.searches import edge
from qmu_r.analysis.margins.shared_warnings import warn_about
from qmu_r.checks import Floats
from qmu_r.estimate import Estimate
from qmu_r.report.intervals import beta_quantile, binomial_interval
from qmu_r.row_order import sums_by

_FEWEST_IN_A_WINDOW = 4  # Distinct values, as for one margin.
_POINTS_DRAWN = 2000  # Enough for a smooth histogram.


class Censored(Estimator):
    """Kaplan and Meier's estimate. Without censoring, its interval would be Jeffreys's.

    Censoring is put on the right, by negating the values if need be. If the greatest reading is
    censored, some probability lies at an unknown place beyond it, and a metric that depends on that
    place cannot be estimated.
    """

    def __init__(self, data: Data, options: Options) -> None:
        super().__init__(data, options)
        sample, sign = data.sample, 1 if data.sample.censoring == "right" else -1
        self._lower, self._upper = sorted((sign * data.limits.lower, sign * data.limits.upper))
        self._limits = Limits(self._lower, self._upper)
        self._table = KaplanMeier(sign * sample.readings, sample.is_censored, sample.weights)
        self._n, self._beyond = sample.size, float(self._table.survival[-1])

    def _places(self, limit: float) -> tuple[int, int]:
        """Return the start and the stop of the distinct readings that lie within the limits."""
        values = self._table.values
        start = int(np.searchsorted(self._lower - values[::-1], limit))
        stop = int(np.searchsorted(values - self._upper, limit))
        return values.size - start, max(stop, values.size - start)

    @cached_property
    def _folded(self) -> tuple[Floats, Floats, Floats]:
        """The ascending margins of the events, their probabilities, and their numbers."""
        table = self._table
        values, is_event = table.values[table.events > 0], table.events > 0
        margins, which = np.unique(self._limits.margins(values), return_inverse=True)
        return (
            margins,
            sums_by(which, table.masses[is_event]),
            sums_by(which, table.events[is_event]),
        )

    def margins(self) -> Floats:
        """Return evenly spaced quantiles. Those beyond the data are put at the last reading."""
        table, count = self._table, min(self._n, _POINTS_DRAWN)
        places = np.searchsorted(-table.survival, -(np.arange(count) + 0.5) / count)
        values = table.values.take(places, mode="clip")
        return np.sort(self._limits.margins(values))

    def _is_hidden(self, limit: float) -> bool:
        """Return whether the units beyond the last reading could lie on either side of a limit."""
        last = self._table.values[-1]
        if not self._beyond or last - self._upper >= limit:
            return False
        return bool(self._lower - last > limit) or math.isfinite(self._upper)

    def _figures(self, limit: float) -> tuple[float, float, float]:
        """Return the estimate of pi, and the lower and the upper end of its interval."""
        table, (start, stop) = self._table, self._places(limit)
        last, size = table.values[-1], table.values.size
        has_lower, has_upper = math.isfinite(self._lower), math.isfinite(self._upper)
        survival = table.survival[start - 1] if start else 1.0
        above = (table.survival[stop - 1] if stop else 1.0) if has_upper else 0.0
        value = min(1 - survival + above, 1.0)
        if start and self._lower - table.values[start - 1] == limit:
            past_lower = table.at_risk[start - 1] - table.events[start - 1]
        else:
            past_lower = table.at_risk[start] if start < size else 0.0
        past_upper = table.at_risk[stop] if stop < size else 0.0
        if self._lower - limit >= self._upper + limit:
            return 1.0, binomial_interval(self._n, self._n, self.conf_level)[0], 1.0

        is_hidden = self._is_hidden(limit)
        if is_hidden:  # The data then give only the figure at the last reading.
            past_last = table.at_risk[-1] - table.events[-1]
            past_lower, past_upper = past_lower or past_last, past_last
        ends = self._beta_interval(start, stop, past_lower, past_upper, has_lower, has_upper)
        # With no failure seen, the upper bound is Clopper and Pearson's, as without censoring.
        if value == 0:
            ends = (
                0.0,
                max(ends[1], binomial_interval(0, past_lower or 1, self.conf_level, False)[1]),
            )
        if not is_hidden:
            return value, min(ends[0], value), max(ends[1], value)
        # The units beyond the last reading may all fail, or none of them.
        below = 1 - survival
        known = self._beta_interval(start, start, past_lower, 0, True, False) if below else (0, 0)
        return (
            value,
            min(known[0], value),
            1.0 if self._lower - last > limit else max(ends[1], value),
        )

    def _beta_interval(
        self,
        start: int,
        stop: int,
        past_lower: float,
        past_upper: float,
        has_lower: bool,
        has_upper: bool,
    ) -> tuple[float, float]:
        """Return pi's interval, from the beta distribution with the same mean and variance.

        ``past_lower`` and ``past_upper`` units were seen to pass each limit. Jeffreys's prior adds
        half a unit that works, and half a unit that fails, which the limits share.
        """
        table, orders = self._table, np.array([0, 1])
        prior = 0.25 if has_lower and has_upper else 0.5
        at_lower = prior if has_lower else 0.0
        at_upper = prior if has_upper else 0.0

        def step(survivors: float, events: float) -> Floats:
            return np.cumsum(np.log1p(-events / (survivors + events + orders)))

        moments = np.zeros(2)
        if has_lower:
            moments += table.log_moments(0, start, 1.0) + step(
                past_lower + 0.5 + at_upper, at_lower
            )
        mean, variance = math.exp(moments[0]), math.expm1(moments[1] - 2 * moments[0])
        fails = -math.expm1(moments[0])
        variance *= mean**2
        if has_upper:
            on = table.log_moments(start, stop, 0.5 + at_upper) + step(past_upper + at_upper, 0.5)
            through, spread = math.exp(on[0]), math.exp(2 * on[0]) * math.expm1(on[1] - 2 * on[0])
            variance = variance * ((1 - through) ** 2 + spread) + mean**2 * spread
            fails += mean * through
        size = fails * (1 - fails) / variance - 1 if variance > 0 else self._n + 1
        tail = (1 - self.conf_level) / 2
        shapes = size * fails, size * (1 - fails)
        return float(beta_quantile(tail, *shapes)), float(beta_quantile(tail, *shapes, False))

    def pi(self, limit: float) -> MetricEstimate:
        method = "Kaplan-Meier"
        if self._is_hidden(limit):
            method += ", open where censoring hides it"
            warn_about(
                "pi",
                "censoring",
                f"Censoring hides pi: about {self._beyond:.0%} of units lie beyond the last "
                "reading, on an unknown side of the limit. The estimate is that at the last "
                "reading. Test up to the limit, or state a family with method=.",
            )
        return MetricEstimate(Estimate(*self._figures(limit), method))

    def mtf(self, phi: float) -> MetricEstimate:
        values = self._table.values[[0, -1]]
        corners = self._limits.margins(values)
        pad = np.ptp(values) or abs(corners[0]) or 1.0
        centre = (self._lower - self._upper) / 2  # The least margin that two limits allow.
        least, most = (corners.min() - pad if math.isinf(centre) else centre), corners.max() + pad

        def last_limit(column: int) -> float:
            """Return the greatest limit at which that ``column`` of `_figures` is phi or more."""

            def holds(limit: float) -> bool:
                return self._figures(limit)[column] >= phi

            if holds(most) or not holds(least):
                return math.inf if holds(most) else max(centre, -math.inf)
            step = float(edge(holds, least, most)[0])
            return self._between_events(step, column, phi) if column else step

        value, lower, upper = map(last_limit, range(3))
        if math.isinf(value):
            warn_about(
                "MTF",
                "censoring",
                "Censoring hides MTF, so its estimate is only that at the last reading.",
            )
            value = corners[-1]
        if math.isinf(lower) or math.isinf(upper):
            warn_about(
                "MTF",
                "censoring",
                "The uncensored values cannot bound MTF at that failure rate on both sides.",
            )
        return MetricEstimate(
            negated(around(value, lower, upper, "Kaplan-Meier, inverted over shifts"))
        )

    def _between_events(self, step: float, column: int, phi: float) -> float:
        """Return the limit at which an end of pi crosses ``phi``, interpolated between events.

        The end is a step function, and each event is given the middle of its step. As with
        interpolated order statistics, the coverage is then near its level for any n.
        """
        margins = self._folded[0]
        nearest = int(np.abs(margins - step).argmin()) if margins.size else 0
        events = margins[max(nearest - 1, 0) : nearest + 2][::-1]
        nudge = 1e-9 * np.abs(np.diff(events)).min(initial=np.inf)
        if (
            events.size < 2
            or self._is_hidden(events[0] + nudge)
            or self._is_hidden(events[-1] - nudge)
        ):
            return step
        middles = [
            (self._figures(x - nudge)[column] + self._figures(x + nudge)[column]) / 2
            for x in events
        ]
        return float(np.interp(phi, middles, events, step, step))

    def ms(self, limit: float) -> MetricEstimate:
        margins, masses, events = self._folded
        if self._is_hidden(limit):
            warn_about("MS", "censoring", "Censoring hides MS.")
            return MetricEstimate(Estimate(0, 0, math.inf, "not identified"))
        share, lower, upper = self._figures(limit)
        found = None
        if 0 < share < 1:
            last = self._table.values[-1]
            # The units beyond the last reading lie past one end of the margins that are known.
            known = [-math.inf, math.inf]
            if self._beyond and math.isfinite(self._upper):
                known[1] = last - self._upper
            elif self._beyond:
                known[0] = self._lower - last
            events_seen = margins, masses, events, known, limit
            if share > 0.5:
                mirrored = [-known[1], -known[0]]
                events_seen = -margins[::-1], masses[::-1], events[::-1], mirrored, -limit
            z = special.ndtri((1 + self.conf_level) / 2)
            size = min(share * (1 - share) * (2 * z / (upper - lower)) ** 2, self._n)
            rarer = min(share, 1 - share)
            size = max(size, 1 / rarer)
            found = density_near_limit(
                partial(_fit_window, *events_seen, rarer, size), rarer, size, self.conf_level
            )
        if found is None:
            warn_about(
                "MS", "censoring", "Too few uncensored values lie near the limit to bound MS."
            )
            return MetricEstimate(Estimate(0, 0, math.inf, "not identified"))
        return found


def _fit_window(
    margins: Floats,
    masses: Floats,
    events: Floats,
    known: list[float],
    limit: float,
    share: float,
    size: float,
    top_share: float,
    bottom_share: float,
) -> LogDensity | None:
    """Fit a window to the events, each weighted by its probability.

    ``share`` of the probability lies at or above ``limit``. That estimate is as precise as a share
    of ``size`` uncensored units.
    """
    at = int(np.searchsorted(margins, limit))
    above = np.r_[np.cumsum(masses[::-1])[::-1], 0]
    above += share - above[at]  # This adds the units beyond the data, if they lie above the limit.
    stop = max(int(np.count_nonzero(above[:-1] > top_share)), at)
    start = min(int(np.count_nonzero(above > bottom_share)), at - 2, stop - _FEWEST_IN_A_WINDOW)
    start = max(start, 0)
    if above[stop] <= 1e-12 * share:  # Some probability must lie above the window.
        stop -= 1
    if stop - start < 2:
        return None
    first, last = margins[start], margins[stop - 1]
    bottom = (margins[start - 1] + first) / 2 if start else max(known[0], 2 * first - margins[1])
    top = (last + margins[stop]) / 2 if stop < margins.size else known[1]
    bottom, top = min(max(bottom, known[0]), limit), max(min(top, known[1]), limit)
    inside = slice(start, int(np.searchsorted(margins, top, "right")))
    if not (-math.inf < bottom < top < math.inf) or margins[inside].size < 2:
        return None
    weights = masses[inside]
    # Kish's effective number of events, since later ones stand for more units each.
    units = weights.sum() / (weights**2 / events[inside]).sum()
    excesses = ((margins[inside] - bottom) / (top - bottom)).clip(0, 1)
    beyond = max(above[inside.stop], 0.5 / size)
    fit = fit_window(excesses, units * weights, units * beyond)
    (_, log_density), (_, gradient) = fit.logs_at((limit - bottom) / (top - bottom))
    total = weights.sum() + beyond
    variance = fit.variance_of(gradient) + max(1 - total, 0) / (total * size)
    if not 0 < variance < math.inf:
        return None
    value = log_density + math.log(total) - math.log(top - bottom)
    return LogDensity(value, variance, units * weights.sum())
