"""Computes a bootstrap's statistics on several cores, with the numbers of a single one."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable
from itertools import chain, islice
from typing import Any

import numpy as np

from qmu_r.checks import Floats
from qmu_r.errors import warn
from qmu_r.rbase.stream import get_random_seed

# More batches than cores even out their work, and keep few resamples in memory at once.
_BATCHES_FOR_A_CORE = 8
_LARGEST_BATCH = 50
_SAME_VALUE = 1e-9  # Relatively. Linear algebra on fewer threads may round otherwise.


def on_cores(
    statistic: Callable[[Any], Floats],
    samples: Iterable[Any],
    count: int,
    cores: int,
    check: tuple[Any, Floats],
) -> list[Floats] | None:
    """The statistic of each of ``count`` samples, which are drawn here, in order.

    The result is None if the statistic draws random numbers or changes what it holds. Its values
    then depend on the order of its calls, and only a single core gives them. So it is if a worker
    fails, or does not give the value in ``check`` for the sample there. A formula's string can name
    variables that Python does not send along.
    """
    from joblib import Parallel, delayed

    size = min(-(-count // (cores * _BATCHES_FOR_A_CORE)), _LARGEST_BATCH)
    remaining = iter(samples)
    batches = iter(lambda: [*islice(remaining, size)], [])
    tasks = (delayed(_batch)(statistic, batch) for batch in chain([[check[0]]], batches))
    try:
        (checked, _, _), *results = Parallel(cores, max_nbytes=None)(tasks)
    except Exception:  # An error of the statistic's own is raised again on one core.
        return None
    if not np.allclose(checked[0], check[1], rtol=_SAME_VALUE, atol=0, equal_nan=True):
        return None
    if any(has_state for _, _, has_state in results):
        return None
    for message in dict.fromkeys(text for _, messages, _ in results for text in messages):
        warn(message)
    return [row for rows, _, _ in results for row in rows]


def _batch(
    statistic: Callable[[Any], Floats], samples: list[Any]
) -> tuple[list[Floats], list[str], bool]:
    """In a worker: the statistics, their warnings, and whether computing them changed any state."""
    before = _state(statistic)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("default")
        rows = [*map(statistic, samples)]
    return rows, [str(each.message) for each in caught], _state(statistic) != before


def _state(statistic: Callable[[Any], Floats]) -> bytes:
    """The shared stream, and all that the statistic refers to, such as a generator of its own."""
    import cloudpickle

    return cloudpickle.dumps((statistic, get_random_seed().tolist()))
