"""A sheet of a workbook into a grid."""

import io
import struct
import zlib
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from datetime import timedelta
from itertools import islice
from typing import Any
from xml.etree.ElementTree import ParseError
from zipfile import BadZipFile

import numpy as np

from qmu_r.files import sheet_marks
from qmu_r.files.blocks import find_breaks
from qmu_r.files.cells import is_number
from qmu_r.files.grid import JOINT, Cells, Grid, joined
from qmu_r.files.layout import SAMPLE_ROWS, find_layout
from qmu_r.files.names import find_name, listed
from qmu_r.files.shapes import NUMBER, Row, kinds
from qmu_r.files.sheet_marks import SheetMarks
from qmu_r.files.source import LARGEST_BYTES, too_large
from qmu_r.files.summaries import summary_label
from qmu_r.files.units import FRACTION, as_hours

ZIP_MARK = b"PK\x03\x04"
MARKS = (ZIP_MARK, b"\xd0\xcf\x11\xe0")

_Rows = list[list[Any]]
# The first and the last cell of a merged range, as (row, column).
_Merged = list[tuple[tuple[int, int], tuple[int, int]]]


def read_workbook(
    data: bytes,
    sheet: str | int | None,
    header: bool | None,
    skip: int = 0,
    missing: Collection[str] = (),
) -> Grid:
    from python_calamine import CalamineWorkbook, MergedCellsNotSupported, SheetVisibleEnum

    is_zip = data.startswith(ZIP_MARK)
    with _as_damage():
        if is_zip and sheet_marks.unpacked_size(data) > LARGEST_BYTES:
            raise too_large("unpacked, the workbook")
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    titles: list[str] = book.sheet_names
    hidden = [x.name for x in book.sheets_metadata if x.visible != SheetVisibleEnum.Visible]

    def contents(title: str) -> tuple[str, _Rows, _Merged, SheetMarks]:
        with _as_damage():
            marks = (sheet_marks.of_xlsx if is_zip else sheet_marks.of_xls)(data, title)
            marks.require_room()
            try:
                found = book.get_sheet_by_name(title, load_merged_cells=True)
                merged = found.merged_cell_ranges or []
            except MergedCellsNotSupported:  # As in an .ods file.
                found, merged = book.get_sheet_by_name(title, load_merged_cells=False), []
            rows = found.to_python(skip_empty_area=False)
        return title, _with_marks(rows, marks), merged, marks

    guesses = []
    if sheet is not None:
        position = str(sheet).strip()
        by_position = position not in titles and position in map(str, range(1, len(titles) + 1))
        title, rows, merged, marks = contents(
            titles[int(position) - 1] if by_position else find_name(str(sheet), titles, "sheet")
        )
    elif not titles:
        raise ValueError("the workbook has no sheets")
    else:
        order = sorted(titles, key=hidden.__contains__)
        sheets = (found for found in map(contents, order) if _has_numbers(found[1][skip:]))
        title, rows, merged, marks = next(sheets, None) or contents(order[0])
        if title in hidden:
            guesses.append(f"Read the hidden sheet {title!r}, as no other has numbers.")
        if (other := next(sheets, None)) and (other[0] not in hidden or title in hidden):
            guesses.append(f"Read the sheet {title!r}. For another, as {other[0]!r}, give --sheet.")
    grid = _grid(rows, merged, marks, header, skip, missing)
    if sheet is None and (passed := [name for name in hidden if name != title]):
        grid.notes.append(f"Skipped as hidden sheets: {listed(passed)}.")
    grid.guesses += guesses
    return grid


@contextmanager
def _as_damage() -> Iterator[None]:
    """Only what the libraries say of the file is damage. Any other error is ours, and stays so."""
    from python_calamine import CalamineError

    faults = CalamineError, BadZipFile, zlib.error, EOFError, ParseError, struct.error
    try:
        yield
    except BaseException as error:
        # A panic in the library's Rust is no Exception, so it is told from Ctrl-C by its name.
        if isinstance(error, faults) or type(error).__name__ == "PanicException":
            raise ValueError(
                "the workbook is cut short, damaged or locked, or the file is no workbook"
            ) from None
        raise


def _with_marks(rows: _Rows, marks: SheetMarks) -> _Rows:
    """The library gives an error or a bare formula as an empty cell, which would not be counted."""
    if lost := marks.errors + marks.uncalculated:
        width = max(marks.columns, len(rows[0]) if rows else 0)
        rows += [[] for _ in range(marks.rows - len(rows))]
        rows = [row + [""] * (width - len(row)) for row in rows]
    for row, column in lost:
        if row < len(rows) and column < len(rows[row]):
            rows[row][column] = "#N/A"
    return rows


