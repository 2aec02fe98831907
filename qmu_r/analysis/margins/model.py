"""What every method of analysis provides."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from qmu_r.checks import Floats
from qmu_r.estimate import Estimate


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

    def hill_data(self) -> Floats:
        """Positive values for a Hill plot, which depends on where their zero is put."""
        margins = self.margins()
        centre = margins[margins.size // 4]
        return margins[margins > centre] - centre


def negated(estimate: Estimate) -> Estimate:
    return Estimate(-estimate.estimate, -estimate.upper, -estimate.lower, estimate.method)


def around(value: float, lower: float, upper: float, method: str) -> Estimate:
    """An estimate whose interval is stretched, if need be, to hold it."""
    return Estimate(value, min(lower, value), max(upper, value), method)
