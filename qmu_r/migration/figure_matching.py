"""Finds what Python prints for each figure that R prints. Wording and layout may differ."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from qmu_r.migration.alignment import Pairs, align
from qmu_r.migration.choice import MatchTolerance
from qmu_r.migration.differences import DEFAULT_RTOL
from qmu_r.migration.figures import PrintedFigure

# These words do not help to identify the figure that follows them.
_FILLERS = frozenset(["an", "and", "at", "for", "in", "is", "of", "the", "to", "with"])
# One digit agrees by chance once in ten times, and this many in a row hardly ever.
_CONVINCING_DIGITS = 3
_NUMBER = re.compile(r"\d+(\.\d+)?")
# The search for swapped labels stops after this many, since one is enough to fail.
_MOST_SWAPS = 20


@dataclass(slots=True)
class Match:
    """What Python prints for a figure of R's.

    ``outcome`` is "agrees" or "differs"; "doubtful" if what stands in its place settles nothing;
    or "absent". ``remark`` says what is wrong, where the two numbers do not.
    """

    outcome: str = "absent"
    python: PrintedFigure | None = None
    remark: str | None = None
    digits: float = math.inf  # The number of digits in which the two agree, if they are not equal.


def agreeing_digits(r: PrintedFigure, python: PrintedFigure, tolerance: MatchTolerance) -> float:
    """Return how many digits of two figures agree: 0 if they differ, and infinity if equal."""
    digits = _agreeing_digits(r, python, 1.0, tolerance)
    if not digits and r.is_percent != python.is_percent:
        return _agreeing_digits(r, python, 100.0 if r.is_percent else 0.01, tolerance)
    return digits


def _agreeing_digits(
    r: PrintedFigure, python: PrintedFigure, scale: float, tolerance: MatchTolerance
) -> float:
    value, rounding = scale * python.value, scale * python.rounding
    if r.value == value or (r.value != r.value and value != value):
        return math.inf
    # Whole numbers must be equal by default. The 1e-15 is the error of the subtraction itself.
    is_exact = r.rounding == rounding == 0.5 and tolerance.rtol <= DEFAULT_RTOL
    rtol = 1e-15 + (0 if is_exact else tolerance.rtol)
    excess = abs(r.value - value) - rtol * abs(r.value) - tolerance.atol
    if excess <= 0:
        return math.inf
    # Each figure was rounded at most once. Two roundings to the same place would have been equal.
    if excess <= max(r.rounding, rounding) and r.rounding and rounding:
        # Printing drops final zeros, so 0.4 agrees with 0.4002 in three digits.
        zeros = int(math.log10(max(r.rounding, rounding) / excess)) if r.value and value else 0
        return zeros + (r.digits if r.rounding > rounding else python.digits)
    return 0


def label_of(figure: PrintedFigure) -> set[str]:
    return {*figure.words} - _FILLERS


def match_figures(
    r_figures: Sequence[PrintedFigure],
    python_figures: Sequence[PrintedFigure],
    tolerances: Sequence[MatchTolerance],
    rounds: tuple[bool, bool] = (True, True),
) -> list[Match]:
    """Return a `Match` for each of R's figures. ``tolerances`` has one entry for each too.

    ``rounds`` says whether R's script, and Python's, ever ask for fewer digits than are usual.
    """

    def digits(i: int, j: int) -> float:
        return agreeing_digits(r_figures[i], python_figures[j], tolerances[i])

    left, right = ([each.value for each in side] for side in (r_figures, python_figures))
    in_order = align(left, right, lambda i, j: digits(i, j) > 1)
    # Figures of the same name belong together, wherever they stand and whatever they are.
    named = dict(_pairs_by_name(r_figures, python_figures))
    claimed = {*named.values()}
    partners = {i: j for i, j in in_order if j not in claimed} | named
    by_chance = _by_chance(in_order, r_figures, python_figures) - named.keys()

    r_rounds, python_rounds = rounds
    matches = [Match() for _ in r_figures]
    pairs = [*partners.items(), *_pairs_by_position(partners, r_figures, python_figures)]
    longer = _partly_matched(pairs, python_figures)
    for i, j in pairs:
        r, python, shared = r_figures[i], python_figures[j], digits(i, j)
        match = matches[i] = Match("agrees", python, digits=shared)
        # A script that never rounds prints 12 for 12, and not for 12.4.
        is_rounded = python_rounds if r.rounding < python.rounding else r_rounds
        if not shared:
            are_apart = i not in named and _are_labelled_apart(r, python)
            match.outcome = "doubtful" if are_apart else "differs"
        elif shared < (2 if is_rounded else _CONVINCING_DIGITS):
            match.outcome, match.remark = "doubtful", "which agrees in too few digits"
        elif i not in partners and not label_of(r) & label_of(python):
            match.outcome = "doubtful" if label_of(python) else "differs"
            match.remark = "the figures of this line are in another order"
        elif i in by_chance and not label_of(r) & label_of(python):
            match.outcome, match.remark = "doubtful", "which may agree by chance; use R's label"
        elif python.series in longer:
            match.outcome, match.remark = "doubtful", "within a longer list"
        elif _are_numbered_apart(r, python):
            match.outcome, match.remark = "doubtful", "under another number"
    for i in _under_swapped_labels(partners, r_figures, python_figures):
        matches[i].outcome = "differs"
        matches[i].remark = "figures stand under each other's labels"
    for i, j in _likely_counterparts(partners, r_figures, python_figures):
        if matches[i].outcome == "absent":
            matches[i] = Match("doubtful", python_figures[j])
    return matches


def _are_labelled_apart(r: PrintedFigure, python: PrintedFigure) -> bool:
    """Whether Python's figure has a label that shares no word with R's label or variables."""
    return bool(label_of(python)) and not label_of(python) & _words_of(r)


def _words_of(r: PrintedFigure) -> set[str]:
    variables = " ".join(r.site.shown if r.site else ())
    return label_of(r) | {*re.findall(r"[^\W_]+", variables.lower())}


def _partly_matched(pairs: Pairs, python_figures: Sequence[PrintedFigure]) -> set[object]:
    """Return Python's lists and columns of which only some figures were paired with R's.

    R's max(x) stands somewhere in Python's print(x), which does not show that Python has it.
    """
    sizes = Counter(each.series for each in python_figures if each.series is not None)
    picked = Counter(python_figures[j].series for j in {j for _, j in pairs})
    return {series for series, size in sizes.items() if size > max(2, picked[series])}


def _are_numbered_apart(r: PrintedFigure, python: PrintedFigure) -> bool:
    """Whether both are labelled by a number, such as a table's level, and not by the same."""
    labels = [
        x.words[0] for x in (r, python) if len(x.words) == 1 and _NUMBER.fullmatch(x.words[0])
    ]
    return len(labels) == 2 and not any(
        math.isclose(float(labels[0]), scale * float(labels[1])) for scale in (1, 100)
    )


