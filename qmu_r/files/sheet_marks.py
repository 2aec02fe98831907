"""What the workbook library does not tell: errors, formulas, percent cells, and what is hidden.

The formats are those of ECMA-376 for .xlsx, and of [MS-CFB] and [MS-XLS] for .xls.
"""

import io
import re
import struct
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from xml.etree import ElementTree

from qmu_r.files.source import MOST_COLUMNS, TooLarge, require_room

_CELL = re.compile(
    rb"""<(?:\w+:)?c(?=[^>]*\sr=["']([A-Z]{1,3})([0-9]{1,9})["'])(\s[^>]*)(?<!/)>\s*"""
    rb"(<(?:\w+:)?f\b[^>]*?(?:/>|>[^<]*</[^>]*>))?\s*(?:<(?:\w+:)?(?:v|(is))\b[^>]*>([^<]*))?"
)
_HIDDEN = re.compile(rb"""<(?:\w+:)?(row|col)(?=[^>]*\shidden=["'](?:1|true))(\s[^>]*)>""")
_ATTRIBUTE = re.compile(rb"""(\w+)=["']([^"']*)""")

_SHEET, _END, _ROW, _COLUMNS, _FORMULA, _TRUTH_OR_ERROR = 0x85, 0x0A, 0x208, 0x7D, 0x06, 0x205
_NUMBER, _SHORT_NUMBER, _SHORT_NUMBERS, _STYLE, _FORMAT = 0x203, 0x27E, 0xBD, 0xE0, 0x41E
_SMALL_STREAM = 4096
_PERCENT_FORMATS = {9: "0%", 10: "0.00%"}  # Those that every workbook has.
# The sign scales nothing within quotes, or after \, _ or *, which show, pad or repeat a character.
_PERCENT = re.compile(r'(?:[^"\\_*%]|"[^"]*"|[\\_*].)*%')
# The library lays out every cell up to the last with a value, at about 50 bytes each. Beyond this
# many, at least a tenth of them must have one.
_MOST_EMPTY = 2_000_000


@dataclass
class SheetMarks:
    """Rows and columns count from 0. The lists have a (row, column) for each such cell."""

    values: int = 0
    rows: int = 0
    columns: int = 0
    errors: list[tuple[int, int]] = field(default_factory=list)
    uncalculated: list[tuple[int, int]] = field(default_factory=list)
    percents: list[tuple[int, int]] = field(default_factory=list)
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)

    def add(self, place: tuple[int, int], is_percent: bool) -> None:
        self.values += 1
        self.rows, self.columns = max(self.rows, place[0] + 1), max(self.columns, place[1] + 1)
        if is_percent:
            self.percents.append(place)

    def require_room(self) -> None:
        if self.rows * self.columns > max(_MOST_EMPTY, 10 * self.values):
            raise TooLarge(
                f"the sheet is too large for its {self.values:,} values, which reach to row "
                f"{self.rows:,} and column {self.columns:,}; delete the stray cells"
            )
        require_room(self.rows, self.columns)


def unpacked_size(data: bytes) -> int:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return sum(part.file_size for part in archive.infolist())


@cache
def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters)))


def _percent_styles(used: list[int], formats: dict[int, str]) -> set[int]:
    """The styles that show a percentage, from each one's number of a format."""
    formats = _PERCENT_FORMATS | formats
    return {style for style, at in enumerate(used) if _PERCENT.match(formats.get(at, ""))}


