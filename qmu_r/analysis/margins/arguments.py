"""From the data arguments of `analyze` to one `Data`, or to an error that names the cause."""

import sys
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qmu_r import checks
from qmu_r.analysis.margins.covariates import Covariates
from qmu_r.analysis.margins.sample import Data, Limits, Sample
from qmu_r.analysis.margins.terms import StatedTerm, parse
from qmu_r.checks import Floats, Ints
from qmu_r.display import counted
from qmu_r.errors import warn
from qmu_r.frames import Label, columns_of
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
    check_codes: bool = True,
) -> Data:
    """Check the data arguments of `analyze`, and return them as one `Data`.

    ``columns`` holds the optional columns, such as ``lot`` and ``counts``.
    """
    given = {name: column for name, column in (columns or {}).items() if column is not None}
    ends = given.get("upper_end")
    performance, threshold, limits, ends = keeping_ties(performance, threshold, limits, ends)
    if ends is not None:
        given["upper_end"] = ends
    if check_codes:
        _warn_of_missing_codes(margin=margin, performance=performance, threshold=threshold)

    if margin is not None:
        if performance is not None or threshold is not None or paired:
            raise ValueError("give either margin, or performance and threshold; got both")
        if limits is not None:
            raise ValueError("limits apply to a performance: give performance= in place of margin")
        return _with_one_limit("margin", margin, 0.0, fail_when, given)
    if performance is None or (threshold is None and limits is None):
        raise ValueError("give either margin, or both performance and threshold, or limits")
    if limits is not None:
        if threshold is not None or paired or fail_when != "above":
            raise ValueError("give limits without threshold, paired and fail_when")
        sample, missing = read_sample("performance", performance, given)
        return Data(sample, _limits(limits), is_performance=True, missing=missing)
    return _with_threshold(performance, threshold, paired, fail_when, given)


def _warn_of_missing_codes(**arguments: Any) -> None:
    for name, given in arguments.items():
        if given is not None and (values := _values(name, given)).size > 1:
            warn_of_codes(name, values)


def _opposite(side: str) -> str:
    return "below" if side == "above" else "above"


def _with_one_limit(
    name: str,
    values: Any,
    limit: float,
    fail_when: str,
    columns: Mapping[str, Any],
    paired: bool = False,
) -> Data:
    """Return the data of one sample, which fails on the ``fail_when`` side of a fixed limit."""
    sample, missing = read_sample(name, values, columns, "pair" if paired else None)
    limits = Limits(upper=limit) if fail_when == "above" else Limits(lower=limit)
    return Data(sample, limits, is_performance=name != "margin", missing=missing)


def _with_threshold(
    performance: Any, threshold: Any, paired: bool, fail_when: str, columns: Mapping[str, Any]
) -> Data:
    """Return the data of a performance and a threshold. Either may be a single number."""
    first, second = _values("performance", performance), _values("threshold", threshold)
    if second.size == 1:
        limit = checks.number("threshold", second)
        return _with_one_limit("performance", performance, limit, fail_when, columns, paired)
    if first.size == 1:
        limit = checks.number("performance", first)
        return _with_one_limit("threshold", threshold, limit, _opposite(fail_when), columns, paired)
    if _is_censored_data(threshold) or (paired and _is_censored_data(performance)):
        raise ValueError("censored data needs a fixed threshold, or pairs with censored=")
    if paired:
        return _paired_samples(performance, threshold, fail_when, columns)
    return _independent_samples(performance, threshold, fail_when, columns)


def _paired_samples(
    performance: Any, threshold: Any, fail_when: str, columns: Mapping[str, Any]
) -> Data:
    """Return the data of two samples that were measured unit by unit, as their differences."""
    first, second = _values("performance", performance), _values("threshold", threshold)
    if "upper_end" in columns:
        raise ValueError("upper_end needs a fixed threshold, or an independent sample of them")
    if first.size != second.size:
        raise ValueError(
            f"paired samples must have the same length; got {first.size} and {second.size}"
        )
    for name, column in _each_column(columns) or [("threshold", threshold)]:
        require_aligned({"performance": performance, "threshold": threshold, name: column})
    difference = first.clip(-_LARGEST, _LARGEST) - second.clip(-_LARGEST, _LARGEST)
    data = _with_one_limit(
        "performance - threshold", difference, 0.0, fail_when, columns, paired=True
    )
    # Rows that are sorted by either measurement have lost their order.
    has_order = not any(is_sorted(x[data.sample.kept]) and np.ptp(x) for x in (first, second))
    sample = replace(data.sample, has_order=has_order)
    return replace(data, sample=sample, is_performance=False)


