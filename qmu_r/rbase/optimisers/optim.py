"""R's ``optim`` and ``optimHess``."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from qmu_r import checks
from qmu_r.checks import Floats
from qmu_r.errors import warn
from qmu_r.rbase.named import NamedVector
from qmu_r.rbase.optimisers.objective import objective_of
from qmu_r.rbase.optimisers.problem import Minimum, Vector
from qmu_r.rbase.optimisers.search import METHODS, Problem, bounds_of, control_of
from qmu_r.rbase.rlist import RList
from qmu_r.rbase.spelling import explains_r_spellings

_WHY_STOPPED = {
    1: "it reached its limit of iterations; raise control['maxit']",
    10: "the simplex became degenerate; start again from the result",
    52: "its line search failed; control['parscale'] may help",
}


class Optimum(RList):
    """The result of `optim`."""

    par: Any
    value: float
    counts: Any
    convergence: int
    message: str | None
    hessian: Floats


def parameters_of(name: str, given: Any) -> tuple[Vector, Callable[[Vector], Any]]:
    """Return the starting values, and a function that makes an array with their names, if any."""
    names = [*given.keys()] if isinstance(given, Mapping) else getattr(given, "names", None)
    values = checks.vector(name, [*given.values()] if isinstance(given, Mapping) else given)
    return values.tolist(), (lambda point: NamedVector(point, names)) if names else np.array


def _problem(
    par: Any, fn: Any, gr: Any, control: Any, args: Any, kwargs: Any, starts: int = 1
) -> Any:
    start, as_array = parameters_of("par", par)
    if gr is not None and not callable(gr):
        raise checks.bad("gr", gr, "a function or None; give further arguments of fn by name")

    def gradient(point: Vector) -> Vector:
        found = checks.array("the result of gr", gr(as_array(point), *args, **kwargs)).ravel()
        if found.size != len(point):
            raise checks.bad("the result of gr", found, f"{len(point)} numbers")
        return found.tolist()

    objective = objective_of("fn", fn, as_array, args, kwargs, starts)
    return Problem(objective, control_of(control, len(start)), gr and gradient), start, as_array


def method_for(method: Any, bounds: Any) -> tuple[str, list[str]]:
    """Return the method that R uses given the bounds, and a warning if that is a change."""
    method = checks.abbreviation("method", method, METHODS)
    if bounds is not None and method not in ("L-BFGS-B", "Brent"):
        return "L-BFGS-B", [f'{method} takes no bounds, so method="L-BFGS-B" was used, as in R']
    return method, []


def why_stopped(found: Minimum) -> list[str]:
    """Return the warnings for a search that did not converge."""
    reasons = []
    if found.convergence:
        reasons.append(f"the search stopped as {_WHY_STOPPED[found.convergence]}")
    if found.is_on_a_slope:
        reasons.append("the gradient is not near 0 where it stopped, and R's may stop elsewhere")
    return reasons


@explains_r_spellings
def optim(
    par: Any,
    fn: Callable[..., Any],
    gr: Callable[..., Any] | None = None,
    *args: Any,
    method: str = "Nelder-Mead",
    lower: Any = -math.inf,
    upper: Any = math.inf,
    control: Mapping[str, Any] | None = None,
    hessian: bool = False,
    **kwargs: Any,
) -> Optimum:
    """Minimise a function of several parameters, as R's ``optim``.

    Nelder-Mead, BFGS and Brent take R's steps, and so stop where R stops, which may be short of
    the minimum. L-BFGS-B is scipy's, and stops near there. It warns if it did not converge.

    Parameters
    ----------
    par
        The starting values. With a dict, ``fn`` and the result can use its names.
    fn
        Takes an array of the parameters, and returns a number. Where that is not finite, the
        search steps back, and L-BFGS-B stops. A distribution's `DomainError` counts as R's NaN. So
        does an overflow or a domain error of ``math``, anywhere but at the start.
    gr
        The gradient of ``fn``. By default it is found by central differences.
    *args, **kwargs
        Further arguments of ``fn`` and ``gr``.
    method
        "Nelder-Mead", "BFGS", "L-BFGS-B", or "Brent" for one parameter between two bounds.
    lower, upper
        Bounds, for the last two methods.
    control
        A dict. ``maxit`` limits the iterations. The search stops when it gains less than ``reltol``
        relatively, or falls to ``abstol``. It works on ``par / parscale`` and ``fn / fnscale``, so
        ``fnscale=-1`` maximises. ``ndeps`` are the steps of the differences. Nelder-Mead also takes
        ``alpha``, ``beta`` and ``gamma``, and L-BFGS-B ``lmm``, ``factr`` and ``pgtol``.
    hessian
        Whether to add the matrix of second derivatives, as `optimHess` gives it.

    Returns
    -------
    Optimum
        ``par``, its ``value``, the ``counts`` of values and gradients, ``convergence``, which is 0
        for success, ``message`` and any ``hessian``.

    References
    ----------
    Nash (1990), Compact Numerical Methods for Computers, second edition, algorithms 19 and 21.

    Examples
    --------
    >>> found = optim([-1.2, 1], lambda p: 100 * (p[1] - p[0] ** 2) ** 2 + (1 - p[0]) ** 2)
    >>> found.par.round(6).tolist(), int(found.counts[0])
    ([1.00026, 1.000506], 195)
    """
    bounds = bounds_of(lower, upper, len(parameters_of("par", par)[0]))
    method, warnings = method_for(method, bounds)
    # Brent's search does not start from par.
    starts = 0 if method == "Brent" else 1
    problem, start, as_array = _problem(par, fn, gr, control, args, kwargs, starts)
    if method == "Nelder-Mead" and len(start) == 1 and problem.control.warn_1d_NelderMead:
        warnings.append('Nelder-Mead is unreliable for one parameter; use "Brent" or optimize')
    if method == "Nelder-Mead" and problem.control.maxit == 0:
        warnings.append("with maxit=0, R's par is whatever was in its memory. This is the start")
    found = problem.minimise(start, method, bounds)
    warnings += why_stopped(found)
    if warnings:
        warn("optim: " + "; ".join(warnings))
    result = Optimum(
        par=as_array(found.point),
        value=found.value,
        counts=NamedVector(found.counts, ("function", "gradient")),
        convergence=found.convergence,
        message=found.message,
    )
    if checks.flag("hessian", hessian):
        result.hessian = problem.hessian(found.point)
    return result


def optimHess(
    par: Any,
    fn: Callable[..., Any],
    gr: Callable[..., Any] | None = None,
    *args: Any,
    control: Mapping[str, Any] | None = None,
    **kwargs: Any,
) -> Floats:
    """The matrix of second derivatives, by differences of the gradient, as R's ``optimHess``.

    Parameters
    ----------
    par
        The point.
    fn, gr, *args, control, **kwargs
        As for `optim`. The steps are 0.001 unless ``control`` has ``ndeps``, whatever the units.

    Returns
    -------
    ndarray
        A symmetric matrix.

    Examples
    --------
    >>> optimHess([1, 2], lambda p: p[0] ** 2 * p[1]).round(6).tolist()
    [[4.0, 2.0], [2.0, 0.0]]
    """
    problem, start, _ = _problem(par, fn, gr, control, args, kwargs)
    return problem.hessian(start)
