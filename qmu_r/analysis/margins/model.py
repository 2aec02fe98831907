"""What every method of analysis provides."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

from qmu_r.analysis.verdict import Assumption
from qmu_r.checks import Floats
from qmu_r.estimate import Estimate
from qmu_r.row_order import FALSE_ALARMS


@dataclass(frozen=True)
class Tail:
    """A generalised Pareto law, fitted to the ``k`` largest of ``n`` margins.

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
class Finding:
    """An estimate, the upper tail that it rests on, and whether it reaches beyond the data."""

    estimate: Estimate
    tail: Tail | None = None
    extrapolated: bool = False


class Model(ABC):
    """One method, applied to one component's data. It reports doubts through `errors.warn`.

    A ``limit`` is the margin from which a unit fails: 0, or minus the shift in a "what if".
    """

    conf_level: float

    @abstractmethod
    def pi(self, limit: float) -> Finding:
        """The probability of a margin of ``limit`` or more."""

    @abstractmethod
    def mtf(self, phi: float) -> Finding:
        """Minus the margin that is exceeded with probability ``phi``."""

    @abstractmethod
    def ms(self, limit: float) -> Finding:
        """The margin's density at ``limit``."""

    @abstractmethod
    def failures(self, limit: float) -> int:
        """How many of the margins, or of the pairs, reach ``limit``."""

    @abstractmethod
    def margins(self) -> Floats:
        """Ascending margins to draw: the data, or for two samples some of their differences."""

    def assumptions(self) -> list[Assumption]:
        """What this method assumes, besides independent rows."""
        return []

    def band(self, limits: Floats) -> list[Estimate]:
        """pi at each of the descending ``limits``, for a plot."""
        return [self.pi(limit).estimate for limit in limits]

    def hill_data(self) -> Floats:
        """Positive values for a Hill plot, which depends on where their zero is put."""
        margins = self.margins()
        centre = margins[margins.size // 4]
        return margins[margins > centre] - centre


class Wrapper(Model):
    """A model that has the data and the estimates of its ``base``, and other intervals."""

    def __init__(self, base: Model) -> None:
        self.base, self.conf_level = base, base.conf_level

    def failures(self, limit: float) -> int:
        return self.base.failures(limit)

    def margins(self) -> Floats:
        return self.base.margins()

    def assumptions(self) -> list[Assumption]:
        return self.base.assumptions()

    def hill_data(self) -> Floats:
        return self.base.hill_data()


def spanning(found: Finding, lower: float, upper: float, reason: str | None = None) -> Finding:
    """``found`` with its interval widened to hold these ends, and its method saying why."""
    old = found.estimate
    method = old.method if reason is None else f"{old.method}, {reason}"
    wider = Estimate(old.estimate, min(old.lower, lower), max(old.upper, upper), method)
    return replace(found, estimate=wider)


def moved(estimate: Estimate, by: float) -> Estimate:
    return Estimate(
        estimate.estimate + by, estimate.lower + by, estimate.upper + by, estimate.method
    )


def negated(estimate: Estimate) -> Estimate:
    return Estimate(-estimate.estimate, -estimate.upper, -estimate.lower, estimate.method)


def around(value: float, lower: float, upper: float, method: str) -> Estimate:
    """An estimate whose interval is stretched, if need be, to hold it."""
    return Estimate(value, min(lower, value), max(upper, value), method)


@dataclass(frozen=True)
class Options:
    """The user's choices besides the data.

    ``false_alarms`` is the share of sound samples that may fail a check. ``unchecked`` is a reason
    not to test the order of the rows.
    """

    phi: float
    conf_level: float
    method: str = "auto"
    k: int | None = None
    tail_fraction: float = 1.0
    false_alarms: float = FALSE_ALARMS
    unchecked: str = ""
