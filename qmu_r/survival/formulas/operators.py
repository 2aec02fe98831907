"""R's operators, as its help pages ?Arithmetic, ?Comparison, ?Logic and ?match define them."""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from qmu_r.checks import Floats
from qmu_r.survival.formulas.vectors import (
    MISSING_CODE,
    Logical,
    TextVector,
    as_labels,
    as_numbers,
    is_missing,
    is_vector,
    length,
    text_of,
    to_python,
)

_ARITHMETIC: dict[str, Callable[..., Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": operator.pow,
    "%%": operator.mod,
    "%/%": operator.floordiv,
}
_COMPARISONS: dict[str, Callable[..., Any]] = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


def common_length(*vectors: Any) -> int:
    """Return the vectors' common length. A vector of length 1 goes with any other.

    Other unequal lengths are an error. R would recycle the shorter, which hides a wrong column.
    """
    lengths = {length(vector) for vector in vectors}
    if len(lengths - {1}) > 1:
        raise ValueError(f"its vectors differ in length: {sorted(lengths)}")
    return max(lengths - {1}, default=1)


def unary(symbol: str, operand: Any) -> Any:
    values = as_numbers(operand)
    if symbol == "!":
        return Logical(1 - _truth(values))
    return -values if symbol == "-" else values


def binary(symbol: str, left: Any, right: Any) -> Any:
    """Apply a binary operator. An operand such as a column of dates may give a Python object."""
    python = _ARITHMETIC.get(symbol) or _COMPARISONS.get(symbol)
    if not (is_vector(left) and is_vector(right)):
        if python is None:
            raise ValueError(f"{symbol} needs numbers, logicals or text")
        return python(to_python(left), to_python(right))
    if symbol in _OF_ANY_LENGTHS:
        return _OF_ANY_LENGTHS[symbol](left, right)
    common_length(left, right)
    if symbol in _ARITHMETIC:
        return _ARITHMETIC[symbol](as_numbers(left), as_numbers(right))
    if symbol in _COMPARISONS:
        return _compare(symbol, left, right)
    return _and_or(symbol, _truth(as_numbers(left)), _truth(as_numbers(right)))


def _truth(values: Floats) -> Floats:
    """Return 0 for a zero, NaN for a missing value, and 1 for any other number."""
    return np.abs(np.sign(values))


def _and_or(symbol: str, left: Floats, right: Floats) -> Logical:
    """Apply ``&`` or ``|``. As in R, ``FALSE & NA`` is FALSE, and ``TRUE | NA`` is TRUE."""
    decisive = 0.0 if symbol == "&" else 1.0
    otherwise = np.where(np.isnan(left + right), np.nan, 1 - decisive)
    return Logical(np.where((left == decisive) | (right == decisive), decisive, otherwise))


def _compare(symbol: str, left: Any, right: Any) -> Logical:
    unknown = is_missing(left) | is_missing(right)
    if isinstance(left, TextVector) or isinstance(right, TextVector):
        left, right = _ranks(as_labels(left), as_labels(right), symbol not in ("==", "!="))
    return Logical(np.where(unknown, np.nan, _COMPARISONS[symbol](*map(as_numbers, (left, right)))))


def _ranks(left: TextVector, right: TextVector, needs_order: bool) -> tuple[Floats, Floats]:
    """Rank each label among the labels of both sides. A number is compared with text as text."""
    levels = text_of(np.array([*left.levels, *right.levels], dtype=object)).levels
    if needs_order and (factors := [side for side in (left, right) if side.is_factor]):
        if not all(side.is_ordered and {*side.levels} == {*levels} for side in factors):
            raise ValueError("a factor has no order, unless it is ordered and has both labels")
        levels = factors[0].levels
    return left.codes_among(levels).astype(float), right.codes_among(levels).astype(float)


def _is_among(values: Any, table: Any) -> Logical:
    """R's ``%in%``. It is never NA: a missing value matches only a missing value in ``table``."""
    if isinstance(values, TextVector) or isinstance(table, TextVector):
        found = as_labels(values).codes_among(as_labels(table).used_levels()) != MISSING_CODE
    else:
        found = np.isin(as_numbers(values), as_numbers(table))
    return Logical(np.where(is_missing(values), is_missing(table).any(), found).astype(float))


def _sequence(first: Any, last: Any) -> Floats:
    """R's ``first:last``."""
    if not all(isinstance(end, np.ndarray) and end.size == 1 for end in (first, last)):
        raise ValueError("inside a call, the colon is supported only between two single numbers")
    span = last.item() - first.item()
    return first.item() + np.sign(span) * np.arange(np.floor(abs(span) + 1e-10) + 1)


_OF_ANY_LENGTHS: dict[str, Callable[[Any, Any], Any]] = {"%in%": _is_among, ":": _sequence}
