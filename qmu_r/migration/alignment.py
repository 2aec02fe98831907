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
# This limits the comparisons, between two anchors, on items that turn out to have no partner.
_MOST_WASTED_COMPARISONS = 200_000


def align(left: Sequence[float], right: Sequence[float], agree: Agree) -> Pairs:
    """Return pairs of positions (i, j) that increase on both sides and satisfy ``agree(i, j)``."""

    def within(rows: range, columns: range, digits: Sequence[int]) -> Pairs:
        head = _common_start(rows, columns, agree)
        rows, columns = rows[len(head) :], columns[len(head) :]
        tail = _common_start(rows[::-1], columns[::-1], agree)[::-1]
        rows, columns = rows[: len(rows) - len(tail)], columns[: len(columns) - len(tail)]
        if not (rows and columns and digits):
            return head + _greedy_pairs(rows, columns, agree) + tail
        in_left, in_right = (
            _unique_values(left, rows, digits[0]),
            _unique_values(right, columns, digits[0]),
        )
        anchors = [(i, in_right[key]) for key, i in in_left.items() if key in in_right]
        anchors = _longest_increasing([pair for pair in anchors if agree(*pair)])
        ends = [(rows.start - 1, columns.start - 1), *anchors, (rows.stop, columns.stop)]
        for (i, j), after in pairwise(ends):
            head += [*within(range(i + 1, after[0]), range(j + 1, after[1]), digits[1:]), after]
        return head[:-1] + tail

    return within(range(len(left)), range(len(right)), _DIGITS)


def _common_start(rows: range, columns: range, agree: Agree) -> Pairs:
    """Return the leading pairs of positions, up to the first pair that does not agree."""
    pairs = []
    for pair in zip(rows, columns, strict=False):
        if not agree(*pair):
            break
        pairs.append(pair)
    return pairs


def _unique_values(values: Sequence[float], positions: range, digits: int) -> dict[str, int]:
    """Return the position of each value that is unique when rounded to ``digits``, by its text."""
    keys = [f"{values[at]:.{digits}g}" for at in positions]
    counts = Counter(keys)
    return {key: at for key, at in zip(keys, positions, strict=True) if counts[key] == 1}


def _longest_increasing(pairs: Pairs) -> Pairs:
    """Return the longest subsequence of ``pairs`` whose second positions also increase."""
    # ends[k] is the lowest second position at which an increasing subsequence of length k + 1 ends.
    ends: list[int] = []
    lengths = []
    for _, j in pairs:
        lengths.append(length := bisect_left(ends, j))
        ends[length : length + 1] = [j]
    chosen: Pairs = []
    for pair, length in zip(reversed(pairs), reversed(lengths), strict=True):
        if length == len(ends) - len(chosen) - 1:
            chosen.append(pair)
    return chosen[::-1]


def _greedy_pairs(rows: range, columns: range, agree: Agree) -> Pairs:
    """Pair each row with the next column that agrees.

    If there are as many rows as columns, pair them by position instead, unless that gives fewer
    pairs.
    """
    pairs, rest, wasted = [], columns, 0
    budget = min(_MOST_WASTED_COMPARISONS, 50 * (len(rows) + len(columns)))
    for i in rows:
        if (found := next((j for j in rest if agree(i, j)), None)) is not None:
            pairs.append((i, found))
            rest = range(found + 1, columns.stop)
        elif (wasted := wasted + len(rest)) > budget:
            break
    if len(rows) != len(columns):
        return pairs
    return max([pair for pair in zip(rows, columns, strict=True) if agree(*pair)], pairs, key=len)
