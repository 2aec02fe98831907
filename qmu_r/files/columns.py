"""Reads a column of text as numbers or as labels, and never guesses at a decimal mark."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from qmu_r.checks import Floats
from qmu_r.files.cells import (
    DATE,
    GROUPING,
    INTEGER,
    MINUS_SIGNS,
    MISSING,
    NUMBER,
    is_number,
    number_pattern,
)
from qmu_r.files.grid import JOINT, Labels

_SAMPLE_CELLS = 400
_MISSING = "|".join(map(re.escape, sorted(MISSING, reverse=True)))
# Each matches whole cells for as long as it can, so it stops at the first that does not fit.
_RUN_OF = {mark: re.compile(f"(?:(?:{number_pattern(mark)}|{_MISSING})\0)*+") for mark in ".,"}


@dataclass(frozen=True)
class TextColumn:
    """``where`` says where a row of the column is in the file."""

    text: str
    where: Callable[[int], str]

    def cell(self, row: int) -> str:
        cell = self.text.split(JOINT, row + 1)[row]
        return repr(cell if len(cell) <= 40 else f"{cell[:37]}...")

    def labels(self) -> Labels | None:
        """The cells as labels or dates, or None if they are meant as numbers."""
        cells = self.text.split(JOINT)
        sample = cells[:: len(cells) // _SAMPLE_CELLS + 1]
        if not MISSING.isdisjoint(sample):
            present = [cell for cell in cells if cell not in MISSING]
            sample = present[:: len(present) // _SAMPLE_CELLS + 1]
        numbers = [cell for cell in sample if is_number(cell)]
        # Labels are often whole numbers, and seldom fractions.
        fractions = sum(not INTEGER.fullmatch(cell) and "nf" not in cell for cell in numbers)
        if 2 * len(numbers) >= len(sample) or 10 * fractions >= len(sample):
            return None
        dates = sum(len(cell) < 60 and bool(DATE.fullmatch(cell)) for cell in sample)
        return Labels(cells, "dates" if 2 * dates > len(sample) else "labels")

    def first_misfit(self, decimal: str) -> int | None:
        """The first row that is neither missing nor a number with that decimal mark."""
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
        if not is_number(cells[row]):
            raise ValueError(
                f"{self.where(row)}: {self.cell(row)} is not a number; "
                "correct it, or write NA if it is missing"
            )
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
        for unwanted in GROUPING + ("," if decimal == "." else "."):
            text = text.replace(unwanted, "")
        for minus in MINUS_SIGNS:
            text = text.replace(minus, "-")
        cells = text.replace(",", ".").split(JOINT)
        try:
            return np.fromiter(map(float, cells), float, len(cells))
        except ValueError:
            return np.array([np.nan if cell in MISSING else float(cell) for cell in cells])


def read_numbers(
    columns: list[TextColumn], decimal: str | None, delimiter: str | None
) -> list[Floats]:
    """Read one file's numeric ``columns``. One that shows its decimal mark settles the rest."""
    possible = [column.possible_marks(decimal) for column in columns]
    shown = {
        marks
        for column, marks in zip(columns, possible, strict=True)
        if len(marks) == 1 and ("." in column.text or "," in column.text)
    }
    settled = shown.pop() if len(shown) == 1 else None
    return [
        column.numbers(marks if len(marks) == 1 else settled or column.lone_mark(delimiter))
        for column, marks in zip(columns, possible, strict=True)
    ]
