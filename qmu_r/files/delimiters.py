"""Splits lines of text into cells, and finds what separates them."""

import csv
import re
from collections.abc import Iterable, Iterator

from qmu_r import checks
from qmu_r.files.cells import DATE, MISSING, is_number
from qmu_r.files.layout import Row, filled

SPACES = " "
NONE = "\0"  # For a single column: a delimiter that no text holds.

_NAMES = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " ", "none": NONE}
_FRAGMENT = re.compile(r"[-+\u2212.,;|eE\s]*[0-9][-+\u2212.,;|eE0-9\s]*")
_TWO_WHOLE_PARTS = re.compile(r"[-+\u2212]?[0-9]+(?:\.[0-9]{3})*,[0-9]+(?:[eE][-+\u2212]?[0-9]+)?")
# No whole number is written as -0, or with a leading zero.
_SURELY_ONE_NUMBER = re.compile(r"[-\u2212]0,.*|.*,0[0-9]+.*|.*[eE].*")


def named(delimiter: str) -> str:
    character = _NAMES.get(delimiter, delimiter) if isinstance(delimiter, str) else ""
    if len(character) != 1 or character in '"\r\n':
        raise checks.bad("delimiter", delimiter, "one character, or tab, space or none")
    return character


def reader(lines: Iterable[str], delimiter: str, *, strict: bool = True) -> Iterator[Row]:
    if delimiter == SPACES:
        # R's write.table escapes a quote with a backslash.
        lines = (line.replace('\\"', '""').strip() for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter != "\t", strict=strict)


def split(line: str, delimiter: str) -> Row:
    return [cell.strip() for cell in next(reader([line], delimiter, strict=False), [])]


def detect(lines: list[str], decimal: str | None) -> str:
    """The delimiter of a table's first ``lines``, which are not blank."""
    lines = [line[:100_000].rstrip("\r\n") for line in lines]
    scores = {}
    for delimiter in ("\t", ";", "|", ",", SPACES, NONE):
        rows = [split(line, delimiter) for line in lines]
        clean = [at for at, row in enumerate(rows) if _is_clean(row)]
        heading = rows[clean[0] - 1] if clean and clean[0] else []
        cut = sum(len(rows[at]) > 1 for at in clean)
        # A few spaces in a single column are no delimiter.
        enough = len(clean) / 2 if delimiter == SPACES and len(heading) < 2 else 0
        if delimiter == NONE or cut > enough:
            scores[delimiter] = len(clean), len(heading) > 1
    best = max(count for count, _ in scores.values())
    if best == 0:  # There are no numbers, and perhaps no rows.
        return max("\t;,", key=lambda d: sum(d in line for line in lines))
    close = [delimiter for delimiter, (count, _) in scores.items() if count >= 0.8 * best]
    choice = next((delimiter for delimiter in close if scores[delimiter][1]), close[0])
    if choice in (",", SPACES) and NONE in close:
        return _one_column_or_two(lines, choice, decimal)
    return choice


def _is_clean(row: Row) -> bool:
    """Whether a row has a number, and nothing that looks like numbers cut in the wrong place."""
    others = [cell for cell in row if cell not in MISSING and not is_number(cell)]
    return any(map(is_number, row)) and not any(
        len(cell) < 200 and _FRAGMENT.fullmatch(cell) and not DATE.fullmatch(cell)
        for cell in others
    )


def _one_column_or_two(lines: list[str], delimiter: str, decimal: str | None) -> str:
    """Lines such as ``1,5`` or ``1 234`` are one number or two."""
    start = next(at for at, line in enumerate(lines) if _is_clean(split(line, delimiter)))
    body = [line.strip() for line in lines[start:]]
    cut = [line for line in body if len(split(line, delimiter)) > 1 and is_number(line)]
    if not cut or (decimal == "," and delimiter == ","):
        return NONE if cut else delimiter
    if any(_TWO_WHOLE_PARTS.fullmatch(x) and _SURELY_ONE_NUMBER.fullmatch(x) for x in cut):
        return NONE
    if start and filled(split(lines[start - 1], delimiter)) == 1:
        return NONE
    if start and delimiter == "," and not re.search(", ", lines[start - 1]):
        return delimiter
    word = "comma" if delimiter == "," else "space"
    one = "--decimal comma" if delimiter == "," and decimal is None else "--delimiter none"
    raise ValueError(
        f"{cut[0]!r} could be one number or two; give {one} for one, or --delimiter {word} for two"
    )
