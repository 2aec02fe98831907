"""Tables whose columns have fixed names, such as a log of tests."""

import re
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from qmu_r import checks
from qmu_r.checks import Floats
from qmu_r.files.names import find_name, listed, matching

# Whether a specimen failed. A yes or a no answers the column's name.
_YES_OR_NO = dict.fromkeys(("1", "true", "yes", "y"), True) | dict.fromkeys(
    ("0", "false", "no", "n"), False
)
_OUTCOMES = (
    _YES_OR_NO
    | dict.fromkeys(("x", "f", "fail", "failed", "failure", "broke", "broken", "fracture"), True)
    | dict.fromkeys(("o", "p", "pass", "passed", "runout", "ro", "survived", "survival"), False)
)
_WAYS = "X/O, 1/0, fail/pass or failure/run-out"
_FAILED = re.compile("result|outcome|response|status|fail(?:ed|ures?)?|broken?", re.IGNORECASE)
_SURVIVED = re.compile(
    r"(?:is[_ .])?(?:pass(?:ed)?|surviv[a-z]*|run[-_ .]?outs?|censored|success|ok|intact)\??",
    re.IGNORECASE,
)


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
            words = {re.sub("[-_ ]", "", label(cell).lower()) for cell in column} - {
                "",
                "nan",
                "none",
            }
            if not any(matching(other, [name]) for other in besides) and (words & _OUTCOMES.keys()):
                found[name] = words
        named = [name for name in found if _FAILED.fullmatch(name) or _SURVIVED.fullmatch(name)]
        pure = [name for name, words in found.items() if words <= _OUTCOMES.keys()]
        if len(candidates := [x for x in named if x in pure] or pure or named) != 1:
            raise ValueError(
                "there must be the columns 'failures' and 'trials', or one column such as 'result' "
                f"with {_WAYS}; the columns are {listed([*self._columns])}"
            )
        name, outcomes = candidates[0], []
        for row, cell in enumerate(self.labels(name), 1):
            word = re.sub("[-_ ]", "", cell.lower())
            if word not in _OUTCOMES:
                raise ValueError(f"data row {row}: {name} must be {_WAYS}; got {cell[:40]!r}")
            is_reversed = word in _YES_OR_NO and _SURVIVED.fullmatch(name)
            outcomes.append(_OUTCOMES[word] != bool(is_reversed))
        return name, np.array(outcomes, dtype=float)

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
