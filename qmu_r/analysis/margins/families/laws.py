"""The families. Each is a standard law, moved and scaled, of the values or of their logs."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

FAMILIES = ("normal", "lognormal", "weibull", "gumbel")
POSITIVE = ("lognormal", "weibull")
WITH_LOTS = ("normal", "lognormal")
TITLES = {"normal": "normal", "lognormal": "lognormal", "weibull": "Weibull", "gumbel": "Gumbel"}
FEWEST = 3
_LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2
_LARGEST_EXPONENT = 700.0


class Law(ABC):
    """A standard law with a log-concave density. A ``side`` is 1 above a score, and -1 below."""

    @abstractmethod
    def log_density(self, score: Any) -> Any: ...

    @abstractmethod
    def derivatives(self, score: Any) -> tuple[Any, Any]:
        """The first two of the log density."""

    @abstractmethod
    def log_tail(self, score: Any, side: Any) -> Any: ...

    @abstractmethod
    def tail(self, score: Any, side: int) -> Any: ...

    @abstractmethod
    def score(self, tail: Any, side: int) -> Any:
        """The inverse of `tail`."""

    def log_between(self, lower: Any, upper: Any) -> Any:
        """The log probability of an interval, from the tail in which it does not cancel."""
        is_high = lower > 0
        side = np.where(is_high, 1, -1)
        near = self.log_tail(np.where(is_high, lower, upper), side)
        far = self.log_tail(np.where(is_high, upper, lower), side)
        with np.errstate(divide="ignore", invalid="ignore"):
            return near + np.log(-np.expm1(far - near))


class Normal(Law):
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


class SmallestExtreme(Law):
    """The smallest extreme value law: that of the log of an exponential variable."""

    def log_density(self, score: Any) -> Any:
        return np.minimum(score, _LARGEST_EXPONENT) - _exp(score)

    def derivatives(self, score: Any) -> tuple[Any, Any]:
        return 1 - _exp(score), -_exp(score)

    def log_tail(self, score: Any, side: Any) -> Any:
        hazard = _exp(score)
        if np.ndim(side) == 0 and side > 0:
            return -hazard
        # Below -40 the hazard is the tail to the last digit, and may underflow.
        below = np.where(score < -40, score, np.log(-np.expm1(-np.maximum(hazard, 1e-20))))
        return np.where(side > 0, -hazard, below)

    def tail(self, score: Any, side: int) -> Any:
        return np.exp(-_exp(score)) if side > 0 else -np.expm1(-_exp(score))

    def score(self, tail: Any, side: int) -> Any:
        with np.errstate(divide="ignore"):
            return np.log(-np.log(tail) if side > 0 else -np.log1p(-tail))


def _exp(score: Any) -> Any:
    return np.exp(np.minimum(score, _LARGEST_EXPONENT))


@dataclass(frozen=True)
class Family:
    """The values, or their logs, times ``sign``, are a location plus a scale times a `Law`."""

    name: str
    sign: int = 1

    @classmethod
    def failing(cls, name: str, side: int) -> "Family":
        """For failure on ``side``, which is where a Gumbel has its long tail."""
        return cls(name, -side if name == "gumbel" else 1)

    @property
    def law(self) -> Law:
        return Normal() if self.is_normal else SmallestExtreme()

    @property
    def is_normal(self) -> bool:
        return self.name in WITH_LOTS

    @property
    def in_logs(self) -> bool:
        return self.name in POSITIVE

    @property
    def title(self) -> str:
        if self.name == "gumbel":
            return f"{'smallest' if self.sign > 0 else 'largest'}-value Gumbel"
        return TITLES[self.name]

    def transform(self, values: Any) -> Any:
        """To the scale of the location. A positive family puts 0 and less at minus infinity."""
        with np.errstate(divide="ignore"):
            return np.log(np.maximum(values, 0)) if self.in_logs else self.sign * values

    def restore(self, transformed: Any) -> Any:
        with np.errstate(over="ignore"):
            return np.exp(transformed) if self.in_logs else self.sign * transformed

    def parameters(self, location: float, scale: float) -> dict[str, float]:
        """Under the names that R's functions for these laws have."""
        names, values = {
            "normal": (("mean", "sd"), (location, scale)),
            "lognormal": (("meanlog", "sdlog"), (location, scale)),
            "weibull": (("shape", "scale"), (1 / scale, self.restore(location))),
            "gumbel": (("loc", "scale"), (self.restore(location), scale)),
        }[self.name]
        return dict(zip(names, map(float, values), strict=True))
