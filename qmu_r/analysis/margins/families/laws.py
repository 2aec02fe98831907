"""The families. Each is a standard law, moved and scaled, of the values or of their logs."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from qmu_r.survival.laws import Law, Normal, SmallestExtreme

FAMILIES = ("normal", "lognormal", "weibull", "gumbel")
POSITIVE = ("lognormal", "weibull")
WITH_LOTS = ("normal", "lognormal")
TITLES = {"normal": "normal", "lognormal": "lognormal", "weibull": "Weibull", "gumbel": "Gumbel"}
FEWEST = 3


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
