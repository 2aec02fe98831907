"""The one reader that every command uses."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from qmu_r import checks
from qmu_r.checks import Floats
from qmu_r.errors import warn_all
from qmu_r.files import r_data, workbook
from qmu_r.files.cells import MISSING
from qmu_r.files.columns import TextColumn, read_numbers
from qmu_r.files.grid import JOINT, Cells, Grid, Labels
from qmu_r.files.layout import are_row_names
from qmu_r.files.names import distinct, find_name, matching
from qmu_r.files.source import FilePath, name_of, read_source
from qmu_r.files.text import read_text

if TYPE_CHECKING:
    import pandas as pd

_DECIMALS = {".": ".", ",": ",", "point": ".", "comma": ","}
_COUNTER = re.compile(
    r"(?:(?:row|part|unit|sample|specimen|serial|test|run)[ _.]?)?(?:id|no\.?|nr\.?|number|#)?"
    r"|index|unnamed: 0",
    re.IGNORECASE,
)
_DATE_NAME = re.compile("(?:test[ _.])?(?:date|datum|datetime|timestamp|year)", re.IGNORECASE)
_SUMMARY = re.compile(r"(?:grand )?(?:total|sum|mean|average|std ?dev):?", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Table:
    """A file's table.

    ``roles`` names the columns that hold no measurements: "labels", "dates", "row numbers" or
    "empty". ``notes`` say what was passed over, and ``guesses`` what the file left open.
    """

    frame: "pd.DataFrame"
    roles: dict[str, str]
    notes: list[str]
    guesses: list[str]
    name: str
    sha256: str
    all_names: list[str]

    def numeric(self, wanted: str) -> str:
        """The name of the column that ``wanted`` stands for, which must hold numbers."""
        name = find_name(wanted, self.frame)
        if self.frame[name].dtype != float:
            role = self.roles[name]
            first = next(iter(self.frame[name].dropna()), "")[:40]
            raise ValueError(
                f"{self.name}: column {name!r} holds {role}, such as {first!r}, and not numbers"
            )
        return name

    def values(self, name: str, rows: "pd.DataFrame | None" = None) -> "pd.Series":
        """A column, or its part in some ``rows`` of the frame."""
        return (self.frame if rows is None else rows)[name]

    def measurements(self, besides: Collection[object] = ()) -> tuple[list[str], dict[str, str]]:
        """The names of the columns that hold measurements, and the roles of the rest."""
        names = [name for name in self.frame if name not in besides]
        skipped = {name: self.roles[name] for name in names if name in self.roles}
        if measured := [name for name in names if name not in skipped]:
            return measured, skipped
        if len(self.all_names) == 1 and [*skipped.values()] == ["row numbers"]:
            return names, {}  # With nothing beside it to number, it is data.
        if self.frame.empty:
            raise ValueError(f"{self.name}: there are no rows of data")
        found = "; ".join(f"{name[:40]!r} is {role}" for name, role in list(skipped.items())[:4])
        raise ValueError(
            f"{self.name}: no column holds measurements ({found or 'none is left'}); "
            "see --column, --delimiter and --decimal"
        )


def read_table(
    path: FilePath,
    *,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    header: bool | None = None,
    columns: Sequence[str] | None = None,
    labels: Sequence[str] = (),
) -> "pd.DataFrame":
    """Read a table from delimited text, a workbook, or R's .rds or .RData.

    The format is found from the contents. A word among numbers, or a file that could be read in
    two ways, raises a ValueError that says where. docs/files.md has the details.

    Parameters
    ----------
    path
        The file, or "-" for standard input.
    delimiter, decimal, encoding
        For text that does not settle them itself, such as ";", "," and "cp1250".
    sheet
        A sheet's name, or its position from 1. By default, the first that has numbers.
    header
        Whether the table starts with a row of names, where that is not evident.
    columns
        The only columns to read. Here and in ``labels``, case and outer spaces do not matter.
    labels
        Columns to keep as text, whatever they hold.

    Returns
    -------
    DataFrame
        Numbers as floats and the rest as text, without R's row names. ``attrs["roles"]`` names
        the columns that are no measurements, and ``attrs["notes"]`` says what was passed over.
    """
    table = load_table(
        path,
        delimiter=delimiter,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
        header=header,
        columns=columns,
        labels=labels,
    )
    warn_all(table.guesses)
    table.frame.attrs.update(roles=table.roles, notes=table.notes + table.guesses)
    return table.frame


def load_table(
    path: FilePath,
    *,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    header: bool | None = None,
    columns: Sequence[str] | None = None,
    labels: Sequence[str] = (),
    optional: Sequence[str] = (),
    skip: int = 0,
    na_values: Sequence[str] = (),
) -> Table:
    """`read_table` with all that a command reports. ``optional`` columns are read if they exist."""
    name = name_of(path)
    if decimal is not None:
        decimal = _DECIMALS[checks.choice("decimal", decimal, _DECIMALS)]
    if header is not None:
        header = checks.flag("header", header)
    try:
        source = read_source(path)
        if source.data.startswith(workbook.MARKS):
            grid = workbook.read_workbook(source.data, sheet, header)
        elif sheet is not None:
            raise ValueError("--sheet is for workbooks, and this file is none")
        elif r_data.is_r_data(source.data):
            grid = r_data.read_r_grid(source.data)
        else:
            grid = read_text(
                source.data.split(b"\n", skip)[-1], delimiter, decimal, encoding, header
            )
        positions = _named_columns(grid)
        frame, roles = _interpret(grid, positions, decimal, columns, labels, optional)
        frame = frame.replace([float(code) for code in na_values if code != "none"], np.nan)
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None
    return Table(frame, roles, grid.notes, grid.guesses, name, source.sha256, list(positions))


def _interpret(
    grid: Grid,
    positions: dict[str, int],
    decimal: str | None,
    wanted: Sequence[str] | None,
    labels: Sequence[str],
    optional: Sequence[str],
) -> tuple["pd.DataFrame", dict[str, str]]:
    import pandas as pd

    cells = {name: grid.columns[j] for name, j in positions.items()}
    if not cells:
        raise ValueError("there is no table in the file")
    used = np.logical_or.reduce([_present(column) for column in cells.values()])
    used |= grid.has_every_row
    _refuse_summary_row(grid, cells, used)
    present = [name for name in _each(optional) if matching(name, cells)]
    as_text = {find_name(name, cells) for name in _each(labels)}
    if wanted is not None:
        chosen = {find_name(name, cells) for name in [*_each(wanted), *present]} | as_text
        cells = {name: column for name, column in cells.items() if name in chosen}

    numeric: dict[str, TextColumn] = {}
    for name, column in cells.items():
        if name in as_text:
            cells[name] = _as_labels(column)
        elif isinstance(column, str):
            text = TextColumn(column, partial(_where, grid, name, positions[name]))
            if (found := text.labels()) is None:
                numeric[name] = text
            else:
                cells[name] = found
    numbers = read_numbers(list(numeric.values()), decimal, grid.delimiter)
    cells.update(zip(numeric, numbers, strict=True))

    series, roles = {}, {}
    for name, column in cells.items():
        if isinstance(column, Labels):
            texts = np.array([None if c in MISSING else c for c in column.cells], dtype=object)
            series[name], roles[name] = texts[used], column.role
        elif not isinstance(column, str):
            series[name] = column[used]
            if role := _role(name, series[name]):
                roles[name] = role
    return pd.DataFrame(series), roles


def _each(names: Sequence[str]) -> Sequence[str]:
    return [names] if isinstance(names, str) else names


def _where(grid: Grid, name: str, position: int, row: int) -> str:
    return f"{grid.place(row)}, column {position + 1} ({name[:40]!r})"


def _present(column: Cells) -> np.ndarray:
    """Which cells are not blank. A written NA is present: it is counted as missing."""
    if isinstance(column, np.ndarray):
        return ~np.isnan(column)
    cells = column.split(JOINT) if isinstance(column, str) else column.cells
    return np.fromiter(map(bool, cells), bool, len(cells))


def _named_columns(grid: Grid) -> dict[str, int]:
    """The columns' positions by name, without row names and without nameless empty columns."""
    kept = [j for j, name in enumerate(grid.names) if name or _present(grid.columns[j]).any()]
    if len(kept) > 1 and not grid.names[kept[0]] and grid.names[kept[1]]:
        first = [cell for cell in _as_labels(grid.columns[kept[0]]).cells if cell]
        if are_row_names(first):
            grid.notes.append("Skipped the first column, as row names.")
            del kept[0]
    given = [grid.names[j].strip() or f"V{at + 1}" for at, j in enumerate(kept)]
    names = distinct(given)
    if renamed := [new for old, new in zip(given, names, strict=True) if old != new]:
        grid.notes.append(f"Repeated names were numbered: {', '.join(renamed)}.")
    return dict(zip(names, kept, strict=True))


