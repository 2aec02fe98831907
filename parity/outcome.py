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
    is_crash: bool  # The error is not one that the port means to raise.


def is_list(value: Any) -> bool:
    return isinstance(value, Mapping) or hasattr(value, "iterrows")  # A data frame is one in R.


def plain(value: Any) -> Any:
    """Nested dicts and lists of numbers. As in R, a scalar is a vector of length 1."""
    if value is None:
        return None
    if is_list(value):
        return {key.replace(".", "_"): plain(item) for key, item in value.items()}
    return np.atleast_1d(value).tolist()


def compared_part(case: Case, value: Any) -> Any:
    """The part of a function's result that the case compares."""
    fields = case.fields or case.function.fields
    if fields and case.view is None and is_list(value):
        parts = {name.replace(".", "_"): part for name, part in value.items()}
        return {name: plain(parts.get(name)) for name in fields}
    value = plain(value)
    return value[:: case.stride] if case.stride > 1 else value
