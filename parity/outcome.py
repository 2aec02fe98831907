"""What a case gave, in a form that R, Python and a snapshot share."""

import re
from collections.abc import Mapping
from typing import Any, TypedDict

import numpy as np

from parity.case import Case

# R's words for a call that never reached the code under test.
NEVER_EXPECTED = re.compile(
    "could not find function|of mode 'function' was not found|unused argument|no package called"
)


class Outcome(TypedDict, total=False):
    value: Any
    next_uniform: float
    error: str
    warnings: list[str]


def plain(value: Any) -> Any:
    """Nested dicts and lists of numbers. As in R, a scalar is a vector of length 1."""
    if value is None:
        return None
    if isinstance(value, Mapping):
        return {key.replace(".", "_"): plain(item) for key, item in value.items()}
    return np.atleast_1d(value).tolist()


def compared_part(case: Case, value: Any) -> Any:
    """The part of a function's result that the case compares."""
    value = plain(value)
    if case.function.fields and isinstance(value, dict):
        return {name: value.get(name) for name in case.function.fields}
    return value[:: case.stride] if case.stride > 1 else value
