"""The search of R's ``nlm``: secant updates of the Hessian, with a line search.

The algorithms' numbers are those of appendix A of Dennis and Schnabel (1983), Numerical Methods for
Unconstrained Optimization and Nonlinear Equations. The scaling of the first update is that of
Shanno and Phua (1978), Math. Program. 14, 149-160.
"""

import math
import sys
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from qmu_r.checks import Floats
from qmu_r.rbase.optimisers.problem import NotFiniteError, Objective, value_at_start

_SUFFICIENT_DECREASE = 1e-4  # The share of its slope that a step must gain (A6.3.1).
# After this many longest steps in a row, the objective is taken to have no minimum (A7.2.1).
_MOST_LONG_STEPS = 5
_UNDEFINED = sys.float_info.max  # R's value for a point at which the objective is not finite.


class StopCode(IntEnum):
    """Why the search stopped, as R's help page numbers it."""

    SMALL_GRADIENT = 1
    SMALL_STEP = 2
    NO_DESCENT = 3
    ITERATION_LIMIT = 4
    UNBOUNDED = 5


class Iterate(NamedTuple):
    point: Floats
    value: float
    gradient: Floats


@dataclass(frozen=True, eq=False)
class QuasiNewton:
    """A search and its settings. ``noise`` is the relative error in the objective's values."""

    objective: Objective
    typical_sizes: Floats
    typical_value: float
    noise: float
    gradient_tolerance: float
    step_tolerance: float
    longest_step: float
    most_iterations: int

    def minimise(self, start: Floats) -> tuple[Iterate, StopCode, int]:
        """Return where the search stopped, why, and after how many iterations."""
        value = value_at_start(self.objective, start.tolist())
        here = Iterate(start, value, self._forward_gradient(start, value))
        if self.steepness(here) <= self.gradient_tolerance:
            return here, StopCode.SMALL_GRADIENT, 0
        hessian = np.diag(1 / self.typical_sizes**2)  # R leaves out the size of f that A9.4.3 has.
        is_central, long_steps = False, 0
        for iteration in range(1, self.most_iterations + 1):
            found = self._line_search(here, hessian)
            if found is None and not is_central:  # Near a minimum, forward differences mislead.
                here, is_central = here._replace(gradient=self._central_gradient(here.point)), True
                found = self._line_search(here, hessian)
            if found is None:
                return here, StopCode.NO_DESCENT, iteration
            point, value, is_longest = found
            gradient = (
                self._central_gradient(point)
                if is_central
                else self._forward_gradient(point, value)
            )
            before, here = here, Iterate(point, value, gradient)
            long_steps = long_steps + 1 if is_longest else 0
            if self.steepness(here) <= self.gradient_tolerance:
                return here, StopCode.SMALL_GRADIENT, iteration
            if np.max(np.abs(point - before.point) / self._units(point)) <= self.step_tolerance:
                return here, StopCode.SMALL_STEP, iteration
            if long_steps == _MOST_LONG_STEPS and iteration < self.most_iterations:
                return here, StopCode.UNBOUNDED, iteration
            hessian = self._updated(hessian, before, here, is_first=iteration == 1)
        return here, StopCode.ITERATION_LIMIT, self.most_iterations

    def steepness(self, at: Iterate) -> float:
        """Return the largest ratio of the objective's relative change to a parameter's."""
        changes = np.abs(at.gradient) * self._units(at.point)
        return float(changes.max()) / max(abs(at.value), self.typical_value)

    def hessian(self, point: Floats) -> Floats:
        """Second derivatives by forward differences (A5.6.2)."""
        steps = self.noise ** (1 / 3) * np.maximum(point, self.typical_sizes)
        moves = np.diag((point + steps) - point)
        here, beside = self._value(point), [self._value(point + move) for move in moves]
        found = np.empty(moves.shape)
        for i, j in zip(*np.triu_indices(point.size), strict=True):
            curvature = (here - beside[i]) + (self._value(point + moves[i] + moves[j]) - beside[j])
            found[i, j] = found[j, i] = curvature / (moves[i, i] * moves[j, j])
        return found

    def _value(self, point: Floats) -> float:
        if not np.isfinite(point).all():
            raise NotFiniteError("the objective must be finite at the steps that give its gradient")
        return value if math.isfinite(value := self.objective(point.tolist())) else _UNDEFINED

    def _units(self, point: Floats) -> Floats:
        return np.maximum(np.abs(point), self.typical_sizes)

    def _forward_gradient(self, point: Floats, value: float) -> Floats:
        """Return the gradient by forward differences (A5.6.3)."""
        steps = math.sqrt(self.noise) * self._units(point)
        return np.array([self._value(point + move) - value for move in np.diag(steps)]) / steps

    def _central_gradient(self, point: Floats) -> Floats:
        """Return the gradient by central differences (A5.6.4)."""
        steps = self.noise ** (1 / 3) * self._units(point)
        rises = [self._value(point + move) - self._value(point - move) for move in np.diag(steps)]
        return np.array(rises) / (2 * steps)

    def _line_search(self, here: Iterate, hessian: Floats) -> tuple[Floats, float, bool] | None:
        """Search along Newton's step for a lower point (A6.3.1).

        Return the point, its value, and whether the step had the longest length allowed. Return
        None if even a negligible step gains too little.
        """
        try:
            step = -np.linalg.solve(hessian, here.gradient)
        except np.linalg.LinAlgError:
            return None
        length = math.hypot(*step / self.typical_sizes)
        if length > self.longest_step:
            step = step * (self.longest_step / length)
        slope: Any = here.gradient @ step
        least_share = self.step_tolerance / np.max(np.abs(step) / self._units(here.point))
        share, earlier = 1.0, None
        while True:
            value = self._value(point := here.point + share * step)
            if value <= here.value + _SUFFICIENT_DECREASE * share * slope:
                return point, value, share == 1 and length > 0.99 * self.longest_step
            if not share >= least_share or not share:
                return None
            if value == _UNDEFINED:
                share, earlier = share / 10, None
                continue
            # How far the value is above the tangent, over the square of the share.
            excess = (value - here.value - share * slope) / share**2
            lowest = _lowest_share(slope, (share, excess), earlier)
            share, earlier = lowest if lowest > share / 10 else share / 10, (share, excess)

    def _updated(self, hessian: Floats, before: Iterate, after: Iterate, is_first: bool) -> Floats:
        """The BFGS update (A9.4.1). A step that showed no positive curvature changes nothing."""
        step, change = after.point - before.point, after.gradient - before.gradient
        curvature = step @ change
        lengths = math.hypot(*step) * math.hypot(*change)
        if not curvature >= math.sqrt(sys.float_info.epsilon) * lengths or not curvature:
            return hessian
        if is_first:
            hessian = hessian * (curvature / (step @ hessian @ step))
        expected = hessian @ step
        error = math.sqrt(self.noise) * np.maximum(np.abs(before.gradient), np.abs(after.gradient))
        if (np.abs(change - expected) < error).all():
            return hessian
        gained = np.outer(change, change) / curvature
        return hessian + gained - np.outer(expected, expected) / (step @ expected)


def _lowest_share(
    slope: float, last: tuple[float, float], earlier: tuple[float, float] | None
) -> float:
    """Return the share of the step that minimises a parabola or, after two trials, a cubic."""
    share, excess = last
    if earlier is None:
        return -slope / (2 * excess)
    cubic = (excess - earlier[1]) / (share - earlier[0])
    square = excess - cubic * share
    lowest = (-square + np.sqrt(square * square - 3 * cubic * slope)) / (3 * cubic)
    return min(lowest, share / 2)
