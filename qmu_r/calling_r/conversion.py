"""Python's values as R's and back, by the port's conventions.

Data cross in R's own format of serialisation, which `migration` reads and writes for files too.
"""

import sys
import weakref
from collections.abc import Mapping
from typing import Any

import numpy as np

from qmu_r.calling_r.objects import HeldInR, RArray, RNumber, RObject
from qmu_r.calling_r.session import session
from qmu_r.migration import rds
from qmu_r.migration.r_objects import read_objects
from qmu_r.migration.values import Items, Vector, from_python
from qmu_r.rbase.named import NamedMatrix, NamedVector
from qmu_r.rbase.one_draw import as_drawn
from qmu_r.rbase.rlist import RList

_WHOLE_TYPES = {"logical": bool, "integer": np.int64}
# The values of pandas' and numpy's own types that have more to them in R, such as an anova table:
# by each one's id, its content as converted and its original. They cannot hold that themselves.
_originals: dict[int, tuple[Any, Any]] = {}


def to_r(value: Any, where: str) -> Any:
    """The value in R. ``where`` names it in an error."""
    ri = session().ri
    if type(value) in (float, int) and value == value and abs(value) < 2**53:
        return ri.FloatSexpVector([value])  # A number that is typed in R is a double too.
    if (original := _original_of(value)) is not None:
        return original
    is_vector = type(value) is np.ndarray and value.dtype == float and value.ndim == 1
    if is_vector and value.size and not np.isnan(value).any():  # Else each NaN must become NA.
        return ri.FloatSexpVector.from_memoryview(np.ascontiguousarray(value).data)
    if callable(value):
        from qmu_r.calling_r.callbacks import function_for_r

        return function_for_r(value)
    if isinstance(value, Mapping) and not isinstance(value, RList):
        return named_list({str(key): to_r(x, f"{where}[{key!r}]") for key, x in value.items()})
    if isinstance(value, list | tuple) and not hasattr(value, "_fields"):
        if isinstance(data := from_python(value), Items) or any(map(_is_container, value[:1])):
            return ri.ListSexpVector([to_r(x, f"{where}[{at}]") for at, x in enumerate(value)])
        if isinstance(data, Vector) and data.kind == "integer":
            value = data.cells
    return unserialised(rds.serialised(_for_r(value), where))


def _is_container(value: Any) -> bool:
    return isinstance(value, RObject) or callable(value)


def _original_of(value: Any) -> Any:
    if isinstance(value, HeldInR):
        return value._original()
    converted, original = _originals.get(id(value), (None, None))
    if converted is None:
        return None
    is_same = (
        converted.equals(value) if hasattr(value, "equals") else np.array_equal(converted, value)
    )
    return original if is_same else None


def _for_r(value: Any) -> Any:
    """Without what only pandas needs: an index of numbers is not R's names."""
    pandas = sys.modules.get("pandas")
    if pandas and isinstance(value, pandas.Series | pandas.DataFrame):
        return value.reset_index(drop=True) if value.index.dtype.kind in "iu" else value
    if isinstance(value, RArray):  # It was changed, and keeps only its labels.
        labelled = Vector(
            np.asarray(value), "double", [*value.names] or None, rows=[*value.rows] or None
        )
        return labelled if value.dtype == float else np.asarray(value)
    return value


def named_list(parts: Mapping[str, Any]) -> Any:
    ri = session().ri
    listed = ri.ListSexpVector([*parts.values()])
    if parts:
        listed.names = ri.StrSexpVector([*parts])
    return listed


def unserialised(data: bytes) -> Any:
    ri = session().ri
    return ri.baseenv["unserialize"](ri.ByteSexpVector.from_memoryview(memoryview(data)))


