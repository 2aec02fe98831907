"""From a grid to named columns of numbers and labels, of which no value is lost or added."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from qmu_r.checks import Floats
from qmu_r.display import counted
from qmu_r.files import outcomes, summaries
from qmu_r.files.cells import DATE, NO_LABEL, is_number
from qmu_r.files.columns import TextColumn, decimal_marks
from qmu_r.files.grid import (
    JOINT,
    Cells,
    Grid,
    Labels,
    Omission,
    Sides,
    blanked,
    is_figures,
    present,
    texts,
)
from qmu_r.files.layout import SKIP_ADVICE, are_row_names
from qmu_r.files.na_values import MissingCodes
from qmu_r.files.names import distinct, find_name, matching
from qmu_r.missing_codes import describe_codes, find_codes

if TYPE_CHECKING:
    import pandas as pd

NaValues = str | float | Sequence[str | float] | None

_COUNTER = re.compile(
    r"(?:(?:row|part|unit|sample|specimen|serial|test|run)[ _.]?)?(?:id|no\.?|nr\.?|number|#)?"
    r"|index|unnamed: 0",
    re.IGNORECASE,
)
_DIGITS = re.compile("[0-9]+")
_FRACTIONS = re.compile(r"(?=.*\d[.,]\d)[\W\d]+")  # Text with a fraction, and no letter.
_SUFFIXED = re.compile(r"[-+]?[0-9][0-9.,]{0,30} ?([^\W\d]{1,20})")
_STATISTIC = "(?i:average|mean|total|sum|count|stddev)"
_SUBTOTAL = re.compile(f"(.+) {_STATISTIC}|{_STATISTIC} (.+)")
_MANY_NUMBERS = 5  # Fewer distinct numbers may be the names of groups.
_EDGE_ROWS = 4  # Notes stand above or below the units, and are seldom more.
_CODE_NAME = re.compile("(?:^|[ _.])(?:cd|codes?|flags?)$", re.IGNORECASE)
_DATE_NAME = re.compile("(?:test[ _.])?(?:date|datum|datetime|timestamp|year)", re.IGNORECASE)


class Interpreter:
    """Call `choose`, `read` and `check` in turn. What they pass over is noted in the grid."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        if not grid.columns:
            raise ValueError("there is no table in the file; see --skip and --delimiter")
        used = np.logical_or.reduce([present(column) for column in grid.columns])
        used |= grid.has_every_row
        self.summaries = (
            summaries.find_summaries(grid, used) if grid.is_one_table else summaries.Summaries()
        )
        if rows := list(self.summaries.rows):
            grid.columns = [blanked(column, rows) for column in grid.columns]
            used[rows] = False
        self.used = used
        self.positions = _named_columns(grid)
        self.columns: dict[str, Floats | Labels] = {}
        self.roles: dict[str, str] = {}
        self.censoring: dict[str, Sides] = {}

    def choose(
        self,
        wanted: Sequence[str] | None,
        labels: Sequence[str],
        optional: Sequence[str],
        rest_as_labels: bool,
    ) -> None:
        """Settle which columns are read, so that a fault in another stops nothing."""
        for short in [*_each(wanted or ()), *_each(labels), *_each(optional)]:
            # A name that was joined from several lines also answers to its last words.
            joined = [
                x for x in self.positions if f" {x}".endswith(f" {short}") and self.grid.is_stacked
            ]
            if len(joined) == 1 and not matching(short, self.positions) and not is_number(short):
                self.positions = {
                    short if x == joined[0] else x: at for x, at in self.positions.items()
                }
        names = self.positions
        self.units = {x: self.grid.units[at] for x, at in names.items() if at in self.grid.units}
        try:
            self.as_text = {find_name(name, names) for name in _each(labels)}
            there = [name for name in _each(optional) if matching(name, names)]
            self.asked = {find_name(name, names) for name in [*_each(wanted or ()), *there]}
        except ValueError as error:
            hint = "; if those are not the names, see --skip" if not self.grid.has_every_row else ""
            raise ValueError(f"{error}{hint}") from None
        if rest_as_labels:
            self.as_text |= names.keys() - self.asked
        self.chosen = [x for x in names if wanted is None or x in self.asked | self.as_text]
        lengths = {x: self.grid.lengths.get(names[x], self.used.size) for x in self.chosen}
        longest = max(lengths.values(), default=0)
        self.used[longest:] = False
        self.lengths = {x: int(self.used[:n].sum()) for x, n in lengths.items() if n < longest}

    def read(self, decimal: str | None, codes: MissingCodes) -> None:
        grid, numeric = self.grid, {}
        for name in self.chosen:
            at = self.positions[name]
            if fault := grid.faults.get(at):
                raise ValueError(f"column {name!r} {fault}; choose others with --column")
            column = grid.columns[at]
            if codes.words and not isinstance(column, np.ndarray):
                cells = texts(column)
                self._note_codes(name, sum(cell in codes.words for cell in cells))
                cells = ["" if cell in codes.words else cell for cell in cells]
                column = (
                    JOINT.join(cells) if isinstance(column, str) else Labels(cells, column.role)
                )
            if name in self.as_text and not isinstance(column, Labels):
                column = Labels(texts(column))
            if isinstance(column, str):
                advice = f", {SKIP_ADVICE}" if not grid.has_every_row else ""
                text = TextColumn(column, partial(self._where, name), advice).in_hours()
                if (found := text.labels(bool(_CODE_NAME.search(name)))) is None:
                    numeric[name] = text.undressed()
                    continue
                column = found
            if isinstance(column, Labels) and name not in self.as_text and _are_numbers(column):
                said = f"The column {name!r} has many numbers, but is taken as labels."
                grid.omissions.append(Omission(f"{said} Choose with --column.", "--column"))
            self._keep(name, column, grid.sides.get(at), codes, decimal)
        marks = decimal_marks(list(numeric.values()), decimal, grid.delimiter)
        for (name, text), mark in zip(numeric.items(), marks, strict=True):
            self._keep(name, text.numbers(mark), text.sides, codes, mark)
            if text.unit:
                self.units[name] = text.unit
                said = f"The cells of {name} are in {text.unit}, and are read as written."
                grid.notes.append(said)

    def _keep(
        self,
        name: str,
        column: Floats | Labels,
        sides: Sides | None,
        codes: MissingCodes,
        decimal: str | None,
    ) -> None:
        if isinstance(column, Labels):
            cells = list(column.cells)
            for rows in self.grid.merged.get(self.positions[name], []):
                cells[rows.start : rows.stop] = [cells[rows.start]] * len(rows)
            self.columns[name], self.roles[name] = Labels(cells), column.role
            return
        values = column[self.used]
        is_code = codes.found_in(values, decimal)
        self._note_codes(name, int(is_code.sum()))
        self.columns[name] = values = np.where(is_code, np.nan, values)
        if sides is not None and (sides := sides[self.used] * ~np.isnan(values)).any():
            self.censoring[name] = sides
        elif role := _role(name, values):
            self.roles[name] = role

    def _note_codes(self, name: str, count: int) -> None:
        if count:
            cells = counted(count, "cell")
            self.grid.notes.append(f"Took {cells} of {name} as missing, by the codes given.")

    def check(self, codes: MissingCodes, censored: bool, stop_at_codes: bool) -> None:
        """Stop at values in use that are not what they seem."""
        rows: Any = np.flatnonzero(self.used)
        in_use = {
            name: column
            for name, column in self.columns.items()
            if isinstance(column, np.ndarray) and (name not in self.roles or name in self.asked)
        }
        if self.censoring and not censored:
            name, sides = next(iter(self.censoring.items()))
            raise ValueError(
                f"{self._where(name, rows[np.argmax(sides != 0)])}: the reading is censored, as "
                f"{np.count_nonzero(sides):,} of the column's are: the real value is beyond it. "
                "Only exact values can be taken here; choose other columns with --column"
            )
        for name in self.chosen:
            lost = [
                x
                for x in self.grid.uncalculated.get(self.positions[name], [])
                if x not in self.summaries.rows
            ]
            if lost:
                said = (
                    f"{self._where(name, lost[0])} is a formula with no stored result, as are "
                    f"{len(lost):,} of the column's cells. Recalculate the workbook, and save it."
                )
                self.grid.omissions.append(Omission(f"The cell at {said}"))
        summaries.confirm(self.grid, self.summaries, {self.positions[x]: in_use[x] for x in in_use})
        if self.grid.is_one_table:
            summaries.refuse_unlabelled(self.grid, [*in_use.values()], rows, self._numbered(rows))
            self._warn_of_odd_labels(rows)
            self._report_subtotals()
        if not codes.are_all:
            self._check_for_codes(in_use, rows, stop_at_codes)

    def _check_for_codes(self, in_use: dict[str, Floats], rows: Any, stop_at_codes: bool) -> None:
        """Stop at a likely code for a missing value that the user has not named, or warn of it."""
        for name, values in in_use.items():
            if not (found := find_codes(values)):
                continue
            code = next(iter(found))
            where = self._where(name, rows[np.argmax(values == code)])
            said = f"{where}: the column holds {describe_codes(found)}"
            if stop_at_codes:
                options = " ".join(f"--missing {repr(code).removesuffix('.0')}" for code in found)
                raise ValueError(
                    f"{said}; give {options} to drop such cells, or --missing none to keep them"
                )
            self.grid.guesses.append(
                f"At {said}. Give na_values={[*found]} to drop such cells, or 'none' to keep them."
            )

    def _warn_of_odd_labels(self, rows: Any) -> None:
        """Warn of a first or last row whose label is unlike the serial numbers of the others."""
        if rows.size <= 3 * _EDGE_ROWS:
            return
        for name, column in self.columns.items():
            if isinstance(column, Labels):
                inner = [column.cells[row] for row in rows[_EDGE_ROWS:-_EDGE_ROWS][:1000]]
                forms = {_DIGITS.sub("0", cell) for cell in inner}
                if len(forms) > 1 or len(set(inner)) < len(inner):
                    continue
                for row in [*rows[:_EDGE_ROWS], *rows[-_EDGE_ROWS:]]:
                    if (cell := column.cells[row]) and _DIGITS.sub("0", cell) not in forms:
                        self.grid.guesses.append(
                            f"Took {self.grid.place(int(row))} as a unit, though its {name}, "
                            f"{cell[:40]!r}, is unlike the others. If it is a note, remove it."
                        )
                        return

    def _report_subtotals(self) -> None:
        """Report a row such as "A Average" under the rows labelled "A", as Excel adds them."""
        for column in self.grid.columns:
            words = _words(column) if _has_words(column) else set()
            for cell in sorted(words):
                if (found := _SUBTOTAL.fullmatch(cell)) and (found[1] or found[2]) in words:
                    said = f"The rows labelled like {cell[:40]!r} were taken as units."
                    self.grid.omissions.append(
                        Omission(f"{said} If they are subtotals, remove them.")
                    )
                    return

    def _numbered(self, rows: Any) -> Any:
        """Which of the first and last ``rows`` have a serial number or a date, as only units do."""
        found: Any = np.zeros(rows.size, bool)
        ends = [*range(rows.size)[:10], *range(rows.size)[-10:]]
        for name, column in self.columns.items():
            if isinstance(column, Labels):
                found[ends] |= np.array(
                    [any(map(str.isdigit, column.cells[rows[i]])) for i in ends], bool
                )
            elif name in self.roles:
                found |= ~np.isnan(column)
        return found

    def _where(self, name: str, row: int) -> str:
        return f"{self.grid.place(int(row))}, column {self.positions[name] + 1} ({name[:40]!r})"

    def outcome_columns(self) -> list[str]:
        """The columns, even unread ones, whose words say which units failed."""
        columns = {
            name: self.grid.columns[at]
            for name, at in self.positions.items()
            if not isinstance(self.columns.get(name), np.ndarray)
        }
        return [
            name
            for name, column in columns.items()
            if _has_words(column) and outcomes.are_outcomes(_words(column))
        ]

    def frame(self) -> "pd.DataFrame":
        import pandas as pd

        def series(column: Floats | Labels) -> Any:
            if isinstance(column, np.ndarray):
                return column
            # R keeps the text "NA" apart from a missing value, which is blank here.
            missing = {""} if self.grid.has_every_row else NO_LABEL
            cells = [None if cell in missing else cell for cell in column.cells]
            return np.array(cells, dtype=object)[self.used]

        self.roles = {name: self.roles[name] for name in self.chosen if name in self.roles}
        return pd.DataFrame({name: series(self.columns[name]) for name in self.chosen})


