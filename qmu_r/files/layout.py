"""Finds the header among a table's first rows, past any title."""

import re
from dataclasses import dataclass

from qmu_r.files.cells import INTEGER, MISSING, is_number, is_word

Row = list[str]

SAMPLE_ROWS = 300

_UNIT = re.compile(
    r"[\[(](?![0-9]*[.,][0-9]).*[\])]|[-%]|\u00b0[CF]?|[pnu\u00b5\u03bcmckMG]?(?:m|s|g|N|Nm|Pa|V|W|Hz|bar|mm2)"
    r"|psi|ksi|lbf|in|min|h|deg|rad|rpm|cycles"
)


# Such as #DIV/0!, <0.5, 1.2x, (0.4) and "about 0.3", but not "run 1" or "load at 0.2%".
_SPOILT = re.compile(r"#[A-Z]|\W*\d*[.,\uff0e]\d|[-+<>~]\s*\d|\W+$|[a-z.]+ -?\d+[.,]\d+$")


@dataclass(frozen=True)
class Layout:
    """The columns' names, where "" is none, and the index of the first row of data."""

    names: Row
    start: int
    notes: list[str]
    has_header: bool = True


def filled(row: Row) -> int:
    """The row's length without its trailing empty cells."""
    return next((len(row) - i for i, cell in enumerate(reversed(row)) if cell), 0)


def find_layout(rows: list[Row], header: bool | None) -> Layout:
    """Lay out a table from its first ``rows``, whose cells are stripped."""
    used = [i for i, row in enumerate(rows) if filled(row)]
    if not used:
        raise ValueError("there is no table in the file")
    numeric = _numeric_columns([rows[i] for i in used[len(used) // 2 :]])
    numeric = numeric or _numeric_columns([rows[i] for i in used[1:]])
    if not numeric:
        if header is False:
            return _without_header(rows, used, 0)
        top = max(used[:20], key=lambda i: filled(rows[i])) if len(used) < 4 else used[0]
        return _with_header(rows, used, used.index(top), used.index(top) + 1)

    first = next((at for at, i in enumerate(used) if _is_data(rows[i], numeric)), len(used) - 1)
    above = [at for at in range(first) if _could_be_header(rows[used[at]], rows, used, numeric)]
    while len(above) > 1 and _is_spoilt_data(rows[used[above[-1]]], rows[used[above[-2]]]):
        above.pop()
    wordy = [at for at in above if not any(map(is_number, rows[used[at]]))]
    # A header may have whole numbers among its names. A fraction there is data beside a typo.
    mixed = [at for at in above if all(is_word(c) or _is_whole(c) for c in rows[used[at]] if c)]
    if header is False:
        return _without_header(rows, used, min(above, default=first))
    if not mixed:
        start = min((at for at in above if at not in wordy), default=first)
        if header:
            return _with_header(rows, used, start, start + 1)
        _refuse_numbered_header([rows[i] for i in used[start:]], numeric)
        return _without_header(rows, used, start)

    at = (wordy or mixed)[-1]
    if not wordy and len(mixed) > 1:
        at = mixed[0]
    while at - 1 in wordy and _is_second_line(rows[used[at]], rows[used[at - 1]]):
        at -= 1
    units = at + 1 < first and _are_units(rows[used[at + 1]])
    if not header and at - 1 in wordy and used[at] == used[at - 1] + 1:
        _refuse_two_names(rows[used[at - 1]], rows[used[at]], used[at])
    return _with_header(rows, used, at, at + 1 + units)


def _is_whole(cell: str) -> bool:
    return bool(INTEGER.fullmatch(cell))


def _numeric_columns(rows: list[Row]) -> list[int]:
    balance = [0] * max(map(len, rows), default=0)
    for row in rows:
        for j, cell in enumerate(row):
            balance[j] += 0 if cell in MISSING else 1 if is_number(cell) else -1
    return [j for j, votes in enumerate(balance) if votes > 0]


def _is_data(row: Row, numeric: list[int]) -> bool:
    cells = [row[j] for j in numeric if j < len(row) and row[j]]
    return bool(cells) and not any(map(is_word, cells))


def _could_be_header(row: Row, rows: list[Row], used: list[int], numeric: list[int]) -> bool:
    """A title fills one cell of a wider table. So does R's header of a vector with row names."""
    if sum(map(bool, row)) > 1 or filled(row) > numeric[-1]:
        return True
    return (
        len(row) == 1 and numeric[-1] == 1 and are_row_names([rows[i][0] for i in used[-20:]][1:])
    )


def are_row_names(cells: Row) -> bool:
    distinct = len(set(cells)) == len(cells)
    return distinct and (all(map(str.isdigit, cells)) or not all(map(is_number, cells)))


def _is_spoilt_data(row: Row, above: Row) -> bool:
    """Whether ``row`` is a first row of faulty numbers, which must not pass as the header."""
    cells = [cell for cell in row if cell]
    is_repeated = len(cells) > 1 == len(set(cells))
    is_spoilt = is_repeated or all(map(_SPOILT.match, cells))
    return filled(above) >= filled(row) and is_spoilt and not _are_units(row)


def _refuse_two_names(above: Row, row: Row, index: int) -> None:
    if filled(above) == filled(row) == 1 and len(above[0].split()) == 1 and ":" not in above[0]:
        raise ValueError(
            f"line {index + 1}, column 1: {row[0][:40]!r} is not a number; correct it, or give "
            f"--header if it is the header and {above[0][:40]!r} a title"
        )


def _are_units(row: Row) -> bool:
    return all(_UNIT.fullmatch(cell) for cell in row if cell)


def _is_second_line(row: Row, above: Row) -> bool:
    """Whether ``row`` holds the units of the names above it."""
    if filled(above) < filled(row):
        return False
    # Under a title, a lone "m" or "s" is a name.
    return _are_units(row) and (filled(above) > 1 or row[0][:1] in "[(" or " " not in above[0])


def _refuse_numbered_header(rows: list[Row], numeric: list[int]) -> None:
    top = [rows[0][j] for j in numeric if j < len(rows[0])]
    rest = [row[j] for row in rows[1:] for j in numeric if j < len(row) and is_number(row[j])]
    if (
        len(set(top)) == len(top) > 1
        and all(map(str.isdigit, top))
        and sum(map(_is_whole, rest)) < len(rest) / 20
    ):
        raise ValueError(
            f"the first row ({', '.join(top[:3])}) could be names or data; "
            "give --header or --no-header"
        )


def _count(lines: int) -> str:
    return "1 line" if lines == 1 else f"{lines} lines"


def _with_header(rows: list[Row], used: list[int], at: int, start: int) -> Layout:
    notes = [f"Skipped {_count(at)} above the header."] if at else []
    if start > at + 1:
        notes.append("Skipped a line of units under the header.")
    return Layout(rows[used[at]], used[start - 1] + 1, notes)


def _without_header(rows: list[Row], used: list[int], start: int) -> Layout:
    notes = [f"Skipped {_count(start)} above the data."] if start else []
    notes.append("There is no header, so the columns are named V1, V2 and so on.")
    width = max(filled(rows[i]) for i in used[start:])
    return Layout([""] * width, used[start], notes, has_header=False)
