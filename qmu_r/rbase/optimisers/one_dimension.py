"""R's ``optimize``, ``uniroot`` and ``integrate``, for functions of one number."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from qmu_r import checks
from qmu_r.errors import warn
from qmu_r.rbase.one_draw import as_drawn
from qmu_r.rbase.optimisers.brent import MOST_STEPS, TOLERANCE, Point, local_minimum, root_between
from qmu_r.rbase.optimisers.objective import UserObjective, objective_of, one_number
from qmu_r.rbase.rlist import RList
from qmu_r.rbase.spelling import explains_r_spellings

# This maps words in scipy's message to R's message for the same code of QUADPACK.
_R_MESSAGES = {
    "maximum number of subdivisions": "maximum number of subdivisions reached",
    "occurrence of roundoff": "roundoff error was detected",
    "Extremely bad": "extremely bad integrand behaviour",
    "does not converge": "roundoff error is detected in the extrapolation table",
    "probably divergent": "the integral is probably divergent",
}


class Root(RList):
    """The result of `uniroot`."""

    R_NAMES = ("f.root", "init.it", "estim.prec")


class Integral(RList):
    """The result of `integrate`."""

    R_NAMES = ("abs.error",)

    def __repr__(self) -> str:
        if self.message != "OK":
            return f"failed with message {self.message!r}"
        return f"{self.value:.7g} with absolute error < {self.abs_error:.2g}"


def _of_a_number(f: Any, args: Any, kwargs: Any, starts: int) -> UserObjective:
    # numpy's float gives NaN or an infinity as R does, where Python's would raise an error.
    return objective_of("f", f, lambda point: np.float64(*point), args, kwargs, starts)


def _ends(interval: Any, lower: float | None, upper: float | None) -> tuple[float, float]:
    if interval is None and (lower is None or upper is None):
        raise ValueError("give interval, or both lower and upper")
    given = None if interval is None else checks.vector("interval", interval, min_size=2)
    low = checks.number("lower", given.min() if given is not None and lower is None else lower)
    high = given.max() if given is not None and upper is None else upper
    return low, checks.number("upper", high, above=low)


def optimize(
    f: Callable[..., Any],
    interval: Any = None,
    *args: Any,
    lower: float | None = None,
    upper: float | None = None,
    maximum: bool = False,
    tol: float = TOLERANCE,
    **kwargs: Any,
) -> RList:
    """Find a minimum or a maximum within an interval, by the steps of R's ``optimize``.

    ``from qmu_r import *`` leaves this name out, as scipy has a module of the same name.

    Parameters
    ----------
    f
        Takes a number, and returns one. Where that is not finite, the search steps back.
    interval, lower, upper
        The two ends, together or by name.
    *args, **kwargs
        Further arguments of ``f``.
    maximum
        Whether to maximise.
    tol
        How closely to locate the point. R's default is about 1e-4, whatever the units.

    Returns
    -------
    list
        The point, as ``minimum`` or ``maximum``, and the ``objective`` there.

    References
    ----------
    Brent (1973), Algorithms for Minimization without Derivatives, chapter 5.

    Examples
    --------
    >>> round(optimize(lambda x: (x - 1 / 3) ** 2, [0, 1]).minimum, 7)
    0.3333333
    """
    function, ends = _of_a_number(f, args, kwargs, starts=0), _ends(interval, lower, upper)
    sign, tol = -1 if checks.flag("maximum", maximum) else 1, checks.number("tol", tol, above=0)
    with np.errstate(all="ignore"):
        best = local_minimum(lambda x: sign * function([x]), *ends, tol)
        value = function([best])
    if not math.isfinite(value):
        cause = f" ({function.arithmetic_error})" if function.arithmetic_error else ""
        warn(f"optimize: f is {value}{cause} where the search stopped; narrow the interval")
    return RList({"maximum" if maximum else "minimum": best, "objective": value})


@explains_r_spellings
def uniroot(
    f: Callable[..., Any],
    interval: Any = None,
    *args: Any,
    lower: float | None = None,
    upper: float | None = None,
    f_lower: float | None = None,
    f_upper: float | None = None,
    extendInt: str = "no",
    check_conv: bool = False,
    tol: float = TOLERANCE,
    maxiter: int = MOST_STEPS,
    trace: int = 0,
    **kwargs: Any,
) -> Root:
    """Find where a function is 0 within an interval, by the steps of R's ``uniroot``.

    Parameters
    ----------
    f
        Takes a number, and returns one. Its signs at the two ends must differ.
    interval, lower, upper
        The two ends, together or by name.
    *args, **kwargs
        Further arguments of ``f``.
    f_lower, f_upper
        Its values at the ends, if they are known.
    extendInt
        "yes" widens the interval until the sign changes. "upX" does so for a function that rises
        through 0, and "downX" for one that falls.
    check_conv
        Whether reaching ``maxiter`` is an error, and not just a warning.
    tol
        How closely to locate the root. R's default is about 1e-4, whatever the units.
    maxiter
        Limits the steps.
    trace
        Has no effect.

    Returns
    -------
    Root
        The ``root``, ``f_root`` there, the number of steps ``iter``, of which ``init_it`` widened
        the interval, and the width ``estim_prec`` of the last interval.

    References
    ----------
    Brent (1973), Algorithms for Minimization without Derivatives, chapter 4.

    Examples
    --------
    >>> round(uniroot(lambda x: x * x - 2, [0, 2]).root, 7)
    1.4142133
    """
    unknown_ends = sum(value is None for value in (f_lower, f_upper))
    objective = _of_a_number(f, args, kwargs, starts=unknown_ends)

    def function(x: float) -> float:
        return objective([x])

    ends = [*_ends(interval, lower, upper)]
    extend = checks.abbreviation("extendInt", extendInt, ("no", "yes", "downX", "upX"))
    tol, most = checks.number("tol", tol, above=0), checks.integer("maxiter", maxiter, at_least=1)
    with np.errstate(all="ignore"):
        values = [
            function(end) if known is None else one_number(known, "f")
            for end, known in zip(ends, (f_lower, f_upper), strict=True)
        ]
        if any(map(math.isnan, values)):
            raise ValueError(f"f must be a number at both ends, {ends}; got {values}")
        widenings = 0 if extend == "no" else _widen(function, ends, values, extend, most)
        low, high = map(Point, ends, values)
        found = root_between(lambda x: _as_finite(function(x)), low, high, tol, most)
        at_root = function(found.root)
    warnings = []
    if not found.converged:
        warnings.append(f"the root is not within tol after {most} steps; raise maxiter")
        if checks.flag("check_conv", check_conv):
            raise ValueError(f"uniroot: {warnings[0]}")
    if objective.arithmetic_error:
        warnings.append(
            f"f failed on the way ({objective.arithmetic_error}), which was taken as NaN. R may "
            "have an infinity there, whose sign counts, so use numpy's functions in f"
        )
    if warnings:
        warn("uniroot: " + "; ".join(warnings))
    return Root(
        root=found.root,
        f_root=at_root,
        iter=found.steps + widenings,
        init_it=widenings or math.nan,
        estim_prec=found.width,
    )


def _as_finite(value: float) -> float:
    """Replace NaN or an infinity by the largest float, with which R's search goes on."""
    if math.isfinite(value):
        return value
    return -sys.float_info.max if value < 0 else sys.float_info.max


