"""Notices results that Python did not compute: R's numbers pasted in, or R's data left unread."""

import re
from collections.abc import Iterable, Iterator
from functools import cached_property
from pathlib import Path

import numpy as np

from qmu_r.checks import Floats
from qmu_r.migration.choice import Choice
from qmu_r.migration.contents import read_content
from qmu_r.migration.findings import Unmatched, unmatched_at
from qmu_r.migration.values import Value, numbers_in, vectors_in
from qmu_r.migration.workspaces import Workspace

REASON = "stands as a literal in the Python, and nowhere in the R or its data"

_NUMBER = re.compile(r"(?<![\w.])(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?")
_LEAST_DIGITS = 3  # A shorter number is in both scripts by chance too often.
_SAME = 1e-12  # Two readings of one written number agree this closely, relatively.
# Nobody pastes more cells than this, so the rest of a long result is not examined.
_FIRST_CELLS = 1000


class Literals:
    """The numbers that are written in the Python code, but not in R's code or data."""

    def __init__(self, r: Workspace, python: Workspace) -> None:
        self._r = r
        spelt = np.unique(np.abs([*python.numbers, *_numbers_in_texts(python.texts)]))
        self._long = np.array([x for x in spelt.tolist() if _digits(x) >= _LEAST_DIGITS])

    @cached_property
    def _known_to_r(self) -> Floats:
        read = (_all_numbers(x, each.content) for x, each in self._r.inputs.items())
        return _ordered([self._r.numbers, _numbers_in_texts(self._r.texts), *read])

    def has(self, number: float, margin: float = 0.0) -> bool:
        """Whether one of these literals is within ``margin`` of the ``number``, signs apart."""
        margin += _SAME * abs(number)
        ends = self._long.searchsorted([abs(number) - margin, abs(number) + margin])
        near = self._long[ends[0] : ends[1]]
        return bool(near.size) and not _are_among(near, self._known_to_r).any()

    def first_in(self, value: Value) -> float | None:
        """Return the first number in ``value`` that is one of these literals, or None."""
        if not self._long.size:
            return None
        for vector in (each for each in vectors_in(value) if each.cells.dtype == float):
            cells = vector.cells.ravel()[:_FIRST_CELLS]
            for number in cells[_are_among(np.abs(cells), self._long)].tolist():
                if self.has(number):
                    return float(number)
        return None


def unread_data(r: Workspace, python: Workspace, choice: Choice) -> Iterator[Unmatched]:
    """Yield an entry for each data file of R's that Python neither reads nor holds a column of."""
    unread = {
        path: each
        for path, each in r.inputs.items()
        if path not in python.inputs and each.site and choice.takes(path.name, each.site)
    }
    if not unread:
        return
    held = _ordered(
        [
            python.numbers,
            _numbers_in_texts(python.texts),
            *(numbers_in(each.value) for each in python.values),
            *(_all_numbers(path, each.content) for path, each in python.inputs.items()),
        ]
    )
    for path, each in unread.items():
        columns = [x for x in _columns(path, each.content) if x.size and not _is_row_number(x)]
        # Codes such as 0 and 1 are in any script, so the column with the most values must be held.
        most = max((np.unique(column).size for column in columns), default=0)
        distinctive = (column for column in columns if 2 * np.unique(column).size >= most)
        if columns and not any(_are_among(np.abs(column), held).all() for column in distinctive):
            reason = "Python neither reads that file nor holds its data"
            yield unmatched_at(each.site, f"reads {path.name}", reason)


def _columns(path: Path, content: bytes) -> list[Floats]:
    found = read_content(path, content, is_table=True)
    if isinstance(found, str):
        return [np.array(_numbers_in_texts([found]))]
    columns = (each.cells.ravel() for each in vectors_in(found) if each.cells.dtype == float)
    return [column[np.isfinite(column)] for column in columns]


def _all_numbers(path: Path, content: bytes) -> Floats:
    """Return the numbers in a file's cells and in its text, as in "12.5 h" or a line of notes."""
    found = read_content(path, content, is_table=True)
    if isinstance(found, str):
        return np.array(_numbers_in_texts([found, re.sub(r"(?<=\d),(?=\d)", ".", found)]))
    texts = [x for each in vectors_in(found) if each.is_text for x in each.cells.ravel() if x]
    return np.r_[numbers_in(found), _numbers_in_texts({*texts})]


def _numbers_in_texts(texts: Iterable[str]) -> list[float]:
    return [float(number) for text in texts for number in _NUMBER.findall(text)]


def _digits(number: float) -> int:
    return len(f"{number:.14e}".partition("e")[0].replace(".", "").strip("0"))


def _is_row_number(column: Floats) -> bool:
    return column.size > 1 and bool((np.diff(column) == 1).all())


def _ordered(parts: Iterable[Floats | list[float]]) -> Floats:
    magnitudes = np.abs(np.concatenate([[], *parts]))
    return np.sort(magnitudes[np.isfinite(magnitudes)])


def _are_among(magnitudes: Floats, ordered: Floats) -> np.typing.NDArray[np.bool_]:
    return ordered.searchsorted(magnitudes * (1 - _SAME)) < ordered.searchsorted(
        magnitudes * (1 + _SAME), "right"
    )
