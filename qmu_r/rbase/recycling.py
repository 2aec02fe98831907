"""R's rule for vectors of unequal length."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from qmu_r import checks
from qmu_r.checks import Floats
from qmu_r.errors import warn


def recycle(**given: Any) -> list[Floats]:
    """Repeat the shorter arrays, down columns, to the shape of the longest.

    Single values are left for numpy to broadcast. Like R's arithmetic, this warns if an array
    does not fit a whole number of times.
    """
    arrays = {name: np.asarray(values) for name, values in given.items()}
    size = math.prod(_longest(arrays.values()))
    for name, values in arrays.items():
        if size and size % values.size:
            warn(
                f"{name} has {values.size} values, which were recycled to {size}, not a multiple; "
                f"give 1 value or {size}"
            )
            break
    return recycle_quietly(*arrays.values())


def recycle_quietly(*arrays: Floats) -> list[Floats]:
    """`recycle` without its warning, as in R's d, p and q functions."""
    shape = _longest(arrays)
    return [
        values
        if values.shape in ((), shape)
        else np.resize(values.ravel(order="F"), math.prod(shape)).reshape(shape, order="F")
        for values in arrays
    ]


def _longest(arrays: Iterable[Floats]) -> tuple[int, ...]:
    return max(arrays, key=lambda values: (values.size == 0, values.size, values.ndim > 0)).shape


def cells(name: str, value: Any) -> Floats:
    """Return the numbers of an array as R sees them: as one vector, down the columns."""
    return checks.array(name, value).ravel(order="F")


def probabilities(name: str, value: Any, *, closed: bool = False) -> list[float]:
    """Return one or more probabilities as a list. They may be 0 or 1 only if ``closed``."""
    several = checks.vector(name, cells(name, value)).tolist() if np.size(value) != 1 else [value]
    return [checks.probability(name, each, closed=closed) for each in several]


def float_if_scalar(values: Any) -> Any:
    """A float for a result without dimensions, and otherwise the array itself."""
    return values if np.ndim(values) else float(values)