def _independent_samples(
    performance: Any, threshold: Any, fail_when: str, columns: Mapping[str, Any]
) -> Data:
    """Return the data of two independent samples. One that never varies is a fixed limit."""
    second, missing_second = checks.observations("threshold", _values("threshold", threshold))
    first, missing_first = checks.observations("performance", _values("performance", performance))
    if second.min() == second.max():
        data = _with_one_limit("performance", performance, float(second[0]), fail_when, columns)
        return replace(data, missing=data.missing + missing_second)
    # Any columns describe the rows of the performance, which must then stay the sample.
    if first.min() == first.max() and not columns:
        side = _opposite(fail_when)
        data = _with_one_limit("threshold", threshold, float(first[0]), side, columns)
        return replace(data, missing=data.missing + missing_first)
    data = _with_one_limit("performance", performance, 0.0, fail_when, columns)
    thresholds, missing = read_sample("threshold", threshold, {})
    return replace(data, threshold=thresholds, missing=data.missing + missing)


def stated_terms(function: str, data: Any, covariate: Any) -> Any:
    """Return ``covariate`` as a list of terms, with any names looked up in the frame ``data``.

    A plain column is returned as it is. ``function`` names the caller, for error messages.
    """
    if hasattr(covariate, "columns") and len(covariate.columns) > 1 and len(covariate) > 1:
        return [StatedTerm(covariate[name]) for name in covariate.columns]
    given = [covariate] if isinstance(covariate, str) else covariate
    if not isinstance(given, list | tuple) or not any(
        isinstance(each, str) or hasattr(each, "to_numpy") for each in given
    ):
        return covariate
    terms = []
    for each in given:
        term = StatedTerm(each)
        if isinstance(each, str) and data is None:
            # This raises an error that shows the right call.
            columns_of(function, None, covariate=each)
        elif isinstance(each, str):
            names = [*data.keys()]
            term = parse(each, names.__contains__, ", ".join(map(repr, names[:20])))
            term = replace(term, column=data[term.column], name=term.column)
        terms.append(term)
    return terms


def keeping_ties(*arguments: Any) -> list[Any]:
    """Return the arguments, with values made equal if they are so in the coarsest float type.

    As a float32, 0.7 is 0.69999999, and so would seem not to reach a limit of 0.7.
    """
    try:
        arrays = [np.asarray(each) for each in arguments]
    except ValueError:  # The rows are ragged, which a later check reports.
        return [*arguments]
    kinds = [x.dtype for x in arrays if x.dtype.kind == "f" and x.dtype.itemsize < 8]
    numeric = [place for place, x in enumerate(arrays) if x.dtype.kind in "fiu"]
    if not kinds or len(numeric) < 2:
        return [*arguments]
    with np.errstate(over="ignore"):
        coarse = {place: arrays[place].astype(min(kinds)) for place in numeric}
    values, owners = np.unique(np.r_[*map(np.unique, coarse.values())], return_counts=True)
    shared, changed = values[(owners > 1) & np.isfinite(values)], [*arguments]
    for place, rounded in coarse.items():
        if (is_tied := np.isin(rounded, shared) & (rounded != arrays[place])).any():
            steps = np.subtract(rounded, arrays[place], np.zeros(rounded.shape), where=is_tied)
            changed[place] = arguments[place] + steps  # A Series keeps its labels.
    return changed


def _limits(limits: Any) -> Limits:
    ends = checks.vector("limits", limits, infinite=True)
    if ends.size != 2 or not ends[0] < ends[1] or np.isinf(ends).all():
        raise checks.bad("limits", limits, "a lower limit and a higher upper one, as in (8, 12)")
    return Limits(float(ends[0]), float(ends[1]))


def _is_censored_data(value: Any) -> bool:
    stats = sys.modules.get("scipy.stats")
    return stats is not None and isinstance(value, stats.CensoredData)


def _values(name: str, given: Any) -> Floats:
    if _is_censored_data(given):
        return _from_scipy(given).readings
    return checks.vector(name, given, min_size=0, missing=True)


def _from_scipy(data: Any) -> Sample:
    # CensoredData has no public way to its values.
    exact, left, right, between = data._uncensored, data._left, data._right, data._interval  # noqa: SLF001
    lower = np.r_[exact, np.full(left.size, -np.inf), right, between[:, 0]]
    upper = np.r_[exact, left, np.full(right.size, np.inf), between[:, 1]]
    return Sample(lower, upper, np.ones(lower.size, bool), has_order=False)


