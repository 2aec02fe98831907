"""Scales a problem as R's ``control`` says, and minimises it by one of R's methods."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from operator import mul, truediv
from typing import Any

import numpy as np

from qmu_r import checks
from qmu_r.checks import Floats
from qmu_r.rbase.optimisers import on_scipy
from qmu_r.rbase.optimisers.bfgs import bfgs
from qmu_r.rbase.optimisers.brent import local_minimum
from qmu_r.rbase.optimisers.nelder_mead import nelder_mead
from qmu_r.rbase.optimisers.problem import (
    DIFFERENCE_STEP,
    Batch,
    Control,
    Gradients,
    Minimum,
    Objective,
    Vector,
    central_differences,
)
from qmu_r.rbase.spelling import python_name

METHODS = ("Nelder-Mead", "BFGS", "L-BFGS-B", "Brent")
_ONLY_PRINT = ("trace", "REPORT")
_AT_LEAST_ZERO = ("reltol", "alpha", "beta", "gamma", "factr", "pgtol")


def control_of(given: Mapping[str, Any] | None, size: int) -> Control:
    """R's ``control`` list for ``size`` parameters, checked."""
    if given is None:
        return Control()
    if not isinstance(given, Mapping):
        raise checks.bad("control", given, "a dict, such as {'maxit': 500}")
    known, entries = [each.name for each in fields(Control)], {}
    for key, value in given.items():
        name, label = python_name(str(key)), f"control[{key!r}]"
        if name in ("parscale", "ndeps"):
            value = checks.vector(label, value).tolist()
            if len(value) != size or not all(value):
                raise checks.bad(label, value, f"{size} numbers, none of them 0")
        elif name in ("maxit", "lmm"):
            value = checks.integer(label, value, at_least=1 if name == "lmm" else 0)
        elif name == "warn_1d_NelderMead":
            value = checks.flag(label, value)
        elif name in known and not (name == "abstol" and value == -math.inf):
            value = checks.number(label, value, at_least=0 if name in _AT_LEAST_ZERO else None)
            if name == "fnscale" and not value:
                raise checks.bad(label, value, "a number other than 0")
        elif name not in (*known, *_ONLY_PRINT):
            checks.choice("each key of control", key, known)
        if name in known:
            entries[name] = value
    return Control(**entries)


def bounds_of(lower: Any, upper: Any, size: int) -> tuple[Vector, Vector] | None:
    """Return the two bounds, recycled to each parameter, or None if all are infinite."""
    if type(lower) is type(upper) is float and (lower, upper) == (-math.inf, math.inf):
        return None
    lows, highs = (
        np.resize(checks.vector(name, ends, infinite=True), size)
        for name, ends in (("lower", lower), ("upper", upper))
    )
    checks.require("upper", highs, highs >= lows, "at least lower")
    return (lows.tolist(), highs.tolist()) if np.isfinite([lows, highs]).any() else None


@dataclass(frozen=True)
class Problem:
    """An ``objective`` of lists of floats, with its ``gradient`` if that is known.

    The searches see the parameters over ``parscale``, and the values over ``fnscale``.
    """

    objective: Objective
    control: Control = field(default_factory=Control)
    gradient: Callable[[Vector], Vector] | None = None
    batch: Batch | None = None

    @np.errstate(all="ignore")
    def minimise(
        self, start: Vector, method: str, bounds: tuple[Vector, Vector] | None = None
    ) -> Minimum:
        control = self.control
        if method == "Brent":
            return self._by_brent(bounds, len(start))
        objective, point = self._scaled_objective(), self._scaled(start)
        if method == "Nelder-Mead":
            found = nelder_mead(objective, point, control)
        elif method == "BFGS":
            found = bfgs(objective, self._gradients(len(start)), point, control)
        else:
            box = None if bounds is None else (self._scaled(bounds[0]), self._scaled(bounds[1]))
            gradients = self._gradients(len(start)) if self.gradient else None
            found = on_scipy.within_bounds(
                objective, gradients, point, box, self._steps(len(start)), control
            )
        if control.parscale is None and control.fnscale == 1:
            return found
        return replace(
            found, point=self._unscaled(found.point), value=found.value * control.fnscale
        )

    @np.errstate(all="ignore")
    def hessian(self, point: Vector) -> Floats:
        """R's ``optimHess``: central differences of the gradient, made symmetric."""
        size = len(point)
        scales = np.array(self.control.parscale or [1.0] * size)
        steps = np.divide(self._steps(size), scales)
        moved, points = self._scaled(point), []
        for i, step in enumerate(steps.tolist()):
            # Stepping there and back rounds as R does, and second differences magnify rounding.
            for move in (step, -2 * step):
                moved[i] += move
                points.append(moved.copy())
            moved[i] += step
        slopes = np.array(self._gradients(size)(points))
        rows = self.control.fnscale * (slopes[::2] - slopes[1::2])
        rows /= (2 * steps * scales)[:, None] * scales
        return (rows + rows.T) / 2

    def _by_brent(self, bounds: tuple[Vector, Vector] | None, size: int) -> Minimum:
        if size != 1 or bounds is None or not np.isfinite(bounds).all():
            raise ValueError('method="Brent" needs one parameter, and a finite lower and upper')
        checks.number("control['reltol']", self.control.reltol, above=0)
        fnscale = self.control.fnscale
        best = local_minimum(
            lambda x: self.objective([x]) / fnscale, bounds[0][0], bounds[1][0], self.control.reltol
        )
        return Minimum([best], self.objective([best]), (math.nan, math.nan))

    def _steps(self, size: int) -> Vector:
        return [*(self.control.ndeps or [DIFFERENCE_STEP] * size)]

    def _scaled(self, point: Vector) -> Vector:
        scales = self.control.parscale
        return [*point] if scales is None else [*map(truediv, point, scales)]

    def _unscaled(self, point: Vector) -> Vector:
        scales = self.control.parscale
        return point if scales is None else [*map(mul, point, scales)]

    def _scaled_objective(self) -> Objective:
        if self.control.parscale is None and self.control.fnscale == 1:
            return self.objective
        return lambda point: self.objective(self._unscaled(point)) / self.control.fnscale

    def _gradients(self, size: int) -> Gradients:
        fnscale, objective = self.control.fnscale, self._scaled_objective()
        if gradient := self.gradient:
            return lambda points: [
                [part / fnscale for part in self._unscaled(gradient(self._unscaled(point)))]
                for point in points
            ]
        batch = self.batch if objective is self.objective else None
        return central_differences(batch or (lambda xs: [*map(objective, xs)]), self._steps(size))
