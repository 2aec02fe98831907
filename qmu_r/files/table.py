"""The one reader that every command uses."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from qmu_r import checks
from qmu_r.checks import Floats, Ints
from qmu_r.errors import warn_all
from qmu_r.files import r_data, workbook
from qmu_r.files.grid import Cells, Grid, Sides, texts
from qmu_r.files.interpret import Interpreter, NaValues
from qmu_r.files.na_values import MissingCodes
from qmu_r.files.names import find_name, matching
from qmu_r.files.source import FilePath, name_of, read_source
from qmu_r.files.spelling import in_python
from qmu_r.files.text import read_text

if TYPE_CHECKING:
    import pandas as pd

_DECIMALS = {".": ".", ",": ",", "point": ".", "comma": ","}


@dataclass(frozen=True, eq=False)
class Table:
    """A file's table.

    ``roles`` names the columns that hold no measurements: "labels", "dates", "row numbers" or
    "empty". ``notes`` say what was passed over, and ``guesses`` what the file left open.
    ``censoring`` has, for each column with censored readings, a side for each row of the frame:
    1 if the real value is higher, -1 if it is lower, and 0 if it is exact. ``lengths`` has those
    of R's vectors that are shorter than the frame, which pads them.

    ``omissions`` are those of the guesses that leave out what could be data. ``units`` has the unit
    of each column that names one, which is `FRACTION` for a sheet's percent cells. ``outcomes`` are
    the columns whose words say which units failed.

    ``left_out`` counts the rows that `rows.chosen` has dropped. ``unread`` has the file's cells of
    the columns that were not asked for, and ``places`` each row's position among such cells.
    """

    frame: "pd.DataFrame"
    roles: dict[str, str]
    notes: list[str]
    guesses: list[str]
    name: str
    sha256: str
    all_names: list[str]
    censoring: dict[str, Sides] = field(default_factory=dict)
    lengths: dict[str, int] = field(default_factory=dict)
    omissions: list[str] = field(default_factory=list)
    units: dict[str, str] = field(default_factory=dict)
    outcomes: list[str] = field(default_factory=list)
    left_out: int = 0
    unread: dict[str, Cells] = field(default_factory=dict)
    places: Ints = field(default_factory=lambda: np.empty(0, np.int64))

    def glance(self, name: str) -> Floats:
        """Any column's plain numbers, with NaN for other cells. It serves hints, and no figure."""
        import pandas as pd

        if name in self.frame:
            cells = self.frame[name]
        else:
            cells = pd.Series(texts(self.unread[name])).str.replace(",", ".").iloc[self.places]
        return pd.to_numeric(cells, errors="coerce").to_numpy(float)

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
        """A column, or its part in some ``rows`` of the frame, without any padding."""
        column = (self.frame if rows is None else rows)[name]
        return column[column.index < self.lengths[name]] if name in self.lengths else column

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
            "see --column, --delimiter, --decimal and --skip"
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
    skip: int = 0,
    na_values: NaValues = (),
) -> "pd.DataFrame":
    """Read a table from delimited text, a workbook, or R's .rds or .RData.

    The format is found from the contents. Text above the table, lines of units, and rows labelled
    as statistics or limits are passed over. A word among numbers, mixed units, a censored reading
    such as ">1000", or a file that could be read in two ways raises a ValueError that says where.
    A number such as -9999, far from the rest of its column, is kept with a `QMUWarning`.
    So is a table beside which something that could be data was left out.

    Parameters
    ----------
    path
        The file, or "-" for standard input.
    delimiter, decimal, encoding
        For text that does not settle them itself, such as ";", "," and "cp1250".
    sheet
        A sheet's name, or its position from 1. By default, the first visible one with numbers.
    header
        Whether the table starts with a row of names, where that is not evident.
    columns
        The only columns to read. Here and in ``labels``, case and outer spaces do not matter.
    labels
        Columns to keep as text, whatever they hold.
    skip
        How many lines to drop from the top, before the table is looked for.
    na_values
        A number or a text that stands for a missing value, or several. "none" says that no other
        number does, which ends the warning.

    Returns
    -------
    DataFrame
        Numbers as floats and the rest as text, without R's row names. ``attrs["roles"]`` names
        the columns that are no measurements, ``attrs["units"]`` has any units, and
        ``attrs["notes"]`` says what was passed over.
    """
    try:
        table = load_table(
            path,
            delimiter=delimiter,
            decimal=decimal,
            encoding=encoding,
            sheet=sheet,
            header=header,
            columns=columns,
            labels=labels,
            skip=skip,
            na_values=na_values,
            stop_at_codes=False,
        )
    except ValueError as error:
        raise ValueError(in_python(str(error))) from None
    guesses = [*map(in_python, table.guesses)]
    warn_all(guesses)
    table.frame.attrs.update(roles=table.roles, notes=[*map(in_python, table.notes), *guesses])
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
    optional_labels: Sequence[str] = (),
    skip: int = 0,
    na_values: NaValues = (),
    censored: bool = False,
    stop_at_codes: bool = True,
    rest_as_labels: bool = False,
    from_r: Callable[[bytes], Grid] = r_data.read_r_grid,
) -> Table:
    """`read_table` with all that a command reports.

    Parameters
    ----------
    path, delimiter, decimal, encoding, sheet, header, columns, labels, skip, na_values
        As for `read_table`.
    optional, optional_labels
        Columns to read besides ``columns``, and besides ``labels``, if they exist.
    censored
        Whether the caller heeds `Table.censoring`. If not, a censored column is an error.
    stop_at_codes
        Whether a likely code for a missing value is an error, or else one of the ``guesses``.
    rest_as_labels
        Whether the columns that were not asked for are kept, as text.
    from_r
        What lays out the contents of an R file.

    Returns
    -------
    Table
    """
    name = name_of(path)
    if decimal is not None:
        decimal = _DECIMALS[checks.choice("decimal", decimal, _DECIMALS)]
    if header is not None:
        header = checks.flag("header", header)
    skip, codes = checks.integer("skip", skip, at_least=0), MissingCodes.of(na_values)
    try:
        source = read_source(path)
        if source.data.startswith(workbook.MARKS):
            grid = workbook.read_workbook(source.data, sheet, header, skip, codes.words)
        elif sheet is not None:
            raise ValueError("--sheet is for workbooks, and this file is none")
        elif not r_data.is_r_data(source.data):
            grid = read_text(source.data, delimiter, decimal, encoding, header, skip, codes.words)
        elif skip:
            raise ValueError("--skip is for text and workbooks, and this is an R file")
        else:
            grid = from_r(source.data)
        found = Interpreter(grid)
        if there := [each for each in optional_labels if matching(each, found.positions)]:
            labels = [*labels, *there]
        found.choose(columns, labels, optional, rest_as_labels)
        found.read(decimal, codes)
        found.check(codes, censored, stop_at_codes)
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None
    used = {"--column": columns is not None, "--skip": skip > 0, None: False}
    omissions = [each.text for each in grid.omissions if not used[each.settled_by]]
    grid.notes += [each.text for each in grid.omissions if used[each.settled_by]]
    frame = found.frame()
    frame.attrs["units"] = found.units  # Each column takes them along, to name its plots.
    return Table(
        frame,
        found.roles,
        grid.notes,
        [*omissions, *grid.guesses],
        name,
        source.sha256,
        list(found.positions),
        found.censoring,
        found.lengths,
        omissions,
        found.units,
        found.outcome_columns(),
        unread={x: grid.columns[at] for x, at in found.positions.items() if x not in found.chosen},
        places=np.flatnonzero(found.used),
    )
