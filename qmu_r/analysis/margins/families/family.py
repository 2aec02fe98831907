"""The families. Each is a standard law, moved and scaled, of the values or of their logs."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from scipy import special

from qmu_r.checks import Floats
from qmu_r.survival.laws import Law, Normal, SmallestExtreme

FAMILIES = ("normal", "lognormal", "weibull", "gumbel")
POSITIVE = ("lognormal", "weibull")
NORMAL = ("normal", "lognormal")  # Those whose standard law is the normal.
TITLES = {"normal": "normal", "lognormal": "lognormal", "weibull": "Weibull", "gumbel": "Gumbel"}
FEWEST = 3  # Units: one more than a family has parameters.


@dataclass(frozen=True)
class Family:
    """The values, or their logs, times ``sign``, are a location plus a scale times a `Law`."""

    name: str
    sign: int = 1

    @classmethod
    def failing(cls, name: str, side: int) -> "Family":
        """The family for a component that fails on ``side``. A Gumbel has its long tail there."""
        return cls(name, -side if name == "gumbel" else 1)

    @property
    def law(self) -> Law:
        return Normal() if self.is_normal else SmallestExtreme()

    @property
    def is_normal(self) -> bool:
        return self.name in NORMAL

    @property
    def in_logs(self) -> bool:
        return self.name in POSITIVE

    @property
    def title(self) -> str:
        if self.name == "gumbel":
            return f"{'smallest' if self.sign > 0 else 'largest'}-value Gumbel"
        return TITLES[self.name]

    def transform(self, values: Any) -> Any:
        """Put values on the location's scale. For a positive family, 0 is minus infinity there."""
        with np.errstate(divide="ignore"):
            return np.log(np.maximum(values, 0)) if self.in_logs else self.sign * values

    def restore(self, transformed: Any) -> Any:
        with np.errstate(over="ignore"):
            return np.exp(transformed) if self.in_logs else self.sign * transformed

    def parameters(self, location: float, scale: float) -> dict[str, float]:
        """The parameters, under the names that they have in R's functions for these laws."""
        names, values = {
            "normal": (("mean", "sd"), (location, scale)),
            "lognormal": (("meanlog", "sdlog"), (location, scale)),
            "weibull": (("shape", "scale"), (1 / scale, self.restore(location))),
            "gumbel": (("loc", "scale"), (self.restore(location), scale)),
        }[self.name]
        return dict(zip(names, map(float, values), strict=True))


@cache
def quadrature(is_normal: bool, count: int) -> tuple[Floats, Floats]:
    """A standard law's scores and their shares, by the trapezoid rule on its normal scores."""
    nodes, law = np.linspace(-10, 10, count), Normal() if is_normal else SmallestExtreme()
    tails, shares = special.ndtr(-abs(nodes)), np.exp(-(nodes**2) / 2)
    scores = np.where(nodes < 0, law.score(tails, -1), law.score(tails, 1))
    return scores, shares / shares.sum()
