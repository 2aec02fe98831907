"""R's ``optim``, ``optimHess`` and ``nlm``."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from qmu_r import checks
from qmu_r.checks import Floats
from qmu_r.errors import DomainError, warn
from qmu_r.rbase.named import NamedVector
from qmu_r.rbase.optimisers import on_scipy
from qmu_r.rbase.optimisers.problem import Minimum, Objective, Vector, central_differences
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


def one_number(value: Any, function: str) -> float:
    """What the user's ``function`` returned, which R may hold as a vector of one number."""
    if isinstance(value, float):
        return float(value)
    try:
        return float(checks.array(function, value).item())
    except ValueError:
        raise checks.bad(f"the result of {function}", value, "one number") from None


def parameters_of(name: str, given: Any) -> tuple[Vector, Callable[[Vector], Any]]:
    """The starting values, and what makes an array of such values, with their names if any."""
    names = [*given.keys()] if isinstance(given, Mapping) else getattr(given, "names", None)
    values = checks.vector(name, [*given.values()] if isinstance(given, Mapping) else given)
    return values.tolist(), (lambda point: NamedVector(point, names)) if names else np.array


def objective_of(
    name: str, function: Any, as_array: Callable[[Vector], Any], args: Any, kwargs: Any
) -> Objective:
    """The user's function, which is NaN where a distribution's parameter is out of range."""
    if not callable(function):
        raise checks.bad(name, function, "a function")

    def objective(point: Vector) -> float:
        try:
            value = function(as_array(point), *args, **kwargs)
        except DomainError:
            return math.nan
        return float(value) if isinstance(value, float) else one_number(value, name)

    return objective


def _problem(par: Any, fn: Any, gr: Any, control: Any, args: Any, kwargs: Any) -> Any:
    start, as_array = parameters_of("par", par)
    if gr is not None and not callable(gr):
        raise checks.bad("gr", gr, "a function or None; give further arguments of fn by name")

    def gradient(point: Vector) -> Vector:
        found = checks.array("the result of gr", gr(as_array(point), *args, **kwargs)).ravel()
        if found.size != len(point):
            raise checks.bad("the result of gr", found, f"{len(point)} numbers")
        return found.tolist()

    objective = objective_of("fn", fn, as_array, args, kwargs)
    return Problem(objective, control_of(control, len(start)), gr and gradient), start, as_array


def method_for(method: Any, bounds: Any) -> tuple[str, list[str]]:
    """The method that R uses, which has to allow for the bounds, and a notice if it changed."""
    starts = [each for each in METHODS if isinstance(method, str) and each.startswith(method)]
    method = checks.choice("method", starts[0] if len(starts) == 1 else method, METHODS)
    if bounds is not None and method not in ("L-BFGS-B", "Brent"):
        return "L-BFGS-B", [f'{method} takes no bounds, so method="L-BFGS-B" was used, as in R']
    return method, []


def why_stopped(found: Minimum) -> list[str]:
    """A notice if the search did not converge."""
    return [f"the search stopped as {_WHY_STOPPED[found.convergence]}"] if found.convergence else []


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
        Takes an array of the parameters, and returns a number. Where that is not finite, or a
        distribution function raises `DomainError`, the search steps back. L-BFGS-B stops there.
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
    problem, start, as_array = _problem(par, fn, gr, control, args, kwargs)
    bounds = bounds_of(lower, upper, len(start))
    method, doubts = method_for(method, bounds)
    if method == "Nelder-Mead" and len(start) == 1 and problem.control.warn_1d_NelderMead:
        doubts.append('Nelder-Mead is unreliable for one parameter; use "Brent" or optimize')
    found = problem.minimise(start, method, bounds)
    if doubts := doubts + why_stopped(found):
        warn("optim: " + "; ".join(doubts))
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


@explains_r_spellings
def nlm(
    f: Callable[..., Any],
    p: Any,
    *args: Any,
    hessian: bool = False,
    typsize: Any = 1,
    fscale: float = 1,
    print_level: int = 0,
    ndigit: int = 12,
    gradtol: float = 1e-6,
    stepmax: float | None = None,
    steptol: float = 1e-6,
    iterlim: int = 100,
    check_analyticals: bool = True,
    **kwargs: Any,
) -> RList:
    """Minimise a function, with the arguments and the result of R's ``nlm``.

    The search is scipy's, and goes on to the minimum. R's stops about 1e-6 from it, relatively.

    Parameters
    ----------
    f
        Takes an array of the parameters, and returns a number, as for `optim`.
    p
        The starting values.
    *args, **kwargs
        Further arguments of ``f``.
    hessian
        Whether to add the matrix of second derivatives, by R's forward differences.
    typsize, fscale
        The typical size of each parameter, and of ``f``.
    ndigit
        The number of good digits in ``f``, which sets the steps of those differences.
    gradtol
        The relative gradient below which ``code`` is 1.
    iterlim
        Limits the iterations.
    print_level, stepmax, steptol, check_analyticals
        These steer R's own search, and have no effect here.

    Returns
    -------
    list
        The ``minimum``, the ``estimate``, the ``gradient`` there, any ``hessian``, scipy's
        ``iterations``, and ``code``: 1 if the gradient is near 0, 3 if it is not, and 4 at the
        limit.

    Examples
    --------
    >>> nlm(lambda p: ((p - [3, 5]) ** 2).sum(), [0, 0]).estimate.round(6).tolist()
    [3.0, 5.0]
    """
    start, _ = parameters_of("p", p)
    objective = objective_of("f", f, np.array, args, kwargs)
    sizes = np.resize(np.abs(checks.vector("typsize", typsize)), len(start))
    checks.require("typsize", sizes, sizes > 0, "other than 0")
    limit = checks.integer("iterlim", iterlim, at_least=1)
    step = 10 ** (-checks.integer("ndigit", ndigit, at_least=1, at_most=16) / 3)
    with np.errstate(all="ignore"):
        point, value, iterations, is_done = on_scipy.unconstrained(objective, start, sizes, limit)
        units = np.maximum(np.abs(point), sizes)
        slopes = central_differences(lambda xs: [*map(objective, xs)], (1e-6 * units).tolist())
        result = RList(minimum=value, estimate=np.array(point), gradient=np.array(*slopes([point])))
        if checks.flag("hessian", hessian):
            steps = step * np.maximum(point, sizes)
            result["hessian"] = on_scipy.forward_hessian(objective, point, steps)
    steepest = np.abs(result.gradient * units).max() / max(
        abs(value), checks.number("fscale", fscale)
    )
    code = 1 if steepest <= checks.number("gradtol", gradtol, above=0) else 3 if is_done else 4
    if code != 1:
        warn(f"nlm: the gradient is not near 0 where the search stopped, so code is {code}")
    return RList(result, code=code, iterations=iterations)
