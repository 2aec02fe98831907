"""Runs a case in Python."""

import re
import sys
import warnings
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np

import qmu_r
from parity.case import Case, Code, Data
from parity.outcome import Outcome, compared_part


def run_python(case: Case, function: Callable[..., Any] | None = None) -> Outcome:
    """Run the port's function, or ``function`` in its place."""
    if case.seed is not None:
        qmu_r.set_seed(case.seed, case.kind, sample_kind=case.sample_kind)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            outcome = Outcome(value=compared_part(case, _call(case, function)))
        except ValueError as error:
            return Outcome(error=str(error))
    outcome["warnings"] = [f"{w.category.__name__}: {w.message}" for w in caught]
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")
    if case.seed is not None:
        outcome["next_uniform"] = float(qmu_r.runif(1)[0])
    return outcome


def _call(case: Case, function: Callable[..., Any] | None = None) -> Any:
    target: Any = function or reduce(getattr, case.function.name.split("."), qmu_r)
    found = target(*map(_argument, case.args), **{k: _argument(v) for k, v in case.kwargs.items()})
    return found if case.then is None else found(*case.then)


def _argument(value: Any) -> Any:
    if isinstance(value, Case):
        return _call(value)
    if isinstance(value, Code):
        names = {name: getattr(qmu_r, name) for name in dir(qmu_r)}
        return eval(value.python, {"np": np, **names, **{x.name: x.value for x in value.data}})
    return value.value if isinstance(value, Data) else value


def unexpected_messages(case: Case, outcome: Outcome) -> list[str]:
    """How the error and the warnings depart from those that the case declares."""
    error, seen = outcome.get("error"), outcome.get("warnings", [])
    if case.error is not None:
        matches = error is not None and re.search(case.error, error)
        return [] if matches else [f"expected an error like {case.error!r}; got {error!r}"]
    if error is not None:
        return [f"unexpected error: {error}"]
    if case.warning is None:
        return [f"unexpected {message}" for message in seen]
    if len(seen) == 1 and re.match(f"QMUWarning: .*(?:{case.warning})", seen[0]):
        return []
    return [f"expected one warning like {case.warning!r}; got {seen}"]
