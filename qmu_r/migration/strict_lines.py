"""For --strict, matches each line that R prints with one of Python's, word for word and in order.

Nothing here guesses what a figure means. A value that R prints as it stands, such as a fit or a
table, is compared as a value where Python prints or holds one.
"""

import math
import re
from bisect import bisect_left
from collections import Counter, defaultdict
from itertools import groupby, takewhile

from qmu_r.migration.chosen_words import branches_taken_by_python
from qmu_r.migration.findings import (
    Mismatch,
    Pairing,
    RComparison,
    leave_out_print,
    mismatch_at,
    printed_pairing,
    unmatched_at,
)
from qmu_r.migration.line_matching import (
    R_INDEX,
    Fault,
    LineMatcher,
    first_fault,
    is_blank,
    quoted,
    words_of,
)
from qmu_r.migration.printed_objects import Twin, Twins, is_object, pairing_with
from qmu_r.migration.tracing import ROUNDING_FUNCTIONS, VariableTracer
from qmu_r.migration.transcript import OutputLine, lines_of
from qmu_r.migration.values import Vector
from qmu_r.migration.workspaces import Printed, Site, Workspace

_ROW_NUMBER = re.compile(r"^\d+\s")
_FORMATTING = frozenset([*ROUNDING_FUNCTIONS, "sprintf", "gettextf"])


