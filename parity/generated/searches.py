"""Searches that are not ported step by step are compared by their minimum.

These are ``nlm``, L-BFGS-B and ``survreg``. The port's minimum must be R's, or lower. For
``survreg``, R is then asked to go on, with a tighter tolerance or else from the port's estimates,
and must give all that the port gives. So a wrong model cannot pass by its higher likelihood.
"""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from parity.case import Case, Code
from parity.compare import compare
from parity.generated import rounding
from parity.outcome import Outcome
from parity.python_side import run_python

if TYPE_CHECKING:
    from parity.r_side import RSession

# For each function: the field with its minimum, and the sign that makes less of it better.
_MINIMUM = {
    "optim": ("value", 1),
    "nlm": ("minimum", 1),
    "fgev": ("deviance", 1),
    "fpot": ("deviance", 1),
    "fitdistr": ("loglik", -1),
    "survreg": ("loglik", -1),
}
# R's search has broken down. The first is from guard_survreg in bridge.R.
_NO_MINIMUM = re.compile("survreg found no start|non-finite value supplied by 'nlm'")
_TO_THE_END = {"maxiter": 500, "rel.tolerance": 1e-13}


def _is_unported(case: Case) -> bool:
    if case.function.name in ("nlm", "survreg"):
        return True
    method = case.kwargs.get("method")
    has_bounds = method != "Brent" and bool(case.kwargs.keys() & {"lower", "upper"})
    return case.function.name in _MINIMUM and (method == "L-BFGS-B" or has_bounds)


def _searches_in(case: Case) -> Iterator[Case]:
    if _is_unported(case):
        yield case
    for argument in case.args:
        if isinstance(argument, Case):
            yield from _searches_in(argument)


def _with_searches(case: Case, change: Callable[[Case], Case]) -> Case:
    if _is_unported(case):
        return change(case)
    args = [_with_searches(x, change) if isinstance(x, Case) else x for x in case.args]
    return replace(case, args=tuple(args))


def _field(search: Case, name: str) -> Case:
    return replace(search, view=None, fields=(name,))


def _shortfall_of_r(search: Case, session: "RSession") -> float:
    """How far R's minimum is above the port's, in tolerances. It is infinite if R found none.

    The scale is that of the searches' own tests, which are absolute below 1.
    """
    name, sign = _MINIMUM[search.function.name]
    sign *= np.sign(search.kwargs.get("control", {}).get("fnscale", 1))
    ours, theirs = run_python(_field(search, name)), session.run(_field(search, name))
    if "error" in ours or "error" in theirs:
        return math.inf if "value" in ours and _NO_MINIMUM.search(theirs["error"]) else -math.inf
    low, first = (sign * outcome["value"][name][-1] for outcome in (ours, theirs))
    if not math.isfinite(first):
        return math.inf
    return (first - low) / (search.tolerance.relative * max(abs(first), 1))


def _to_the_end(search: Case) -> Case:
    return replace(search, kwargs={**search.kwargs, "control": _TO_THE_END})


def _from_our_estimates(search: Case) -> Case:
    """With ``init``, R does not rescale the columns, so it must take fewer as redundant."""
    estimates = Code("lambda fit: np.r_[fit.coefficients, np.log(fit.scale)][: fit.df]", "")
    init = np.nan_to_num(run_python(search.seen_through(estimates))["value"])
    control = _TO_THE_END | {"toler.chol": 1e-14}
    return replace(search, kwargs={**search.kwargs, "control": control, "init": init})


def _confirms(case: Case, ours: Outcome, session: "RSession") -> bool:
    theirs = session.run(case)
    if "error" in theirs:
        return False
    return not compare(case, ours, theirs).mismatches or rounding.explains(
        case, ours, theirs, session
    )


def shortfall_of_r(case: Case, ours: Outcome, session: "RSession") -> float | None:
    """By how many tolerances R's searches end above the port's, or None if the port's fail."""
    searches = [*_searches_in(case)]
    if "error" in ours or not searches:
        return None
    shortfalls = [_shortfall_of_r(search, session) for search in searches]
    if not min(shortfalls) >= -1:
        return None
    if searches[0].function.name == "survreg":
        further = (_with_searches(case, change) for change in (_to_the_end, _from_our_estimates))
        if not any(_confirms(each, ours, session) for each in further):
            return None
    return max(shortfalls)
