"""The R functions that a formula may call. Each takes and returns `vectors`.

Their arguments have R's names, with underscores for dots. A formula that calls any other R function
is refused, with an error that names the function.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial, reduce
from typing import Any

import numpy as np
import pandas as pd

from qmu_r.checks import Floats
from qmu_r.rbase.summaries import sd
from qmu_r.rbase.sums import r_mean, r_round, r_sum
from qmu_r.survival.formulas.operators import common_length
from qmu_r.survival.formulas.vectors import (
    Logical,
    TextVector,
    as_labels,
    as_numbers,
    is_missing,
    is_vector,
    text_of,
    to_python,
)
from qmu_r.survival.surv import Surv, SurvivalTimes

_FALSE = Logical(np.zeros(1))


def _is_true(flag: Any) -> bool:
    return bool(as_numbers(flag).item())


def _elementwise(function: Callable[[Floats], Floats], x: Any) -> Floats:
    return function(as_numbers(x))


def _log(x: Any, base: Any = None) -> Floats:
    if base is None:
        return np.log(as_numbers(x))
    # Unlike a ratio of logs, log10 and log2 are exact at a power of their base.
    exact = {(10.0,): np.log10, (2.0,): np.log2}.get(tuple(as_numbers(base)))
    return exact(as_numbers(x)) if exact else _log(x) / _log(base)


def _round(x: Any, digits: Any = None) -> Floats:
    return r_round(as_numbers(x), 0 if digits is None else round(as_numbers(digits).item()))


def _extreme(keeping_nan: Any, dropping_nan: Any, *vectors: Any, na_rm: Any = _FALSE) -> Floats:
    """Compute ``pmin`` or ``pmax``, given numpy's two versions: one keeps NaN, one drops it."""
    values = [*map(as_numbers, vectors)]
    common_length(*values)
    return reduce(dropping_nan if _is_true(na_rm) else keeping_nan, values)


def _summary(function: Callable[[Floats], Any], x: Any, *, na_rm: Any = _FALSE) -> Floats:
    values = as_numbers(x)
    return np.array([function(values[~np.isnan(values)] if _is_true(na_rm) else values)], float)


def _to_common_type(*vectors: Any) -> tuple[list[Any], Callable[[Any], Any]]:
    """Return the vectors' values in one type, and a function that makes a vector of that type."""
    if any(isinstance(each, TextVector) and each.is_factor for each in vectors):
        raise ValueError("R takes a factor's codes here. Use as.character() or as.numeric()")
    if any(isinstance(each, TextVector) for each in vectors):
        return [as_labels(each).text() for each in vectors], text_of
    are_logical = all(isinstance(each, Logical) for each in vectors)
    return [*map(as_numbers, vectors)], Logical if are_logical else np.asarray


def _ifelse(test: Any, yes: Any, no: Any) -> Any:
    chosen = as_numbers(test)
    if common_length(chosen, yes, no) != chosen.size:
        raise ValueError("its test is a single value, so R would give only one. Use a column")
    (first, second), vector_of = _to_common_type(yes, no)
    return vector_of(np.where(np.isnan(chosen), np.nan, np.where(chosen != 0, first, second)))


def _combine(*vectors: Any) -> Any:
    cells, vector_of = _to_common_type(*vectors)
    return vector_of(np.concatenate(cells))


def _factor(x: Any, levels: Any = None, labels: Any = None) -> TextVector:
    """R's ``factor``. A value that is not among the ``levels`` becomes missing."""
    found = as_labels(x)
    kept = found.used_levels() if levels is None else tuple(as_labels(levels).text())
    names = kept if labels is None else tuple(as_labels(labels).text())
    if len({*kept}) < len(kept) or len(names) != len(kept):
        raise ValueError(f"it needs distinct levels, and a label for each; got {kept} and {names}")
    distinct = tuple(dict.fromkeys(names))
    codes = TextVector(found.codes_among(kept), names).codes_among(distinct)
    return TextVector(codes, distinct, is_factor=True, is_ordered=found.is_ordered)


