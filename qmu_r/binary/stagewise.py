"""The paper's estimators, which refit the distribution at each stage: sections 4.5, 5.1 and 6.

One proportion cannot identify two parameters, so each criterion is best along a whole curve. The
paper leaves the choice to an optimiser and its start. Here it is the point of the curve nearest to
the previous estimate, in the logs of the shape and of the first hazard. The first shape is 1.
"""

import math

import numpy as np

from qmu_r.binary.distributions import SplittingDistribution
from qmu_r.binary.stages import Counts
from qmu_r.checks import Floats

_SHAPES = 1001
_Z = 1.959964  # The paper does not give the level of its interval, which is 95% here.


class Stagewise:
    """The fit after the last stage, with the parameters ``first`` and ``shape``.

    ``reached`` is the hazard at the last level, taken as the sum of each stage's own fitted rise.
    """

    def __init__(
        self, distribution: SplittingDistribution, counts: Counts, is_enhanced: bool
    ) -> None:
        self.distribution, self._trials = distribution, counts.trials
        self._depths = np.r_[-np.inf, np.log(counts.levels[0] / counts.levels)]
        self._shares = counts.shares()
        self._shapes = np.geomspace(*distribution.shapes, _SHAPES)
        self.first, self.shape = -math.log(self._shares[0]), 1.0
        self.reached = self.first
        for stage in range(1, counts.levels.size):
            if is_enhanced:
                self._enhance(stage)
            else:
                self._move_to_nearest(self._curve(stage, self._shares[stage]))
            self.reached += float(self._rise(np.array([self.first, self.shape]), stage))

    def _curve(self, stage: int, share: float) -> Floats:
        """Return the columns (first, shape) at which ``stage`` has this chance of failure."""
        first = self.distribution.first_for(self._shapes, *self._ends(stage), -math.log(share))
        return np.array([first, self._shapes])[:, ~np.isnan(first)]

    def _ends(self, stage: int) -> tuple[float, float]:
        return self._depths[stage], self._depths[stage + 1]

    def _rise(self, points: Floats, stage: int) -> Floats:
        upper, lower = (
            self.distribution.hazard(points[0], points[1], x) for x in self._ends(stage)
        )
        return lower - upper

    def _move_to_nearest(self, points: Floats) -> None:
        if points.size:
            steps = np.log(points) - np.log([[self.first], [self.shape]])
            self.first, self.shape = points[:, np.argmin((steps**2).sum(axis=0))]

    def _enhance(self, stage: int) -> None:
        """Of the parameters plausible for this stage, move to the best for the one before.

        "Best" is by the paper's criterion (11).
        """
        share, before, trials = self._shares[stage], self._shares[stage - 1], self._trials[stage]
        half_width = _Z * math.sqrt(share * (1 - share) / max(trials - 1, 1))
        low, high = np.clip(
            [share - half_width, share + half_width], 0.1 / trials, 1 - 0.1 / trials
        )
        exact = self._curve(stage - 1, before)
        chances = np.exp(-self._rise(exact, stage))
        if (plausible := (low <= chances) & (chances <= high)).any():
            self._move_to_nearest(exact[:, plausible])
        elif (border := np.hstack([self._curve(stage, low), self._curve(stage, high)])).size:
            upper, lower = self._ends(stage - 1)
            hazard = self.distribution.hazard(border[0], border[1], upper) - math.log(before)
            with np.errstate(over="ignore"):
                gaps = abs(np.expm1(self.distribution.depth(border[0], border[1], hazard) - lower))
            self.first, self.shape = border[:, np.argmin(gaps)]

    def depth_after(self, rise: float) -> float:
        """Return the depth at which the hazard has risen by ``rise`` from the last level."""
        hazard = self.distribution.hazard(self.first, self.shape, self._depths[-1]) + rise
        # The last fit gives no such depth, so the first level's observed hazard anchors it instead.
        if hazard <= 0:
            hazard, first = self.reached + rise, -math.log(self._shares[0])
            return float(self.distribution.depth(first, self.shape, hazard))
        return float(self.distribution.depth(self.first, self.shape, hazard))
