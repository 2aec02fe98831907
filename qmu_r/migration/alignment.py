"""Pairs the items of two sequences in order, in a time that is close to linear."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import pairwise

Pairs = list[tuple[int, int]]
Agree = Callable[[int, int], bool]

# Numbers that occur once on each side, to so many digits, anchor the rest. This is the method of
# "patience diff". Fewer digits are tried between the anchors, for sides that round differently.
_DIGITS = (7, 4, 3)
# The most comparisons to spend, between two anchors, on items that turn out to have no partner.
_MOST_IN_VAIN = 200_000


def align(left: Sequence[float], right: Sequence[float], agree: Agree) -> Pairs:
    """Positions (i, j), rising on both sides, for which ``agree(i, j)``."""

    def within(rows: range, columns: range, digits: Sequence[int]) -> Pairs:
        head = _common_start(rows, columns, agree)
        rows, columns = rows[len(head) :], columns[len(head) :]
        tail = _common_start(rows[::-1], columns[::-1], agree)[::-1]
        rows, columns = rows[: len(rows) - len(tail)], columns[: len(columns) - len(tail)]
        if not (rows and columns and digits):
            return head + _first_fits(rows, columns, agree) + tail
        ours, theirs = _singles(left, rows, digits[0]), _singles(right, columns, digits[0])
        anchors = [(i, theirs[key]) for key, i in ours.items() if key in theirs]
        anchors = _longest_rise([pair for pair in anchors if agree(*pair)])
        ends = [(rows.start - 1, columns.start - 1), *anchors, (rows.stop, columns.stop)]
        for (i, j), after in pairwise(ends):
            head += [*within(range(i + 1, after[0]), range(j + 1, after[1]), digits[1:]), after]
        return head[:-1] + tail

    return within(range(len(left)), range(len(right)), _DIGITS)


def _common_start(rows: range, columns: range, agree: Agree) -> Pairs:
    pairs = []
    for pair in zip(rows, columns, strict=False):
        if not agree(*pair):
            break
        pairs.append(pair)
    return pairs


def _singles(values: Sequence[float], positions: range, digits: int) -> dict[str, int]:
    """The position of each value that occurs once, by its leading digits."""
    keys = [f"{values[at]:.{digits}g}" for at in positions]
    counts = Counter(keys)
    return {key: at for key, at in zip(keys, positions, strict=True) if counts[key] == 1}


def _longest_rise(pairs: Pairs) -> Pairs:
    """The longest choice of ``pairs`` whose second positions rise too."""
    ends: list[int] = []  # The lowest second position in which a rise of each length can end.
    lengths = []
    for _, j in pairs:
        lengths.append(length := bisect_left(ends, j))
        ends[length : length + 1] = [j]
    chosen: Pairs = []
    for pair, length in zip(reversed(pairs), reversed(lengths), strict=True):
        if length == len(ends) - len(chosen) - 1:
            chosen.append(pair)
    return chosen[::-1]


def _first_fits(rows: range, columns: range, agree: Agree) -> Pairs:
    """Each row with the next column that fits, or with its opposite if that pairs as many."""
    pairs, rest, in_vain = [], columns, 0
    budget = min(_MOST_IN_VAIN, 50 * (len(rows) + len(columns)))
    for i in rows:
        if (found := next((j for j in rest if agree(i, j)), None)) is not None:
            pairs.append((i, found))
            rest = range(found + 1, columns.stop)
        elif (in_vain := in_vain + len(rest)) > budget:
            break
    if len(rows) != len(columns):
        return pairs
    return max([pair for pair in zip(rows, columns, strict=True) if agree(*pair)], pairs, key=len)
