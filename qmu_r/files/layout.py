"""Finds the table among a file's first rows, by three rules.

1. The data are the last long run of rows with numbers in the same columns. Rows above it are
   included as long as they could be data, so a faulty row is reported and hides nothing above it.
2. The line above them is the header. A rule of dashes always ends the header.
3. What is left above must not look like data. A few such rows are an omission, and more are
   another table.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise

from qmu_r.display import counted
from qmu_r.files import header as headers
from qmu_r.files.cells import INTEGER, is_number
from qmu_r.files.grid import Cells, Grid, Omission
from qmu_r.files.header import Span
from qmu_r.files.shapes import (
    ANY_DELIMITER,
    NUMBER,
    WORD,
    Row,
    Shape,
    are_settings,
    filled,
    has_key,
    is_rule,
    is_section,
    kinds,
    stretches,
)
from qmu_r.files.units import is_unit

HEADER_ROWS = 300
SAMPLE_ROWS = 400
TOO_FAR_DOWN = (
    f"no table starts within the limit of {HEADER_ROWS} rows; if it starts lower, give --skip"
)
SKIP_ADVICE = f"or --skip if the table starts lower (the limit for a header is row {HEADER_ROWS})"

_MOST_FAULTY = 2  # Rows in a row without a number that may still be the table's.
_ANOTHER_TABLE = 5  # Rows of numbers above the header that are too many to pass over.


@dataclass
class Layout:
    """The columns' names, where "" is none, and the indices at which header and data start."""

    names: Row
    top: int
    start: int
    shape: Shape | None = None
    units: Row = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    omissions: list[Omission] = field(default_factory=list)
    is_stacked: bool = False
    unclear_header: str | None = None

    def grid(self, columns: list[Cells], place: Callable[[int], str]) -> Grid:
        names = [*self.names, *[""] * len(columns)][: len(columns)]
        grid = Grid(names, columns, place, notes=self.notes, omissions=self.omissions)
        grid.has_header, grid.is_stacked = any(names), self.is_stacked
        grid.unclear_header = self.unclear_header
        if len(self.units) == len(self.names):
            units = [cell.strip("[()]") for cell in self.units]
            grid.units = {at: unit for at, unit in enumerate(units) if is_unit(unit)}
        return grid


def find_layout(
    rows: list[Row], lines: list[int], header: bool | None, spaced: list[str] | None = None
) -> Layout:
    """Lay out a table from its first ``rows`` that are not blank, which stand on those ``lines``.

    If spaces part the cells, ``spaced`` is the rows' text. Prose then falls into cells too.
    """
    if not rows:
        raise ValueError("there is no table in the file")
    if found := Shape.find(rows):
        layout = _Search(rows, lines, *found, spaced).layout(header)
    elif len(rows) > HEADER_ROWS and len({*map(len, rows)} - {1}) != 1:
        raise ValueError(TOO_FAR_DOWN)
    elif header is False:
        layout = Layout([""] * max(map(filled, rows)), 0, 0)
    else:
        top = max(range(len(rows)), key=lambda i: filled(rows[i])) if len(rows) < 4 else 0
        layout = Layout(rows[top], top, top + 1)
    if layout.top >= HEADER_ROWS:
        raise ValueError(TOO_FAR_DOWN)
    if layout.top:
        what = "header" if layout.start > layout.top else "data"
        layout.notes.insert(0, f"Skipped {counted(layout.top, 'line')} above the {what}.")
    return layout


def are_row_names(cells: Row) -> bool:
    distinct = len(set(cells)) == len(cells)
    return distinct and (all(map(str.isdigit, cells)) or not all(map(is_number, cells)))


