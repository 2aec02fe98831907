"""Finds, among many values, the few that may equal another, so that searches take linear time."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Generic, TypeVar

import numpy as np

from qmu_r.migration.choice import MatchTolerance
from qmu_r.migration.values import Items, Value, Vector, vectors_in

_Owner = TypeVar("_Owner")
# Up to this many values are quicker to compare than to index, and then none can be missed.
_FEW = 50
_MOST_KEYS = 20  # Each number of a vector this short is a key, as names may reorder them.


class ValueIndex(Generic[_Owner]):
    """The owners of some values, by the leading numbers and texts of those values."""

    def __init__(self, entries: Iterable[tuple[_Owner, Value]]) -> None:
        self._entries = [*entries]
        numbers: list[tuple[float, int]] = []
        self._by_text: dict[str, list[int]] = defaultdict(list)
        for at, (_, value) in enumerate(self._entries if len(self._entries) > _FEW else ()):
            for key in {*_keys(value, _MOST_KEYS)}:
                if isinstance(key, str):
                    self._by_text[key].append(at)
                else:
                    numbers.append((key, at))
        self._numbers = sorted(numbers)

    def near(self, value: Value, tolerance: MatchTolerance) -> list[_Owner]:
        """Return, in order, the owners whose values share a leading number or text with this."""
        if len(self._entries) <= _FEW:
            return [owner for owner, _ in self._entries]
        found: set[int] = set()
        for key in islice(_keys(value, 1), _MOST_KEYS if isinstance(value, Items) else 1):
            if isinstance(key, str):
                found.update(self._by_text.get(key, ()))
            else:
                margin = tolerance.rtol * abs(key) + tolerance.atol
                first = bisect_left(self._numbers, (key - margin, -1))
                end = bisect_right(self._numbers, (key + margin, len(self._entries)))
                found.update(at for _, at in self._numbers[first:end])
        return [self._entries[at][0] for at in sorted(found)]


def _keys(value: Value, count: int) -> Iterator[float | str]:
    """Yield the first ``count`` cells of each vector. A cell that is not finite becomes text."""
    for vector in islice(vectors_in(value), _MOST_KEYS):
        yield from _leading(vector, count)


def _leading(vector: Vector, count: int) -> Iterator[float | str]:
    for cell in vector.cells.flat[:count].tolist():
        yield cell if isinstance(cell, float) and np.isfinite(cell) else str(cell)
