"""Finds numbers such as -9999 that stand for a missing value, and not for a measurement."""

import numpy as np
from numpy.typing import ArrayLike

from qmu_r.checks import Floats
from qmu_r.errors import warn

_SIZES = [
    # A field filled with nines, and the neighbours that tell one reason for a gap from another.
    *(float(f"{'9' * digits}.{'9' * places}") for digits in range(2, 11) for places in range(5)),
    *(7777, 8888, 9998, 77777, 88888),
    999.25,  # Well logs.
    *(32767, 32768, 65535, 2**31 - 1, 2**31, 2**32 - 1),  # The ends of 16-bit and 32-bit integers.
    *(9.9e37, 9.91e37, 9.99e37, 9.999e37),  # Overload and not-a-number from SCPI instruments.
    9.96921e36,  # netCDF's fill value.
    *(3.4e38, 3.40282e38, 3.402823e38, 3.4028235e38),  # The largest 32-bit float, as printed.
    *(float(f"1e{power}") for power in (20, *range(30, 39))),
]
# A code may have been a 32-bit float, in which 999.9 is 999.900024. But a round 1e8 is no code.
_SIZES += [float(np.float32(size)) for size in _SIZES if not 9999.99 < size < 1e20]
_SIZES += [1e99, 9.9e99, 9.99e99]
_CODES = np.unique([*_SIZES, *(-size for size in _SIZES), -9.99, -9.999, -888])

_FEWEST_DISTINCT = 5  # With fewer other values, their range says little.
_NEAR = 0.2  # Within this share of its own size from a value, a code is one more such value.


def find_codes(values: ArrayLike) -> dict[float, int]:
    """The customary missing-value codes that lie far from the other values.

    A value must both be such a code and lie apart, so neither a 99 among values near 100 nor the
    largest value of a heavy tail is one.

    Parameters
    ----------
    values
        Numbers of any shape. NaN and infinities are passed over.

    Returns
    -------
    dict
        How often each code occurs.

    Examples
    --------
    >>> find_codes([3.1, 5.9, 99, 4.4, 3.6, 5.2]), find_codes([101, 98, 99, 104, 100, 97])
    ({99.0: 1}, {})
    """
    data = np.asarray(values, dtype=float).ravel()
    large = np.flatnonzero(abs(data) >= abs(_CODES).min())
    suspects = large[_CODES.take(np.searchsorted(_CODES, data[large]), mode="clip") == data[large]]
    if not suspects.size:
        return {}
    others = np.delete(data, suspects)
    others = np.sort(others[np.isfinite(others)])
    codes, counts = np.unique(data[suspects], return_counts=True)
    with np.errstate(over="ignore"):
        return {
            code: count
            for code, count in zip(codes.tolist(), counts.tolist(), strict=True)
            if _lies_apart(code, count, others)
        }


def _lies_apart(code: float, count: int, others: Floats) -> bool:
    """Whether the gap between ``code`` and the sorted ``others`` is wider than they spread."""
    if not others.size:  # A limit or a count may well be 99 or 999 throughout.
        return code <= -999 or code >= 9999
    at = int(np.searchsorted(others, code))
    gap = abs(others[max(at - 1, 0) : at + 1] - code).min()
    if gap < _NEAR * abs(code):
        return False
    # The greater part of the others, ordered towards the code.
    bulk = others[:at] if 2 * at > others.size else -others[at:][::-1]
    spread = bulk[-1] - bulk[0]
    if np.count_nonzero(np.diff(bulk)) + 1 < _FEWEST_DISTINCT:
        return bool(code <= -99 < 0 <= others[0] or gap > 5 * abs(bulk).max())
    if code <= -99 and others[0] >= 0:  # No sign is wrong by chance.
        return True
    if count > 2:
        return bool(gap > spread / 2)
    # A heavy tail of rounded values can end on a code by chance, so it needs a wider gap. The
    # extreme of a normal sample is under 3 times as far from the median as its 90% point is.
    median, decile = bulk[bulk.size // 2], bulk[bulk.size * 9 // 10]
    heaviness = (bulk[-1] - median) / (3 * (decile - median)) if decile > median else np.inf
    is_rounded = not (bulk % 1).any()
    return bool(gap > spread * (np.clip(heaviness, 1, 10) if is_rounded else 1))


def describe_codes(codes: dict[float, int]) -> str:
    """What `find_codes` found, to follow the words "it holds"."""
    shown = " and ".join(
        f"{code:.15g} ({'once' if count == 1 else f'{count:,} times'})"
        for code, count in codes.items()
    )
    kind = "a code" if len(codes) == 1 else "codes"
    return f"{shown}, far from any other values and customary as {kind} for a missing value"


def warn_of_codes(name: str, values: ArrayLike) -> None:
    """Give a `QMUWarning` if `find_codes` finds any.

    Parameters
    ----------
    name
        What the user calls the values, such as "margin".
    values
        The values as they were given, before any shift or change of sign.
    """
    if codes := find_codes(values):
        warn(
            f"The {name} holds {describe_codes(codes)}. It was taken as data; if it is none, "
            "replace it with NaN."
        )
