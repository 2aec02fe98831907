"""R's .rds and .RData files, read without R."""

import math
import re
import struct
from collections.abc import Iterator
from typing import Any

import numpy as np

from qmu_r.checks import Floats
from qmu_r.files import r_stream as r
from qmu_r.files.grid import JOINT, Cells, Grid, Labels, Omission, joined, texts
from qmu_r.files.names import distinct, listed
from qmu_r.files.r_stream import Node
from qmu_r.files.source import FilePath, TooLarge, name_of, read_source, require_room

# A vector as `Cells`, or a list, a data frame or a matrix as its parts by name.
RValue = Cells | dict[str, "RValue"]

_MARK = re.compile(
    rb"RD[XAB][23]\r?\n|[XB]\n(?:\0\0\0[\2\3]|[\2\3]\0\0\0)|A\r?\n[23]\r?\n[0-9]{6}\r?\n"
)
_CENSORED_SIDE = {"right": 1, "left": -1}
_DATES = {"Date": "D", "POSIXct": "s"}


def is_r_data(data: bytes) -> bool:
    return bool(_MARK.match(data))


def read_r_objects(path: FilePath) -> dict[str, RValue]:
    """The data objects of a workspace by name, or that of an .rds file as "x"."""
    try:
        data = read_source(path).data
        if not is_r_data(data):
            raise ValueError("this is not an .RData or .rds file")
        return r_objects(data)
    except ValueError as error:
        raise ValueError(f"{name_of(path)}: {error}") from None


def read_r_grid(data: bytes) -> Grid:
    unread: list[str] = []
    grid = grid_of(r_objects(data, unread))
    if unread:
        said = f"Could not read the numbers in {listed(unread)}. Save them as plain vectors, or "
        grid.omissions.append(Omission(f"{said}choose others with --column.", "--column"))
    return grid


def grid_of(objects: dict[str, RValue]) -> Grid:
    """Every vector among the objects as a column, under the shortest name that tells it apart."""
    found = {path: (cells, survival) for path, cells, survival in _leaves(objects, ())}
    if not found:
        raise ValueError("the R file holds no vector, matrix, list or data frame")
    lengths = {path: _length(cells) for path, (cells, _) in found.items()}
    longest = max(lengths.values())
    single = [path for path in found if lengths[path] == 1 < longest]
    notes = [f"Skipped as single values: {', '.join(p[-1] for p in single)}."] if single else []
    paths = [path for path in found if path not in single]
    require_room(longest, len(paths))
    short = [path[-1] for path in paths]
    names = [path[-1] if short.count(path[-1]) == 1 else ".".join(path) for path in paths]
    columns = [_padded(found[path][0], longest - lengths[path]) for path in paths]
    grid = Grid(names, columns, lambda row: f"row {row + 1}", None, notes, has_every_row=True)
    grid.is_one_table = len({(path[:-1], lengths[path]) for path in paths}) == 1
    for at, path in enumerate(paths):
        grid.lengths[at] = lengths[path]
        if unit := getattr(found[path][0], "unit", ""):
            grid.units[at] = unit
        if (survival := found[path][1]) is None:
            continue
        if side := _CENSORED_SIDE.get(survival.kind):
            grid.sides[at] = np.zeros(longest, np.int8)
            grid.sides[at][np.flatnonzero(survival["status"] == 0)] = side
        else:
            grid.faults[at] = (
                f"is a Surv object of type {survival.kind!r}, and not 'right' or 'left'"
            )
    return grid


class _Survival(dict[str, Any]):
    """The columns of a Surv object, of which ``kind`` is the type."""

    kind: str


class _Durations(np.ndarray):
    """A difftime, whose values are in that ``unit``."""

    unit: str


