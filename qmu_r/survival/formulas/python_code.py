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
    Labels,
    Logical,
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
    """Its transforms and contrasts. Those named ``scale`` and ``poly`` compute as R's do."""
    from formulaic.transforms import TRANSFORMS

    return TRANSFORMS | {"exp10": lambda x: 10.0**x}  # Its own gives the tenth power of x.


def is_formulaics(function: Any) -> bool:
    """Whether it is a transform that learns from the fit's data, and repeats that for new rows."""
    return getattr(function, "__is_stateful_transform__", False)


def is_from_a_library(function: Any) -> bool:
    """Whether it came by an import such as ``from numpy import log``, which does not hide R's."""
    package = (getattr(function, "__module__", None) or "numpy").partition(".")[0]
    return package in ("numpy", "math", "statistics", "qmu_r")


def own_copy(value: Any) -> Any:
    """A value that Python code may change freely, and whose rows pair by position."""
    if isinstance(value, pd.Series | pd.DataFrame):
        return value.reset_index(drop=True)
    return value.copy() if isinstance(value, np.ndarray) else value


def call(function: Any, args: list[Any], kwargs: dict[str, Any]) -> Any:
    if isinstance(function, np.ufunc):
        if len(args) > function.nin:  # numpy would write its result into the next one.
            raise ValueError(f"numpy's {function.__name__} takes only {function.nin} arguments")
        args = [_as_doubles(each) for each in args]
    return function(*args, **kwargs)


def _as_doubles(value: Any) -> Any:
    """Integers would overflow, and pandas' NA has no truth."""
    vector = from_python(value)
    return to_python(vector) if type(vector) is np.ndarray else value


def callable_from_python(function: Callable[..., Any]) -> Callable[..., Any]:
    """One of R's functions, for a call inside an expression that is Python's."""

    def wrapped(*args: Any, **kwargs: Any) -> Any:
        named = {name: from_python(value) for name, value in kwargs.items()}
        return to_python(function(*map(from_python, args), **named))

    return wrapped


def transformed(
    transform: Any, vector: Any, args: list[Any], kwargs: dict[str, Any], state: dict[str, Any]
) -> Any:
    """One of formulaic's transforms, of the values that are not missing."""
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
    """Whether it has a subscript such as ``x[2]``, which R has too, and counts from 1."""
    subscripts = (node.slice for node in ast.walk(tree) if isinstance(node, ast.Subscript))
    return any(re.fullmatch(r"-?[1-9]\d*(:\d+)?", ast.unparse(each)) for each in subscripts)


def asks_what_is_missing(text: str) -> bool:
    return bool(_ABOUT_MISSING.search(text))


def gaps(inputs: list[Any], result: Any) -> Any:
    """For each row of the ``result``, whether one of the ``inputs`` is missing there."""
    rows = length(result) if is_vector(result) else 0
    beside = [is_missing(each) for each in inputs if is_vector(each) and length(each) == rows]
    return np.any([np.zeros(rows, bool), *beside], axis=0)


def without_rows(vector: Any, rows: Any) -> Any:
    """The vector, with those rows missing."""
    if not rows.any():
        return vector
    if isinstance(vector, Labels):
        return replace(vector, codes=np.where(rows, MISSING_CODE, vector.codes))
    if isinstance(vector, Logical | Columns):
        return replace(vector, values=np.where(rows, np.nan, vector.values.T).T)
    return np.where(rows, np.nan, vector)
