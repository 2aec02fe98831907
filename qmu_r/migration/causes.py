"""The likely cause of a difference: the mistakes that a translation from R tends to make."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from qmu_r.checks import Floats
from qmu_r.migration.differences import Difference, relative_differences
from qmu_r.migration.values import Items, Value, Vector

OFF_BY_ONE = "an index off by one"
OUT_OF_STEP = "a random stream out of step"

_SAME = 1e-12  # Two results of one formula agree this closely.
_LAST_DIGITS = 1e-6
_LEAST_OVERLAP = 3  # Fewer values can agree by chance.
_LARGEST_SHIFT = 100


def likely_cause(found: Difference, r_variables: Mapping[str, Value]) -> str | None:
    """A sentence, if the two vectors differ in a known way."""
    if found.vectors is None or any(side.is_text for side in found.vectors):
        return None
    python, r = (np.real(side.cells) for side in found.vectors)
    known = [*_numeric(r_variables)]
    return next(_causes(python, r, known), None) if python.size and r.size else None


def _same(python: Floats, r: Floats) -> bool:
    return python.shape == r.shape and bool((relative_differences(python, r) <= _SAME).all())


def _causes(python: Floats, r: Floats, known: list[tuple[str, Floats]]) -> Iterator[str]:
    if r.ndim > 1 and _same(python.T, r):
        yield "a transposed matrix"
    if (
        r.ndim > 1
        and python.shape == r.shape
        and (_same(python.ravel(), r.ravel("F")) or _same(python.ravel("F"), r.ravel()))
    ):
        yield 'a transposed matrix: R fills one down its columns, as reshape(..., order="F") does'
    if python.ndim == r.ndim == 1:
        yield from _shifts(python, r)
    if python.shape != r.shape:
        if python.ndim == r.ndim and np.abs(np.subtract(python.shape, r.shape)).sum() == 1:
            yield f"{OFF_BY_ONE}: R's a:b includes b, and Python's a:b and range(a, b) do not"
        return
    with np.errstate(all="ignore"):
        gaps, ratios = (python - r)[~np.isnan(r)], (python / r)[np.isfinite(r) & (r != 0)]
    if {*np.unique(gaps)} in ({1}, {-1}) and (r == np.rint(r))[~np.isnan(r)].all():
        yield f"{OFF_BY_ONE}: R counts from 1, and Python from 0"
    if r.size == 1:
        yield from _neighbours(python.item(), r.item(), known)
    if ratios.size and _same(ratios, np.full(ratios.size, ratios[0])) and ratios[0] > 0:
        yield from _divisors(ratios[0], {size for _, cells in known for size in cells.shape})
    if r.size > 1 and _same(np.sort(python, axis=None), np.sort(r, axis=None)):
        yield "the same values in another order"
    if relative_differences(python, r).max() < _LAST_DIGITS:
        yield "rounding, or a search's tolerance, as only the last digits differ; see --rtol"


def _shifts(python: Floats, r: Floats) -> Iterator[str]:
    """One vector is the other, moved along."""
    for shift in range(1, min(_LARGEST_SHIFT, max(python.size, r.size))):
        for ahead, behind, word in ((python, r, "later"), (r, python, "earlier")):
            size = min(ahead.size, behind.size - shift)
            if size >= _LEAST_OVERLAP and _same(ahead[:3], behind[shift:][:3]):
                part = ahead[:size]
                if _same(part, behind[shift:][:size]) and np.unique(part).size >= _LEAST_OVERLAP:
                    cause = f"{OFF_BY_ONE}, or {OUT_OF_STEP}" if shift == 1 else OUT_OF_STEP
                    yield f"{cause}: Python's values start {shift} {word} than R's"


def _neighbours(python: float, r: float, known: list[tuple[str, Floats]]) -> Iterator[str]:
    """Each side has taken a different element of one vector, such as an order statistic."""
    for name, cells in known:
        if cells.ndim == 1 and (cells == r).any():
            for label, values in ((name, cells), (f"sort({name})", np.sort(cells))):
                is_ours = relative_differences(values, python) <= _SAME
                for at in np.flatnonzero(values == r)[[0, -1]].tolist():
                    for beside in (at + 1, at - 1):
                        if 0 <= beside < values.size and is_ours[beside]:
                            yield (
                                f"{OFF_BY_ONE}: R has {label}[{at + 1}], and Python has what R "
                                f"calls {label}[{beside + 1}]"
                            )


def _divisors(ratio: float, sizes: set[int]) -> Iterator[str]:
    """A variance or a standard deviation, divided by n on one side."""
    for share in (min(ratio, 1 / ratio) ** power for power in (1, 2)):
        n = round(1 / (1 - share)) if share < 1 else 0
        # Any ratio near 1 is near some (n - 1) / n, and a small n gives everyday ratios.
        if n > 1 and (n in sizes or 5 < n < 10_000) and abs(share - (n - 1) / n) < _SAME:
            yield f"n for n - 1, with n = {n}: R's var and sd use n - 1, and numpy's need ddof=1"


def _numeric(variables: Mapping[str, Value]) -> Iterator[tuple[str, Any]]:
    for name, value in variables.items():
        if isinstance(value, Vector) and value.cells.dtype == float:
            yield name, value.cells
        elif isinstance(value, Items) and value.names:
            parts = zip(value.names, value.values, strict=True)
            yield from _numeric({f"{name}${part}": item for part, item in parts})
