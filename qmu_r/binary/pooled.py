"""The posterior of a splitting campaign's law, from all its stages at once.

The prior is uniform on the chance of failing at the first level, and log-uniform on the shape.
The grid closes in on the likelihood, so that it serves any number of trials.
"""

import math
from typing import Any

import numpy as np

from qmu_r.binary.laws import FIRST_HAZARDS, Law
from qmu_r.binary.stages import Counts, log_complement
from qmu_r.checks import Floats

_COARSE, _FINE = 32, 72
_NEGLIGIBLE = 14  # In log density.
_MOST_ZOOMS = 30


class Posterior:
    """``first`` and ``shape`` are the points of a grid, and ``weights`` their probabilities."""

    def __init__(self, law: Law, counts: Counts) -> None:
        self.law, self.counts = law, counts
        self.depths = np.log(counts.levels[0] / counts.levels)
        self._fit(law.shapes)
        if counts.levels.size > 1 and self._meets_top() and law.highest > self.shapes[1]:
            self._fit((law.shapes[0], law.highest))

    def _fit(self, shapes: tuple[float, float]) -> None:
        self.shapes = shapes
        box = np.log([FIRST_HAZARDS, shapes])
        for _ in range(_MOST_ZOOMS):
            density = self._evaluate(box, _COARSE)
            cells = np.argwhere(density > density.max() - _NEGLIGIBLE)
            kept = np.clip([cells.min(axis=0) - 1.5, cells.max(axis=0) + 2.5], 0, _COARSE).T
            box = box[:, :1] + np.diff(box) * kept / _COARSE
            if np.diff(kept).min() > _COARSE / 2:
                break
        density = self._evaluate(box, _FINE)
        matters = density > density.max() - _NEGLIGIBLE
        self.first, self.shape = (x[matters] for x in np.broadcast_arrays(*_axes(box, _FINE)))
        self.weights = np.exp(density[matters] - density.max())
        self.weights /= self.weights.sum()

    def _evaluate(self, box: Floats, size: int) -> Floats:
        first, shape = _axes(box, size)
        return self._log_likelihood(first, shape) + np.log(first) - first

    def _log_likelihood(self, first: Floats, shape: Floats) -> Floats:
        rises = self.law.hazard(first[..., None], shape[..., None], self.depths)
        rises[..., 1:] -= rises[..., :-1].copy()
        return self.counts.log_likelihood(-rises, log_complement(rises))

    def quantiles(self, values: Floats, levels: Any) -> Any:
        """Posterior quantiles of ``values``, of which there is one for each point."""
        order = np.argsort(values)
        weights = self.weights[order]
        return np.interp(levels, weights.cumsum() - weights / 2, values[order])

    def depths_at(self, hazard: Any, levels: Any) -> Any:
        """Posterior quantiles of the depth at which the law has this ``hazard``."""
        return self.quantiles(self.law.depth(self.first, self.shape, hazard), levels)

    def next_depth(self, p: float) -> float:
        """The median of the depth that fails a share ``p`` of what would fail at the last level."""
        last = self.law.hazard(self.first, self.shape, self.depths[-1])
        return float(self.depths_at(last - math.log(p), 0.5))

    def misfit(self) -> float:
        return self.counts.misfit(self._log_likelihood(self.first, self.shape).max(), 2)

    def _meets_top(self) -> bool:
        return bool(self.weights[self.shape > self.shapes[1] / 1.1].sum() > 0.01)

    def meets_edge(self) -> bool:
        """Whether the data leave room for shapes beyond those searched."""
        at_bottom = self.weights[self.shape < self.shapes[0] * 1.1].sum() > 0.01
        return self._meets_top() or bool(self.law.goes_lower and at_bottom)


def _axes(box: Floats, size: int) -> tuple[Floats, Floats]:
    first, shape = np.exp(box[:, :1] + np.diff(box) * (np.arange(size) + 0.5) / size)
    return first[:, None], shape[None, :]
