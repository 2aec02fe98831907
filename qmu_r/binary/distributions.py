"""The two distributions of 1/strength for splitting, in a form that has no units.

A stress s is given by its *depth*, log(first level / s). The *hazard* is minus the log of the
chance of failing at s. A distribution is fixed by its shape, and by ``first``, its hazard at depth
0.
"""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

# The range of ``first`` that is searched. It covers chances of failure from 1 - 1e-12 to 4e-18.
FIRST_HAZARDS = (1e-12, 40.0)


class SplittingDistribution(ABC):
    """A family of distributions of 1/strength. All arguments of its methods broadcast.

    Attributes
    ----------
    shapes
        The range of shapes that the estimators search.
    max_shape
        How far the posterior extends that range, if it has weight at the top of it.
    lower_shapes_differ
        Whether shapes below the range give materially different distributions.
    """

    shapes: tuple[float, float]
    max_shape: float
    lower_shapes_differ: bool

    @abstractmethod
    def hazard(self, first: Any, shape: Any, depth: Any) -> Any: ...

    @abstractmethod
    def depth(self, first: Any, shape: Any, hazard: Any) -> Any:
        """Return the depth at which the hazard has this value. This inverts `hazard`."""

    @abstractmethod
    def first_for(self, shape: Any, upper: float, lower: float, rise: float) -> Any:
        """Return the ``first`` at which the hazard has this ``rise`` between two depths, or NaN."""


class SplittingGpd(SplittingDistribution):
    """The generalised Pareto distribution of section 4.3, with a shape above 0."""

    shapes = (0.02, 5.0)
    max_shape = 5.0
    lower_shapes_differ = False

    def hazard(self, first: Any, shape: Any, depth: Any) -> Any:
        return np.log1p(np.expm1(shape * first) * np.exp(depth)) / shape

    def depth(self, first: Any, shape: Any, hazard: Any) -> Any:
        return shape * (hazard - first) + np.log(
            np.expm1(-shape * hazard) / np.expm1(-shape * first)
        )

    def first_for(self, shape: Any, upper: float, lower: float, rise: float) -> Any:
        room = np.exp(lower) - np.exp(shape * rise + upper)
        return np.log1p(np.expm1(shape * rise) / np.where(room > 0, room, np.nan)) / shape


class SplittingWeibull(SplittingDistribution):
    """The Weibull distribution of section 6.

    A shape above 30 means a strength that scatters by under 4%, as that of some metals does.
    """

    shapes = (0.2, 30.0)
    max_shape = 300.0
    lower_shapes_differ = True

    def hazard(self, first: Any, shape: Any, depth: Any) -> Any:
        return first * np.exp(np.minimum(shape * depth, 600))

    def depth(self, first: Any, shape: Any, hazard: Any) -> Any:
        return np.log(hazard / first) / shape

    def first_for(self, shape: Any, upper: float, lower: float, rise: float) -> Any:
        found = rise * np.exp(-shape * lower) / -np.expm1(shape * (upper - lower))
        return np.where(found > 0, found, np.nan)


SPLITTING_DISTRIBUTIONS: dict[str, SplittingDistribution] = {
    "gpd": SplittingGpd(),
    "weibull": SplittingWeibull(),
}
