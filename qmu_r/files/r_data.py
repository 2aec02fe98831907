"""R's .rds and .RData files, read without R."""

import re
import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from qmu_r.files.grid import JOINT, Cells, Grid, Labels, joined
from qmu_r.files.names import distinct
from qmu_r.files.source import FilePath, name_of, read_source, require_room

# A vector as `Cells`, or a list, a data frame or a matrix as its parts by name.
RValue = Cells | dict[str, "RValue"]

_MARK = re.compile(
    rb"RD[XAB][23]\r?\n|[XB]\n(?:\0\0\0[\2\3]|[\2\3]\0\0\0)|A\r?\n[23]\r?\n[0-9]{6}\r?\n"
)
_DATES = {"Date": "D", "POSIXct": "s"}


def is_r_data(data: bytes) -> bool:
    return bool(_MARK.match(data))


def read_r_objects(path: FilePath) -> dict[str, RValue]:
    """The data objects of a workspace by name, or that of an .rds file as "x"."""
    try:
        data = read_source(path).data
        if not is_r_data(data):
            raise ValueError("this is not an .RData or .rds file")
        return _objects(data)
    except ValueError as error:
        raise ValueError(f"{name_of(path)}: {error}") from None


def read_r_grid(data: bytes) -> Grid:
    """Every vector in the file as a column, under the shortest name that tells it apart."""
    found = dict(_leaves(_objects(data), ()))
    if not found:
        raise ValueError("the R file holds no vector, matrix, list or data frame")
    lengths = {path: _length(cells) for path, cells in found.items()}
    longest = max(lengths.values())
    single = [path for path in found if lengths[path] == 1 < longest]
    notes = [f"Skipped as single values: {', '.join(p[-1] for p in single)}."] if single else []
    paths = [path for path in found if path not in single]
    require_room(longest, len(paths))
    short = [path[-1] for path in paths]
    names = [path[-1] if short.count(path[-1]) == 1 else ".".join(path) for path in paths]
    columns = [_padded(found[path], longest - lengths[path]) for path in paths]
    return Grid(names, columns, lambda row: f"row {row + 1}", None, notes, has_every_row=True)


def _leaves(
    parts: dict[str, RValue], path: tuple[str, ...]
) -> Iterator[tuple[tuple[str, ...], Cells]]:
    for name, value in parts.items():
        if isinstance(value, dict):
            yield from _leaves(value, (*path, name))
        elif getattr(value, "ndim", 1) == 1:
            yield (*path, name), value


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


class _TooLarge(Exception):
    pass


def _objects(data: bytes) -> dict[str, RValue]:
    from rdata import parser

    def within_limit(expand: Any, state: Any) -> Any:
        # R stores 1:1e9 in a few bytes.
        try:
            require_room(int(state.value[0]), 1)
        except ValueError as error:
            raise _TooLarge(error) from None
        return expand(state)

    expanders = {
        kind: partial(within_limit, expand) if kind.startswith(b"compact") else expand
        for kind, expand in parser.DEFAULT_ALTREP_MAP.items()
    }
    try:
        with warnings.catch_warnings(action="ignore"):
            root = parser.parse_data(data, altrep_constructor_dict=expanders).object
        stored = dict(_pairs(root)) if data.startswith(b"RD") else {"x": root}
        values = {name: _convert(item) for name, item in stored.items() if name[:1] != "."}
    except _TooLarge as error:
        raise ValueError(str(error)) from None
    except Exception:  # The parser lets whatever a damaged file causes pass through.
        raise ValueError(
            "the R file is cut short or damaged, or holds an object that cannot be read without "
            "R; save just the data, with saveRDS"
        ) from None
    return {name: value for name, value in values.items() if value is not None}


def _pairs(node: Any) -> Iterator[tuple[str, Any]]:
    """The tags and values of a pairlist, in which R keeps a workspace and attributes."""
    while node is not None and node.info.type.name == "LIST":
        symbol = node.tag.referenced_object or node.tag
        yield _string(symbol.value), node.value[0]
        node = node.value[1]


def _string(item: Any) -> str:
    raw: bytes = item.value or b""
    try:
        return raw.decode("cp1252" if item.info.gp & 4 else "utf-8")  # 4 marks Latin-1.
    except UnicodeDecodeError:
        return raw.decode("cp1252", errors="replace")


def _strings(item: Any) -> list[str]:
    is_text = item is not None and item.info.type.name == "STR"
    return [*map(_string, item.value)] if is_text else []


def _convert(item: Any) -> RValue | None:
    """An object's data, or None for a function, an environment, a fitted model and the like."""
    kind, attributes = item.info.type.name, dict(_pairs(item.attributes))
    classes = _strings(attributes.get("class"))
    if kind == "VEC":
        if classes and not {"data.frame", "list", "AsIs"} & {*classes}:
            return None
        names = _column_names(_strings(attributes.get("names")), len(item.value))
        parts = zip(names, map(_convert, item.value), strict=True)
        return {name: part for name, part in parts if part is not None}
    if kind == "STR":
        cells: Any = np.array(_strings(item), dtype=object)
    elif kind in ("INT", "REAL", "LGL"):
        if "integer64" in classes:  # The bit64 package keeps integers in the bits of doubles.
            whole = np.asarray(item.value, dtype=float).view(np.int64)
            return np.where(whole == np.iinfo(np.int64).min, np.nan, whole)
        with np.errstate(invalid="ignore"):  # R's NA is a signalling NaN.
            cells = np.ma.filled(np.ma.asarray(item.value).astype(float), np.nan) + 0.0
    else:
        return None
    if not cells.size:
        return None
    if "factor" in classes:
        return _labels(cells - 1, _strings(attributes["levels"]))
    if unit := next((_DATES[name] for name in classes if name in _DATES), None):
        known = np.isfinite(cells)
        stamps = np.where(known, cells, 0).astype(np.int64).astype(f"datetime64[{unit}]")
        return Labels(np.where(known, stamps.astype(str), "").tolist(), "dates")

    def column(values: Any) -> Cells:
        if kind == "STR":
            return joined(values)
        return (
            _labels(values, ["FALSE", "TRUE"])
            if kind == "LGL" and np.isfinite(values).any()
            else values
        )

    shape = attributes["dim"].value if "dim" in attributes else []
    if len(shape) < 2:
        return column(cells)
    if len(shape) > 2:
        return None if kind == "STR" else cells.reshape(shape, order="F")
    given = _strings(attributes["dimnames"].value[1]) if "dimnames" in attributes else []
    columns = map(column, cells.reshape(shape[1], shape[0]))
    return dict(zip(_column_names(given, shape[1]), columns, strict=True))


def _labels(codes: Any, levels: list[str]) -> Labels:
    return Labels(["" if code != code else levels[int(code)] for code in codes.tolist()])


def _column_names(given: list[str], count: int) -> list[str]:
    return distinct([name or f"V{j + 1}" for j, name in enumerate(given or [""] * count)])
