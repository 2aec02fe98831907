"""Represents R's data (vectors, lists and NULL), and converts Python's values to the same forms."""

import dataclasses
import datetime
import enum
import numbers
import sys
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal
from pathlib import PurePath
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qmu_r.checks import Floats
from qmu_r.migration import models
from qmu_r.rbase.named import NamedMatrix, NamedVector
from qmu_r.rbase.rlist import RList
from qmu_r.rbase.spelling import number_as_text, python_name

Names = list[str] | None
Parents = tuple[int, ...]  # The ids of the values that hold this one.

_SCALARS = (
    numbers.Number,
    np.bool_,
    str,
    datetime.date,
    datetime.timedelta,
    np.datetime64,
    type(None),
)


@dataclass(frozen=True, eq=False)
class Vector:
    """An atomic vector or array. ``kind`` is its type or class in R.

    "character" and "factor" hold strings and None. "logical", "integer", "double", "Date" (in
    days) and "POSIXct" (in seconds) hold floats, with NaN for NA. There is also "complex".
    ``names`` label the last axis: a vector's elements, or a matrix's columns. ``rows`` label a
    matrix's rows.
    """

    cells: NDArray[Any]
    kind: str
    names: Names = None
    levels: Names = None
    is_ordered: bool = False
    rows: Names = None

    @property
    def is_text(self) -> bool:
        return self.cells.dtype == object


@dataclass(frozen=True, eq=False)
class Items:
    """A list or a data frame.

    ``is_result`` marks a fitted model or a result of the port. Its counterpart in the other
    language may have fewer fields, or more.
    """

    values: list["Value"] = field(default_factory=list)
    names: Names = None
    is_result: bool = False
    rows: list[str] | int | None = None  # A data frame's row names, or their number.


@dataclass(frozen=True)
class Opaque:
    """A value that is not data, such as a function."""

    description: str


Value = Vector | Items | Opaque | None


def from_python(value: Any, within: Parents = ()) -> Value:
    """Return what R would hold for ``value``."""
    if isinstance(value, enum.Enum | PurePath):
        value = value.name if isinstance(value, enum.Enum) else str(value)
    if value is None or isinstance(value, Vector | Items):
        return value
    if hasattr(type(value), "_as_compared") and value._original() is not None:  # It is held in R.
        return value._as_compared()
    if id(value) in within:
        return Opaque("a value that holds itself")
    within = (*within, id(value))
    labelled = _from_labelled(value, within)
    return _from_unlabelled(value, within) if labelled is None else labelled


def _from_labelled(value: Any, within: Parents) -> Vector | Items | Opaque | None:
    """Convert an object of pandas, or a named vector or matrix. Return None for anything else."""
    pandas = sys.modules.get("pandas")
    if pandas and isinstance(value, pandas.DataFrame):
        columns: list[Value] = [_from_pandas(column, within) for _, column in value.items()]
        return Items(columns, [*map(str, value.columns)], rows=_labels(value.index) or len(value))
    if pandas and isinstance(
        value, pandas.Series | pandas.Index | pandas.api.extensions.ExtensionArray
    ):
        series = pandas.Series(value)
        found = _from_pandas(series, within)
        return found if isinstance(found, Opaque) else replace(found, names=_labels(series.index))
    if isinstance(value, NamedMatrix):
        names, rows = list(value.columns) or None, list(value.rows) or None
        return Vector(np.asarray(value), "double", names, rows=rows)
    if isinstance(value, NamedVector):
        return Vector(np.asarray(value), "double", list(value.names) or None)
    return None


def _from_unlabelled(value: Any, within: Parents) -> Vector | Items | Opaque:
    """Convert a scalar, an array, a fit, an object with fields or a sequence."""
    if _is_scalar(value):
        return _from_objects([value], (1,), within)
    if isinstance(value, np.ndarray | range):
        return _from_array(np.atleast_1d(value), within)
    if (model := models.as_in_r(value)) is not None:
        return as_result(model)
    if (fields := _fields(value)) is not None:
        dotted = {python_name(name): name for name in getattr(type(value), "R_NAMES", ())}
        names = [dotted.get(name, str(name)) for name in fields]
        values = [from_python(item, within) for item in fields.values()]
        return Items(values, names, is_result=isinstance(value, RList))
    if isinstance(value, list | tuple):
        if value and {*map(type, value)} in ({float}, {np.float64}):  # Much quicker when long.
            return Vector(np.array(value), "double")
        return _from_objects(list(value), (len(value),), within)
    return Opaque("a function" if callable(value) else f"an object of type {type(value).__name__}")


def as_result(fields: Mapping[str, Any]) -> Items:
    """Return another library's result as a list, from the fields that `models` gives it."""
    return Items([*map(from_python, fields.values())], [*fields], is_result=True)


def _fields(value: Any) -> Mapping[Any, Any] | None:
    """Return the items of a mapping, or the public fields of a record or a script's own object."""
    if isinstance(value, Mapping):
        return value
    if dataclasses.is_dataclass(value) and not callable(value):
        names = [each.name for each in dataclasses.fields(value)]
    elif isinstance(value, tuple) and hasattr(value, "_fields"):
        names = list(value._fields)
    elif type(value).__module__ in ("__main__", "types") and not callable(value):
        names = list(getattr(value, "__dict__", ()))
    else:
        return None
    return {name: getattr(value, name) for name in names if not name.startswith("_")}


