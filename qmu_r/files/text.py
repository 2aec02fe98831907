"""Delimited text into a grid."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice, repeat, zip_longest

from qmu_r.files import delimiters
from qmu_r.files.cells import is_number
from qmu_r.files.decoding import decode
from qmu_r.files.delimiters import NONE, SPACES, split
from qmu_r.files.grid import JOINT, Cells, Grid, joined
from qmu_r.files.layout import SAMPLE_ROWS, Layout, Row, are_row_names, filled, find_layout
from qmu_r.files.source import require_room

_CHUNK_ROWS = 2000
_LONGEST_LINE = csv.field_size_limit()
_DECLARED_DELIMITER = re.compile(r'"?sep=(.)"?(?=[\r\n])')
# Neither Excel's errors, nor "#1", nor a column named "#".
_COMMENT = re.compile(r"^ *#(?![0-9,;\t|]|N/A|NV\b|[A-Z/0]+[!?])[^\r\n]*", re.MULTILINE)


def read_text(
    data: bytes,
    delimiter: str | None,
    decimal: str | None,
    encoding: str | None,
    header: bool | None,
) -> Grid:
    text, code_page = decode(data, encoding)
    if declared := _DECLARED_DELIMITER.match(text):  # Excel honours this first line.
        delimiter, text = delimiter or declared[1], text[declared.end() :]
    if "\r" in text:
        text = re.sub("\r+\n|\r", "\n", text)
    if not text.strip():
        raise ValueError("the file is empty")
    lines = _Lines(text)
    if delimiter is None:
        sample = (line for line in lines if line.strip() and not _COMMENT.match(line))
        delimiter = delimiters.detect(list(islice(sample, SAMPLE_ROWS)), decimal)
    grid = _TextTable(text, delimiters.named(delimiter), header).grid()
    if code_page:
        grid.guesses.append(f"Read the text as {code_page}. If names look wrong, give --encoding.")
    return grid


class _Lines:
    """A text's lines, as often as they are asked for. `io.StringIO` would take 4 bytes a letter."""

    def __init__(self, text: str) -> None:
        self._data = text.encode(errors="replace")

    def __iter__(self) -> Iterator[str]:
        return io.TextIOWrapper(io.BytesIO(self._data), "utf-8", newline="\n")


