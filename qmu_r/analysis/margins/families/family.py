"""The families. Each is a location-scale distribution of the values or of their logs.

A family is one record in `FAMILIES`. It supplies all that the fits, the intervals and the tests
need to know of it, so a new family is one new record.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from qmu_r.analysis.margins.families import new_lot, pivots
from qmu_r.checks import Floats
from qmu_r.survival.distributions import Logistic, Normal, SmallestExtreme, StandardDistribution
from qmu_r.survival.likelihood import Maximum

FEWEST = 3  # Units: one more than a family has parameters.


@dataclass(frozen=True)
class AndersonDarling:
    """The p-value of the Anderson-Darling statistic, where two parameters were fitted.

    For n units, the statistic is multiplied by a polynomial in ``1 / sqrt(n)``, whose coefficients
    ``for_size`` ascend. The log odds against the result A are then
    ``constant + of_log * log(A) + linear * A``, as in CMH-17.
    """

    for_size: tuple[float, ...]
    constant: float
    of_log: float
    linear: float

    def p_value(self, statistic: float, n: int) -> float:
        adjusted = statistic * sum(x * n ** (-power / 2) for power, x in enumerate(self.for_size))
        log_odds = self.constant + self.of_log * math.log(adjusted) + self.linear * adjusted
        return float(special.expit(-log_odds))


@dataclass(frozen=True)
class StatedFamily:
    """The values or their logs, times ``sign``, are a standard distribution, scaled and moved.

    Attributes
    ----------
    name, plain_title
        As given to ``method``, and as written in a sentence.
    distribution, in_logs
        The standard distribution, and whether it is that of the logs.
    faces_the_limit
        Whether it is mirrored where needed, so that its long tail is on the failing side.
    parameter_names
        R's names for the parameters, in R's order. Each is mapped to what it is: the "location",
        the "scale", the "restored location" in the values' own units, or the "inverse scale".
    pivot
        Gives the distribution of the true parameters about a fit.
    in_lots
        Gives the distribution of a unit from a new lot.
    test_of_fit
        The null distribution of its Anderson-Darling statistic.
    sign, stated_scale
        These belong to one use of the family: -1 if it is mirrored, and any scale that the user
        has stated.
    """

    name: str
    plain_title: str
    distribution: StandardDistribution
    in_logs: bool
    faces_the_limit: bool
    parameter_names: tuple[tuple[str, str], ...]
    pivot: Callable[[Maximum, StandardDistribution], pivots.Pivot]
    in_lots: Callable[[StandardDistribution, Floats], StandardDistribution | new_lot.Convolved]
    test_of_fit: AndersonDarling
    sign: int = 1
    stated_scale: float | None = None

    def failing_on(self, side: int) -> "StatedFamily":
        """Return the family for failure above the limit if ``side`` is 1, or else below it."""
        return replace(self, sign=-side) if self.faces_the_limit else self

    @property
    def is_normal(self) -> bool:
        """Whether the closed forms of normal theory apply, such as the analysis of variance."""
        return self.distribution == Normal()

    @property
    def title(self) -> str:
        if self.faces_the_limit:
            return f"{'smallest' if self.sign > 0 else 'largest'}-value {self.plain_title}"
        return self.plain_title

    def transform(self, values: Any) -> Any:
        """Put values on the location's scale. For a positive family, 0 is minus infinity there."""
        with np.errstate(divide="ignore"):
            return np.log(np.maximum(values, 0)) if self.in_logs else self.sign * values

    def restore(self, transformed: Any) -> Any:
        with np.errstate(over="ignore"):
            return np.exp(transformed) if self.in_logs else self.sign * transformed

    def parameters(self, location: float, scale: float) -> dict[str, float]:
        """Return the parameters, under the names that R's functions give them."""
        values = {
            "location": location,
            "restored location": self.restore(location),
            "scale": scale,
            "inverse scale": 1 / scale,
        }
        return {name: float(values[meaning]) for name, meaning in self.parameter_names}


# The first two are CMH-17's. The third is fitted to the percentage points of Stephens (1979).
_TEST_OF_NORMAL = AndersonDarling((1, 0, 4, 0, -25), -0.48, 0.78, 4.58)
_TEST_OF_EXTREME = AndersonDarling((1, 0.2), -0.10, 1.24, 4.48)
_TEST_OF_LOGISTIC = AndersonDarling((1, 0, 0.25), 0.32, 1.53, 4.89)
_SHAPE_AND_SCALE = ("shape", "inverse scale"), ("scale", "restored location")

_RECORDS = (
    StatedFamily(
        name="normal",
        plain_title="normal",
        distribution=Normal(),
        in_logs=False,
        faces_the_limit=False,
        parameter_names=(("mean", "location"), ("sd", "scale")),
        pivot=pivots.of_normal,
        in_lots=new_lot.unchanged,
        test_of_fit=_TEST_OF_NORMAL,
    ),
    StatedFamily(
        name="lognormal",
        plain_title="lognormal",
        distribution=Normal(),
        in_logs=True,
        faces_the_limit=False,
        parameter_names=(("meanlog", "location"), ("sdlog", "scale")),
        pivot=pivots.of_normal,
        in_lots=new_lot.unchanged,
        test_of_fit=_TEST_OF_NORMAL,
    ),
    StatedFamily(
        name="weibull",
        plain_title="Weibull",
        distribution=SmallestExtreme(),
        in_logs=True,
        faces_the_limit=False,
        parameter_names=_SHAPE_AND_SCALE,
        pivot=pivots.of_extreme,
        in_lots=new_lot.Convolved,
        test_of_fit=_TEST_OF_EXTREME,
    ),
    StatedFamily(
        name="gumbel",
        plain_title="Gumbel",
        distribution=SmallestExtreme(),
        in_logs=False,
        faces_the_limit=True,
        parameter_names=(("loc", "restored location"), ("scale", "scale")),
        pivot=pivots.of_extreme,
        in_lots=new_lot.Convolved,
        test_of_fit=_TEST_OF_EXTREME,
    ),
    StatedFamily(
        name="loglogistic",
        plain_title="log-logistic",
        distribution=Logistic(),
        in_logs=True,
        faces_the_limit=False,
        parameter_names=_SHAPE_AND_SCALE,
        pivot=pivots.Integrated,
        in_lots=new_lot.Convolved,
        test_of_fit=_TEST_OF_LOGISTIC,
    ),
)
FAMILIES = {family.name: family for family in _RECORDS}
NORMAL_THEORY = tuple(family.name for family in _RECORDS if family.is_normal)
