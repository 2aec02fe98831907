"""The fits and tests of Python's libraries, with the fields that R gives the same quantities."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np

# Each table maps R's name for a field to the attribute that holds it. The AIC is left out, as R
# counts the residual variance among a Gaussian model's parameters and statsmodels does not.
_LINEAR_MODEL = {
    "coefficients": "params",
    "residuals": "resid",
    "fitted.values": "fittedvalues",
    "df.residual": "df_resid",
    "r.squared": "rsquared",
    "adj.r.squared": "rsquared_adj",
}
_GLM = {
    "coefficients": "params",
    "fitted.values": "fittedvalues",
    "df.residual": "df_resid",
    "deviance": "deviance",
    "null.deviance": "null_deviance",
}
# The libraries define the statistics of the rank tests differently, so those are left out.
_TEST = {"p.value": "pvalue"}
_T_TEST = {**_TEST, "statistic": "statistic", "parameter": "df"}


def as_in_r(value: Any) -> dict[str, Any] | None:
    """Return R's fields for a result of statsmodels, scipy or scikit-learn, or else None."""
    library = type(value).__module__.partition(".")[0]
    if library == "statsmodels" and hasattr(value, "params"):
        names = _LINEAR_MODEL if hasattr(value, "rsquared") else _GLM
        if not hasattr(value, "rsquared") and not hasattr(value, "deviance"):
            names = {"coefficients": "params"}
        fields = {field: getattr(value, name) for field, name in names.items()}
        if hasattr(value.params, "rename"):
            fields["coefficients"] = value.params.rename(_term_in_r)
        return fields
    if library == "scipy" and hasattr(value, "slope") and hasattr(value, "intercept"):
        return {"coefficients": [value.intercept, value.slope]}
    if library == "scipy" and hasattr(value, "pvalue"):
        names = _T_TEST if type(value).__name__ == "TtestResult" else _TEST
        return {field: getattr(value, name) for field, name in names.items()}
    if library == "sklearn" and hasattr(value, "coef_") and hasattr(value, "intercept_"):
        return {"coefficients": np.append(value.intercept_, value.coef_)}
    return None


def summary_in_r(value: Any) -> dict[str, Any] | None:
    """Return the fields of R's ``summary`` for a statsmodels linear model or GLM, or else None."""
    fields = as_in_r(value) if type(value).__module__.startswith("statsmodels") else None
    if fields is None or not fields.keys() & {"r.squared", "deviance"}:
        return None
    table = np.column_stack([value.params, value.bse, value.tvalues, value.pvalues])
    summary = {name: x for name, x in fields.items() if name not in ("fitted.values", "residuals")}
    summary["coefficients"] = table
    if "r.squared" in fields:
        summary["sigma"] = np.sqrt(value.scale)
        summary["fstatistic"] = [value.fvalue, value.df_model, value.df_resid]
    return summary


def summarised(printed: Any, values: Iterable[Any]) -> dict[str, Any] | None:
    """Return `summary_in_r` of the fit among ``values`` whose ``summary()`` is ``printed``.

    The summary itself holds only rounded text.
    """
    if type(printed).__module__ != "statsmodels.iolib.summary":
        return None
    fits = (x for x in values if summary_in_r(x))
    table = str(printed.tables[1:2] and printed.tables[1])
    return next((summary_in_r(x) for x in fits if str(x.summary().tables[1]) == table), None)


def _term_in_r(term: object) -> str:
    """R's name for a coefficient.

    Examples
    --------
    >>> _term_in_r("const"), _term_in_r("C(lot)[T.b]:np.log(load)")
    ('(Intercept)', 'lotb:log(load)')
    """
    if term in ("const", "Intercept"):
        return "(Intercept)"
    return re.sub(r"C\((\w+)\)|\[(?:T\.)?([^]]*)\]|\bnp\.", r"\1\2", str(term))
