"""Tied values: rounding, counts, and sensors that saturate."""

import numpy as np

from qmu_r.checks import Floats


def restored(ascending: Floats) -> Floats:
    """The sample with the ties that arithmetic broke, as 0.4 - 0.1 differs from 0.5 - 0.2."""
    noise = np.minimum(1e-10 * np.abs(ascending[1:]), 1e-9 * (ascending[-1] - ascending[0]))
    starts = np.flatnonzero(np.r_[True, np.diff(ascending) > noise])
    if starts.size == 1:
        return ascending
    return ascending[starts].repeat(np.diff(starts, append=ascending.size))


def spread(ascending: Floats) -> Floats:
    """The sample with each group of ties spread evenly over the step that it was rounded to.

    That step is taken as the distance to the nearest other value.
    """
    starts = np.flatnonzero(np.r_[True, ascending[1:] != ascending[:-1]])
    if starts.size in (1, ascending.size):
        return ascending
    counts = np.diff(starts, append=ascending.size)
    gaps = np.diff(ascending[starts])
    steps = np.minimum(np.r_[np.inf, gaps], np.r_[gaps, np.inf])
    places = (np.arange(ascending.size) - starts.repeat(counts) + 0.5) / counts.repeat(counts)
    return np.sort(ascending + steps.repeat(counts) * (places - 0.5))


def are_coarse(values: Floats) -> bool:
    """Whether one value makes up so much of ``values`` that a smooth fit to them is doubtful."""
    most = int(np.unique(values, return_counts=True)[1].max(initial=0))
    return most >= 3 and most > 0.15 * values.size


def saturated(ascending: Floats) -> int:
    """How many values are piled up at the largest, far more than at those next below; or 0."""
    edges = [ascending.size]
    while len(edges) < 5 and edges[-1] > 0:
        edges.append(int(np.searchsorted(ascending, ascending[edges[-1] - 1])))
    pile, *below = -np.diff(edges)
    # Where rounding makes ties common, a few at the top can be an accident.
    ties_are_rare = np.count_nonzero(np.diff(ascending)) > ascending.size / 2
    is_pile = bool(below) and pile >= (3 if ties_are_rare else 8) and pile > 2.5 * max(below)
    return int(pile) if is_pile else 0
