"""Finds what Python prints for each figure that R prints. Wording and layout may differ."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from qmu_r.migration.alignment import Pairs, align
from qmu_r.migration.choice import Tolerance
from qmu_r.migration.differences import DEFAULT_RTOL
from qmu_r.migration.figures import Figure

# Words that say nothing of which figure they stand before.
_FILLERS = frozenset(["an", "and", "at", "for", "in", "is", "of", "the", "to", "with"])
# One digit agrees by chance once in ten times, and this many in a row hardly ever.
_TELLING_DIGITS = 3
_NUMBER = re.compile(r"\d+(\.\d+)?")
_MOST_SWAPS = 20  # Of labels, to look for. One is enough to fail.


@dataclass(slots=True)
class Match:
    """What Python prints for a figure of R's.

    ``outcome`` is "agrees" or "differs"; "doubtful" if what stands in its place settles nothing;
    or "absent". ``remark`` says what is wrong, where the two numbers do not.
    """

    outcome: str = "absent"
    python: Figure | None = None
    remark: str | None = None
    digits: float = math.inf  # In which the two agree, if they are not equal.


def agreeing_digits(r: Figure, python: Figure, tolerance: Tolerance) -> float:
    """The digits to which two figures agree: 0 if they differ, and infinite if they are equal."""
    digits = _agreeing_digits(r, python, 1.0, tolerance)
    if not digits and r.is_percent != python.is_percent:
        return _agreeing_digits(r, python, 100.0 if r.is_percent else 0.01, tolerance)
    return digits


def _agreeing_digits(r: Figure, python: Figure, scale: float, tolerance: Tolerance) -> float:
    value, rounding = scale * python.value, scale * python.rounding
    if r.value == value or (r.value != r.value and value != value):
        return math.inf
    # Whole numbers must be equal by default. The 1e-15 is the error of the subtraction itself.
    is_exact = r.rounding == rounding == 0.5 and tolerance.rtol <= DEFAULT_RTOL
    rtol = 1e-15 + (0 if is_exact else tolerance.rtol)
    beyond = abs(r.value - value) - rtol * abs(r.value) - tolerance.atol
    if beyond <= 0:
        return math.inf
    # Each was rounded at most once. If both were at the same place, they would be equal.
    if beyond <= max(r.rounding, rounding) and r.rounding and rounding:
        # Printing drops final zeros, so 0.4 agrees with 0.4002 in three digits.
        zeros = int(math.log10(max(r.rounding, rounding) / beyond)) if r.value and value else 0
        return zeros + (r.digits if r.rounding > rounding else python.digits)
    return 0


def label_of(figure: Figure) -> set[str]:
    return {*figure.words} - _FILLERS


def match_figures(
    theirs: Sequence[Figure],
    ours: Sequence[Figure],
    tolerances: Sequence[Tolerance],
    rounds: tuple[bool, bool] = (True, True),
) -> list[Match]:
    """A `Match` for each of R's figures, which has the tolerance at its position.

    ``rounds`` says whether R's script, and Python's, ever ask for fewer digits than are usual.
    """

    def digits(i: int, j: int) -> float:
        return agreeing_digits(theirs[i], ours[j], tolerances[i])

    left, right = ([each.value for each in side] for side in (theirs, ours))
    in_order = align(left, right, lambda i, j: digits(i, j) > 1)
    # Figures of the same name belong together, wherever they stand and whatever they are.
    named = dict(_namesakes(theirs, ours))
    claimed = {*named.values()}
    partners = {i: j for i, j in in_order if j not in claimed} | named
    by_chance = _by_chance(in_order, theirs, ours) - named.keys()

    matches = [Match() for _ in theirs]
    pairs = [*partners.items(), *_opposites(partners, theirs, ours)]
    longer = _partly_matched(pairs, ours)
    for i, j in pairs:
        r, python, shared = theirs[i], ours[j], digits(i, j)
        match = matches[i] = Match("agrees", python, digits=shared)
        # A script that never rounds prints 12 for 12, and not for 12.4.
        is_rounded = rounds[r.rounding < python.rounding]
        if not shared:
            are_apart = i not in named and _are_labelled_apart(r, python)
            match.outcome = "doubtful" if are_apart else "differs"
        elif shared < (2 if is_rounded else _TELLING_DIGITS):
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
    for i in _under_swapped_labels(partners, theirs, ours):
        matches[i].outcome = "differs"
        matches[i].remark = "figures stand under each other's labels"
    for i, j in _rivals(partners, theirs, ours):
        if matches[i].outcome == "absent":
            matches[i] = Match("doubtful", ours[j])
    return matches


def _are_labelled_apart(r: Figure, python: Figure) -> bool:
    """Whether Python's figure has a label, and that has no word of R's label or variables."""
    return bool(label_of(python)) and not label_of(python) & _words_of(r)


def _words_of(r: Figure) -> set[str]:
    variables = " ".join(r.site.shown if r.site else ())
    return label_of(r) | {*re.findall(r"[^\W_]+", variables.lower())}


def _partly_matched(pairs: Pairs, ours: Sequence[Figure]) -> set[object]:
    """Python's lists and columns that have more in them than R's figures.

    R's max(x) stands somewhere in Python's print(x), which does not show that Python has it.
    """
    sizes = Counter(each.series for each in ours if each.series is not None)
    picked = Counter(ours[j].series for j in {j for _, j in pairs})
    return {series for series, size in sizes.items() if size > max(2, picked[series])}


def _are_numbered_apart(r: Figure, python: Figure) -> bool:
    """Whether both are labelled by a number, such as a table's level, and not by the same."""
    labels = [
        x.words[0] for x in (r, python) if len(x.words) == 1 and _NUMBER.fullmatch(x.words[0])
    ]
    return len(labels) == 2 and not any(
        math.isclose(float(labels[0]), scale * float(labels[1])) for scale in (1, 100)
    )


