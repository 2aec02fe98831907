"""R's ``nlm``."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from qmu_r import checks
from qmu_r.errors import warn
from qmu_r.rbase.optimisers.objective import objective_of
from qmu_r.rbase.optimisers.optim import parameters_of
from qmu_r.rbase.optimisers.quasi_newton import QuasiNewton, StopCode
from qmu_r.rbase.rlist import RList
from qmu_r.rbase.spelling import explains_r_spellings

# A search that can go no further is at a minimum, if its relative gradient is below this.
_NEARLY_FLAT = 1e-3
_WHY_STOPPED = {
    StopCode.SMALL_STEP: "its steps became too short; typsize may help",
    StopCode.NO_DESCENT: "it found no lower point; typsize may help",
    StopCode.ITERATION_LIMIT: "it reached its limit of iterations; raise iterlim",
    StopCode.UNBOUNDED: "five steps in a row were as long as stepmax, so f may have no minimum",
}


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
    """Minimise a function, by the quasi-Newton method of R's ``nlm``.

    Like R's, it stops about 1e-6 from the minimum, relatively. Its gradients are differences, which
    magnify rounding, so the last of its steps may not be R's. It warns if it did not converge.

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
    gradtol, steptol
        The search stops once the relative gradient, or the relative step, is below these.
    stepmax
        The longest step, in units of ``typsize``. By default it is 1,000 times the start's length.
    iterlim
        Limits the iterations.
    print_level, check_analyticals
        These have no effect.

    Returns
    -------
    list
        The ``minimum``, the ``estimate``, the ``gradient`` there, any ``hessian``, the
        ``iterations``, and R's ``code``: 1 if the gradient is near 0, 2 if the steps are, 3 if no
        lower point was found, 4 at the limit of iterations, and 5 if f seems to have no minimum.

    References
    ----------
    Dennis and Schnabel (1983), Numerical Methods for Unconstrained Optimization and Nonlinear
    Equations, appendix A.

    Examples
    --------
    >>> nlm(lambda p: ((p - [3, 5]) ** 2).sum(), [0, 0]).estimate.round(5).tolist()
    [3.0, 5.0]
    """
    start = np.array(parameters_of("p", p)[0])
    sizes = np.resize(np.abs(checks.vector("typsize", typsize)), start.size)
    checks.require("typsize", sizes, sizes > 0, "other than 0")
    longest = 1000 * max(math.hypot(*start / sizes), 1) if stepmax is None else stepmax
    digits = checks.integer("ndigit", ndigit, at_least=1, at_most=16)
    search = QuasiNewton(
        objective_of("f", f, np.array, args, kwargs),
        typical_sizes=sizes,
        typical_value=abs(checks.number("fscale", fscale)) or 1.0,
        noise=max(10.0**-digits, sys.float_info.epsilon),
        gradient_tolerance=checks.number("gradtol", gradtol, above=0),
        step_tolerance=checks.number("steptol", steptol, at_least=0),
        longest_step=checks.number("stepmax", longest, above=0),
        most_iterations=checks.integer("iterlim", iterlim, at_least=1),
    )
    with np.errstate(all="ignore"):
        end, code, iterations = search.minimise(start)
        result = RList(minimum=end.value, estimate=end.point, gradient=end.gradient)
        if checks.flag("hessian", hessian):
            result["hessian"] = search.hessian(end.point)
    is_stuck = code in (StopCode.SMALL_STEP, StopCode.NO_DESCENT)
    if code != StopCode.SMALL_GRADIENT and not (is_stuck and search.steepness(end) < _NEARLY_FLAT):
        warn(
            f"nlm: the gradient is not near 0 where the search stopped, with the code {code:d}: "
            + _WHY_STOPPED[code]
        )
    return RList(result, code=int(code), iterations=iterations)
