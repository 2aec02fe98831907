"""The idea by which a table is found: it is a run of rows with numbers in the same columns."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import groupby
from typing import Self

from qmu_r.files.cells import DATE, MISSING, reading
from qmu_r.files.summaries import summary_label
from qmu_r.files.units import is_unit

Row = list[str]

# The kinds of cell. A quantity is a number with a unit.
BLANK, NUMBER, QUANTITY, WORD = " nqw"
ANY_DELIMITER = re.compile(r"[\s;|,]+")

_SURELY_A_TABLE = 8  # Rows. A footer is seldom so long.
_RULE = re.compile(r"[-=_+|: \u2500]*[-=_\u2500]{3}[-=_+|: \u2500]*")
_SECTION = re.compile(r"\[([^\]]*[^\W\d][^\]]*)\]")


@lru_cache(maxsize=4096)
def kind(cell: str) -> str:
    if cell in MISSING:
        return BLANK
    if (found := reading(cell)) is None:
        return WORD
    return QUANTITY if found.unit else NUMBER


def kinds(row: Row) -> str:
    return "".join(map(kind, row)).replace(QUANTITY, NUMBER).rstrip()


def filled(row: Row) -> int:
    """The row's length without its trailing empty cells."""
    return next((len(row) - i for i, cell in enumerate(reversed(row)) if cell), 0)


def is_rule(row: Row) -> bool:
    """Whether the row is dashes, or is (1), (2) and so on, as under a printed table's names."""
    text = " ".join(row)
    is_dashes = len(text) < 10_000 and not text.strip("-=_+|: \u2500") and _RULE.match(text)
    return bool(is_dashes) or (len(row) > 1 and all(x == f"({j})" for j, x in enumerate(row, 1)))


def has_key(row: Row) -> bool:
    """Whether the row is a setting, such as "Rig: B"."""
    return bool(re.search(r"[:=](?:\s|$)", " ".join(row[:3])))


def is_section(row: Row) -> bool:
    """Whether the row opens or closes a section, as [Results] does."""
    found = _SECTION.fullmatch(" ".join(row).strip()[:200])
    return bool(found and not is_unit(found[1]))


def pattern(label: str) -> str:
    """What a label shares with its like: P7 with P12, and a date with any other."""
    return "9/9" if len(label) < 60 and DATE.fullmatch(label) else re.sub("[0-9]+", "9", label)


def stretches(holds: Sequence[object]) -> list[range]:
    """The runs of positions where ``holds`` is true."""
    groups = (
        list(group)
        for is_in, group in groupby(range(len(holds)), lambda i: bool(holds[i]))
        if is_in
    )
    return [range(group[0], group[-1] + 1) for group in groups]


def summary_rows(rows: list[Row]) -> set[int]:
    """The rows of statistics or limits, which need not have the table's shape."""
    labels = {at: summary_label(row) for at, row in enumerate(rows) if NUMBER in kinds(row)}
    counts = Counter(labels.values())
    # A label that many rows have is a group's.
    return {at for at, label in labels.items() if label and counts[label] <= 2 and counts[None]}


def _runs(rows: list[Row]) -> list[range]:
    """The runs of rows with numbers, in which no column has both a number and a word."""
    found: list[range] = []
    shape, passed = "", summary_rows(rows)
    for at, own in enumerate(map(kinds, rows)):
        if NUMBER not in own or at in passed:
            continue
        pairs = [*zip(shape.ljust(len(own)), own.ljust(len(shape)), strict=True)]
        if found and found[-1].stop == at and all(a == b or BLANK in (a, b) for a, b in pairs):
            found[-1], shape = range(found[-1].start, at + 1), "".join(map(max, pairs))
        else:
            found.append(range(at, at + 1))
            shape = own
    return found


def are_settings(rows: list[Row]) -> bool:
    """Whether each row starts with a word of its own, as settings, statistics and prose do."""
    keys = [next(filter(None, row), "") for row in rows]
    is_wordy = all(kind(key) == WORD for key in keys)
    return is_wordy and 2 * len({*map(pattern, keys)}) > len(keys)


def main_run(found: list[range], is_unlikely: Callable[[range], bool]) -> range:
    """Return the last long run. Titles and settings mostly stand above a table, and not below."""
    enough = min(_SURELY_A_TABLE, max(map(len, found)) / 2)
    long = [run for run in found if len(run) >= enough]
    return max(
        [run for run in long if not is_unlikely(run)] or long, key=lambda r: (r.stop, len(r))
    )


