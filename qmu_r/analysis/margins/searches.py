"""The searches of the analysis: for a root of a continuous function, and for the edge of a step."""

import math
from collections.abc import Callable, Hashable
from functools import cache
from typing import Any

import numpy as np

from qmu_r.rbase.optimisers.brent import find_root

_MOST_HALVINGS = 2200  # Enough to get from any float to its neighbour.
# The bisection of `never_rising` does not split at a half. On rounded data that would fall on the
# edge of a step, where rounding error decides the side.
_SPLIT = 2**-1.1


def root(rising: Callable[[float], float], start: float, step: float, tol: float) -> float:
    """Return the root of a ``rising`` function, or an infinity if it has none.

    Growing steps from ``start`` bracket the root. Brent's method then finds it, to within ``tol``
    times the last step.
    """
    rising = cache(rising)
    direction = -1 if rising(start) > 0 else 1
    while math.isfinite(end := start + direction * step) and step > 0:
        if direction * rising(end) >= 0:
            return find_root(rising, start, end, tol * step)
        start, step = end, step * 4
    return direction * math.inf if step else start


def edge(
    holds: Callable[[Any], Any], start: Any, end: Any, rtol: float = 1e-10, halvings: int = 200
) -> tuple[Any, Any]:
    """Bisect from ``start`` to ``end``. Return the last point that ``holds``, and the next one.

    They differ by at most ``rtol`` of their distance from the start. Arrays are searched element by
    element.
    """
    inside, outside = start, end
    for _ in range(halvings):
        middle = inside / 2 + outside / 2
        is_near = abs(outside - inside) < rtol * abs(inside - start)
        if np.asarray(is_near | (middle == inside) | (middle == outside)).all():
            break
        is_inside = holds(middle)
        if isinstance(is_inside, np.ndarray):
            inside, outside = np.where(is_inside, (middle, outside), (inside, middle))
        else:  # For one number, numpy would take a fifth of the whole analysis.
            inside, outside = (middle, outside) if is_inside else (inside, middle)
    return inside, outside


def never_rising(
    figures: Callable[[float], tuple[Hashable, tuple[float, ...]]],
    low: float,
    high: float,
    limit: float,
) -> tuple[float, ...]:
    """Return the figures at ``limit``, adjusted so that none rises from ``low`` to ``high``.

    ``figures`` gives the step that a limit is on, and the figures there. A bisection toward the
    limit keeps each point's figures between those of the two points that it splits. So figures
    that fall throughout stay as they are, and no search needs to visit every step.
    """
    step = figures(limit)[0]
    (low_step, most), (high_step, least) = figures(low), figures(high)
    least = tuple(map(min, least, most))
    for _ in range(_MOST_HALVINGS):
        middle = low * (1 - _SPLIT) + high * _SPLIT
        if step in (low_step, high_step):
            break
        if not low < middle < high:
            middle = limit
        middle_step, raw = figures(middle)
        kept = tuple(map(max, map(min, raw, most), least))
        if middle_step == low_step or (middle_step != high_step and middle < limit):
            if middle_step != low_step:
                most = kept
            low, low_step = middle, middle_step
        else:
            if middle_step != high_step:
                least = kept
            high, high_step = middle, middle_step
    return most if step == low_step else least
