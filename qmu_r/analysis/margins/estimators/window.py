"""A generalised Pareto distribution fitted only near the limit, which gives the density there.

The margins in a window enter the likelihood in full. Those above it are only counted, and those
below set the window's share. Within the window the reciprocal of the hazard is linear in the
margin, which suits a bounded tail, a heavy tail and the body of a distribution alike.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from qmu_r.analysis.margins.metrics import MetricEstimate, Tail
from qmu_r.checks import Floats
from qmu_r.errors import warn
from qmu_r.estimate import Estimate
from qmu_r.evd.gpd_likelihood import GpdLikelihood
from qmu_r.rbase.optimisers.brent import find_root
from qmu_r.report.tail_metrics import at_limit

# The log ratios that are tried first: dense near the exponential's 0, and out to -27 and 45.
_LOG_RATIOS = np.sinh(np.linspace(-4, 4.5, 22))
_STEP = 1e-3  # The step of the central difference in the log ratio.
# The window's half-width on the logit scale is _WIDTH (1 - share)^_TAPER / events^(1/4). The power
# 1/4 narrows it a little faster than would suit a point estimate, so that its bias stays below its
# noise, and the taper narrows it in the body, where densities bend more. These two constants are
# empirical: with them MS covers on the coverage study's groups "report" and "others".
_WIDTH, _TAPER = 2.6, 1.5
# The narrower windows that are tried, and the standard errors by which one may differ by chance.
_NARROWINGS = (0.5, 0.25)
_DISAGREEMENT = 2.0
# With fewer values, a fit of two parameters is too noisy to contradict another.
_FEWEST_TO_COMPARE = 12
# A peak at the limit lowers the fitted density as the window widens. In the window's own standard
# errors, the fall from twice to four times its width is about 2 at a second mode or a cusp, and
# under 1 for smooth densities. From twice to eight times, it reaches 5 to 7 at a cusp, and 2 or 3
# at a smooth centre.
_PEAK_FALL, _CUSP_FALL = 1.0, 4.5
# A cusp is sought only above this share. Further out, the widest window meets the mode of any
# skewed distribution.
_CENTRAL_SHARE = 0.3
# A trough raises the fit by this many standard errors from one width to two, which is three times
# the noise of that difference.
_TROUGH_RISE = 2.2


@dataclass(frozen=True)
class LogDensity:
    """One window's estimate of the log density at the limit."""

    value: float
    variance: float
    events: float  # The values in the window, from which the variance is estimated.
    tail: Tail | None = None


def density_near_limit(
    in_window: Callable[[float, float], LogDensity | None],
    share: float,
    n: float,
    conf_level: float,
) -> MetricEstimate | None:
    """Estimate the density at a limit that ``share`` of ``n`` margins exceed, or return None.

    ``in_window`` fits a window, given the shares of margins above its top and above its threshold.
    The result is None if the first window has no fit.
    """
    half_width = _WIDTH * (1 - share) ** _TAPER * max(n * share * (1 - share), 1) ** -0.25

    def shares(fraction: float) -> Floats:
        return special.expit(special.logit(share) + fraction * half_width * np.array([-1, 1]))

    if (widest := in_window(*shares(1))) is None:
        return None
    # A narrower window that disagrees shows a feature near the limit, such as a second mode. It
    # then gives the estimate, and the interval spans all the fits (after Lepski 1991).
    fits = [widest]
    for fraction in _NARROWINGS:
        top, threshold = shares(fraction)
        if n * (threshold - top) >= _FEWEST_TO_COMPARE and (narrower := in_window(top, threshold)):
            fits.append(narrower)
    if not any(_disagree(widest, narrower) for narrower in fits[1:]):
        fits = [widest]
    ends = [
        fit.value + side * special.stdtrit(fit.events, (1 + conf_level) / 2) * fit.variance**0.5
        for fit in fits
        for side in (-1, 1)
    ]

    def wider(fraction: float) -> LogDensity | None:
        top, threshold = shares(fraction)
        return in_window(top, min(threshold, 0.95))

    if bias := _bias(widest, wider, share):
        warn(
            "The density has a sharp peak or a trough near the limit, as at a second mode, so the "
            "estimate of MS is smoothed over it. Its interval is widened, and may still be short."
        )
        ends += [end - bias for end in ends]
    with np.errstate(over="ignore"):
        value, lower, upper = np.exp([fits[-1].value, min(ends), max(ends)])
    return MetricEstimate(Estimate(value, lower, upper, "local GPD fit"), fits[-1].tail)


def _bias(own: LogDensity, wider: Callable[[float], LogDensity | None], share: float) -> float:
    """Return how far a peak or a trough may bias the log density, judged by wider windows."""
    error = math.sqrt(own.variance)
    if own.events < _FEWEST_TO_COMPARE or not (twice := wider(2)) or not (four := wider(4)):
        return 0.0
    if twice.value - own.value > _TROUGH_RISE * error:
        return twice.value - own.value
    if twice.value - four.value > _PEAK_FALL * error and (eight := wider(8)):
        # The fit rises again once the main mode comes into the window.
        is_second_mode = eight.value - four.value > error / 2
        is_cusp = share > _CENTRAL_SHARE and twice.value - eight.value > _CUSP_FALL * error
        if is_second_mode or is_cusp:
            return four.value - twice.value
    return 0.0


def _disagree(wide: LogDensity, narrow: LogDensity) -> bool:
    variance = max(narrow.variance - wide.variance, narrow.variance / 4)
    return abs(narrow.value - wide.value) > _DISAGREEMENT * math.sqrt(variance)


@dataclass(frozen=True)
class WindowFit:
    """The distribution of the excess over the window's threshold, in units of its width."""

    scale: float
    shape: float
    covariance: Floats

    def logs_at(self, excess: float) -> tuple[list[float], Floats]:
        """Return the log survival and the log density, and a row of gradient for each."""
        logs, gradients = at_limit(excess / self.scale, self.scale, self.shape)
        return logs, np.array(gradients)

    def variance_of(self, gradient: Floats) -> float:
        """Return the delta method's variance, which is not finite if the fit is unidentified."""
        with np.errstate(all="ignore"):
            return float(gradient @ self.covariance @ gradient)


def fit_window(excesses: Floats, weights: Floats, censored: float) -> WindowFit:
    """Maximise the likelihood of ``excesses`` in (0, 1), and of a ``censored`` weight above 1."""
    likelihood = GpdLikelihood(excesses, weights, censored)

    def rise(log_ratio: float) -> float:
        before, after = likelihood.profile(np.array([log_ratio - _STEP, log_ratio + _STEP]))[2]
        return after - before

    best = int(np.argmax(likelihood.profile(_LOG_RATIOS)[2]))
    left, peak, right = _LOG_RATIOS.take([best - 1, best, best + 1], mode="clip")
    if rise(left) > 0 > rise(right):
        peak = find_root(rise, left, right, 1e-7)
    scale, shape, _ = (float(column[0]) for column in likelihood.profile(np.array([peak])))
    # The information of a censored sample sums the squared gradients of the log hazard.
    slopes = np.array([np.ones_like(excesses), excesses]) / (scale + shape * excesses)
    (a, b), (_, d) = (slopes * weights) @ slopes.T
    with np.errstate(all="ignore"):
        return WindowFit(scale, shape, np.array([[d, -b], [-b, a]]) / (a * d - b * b))
