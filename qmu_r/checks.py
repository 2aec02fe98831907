"""Argument checks. Every message names the argument, its value and what is allowed."""

import math
import numbers
import reprlib
import sys
from collections.abc import Collection
from decimal import Decimal
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from qmu_r.errors import UnsupportedError

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

_Option = TypeVar("_Option")

R_INTEGER_NA = -(2**31)
# Closer to 1 than this, the level of one side, (1 + p) / 2, rounds to 1 or next to it.
_NEAREST_TO_ONE = 1e-15


def bad(name: str, value: object, allowed: str) -> ValueError:
    """The error for argument ``name``, which "must be" what ``allowed`` says."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    return ValueError(f"{name} must be {allowed}; got {reprlib.repr(value)}")


def array(name: str, value: Any) -> Floats:
    """Numbers of any shape as floats. None, pandas' NA and masked cells become NaN.

    So does the integer -2147483648, which is R's NA as some bridges pass it on.
    Text is refused even where it reads as a number, and so are dates and complex values.
    The result may share memory with ``value``: do not write to it.
    """
    try:
        raw = np.asarray(value)
    except ValueError:
        raise bad(name, value, "numbers in rows of equal length") from None
    if value is None or raw.dtype.kind not in "biufO":
        raise bad(name, _first_non_number(value, raw), "numeric")
    if raw.dtype.kind == "O":
        cells = [_as_float(name, cell) for cell in raw.flat]
        raw = np.array(cells, dtype=float).reshape(raw.shape)
    values = raw.astype(float, copy=False)
    if raw.dtype.kind == "i":
        values[raw == R_INTEGER_NA] = np.nan
    if np.ma.isMaskedArray(value):
        return np.where(np.ma.getmaskarray(value), np.nan, values)
    return values


def _first_non_number(value: Any, raw: NDArray[Any]) -> object:
    cells = np.asarray(value, dtype=object).flat if raw.dtype.kind in "US" else raw.flat
    return next((cell for cell in cells if not isinstance(cell, numbers.Real)), value)


def _as_float(name: str, cell: object) -> float:
    if isinstance(cell, numbers.Integral) and int(cell) == R_INTEGER_NA:
        return math.nan
    if isinstance(cell, numbers.Real | Decimal | np.bool_):
        return float(cell)
    pandas = sys.modules.get("pandas")
    if cell is None or (pandas is not None and cell is pandas.NA):
        return math.nan
    raise bad(name, cell, "numeric")


def vector(
    name: str, value: Any, *, min_size: int = 1, missing: bool = False, infinite: bool = False
) -> Floats:
    """A one-dimensional float array. A scalar, a single row and a single column qualify.

    ``missing`` and ``infinite`` say whether NaN and infinities may stay in it.
    """
    values = array(name, value)
    if sum(length > 1 for length in values.shape) > 1:
        raise ValueError(f"{name} must be a vector; got an array of shape {values.shape}")
    values = values.reshape(-1)
    if values.size < min_size:
        raise ValueError(f"{name} must have at least {_values(min_size)}; got {values.size}")
    if not missing:
        require(name, values, ~np.isnan(values), "free of missing values")
    if not infinite:
        require(name, values, ~np.isinf(values), "finite")
    return values


def observations(name: str, value: Any, *, min_size: int = 1) -> tuple[Floats, int]:
    """Finite data without its missing values, and how many of those were dropped."""
    values = vector(name, value, min_size=0, missing=True)
    present = values[~np.isnan(values)]
    dropped = values.size - present.size
    if present.size < min_size:
        besides = f", besides {dropped} missing" if dropped else ""
        raise ValueError(
            f"{name} must have at least {_values(min_size)}; got {present.size}{besides}"
        )
    return present, dropped


def _values(count: int) -> str:
    return "1 value" if count == 1 else f"{count} values"


def require(
    name: str,
    values: NDArray[Any],
    holds: NDArray[np.bool_],
    allowed: str,
    error: type[ValueError] = ValueError,
) -> None:
    """Raise for the first of ``values`` where ``holds`` is false, with its position from 1."""
    if not holds.all():
        first = int(np.argmin(holds))
        where = f" at position {first + 1}" if values.size > 1 else ""
        raise error(f"{name} must be {allowed}; got {values.flat[first].item()!r}{where}")


def number(
    name: str,
    value: Any,
    *,
    above: float | None = None,
    at_least: float | None = None,
    below: float | None = None,
    at_most: float | None = None,
) -> float:
    """One finite number within the given limits. As in R, a vector of length 1 is a number."""
    result = _scalar(value)
    if not (
        math.isfinite(result)
        and (above is None or result > above)
        and (at_least is None or result >= at_least)
        and (below is None or result < below)
        and (at_most is None or result <= at_most)
    ):
        limits = _limits(above=above, at_least=at_least, below=below, at_most=at_most)
        raise bad(name, value, f"a finite number{limits}")
    return result


def probability(name: str, value: Any, *, closed: bool = False) -> float:
    """A number between 0 and 1, which may equal them only if ``closed``."""
    if closed:
        return number(name, value, at_least=0, at_most=1)
    result = number(name, value, above=0, below=1)
    if 1 - result < _NEAREST_TO_ONE / 2:
        raise bad(name, value, f"below 1 by {_NEAREST_TO_ONE:g} or more")
    return result


def integer(
    name: str, value: Any, *, at_least: int | None = None, at_most: int | None = None
) -> int:
    """One whole number within the given limits. As in R, 3.0 is one."""
    result = _scalar(value)
    if not (
        result.is_integer()
        and (at_least is None or result >= at_least)
        and (at_most is None or result <= at_most)
    ):
        raise bad(name, value, f"a whole number{_limits(at_least=at_least, at_most=at_most)}")
    return int(value) if isinstance(value, numbers.Integral) else int(result)


def _scalar(value: Any) -> float:
    """``value`` as a float, or NaN if it is not one number."""
    if isinstance(value, bool | np.bool_):
        return math.nan
    if isinstance(value, float):
        return float(value)
    try:
        return float(array("value", value).item())
    except (ValueError, OverflowError):
        return math.nan


def _limits(**limits: float | None) -> str:
    words = [f"{word.replace('_', ' ')} {x:.12g}" for word, x in limits.items() if x is not None]
    return ", " + " and ".join(words) if words else ""


def flag(name: str, value: Any) -> bool:
    """True or False. As in R, 1 and 0 stand for them; text such as "FALSE" does not."""
    if value is True or value is False:
        return value
    if isinstance(value, numbers.Real | np.bool_) and value in (0, 1):
        return bool(value)
    raise bad(name, value, "True or False")


def choice(name: str, value: Any, options: Collection[_Option]) -> _Option:
    """The one of ``options`` that equals ``value``."""
    if isinstance(value, str | numbers.Real):
        for option in options:
            if option == value:
                return option
    raise UnsupportedError(*bad(name, value, "one of " + ", ".join(map(repr, options))).args)


def abbreviation(name: str, value: Any, options: Collection[str]) -> str:
    """The one of ``options`` that ``value`` is, or else starts, as for R's ``match.arg``."""
    started = [each for each in options if isinstance(value, str) and each.startswith(value)]
    return started[0] if len(started) == 1 and value else choice(name, value, options)


def choice_in_any_case(name: str, value: Any, options: Collection[str]) -> str:
    """The one of ``options`` that ``value`` spells, in capitals or not."""
    if isinstance(value, str):
        value = {option.lower(): option for option in options}.get(value.lower(), value)
    return choice(name, value, options)
