"""In a trial, gives a Python script other seeds than it sets, as r/start.R does for R."""

from typing import Any

from qmu_r.rbase.stream import RStream

_LARGEST_SEED = 2**31 - 1


def shift_all(shift: int) -> None:
    """Add ``shift`` to each seed from now on, for the shared stream and for any other."""
    set_seed = RStream.set_seed

    def shifted(stream: RStream, seed: Any, *more: Any, **named: Any) -> None:
        seed = None if seed is None else (int(seed) + shift) % _LARGEST_SEED
        set_seed(stream, seed, *more, **named)

    RStream.set_seed = shifted  # type: ignore[method-assign, assignment]