def _by_chance(
    pairs: Pairs, r_figures: Sequence[PrintedFigure], python_figures: Sequence[PrintedFigure]
) -> set[int]:
    """Return the positions of R's one-digit figures that may agree with Python's by chance."""
    runs: list[Pairs] = []  # A run is made of pairs that follow one another on both sides.
    for i, j in pairs:
        if not runs or runs[-1][-1] != (i - 1, j - 1):
            runs.append([])
        runs[-1].append((i, j))
    doubtful = set()
    for run in runs:
        digits = [min(r_figures[i].digits, python_figures[j].digits) for i, j in run]
        is_long_run = sum(digits) >= _CONVINCING_DIGITS
        # An anchor is a figure of several digits, or an end of both outputs.
        anchors = [at for at, count in enumerate(digits) if count > 1]
        if run[0] == (0, 0):
            anchors.insert(0, -1)
        if run[-1] == (len(r_figures) - 1, len(python_figures) - 1):
            anchors.append(len(run))
        for at, (i, j) in enumerate(run):
            if digits[at] == 1 and not _is_one_digit_convincing(
                is_long_run=is_long_run,
                is_anchored=bool(anchors) and anchors[0] < at < anchors[-1],
                are_both_labelled=bool(label_of(r_figures[i]) and label_of(python_figures[j])),
            ):
                doubtful.add(i)
    return doubtful


def _is_one_digit_convincing(
    *, is_long_run: bool, is_anchored: bool, are_both_labelled: bool
) -> bool:
    """Whether the position of two equal one-digit figures shows that they are the same quantity.

    There are two kinds of evidence. A long run of agreeing digits is hardly ever chance, and
    between two anchors no other figure could be meant. Either is enough, unless both figures have
    labels. This rule decides only where those labels share no word, which suggests different
    quantities, so then both kinds are needed.
    """
    if are_both_labelled:
        return is_long_run and is_anchored
    return is_long_run or is_anchored


