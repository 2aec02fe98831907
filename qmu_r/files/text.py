"""Delimited text into a grid."""

import csv
import io
import re
from collections import deque
from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import chain, islice, repeat, zip_longest

from qmu_r.files import delimiters, lines
from qmu_r.files.blocks import find_breaks, is_footer
from qmu_r.files.cells import is_number
from qmu_r.files.decoding import decode
from qmu_r.files.delimiters import GAPS, NONE, SPACES, split
from qmu_r.files.grid import JOINT, Cells, Grid, joined
from qmu_r.files.header import are_units, is_second_line
from qmu_r.files.layout import (
    SAMPLE_ROWS,
    SKIP_ADVICE,
    TOO_FAR_DOWN,
    Layout,
    are_row_names,
    find_layout,
)
from qmu_r.files.lines import COMMENT, TextLine
from qmu_r.files.shapes import ANY_DELIMITER, NUMBER, Row, filled, is_rule, kinds, summary_rows
from qmu_r.files.source import require_room
from qmu_r.files.summaries import summary_label

_CHUNK_ROWS = 2000
_LONGEST_LINE = csv.field_size_limit()
_DECLARED_DELIMITER = re.compile(r'"?sep=(.)"?(?=[\r\n])')
_RULE_OR_SECTION = r'[ \t|+:"]*(?:\[|[-=_\u2500]{3})'


def read_text(
    data: bytes,
    delimiter: str | None,
    decimal: str | None,
    encoding: str | None,
    header: bool | None,
    skip: int = 0,
    missing: Collection[str] = (),
) -> Grid:
    lines.check_size(data)
    text, code_page = decode(data, encoding)
    if declared := _DECLARED_DELIMITER.match(text):  # Excel honours this first line.
        delimiter, text = delimiter or declared[1], text[declared.end() :]
    if "\r" in text:
        text = (
            re.sub("\r+\n|\r", "\n", text)
            if "\r\r" in text
            else text.replace("\r\n", "\n").replace("\r", "\n")
        )
    if not text or text.isspace():
        raise ValueError("the file is empty")
    text = lines.without_first(text, skip)
    lines.refuse_json(text)
    guesses: list[str] = []
    if delimiter is None:
        sample = (line.text for line in lines.content_lines(text) if not COMMENT.match(line.text))
        delimiter, guesses = delimiters.detect(_without_summaries(sample), decimal)
    grid = _TextTable(text, delimiter, missing).grid(header)
    if code_page:
        guesses.append(f"Read the text as {code_page}. If names look wrong, give --encoding.")
    grid.guesses += guesses
    return grid


def _without_summaries(every: Iterator[str]) -> list[str]:
    """The first lines, but for rules and statistics, which need not have the table's cells."""
    first = [*islice(every, SAMPLE_ROWS)]
    rows = [ANY_DELIMITER.split(line[:1000].strip()) for line in first]
    passed = summary_rows(rows)
    return [x for at, x in enumerate(first) if at not in passed and not is_rule(rows[at])]


