"""The order of lots in time, as far as their labels or their rows give one."""

import re
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from qmu_r.analysis.margins.sample import Sample
from qmu_r.checks import Floats

_FIRST_FEW = 20
_DIGITS = re.compile(r"\d+")
_MONTH_AND_YEAR = re.compile(r"(0?[1-9]|1[0-2])((?:20)?\d\d)")
_YEAR = re.compile(r"(?:19|20)\d\d")


def orders_of(sample: Sample, by_rows: bool) -> list[Floats]:
    """Return each order in which the lots may have been made, as a rank for each lot.

    The list may be empty. With ``by_rows``, it includes the order in which the lots appear in the
    rows, unless their rows are interleaved.
    """
    assert sample.lots is not None
    names = sample.lot_names
    keys: list[Sequence[Any]] = _as_numbers(names)
    keys = [*keys, *_as_month_and_year(names)] if keys else _as_dates(names) + _as_numbered(names)
    if by_rows and np.count_nonzero(np.diff(sample.lots)) < 2 * len(names):
        keys.append(np.unique(sample.lots, return_index=True)[1].tolist())
    orders: list[Floats] = []
    for key in keys:
        places = np.argsort(sorted(range(len(names)), key=key.__getitem__)).astype(float)
        backwards = places.max() - places
        if not any((known == places).all() or (known == backwards).all() for known in orders):
            orders.append(places)
    return orders


def _as_numbers(names: Sequence[str]) -> list[Sequence[Any]]:
    try:
        return [[float(name) for name in names]]
    except ValueError:
        return []


def _as_month_and_year(names: Sequence[str]) -> list[Sequence[Any]]:
    """Return a sort key for codes such as 0723 (July 2023), which may have lost a leading 0."""
    codes = [_MONTH_AND_YEAR.fullmatch(name) for name in names]
    is_one = all(codes) and any(len(name) in (4, 6) for name in names)
    return [[(int(code[2]), int(code[1])) for code in codes if code]] if is_one else []


def _as_dates(names: Sequence[str]) -> list[Sequence[Any]]:
    """Return a sort key for each way to read the labels as dates: month first, or day first."""
    import pandas as pd

    found: list[Sequence[Any]] = []
    # Labels that are no dates are slow to parse, and a few of them settle the matter.
    if len(names) > _FIRST_FEW and not _as_dates(names[:_FIRST_FEW]):
        return found
    # Where the year comes first, the month always follows it.
    for is_day_first in (False,) if _YEAR.match(names[0]) else (False, True):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # pandas says so if it cannot name the format.
            dates = pd.to_datetime([*names], errors="coerce", dayfirst=is_day_first, utc=True)
        if not dates.isna().any() and _DIGITS.search(names[0]):
            found.append([*dates])
    return found


def _as_numbered(names: Sequence[str]) -> list[Sequence[Any]]:
    """Return sort keys for labels that differ only in their numbers, such as L9 and L10.

    If a label has several numbers, a year is the most significant. Without a year, either the first
    or the last number may be, and each gives a key.
    """
    if len({_DIGITS.sub("0", name.strip().casefold()) for name in names}) > 1:
        return []
    columns = [*zip(*map(_DIGITS.findall, names), strict=True)]
    years = [column for column in columns if all(map(_YEAR.fullmatch, column))]
    orders = [years + columns] if years else [columns, columns[::-1]]
    return [[tuple(map(int, row)) for row in zip(*x, strict=True)] for x in orders if columns]