class _TextTable:
    def __init__(self, text: str, delimiter: str, header: bool | None) -> None:
        self.delimiter = delimiter
        self.comments: list[str] = []
        self.ends_a_line = text.endswith("\n")
        self.lines = _Lines(_COMMENT.sub(self._blank, text) if "#" in text else text)
        head = [[cell.strip() for cell in row] for row in islice(self._rows(), SAMPLE_ROWS)]
        if not any(map(filled, head)):  # The table starts far down.
            head = [[cell.strip() for cell in row] for row in islice(self._rows(), 100_000)]
        require_room(1, max(map(filled, head), default=0))
        self.layout = self._named(find_layout(head, header), head)
        self.width = len(self.layout.names)

    def _blank(self, comment: re.Match[str]) -> str:
        cells = split(comment[0][:10_000], self.delimiter)
        if self.delimiter != SPACES and " " not in cells[0] and any(map(is_number, cells[1:])):
            return comment[0]  # A row whose label starts with "#".
        self.comments.append(comment[0].lstrip("# "))
        return ""

    def _rows(self) -> Iterator[Row]:
        # A stray quote in a title or a name is harmless, but one left open swallows the rows.
        rows = delimiters.reader(self.lines, self.delimiter, strict=False)
        try:
            yield from rows
        except csv.Error:
            raise ValueError("a cell is too long, or a quote is never closed") from None

    def _named(self, layout: Layout, head: list[Row]) -> Layout:
        """The layout with a name, or "", for every column of the data."""
        body = [row for row in head[layout.start :] if filled(row)]
        names = layout.names
        if not layout.has_header:
            # numpy's savetxt writes the header as a comment.
            for comment in self.comments[-1:]:
                words = split(comment, self.delimiter)
                if len(words) == len(names) and (len(words) > 1 or " " not in words[0]):
                    return replace(layout, names=words, notes=[], has_header=True)
            return layout
        lengths = {len(row) for row in body}
        if self.delimiter == SPACES and lengths and len(names) > max(lengths):
            # In aligned text, two spaces or more set apart names that hold one.
            line = next(line for line in self.lines if split(line, SPACES) == names)
            wide = re.split(r"\s{2,}", line.strip())
            names = wide if len(wide) == max(lengths) else names
        one_longer = lengths == {len(names) + 1} and any(row[-1] for row in body)
        if one_longer and are_row_names([row[0] for row in body]):  # As R's write.table has them.
            names = ["", *names]
        return replace(layout, names=names)

    def place(self, row: int) -> str:
        rows = delimiters.reader(self.lines, self.delimiter, strict=False)
        for _ in islice(rows, self.layout.start + row):
            pass
        return f"line {rows.line_num + 1}"  # type: ignore[attr-defined]

    def grid(self) -> Grid:
        columns = self._regular_columns() or self._columns()
        return Grid(self.layout.names, columns, self.place, self.delimiter, self.layout.notes)

    def _regular_columns(self) -> list[Cells] | None:
        """`_columns` at twice the speed, if no row is quoted, short or long."""
        if self.delimiter == SPACES:
            return None
        lines = iter(self.lines)
        for _ in islice(delimiters.reader(lines, self.delimiter, strict=False), self.layout.start):
            pass
        pieces: list[list[str]] = [[] for _ in range(self.width)]
        done = 0
        while chunk := list(islice(lines, _CHUNK_ROWS)):
            require_room(done := done + len(chunk), self.width)
            text = "".join(chunk).removesuffix("\n")
            counts = {*map(str.count, chunk, repeat(self.delimiter))}
            if '"' in text or counts != {self.width - 1} or max(map(len, chunk)) > _LONGEST_LINE:
                return None
            cells = text.replace("\n", self.delimiter).split(self.delimiter)
            for at, piece in enumerate(pieces):
                piece.append(joined(cells[at :: self.width]))
        return [JOINT.join(piece) for piece in pieces]

    def _columns(self) -> list[Cells]:
        rows = islice(self._rows(), self.layout.start, None)
        pieces: list[list[str]] = [[] for _ in range(self.width)]
        lengths: set[int] = set()
        last: Row = []
        done = 0
        while chunk := list(islice(rows, _CHUNK_ROWS)):
            require_room(done + len(chunk), self.width)
            lengths |= {*map(len, [last, *chunk[:-1]])}
            if {*map(len, chunk)} != {self.width}:
                self._even_out(chunk, done)
            last = chunk[-1]
            columns = zip_longest(*chunk, [""] * self.width, fillvalue="")
            for piece, cells in zip(pieces, columns, strict=True):
                piece.append(joined(cells[:-1]))
            done += len(chunk)
        self._refuse_cut_end(last, lengths - {0}, done - 1)
        return [JOINT.join(piece) for piece in pieces]

    def _even_out(self, chunk: list[Row], done: int) -> None:
        for at, row in enumerate(chunk):
            if len(row) > self.width:
                if (count := filled([cell.strip() for cell in row])) > self.width:
                    raise ValueError(
                        f"{self.place(done + at)} has {count} cells, but the table has "
                        f"{self.width}; check that line, or give --delimiter or --decimal"
                    )
                del row[self.width :]
        if self.delimiter == SPACES and any(0 < len(row) < self.width for row in chunk):
            self._place_short_rows(chunk, done)

    def _place_short_rows(self, chunk: list[Row], done: int) -> None:
        """Between spaces, a short row says which cells are empty only if each space counts."""
        lines = islice(self.lines, self.layout.start + done, None)
        for at, (row, line) in enumerate(zip(chunk, lines, strict=False)):
            if 0 < len(row) < self.width:
                cells = next(csv.reader([line], delimiter=" "))
                if len(cells) != self.width and "" in cells[: filled(cells)]:
                    raise ValueError(
                        f"{self.place(done + at)} has {len(row)} of {self.width} cells, and spaces "
                        "cannot show which is empty; write NA there"
                    )
                row[:] = cells[: self.width]

    def _refuse_cut_end(self, last: Row, other_lengths: set[int], at: int) -> None:
        if "\n" in "".join(last[-1:]) and self._quote_is_open():
            raise ValueError(f"a quote in {self.place(at)} is never closed")
        if self.ends_a_line or not filled(last) or self.delimiter == NONE:
            return
        if len(other_lengths) == 1 and len(last) < min(other_lengths):
            raise ValueError(
                f"the file looks cut short: it stops in the middle of {self.place(at)}"
            )

    def _quote_is_open(self) -> bool:
        try:
            for _ in delimiters.reader(self.lines, self.delimiter):
                pass
        except csv.Error:
            return True
        return False
