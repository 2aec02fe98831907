"""Python functions that R calls, such as a likelihood."""

import atexit
import inspect
import itertools
import math
from collections.abc import Callable
from functools import cache
from typing import Any

from qmu_r.calling_r.conversion import named_list, to_python, to_r
from qmu_r.calling_r.session import session
from qmu_r.errors import DomainError
from qmu_r.rbase.optimisers.objective import is_of_arithmetic
from qmu_r.rbase.spelling import python_name

_numbers = itertools.count(1)


def parameters_of(function: Callable[..., Any]) -> list[str]:
    """Return the function's parameters in R's spelling, ending in "..." if it takes any others."""
    try:
        given = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):  # Many functions that are written in C have no signature.
        return ["..."]
    is_open = any(each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD) for each in given)
    named = [_in_r(x.name) for x in given if x.kind not in (x.VAR_POSITIONAL, x.VAR_KEYWORD)]
    return [*named, "..."] if is_open else named


def function_for_r(function: Callable[..., Any]) -> Any:
    """Return an R function that calls the Python ``function``."""
    _dispatcher()
    r, number = session(), next(_numbers)
    r.functions[number] = _Callback(function, parameters_of(function))
    parameters = r.ri.StrSexpVector(parameters_of(function))
    return r.ask("python_function", number, parameters, named_list(_defaults_of(function)))


def _defaults_of(function: Callable[..., Any]) -> dict[str, Any]:
    """Return the defaults that are numbers, which stats4's mle takes as its starting values."""
    if parameters_of(function) == ["..."]:
        return {}
    given = inspect.signature(function).parameters.values()
    numbers = (each for each in given if type(each.default) in (int, float))
    return {_in_r(each.name): to_r(each.default, each.name) for each in numbers}


def _in_r(name: str) -> str:
    """Return R's name for a parameter, such as lambda for Python's lambda_."""
    return name[:-1] if python_name(name[:-1]) == name else name


class _Callback:
    """Calls a Python function with the arguments that R gave.

    As in the port's optimisers, a step outside the function's domain gives NaN, as it would in R.
    But an error of Python's own arithmetic at the first call is more likely a mistake, and is
    raised.
    """

    def __init__(self, function: Callable[..., Any], parameters: list[str]) -> None:
        self.function, self.parameters, self.is_first = function, parameters, True

    def __call__(self, given: list[tuple[str, Any]], further: list[tuple[str, Any]]) -> Any:
        # The leading arguments go by position, which suits any kind of parameter but keyword-only.
        is_leading = (
            name == wanted for (name, _), wanted in zip(given, self.parameters, strict=False)
        )
        count = min(len([*itertools.takewhile(bool, is_leading)]), _positional_count(self.function))
        args = [value for _, value in given[:count]] + [x for name, x in further if not name]
        kwargs = {python_name(name): x for name, x in given[count:] + further if name}
        is_first, self.is_first = self.is_first, False
        try:
            return self.function(*args, **kwargs)
        except DomainError:
            return math.nan
        except (ArithmeticError, ValueError) as error:
            if is_first or not is_of_arithmetic(error):
                raise
            return math.nan


def _positional_count(function: Callable[..., Any]) -> int:
    code = getattr(inspect.unwrap(function), "__code__", None)
    return code.co_argcount if code else 1000


def _pairs(listed: Any) -> list[tuple[str, Any]]:
    names = listed.names if listed.names != session().ri.NULL else [""] * len(listed)
    return [(x, to_python(y, is_argument=True)) for x, y in zip(names, listed, strict=True)]


@cache
def _dispatcher() -> Any:
    """Return the one function through which R calls any of Python's. The cache keeps it alive."""
    r = session()
    ri = r.ri

    def call_python(number: Any, given: Any, further: Any, seed: Any) -> Any:
        value, messages = ri.NULL, []
        try:
            r.take_seed(seed)
            result = r.functions[number[0]](_pairs(given), _pairs(further))
            value = to_r(result, "the result of a Python function")
        # R must be told of the error, and the caller in Python gets it afterwards.
        except BaseException as error:
            r.python_error, messages = error, [f"{type(error).__name__} in Python: {error}"]
        return ri.ListSexpVector([value, ri.StrSexpVector(messages), r.seed_for_r()])

    r.bridge["call_python"] = dispatcher = ri.rternalize(call_python)
    # It is freed at exit, since rpy2 could not free it any later without an error.
    atexit.register(_dispatcher.cache_clear)
    return dispatcher
