"""Writes R's .rds format, as section 1.8 of the manual "R Internals" describes it."""

import gzip
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from qmu_r.files.saving import check_target, save
from qmu_r.files.source import FilePath
from qmu_r.migration.values import Items, Opaque, Value, Vector, from_python

# R's numbers for its types, and the flags that are added to them.
_SYMBOL, _PAIR, _STRING, _LOGICAL, _INTEGER = 1, 2, 9, 10, 13
_DOUBLE, _COMPLEX, _CHARACTER, _LIST, _NULL = 14, 15, 16, 19, 254
_HAS_CLASS, _HAS_ATTRIBUTES, _HAS_TAG, _IS_UTF8 = 1 << 8, 1 << 9, 1 << 10, 1 << 15
_INTEGER_NA = -(2**31)
_DOUBLE_NA = 0x7FF00000000007A2  # A NaN whose low word is 1954.
# Format 2, as R 4.2.2 writes it, which R 2.3.0 and later can read.
_HEADER = b"X\n" + struct.pack(">3i", 2, 0x040202, 0x020300)
_CLASSES = {"Date": ["Date"], "POSIXct": ["POSIXct", "POSIXt"], "factor": ["factor"]}


def write_rds(value: Any, path: FilePath) -> None:
    """Save a value for R's ``readRDS``. The file is written whole, or not at all.

    Parameters
    ----------
    value
        Numbers, text, dates and arrays become vectors, matrices and arrays. A data frame stays
        one, with categories as factors. Mappings, dataclasses and the package's results become
        named lists, under R's names such as ``std.err``. NaN becomes NA, and None NULL.
    path
        The file, which is replaced if it exists.

    Raises
    ------
    ValueError
        If a part of ``value`` has no counterpart in R. The message names the part.
    """
    target = Path(path)
    check_target(target)
    save(target, gzip.compress(serialised(value, "value"), compresslevel=6, mtime=0))


def serialised(value: Any, where: str) -> bytes:
    """Return the bytes that R's ``unserialize`` reads. ``where`` names the value in an error."""
    return b"".join([_HEADER, *_serialised(from_python(value), where)])


def _integers(*values: int) -> bytes:
    return struct.pack(f">{len(values)}i", *values)


def _string(text: str | None, where: str) -> bytes:
    if text is None:
        return _integers(_STRING, -1)
    if "\0" in text:
        raise ValueError(f"{where} has text with a NUL character, which R cannot hold")
    raw = text.encode()
    return _integers(_STRING | _IS_UTF8, len(raw)) + raw


def _serialised(value: Value, where: str) -> Iterator[bytes]:
    if isinstance(value, Opaque):
        raise ValueError(f"{where} is {value.description}, which cannot be written for R")
    if value is None:
        yield _integers(_NULL)
        return
    parts = _list(value, where) if isinstance(value, Items) else _vector(value, where)
    code, size, body, given = parts
    attributes = {name: each for name, each in given.items() if each is not None}
    flags = _HAS_ATTRIBUTES if attributes else 0
    if "class" in attributes:
        flags |= _HAS_CLASS
    yield _integers(code | flags, size)
    yield from body
    for name, attribute in attributes.items():
        yield _integers(_PAIR | _HAS_TAG, _SYMBOL) + _string(name, where)
        yield from _serialised(from_python(attribute), where)
    if attributes:
        yield _integers(_NULL)


# An object's type code, its length, its body and its attributes.
_Parts = tuple[int, int, list[bytes], dict[str, Any]]


def _texts(texts: Any) -> Any:
    """Return the strings as a character vector, even if there are none. None stays None."""
    return None if texts is None else Vector(np.array(texts, dtype=object), "character")


def _list(items: Items, where: str) -> _Parts:
    labels = [repr(name) for name in items.names] if items.names else range(len(items.values))
    body = [
        piece
        for label, item in zip(labels, items.values, strict=True)
        for piece in _serialised(item, f"{where}[{label}]")
    ]
    attributes = {"names": _texts(items.names)}
    if (rows := items.rows) is not None:
        if isinstance(rows, list) and len({*rows}) < len(rows):
            raise ValueError(f"{where} has an index that repeats, unlike R's; use reset_index()")
        # R writes the row names 1 to n as NA and -n.
        row_names = _texts(rows) if isinstance(rows, list) else [None, -rows]
        attributes |= {"class": "data.frame", "row.names": row_names}
    return _LIST, len(items.values), body, attributes


def _vector(vector: Vector, where: str) -> _Parts:
    cells, kind = vector.cells.ravel(order="F"), vector.kind
    is_labelled = vector.cells.ndim == 2 and bool(vector.rows or vector.names)
    attributes = {
        "dim": vector.cells.shape if vector.cells.ndim > 1 else None,
        "names": _texts(vector.names) if vector.cells.ndim == 1 else None,
        "dimnames": Items([_texts(vector.rows), _texts(vector.names)]) if is_labelled else None,
        "levels": _texts(vector.levels),
        "class": ["ordered", "factor"] if vector.is_ordered else _CLASSES.get(kind),
        "tzone": "UTC" if kind == "POSIXct" else None,
    }
    if kind == "character":
        return _CHARACTER, cells.size, [_string(text, where) for text in cells], attributes
    if kind == "complex":
        return _COMPLEX, cells.size, [cells.astype(">c16").tobytes()], attributes
    if kind == "factor":
        codes = {level: code for code, level in enumerate(vector.levels or (), 1)}
        cells = np.array([codes.get(label, np.nan) for label in cells], dtype=float)
    if kind == "integer" and (np.abs(cells) >= 2**53).any():
        raise ValueError(f"{where} has an integer of 2^53 or more, whose last digits R would lose")
    if kind in ("logical", "integer", "factor") and not (np.abs(cells) >= 2**31).any():
        whole = np.where(np.isnan(cells), _INTEGER_NA, cells).astype(">i4")
        return (
            _LOGICAL if kind == "logical" else _INTEGER,
            cells.size,
            [whole.tobytes()],
            attributes,
        )
    bits = np.where(np.isnan(cells), np.uint64(_DOUBLE_NA), cells.view(np.uint64))
    return _DOUBLE, cells.size, [bits.astype(">u8").tobytes()], attributes
