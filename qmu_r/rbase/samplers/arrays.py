"""The samplers that numpy can run on whole arrays, with the same bits as one draw at a time."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qmu_r.checks import Floats
from qmu_r.rbase.samplers.normal_quantile import quantiles
from qmu_r.rbase.samplers.poisson import INVERTED_BELOW, LARGEST_INVERTED
from qmu_r.rbase.samplers.standard import COARSE, LOG2, SERIES
from qmu_r.rbase.stream import RStream

Positions = NDArray[np.intp]

_CHUNK = 2**14  # Arrays of this many draws stay in the cache.
# Multiples of log(2), rounded as repeated addition rounds them.
_MULTIPLES = np.concatenate([[0], np.cumsum(np.full(33, LOG2))])
_LONGEST_EXPONENTIAL = len(SERIES) + 2  # No exponential draw takes more words than this.


def scaled(shift: Any, scale: Any, count: int, draw: Callable[[int], Floats]) -> Floats:
    """Return ``shift`` + ``scale`` * draws, drawing only where ``scale`` is not 0."""
    if type(scale) is float and scale and count <= _CHUNK:
        return draw(count) * scale + shift
    result = np.zeros(count)
    if np.all(scale):
        for start in range(0, count, _CHUNK):
            result[start : start + _CHUNK] = draw(min(_CHUNK, count - start))
    elif np.any(scale):
        result[scale != 0] = draw(int(np.count_nonzero(scale)))
    result *= scale
    result += shift
    return result


def uniform(stream: RStream, count: int, low: Any, high: Any) -> Floats:
    return scaled(low, high - low, count, stream.uniforms)


def normal(stream: RStream, count: int, mean: Any, sd: Any) -> Floats:
    def standard(count: int) -> Floats:
        uniforms = stream.uniforms(2 * count)
        return quantiles((np.floor(COARSE * uniforms[::2]) + uniforms[1::2]) / COARSE)

    return scaled(mean, sd, count, standard)


def exponential(stream: RStream, count: int, shift: Any, scale: Any) -> Floats:
    return scaled(shift, scale, count, lambda count: standard_exponentials(stream, count))


def poisson(stream: RStream, count: int, mean: Any, unused: Any) -> Floats | None:
    """Draw by inversion for one small mean, and return None for any other.

    A draw is the number of the distribution function's steps that lie below its uniform.
    """
    if type(mean) is not float or not 0 < mean < INVERTED_BELOW:
        return None
    steps = np.cumsum(np.cumprod([math.exp(-mean), *(mean / np.arange(1, LARGEST_INVERTED + 1))]))

    def inverted(count: int) -> Floats:
        uniforms = stream.uniforms(count)
        while (is_beyond := uniforms > steps[-1]).any():
            uniforms = np.r_[uniforms[~is_beyond], stream.uniforms(int(is_beyond.sum()))]
        return (uniforms > steps[steps < uniforms.max(), None]).sum(axis=0, dtype=np.uint8)

    return scaled(0.0, 1.0, count, inverted)


def standard_exponentials(stream: RStream, count: int) -> Floats:
    """Draw ``count`` standard exponentials.

    A draw takes one word, unless its fraction is large. So find where a draw would end from every
    such word, and follow that chain from the first.
    """
    result = np.empty(count)
    done = 0
    while done < count:
        wanted = min(_CHUNK, count - done)
        # A draw takes 1 + log(2) words on average.
        uniforms = stream.peek_uniforms(int(1.75 * wanted) + _LONGEST_EXPONENTIAL)
        halvings, fractions = _split(uniforms[: 1 - _LONGEST_EXPONENTIAL])
        long, ends = _long_draws(fractions, uniforms.size)
        # The part of a long draw below log(2) is the least of its further uniforms.
        edges = np.column_stack([long + 1, ends]).ravel()
        fractions[long] = LOG2 * np.minimum.reduceat(np.append(uniforms, 1), edges)[::2]
        within = np.zeros(uniforms.size + 1, dtype=np.int8)
        within[long + 1], within[ends] = 1, -1
        starts = np.flatnonzero(within.cumsum(dtype=np.int8) == 0)
        made = min(wanted, int(np.searchsorted(starts, fractions.size)))
        drawn = _MULTIPLES.take(halvings.take(starts[:made])) + fractions.take(starts[:made])
        result[done : done + made] = drawn
        done += made
        stream.skip(int(starts[made]))
    return result


def _split(uniforms: Floats) -> tuple[Positions, Floats]:
    """Write each uniform as (1 + fraction) / 2^(halvings + 1), with the fraction in (0, 1]."""
    mantissas, exponents = np.frexp(uniforms)
    # A power of two would have the fraction 0, so it gets one more halving and the fraction 1.
    is_power = mantissas == 0.5
    return is_power - exponents, 2 * mantissas - 1 + is_power


def _long_draws(fractions: Floats, size: int) -> tuple[Positions, Positions]:
    """Return where each draw of more than one word starts, and where the next draw starts."""
    is_large = fractions > LOG2
    large = np.flatnonzero(is_large)
    if not large.size:
        return large, large
    ends = large + 2 + np.searchsorted(SERIES, fractions.take(large))
    large_before = np.full(size + 1, large.size)
    np.cumsum(is_large, out=large_before[1 : is_large.size + 1])
    reached = _chain(large_before.take(ends))
    return large.take(reached), ends.take(reached)


def _chain(successors: Positions) -> Positions:
    """Return 0, its successor, and so on to the end. Python's loop visits only every 16th link."""
    end = successors.size
    step = np.append(np.minimum(successors, end), end)
    leap = step
    for _ in range(4):
        leap = leap.take(leap)
    landings = [0]
    while (position := leap.item(landings[-1])) < end:
        landings.append(position)
    rows = [np.array(landings)]
    for _ in range(15):
        rows.append(step.take(rows[-1]))
    links = np.column_stack(rows).ravel()
    return links[links < end]
