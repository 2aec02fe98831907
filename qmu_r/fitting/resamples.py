"""The rows of each resample, drawn in the order in which the package boot draws them."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from qmu_r.checks import Ints
from qmu_r.rbase.collation import in_english_order
from qmu_r.rbase.indices import draw_indices
from qmu_r.rbase.stream import RStream

_DRAWS_AT_ONCE = 2**20  # This bounds the memory that is needed beside the table itself.


def groups_of(strata: Any) -> list[Ints]:
    """Return the positions in each stratum, in the order of R's ``factor(strata)``.

    R's ``boot`` takes text that is all numbers as those numbers.
    """
    labels = np.asarray(getattr(getattr(strata, "cat", strata), "codes", strata))
    if labels.dtype.kind in "OU":
        with suppress(ValueError, TypeError):
            labels = labels.astype(float)
    levels, codes = np.unique(labels, return_inverse=True)
    groups = dict(zip(levels.tolist(), _positions_by_code(codes), strict=True))
    is_text = all(isinstance(level, str) for level in groups)
    return [groups[level] for level in (in_english_order(groups) if is_text else groups)]


def _positions_by_code(codes: Ints) -> list[Ints]:
    return np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])


def resamples(stream: RStream, groups: list[Ints], count: int, is_simple: bool) -> Iterator[Ints]:
    """Yield the positions in each resample. Unless ``is_simple``, all are drawn at once."""
    if is_simple:
        return (_table(stream, groups, 1)[0].astype(np.int64) for _ in range(count))
    return (row.astype(np.int64) for row in _table(stream, groups, count))


def _table(stream: RStream, groups: list[Ints], count: int) -> Any:
    """Return a table of positions, with a row for each resample.

    R draws a stratum's first place for all resamples, then its second place, and so on. No resample
    is complete until all are, so the whole table is held, in the narrowest integer type that fits.
    """
    size = sum(map(len, groups))
    table = np.empty((count, size), np.min_scalar_type(size - 1))
    places_at_once = max(1, _DRAWS_AT_ONCE // count)
    for group in groups:
        if group.size == 1 and len(groups) > 1:  # It takes nothing from the stream.
            table[:, group] = group
            continue
        members = group.astype(table.dtype)
        for start in range(0, group.size, places_at_once):
            places = group[start : start + places_at_once]
            picks = draw_indices(stream, group.size, count * places.size)
            table[:, places] = members[picks].reshape(places.size, count).T
    return table
