"""For --strict, holds each line that R prints to one of Python's, word for word and in order.

Nothing here guesses what a figure means. A value that R prints as it stands, such as a fit or a
table, is compared as a value where Python prints or holds one.
"""

import math
import re
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import groupby, takewhile

from qmu_r.migration import pasted
from qmu_r.migration.choice import Tolerance
from qmu_r.migration.chosen_words import branches_taken_by_python
from qmu_r.migration.differences import DEFAULT_RTOL
from qmu_r.migration.figures import Figure, number_as_figure
from qmu_r.migration.findings import (
    Mismatch,
    Pairing,
    RComparison,
    mismatch_at,
    printed_pairing,
    unmatched_at,
)
from qmu_r.migration.holders import Holders, digits_shown
from qmu_r.migration.printed_objects import Twin, Twins, is_object, pairing_with
from qmu_r.migration.transcript import Line, lines_of
from qmu_r.migration.values import Vector
from qmu_r.migration.workspaces import Printed, Site, Workspace

_ENOUGH_DIGITS = 6
_R_DIGITS = 7  # What R prints unless it is asked for fewer, though it drops final zeros.
_LOOK_AHEAD = 200  # How many of Python's candidates to try for one line of R's.
_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
# "1,234" may be one number or two, so a line is read in both ways.
_GROUPED = r"\d{1,3}(?:,\d{3})+(?!\d)(?:\.\d+)?"
_SPLITTERS = re.compile(f"({_GROUPED}|{_NUMBER})"), re.compile(f"({_NUMBER})")
# Spacing, brackets and commas, and the quotes and types with which each language prints a list.
_LAYOUT = re.compile(r"""[\s()\[\]{},"']""")
_TYPES = re.compile(r"\b(?:np\.\w+|array)(?=\()|\bnp\.(?=True_|False_)|(?<=True|alse)_")
_R_INDEX = re.compile(r"^\s*\[\d+\]")
_ROW_NUMBER = re.compile(r"^\d+\s")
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
def _read(text: str, way: int) -> tuple[tuple[str, ...], list[Figure]]:
    """A line's words between its figures, and the figures. A sign counts among the words."""
    text = _CONSTANT.sub(lambda found: _CONSTANTS[found[0]], _TYPES.sub("", text))
    parts = _SPLITTERS[way].split(text.replace("\u2212", "-"))
    words = tuple(_LAYOUT.sub("", part) for part in parts[::2])
    return words, [number_as_figure(part, part) for part in parts[1::2]]


def _is_blank(text: str) -> bool:
    return not _LAYOUT.sub("", text)


@dataclass(frozen=True)
class _Fault:
    """Why Python's line at ``position`` is not R's. It is no difference if it shows too little."""

    position: int | None
    remark: str | None = None
    is_difference: bool = True


