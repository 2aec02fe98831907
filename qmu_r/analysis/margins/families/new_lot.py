"""The distribution of a unit from a new lot, where each lot adds a normal effect to its units.

Such a unit has the score ``cos(angle) e + sin(angle) v``, where e follows the family's standard
distribution and v is standard normal.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

import numpy as np
from scipy import special

from qmu_r.checks import Floats
from qmu_r.survival.distributions import Normal, StandardDistribution

# Nodes of the integral over the narrower part of a score. They give about 6 digits.
_RULE_POINTS = 81
# Interpolated between these angles, a quantile is good to 0.005.
_TABLE_ANGLES = np.linspace(0, np.pi / 2, 33)
# From -45 to 45, beyond which an exponential tail holds under 1e-19. They are densest near 0.
_TABLE_STEP = (math.asinh(12) + math.asinh(45)) / 600
_TABLE_SCORES = np.sinh(np.arange(-math.asinh(45), math.asinh(45), _TABLE_STEP))


@cache
def quadrature(distribution: StandardDistribution, count: int) -> tuple[Floats, Floats]:
    """Return a distribution's nodes and weights, by the trapezoid rule on its normal scores."""
    nodes = np.linspace(-10, 10, count)
    tails, shares = special.ndtr(-abs(nodes)), np.exp(-(nodes**2) / 2)
    scores = np.where(nodes < 0, distribution.score(tails, -1), distribution.score(tails, 1))
    return scores, shares / shares.sum()


@dataclass(frozen=True, eq=False)
class Convolved:
    """The distribution of a new lot's unit for each of ``angles``, given that ``within`` a lot.

    A ``side`` is 1 above a score, and -1 below.
    """

    within: StandardDistribution
    angles: Floats

    def _mean(self, score: Any, figure: Callable[[StandardDistribution, Any, Any], Any]) -> Floats:
        """Integrate a ``figure`` of the wider part's distribution over the narrower part."""
        score, angles = np.broadcast_arrays(score, self.angles)
        total, within, between = np.zeros(score.shape), np.cos(angles), np.sin(angles)
        for wide_distribution, narrow_distribution, wide, narrow, is_wider in (
            (self.within, Normal(), within, between, within >= between),
            (Normal(), self.within, between, within, within < between),
        ):
            if is_wider.any():
                z, wide, narrow = score[is_wider], wide[is_wider], narrow[is_wider]
                nodes = zip(*quadrature(narrow_distribution, _RULE_POINTS), strict=True)
                total[is_wider] = sum(
                    share * figure(wide_distribution, (z - narrow * x) / wide, wide)
                    for x, share in nodes
                )
        return total

    def tail(self, score: Any, side: int) -> Floats:
        return np.minimum(
            self._mean(score, lambda distribution, z, scale: distribution.tail(z, side)), 1
        )

    def log_density(self, score: Any) -> Floats:
        with np.errstate(divide="ignore"):
            return np.log(
                self._mean(
                    score,
                    lambda distribution, z, scale: np.exp(distribution.log_density(z)) / scale,
                )
            )

    def score(self, tail: Any, side: int) -> Floats:
        """Invert `tail`, either for many tails at one angle, or for one tail at many angles."""

        def at(angle: float) -> Floats:
            table = _table(self.within, angle)
            return np.interp(-side * special.ndtri(tail), *table, -1e100, 1e100)

        if self.angles.size == 1:
            return np.atleast_1d(at(self.angles.item()))
        return np.interp(self.angles, _TABLE_ANGLES, [at(angle) for angle in _TABLE_ANGLES])


def unchanged(within: StandardDistribution, angles: Floats) -> StandardDistribution:
    """Return ``within``, since normal units in normal lots are normal again."""
    return within


@lru_cache(maxsize=128)
def _table(within: StandardDistribution, angle: float) -> tuple[Floats, Floats]:
    """Return normal scores, and the scores of `Convolved` that have the same probabilities."""
    distribution = Convolved(within, np.array([angle]))
    below, above = (distribution.tail(_TABLE_SCORES, side) for side in (-1, 1))
    normal = np.where(below < 0.5, special.ndtri(below), -special.ndtri(above))
    return normal[np.isfinite(normal)], _TABLE_SCORES[np.isfinite(normal)]
