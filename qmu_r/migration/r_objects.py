"""The objects of an .RData or .rds file, with their shapes, types and names kept."""

import struct
from typing import Any

import numpy as np

from qmu_r.files import r_stream as r
from qmu_r.files.source import MOST_CELLS
from qmu_r.migration.values import Items, Names, Opaque, Value, Vector

_NULL = 254
_KINDS = {r.LOGICAL: "logical", r.INTEGER: "integer", r.REAL: "double", r.COMPLEX: "complex"}
_SECONDS = {"secs": 1, "mins": 60, "hours": 3600, "days": 86400, "weeks": 604800}


def read_objects(data: bytes) -> dict[str, Value] | Value:
    """Return a workspace's objects by name, or an .rds file's one object, from unpacked bytes."""
    try:
        root = r.parse(data)
        if data.startswith(b"RD"):
            return {name: _value(node) for name, node in root.value or ()}
        return _value(root)
    except RecursionError:
        raise ValueError("the R file holds an object that is nested too deeply") from None
    except (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, struct.error):
        raise ValueError("the R file is cut short or damaged") from None


def _expanded(node: r.Node) -> r.Node:
    """Return the node, with a vector in one of R's compact forms written out where possible."""
    if node.kind != r.ALTREP:
        return node
    form, state = node.value
    if form.startswith("compact_") and state.value[0] <= MOST_CELLS:
        count, first, step = state.value.tolist()
        kind = r.INTEGER if "int" in form else r.REAL
        return r.Node(kind, first + step * np.arange(count), node.attributes)
    if not form.startswith(("wrap_", "deferred_string")):
        return node
    inner = _expanded(state.value[0] if state.kind == r.LIST else state.value[0][1])
    if form == "deferred_string":
        texts = [r.Missing("NA") if x != x else f"{x:.15g}" for x in _cells(inner).tolist()]
        return r.Node(r.STRINGS, texts, node.attributes)
    return r.Node(inner.kind, inner.value, node.attributes)


def _strings(node: r.Node | None) -> Names:
    node = node and _expanded(node)
    return node.value if node and node.kind == r.STRINGS else None


def _cells(node: r.Node) -> Any:
    if node.kind == r.STRINGS:
        return np.array([None if isinstance(x, r.Missing) else x for x in node.value], object)
    with np.errstate(invalid="ignore"):  # R's NA is a signalling NaN.
        cells = np.add(node.value, 0.0, dtype=float)
    if node.kind in (r.LOGICAL, r.INTEGER):
        cells[node.value == r.INTEGER_NA] = np.nan
    return cells.view(complex) if node.kind == r.COMPLEX else cells


def _value(node: r.Node) -> Value:
    node = _expanded(node)
    attributes = {name: _expanded(each) for name, each in node.attributes.items()}
    classes, names = _strings(attributes.get("class")) or [], _strings(attributes.get("names"))
    if node.kind == _NULL:
        return None
    if node.kind == r.S4:
        slots = {name: _value(each) for name, each in attributes.items() if name != "class"}
        return Items([*slots.values()], [*slots], is_result="call" in slots)
    if node.kind == r.LIST:
        values = [*map(_value, node.value)]
        if "data.frame" in classes:
            return Items(values, names, rows=_row_names(attributes.get("row.names")))
        # R's fitting functions keep the call that made the fit.
        is_model = "htest" in classes or (bool(classes) and "call" in (names or ()))
        return Items(values, names, is_result=is_model)
    if node.kind not in (*_KINDS, r.STRINGS):
        return Opaque("an R object that is not plain data")
    cells, kind = _cells(node), _KINDS.get(node.kind, "character")
    levels = _strings(attributes["levels"]) or [] if "factor" in classes else None
    if levels is not None:
        cells = np.array([None, *levels], dtype=object)[np.nan_to_num(cells).astype(int)]
    if "difftime" in classes:
        cells = cells * _SECONDS[(_strings(attributes["units"]) or [""])[0]]
    rows = None
    if "dim" in attributes:
        cells = cells.reshape(attributes["dim"].value.astype(int), order="F")
        labels = attributes["dimnames"].value if "dimnames" in attributes else [None]
        names, rows = _strings(labels[-1]), _strings(labels[0]) if cells.ndim == 2 else None
    kind = next((name for name in ("factor", "Date", "POSIXct") if name in classes), kind)
    return Vector(cells, kind, names, levels, "ordered" in classes, rows)


def _row_names(node: r.Node | None) -> list[str] | int:
    """Return a data frame's row names, or their number if they just count from 1."""
    if node is None or node.kind == r.STRINGS:
        return _strings(node) or 0
    numbers = _cells(node)
    if numbers.size == 2 and np.isnan(numbers[0]):  # How R stores 1 to n.
        return abs(int(numbers[1]))
    is_count = np.array_equal(numbers, np.arange(1, numbers.size + 1))
    return numbers.size if is_count else [f"{number:.0f}" for number in numbers]


def fields_of(named: Any) -> dict[str, Any]:
    """Return the parts of a named list or vector that R saved, by name."""
    assert isinstance(named, Items | Vector)
    parts = named.values if isinstance(named, Items) else named.cells
    return dict(zip(named.names or (), parts, strict=True))
