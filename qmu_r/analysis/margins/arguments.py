"""From the data arguments of `analyze` to one `Data`, or to an error that names the cause."""

import math
import sys
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qmu_r import checks
from qmu_r.analysis.margins.sample import Data, Sample
from qmu_r.checks import Floats, Ints
from qmu_r.errors import warn
from qmu_r.missing_codes import warn_of_codes
from qmu_r.row_order import is_sorted

_LARGEST = 1e307  # Differences of larger values overflow.
_MOST_UNITS = 10**15  # Floats count exactly up to 9e15.


def read_data(
    margin: Any = None,
    performance: Any = None,
    threshold: Any = None,
    limits: Any = None,
    paired: bool = False,
    fail_when: str = "above",
    columns: Mapping[str, Any] | None = None,
    at: Any = None,
    check_codes: bool = True,
) -> tuple[Data, int]:
    """The data, and how many rows were missing. ``columns`` holds ``lot`` and its like."""
    given = {name: column for name, column in (columns or {}).items() if column is not None}
    if at is not None and "covariate" not in given:
        raise ValueError("at needs a covariate, of which it is a value")
    at = None if at is None else checks.number("at", at)
    for name, values in {
        "margin": margin,
        "performance": performance,
        "threshold": threshold,
    }.items():
        if check_codes and values is not None and (values := _values(name, values)).size > 1:
            warn_of_codes(name, values)

    def limited(name: str, values: Any, limit: float, side: str = fail_when) -> tuple[Data, int]:
        sample, missing = read_sample(name, values, given, "pair" if paired else None)
        ends = (-math.inf, limit) if side == "above" else (limit, math.inf)
        return Data(sample, *ends, at=at, is_performance=name != "margin"), missing

    if margin is not None:
        if performance is not None or threshold is not None or paired:
            raise ValueError("give either margin, or performance and threshold; got both")
        if limits is not None:
            raise ValueError("limits apply to a performance: give performance= in place of margin")
        return limited("margin", margin, 0.0)
    if performance is None or (threshold is None and limits is None):
        raise ValueError("give either margin, or both performance and threshold, or limits")
    if limits is not None:
        if threshold is not None or paired or fail_when != "above":
            raise ValueError("give limits without threshold, paired and fail_when")
        sample, missing = read_sample("performance", performance, given)
        return Data(sample, *_limits(limits), at=at, is_performance=True), missing

    other_side = "below" if fail_when == "above" else "above"
    first, second = (
        _values(name, x) for name, x in (("performance", performance), ("threshold", threshold))
    )
    if second.size == 1:
        return limited("performance", performance, checks.number("threshold", second))
    if first.size == 1:
        return limited("threshold", threshold, checks.number("performance", first), other_side)
    if _is_censored_data(threshold) or (paired and _is_censored_data(performance)):
        raise ValueError("censored data needs a fixed threshold, or pairs with censored=")
    if paired:
        if first.size != second.size:
            raise ValueError(
                f"paired samples must have the same length; got {first.size} and {second.size}"
            )
        require_aligned({"performance": performance, "threshold": threshold, **given})
        difference = first.clip(-_LARGEST, _LARGEST) - second.clip(-_LARGEST, _LARGEST)
        data, missing = limited("performance - threshold", difference, 0.0)
        # Rows that are sorted by either measurement have lost their order.
        has_order = not any(is_sorted(x[data.sample.kept]) and np.ptp(x) for x in (first, second))
        sample = replace(data.sample, has_order=has_order)
        return replace(data, sample=sample, is_performance=False), missing

    # A sample that never varies is a fixed number.
    for name, values, fixed, side in (
        ("performance", performance, checks.observations("threshold", second), fail_when),
        ("threshold", threshold, checks.observations("performance", first), other_side),
    ):
        if fixed[0].min() == fixed[0].max() and not (given and name == "threshold"):
            data, missing = limited(name, values, float(fixed[0][0]), side)
            return data, missing + fixed[1]
    data, missing = limited("performance", performance, 0.0)
    thresholds, also_missing = read_sample("threshold", threshold, {})
    return replace(data, threshold=thresholds), missing + also_missing


def _limits(limits: Any) -> tuple[float, float]:
    ends = checks.vector("limits", limits, infinite=True)
    if ends.size != 2 or not ends[0] < ends[1] or np.isinf(ends).all():
        raise checks.bad("limits", limits, "a lower limit and a higher upper one, as in (8, 12)")
    return float(ends[0]), float(ends[1])


def _is_censored_data(value: Any) -> bool:
    stats = sys.modules.get("scipy.stats")
    return stats is not None and isinstance(value, stats.CensoredData)


def _values(name: str, given: Any) -> Floats:
    if _is_censored_data(given):
        return _from_scipy(given).values
    return checks.vector(name, given, min_size=0, missing=True)


