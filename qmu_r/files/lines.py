"""A text file's lines: which of them count, and where they are."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from qmu_r.files.source import MOST_COLUMNS, require_room

# Neither Excel's errors, nor "#1", nor a column named "#".
COMMENT = re.compile(r"^ *#(?![0-9,;\t|]|N/A|NV\b|[A-Z/0]+[!?])[^\n]*", re.MULTILINE)

_CONTENT = re.compile(r'[^\s,;|"]')
_JSON = re.compile(r'\s*(?:\[\s*)*(?:\{\s*["}]|\[\s*(?:"[^"\n]*"|[-0-9.eE+]+|null)\s*,)')
# The rest of a quoted cell that runs over a few lines, none of which starts with a number.
_OPEN_CELL = re.compile(r'(?:^|[,;\t| ])"[^"]*$')
_REST_OF_CELL = re.compile(r'(?:\n(?![-+]?[0-9.])[^"\n]*){1,5}"(?=[,;\t| \n]|$)[^\n]*')
_LONGEST = 200 * MOST_COLUMNS


@dataclass(frozen=True)
class TextLine:
    """``number`` counts from 1, and ``offset`` is its place in the text."""

    text: str
    number: int
    offset: int


def check_size(data: bytes) -> None:
    """Refuse a vast table by its separators alone, before any work is done on it."""
    for separator in b"\n,\r;\t|":
        if separator in data:
            require_room(data.count(separator), 1)


def without_first(text: str, count: int) -> str:
    """``text`` with its first lines made blank, so that the rest keep their numbers."""
    if not count:
        return text
    parts = text.split("\n", min(count, len(text)))
    if len(parts) <= count or not parts[-1].strip():
        raise ValueError(f"nothing is left after --skip {count}")
    return "\n" * count + parts[-1]


def refuse_json(text: str) -> None:
    if _JSON.match(text):
        raise ValueError(
            "this is JSON, and no table; save it as CSV, or give --skip if a table follows it"
        )


def content_lines(text: str) -> Iterator[TextLine]:
    """The lines that hold more than separators. A quote that is left open ends with its line."""
    end, counted, number = 0, 0, 1
    while found := _CONTENT.search(text, end):
        start = text.rfind("\n", 0, found.start()) + 1
        end = text.find("\n", start) % (len(text) + 1)
        if end - start > _LONGEST:
            raise ValueError(f"a line is longer than the limit of {_LONGEST:,} characters")
        while text.count('"', start, end) % 2 and _OPEN_CELL.search(text[start:end]):
            if text[start] == "#" or not (rest := _REST_OF_CELL.match(text, end)):
                break
            end = rest.end()
        number, counted = number + text.count("\n", counted, start), start
        yield TextLine(text[start:end], number, start)
