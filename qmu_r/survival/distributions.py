"""The standard distributions. A family shifts and scales one, for values or for their logs."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from scipy import special

_LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2
_LARGEST_EXPONENT = 700.0  # Its exponential is still finite.


@dataclass(frozen=True)
class StandardDistribution(ABC):
    """A standard distribution with a log-concave density.

    A score is a standardised value. A ``side`` is 1 for the tail above a score, and -1 for the tail
    below it.
    """

    variance: ClassVar[float]

    @abstractmethod
    def log_density(self, score: Any) -> Any: ...

    @abstractmethod
    def derivatives(self, score: Any) -> tuple[Any, Any]:
        """Return the first and second derivatives of the log density."""

    @abstractmethod
    def log_tail(self, score: Any, side: Any) -> Any: ...

    @abstractmethod
    def tail(self, score: Any, side: int) -> Any: ...

    @abstractmethod
    def score(self, tail: Any, side: int) -> Any:
        """Return the score that has the probability ``tail`` beyond it. This inverts `tail`."""

    def log_between(self, lower: Any, upper: Any) -> Any:
        """Return an interval's log probability, computed in the tail where digits do not cancel."""
        is_high = lower > 0
        side = np.where(is_high, 1, -1)
        near = self.log_tail(np.where(is_high, lower, upper), side)
        far = self.log_tail(np.where(is_high, upper, lower), side)
        with np.errstate(divide="ignore", invalid="ignore"):
            return near + np.log(-np.expm1(far - near))


class Normal(StandardDistribution):
    variance = 1.0

    def log_density(self, score: Any) -> Any:
        return -np.square(score) / 2 - _LOG_ROOT_TWO_PI

    def derivatives(self, score: Any) -> tuple[Any, Any]:
        return -score, -np.ones_like(score)

    def log_tail(self, score: Any, side: Any) -> Any:
        return special.log_ndtr(-side * score)

    def tail(self, score: Any, side: int) -> Any:
        return special.ndtr(-side * score)

    def score(self, tail: Any, side: int) -> Any:
        return -side * special.ndtri(tail)


class SmallestExtreme(StandardDistribution):
    """The smallest extreme value distribution, which the log of an exponential variable has."""

    variance = math.pi**2 / 6

    def log_density(self, score: Any) -> Any:
        return np.minimum(score, _LARGEST_EXPONENT) - _exp(score)

    def derivatives(self, score: Any) -> tuple[Any, Any]:
        hazard = _exp(score)
        return 1 - hazard, -hazard

    def log_tail(self, score: Any, side: Any) -> Any:
        hazard = _exp(score)
        if np.ndim(side) == 0 and side > 0:
            return -hazard
        # Below -40, the lower tail equals exp(score) to the last digit. Its log is then the score
        # itself, which avoids underflow.
        below = np.where(score < -40, score, np.log(-np.expm1(-np.maximum(hazard, 1e-20))))
        return np.where(side > 0, -hazard, below)

    def tail(self, score: Any, side: int) -> Any:
        return np.exp(-_exp(score)) if side > 0 else -np.expm1(-_exp(score))

    def score(self, tail: Any, side: int) -> Any:
        with np.errstate(divide="ignore"):
            return np.log(-np.log(tail) if side > 0 else -np.log1p(-tail))


def _exp(score: Any) -> Any:
    return np.exp(np.minimum(score, _LARGEST_EXPONENT))


class Logistic(StandardDistribution):
    variance = math.pi**2 / 3

    def log_density(self, score: Any) -> Any:
        return special.log_expit(score) + special.log_expit(-score)

    def derivatives(self, score: Any) -> tuple[Any, Any]:
        return -np.tanh(score / 2), -2 * special.expit(score) * special.expit(-score)

    def log_tail(self, score: Any, side: Any) -> Any:
        return special.log_expit(-side * score)

    def tail(self, score: Any, side: int) -> Any:
        return special.expit(-side * score)

    def score(self, tail: Any, side: int) -> Any:
        return -side * special.logit(tail)
