"""The lines that name a table's columns: names, a second row of them, units and rules."""

import re
from collections.abc import Iterable
from itertools import zip_longest

from qmu_r.files.shapes import NUMBER, Row, filled, has_key, kinds
from qmu_r.files.units import is_unit

# No unit; USGS's widths and types; Fortran's and C's formats; types; a logger's processing.
_FORMAT = re.compile(
    r"[\[(](?![0-9]*[.,][0-9]).*[\])]|-{1,2}|\[?[Uu]nits?\]?:?|[0-9]+[sdn]|[FEG][0-9]+\.[0-9]+"
    r"|%[-0-9.]*[dfegs]|(?i:float|double|int|integer|real|numeric|string|text|char)(?:32|64)?"
    r"|<(?:dbl|int|chr|fct)>|Smp|Avg|TS|RN|mo|dy|mn|(?i:[ymd]{2,4}[-/.]m+[-/.][ymd]{2,4}|hh:mm.*)"
)
# Units that are as likely to be names.
_ALSO_A_NAME = re.compile(r"[ACFHJKLSTdlt][23]?|(?:day|week|month|year|hour|cycle|count)s?|strain")
# Such as #DIV/0!, 1.2x, "about 0.3" and "broken", but not "run 1" or "load at 0.2%".
_SPOILT = re.compile(
    r"#[A-Z]|\W*\d*[.,\uff0e]\d|[-+<>~]\s*\d|\W+$|[a-z.]+ -?\d+[.,]\d+$"
    r"|(?i:err|fail(?:ed)?|broken?|invalid|missing|none|n\.?d\.?|ovl|over(?:load|flow|range))$"
)
_ONE_WORD = re.compile(r"[^\W\d][^\s:=,;|]*(?<!\.)")
_MOST_STACKED = 4  # Lines of names.


def are_units(row: Row) -> bool:
    """Whether a row holds units or formats, some of which may be unknown."""
    cells = [cell for cell in row if cell]
    known = [cell for cell in cells if is_unit(cell) or _FORMAT.fullmatch(cell)]
    sure = [cell for cell in known if not _ALSO_A_NAME.fullmatch(cell)]
    is_unmistakable = any(len(c) > 1 and not (c.isalpha() and c.islower()) for c in sure)
    return bool(sure) and 2 * len(known) + is_unmistakable > len(cells)


def is_second_line(row: Row, above: Row) -> bool:
    """Whether ``row`` holds the units of the names above it."""
    if filled(above) < filled(row) or has_key(above) or not are_units(row):
        return False
    # Under a title, a lone "m" or "s" is a name.
    return filled(above) > 1 or len(row[0]) > 1 or " " not in above[0]


def is_spoilt(row: Row, above: Row) -> bool:
    """Whether ``row`` is a first row of faulty numbers under the names ``above``, and no header."""
    if filled(above) < filled(row) or are_units(row):
        return False
    if filled(above) == 1 and _ONE_WORD.fullmatch(above[0]):  # Either could be the name.
        return True
    has_number = NUMBER in kinds(row) and not has_key(above)
    return has_number or all(_SPOILT.match(cell) for cell in row if cell)


def two_row_names(above: Row, row: Row, needed: Iterable[int]) -> Row | None:
    """Names from both rows, if the lower one alone cannot tell the ``needed`` columns apart."""
    width = max(len(above), len(row), max(needed) + 1)
    above, row = ([*cells, *[""] * (width - len(cells))] for cells in (above, row))
    given = [cell for cell in row if cell]
    has_gap = not all(above[: filled(row)])
    is_incomplete = has_gap and any(high and not low for high, low in zip(above, row, strict=True))
    is_title = filled(above) < 2 or has_key(above)
    if is_title or not (len(set(given)) < len(given) or is_incomplete):
        return None
    names, spanning = [], ""
    for high, low in zip(above, row, strict=True):
        spanning = high or spanning  # A merged cell has its text at its left.
        names.append(" ".join(dict.fromkeys([spanning, low])).strip() if low else high)
    named = [name for name in names if name]
    return names if len(set(named)) == len(named) else None


def by_position(
    lines: list[str], data: list[str], width: int, is_ruled: bool
) -> tuple[Row, int] | None:
    """Names from the fewest of the last ``lines`` that stand over every column, and their number.

    Words with one space between them stay together. If they stand over several columns they are a
    title, unless the header ``is_ruled``.
    """
    used = "".join(
        "x" if "".join(place).strip() else " " for place in zip_longest(*data, fillvalue="")
    )
    ways = (
        [found.span() for found in re.finditer(column, used)] for column in ("x+", "x+(?: x+)*")
    )
    if (columns := next((spans for spans in ways if len(spans) == width), None)) is None:
        return None  # The data are not aligned.
    names = [""] * width

    def overlaps(text: re.Match[str]) -> list[int]:
        return [min(text.end(), stop) - max(text.start(), start) for start, stop in columns]

    for count, line in enumerate(lines[::-1][:_MOST_STACKED], 1):
        texts = [*re.finditer(r"\S+(?: \S+)*", line)]
        if any(sum(x > 0 for x in overlaps(text)) > 1 for text in texts):
            if not is_ruled or count > 1 == len(texts):
                return None
            texts = [*re.finditer(r"\S+", line)]
        for text in reversed(texts):
            at = max(range(width), key=overlaps(text).__getitem__)
            names[at] = f"{text[0]} {names[at]}".strip()
        if all(names):
            return (names, count) if len(texts) > 1 and not has_key([line]) else None
    return None
