"""R's named vector, and its matrix with named rows and columns."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qmu_r.display import visible


def position_of(name: str, names: Sequence[str]) -> int:
    """Return a name's position. Spaces and quotes may differ, as they do between formulas.

    Examples
    --------
    >>> position_of("I(volts / 2)", ["(Intercept)", "I(volts/2)"])
    1
    """
    if name in names:
        return names.index(name)
    bare = [re.sub(r"""[ `'"]""", "", each) for each in (name, *names)]
    if bare[1:].count(bare[0]) != 1:
        raise KeyError(f"there is no {name!r} among the names {tuple(names)}")
    return bare[1:].index(bare[0])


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
            key = position_of(key, self.names)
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


class NamedMatrix(np.ndarray[Any, np.dtype[np.float64]]):
    """A matrix whose rows and columns also answer to names. Parts of it are plain arrays.

    Examples
    --------
    >>> limits = NamedMatrix([[1, 3], [0.25, 0.5]], ["scale", "shape"], ["lower", "upper"])
    >>> float(limits["shape", "upper"]), limits["scale"].tolist()
    (0.5, [1.0, 3.0])
    >>> limits
          lower upper
    scale     1     3
    shape  0.25   0.5
    """

    rows: tuple[str, ...] = ()
    columns: tuple[str, ...] = ()

    def __new__(cls, values: ArrayLike, rows: Iterable[str], columns: Iterable[str]) -> NamedMatrix:
        matrix = np.array(values, dtype=float, ndmin=2).view(cls)
        matrix.rows, matrix.columns = tuple(rows), tuple(columns)
        return matrix

    def __getitem__(self, key: Any) -> Any:
        keys = [*key] if isinstance(key, tuple) else [key]
        for axis, (name, names) in enumerate(zip(keys, (self.rows, self.columns), strict=False)):
            if isinstance(name, str):
                keys[axis] = position_of(name, names)
        return np.asarray(self)[tuple(keys)]

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return np.asarray(array)[()] if return_scalar else np.asarray(array)

    def __reduce__(self) -> tuple[Any, ...]:
        return NamedMatrix, (np.asarray(self), self.rows, self.columns)

    def __deepcopy__(self, memo: Any) -> NamedMatrix:
        return NamedMatrix(self, self.rows, self.columns)

    def cells(self) -> list[list[str]]:
        """Return the matrix as rows of text, with its column names and its row names."""
        labels = map(visible, self.rows or [""] * len(self))
        body = [
            [x, *(f"{v:.7g}" for v in row)] for x, row in zip(labels, self.tolist(), strict=True)
        ]
        return [["", *map(visible, self.columns)], *body]

    def __repr__(self) -> str:
        if not self.columns:
            return repr(np.asarray(self))
        cells = self.cells()
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        return "\n".join(
            " ".join([label.ljust(widths[0]), *map(str.rjust, row, widths[1:])])
            for label, *row in cells
        )

    def __str__(self) -> str:
        return repr(self) if self.columns else str(np.asarray(self))
