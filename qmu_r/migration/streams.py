"""Compares where two random streams stand."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from qmu_r import checks
from qmu_r.migration.values import Value, Vector
from qmu_r.rbase.stream import RStream

NAME = ".Random.seed"

_LARGEST_SEED = 2**31 - 1  # R's largest integer.
_FARTHEST = 2_000_000  # How many uniforms ahead one stream is looked for in the other.
_RUN_LENGTH = 4  # This many values in a row do not recur by chance.


def checked_seed(name: str, value: object) -> int:
    return checks.integer(name, value, at_least=-_LARGEST_SEED, at_most=_LARGEST_SEED)


def difference(python: Value, r: Value) -> str | None:
    """Describe how two values of ``.Random.seed`` differ, if they do. None is an unused stream."""
    if not (isinstance(python, Vector) and isinstance(r, Vector)):
        used, unused = ("R", "Python") if python is None else ("Python", "R")
        return f"{used} seeded or drew from the shared stream, and {unused} did not"
    in_python, in_r = RStream(), RStream()
    try:
        in_python.random_seed, in_r.random_seed = python.cells, r.cells
    except ValueError as error:
        return f"a generator that is not ported was used: {error}"
    if np.array_equal(in_python.random_seed, in_r.random_seed):
        return None
    if (in_python.kind, in_python.sample_kind) != (in_r.kind, in_r.sample_kind):
        return (
            f"R uses {in_r.kind} and {in_r.sample_kind}, and Python {in_python.kind} and "
            f"{in_python.sample_kind}"
        )
    for behind, ahead, word in (
        (in_r, in_python, "more"),
        (in_python, in_r, "fewer"),
    ):
        runs = sliding_window_view(behind.peek(_FARTHEST), _RUN_LENGTH)
        if (found := np.flatnonzero((runs == ahead.peek(_RUN_LENGTH)).all(axis=1))).size:
            noun = "uniform" if found[0] == 1 else "uniforms"
            return f"Python has drawn {found[0]:,} {word} {noun} than R"
    return f"the seeds differ, or the streams are over {_FARTHEST:,} uniforms apart"
