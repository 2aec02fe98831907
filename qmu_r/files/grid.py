"""A table whose cells are not yet interpreted. Every format is first read into one."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from qmu_r.checks import Floats

# No text file holds this, and a column joined by it takes a tenth of the memory of a list.
JOINT = "\0"

Mask = NDArray[np.bool_]
Sides = NDArray[np.int8]


@dataclass(frozen=True)
class Labels:
    """Cells that their format marks as no data, such as a factor's. ``role`` says what they are."""

    cells: list[str]
    role: str = "labels"


# Text to interpret, joined by JOINT; numbers; or labels.
Cells = str | Floats | Labels


def joined(cells: Iterable[str]) -> str:
    return JOINT.join(map(str.strip, cells))


def texts(column: Cells) -> list[str]:
    if isinstance(column, np.ndarray):
        return ["" if x != x else f"{x:.15g}" for x in column.tolist()]
    return column.split(JOINT) if isinstance(column, str) else list(column.cells)


def present(column: Cells) -> Mask:
    """Which cells are not blank. A written NA is present: it is counted as missing."""
    if isinstance(column, np.ndarray):
        return ~np.isnan(column)
    if (
        isinstance(column, str)
        and column[:1].strip(JOINT)
        and not (column.endswith(JOINT) or JOINT * 2 in column)
    ):
        return np.ones(column.count(JOINT) + 1, bool)
    cells = texts(column)
    return np.fromiter(map(bool, cells), bool, len(cells))


def blanked(column: Cells, rows: list[int]) -> Cells:
    """``column``, with nothing in those ``rows``."""
    if isinstance(column, np.ndarray):
        column = column.copy()
        column[rows] = np.nan
        return column
    cells = texts(column)
    for row in rows:
        cells[row] = ""
    return JOINT.join(cells) if isinstance(column, str) else Labels(cells, column.role)


@dataclass(frozen=True)
class Omission:
    """Something that could be data, and was not read. A verdict stops at it until it is settled.

    ``settled_by`` is an option whose mere use settles it. With none, the file or the reading must
    change.
    """

    text: str
    settled_by: Literal["--column", "--skip"] | None = None


@dataclass
class Grid:
    """Columns under their names. ``place`` says where a row, counted from 0, is in the file.

    The dictionaries hold what only some formats know, by a column's position.
    """

    names: list[str]
    columns: list[Cells]
    place: Callable[[int], str]
    delimiter: str | None = None
    notes: list[str] = field(default_factory=list)
    guesses: list[str] = field(default_factory=list)
    omissions: list[Omission] = field(default_factory=list)
    has_every_row: bool = False  # Whether a blank row is missing values, and not mere spacing.
    has_header: bool = True
    unclear_header: str | None = None  # A line above the table that may be meant as its names.
    is_stacked: bool = False  # Whether the names were joined from several lines.
    is_one_table: bool = True  # Whether the cells of a row belong together.
    lengths: dict[int, int] = field(default_factory=dict)  # Of vectors, before their padding.
    sides: dict[int, Sides] = field(default_factory=dict)  # As in `Table.censoring`.
    faults: dict[int, str] = field(default_factory=dict)  # Why a column cannot be used.
    merged: dict[int, list[range]] = field(default_factory=dict)  # Rows that share one cell.
    units: dict[int, str] = field(default_factory=dict)  # As in `Table.units`.
    uncalculated: dict[int, list[int]] = field(default_factory=dict)  # Rows of bare formulas.


def is_figures(text: str) -> bool:
    """Whether a column has only digits, signs, marks and exponents. This is quick."""
    return text.isascii() and not text.encode().translate(
        None, b"0123456789+-.,eE" + JOINT.encode()
    )