def _as_labels(column: Cells) -> Labels:
    if isinstance(column, np.ndarray):
        return Labels(["" if x != x else f"{x:.15g}" for x in column.tolist()])
    return Labels(column.split(JOINT)) if isinstance(column, str) else column


def _refuse_summary_row(grid: Grid, cells: dict[str, Cells], used: np.ndarray) -> None:
    """A total under the data would otherwise pass as one more unit."""
    first = next(iter(cells.values()))
    if isinstance(first, str) and used.any():
        row = int(np.flatnonzero(used)[-1])
        label = first.rsplit(JOINT, used.size - row)[row - used.size]
        if _SUMMARY.fullmatch(label) and first.count(label) == 1:
            raise ValueError(f"{grid.place(row)} looks like a summary ({label!r}); remove it")


def _role(name: str, values: Floats) -> str | None:
    values = values[~np.isnan(values)]
    if not values.size:
        return "empty"
    if _DATE_NAME.fullmatch(name) and values.min() > 0:
        return "dates"
    if values.size < 3 or values.min() < 0 or not np.isfinite(values).all() or (values % 1).any():
        return None
    counts = (np.diff(values) == 1).all()
    is_key = _COUNTER.fullmatch(name) and np.unique(values).size == values.size
    return "row numbers" if counts or is_key else None