def _leaves(
    parts: dict[str, RValue], path: tuple[str, ...]
) -> Iterator[tuple[tuple[str, ...], Cells, _Survival | None]]:
    for name, value in parts.items():
        if isinstance(value, _Survival):
            first, *_, status = value.values()
            own = (name, "time") if (*path, name) == ("x",) else (*path, name)
            yield own, np.where(np.isnan(status), np.nan, first), value
        elif isinstance(value, np.ndarray) and value.ndim > 1:
            yield (*path, name), value.ravel("F"), None
        elif isinstance(value, dict):
            # A matrix of one nameless column, as from scale(), goes by its own name.
            is_column = [*value] == ["V1"] and (*path, name) != ("x",)
            yield from (
                _leaves({name: value["V1"]}, path) if is_column else _leaves(value, (*path, name))
            )
        else:
            yield (*path, name), value, None


def _length(cells: Cells) -> int:
    if isinstance(cells, str):
        return cells.count(JOINT) + 1
    return len(cells.cells if isinstance(cells, Labels) else cells)


def _padded(cells: Cells, count: int) -> Cells:
    if isinstance(cells, str):
        return cells + JOINT * count
    if isinstance(cells, Labels):
        return Labels(cells.cells + [""] * count, cells.role)
    return np.r_[cells, np.full(count, np.nan)]


class _Damage(ValueError):
    def __str__(self) -> str:
        return "the R file is cut short or damaged"


def r_objects(data: bytes, unread: list[str] | None = None) -> dict[str, RValue]:
    """The data objects in the unpacked contents of an R file. ``unread`` is as in `_Converter`."""
    root = None
    try:
        root = r.parse(data)
        stored = dict(root.value or ()) if data.startswith(b"RD") else {"x": root}
        stored = {name: node for name, node in stored.items() if name[:1] != "."}
        require_room(sum(map(_sequence_cells, stored.values())), 1)
        return _Converter([] if unread is None else unread).parts(stored)
    except (TooLarge, _Damage):
        raise
    except RecursionError:
        raise ValueError(
            "the R file holds an object that is nested too deeply; save just the data, with saveRDS"
        ) from None
    except (
        ValueError,
        LookupError,
        TypeError,
        AttributeError,
        ArithmeticError,
        struct.error,
    ) as error:
        if root is None:
            raise _Damage from None
        raise ValueError(
            f"qmu-r cannot read an object in this R file ({error!r}); if R can, save just the data"
        ) from None


def _sequence_cells(node: Node) -> int:
    """What its sequences would expand to, so that a vast file is refused before any of them is."""
    if node.kind == r.LIST:
        return sum(map(_sequence_cells, node.value))
    is_sequence = node.kind == r.ALTREP and node.value[0].startswith("compact_")
    return int(node.value[1].value[0]) if is_sequence else 0


