"""R's ``optim(method="L-BFGS-B")``, on scipy's. It stops near R's result, and not at it."""

import math
import sys
from contextlib import suppress

import numpy as np

from qmu_r.checks import Floats
from qmu_r.rbase.optimisers.problem import (
    Control,
    Gradients,
    Minimum,
    NotFiniteError,
    Objective,
    Vector,
)

_EPSILON = sys.float_info.epsilon
_MOST_ITERATIONS = 100
# At a minimum, the relative change of the value per relative change of a parameter is far below
# this. The default tolerance leaves about a hundredth of it.
_STEEP = 0.05
_COARSE = 100  # A step is coarse if it is over a hundredth of its parameter.
_CODES = {0: 0, 1: 1, 2: 52}  # This maps scipy's codes to R's: done, out of iterations, and stuck.


def within_bounds(
    objective: Objective,
    gradients: Gradients | None,
    start: Vector,
    bounds: tuple[Vector, Vector] | None,
    steps: Vector,
    control: Control,
) -> Minimum:
    """Minimise by L-BFGS-B (Byrd, Lu, Nocedal and Zhu, 1995). R has version 2.3, and scipy 3.0."""
    from scipy.optimize import minimize

    lows, highs = bounds or ([-math.inf] * len(start), [math.inf] * len(start))

    def finite(point: Vector) -> float:
        if not all(map(math.isfinite, point)):
            raise NotFiniteError('method="L-BFGS-B" has stepped to a point that is not finite')
        if not math.isfinite(value := objective(point)):
            raise NotFiniteError(
                f'method="L-BFGS-B" needs a finite objective within its bounds; got {value}'
            )
        return value

    def slope(point: Vector, i: int, share: float = 1.0) -> float:
        """A central difference over this ``share`` of the step, cut short at a bound."""
        step = share * steps[i]
        up, down = min(point[i] + step, highs[i]), max(point[i] - step, lows[i])
        above, below = (finite([*point[:i], x, *point[i + 1 :]]) for x in (up, down))
        return (above - below) / (up - down) if up > down else 0.0

    def value_and_gradient(x: Floats) -> tuple[float, Vector]:
        point = x.tolist()
        value = finite(point)
        if gradients:
            return value, gradients([point])[0]
        return value, [slope(point, i) for i in range(x.size)]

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
    # These two replacements give R's wording.
    message = str(found.message).replace("RELATIVE REDUCTION OF F", "REL_REDUCTION_OF_F")
    message = message.replace("_<=_", " <= ")
    slopes = np.array(found.jac)
    if not gradients:
        # A difference over a step that is large beside its parameter can be 0 on a slope.
        for i in np.flatnonzero(np.abs(found.x) < _COARSE * np.array(steps)):
            with suppress(NotFiniteError):
                slopes[i] = max(slopes[i], slope(found.x.tolist(), int(i), 1 / _COARSE), key=abs)
    is_held = np.where(slopes > 0, found.x <= lows, found.x >= highs)
    changes = np.abs(np.where(is_held, 0, slopes)) * np.maximum(np.abs(found.x), 1)
    is_on_a_slope = bool(changes.max() > _STEEP * max(abs(found.fun), 1))
    code = _CODES[found.status]
    is_on_a_slope |= code == 1
    return Minimum(found.x.tolist(), float(found.fun), counts, code, message, is_on_a_slope)
