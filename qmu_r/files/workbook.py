"""A sheet of a workbook into a grid."""

import io
import re
import zipfile
import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from qmu_r.files.cells import is_number
from qmu_r.files.grid import JOINT, Cells, Grid, joined
from qmu_r.files.layout import SAMPLE_ROWS, filled, find_layout
from qmu_r.files.names import find_name
from qmu_r.files.source import LARGEST_BYTES, require_room, too_large

ZIP_MARK = b"PK\x03\x04"
MARKS = (ZIP_MARK, b"\xd0\xcf\x11\xe0")

_DAMAGED = "the workbook is cut short, damaged or locked, or the file is no workbook"


def read_workbook(data: bytes, sheet: str | int | None, header: bool | None) -> Grid:
    from python_calamine import CalamineWorkbook

    if data.startswith(ZIP_MARK):
        _check_size(data)
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        titles: list[str] = book.sheet_names
    except BaseException as error:
        raise _damage(error) from None

    def rows_of(title: str) -> list[list[Any]]:
        try:
            return book.get_sheet_by_name(title).to_python(skip_empty_area=False)
        except BaseException as error:
            raise _damage(error) from None

    guesses = []
    if sheet is not None:
        position = str(sheet).strip()
        by_position = position not in titles and position in map(str, range(1, len(titles) + 1))
        rows = rows_of(
            titles[int(position) - 1] if by_position else find_name(str(sheet), titles, "sheet")
        )
    else:
        sheets = ((title, found) for title in titles if _has_numbers(found := rows_of(title)))
        title, rows = next(sheets, ("", []))
        if not rows and titles:
            rows = rows_of(titles[0])
        elif (other := next(sheets, None)) is not None:
            guesses.append(f"Read the sheet {title!r}. For another, as {other[0]!r}, give --sheet.")
    grid = _grid(rows, header)
    grid.guesses += guesses
    return grid


def _damage(error: BaseException) -> BaseException:
    # A panic in the library's Rust is no Exception, so it is told from Ctrl-C by its name.
    is_damage = isinstance(error, Exception) or type(error).__name__ == "PanicException"
    return ValueError(_DAMAGED) if is_damage else error


def _check_size(data: bytes) -> None:
    """The library unpacks all, and lays out every cell up to the last one that is used."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(part.file_size for part in archive.infolist()) > LARGEST_BYTES:
                raise too_large("unpacked, the workbook")
            for part in archive.infolist():
                xml = archive.read(part)  # This fails if the part is larger than it says.
                last = re.match(
                    rb'<row r="([0-9]{1,9})', xml[max(0, xml.rfind(b'<row r="')) :][:20]
                )
                wide = max(
                    map(_column_number, {*re.findall(rb' r="([A-Z]{2,3})[0-9]', xml)}), default=1
                )
                require_room(int(last[1]) if last else 1, wide)
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, UnicodeError):
        raise ValueError(_DAMAGED) from None


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters)))


def _has_numbers(rows: list[list[Any]]) -> bool:
    return sum(is_number(_text(cell)) for row in rows[:SAMPLE_ROWS] for cell in row) > 1


def _text(cell: Any) -> str:
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15:
        return str(int(cell))
    if isinstance(cell, float) and len(repr(cell).partition(".")[2]) == 3:
        return f"{cell}0"  # The fourth decimal shows that the point groups no thousands.
    return str(cell).replace(JOINT, "").strip()


def _grid(rows: list[list[Any]], header: bool | None) -> Grid:
    head = [[*map(_text, row)] for row in rows[:SAMPLE_ROWS]]
    # A table need not start in column A.
    left = min((next(j for j, c in enumerate(row) if c) for row in head if filled(row)), default=0)
    layout = find_layout([row[left:] for row in head], header)
    body = rows[layout.start :]
    width = len(rows[0])
    names = [*layout.names, *[""] * width][: width - left]
    columns = [_cells([row[j] for row in body]) for j in range(left, width)]
    return Grid(
        names,
        columns,
        lambda row: f"line {layout.start + row + 1} of the sheet",
        None,
        layout.notes,
    )


def _cells(column: Sequence[Any]) -> Cells:
    if all(type(cell) is float or cell == "" for cell in column):
        return np.array([np.nan if cell == "" else cell for cell in column], dtype=float)
    return joined(map(_text, column))
