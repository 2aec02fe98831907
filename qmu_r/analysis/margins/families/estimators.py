"""pi, MTF and MS under a stated family, at one limit and between two."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import special

from qmu_r.analysis.margins.families.fitted import FittedDistribution
from qmu_r.analysis.margins.families.pivots import Draws, quantiles
from qmu_r.analysis.margins.metrics import Estimator, MetricEstimate, around
from qmu_r.analysis.margins.options import Options
from qmu_r.analysis.margins.sample import Data
from qmu_r.analysis.margins.searches import root
from qmu_r.checks import Floats

# A share of the distance from MTF to an end of its interval, finer than the draws resolve.
_TOLERANCE = 5e-4


class FamilyEstimator(Estimator):
    """Each metric is a function of the parameters. Its interval comes from the pivot's draws."""

    def __init__(self, data: Data, options: Options, fits: Sequence[FittedDistribution]) -> None:
        super().__init__(data, options)
        self._fits = fits
        self._levels = (1 - self.conf_level) / 2, (1 + self.conf_level) / 2
        self._method = f"{fits[0].family.plain_title} assumed"

    def moved(self, by: float) -> "FamilyEstimator":
        sample = self.data.sample
        fits = [
            fitted.moved(by) if fitted.sample is self._fits[0].sample else fitted
            for fitted in self._fits
        ]
        data = replace(self.data, sample=sample.moved(by, fits[0].family.in_logs))
        return type(self)(data, self.options, fits)

    @abstractmethod
    def _exceeding(self, limit: float, draws: Sequence[Draws]) -> Floats:
        """Return pi under each draw of the fits."""

    @abstractmethod
    def _density(self, limit: float, draws: Sequence[Draws]) -> Floats:
        """Return MS under each draw of the fits."""

    @cached_property
    def _draws(self) -> list[Draws]:
        return [fitted.draws(stream) for stream, fitted in enumerate(self._fits)]

    @cached_property
    def _weights(self) -> Floats:
        return np.prod([draws.weights for draws in self._draws], axis=0)

    @property
    def _best_draws(self) -> list[Draws]:
        return [fitted.pivot.best for fitted in self._fits]

    @property
    def _how(self) -> str:
        """How the intervals were found."""
        return self._fits[0].pivot.method.replace("exact", "generalised pivot")

    @property
    def _optimistic_draws(self) -> list[list[Draws]]:
        """Further sets of draws, which the optimistic end of pi and of MTF must also reach."""
        return []

    def _pi_ends(self, limit: float) -> list[float]:
        ends = [
            quantiles(self._exceeding(limit, draws), self._weights, self._levels)
            for draws in (self._draws, *self._optimistic_draws)
        ]
        return [min(lower for lower, _ in ends), ends[0][1]]

    def _limits_for(self, phi: float) -> list[float]:
        """Return the margin at which pi is ``phi``: its estimate, its lower and its upper end."""

        def excess(limit: float) -> float:
            pi = np.clip(self._exceeding(limit, self._best_draws)[0], 1e-300, 1 - 1e-16)
            return float(special.ndtri(phi) - special.ndtri(pi))

        margins = self.margins()
        start = float(np.quantile(margins, 1 - phi))
        step = float(np.ptp(margins)) / 4 or abs(start) or 1.0
        value = root(excess, start, step, 1e-10)
        lower, upper = (
            self._limit_at(phi, self._draws, level, value, step) for level in self._levels
        )
        for draws in self._optimistic_draws:
            lower = min(lower, self._limit_at(phi, draws, self._levels[0], value, step))
        return [value, lower, upper]

    def _limit_at(
        self, phi: float, draws: list[Draws], level: float, limit: float, step: float
    ) -> float:
        """Return the ``level`` quantile, over the draws, of the margin at which pi is ``phi``.

        It is found by bisection from ``limit``. Each step settles the draws on one side and drops
        them, so most are evaluated only once or twice.
        """
        weights = self._weights / self._weights.sum()
        low, high, below, first = -math.inf, math.inf, 0.0, limit
        while low < limit < high:
            is_below = self._exceeding(limit, draws) <= phi
            if (reached := below + weights @ is_below) < level:
                low, below, left = limit, reached, ~is_below
            else:
                high, left = limit, is_below
            draws, weights = [each[left] for each in draws], weights[left]
            if high - low < _TOLERANCE * abs(limit - first):
                break
            if math.isinf(high - low):
                limit = low + step if math.isinf(high) else high - step
            else:
                limit = low / 2 + high / 2
            step *= 2
        return limit

    def _is_beyond(self, limit: float) -> bool:
        return self._largest_seen < limit or self.data.outlasts_the_test(limit)

    def pi(self, limit: float) -> MetricEstimate:
        value = self._exceeding(limit, self._best_draws)[0]
        lower, upper = self._pi_ends(limit)
        found = around(value, lower, upper, f"{self._method}, {self._how}")
        return MetricEstimate(found, extrapolated=self._is_beyond(limit))

    def mtf(self, phi: float) -> MetricEstimate:
        value, upper, lower = (-limit for limit in self._limits_for(phi))
        found = around(value, lower, upper, f"{self._method}, {self._how}")
        return MetricEstimate(found, extrapolated=self._is_beyond(-value))

    def ms(self, limit: float) -> MetricEstimate:
        value, densities = (
            self._density(limit, self._best_draws)[0],
            self._density(limit, self._draws),
        )
        lower, upper = quantiles(densities, self._weights, self._levels)
        how = self._how.replace("exact", "generalised pivot")
        found = around(value, lower, upper, f"{self._method}, {how}")
        return MetricEstimate(found, extrapolated=self._is_beyond(limit))

    @property
    def _largest_seen(self) -> float:
        """The largest margin that a unit is known to have reached."""
        if self.data.sample.covariates is None:
            return float(self.data.limits.margins_of(self.data.sample).lower.max())
        return float(self.margins()[-1])

    @cached_property
    def _margins(self) -> Floats:
        data, fitted = self.data, self._fits[0]
        if data.sample.censoring is None and data.sample.covariates is None:
            return data.ranked().drawn()
        return np.sort(data.limits.margins(fitted.value(fitted.units[2])))

    def margins(self) -> Floats:
        return self._margins

    @property
    def shown(self) -> Sequence[FittedDistribution]:
        """The fitted distributions to test, report and draw."""
        return self._fits


