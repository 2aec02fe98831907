"""R's random stream: a generator's words, read in order, and the one stream that R shares."""

from __future__ import annotations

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
from qmu_r.rbase.generators import BLOCK, KINDS, Generator, LEcuyer, Twister, Words
from qmu_r.rbase.spelling import explains_r_spellings

_AHEAD = 400 * BLOCK
_LARGEST_INTEGER = 2**31 - 1
# What each sampler adds to the generator's code, in the first element of .Random.seed.
_SAMPLER_CODES = {"Rejection": 10000, "Rounding": 0}
# Few samplers take more uniforms for a draw. `RStream.repeat` lists more if one does.
_UNIFORMS_PER_DRAW = 8


class RStream:
    """A stream of random numbers that follows R's.

    R's functions share one, which `set_seed` sets. Pass another as ``rng=`` to leave it alone.

    Parameters
    ----------
    seed
        Any R integer, or None for an unpredictable stream.
    sample_kind
        "Rejection", or "Rounding" for the sampler of R before 3.6.
    kind
        "Mersenne-Twister", or "L'Ecuyer-CMRG" for the generator of R's parallel package.

    Examples
    --------
    >>> RStream(1).uniforms(2).round(7)
    array([0.2655087, 0.3721239])
    """

    def __init__(
        self,
        seed: int | None = None,
        sample_kind: str = "Rejection",
        kind: str = "Mersenne-Twister",
    ) -> None:
        self.sample_kind = "Rejection"
        self._made_ahead: Callable[[], Words] | None = None
        self.set_seed(seed, sample_kind, kind or Twister.name)

    def set_seed(
        self, seed: int | None, sample_kind: str | None = None, kind: str | None = None
    ) -> None:
        """Restart at ``seed``. The sampler and the generator change only if they are given.

        Parameters
        ----------
        seed, sample_kind, kind
            As for `set_seed`.
        """
        if seed is None:
            seed = secrets.randbelow(_LARGEST_INTEGER)
        value = checks.integer("seed", seed, at_least=-_LARGEST_INTEGER, at_most=_LARGEST_INTEGER)
        kind = self.kind if kind is None else _kind("kind", kind, list(KINDS))
        if sample_kind is not None:
            self.sample_kind = _kind("sample_kind", sample_kind, list(_SAMPLER_CODES))
        self._load(KINDS[kind].seeded(value))

    @property
    def kind(self) -> str:
        """R's name for the generator."""
        return self._generator.name

    @property
    def random_seed(self) -> NDArray[np.int32]:
        """The state as R's ``.Random.seed``. Assign one from R to resume where it stopped."""
        start = self._block_start()
        block = self._buffer[start:][:BLOCK]
        state = self._generator.state(block, self._position - start, self._dropped + start)
        return _saved(self._generator, self.sample_kind, state)

    @random_seed.setter
    def random_seed(self, value: ArrayLike) -> None:
        generator, self.sample_kind = _restored("random_seed", value)
        self._load(generator)

    def _load(self, generator: Generator) -> None:
        self._generator = generator
        # The buffer holds whole blocks, from the one that R's state would be at.
        self._buffer = generator.generate(BLOCK)
        self._position = generator.start
        self._dropped = 0  # Words that came before the buffer.
        # Some uniforms, ready for small draws, and the number of words that came before them.
        self._ready: Floats = np.empty(0)
        self._ready_from = 0
        # This holds the same uniforms, once `repeat` has needed them as a list.
        self._listed: list[float] | None = None

    def _block_start(self) -> int:
        return max(self._position - 1, 0) // BLOCK * BLOCK

    def peek(self, count: int) -> Words:
        """The next ``count`` 32-bit words, not yet consumed. Do not write to them.

        A sampler that rejects looks ahead with this, and then skips what it used.

        Parameters
        ----------
        count
            How many.

        Returns
        -------
        ndarray
            The words, as unsigned integers.
        """
        while (shortfall := self._position + count - self._buffer.size) > 0:
            start = self._block_start()
            needed = -(-shortfall // BLOCK) * BLOCK
            fresh = self._made_ahead() if self._made_ahead else self._generator.generate(needed)
            self._buffer = np.concatenate([self._buffer[start:], fresh])
            self._position -= start
            self._dropped += start
        return self._buffer[self._position : self._position + count]

    def peek_uniforms(self, count: int) -> Floats:
        """The next ``count`` uniforms, not yet consumed.

        Parameters
        ----------
        count
            How many.

        Returns
        -------
        ndarray
            Numbers between 0 and 1.
        """
        return self._generator.to_uniform(self.peek(count))

    def peek_leading_bits(self, count: int) -> Words:
        """The first 16 bits of each of the next ``count`` uniforms, not yet consumed.

        Parameters
        ----------
        count
            How many.

        Returns
        -------
        ndarray
            Whole numbers below 65,536.
        """
        return self._generator.leading_bits(self.peek(count))

    @contextmanager
    def reading_ahead(self) -> Iterator[None]:
        """Make words on a second thread meanwhile. They are the same words, only sooner."""
        generate = self._generator.generate
        with ThreadPoolExecutor(1) as thread:
            coming = deque(thread.submit(generate, _AHEAD) for _ in range(3))

            def take() -> Words:
                coming.append(thread.submit(generate, _AHEAD))
                return coming.popleft().result()

            self._made_ahead = take
            try:
                yield
            finally:
                self._made_ahead = None
                self._buffer = np.concatenate([self._buffer, *(part.result() for part in coming)])

    def skip(self, count: int) -> None:
        """Consume ``count`` words.

        Parameters
        ----------
        count
            How many.
        """
        self.peek(count)
        self._position += count

    def uniforms(self, count: int) -> Floats:
        """Consume ``count`` words, as R's uniforms on (0, 1).

        Parameters
        ----------
        count
            How many.

        Returns
        -------
        ndarray
            What ``runif(count)`` would give.
        """
        if count < BLOCK:
            first = self._make_ready(count)
            uniforms = self._ready[first : first + count].copy()
        else:
            uniforms = self.peek_uniforms(count)
        self._position += count
        return uniforms

    def _make_ready(self, count: int) -> int:
        """Have at least the next ``count`` uniforms ready, and return where they start."""
        first = self._dropped + self._position - self._ready_from
        if first + count > self._ready.size:
            self._ready, self._listed = self.peek_uniforms(4 * count + 4 * BLOCK), None
            self._ready_from, first = self._dropped + self._position, 0
        return first

    def fill(self, sampler: Callable[..., int], count: int, *arguments: Any) -> None:
        """Consume the uniforms that a compiled sampler takes for a few draws.

        Parameters
        ----------
        sampler
            ``sampler(uniforms, first, *arguments)`` starts at the position ``first``, and returns
            the position after its last uniform. If that is beyond the end, it is run again.
        count
            How many draws it makes.
        *arguments
            Its other arguments.
        """
        wanted = _UNIFORMS_PER_DRAW * count + 1
        while True:
            first = self._make_ready(wanted)
            if (end := sampler(self._ready, first, *arguments)) <= self._ready.size:
                self._position += end - first
                return
            wanted = self._ready.size + 1

    def repeat(self, draw: Callable[[Any, Any], float], settings: list[Any]) -> list[float]:
        """``draw(uniforms, setting)`` for each setting, consuming what it takes of the iterator.

        The uniforms stay listed between calls, which is what makes a few draws cheap.

        Parameters
        ----------
        draw
            Makes one variate from an iterator of uniforms and a setting.
        settings
            The parameters of each draw.

        Returns
        -------
        list
            A variate for each setting.
        """
        wanted = _UNIFORMS_PER_DRAW * len(settings)
        while True:
            first = self._make_ready(wanted)
            if self._listed is None:
                self._listed = self._ready.tolist()
            uniforms: Any = iter(self._listed)
            uniforms.__setstate__(first)
            try:
                drawn = [draw(uniforms, setting) for setting in settings]
            except StopIteration:
                wanted = len(self._listed) + 1
            else:
                self._position += len(self._listed) - first - uniforms.__length_hint__()
                return drawn


def _kind(name: str, value: str, options: list[str]) -> str:
    """Return the one of ``options`` that ``value`` names. In R, "default" names the first."""
    return options[0] if value == "default" else checks.abbreviation(name, value, options)


def _saved(generator: Generator, sample_kind: str, state: Words) -> NDArray[np.int32]:
    return np.insert(state.view(np.int32), 0, generator.code + _SAMPLER_CODES[sample_kind])


def _restored(name: str, value: ArrayLike) -> tuple[Generator, str]:
    """Return the generator and the sampler that a ``.Random.seed`` describes."""
    saved = checks.vector(name, value, missing=True)
    kinds = {
        kind.code + code: (kind, sampler)
        for kind in KINDS.values()
        for sampler, code in _SAMPLER_CODES.items()
    }
    if saved[0] not in kinds:
        allowed = f"one of {list(kinds)}: R's default generator or L'Ecuyer's, and default normals"
        raise checks.bad(f"the first element of {name}", saved[0], allowed)
    kind, sampler = kinds[saved[0]]
    if saved.size != kind.state_size + 1:
        raise ValueError(f"{name} must have {kind.state_size + 1} integers; got {saved.size}")
    # R shows the word 0x80000000 as NA.
    saved = np.where(np.isnan(saved), -(2.0**31), saved)
    whole = (saved == np.floor(saved)) & (saved >= -(2**31)) & (saved < 2**31)
    checks.require(name, saved, whole, "32-bit integers")
    return kind(saved[1:].astype(np.int32).view(np.uint32)), sampler


_shared = RStream()


def resolve(rng: RStream | None) -> RStream:
    """The stream that an ``rng=`` argument stands for."""
    if rng is None:
        return _shared
    if not isinstance(rng, RStream):
        raise checks.bad("rng", rng, "an RStream or None")
    return rng


@explains_r_spellings
def set_seed(
    seed: int | None,
    kind: str | None = None,
    normal_kind: str | None = None,
    *,
    sample_kind: str | None = None,
) -> None:
    """Seed the shared stream, as R's ``set.seed`` does.

    As in R, a choice of generator or sampler holds until it is changed, through later seeds too.

    Parameters
    ----------
    seed
        Any R integer, or None for an unpredictable stream.
    kind
        "Mersenne-Twister", R's default, or "L'Ecuyer-CMRG", which `nextRNGStream` can split.
    normal_kind
        Only R's default, "Inversion", is ported.
    sample_kind
        "Rounding" gives the sampler of R before 3.6, and "Rejection" today's.
    """
    if normal_kind is not None:
        _kind("normal_kind", normal_kind, ["Inversion"])
    _shared.set_seed(seed, sample_kind, kind)


def get_random_seed() -> NDArray[np.int32]:
    """The shared stream's state, as R's ``.Random.seed``.

    Returns
    -------
    ndarray
        Integers that `set_random_seed`, or R, can resume from.
    """
    return _shared.random_seed


def set_random_seed(random_seed: ArrayLike) -> None:
    """Resume the shared stream from a ``.Random.seed`` saved by R or by `get_random_seed`.

    Parameters
    ----------
    random_seed
        The vector of integers.
    """
    _shared.random_seed = random_seed


def nextRNGStream(seed: ArrayLike) -> NDArray[np.int32]:
    """The start of the next independent stream, as ``nextRNGStream`` of R's parallel package.

    Parameters
    ----------
    seed
        A state of the generator "L'Ecuyer-CMRG", as `get_random_seed` or this function gives it.

    Returns
    -------
    ndarray
        The state 2^127 draws later. A worker passes it to `set_random_seed`.

    Examples
    --------
    >>> nextRNGStream(RStream(1, kind="L'Ecuyer-CMRG").random_seed)[:3].tolist()
    [10407, 4246464, -231956060]
    """
    generator, sampler = _restored("seed", seed)
    if not isinstance(generator, LEcuyer):
        raise checks.bad("seed", seed, """a state that follows set_seed(..., "L'Ecuyer-CMRG")""")
    return _saved(generator, sampler, generator.state_after(2**127))
