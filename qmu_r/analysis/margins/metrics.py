"""The sources of pi, MTF and MS: an estimator, and the widenings that wrap it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

from qmu_r.analysis.margins.options import Options
from qmu_r.analysis.margins.sample import Data
from qmu_r.checks import Floats
from qmu_r.estimate import Estimate

UNWIDENED = "before widening"


@dataclass(frozen=True)
class Tail:
    """A generalised Pareto distribution, fitted to the ``k`` largest of ``n`` margins.

    ``threshold`` and ``scale`` are in the margin's units. The largest ``censored`` of those
    margins were only counted, so that the fit follows the data near the limit.
    """

    k: int
    n: int
    threshold: float
    scale: float
    shape: float
    censored: int = 0


@dataclass(frozen=True)
class MetricEstimate:
    """One metric's estimate, any tail fit that it rests on, and whether it is extrapolated."""

    estimate: Estimate
    tail: Tail | None = None
    extrapolated: bool = False

    def spanning(self, lower: float, upper: float, reason: str | None = None) -> "MetricEstimate":
        """Return a copy whose interval also holds these ends, and whose method says why."""
        old = self.estimate
        method = old.method if reason is None else f"{old.method}, {reason}"
        wider = Estimate(old.estimate, min(old.lower, lower), max(old.upper, upper), method)
        return replace(self, estimate=wider)


class Metrics(ABC):
    """A source of one component's three metrics. It issues its warnings through `errors.warn`.

    A ``limit`` is the margin from which a unit fails: 0, or minus the shift in a "what if".
    """

    @property
    @abstractmethod
    def conf_level(self) -> float: ...

    @abstractmethod
    def pi(self, limit: float) -> MetricEstimate:
        """Estimate the probability of a margin of ``limit`` or more."""

    @abstractmethod
    def mtf(self, phi: float) -> MetricEstimate:
        """Estimate minus the margin that is exceeded with probability ``phi``."""

    @abstractmethod
    def ms(self, limit: float) -> MetricEstimate:
        """Estimate the margin's density at ``limit``."""

    @abstractmethod
    def moved(self, by: float) -> "Metrics":
        """Return the metrics with ``by`` added to each value, or a positive family's log."""

    def band(self, limits: Floats) -> list[Estimate]:
        """Return pi at each of the descending ``limits``, for a plot."""
        return [self.pi(limit).estimate for limit in limits]


class Estimator(Metrics):
    """One method of estimation, applied to one component's data."""

    def __init__(self, data: Data, options: Options) -> None:
        self.data, self.options = data, options

    @property
    def conf_level(self) -> float:
        return self.options.conf_level

    def moved(self, by: float) -> "Estimator":
        return type(self)(replace(self.data, sample=self.data.sample.moved(by)), self.options)

    def steps(self, limit: float) -> dict[str, Estimate]:
        """Return pi before any widening, and after each that the estimator makes itself."""
        return {UNWIDENED: self.pi(limit).estimate}

    @abstractmethod
    def margins(self) -> Floats:
        """Return ascending margins to plot: the data, or for two samples some differences."""

    def hill_data(self) -> Floats:
        """Return the excesses over the lower quartile, since a Hill plot needs positive values."""
        margins = self.margins()
        centre = margins[margins.size // 4]
        return margins[margins > centre] - centre


@dataclass(frozen=True, eq=False)
class Widening(Metrics):
    """The metrics of ``base``, with intervals that allow for one more source of error."""

    base: Metrics

    @property
    def conf_level(self) -> float:
        return self.base.conf_level

    def moved(self, by: float) -> "Widening":
        return replace(self, base=self.base.moved(by))


def plus(estimate: Estimate, by: float) -> Estimate:
    return Estimate(
        estimate.estimate + by, estimate.lower + by, estimate.upper + by, estimate.method
    )


def negated(estimate: Estimate) -> Estimate:
    return Estimate(-estimate.estimate, -estimate.upper, -estimate.lower, estimate.method)


def around(value: float, lower: float, upper: float, method: str) -> Estimate:
    """Return an estimate whose interval is stretched, if need be, to hold ``value``."""
    return Estimate(value, min(lower, value), max(upper, value), method)
