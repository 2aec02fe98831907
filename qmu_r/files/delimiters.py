"""Splits lines of text into cells. The rows of data choose what separates them."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

from qmu_r import checks
from qmu_r.files.cells import DATE, reading
from qmu_r.files.shapes import WORD, Row, are_settings, filled, has_key, kind, main_run, stretches

SPACES = " "
GAPS = "\x1f"  # Two spaces or more, for aligned text whose labels hold single ones.
NONE = "\0"  # For a single column: a delimiter that no text holds.

_NEVER_IN_A_NUMBER = "\t;|"
_NAMES = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " ", "none": NONE}
_GAP = re.compile(r" {2,}")
_LETTER = re.compile(r"[^\W\d_]")
_NEARLY_ALL = 0.8  # Of the rows of data. The others are faults, which are reported later.
# Numbers that are cut in the wrong place, as in "5 2" or "58.9,", or left beside a label.
_FRAGMENT = re.compile(r"^[-+\u2212.,;|eE\s]*[0-9][-+\u2212.,;|eE0-9\s]*$|.*  [-+]?[0-9]+$")
_UNCUT = re.compile(r"(?<![^0-9])[,;|]$|[,;|][-+.]?[0-9]|(?:^| )[-+]?[0-9]*\.[0-9]+(?: |$)")
_PART_OF_A_NUMBER = re.compile(r"[-\u2212]0|0[0-9]+|[0-9]+[eE].*")  # No whole number is so written.
_ONE_NAME = re.compile(r"[^\s,]+(?: ?[\[(].*[\])])?")


def named(delimiter: str) -> str:
    character = _NAMES.get(delimiter, delimiter) if isinstance(delimiter, str) else ""
    if len(character) != 1 or character in '"\r\n':
        raise checks.bad("delimiter", delimiter, "one character, or tab, space or none")
    return character


def reader(lines: Iterable[str], delimiter: str) -> Iterator[Row]:
    if delimiter in (SPACES, GAPS):
        # R's write.table escapes a quote with a backslash.
        lines = (line.replace('\\"', '""').expandtabs().strip() for line in lines)
    if delimiter == GAPS:
        lines = (_GAP.sub(GAPS, line) for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter != "\t")


def split(line: str, delimiter: str) -> Row:
    try:
        return [cell.strip() for cell in next(reader([line], delimiter), [])]
    except csv.Error:
        return [line.strip()]


@dataclass(frozen=True)
class _Splitting:
    """The rows of data that ``mark`` cuts cleanly, and the line above them."""

    mark: str
    rows: list[Row]
    heading: str

    @cached_property
    def numbers(self) -> tuple[str, ...]:
        return _numbers(self.rows)

    @cached_property
    def usual(self) -> tuple[int, int]:
        """The commonest number of cells, and how many rows have it."""
        return (Counter(map(len, self.rows)).most_common(1) or [(0, 0)])[0]

    @property
    def is_headed(self) -> bool:
        # A comma in a heading is its delimiter, or else part of "Load, kN" or of a number.
        is_cut = not re.search(", |[0-9],[0-9]+ " if self.mark == "," else ",", self.heading)
        return (
            is_cut
            and not has_key([self.heading])
            and len(split(self.heading, self.mark)) == self.usual[0] > 1
        )

    @property
    def is_likely(self) -> bool:
        is_even = self.usual[1] == len(self.rows)
        return is_even and not any(map(_PART_OF_A_NUMBER.fullmatch, self.numbers))


def detect(lines: list[str], decimal: str | None) -> tuple[str, list[str]]:
    """The delimiter of a file's first ``lines`` that are not blank, and any warning of a guess."""
    marks = *_NEVER_IN_A_NUMBER, ",", SPACES, GAPS, NONE
    cuts = {mark: [_if_clean(split(x[:100_000], mark), mark) for x in lines] for mark in marks}
    if (run := _data_lines(cuts, lines)) is None:  # There are no numbers, and perhaps no rows.
        return max("\t;,", key=lambda mark: sum(mark in line for line in lines)), []
    # A faulty row or a line of dashes for units may stand between the names and the data.
    heading = next(filter(_LETTER.search, lines[: run.start][::-1][:3]), "").strip()
    found = {
        x: _Splitting(x, [*filter(None, cuts[x][run.start : run.stop])], heading) for x in marks
    }
    del found[SPACES if _has_gaps(found[SPACES], found[GAPS]) else GAPS]
    # A few spaces in a single column are no delimiter, but a few commas may be.
    readings = [
        each
        for mark, each in found.items()
        if mark == NONE
        or (each.usual[0] if mark in (SPACES, GAPS) else max(map(len, each.rows), default=0)) > 1
    ]
    most = max(len(each.rows) for each in readings)
    clean = {each.mark: each for each in readings if len(each.rows) >= _NEARLY_ALL * most}
    for mark in _NEVER_IN_A_NUMBER:
        if mark in clean and max(map(filled, clean[mark].rows)) > 1:
            return mark, []
    if decimal == "," and NONE in clean:
        clean.pop(",", None)
    # Of readings with the same numbers, that with the fewest cells leaves a unit in its cell.
    has_unit_column = heading.lower().endswith((" unit", " units"))
    by_cells = sorted(clean.values(), key=lambda each: each.usual[0], reverse=has_unit_column)
    distinct = {each.numbers: each for each in reversed(by_cells)}
    return _choose([*distinct.values()], lines[run.start].strip(), decimal)


