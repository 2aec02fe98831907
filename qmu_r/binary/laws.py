"""The two laws of 1/strength for splitting, in a form that has no units.

A stress s is given by its *depth*, log(first level / s). The *hazard* is minus the log of the
chance of failing at s. A law is fixed by its shape, and by ``first``, its hazard at depth 0.
"""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

FIRST_HAZARDS = (1e-12, 40.0)  # The range searched: from all but 1e-12 failing, to 4e-18.


class Law(ABC):
    """``shapes`` is the range that the estimators search, and ``highest`` how far the posterior
    follows data that press on its top. ``goes_lower`` says that shapes below the range are
    materially different. All arguments broadcast."""

    shapes: tuple[float, float]
    highest: float
    goes_lower: bool

    @abstractmethod
    def hazard(self, first: Any, shape: Any, depth: Any) -> Any: ...

    @abstractmethod
    def depth(self, first: Any, shape: Any, hazard: Any) -> Any:
        """The inverse of `hazard`."""

    @abstractmethod
    def first_for(self, shape: Any, upper: float, lower: float, rise: float) -> Any:
        """The ``first`` at which the hazard has this ``rise`` between two depths, or NaN."""


class Gpd(Law):
    """Section 4.3, with a shape above 0."""

    shapes, highest, goes_lower = (0.02, 5.0), 5.0, False

    def hazard(self, first: Any, shape: Any, depth: Any) -> Any:
        return np.log1p(np.expm1(shape * first) * np.exp(depth)) / shape

    def depth(self, first: Any, shape: Any, hazard: Any) -> Any:
        return shape * (hazard - first) + np.log(
            np.expm1(-shape * hazard) / np.expm1(-shape * first)
        )

    def first_for(self, shape: Any, upper: float, lower: float, rise: float) -> Any:
        room = np.exp(lower) - np.exp(shape * rise + upper)
        return np.log1p(np.expm1(shape * rise) / np.where(room > 0, room, np.nan)) / shape


class Weibull(Law):
    """Section 6. A shape above 30 is a strength that scatters by under 4%, as some metals' does."""

    shapes, highest, goes_lower = (0.2, 30.0), 300.0, True

    def hazard(self, first: Any, shape: Any, depth: Any) -> Any:
        return first * np.exp(np.minimum(shape * depth, 600))

    def depth(self, first: Any, shape: Any, hazard: Any) -> Any:
        return np.log(hazard / first) / shape

    def first_for(self, shape: Any, upper: float, lower: float, rise: float) -> Any:
        found = rise * np.exp(-shape * lower) / -np.expm1(shape * (upper - lower))
        return np.where(found > 0, found, np.nan)


LAWS: dict[str, Law] = {"gpd": Gpd(), "weibull": Weibull()}