class LineMatcher:
    """Goes through Python's lines once, as R's are put to it in their order."""

    def __init__(
        self, ours: Sequence[Line], rounds: bool, literals: pasted.Literals, holders: Holders | None
    ) -> None:
        self.lines = [line for line in ours if not _is_blank(line.text)]
        self.position, self.used, self.look_ahead = 0, set[int](), _LOOK_AHEAD
        self._rounds, self._literals, self._holders = rounds, literals, holders
        self._by_words: dict[tuple[str, ...], list[int]] = defaultdict(list)
        for at, line in enumerate(self.lines):
            for words in {_read(line.text, way)[0] for way in _ways(line.text)}:
                self._by_words[words].append(at)

    def take(self, at: int) -> None:
        self.used.add(at)
        self.position = max(self.position, at + 1)

    def find(self, text: str, site: Site | None, tolerance: Tolerance) -> tuple[int, int] | _Fault:
        """The position of Python's line and the fewest digits compared, or why there is none."""
        faults = []
        for way in _ways(text):
            words, figures = _read(text, way)
            same_words = self._by_words.get(words, [])
            first = bisect_left(same_words, self.position)
            for at in same_words[first : first + self.look_ahead]:
                line = self.lines[at].text
                for own_words, own in (_read(line, each) for each in _ways(line)):
                    if own_words == words:
                        found = self._compare(figures, own, site, tolerance)
                        if isinstance(found, int):
                            self.look_ahead = _LOOK_AHEAD
                            return at, found
                        faults.append(replace(found, position=at))
        self.look_ahead = max(2, self.look_ahead // 2)  # So that many faults take linear time.
        return min(faults, key=lambda x: x.position or 0, default=_Fault(None))

    def _compare(
        self, theirs: list[Figure], ours: list[Figure], site: Site | None, tolerance: Tolerance
    ) -> int | _Fault:
        digits, fault = _R_DIGITS, None
        for r, python in zip(theirs, ours, strict=True):
            if site and self._holders and self._holders.is_ignored(r, site, tolerance):
                continue
            is_count = r.rounding == python.rounding == 0.5 and tolerance.rtol <= DEFAULT_RTOL
            slack = tolerance.atol + r.value * (1e-15 + (0 if is_count else tolerance.rtol))
            gap = abs(r.value - python.value) - slack
            of_r = r.rounding if self._rounds else min(r.rounding, _half_unit(r, _R_DIGITS))
            if gap > max(of_r, python.rounding):
                return _Fault(None)
            if gap > max(of_r, min(python.rounding, _half_unit(r, _ENOUGH_DIGITS))):
                remark = f"where {python.text} has too few digits for R's {r.text}"
                fault = _Fault(None, remark, is_difference=False)
            elif python.digits > 2 and self._literals.has(python.value, python.rounding):
                fault = _Fault(None, f"where {python.text} {pasted.REASON}", is_difference=False)
            digits = min(digits, digits_shown(r, site), python.digits if gap > 0 else digits)
        return fault or digits

    def unused(self) -> list[str]:
        return [line.text for at, line in enumerate(self.lines) if at not in self.used]


def _ways(text: str) -> tuple[int, ...]:
    return (0, 1) if re.search(r"\d,\d{3}", text) else (1,)


def _half_unit(figure: Figure, digits: int) -> float:
    """Half a unit in the last of so many significant digits."""
    if not 0 < figure.value < math.inf:
        return 0.0
    return 5 * 10.0 ** (math.floor(math.log10(figure.value)) - digits)


class _Proof:
    def __init__(
        self, r: Workspace, python: Workspace, holders: Holders, twins: Twins, found: RComparison
    ) -> None:
        self.r, self.python, self.twins, self.found, self.holders = r, python, twins, found, holders
        self.choice = twins.choice
        self.matcher = LineMatcher([*lines_of(python.output)], r.rounds, twins.literals, holders)
        self.places = {x: at for at, line in enumerate(self.matcher.lines) for x in line.values}
        self.numbers = sorted(self.places)
        self.agreeing: dict[Site, list[int]] = defaultdict(list)  # The digits of each line.
        self.site_by_words: dict[tuple[str, ...], Site] = {}
        self.faulty: Counter[Site] = Counter()
        # Values that Python only holds, each with its place among Python's lines.
        self.held: list[tuple[Printed, Twin, list[Line], int]] = []

    def run(self) -> list[str]:
        lines = [x for x in lines_of(self.r.output, self.r.sites) if not _is_blank(x.text)]
        for number, group in groupby(lines, lambda line: line.value):
            if number:
                self._value(self.r.printed[number - 1], [*group])
            else:
                for line in group:
                    self._line(line, line.text)
        self._account_for_held()
        extra = self._compare_warnings()
        self._report_further_lines(extra)
        taken = branches_taken_by_python(self.r, extra, self.python.texts)
        self.found.printed.extend(x for x in taken if self.choice.takes(None, x._site))
        for site, digits in self.agreeing.items():
            self.found.printed.append(printed_pairing(site, len(digits), digits=min(digits)))
        return extra

    def _is_left_out(self, site: Site) -> bool:
        if not self.choice.takes(None, site) or self.holders.shows_only_ignored(site):
            self.found.not_compared[f"what line {site.lines.start} prints"] = "left out"
            return True
        return False

    def _line(self, line: Line, text: str) -> None:
        sites = [site for site in line.sites if site]
        if not self.choice.takes(None, sites[0]) or not self.choice.takes(None, site := sites[-1]):
            self.found.not_compared[f"what line {sites[0].lines.start} prints"] = "left out"
            return
        outcome = self.matcher.find(text, site, self.choice.tolerance(site.mentions, site))
        if isinstance(outcome, tuple):
            self.matcher.take(outcome[0])
            self.agreeing[site].append(outcome[1])
            self.site_by_words[_read(text, 1)[0]] = site
        elif not self._is_left_out(site):
            self._report(site, line.text, outcome)

    def _report(self, site: Site, text: str, fault: _Fault) -> None:
        """Only a site's first fault is given, since a loop may repeat it any number of times."""
        matcher = self.matcher
        if fault.position is not None:
            matcher.take(fault.position)
        self.faulty[site] += 1
        if self.faulty[site] > 1:
            return
        at = matcher.position if fault.position is None else fault.position
        ours = _quoted(matcher.lines[at].text) if at < len(matcher.lines) else None
        if fault.position is not None and fault.is_difference:
            mismatches = [mismatch_at(site, _quoted(text), ours)]
            self.found.printed.append(printed_pairing(site, 1, mismatches, differing=1))
            return
        reason = f"Python prints {ours}, {fault.remark}"
        if fault.position is None:
            reason = "Python prints no line of those words after the last that agreed"
            reason += f"; its next is {ours}" if ours else ""
        self.found.unmatched.append(unmatched_at(site, f"prints {_quoted(text)}", reason))

    def _value(self, theirs: Printed, lines: list[Line]) -> None:
        site = theirs.site
        assert site is not None
        if self._is_left_out(site):
            return
        is_vector = isinstance(theirs.value, Vector) and theirs.value.cells.ndim == 1
        texts = [_R_INDEX.sub("", line.text) for line in lines]
        as_text = self.matcher.find(texts[0], site, self.choice.tolerance(site.mentions, site))
        text_at = as_text[0] if isinstance(as_text, tuple) else math.inf
        if (twin := self._printed_twin(theirs)) and self.places[twin.number] <= text_at:
            self._take_text_of(twin)
            self.found.printed.append(pairing_with(theirs, twin))
        elif (text_at == math.inf or not is_vector) and (twin := self.twins.among_held(theirs)):
            self.held.append((theirs, twin, lines, self.matcher.position))
        elif text_at == math.inf and is_object(theirs) and (twin := self.twins.rival(theirs)):
            self._take_text_of(twin)
            self.found.printed.append(pairing_with(theirs, twin))
        else:
            for line, text in zip(lines, texts, strict=True):
                self._line(line, text)

    def _printed_twin(self, theirs: Printed) -> Twin | None:
        """The next value that Python prints and that agrees. It may be on the last line used."""
        first = bisect_left(self.numbers, self.matcher.position - 1, key=self.places.__getitem__)
        for number in self.numbers[first : first + self.matcher.look_ahead]:
            if number not in self.twins.taken:
                twin = self.twins.compared(theirs, self.twins.printed[number])
                if self.twins.agrees(twin):
                    return twin
        return None

    def _take_text_of(self, twin: Twin) -> None:
        self.twins.taken.add(twin.number)
        at = self.places.get(twin.number)
        while at is not None and at < len(self.matcher.lines):
            self.matcher.take(at)
            following = self.matcher.lines[at + 1 : at + 2]
            at = at + 1 if following and following[0].value == twin.number else None

    def _account_for_held(self) -> None:
        """Python need not print a value that it holds, but may not print another in its place."""
        matcher = self.matcher
        for theirs, twin, lines, first in self.held:
            places = range(first, len(matcher.lines))
            free = [*takewhile(lambda at: at not in matcher.used, places[: len(lines) + 1])]
            ours, texts = [matcher.lines[at].text for at in free], [line.text for line in lines]
            words = {*re.findall(r"\w+", " ".join(texts))}
            others = [x for x in ours if re.search(r"\d", x) or words & {*re.findall(r"\w+", x)}]
            if others and self._is_the_same_table(theirs, texts, ours[: len(texts)]):
                matcher.used.update(free[: len(texts)])
            elif others:
                what = f"prints {_quoted(' '.join(texts))}"
                reason = f"Python prints {_quoted(' '.join(others))} in its place"
                self.found.unmatched.append(unmatched_at(theirs.site, what, reason))
                continue
            self.found.printed.append(pairing_with(theirs, twin))

    def _report_further_lines(self, extra: list[str]) -> None:
        """A line of Python's with the words of one of R's is one more row of the same list."""
        for text in extra:
            words = _read(text, 1)[0]
            site = self.site_by_words.pop(words, None) if any(words) else None
            if site and not self.faulty[site]:
                mismatches = [mismatch_at(site, "no further line", _quoted(text))]
                self.found.printed.append(printed_pairing(site, 1, mismatches, differing=1))

    def _is_the_same_table(self, printed: Printed, theirs: list[str], ours: list[str]) -> bool:
        """R numbers a table's rows from 1, and pandas from 0 or not at all."""
        site = printed.site
        tolerance = self.choice.tolerance(site.mentions if site else (), site)
        r = "\n".join(_ROW_NUMBER.sub("", text) for text in theirs)
        forms = "\n".join(ours), "\n".join(_ROW_NUMBER.sub("", text) for text in ours)
        return any(not first_fault(r, x, True, self.twins.literals, tolerance) for x in forms)

    def _compare_warnings(self) -> list[str]:
        """Each of R's own warnings needs one of Python's, or a line with its words, and back.

        Return the lines of Python's that are still unused.
        """
        given = [Line(each.text) for each in self.python.warnings]
        lines = [*given, *map(Line, self.matcher.unused())]
        matcher = LineMatcher(lines, self.r.rounds, self.twins.literals, self.holders)
        for text, site in self.r.warnings:
            if site is None or _is_blank(text):
                continue
            matcher.position = 0
            outcome = matcher.find(text, site, self.choice.tolerance(site.mentions, site))
            if isinstance(outcome, tuple):
                matcher.take(outcome[0])
                self.agreeing[site].append(outcome[1])
            elif self.choice.takes(None, site):
                reason = "Python gives no warning of those words and figures"
                self.found.unmatched.append(unmatched_at(site, f"warns {_quoted(text)}", reason))
        used = {matcher.lines[at].text for at in matcher.used}
        for text in dict.fromkeys(line.text for line in given if line.text not in used):
            mismatch = Mismatch("A warning", "A warning", "none of those words", _quoted(text))
            self.found.printed.append(Pairing("warning", False, None, 1, [mismatch], [], "warned"))
        return [text for text in self.matcher.unused() if text not in used]


def _quoted(text: str) -> str:
    return '"' + " ".join(_R_INDEX.sub("", text).split())[:200] + '"'


def compare_lines(
    r: Workspace, python: Workspace, holders: Holders, twins: Twins, found: RComparison
) -> list[str]:
    """Fill in ``found`` for all that R prints and warns. Return what Python alone prints."""
    return _Proof(r, python, holders, twins, found).run()


def first_fault(
    theirs: str, ours: str, rounds: bool, literals: pasted.Literals, tolerance: Tolerance
) -> tuple[str, str] | None:
    """The first pair of lines in which two files of text differ, by the same rules."""
    matcher = LineMatcher([*map(Line, ours.splitlines())], rounds, literals, None)
    for at, text in enumerate(x for x in theirs.splitlines() if not _is_blank(x)):
        outcome = matcher.find(_R_INDEX.sub("", text), None, tolerance)
        if not isinstance(outcome, tuple) or outcome[0] != at:
            own = matcher.lines[at : at + 1]
            return _quoted(text), _quoted(own[0].text) if own else "no more lines"
        matcher.take(at)
    return next((("no more lines", _quoted(text)) for text in matcher.unused()), None)
