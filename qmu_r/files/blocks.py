"""What interrupts or ends a table: its header again, a rule, the next section, or a footer."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from qmu_r.display import counted
from qmu_r.files.grid import Omission
from qmu_r.files.layout import SAMPLE_ROWS, Layout
from qmu_r.files.shapes import (
    NUMBER,
    WORD,
    Row,
    Shape,
    filled,
    has_key,
    is_rule,
    is_section,
    kinds,
    pattern,
)

_END = re.compile(r"\W*(?:end|eof)\b", re.IGNORECASE)
_FRACTION = re.compile("[0-9][.,][0-9]")
_MOST_SETTINGS = 4  # A later section with more rows of numbers could be data.


@dataclass
class Breaks:
    """The rows that are ``skipped``, and the one before which the table ends."""

    end: int
    skipped: set[int]


def is_footer(row: Row, shape: Shape) -> bool:
    """Whether a last row is a remark: it has no number, and not the cells of a row."""
    text = " ".join(row).strip()
    if NUMBER in kinds(row) or _FRACTION.search(text) or shape.is_labelled_alike(row):
        return False
    is_alone = sum(map(bool, row)) == 1 < shape.width and (shape.words(row) or len(row) == 1)
    is_prose = " " in text and (is_alone or (len(row) != shape.width and all(row)))
    return bool(_END.match(text) or has_key(row) or is_prose)


def find_breaks(
    layout: Layout,
    sample: list[Row],
    row_at: Callable[[int], Row],
    count: int,
    suspects: Iterable[int],
    line: int,
) -> Breaks:
    """Look at the ``suspects`` among the ``count`` rows of data, which start on that ``line``.

    The ``layout`` is that of the ``sample``, and gets the notes on what is passed over.
    """
    if (shape := layout.shape) is None:
        return Breaks(count, set())
    interruptions, sections = _interruptions(layout, shape, sample, row_at, suspects)
    found = Breaks(count, interruptions)
    found.end = next((at for at in sections if at not in found.skipped), count)
    if skipped := sum(any(row_at(at)) for at in found.skipped if at < found.end):
        layout.notes.append(f"Skipped {counted(skipped, 'line')} of repeated headers or rules.")
    for at in range(found.end)[::-1]:
        if any(row := row_at(at)) and at not in found.skipped:
            if not is_footer(row, shape):
                break
            found.end = at
    rest = {at: row for at in range(found.end, count)[: 25 * SAMPLE_ROWS] if any(row := row_at(at))}
    if rest:
        _report_rest(layout, shape, {line + at: row for at, row in rest.items()})
    return found


def _interruptions(
    layout: Layout,
    shape: Shape,
    sample: list[Row],
    row_at: Callable[[int], Row],
    suspects: Iterable[int],
) -> tuple[set[int], list[int]]:
    """Return the rows of repeated headers and rules, and the rows that start a section."""
    # A header of numbers cannot be told from a row that happens to equal it.
    heading = {_key(row) for row in sample[layout.top : layout.start] if not shape.fits(row)}
    titles = {_title(row) for row in sample[: layout.top]}
    skipped, sections = set(), []
    for at in suspects:
        row = row_at(at)
        if _key(row) in heading and not is_rule(row):
            skipped.add(at)
            for above in range(at - 1, -1, -1):
                is_apart = above > 0 and not any(row_at(above - 1))
                if above in skipped or not _leads_in(row_at(above), shape, titles, is_apart):
                    break
                skipped.add(above)
        elif is_rule(row) and (_key(row) in heading or max(map(len, row)) > 3):
            skipped.add(at)
        elif is_section(row) and (
            shape.width > 1 or _END.match(row[0]) or any(map(is_section, sample[: layout.top]))
        ):
            sections.append(at)
    return skipped, sections


def _report_rest(layout: Layout, shape: Shape, rest: dict[int, Row]) -> None:
    """Note the rows after the table, which ``rest`` has by line, or stop if they are more data."""
    first = min(rest)
    for line, row in rest.items():
        is_alike = shape.label is None or shape.is_labelled_alike(row)
        if shape.fits(row) and filled(row) == shape.width and is_alike:
            raise ValueError(
                f"line {line} has more such data, in another section; give --skip "
                f"{first - 1} to read on from there, or save the sections apart"
            )
    said = f"Skipped the rest from line {first}, {' '.join(rest[first])[:40]!r}."
    if sum(NUMBER in kinds(row) for row in rest.values()) > _MOST_SETTINGS:
        advice = " It has numbers. Give --skip with the lines above the table that is wanted."
        layout.omissions.append(Omission(said + advice, "--skip"))
    else:
        layout.notes.append(said)


def _key(row: Row) -> tuple[str, ...]:
    return tuple(row[: filled(row)])


def _title(row: Row) -> str:
    return pattern(next(filter(None, row), ""))


def _leads_in(row: Row, shape: Shape, titles: set[str], is_apart: bool) -> bool:
    """Whether a row above a repeated header belongs to it, and not to the block before."""
    if not any(row) or is_rule(row) or is_section(row):
        return True
    if shape.is_labelled_alike(row) or (shape.fits(row) and NUMBER in kinds(row[:1])):
        return False
    if _title(row) in titles and any(map(str.isalpha, _title(row))):
        return True
    if shape.numbers(row) or WORD not in kinds(row):
        return False
    # A row of faulty or missing values is as wide as the table, and has no sentence.
    is_short = len(row) < shape.width or (bool(shape.words(row)) and filled(row) != shape.width)
    return is_apart or is_short or " " in row[0]
