"""Statistics of all the differences ``first[i] - second[j]``, without forming them.

Both samples must be finite, ascending and not empty. Counts and order statistics are those of the
differences as floating point rounds them. Rounding keeps their order, so each row is monotone.
"""

import math

import numpy as np

from qmu_r.checks import Floats, Ints

# These three are in bandwidths.
_STEP = 0.375  # The trapezoid rule's relative error is 2 exp(-pi^2 / (2 step^2)), or 1e-15.
_REACH = 7.5  # Terms beyond it are below exp(-56) of the largest.
_UNDERFLOW = 39  # The Gaussian kernel is 0 in floating point from here on.


def counts_at_least(first: Floats, second: Floats, shift: float = 0.0) -> Ints:
    """For each of ``first``, how many of its differences are at least ``shift``.

    For each of ``second``, use ``counts_at_least(-second[::-1], -first[::-1], shift)[::-1]``.

    Examples
    --------
    >>> counts_at_least(np.array([1.0, 3.0, 5.0]), np.array([2.0, 3.0]))
    array([0, 2, 2])
    """
    padded = np.concatenate([[-np.inf], second, [np.inf]])
    with np.errstate(over="ignore"):
        counts = np.searchsorted(second, first - shift, side="right")
        # The search rounded first - shift, not the differences themselves, so a count may be off.
        # Both neighbours of each cut are checked.
        wrong = (first - padded[counts] < shift) | (first - padded[counts + 1] >= shift)
        if wrong.any():
            counts[wrong] = _bisect_rows(first[wrong], second, shift)
    return counts


def _bisect_rows(first: Floats, second: Floats, shift: float) -> Ints:
    """Return `counts_at_least` by bisection on the rounded differences themselves."""
    counts = np.zeros(first.size, dtype=np.int64)
    for bit in reversed(range(second.size.bit_length())):
        more = np.minimum(counts + 2**bit, second.size)
        counts = np.where(first - second[more - 1] >= shift, more, counts)
    return counts


def count_at_least(first: Floats, second: Floats, shift: float = 0.0) -> int:
    """How many of all the differences are at least ``shift``."""
    return int(counts_at_least(first, second, shift).sum())


def kth_difference(first: Floats, second: Floats, k: int) -> float:
    """The ``k``-th smallest difference, counted from 1.

    Examples
    --------
    >>> kth_difference(np.array([1.0, 3.0, 6.0]), np.array([2.0, 3.0]), 5)
    3.0
    """
    pairs = first.size * second.size
    if not 1 <= k <= pairs:
        raise ValueError(f"k must be from 1 to {pairs}; got {k}")
    padded = np.concatenate([[-np.inf], second, [np.inf]])
    with np.errstate(over="ignore"):
        low, high = float(first[0] - second[-1]), float(first[-1] - second[0])
        # Each turn moves one end to the nearest difference on its side of the middle.
        while low < high:
            counts = counts_at_least(first, second, _middle(low, high))
            if pairs - counts.sum() < k:
                low = float((first - padded[counts]).min())
            else:
                high = float((first - padded[counts + 1]).max())
    return low


def _middle(low: float, high: float) -> float:
    """Return the float in (low, high] with equally many floats on each side.

    Halving the count of floats, and not the distance, ends any bisection within 64 steps.
    """
    bits = np.abs([low, high]).view(np.int64).tolist()
    place = ((bits[0] if low > 0 else -bits[0]) + (bits[1] if high > 0 else -bits[1]) + 1) // 2
    return math.copysign(np.int64(abs(place)).view(np.float64), place)


def mean_kernel(first: Floats, second: Floats, bandwidth: float) -> float:
    """The Gaussian kernel density of the differences at 0, for a positive ``bandwidth``.

    A pair's kernel is the integral of the product of two narrower ones, centred on its two
    values. So the sum over pairs is the integral of a product of two sums, here taken by the
    trapezoid rule. Every term is positive, which keeps the accuracy relative.

    Examples
    --------
    >>> round(mean_kernel(np.array([0.0]), np.array([0.0, 1.0]), 1.0), 9)
    0.320456502
    """
    with np.errstate(over="ignore"):
        gaps = [_gaps(first, second) / bandwidth, _gaps(second, first) / bandwidth]
    closest = float(gaps[0].min())
    if closest >= _UNDERFLOW:
        return 0.0
    reach = closest / 2 + _REACH
    near = [first[gaps[0] <= 2 * reach], second[gaps[1] <= 2 * reach]]
    radius = math.ceil(reach / _STEP) + 1

    places = np.union1d(*near)
    cells, fractions = _grid_positions(places, _STEP * bandwidth, 2 * radius + 1)
    sums = np.zeros((2, cells[-1] + 2 * radius + 1))
    for total, sample in zip(sums, near, strict=True):
        which = np.searchsorted(places, sample)
        occupied, starts = np.unique(cells[which], return_index=True)
        inside = fractions[which]
        for offset in range(-radius, radius + 1):
            # The constant lifts the closest pair's product to 1, far from underflow.
            kernels = np.exp(closest**2 / 4 - (_STEP * (offset - inside)) ** 2)
            total[occupied + (radius + offset)] += np.add.reduceat(kernels, starts)
    integral = _STEP * float(sums[0] @ sums[1]) / (math.pi * first.size * second.size)
    lift = math.exp(-(closest**2) / 4)
    return integral * lift / bandwidth * lift


def _gaps(values: Floats, others: Floats) -> Floats:
    """The distance from each of ``values`` to the nearest of ``others``."""
    padded = np.concatenate([[-np.inf], others, [np.inf]])
    below = np.searchsorted(others, values)
    return np.minimum(values - padded[below], padded[below + 1] - values)


def _grid_positions(places: Floats, step: float, widest_gap: int) -> tuple[Ints, Floats]:
    """Return each place's grid cell, and the fraction of the cell that lies below it.

    Empty stretches of the grid are cut to ``widest_gap`` cells. Remainders are exact where
    quotients are not, so a place far from 0 loses no digits.
    """
    with np.errstate(all="ignore"):  # On Windows, even a right remainder can raise a flag.
        remainders = np.remainder(places, step)
        jumps = np.rint((np.diff(places) - np.diff(remainders)) / step)
    cells = np.cumsum(np.append(0, np.minimum(jumps, widest_gap))).astype(np.int64)
    return cells, remainders / step
