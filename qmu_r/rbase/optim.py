"""R's ``optim(method="BFGS")``: algorithm 21 of Nash, Compact Numerical Methods (1990).

It often stops short of the minimum, and published digits depend on where. So this takes the same
steps, in plain floats that are summed in a fixed order.
"""

import math
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from operator import add, mul

import numpy as np

from qmu_r.checks import Floats

Vector = list[float]
Objective = Callable[[Sequence[float]], float]
# The objective at several points, if it has a quicker way to those than one by one.
Batch = Callable[[list[Vector]], Vector]

MOST_ITERATIONS = 100
DIFFERENCE_STEP = 1e-3
_RELATIVE_TOLERANCE = math.sqrt(sys.float_info.epsilon)
_BACKTRACK = 0.2
_SUFFICIENT_DECREASE = 1e-4


class NotFiniteError(ValueError):
    """The objective or its gradient is not finite where the search needs it."""


@dataclass(frozen=True)
class Minimum:
    """Where the search stopped, and how many values and gradients it took."""

    point: Vector
    value: float
    converged: bool
    counts: tuple[int, int]


def bfgs(objective: Objective, start: Sequence[float], batch: Batch | None = None) -> Minimum:
    """Minimise ``objective`` from ``start``, with R's default controls.

    Examples
    --------
    >>> found = bfgs(lambda p: (p[0] - 3) ** 2 + 1, [0.0])
    >>> round(found.point[0], 6), found.converged
    (3.0, True)
    """
    point, size = list(start), len(start)
    best = objective(point)
    if not math.isfinite(best):
        raise NotFiniteError(f"the objective must be finite at the start, {point}; got {best}")
    slope = _gradients(objective, [point], batch)[0]
    values = gradients = 1
    inverse, updates = _identity(size), 0
    while gradients < MOST_ITERATIONS:
        direction = [-_dot(row, slope) for row in inverse]
        descent = _dot(direction, slope)
        progressed = False
        if descent < 0:
            point, step, tried = _backtrack(objective, point, best, direction, descent)
            values += len(tried)
            value = tried[-1] if tried else best
            gained = abs(value - best) > _RELATIVE_TOLERANCE * (abs(best) + _RELATIVE_TOLERANCE)
            progressed = gained and step is not None
            if progressed or not gained:
                best = value
        if progressed and step is not None:
            previous, slope = slope, _gradients(objective, [point], batch)[0]
            gradients += 1
            change = [new - old for new, old in zip(slope, previous, strict=True)]
            if _dot(step, change) > 0 and updates < 2 * size:
                inverse, updates = _updated(inverse, step, change), updates + 1
                continue
        elif updates == 0:
            break  # Even the steepest descent gained nothing.
        inverse, updates = _identity(size), 0
    return Minimum(point, best, gradients < MOST_ITERATIONS, (values, gradients))


def _backtrack(
    objective: Objective, origin: Vector, best: float, direction: Vector, descent: float
) -> tuple[Vector, Vector | None, Vector]:
    """The point reached, the step to it (None if too short to count), and the values tried."""
    length, unmoved = 1.0, [10 + x for x in origin]
    tried: Vector = []
    while True:
        step = [length * component for component in direction]
        point = [*map(add, origin, step)]
        if [10 + x for x in point] == unmoved:
            return point, None, tried
        if length == 0:
            raise NotFiniteError(f"the search direction must be finite; got {direction}")
        tried.append(value := objective(point))
        if math.isfinite(value) and value <= best + descent * length * _SUFFICIENT_DECREASE:
            return point, step, tried
        length *= _BACKTRACK


def _updated(inverse: list[Vector], step: Vector, change: Vector) -> list[Vector]:
    """The BFGS update of an inverse Hessian, kept exactly symmetric."""
    curvature = _dot(step, change)
    image = [_dot(row, change) for row in inverse]
    factor = 1 + _dot(image, change) / curvature

    def entry(i: int, j: int) -> float:
        term = factor * step[i] * step[j] - image[i] * step[j] - step[i] * image[j]
        return inverse[i][j] + term / curvature

    indices = range(len(step))
    return [[entry(max(i, j), min(i, j)) for j in indices] for i in indices]


def _gradients(objective: Objective, points: list[Vector], batch: Batch | None) -> list[Vector]:
    """Central differences at each point, of the same absolute size whatever the units."""
    beside = [
        [*point[:i], x + step, *point[i + 1 :]]
        for point in points
        for i, x in enumerate(point)
        for step in (DIFFERENCE_STEP, -DIFFERENCE_STEP)
    ]
    values = iter(batch(beside) if batch else map(objective, beside))
    slopes = [[(next(values) - next(values)) / (2 * DIFFERENCE_STEP) for _ in x] for x in points]
    for point, slope in zip(points, slopes, strict=True):
        if not all(map(math.isfinite, slope)):
            raise NotFiniteError(f"the gradient must be finite at {point}; got {slope}")
    return slopes


def hessian(objective: Objective, point: Sequence[float], batch: Batch | None = None) -> Floats:
    """R's ``optimHess``: central differences of the gradient, made symmetric."""
    moved, points = list(point), []
    for i in range(len(moved)):
        # Stepping there and back rounds as R does, and second differences magnify rounding.
        for step in (DIFFERENCE_STEP, -2 * DIFFERENCE_STEP):
            moved[i] += step
            points.append(moved.copy())
        moved[i] += DIFFERENCE_STEP
    slopes = np.array(_gradients(objective, points, batch))
    rows = (slopes[::2] - slopes[1::2]) / (2 * DIFFERENCE_STEP)
    return (rows + rows.T) / 2


def _identity(size: int) -> list[Vector]:
    return [[float(i == j) for j in range(size)] for i in range(size)]


def _dot(left: Vector, right: Vector) -> float:
    # The built-in sum compensates for rounding from Python 3.12 on, which would change the path.
    total = 0.0
    for product in map(mul, left, right):
        total += product
    return total
