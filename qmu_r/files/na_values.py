"""The numbers and words that the user says stand for a missing value."""

import math
import numbers
import re
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from qmu_r import checks
from qmu_r.checks import Floats
from qmu_r.files.grid import Mask

# The comma in 9,999 may group thousands or be a decimal mark.
_AMBIGUOUS = re.compile("[-+]?[1-9][0-9]{0,2},[0-9]{3}")


@dataclass(frozen=True)
class MissingCodes:
    """What stands for a missing value. ``are_all`` says that nothing else does.

    ``ambiguous`` has the codes such as "9,999", whose value depends on the decimal mark.
    """

    numbers: list[float]
    ambiguous: list[str]
    words: set[str]
    are_all: bool

    @classmethod
    def of(cls, given: Any) -> Self:
        if given is None:
            given = []
        elif isinstance(given, str) or not np.iterable(given):
            given = [given]
        values, ambiguous, words = [], [], set()
        for code in given:
            if not isinstance(code, str | numbers.Real):
                raise checks.bad("na_values", code, "numbers or texts")
            text = str(code).strip().replace("\u2212", "-")
            if _AMBIGUOUS.fullmatch(text):
                ambiguous.append(text)
                continue
            try:
                values.append(float(text.replace(",", ".")))
            except ValueError:
                words.add(str(code).strip())
        return cls(values, ambiguous, words - {"none", ""}, "none" in words)

    def found_in(self, values: Floats, decimal: str | None) -> Mask:
        """Which of a column's ``values`` are codes. ``decimal`` is its decimal mark, if known."""
        if self.ambiguous and decimal is None:
            code = self.ambiguous[0]
            raise ValueError(
                f"the comma in the missing code {code!r} could be a decimal mark or a thousands "
                f"separator; write it as {code.replace(',', '')} or {code.replace(',', '.')}"
            )
        comma = "." if decimal == "," else ""
        codes = [*self.numbers, *(float(code.replace(",", comma)) for code in self.ambiguous)]
        with np.errstate(over="ignore"):  # The file's code may have been a 32-bit float.
            single = [x for code in codes if (x := float(np.float32(code))) % 1 or abs(x) > 1e19]
        return np.isin(values, [*codes, *filter(math.isfinite, single)])
