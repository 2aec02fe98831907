"""The searches that are scipy's, with R's settings. They stop near R's result, and not at it."""

import math
import sys

import numpy as np

from qmu_r.checks import Floats
from qmu_r.rbase.optimisers.problem import (
    Control,
    Gradients,
    Minimum,
    NotFiniteError,
    Objective,
    Vector,
    value_at_start,
)

_EPSILON = sys.float_info.epsilon
_MOST_ITERATIONS = 100
_CODES = {0: 0, 1: 1, 2: 52}  # R's for each of scipy's: done, out of iterations, and stuck.


def within_bounds(
    objective: Objective,
    gradients: Gradients | None,
    start: Vector,
    bounds: tuple[Vector, Vector] | None,
    steps: Vector,
    control: Control,
) -> Minimum:
    """L-BFGS-B (Byrd, Lu, Nocedal and Zhu, 1995). R has version 2.3 of it, and scipy 3.0."""
    from scipy.optimize import minimize

    lows, highs = bounds or ([-math.inf] * len(start), [math.inf] * len(start))

    def finite(point: Vector) -> float:
        if not math.isfinite(value := objective(point)):
            raise NotFiniteError(
                f'method="L-BFGS-B" needs a finite objective within its bounds; got {value}'
            )
        return value

    def slope(point: Vector, i: int) -> float:
        """A central difference, cut short at a bound."""
        up, down = min(point[i] + steps[i], highs[i]), max(point[i] - steps[i], lows[i])
        above, below = (finite([*point[:i], x, *point[i + 1 :]]) for x in (up, down))
        return (above - below) / (up - down) if up > down else 0.0

    def value_and_gradient(x: Floats) -> tuple[float, Vector]:
        value = finite(point := x.tolist())
        return value, gradients([point])[0] if gradients else [
            slope(point, i) for i in range(x.size)
        ]

    most = _MOST_ITERATIONS if control.maxit is None else control.maxit
    options = {"maxcor": control.lmm, "ftol": control.factr * _EPSILON, "gtol": control.pgtol}
    found = minimize(
        value_and_gradient,
        np.clip(start, lows, highs),
        method="L-BFGS-B",
        jac=True,
        bounds=[*zip(lows, highs, strict=True)],
        options=options | {"maxiter": most + 1},  # R stops once it has made more than maxit.
    )
    counts = found.nfev, found.nfev
    message = str(found.message).replace(
        "RELATIVE REDUCTION OF F", "REL_REDUCTION_OF_F"
    )  # R's words.
    message = message.replace("_<=_", " <= ")
    return Minimum(found.x.tolist(), float(found.fun), counts, _CODES[found.status], message)


def unconstrained(
    objective: Objective, start: Vector, sizes: Floats, most: int
) -> tuple[Vector, float, int, bool]:
    """The minimum for ``nlm``, its value, the iterations, and whether there were enough of them.

    A simplex finds the valley without leaping out of the objective's domain. BFGS then finishes,
    with each parameter in units of its own size.
    """
    from scipy.optimize import minimize

    def value(x: Floats, units: Floats) -> float:
        found = objective((x * units).tolist())
        return found if math.isfinite(found) else math.inf

    value_at_start(objective, start)
    units = np.maximum(np.abs(start), sizes)
    near = minimize(value, start / units, (units,), "Nelder-Mead", options={"maxiter": 4 * most})
    point = near.x * units
    units = np.maximum(np.abs(point), sizes)
    options = {"gtol": 1e-9 * max(abs(near.fun), 1), "maxiter": most}
    found = minimize(value, point / units, (units,), "BFGS", "3-point", options=options)
    if not found.fun <= near.fun:
        return point.tolist(), float(near.fun), near.nit, near.success
    return (found.x * units).tolist(), float(found.fun), near.nit + found.nit, found.status != 1


def forward_hessian(objective: Objective, point: Vector, steps: Floats) -> Floats:
    """Algorithm A5.6.2 of Dennis and Schnabel (1983), which ``nlm`` uses."""
    moves = np.diag((point + steps) - point)
    here = objective(point)
    beside = [objective((point + move).tolist()) for move in moves]
    found = np.empty(moves.shape)
    for i, j in zip(*np.triu_indices(len(point)), strict=True):
        across = objective((point + moves[i] + moves[j]).tolist())
        curvature = (here - beside[i]) + (across - beside[j])
        found[i, j] = found[j, i] = curvature / (moves[i, i] * moves[j, j])
    return found