def _by_chance(pairs: Pairs, theirs: Sequence[Figure], ours: Sequence[Figure]) -> set[int]:
    """R's figures of one digit whose place does not vouch for their partners."""
    runs: list[Pairs] = []  # Of pairs that follow one another on both sides.
    for i, j in pairs:
        if not runs or runs[-1][-1] != (i - 1, j - 1):
            runs.append([])
        runs[-1].append((i, j))
    doubtful = set()
    for run in runs:
        digits = [min(theirs[i].digits, ours[j].digits) for i, j in run]
        is_telling = sum(digits) >= _TELLING_DIGITS
        # Between two longer figures or the ends of the output, no other figure could be meant.
        fences = [at for at, count in enumerate(digits) if count > 1]
        fences = [-1] * (run[0] == (0, 0)) + fences
        fences += [len(run)] * (run[-1] == (len(theirs) - 1, len(ours) - 1))
        for at, (i, j) in enumerate(run):
            if digits[at] == 1:
                is_fenced = bool(fences) and fences[0] < at < fences[-1]
                is_reworded = bool(label_of(theirs[i]) and label_of(ours[j]))
                if is_telling + is_fenced + (not is_reworded) < 2:
                    doubtful.add(i)
    return doubtful


def _namesakes(theirs: Sequence[Figure], ours: Sequence[Figure]) -> Iterator[tuple[int, int]]:
    """The figures whose name occurs as often on both sides, paired in order."""
    places: dict[str, tuple[list[int], list[int]]] = defaultdict(lambda: ([], []))
    for side, figures in enumerate((theirs, ours)):
        for at, figure in enumerate(figures):
            if figure.is_named and not _FILLERS.issuperset(figure.words):
                places["".join(figure.words)][side].append(at)
    for left, right in places.values():
        if len(left) == len(right):
            yield from zip(left, right, strict=True)


def _under_swapped_labels(
    partners: Mapping[int, int], theirs: Sequence[Figure], ours: Sequence[Figure]
) -> set[int]:
    """R's figures whose labels go round in a circle: R's lower is Python's upper, and so back."""
    renamings: dict[tuple[str, str], int] = {}
    for i, j in partners.items():
        if theirs[i].words != ours[j].words:
            left, right = label_of(theirs[i]), label_of(ours[j])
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
            circle = error.args[1]
        figures = [renamings.pop(step) for step in pairwise(circle)]
        if len({theirs[i].value for i in figures}) > 1:
            swapped |= {*figures}
    return swapped


def _leftovers(
    partners: Mapping[int, int], theirs: Sequence[Figure], ours: Sequence[Figure], *, by_line: bool
) -> Iterator[tuple[list[int], list[int]]]:
    """The unpaired figures of both sides that follow the same pair, or share its lines."""
    places: dict[Hashable, tuple[list[int], list[int]]] = defaultdict(lambda: ([], []))
    taken = {*partners.values()}
    partner_of: list[Callable[[int], int | None]] = [
        partners.get,
        lambda j: j if j in taken else None,
    ]
    lines = {theirs[i].line_number: ours[j].line_number for i, j in partners.items()}
    for side, figures in enumerate((theirs, ours)):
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


def _opposites(
    partners: Mapping[int, int], theirs: Sequence[Figure], ours: Sequence[Figure]
) -> Pairs:
    """Unpaired figures that stand in each other's places, since both sides have as many there."""
    found: dict[int, int] = {}
    for by_line in (True, False):
        for left, right in _leftovers(partners, theirs, ours, by_line=by_line):
            if len(left) == len(right):
                found |= zip(left, right, strict=True)
    return [*found.items()]


def _rivals(
    partners: Mapping[int, int], theirs: Sequence[Figure], ours: Sequence[Figure]
) -> Iterator[tuple[int, int]]:
    """For R's unpaired figures, a fraction nearby that Python may well mean by the same."""
    for left, right in _leftovers(partners, theirs, ours, by_line=False):
        by_word = {
            word: j
            for j in reversed(right)
            if ours[j].series is None and ours[j].rounding < 0.5
            for word in label_of(ours[j]) or [""]
        }
        for i in left if by_word else ():
            for word in sorted(by_word.keys() & {"", *_words_of(theirs[i])})[-1:]:
                yield i, by_word[word]
