"""Columns that say whether each unit failed, in the many ways that people write it."""

import re
from collections.abc import Collection, Iterable

import numpy as np

from qmu_r.checks import Floats

WAYS = "X/O, 1/0, fail/pass or failure/run-out"
# A yes or a no answers the column's name.
YES_OR_NO = dict.fromkeys(("1", "true", "yes", "y"), True) | dict.fromkeys(
    ("0", "false", "no", "n"), False
)
OUTCOMES = (
    YES_OR_NO
    | dict.fromkeys(("x", "f", "fail", "failed", "failure", "broke", "broken", "fracture"), True)
    | dict.fromkeys(("o", "p", "pass", "passed", "runout", "ro", "survived", "survival"), False)
    | dict.fromkeys(("ok", "s", "suspended", "suspension", "censored"), False)
    | dict.fromkeys(("right", "rightcensored"), False)  # As Meeker and Escobar mark run-outs.
)
_STOPPED = ("runout", "suspen", "censored", "surviv")  # Each marks a run-out even among remarks.
FAILED = re.compile("result|outcome|response|status|fail(?:ed|ures?)?|broken?", re.IGNORECASE)
SURVIVED = re.compile(
    r"(?:is[_ .])?(?:pass(?:ed)?|surviv[a-z]*|run[-_ .]?outs?|censored|success|ok|intact)\??",
    re.IGNORECASE,
)


def word(cell: str) -> str:
    return re.sub(r"[-_ ]|(?<=^\d)[.,]0+$", "", cell.lower()) if cell[:1] != "-" else cell


def are_outcomes(cells: Collection[str]) -> bool:
    """Whether a column's distinct ``cells`` say in words which units failed."""
    words = {word(cell) for cell in cells}
    known = words & OUTCOMES.keys() - YES_OR_NO.keys()
    is_both = known == words and len({OUTCOMES[each] for each in known}) == 2
    return is_both or any(each.startswith(_STOPPED) for each in words)


def failures(name: str, cells: Iterable[str | None], yes_fails: bool) -> Floats:
    """1 for each unit that failed, 0 for each that did not, and NaN for an empty cell.

    ``yes_fails`` says what a yes, a 1 or a TRUE means. A word such as "run-out" says it itself.
    """
    cells = list(cells)
    words = {cell: word(cell) for cell in dict.fromkeys(cells) if cell is not None}
    if "t" in words.values():  # Beside T, an F is R's FALSE and no failure.
        words = {cell: {"t": "1", "f": "0"}.get(each, each) for cell, each in words.items()}
    values: dict[str | None, float] = {None: np.nan}
    for cell, each in words.items():
        if each not in OUTCOMES:
            row = cells.index(cell) + 1
            raise ValueError(f"data row {row}: {name} must be {WAYS}; got {cell[:40]!r}")
        is_reversed = each in YES_OR_NO and not yes_fails
        values[cell] = not OUTCOMES[each] if is_reversed else OUTCOMES[each]
    return np.array([values[cell] for cell in cells], float)
