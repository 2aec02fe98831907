"""A single random draw, which is both a vector and a number, as it is in R."""

from __future__ import annotations

import operator
from typing import Any

import numpy as np
from numpy.typing import NDArray


class OneDraw(np.ndarray[Any, np.dtype[Any]]):
    """An array of one number that can also stand where Python wants a plain number.

    numpy refuses ``gaps[i] = x`` and ``float(x)`` for an ordinary array of one element.

    Examples
    --------
    >>> draw = as_drawn(np.array([2.5]))
    >>> float(2 * draw), f"{draw:.2f}", float(draw[0])
    (5.0, '2.50', 2.5)
    """

    def __float__(self) -> float:
        return float(self.item())

    def __int__(self) -> int:
        return int(self.item())

    def __index__(self) -> int:
        return operator.index(self.flat[0] if self.size == 1 else np.asarray(self))

    def __round__(self, digits: int | None = None) -> Any:
        return round(self.item(), digits)

    def __format__(self, spec: str) -> str:
        return format(self.item(), spec) if spec else str(self)

    def __repr__(self) -> str:
        return repr(np.asarray(self))

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        """Arithmetic on one draw gives one draw. Any other result is a plain array or number."""
        plain = np.asarray(array)
        return plain[()] if return_scalar or not plain.ndim else as_drawn(plain)


def as_drawn(values: NDArray[Any]) -> NDArray[Any]:
    """Return ``values`` as a `OneDraw` if they are a single number, and otherwise unchanged."""
    return values.view(OneDraw) if values.shape == (1,) and values.dtype.kind in "biuf" else values
