"""R's ``var``, ``sd``, ``ecdf``, and its ``summary`` of values."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qmu_r import checks
from qmu_r.checks import Floats
from qmu_r.rbase.named import NamedMatrix, NamedVector
from qmu_r.rbase.quantile import quantile
from qmu_r.rbase.recycling import cells, float_if_scalar
from qmu_r.rbase.spelling import explains_r_spellings
from qmu_r.rbase.sums import r_cov, r_mean, r_var


@explains_r_spellings
def var(x: ArrayLike, y: ArrayLike | None = None, na_rm: bool = False) -> Any:
    """The sample variance, with n - 1, as R's ``var``. Of a matrix, its columns' covariances.

    Parameters
    ----------
    x
        A vector, or a matrix or data frame with a column for each variable.
    y
        Another with as many rows, for the covariances between the two.
    na_rm
        Drop the rows with a missing value. Otherwise it makes the result NaN.

    Returns
    -------
    float or ndarray
        A float for vectors. It is NaN with fewer than two values.

    Examples
    --------
    >>> var([1, 2, 6])
    7.0
    """
    given = {"x": checks.array("x", x), "y": checks.array("y", x if y is None else y)}
    for name, values in given.items():
        if values.ndim > 2:
            raise ValueError(f"{name} must be a vector or a matrix; got the shape {values.shape}")
    left, right = (np.c_[values] for values in given.values())
    if len(left) != len(right):
        raise ValueError(f"y must have {len(left)} rows, as x does; got {len(right)}")
    if checks.flag("na_rm", na_rm):
        complete = ~np.isnan(np.c_[left, right]).any(axis=1)
        left, right = left[complete], right[complete]
    found = np.array([[r_cov(one, other) for other in right.T] for one in left.T])
    return found if any(values.ndim == 2 for values in given.values()) else found.item()


@explains_r_spellings
def sd(x: ArrayLike, na_rm: bool = False) -> float:
    """The sample standard deviation, with n - 1, as R's ``sd``.

    Parameters
    ----------
    x
        The sample. A matrix counts as all its cells.
    na_rm
        Drop missing values. Otherwise one makes the result NaN.

    Returns
    -------
    float
        NaN with fewer than two values.
    """
    values = cells("x", x)
    if checks.flag("na_rm", na_rm):
        values = values[~np.isnan(values)]
    return math.sqrt(r_var(values))


@dataclass(frozen=True, eq=False)
class EmpiricalDistribution:
    """The share of the ``ordered`` values that are at most a given one."""

    ordered: Floats

    def __call__(self, v: ArrayLike) -> Any:
        points = cells("v", v) if np.ndim(v) else checks.array("v", v)
        shares = np.searchsorted(self.ordered, points, side="right") / self.ordered.size
        return float_if_scalar(np.where(np.isnan(points), np.nan, shares))


def ecdf(x: ArrayLike) -> EmpiricalDistribution:
    """The empirical distribution function, as R's ``ecdf``.

    Parameters
    ----------
    x
        The sample. As in R, missing values are dropped.

    Returns
    -------
    callable
        It gives the share of ``x`` at or below each value that it is given.

    Examples
    --------
    >>> ecdf([1, 2, 2, 5])([0, 2, 9])
    array([0.  , 0.75, 1.  ])
    """
    values = cells("x", x)
    if np.isnan(values).all():
        raise checks.bad("x", values, "a sample with a value that is not missing")
    return EmpiricalDistribution(np.sort(values[~np.isnan(values)]))


def summary_of_values(given: Any) -> NamedVector | NamedMatrix:
    """R's ``summary`` of a vector, a matrix or a factor."""
    import pandas as pd

    if np.ndim(given) == 2:
        columns = [_quartiles(column) for column in checks.array("object", given).T]
        rows = max(columns, key=len)
        table = [[column.get(row, math.nan) for column in columns] for row in rows]
        return NamedMatrix(table, rows, (f"V{at + 1}" for at in range(len(columns))))
    column = pd.Series(np.ravel(given) if np.ndim(given) != 1 else given)
    if column.dtype == "category":
        counts = {str(x): y for x, y in column.value_counts(sort=False).items()}
    elif pd.api.types.infer_dtype(column) == "boolean":
        counts = {str(x).upper(): y for x, y in column.value_counts().sort_index().items()}
    else:
        figures = _quartiles(cells("object", given))
        return NamedVector([*figures.values()], figures)
    if missing := column.isna().sum():
        counts["NA's"] = missing
    return NamedVector([*counts.values()], counts)


def _quartiles(values: Floats) -> dict[str, float]:
    present = values[~np.isnan(values)]
    names = ("Min.", "1st Qu.", "Median", "Mean", "3rd Qu.", "Max.")
    figures = dict(zip(names, np.insert(quantile(present), 3, r_mean(present)), strict=True))
    if present.size < values.size:
        figures["NA's"] = values.size - present.size
    return figures
