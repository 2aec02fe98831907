"""Draws equally likely positions, counted from 0, as either of R's two samplers does.

"Rounding" scales a uniform. "Rejection" takes just enough bits, and tries again if they make too
large a number.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qmu_r.checks import Floats, Ints
from qmu_r.rbase.generators import Words
from qmu_r.rbase.stream import RStream

Indices = NDArray[np.integer[Any]]

_LARGEST_INTEGER = 2**31 - 1
_BATCH = 2**18  # At most this many draws are made at a time, which bounds the memory.


def draw_indices(stream: RStream, population: int, count: int) -> Indices:
    """Draw ``count`` positions below ``population`` with replacement, as narrow integers.

    One call for many draws leaves the stream where many calls for a few would.
    """
    if count == 0:
        return np.empty(0, dtype=np.int64)
    draw = _by_rounding if stream.sample_kind == "Rounding" else _by_rejection
    batches = []
    while count > 0:
        batches.append(draw(stream, population, min(count, _BATCH)))
        count -= batches[-1].size
    return batches[0] if len(batches) == 1 else np.concatenate(batches)


def _by_rounding(stream: RStream, population: int, count: int) -> Indices:
    if population <= _LARGEST_INTEGER:
        return (population * stream.uniforms(count)).astype(np.int32)
    # One uniform has too few bits, so a second fills in below the first 25.
    coarse, fine = stream.uniforms(2 * count).reshape(count, 2).T
    return (population * ((np.floor(2**25 * coarse) + fine) / 2**25)).astype(np.int64)


def _by_rejection(stream: RStream, population: int, count: int) -> Indices:
    """Return up to ``count`` draws, and nearly always that many."""
    bits = _bits(population)
    width = bits // 16 + 1
    rate = population / 2**bits
    tries = math.ceil((count + 5 * math.sqrt(count * (1 - rate))) / rate)
    candidates = _candidates(stream.peek_leading_bits(tries * width), bits)
    accepted = candidates < population
    # Indexing by a mask copies run by run, which pays only when the runs are long.
    drawn = candidates[accepted] if rate > 0.9 else candidates.compress(accepted)
    if drawn.size >= count:
        last = np.flatnonzero(accepted[count - 1 :])[count - 1 - drawn.size]
        tries = count + int(last)
    stream.skip(tries * width)
    return drawn[:count]


def _bits(population: int) -> int:
    return math.ceil(math.log2(population))


def _candidates(halves: Words, bits: int) -> Indices:
    """Return numbers of ``bits`` bits, each joined from ``bits

    16 + 1`` words' leading bits.
    """
    # The result has 32 bits even where 16 would do, since most processors partition those five
    # times as fast.
    joined: NDArray[Any] = halves
    if bits >= 16:
        first, *others = halves.reshape(-1, bits // 16 + 1).T
        joined = first.astype(np.uint32 if bits < 32 else np.int64)
        for half in others:
            joined = joined << 16 | half
    joined &= 2**bits - 1
    return joined


def shrinking_draws(stream: RStream, population: int, count: int) -> Iterator[int]:
    """Yield one draw below ``population``, one below ``population - 1``, and so on."""
    if stream.sample_kind == "Rounding":
        sizes = population - np.arange(count)
        yield from (sizes * stream.uniforms(count)).astype(np.int64).tolist()
        return
    end = population - count
    while population > end:
        bits = _bits(population)
        width = bits // 16 + 1
        # With this few tries, the loop cannot pass the last draw, or reach a population that needs
        # fewer bits.
        tries = min(population - max(end, 2**bits // 2), _BATCH)
        candidates = _candidates(stream.peek_leading_bits(tries * width), bits)
        stream.skip(tries * width)
        for candidate in candidates.tolist():
            if candidate < population:
                population -= 1
                yield candidate


def indices_and_uniforms(stream: RStream, population: int, count: int) -> tuple[Ints, Floats]:
    """Return ``count`` draws by rejection, and the uniform that follows each in the stream."""
    bits = _bits(population)
    width = bits // 16 + 1
    indices, uniforms = np.empty(count, dtype=np.int64), np.empty(count)
    done = 0
    while done < count:
        # These are too few words to make more draws than are wanted.
        words = min(count - done, _BATCH) * (width + 1)
        halves, following = stream.peek_leading_bits(words), stream.peek_uniforms(words)[width:]
        # A try may start at any word that leaves room for its uniform.
        tries = np.lib.stride_tricks.sliding_window_view(halves[:-1], width)
        candidates = _candidates(tries.flatten(), bits)
        accepted = (candidates < population).tolist()
        starts, at = [], 0
        while at < len(accepted):
            if accepted[at]:
                starts.append(at)
                at += 1
            at += width
        stream.skip(at)
        filled = slice(done, done + len(starts))
        done = filled.stop
        indices[filled], uniforms[filled] = candidates[starts], following[starts]
    return indices, uniforms