class _Converter:
    """``unread`` gets the names of the objects with numbers that cannot be taken as columns."""

    def __init__(self, unread: list[str]) -> None:
        self.expanded, self.unread = 0, unread

    def parts(self, nodes: dict[str, Node]) -> dict[str, RValue]:
        values = {name: self._convert(node) for name, node in nodes.items()}
        self.unread += [x for x, node in nodes.items() if values[x] is None and _has_numbers(node)]
        return {name: value for name, value in values.items() if value is not None}

    def _plain(self, node: Node) -> Node:
        """A vector that R stored in a compact form, written out."""
        if node.kind != r.ALTREP:
            return node
        form, state = node.value
        if form.startswith("compact_"):
            count, first, step = state.value.tolist()
            self.expanded += int(count)  # R stores 1:1e9 in a few bytes.
            require_room(self.expanded, 1)
            return Node(r.REAL, np.arange(first, first + step * count, step), node.attributes)
        if not form.startswith(("wrap_", "deferred_string")):
            raise ValueError(form)
        inner = self._plain(state.value[0] if state.kind == r.LIST else state.value[0][1])
        if form == "deferred_string":
            return Node(r.STRINGS, texts(_floats(inner)), node.attributes)
        return Node(inner.kind, inner.value, node.attributes)

    def _strings(self, node: Node | None) -> list[str]:
        node = node and self._plain(node)
        return node.value if node and node.kind == r.STRINGS else []

    def _convert(self, node: Node) -> RValue | None:
        """An object's data, or None for a function, an environment, a fitted model and the like."""
        node = self._plain(node)
        attributes = node.attributes
        classes = self._strings(attributes.get("class"))
        if node.kind == r.LIST:
            if classes and not {"data.frame", "list", "AsIs"} & {*classes}:
                return None
            names = _column_names(self._strings(attributes.get("names")), len(node.value))
            return self.parts(dict(zip(names, node.value, strict=True)))
        if node.kind not in (r.STRINGS, r.INTEGER, r.REAL, r.LOGICAL) or not len(node.value):
            return None
        if "integer64" in classes:  # The bit64 package keeps integers in the bits of doubles.
            whole = node.value.astype(float).view(np.int64)
            return np.where(whole == np.iinfo(np.int64).min, np.nan, whole)
        cells = self._without_declared_missing(node)
        if "factor" in classes:
            return _labels(cells - 1, _blank_if_missing(self._strings(attributes["levels"])))
        if unit := next((_DATES[name] for name in classes if name in _DATES), None):
            known = np.isfinite(cells)
            stamps = np.where(known, cells, 0).astype(np.int64).astype(f"datetime64[{unit}]")
            return Labels(np.where(known, stamps.astype(str), "").tolist(), "dates")

        shape = self._plain(attributes["dim"]).value.astype(int) if "dim" in attributes else []
        if len(shape) and math.prod(map(int, shape)) != len(cells):
            raise _Damage
        if "difftime" in classes:
            cells = cells.view(_Durations)
            cells.unit = "".join(self._strings(attributes.get("units")))
        if len(shape) < 2:
            return _column(node.kind, cells)
        if len(shape) > 2:
            return None if node.kind == r.STRINGS else cells.reshape(shape, order="F")
        dimnames = attributes.get("dimnames")
        names = _column_names(self._strings(dimnames and self._plain(dimnames).value[1]), shape[1])
        columns = [_column(node.kind, values) for values in cells.reshape(shape[1], shape[0])]
        if "Surv" not in classes:
            return dict(zip(names, columns, strict=True))
        survival = _Survival(zip([*names[:-1], "status"], columns, strict=True))
        survival.kind = "".join(self._strings(attributes.get("type")))
        return survival

    def _without_declared_missing(self, node: Node) -> Any:
        """A vector's values. The haven package lists SPSS's missing codes beside them."""
        codes, ends = (node.attributes.get(name) for name in ("na_values", "na_range"))
        if node.kind == r.STRINGS:
            words = {*self._strings(codes)}
            return np.array(
                ["" if x in words else x for x in _blank_if_missing(node.value)], object
            )
        values = _floats(node)
        if codes:
            values[np.isin(values, _floats(self._plain(codes)))] = np.nan
        if ends:
            low, high = _floats(self._plain(ends))
            values[(low <= values) & (values <= high)] = np.nan
        return values


def _blank_if_missing(cells: list[str]) -> list[str]:
    return ["" if isinstance(cell, r.Missing) else cell for cell in cells]


def _has_numbers(node: Node) -> bool:
    """Whether an object holds several numbers, and is no fitted model, which keeps its call."""
    parts = [
        *(node.value if node.kind == r.LIST else ()),
        *(node.attributes.values() if node.kind == r.S4 else ()),
    ]
    if any(part.kind == r.CALL for part in parts):
        return False
    is_vector = node.kind in (r.INTEGER, r.REAL) and len(node.value) > 1
    return is_vector or node.kind == r.ALTREP or any(map(_has_numbers, parts))


def _floats(node: Node) -> Floats:
    with np.errstate(invalid="ignore"):  # R's NA is a signalling NaN.
        values = np.add(node.value, 0.0, dtype=float)
    if node.kind != r.REAL:
        values[node.value == r.INTEGER_NA] = np.nan
    return values


def _column(kind: int, values: Any) -> Cells:
    if kind == r.STRINGS:
        return joined(values)
    is_logical = kind == r.LOGICAL and np.isfinite(values).any()
    return _labels(np.sign(abs(values)), ["FALSE", "TRUE"]) if is_logical else values


def _labels(codes: Any, levels: list[str]) -> Labels:
    return Labels(["" if code != code else levels[int(code)] for code in codes.tolist()])


def _column_names(given: list[str], count: int) -> list[str]:
    return distinct([name or f"V{j + 1}" for j, name in enumerate(given or [""] * count)])