def _data_lines(cuts: dict[str, list[Row]], lines: list[str]) -> range | None:
    """The main run of lines that a delimiter cuts cleanly, less titles and footers at its ends."""
    is_prose: dict[range, bool] = {}
    for mark, rows in cuts.items():
        for run in stretches(rows):
            own = rows[run.start : run.stop]
            words = sum(kind(cell) == WORD for row in own for cell in row)
            is_wordy = mark in (SPACES, GAPS) and words > len(_numbers(own))
            is_prose[run] = is_prose.get(run, True) and (is_wordy or are_settings(own))
    if not is_prose:
        return None
    run = main_run([*is_prose], is_prose.__getitem__)
    middle = run[len(run) // 2]
    clean = [[at for at in run if rows[at]] for rows in cuts.values() if rows[middle]]
    # A line with words, at either end, is left out unless every such delimiter reaches it.
    first, last = max(each[0] for each in clean), min(each[-1] for each in clean)
    kept = [at for at in run if first <= at <= last or not _LETTER.search(lines[at])]
    return range(kept[0], kept[-1] + 1)


def _if_clean(row: Row, mark: str) -> Row:
    """The row, if it has a number and none that is cut wrongly. Otherwise it is empty."""
    words = [x for x in row if kind(x) == WORD and len(x) < 200 and not DATE.fullmatch(x)]
    numbers = _numbers([row])
    is_uncut = mark in (SPACES, GAPS) and any(map(_UNCUT.search, words))
    is_uncut |= mark == GAPS and (len(row) < 2 or " " in "".join(numbers))
    return row if numbers and not (is_uncut or any(map(_FRAGMENT.match, words))) else []


def _numbers(rows: list[Row]) -> tuple[str, ...]:
    return tuple(found.number for row in rows for cell in row if (found := reading(cell)))


def _has_gaps(spaces: _Splitting, gaps: _Splitting) -> bool:
    """Whether single spaces belong to the cells, as in aligned text with "red gum" or a date."""
    if spaces.usual[1] != gaps.usual[1] or spaces.usual == gaps.usual:
        return gaps.usual[1] > spaces.usual[1]
    # A line with a number among its words is a title, even if it has a word for each cell.
    if gaps.is_headed or (spaces.is_headed and not _numbers([spaces.heading.split()])):
        return gaps.is_headed
    return any(map(DATE.fullmatch, gaps.rows[0])) or spaces.numbers == gaps.numbers


def _choose(readings: list[_Splitting], example: str, decimal: str | None) -> tuple[str, list[str]]:
    """The one reading of lines such as ``1,5`` or ``1 234``, which are one number or two."""
    marks = [each.mark for each in readings]
    headed = [each.mark for each in readings if each.is_headed]
    likely = [each.mark for each in readings if each.is_likely]
    # The header and the look of the numbers may each settle it, but must not disagree.
    for chosen, other in ((marks, []), (headed, likely), (likely, headed)):
        if len(chosen) == 1 and (chosen[0] in other or not other):
            return chosen[0], []
    two = "--delimiter comma" if "," in marks else "--delimiter space"
    # One name may be a title, so it does not vouch for a point that groups thousands.
    has_point = "," in marks and not decimal and "." in "".join(readings[0].numbers)
    if NONE in marks and not (headed or has_point) and _ONE_NAME.fullmatch(readings[0].heading):
        guess = f"Read lines like {example!r} as one number. For two, give {two}."
        return NONE, [] if decimal else [guess]
    one = "--delimiter none" if NONE in marks else "--delimiter space"
    one = "--decimal comma" if {NONE, ","} <= {*marks} and decimal is None else one
    raise ValueError(
        f"{example[:40]!r} could be one number or two; give {one} for one, or {two} for two, or "
        "--skip if the table starts lower"
    )