class _StrictComparison:
    """Goes through R's output once, and adds what it finds to ``found``."""

    def __init__(
        self,
        r: Workspace,
        python: Workspace,
        tracer: VariableTracer,
        twins: Twins,
        found: RComparison,
    ) -> None:
        self.r, self.python, self.twins, self.found, self.tracer = r, python, twins, found, tracer
        self.choice = twins.choice
        self.sets_options = any("options" in site.uses for site in r.sites)
        self.matcher = LineMatcher([*lines_of(python.output)], self._rounds, twins.literals, tracer)
        self.places = {x: at for at, line in enumerate(self.matcher.lines) for x in line.values}
        self.numbers = sorted(self.places)
        self.agreeing: dict[Site, list[int]] = defaultdict(list)  # The digits of each line.
        self.site_by_words: dict[tuple[str, ...], Site] = {}
        self.faulty: Counter[Site] = Counter()
        # Values that Python only holds, each with its place among Python's lines.
        self.held: list[tuple[Printed, Twin, list[OutputLine], int]] = []

    def run(self) -> list[str]:
        lines = [x for x in lines_of(self.r.output, self.r.sites) if not is_blank(x.text)]
        for number, group in groupby(lines, lambda line: line.value):
            if number:
                self._match_value(self.r.printed[number - 1], [*group])
            else:
                for line in group:
                    self._match_line(line, line.text)
        self._account_for_held()
        extra = self._compare_warnings()
        self._report_further_lines(extra)
        taken = branches_taken_by_python(self.r, extra, self.python.texts)
        self.found.printed.extend(x for x in taken if self.choice.takes(None, x._site))
        for site, digits in self.agreeing.items():
            self.found.printed.append(printed_pairing(site, len(digits), digits=min(digits)))
        return extra

    def _rounds(self, site: Site | None) -> bool:
        """Whether the site may print fewer digits than R's default.

        A ``cat`` that asks for no rounding prints 12 for 12, and not for 12.4.
        """
        if site is None or not site.is_free_text or self.sets_options:
            return self.r.rounds
        return not _FORMATTING.isdisjoint(self.r.sites[site.step - 1].uses)

    def _is_left_out(self, site: Site) -> bool:
        if not self.choice.takes(None, site) or self.tracer.shows_only_ignored(site):
            leave_out_print(self.found, site)
            return True
        return False

    def _match_line(self, line: OutputLine, text: str) -> None:
        """Match one line of R's as text."""
        sites = [site for site in line.sites if site]
        if not self.choice.takes(None, sites[0]) or not self.choice.takes(None, site := sites[-1]):
            leave_out_print(self.found, sites[0])
            return
        outcome = self.matcher.find(text, site, self.choice.tolerance(site.mentions, site))
        if isinstance(outcome, tuple):
            self.matcher.take(outcome[0])
            self.agreeing[site].append(outcome[1])
            self.site_by_words[words_of(text)] = site
        elif not self._is_left_out(site):
            self._report(site, line.text, outcome)

    def _report(self, site: Site, text: str, fault: Fault) -> None:
        """Report a site's first fault only, since a loop may repeat it any number of times."""
        matcher = self.matcher
        if fault.position is not None:
            matcher.take(fault.position)
        self.faulty[site] += 1
        if self.faulty[site] > 1:
            return
        at = matcher.position if fault.position is None else fault.position
        in_python = quoted(matcher.lines[at].text) if at < len(matcher.lines) else None
        if fault.position is not None and fault.is_difference:
            mismatches = [mismatch_at(site, quoted(text), in_python)]
            self.found.printed.append(printed_pairing(site, 1, mismatches, differing=1))
            return
        reason = f"Python prints {in_python}, {fault.remark}"
        if fault.position is None:
            reason = "Python prints no line of those words after the last that agreed"
            reason += f"; its next is {in_python}" if in_python else ""
        self.found.unmatched.append(unmatched_at(site, f"prints {quoted(text)}", reason))

    def _match_value(self, in_r: Printed, lines: list[OutputLine]) -> None:
        """Match a value that R prints: with one that Python prints or holds, or else as text."""
        site = in_r.site
        assert site is not None
        if self._is_left_out(site):
            return
        is_vector = isinstance(in_r.value, Vector) and in_r.value.cells.ndim == 1
        texts = [R_INDEX.sub("", line.text) for line in lines]
        as_text = self.matcher.find(texts[0], site, self.choice.tolerance(site.mentions, site))
        text_at = as_text[0] if isinstance(as_text, tuple) else math.inf
        if (twin := self._printed_twin(in_r)) and self.places[twin.number] <= text_at:
            self._take_text_of(twin)
            self.found.printed.append(pairing_with(in_r, twin))
        elif (text_at == math.inf or not is_vector) and (twin := self.twins.among_held(in_r)):
            self.held.append((in_r, twin, lines, self.matcher.position))
        elif text_at == math.inf and is_object(in_r) and (twin := self.twins.rival(in_r)):
            self._take_text_of(twin)
            self.found.printed.append(pairing_with(in_r, twin))
        else:
            for line, text in zip(lines, texts, strict=True):
                self._match_line(line, text)

    def _printed_twin(self, in_r: Printed) -> Twin | None:
        """Return Python's next printed value that agrees. It may be on the last line used."""
        first = bisect_left(self.numbers, self.matcher.position - 1, key=self.places.__getitem__)
        for number in self.numbers[first : first + self.matcher.look_ahead]:
            if number not in self.twins.taken:
                twin = self.twins.compared(in_r, self.twins.printed[number])
                if self.twins.agrees(twin):
                    return twin
        return None

    def _take_text_of(self, twin: Twin) -> None:
        """Mark all the lines in which Python prints ``twin`` as used."""
        self.twins.taken.add(twin.number)
        at = self.places.get(twin.number)
        while at is not None and at < len(self.matcher.lines):
            self.matcher.take(at)
            following = self.matcher.lines[at + 1 : at + 2]
            at = at + 1 if following and following[0].value == twin.number else None

    def _account_for_held(self) -> None:
        """Report the values that R prints and Python only holds.

        Python need not print such a value, but it may not print another in its place.
        """
        matcher = self.matcher
        for in_r, twin, lines, first in self.held:
            places = range(first, len(matcher.lines))
            free = [*takewhile(lambda at: at not in matcher.used, places[: len(lines) + 1])]
            in_python, texts = (
                [matcher.lines[at].text for at in free],
                [line.text for line in lines],
            )
            words = {*re.findall(r"\w+", " ".join(texts))}
            others = [
                x for x in in_python if re.search(r"\d", x) or words & {*re.findall(r"\w+", x)}
            ]
            if others and self._is_the_same_table(in_r, texts, in_python[: len(texts)]):
                matcher.used.update(free[: len(texts)])
            elif others:
                what = f"prints {quoted(' '.join(texts))}"
                reason = f"Python prints {quoted(' '.join(others))} in its place"
                self.found.unmatched.append(unmatched_at(in_r.site, what, reason))
                continue
            self.found.printed.append(pairing_with(in_r, twin))

    def _report_further_lines(self, extra: list[str]) -> None:
        """Report each extra line of Python's that is worded like one of R's, as a row too many."""
        for text in extra:
            words = words_of(text)
            site = self.site_by_words.pop(words, None) if any(words) else None
            if site and not self.faulty[site]:
                mismatches = [mismatch_at(site, "no further line", quoted(text))]
                self.found.printed.append(printed_pairing(site, 1, mismatches, differing=1))

    def _is_the_same_table(self, printed: Printed, in_r: list[str], in_python: list[str]) -> bool:
        """Whether two printed tables agree apart from their row numbers.

        R numbers a table's rows from 1, and pandas from 0 or not at all.
        """
        site = printed.site
        tolerance = self.choice.tolerance(site.mentions if site else (), site)
        r = "\n".join(_ROW_NUMBER.sub("", text) for text in in_r)
        forms = "\n".join(in_python), "\n".join(_ROW_NUMBER.sub("", text) for text in in_python)
        return any(not first_fault(r, x, True, self.twins.literals, tolerance) for x in forms)

    def _compare_warnings(self) -> list[str]:
        """Match the scripts' own warnings, and return Python's lines that are still unused.

        Each of R's needs a warning or a printed line of Python's with the same words. A warning of
        Python's that is left over is a difference.
        """
        given = [OutputLine(each.text) for each in self.python.warnings]
        lines = [*given, *map(OutputLine, self.matcher.unused())]
        matcher = LineMatcher(lines, self._rounds, self.twins.literals, self.tracer)
        for text, site in self.r.warnings:
            if site is None or is_blank(text):
                continue
            matcher.position = 0
            outcome = matcher.find(text, site, self.choice.tolerance(site.mentions, site))
            if isinstance(outcome, tuple):
                matcher.take(outcome[0])
                self.agreeing[site].append(outcome[1])
            elif self.choice.takes(None, site):
                reason = "Python gives no warning of those words and figures"
                self.found.unmatched.append(unmatched_at(site, f"warns {quoted(text)}", reason))
        used = {matcher.lines[at].text for at in matcher.used}
        for text in dict.fromkeys(line.text for line in given if line.text not in used):
            mismatch = Mismatch("A warning", "A warning", "none of those words", quoted(text))
            self.found.printed.append(Pairing("warning", False, None, 1, [mismatch], [], "warned"))
        return [text for text in self.matcher.unused() if text not in used]


def compare_lines(
    r: Workspace, python: Workspace, tracer: VariableTracer, twins: Twins, found: RComparison
) -> list[str]:
    """Fill in ``found`` for all that R prints and warns. Return what Python alone prints."""
    return _StrictComparison(r, python, tracer, twins, found).run()
