"""Lets the port's generic functions accept the results of R's own packages too."""

from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, TypeVar

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def generic(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """If the first argument is a result from `r_package`, call R's function of this name."""

    @wraps(function)
    def dispatched(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Result:
        if args and hasattr(type(args[0]), "_call_generic"):
            held: Any = args[0]
            return held._call_generic(function.__name__, *args[1:], **kwargs)
        return function(*args, **kwargs)

    return dispatched