def _pairs_by_name(
    r_figures: Sequence[PrintedFigure], python_figures: Sequence[PrintedFigure]
) -> Iterator[tuple[int, int]]:
    """Pair, in order, the figures whose name occurs equally often on both sides."""
    places: dict[str, tuple[list[int], list[int]]] = defaultdict(lambda: ([], []))
    for side, figures in enumerate((r_figures, python_figures)):
        for at, figure in enumerate(figures):
            if figure.is_named and not _FILLERS.issuperset(figure.words):
                places["".join(figure.words)][side].append(at)
    for left, right in places.values():
        if len(left) == len(right):
            yield from zip(left, right, strict=True)


def _under_swapped_labels(
    partners: Mapping[int, int],
    r_figures: Sequence[PrintedFigure],
    python_figures: Sequence[PrintedFigure],
) -> set[int]:
    """Return the positions of R's figures that Python prints under each other's labels.

    The labels then form a cycle: R's lower is Python's upper, and R's upper is Python's lower.
    """
    renamings: dict[tuple[str, str], int] = {}
    for i, j in partners.items():
        if r_figures[i].words != python_figures[j].words:
            left, right = label_of(r_figures[i]), label_of(python_figures[j])
            renamings |= {(old, new): i for old in left - right for new in right - left}
    swapped: set[int] = set()
    for _ in range(_MOST_SWAPS):
        graph: TopologicalSorter[str] = TopologicalSorter()
        for old, new in renamings:
            graph.add(new, old)
        try:
            graph.prepare()
            break
        except CycleError as error:
            cycle = error.args[1]
        figures = [renamings.pop(step) for step in pairwise(cycle)]
        if len({r_figures[i].value for i in figures}) > 1:
            swapped |= {*figures}
    return swapped


def _unpaired_groups(
    partners: Mapping[int, int],
    r_figures: Sequence[PrintedFigure],
    python_figures: Sequence[PrintedFigure],
    *,
    by_line: bool,
) -> Iterator[tuple[list[int], list[int]]]:
    """Group both sides' unpaired figures by the pair before them, or ``by_line`` by their lines."""
    places: dict[Hashable, tuple[list[int], list[int]]] = defaultdict(lambda: ([], []))
    taken = {*partners.values()}
    partner_of: list[Callable[[int], int | None]] = [
        partners.get,
        lambda j: j if j in taken else None,
    ]
    lines = {r_figures[i].line_number: python_figures[j].line_number for i, j in partners.items()}
    for side, figures in enumerate((r_figures, python_figures)):
        last = -1
        for at, figure in enumerate(figures):
            if (partner := partner_of[side](at)) is not None:
                last = partner
            elif by_line:
                line = figure.line_number
                places[line if side else lines.get(line)][side].append(at)
            else:
                places[last][side].append(at)
    return iter(places.values())


def _pairs_by_position(
    partners: Mapping[int, int],
    r_figures: Sequence[PrintedFigure],
    python_figures: Sequence[PrintedFigure],
) -> Pairs:
    """Pair the unpaired figures by position, wherever both sides have equally many in a group."""
    found: dict[int, int] = {}
    for by_line in (True, False):
        for left, right in _unpaired_groups(partners, r_figures, python_figures, by_line=by_line):
            if len(left) == len(right):
                found |= zip(left, right, strict=True)
    return [*found.items()]


def _likely_counterparts(
    partners: Mapping[int, int],
    r_figures: Sequence[PrintedFigure],
    python_figures: Sequence[PrintedFigure],
) -> Iterator[tuple[int, int]]:
    """Pair each unpaired figure of R's with a nearby decimal that may be Python's version of it."""
    for left, right in _unpaired_groups(partners, r_figures, python_figures, by_line=False):
        by_word = {
            word: j
            for j in reversed(right)
            if python_figures[j].series is None and python_figures[j].rounding < 0.5
            for word in label_of(python_figures[j]) or [""]
        }
        if not by_word:
            continue
        for i in left:
            if shared_words := by_word.keys() & {"", *_words_of(r_figures[i])}:
                yield i, by_word[max(shared_words)]
