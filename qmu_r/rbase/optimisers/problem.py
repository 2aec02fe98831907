"""What the searches share: their controls, their outcome, and derivatives by differences."""

import math
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass

Vector = list[float]
Objective = Callable[[Vector], float]
# The objective at several points, if it has a quicker way to those than one by one.
Batch = Callable[[list[Vector]], Vector]
# The gradient at each of several points.
Gradients = Callable[[list[Vector]], list[Vector]]

DIFFERENCE_STEP = 1e-3


class NotFiniteError(ValueError):
    """The objective or its gradient is not finite where the search needs it."""


@dataclass(frozen=True)
class Control:
    """The entries of ``optim``'s ``control``, with the defaults of R's help page."""

    maxit: int | None = None  # 500 for Nelder-Mead, and otherwise 100.
    reltol: float = math.sqrt(sys.float_info.epsilon)
    abstol: float = -math.inf
    fnscale: float = 1.0
    parscale: Sequence[float] | None = None
    ndeps: Sequence[float] | None = None
    alpha: float = 1.0
    beta: float = 0.5
    gamma: float = 2.0
    lmm: int = 5
    factr: float = 1e7
    pgtol: float = 0.0
    warn_1d_NelderMead: bool = True


@dataclass(frozen=True)
class Minimum:
    """Where a search stopped, R's code for why, and how many values and gradients it took."""

    point: Vector
    value: float
    counts: tuple[float, float]
    convergence: int = 0
    message: str | None = None
    is_on_a_slope: bool = False  # Whether L-BFGS-B has plainly not reached a minimum.


def value_at_start(objective: Objective, start: Vector) -> float:
    if not math.isfinite(value := objective(start)):
        raise NotFiniteError(f"the objective must be finite at the start; got {value}")
    return value


def central_differences(values_at: Batch, steps: Sequence[float]) -> Gradients:
    """Return gradients by central differences, with absolute ``steps`` whatever the units."""

    def gradients(points: list[Vector]) -> list[Vector]:
        beside = [
            [*point[:i], x + step, *point[i + 1 :]]
            for point in points
            for i, x in enumerate(point)
            for step in (steps[i], -steps[i])
        ]
        values = iter(values_at(beside))
        slopes = [[(next(values) - next(values)) / (2 * step) for step in steps] for _ in points]
        if not all(math.isfinite(part) for slope in slopes for part in slope):
            raise NotFiniteError("the objective must be finite at the steps that give its gradient")
        return slopes

    return gradients