def _as_factor(x: Any) -> TextVector:
    return x if isinstance(x, TextVector) and x.is_factor else _factor(x)


def _relevel(x: Any, ref: Any) -> TextVector:
    """R's ``relevel``. ``ref`` is the level to put first, or its position from 1."""
    factor, wanted = _as_factor(x), to_python(ref)
    first = wanted if isinstance(wanted, str) else dict(enumerate(factor.levels, 1)).get(wanted)
    if first not in factor.levels:
        raise ValueError(f"ref must be one of {factor.levels}, or its position; got {wanted!r}")
    levels = (first, *(level for level in factor.levels if level != first))
    return replace(factor, codes=factor.codes_among(levels), levels=levels)


def _as_numeric(x: Any) -> Floats:
    """R's ``as.numeric``. A factor gives its codes from 1, and text is parsed as numbers."""
    if not isinstance(x, TextVector):
        return as_numbers(x)
    spelled = pd.to_numeric(pd.Series(x.levels, dtype=object), errors="coerce").to_numpy(float)
    return np.r_[np.arange(1, len(x.levels) + 1) if x.is_factor else spelled, np.nan][x.codes]


def _is_na(x: Any) -> Logical:
    return Logical(np.array(is_missing(x) if is_vector(x) else pd.isna(x), float, ndmin=1))


def _surv(*args: Any, **kwargs: Any) -> SurvivalTimes:
    def plain(value: Any) -> Any:
        return value.values if isinstance(value, Logical) else to_python(value)

    return Surv(*map(plain, args), **{name: plain(value) for name, value in kwargs.items()})


def _with_contrasts(data: Any, contrasts: Any = None, *, levels: Any = None) -> TextVector:
    """formulaic's ``C``: a factor, perhaps with contrasts such as ``contr.sum``."""
    contrasts = contrasts() if isinstance(contrasts, type) else contrasts
    if contrasts is not None and not hasattr(contrasts, "get_coding_matrix"):
        from formulaic.transforms.contrasts import CustomContrasts

        if callable(contrasts):
            raise ValueError("its contrasts must be formulaic's, such as contr.sum, or a matrix")
        contrasts = CustomContrasts(to_python(contrasts))
    return replace(_factor(data, levels), is_ordered=False, contrasts=contrasts)


_ELEMENTWISE = {
    **{name: getattr(np, name) for name in ("log2", "log10", "log1p", "exp", "expm1", "sqrt")},
    **{name: getattr(np, name) for name in ("abs", "sign", "floor", "trunc", "sin", "cos", "tan")},
    "ceiling": np.ceil,
}
_SUMMARIES: dict[str, Callable[[Floats], Any]] = {
    "mean": r_mean,
    "median": np.median,
    "sd": sd,
    "min": partial(np.min, initial=np.inf),
    "max": partial(np.max, initial=-np.inf),
    "sum": r_sum,
}
FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: partial(_elementwise, function) for name, function in _ELEMENTWISE.items()},
    **{name: partial(_summary, function) for name, function in _SUMMARIES.items()},
    "Surv": _surv,
    "I": lambda x: x,
    "log": _log,
    "round": _round,
    "pmin": partial(_extreme, np.minimum, np.fmin),
    "pmax": partial(_extreme, np.maximum, np.fmax),
    "ifelse": _ifelse,
    "c": _combine,
    "is.na": _is_na,
    "factor": _factor,
    "as.factor": _as_factor,
    "relevel": _relevel,
    "as.numeric": _as_numeric,
    "as.integer": lambda x: np.trunc(_as_numeric(x)),
    "as.character": lambda x: text_of(as_labels(x).text()),
    "C": _with_contrasts,
}
CONSTANTS: dict[str, Any] = {
    **dict.fromkeys(("TRUE", "T", "True"), True),
    **dict.fromkeys(("FALSE", "F", "False"), False),
    **{
        "NA": np.nan,
        "NaN": np.nan,
        "Inf": np.inf,
        "pi": np.pi,
        "None": None,
        "NULL": None,
        "np": np,
    },
}
