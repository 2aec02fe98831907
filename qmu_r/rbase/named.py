"""R's named vector."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike


class NamedVector(np.ndarray[Any, np.dtype[np.float64]]):
    """An array that also answers to names. Slices and arithmetic give plain arrays.

    Examples
    --------
    >>> estimate = NamedVector([2.0, 0.5], ["scale", "shape"])
    >>> float(estimate["shape"]), float(estimate[1])
    (0.5, 0.5)
    >>> estimate
    scale shape
        2   0.5
    """

    names: tuple[str, ...] = ()

    def __new__(cls, values: ArrayLike, names: Iterable[str]) -> NamedVector:
        vector = np.array(values, dtype=float).view(cls)
        vector.names = tuple(names)
        return vector

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, str):
            if key not in self.names:
                raise KeyError(f"the vector has no {key!r}; it has the names {self.names}")
            key = self.names.index(key)
        return np.asarray(self)[key]

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return np.asarray(array)[()] if return_scalar else np.asarray(array)

    def __reduce__(self) -> tuple[Any, ...]:
        return NamedVector, (np.asarray(self), self.names)

    def __deepcopy__(self, memo: Any) -> NamedVector:
        return NamedVector(self, self.names)

    def __repr__(self) -> str:
        if not self.names:
            return repr(np.asarray(self))
        cells = [f"{value:.7g}" for value in self.tolist()]
        widths = [max(map(len, pair)) for pair in zip(self.names, cells, strict=True)]
        return "\n".join(" ".join(map(str.rjust, row, widths)) for row in (self.names, cells))

    def __str__(self) -> str:
        return repr(self) if self.names else str(np.asarray(self))
