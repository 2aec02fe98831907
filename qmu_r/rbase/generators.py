"""R's two generators of 32-bit words, each seeded and saved as R does it.

Sources: Matsumoto and Nishimura (1998), ACM Trans. Model. Comput. Simul. 8, 3-30; L'Ecuyer
(1999), Oper. Res. 47, 159-164; L'Ecuyer, Simard, Chen and Kelton (2002), Oper. Res. 50, 1073-1075.
"""

from collections.abc import Iterator
from functools import cache
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qmu_r import checks
from qmu_r.checks import Floats

Words = NDArray[np.uint32]

BLOCK = 624  # The Twister makes this many words at a time.


def _scrambled(seed: int) -> Iterator[int]:
    """Yield the congruential sequence that fills a state. R throws its first 50 values away."""
    for _ in range(50):
        seed = (69069 * seed + 1) % 2**32
    while True:
        yield (seed := (69069 * seed + 1) % 2**32)


class Twister:
    """The Mersenne Twister. Its state is a position in a block, and the block's 624 words."""

    name = "Mersenne-Twister"
    code = 403  # This is its code in .Random.seed, when normals are drawn by inversion.
    state_size = 1 + BLOCK

    def __init__(self, state: Words) -> None:
        position = int(state[0])
        self.start = checks.integer("element 2 of random_seed", position, at_least=1, at_most=BLOCK)
        if not state[1:].any():
            raise checks.bad("random_seed", state, "a state that is not all zeros")
        twister = np.random.MT19937(0)
        loaded: Any = {"bit_generator": "MT19937", "state": {"key": state[1:], "pos": 0}}
        twister.state = loaded
        self._generator = np.random.Generator(twister)

    @classmethod
    def seeded(cls, seed: int) -> "Twister":
        return cls(np.array([BLOCK, *islice(_scrambled(seed), 1, 1 + BLOCK)], dtype=np.uint32))

    def generate(self, count: int) -> Words:
        return self._generator.integers(0, 2**32, size=count, dtype=np.uint32)

    def state(self, block: Words, position: int, earlier: int) -> Words:
        """The state at ``position`` in a ``block`` that followed ``earlier`` words."""
        # These steps undo the Twister's tempering.
        words: NDArray[Any] = block ^ (block >> 18)
        words = key = words ^ ((words << 15) & 0xEFC60000)
        for _ in range(4):
            key = words ^ ((key << 7) & 0x9D2C5680)
        return np.insert(key ^ (key >> 11) ^ (key >> 22), 0, position)

    @staticmethod
    def to_uniform(words: Words) -> Floats:
        """The uniforms that R makes of ``words``. It never returns 0."""
        uniforms = np.multiply(words, 2.0**-32, dtype=float)
        return np.maximum(uniforms, 0.5 / (2**32 - 1), out=uniforms)

    @staticmethod
    def leading_bits(words: Words) -> Words:
        """The first 16 bits of each word's uniform."""
        return words >> np.uint32(16)


# The two recurrences of MRG32k3a: a modulus, and the multipliers from the oldest value on.
_MODULI = (2**32 - 209, 2**32 - 22853)
_MULTIPLIERS = ((-810728, 1403580, 0), (-1370589, 0, 527612))
_RUN = 8 * BLOCK  # This many words are made from one state at a time.


@cache
def _leap(part: int, doublings: int) -> NDArray[Any]:
    """The matrix, of Python integers, that moves one recurrence on by 2^doublings steps."""
    if doublings == 0:
        return np.array([(0, 1, 0), (0, 0, 1), _MULTIPLIERS[part]], dtype=object)
    half = _leap(part, doublings - 1)
    return half @ half % _MODULI[part]


@cache
def _weights(part: int) -> NDArray[np.uint64]:
    """Return a matrix whose column k, applied to a state's three values, gives the k-th next."""
    (oldest, older, last), modulus = _MULTIPLIERS[part], _MODULI[part]
    rows = np.eye(3, dtype=int).tolist()
    for row in rows:
        for _ in range(_RUN):
            row.append((oldest * row[-3] + older * row[-2] + last * row[-1]) % modulus)
    return np.array(rows, dtype=np.uint64)[:, 3:]


def _remainder(values: NDArray[np.uint64], modulus: int) -> NDArray[np.uint64]:
    # numpy divides by a constant several times as fast as it takes a remainder.
    return values - values // np.uint64(modulus) * np.uint64(modulus)


class LEcuyer:
    """L'Ecuyer's MRG32k3a. Its state is the last three values of each of two recurrences."""

    name = "L'Ecuyer-CMRG"
    code = 407
    state_size = 6
    start = 0

    def __init__(self, state: Words) -> None:
        self._origin = state.reshape(2, 3)
        for values, modulus in zip(self._origin, _MODULI, strict=True):
            if not 0 < values.max() < modulus:
                allowed = f"two sets of three words, each below {modulus} and not all zeros"
                raise checks.bad("random_seed", state, allowed)
        self._latest = list(self._origin.astype(np.uint64))

    @classmethod
    def seeded(cls, seed: int) -> "LEcuyer":
        usable = (value for value in _scrambled(seed) if value < min(_MODULI))
        return cls(np.fromiter(usable, np.uint32, cls.state_size))

    def generate(self, count: int) -> Words:
        """Return the next ``count`` words, which must be a whole number of blocks."""
        words = np.empty(count, dtype=np.uint32)
        for start in range(0, count, _RUN):
            first, second = (self._run(part, min(_RUN, count - start)) for part in (0, 1))
            difference = first - second
            words[start : start + _RUN] = difference + np.where(difference > 0, 0, _MODULI[0])
        return words

    def _run(self, part: int, count: int) -> NDArray[np.int64]:
        terms = _remainder(_weights(part)[:, :count] * self._latest[part][:, None], _MODULI[part])
        values = _remainder(terms.sum(axis=0), _MODULI[part])
        self._latest[part] = values[-3:]
        return values.view(np.int64)

    def state(self, block: Words, position: int, earlier: int) -> Words:
        """The state at ``position`` in a ``block`` that followed ``earlier`` words."""
        return self.state_after(earlier + position)

    def state_after(self, steps: int) -> Words:
        """Return the state ``steps`` words after the start, by leaps that double in length."""
        parts = list(self._origin.astype(object))
        for doublings in range(steps.bit_length()):
            if steps >> doublings & 1:
                parts = [_leap(part, doublings) @ parts[part] % _MODULI[part] for part in (0, 1)]
        return np.concatenate(parts).astype(np.uint32)

    @staticmethod
    def to_uniform(words: Words) -> Floats:
        """The uniforms that R makes of ``words``."""
        return np.multiply(words, 1 / (_MODULI[0] + 1), dtype=float)

    @staticmethod
    def leading_bits(words: Words) -> Words:
        """The first 16 bits of each word's uniform."""
        return (LEcuyer.to_uniform(words) * 2**16).astype(np.uint32)


Generator = Twister | LEcuyer
KINDS: dict[str, type[Generator]] = {Twister.name: Twister, LEcuyer.name: LEcuyer}
