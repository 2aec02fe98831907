"""R's ``optim(method="BFGS")``: algorithm 21 of Nash, Compact Numerical Methods (1990)."""

import math
from operator import add, mul

from qmu_r.rbase.optimisers.problem import (
    Control,
    Gradients,
    Minimum,
    NotFiniteError,
    Objective,
    Vector,
    value_at_start,
)

MOST_ITERATIONS = 100
# A step that went too far is shortened by Nash's factor. A step is accepted if it gains this share
# of what its slope predicts.
_BACKTRACK, _SUFFICIENT_DECREASE = 0.2, 1e-4


def bfgs(objective: Objective, gradients_at: Gradients, start: Vector, control: Control) -> Minimum:
    """Minimise ``objective`` from ``start``, by a variable metric.

    Examples
    --------
    >>> found = bfgs(lambda p: (p[0] - 3) ** 2, lambda ps: [[2 * ps[0][0] - 6]], [0.0], Control())
    >>> round(found.point[0], 6), found.convergence
    (3.0, 0)
    """
    maxit = MOST_ITERATIONS if control.maxit is None else control.maxit
    point, size, reltol = start, len(start), control.reltol
    best = value_at_start(objective, point)
    if maxit == 0:
        return Minimum(point, best, (0, 0))
    gradient = gradients_at([point])[0]
    value_count = gradient_count = 1
    inverse, updates = _identity(size), 0
    while True:
        direction = [-_dot(row, gradient) for row in inverse]
        descent = _dot(direction, gradient)
        step = None
        if descent < 0:
            point, step, tried = _backtrack(objective, point, best, direction, descent)
            value_count += len(tried)
            value = tried[-1] if tried else best
            gained = value > control.abstol and abs(value - best) > reltol * (abs(best) + reltol)
            if step is not None or not gained:
                best = value
            step = step if gained else None
        is_stuck = step is None and updates == 0  # Even the steepest descent gained nothing.
        change = None
        if step is not None:
            previous, gradient = gradient, gradients_at([point])[0]
            gradient_count += 1
            change = [new - old for new, old in zip(gradient, previous, strict=True)]
        if is_stuck or gradient_count >= maxit:
            return Minimum(point, best, (value_count, gradient_count), int(gradient_count >= maxit))
        if step and change and _dot(step, change) > 0 and updates < 2 * size:
            inverse, updates = _updated(inverse, step, change), updates + 1
        else:
            inverse, updates = _identity(size), 0


def _backtrack(
    objective: Objective, origin: Vector, best: float, direction: Vector, descent: float
) -> tuple[Vector, Vector | None, Vector]:
    """Shorten the step along ``direction`` until it gains enough.

    Return the point reached, the step to it, and the values tried. The step is None if it was too
    short to change the point.
    """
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
    """Return the BFGS update of an inverse Hessian, kept exactly symmetric."""
    curvature = _dot(step, change)
    image = [_dot(row, change) for row in inverse]
    factor = 1 + _dot(image, change) / curvature

    def entry(i: int, j: int) -> float:
        term = factor * step[i] * step[j] - image[i] * step[j] - step[i] * image[j]
        return inverse[i][j] + term / curvature

    indices = range(len(step))
    return [[entry(max(i, j), min(i, j)) for j in indices] for i in indices]


def _identity(size: int) -> list[Vector]:
    return [[float(i == j) for j in range(size)] for i in range(size)]


def _dot(left: Vector, right: Vector) -> float:
    # The built-in sum compensates for rounding from Python 3.12 on, which would change the path.
    total = 0.0
    for product in map(mul, left, right):
        total += product
    return total
