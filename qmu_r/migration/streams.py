"""Compares where two random streams stand."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from qmu_r import checks
from qmu_r.migration.values import Value, Vector
from qmu_r.rbase.stream import RStream

NAME = ".Random.seed"

_LARGEST_SEED = 2**31 - 1  # R's largest integer.
_FARTHEST = 2_000_000  # How many uniforms ahead one stream is looked for in the other.
_TELLING = 4  # So many words in a row do not recur by chance.


def checked_seed(name: str, value: object) -> int:
    return checks.integer(name, value, at_least=-_LARGEST_SEED, at_most=_LARGEST_SEED)


def difference(python: Value, r: Value) -> str | None:
    """How two values of ``.Random.seed`` differ, if they do. None is a stream never used."""
    if not (isinstance(python, Vector) and isinstance(r, Vector)):
        used, unused = ("R", "Python") if python is None else ("Python", "R")
        return f"{used} seeded or drew from the shared stream, and {unused} did not"
    ours, theirs = RStream(), RStream()
    try:
        ours.random_seed, theirs.random_seed = python.cells, r.cells
    except ValueError as error:
        return f"a generator that is not ported was used: {error}"
    if np.array_equal(ours.random_seed, theirs.random_seed):
        return None
    if (ours.kind, ours.sample_kind) != (theirs.kind, theirs.sample_kind):
        return (
            f"R uses {theirs.kind} and {theirs.sample_kind}, and Python {ours.kind} and "
            f"{ours.sample_kind}"
        )
    for behind, ahead, word in ((theirs, ours, "more"), (ours, theirs, "fewer")):
        runs = sliding_window_view(behind.peek(_FARTHEST), _TELLING)
        if (found := np.flatnonzero((runs == ahead.peek(_TELLING)).all(axis=1))).size:
            return f"Python has drawn {found[0]:,} {word} uniform{'s' * int(found[0] != 1)} than R"
    return f"the seeds differ, or the streams are over {_FARTHEST:,} uniforms apart"
