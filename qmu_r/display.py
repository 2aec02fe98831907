"""How results and users' text are shown."""

import math
import re
import shlex
import sys
import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Iterable
from html import escape
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

# Overrides and isolates of direction, which would reorder the figures that follow them.
_DIRECTIONS = frozenset("\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069")


def visible(text: object) -> str:
    r"""``text`` with its control characters spelled out, so that nothing acts on them.

    Examples
    --------
    >>> print(visible("a\x1b[31m\tb"))
    a\x1b[31m\tb
    """
    return "".join(
        ascii(char)[1:-1]
        if char in _DIRECTIONS or unicodedata.category(char) in ("Cc", "Cs", "Zl", "Zp")
        else char
        for char in str(text)
    )


def command_line(words: Iterable[str]) -> str:
    """The words as this platform's shell takes them. On Windows, that is cmd or PowerShell."""
    if sys.platform != "win32":
        return shlex.join(words)
    quoted = ((word, '"' + word.replace('"', '""') + '"') for word in words)
    return " ".join(word if re.fullmatch(r"[\w.:/\\=+-]+", word) else safe for word, safe in quoted)


def plural(noun: str, count: int) -> str:
    """``noun``, with an s unless ``count`` is 1."""
    return noun if count == 1 else f"{noun}s"


def counted(count: int, noun: str) -> str:
    """Such as "1 row" or "1,200 rows"."""
    return f"{count:,} {plural(noun, count)}"


def percent(level: float) -> str:
    return f"{100 * level:.10g}%"


def with_error(value: float, error: float) -> str:
    """A simulated figure and its standard error, to the error's first digit.

    Examples
    --------
    >>> with_error(0.91234, 0.0061), with_error(3.514e7, 2.2e5), with_error(1, 0)
    ('0.912 (0.006)', '35.1e6 (0.2e6)', '1')
    """
    if not (0 < error < math.inf and math.isfinite(value)):
        return "none" if math.isnan(value) else f"{value:.3g}"
    size = max(abs(value), error)
    power = 0 if 1e-3 <= size < 1e5 else 3 * math.floor(math.log10(size) / 3)
    places = min(6, max(0, power - math.floor(math.log10(error))))
    return "{0:.{2}f}{3} ({1:.{2}f}{3})".format(
        round(value / 10**power, places) + 0.0,
        error / 10**power,
        places,
        f"e{power}" if power else "",
    )


class Tabular(ABC):
    """A result that prints as its table and its notes, in a terminal and in Jupyter."""

    @abstractmethod
    def to_frame(self) -> "pd.DataFrame":
        """The result as a data frame."""

    def _notes(self) -> list[str]:
        """Sentences that belong under the table, such as warnings."""
        return []

    def _shown(self) -> "pd.DataFrame":
        frame = self.to_frame().rename(index=visible, columns=visible)
        return frame.map(lambda cell: f"{cell:.4g}" if isinstance(cell, float) else visible(cell))

    def __str__(self) -> str:
        return "\n".join([self._shown().to_string(), *map(visible, self._notes())])

    def _repr_html_(self) -> str:
        # These classes stop Jupyter from typesetting a name such as $x_1$.
        given = getattr(self, "warnings", ())
        # The call has already shown its warnings in the notebook.
        shown = [note for note in self._notes() if note not in given]
        if given:
            shown.append(f"Warnings: {len(given)}. The result's .warnings lists them.")
        notes = "".join(f"<p>{escape(visible(note))}</p>" for note in shown)
        return f'<div class="tex2jax_ignore mathjax_ignore">{self._shown().to_html()}{notes}</div>'
