"""The user's function, as a search sees it."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from typing import Any

from qmu_r import checks
from qmu_r.errors import DomainError
from qmu_r.rbase.optimisers.problem import Vector

# The messages of the module math for an argument out of range, before Python 3.14 and from it on.
_OUT_OF_DOMAIN = re.compile(r"math domain error|expected a (\w+ input|number in range|\w+ \w+ or)")


def one_number(value: Any, function: str) -> float:
    """Return the result of the user's ``function`` as a float. It may be a vector of one."""
    if isinstance(value, float):
        return float(value)
    try:
        return float(checks.array(function, value).item())
    except ValueError:
        raise checks.bad(f"the result of {function}", value, "one number") from None


def is_of_arithmetic(error: Exception) -> bool:
    """Whether R's arithmetic would have given NaN or an infinity in place of this error."""
    return isinstance(error, ArithmeticError) or bool(_OUT_OF_DOMAIN.match(str(error)))


class UserObjective:
    """Calls ``function`` at a point, and gives NaN where R's would give NaN or an infinity.

    A distribution's `DomainError` is R's NaN. So are the errors of Python's own arithmetic, such as
    the overflow of ``math.exp``, except at one of the ``starts``. There they are more likely a bug
    in the function, and reach the caller as they are.
    """

    def __init__(self, name: str, function: Callable[[Vector], Any], starts: int = 1) -> None:
        self.name, self.function, self.starts_left = name, function, starts
        self.arithmetic_error: Exception | None = None

    def __call__(self, point: Vector) -> float:
        self.starts_left -= 1
        try:
            value = self.function(point)
        except DomainError:
            return math.nan
        except (ArithmeticError, ValueError) as error:
            if self.starts_left >= 0 or not is_of_arithmetic(error):
                raise
            self.arithmetic_error = error
            return math.nan
        return float(value) if isinstance(value, float) else one_number(value, self.name)


def objective_of(
    name: str,
    function: Any,
    as_array: Callable[[Vector], Any],
    args: Any,
    kwargs: Any,
    starts: int = 1,
) -> UserObjective:
    """Return an objective that calls ``function(as_array(point), *args, **kwargs)``."""
    if not callable(function):
        raise checks.bad(name, function, "a function")
    return UserObjective(name, lambda point: function(as_array(point), *args, **kwargs), starts)
