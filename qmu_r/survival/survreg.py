"""The package survival's ``survreg``."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from qmu_r import checks
from qmu_r.errors import warn
from qmu_r.rbase.named import NamedMatrix, NamedVector
from qmu_r.rbase.spelling import python_name
from qmu_r.survival.fit import SurvivalFit
from qmu_r.survival.regression import DISTRIBUTIONS, Regression, SurvregDistribution
from qmu_r.survival.surv import SurvivalTimes

_LOG_SCALE = "Log(scale)"
# The entries of control, with the defaults of R's ?survreg.control.
_CONTROL = {
    "maxiter": 30,
    "iter_max": 30,
    "rel_tolerance": 1e-9,
    "toler_chol": 1e-10,
    "debug": 0,
    "outer_max": 10,
}


def survreg(
    formula: str,
    data: Any = None,
    weights: Any = None,
    subset: Any = None,
    *,
    dist: str = "weibull",
    scale: float = 0,
    control: Mapping[str, Any] | None = None,
) -> SurvivalFit:
    """Fit a regression to censored lives or strengths, as the package survival's ``survreg``.

    The model is log(time) = x @ coefficients + scale * error, or the same of the time itself for
    the Gaussian, the logistic and the extreme. For the Weibull, the shape is 1 / ``scale``, and its
    own scale is exp(x @ coefficients). This finds the maximum, which R's stops a step short of.

    Parameters
    ----------
    formula
        A string such as ``"Surv(hours, failed) ~ volts + log(load)"``, with R's meaning; see
        `Surv`. Text, factors and logicals give a coefficient for each level but the first, and
        text is sorted as R sorts it in English. A name is a column of ``data``, or else one of
        your variables, and rows pair by position. Put a name with a space between backticks. Your
        own functions and numpy's may be called too, and get each column as a Series.
    data
        A data frame, or a dict of columns. Rows with a missing value are dropped, with a warning.
    weights
        How many units each row stands for: numbers above 0, or a column's name.
    subset
        True for each row to use.
    dist
        "weibull", "exponential", "lognormal", "loglogistic", "gaussian", "logistic", "extreme",
        "rayleigh" or "loggaussian".
    scale
        A value at which to hold the scale, or 0 to estimate it.
    control
        A dict with the arguments of R's ``survreg.control``. The search here always goes on to the
        maximum, so they have no effect. One that would stop R's search sooner gives a warning.

    Returns
    -------
    SurvivalFit
        ``coefficients``, ``scale``, and ``var``, the covariance of the coefficients and log(scale).
        ``loglik`` holds the log-likelihoods with just an intercept and with all terms. Also R's
        ``icoef``, ``linear_predictors``, ``df``, ``idf``, ``df_residual``, ``means``, ``dist`` and
        ``y``. As in R, a column that the earlier ones determine has the coefficient NaN. Pass the
        fit to `predict`, `residuals`, `summary`, `confint` or `anova`.

    References
    ----------
    Meeker and Escobar (1998), Statistical Methods for Reliability Data, chapter 17.

    Examples
    --------
    >>> from qmu_r import predict
    >>> lives = {"hours": [10, 30, 80], "failed": [1, 1, 0]}
    >>> fit = survreg("Surv(hours, failed) ~ 1", lives, dist="exponential")
    >>> predict(fit).round(6).tolist()
    [60.0, 60.0, 60.0]
    """
    from qmu_r.survival.model_frame import model_frame  # It loads pandas.

    dist = checks.abbreviation("dist", dist, DISTRIBUTIONS)
    distribution, warnings = _distribution(dist, checks.number("scale", scale, at_least=0))
    frame, frame_warnings = model_frame(formula, data, weights, subset)
    warnings += frame_warnings + _control_warnings(control)
    if distribution.in_logs:
        warnings += _require_logarithms(frame.times, dist)
    regression, terms = Regression(frame, distribution), frame.design.terms.terms
    full = regression.fit_terms(len(terms))
    null = regression.fit_intercept() if terms else full
    if redundant := np.compress(np.isnan(full.coefficients), frame.names).tolist():
        warnings.append(
            f"the coefficient of {', '.join(redundant)} is NaN, as in R: its column is empty, or "
            "the earlier ones determine it"
        )
    warnings += dict.fromkeys(full.warnings_about_r + null.warnings_about_r)
    if warnings:
        warn("survreg: " + "; ".join(warnings))
    df = len(full.covariance)
    names = [*frame.names, _LOG_SCALE][:df]
    initial = [*null.coefficients, math.log(null.scale)]
    if not terms:
        initial = initial[:df]
    fit = SurvivalFit(
        coefficients=NamedVector(full.coefficients, frame.names),
        icoef=NamedVector(initial, ("Intercept", _LOG_SCALE)[: len(initial)]),
        var=NamedMatrix(full.covariance, names, names),
        loglik=np.array([null.loglik, full.loglik]),
        linear_predictors=frame.matrix @ np.nan_to_num(full.coefficients),
        df=df,
        scale=full.scale,
        idf=len(null.covariance),
        df_residual=len(frame.times) - df,
        means=NamedVector(frame.matrix.mean(axis=0), frame.names),
        dist=dist,
        y=frame.times,
    )
    fit.regression = regression
    return fit


def _distribution(name: str, scale: float) -> tuple[SurvregDistribution, list[str]]:
    """Return the distribution with any ``scale`` fixed, and a warning if it has its own."""
    distribution = DISTRIBUTIONS[name]
    if scale and distribution.scale:
        return distribution, [f"scale is not used, as in R: the {name} distribution has its own"]
    return replace(distribution, scale=distribution.scale or scale or None), []


def _control_warnings(control: Any) -> list[str]:
    """Check ``control``, and return a warning if it may stop R's search early."""
    if not isinstance(control, Mapping | None):
        raise checks.bad("control", control, "a dict, such as {'maxiter': 100}")
    given = dict(_CONTROL)
    for key, value in (control or {}).items():
        name = checks.choice("each key of control", python_name(str(key)), _CONTROL)
        given[name] = checks.number(f"control[{key!r}]", value, at_least=0)
    has_fewer_steps = min(given["maxiter"], given["iter_max"]) < _CONTROL["maxiter"]
    is_looser = any(given[key] > _CONTROL[key] for key in ("rel_tolerance", "toler_chol"))
    if has_fewer_steps or is_looser:
        return ["this control may stop R's search short of the maximum, which is given here"]
    return []


def _require_logarithms(times: SurvivalTimes, dist: str) -> list[str]:
    """Raise for a time without a logarithm. An interval may start at 0, with a warning."""
    lower, upper = times.ends()
    is_positive = (upper > 0) & (np.isfinite(upper) | (lower > 0))
    checks.require("time", np.asarray(times)[:, 0], is_positive, f"above 0 for dist={dist!r}")
    if (np.isfinite(lower) & (lower <= 0)).any():
        return ["an interval from 0 is taken as left-censored. R stops there, and needs NA for 0"]
    return []
