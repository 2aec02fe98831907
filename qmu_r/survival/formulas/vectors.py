"""R's vectors, as a formula computes with them, and their conversion from and to Python.

Numbers are a float array, in which NaN is missing. A value that is not a vector, such as a data
frame or a column of dates, stays a Python object.
"""

from __future__ import annotations

import numbers
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from qmu_r import checks
from qmu_r.checks import Floats, Ints
from qmu_r.rbase.collation import in_english_order
from qmu_r.rbase.spelling import number_as_text
from qmu_r.survival.surv import SurvivalTimes

MISSING_CODE = -1
_VECTOR_TYPES: Any = (
    *(pd.Series, pd.Index, pd.api.extensions.ExtensionArray, np.ndarray, np.generic),
    *(list, tuple, range, str, numbers.Real),
)


@dataclass(frozen=True, eq=False)
class Logical:
    """A logical vector, held as 1 for TRUE, 0 for FALSE and NaN for NA."""

    values: Floats


@dataclass(frozen=True, eq=False)
class TextVector:
    """Text, or a factor. Each code is a position among the ``levels``, or `MISSING_CODE`.

    A factor keeps a level that no row has, and text does not. ``contrasts`` are formulaic's.
    """

    codes: Ints
    levels: tuple[str, ...]
    is_factor: bool = False
    is_ordered: bool = False
    contrasts: Any = None

    def text(self) -> Any:
        """Return each row's label, or None where it is missing."""
        return np.array([*self.levels, None], dtype=object)[self.codes]

    def codes_among(self, levels: tuple[str, ...]) -> Ints:
        """Return the codes for other ``levels``. A label that is not among them is missing."""
        places = {level: at for at, level in enumerate(levels)}
        moved = [places.get(level, MISSING_CODE) for level in self.levels]
        return np.array([*moved, MISSING_CODE])[self.codes]

    def used_levels(self) -> tuple[str, ...]:
        return tuple(self.levels[code] for code in np.unique(self.codes) if code != MISSING_CODE)


@dataclass(frozen=True, eq=False)
class Columns:
    """A matrix, such as that of ``poly``. Each of its ``suffixes`` ends a coefficient's name."""

    values: Floats
    suffixes: tuple[str, ...]


Vector = Floats | Logical | TextVector | Columns


def is_vector(value: Any) -> bool:
    is_numbers = type(value) is np.ndarray and value.dtype == float
    return is_numbers or isinstance(value, Logical | TextVector | Columns)


def length(vector: Vector) -> int:
    if isinstance(vector, TextVector):
        return vector.codes.size
    return len(vector if isinstance(vector, np.ndarray) else vector.values)


def is_missing(vector: Vector) -> Any:
    if isinstance(vector, TextVector):
        return vector.codes == MISSING_CODE
    if isinstance(vector, Columns):
        return np.isnan(vector.values).any(axis=1)
    return np.isnan(as_numbers(vector))


def as_numbers(value: Any) -> Floats:
    """Return a vector as numbers. As in R, a logical is 0 or 1, and text is an error."""
    if isinstance(value, Logical):
        return value.values
    if isinstance(value, TextVector):
        kind = "a factor" if value.is_factor else "text"
        raise ValueError(f"it needs numbers, and got {kind} with the labels {value.levels[:5]}")
    if isinstance(value, Columns):
        raise ValueError("arithmetic on a matrix is not supported")
    if not is_vector(value):
        raise ValueError(f"it needs numbers, and got a {type(value).__name__}")
    return value


def as_labels(value: Any) -> TextVector:
    """Convert as R's ``as.character`` does, with the levels in the order of R's ``factor``."""
    if isinstance(value, TextVector):
        return value
    codes, distinct = pd.factorize(as_numbers(value), sort=True)
    if isinstance(value, Logical):
        return TextVector(codes, tuple(_label(bool(each)) for each in distinct))
    return _merged(codes, [*map(number_as_text, distinct)])


def text_of(cells: Any) -> TextVector:
    """Make a text vector from its cells. A missing cell is None or NaN."""
    codes, distinct = pd.factorize(cells)
    unsorted = _merged(codes, [*map(_label, distinct)])
    levels = tuple(in_english_order(unsorted.levels))
    return TextVector(unsorted.codes_among(levels), levels)


def _merged(codes: Ints, labels: list[str]) -> TextVector:
    """Make a vector in which values that print alike, such as 0.1 + 0.2 and 0.3, are one level."""
    levels = tuple(dict.fromkeys(labels))
    return TextVector(TextVector(codes, tuple(labels)).codes_among(levels), levels)


def _label(cell: Any) -> str:
    if isinstance(cell, bool | np.bool_):
        return "TRUE" if cell else "FALSE"
    return number_as_text(float(cell)) if isinstance(cell, numbers.Real) else str(cell)


def from_python(value: Any) -> Any:
    """Convert a column, an array, a list or one value to a vector. Any index is ignored."""
    if isinstance(value, SurvivalTimes) or not isinstance(value, _VECTOR_TYPES):
        return value
    if type(value) in (list, tuple) and not all(map(pd.api.types.is_scalar, value)):
        return value
    if np.ndim(value) == 2:
        matrix = checks.array("a matrix", value)
        return columns_of(matrix, [str(at + 1) for at in range(matrix.shape[1])])
    column = pd.Series(np.ravel(value) if not np.ndim(value) else value, copy=False)
    if column.dtype == "category":
        levels = _merged(column.cat.codes.to_numpy(np.int64), [*map(_label, column.cat.categories)])
        return TextVector(levels.codes, levels.levels, True, bool(column.cat.ordered))
    kind = pd.api.types.infer_dtype(column)
    if kind in ("string", "mixed-integer") or (kind == "mixed" and _has_text(column)):
        return text_of(column)
    if kind in ("boolean", "empty") or column.dtype.kind == "b":
        return Logical(column.to_numpy(float, na_value=np.nan))
    if kind in ("floating", "integer", "mixed-integer-float", "integer-na", "decimal"):
        is_plain = isinstance(column.dtype, np.dtype)
        cells = column.to_numpy() if is_plain else column.to_numpy(float, na_value=np.nan)
        return checks.array("a column", cells)
    return column.reset_index(drop=True) if np.ndim(value) else value


def _has_text(column: Any) -> bool:
    return any(isinstance(cell, str) for cell in column)


def columns_of(matrix: Floats, suffixes: list[str]) -> Floats | Columns:
    """Wrap a matrix. As in R, a single column becomes a vector, whose name has no suffix."""
    return matrix[:, 0].copy() if matrix.shape[1] == 1 else Columns(matrix, tuple(suffixes))


def to_python(value: Any) -> Any:
    """Convert a vector to a new Series, or to a plain value if its length is 1."""
    if not is_vector(value):
        return value
    if isinstance(value, Columns):
        return value.values.copy()
    if isinstance(value, TextVector):
        column = pd.Series(pd.Categorical.from_codes(value.codes, value.levels, value.is_ordered))
        column = column if value.is_factor else column.astype(object)
    elif isinstance(value, Logical):
        column = pd.Series(value.values == 1)
    else:
        column = pd.Series(value, copy=True)
    return column.tolist()[0] if column.size == 1 else column
