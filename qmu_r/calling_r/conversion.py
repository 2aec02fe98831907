"""Python's values as R's and back, by the port's conventions.

Data cross in R's own format of serialisation, which `migration` reads and writes for files too.
"""

import datetime
import weakref
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from qmu_r.calling_r.objects import HeldInR, RArray, RNumber, RObject
from qmu_r.calling_r.session import session
from qmu_r.errors import warn
from qmu_r.migration import rds
from qmu_r.migration.r_objects import read_objects
from qmu_r.migration.values import Items, Vector, from_python
from qmu_r.rbase.named import NamedMatrix, NamedVector
from qmu_r.rbase.one_draw import OneDraw, as_drawn
from qmu_r.rbase.rlist import RList

_SECONDS_IN_A_DAY = 86_400
_WHOLE_TYPES = {"logical": bool, "integer": np.int64}
# Some values, such as an anova table, become a plain type of pandas or numpy but have more to them
# in R. Those types cannot hold the original, so this maps each such value's id to a copy of its
# content as converted, and to its original in R.
_originals: dict[int, tuple[Any, Any]] = {}


def to_r(value: Any, where: str) -> Any:
    """Convert a value for R. ``where`` names it in an error."""
    ri = session().ri
    if type(value) in (float, int) and value == value and abs(value) < 2**53:
        return ri.FloatSexpVector([value])  # A number that is typed in R is a double too.
    if (original := _original_of(value)) is not None:
        return original
    is_vector = type(value) is np.ndarray and value.dtype == float and value.ndim == 1
    # A vector with a NaN takes the slower way, on which each NaN becomes NA.
    if is_vector and value.size and not np.isnan(value).any():
        return ri.FloatSexpVector.from_memoryview(np.ascontiguousarray(value).data)
    if callable(value):
        from qmu_r.calling_r.callbacks import function_for_r

        return function_for_r(value)
    if isinstance(value, Mapping) and not isinstance(value, RList):
        return named_list({str(key): to_r(x, f"{where}[{key!r}]") for key, x in value.items()})
    if isinstance(value, list | tuple) and not hasattr(value, "_fields"):
        value = [each.item() if isinstance(each, OneDraw) else each for each in value]
        if isinstance(data := from_python(value), Items) or any(map(_is_container, value[:1])):
            return ri.ListSexpVector([to_r(x, f"{where}[{at}]") for at, x in enumerate(value)])
        if isinstance(data, Vector) and data.kind == "integer":
            value = data.cells
    if type(value).__name__ == "DataFrame":
        return _frame_for_r(value, where)
    if _are_times(value):
        return _times_for_r(value, where)
    return unserialised(rds.serialised(_without_numbering(value), where))


def _frame_for_r(frame: Any, where: str) -> Any:
    """Convert a data frame. An unchanged column from R goes back with all its attributes."""
    r, (converted, original) = session(), _originals.get(id(frame), ({}, None))
    columns = []
    for name, column in frame.items():
        if name in converted and frame.columns.is_unique and converted[name].equals(column):
            columns.append(r.ask("field_of", original, name))
        else:
            columns.append(to_r(column.reset_index(drop=True), f"{where}[{name!r}]"))
    listed = r.ri.ListSexpVector(columns)
    listed.names = r.ri.StrSexpVector([*map(str, frame.columns)])
    if frame.index.dtype.kind in "iu":
        return r.ask("as_frame", listed, r.ri.baseenv["seq_len"](len(frame)))
    if not frame.index.is_unique:
        raise ValueError(f"{where} has an index that repeats, unlike R's; use reset_index()")
    return r.ask("as_frame", listed, r.ri.StrSexpVector([*map(str, frame.index)]))


def _are_times(value: Any) -> bool:
    first = value[0] if isinstance(value, list) and value else value
    kind = getattr(getattr(first, "dtype", None), "kind", None)
    return kind in ("m", "M") or isinstance(first, datetime.date | datetime.timedelta)


def _times_for_r(given: Any, where: str) -> Any:
    """Convert dates, times or durations.

    R counts dates in days and times in seconds. pandas has one type for both, so the zone says
    which is meant: a time has one, and a date has none.
    """
    import pandas as pd

    times = pd.Series(given if np.ndim(given) else [given])
    if times.dtype == object:  # Python's own dates.
        times = pd.to_datetime(times)
    vector = from_python(_without_numbering(times))
    assert isinstance(vector, Vector)
    if zone := getattr(times.dtype, "tz", None):
        return session().ask("in_zone", unserialised(rds.serialised(vector, where)), _name_of(zone))
    days = vector.cells / _SECONDS_IN_A_DAY
    are_days = not np.nan_to_num(days % 1).any()
    if times.dtype.kind == "M":
        if not are_days:
            raise ValueError(
                f'{where} has times of day, so give it a zone, as by tz_localize("UTC")'
            )
        return unserialised(rds.serialised(replace(vector, cells=days, kind="Date"), where))
    if not are_days:
        warn(f"{where} goes to R as a difftime in seconds. R itself might have chosen another unit")
    numbers = unserialised(
        rds.serialised(replace(vector, cells=days) if are_days else vector, where)
    )
    return session().ri.baseenv["as.difftime"](numbers, units="days" if are_days else "secs")


