"""Reads a column of text as numbers or as labels, and never guesses at a decimal mark."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from qmu_r.checks import Floats
from qmu_r.files.cells import (
    DATE,
    GROUPING,
    INTEGER,
    MINUS_SIGNS,
    MISSING,
    NUMBER,
    number_pattern,
    reading,
)
from qmu_r.files.grid import JOINT, Labels, Sides, is_figures
from qmu_r.files.units import as_hours, is_unit

_SAMPLE_CELLS = 400
_OTHER_MARK = {".": ",", ",": "."}
_MISSING = "|".join(map(re.escape, sorted(MISSING, reverse=True)))
# Each matches whole cells for as long as it can, so it stops at the first that does not fit.
_RUN_OF = {mark: re.compile(f"(?:(?:{number_pattern(mark)}|{_MISSING})\0)*+") for mark in ".,"}
# A fraction with an unknown mark or unit, such as 4.7*, ~4.7, 4.7 +- 0.1 or 4.7 furlongs.
_ODDLY_MARKED = re.compile(
    r"[^\w\s]{0,3} ?[0-9]*[.,][0-9]+(?:[eE][-+]?[0-9]+)?"
    r"(?:\s+\S+|\s*[^\w\s.,/:-].*|[^\W\d]{2,}\S*)?"
)
_IDENTIFIER = re.compile("[0-9]+([A-Za-z]{1,2})")
_DURATION = re.compile("(?<![^\0])([0-9]+):([0-5][0-9]):([0-5][0-9](?:[.][0-9]+)?)(?![^\0])")
_PAST_A_DAY = re.compile("(?<![^\0])(?:2[5-9]|[3-9][0-9]|[0-9]{3,}):[0-5][0-9]:")


def _seconds(time: re.Match[str]) -> float:
    return 3600 * int(time[1]) + 60 * int(time[2]) + float(time[3])


@dataclass(frozen=True)
class TextColumn:
    """``where`` says where a row of the column is in the file, and ``advice`` ends an error.

    ``unit`` and ``sides`` are what `undressed` took off the numbers.
    """

    text: str
    where: Callable[[int], str]
    advice: str = ""
    unit: str = ""
    sides: Sides | None = None

    def cell(self, row: int) -> str:
        cell = self.text.split(JOINT, row + 1)[row]
        return repr(cell if len(cell) <= 40 else f"{cell[:37]}...")

    def in_hours(self) -> "TextColumn":
        """Times such as 26:15:00 as hours, if one is past 24 and so cannot be a time of day."""
        if not (":" in self.text[:200] and _PAST_A_DAY.search(self.text)):
            return self
        return replace(self, text=_DURATION.sub(lambda x: as_hours(_seconds(x)), self.text))

    def labels(self, are_codes: bool = False) -> Labels | None:
        """The cells as labels or dates, or None if they are meant as numbers.

        ``are_codes`` says that the column's name speaks of codes, which may mix digits and more.
        """
        if self._plain is not None:
            return None
        cells = self.text.split(JOINT)
        sample = cells[:: len(cells) // _SAMPLE_CELLS + 1]
        if not MISSING.isdisjoint(sample):
            present = [cell for cell in cells if cell not in MISSING]
            sample = present[:: len(present) // _SAMPLE_CELLS + 1]
        # 100A is a current among 102A and 99A, but an identifier beside 101B.
        endings = [_IDENTIFIER.fullmatch(cell) for cell in sample]
        letters = {ending[1] for ending in endings if ending}
        is_serial = len(letters) > 1 and (
            not all(map(is_unit, letters)) or all(len(x) == 1 and x.isupper() for x in letters)
        )
        found = [
            reading(c)
            for c, ending in zip(sample, endings, strict=True)
            if not (ending and is_serial)
        ]
        numbers = [each.number for each in found if each]
        # Labels are often whole numbers, and seldom fractions.
        fractions = sum(not INTEGER.fullmatch(cell) and "nf" not in cell for cell in numbers)
        odd = {
            cell
            for cell in sample
            if len(cell) < 60 and _ODDLY_MARKED.fullmatch(cell) and not DATE.fullmatch(cell)
        }
        if are_codes and not fractions and len(numbers) < len(sample):
            return Labels(cells)
        if 2 * max(len(numbers), len(odd)) >= len(sample) or 10 * fractions >= len(sample):
            return None
        dates = sum(len(cell) < 60 and bool(DATE.fullmatch(cell)) for cell in sample)
        return Labels(cells, "dates" if 2 * dates > len(sample) else "labels")

    @cached_property
    def _plain(self) -> Floats | None:
        """The numbers, if Python can read each once its comma is a point. Most columns are so."""
        if not is_figures(self.text) or ("." in self.text and "," in self.text):
            return None
        try:
            cells = self.text.replace(",", ".").split(JOINT)
            return np.fromiter(map(float, cells), float, len(cells))
        except ValueError:
            return None

    def undressed(self) -> "TextColumn":
        """The column with bare numbers in place of those with units, bounds or other signs."""
        if self._plain is not None or None in map(self.first_misfit, ".,"):
            return self
        if (found := reading(top := self.text[:100].partition(JOINT)[0])) and found.unit:
            # If every cell ends as the first does, one replacement takes off all the units.
            ending, whole = top.removeprefix(found.number) + JOINT, self.text + JOINT
            bare = replace(self, text=whole.replace(ending, JOINT)[:-1], unit=found.unit)
            if whole.count(ending) == whole.count(JOINT) and bare._plain is not None:
                return bare
        cells = self.text.split(JOINT)
        sides = np.zeros(len(cells), np.int8)
        units: dict[str, int] = {}  # Each, and the first row with it.
        negatives: dict[bool, int] = {}
        for row, cell in enumerate(cells):
            if cell in MISSING:
                continue
            if (found := reading(cell)) is None:
                raise self._no_number(row, cell)
            cells[row], sides[row] = found.number, found.side
            units.setdefault(found.unit, row)
            if found.number[0] in f"-{MINUS_SIGNS}":
                negatives.setdefault(found.is_bracketed, row)
        for ways, fault in (
            (units, "is not in the unit of"),
            (negatives, "is not negative in the way of"),
        ):
            if len(ways) > 1:
                first, other, *_ = ways.values()
                raise ValueError(
                    f"{self.where(other)}: {self.cell(other)} {fault} {self.cell(first)} above "
                    "it; write them alike, or choose other columns with --column"
                )
        unit = next(iter(units), "")
        return replace(
            self, text=JOINT.join(cells), unit=unit, sides=sides if sides.any() else None
        )

    def _no_number(self, row: int, cell: str) -> ValueError:
        if re.search("[0-9<>]", cell.replace("#DIV/0", "")):  # It may be the worst of the readings.
            remedy = "write it as one, or choose other columns with --column"
        else:
            remedy = f"correct it, or give --missing {self.cell(row)} if nothing was measured"
        return ValueError(
            f"{self.where(row)}: {self.cell(row)} is not a number; {remedy}{self.advice}"
        )

    def first_misfit(self, decimal: str) -> int | None:
        """The first row that is neither missing nor a number with that decimal mark."""
        if self._plain is not None and _OTHER_MARK[decimal] not in self.text:
            return None
        run = _RUN_OF[decimal].match(self.text + JOINT)
        end = run.end() if run else 0
        return None if end > len(self.text) else self.text.count(JOINT, 0, end)

    def possible_marks(self, decimal: str | None) -> str:
        """The decimal marks, of ".," or the one given, with which every cell can be read."""
        has = {mark: mark in self.text for mark in ".,"}
        if decimal or not any(has.values()):
            misfits = {decimal or ".": self.first_misfit(decimal or ".")}
        else:
            misfits = {mark: self.first_misfit(mark) for mark in ".,"}
        if marks := "".join(mark for mark, row in misfits.items() if row is None):
            return marks
        cells = self.text.split(JOINT)
        counts = {m: sum(map(bool, map(NUMBER[m].fullmatch, cells[:5000]))) for m in misfits}
        usual = max(misfits, key=lambda mark: counts[mark])
        row = misfits[usual] or 0
        mark = "point" if usual == "." else "comma"
        reason = (
            "as --decimal says" if decimal else "as the others have; correct it, or see --decimal"
        )
        raise ValueError(f"{self.where(row)}: {self.cell(row)} lacks a decimal {mark}, {reason}")

    def lone_mark(self, delimiter: str | None) -> str:
        """The decimal mark where each cell reads either way, and no other column settles it."""
        # Three decimals are common. Grouping by points is plausible only in files of countries
        # that use it, or beside whole numbers too small to have a group.
        has_whole = re.search(r"(?:^|\0)[-+]?[0-9]{2,3}(?:\0|$)", self.text)
        if "," not in self.text and (delimiter == "," or not (delimiter == ";" or has_whole)):
            return "."
        row = self.text.count(JOINT, 0, max(self.text.find(","), self.text.find(".")))
        raise ValueError(
            f"{self.where(row)}: the mark in {self.cell(row)} could be a decimal mark or a "
            "thousands separator; give --decimal point or --decimal comma"
        )

    def numbers(self, decimal: str) -> Floats:
        text = self.text
        if self._plain is not None and _OTHER_MARK[decimal] not in text:
            return self._plain
        for unwanted in GROUPING + _OTHER_MARK[decimal]:
            text = text.replace(unwanted, "")
        for minus in MINUS_SIGNS:
            text = text.replace(minus, "-")
        cells = text.replace(",", ".").split(JOINT)
        try:
            return np.fromiter(map(float, cells), float, len(cells))
        except ValueError:
            return np.array([np.nan if cell in MISSING else float(cell) for cell in cells])


def decimal_marks(
    columns: list[TextColumn], decimal: str | None, delimiter: str | None
) -> list[str]:
    """The decimal mark of each numeric column of a file. One that shows it settles the rest."""
    possible = [column.possible_marks(decimal) for column in columns]
    shown = {
        marks
        for column, marks in zip(columns, possible, strict=True)
        if len(marks) == 1 and ("." in column.text or "," in column.text)
    }
    settled = shown.pop() if len(shown) == 1 else None
    return [
        marks if len(marks) == 1 else settled or column.lone_mark(delimiter)
        for column, marks in zip(columns, possible, strict=True)
    ]
