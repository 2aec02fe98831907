"""Widening for the scatter at the point in use, where only a few units lie near it."""

import math
from dataclasses import dataclass, replace

import numpy as np

from qmu_r.analysis.margins.covariates import Point
from qmu_r.analysis.margins.metrics import MetricEstimate, Widening
from qmu_r.analysis.margins.model import ComponentModel
from qmu_r.analysis.margins.sample import MOST_LOG
from qmu_r.analysis.margins.trend import centre_and_scale
from qmu_r.errors import discard_warnings

_REASON = "widened for few units near the covariate"


@dataclass(frozen=True)
class Stretch:
    """The values, or their logs, stretched about their ``median``.

    ``edge`` is the limit that is nearer to the median, and ``side`` is 1 if it is the upper one.
    """

    median: float
    edge: float
    side: int
    in_logs: bool

    @classmethod
    def of(cls, model: ComponentModel, at: Point) -> "Stretch":
        median, limits = centre_and_scale(model.sample_at(at))[0], model.data.limits
        is_upper = limits.upper - median < median - limits.lower
        edge, side = (limits.upper, 1) if is_upper else (limits.lower, -1)
        if (other := model.data.threshold) is not None:
            edge = centre_and_scale(other)[0]
        return cls(median, edge, side, model.in_logs)

    def __call__(self, margin: float, factor: float) -> float:
        """Return a unit's ``margin`` as it would be with ``factor`` times the scatter."""
        value = self.edge + self.side * margin
        if not self.in_logs:
            value = self.median + (value - self.median) * factor
        elif value > 0:
            value = self.median * math.exp(min(math.log(value / self.median) * factor, MOST_LOG))
        return self.side * (value - self.edge)


@dataclass(frozen=True, eq=False)
class WiderScatter(Widening):
    """Adds, in quadrature, how far each estimate would move if the scatter grew by ``factor``."""

    stretch: Stretch
    factor: float

    def moved(self, by: float) -> "WiderScatter":
        median, in_logs = self.stretch.median, self.stretch.in_logs
        median = median * math.exp(min(by, MOST_LOG)) if in_logs else median + by
        return WiderScatter(self.base.moved(by), replace(self.stretch, median=median), self.factor)

    def pi(self, limit: float) -> MetricEstimate:
        with discard_warnings(because="this is a trial limit; pi at the real one warns below"):
            other = self.base.pi(self.stretch(limit, 1 / self.factor)).estimate.estimate
        return _adding(self.base.pi(limit), other, most=1)

    def mtf(self, phi: float) -> MetricEstimate:
        found = self.base.mtf(phi)
        return _adding(found, -self.stretch(-found.estimate.estimate, self.factor))

    def ms(self, limit: float) -> MetricEstimate:
        with discard_warnings(because="this is a trial limit; MS at the real one warns below"):
            other = self.base.ms(self.stretch(limit, 1 / self.factor)).estimate.estimate
        return _adding(self.base.ms(limit), other / self.factor, most=math.inf)


def _adding(found: MetricEstimate, other: float, most: float | None = None) -> MetricEstimate:
    """Widen the interval on the side of ``other``, by its distance in quadrature.

    A metric that runs from 0 to ``most`` is widened on the scale of its square root, where its
    errors are about symmetric.
    """
    own = found.estimate
    figures = np.array([own.estimate, own.lower, own.upper, other])
    value, lower, upper, other = figures if most is None else np.sqrt(figures.clip(0))
    if not np.isfinite([value, other]).all():
        return found
    end = upper if other > value else lower
    end = value + math.copysign(math.hypot(end - value, other - value), other - value)
    end = end if most is None else min(max(end, 0) ** 2, most)
    return found.spanning(end, end, _REASON)
