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
# A relative tolerance, since linear algebra on fewer threads may round differently.
_SAME_VALUE = 1e-9


def on_cores(
    statistic: Callable[[Any], Floats],
    samples: Iterable[Any],
    count: int,
    cores: int,
    check: tuple[Any, Floats],
) -> list[Floats] | None:
    """Return the statistic of each of ``count`` samples, which this process draws in order.

    The result is None if the work must be done on one core. That is so if the statistic draws
    random numbers or changes its own state, since its values then depend on the order of its calls.
    It is also so if a worker fails, or does not reproduce ``check``, a sample with its known
    statistic. That can happen when a formula's string names variables that Python does not send to
    the worker.
    """
    from joblib import Parallel, delayed

    size = min(-(-count // (cores * _BATCHES_FOR_A_CORE)), _LARGEST_BATCH)
    remaining = iter(samples)
    batches = iter(lambda: [*islice(remaining, size)], [])
    known_sample, known_value = check
    tasks = (delayed(_batch)(statistic, batch) for batch in chain([[known_sample]], batches))
    try:
        (checked, _, _), *results = Parallel(cores, max_nbytes=None)(tasks)
    except Exception:  # An error of the statistic's own is raised again on one core.
        return None
    if not np.allclose(checked[0], known_value, rtol=_SAME_VALUE, atol=0, equal_nan=True):
        return None
    if any(has_state for _, _, has_state in results):
        return None
    for message in dict.fromkeys(text for _, messages, _ in results for text in messages):
        warn(message)
    return [row for rows, _, _ in results for row in rows]


def _batch(
    statistic: Callable[[Any], Floats], samples: list[Any]
) -> tuple[list[Floats], list[str], bool]:
    """Return a batch's statistics, their warnings, and whether computing them changed any state."""
    before = _state(statistic)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("default")
        rows = [*map(statistic, samples)]
    return rows, [str(each.message) for each in caught], _state(statistic) != before


def _state(statistic: Callable[[Any], Floats]) -> bytes:
    """Pickle the shared stream and all that the statistic refers to, such as its own generator."""
    import cloudpickle

    return cloudpickle.dumps((statistic, get_random_seed().tolist()))
