"""R's ``Surv``: times, and how each is censored."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qmu_r import checks
from qmu_r.checks import Floats
from qmu_r.errors import UnsupportedError, warn

# R's codes for the status of an interval.
_RIGHT, _EXACT, _LEFT, _BETWEEN = range(4)


class SurvivalTimes(np.ndarray[Any, np.dtype[np.float64]]):
    """R's matrix: the time and the status, or for intervals two times and the status."""

    type: str = "right"

    def __array_finalize__(self, source: Any) -> None:
        self.type = getattr(source, "type", "right")

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        """Return a plain array, since arithmetic also changes the status column."""
        return np.asarray(array)[()] if return_scalar else np.asarray(array)

    def __reduce__(self) -> tuple[Any, ...]:
        return _times, (np.asarray(self), self.type)

    def ends(self) -> tuple[Floats, Floats]:
        """Return the interval in which each unit failed. A row with a missing value has NaNs."""
        table = np.asarray(self)
        time, status = table[:, 0], table[:, -1]
        is_code = np.isnan(status) | np.isin(status, range(4 if self.type == "interval" else 2))
        checks.require("the status of Surv", status, is_code, "a code, untouched by arithmetic")
        if self.type == "left":
            status = np.where(status == 0, _LEFT, status)
        lower = np.where(status == _LEFT, -np.inf, time)
        upper = np.select([status == _RIGHT, status == _BETWEEN], [np.inf, table[:, 1]], time)
        is_missing = np.isnan(status) | np.isnan(lower) | np.isnan(upper)
        return np.where(is_missing, np.nan, lower), np.where(is_missing, np.nan, upper)


def _times(table: Floats, kind: str) -> SurvivalTimes:
    times = table.view(SurvivalTimes)
    times.type = kind
    return times


def Surv(
    time: ArrayLike,
    time2: ArrayLike | None = None,
    event: ArrayLike | None = None,
    type: str | None = None,
) -> SurvivalTimes:
    """Times with their censoring, for the left side of `survreg`'s formula, as R's ``Surv``.

    Parameters
    ----------
    time
        Each unit's time, or the start of its interval.
    time2
        The end of its interval. As in R, in ``Surv(time, failed)`` this is the ``event``.
    event
        True or 1 for a failure, and False or 0 for a censored time. As in R, the codes 1 and 2 mean
        censored and failed. For "interval", 0 is a run-out, 1 a failure at ``time``, 2 one before
        it, and 3 one between the two times. By default all failed.
    type
        "right", the default, "left", "interval" or "interval2". The last takes just two times, with
        NaN or an infinity for an open end, and equal ends for an exact time.

    Returns
    -------
    ndarray
        R's matrix, with a row for each unit. Its last column is the status.

    Examples
    --------
    >>> Surv([5, 9], [True, False]).tolist()
    [[5.0, 1.0], [9.0, 0.0]]
    """
    if type is None and time2 is not None and event is not None:
        raise UnsupportedError(
            'Surv(time, time2, event) needs type="interval"; without it R takes a start and a '
            "stop, which survreg does not support"
        )
    kind = checks.abbreviation("type", type or "right", ("right", "left", "interval", "interval2"))
    first = checks.vector("time", time, missing=True, infinite=kind == "interval2")

    def column_like_time(name: str, given: Any) -> Floats:
        if given is None:
            raise ValueError(f"{name} must be given for type={kind!r}")
        values = checks.vector(name, given, missing=True, infinite=True)
        if values.size != first.size:
            raise ValueError(
                f"{name} must have {first.size} values, as time does; got {values.size}"
            )
        return values

    if kind in ("right", "left"):
        given = event if time2 is None else time2
        if given is None and type is not None:
            warn(f"Surv: without an event, R stops at type={type!r}. Here all units failed")
        status = np.ones(first.size) if given is None else column_like_time("event", given)
        if (status == 2).any() and not (status == 0).any():  # R's other coding, as 1 and 2.
            status = status - 1
        checks.require("event", status, np.isnan(status) | np.isin(status, (0, 1)), "0 or 1")
        return _times(np.column_stack([first, status]), kind)
    second = column_like_time("time2", time2)
    if kind == "interval":
        status = column_like_time("event", event)
        checks.require("event", status, np.isnan(status) | np.isin(status, range(4)), "0 to 3")
    else:
        checks.require("time2", second, ~(second < first), "at least time")
        has_start, has_end = np.isfinite(first), np.isfinite(second)
        cases = [~has_start & ~has_end, ~has_start, ~has_end, first == second]
        status = np.select(cases, [np.nan, _LEFT, _RIGHT, _EXACT], _BETWEEN)
        first = np.where(has_start, first, np.where(has_end, second, np.nan))
    checks.require("time2", second, ~((status == _BETWEEN) & (second < first)), "at least time")
    return _times(
        np.column_stack([first, np.where(status == _BETWEEN, second, 1), status]), "interval"
    )
