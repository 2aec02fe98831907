"""Runs a case in Python."""

import math
import re
import sys
import warnings
from collections.abc import Callable
from functools import cache, reduce
from typing import Any

import numpy as np

import qmu_r
from parity.case import Case, Code, Data
from parity.outcome import Outcome, compared_part
from qmu_r.rbase.sums import r_sum


def run_python(case: Case, function: Callable[..., Any] | None = None) -> Outcome:
    """Run the port's function, or ``function`` in its place."""
    if case.seed is not None:
        qmu_r.set_seed(case.seed, case.kind, sample_kind=case.sample_kind)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            outcome = Outcome(value=compared_part(case, result_of(case, function)))
        except ValueError as error:
            return Outcome(error=str(error))
        finally:
            if pyplot := sys.modules.get("matplotlib.pyplot"):
                pyplot.close("all")
    outcome["warnings"] = [f"{w.category.__name__}: {w.message}" for w in caught]
    if case.seed is not None:
        outcome["next_uniform"] = float(qmu_r.runif(1)[0])
    return outcome


def result_of(case: Case, function: Callable[..., Any] | None = None) -> Any:
    """What the call returns. Its caller's variables are the data of its `Code`, as in R."""
    target: Any = function or reduce(getattr, case.function.name.split("."), qmu_r)
    codes = [each for each in (*case.args, *case.kwargs.values()) if isinstance(each, Code)]
    variables = {data.name: _argument(data) for code in codes for data in code.data}
    args = [*map(_argument, case.args)]
    kwargs = {name: _argument(value) for name, value in case.kwargs.items()}
    found = eval("lambda _f, _args, _kwargs: _f(*_args, **_kwargs)", variables)(
        target, args, kwargs
    )
    if case.then is not None:
        found = found(*case.then)
    return found if case.view is None else _argument(case.view)(found)


@cache
def _names_for_code() -> dict[str, Any]:
    """``r_sum`` adds as R's ``sum`` does, so that a likelihood has the same bits on both sides."""
    ported = {name: getattr(qmu_r, name) for name in dir(qmu_r)}
    return {"np": np, "math": math, "r_sum": r_sum, **ported}


def _argument(value: Any) -> Any:
    if isinstance(value, Case):
        return result_of(value)
    if isinstance(value, Code):
        return eval(value.python, _names_for_code() | {x.name: _argument(x) for x in value.data})
    return _argument(value.value) if isinstance(value, Data) else value


def unexpected_messages(case: Case, outcome: Outcome) -> list[str]:
    """How the error and the warnings depart from those that the case declares."""
    error, seen = outcome.get("error"), outcome.get("warnings", [])
    if case.error is not None:
        matches = error is not None and re.search(case.error, error)
        return [] if matches else [f"expected an error like {case.error!r}; got {error!r}"]
    if error is not None:
        return [f"unexpected error: {error}"]
    if case.warning is None or not (seen or case.must_warn):
        return [f"unexpected {message}" for message in seen]
    if len(seen) == 1 and re.match(f"QMUWarning: .*(?:{case.warning})", seen[0]):
        return []
    return [f"expected one warning like {case.warning!r}; got {seen}"]
