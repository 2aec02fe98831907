"""The minimum Kullback-Leibler, Hellinger and L1 estimators, which section 5 names.

The paper gives no formulas. On one stage alone, every divergence is 0 wherever the fitted chance
equals the observed share, so all three would be `ml` again. Here each is summed over the stages so
far, weighted by their trials. Kullback and Leibler's then gives the pooled likelihood's maximum.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from qmu_r.binary.distributions import FIRST_HAZARDS, SplittingDistribution
from qmu_r.binary.stages import Counts, log_complement
from qmu_r.checks import Floats

# Each round of the search keeps 2 of 16 cells, so the logs are found to about 1e-5 and 1e-3.
_POINTS = np.linspace(0, 1, 17)
_HAZARD_ROUNDS, _SHAPE_ROUNDS = 7, 4


def _kullback_leibler(shares: Floats, rises: Floats) -> Floats:
    entropy = special.entr(shares) + special.entr(1 - shares)
    return shares * rises - (1 - shares) * log_complement(rises) - entropy


def _hellinger(shares: Floats, rises: Floats) -> Floats:
    chances = np.exp(-rises)
    return 1 - np.sqrt(shares * chances) - np.sqrt((1 - shares) * (1 - chances))


def _l1(shares: Floats, rises: Floats) -> Floats:
    return 2 * abs(shares - np.exp(-rises))


# Each is a divergence between a stage's share of failures and the fitted chance exp(-rise).
# Hellinger's is squared.
DIVERGENCES = {"kl": _kullback_leibler, "hellinger": _hellinger, "l1": _l1}


class MinimumDivergence:
    """The fitted ``first`` and ``shape``, and the hazard ``reached`` at the last level."""

    def __init__(self, distribution: SplittingDistribution, counts: Counts, method: str) -> None:
        self.distribution, self._divergence = distribution, DIVERGENCES[method]
        self._shares, self._trials = counts.shares(), counts.trials
        self._depths = np.log(counts.levels[0] / counts.levels)
        # One stage says nothing of the shape, which starts at 1 as it does for `ml`.
        self.first, self.shape = -math.log(self._shares[0]), 1.0
        if counts.levels.size > 1:
            shapes, _ = _minimise_on_grids(
                lambda x: self._profile(x[0])[1][None], distribution.shapes, 1, _SHAPE_ROUNDS
            )
            self.first, self.shape = self._profile(shapes)[0].item(), shapes.item()
        self.reached = float(distribution.hazard(self.first, self.shape, self._depths[-1]))

    def _profile(self, shapes: Floats) -> tuple[Floats, Floats]:
        """Return the best ``first`` for each of ``shapes``, and the divergence there."""

        def total(firsts: Floats) -> Floats:
            hazards = self.distribution.hazard(
                firsts[..., None], shapes[:, None, None], self._depths
            )
            rises = np.maximum(np.diff(hazards, prepend=0), 0)
            return self._divergence(self._shares, rises) @ self._trials

        return _minimise_on_grids(total, FIRST_HAZARDS, shapes.size, _HAZARD_ROUNDS)

    def depth_after(self, rise: float) -> float:
        """Return the depth at which the hazard has risen by ``rise`` from the last level."""
        return float(self.distribution.depth(self.first, self.shape, self.reached + rise))


def _minimise_on_grids(
    losses: Callable[[Floats], Floats], ends: tuple[float, float], count: int, rounds: int
) -> tuple[Floats, Floats]:
    """Return where each of ``count`` losses is least, and its value there.

    Each round narrows a logarithmic grid around its best point. Unlike a gradient, a grid copes
    with L1's corners. ``losses`` takes a row of points for each loss.
    """
    rows = np.arange(count)
    low, high = np.log(np.tile(ends, (count, 1))).T
    for _ in range(rounds):
        points = low[:, None] + (high - low)[:, None] * _POINTS
        values = losses(np.exp(points))
        best = values.argmin(axis=1)
        low, high = (points[rows, np.clip(best + side, 0, _POINTS.size - 1)] for side in (-1, 1))
    return np.exp(points[rows, best]), values[rows, best]