def _usual_unit(cells: Row) -> str:
    return Counter(found.unit for found in map(reading, cells) if found).most_common(1)[0][0]


@dataclass(frozen=True)
class Shape:
    """What a table's rows have in common.

    ``numeric`` has the columns of numbers, each with its usual unit. ``label`` is the first
    column of words, and ``patterns`` counts those of its cells.
    """

    numeric: dict[int, str]
    width: int
    label: int | None
    patterns: Counter[str]

    @classmethod
    def find(cls, rows: list[Row]) -> tuple[Self, int] | None:
        """The shape of the main run of rows with numbers, and the place of a row that has it."""
        if not (found := _runs(rows)):
            return None
        run = main_run(found, lambda run: are_settings(rows[run.start : run.stop]))
        # A column of mixed labels cuts a table into short runs, so their neighbours vote too.
        around = next(x for x in stretches([NUMBER in kinds(x) for x in rows]) if run.start in x)
        widths = {filled(rows[i]) for i in run}
        voters = sorted({*around} - summary_rows(rows))
        shape = cls._of([rows[i] for i in voters if filled(rows[i]) in widths])
        if not any(shape.fits(rows[i]) for i in run):
            shape = cls._of(rows[run.start : run.stop])
        return shape, next((i for i in run if shape.fits(rows[i])), run.start)

    @classmethod
    def _of(cls, rows: list[Row]) -> Self:
        width = max(map(filled, rows))
        votes = [Counter(kind(row[j]) for row in rows if j < len(row)) for j in range(width)]
        numeric = {
            j: _usual_unit([row[j] for row in rows if j < len(row)]) if count[QUANTITY] else ""
            for j, count in enumerate(votes)
            if count[NUMBER] + count[QUANTITY] > count[WORD]
        }
        label = next((j for j in range(width) if votes[j][WORD] and j not in numeric), None)
        cells = [] if label is None else [row[label] for row in rows if label < len(row)]
        return cls(numeric, width, label, Counter(map(pattern, filter(None, cells))))

    def _cells(self, row: Row) -> tuple[Row, Row]:
        """The numbers and the words that the row has in the numeric columns."""
        numbers: Row = []
        words: Row = []
        for j, unit in self.numeric.items():
            if j < len(row) and (found := kind(row[j])) != BLANK:
                # Above numbers in another unit or none, 20 mm is a name.
                is_whole = found == QUANTITY and not re.search("[.,]", row[j])
                is_name = is_whole and _usual_unit([row[j]]) != unit
                (words if found == WORD or is_name else numbers).append(row[j])
        return numbers, words

    def numbers(self, row: Row) -> Row:
        return self._cells(row)[0]

    def words(self, row: Row) -> Row:
        return self._cells(row)[1]

    def fits(self, row: Row) -> bool:
        numbers, words = self._cells(row)
        return bool(numbers) and not words

    def is_whole(self, row: Row) -> bool:
        return len(row) == self.width and self.fits(row)

    def could_be(self, row: Row, is_adjacent: bool) -> bool:
        """Whether the row could be one of the table's, even with values missing or faulty."""
        if is_rule(row) or is_section(row):
            return False
        if self.is_labelled_alike(row) or (self.is_summary(row) and filled(row) <= self.width + 1):
            return True
        if self.label is not None and not self.has_fraction(row):  # It may be a title.
            return is_adjacent and len(row) >= self.width and not (self.words(row) or has_key(row))
        if not self.words(row):
            return len(row) > min(self.numeric) and not has_key(row)
        return self.has_fraction(row) and filled(row) <= self.width and not has_key(row)

    def has_fraction(self, row: Row) -> bool:
        return any(re.search("[.,]", cell) for cell in self.numbers(row))

    @property
    def has_free_labels(self) -> bool:
        return 2 * len(self.patterns) > self.patterns.total()

    def is_labelled_alike(self, row: Row) -> bool:
        """Whether the row's label is of a kind that several of the table's rows have."""
        at = self.label
        return at is not None and at < len(row) and self.patterns[pattern(row[at])] > 1

    def is_summary(self, row: Row) -> bool:
        return NUMBER in kinds(row) and summary_label(row) is not None