def _has_numbers(rows: _Rows) -> bool:
    first = islice((row for row in rows if row.count("") < len(row)), SAMPLE_ROWS)
    counts = (kinds([*map(_text, row)]).count(NUMBER) for row in first)
    return sum(counts) > 1


def _text(cell: Any) -> str:
    if isinstance(cell, timedelta):
        return as_hours(cell.total_seconds())
    if isinstance(cell, float) and cell.is_integer() and abs(cell) < 1e15:
        return str(int(cell))
    if isinstance(cell, float) and len(repr(cell).partition(".")[2]) == 3:
        return f"{cell}0"  # The fourth decimal shows that the point groups no thousands.
    return str(cell).replace(JOINT, "").strip()


def _grid(
    rows: _Rows,
    merged: _Merged,
    marks: SheetMarks,
    header: bool | None,
    skip: int,
    missing: Collection[str],
) -> Grid:
    used = (at for at in range(skip, len(rows)) if rows[at].count("") < len(rows[at]))
    sample = list(islice(used, SAMPLE_ROWS))
    if skip and not sample:
        raise ValueError(f"nothing is left after --skip {skip}")
    # A table need not start in column A.
    left = min((next(j for j, c in enumerate(rows[at]) if c != "") for at in sample), default=0)

    def row_at(at: int) -> Row:
        return ["NA" if cell in missing else cell for cell in map(_text, rows[at][left:])]

    first = [*map(row_at, sample)]
    layout = find_layout(first, [at + 1 for at in sample], header)
    start = [*sample, len(rows)][layout.start]
    body, width = rows[start:], len(rows[0])
    numeric = [left + j for j in layout.shape.numeric] if layout.shape else []
    suspects = (
        at for at, row in enumerate(body) if not all(type(row[j]) is float for j in numeric)
    )
    found = find_breaks(
        layout, first, lambda at: row_at(start + at), len(body), suspects, start + 1
    )
    body = [
        [""] * width if at in found.skipped else row for at, row in enumerate(body[: found.end])
    ]
    columns = [_cells([row[j] for row in body]) for j in range(left, width)]
    grid = layout.grid(columns, lambda row: f"line {start + row + 1} of the sheet")
    for row, column in marks.uncalculated:
        if start <= row < start + len(body):
            grid.uncalculated.setdefault(column - left, []).append(row - start)
    _mark_percentages(grid, marks, body, start, left)
    for (top, column), (bottom, _) in merged:
        if start <= top < min(bottom, start + len(body)):
            own = range(top - start, min(bottom + 1 - start, len(body)))
            grid.merged.setdefault(column - left, []).append(own)
    unseen = [
        at
        for at, row in enumerate(body, start)
        if at in marks.hidden_rows and row.count("") < width
    ]
    if unseen:
        grid.guesses.append(
            f"The sheet hides or filters out {len(unseen):,} of the rows, from line "
            f"{unseen[0] + 1}. They were read; delete them if they do not belong."
        )
    if names := [
        name for j, name in enumerate(grid.names, left) if name and j in marks.hidden_columns
    ]:
        grid.guesses.append(f"The sheet hides {listed(names)}; to leave columns out, see --column.")
    return grid


def _mark_percentages(grid: Grid, marks: SheetMarks, body: _Rows, start: int, left: int) -> None:
    """Give a column of percent cells its unit, and warn if it has other numbers too.

    ``start`` and ``left`` are the row and the column of the sheet at which the ``body`` begins.
    """
    percents: dict[int, set[int]] = defaultdict(set)
    for at, column in marks.percents:
        if start <= at < start + len(body):
            percents[column].add(at)
    for column, rows in percents.items():
        others = [
            at
            for at, row in enumerate(body, start)
            if at not in rows and is_number(_text(row[column])) and not _is_summary(row)
        ]
        if len(rows) > len(others):
            grid.units[column - left] = FRACTION
        if others:
            grid.guesses.append(
                f"Column {column - left + 1} mixes percent cells, in which 1.5% is 0.015, with "
                f"other numbers, as in line {others[0] + 1} of the sheet. Check that they agree."
            )


def _is_summary(row: Sequence[Any]) -> bool:
    return summary_label([*map(_text, row)]) is not None


def _cells(column: Sequence[Any]) -> Cells:
    if all(type(cell) is float or cell == "" for cell in column):
        return np.array([np.nan if cell == "" else cell for cell in column], dtype=float)
    return joined(map(_text, column))
