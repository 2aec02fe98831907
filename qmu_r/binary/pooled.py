"""The posterior of a splitting campaign's distribution, from all its stages at once.

The prior is uniform on the chance of failing at the first level, and log-uniform on the shape.
The grid closes in on the likelihood, so that it serves any number of trials.
"""

import math
from typing import Any

import numpy as np

from qmu_r.binary.distributions import FIRST_HAZARDS, SplittingDistribution
from qmu_r.binary.stages import Counts, log_complement
from qmu_r.checks import Floats

_COARSE, _FINE = 32, 72  # The points along each axis while zooming in, and in the final grid.
_NEGLIGIBLE = 14  # Points this far below the highest log density are dropped.
_MAX_ZOOMS = 30


class Posterior:
    """The posterior on a grid, whose points (``first``, ``shape``) have the ``weights``."""

    def __init__(self, distribution: SplittingDistribution, counts: Counts) -> None:
        self.distribution, self.counts = distribution, counts
        self.depths = np.log(counts.levels[0] / counts.levels)
        self._fit(distribution.shapes)
        if (
            counts.levels.size > 1
            and self._has_weight_at_top()
            and distribution.max_shape > self.shapes[1]
        ):
            self._fit((distribution.shapes[0], distribution.max_shape))

    def _fit(self, shapes: tuple[float, float]) -> None:
        """Zoom in on where the posterior has its weight, and lay the final grid there."""
        self.shapes = shapes
        box = np.log([FIRST_HAZARDS, shapes])
        for _ in range(_MAX_ZOOMS):
            density = self._log_density(box, _COARSE)
            cells = np.argwhere(density > density.max() - _NEGLIGIBLE)
            kept = np.clip([cells.min(axis=0) - 1.5, cells.max(axis=0) + 2.5], 0, _COARSE).T
            box = box[:, :1] + np.diff(box) * kept / _COARSE
            if np.diff(kept).min() > _COARSE / 2:
                break
        density = self._log_density(box, _FINE)
        matters = density > density.max() - _NEGLIGIBLE
        self.first, self.shape = (x[matters] for x in np.broadcast_arrays(*_axes(box, _FINE)))
        self.weights = np.exp(density[matters] - density.max())
        self.weights /= self.weights.sum()

    def _log_density(self, box: Floats, size: int) -> Floats:
        """Return the log posterior, up to a constant, on a grid of the parameters' logs."""
        first, shape = _axes(box, size)
        return self._log_likelihood(first, shape) + np.log(first) - first

    def _log_likelihood(self, first: Floats, shape: Floats) -> Floats:
        rises = self.distribution.hazard(first[..., None], shape[..., None], self.depths)
        rises[..., 1:] -= rises[..., :-1].copy()
        return self.counts.log_likelihood(-rises, log_complement(rises))

    def quantiles(self, values: Floats, levels: Any) -> Any:
        """Return posterior quantiles of ``values``, of which there is one for each point."""
        order = np.argsort(values)
        weights = self.weights[order]
        return np.interp(levels, weights.cumsum() - weights / 2, values[order])

    def depths_at(self, hazard: Any, levels: Any) -> Any:
        """Return posterior quantiles of the depth at which the hazard has this value."""
        return self.quantiles(self.distribution.depth(self.first, self.shape, hazard), levels)

    def next_depth(self, p: float) -> float:
        """Return the median depth at which a share ``p`` of the last level's failures fail."""
        last = self.distribution.hazard(self.first, self.shape, self.depths[-1])
        return float(self.depths_at(last - math.log(p), 0.5))

    def fit_p_value(self) -> float:
        return self.counts.fit_p_value(self._log_likelihood(self.first, self.shape).max(), 2)

    def _has_weight_at_top(self) -> bool:
        return bool(self.weights[self.shape > self.shapes[1] / 1.1].sum() > 0.01)

    def has_weight_at_edge(self) -> bool:
        """Return whether the data leave room for shapes beyond those searched."""
        at_bottom = self.weights[self.shape < self.shapes[0] * 1.1].sum() > 0.01
        return self._has_weight_at_top() or bool(
            self.distribution.lower_shapes_differ and at_bottom
        )


def _axes(box: Floats, size: int) -> tuple[Floats, Floats]:
    first, shape = np.exp(box[:, :1] + np.diff(box) * (np.arange(size) + 0.5) / size)
    return first[:, None], shape[None, :]