def _is_missing(value: Any) -> bool:
    pandas = sys.modules.get("pandas")
    if pandas and (value is pandas.NA or value is pandas.NaT):
        return True
    return value is None or value is np.ma.masked or (isinstance(value, float) and value != value)


def _is_scalar(value: Any) -> bool:
    return isinstance(value, _SCALARS) or _is_missing(value)


def _from_array(array: NDArray[Any], within: Parents) -> Vector | Items | Opaque:
    kind = array.dtype.kind
    if array.dtype.names:
        columns: list[Value] = [
            _from_array(array[name].ravel(), within) for name in array.dtype.names
        ]
        return Items(columns, list(array.dtype.names), rows=array.size)
    if kind in "mM":
        is_days = np.datetime_data(array.dtype)[0] in "YMWD" and kind == "M"
        since = array - np.datetime64(0, "D") if kind == "M" else array
        cells = since / np.timedelta64(1, "D" if is_days else "s")
        return Vector(cells, "Date" if is_days else "POSIXct" if kind == "M" else "double")
    if kind in "biufc":
        cells = np.asarray(np.ma.filled(array.astype(complex if kind == "c" else float), np.nan))
        kinds = {"b": "logical", "f": "double", "c": "complex"}
        return Vector(cells, kinds.get(kind, "integer"))
    return _from_objects(array.ravel().tolist(), array.shape, within)


def _from_objects(
    items: list[Any], shape: tuple[int, ...], within: Parents
) -> Vector | Items | Opaque:
    """Return a vector if the items are scalars of one sort, and otherwise a list."""
    if all(map(_is_scalar, items)):
        missing = np.array([*map(_is_missing, items)], dtype=bool)
        present = [item for item, is_missing in zip(items, missing, strict=True) if not is_missing]
        if isinstance(found := _from_scalars(present, within), Opaque):
            return found
        if found is not None:
            cells = np.full(missing.size, None if found.is_text else np.nan, found.cells.dtype)
            cells[~missing] = found.cells
            return Vector(cells.reshape(shape), found.kind)
    return Items([from_python(item, within) for item in items])


def _from_scalars(items: list[Any], within: Parents) -> Any:
    def are(kinds: Any) -> bool:
        return all(issubclass(kind, kinds) for kind in {*map(type, items)})

    if items and are(datetime.timedelta | np.timedelta64):
        return _from_array(np.array(items, dtype="timedelta64[us]"), within)
    if are(numbers.Number | np.bool_):
        array = np.array([float(x) if isinstance(x, Decimal) else x for x in items])
        if array.dtype != object:
            return _from_array(array, within)
        if max(map(abs, items)) > sys.float_info.max:
            return Opaque("a number too large for R")
        return Vector(array.astype(float), "integer" if are(numbers.Integral) else "double")
    if are(str):
        return Vector(np.array([*map(str, items)], dtype=object), "character")
    if are(datetime.datetime):  # A time without a zone is taken for UTC.
        zoned = (x if x.tzinfo else x.replace(tzinfo=datetime.UTC) for x in items)
        return Vector(np.array([x.timestamp() for x in zoned]), "POSIXct")
    if are(datetime.date | np.datetime64):
        return _from_array(np.array([*map(np.datetime64, items)]), within)
    return None


def _from_pandas(series: Any, within: Parents) -> Vector | Items | Opaque:
    if series.dtype == "category":
        levels = [
            number_as_text(x) if isinstance(x, float) else str(x) for x in series.cat.categories
        ]
        cells = np.array([*levels, None], dtype=object)[series.cat.codes]
        return Vector(cells, "factor", levels=levels, is_ordered=series.cat.ordered)
    is_numpy = isinstance(series.dtype, np.dtype)
    return _from_array(series.to_numpy(dtype=None if is_numpy else object), within)


def _labels(index: Any) -> Names:
    """Return a pandas index as R's names, or None if it just counts from 0."""
    if index.dtype.kind in "iu" and np.array_equal(index, np.arange(len(index))):
        return None
    return [*map(str, index)]


def vectors_in(value: Value) -> Iterator[Vector]:
    """A vector itself, or those in a list at any depth."""
    if isinstance(value, Vector):
        yield value
    elif isinstance(value, Items):
        for part in value.values:
            yield from vectors_in(part)


def numbers_in(value: Value) -> Floats:
    """All the real numbers in a value, flat."""
    cells = (each.cells.ravel() for each in vectors_in(value) if each.cells.dtype == float)
    return np.concatenate([[], *cells])


def describe(value: Value) -> str:
    """A few words on what ``value`` is."""
    if isinstance(value, Vector):
        if value.cells.ndim > 1:
            return f"a {' x '.join(map(str, value.cells.shape))} array"
        noun = "string" if value.is_text else "number"
        return f"1 {noun}" if value.cells.size == 1 else f"{value.cells.size} {noun}s"
    if isinstance(value, Items):
        is_list = value.rows is None
        return f"a list of {len(value.values)}" if is_list else f"{len(value.values)} columns"
    return "NULL" if value is None else value.description
