"""Checks on the ordered samples that the tail-index functions take."""

from typing import Any

import numpy as np

from qmu_r import checks
from qmu_r.checks import Floats


def ascending(name: str, value: Any, *, min_size: int = 2) -> Floats:
    """Check that a value is a finite vector in ascending order, and return it."""
    values = checks.vector(name, value, min_size=min_size)
    in_order = np.append(True, values[1:] >= values[:-1])
    checks.require(name, values, in_order, "sorted in ascending order")
    return values


def require_logs(name: str, values: Floats, count: int) -> None:
    """Raise unless the ``count`` largest of ascending ``values`` have logarithms."""
    if values[-count] <= 0:
        where = "" if count == values.size else f" in its {count} largest values"
        allowed = f"positive{where}, as logarithms are taken (shift the sample first)"
        checks.require(name, values, np.arange(values.size) != values.size - count, allowed)