def _widen(
    f: Callable[[float], float], ends: list[float], values: list[float], how: str, most: int
) -> int:
    """Move the ``ends`` out until the ``values`` there differ in sign, and count the moves.

    An end moves by 1% of its size, then by twice that, and so on. If ``f`` is NaN there, the end
    stays and tries a shorter move.
    """
    moves = [side * 0.01 * max(1e-4, abs(end)) for side, end in zip((-1, 1), ends, strict=True)]
    rise = -1 if how == "downX" else 1
    for count in range(most + 1):
        if how == "yes":
            moving = [0, 1] if values[0] * values[1] > 0 else []
        elif rise * values[0] > 0:
            moving = [0]
        else:
            moving = [1] if rise * values[1] < 0 else []
        if not moving:
            return count
        for at in (at for at in moving if math.isfinite(ends[at])):
            if math.isnan(value := f(ends[at] + moves[at])):
                moves[at] /= 4
            else:
                ends[at], values[at] = ends[at] + moves[at], value
            moves[at] *= 2
    raise ValueError(f"f must change sign; it did not in {most} widenings of the interval")


@explains_r_spellings
def integrate(
    f: Callable[..., Any],
    lower: float,
    upper: float,
    *args: Any,
    subdivisions: int = 100,
    rel_tol: float = TOLERANCE,
    abs_tol: float | None = None,
    stop_on_error: bool = True,
    **kwargs: Any,
) -> Integral:
    """Integrate a function, as R's ``integrate``. scipy has the same routines, from QUADPACK.

    ``from qmu_r import *`` leaves this name out, as scipy has a module of the same name.

    Parameters
    ----------
    f
        Takes an array of one point, which also serves as a number, and returns its value there.
    lower, upper
        The limits, which may be infinite.
    *args, **kwargs
        Further arguments of ``f``.
    subdivisions
        The most parts to divide the range into.
    rel_tol, abs_tol
        The accuracy to seek. R's default for both is about 1e-4, so give ``abs_tol=0`` for a small
        integral.
    stop_on_error
        Whether a failure is an error, or only a ``message``.

    Returns
    -------
    Integral
        The ``value``, an estimate ``abs_error`` of its error, the ``subdivisions`` and a
        ``message``.

    References
    ----------
    Piessens, de Doncker-Kapenga, Uberhuber and Kahaner (1983), QUADPACK, routines QAGS and QAGI.

    Examples
    --------
    >>> integrate(lambda t: np.exp(-t), 0, np.inf)
    1 with absolute error < 5.7e-05
    """
    from scipy.integrate import quad

    limits = checks.vector("lower and upper", np.r_[lower, upper], infinite=True).tolist()
    if len(limits) != 2:
        raise checks.bad("lower and upper", limits, "one number each")
    relative = checks.number("rel_tol", rel_tol, at_least=0)
    absolute = relative if abs_tol is None else checks.number("abs_tol", abs_tol, at_least=0)
    most = checks.integer("subdivisions", subdivisions, at_least=1)

    def integrand(x: float) -> float:
        if not math.isfinite(value := one_number(f(as_drawn(np.array([x])), *args, **kwargs), "f")):
            raise ValueError(f"f must be finite between lower and upper; got {value} at {x:g}")
        return value

    with np.errstate(all="ignore"):
        value, error, work, *failure = quad(integrand, *limits, (), 1, absolute, relative, most)
    from_scipy = "".join(failure[:1])
    message = next(
        (text for words, text in _R_MESSAGES.items() if words in from_scipy), from_scipy or "OK"
    )
    if failure and checks.flag("stop_on_error", stop_on_error):
        raise ValueError(f"f could not be integrated: {message}")
    return Integral(value=value, abs_error=error, subdivisions=work["last"], message=message)