def to_python(in_r: Any, scope: Any = None, *, is_argument: bool = False) -> Any:
    """R's value in Python. A vector of one element is a number, unless it has a name.

    If it ``is_argument`` of a Python function, such a vector is an array that serves as a number
    too, since R does not say which of the two it means.
    """
    kind, *facts = session().bridge["describe"](in_r)
    match kind[0]:
        case "null":
            return None
        case "function":
            from qmu_r.calling_r.functions import RFunction

            return RFunction(in_r, "f")
        case "sequence":
            return [to_python(part, scope) for part in in_r]
        case "object":
            return RObject(in_r, scope)
        case "doubles":
            return _unwrapped(_doubles(in_r), is_argument)
    has_more, has_class, raw = facts[0][0], facts[1][0], facts[2]
    data = read_objects(np.array(raw).tobytes())
    assert isinstance(data, Vector | Items)
    if isinstance(data, Items):
        return _remembered(_frame(data), in_r) if has_more else _frame(data)
    cells = _cells(data)
    if not has_more:
        return _with_labels(cells, data, is_argument)
    if not isinstance(cells, np.ndarray) or cells.dtype.kind == "M":
        return _remembered(cells, in_r)
    if not has_class and cells.ndim == 2 and cells.dtype == float and (data.rows or data.names):
        return _remembered(NamedMatrix(cells, data.rows or (), data.names or ()), in_r)
    held: RArray | RNumber
    if cells.shape == (1,) and cells.dtype == float and not data.names and not is_argument:
        held = RNumber(cells[0])
    else:
        held = cells.view(RArray)
        held.names, held.rows = tuple(data.names or ()), tuple(data.rows or ())
        held._as_converted = cells.copy()
    held._in_r, held._scope, held._has_class = in_r, scope, has_class
    return held


def _doubles(in_r: Any) -> Any:
    cells = np.array(in_r, dtype=float) if len(in_r) else np.empty(0)
    cells[np.isnan(cells)] = np.nan  # R's NA is a signalling NaN, at which numpy would warn.
    return cells


def _remembered(value: Any, in_r: Any) -> Any:
    _originals[id(value)] = value.copy(), in_r
    weakref.finalize(value, _originals.pop, id(value), None)
    return value


def _cells(vector: Vector) -> Any:
    """Logicals and integers with an NA become floats with NaN, as in the port."""
    cells, kind = vector.cells, vector.kind
    if kind == "factor":
        import pandas as pd

        levels = [level for level in vector.levels or () if level is not None]
        return pd.Categorical(cells.ravel(order="F"), levels, vector.is_ordered)
    if kind in ("Date", "POSIXct"):
        unit, per_unit = ("D", 1) if kind == "Date" else ("us", 1e6)
        ticks = np.floor(cells) if kind == "Date" else np.rint(cells * per_unit)
        times = np.nan_to_num(ticks, posinf=0, neginf=0).astype(np.int64).astype(f"M8[{unit}]")
        times[~np.isfinite(cells)] = "NaT"
        return times
    if kind in _WHOLE_TYPES and not np.isnan(cells).any():
        return cells.astype(_WHOLE_TYPES[kind])
    return cells


def _with_labels(cells: Any, vector: Vector, is_argument: bool) -> Any:
    if not vector.names:
        return _unwrapped(cells, is_argument) if isinstance(cells, np.ndarray) else cells
    if vector.kind in ("double", "integer"):
        return NamedVector(cells, vector.names)
    import pandas as pd

    return pd.Series(cells, vector.names)


def _unwrapped(cells: Any, is_argument: bool) -> Any:
    if cells.shape != (1,):
        return cells
    if is_argument and cells.dtype.kind in "if":
        return as_drawn(cells)
    return cells[0] if cells.dtype.kind == "M" else cells.item()


def _frame(frame: Items) -> Any:
    """Rows count from 0, unless R gives them names in words."""
    import pandas as pd

    columns = {at: _cells(x) for at, x in enumerate(frame.values) if isinstance(x, Vector)}
    labels = frame.rows if isinstance(frame.rows, list) else []
    size = len(labels) or frame.rows
    is_named = not all(label.isdigit() for label in labels)
    found = pd.DataFrame(columns, labels if is_named else pd.RangeIndex(size or 0))
    return found.set_axis(frame.names or [], axis="columns")
