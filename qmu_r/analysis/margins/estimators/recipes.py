"""The report's own recipes for one sample, with the steps that its scripts take by hand."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from qmu_r import checks
from qmu_r.analysis.margins.estimators.empirical import ORDER_STATISTICS, Empirical
from qmu_r.analysis.margins.estimators.two_samples import paired_at_random
from qmu_r.analysis.margins.metrics import MetricEstimate, Tail, around, negated
from qmu_r.analysis.margins.options import Options
from qmu_r.analysis.margins.ranked import Ranked
from qmu_r.analysis.margins.sample import Data
from qmu_r.analysis.margins.threshold import select_threshold
from qmu_r.checks import Floats
from qmu_r.errors import collect, discard_warnings, warn
from qmu_r.estimate import Estimate
from qmu_r.evd.fpot import fpot
from qmu_r.report.intervals import CI, binomial_interval
from qmu_r.report.one_sample import Metrics1
from qmu_r.report.tail_index import Q4, xiHat
from qmu_r.report.tail_metrics import Q5, Q6

TAIL_METHODS = {"gpd": "GPD", "pareto1": "Pareto I", "pareto2": "Pareto II"}
USE_DEFAULT = "The default method handles this."

_SMALLEST_SHIFTED = 0.01  # Where the report's scripts put the least value.
_SMALLEST_RESAMPLE = 500  # The least that the report tested.


class NoFit(ValueError):
    """The recipe cannot fit this tail."""


class Nonparametric(Empirical):
    """The report's equations 6 to 11. Where R's MS is NaN, the default method's is used."""

    def __init__(self, data: Data, options: Options) -> None:
        super().__init__(data, options)
        self.ascending, self.n = np.sort(data.margins), data.sample.size
        self.ranked = Ranked.of(self.ascending)  # As in R, values that nearly tie stay apart.

    def pi(self, limit: float) -> MetricEstimate:
        failures = self.ranked.at_least(limit)
        lower, upper = binomial_interval(failures, self.n, self.conf_level)
        return MetricEstimate(around(failures / self.n, lower, upper, "Jeffreys"))

    def mtf(self, phi: float) -> MetricEstimate:
        with discard_warnings(because="Metrics1 warns only about MS, which is not used here"):
            value = -Metrics1(self.ascending, phi)[1]
        with collect() as warnings:
            lower, upper = CI.quantile(self.ascending, 1 - phi, self.conf_level)
        if warnings:
            warn(
                f"{self.n} values cannot bound MTF at this failure rate, so its interval covers "
                f"less than it says. {USE_DEFAULT}"
            )
        return MetricEstimate(negated(around(value, lower, upper, ORDER_STATISTICS)))

    def ms(self, limit: float) -> MetricEstimate:
        margins = self.ascending - limit
        with collect() as warnings:
            value, (lower, upper) = Metrics1(margins)[2], CI.kde0(margins, self.conf_level)
        if np.isnan([value, lower]).any():
            warn("Ties leave the kernel no bandwidth, so MS comes from the default method.")
            return super().ms(limit)
        if warnings:
            warn(f"Too few margins lie near the limit for a kernel estimate of MS. {USE_DEFAULT}")
        return MetricEstimate(around(value, lower, upper, "kernel estimate"))


def tail_recipe(data: Data, options: Options) -> Nonparametric:
    """Return the tail recipe, or if its tail cannot be fitted the nonparametric one (section 5)."""
    data = as_counted(data, options.method)
    try:
        return FittedTail(data, options)
    except NoFit:
        if options.k is not None:
            raise
    warn(
        "The tail that the double bootstrap chose is too small, too light or too tied to fit. "
        "As the report advises, its nonparametric figures are given instead."
    )
    return Nonparametric(data, options)


def as_counted(data: Data, method: str) -> Data:
    """Return the data as ``method`` counts them. A tail recipe pairs two samples at random."""
    return paired_at_random(data) if data.threshold and method in TAIL_METHODS else data


