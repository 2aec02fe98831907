"""R's names and Python's: dots become underscores, and a keyword gains one."""

import inspect
import keyword
import math
import re
from collections.abc import Callable
from decimal import Decimal
from functools import wraps
from typing import ParamSpec, TypeVar

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")

# From R's help page ?Reserved.
_RESERVED_IN_R = frozenset(
    {"if", "else", "repeat", "while", "function", "for", "in", "next", "break"}
    | {"TRUE", "FALSE", "NULL", "Inf", "NaN", "NA"}
)


class SpellingError(TypeError, ValueError):
    """An argument was given under R's name. That is both an unknown keyword and a bad value."""


def python_name(r_name: str) -> str:
    """Python's spelling of a name in R.

    Examples
    --------
    >>> python_name("conf.level"), python_name("lambda")
    ('conf_level', 'lambda_')
    """
    return f"{r_name}_" if keyword.iskeyword(r_name) else r_name.replace(".", "_")


def make_name(text: str) -> str:
    """The name that R's ``make.names``, and so its ``read.csv``, makes of a column's heading.

    Examples
    --------
    >>> make_name("Peak flow (m3/s)"), make_name("2001"), make_name("in")
    ('Peak.flow..m3.s.', 'X2001', 'in.')
    """
    prefix = "" if re.match(r"[^\W\d_]|\.(?!\d)", text) else "X"
    suffix = "." if text in _RESERVED_IN_R else ""
    return prefix + re.sub(r"[^\w.]", ".", text) + suffix


def number_as_text(number: float) -> str:
    """A number as R's ``as.character`` writes it: to 15 digits, in the shorter of two notations.

    Examples
    --------
    >>> number_as_text(0.1 + 0.2), number_as_text(120000.0), number_as_text(100000.0)
    ('0.3', '120000', '1e+05')
    """
    if not math.isfinite(number):
        return "NaN" if math.isnan(number) else "Inf" if number > 0 else "-Inf"
    digits, exponent = f"{number + 0.0:.14e}".split("e")
    scientific = f"{digits.rstrip('0').rstrip('.')}e{exponent}"
    fixed = f"{Decimal(scientific):f}"
    return fixed if len(fixed) <= len(scientific) else scientific


def explains_r_spellings(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Make ``function`` raise an error with Python's spelling if it is given R's."""
    names = set(inspect.signature(function).parameters)

    @wraps(function)
    def checked(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Result:
        try:
            return function(*args, **kwargs)
        # A function that takes any keyword raises ValueError instead of TypeError.
        except (TypeError, ValueError):
            for name in kwargs:
                if name not in names and python_name(name) in names:
                    raise SpellingError(
                        f"{function.__qualname__} spells R's {name} as {python_name(name)}"
                    ) from None
            raise

    return checked
