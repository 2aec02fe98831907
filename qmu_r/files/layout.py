"""Finds the table among a file's first rows, and the header above it.

A run of rows of one shape shows where the table is. It reaches up as far as any row could be one
of its own, so that a faulty row is reported where it stands and hides nothing above it.
"""

import re
from dataclasses import dataclass, field

from qmu_r.files import header as headers
from qmu_r.files.cells import INTEGER, is_number
from qmu_r.files.shapes import (
    NUMBER,
    WORD,
    Row,
    Shape,
    are_settings,
    filled,
    is_rule,
    is_section,
    kinds,
    main_run,
    runs,
    stretches,
    summary_rows,
)

HEADER_ROWS = 300
SAMPLE_ROWS = 400
TOO_FAR_DOWN = (
    f"no table starts within the limit of {HEADER_ROWS} rows; if it starts lower, give --skip"
)
SKIP_ADVICE = f"or --skip if the table starts lower (the limit for a header is row {HEADER_ROWS})"

_ANOTHER_TABLE = 5  # Rows of numbers above the header that are too many to pass over.


@dataclass
class Layout:
    """The columns' names, where "" is none, and the index of the first row of data.

    ``heading`` has the rows of the header, and ``preamble`` those above it.
    """

    names: Row
    start: int
    shape: Shape | None = None
    heading: list[Row] = field(default_factory=list)
    preamble: list[Row] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def find_layout(
    rows: list[Row], lines: list[int], header: bool | None, *, by_spaces: bool = False
) -> Layout:
    """Lay out a table from its first ``rows`` that are not blank, which stand on those ``lines``.

    ``by_spaces`` says that prose falls into cells too, so a header must be as wide as the table.
    """
    if not rows:
        raise ValueError("there is no table in the file")
    if found := runs(rows):
        layout = _Search(rows, lines, found, by_spaces).layout(header)
    elif len(rows) > HEADER_ROWS and len({*map(len, rows)} - {1}) != 1:
        raise ValueError(TOO_FAR_DOWN)
    elif header is False:
        layout = Layout([""] * max(map(filled, rows)), 0)
    else:
        top = max(range(len(rows)), key=lambda i: filled(rows[i])) if len(rows) < 4 else 0
        layout = Layout(rows[top], top + 1, None, [rows[top]], rows[:top])
    if len(layout.preamble) >= HEADER_ROWS:
        raise ValueError(TOO_FAR_DOWN)
    if layout.preamble:
        what = "header" if layout.heading else "data"
        layout.notes.insert(0, f"Skipped {count_lines(len(layout.preamble))} above the {what}.")
    return layout


def count_lines(count: int) -> str:
    return "1 line" if count == 1 else f"{count:,} lines"


def are_row_names(cells: Row) -> bool:
    distinct = len(set(cells)) == len(cells)
    return distinct and (all(map(str.isdigit, cells)) or not all(map(is_number, cells)))