class OneLimit(FamilyEstimator):
    """pi and MTF are each a function of one score, whose bounds are exact if the pivot's are."""

    @property
    def _how(self) -> str:
        return self._fits[0].pivot.method

    @property
    def _edge(self) -> float:
        return self.data.limits.edge

    def _exceeding(self, limit: float, draws: Sequence[Draws]) -> Floats:
        return self._fits[0].beyond(
            self._edge + self.data.limits.side * limit, self.data.limits.side, draws[0]
        )

    def _density(self, limit: float, draws: Sequence[Draws]) -> Floats:
        return self._fits[0].density(self._edge + self.data.limits.side * limit, draws[0])

    def _pi_ends(self, limit: float) -> list[float]:
        fitted, side = self._fits[0], self.data.limits.side
        return [
            fitted.beyond_bound(self._edge + side * limit, side, level) for level in self._levels
        ]

    def _limits_for(self, phi: float) -> list[float]:
        fitted, side = self._fits[0], self.data.limits.side
        ends = (fitted.quantile_bound(phi, side, level) for level in self._levels)
        return [
            side * (value - self._edge) for value in (float(fitted.quantile(phi, side)[0]), *ends)
        ]


class TwoLimits(FamilyEstimator):
    """Two limits, with the first fit for the lower and the last for the upper.

    Only a Gumbel has two different fits.
    """

    @property
    def _optimistic_draws(self) -> list[list[Draws]]:
        # Midway between the limits, any error of the location raises pi, and the draws overstate
        # it. These keep the location as it was fitted.
        return [[replace(each, a=np.zeros(each.a.size)) for each in self._draws]]

    def _ends(self, limit: float) -> tuple[float, float]:
        return self.data.limits.lower - limit, self.data.limits.upper + limit

    def _tails(self, limit: float, draws: Sequence[Draws]) -> tuple[Floats, Floats]:
        lower, upper = self._ends(limit)
        return self._fits[0].beyond(lower, -1, draws[0]), self._fits[-1].beyond(upper, 1, draws[-1])

    def _exceeding(self, limit: float, draws: Sequence[Draws]) -> Floats:
        lower, upper = self._ends(limit)
        least = 1.0 if lower >= upper else 0.0  # Once the limits cross, every unit fails.
        return np.clip(np.add(*self._tails(limit, draws)), least, 1)

    def _density(self, limit: float, draws: Sequence[Draws]) -> Floats:
        lower, upper = self._ends(limit)
        both = self._fits[0].density(lower, draws[0]) + self._fits[-1].density(upper, draws[-1])
        return both if lower < upper else np.zeros_like(both)

    @property
    def shown(self) -> Sequence[FittedDistribution]:
        below, above = self._tails(0, self._best_draws)
        return self._fits[:1] if below[0] > above[0] else self._fits[-1:]
