"""Reads a file that a script wrote, as a value or, if it is no table, as text.

This reader is strict and drops nothing, unlike `read_table`, which looks for the measurements.
"""

import csv
import io
import json
import pickle
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from qmu_r.files.decoding import decode
from qmu_r.files.r_data import is_r_data
from qmu_r.files.source import unpacked
from qmu_r.migration.r_objects import read_objects
from qmu_r.migration.values import Items, Opaque, Value, Vector, from_python

_TABLE_START = re.compile(r'"|[^\n]*\t')
# This matches a cell with a leading zero, or a quoted one whose decimals end in a zero.
_CODE = re.compile(rb'(?m)(?:^|(?<=[\t"]))(0\d+)(?=[,;\t"]|\r?$)|"(\d+\.\d*0)"')
_WORDS = {"": "nan", "NA": "nan", "TRUE": "1", "True": "1", "FALSE": "0", "False": "0"}


def read_content(path: Path, stored: bytes, *, is_table: bool = False) -> Value | str:
    """Return a value for a table or saved objects, a string for other text, or else `Opaque`.

    Text is read as a table only if it parses as one, and ``is_table``, its suffix or its first line
    says that it is one.
    """
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    try:
        data = unpacked(stored)
        if is_r_data(data):
            objects = read_objects(data)
            return Items([*objects.values()], [*objects]) if isinstance(objects, dict) else objects
        if suffix in (".npy", ".npz"):
            arrays = np.load(io.BytesIO(data))
            return from_python(arrays if suffix == ".npy" else dict(arrays))
        if suffix in (".pkl", ".pickle"):  # The user's own script has just written it.
            return from_python(pickle.loads(data))
        if suffix == ".xlsx":
            return _workbook(data)
        text = decode(data, None)[0]
        if suffix == ".json":
            return from_python(json.loads(text))
        # R's write.table quotes its header.
        is_table |= suffix in (".csv", ".tsv") or bool(_TABLE_START.match(text))
        return (_table(text) if is_table else None) or text
    except Exception as error:  # Each library has errors of its own.
        return Opaque(f"a file that cannot be read ({error})")


def _workbook(data: bytes) -> Value:
    from python_calamine import CalamineWorkbook

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets = [book.get_sheet_by_name(name).to_python() for name in book.sheet_names]
    frames = [_frame([[*map(str, row)] for row in sheet if row]) for sheet in sheets]
    return frames[0] if len(frames) == 1 else Items([*frames])


def _table(text: str) -> Items | None:
    """Return the text as a table, or None if its rows differ in their number of cells.

    R's header may lack the cell above the row names.
    """
    for delimiter in "\t;, ":
        if delimiter in text.rstrip().rpartition("\n")[2]:
            rows = _rows(text, delimiter)
            if len(rows) > 1 and len(rows[0]) == len(rows[1]) - 1:
                rows[0].insert(0, "")
            if len({*map(len, rows)}) == 1 and len(rows[0]) > 1:
                return _frame(rows, is_comma_decimal=delimiter == ";")
    rows = _rows(text, ",")
    return _frame(rows) if {*map(len, rows)} == {1} else None


def _rows(text: str, delimiter: str) -> list[list[str]]:
    lines = io.StringIO(text, newline=None)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter == " ")
    return [row for row in reader if row]


def _numbers(cells: Sequence[str], *, is_comma_decimal: bool = False) -> Any:
    cells = [cell.replace(",", ".") for cell in cells] if is_comma_decimal else cells
    try:
        return np.array([_WORDS.get(cell, cell) for cell in cells], dtype=float)
    except ValueError:
        return None


def _frame(rows: list[list[str]], *, is_comma_decimal: bool = False) -> Items:
    if not rows:
        return Items(rows=0)
    # A header has words, or an empty cell above the labels of the rows.
    has_header = rows[0][0] == "" or _numbers(rows[0], is_comma_decimal=is_comma_decimal) is None
    names, body = (rows[0], rows[1:]) if has_header else (None, rows)
    columns = [[*column] for column in zip(*body, strict=True)] or [[] for _ in rows[0]]
    labels: list[str] | int = len(body)
    if names and names[0] == "":
        names, labels = names[1:], columns.pop(0)
        if labels in ([*map(str, range(first, first + len(body)))] for first in (0, 1)):
            labels = len(body)
    values: list[Value] = []
    for column in columns:
        numbers = _numbers(column, is_comma_decimal=is_comma_decimal)
        texts = [None if cell in ("", "NA") else cell for cell in column] if numbers is None else []
        values.append(
            Vector(np.array(texts, dtype=object), "character")
            if numbers is None
            else Vector(numbers, "double")
        )
    return Items(values, names, rows=labels)


def lost_code(r_bytes: bytes, python_bytes: bytes) -> str | None:
    """Return a code in R's table, such as 007 or "2.10", that Python wrote as a plain number.

    Both are read as numbers, and so would otherwise agree. Binary files are not examined.
    """
    r, python = unpacked(r_bytes), unpacked(python_bytes)
    if b"\0" in r + python:
        return None
    cells = {*re.findall(rb"[\d.]+", python)}
    codes = (b"".join(found) for found in _CODE.findall(r))
    return next((code.decode() for code in codes if code not in cells), None)
