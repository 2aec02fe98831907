"""The draws of R's ``sample`` with ``probs``, which sum to 1. Positions count from 0."""

import numpy as np

from qmu_r.checks import Floats, Ints
from qmu_r.rbase.indices import indices_and_uniforms
from qmu_r.rbase.stream import RStream

# R builds an alias table when more than this many values are at all likely.
_MOST_FOR_INVERSION = 200


def with_replacement(stream: RStream, probs: Floats, count: int) -> Ints:
    """Invert the distribution function, likeliest value first, or use Walker's (1977) aliases."""
    if np.count_nonzero(probs.size * probs > 0.1) > _MOST_FOR_INVERSION:
        cutoffs, aliases = _alias_table(probs)
        if stream.sample_kind == "Rounding":
            points = probs.size * stream.uniforms(count)
            cells = points.astype(np.int64)
            return np.where(points < cutoffs[cells] + cells, cells, aliases[cells])
        cells, uniforms = indices_and_uniforms(stream, probs.size, count)
        return np.where(uniforms < cutoffs[cells], cells, aliases[cells])
    order = _likeliest_first(probs)
    return order[np.searchsorted(np.cumsum(probs[order])[:-1], stream.uniforms(count))]


def without_replacement(stream: RStream, probs: Floats, count: int) -> Ints:
    """Invert the distribution function of the values that are left, one draw at a time."""
    order = _likeliest_first(probs)
    left = probs[order]
    mass = 1.0
    drawn = np.empty(count, dtype=np.int64)
    for turn, uniform in enumerate(stream.uniforms(count)):
        last = probs.size - 1 - turn
        place = np.searchsorted(np.cumsum(left[:last]), mass * uniform)
        drawn[turn] = order[place]
        mass -= left[place]
        for values in (order, left):
            values[place:last] = values[place + 1 : last + 1]
    return drawn


def _likeliest_first(probs: Floats) -> Ints:
    """Order positions by falling probability, with ties as a heapsort (Williams 1964) has them."""
    order = np.argsort(-probs)
    if np.diff(probs[order]).all():
        return order

    keys = probs.tolist()
    heap = list(range(probs.size))

    def sift_down(parent: int, end: int) -> None:
        item = heap[parent]
        while (child := 2 * parent + 1) < end:
            if child + 1 < end and keys[heap[child + 1]] < keys[heap[child]]:
                child += 1
            if keys[heap[child]] >= keys[item]:
                break
            heap[parent], parent = heap[child], child
        heap[parent] = item

    for root in reversed(range(probs.size // 2)):
        sift_down(root, probs.size)
    for end in reversed(range(1, probs.size)):
        heap[0], heap[end] = heap[end], heap[0]
        sift_down(0, end)
    return np.array(heap, dtype=np.int64)


def _alias_table(probs: Floats) -> tuple[Floats, Ints]:
    """Return, for each of n equal cells, the share that its own value keeps and its alias."""
    scaled = probs * probs.size
    short = np.flatnonzero(scaled < 1).tolist()
    donors = np.flatnonzero(scaled >= 1).tolist()
    shares = scaled.tolist()
    aliases = np.arange(probs.size)
    # A donor that falls short itself joins the end of the queue.
    for cell in short:
        if not donors:
            break
        donor = aliases[cell] = donors[-1]
        shares[donor] += shares[cell] - 1
        if shares[donor] < 1:
            short.append(donors.pop())
    return np.array(shares), aliases
