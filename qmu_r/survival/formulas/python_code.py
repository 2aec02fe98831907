"""The Python in a formula: the caller's functions, numpy's, and formulaic's transforms."""

from __future__ import annotations

import ast
import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from qmu_r.survival.formulas.vectors import (
    MISSING_CODE,
    Columns,
    Logical,
    TextVector,
    as_numbers,
    columns_of,
    from_python,
    is_missing,
    is_vector,
    length,
    to_python,
)

_ABOUT_MISSING = re.compile(r"\b(isnan|isfinite|isna|isnull|notna|notnull|fillna|nan_to_num)\(")


def formulaic_names() -> dict[str, Any]:
    """Return formulaic's transforms and contrasts. Its ``scale`` and ``poly`` agree with R's."""
    from formulaic.transforms import TRANSFORMS

    return TRANSFORMS | {"exp10": lambda x: 10.0**x}  # formulaic's exp10 gives x**10.


def is_stateful_transform(function: Any) -> bool:
    """Return whether it is a formulaic transform that reuses on new rows what the fit taught it."""
    return getattr(function, "__is_stateful_transform__", False)


def is_from_a_library(function: Any) -> bool:
    """Return whether a function came by an import such as ``from numpy import log``.

    Such a function does not hide the R function of the same name, whereas the caller's own does.
    """
    package = (getattr(function, "__module__", None) or "numpy").partition(".")[0]
    return package in ("numpy", "math", "statistics", "qmu_r")


def own_copy(value: Any) -> Any:
    """Return a copy that Python code may change, with an index that pairs rows by position."""
    if isinstance(value, pd.Series | pd.DataFrame):
        return value.reset_index(drop=True)
    return value.copy() if isinstance(value, np.ndarray) else value


def call(function: Any, args: list[Any], kwargs: dict[str, Any]) -> Any:
    """Call a Python function. A numpy ufunc gets its numbers as floats."""
    if isinstance(function, np.ufunc):
        if len(args) > function.nin:  # numpy would write its result into the next one.
            raise ValueError(f"numpy's {function.__name__} takes only {function.nin} arguments")
        args = [_as_doubles(each) for each in args]
    return function(*args, **kwargs)


def _as_doubles(value: Any) -> Any:
    """Convert numbers to floats, as integers may overflow and pandas' NA has no truth value."""
    vector = from_python(value)
    return to_python(vector) if type(vector) is np.ndarray else value


def callable_from_python(function: Callable[..., Any]) -> Callable[..., Any]:
    """Wrap one of R's functions, so that a Python expression can call it."""

    def wrapped(*args: Any, **kwargs: Any) -> Any:
        named = {name: from_python(value) for name, value in kwargs.items()}
        return to_python(function(*map(from_python, args), **named))

    return wrapped


def transformed(
    transform: Any, vector: Any, args: list[Any], kwargs: dict[str, Any], state: dict[str, Any]
) -> Any:
    """Apply a formulaic transform to the values that are present. Missing rows stay missing."""
    values = as_numbers(vector)
    is_present = ~np.isnan(values)
    # A transform needs a value, even if all of the new rows lack theirs.
    present = values[is_present] if is_present.any() else values[:1]
    found = transform(present, *args, **kwargs, _state=state)
    if isinstance(found, dict):
        suffixes, found = [*map(str, found)], np.column_stack([*found.values()])
    else:
        found = np.asarray(found, dtype=float).reshape(present.size, -1)
        suffixes = [str(at + 1) for at in range(found.shape[1])]
    matrix = np.full((values.size, len(suffixes)), np.nan)
    matrix[is_present] = found[: is_present.sum()]
    return columns_of(matrix, suffixes)


def has_ambiguous_position(tree: ast.AST) -> bool:
    """Return whether it has a subscript such as ``x[2]``, which R would count from 1."""
    subscripts = (node.slice for node in ast.walk(tree) if isinstance(node, ast.Subscript))
    return any(re.fullmatch(r"-?[1-9]\d*(:\d+)?", ast.unparse(each)) for each in subscripts)


def handles_missing_values(text: str) -> bool:
    """Return whether the code handles missing values itself, as with ``isna`` or ``fillna``."""
    return bool(_ABOUT_MISSING.search(text))


def missing_rows(inputs: list[Any], result: Any) -> Any:
    """Return, for each row of the ``result``, whether one of the ``inputs`` is missing there."""
    rows = length(result) if is_vector(result) else 0
    beside = [is_missing(each) for each in inputs if is_vector(each) and length(each) == rows]
    return np.any([np.zeros(rows, bool), *beside], axis=0)


def with_missing_rows(vector: Any, rows: Any) -> Any:
    """Return the vector with the given ``rows`` set to missing."""
    if not rows.any():
        return vector
    if isinstance(vector, TextVector):
        return replace(vector, codes=np.where(rows, MISSING_CODE, vector.codes))
    if isinstance(vector, Logical | Columns):
        return replace(vector, values=np.where(rows, np.nan, vector.values.T).T)
    return np.where(rows, np.nan, vector)
