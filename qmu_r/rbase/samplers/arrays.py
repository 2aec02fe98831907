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
_LONGEST_EXPONENTIAL = len(SERIES) + 2  # In words.


def scaled(shift: Any, scale: Any, count: int, draw: Callable[[int], Floats]) -> Floats:
    """``shift`` plus ``scale`` times draws, which are made only where that is not 0."""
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
    """For one small mean, the number of the distribution function's steps below each uniform."""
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

    A draw takes a varying number of words. So find where a draw would end from every word, and
    then follow that chain from the first.
    """
    result = np.empty(count)
    done = 0
    while done < count:
        wanted = min(_CHUNK, count - done)
        # A draw takes 1 + log(2) words on average.
        uniforms = stream.peek_uniforms(int(1.75 * wanted) + _LONGEST_EXPONENTIAL)
        halvings, fractions = _split(uniforms[: 1 - _LONGEST_EXPONENTIAL])
        extras = _extra_words(fractions)
        starts = _chain(np.arange(1, extras.size + 1) + extras)[:wanted]
        draws = _exponential_of(uniforms, starts, fractions[starts], extras[starts])
        result[done : done + starts.size] = _MULTIPLES[halvings[starts]] + draws
        stream.skip(int(starts[-1] + 1 + extras[starts[-1]]))
        done += starts.size
    return result


def _split(uniforms: Floats) -> tuple[Positions, Floats]:
    """Write each uniform as (1 + fraction) / 2^(halvings + 1), with the fraction in (0, 1]."""
    mantissas, exponents = np.frexp(uniforms)
    is_power = mantissas == 0.5
    return is_power - exponents, 2 * mantissas - 1 + is_power


def _extra_words(fractions: Floats) -> Positions:
    """How many more uniforms a draw takes: none, or at least two."""
    extras = np.zeros(fractions.size, dtype=np.intp)
    large = np.flatnonzero(fractions > LOG2)
    extras[large] = np.searchsorted(SERIES, fractions[large]) + 1
    return extras


def _exponential_of(
    uniforms: Floats, starts: Positions, fractions: Floats, extras: Positions
) -> Floats:
    """The part of each draw below log(2): its fraction, or the least of its extra uniforms."""
    long = np.flatnonzero(extras)
    if long.size:
        first = starts[long] + 1
        edges = np.column_stack([first, first + extras[long]]).ravel()
        fractions[long] = LOG2 * np.minimum.reduceat(np.append(uniforms, 1), edges)[::2]
    return fractions


def _chain(successors: Positions) -> Positions:
    """0, its successor, and so on to the end. Python walks only every 16th link."""
    end = successors.size
    step = np.append(np.minimum(successors, end), end)
    leap = step
    for _ in range(4):
        leap = leap[leap]
    landings = [0]
    while (position := leap.item(landings[-1])) < end:
        landings.append(position)
    rows = [np.array(landings)]
    for _ in range(15):
        rows.append(step[rows[-1]])
    links = np.column_stack(rows).ravel()
    return links[links < end]
