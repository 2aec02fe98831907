"""Tables whose columns have fixed names, such as a log of tests."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from qmu_r import checks
from qmu_r.checks import Floats
from qmu_r.files import outcomes
from qmu_r.files.names import find_name, listed, matching


class Records:
    """A data frame, or a mapping of columns. Names match whatever their case or outer spaces.

    No cell that is asked for may be missing. Errors count rows from 1, without the header.
    """

    def __init__(self, table: Any) -> None:
        if not (isinstance(table, Mapping) or hasattr(table, "columns")):
            raise checks.bad("table", table, "a data frame, or a mapping of names to columns")
        self._columns = {str(name): column for name, column in table.items()}
        self._size: int | None = None

    def has(self, name: str) -> bool:
        return bool(matching(name, self._columns))

    def numbers(self, name: str) -> Floats:
        column = self._columns[find_name(name, self._columns)]
        values = checks.vector(f"column {name!r}", column, min_size=0, missing=True, infinite=True)
        self._check_present(name, np.isnan(values))
        self.require(name, values, np.isfinite(values), "finite")
        return values

    def labels(self, name: str) -> list[str]:
        import pandas as pd

        cells = pd.Series(self._columns[find_name(name, self._columns)], dtype=object)
        texts = [label(cell) for cell in cells]
        self._check_present(name, cells.isna().to_numpy() | np.array([not x for x in texts], bool))
        return texts

    def outcomes(self, besides: Collection[str] = ()) -> tuple[str, Floats]:
        """The one column that says whether each specimen failed, and 1 or 0 for each row."""
        found = {}
        for name, column in self._columns.items():
            words = {outcomes.word(label(cell)) for cell in column} - {"", "nan", "none"}
            is_other = any(matching(other, [name]) for other in besides)
            # Remarks often say "ok", and nothing else.
            if not is_other and words & outcomes.OUTCOMES.keys() - {"ok"}:
                found[name] = words
        named = [x for x in found if outcomes.FAILED.fullmatch(x) or outcomes.SURVIVED.fullmatch(x)]
        pure = [name for name, words in found.items() if words <= outcomes.OUTCOMES.keys()]
        if len(candidates := [x for x in named if x in pure] or pure or named) != 1:
            raise ValueError(
                "there must be the columns 'failures' and 'trials', or one column such as 'result' "
                f"with {outcomes.WAYS}; the columns are {listed([*self._columns])}"
            )
        name = candidates[0]
        yes_fails = not outcomes.SURVIVED.fullmatch(name)
        return name, outcomes.failures(name, self.labels(name), yes_fails)

    def require(self, name: str, values: Floats, holds: Any, allowed: str) -> None:
        if not holds.all():
            row = int(np.argmin(holds))
            raise ValueError(
                f"data row {row + 1}: {name} must be {allowed}; got {values[row]:.15g}"
            )

    def _check_present(self, name: str, is_missing: Any) -> None:
        if self._size not in (None, is_missing.size):
            raise ValueError(
                f"the lengths disagree: column {name!r} has {is_missing.size} rows, and another "
                f"has {self._size}"
            )
        self._size = is_missing.size
        if is_missing.any():
            raise ValueError(f"data row {int(np.argmax(is_missing)) + 1}: {name} is missing")


def label(cell: object) -> str:
    """A name as text, in which all white space is one space. The number 3.0 is named "3"."""
    return f"{cell:.15g}" if isinstance(cell, float) else " ".join(str(cell).split())
