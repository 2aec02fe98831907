"""The fits and tests of Python's libraries, with the fields that R gives the same quantities."""

import re
from typing import Any

import numpy as np

# R's name for a field, and the attribute that holds it. The AIC is left out, as R counts the
# residual variance among a Gaussian model's parameters and statsmodels does not.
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
# The statistics are left out, as the libraries define those of the rank tests differently.
_TEST = {"p.value": "pvalue"}


def as_in_r(value: Any) -> dict[str, Any] | None:
    """The fields of a result of statsmodels, scipy or scikit-learn, or None for anything else."""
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
        return {field: getattr(value, name) for field, name in _TEST.items()}
    if library == "sklearn" and hasattr(value, "coef_") and hasattr(value, "intercept_"):
        return {"coefficients": np.append(value.intercept_, value.coef_)}
    return None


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
