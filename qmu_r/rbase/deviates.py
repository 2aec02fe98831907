"""Standard normal, exponential and gamma deviates, made of the stream's words as R makes them.

Sources: Ahrens and Dieter (1972), Commun. ACM 15, 873-882, algorithm SA; (1974), Computing 12,
223-246, algorithm GS; (1982), Commun. ACM 25, 47-54, algorithm GD.
"""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from qmu_r.checks import Floats
from qmu_r.rbase.stream import RStream, to_uniform

Positions = NDArray[np.intp]

_CHUNK = 2**15  # Arrays of this many draws stay in the cache.
_LOG2 = math.log(2)
# Algorithm SA's table: the partial sums of log(2)^k / k!, which tend to 1.
_SERIES = np.cumsum([_LOG2**k / math.factorial(k) for k in range(1, 16)])
# Multiples of log(2), rounded as repeated addition rounds them.
_MULTIPLES = np.concatenate([[0], np.cumsum(np.full(33, _LOG2))])
_LONGEST_EXPONENTIAL = _SERIES.size + 2  # In words.


def normals(stream: RStream, count: int) -> Floats:
    """Draw ``count`` standard normals, by inversion."""
    result = np.empty(count)
    for start in range(0, count, _CHUNK):
        uniforms = stream.uniforms(2 * min(_CHUNK, count - start))
        result[start : start + _CHUNK] = _normal_of(uniforms[::2], uniforms[1::2])
    return result


def _normal_of(coarse: Floats, fine: Floats) -> Floats:
    """One uniform has too few bits for the tails, so a second one follows its first 27."""
    return ndtri((np.floor(2.0**27 * coarse) + fine) / 2.0**27)


def exponentials(stream: RStream, count: int) -> Floats:
    """Draw ``count`` standard exponentials.

    A draw takes a varying number of words. So find where a draw would end from every word, and
    then follow that chain from the first.
    """
    result = np.empty(count)
    done = 0
    while done < count:
        wanted = min(_CHUNK, count - done)
        # A draw takes 1 + log(2) words on average.
        uniforms = to_uniform(stream.peek(int(1.75 * wanted) + _LONGEST_EXPONENTIAL))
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
    large = np.flatnonzero(fractions > _LOG2)
    extras[large] = np.searchsorted(_SERIES, fractions[large]) + 1
    return extras


def _exponential_of(
    uniforms: Floats, starts: Positions, fractions: Floats, extras: Positions
) -> Floats:
    """The part of each draw below log(2): its fraction, or the least of its extra uniforms."""
    long = np.flatnonzero(extras)
    if long.size:
        first = starts[long] + 1
        edges = np.column_stack([first, first + extras[long]]).ravel()
        fractions[long] = _LOG2 * np.minimum.reduceat(np.append(uniforms, 1), edges)[::2]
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


class Reader:
    """Hands out deviates one at a time, for samplers that mix kinds and reject some.

    It reads ahead, by about ``expected_words``. Leaving the ``with`` block consumes from the
    stream just the words that were used.
    """

    def __init__(self, stream: RStream, expected_words: int) -> None:
        self._stream = stream
        self._size = min(expected_words, _CHUNK) + _LONGEST_EXPONENTIAL
        self._series, self._multiples = _SERIES.tolist(), _MULTIPLES.tolist()
        self._used = 0
        self._read_ahead()

    def __enter__(self) -> "Reader":
        return self

    def __exit__(self, *exception: object) -> None:
        self._stream.skip(self._used)

    def _read_ahead(self) -> None:
        self._stream.skip(self._used)
        self._used = 0
        uniforms = to_uniform(self._stream.peek(self._size + 1))
        self._uniforms = uniforms.tolist()
        self._normals = _normal_of(uniforms[:-1], uniforms[1:]).tolist()

    def uniform(self) -> float:
        if self._used >= self._size:
            self._read_ahead()
        self._used += 1
        return self._uniforms[self._used - 1]

    def normal(self) -> float:
        if self._used >= self._size:
            self._read_ahead()
        self._used += 2
        return self._normals[self._used - 2]

    def exponential(self) -> float:
        """Algorithm SA, which `exponentials` runs on whole arrays."""
        doubled, halvings = 2 * self.uniform(), 0
        while doubled <= 1:
            doubled, halvings = 2 * doubled, halvings + 1
        fraction = doubled - 1
        if fraction <= _LOG2:
            return self._multiples[halvings] + fraction
        least = self.uniform()
        for bound in self._series:
            if fraction <= bound:
                break
            least = min(least, self.uniform())
        return self._multiples[halvings] + _LOG2 * least


