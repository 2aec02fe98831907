"""Matches lines for --strict: the words and figures must agree, but not spacing or brackets."""

import math
import re
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from qmu_r.migration import pasted
from qmu_r.migration.choice import MatchTolerance
from qmu_r.migration.differences import DEFAULT_RTOL
from qmu_r.migration.figures import PrintedFigure, number_as_figure
from qmu_r.migration.tracing import R_DIGITS, VariableTracer, digits_shown
from qmu_r.migration.transcript import OutputLine
from qmu_r.migration.workspaces import Site

_ENOUGH_DIGITS = 6
_LOOK_AHEAD = 200  # How many of Python's candidates to try for one line of R's.
_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
# "1,234" may be one number or two, so a line is read in both ways.
_GROUPED = r"\d{1,3}(?:,\d{3})+(?!\d)(?:\.\d+)?"
_SPLITTERS = re.compile(f"({_GROUPED}|{_NUMBER})"), re.compile(f"({_NUMBER})")
# Spacing, brackets and commas, and the quotes and types with which each language prints a list.
_LAYOUT = re.compile(r"""[\s()\[\]{},"']""")
_TYPES = re.compile(r"\b(?:np\.\w+|array)(?=\()|\bnp\.(?=True_|False_)|(?<=True|alse)_")
R_INDEX = re.compile(r"^\s*\[\d+\]")
_CONSTANTS = {
    "True": "TRUE",
    "False": "FALSE",
    "nan": "NA",
    "NaN": "NA",
    "None": "NA",
    "inf": "Inf",
}
_CONSTANT = re.compile(rf"\b({'|'.join(_CONSTANTS)})\b")


@lru_cache(maxsize=4 * _LOOK_AHEAD)
def _read(text: str, reading: int) -> tuple[tuple[str, ...], list[PrintedFigure]]:
    """Split a line into the text between its figures, and the figures. Signs count as text."""
    text = _CONSTANT.sub(lambda found: _CONSTANTS[found[0]], _TYPES.sub("", text))
    parts = _SPLITTERS[reading].split(text.replace("\u2212", "-"))
    words = tuple(_LAYOUT.sub("", part) for part in parts[::2])
    return words, [number_as_figure(part, part) for part in parts[1::2]]


def words_of(text: str) -> tuple[str, ...]:
    return _read(text, 1)[0]


def is_blank(text: str) -> bool:
    return not _LAYOUT.sub("", text)


@dataclass(frozen=True)
class Fault:
    """The reason that Python's line at ``position`` does not match R's.

    ``is_difference`` is false if the line neither confirms nor contradicts R's.
    """

    position: int | None
    remark: str | None = None
    is_difference: bool = True


class LineMatcher:
    """Finds Python's line for each of R's in turn, in one pass through Python's output.

    ``rounds`` says whether a site of R's may print fewer digits than it has.
    """

    def __init__(
        self,
        in_python: Sequence[OutputLine],
        rounds: Callable[[Site | None], bool],
        literals: pasted.Literals,
        tracer: VariableTracer | None,
    ) -> None:
        self.lines = [line for line in in_python if not is_blank(line.text)]
        self.position, self.used, self.look_ahead = 0, set[int](), _LOOK_AHEAD
        self._rounds, self._literals, self._tracer = rounds, literals, tracer
        self._by_words: dict[tuple[str, ...], list[int]] = defaultdict(list)
        for at, line in enumerate(self.lines):
            for words in {_read(line.text, reading)[0] for reading in _readings(line.text)}:
                self._by_words[words].append(at)

    def take(self, at: int) -> None:
        self.used.add(at)
        self.position = max(self.position, at + 1)

    def find(
        self, text: str, site: Site | None, tolerance: MatchTolerance
    ) -> tuple[int, int] | Fault:
        """Return the position of Python's line and the fewest digits compared, or the fault."""
        faults = []
        for reading in _readings(text):
            words, figures = _read(text, reading)
            same_words = self._by_words.get(words, [])
            first = bisect_left(same_words, self.position)
            for at in same_words[first : first + self.look_ahead]:
                line = self.lines[at].text
                for own_words, own in (_read(line, each) for each in _readings(line)):
                    if own_words == words:
                        found = self._compare(figures, own, site, tolerance)
                        if isinstance(found, int):
                            self.look_ahead = _LOOK_AHEAD
                            return at, found
                        faults.append(replace(found, position=at))
        # Looking less far after each fault keeps the time linear when there are many.
        self.look_ahead = max(2, self.look_ahead // 2)
        return min(faults, key=lambda x: x.position or 0, default=Fault(None))

    def _compare(
        self,
        in_r: list[PrintedFigure],
        in_python: list[PrintedFigure],
        site: Site | None,
        tolerance: MatchTolerance,
    ) -> int | Fault:
        """Return the fewest digits to which two lines' figures agree, or the fault."""
        digits, fault, rounds = R_DIGITS, None, self._rounds(site)
        for r, python in zip(in_r, in_python, strict=True):
            if site and self._tracer and self._tracer.is_ignored(r, site, tolerance):
                continue
            is_count = r.rounding == python.rounding == 0.5 and tolerance.rtol <= DEFAULT_RTOL
            slack = tolerance.atol + r.value * (1e-15 + (0 if is_count else tolerance.rtol))
            gap = abs(r.value - python.value) - slack
            r_rounding = r.rounding if rounds else min(r.rounding, _half_unit(r, R_DIGITS))
            if gap > max(r_rounding, python.rounding):
                return Fault(None)
            if gap > max(r_rounding, min(python.rounding, _half_unit(r, _ENOUGH_DIGITS))):
                remark = f"where {python.text} has too few digits for R's {r.text}"
                fault = Fault(None, remark, is_difference=False)
            elif python.digits > 2 and self._literals.has(python.value, python.rounding):
                fault = Fault(None, f"where {python.text} {pasted.REASON}", is_difference=False)
            digits = min(digits, digits_shown(r, site), python.digits if gap > 0 else digits)
        return fault or digits

    def unused(self) -> list[str]:
        return [line.text for at, line in enumerate(self.lines) if at not in self.used]


def _readings(text: str) -> tuple[int, ...]:
    """Return the indices of the `_SPLITTERS` with which to read the line."""
    return (0, 1) if re.search(r"\d,\d{3}", text) else (1,)


def _half_unit(figure: PrintedFigure, digits: int) -> float:
    """Return half a unit in the last place, if the figure is written to ``digits`` digits."""
    if not 0 < figure.value < math.inf:
        return 0.0
    return 5 * 10.0 ** (math.floor(math.log10(figure.value)) - digits)


def quoted(text: str) -> str:
    return '"' + " ".join(R_INDEX.sub("", text).split())[:200] + '"'


def first_fault(
    in_r: str, in_python: str, rounds: bool, literals: pasted.Literals, tolerance: MatchTolerance
) -> tuple[str, str] | None:
    """Return the first pair of lines in which two texts differ under these rules, or None."""
    matcher = LineMatcher(
        [*map(OutputLine, in_python.splitlines())], lambda site: rounds, literals, None
    )
    for at, text in enumerate(x for x in in_r.splitlines() if not is_blank(x)):
        outcome = matcher.find(R_INDEX.sub("", text), None, tolerance)
        if not isinstance(outcome, tuple) or outcome[0] != at:
            own = matcher.lines[at : at + 1]
            return quoted(text), quoted(own[0].text) if own else "no more lines"
        matcher.take(at)
    return next((("no more lines", quoted(text)) for text in matcher.unused()), None)
