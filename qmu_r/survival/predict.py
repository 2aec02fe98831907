"""The package survival's ``predict`` and ``residuals``, for a fit of `survreg`."""

from __future__ import annotations

from typing import Any

import numpy as np

from qmu_r import checks
from qmu_r.checks import Floats
from qmu_r.errors import warn
from qmu_r.rbase.dispatch import generic
from qmu_r.rbase.rlist import RList
from qmu_r.rbase.spelling import explains_r_spellings
from qmu_r.survival.distributions import StandardDistribution
from qmu_r.survival.fit import SurvivalFit
from qmu_r.survival.regression import Regression


class Prediction(RList):
    """The result of `predict` with standard errors."""

    R_NAMES = ("se.fit",)


@generic
@explains_r_spellings
def predict(
    object: SurvivalFit,
    newdata: Any = None,
    type: str = "response",
    se_fit: bool = False,
    *,
    p: Any = (0.1, 0.9),
) -> Any:
    """Predict lives from a fit of `survreg`, as R's ``predict``.

    Parameters
    ----------
    object
        The fit.
    newdata
        A data frame or a dict, with the covariates to predict at. By default, those of the fit.
    type
        "quantile" for the times by which the shares ``p`` have failed, or "uquantile" for their
        logs, if the model is in logs. "lp", "link" or "linear" for x @ coefficients, and "response"
        for that as a time, which is **not the mean life**: for the Weibull, it is its scale.
    se_fit
        Whether to give standard errors too, by the delta method.
    p
        The shares, for quantiles. 0.1 gives the B10 life.

    Returns
    -------
    ndarray or list
        A value for each row. For several rows and several ``p``, a column for each ``p``. With
        ``se_fit``, a list of ``fit`` and ``se_fit``.

    References
    ----------
    Meeker and Escobar (1998), Statistical Methods for Reliability Data, section 17.4.
    """
    regression = _regression_of(object)
    kinds = ("response", "link", "lp", "linear", "quantile", "uquantile")
    kind, distribution = checks.abbreviation("type", type, kinds), regression.distribution
    x = regression.frame.matrix if newdata is None else _new_matrix(object, newdata)
    offsets = np.zeros(1)
    if kind.endswith("quantile"):
        shares = np.array([checks.probability("p", x) for x in checks.vector("p", p).tolist()])
        offsets = object.scale * distribution.standard.score(shares, -1)
    values = (x @ np.nan_to_num(object.coefficients))[:, None] + offsets
    size = x.shape[1]
    covariance = np.zeros((size + 1, size + 1))  # A fixed scale has no variance.
    covariance[: object.df, : object.df] = object.var
    variances = ((x @ covariance[:-1, :-1]) * x).sum(axis=1)[:, None]
    variances = variances + offsets * (
        2 * (x @ covariance[:-1, -1:]) + offsets * covariance[-1, -1]
    )
    errors = np.sqrt(variances)
    if distribution.in_logs and kind in ("response", "quantile"):
        values, errors = np.exp(values), errors * np.exp(values)
    values, errors = (each.ravel() if 1 in each.shape else each for each in (values, errors))
    return Prediction(fit=values, se_fit=errors) if checks.flag("se_fit", se_fit) else values


def _regression_of(fit: Any) -> Regression:
    if not isinstance(fit, SurvivalFit):
        raise ValueError(
            "object must be a fit of survreg. One of statsmodels has its own predict() and resid"
        )
    return fit.regression


def _new_matrix(fit: SurvivalFit, newdata: Any) -> Floats:
    matrix, warnings = fit.regression.frame.design.for_new(newdata)
    if np.isnan(fit.coefficients).any():
        warnings.append(
            "a coefficient that is NaN is taken as 0, where R gives NA. That is right only for "
            "rows like those of the fit"
        )
    if warnings:
        warn("predict: " + "; ".join(warnings))
    return matrix


@generic
def residuals(object: SurvivalFit, type: str = "response") -> Floats:
    """The residuals of a fit of `survreg`, as R's ``residuals``.

    Parameters
    ----------
    object
        The fit.
    type
        "response" for the time less its prediction, where a censored time counts as it stands.
        "deviance" for the signed root of twice the log-likelihood that a row would gain with a
        prediction of its own. "working" for the Newton step toward that prediction. Only the last
        is ported for times that lie between two ends.

    Returns
    -------
    ndarray
        A value for each row of the fit.

    References
    ----------
    Escobar and Meeker (1992), Assessing influence in regression analysis with censored data,
    Biometrics 48, 507-528.
    """
    regression = _regression_of(object)
    kind = checks.abbreviation("type", type, ("response", "deviance", "working"))
    standard = regression.distribution.standard
    predicted, scale = object.linear_predictors, object.scale
    lower, upper = ((end - predicted) / scale for end in regression.ends)
    with np.errstate(all="ignore"):
        if kind == "working":
            return scale * _newton_steps(standard, lower, upper)
        if (np.isfinite(upper - lower) & (upper > lower)).any():
            raise ValueError(f"type={kind!r} is not ported for times between two ends")
        scores = np.where(np.isfinite(lower), lower, upper)
        if kind == "response":
            in_logs = regression.distribution.in_logs
            return np.exp(predicted) * np.expm1(scale * scores) if in_logs else scale * scores
        # Each standard density is highest at 0, and a censored row's probability can reach 1.
        highest = np.where(lower == upper, standard.log_density(0.0), 0)
        gain = np.maximum(highest - _log_probabilities(standard, lower, upper), 0)
        return np.sign(_newton_steps(standard, lower, upper)) * np.sqrt(2 * gain)


def _log_probabilities(standard: StandardDistribution, lower: Floats, upper: Floats) -> Floats:
    """Return each interval's log probability, or for an exact score the log density."""
    return np.select(
        [lower == upper, np.isinf(upper), np.isinf(lower)],
        [standard.log_density(lower), standard.log_tail(lower, 1), standard.log_tail(upper, -1)],
        standard.log_between(lower, upper),
    )


def _newton_steps(standard: StandardDistribution, lower: Floats, upper: Floats) -> Floats:
    """Return each row's Newton step, -l' / l'', where l is its log-likelihood in its location."""
    logs = _log_probabilities(standard, lower, upper)
    slope, curvature = np.zeros((2, logs.size))
    for sign, end in ((1, lower), (-1, upper)):
        share = np.where(np.isinf(end), 0, sign * np.exp(standard.log_density(end) - logs))
        slope = slope + share
        curvature = curvature - np.where(np.isinf(end), 0, share * standard.derivatives(end)[0])
    return np.where(
        lower == upper, np.divide(*standard.derivatives(lower)), slope / (slope**2 - curvature)
    )