def _from_scipy(data: Any) -> Sample:
    # CensoredData has no public way to its values.
    parts = data._uncensored, data._left, data._right, data._interval[:, 0]
    sizes = [part.size for part in parts]
    values = np.concatenate(parts).astype(float)
    ceilings = np.r_[np.full(sum(sizes[:3]), np.inf), data._interval[:, 1]] if sizes[3] else None
    sides = np.array([0, -1, 1, 1], np.int8).repeat(sizes)
    return Sample(values, np.ones(values.size, bool), sides, ceilings, has_order=False)


def read_sample(
    name: str, given: Any, columns: Mapping[str, Any], row: str | None = None
) -> tuple[Sample, int]:
    """The complete rows, and the number of others."""
    if _is_censored_data(given):
        if columns:
            raise ValueError(
                f"CensoredData does not keep the order of its rows, so {', '.join(columns)} "
                "cannot be matched to it; give the readings, and censored="
            )
        whole = _from_scipy(given)
    else:
        values = _values(name, given)
        whole = Sample(values, np.ones(values.size, bool))
    require_aligned({name: given, **columns})

    is_missing = np.isnan(whole.values)
    for option, column in columns.items():
        fields, lacks = _READERS[option](column)
        if lacks.size != is_missing.size:
            raise ValueError(
                f"{option} must have a value for each of the {is_missing.size:,} rows of {name}; "
                f"got {lacks.size:,}"
            )
        if option in ("censored", "counts"):
            # To drop such a row would be to lose a unit whose value is known.
            known = ~lacks | np.isnan(whole.values)
            checks.require(option, np.where(lacks, np.nan, 0), known, "given for every value")
        elif extra := int((lacks & ~is_missing).sum()):
            warn(f"Dropped {extra:,} row{'s' * (extra > 1)} without a {option}.")
        whole, is_missing = replace(whole, **fields), is_missing | lacks
    if lost := int(whole.weights @ np.isnan(whole.values)):
        what = f"incomplete {row}" if row else "missing value"
        warn(f"Dropped {lost:,} {what}{'s' * (lost > 1)}.")

    sample = whole.rows(~is_missing if whole.counts is None else ~is_missing & (whole.counts > 0))
    if sample.censoring is not None and not sample.censoring.any():
        sample = replace(sample, censoring=None)
    if (abs(sample.values) > _LARGEST).any():
        warn(f"Values beyond {_LARGEST:g} in size were taken as that. Are they error codes?")
        sample = replace(sample, values=sample.values.clip(-_LARGEST, _LARGEST))
    return replace(sample, name=name), int(whole.weights @ is_missing)


_Column = tuple[dict[str, Any], NDArray[np.bool_]]  # Fields of a Sample, and the rows without one.


def _censored(column: Any) -> _Column:
    flags = checks.vector("censored", column, min_size=0, missing=True)
    lacks = np.isnan(flags)
    allowed = "True or False, or -1 where the real value is lower"
    checks.require("censored", flags, lacks | np.isin(flags, (-1, 0, 1)), allowed)
    return {"censoring": np.nan_to_num(flags).astype(np.int8)}, lacks


def _counts(column: Any) -> _Column:
    counts = checks.vector("counts", column, min_size=0, missing=True)
    lacks, counts = np.isnan(counts), np.nan_to_num(counts)
    checks.require("counts", counts, (counts >= 0) & (counts % 1 == 0), "whole numbers, 0 or more")
    if counts.max(initial=0) > _MOST_UNITS or counts.sum() > _MOST_UNITS:
        raise ValueError(f"counts must sum to at most {_MOST_UNITS:.0e}")
    return {"counts": counts.astype(np.int64)}, lacks


def _covariate(column: Any) -> _Column:
    values = checks.vector("covariate", column, min_size=0, missing=True)
    return {"covariate": values}, np.isnan(values)


def _lot(column: Any) -> _Column:
    import pandas as pd

    if isinstance(column, str) or np.ndim(column) != 1:
        raise checks.bad("lot", column, "a label for each row")
    codes, labels = pd.factorize(pd.Series(column))
    # As floats, which a gap makes of a column of numbers, lots still read 1 and not 1.0.
    names = tuple(f"{x:.15g}" if isinstance(x, float) else str(x) for x in labels)
    is_blank = np.array([not name.strip() for name in names] + [True])
    lots: Ints = codes.astype(np.int64)
    return {"lots": lots, "lot_names": names}, is_blank[lots]


_READERS = {"censored": _censored, "counts": _counts, "covariate": _covariate, "lot": _lot}


def require_aligned(columns: Mapping[str, Any]) -> None:
    """Stop if pandas Series that are matched by position have the same labels in another order."""
    pandas = sys.modules.get("pandas")
    indexes = [
        (name, x.index) for name, x in columns.items() if pandas and isinstance(x, pandas.Series)
    ]
    for name, index in indexes[1:]:
        first, labels = indexes[0]
        if len(index) == len(labels) and not index.equals(labels) and set(index) == set(labels):
            raise ValueError(
                f"{first} and {name} have the same index labels in another order, and rows are "
                "matched by position; align them with .reindex(), or pass .to_numpy() if their "
                "positions already match"
            )
