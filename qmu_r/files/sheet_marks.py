"""What the workbook library does not tell: error cells, and hidden rows and columns.

The formats are those of ECMA-376 for .xlsx, and of [MS-CFB] and [MS-XLS] for .xls.
"""

import io
import re
import struct
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.etree import ElementTree

from qmu_r.files.source import MOST_COLUMNS, require_room

_CELL = rb"""<(?:\w+:)?c\s[^>]*?\br=["']([A-Z]{1,3})([0-9]{1,9})["']"""
_VALUE = re.compile(_CELL + rb"[^>]*(?<!/)>\s*<(?!/)")
_ERROR = re.compile(rb"""<(?:\w+:)?c(?=[^>]*\st=["']e["'])(\s[^>]*)>""")
_HIDDEN = re.compile(rb"""<(?:\w+:)?(row|col)(?=[^>]*\shidden=["'](?:1|true))(\s[^>]*)>""")
_ATTRIBUTE = re.compile(rb"""(\w+)=["']([^"']*)""")

_SHEET, _END, _ROW, _COLUMNS, _FORMULA, _TRUTH_OR_ERROR = 0x85, 0x0A, 0x208, 0x7D, 0x06, 0x205
_SMALL_STREAM = 4096


@dataclass
class Marks:
    """Rows and columns count from 0. ``errors`` has a (row, column) for each."""

    errors: list[tuple[int, int]] = field(default_factory=list)
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)


def unpacked_size(data: bytes) -> int:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return sum(part.file_size for part in archive.infolist())


def require_room_for_cells(data: bytes) -> None:
    """The library lays out every cell up to the last that has a value, and not just a style."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        for part in archive.infolist():
            letters, last = set(), 1
            # Reading fails if the part is larger than it says.
            for cell in _VALUE.finditer(archive.read(part)):
                letters.add(cell[1])
                last = max(last, int(cell[2]))
            require_room(last, max(map(_column_number, letters), default=1))


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters)))


def of_xlsx(data: bytes, title: str) -> Marks:
    marks = Marks()
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "xl/workbook.xml" not in archive.namelist():  # Such as .ods and .xlsb.
            return marks
        sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
        sheet = next(each for each in sheets if each.get("name") == title)
        key = next(value for name, value in sheet.items() if name.endswith("}id"))
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        target = next(link.attrib["Target"] for link in links if link.get("Id") == key)
        parts = {name.lower().replace("\\", "/"): name for name in archive.namelist()}
        xml = archive.read(parts["xl/" + target.lower().lstrip("/").removeprefix("xl/")])
    for cell in _ERROR.finditer(xml) if b'"e"' in xml or b"'e'" in xml else ():
        if place := re.match(_CELL, cell[0]):
            marks.errors.append((int(place[2]) - 1, _column_number(place[1]) - 1))
    for found in _HIDDEN.finditer(xml) if b"hidden=" in xml else ():
        given = dict(_ATTRIBUTE.findall(found[2]))
        if found[1] == b"col":
            last = min(int(given[b"max"]), MOST_COLUMNS)
            marks.hidden_columns.update(range(max(0, int(given[b"min"]) - 1), last))
        elif b"r" in given:
            marks.hidden_rows.add(int(given[b"r"]) - 1)
    return marks


def of_xls(data: bytes, title: str) -> Marks:
    marks, stream = Marks(), _workbook_stream(data)
    starts = {
        body[8:].decode("utf-16-le" if body[7] & 1 else "latin-1", "replace"): body[:4]
        for kind, body in _records(stream, 0)
        if kind == _SHEET
    }
    if title not in starts:  # Before Excel 97.
        return marks
    for kind, body in _records(stream, int.from_bytes(starts[title], "little")):
        first, second = struct.unpack("<HH", body[:4].ljust(4))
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