def _each(names: Sequence[str]) -> Sequence[str]:
    return [names] if isinstance(names, str) else names


def _words(column: Cells) -> set[str]:
    """The distinct labels of a column. Of very many, such as serial numbers, only the first."""
    cells = texts(column)
    first = {*cells[:2000]}
    return (first if len(first) > 1000 else {*cells}) - NO_LABEL


def _has_words(column: Cells) -> bool:
    return isinstance(column, Labels) or (isinstance(column, str) and not is_figures(column))


def _are_numbers(labels: Labels) -> bool:
    """Whether labels hold measurements, so that the user must be told that they were not read."""
    distinct = {*labels.cells[:10_000]} - NO_LABEL
    numbers = [*filter(is_number, distinct)]
    words = len(distinct) - len(numbers)
    if len(numbers) >= _MANY_NUMBERS and not words:  # A factor of whole numbers names groups.
        return not all(map(str.isdigit, numbers))
    # Such as numbers among a few remarks, or numbers that share an unknown unit, as in "312k".
    suffixed = {x: found[1] for x in distinct if (found := _SUFFIXED.fullmatch(x))}
    if len({*suffixed.values()}) == 1:
        numbers += suffixed
    counts = Counter(labels.cells[:10_000])
    are_unrepeated = len(numbers) > 2 and all(counts[x] == 1 for x in numbers)
    is_many = len(numbers) >= _MANY_NUMBERS or are_unrepeated
    if is_many and words and len(distinct) - len(numbers) < _MANY_NUMBERS:
        return True
    # Such as "4.5  7.1", which is two numbers that the delimiter did not part.
    fractions = [
        x for x in distinct if _FRACTIONS.fullmatch(x[:200]) and not DATE.fullmatch(x[:200])
    ]
    return len(fractions) >= _MANY_NUMBERS or (words > 0 and len(fractions) == len(distinct))


