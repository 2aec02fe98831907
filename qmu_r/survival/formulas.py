"""An R formula as a response and a design matrix. formulaic parses its right side."""

from __future__ import annotations

import re
import sys
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from types import FrameType
from typing import Any

import numpy as np

from qmu_r import checks
from qmu_r.checks import Floats
from qmu_r.survival.surv import Surv, SurvivalTimes

# R's functions and constants that a formula may use, beside those that formulaic has.
_R_NAMES = {
    **{"Surv": Surv, "pmin": np.minimum, "pmax": np.maximum, "ifelse": np.where, "np": np},
    **{"log": np.log, "log10": np.log10, "exp": np.exp, "sqrt": np.sqrt, "abs": np.abs},
    **{"TRUE": True, "FALSE": False, "NA": np.nan, "Inf": np.inf},
}
_NAME = re.compile(r"`([^`]+)`|(?<![\w.])([^\W\d]\w*)\b(?!\s*\()")


def callers_variables() -> dict[str, Any]:
    """The variables of the code that called this package, in which R too looks for a name."""
    frame: FrameType | None = sys._getframe(1)
    while frame is not None and frame.f_globals.get("__name__", "").startswith("qmu_r."):
        frame = frame.f_back
    return {} if frame is None else {**frame.f_globals, **frame.f_locals}


@dataclass(frozen=True, eq=False)
class Design:
    """The columns of a formula's right side, with R's names, and the term that each is from."""

    matrix: Floats
    names: list[str]
    terms: dict[str, list[int]]
    spec: Any  # formulaic's record of the levels and transformations, for new data.
    variables: set[str]
    constants: dict[str, Any]  # The caller's numbers and functions that the formula names.

    def of_new(self, data: Any) -> Floats:
        """The same columns for other values of the covariates."""
        frame, names = _frame(data, "newdata"), _context(self.constants)
        matrix = _evaluated(lambda: self.spec.get_model_matrix(frame, context=names))[0]
        used = [name for name in frame.columns if name in self.variables]
        return np.where(frame[used].isna().any(axis=1).to_numpy()[:, None], np.nan, matrix)


def _context(constants: Mapping[str, Any]) -> dict[str, Any]:
    from formulaic.transforms import C

    return {**constants, **_R_NAMES, "factor": C}


def split(formula: Any) -> tuple[str, str]:
    """The two sides. R's ``^`` becomes ``**``, as Python's ``^`` computes something else."""
    if not isinstance(formula, str) or formula.count("~") != 1:
        raise checks.bad("formula", formula, 'a string such as "Surv(hours, failed) ~ volts"')
    left, right = formula.replace("^", "**").split("~")
    return left.strip(), right.strip()


def _frame(data: Any, name: str) -> Any:
    import pandas as pd

    if not (isinstance(data, Mapping) or hasattr(data, "columns")):
        raise checks.bad(name, data, "a data frame, or a dict of columns")
    if isinstance(data, Mapping):
        data = {key: x if np.ndim(x) else [x] for key, x in data.items()}
    return pd.DataFrame(data).reset_index(drop=True)


def column(name: str, given: Any, data: Any, size: int) -> Floats:
    """Numbers for each row, which are ``given``, or in the column of that name, or else 1."""
    if isinstance(given, str):
        given = data[checks.choice(name, given, [] if data is None else [*data.keys()])]
    values = np.ones(size) if given is None else checks.vector(name, given, missing=True)
    if values.size != size:
        raise ValueError(f"{name} must have {size} values, one for each row; got {values.size}")
    return values


def response(left: str, data: Any, variables: Mapping[str, Any]) -> SurvivalTimes:
    """The value of the left side, such as ``Surv(hours, status == 2)``."""
    columns = {} if data is None else dict(_frame(data, "data").items())
    known = {**variables, **_R_NAMES, **columns, "_columns": columns}
    try:
        found = eval(re.sub("`([^`]+)`", lambda name: f"_columns[{name[1]!r}]", left), known)
    except (NameError, SyntaxError, KeyError, TypeError) as error:
        raise ValueError(f"the formula's left side, which is Python, fails: {error}") from None
    if not isinstance(found, SurvivalTimes):
        raise checks.bad("the formula's left side", left, "a call of Surv, such as Surv(hours)")
    return found


def design(right: str, data: Any, variables: Mapping[str, Any], rows: Any, size: int) -> Design:
    """The right side's columns, for the chosen ``rows`` of all ``size``."""
    import pandas as pd
    from formulaic import model_matrix

    frame = pd.DataFrame(index=range(size)) if data is None else _frame(data, "data")
    if len(frame) != size:
        raise ValueError(f"data must have {size} rows, as the times do; got {len(frame)}")
    constants = {}
    used = {quoted or plain for quoted, plain in _NAME.findall(right)}
    for name in sorted((used - {*frame.columns}) & variables.keys()):
        if np.shape(variables[name]) == (size,):
            frame[name] = pd.Series(variables[name]).array
        elif not np.ndim(variables[name]):
            constants[name] = variables[name]
    constants |= {
        x: variables[x]
        for x in re.findall(r"\w+(?=\s*\()", right)
        if x in variables and x not in _R_NAMES
    }
    frame = frame.loc[rows, [name for name in frame.columns if name in used]]
    for name, labels in frame.select_dtypes("category").items():
        frame[name] = labels.cat.remove_unused_categories()
    matrix, spec = _evaluated(
        lambda: model_matrix(right, frame, context=_context(constants), na_action="ignore")
    )
    logicals = {*frame.select_dtypes(bool).columns}
    names = [":".join(_in_r(x, logicals) for x in name.split(":")) for name in spec.column_names]
    terms = {str(term): [*places] for term, places in spec.term_indices.items()}
    return Design(matrix, names, terms, spec, used, constants)


def complete_rows(right: str, data: Any, variables: Mapping[str, Any], size: int) -> Any:
    """Whether each row has all the variables that the right side names."""
    import pandas as pd

    known = {**variables, **({} if data is None else dict(_frame(data, "data").items()))}
    columns = (known.get(quoted or plain, 0) for quoted, plain in _NAME.findall(right))
    gaps = [np.asarray(pd.isna(x)) for x in columns if np.shape(x) == (size,)]
    return ~np.any([np.zeros(size, bool), *gaps], axis=0)


def _evaluated(build: Any) -> tuple[Floats, Any]:
    from formulaic.errors import DataMismatchWarning, FormulaicError

    try:
        with np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("error", DataMismatchWarning)  # It would take the first level.
            found = build()
    except DataMismatchWarning:
        raise ValueError("newdata has a level of a factor that the fit has not seen") from None
    except (FormulaicError, SyntaxError) as error:
        reason = " ".join(re.sub(r"\x1b\[[\d;]*m", "", str(error)).split())
        raise ValueError(f"the formula's right side fails: {reason}") from None
    return np.asarray(found, dtype=float), found.model_spec


def _in_r(name: str, logicals: set[str]) -> str:
    """R's name for a column: lotb for formulaic's lot[T.b]."""
    if name == "Intercept":
        return "(Intercept)"
    return re.sub(r"\[(?:T\.)?(.*)\]$", r"\1", name).replace(" ** ", "^") + "TRUE" * (
        name in logicals
    )
