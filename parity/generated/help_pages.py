"""The calls on R's own help pages for the ported functions, with R's own data sets.

The examples are read from the installed R, so the project holds none of their text. A function that
an example passes stays R's, and the port calls back into it.
"""

import inspect
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from rpy2 import rinterface as ri

from parity.case import Case, Code, Data, Function
from parity.cases import BY_FUNCTION, fits, optimisers
from parity.generated.calls import GENERATORS
from parity.r_side import Native, RSession, from_r, to_r
from qmu_r import get_random_seed, set_random_seed
from qmu_r.rbase.spelling import python_name

_R = ri.baseenv
_PACKAGES = {"base": ("stats", "base"), "MASS": ("MASS",), "boot": ("boot",)}
_PACKAGES |= {"evd": ("evd",), "survival": ("survival",)}
# A generic's own page has few examples, so those of its methods are run too.
_PAGES_OF_METHODS = (
    ("survival", "predict.survreg"),
    ("survival", "residuals.survreg"),
    ("evd", "profile.evd"),
    ("evd", "confint.evd"),
    ("evd", "anova.evd"),
)
_FITS = ("survreg", "fitdistr", "evd", "boot", "profile.evd")
_OF_THE_STREAM = {"nextRNGStream", "set_seed"}  # These return nothing that could be compared.
_MOST_OF_A_FUNCTION = 15  # From one page. Some call it thousands of times, in a loop.
_USUAL = {function.name: function for function in BY_FUNCTION if function.origin != "report"}
_TOLERANCES = {"survreg": fits.NEWTON, "fitdistr": fits.LAST_BIT}


class NotPortedError(Exception):
    """An argument is of a kind that only R has, such as a fit of ``lm``."""


@cache
def _helpers() -> Any:
    scope = _R["new.env"]()
    _R["sys.source"](str(Path(__file__).with_suffix(".R")), scope)
    return scope


def _ported() -> dict[str, str]:
    """Each function's name in R, with its name here."""
    names = (x.name for x in GENERATORS.values() if x.package != "report")
    return {name.replace("_", "."): name for name in names if name not in _OF_THE_STREAM}


def pages(session: RSession) -> list[tuple[str, str]]:
    """The package and a topic of each page that describes a ported function."""
    found: dict[str, tuple[str, str]] = {}
    for r_name, name in _ported().items():
        for package in _PACKAGES[GENERATORS[name].package]:
            path = session.evaluate("as.character(help(x, (p)))", x=r_name, p=package)
            found |= dict.fromkeys(path.tolist(), (package, r_name))
    return [*found.values(), *_PAGES_OF_METHODS]


def cases_on(package: str, topic: str) -> Iterator[Case]:
    """Each call that the page makes of a ported function, on arguments that Python can hold."""
    recorded = _helpers()["example_calls"](package, topic, ri.StrSexpVector([*_ported()]))
    earlier: list[tuple[Any, Case]] = []
    for name, arguments, value in recorded:
        try:
            case = _case(_ported()[name[0]], arguments, earlier)
        except NotPortedError:
            continue
        earlier.append((value, case))
        if sum(each.function == case.function for _, each in earlier) <= _MOST_OF_A_FUNCTION:
            yield (case.then_with(case.args[0]) if name[0] == "ecdf" else case).at_seed(1)


def _names(value: Any) -> list[str]:
    names = _R["names"](value)
    return [""] * len(value) if names is ri.NULL else [*names]


def _case(name: str, arguments: Any, earlier: list[tuple[Any, Case]]) -> Case:
    function = _USUAL.get(name) or Function(name, GENERATORS[name].package)
    given = [*zip(_names(arguments), arguments, strict=True)]
    values = [(key, _argument(name, value, dict(given), earlier)) for key, value in given]
    case = function(
        *(value for key, value in values if not key),
        **{python_name(key): value for key, value in values if key},
    )
    inner = [each.tolerance for each in case.args if isinstance(each, Case)]
    tolerance = _TOLERANCES.get(name) or (inner[0] if inner else function.tolerance)
    if case.kwargs.get("method") == "L-BFGS-B" or case.kwargs.keys() & {"lower", "upper"}:
        tolerance = optimisers.ON_SCIPY if name in ("optim", "fitdistr") else tolerance
    if name == "summary" and "survreg" in case.function_names():
        case = case.taking(*fits.SUMMARY)
    return case.within(tolerance)


def _argument(name: str, value: Any, others: dict[str, Any], earlier: list[Any]) -> Any:
    classes = [*_R["class"](value)]
    if any(each in _FITS for each in classes):
        made_by = [case for result, case in earlier if _R["identical"](result, value)[0]]
        if not made_by:
            raise NotPortedError
        return made_by[-1]
    if "formula" in classes:
        outside = _helpers()["formula_variables"](value, others.get("data", ri.NULL))
        variables = (Data(x, _value(y)) for x, y in zip(_names(outside), outside, strict=True))
        text = " ".join(_R["deparse"](value))
        return Code(repr(text), text, (*variables,))
    if classes == ["function"]:
        return _Callback(value, others if name == "boot" else None)
    return _value(value)


class _Callback(Native):
    """One of R's functions, as the port calls it. ``of_boot`` are the arguments of `boot`."""

    def __init__(self, function: Any, of_boot: dict[str, Any] | None) -> None:
        self.in_r, self.of_boot = function, of_boot
        formals = _R["formals"](_R["args"](function))
        # `fitdistr` reads a density's signature.
        names = [python_name(name) for name in _names(formals) if name != "..."]
        kind = inspect.Parameter.POSITIONAL_OR_KEYWORD
        parameters = [inspect.Parameter(name, kind, default=None) for name in names]
        self.__signature__ = inspect.Signature(parameters)

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        if self.of_boot is not None and len(args) > 1:
            takes_positions = [*self.of_boot.get("stype", "i")] == [
                "i"
            ] and "sim" not in self.of_boot
            args = (args[0], args[1] + 1 if takes_positions else args[1], *args[2:])
        named = {name.replace("_", "."): to_r(value) for name, value in kwargs.items()}
        if self.of_boot is None:
            found = self.in_r(*map(to_r, args), **named)
        else:  # It may draw, and must do so from the port's stream.
            ri.globalenv[".Random.seed"] = ri.IntSexpVector(get_random_seed().tolist())
            found = self.in_r(*map(to_r, args), **named)
            set_random_seed(np.array(ri.globalenv[".Random.seed"]))
        return _value(found) if "data.frame" in _R["class"](found) else from_r(found)

    def __repr__(self) -> str:
        return " ".join(" ".join(_R["deparse"](self.in_r)).split())[:80]


def _value(value: Any) -> Any:
    """An R value as a script in Python would hold it."""
    classes = [*_R["class"](value)]
    if value is ri.NULL:
        return None
    if "factor" in classes:
        codes = np.nan_to_num(np.array(_R["as.double"](_R["as.integer"](value)))).astype(int) - 1
        levels = [*_R["levels"](value)]
        return pd.Series(pd.Categorical.from_codes(codes, levels, "ordered" in classes))
    if classes == ["list"] or "data.frame" in classes:
        if "" in (names := _names(value)):
            raise NotPortedError
        items = dict(zip(names, map(_value, value), strict=True))
        return items if classes == ["list"] else _frame(items)
    if not {*classes} <= {"numeric", "integer", "logical", "character", "matrix", "array", "ts"}:
        raise NotPortedError
    cells = from_r(value)
    return cells.item() if cells.shape == (1,) else cells


def _frame(columns: dict[str, Any]) -> Any:
    return pd.DataFrame({name: pd.Series(column) for name, column in columns.items()})