def of_xlsx(data: bytes, title: str) -> SheetMarks:
    marks = SheetMarks()
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "xl/workbook.xml" not in archive.namelist():  # Such as .ods and .xlsb.
            return marks
        book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
        sheet = next(each for each in book.iterfind(".//{*}sheet") if each.get("name") == title)
        key = next(value for name, value in sheet.items() if name.endswith("}id"))
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        target = next(link.attrib["Target"] for link in links if link.get("Id") == key)
        parts = {name.lower().replace("\\", "/"): name for name in archive.namelist()}
        xml = archive.read(parts["xl/" + target.lower().lstrip("/").removeprefix("xl/")])
        styles = ElementTree.fromstring(
            archive.read(parts["xl/styles.xml"]) if "xl/styles.xml" in parts else "<none/>"
        )
    formats = {
        int(x.attrib["numFmtId"]): x.attrib["formatCode"]
        for x in styles.iterfind("{*}numFmts/{*}numFmt")
    }
    used = [int(x.get("numFmtId", 0)) for x in styles.iterfind("{*}cellXfs/{*}xf")]
    percents, results = _percent_styles(used, formats), {}
    for cell in _CELL.finditer(xml):
        letters, row, given, formula, is_text, value = cell.groups()
        place = int(row) - 1, _column_number(letters) - 1
        kind = dict(_ATTRIBUTE.findall(given)) if formula or percents or b"e" in given else {}
        if value or is_text or formula:
            marks.add(place, int(kind.get(b"s", 0)) in percents and bool(value))
        if kind.get(b"t") == b"e":
            marks.errors.append(place)
        if formula and kind.get(b"t") != b"str":
            results[place] = value
    # A program that cannot calculate stores 0 or nothing, and asks the next one to calculate.
    is_pending = any(x.get("fullCalcOnLoad") in ("1", "true") for x in book.iterfind("{*}calcPr"))
    marks.uncalculated = [
        place for place, value in results.items() if not value or (is_pending and value == b"0")
    ]
    for found in _HIDDEN.finditer(xml) if b"hidden=" in xml else ():
        given = dict(_ATTRIBUTE.findall(found[2]))
        if found[1] == b"col":
            last = min(int(given[b"max"]), MOST_COLUMNS)
            marks.hidden_columns.update(range(max(0, int(given[b"min"]) - 1), last))
        elif b"r" in given:
            marks.hidden_rows.add(int(given[b"r"]) - 1)
    return marks


def of_xls(data: bytes, title: str) -> SheetMarks:
    marks, stream = SheetMarks(), _workbook_stream(data)
    book = [*_records(stream, 0)]

    def text(body: bytes, at: int) -> str:
        return body[at + 1 :].decode("utf-16-le" if body[at] & 1 else "latin-1", "replace")

    starts = {text(body, 7): body[:4] for kind, body in book if kind == _SHEET}
    if title not in starts:  # Before Excel 97.
        return marks
    formats = {int.from_bytes(x[:2], "little"): text(x, 4) for kind, x in book if kind == _FORMAT}
    used = [int.from_bytes(body[2:4], "little") for kind, body in book if kind == _STYLE]
    percents = _percent_styles(used, formats)
    for kind, body in _records(stream, int.from_bytes(starts[title], "little")):
        first, second = struct.unpack("<HH", body[:4].ljust(4))
        if kind in (_NUMBER, _SHORT_NUMBER, _SHORT_NUMBERS, _FORMULA):
            # Each number has its style before it.
            for at in range((len(body) - 6) // 6 if kind == _SHORT_NUMBERS else 1):
                style = struct.unpack_from("<H", body, 4 + 6 * at)[0]
                marks.add((first, second + at), style in percents)
        is_failed_formula = kind == _FORMULA and body[6] == 2 and body[12:14] == b"\xff\xff"
        if is_failed_formula or (kind == _TRUTH_OR_ERROR and body[7]):
            marks.errors.append((first, second))
        elif kind == _ROW and body[12] & 0x20:
            marks.hidden_rows.add(first)
        elif kind == _COLUMNS and body[8] & 1:
            marks.hidden_columns.update(range(first, second + 1))
    return marks


def _records(stream: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    while at + 4 <= len(stream):
        kind, size = struct.unpack_from("<HH", stream, at)
        if kind == _END:
            return
        yield kind, stream[at + 4 : (at := at + 4 + size)]


def _workbook_stream(data: bytes) -> bytes:
    """An .xls file is a small file system, in which a table chains the sectors of each stream."""
    size = 1 << data[30]
    directory, _, _, small_table, _, more, _ = struct.unpack_from("<7i", data, 48)

    def numbers(raw: bytes) -> list[int]:
        return [number for (number,) in struct.iter_unpack("<i", raw)]

    def chain(at: int, table: list[int], store: bytes, size: int) -> bytes:
        parts: list[bytes] = []
        while at >= 0 and len(parts) * size < len(store):
            parts.append(store[at * size : (at + 1) * size])
            at = table[at]
        return b"".join(parts)

    sectors, places = data[size:], numbers(data[76:512])
    while more >= 0 and len(places) * size < len(data):
        *others, more = numbers(sectors[more * size : (more + 1) * size])
        places += others
    table = numbers(b"".join(sectors[at * size : (at + 1) * size] for at in places if at >= 0))
    entries = [*struct.iter_unpack("<116sii4x", chain(directory, table, sectors, size))]
    name = "Workbook\0".encode("utf-16-le")
    start, length = next((entry[1:] for entry in entries if entry[0].startswith(name)), (-1, 0))
    if length >= _SMALL_STREAM:
        return chain(start, table, sectors, size)
    small = numbers(chain(small_table, table, sectors, size))
    return chain(start, small, chain(entries[0][1], table, sectors, size), 64)
