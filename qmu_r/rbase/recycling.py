"""R's rule for vectors of unequal length."""

from typing import Any

import numpy as np

from qmu_r.checks import Floats
from qmu_r.errors import warn


def recycle(**arrays: Floats) -> list[Floats]:
    """Repeat the shorter arrays, down columns, to the shape of the longest.

    Single values are left for numpy to broadcast. Like R's arithmetic, this warns if an array
    does not fit a whole number of times.
    """
    shape = max(arrays.values(), key=lambda values: (values.size == 0, values.size)).shape
    size = int(np.prod(shape))
    for name, values in arrays.items():
        if size and size % values.size:
            warn(
                f"{name} has {values.size} values, which were recycled to {size}, not a multiple; "
                f"give 1 value or {size}"
            )
            break
    return [
        values
        if values.shape in ((), shape)
        else np.resize(values.ravel(order="F"), size).reshape(shape, order="F")
        for values in arrays.values()
    ]


def float_if_scalar(values: Any) -> Any:
    """A float for a result without dimensions, and otherwise the array itself."""
    return values if np.ndim(values) else float(values)
