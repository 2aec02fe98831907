"""The lines that name a table's columns: names, a second row of them, units and rules."""

import re
from collections.abc import Iterable
from itertools import groupby, zip_longest
from operator import itemgetter

from qmu_r.files.shapes import NUMBER, Row, filled, has_key, kinds
from qmu_r.files.units import is_unit

Span = tuple[int, int]  # Where a column or a name starts and ends in a line.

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
_WORD = re.compile(r"\S+")
_PHRASE = re.compile(r"\S+(?: \S+)*")
_MOST_STACKED = 4  # Lines of names.


def are_units(row: Row) -> bool:
    """Whether a row holds units or formats, some of which may be unknown."""
    cells = [cell for cell in row if cell]
    known = [cell for cell in cells if is_unit(cell) or _FORMAT.fullmatch(cell)]
    sure = [cell for cell in known if not _ALSO_A_NAME.fullmatch(cell)]
    is_unmistakable = any(len(c) > 1 and not (c.isalpha() and c.islower()) for c in sure)
    is_majority = 2 * len(known) > len(cells) or (2 * len(known) == len(cells) and is_unmistakable)
    return bool(sure) and is_majority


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


def column_spans(data: list[str], width: int) -> list[Span] | None:
    """Where each of the ``width`` columns of ``data`` stands, or None if they are not aligned."""
    used = "".join(
        "x" if "".join(place).strip() else " " for place in zip_longest(*data, fillvalue="")
    )
    ways = (
        [found.span() for found in re.finditer(column, used)] for column in ("x+", "x+(?: x+)*")
    )
    return next((spans for spans in ways if len(spans) == width), None)


def _overlaps(text: re.Match[str], columns: list[Span]) -> list[int]:
    """How many characters of ``text`` stand over each column. A gap to one counts as negative."""
    return [min(text.end(), stop) - max(text.start(), start) for start, stop in columns]


def _is_over_several(text: re.Match[str], columns: list[Span]) -> bool:
    return sum(overlap > 0 for overlap in _overlaps(text, columns)) > 1


def _nearest(text: re.Match[str], columns: list[Span]) -> int:
    return max(range(len(columns)), key=_overlaps(text, columns).__getitem__)


def runs_across(line: str, columns: list[Span]) -> bool:
    """Whether ``line`` has too few phrases, and its words do not each stand over a column."""
    words = [*_WORD.finditer(line)]
    is_shared = len({_nearest(word, columns) for word in words}) < len(words)
    is_adrift = any(max(_overlaps(word, columns)) <= 0 for word in words)
    return len(_PHRASE.findall(line)) < len(columns) and (is_shared or is_adrift)


def has_gaps(line: str) -> bool:
    return len(_PHRASE.findall(line)) > 1


def _placed(line: str, columns: list[Span], may_split: bool) -> dict[int, re.Match[str]] | None:
    """The name that ``line`` has for each column, or None if that is not plain.

    Words with one space between them are one name. Where such a phrase stands over several columns,
    ``may_split`` allows each word to go to its own.
    """
    texts = [*_PHRASE.finditer(line)]
    if any(_is_over_several(text, columns) for text in texts):
        if not may_split:
            return None
        texts = [*_WORD.finditer(line)]
    places = [_nearest(text, columns) for text in texts]
    if places == [*range(len(columns))]:
        return dict(enumerate(texts))
    # With more or fewer names than columns, only its place says whose a name is.
    if any(sum(x > 0 for x in _overlaps(text, columns)) != 1 for text in texts):
        return None
    found = {}
    for place, own in groupby(zip(places, texts, strict=True), itemgetter(0)):
        words = [text for _, text in own]
        if (name := _PHRASE.fullmatch(line, words[0].start(), words[-1].end())) is None:
            return None  # Two names stand over one column.
        found[place] = name
    return found


def by_position(lines: list[str], columns: list[Span], is_ruled: bool) -> tuple[Row, int] | None:
    """Return the names over the ``columns``, and how many of the last ``lines`` they take.

    Lines are joined from the lowest up, until each column has a name of its own. A phrase over
    several columns is a title, unless the header ``is_ruled``. The result is None where the names
    do not plainly stand over their columns.
    """
    names, columns, repeated = [""] * len(columns), [*columns], None
    for count, line in enumerate(lines[::-1][:_MOST_STACKED], 1):
        is_one_phrase = len(_PHRASE.findall(line)) == 1
        placed = _placed(line, columns, may_split=is_ruled and not (count > 1 and is_one_phrase))
        if placed is None or has_key([line]):
            break
        for at, text in placed.items():
            names[at] = f"{text[0]} {names[at]}".strip()
            # A higher line may stand over the name, where that is wider than the numbers.
            columns[at] = min(text.start(), columns[at][0]), max(text.end(), columns[at][1])
        if all(names):
            if len(placed) < 2:
                break  # A single phrase is as likely to be a title.
            if len({*names}) == len(names):
                return names, count
            repeated = repeated or ([*names], count)
    return repeated