@dataclass
class _Search:
    """``anchor`` is a row that is surely the table's."""

    rows: list[Row]
    lines: list[int]
    shape: Shape
    anchor: int
    spaced: list[str] | None

    def layout(self, header: bool | None) -> Layout:
        start = self._first_row(is_header_sure=bool(header))
        layout = self._headed(start, is_header_sure=bool(header))
        if layout is not None and header is False:
            start, layout = layout.top, None
        elif layout is None and header:
            layout = Layout(self.rows[start], start, start + 1, self.shape)
        if layout is None:
            while (
                WORD in kinds(self.rows[start])
                and not self.shape.numbers(self.rows[start])
                and header is None
            ):
                start += 1  # A title is no row whose values are missing.
            layout = Layout([""] * self._width(self.rows[start:]), start, start, self.shape)
            if header is None:
                layout.unclear_header = self._unclear_header(start)
        if header is None and (layout.top == layout.start or self._may_start_in_a_title(layout)):
            self._refuse_numbered_header(layout.start)
        layout.omissions += self._left_above(layout)
        return layout

    def _may_start_in_a_title(self, layout: Layout) -> bool:
        """Whether the header and the first row under it could both be lines of a title."""
        leading = range(layout.start, len(self.rows) - 1)[:_MOST_FAULTY]
        if self.shape.label is None or not leading:
            return False
        is_short = len(self.rows[layout.start]) < len(layout.names)
        if self.spaced:
            return is_short or has_key(layout.names) or not all(map(self._touches, leading))
        return is_short and layout.start > 1 and not self.shape.numbers(self.rows[layout.start])

    def _unclear_header(self, start: int) -> str | None:
        """The line of words right above a table without names, which may be meant as names."""
        at = next((i for i in range(start)[::-1] if not is_rule(self.rows[i])), None)
        if at is None or not self.spaced or self.shape.width == 1 or not self._touches(at):
            return None
        row = self.rows[at]
        return None if has_key(row) or is_section(row) else " ".join(row)

    def _width(self, rows: list[Row]) -> int:
        """The number of columns of a table that has no header."""
        if not self.spaced:
            return max(map(filled, rows))
        # Between spaces, a row that is longer than all others is prose, to be reported.
        two_longest = sorted(map(filled, filter(self.shape.fits, rows)))[-2:]
        return min([self.shape.width, *two_longest])

    def _first_row(self, is_header_sure: bool) -> int:
        rows, start = self.rows, self.anchor
        while start:
            above, earlier = rows[start - 1], rows.index(rows[start - 1])
            if self.shape.could_be(above, self._touches(start - 1)) or (
                not is_header_sure and self._is_faulty(start - 1)
            ):
                start -= 1
            elif (
                earlier < start - 1
                and not is_section(above)
                and any(map(self.shape.fits, rows[earlier : start - 1][: _MOST_FAULTY + 2]))
            ):
                start = earlier + 1  # The header is repeated.
            elif own := [x for x in self._own_rows(start) if len(x) > 2 or self._is_near(x, start)]:
                start = own[-1].start
            else:
                break
        return start

    def _is_near(self, own: range, start: int) -> bool:
        between = self.rows[own.stop : start]
        return len(between) <= _MOST_FAULTY and not any(
            is_rule(x) or is_section(x) for x in between
        )

    def _own_rows(self, end: int) -> list[range]:
        """The runs above ``end`` that fit the table, and are no settings such as "Rig, 4"."""
        rows, shape, found = self.rows, self.shape, []
        for run in stretches([shape.fits(x) and not shape.is_summary(x) for x in rows[:end]]):
            own, above = rows[run.start : run.stop], rows[run.start - 1] if run.start else []
            is_headed = self._could_be_header(above) and not has_key(above)
            if shape.label is None:
                is_own = is_headed or all(len(shape.numbers(x)) == len(shape.numeric) for x in own)
            else:
                is_own = any(map(shape.is_labelled_alike, own)) or (
                    is_headed and self._touches(run.stop - 1) and shape.has_free_labels
                )
            if is_own and not any(map(has_key, own)):
                found.append(run)
        return found

    def _is_headed(self, run: range) -> bool:
        above = self.rows[run.start - 1] if run.start else []
        return filled(above) == filled(self.rows[run.start]) and not self.spaced

    def _touches(self, at: int) -> bool:
        """Whether no blank line follows a row."""
        return self.lines[at + 1] == self.lines[at] + 1

    def _is_faulty(self, at: int) -> bool:
        """Whether a row of words is the first of the data, under the real header."""
        higher = next((i for i in range(at)[::-1] if not is_rule(self.rows[i])), None)
        if higher is None or not (
            self._touches(at - 1) and self._could_be_header(self.rows[higher])
        ):
            return False
        row, above = self.rows[at], self.rows[higher]
        if (
            is_rule(row)
            or is_section(row)
            or has_key(row)
            or has_key(above)
            or self._stacked(at)
            or headers.is_second_line(row, above)
        ):
            return False
        if not self._could_be_header(row):  # As a row with cells missing.
            return self._touches(at) and filled(above) == self.shape.width
        return headers.is_spoilt(row, above)

    def _could_be_header(self, row: Row) -> bool:
        """A title fills one cell of a wider table, but so does R's header of a named vector."""
        width, count = self.shape.width, sum(map(bool, row))
        if not count or is_rule(row) or self.shape.fits(row) or self.shape.has_fraction(row):
            return False
        if is_section(row):  # Alone, it is a unit.
            return width == 1 and sum(map(is_section, self.rows)) == 1
        if (
            len(row) == width - 1
            and not has_key(row)
            and are_row_names([x[0] for x in self.rows[self.anchor :][:20]])
        ):
            return count > 1 or (self.shape.numeric.keys() - {0} == {1} and " " not in row[0])
        if self.spaced:
            return len(row) in {width, *map(len, filter(self.shape.fits, self.rows[self.anchor :]))}
        return count > 1 or filled(row) > max(self.shape.numeric)

    def _column_spans(self, at: int) -> list[Span] | None:
        """Where the columns under a row start and end, or None if the text is not aligned."""
        if not self.spaced:
            return None
        below = range(at + 1, len(self.rows))
        data = [self.spaced[i] for i in below if self.shape.is_whole(self.rows[i])]
        return headers.column_spans(data[-50:], self.shape.width)

    def _stacked(self, at: int) -> tuple[Row, int] | None:
        """In aligned text, the names over the columns, and how many lines up to ``at`` they use."""
        if not self.spaced or (spans := self._column_spans(at)) is None:
            return None
        first = next((i + 1 for i in range(at)[::-1] if not self._touches(i)), 0)
        found = headers.by_position(self.spaced[first : at + 1], spans, is_rule(self.rows[at + 1]))
        # One line with a word for each column need not be aligned with them.
        return None if found and found[1] == 1 and len(self.rows[at]) == self.shape.width else found

    def _is_unclear(self, at: int) -> bool:
        """Whether a row's words run across the aligned columns that they should stand over.

        A tight line of names, such as "a b c", need not be aligned if it is right above the data.
        """
        if not self.spaced or (spans := self._column_spans(at)) is None:
            return False
        indent = len(self.spaced[at]) - len(self.spaced[at].lstrip())
        if len(spans) == len(self.rows[at]) > 1 and indent > spans[0][1]:
            return True  # The first column has no name, so one of the others has two words.
        if all(right[0] - left[1] < 2 for left, right in pairwise(spans)):
            return False  # The data are tight too, and may line up by chance.
        is_ruled = any(map(is_rule, self.rows[max(at - 1, 0) : at + 2]))
        ends_a_paragraph = at > 0 and self._touches(at - 1) and not self._touches(at)
        must_be_aligned = is_ruled or ends_a_paragraph or headers.has_gaps(self.spaced[at])
        return must_be_aligned and headers.runs_across(self.spaced[at], spans)

    def _has_units(self, at: int, above: int) -> bool:
        """Whether the row ``at`` holds the units of names in the row ``above``."""
        is_too_long = self.spaced and len(self.rows[above]) > max(
            self.shape.width, len(self.rows[at])
        )
        if is_too_long and not self._stacked(above):
            return False
        return headers.is_second_line(self.rows[at], self.rows[above])

    def _headed(self, start: int, is_header_sure: bool) -> Layout | None:
        """The layout of the data from ``start`` with the header above them, or None without one."""
        rows, shape = self.rows, self.shape
        # Rules, limits and the columns' numbers may stand among the lines of a header.
        lines = [i for i in range(start) if not (is_rule(rows[i]) or shape.is_summary(rows[i]))]
        if not lines:
            return None
        at, units, notes = lines.pop(), [], []
        while lines and self._has_units(at, lines[-1]):
            units, at = rows[at], lines.pop()
            notes = [
                f"Skipped {counted(start - at - 1, 'line')} of units or formats under the header."
            ]
        names, count = self._stacked(at) or (rows[at], 1)
        if names is rows[at]:
            if not is_header_sure and self._is_unclear(at):
                return None
            if not (units or self._could_be_header(names)):
                return None
        # Between spaces, a shorter row does not show which of the columns its cells belong to.
        if (
            count == 1
            and at
            and self._touches(at - 1)
            and (not self.spaced or len(rows[at - 1]) == len(names))
        ):
            both = headers.two_row_names(rows[at - 1], names, shape.numeric)
            names, count = (both, 2) if both else (names, 1)
        if count > 1:
            notes.append(f"Joined the names from {count} rows.")
        return Layout(names, at - count + 1, start, shape, units, notes, is_stacked=count > 1)

    def _refuse_numbered_header(self, start: int) -> None:
        """Stop at a first row of whole numbers that could as well be names or a title."""
        row = self.rows[start]
        top = self.shape.numbers(row)
        if not all(map(str.isdigit, top)) or self.shape.is_summary(row):
            return
        rest = [cell for row in self.rows[start + 1 :] for cell in self.shape.numbers(row)]
        are_fractions = sum(bool(INTEGER.fullmatch(cell)) for cell in rest) < len(rest) / 20
        if self.shape.label is None or self.shape.is_labelled_alike(row):
            is_unlike = are_fractions and len(set(top)) == len(top) > 1
        else:  # Its label is of its own kind, as in the title "Rig 4".
            # Its numbers have two digits fewer than any other, so they are ten times smaller.
            is_small = bool(top and rest) and max(map(len, top)) + 1 < min(map(len, rest))
            is_unlike = (
                are_fractions
                or len(row) < self.shape.width
                or not self.shape.has_free_labels
                or (self.spaced is not None and (is_small or not self._touches(start)))
            )
        if is_unlike:
            raise ValueError(
                f"the first row ({', '.join(row[:3])}) could be names or data; "
                f"give --header or --no-header, or --skip {self.lines[start]} if it is neither"
            )

    def _left_above(self, layout: Layout) -> list[Omission]:
        top, advice = layout.top, f"--skip {self.lines[layout.top] - 1}"
        # Another table may have another delimiter.
        cells = [[*filter(None, ANY_DELIMITER.split(" ".join(x)[:1000]))] for x in self.rows[:top]]
        has_figures = [0 < kinds(x).count(NUMBER) >= kinds(x).count(WORD) for x in cells]
        for run in stretches(has_figures):
            own = cells[run.start : run.stop]
            is_data = "".join(map(kinds, own)).count(WORD) < len(run) or self._is_headed(run)
            if len(run) >= _ANOTHER_TABLE and is_data and not are_settings(own):
                raise ValueError(
                    f"there are two tables, from line {self.lines[run.start]} and from line "
                    f"{self.lines[top]}; give {advice} for the second, or save them apart"
                )
        left = [run.start for run in self._own_rows(top)]
        if layout.start == top > 0 and not has_key(self.rows[top - 1]):
            # Right above the data, a title ends in a word, or in a whole number after words. Under
            # what could be a header, it must not fit the table either.
            *words, last = cells[top - 1] or [""]
            is_whole = last.isdigit() and WORD in kinds(words)
            is_row = (
                top > 1
                and self._could_be_header(self.rows[top - 2])
                and self.shape.is_whole(self.rows[top - 1])
            )
            if is_row or (kinds([last]) == NUMBER and not is_whole):
                left.append(top - 1)
        if not left:
            return []
        text = " ".join(self.rows[left[0]])[:40]
        said = f"Line {self.lines[left[0]]}, {text!r}, has numbers, but was not read as a row."
        return [
            Omission(
                f"{said} If it is one, correct the lines up to the table. If not, give {advice}."
            )
        ]