class _Search:
    def __init__(self, rows: list[Row], lines: list[int], found: list[range], by_spaces: bool):
        self.rows, self.lines, self.by_spaces = rows, lines, by_spaces
        run = main_run(found, lambda run: are_settings(rows[run.start : run.stop]))
        # A column of mixed labels cuts a table into short runs, so their neighbours vote too.
        around = next(s for s in stretches([NUMBER in kinds(r) for r in rows]) if run.start in s)
        widths = {filled(rows[i]) for i in run}
        voters = sorted({*around} - summary_rows(rows))
        self.shape = Shape.of([rows[i] for i in voters if filled(rows[i]) in widths])
        if not any(self.shape.fits(rows[i]) for i in run):
            self.shape = Shape.of(rows[run.start : run.stop])
        self.anchor = next((i for i in run if self.shape.fits(rows[i])), run.start)

    def layout(self, header: bool | None) -> Layout:
        start = self._top(self.anchor)
        while (earlier := self._earlier_rows(start)) is not None:
            start = self._top(earlier)
        at, start = self._header_row(start)
        if header is False:
            at, start = None, start if at is None else at
        elif at is None and header:
            at, start = start, start + 1
        elif at is None:
            self._refuse_numbered_header(start)
        if at is None:
            width = max(map(filled, self.rows[start:])) if not self.by_spaces else 0
            layout = Layout([""] * max(width, self.shape.width), start, self.shape)
            layout.preamble = self.rows[:start]
        else:
            layout = self._named(at, start, header)
        refuse_table_above(layout.preamble, self.lines, self.by_spaces)
        return layout

    def _touches(self, at: int) -> bool:
        """Whether no blank line follows a row."""
        return self.lines[at + 1] == self.lines[at] + 1

    def _top(self, start: int) -> int:
        """The first of the rows up from ``start`` that could be the table's, sound or not."""
        while start and self._could_be_data(self.rows[start - 1]):
            start -= 1
        return start

    def _could_be_data(self, row: Row) -> bool:
        shape = self.shape
        if is_rule(row) or is_section(row) or _numbers_the_columns(row):
            return False
        if not shape.words(row):
            return len(row) > min(shape.numeric)
        if shape.is_labelled_alike(row) or shape.is_summary(row):
            return True
        return bool(shape.numbers(row)) and filled(row) <= shape.width

    def _earlier_rows(self, start: int) -> int | None:
        """A row of the table that something other than data parts from ``start``."""
        rows, shape = self.rows, self.shape
        fitting = [shape.fits(row) and not shape.is_summary(row) for row in rows[:start]]
        for group in reversed(stretches(fitting)):
            own, between = rows[group.start : group.stop], rows[group.stop : start]
            top = self._top(group.start)
            heading = [r for r in rows[max(0, top - 4) : top] if not (is_rule(r) or is_section(r))]
            if any(row in between for row in heading):
                return group.start  # The header is repeated.
            is_near = len(between) <= 2 and not any(is_rule(r) or is_section(r) for r in between)
            is_next = is_near and all(map(self._touches, range(group.stop - 1, start)))
            is_headed = (
                bool(heading) and self._could_be_header(heading[-1]) and _is_terse(heading[-1])
            )
            is_full = all(len(shape.numbers(row)) == len(shape.numeric) for row in own)
            if any(map(shape.is_labelled_alike, own)):
                is_data = len(own) > 2 or is_near
            elif are_settings(own) or any(map(headers.has_key, own)):
                is_data = shape.has_free_labels and is_next and is_headed
            elif shape.label is None:
                is_data = (is_near and is_headed) or (
                    is_full and (len(own) > 2 or (is_next and len(between) == 1))
                )
            else:
                is_data = is_headed and (is_near or len(own) > 2)
            if is_data:
                return group.start
        return None

    def _could_be_header(self, row: Row) -> bool:
        """A title fills one cell of a wider table, but so does R's header of a named vector."""
        width, count = self.shape.width, sum(map(bool, row))
        if not count or is_rule(row):
            return False
        if is_section(row):  # Alone, it is a unit.
            return width == 1 and sum(map(is_section, self.rows)) == 1
        if len(row) == width - 1 and are_row_names([r[0] for r in self.rows[self.anchor :][:20]]):
            return count > 1 or self.shape.numeric.keys() - {0} == {1}
        if self.by_spaces:
            return len(row) in {len(r) for r in self.rows[self.anchor :]} | {width}
        return count > 1 or filled(row) > max(self.shape.numeric)

    def _header_row(self, start: int) -> tuple[int | None, int]:
        """The lowest row of the header, if there is one, and the first row of data."""
        rows, shape = self.rows, self.shape
        at = start - 1
        while at >= 0 and is_rule(rows[at]):
            at -= 1
        if at == start - 1:
            while at > 0 and headers.is_spoilt(rows[at], rows[at - 1]) and self._touches(at - 1):
                start = self._top(at)
                at = start - 1
        if at > 0 and not is_section(rows[at]) and headers.is_second_line(rows[at], rows[at - 1]):
            return at, start
        if at >= 0 and self._could_be_header(rows[at]):
            return at, start
        # A header may have whole numbers among its names. A fraction there is data beside a typo.
        for top in range(start, self.anchor):
            row = rows[top]
            if shape.fits(row) or shape.is_labelled_alike(row):
                break
            if not shape.words(row):  # A title, unless it says that values are missing.
                start += top == start and sum(map(bool, row)) == 1 and WORD in kinds(row)
                continue
            if not (shape.has_fraction(row) or headers.has_key(row)) and self._could_be_header(row):
                return top, top + 1
            if headers.has_key(row) or not self._touches(top):
                start = top + 1
        # A short row under the header is the table's, to be reported.
        if at > 0 and self._touches(at - 1) and self._touches(at) and not is_section(rows[at]):
            above = rows[at - 1]
            if filled(rows[at]) < filled(above) == shape.width and self._could_be_header(above):
                return at - 1, at
        return None, start

    def _named(self, at: int, start: int, header: bool | None) -> Layout:
        rows, notes, lowest = self.rows, [], at
        while above := self._above_limits(at):
            if not headers.is_second_line(rows[at], rows[above[0]]):
                break
            at = above[0]
        if at < lowest:
            notes.append(
                f"Skipped {count_lines(lowest - at)} of units or formats under the header."
            )
        names = rows[at]
        if at and self._touches(at - 1):
            if both := headers.two_row_names(rows[at - 1], names, self.shape.numeric):
                names, at = both, at - 1
                notes.append("Joined the names from two rows.")
            elif not header and start == at + 1:
                self._refuse_two_names(at)
        return Layout(names, start, self.shape, rows[at:start], rows[:at], notes)

    def _above_limits(self, at: int) -> list[int]:
        """The row above ``at``, past any rule or limits that part names from their units."""
        rows = self.rows
        others = (
            i for i in range(at)[::-1] if not (is_rule(rows[i]) or self.shape.is_summary(rows[i]))
        )
        return [i for i in [next(others, None)] if i is not None and not is_section(rows[i])]

    def _refuse_two_names(self, at: int) -> None:
        above, row = self.rows[at - 1], self.rows[at]
        if filled(above) == filled(row) == 1 and re.fullmatch(
            r"[^\W\d][^\s:=,;|]*(?<!\.)", above[0]
        ):
            raise ValueError(
                f"line {self.lines[at]}, column 1: {row[0][:40]!r} is not a number; correct it, or "
                f"give --skip {self.lines[at] - 1} or --header if it is the header and "
                f"{above[0][:40]!r} a title"
            )

    def _refuse_numbered_header(self, start: int) -> None:
        top = self.shape.numbers(self.rows[start])
        rest = [cell for row in self.rows[start + 1 :] for cell in self.shape.numbers(row)]
        if (
            len(set(top)) == len(top) > 1
            and all(map(str.isdigit, top))
            and sum(bool(INTEGER.fullmatch(cell)) for cell in rest) < len(rest) / 20
        ):
            raise ValueError(
                f"the first row ({', '.join(top[:3])}) could be names or data; "
                f"give --header or --no-header, or --skip {self.lines[start]} if it is neither"
            )


def refuse_table_above(preamble: list[Row], lines: list[int], by_spaces: bool) -> None:
    """Stop if the rows that are to be passed over hold a table of their own."""
    for run in runs(preamble):
        own = preamble[run.start : run.stop]
        if len(run) < _ANOTHER_TABLE or are_settings(own):
            continue
        cells = "".join(map(kinds, own))
        above = preamble[run.start - 1] if run.start else []
        is_headed = filled(above) == filled(own[0]) and not by_spaces
        if cells.count(NUMBER) > cells.count(WORD) or is_headed:
            second = lines[len(preamble)]
            raise ValueError(
                f"there are two tables, from line {lines[run.start]} and from line {second}; "
                f"give --skip {second - 1} for the second, or save them apart"
            )


def _is_terse(row: Row) -> bool:
    return not headers.has_key(row) and all(len(cell.split()) <= 3 for cell in row)


def _numbers_the_columns(row: Row) -> bool:
    """Whether the row is (1), (2) and so on, as under the names in a printed table."""
    return len(row) > 1 and all(cell == f"({j})" for j, cell in enumerate(row, 1))