class _TextTable:
    def __init__(self, text: str, delimiter: str, missing: Collection[str]) -> None:
        self.delimiter, self.missing = delimiters.named(delimiter), missing
        self.is_spaced = self.delimiter in (SPACES, GAPS)
        self.text = text
        self.ends_a_line = text.endswith("\n")

    def grid(self, header: bool | None) -> Grid:
        self.layout, first = self._layout(header)
        self.first_line, self.width = first.number, len(self.layout.names)
        body = self.text[first.offset :]
        if "#" in body:
            body = COMMENT.sub(lambda line: "" if self._is_comment(line[0]) else line[0], body)
        body = self._without_breaks(body)
        # As bytes, since `io.StringIO` would take 4 bytes a letter.
        self.body, self.text = (body.rstrip("\n") + "\n").encode(errors="replace"), ""
        del body
        grid = self.layout.grid(self._regular_columns() or self._columns(), self.place)
        return replace(grid, delimiter=self.delimiter)

    def _is_comment(self, line: str) -> bool:
        if not COMMENT.match(line):
            return False
        cells = split(line[:10_000], self.delimiter)
        # A row's label may start with "#".
        return self.is_spaced or " " in cells[0] or not any(map(is_number, cells[1:]))

    def _split(self, line: str) -> Row:
        return ["NA" if cell in self.missing else cell for cell in split(line, self.delimiter)]

    def _layout(self, header: bool | None) -> tuple[Layout, TextLine]:
        """The layout, with a name or "" for every column, and the first line of data."""
        sample: list[TextLine] = []
        comments: dict[int, deque[str]] = {}  # The last few above each line of the sample.
        for line in lines.content_lines(self.text):
            if self._is_comment(line.text):
                comments.setdefault(len(sample), deque(maxlen=3)).append(line.text.lstrip("# "))
            elif len(sample) < SAMPLE_ROWS:
                cuts = (
                    0 if self.is_spaced else line.text.rstrip(self.delimiter).count(self.delimiter)
                )
                require_room(1, cuts)
                sample.append(line)
            else:
                break
        self.rows = rows = [self._split(line.text) for line in sample]
        self.sample = [line.text.expandtabs() if self.is_spaced else line.text for line in sample]
        require_room(1, max(map(filled, rows), default=0))
        if self.is_spaced and rows:
            # Names that may hold a space are parted by whatever gives one for each column.
            width = sorted(map(len, rows[-9:]))[len(rows[-9:]) // 2]
            for at, text in enumerate(self.sample):
                if len(rows[at]) != width and NUMBER not in kinds(rows[at][-1:]):
                    ways = (split(text, mark) for mark in (GAPS, SPACES))
                    names = (x for x in ways if len(x) == width and NUMBER not in kinds(x))
                    rows[at] = next(names, rows[at])
        numbers = [line.number for line in sample]
        layout = find_layout(rows, numbers, header, self.sample if self.is_spaced else None)
        body = rows[layout.start :]
        if header is not False and (not any(layout.names) or are_units(layout.names)):
            self._name_from([*comments.get(layout.top, ())], layout)
        data = [x for x in body if layout.shape and layout.shape.fits(x) and not summary_label(x)]
        if {*map(len, data)} == {len(layout.names) + 1} and any(row[-1] for row in data):
            first = [row[0] for row in data]
            if are_row_names(first) or not any(first):  # As R's write.table has them.
                layout.names = ["", *layout.names]
        end = TextLine("", self.text.count("\n") + 1, len(self.text))
        return layout, sample[layout.start] if body else end

    def _name_from(self, comments: list[str], layout: Layout) -> None:
        """Take the names from comments, where numpy's savetxt and NOAA write the header."""
        rows = [split(x, self.delimiter) for x in comments]
        if any(layout.names):
            rows.append(layout.names)
        if not rows:
            return
        has_units = len(rows) > 1 and is_second_line(rows[-1], rows[-2])
        names = rows[-2] if has_units else rows[-1]
        if len(names) == len(layout.names) and (len(names) > 1 or " " not in names[0]):
            layout.names, layout.unclear_header = names, None
            if has_units:
                layout.units = rows[-1]
                layout.notes.append("Skipped 1 line of units or formats under the header.")

    def _without_breaks(self, body: str) -> str:
        layout = self.layout
        heading = [line.strip() for line in self.sample[layout.top : layout.start]]
        starts = [re.escape(line) for line in heading if "\n" not in line]
        suspect = re.compile("\n[ \t]*+(?:" + "|".join([_RULE_OR_SECTION, *starts]) + ")")
        last = self._split(body[-10_000:].rstrip("\n\t ,;|").rpartition("\n")[2])
        if not layout.shape and NUMBER in kinds(last):  # The first rows had no number at all.
            raise ValueError(TOO_FAR_DOWN)
        if not (suspect.search(body) or (layout.shape and is_footer(last, layout.shape))):
            return body
        each = body.split("\n")
        suspects = (at for at, line in enumerate(each) if suspect.match(f"\n{line}"))
        found = find_breaks(
            layout,
            self.rows,
            lambda at: self._split(each[at]),
            len(each),
            suspects,
            self.first_line,
        )
        self.ends_a_line |= found.end < len(each)
        return "\n".join(
            "" if at in found.skipped else line for at, line in enumerate(each[: found.end])
        )

    def _lines(self) -> Iterator[str]:
        return io.TextIOWrapper(io.BytesIO(self.body), "utf-8", newline="\n")

    def place(self, row: int) -> str:
        rows = delimiters.reader(self._lines(), self.delimiter)
        deque(islice(rows, row), maxlen=0)
        return f"line {self.first_line + rows.line_num}"  # type: ignore[attr-defined]

    def _regular_columns(self) -> list[Cells] | None:
        """Return the same as `_columns`, twice as fast, or None unless each line is a full row."""
        if self.is_spaced:
            return None
        require_room(self.body.count(b"\n"), self.width)
        each = self._lines()
        # Stripping a million cells takes a while, and figures alone need none.
        is_bare = not self.body.translate(None, b"0123456789+-.,eE\n" + self.delimiter.encode())
        join = JOINT.join if is_bare else joined
        pieces: list[list[str]] = [[] for _ in range(self.width)]
        while chunk := list(islice(each, _CHUNK_ROWS)):
            if max(map(len, chunk)) > _LONGEST_LINE:
                return None
            if '"' not in (text := "".join(chunk)):
                widths = {count + 1 for count in map(str.count, chunk, repeat(self.delimiter))}
                cells = text[:-1].replace("\n", self.delimiter).split(self.delimiter)
            elif any(count % 2 for count in {*map(str.count, chunk, repeat('"'))}):
                return None
            else:
                rows = [*delimiters.reader(chunk, self.delimiter)]
                widths = {*map(len, rows)} if len(rows) == len(chunk) else set()
                cells = [*chain.from_iterable(rows)]
            if widths != {self.width}:
                return None
            for at, piece in enumerate(pieces):
                piece.append(join(cells[at :: self.width]))
        return [JOINT.join(piece) for piece in pieces]

    def _rows(self) -> Iterator[Row]:
        """The rows of data. A stray quote is harmless, unless it swallows the rows after it."""
        taken: list[str] = []

        def source() -> Iterator[str]:
            for line in self._lines():
                taken.append(line)
                yield line

        number = self.first_line
        try:
            for row in delimiters.reader(source(), self.delimiter):
                if len(taken) > 1:
                    self._refuse_swallowed(taken, number)
                number += len(taken)
                taken.clear()
                yield row
        except csv.Error:
            raise ValueError(
                f"a cell in line {number} is too long, or its quote is never closed; correct it, "
                "or give --skip if the table starts lower"
            ) from None

    def _refuse_swallowed(self, taken: list[str], number: int) -> None:
        shape = self.layout.shape
        rows = [self._split(line.replace('"', "'")) for line in taken]
        count = sum(shape.fits(row) and len(row) >= shape.width for row in rows) if shape else 0
        if "".join(taken).count('"') % 2:
            fault = "is never closed"
        elif count > 1:
            fault = f"runs on to line {number + len(taken) - 1}, and swallows rows of the table"
        else:
            return
        raise ValueError(
            f"a quote in line {number} {fault}; remove it or write out what it repeats, or give "
            "--skip if the table starts lower"
        )

    def _columns(self) -> list[Cells]:
        require_room(self.body.count(b"\n"), self.width)
        rows = self._rows()
        pieces: list[list[str]] = [[] for _ in range(self.width)]
        lengths: set[int] = set()
        last: Row = []
        done = 0
        while chunk := list(islice(rows, _CHUNK_ROWS)):
            lengths |= {*map(len, [last, *chunk[:-1]])}
            if {*map(len, chunk)} != {self.width}:
                self._even_out(chunk, done)
            last = chunk[-1]
            columns = zip_longest(*chunk, [""] * self.width, fillvalue="")
            for piece, cells in zip(pieces, columns, strict=True):
                piece.append(joined(cells[:-1]))
            done += len(chunk)
        lengths.discard(0)
        found = [JOINT.join(piece) for piece in pieces]
        is_whole = self.ends_a_line or not filled(last) or self.delimiter == NONE
        is_short = len(lengths) == 1 and len(last) < min(lengths)
        # The other rows may only be longer by a delimiter at their ends.
        if not is_whole and is_short and any(x.strip(JOINT) for x in found[len(last) :]):
            raise ValueError(
                f"the file looks cut short: it stops in the middle of {self.place(done - 1)}"
            )
        return [*found]

    def _even_out(self, chunk: list[Row], done: int) -> None:
        for at, row in enumerate(chunk):
            count = filled(cells := [cell.strip() for cell in row])
            is_odd = count > self.width or (self.is_spaced and 0 < count < self.width)
            if is_odd and (label := summary_label(cells)):  # Its label has no column of its own.
                row[:] = [label, *[""] * (self.width - 1)]
            elif count > self.width:
                raise ValueError(
                    f"{self.place(done + at)} has {count} cells, but the table has {self.width}; "
                    f"check that line, or give --delimiter or --decimal, {SKIP_ADVICE}"
                )
            del row[self.width :]
        if self.is_spaced and any(0 < len(row) < self.width for row in chunk):
            self._place_short_rows(chunk, done)

    def _place_short_rows(self, chunk: list[Row], done: int) -> None:
        """Between spaces, a short row says which cells are empty only if each space counts."""
        for at, (row, line) in enumerate(
            zip(chunk, islice(self._lines(), done, None), strict=False)
        ):
            if 0 < len(row) < self.width:
                cells = next(csv.reader([line], delimiter=" "))
                has_gap = "" in cells[: filled(cells)] or NUMBER not in kinds(row)
                if self.delimiter == GAPS or (len(cells) != self.width and has_gap):
                    raise ValueError(
                        f"{self.place(done + at)} has {len(row)} of {self.width} cells, and spaces "
                        f"cannot show which is empty; write NA there, {SKIP_ADVICE}"
                    )
                row[:] = cells[: self.width]
