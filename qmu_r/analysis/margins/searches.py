"""Searches over the limit, for figures that change in steps."""

from collections.abc import Callable, Hashable

_MOST_HALVINGS = 2200  # Enough to get from any float to its neighbour.
# Not a half, which on rounded data would fall on a step, where arithmetic decides the side.
_SPLIT = 2**-1.1


def edge(holds: Callable[[float], bool], start: float, end: float, rtol: float = 1e-10) -> float:
    """The point between ``start`` and ``end`` beyond which ``holds`` fails, by bisection."""
    inside, outside = start, end
    for _ in range(200):
        middle = inside / 2 + outside / 2
        if middle in (inside, outside) or abs(outside - inside) < rtol * abs(inside - start):
            break
        inside, outside = (middle, outside) if holds(middle) else (inside, middle)
    return inside


def never_rising(
    figures: Callable[[float], tuple[Hashable, tuple[float, ...]]],
    low: float,
    high: float,
    limit: float,
) -> tuple[float, ...]:
    """Figures at ``limit``, adjusted so that none rises anywhere from ``low`` to ``high``.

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
            low, low_step, most = middle, middle_step, most if middle_step == low_step else kept
        else:
            high, high_step, least = (
                middle,
                middle_step,
                least if middle_step == high_step else kept,
            )
    return most if step == low_step else least