def read_sample(
    name: str, given: Any, columns: Mapping[str, Any], row: str | None = None
) -> tuple[Sample, int]:
    """Return the complete rows as a sample, and the number of units in the rows that were dropped.

    ``row`` is the word for a row in the warning, such as "pair".
    """
    if not _is_censored_data(given):
        whole = Sample.exact(_values(name, given))
    elif columns:
        raise ValueError(
            f"CensoredData does not keep the order of its rows, so {', '.join(columns)} cannot be "
            "matched to it; give the readings, with censored= or upper_end="
        )
    else:
        whole = _from_scipy(given)
    if "censored" in columns and "upper_end" in columns:
        raise ValueError("give censored or upper_end, not both: a missing upper end is a run-out")
    _require_a_value_for_each_row(name, given, columns, whole.kept.size)
    if "upper_end" in columns:
        whole = _with_upper_ends(name, whole, columns["upper_end"])

    is_missing = has_no_value = np.isnan(whole.lower)
    for option in filter(_READERS.__contains__, columns):
        whole, lacks = _READERS[option](whole, columns[option])
        if option in ("censored", "counts"):
            # To drop such a row would be to lose a unit whose value is known.
            known = ~lacks | has_no_value
            checks.require(option, np.where(lacks, np.nan, 0), known, "given for every value")
        elif extra := int((lacks & ~is_missing).sum()):
            warn(f"Dropped {counted(extra, 'row')} without a {option}.")
        is_missing = is_missing | lacks
    if lost := int(whole.weights @ has_no_value):
        what = f"incomplete {row}" if row else "missing value"
        warn(f"Dropped {counted(lost, what)}.")

    sample = whole.rows(~is_missing if whole.counts is None else ~is_missing & (whole.counts > 0))
    if (abs(sample.readings) > _LARGEST).any():
        warn(f"Values beyond {_LARGEST:g} in size were taken as that. Are they error codes?")
        sample = sample.mapped(lambda x: np.where(np.isinf(x), x, x.clip(-_LARGEST, _LARGEST)))
    return replace(sample, name=name, label=Label.of(given)), int(whole.weights @ is_missing)


def _require_a_value_for_each_row(
    name: str, given: Any, columns: Mapping[str, Any], rows: int
) -> None:
    """Stop unless each of the ``columns`` can be matched to the ``rows`` of ``given``."""
    for option, column in _each_column(columns):
        require_aligned({name: given, **columns, option: column})
        if option == "lot" and (isinstance(column, str) or np.ndim(column) != 1):
            raise checks.bad("lot", column, "a label for each row")
        size = len(column) if option == "lot" else _numbers(option, column).size
        if size != rows:
            raise ValueError(
                f"{option} must have a value for each of the {rows:,} rows of {name}; got {size:,}"
            )


def _each_column(columns: Mapping[str, Any]) -> list[tuple[str, Any]]:
    """Return (option, column) pairs. The covariate has a pair for each of its terms."""
    found = [(option, column) for option, column in columns.items() if option != "covariate"]
    terms = _terms(columns["covariate"]) if "covariate" in columns else []
    return found + [("covariate", term.column) for term in terms]


def _numbers(option: str, column: Any) -> Floats:
    return checks.vector(option, column, min_size=0, missing=True, infinite=option == "upper_end")


def _with_upper_ends(name: str, whole: Sample, column: Any) -> Sample:
    """Add the upper ends. A missing end is open, as in R's ``Surv(type="interval2")``."""
    lower, upper = whole.lower, _numbers("upper_end", column)
    checks.require(
        "upper_end", upper, ~(upper < lower) & (upper != -np.inf), f"at least the {name}"
    )
    lower = np.where(np.isnan(lower) & np.isfinite(upper), -np.inf, lower)
    return replace(whole, lower=lower, upper=np.where(np.isnan(upper), np.inf, upper))


# A reader returns the sample with its column added, and which rows have no value in that column.
_Read = tuple[Sample, NDArray[np.bool_]]


def _censored(whole: Sample, column: Any) -> _Read:
    flags = _numbers("censored", column)
    lacks = np.isnan(flags)
    allowed = "True or False, or -1 where the real value is lower"
    checks.require("censored", flags, lacks | np.isin(flags, (-1, 0, 1)), allowed)
    lower, upper = (
        np.where(flags < 0, -np.inf, whole.lower),
        np.where(flags > 0, np.inf, whole.upper),
    )
    return replace(whole, lower=lower, upper=upper), lacks


def _counts(whole: Sample, column: Any) -> _Read:
    counts = _numbers("counts", column)
    lacks, counts = np.isnan(counts), np.nan_to_num(counts)
    checks.require("counts", counts, (counts >= 0) & (counts % 1 == 0), "whole numbers, 0 or more")
    if counts.max(initial=0) > _MOST_UNITS or counts.sum() > _MOST_UNITS:
        raise ValueError(f"counts must sum to at most {_MOST_UNITS:.0e}")
    return replace(whole, counts=counts.astype(np.int64)), lacks


def _terms(given: Any) -> list[StatedTerm]:
    """Return a list of terms as it is, or a plain column as a list of one term."""
    is_stated = isinstance(given, list) and given and isinstance(given[0], StatedTerm)
    return given if is_stated else [StatedTerm(given)]


def _covariate(whole: Sample, given: Any) -> _Read:
    covariates = Covariates.of(_terms(given))
    return replace(whole, covariates=covariates), np.isnan(covariates.values).sum(axis=0) > 0


def _lot(whole: Sample, column: Any) -> _Read:
    import pandas as pd

    codes, labels = pd.factorize(pd.Series(column))
    # A missing value turns a column of integers into floats. Its lots should still read 1, not 1.0.
    names = tuple(f"{x:.15g}" if isinstance(x, float) else str(x) for x in labels)
    is_blank = np.array([name.strip() in ("", str(checks.R_INTEGER_NA)) for name in names] + [True])
    lots: Ints = codes.astype(np.int64)
    return replace(whole, lots=lots, lot_names=names, lot_label=Label.of(column)), is_blank[lots]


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