def _named_columns(grid: Grid) -> dict[str, int]:
    """The columns' positions by name, without row names and without nameless empty columns."""
    kept = [j for j, name in enumerate(grid.names) if name or present(grid.columns[j]).any()]
    if not kept:
        raise ValueError("there is no table in the file; see --skip and --delimiter")
    if len(kept) > 1 and not grid.names[kept[0]] and grid.names[kept[1]]:
        first = [cell for cell in texts(grid.columns[kept[0]]) if cell]
        if are_row_names(first) and kept[0] not in grid.merged:
            said = "Skipped the first column, as row names."
            serials = [int(cell) for cell in first if cell.isdecimal()]
            # R's row numbers rise, or are those of a sorted table. Other numbers could be data.
            if serials != sorted(serials) and max(serials) > 10 * len(first) < 20 * len(serials):
                grid.omissions.append(
                    Omission(f"{said} If it is data, name it. If not, give --column.", "--column")
                )
            else:
                grid.notes.append(said)
            del kept[0]
    nameless = [j for j in kept[1:] if not grid.names[j]]
    empty = [j for j in kept if nameless and j > nameless[0] and not present(grid.columns[j]).any()]
    if empty and grid.delimiter == "\t":  # Tabs that only align the text shift the names.
        said = f"Column {nameless[0] + 1} has values but no name, and {grid.names[empty[0]]!r} has"
        grid.omissions.append(Omission(f"{said} no values. Put one tab between each two cells."))
    if grid.unclear_header:
        grid.guesses.append(
            f"The line above the table, {grid.unclear_header[:40]!r}, does not plainly name each "
            "column, so the columns are named V1, V2 and so on."
        )
    elif not grid.has_header:
        grid.notes.append("There is no header, so the columns are named V1, V2 and so on.")
    given = [grid.names[j].strip() or f"V{at + 1}" for at, j in enumerate(kept)]
    names = distinct(given)
    if renamed := [new for old, new in zip(given, names, strict=True) if old != new]:
        grid.notes.append(f"Repeated names were numbered: {', '.join(renamed)}.")
    return dict(zip(names, kept, strict=True))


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