def _name_of(zone: Any) -> str:
    """Return a zone's name in R. A fixed offset is written as in POSIX, with the opposite sign."""
    if name := getattr(zone, "key", None) or getattr(zone, "zone", None):
        return str(name)
    minutes = round(zone.utcoffset(datetime.datetime.now()).total_seconds() / 60)
    sign, (hours, rest) = "-" if minutes > 0 else "+", divmod(abs(minutes), 60)
    return f"UTC{sign}{hours}:{rest:02}" if minutes else "UTC"


def _is_container(value: Any) -> bool:
    return isinstance(value, RObject) or callable(value)


def _original_of(value: Any) -> Any:
    """Return the R object that ``value`` came from, or None if there is none or it is stale."""
    if isinstance(value, HeldInR):
        return value._original()
    converted, original = _originals.get(id(value), (None, None))
    if converted is None:
        return None
    is_same = (
        converted.equals(value) if hasattr(value, "equals") else np.array_equal(converted, value)
    )
    return original if is_same else None


def _without_numbering(value: Any) -> Any:
    """Drop a Series' index if it is of integers, which should not become names in R."""
    is_numbered = type(value).__name__ == "Series" and value.index.dtype.kind in "iu"
    return value.reset_index(drop=True) if is_numbered else value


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
    """Convert R's value. A vector of one element becomes a number, unless it has a name.

    If it ``is_argument`` of a Python function, such a vector is an array that serves as a number
    too, since R does not say which of the two it means.
    """
    kind, *facts = session().bridge["describe"](session().quoted(in_r))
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
    return _from_data(in_r, facts, scope, is_argument)


def _from_data(in_r: Any, facts: list[Any], scope: Any, is_argument: bool) -> Any:
    """Convert a vector, an array or a data frame, from the ``facts`` that bridge.R describes."""
    # has_more says that the value has attributes which Python's plain types cannot hold.
    has_more, has_class, has_contrasts = (flag[0] for flag in facts[:3])
    serialised, zones = facts[3], facts[4]
    if has_contrasts:
        warn(
            "pandas cannot hold a factor's contrasts, so a copy or a part of this value loses "
            'them. Put them in the formula, as in "y ~ C(lot, contr.sum)"'
        )
    data = read_objects(np.array(serialised).tobytes())
    assert isinstance(data, Vector | Items)
    if isinstance(data, Items):
        frame = _frame(data, [*zones])
        return _remembered(frame, in_r) if has_more else frame
    cells = _cells(data, zones[0])
    if data.kind == "POSIXct":
        return cells[0] if len(cells) == 1 else cells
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
    """Return ``value``, after noting its original in R for as long as the value lives."""
    _originals[id(value)] = value.copy(), in_r
    weakref.finalize(value, _originals.pop, id(value), None)
    return value


def _cells(vector: Vector, zone: str) -> Any:
    """Return a vector's cells in the matching type of numpy or pandas.

    Integers with an NA become floats with NaN, as in the port. A logical vector stays logical.
    """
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
        return times if kind == "Date" else _in_zone(times.ravel(order="F"), zone)
    if kind == "logical" and cells.ndim == 1 and cells.size > 1 and np.isnan(cells).any():
        import pandas as pd

        return pd.arrays.BooleanArray(cells == 1, np.isnan(cells))
    if kind in _WHOLE_TYPES and not np.isnan(cells).any():
        return cells.astype(_WHOLE_TYPES[kind])
    return cells


def _in_zone(times: Any, zone: str) -> Any:
    import pandas as pd

    in_utc = pd.DatetimeIndex(times, tz="UTC")
    try:
        return in_utc.tz_convert(zone)
    except (KeyError, ValueError):
        warn(f"pandas does not know R's time zone {zone}, so these times are in UTC")
        return in_utc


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


def _frame(frame: Items, zones: list[str]) -> Any:
    """Convert a data frame. Its rows count from 0, unless R gives them names in words."""
    import pandas as pd

    columns = {
        at: _cells(x, zones[at]) for at, x in enumerate(frame.values) if isinstance(x, Vector)
    }
    labels = frame.rows if isinstance(frame.rows, list) else []
    size = len(labels) or frame.rows
    is_named = not all(label.isdigit() for label in labels)
    found = pd.DataFrame(columns, labels if is_named else pd.RangeIndex(size or 0))
    return found.set_axis(frame.names or [], axis="columns")
