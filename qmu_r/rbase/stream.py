"""R's random stream: the Mersenne Twister of Matsumoto and Nishimura (1998), seeded as R does."""

import secrets
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qmu_r import checks
from qmu_r.checks import Floats

Words = NDArray[np.uint32]

_BLOCK = 624  # The Twister makes this many words at a time.
_AHEAD = 400 * _BLOCK
_LARGEST_INTEGER = 2**31 - 1
# The first element of .Random.seed, with the Twister and normals by inversion.
_KIND_CODES = {"Rejection": 10403, "Rounding": 403}


class RStream:
    """A stream of random numbers that follows R's.

    R's functions share one, which `set_seed` sets. Pass another as ``rng=`` to leave it alone.

    Parameters
    ----------
    seed
        Any R integer, or None for an unpredictable stream.
    sample_kind
        "Rejection", or "Rounding" for the sampler of R before 3.6.

    Examples
    --------
    >>> RStream(1).uniforms(2).round(7)
    array([0.2655087, 0.3721239])
    """

    def __init__(self, seed: int | None = None, sample_kind: str = "Rejection") -> None:
        self.sample_kind = "Rejection"
        self._made_ahead: Callable[[], Words] | None = None
        self.set_seed(seed, sample_kind)

    def set_seed(self, seed: int | None, sample_kind: str | None = None) -> None:
        """Restart at ``seed``. The sampler changes only if ``sample_kind`` is given."""
        if seed is None:
            seed = secrets.randbelow(_LARGEST_INTEGER)
        value = checks.integer("seed", seed, at_least=-_LARGEST_INTEGER, at_most=_LARGEST_INTEGER)
        if sample_kind is not None:
            self.sample_kind = checks.choice("sample_kind", sample_kind, _KIND_CODES)
        # A congruential generator fills the state, after 51 values that are thrown away.
        filled = [value := (69069 * value + 1) % 2**32 for _ in range(51 + _BLOCK)]
        self._load(np.array(filled[51:], dtype=np.uint32), _BLOCK)

    @property
    def random_seed(self) -> NDArray[np.int32]:
        """The state as R's ``.Random.seed``. Assign one from R to resume where it stopped."""
        start = self._block_start()
        head = np.array([_KIND_CODES[self.sample_kind], self._position - start], dtype=np.int32)
        return np.concatenate([head, _untemper(self._buffer[start:][:_BLOCK]).view(np.int32)])

    @random_seed.setter
    def random_seed(self, value: ArrayLike) -> None:
        name = "random_seed"
        state = checks.vector(name, value, missing=True)
        kinds = {float(code): kind for kind, code in _KIND_CODES.items()}
        if state[0] not in kinds:
            allowed = "10403 or 403, for R's default generator and normal kind"
            raise checks.bad(f"the first element of {name}", state[0], allowed)
        if state.size != _BLOCK + 2:
            raise ValueError(f"{name} must have {_BLOCK + 2} integers; got {state.size}")
        position = checks.integer(f"element 2 of {name}", state[1], at_least=1, at_most=_BLOCK)
        # R shows the word 0x80000000 as NA.
        state = np.where(np.isnan(state), -(2.0**31), state)
        whole = (state == np.floor(state)) & (state >= -(2**31)) & (state < 2**31)
        checks.require(name, state, whole, "32-bit integers")
        if not state[2:].any():
            raise checks.bad(name, value, "a state that is not all zeros")
        self.sample_kind = kinds[state[0]]
        self._load(state[2:].astype(np.int32).view(np.uint32), position)

    def _load(self, key: Words, position: int) -> None:
        twister = np.random.MT19937(0)
        state: Any = {"bit_generator": "MT19937", "state": {"key": key, "pos": 0}}
        twister.state = state
        self._generator = np.random.Generator(twister)
        # The buffer holds whole blocks, from the one that R's state would be at.
        self._buffer = self._generate(_BLOCK)
        self._position = position

    def _generate(self, count: int) -> Words:
        return self._generator.integers(0, 2**32, size=count, dtype=np.uint32)

    def _block_start(self) -> int:
        return (self._position - 1) // _BLOCK * _BLOCK

    def peek(self, count: int) -> Words:
        """The next ``count`` 32-bit words, not yet consumed. Do not write to them.

        A sampler that rejects looks ahead with this, and then skips what it used.
        """
        while (shortfall := self._position + count - self._buffer.size) > 0:
            start = self._block_start()
            needed = -(-shortfall // _BLOCK) * _BLOCK
            fresh = self._made_ahead() if self._made_ahead else self._generate(needed)
            self._buffer = np.concatenate([self._buffer[start:], fresh])
            self._position -= start
        return self._buffer[self._position : self._position + count]

    @contextmanager
    def reading_ahead(self) -> Iterator[None]:
        """Make words on a second thread meanwhile. They are the same words, only sooner."""
        with ThreadPoolExecutor(1) as thread:
            coming = deque(thread.submit(self._generate, _AHEAD) for _ in range(3))

            def take() -> Words:
                coming.append(thread.submit(self._generate, _AHEAD))
                return coming.popleft().result()

            self._made_ahead = take
            try:
                yield
            finally:
                self._made_ahead = None
                self._buffer = np.concatenate([self._buffer, *(part.result() for part in coming)])

    def skip(self, count: int) -> None:
        """Consume ``count`` words."""
        self.peek(count)
        self._position += count

    def uniforms(self, count: int) -> Floats:
        """Consume ``count`` words, as R's uniforms on (0, 1)."""
        words = self.peek(count)
        self._position += count
        return to_uniform(words)


def to_uniform(words: Words) -> Floats:
    """The uniforms that R makes of ``words``. It never returns 0."""
    return np.maximum(words * 2.0**-32, 0.5 / (2**32 - 1))


def _untemper(words: NDArray[Any]) -> Words:
    """The state that gave a block of words: the Twister's tempering, undone step by step."""
    words = words ^ (words >> 18)
    words = words ^ ((words << 15) & 0xEFC60000)
    state = words
    for _ in range(4):
        state = words ^ ((state << 7) & 0x9D2C5680)
    return state ^ (state >> 11) ^ (state >> 22)


_shared = RStream()


def resolve(rng: RStream | None) -> RStream:
    """The stream that an ``rng=`` argument stands for."""
    if rng is None:
        return _shared
    if not isinstance(rng, RStream):
        raise checks.bad("rng", rng, "an RStream or None")
    return rng


def set_seed(seed: int | None, *, sample_kind: str | None = None) -> None:
    """Seed the shared stream, as R's ``set.seed`` does.

    Parameters
    ----------
    seed
        Any R integer, or None for an unpredictable stream.
    sample_kind
        "Rounding" gives the sampler of R before 3.6, and "Rejection" today's. As in R, the
        choice holds until it is changed, through later seeds too.
    """
    _shared.set_seed(seed, sample_kind)


def get_random_seed() -> NDArray[np.int32]:
    """The shared stream's state, as R's ``.Random.seed``."""
    return _shared.random_seed


def set_random_seed(random_seed: ArrayLike) -> None:
    """Resume the shared stream from a ``.Random.seed`` saved by R or by `get_random_seed`."""
    _shared.random_seed = random_seed
