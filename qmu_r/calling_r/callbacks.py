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
    """Its parameters as R's, which end in "..." if it takes others too."""
    try:
        given = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):  # As for many functions that are written in C.
        return ["..."]
    is_open = any(each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD) for each in given)
    named = [_in_r(x.name) for x in given if x.kind not in (x.VAR_POSITIONAL, x.VAR_KEYWORD)]
    return [*named, "..."] if is_open else named


def function_for_r(function: Callable[..., Any]) -> Any:
    _dispatcher()
    own, number = session(), next(_numbers)
    own.functions[number] = _Callback(function, parameters_of(function))
    parameters = own.ri.StrSexpVector(parameters_of(function))
    return own.ask("python_function", number, parameters, named_list(_defaults_of(function)))


def _defaults_of(function: Callable[..., Any]) -> dict[str, Any]:
    """Those that are numbers, which stats4's mle takes for its start."""
    if parameters_of(function) == ["..."]:
        return {}
    given = inspect.signature(function).parameters.values()
    numbers = (each for each in given if type(each.default) in (int, float))
    return {_in_r(each.name): to_r(each.default, each.name) for each in numbers}


def _in_r(name: str) -> str:
    """R's lambda is Python's lambda_."""
    return name[:-1] if python_name(name[:-1]) == name else name


class _Callback:
    """As in the port's searches, a step out of a function's range gives NaN, as it would in R.

    An error of Python's own arithmetic at the first call is more likely a slip, and is raised.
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
    """The one function by which R calls any of Python's. The cache keeps it alive."""
    own = session()
    ri = own.ri

    def call_python(number: Any, given: Any, further: Any, seed: Any) -> Any:
        value, said = ri.NULL, []
        try:
            own.take_seed(seed)
            result = own.functions[number[0]](_pairs(given), _pairs(further))
            value = to_r(result, "the result of a Python function")
        except BaseException as error:  # R must hear of it, and the caller gets it afterwards.
            own.python_error, said = error, [f"{type(error).__name__} in Python: {error}"]
        return ri.ListSexpVector([value, ri.StrSexpVector(said), own.seed_for_r()])

    own.bridge["call_python"] = dispatcher = ri.rternalize(call_python)
    atexit.register(_dispatcher.cache_clear)  # Later, rpy2 could not free it without an error.
    return dispatcher