@lru_cache(maxsize=128)
def gamma_sampler(shape: float) -> Callable[[Reader], float]:
    """The function that draws one gamma deviate of scale 1. At shape 0 it uses no words."""
    if shape == 0:
        return lambda reader: 0.0
    return _SmallGamma(shape).draw if shape < 1 else _LargeGamma(shape).draw


class _SmallGamma:
    """Algorithm GS: rejection from a power law below 1 and an exponential above it."""

    def __init__(self, shape: float) -> None:
        self.shape = shape
        self.area = 1 + math.exp(-1) * shape

    def draw(self, reader: Reader) -> float:
        while True:
            p = self.area * reader.uniform()
            if p < 1:
                x = hurdle = math.exp(math.log(p) / self.shape)
            else:
                x = -math.log((self.area - p) / self.shape)
                hurdle = (1 - self.shape) * math.log(x)
            if reader.exponential() >= hurdle:
                return x


# Algorithm GD's polynomial coefficients, lowest power first.
_Q = (0.04166669, 0.02083148, 0.00801191, 0.00144121, -7.388e-5, 2.4511e-4, 2.424e-4)
_A = (0.3333333, -0.250003, 0.2000062, -0.1662921, 0.1423657, -0.1367177, 0.1233795)


def _power_series(coefficients: tuple[float, ...], x: float) -> float:
    """c1 x + c2 x^2 + ..."""
    total = 0.0
    for coefficient in reversed(coefficients):
        total = (total + coefficient) * x
    return total


class _LargeGamma:
    """Algorithm GD, in the paper's symbols: the deviate is (s + t/2)^2, with t nearly normal."""

    def __init__(self, shape: float) -> None:
        self.s2 = s2 = shape - 0.5
        self.s = s = math.sqrt(s2)
        self.d = 5.656854 - 12 * s
        self.q0 = _power_series(_Q, 1 / shape)
        # The centre b, spread sigma and height c of the Laplace hat.
        if shape <= 3.686:
            self.hat = 0.463 + s + 0.178 * s2, 1.235, 0.195 / s - 0.079 + 0.16 * s
        elif shape <= 13.022:
            self.hat = 1.654 + 0.0076 * s2, 1.68 / s + 0.275, 0.062 / s + 0.024
        else:
            self.hat = 1.77, 0.75, 0.1515 / s

    def draw(self, reader: Reader) -> float:
        t = reader.normal()
        x = self.s + 0.5 * t
        if t < 0:
            u = reader.uniform()
            if not (self.d * u <= t * t * t or (x > 0 and math.log(1 - u) <= self._q(t))):
                x = self.s + 0.5 * self._from_hat(reader)
        return x * x

    def _q(self, t: float) -> float:
        """The log of the ratio of t's density to the normal one."""
        v = t / (2 * self.s)
        if abs(v) <= 0.25:
            return self.q0 + 0.5 * t * t * _power_series(_A, v)
        return self.q0 - self.s * t + 0.25 * t * t + 2 * self.s2 * math.log(1 + v)

    def _from_hat(self, reader: Reader) -> float:
        b, sigma, c = self.hat
        while True:
            e = reader.exponential()
            u = 2 * reader.uniform() - 1
            t = b + math.copysign(sigma * e, u)
            if t >= -0.71874483771719:
                q = self._q(t)
                if q > 0 and c * abs(u) <= math.expm1(q) * math.exp(e - 0.5 * t * t):
                    return t