class FittedTail(Nonparametric):
    """Section 3.1. A figure outside the tail is nonparametric, as section 5 advises."""

    def __init__(self, data: Data, options: Options) -> None:
        super().__init__(data, options)
        method, k, fraction = options.method, options.k, options.tail_fraction
        self._name = f"{TAIL_METHODS[method]} tail, delta method"
        kept = self.ascending[math.floor((1 - fraction) * self.n + 1e-9) :]
        if kept.size < 3:
            raise checks.bad("tail_fraction", fraction, f"enough to keep 3 of {self.n} values")
        self._offset = -kept[0] + _SMALLEST_SHIFTED
        # In large units the offset rounds, and the least value would be 0.
        self._shifted = np.maximum(kept + self._offset, _SMALLEST_SHIFTED)
        if k is None:
            k = self._choose_k()
        k = checks.integer("k", k, at_least=2, at_most=kept.size - 1)
        self._threshold = float(self._shifted[-k - 1])
        if self._shifted[-1] == self._shifted[-k - 1 if method == "pareto1" else -k]:
            raise NoFit(
                f"method {method!r} needs a tail that is not all ties; the largest {k} values "
                f"are tied. {USE_DEFAULT}"
            )
        self._metrics, scale, shape = self._fit(method, k)
        self._tail = Tail(k, self.n, float(kept[-k - 1]), scale, shape)
        self._warn_of_weaknesses(method)

    def moved(self, by: float) -> Nonparametric:
        return tail_recipe(replace(self.data, sample=self.data.sample.moved(by)), self.options)

    def hill_data(self) -> Floats:
        return self._shifted

    def _choose_k(self) -> int:
        choice = select_threshold(self._shifted)
        if choice.curves[0].m < _SMALLEST_RESAMPLE:
            warn(
                f"The tail was chosen from a bootstrap sample of {choice.curves[0].m}. The report "
                f"advises at least {_SMALLEST_RESAMPLE}, which takes 1,000 values."
            )
        return choice.k

    def _fit(self, method: str, k: int) -> tuple[Callable[[float, float], Any], float, float]:
        """Return `Q5` or `Q6` as a function of phi and c, and the tail's scale and shape."""
        below, loc = (self.n - k) / self.n, self._threshold
        if method == "gpd":
            fit = _gpd_fit(self._shifted, loc)
            scale, shape = map(float, fit.estimate)
            return (
                partial(_metrics, Q5, below, (loc, scale, shape, True, fit.var_cov)),
                scale,
                shape,
            )
        if method == "pareto1":
            shape = xiHat(self._shifted[-k - 1 :])
            variance = shape**2 / k
        else:
            shape = Q4(self._shifted, k).xihat
            variance = 2 * shape**2 / k
        return partial(_metrics, Q6, below, (loc, shape, True, variance)), loc * shape, shape

    def _warn_of_weaknesses(self, method: str) -> None:
        tail = self._tail
        if tail.shape < 1:
            warn(
                f"The tail index is {tail.shape:.3g}. Below 1 the report advises against its tail "
                f"methods, whose intervals are then too short. {USE_DEFAULT}"
            )
        if self._shifted[-tail.k] == self._threshold:
            warn(f"Values are tied at the threshold, so the tail's share is off. {USE_DEFAULT}")
        if method != "gpd" and self._threshold < 2 * _SMALLEST_SHIFTED:
            warn(
                f"The report shifts the least value to {_SMALLEST_SHIFTED}, which in these units "
                f"swamps the data and distorts the tail. {USE_DEFAULT}"
            )

    def metrics(self, phi: float, limit: float) -> Any:
        """Return the result of `Q5` or `Q6`, with standard errors."""
        return self._metrics(phi, self._offset + limit)

    def _ends(self, index: int, phi: float, limit: float) -> tuple[float, Floats] | None:
        """Return a metric and its interval on the transformed scale, or None outside the tail."""
        with discard_warnings(because="a figure outside the tail gets its own warning below"):
            found = self.metrics(phi, limit)
        centre, error = found.t_qmu[index], found.se_t_qmu[index]
        if np.isfinite([centre, error]).all():
            z = special.ndtri((1 + self.conf_level) / 2)
            return found.qmu[index], centre + np.array([-z, z]) * error
        name = ("pi", "MTF", "MS")[index]
        warn(f"The fitted tail does not reach the point that {name} needs, so it is nonparametric.")
        return None

    def _figure(self, value: float, lower: float, upper: float, beyond: bool) -> MetricEstimate:
        name = f"extrapolated {self._name}" if beyond else self._name
        return MetricEstimate(Estimate(value, lower, upper, name), self._tail, beyond)

    def pi(self, limit: float) -> MetricEstimate:
        if (found := self._ends(0, 0, limit)) is None:
            return super().pi(limit)
        lower, upper = special.expit(found[1])
        return self._figure(found[0], lower, upper, self.ranked.at_least(limit) == 0)

    def mtf(self, phi: float) -> MetricEstimate:
        if (found := self._ends(1, phi, 0)) is None:
            return super().mtf(phi)
        with np.errstate(over="ignore"):
            upper, lower = self._offset - self._threshold - np.exp(found[1])
        return self._figure(found[0], lower, upper, phi * self.n < 1)

    def ms(self, limit: float) -> MetricEstimate:
        if (found := self._ends(2, 0, limit)) is None:
            return super().ms(limit)
        with np.errstate(over="ignore"):
            lower, upper = np.exp(found[1])
        return self._figure(found[0], lower, upper, self.ranked.at_least(limit) == 0)


def _metrics(
    function: Callable[..., Any], below: float, fit: tuple[Any, ...], phi: float, c: float
) -> Any:
    """Call `Q5` or `Q6`. A closure would do the same, but could not be pickled with a result."""
    return function(below, phi, c, *fit)


def _gpd_fit(shifted: Floats, threshold: float) -> Any:
    """Return R's fit, or the true maximum where R stops because it has no standard errors."""
    try:
        with collect() as warnings:
            fit = fpot(shifted, threshold)
    except ValueError:
        with collect() as warnings:
            fit = fpot(shifted, threshold, method="profile")
        if warnings or not np.isfinite(fit.var_cov).all():
            raise NoFit(
                f"method 'gpd' has no standard errors for this tail, of shape "
                f"{fit.estimate[1]:.2g}. {USE_DEFAULT}"
            ) from None
        warn("R's fit fails on this tail in these units, so the true maximum is used instead.")
    if warnings:
        warn(f"R's fit is unreliable on this tail or in these units. {USE_DEFAULT}")
    return fit
