"""The lines that name a table's columns: names, a second row of them, units and rules."""

import re
from collections.abc import Iterable

from qmu_r.files.shapes import QUANTITY, Row, filled, kind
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
_QUANTITY = re.compile(
    "margin|value|reading|result|load|force|stress|strain|strength|pressure|temp(?:erature)?|time"
    "|life|length|width|diameter|thickness|mass|weight|torque|voltage|current|speed|flow|gap",
    re.IGNORECASE,
)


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


def has_key(row: Row) -> bool:
    """Whether the row is a setting, such as "Rig: B"."""
    return bool(re.search(r"[:=](?:\s|$)", " ".join(row[:3])))


def is_spoilt(row: Row, above: Row) -> bool:
    """Whether ``row`` is a first row of faulty numbers, which must not pass as the header."""
    cells = [cell for cell in row if cell]
    is_repeated = len(cells) > 1 == len(set(cells)) and not _QUANTITY.fullmatch(cells[0])
    is_faulty = is_repeated or all(_SPOILT.match(c) or kind(c) == QUANTITY for c in cells)
    return filled(above) >= filled(row) and is_faulty and not are_units(row)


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
