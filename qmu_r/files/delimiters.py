"""Splits lines of text into cells, and finds what separates them."""

import csv
import re
from collections.abc import Iterable, Iterator

from qmu_r import checks
from qmu_r.files.cells import DATE, is_number
from qmu_r.files.shapes import (
    NUMBER,
    WORD,
    Row,
    are_settings,
    filled,
    is_rule,
    kind,
    kinds,
    main_run,
    stretches,
    summary_rows,
)

SPACES = " "
NONE = "\0"  # For a single column: a delimiter that no text holds.

CANDIDATES = ("\t", ";", "|", ",", SPACES, NONE)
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
    try:
        return [cell.strip() for cell in next(reader([line], delimiter, strict=False), [])]
    except csv.Error:
        return [line.strip()]


def detect(lines: list[str], decimal: str | None) -> str:
    """The delimiter of a table's first ``lines``, which are not blank."""
    lines = [line[:100_000].rstrip("\r\n") for line in lines]
    lines = [
        line
        for line in lines
        if not is_rule([line.replace(",", " ").replace(";", " ").expandtabs(1)])
    ]
    splits = {mark: [split(line, mark) for line in lines] for mark in CANDIDATES}
    passed = {at for rows in splits.values() for at in summary_rows(rows)}
    if 0 < len(passed) < len(lines) / 2:
        lines = [line for at, line in enumerate(lines) if at not in passed]
        splits = {mark: [split(line, mark) for line in lines] for mark in CANDIDATES}
    if not (table := _table_lines(splits)):  # There are no numbers, and perhaps no rows.
        return max("\t;,", key=lambda d: sum(d in line for line in lines))
    lines, scores = lines[table], {}
    for delimiter in CANDIDATES:
        rows = splits[delimiter][table]
        clean = [at for at, row in enumerate(rows) if _is_clean(row)]
        heading = rows[clean[0] - 1] if clean and clean[0] else []
        cut = sum(len(rows[at]) > 1 for at in clean)
        # A few spaces in a single column are no delimiter.
        enough = len(clean) / 2 if delimiter == SPACES and len(heading) < 2 else 0
        if delimiter == NONE or cut > enough:
            scores[delimiter] = len(clean), len(heading) > 1
    best = max(count for count, _ in scores.values())
    close = [delimiter for delimiter, (count, _) in scores.items() if count >= 0.8 * best]
    choice = next((delimiter for delimiter in close if scores[delimiter][1]), close[0])
    if choice in (",", SPACES) and NONE in close and best:
        return _one_column_or_two(lines, choice, decimal)
    return choice


def _table_lines(splits: dict[str, list[Row]]) -> slice | None:
    """The main run of lines that some delimiter cuts cleanly, with the line that heads it."""
    is_prose: dict[range, bool] = {}
    for delimiter, rows in splits.items():
        for run in stretches([*map(_is_clean, rows)]):
            own = rows[run.start : run.stop]
            cells = "".join(map(kinds, own))
            is_wordy = delimiter == SPACES and cells.count(WORD) > cells.count(NUMBER)
            is_prose[run] = is_prose.get(run, True) and (is_wordy or are_settings(own))
    if not is_prose:
        return None
    run = main_run([*is_prose], is_prose.__getitem__)
    return slice(max(0, run.start - 1), run.stop)


def _is_clean(row: Row) -> bool:
    """Whether a row has a number, and nothing that looks like numbers cut in the wrong place."""
    others = [cell for cell in row if kind(cell) == WORD]
    return NUMBER in kinds(row) and not any(
        len(cell) < 200 and _FRAGMENT.fullmatch(cell) and not DATE.fullmatch(cell)
        for cell in others
    )


def _one_column_or_two(lines: list[str], delimiter: str, decimal: str | None) -> str:
    """Lines such as ``1,5`` or ``1 234`` are one number or two."""
    start = next(at for at, line in enumerate(lines) if _is_clean(split(line, delimiter)))
    body = [line.strip() for line in lines[start:]]
    cut = [line for line in body if len(split(line, delimiter)) > 1 and kind(line) != WORD]
    heading = split(lines[start - 1], delimiter) if start else []
    if delimiter == SPACES and cut and not any(map(is_number, cut)):  # Such as 1.5 MPa, or < 2.
        has_unit_column = len(heading) == 2 and heading[1].lower() in ("unit", "units")
        return SPACES if has_unit_column else NONE
    if not cut or (decimal == "," and delimiter == ","):
        return NONE if cut else delimiter
    if any(_TWO_WHOLE_PARTS.fullmatch(x) and _SURELY_ONE_NUMBER.fullmatch(x) for x in cut):
        return NONE
    if filled(heading) == 1:
        return NONE
    if start and delimiter == "," and not re.search(", ", lines[start - 1]):
        return delimiter
    word = "comma" if delimiter == "," else "space"
    one = "--decimal comma" if delimiter == "," and decimal is None else "--delimiter none"
    raise ValueError(
        f"{cut[0]!r} could be one number or two; give {one} for one, or --delimiter {word} for "
        "two, or --skip if the table starts lower"
    )
