"""Brent's root finder and minimiser, with the steps that R's ``uniroot`` and ``optimize`` take.

The methods are those of chapters 4 and 5 of Brent (1973), Algorithms for Minimization without
Derivatives. The root finder's rule for trusting an interpolation is that of Oleg Keselyov's
``zeroin``, in netlib's c/brent.shar, which R's help page names as its source. The minimiser's rules
are those of ``fmin`` in Forsythe, Malcolm and Moler (1977), Computer Methods for Mathematical
Computations. scipy's brentq and fminbound take other steps, which shows at R's coarse tolerances.
"""

import math
import sys
from collections.abc import Callable
from typing import NamedTuple

Function = Callable[[float], float]

_EPSILON = sys.float_info.epsilon
_GOLDEN = (3 - math.sqrt(5)) / 2
TOLERANCE = _EPSILON**0.25  # R's default, which is 2^-13.
MOST_STEPS = 1000


class Point(NamedTuple):
    x: float
    value: float


class Zero(NamedTuple):
    """Where the search stopped, after how many steps, and how wide its last bracket was."""

    root: float
    steps: int
    width: float
    converged: bool = True


def find_root(f: Function, lower: float, upper: float, tol: float = TOLERANCE) -> float:
    """The point at which R's ``uniroot`` stops. ``f`` must change sign between the ends.

    Examples
    --------
    >>> round(find_root(lambda x: x * x - 2, 0, 2), 4)
    1.4142
    """
    found = root_between(f, Point(lower, f(lower)), Point(upper, f(upper)), tol, MOST_STEPS)
    if not found.converged:
        raise ValueError(f"no root of f was found to within {tol!r} in {MOST_STEPS} steps")
    return found.root


def root_between(f: Function, low: Point, high: Point, tol: float, most: int) -> Zero:
    """Narrow a bracket around a root, in at most ``most`` steps.

    The search keeps the newest point, the one before it, and the latest point of the opposite sign.
    Each step starts from whichever end of that bracket is nearer to 0, and goes to the root of an
    interpolation, or to the bracket's middle if that is not to be trusted. No step is shorter than
    half the tolerance, and the search ends when the middle is that near.
    """
    if not (low.value <= 0 <= high.value or high.value <= 0 <= low.value):
        raise ValueError(
            f"f must change sign between {low.x!r} and {high.x!r}; got {low.value} and {high.value}"
        )
    if low.value == 0 or high.value == 0:
        return Zero(low.x if low.value == 0 else high.x, 0, 0.0)
    previous, newest, opposite = low, high, low
    for steps in range(most + 1):
        last_step = newest.x - previous.x
        if abs(opposite.value) < abs(newest.value):
            previous, newest, opposite = newest, opposite, newest
        shortest = 2 * _EPSILON * abs(newest.x) + tol / 2
        to_middle = (opposite.x - newest.x) / 2
        if abs(to_middle) <= shortest or newest.value == 0:
            return Zero(newest.x, steps, abs(opposite.x - newest.x))
        trusted = _step_to_interpolated_root(previous, newest, opposite, last_step, shortest)
        step = to_middle if trusted is None else trusted
        x = newest.x + (step if abs(step) >= shortest else shortest if step > 0 else -shortest)
        previous, newest = newest, Point(x, f(x))
        if min(newest.value, opposite.value) > 0 or max(newest.value, opposite.value) < 0:
            opposite = previous
    return Zero(newest.x, most, abs(opposite.x - newest.x), converged=False)


def _step_to_interpolated_root(
    previous: Point, newest: Point, opposite: Point, last_step: float, shortest: float
) -> float | None:
    """Return the step from the newest point by a secant or an inverse parabola, if trusted.

    It is trusted only if the last step brought f nearer to 0 and was no shorter than the
    ``shortest``, if it stays within three quarters of the bracket, and if it is less than half of
    the last step. It is tested as a fraction, since its denominator may be 0.
    """
    if not (abs(last_step) >= shortest and abs(previous.value) > abs(newest.value)):
        return None
    width, fall = opposite.x - newest.x, newest.value / previous.value
    if previous.x == opposite.x:
        numerator, denominator = width * fall, 1 - fall
    else:
        old, new = previous.value / opposite.value, newest.value / opposite.value
        numerator = fall * (width * old * (old - new) - (newest.x - previous.x) * (new - 1))
        denominator = (old - 1) * (new - 1) * (fall - 1)
    numerator, denominator = abs(numerator), -denominator if numerator > 0 else denominator
    stays_inside = numerator < 0.75 * width * denominator - abs(shortest * denominator) / 2
    is_shrinking = numerator < abs(last_step * denominator / 2)
    return numerator / denominator if stays_inside and is_shrinking else None


def local_minimum(f: Function, low: float, high: float, tol: float) -> float:
    """Narrow an interval around a minimum, and give the lowest point found.

    The search keeps its three best points. Each step goes from the lowest to the vertex of their
    parabola, or else a golden section into the larger side of the interval. The higher of the new
    point and the lowest then becomes an end. No step is shorter than a third of the tolerance, and
    the search ends when both ends are within two such steps.
    """

    def point_at(x: float) -> Point:
        return Point(x, value if math.isfinite(value := f(x)) else sys.float_info.max)

    best = [point_at(low + _GOLDEN * (high - low))] * 3
    # ``allowance`` is the step before the last, or the side that a golden section last divided.
    step = allowance = 0.0
    while True:
        lowest, middle = best[0], (low + high) / 2
        shortest = math.sqrt(_EPSILON) * abs(lowest.x) + tol / 3
        if abs(lowest.x - middle) <= 2 * shortest - (high - low) / 2:
            return lowest.x
        vertex = _step_to_vertex(best, low, high, allowance) if abs(allowance) > shortest else None
        if vertex is None:
            allowance = (high if lowest.x < middle else low) - lowest.x
            step = _GOLDEN * allowance
        elif min(lowest.x + vertex - low, high - (lowest.x + vertex)) < 2 * shortest:
            allowance, step = step, shortest if lowest.x < middle else -shortest
        else:
            allowance, step = step, vertex
        taken = step if abs(step) >= shortest else shortest if step > 0 else -shortest
        new = point_at(lowest.x + taken)
        inner, outer = (new, lowest) if new.value <= lowest.value else (lowest, new)
        low, high = (low, outer.x) if inner.x < outer.x else (outer.x, high)
        best = _ranked(best, new)


def _step_to_vertex(best: list[Point], low: float, high: float, allowance: float) -> float | None:
    """Return the step to the parabola's vertex, if inside and under half of the ``allowance``."""
    lowest, second, third = best
    by_second = (lowest.x - second.x) * (lowest.value - third.value)
    by_third = (lowest.x - third.x) * (lowest.value - second.value)
    numerator = (lowest.x - third.x) * by_third - (lowest.x - second.x) * by_second
    denominator = 2 * (by_third - by_second)
    numerator, denominator = -numerator if denominator > 0 else numerator, abs(denominator)
    is_too_long = abs(numerator) >= abs(denominator * allowance / 2)
    is_too_low = numerator <= denominator * (low - lowest.x)
    if is_too_long or is_too_low or numerator >= denominator * (high - lowest.x):
        return None
    return numerator / denominator


def _ranked(best: list[Point], new: Point) -> list[Point]:
    """Return the three best points after adding ``new``, which displaces equals and repeats."""
    for rank, point in enumerate(best):
        if new.value <= point.value or any(point.x == better.x for better in best[:rank]):
            return [*best[:rank], new, *best[rank:2]]
    return best
